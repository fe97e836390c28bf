"""What a hop, a hover and a broken limit cost a move."""
