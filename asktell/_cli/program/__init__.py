"""The user's program: its inputs, one run of it, and what it printed."""
