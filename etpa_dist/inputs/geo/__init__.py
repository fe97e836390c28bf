"""From the coordinates that people write to the flat metres of a plan."""
