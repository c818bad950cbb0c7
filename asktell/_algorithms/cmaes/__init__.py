"""CMA-ES, as a method of its own and as a part of `auto`."""

from .method import Settings, search

__all__ = ["Settings", "search"]
