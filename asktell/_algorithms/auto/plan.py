"""Which kind of search has the next turn, and what is left to do of those that were begun."""

import math

import numpy as np

from ..._problem.space import Array
from ..._search import Point

LOCAL, POPULATIONS = "local searches", "populations"
SHARES = {POPULATIONS: 1.0, LOCAL: 0.25}  # of the evaluations, once the function has proved rugged
_COARSE_SHARES = {POPULATIONS: 1.0, LOCAL: 2.0}  # such a run is too short for large populations
_REWARD = 4.0  # the factor on the share of the kind that has made the latest gain
_SIGMA = 0.2  # a population's first spread, as a share of each range
_REAL_GAIN = 1e-9  # of the value; the last digits earn no reward


class Plan:
    STATE: tuple[str, ...] = ("rugged", "may_sweep", "start", "axes", "since", "phase", "mean")
    STATE += ("sigma", "polished", "is_polishing", "_x", "_value", "_leader", "_lead")

    def __init__(self, dim: int, reward: bool) -> None:
        self.rugged = False  # whether local searches have stalled, or have disagreed
        self.may_sweep = False
        # A local search that has yet to end goes on from here.
        self.start: Array | None = None
        self.axes: Array | None = None
        self.since, self.phase = 0, ""  # its first value's place in the log, and its name
        self.mean: Array | None = None  # of the next population, if it is not drawn at random
        self.sigma = _SIGMA
        self.polished = math.inf  # the best value after the last polish
        self.is_polishing = False  # whether the population under way is for that
        self._x, self._value = np.full(dim, 0.5), math.inf
        self._reward, self._leader = _REWARD if reward else 1, LOCAL
        self._lead = 0.0  # by which local searches are ahead of their share

    @property
    def best(self) -> Point:
        """Of all the points that the searches have evaluated or followed up."""
        return Point(self._x, self._value)

    @property
    def turn(self) -> str:
        return POPULATIONS if self.rugged and self._lead >= 0 else LOCAL

    def charge(self, kind: str, count: int, best: Point, is_coarse: bool = False) -> None:
        """Count the points of one step, of which this was the best."""
        if best.value < self._value:
            if self._value - best.value > _REAL_GAIN * abs(best.value):
                self._leader = kind
            self._x, self._value = best
        if self.rugged:
            shares = _COARSE_SHARES if is_coarse else SHARES
            share = shares[kind] * (self._reward if kind == self._leader else 1)
            self._lead += count / share if kind == LOCAL else -count / share
