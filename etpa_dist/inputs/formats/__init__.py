"""One reader for each kind of file. Each gives a `Sheet`, and leaves its meaning to others."""
