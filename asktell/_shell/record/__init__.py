"""What is known of a run: its settings, its outputs, its log, and their stored form."""
