"""Plans in which only the order of one route is free: the travelling salesman's problem."""
