"""Running an optimizer against an objective."""
