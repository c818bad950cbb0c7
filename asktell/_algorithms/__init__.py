"""One module per paper or method."""
