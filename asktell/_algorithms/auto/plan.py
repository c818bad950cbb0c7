"""What is left to do of the searches that were begun, and how they share the evaluations."""

import math

import numpy as np

from ..._problem.space import Array
from ..._search import Point

_LOCAL_SHARE = 0.5  # of the populations' evaluations, once the function has proved rugged
_SIGMA = 0.2  # a population's first spread, as a share of each range


class Plan:
    STATE: tuple[str, ...] = ("rugged", "may_sweep", "start", "axes", "since", "phase", "mean")
    STATE += ("sigma", "is_polishing", "lead", "_x", "_value")

    def __init__(self, dim: int) -> None:
        self.rugged = False  # whether local searches have stalled, or have disagreed
        self.may_sweep = False
        # A local search that has yet to end goes on from here.
        self.start: Array | None = None
        self.axes: Array | None = None
        self.since, self.phase = 0, ""  # its first value's place in the log, and its name
        self.mean: Array | None = None  # of the next population, if it is not drawn at random
        self.sigma = _SIGMA
        self.is_polishing = False  # whether the population under way is for that
        self.lead = 0.0  # by which local searches are ahead of their share
        self._x, self._value = np.full(dim, 0.5), math.inf

    @property
    def best(self) -> Point:
        """Of all the points that the searches have evaluated or taken up."""
        return Point(self._x, self._value)

    def note(self, point: Point) -> None:
        if point.value < self._value:
            self._x, self._value = point

    def share(self, count: int, is_local: bool) -> None:
        self.lead += count / _LOCAL_SHARE if is_local else -count
