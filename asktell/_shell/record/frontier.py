"""Which designs of a log no other beats, kept up as the log grows."""

from collections import defaultdict
from itertools import compress

import numpy as np

from ..._problem.space import Array
from ..._search.pareto import balanced, hypervolume, is_covered, is_nondominated, shares
from .log import Log
from .replicates import means

_REFERENCE = 1.1  # on the scale of the front, so that its ends count too


class Frontier:
    """The feasible points that no other beats, ordered by the first objective.

    Under noise a point is judged by the means of its evaluations, and otherwise by its first.

    Attributes:
        ids: For each point, those of its evaluations.
        costs: A row for each point. Both are replaced, never changed.
    """

    def __init__(self, log: Log, noisy: bool) -> None:
        self._log, self._noisy, self._seen = log, noisy, 0
        self.ids: list[list[int]] = []
        self.costs: Array = np.empty((0, log.outputs.n_objectives))
        # By fingerprint: a point's evaluations, and under noise its mean costs if it is feasible.
        self._repeats: dict[int, list[int]] = defaultdict(list)
        self._means: dict[int, Array] = {}

    def caught_up(self, tells: int) -> "Frontier":
        log, ids = self._log, []
        for i in log.told[self._seen : tells]:
            if not log.lacks_value(i):
                (repeats := self._repeats[log.prints[i]]).append(i)
                ids += [i] * (self._noisy or len(repeats) == 1)
        if ids:
            self._merge(*self._averaged(ids) if self._noisy else self._feasible(ids))
        self._seen = max(self._seen, tells)
        return self

    def _feasible(self, ids: list[int]) -> tuple[list[list[int]], Array]:
        ids = list(compress(ids, self._log.outcomes(ids).is_feasible))
        return [[i] for i in ids], self._log.costs_of(ids)

    def _averaged(self, ids: list[int]) -> tuple[list[list[int]], Array]:
        """A new mean for a point of the front may let back in those that it had beaten."""
        log = self._log
        prints = {log.prints[i] for i in ids}
        for print_ in prints:
            (mean,) = means(log, self._repeats[print_])
            self._means.pop(print_, None)
            if not mean.violation:
                self._means[print_] = (log.costs_of(mean.ids) / len(mean.ids)).sum(axis=0)
        if any(log.prints[ids[0]] in prints for ids in self.ids):
            self.ids, self.costs, prints = [], self.costs[:0], set(self._means)
        feasible = sorted(filter(self._means.__contains__, prints), key=self._first_told)
        costs = np.reshape([self._means[each] for each in feasible], (-1, self.costs.shape[1]))
        return [self._repeats[each].copy() for each in feasible], costs

    def _first_told(self, print_: int) -> int:
        return self._log.position[self._repeats[print_][0]]

    def _merge(self, ids: list[list[int]], costs: Array) -> None:
        is_new = is_nondominated(costs)
        is_new[is_new] = ~is_covered(costs[is_new], self.costs)
        if is_new.any():
            rows = np.flatnonzero(np.append(~is_covered(self.costs, costs[is_new]), is_new))
            ids, costs = self.ids + ids, np.vstack([self.costs, costs])
            rows = rows[np.lexsort(costs[rows].T[::-1])]
            self.ids, self.costs = [ids[i] for i in rows.tolist()], costs[rows]


def frontier_of(designs: Log, noisy: bool) -> Frontier:
    if not isinstance(designs.frontier, Frontier):
        designs.frontier = Frontier(designs, noisy)
    return designs.frontier.caught_up(len(designs.told))


def leaders(designs: Log, noisy: bool) -> list[int]:
    """The best design, or of a front each objective's best and the best-balanced."""
    if designs.outputs.n_objectives > 1 and (front := frontier_of(designs, noisy)).ids:
        return [front.ids[i][0] for i in (*front.costs.argmin(axis=0), balanced(front.costs))]
    return [designs.best.id] * (designs.best.id >= 0)


def growth(designs: Log, noisy: bool, since: int) -> float:
    """The share of the front's hypervolume that it lacked when so many designs had been told."""
    now, then = frontier_of(designs, noisy).costs, Frontier(designs, noisy).caught_up(since).costs
    if not len(now):
        return 0.0
    reference = np.full(now.shape[1], _REFERENCE)
    before, after = (hypervolume(shares(each, now), reference) for each in (then, now))
    return max(0.0, 1 - before / after)
