"""The ``asktell`` command."""

from .commands import main

__all__ = ["main"]
