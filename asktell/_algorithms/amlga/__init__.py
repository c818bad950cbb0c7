"""The binary genetic algorithms of the AMLGA paper."""

from .method import VARIANTS

__all__ = ["VARIANTS"]
