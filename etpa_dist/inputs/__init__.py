"""From files, names and arrays to a checked scenario, and back to plain form."""
