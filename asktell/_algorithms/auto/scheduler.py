"""Several searches that share the evaluations, and the workers."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from ..._problem.space import Array
from ..._search import Search, Step
from ..._search.combinators import Paused


def shared(
    searches: Mapping[str, Search[object]], weight: Callable[[str], float], workers: int
) -> Search[None]:
    """Advance searches in turn, each in proportion to its weight at the time, until one ends.

    A step is filled up to a multiple of ``workers`` with points of the searches that come next.
    A search does not begin before its first turn, so it can use what the others have found.
    """
    lanes = [_Lane(name, search) for name, search in searches.items()]
    while True:
        lanes.sort(key=lambda lane: lane.clock + lane.size / weight(lane.name))
        taken = [(lanes[0], lanes[0].waiting)]
        spare = -len(lanes[0].waiting) % workers
        for lane in lanes[1:]:
            if spare:
                taken.append((lane, lane.waiting[:spare]))
                spare -= len(taken[-1][1])
        values = yield _merged(taken)
        for lane, points in taken:
            lane.clock += len(points) / weight(lane.name)
            if not lane.receive(values[: len(points)]):
                return
            values = values[len(points) :]


def _merged(taken: list[tuple["_Lane", Array]]) -> Step:
    if len(taken) == 1:
        return Step(taken[0][1], taken[0][0].phase)
    phases = [lane.phase for lane, points in taken for _ in points]
    return Step(np.concatenate([points for _, points in taken]), phases)


class _Lane:
    def __init__(self, name: str, search: Search[object]) -> None:
        self.name, self._search = name, search
        self.clock = 0.0
        self.size = 1  # of what is waiting
        self._values: list[Array] = []

    @cached_property
    def _paused(self) -> Paused[object]:
        return Paused(self._search)

    @property
    def phase(self) -> str:
        assert self._paused.step is not None and isinstance(self._paused.step.phase, str)
        return self._paused.step.phase

    @property
    def waiting(self) -> Array:
        assert self._paused.step is not None
        return self._paused.step.points[sum(map(len, self._values)) :]

    def receive(self, values: Array) -> bool:
        """Returns whether the search goes on."""
        self._values.append(values)
        if not len(self.waiting):
            values, self._values = np.concatenate(self._values), []
            self._paused.send(values)
        if self._paused.step is None:
            return False
        self.size = len(self.waiting)
        return True
