"""What runs on an island. Knows only the model."""
