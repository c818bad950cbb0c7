"""Text, numbers and tables as people and programs write them."""
