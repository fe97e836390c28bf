"""Lower bounds, and proofs that a scenario cannot be served."""
