"""The kinds of variable. They are checked by `Space`, which knows their names."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Real:
    """A real number from low to high. With ``log=True`` every decade gets equal attention."""

    low: float
    high: float
    log: bool = False


@dataclass(frozen=True)
class Integer:
    """A whole number from low to high, both included."""

    low: int
    high: int
    log: bool = False


@dataclass(frozen=True, init=False)
class Choice:
    """One of several objects, in no order. In ``x`` it appears as its index."""

    options: tuple[Any, ...]

    def __init__(self, options: Iterable[Any]) -> None:
        # A set's order changes from one process to the next, and with it the seeded run.
        if isinstance(options, str | bytes | set | frozenset) or not isinstance(options, Iterable):
            raise TypeError(f"Choice needs a list of options, got {options!r}.")
        object.__setattr__(self, "options", tuple(options))


Variable = Real | Integer | Choice
