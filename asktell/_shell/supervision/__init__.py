"""The duties that are wrapped around every method's search."""
