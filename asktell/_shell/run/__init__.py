"""A run in motion: the state machine, and the search that it drives and replays."""
