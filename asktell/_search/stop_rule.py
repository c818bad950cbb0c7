"""The automatic stop for methods whose papers run to a budget."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from .._problem.space import Array
from .combinators import watched
from .gene_matrix import GeneMatrix
from .outcomes import Outcomes
from .protocol import Point, Reason, Search, Stop, Task, best_of, better

_COLUMNS = 100
_COMPLETE = 0.9
_STANDSTILL = 1e-7  # of each range
_PATIENCE = 2000  # points per variable


def until_stalled(task: Task, search: Search[Stop], generation: int) -> Search[Stop]:
    """End a search when both its exploration and its best value have come to rest.

    ``generation`` is the number of points that it proposes in one. With ``auto_stop=False``
    the search is left alone.
    """
    return watched(search, _StallRule(task, generation)) if task.auto_stop else search


class _Record(NamedTuple):
    """A run after ``points`` points. ``typical`` is the median value since the record before."""

    points: int
    best: Point
    typical: float
    completion: float


class _StallRule:
    """Looks back over a third of the run, at least 20 generations and 200 points per variable.

    In that span, all of these must hold. Only ratios of differences enter, never the scale of f.

    1. The gene matrix is complete, or has gained less than 1%.
    2. The best point has all but stood still, or has gained no more than ``tol``, or than a
       ten-millionth of its gain in the span before. That share grows tenfold with every
       `_PATIENCE`, so that a search that creeps on for ever ends too.
    3. The population is not catching up with the best point, which may have been a lucky one.
       This is waived after twice the `_PATIENCE`.
    """

    def __init__(self, task: Task, generation: int) -> None:
        self._task, self._generation = task, generation
        self._matrix = GeneMatrix(task.dim, _COLUMNS)
        self._unseen: list[tuple[Array, Array]] = []
        self._count, self._due = 0, generation
        self._records: list[_Record] = []

    def __call__(self, points: Array, outcomes: Outcomes) -> Stop | None:
        self._unseen.append((points.copy(), outcomes.score.copy()))
        self._count += len(points)
        if self._count < self._due:
            return None
        # Records thin out as the run grows, but the points that wait for one stay few.
        self._due = self._count + max(self._generation, min(self._count // 100, 5000))
        points, values = map(np.concatenate, zip(*self._unseen, strict=True))
        self._unseen.clear()
        self._matrix.mark(points)
        best = best_of(points, values)
        best = better(self._records[-1].best, best) if self._records else best
        typical = float(np.sort(values)[len(values) // 2])
        self._records.append(_Record(self._count, best, typical, self._matrix.completion))
        self._task.findings.coverage = self._matrix.completion
        return self._verdict()

    def _ago(self, points: int) -> int:
        """The index of the record that many points ago, or of the first."""
        return max(0, bisect_right(self._records, self._count - points, key=lambda r: r.points) - 1)

    def _verdict(self) -> Stop | None:
        span = max(self._count // 3, 20 * self._generation, 200 * self._task.dim)
        if self._count <= span:
            return None
        first, middle = self._ago(2 * span), self._ago(span)
        earliest, earlier, now = self._records[first], self._records[middle], self._records[-1]
        if now.completion < _COMPLETE and now.completion - earlier.completion >= 0.01:
            return None
        age = self._count / max(_PATIENCE * self._task.dim, 20 * self._generation)
        gain = _gain(earlier.best.value, now.best.value)
        before = _gain(earliest.best.value, earlier.best.value)
        is_feasible = self._task.is_feasible
        comparable = is_feasible(earliest.best.value) == is_feasible(now.best.value)
        share = 10 ** min(age - 7, 7) if comparable and before < np.inf else 0
        negligible = max(self._task.tol, share and share * before)
        if gain > negligible and np.abs(now.best.x - earlier.best.x).max() > _STANDSTILL:
            return None
        if age < 2 and self._catching_up(first, middle, max(gain, negligible)):
            return None
        progress = (
            f"gained only {gain:.2g}" if gain > 0 and is_feasible(gain) else "did not improve"
        )
        return Stop(
            Reason.EXPLORED if now.completion >= _COMPLETE else Reason.STAGNATED,
            f"The gene matrix is {now.completion:.0%} complete, and the best value {progress} "
            f"over the last {span:,} of the {self._count:,} points proposed.",
        )

    def _catching_up(self, first: int, middle: int, negligible: float) -> bool:
        """Whether typical values have fallen by more than they scatter, toward a distant best."""
        before = sorted(record.typical for record in self._records[first : middle + 1])
        lately = sorted(record.typical for record in self._records[middle + 1 :])
        typical = lately[len(lately) // 2]
        gap = _gain(typical, self._records[-1].best.value)
        return gap > negligible and _gain(before[len(before) * 2 // 5], typical) > gap / 100


def _gain(earlier: float, later: float) -> float:
    return 0.0 if earlier == later else earlier - later  # inf - inf is no gain
