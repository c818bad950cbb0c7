"""Local searches, which the other families call."""
