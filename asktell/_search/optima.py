"""Where independent searches have ended, and how often they agree."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._problem.discrete import are_equal, options_at
from .._problem.space import Array
from .packing import packed, unpacked
from .precision import negligible
from .protocol import Point, Task

# Distances in every variable, as shares of its range.
_SAME = 1e-6  # two ends this close are one, whatever their values
_NEAR = 1e-3  # a search this close to an optimum is in its basin
_SOLE = 0.1  # the same, once two searches have ended there and none elsewhere
_APART = 1e-2  # ends of equal value this far apart are different points

# Gaps in value, as multiples of a search's slack. The slack comes from its last few steps, and
# may understate what is left, most of all in a curved valley.
_TWINS = 10  # two converged searches, wherever they lie, have found one value
_OUT_OF_REACH = 10  # a descent will not close the gap
_HOPELESS = 30  # nor will a population, which can still leave its basin
_IN_BASIN = 100  # the gap is plausible for a search that is near the optimum

_MATTERS = 3e-3  # of a value: well within the 1% at which one design is as good as another
_NEARLY = 10  # margins; an end that is short by less has stalled, or is a neighbour
BLUR = 3  # resolutions; a search that sees only rounded or rough values often ends this far short
_SETTLED = 1e-10  # of the value: ill conditioning can magnify its rounding error to this
_ROUNDINGS = 25  # of `negligible`: a sum of many terms has that much rounding error
_RUNNERS_UP = 4  # descents that would rank behind this many optima are not finished
_LISTED = 20
_AXES_KEPT = 32  # variables; beyond, the axes would outweigh all else that is stored


class Status(StrEnum):
    CONVERGED = "converged"
    CUT_SHORT = "cut short"  # since it was clear where it would end
    STALLED = "stalled"  # which says nothing about where the optima are


class End(NamedTuple):
    """The last word of one local search."""

    x: Array
    value: float
    slack: float  # about how much more there was to gain
    status: Status
    axes: Array | None = None  # of an ellipsoid in the shape of the level sets

    @property
    def point(self) -> Point:
        return Point(self.x, self.value)

    @property
    def has_slope(self) -> bool:
        """Whether its search met more than failures, or than one value."""
        return self.status is not Status.STALLED or self.slack > 0 or self.axes is not None

    @property
    def storable(self) -> "End":
        axes = self.axes if len(self.x) <= _AXES_KEPT else None
        return self._replace(slack=min(self.slack, sys.float_info.max), axes=axes)


EarlyStop: TypeAlias = Callable[[Point, float], bool]
"""Whether a search at this point, with about this much more to gain, may as well end."""


def never(point: Point, slack: float) -> bool:
    return False


def gain_that_matters(value: float, spread: float) -> float:
    """Without `tol`. Values that lie close together for their size are judged by their spread."""
    return _MATTERS * min(abs(value), spread)


@dataclass(eq=False)
class Optimum:
    end: End
    hits: int = 0  # independent searches that ended with this value
    votes: int = 0  # the same, where a search that sees more of the box counts for more
    reached: int = 0  # searches that ran to their end, and had this very value
    short: int = 0  # those that ended in its basin with a worse one
    twins: int = 0  # searches that ended with this value, but behind a hill
    trivial: bool | None = None  # see `basins.is_trivial`; None until that has been asked
    bound: int = 0  # hits that were only on their way to it
    lowest: list[float] = field(default_factory=list)  # the values of its two best hits

    @property
    def is_in_doubt(self) -> bool:
        """Whether its basin may hold a better value. A search can seem to converge on a kink."""
        return self.short >= self.reached

    @property
    def is_settled(self) -> bool:
        """Whether a search has converged at its value, or two have stalled there."""
        return self.end.status is Status.CONVERGED or self.reached > 1

    def to_data(self) -> dict[str, Any]:
        x, value, slack, status, axes = self.end
        end = [x.tolist(), float(value), float(slack), status.value, packed(axes)]
        return vars(self) | {"end": end}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Optimum":
        x, value, slack, status, axes = data["end"]
        end = End(np.array(x), value, slack, Status(status), unpacked(axes))
        return cls(end, **{name: each for name, each in data.items() if name != "end"})


class Optima:
    """The distinct ends of searches, best first. They are kept in the task's findings."""

    def __init__(self, task: Task) -> None:
        self._task, tally = task, task.findings.tally
        self.found = [Optimum.from_data(each) for each in tally.get("optima", ())]
        self.starts = task.findings.starts
        self.conclusive: int = tally.get("conclusive", 0)  # the starts that did not stall
        self.resolution: float = tally.get("resolution", 0.0)  # of values near the best optimum
        self.rounding: float = tally.get("rounding", 0.0)  # what the last bits of x do to them
        # By which values typically exceed the best, if searches are to agree only roughly.
        self.spread: float | None = None
        self.may_stall = False  # whether a search that seems to have converged may be far short

    @property
    def value(self) -> float:
        return self.found[0].end.value if self.found else math.inf

    @property
    def votes(self) -> int:
        return self.found[0].votes if self.found else 0

    @property
    def rivals(self) -> int:
        """How many other optima were seen, as far as searches are followed to them."""
        if self.unanimous:
            return 0
        others = self._others - len(self._other_options)
        return min(max(others, 1), _RUNNERS_UP)

    @property
    def unanimous(self) -> bool:
        """Whether every search that did not stall has ended at one point."""
        return not self.found or (self._hits >= self.conclusive and not self.found[0].twins)

    @property
    def share(self) -> float:
        """Of the starts, that have reached the best optimum."""
        return self._hits / max(self.starts, 1)

    @property
    def support(self) -> float:
        """The votes for each optimum seen. Those for the best one's rivals count half.

        A search that was not followed to its end is taken to have found one more rival.
        """
        if not self.found:
            return 0.0
        options = self._other_options
        rivals = [each.votes for each in self.found[1:] if each not in options]
        rivals += [1] * (self.conclusive - sum(each.hits for each in self.found))
        votes = self.votes + min(self.votes, sum(each.votes for each in options)) + sum(rivals) / 2
        return votes / (1 + len(rivals) + (self.found[0].twins > 0))

    @property
    def has_majority(self) -> bool:
        """Whether searches have agreed on the best optimum, and at least half of them."""
        return bool(self.found) and 2 * self.found[0].hits >= max(self.conclusive, 3)

    @property
    def _others(self) -> int:
        return len(self.found) - 1 + self.found[0].twins

    @property
    def _hits(self) -> int:
        return sum(each.hits for each in [*self.found[:1], *self._other_options])

    @property
    def _other_options(self) -> list[Optimum]:
        """The best optimum with another option of one choice, or in another branch.

        That there are such is no news.
        """
        space = self._task.space
        if space.is_selector.all() or not space.is_selector.any():
            return []
        options = [np.array(options_at(space, each.end.x)) for each in self.found]
        is_switch = space.is_switch[space.is_selector]
        return [
            each
            for i, each in enumerate(self.found)
            if ((differs := options[i] != options[0]).sum() == 1 or differs[is_switch].any())
            and not any((options[i] == earlier).all() for earlier in options[:i])
        ]

    @property
    def summary(self) -> str:
        """The evidence, as a sentence."""
        best = self.found[0] if self.found else None
        hits, bound, others = (best.hits, best.bound, self._others) if best else (0, 0, 0)
        early = f", and {bound} ended on {'its' if bound == 1 else 'their'} way to it" * (bound > 0)
        seen = {0: "no other optimum was", 1: "1 other optimum was"}.get(
            others, f"{'at least ' * (others >= _RUNNERS_UP)}{others} other optima were"
        )
        starts = f"of {self.starts} independent starts"
        if bound and hits == bound:  # another search, which had no vote, went all the way
            return f"{bound} {starts} ended on the way to the best value; {seen} seen."
        return f"{hits - bound} {starts} reached the best value{early}; {seen} seen."

    def match(self, end: End) -> Optimum | None:
        return next((each for each in self.found if self._agree(each.end, end)), None)

    def add(self, end: End, votes: int, optimum: Optimum | None = None) -> bool:
        """Note an end, with no votes if its search was not independent. Is it a real gain?

        ``optimum`` is the one in whose basin it is known to lie.
        """
        if math.isinf(end.value):
            return False
        end = end.storable
        gain, leader = self.value - end.value, self.found[0] if self.found else None
        optimum = optimum or self.match(end)
        self.starts += votes > 0
        self.conclusive += votes > 0 and (end.status is not Status.STALLED or optimum is not None)
        if optimum is None and (gain > 0 or end.status is Status.CONVERGED):
            self.found.append(optimum := Optimum(end))
            self._merge(optimum, end, min(votes, 1) if end.status is Status.STALLED else votes)
        elif optimum is not None:
            self._merge(optimum, end, votes)
        self.found.sort(key=lambda each: each.end.value)
        self.found[1:] = [each for each in self.found[1:_LISTED] if self._is_a_rival(each.end)]
        for each in self.found[1:]:
            each.end = each.end._replace(axes=None)
        self.publish()
        if leader is None or (optimum is leader or gain <= 0):
            return leader is None
        return gain > min(leader.end.slack, end.slack)

    def publish(self) -> None:
        findings, ends = self._task.findings, [each.end for each in self.found]
        findings.starts, findings.agreeing = self.starts, self.found[0].hits if ends else 0
        findings.optima = [
            (end.x.tolist(), end.value) for end in ends if self._task.is_feasible(end.value)
        ]
        findings.tally = {
            "optima": [each.to_data() for each in self.found],
            "conclusive": self.conclusive,
            "resolution": self.resolution,
            "rounding": self.rounding,
        }

    @property
    def is_coarse(self) -> bool:
        """Whether searches agree by their values alone, within a gain that matters."""
        return self.spread is not None

    def margin(self, value: float) -> float:
        """The largest difference from this value that does not matter as evidence."""
        if self.spread is None:
            return self.finest(value)
        blur = 0 if self.has_steps(value) else BLUR * self.resolution
        return max(self.finest(value), self._matters(value), blur)

    def has_steps(self, value: float) -> bool:
        """Whether the last digit is a large gain at this value, as that of a small count is."""
        return self.resolution > BLUR * self._matters(value)

    def _matters(self, value: float) -> float:
        return self._task.tol or gain_that_matters(value, self.spread or 0.0)

    def finest(self, value: float) -> float:
        """The same for the result: what is below `tol`, or cannot be seen."""
        return max(
            self._task.tol, self.resolution, self.rounding, _ROUNDINGS * negligible(value, 0)
        )

    def beaten_by(self, value: float) -> bool:
        return self.value - value > self.margin(value)

    def is_reproduced(self, optimum: Optimum) -> bool:
        """Whether a second search has come near its value, or need not."""
        value = optimum.end.value
        reach = self.margin(value) * (1 if self.has_steps(value) else BLUR)
        near = [each for each in optimum.lowest if each - value <= reach]
        return max(len(near), optimum.hits - optimum.bound) > 1 or not self.may_stall

    def is_twin(self, end: End) -> bool:
        """Whether a search has ended with the best value known, but in another place."""
        apart = _SOLE if self.is_coarse else _APART
        return self.is_best(end) and not self._near(self.found[0].end.x, end.x, apart)

    def is_best(self, end: End) -> bool:
        """Whether a search has ended with the best value known."""
        return bool(self.found) and self._equal(self.found[0].end, end)

    def is_nearly_best(self, end: End) -> bool:
        """Whether it says nothing for the best optimum, nor against it."""
        margin = self.margin(self.value)
        return self.is_coarse and margin < end.value - self.value < _NEARLY * margin

    def hopeless(self, point: Point, slack: float) -> bool:
        """Whether a population has reached the best optimum, or has shrunk far short of it."""
        radius = _NEAR if self.unanimous else _SAME / 10  # ripples may hide a better one close by
        gap = point.value - self.value
        if not gap > 0 or not self._task.is_feasible(point.value):
            return False
        has_arrived = self.found[0].reached > 1 and self._arrived(
            self.found[0], point, slack, radius
        )
        return gap > _HOPELESS * slack or has_arrived

    def is_redundant(self, point: Point, slack: float) -> bool:
        """Whether a descent has all but reached a known optimum, or is bound for a poor one."""
        radius = _SOLE if self.unanimous else _NEAR
        if any(self._arrived(each, point, slack, radius) for each in self.found[: 1 + _RUNNERS_UP]):
            return True
        return (
            len(self.found) > _RUNNERS_UP
            and point.value - self.found[_RUNNERS_UP].end.value > _OUT_OF_REACH * slack
        )

    def _merge(self, optimum: Optimum, end: End, votes: int) -> None:
        known, is_apart = optimum.end, not self._near(optimum.end.x, end.x, _APART)
        is_equal = self._equal(known, end)
        if not (is_equal and is_apart and end.status is Status.STALLED):  # as on a plateau
            if not is_equal:
                optimum.bound = (
                    optimum.hits if end.value < known.value else optimum.bound + (votes > 0)
                )
            optimum.hits += votes > 0
            optimum.lowest = sorted(optimum.lowest + [float(end.value)] * (votes > 0))[:2]
            optimum.votes += votes
        if end.status is not Status.CUT_SHORT:
            if not is_equal and end.value < known.value:
                optimum.reached, optimum.short = 0, optimum.short + optimum.reached
            if is_equal or end.value < known.value:
                optimum.reached += max(votes, 1)
            else:
                optimum.short += 1
        optimum.end = min(known, end, key=lambda each: each.value)
        if is_equal and Status.CONVERGED in (end.status, known.status):
            optimum.end = optimum.end._replace(status=Status.CONVERGED)

    def _arrived(self, optimum: Optimum, point: Point, slack: float, radius: float) -> bool:
        end, trusted = optimum.end, optimum.hits > 1 or optimum is not self.found[0]
        gap = point.value - end.value
        is_near = gap <= _IN_BASIN * slack and self._near(point.x, end.x, radius)
        if self.is_coarse and self.has_steps(end.value):  # every search passes over the same ones
            return False
        if self.is_coarse:
            is_near &= self.is_reproduced(optimum)
            return optimum.is_settled and gap >= 0 and (gap <= self.margin(end.value) or is_near)
        is_equal = (
            optimum.reached > 1 and not optimum.twins and gap < BLUR * self.margin(point.value)
        )
        return trusted and gap >= 0 and (is_near or is_equal)

    def _is_a_rival(self, end: End) -> bool:
        return end.status is Status.CONVERGED and not self.is_nearly_best(end)

    def _near(self, a: Array, b: Array, distance: float) -> bool:
        """Discrete variables must be equal, however many values they have."""
        return bool(np.abs(a - b).max() < distance and are_equal(self._task.space, a, b).all())

    def _equal(self, a: End, b: End) -> bool:
        slack = a.slack + b.slack if a.status is b.status is Status.CONVERGED else 0
        blur = max(self.margin(a.value), _SETTLED * abs(a.value))
        return abs(a.value - b.value) <= (blur if self.is_coarse else max(blur, _TWINS * slack))

    def _agree(self, a: End, b: End) -> bool:
        if self._equal(a, b) or self._near(a.x, b.x, _SAME):
            return True
        if self.is_coarse:
            return b.status is Status.CUT_SHORT and self._near(a.x, b.x, _SOLE)
        gap, slack = abs(a.value - b.value), a.slack + b.slack
        radius = _SOLE if b.status is Status.CUT_SHORT and self.unanimous else _NEAR
        return gap <= _IN_BASIN * slack and self._near(a.x, b.x, radius)
