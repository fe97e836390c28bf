"""Simulated annealing of one plan: its state, its moves and its cooling."""
