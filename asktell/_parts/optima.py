"""Where independent searches have ended, and how often they agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from .._search import Point, Task
from .._space import Array
from .constraints import INFEASIBLE
from .precision import negligible

_NEAR = 1e-3  # in every variable, as a share of its range
_LISTED = 20
_HOPELESS = 30.0
_FOREGONE = 10.0


class End(NamedTuple):
    """The last word of one local search."""

    x: Array
    value: float
    slack: float  # about how much more there is to gain here
    converged: bool
    axes: Array | None = None  # of an ellipsoid in the shape of the level sets


Futile: TypeAlias = Callable[[Point, float], bool]
"""Whether a search at this point, with about this much more to gain, may as well end."""


@dataclass
class Optimum:
    end: End
    hits: int
    weight: int


class Optima:
    """The distinct ends of searches, best first."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.found: list[Optimum] = []
        self.starts = 0

    @property
    def best(self) -> End:
        return self.found[0].end

    @property
    def value(self) -> float:
        return self.best.value if self.found else math.inf

    def hopeless(self, point: Point, slack: float) -> bool:
        """Whether a search elsewhere gains too little to reach the best value."""
        if not self.found or point.value >= INFEASIBLE:
            return False
        return point.value - self.value > _HOPELESS * slack and not self._near_best(point, slack)

    def foregone(self, point: Point, slack: float) -> bool:
        """Whether a descent has all but reached the best optimum, or is bound for a worse one."""
        if not self.found or point.value < self.value:
            return False
        if self.best.converged and _near(point.x, self.best.x, _NEAR):
            return point.value - self.value <= 100 * slack
        return len(self.found) > 1 and point.value - self.value > _FOREGONE * slack

    def _near_best(self, point, slack):
        return False

    def add(self, end: End, weight: int = 1) -> None:
        if math.isinf(end.value):
            return
        self.starts += weight > 0
        twin = next((each for each in self.found if self._same(each.end, end)), None)
        if twin is None:
            self.found.append(Optimum(end, int(weight > 0), weight))
        else:
            twin.hits += weight > 0
            twin.weight += weight
            if end.value < twin.end.value or (end.value == twin.end.value and end.converged):
                twin.end = end
        self.found.sort(key=lambda each: each.end.value)
        findings = self._task.findings
        findings.starts, findings.agreeing = self.starts, self.found[0].hits
        findings.optima = [
            (each.end.x.tolist(), each.end.value)
            for each in self.found[:_LISTED]
            if each.end.value < INFEASIBLE
        ]

    def _same(self, a: End, b: End) -> bool:
        gap = abs(a.value - b.value)
        if gap <= 25 * negligible(a.value, self._task.tol / 25):
            return True
        if _near(a.x, b.x, 1e-6):
            return True
        if gap > 100 * (a.slack + b.slack):
            return False
        return (a.converged and b.converged) or _near(a.x, b.x, _NEAR)


def _near(a: Array, b: Array, distance: float) -> bool:
    return bool(np.abs(a - b).max() < distance)
