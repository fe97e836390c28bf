"""The annealer's compiled core: a plan as linked records, and the moves that change it."""
