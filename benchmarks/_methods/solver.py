"""What the runner needs of a method."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._problem import Objective

Settings = Mapping[str, Any]


class Ending(NamedTuple):
    """Why a method stopped, and whether it claims to have converged."""

    reason: str
    success: bool


@dataclass(frozen=True)
class Solver:
    """`solve(objective, seed)` searches until its own stop. Under a budget it is called again."""

    solve: Callable[[Objective, int], Any]
    takes_constraints: bool = True
    stops: bool = True
    #: Whether it hands out more points while some are pending.
    takes_workers: bool = False
    #: Whether it can be given several objectives.
    takes_several: bool = False
