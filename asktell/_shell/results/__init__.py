"""What a run has found, for its user and for a later run."""
