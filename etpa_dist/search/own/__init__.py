"""A user's own algorithm: its step, the evaluator that it calls, and the island that runs it."""
