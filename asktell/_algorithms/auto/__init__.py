"""The default method."""

from .method import Settings, search

__all__ = ["Settings", "search"]
