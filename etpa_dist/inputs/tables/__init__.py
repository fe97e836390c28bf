"""A sheet of cells, whatever file it came from: what its headers say, and how its numbers are written."""
