"""The search for a front: steps on local models where most is to gain, and new starts."""

from .search import front_search

__all__ = ["front_search"]
