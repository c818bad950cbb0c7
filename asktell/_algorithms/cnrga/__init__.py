"""The non-revisiting genetic algorithms."""

from .method import OverlapSettings, Settings, search, search_overlapped, search_repartitioned

__all__ = ["OverlapSettings", "Settings", "search", "search_overlapped", "search_repartitioned"]
