"""Islands in epochs, on threads or on Ray."""
