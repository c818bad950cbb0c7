"""The automatic stop for methods whose papers run to a budget."""

from bisect import bisect_right

import numpy as np

from .._search import Reason, Search, Stop, Task
from .._space import Array
from .combinators import watched
from .constraints import INFEASIBLE
from .gene_matrix import GeneMatrix

_COLUMNS = 100
_COMPLETE = 0.9


def until_stalled(task: Task, search: Search[Stop], generation: int) -> Search[Stop]:
    """End a search when both its exploration and its best value have come to rest.

    ``generation`` is the number of points that it proposes in one. With ``auto_stop=False``
    the search is left alone.
    """
    return watched(search, _StallRule(task, generation)) if task.auto_stop else search


class _StallRule:
    """Looks back over a span of a third of the run, and at least 20 generations.

    The gene matrix must be complete, or have gained less than 1% in that span. The best value
    must have gained no more than ``tol``, or than a ten-millionth of its gain in the span
    before. That share grows tenfold with every 2,000 points per variable, so that a search
    that creeps on for ever ends too. Only ratios of differences enter, never the scale of f.
    """

    def __init__(self, task: Task, generation: int) -> None:
        self._task, self._generation = task, generation
        self._matrix = GeneMatrix(task.dim, _COLUMNS)
        self._unseen: list[tuple[Array, Array]] = []
        self._count = 0
        self._counts, self._records = [0], [(np.inf, 0.0)]

    def __call__(self, points: Array, values: Array) -> Stop | None:
        self._unseen.append((points.copy(), values.copy()))
        self._count += len(points)
        if self._count < self._counts[-1] + self._generation:
            return None
        points, values = map(np.concatenate, zip(*self._unseen, strict=True))
        self._unseen.clear()
        self._matrix.mark(points)
        self._counts.append(self._count)
        self._records.append((min(self._records[-1][0], values.min()), self._matrix.completion))
        self._task.findings.coverage = self._matrix.completion
        return self._verdict()

    def _ago(self, points: int) -> tuple[float, float]:
        """The best value and the completion that many points ago, or at the first record."""
        return self._records[max(1, bisect_right(self._counts, self._count - points) - 1)]

    def _verdict(self) -> Stop | None:
        span = max(self._count // 3, 20 * self._generation)
        if self._count <= span:
            return None
        best, completion = self._ago(0)
        earlier, earlier_completion = self._ago(span)
        earliest, _ = self._ago(2 * span)
        if completion < _COMPLETE and completion - earlier_completion >= 0.01:
            return None
        decades = self._count / max(2000 * self._task.dim, 20 * self._generation)
        comparable = np.isfinite(earliest) and (earliest >= INFEASIBLE) == (best >= INFEASIBLE)
        negligible = 10 ** min(decades - 7, 7) * (earliest - earlier) if comparable else 0.0
        gain = 0.0 if earlier == best else earlier - best
        if gain > max(self._task.tol, negligible):
            return None
        progress = f"gained only {gain:.2g}" if 0 < gain < INFEASIBLE else "did not improve"
        return Stop(
            Reason.EXPLORED if completion >= _COMPLETE else Reason.STAGNATED,
            f"The gene matrix is {completion:.0%} complete, and the best value {progress} over "
            f"the last {span // self._generation} of {self._count // self._generation} "
            "generations.",
        )
