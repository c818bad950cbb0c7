"""What every method shares: the ask/tell interface, the log, replay and results."""
