"""Several searches that share the evaluations, and the workers."""

from collections.abc import Callable, Mapping

import numpy as np

from .._search import Search, Step
from .._space import Array
from .combinators import Paused


def shared(
    searches: Mapping[str, Search[object]], weight: Callable[[str], float], workers: int
) -> Search[None]:
    """Advance searches in turn, each in proportion to its weight at the time, until one ends.

    A step is filled up to a multiple of ``workers`` with points of the searches that come next.
    """
    lanes = [_Lane(name, search) for name, search in searches.items()]
    while all(lane.search.step is not None for lane in lanes):
        lanes.sort(key=lambda lane: lane.clock + len(lane.waiting) / weight(lane.name))
        first = lanes[0]
        taken = [(first, first.waiting)]
        spare = -len(first.waiting) % workers
        for lane in lanes[1:]:
            if spare:
                taken.append((lane, lane.waiting[:spare]))
                spare -= len(taken[-1][1])
        values = yield _merged(taken)
        for lane, points in taken:
            lane.clock += (len(points) or 1) / weight(lane.name)
            lane.receive(values[: len(points)])
            values = values[len(points) :]


def continued(search: Paused[None], until: Callable[[], bool] = lambda: False) -> Search[None]:
    """Run a search to its end, or leave it paused once a condition holds."""
    while search.step is not None and not until():
        search.send((yield search.step))


def _merged(taken: list[tuple["_Lane", Array]]) -> Step:
    if len(taken) == 1:
        return Step(taken[0][1], taken[0][0].phase)
    phases = [lane.phase for lane, points in taken for _ in points]
    return Step(np.concatenate([points for _, points in taken]), phases)


class _Lane:
    def __init__(self, name: str, search: Search[object]) -> None:
        self.name, self.search = name, Paused(search)
        self.clock = 0.0
        self._values: list[Array] = []

    @property
    def phase(self) -> str:
        assert self.search.step is not None and isinstance(self.search.step.phase, str)
        return self.search.step.phase

    @property
    def waiting(self) -> Array:
        assert self.search.step is not None
        return self.search.step.points[sum(map(len, self._values)) :]

    def receive(self, values: Array) -> None:
        self._values.append(values)
        if not len(self.waiting):
            values, self._values = np.concatenate(self._values), []
            self.search.send(values)
