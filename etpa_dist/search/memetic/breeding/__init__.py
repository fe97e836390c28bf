"""An island's population, and the plans that it anneals next."""
