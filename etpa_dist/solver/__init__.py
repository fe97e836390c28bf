"""A whole run, from a scenario to its results."""
