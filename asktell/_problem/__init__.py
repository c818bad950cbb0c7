"""What the user states: variables, their space, and constraints."""
