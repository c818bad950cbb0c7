"""Where independent searches have ended, and how often they agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

import numpy as np

from .._problem.constraints import INFEASIBLE
from .._problem.space import Array
from .precision import negligible
from .protocol import Point, Task

_NEAR, _SAME = 1e-3, 1e-6  # in every variable, as a share of its range
_RUNNERS_UP = 4  # descents that would rank behind this many optima are not finished
_LISTED = 20
_HOPELESS, _FOREGONE = 30, 10  # a gap, in slacks, that a population or a descent will not close


class Fate(Enum):
    CONVERGED = auto()
    CUT_SHORT = auto()  # since it was clear where it would end
    STALLED = auto()  # which says nothing about where the optima are


class End(NamedTuple):
    """The last word of one local search."""

    x: Array
    value: float
    slack: float  # about how much more there was to gain
    fate: Fate
    axes: Array | None = None  # of an ellipsoid in the shape of the level sets

    @property
    def point(self) -> Point:
        return Point(self.x, self.value)


Futile: TypeAlias = Callable[[Point, float], bool]
"""Whether a search at this point, with about this much more to gain, may as well end."""


def never(point: Point, slack: float) -> bool:
    return False


@dataclass
class Optimum:
    end: End
    hits: int = 0  # independent searches that ended with this value
    votes: int = 0  # the same, where a search that sees more of the box counts for more
    scattered: bool = False  # whether they ended in different places


class Optima:
    """The distinct ends of searches, best first. It keeps the task's findings up to date."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.found: list[Optimum] = []
        self.starts = 0
        self.noise = 0.0  # the standard deviation of values next to the best optimum
        self._conclusive = 0

    @property
    def value(self) -> float:
        return self.found[0].end.value if self.found else math.inf

    @property
    def votes(self) -> int:
        return self.found[0].votes if self.found else 0

    @property
    def rivals(self) -> int:
        """How many other optima were seen, as far as searches are followed to them."""
        return 0 if self.unanimous else min(max(len(self.found) - 1, 1), _RUNNERS_UP)

    @property
    def unanimous(self) -> bool:
        """Whether every search that did not stall has ended at one point."""
        return not self.found or (
            self.found[0].hits >= self._conclusive and not self.found[0].scattered
        )

    @property
    def summary(self) -> str:
        """The evidence, as a sentence."""
        hits, others = (self.found[0].hits, len(self.found) - 1) if self.found else (0, 0)
        seen = {0: "no other optimum was", 1: "1 other optimum was"}.get(
            others, f"{others}{' or more' * (others >= _RUNNERS_UP)} other optima were"
        )
        return f"{hits} of {self.starts} independent starts reached the best value; {seen} seen."

    def add(self, end: End, votes: int) -> bool:
        """Note an end, with no votes if its search was not independent. Is it a real gain?"""
        if math.isinf(end.value):
            return False
        self.starts += votes > 0
        self._conclusive += votes > 0 and end.fate is not Fate.STALLED
        gain, leader = self.value - end.value, self.found[0] if self.found else None
        optimum = next((each for each in self.found if self._agree(each.end, end)), None)
        if optimum is None and (gain > 0 or end.fate is Fate.CONVERGED):
            self.found.append(optimum := Optimum(end))
        if optimum is not None:
            if end.fate is not Fate.STALLED or not self._equal(optimum.end, end):
                optimum.hits += votes > 0
                optimum.votes += votes
                optimum.scattered |= not _near(optimum.end.x, end.x, 10 * _NEAR)
            converged = Fate.CONVERGED in (end.fate, optimum.end.fate)
            converged &= self._equal(optimum.end, end)
            optimum.end = min(optimum.end, end, key=lambda each: each.value)
            if converged:
                optimum.end = optimum.end._replace(fate=Fate.CONVERGED)
        self._publish()
        if leader is None or (optimum is leader or gain <= 0):
            return leader is None
        return gain > min(leader.end.slack, end.slack)

    def beaten_by(self, value: float) -> bool:
        return self.value - value > self._margin(value)

    def is_best(self, end: End) -> bool:
        """Whether a search has ended with the best value known."""
        return bool(self.found) and self._equal(self.found[0].end, end)

    def hopeless(self, point: Point, slack: float) -> bool:
        """Whether a population has reached the best optimum, or has shrunk far short of it."""
        radius = _NEAR if self.unanimous else _SAME / 10
        gap = point.value - self.value
        if not gap > 0 or point.value >= INFEASIBLE:
            return False
        return gap > _HOPELESS * slack or self._arrived(self.found[0], point, slack, radius)

    def foregone(self, point: Point, slack: float) -> bool:
        """Whether a descent has all but reached a known optimum, or is bound for a poor one."""
        if any(self._arrived(each, point, slack, _NEAR) for each in self.found[: 1 + _RUNNERS_UP]):
            return True
        return (
            len(self.found) > _RUNNERS_UP
            and point.value - self.found[_RUNNERS_UP].end.value > _FOREGONE * slack
        )

    def trailing(self, point: Point, slack: float) -> bool:
        return point.value - self.value > 100 * slack

    def _arrived(self, optimum: Optimum, point: Point, slack: float, radius: float) -> bool:
        # A search can seem to converge on a kink. Until a second one has, the best is in doubt.
        end, trusted = optimum.end, optimum.hits > 1 or optimum is not self.found[0]
        return (
            trusted
            and 0 <= point.value - end.value <= 100 * slack
            and end.fate is Fate.CONVERGED
            and _near(point.x, end.x, radius)
        )

    def _equal(self, a: End, b: End) -> bool:
        return abs(a.value - b.value) <= self._margin(a.value)

    def _margin(self, value: float) -> float:
        return max(self._task.tol, 4 * self.noise, 25 * negligible(value, 0))

    def _agree(self, a: End, b: End) -> bool:
        if self._equal(a, b) or _near(a.x, b.x, _SAME):
            return True
        gap, slack = abs(a.value - b.value), a.slack + b.slack
        if gap <= 10 * slack and a.fate is b.fate is Fate.CONVERGED:
            return True
        return gap <= 100 * slack and _near(a.x, b.x, _NEAR)

    def _publish(self) -> None:
        self.found.sort(key=lambda each: each.end.value)
        self.found[1:] = [each for each in self.found[1:] if each.end.fate is Fate.CONVERGED]
        del self.found[_LISTED:]
        findings, ends = self._task.findings, [each.end for each in self.found]
        findings.starts, findings.agreeing = self.starts, self.found[0].hits
        findings.optima = [(end.x.tolist(), end.value) for end in ends if end.value < INFEASIBLE]


def _near(a: Array, b: Array, distance: float) -> bool:
    return bool(np.abs(a - b).max() < distance)
