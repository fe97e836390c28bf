"""A first plan, made from nothing or from one that the user brings."""
