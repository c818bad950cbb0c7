"""The log as a search reads it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._problem.space import Array, Indices, Space
from ..._search import LogView, Runs
from .designs import Designs, designs_in
from .frontier import Frontier
from .log import Log, Origin

# A search sees the latest points, up to this many and this many coordinates. Both limits lie well
# inside the log's window, so none of those points has been dropped under a live search.
_POINTS, _COORDINATES = 8000, 2**22


class View:
    """Keeps the points in the unit cube, so that a look costs no more than a copy of them.

    With several cases it shows the designs that have been run in all. With several objectives
    it also shows the points of the front that have passed out of its reach.
    """

    def __init__(
        self,
        log: Log,
        space: Space,
        forgotten: Sequence[int] = (),
        reach: int | None = None,
        noisy: bool = False,
    ) -> None:
        self._log, self._space, self._forgotten = log, space, forgotten
        self._reach = reach or min(_POINTS, _COORDINATES // len(space.variables))
        self._first, self._unit = 0, np.empty((0, space.dim))  # the ids from `_first` on
        self._pieces: dict[int, tuple[Array, Array]] = {}  # by id
        self._noisy = noisy
        self._frontier: Frontier | None = None

    def unit(self, points: int) -> tuple[range, Array]:
        """The latest of the ids below ``points``, and their places in the cube."""
        ids = range(max(0, points - self._reach), points)
        known = self._unit[ids.start - self._first :]
        if new := ids[len(known) :]:
            known = np.vstack([known, self._places(new)])
        self._first, self._unit = ids.start, known
        return ids, known[: len(ids)]

    def older(self, points: int, tells: int) -> tuple[list[int], Array]:
        """The same for the ids before those that were on the front after so many tells."""
        ids = []
        if self._log.outputs.n_objectives > 1 and points > self._reach:
            log, tells = self._designs(tells)
            self._frontier = (self._frontier or Frontier(log, self._noisy)).caught_up(tells)
            ids = sorted(i for each in self._frontier.ids for i in each if i < points - self._reach)
        return ids, self._places(ids) if ids else self._unit[:0]

    def read(self, points: int, tells: int) -> LogView:
        """The log when it had this many points and values."""
        (old, old_unit), (ids, unit) = self.older(points, tells), self.unit(points)
        log, tells = self._designs(tells)

        def by_id(column: Any) -> Indices:
            recent = np.array(column[ids.start : ids.stop], dtype=np.intp)
            return np.append([column[i] for i in old], recent) if old else recent

        arrival, unit = by_id(log.position), np.vstack([old_unit, unit]) if old else unit
        held = ~np.isnan(unit).any(axis=1)  # not rows that were dropped or are hidden
        is_told = (arrival >= 0) & (arrival < tells)
        told, pending = held & is_told, held & ~is_told & (log is self._log)
        arrival, origins = arrival[told], by_id(log.origins)[told]
        first = int(arrival.min(initial=tells))
        outcomes = log.outcomes_between(first, tells)[arrival - first]
        is_added, is_extra = origins == Origin.ADDED, origins == Origin.FILLER
        packed = costs = None
        if log.n_residuals:
            (residuals,), _ = log.outputs.split(log.columns)
            packed = np.fromiter(map(residuals.__getitem__, arrival.tolist()), object, len(arrival))
        if log.outputs.n_objectives > 1:
            costs = log.costs_between(first, tells)[arrival - first]
        return LogView(
            unit[told], outcomes, arrival, is_added, is_extra, unit[pending], packed, costs
        )

    def runs(self, points: int, tells: int) -> Runs:
        """The same by single runs."""
        log, (reach, unit) = self._log, self.unit(points)
        arrival = np.array(log.position[reach.start : reach.stop], dtype=np.intp)
        is_shown = (arrival >= 0) & (arrival < tells) & ~np.isnan(unit).any(axis=1)
        ids = (reach.start + np.flatnonzero(is_shown)).tolist()
        known = self._pieces
        self._pieces = {i: known.get(i) or log.outputs.pieces(log.evaluation(i)) for i in ids}
        costs, constraints = ([each[j] for each in self._pieces.values()] for j in (0, 1))
        cases, arrival = np.fromiter(map(log.case_of, ids), np.intp, len(ids)), arrival[is_shown]
        outcomes = log.outcomes_between(0, tells)[arrival]
        return Runs(log.x(ids), cases, outcomes, arrival, costs, constraints)

    def _designs(self, tells: int) -> tuple[Log, int]:
        log = designs_in(self._log, tells)
        return log, log.tells_at(tells) if isinstance(log, Designs) else tells

    def _places(self, ids: Sequence[int]) -> Array:
        """NaN for a point that no search is to see."""
        unit = self._space.encode(x := self._log.x(ids))
        if self._space.box:
            unit[~self._space.spans(x)] = np.nan
        origins = bytes(map(self._log.origins.__getitem__, ids))
        if self._forgotten or Origin.CHECK in origins:
            is_check = np.frombuffer(origins, np.uint8) == Origin.CHECK
            unit[is_check | np.isin(ids, self._forgotten)] = np.nan
        return unit
