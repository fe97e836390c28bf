"""Who flies each route, what limits it, and whether a schedule keeps the aircraft apart."""
