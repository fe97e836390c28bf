"""The default search: annealed plans that are recombined by region."""
