"""The log as a search reads it."""

from collections.abc import Sequence

import numpy as np

from ..._problem.space import Array, Space
from ..._search import LogView, Runs
from .designs import Designs, designs_in
from .log import Log, Origin

# A search sees the latest points, up to this many and this many coordinates. Both limits lie well
# inside the log's window, so none of those points has been dropped under a live search.
_POINTS, _COORDINATES = 8000, 2**22


class View:
    """Keeps the points in the unit cube, so that a look costs no more than a copy of them.

    With several cases it shows the designs that have been run in all.
    """

    def __init__(
        self, log: Log, space: Space, forgotten: Sequence[int] = (), reach: int | None = None
    ) -> None:
        self._log, self._space, self._forgotten = log, space, forgotten
        self._reach = reach or min(_POINTS, _COORDINATES // len(space.variables))
        self._first, self._unit = 0, np.empty((0, space.dim))  # the ids from `_first` on
        self._pieces: dict[int, tuple[Array, Array]] = {}  # by id

    def unit(self, points: int) -> tuple[range, Array]:
        """The latest of the ids below ``points``, and their places in the cube."""
        ids = range(max(0, points - self._reach), points)
        known = self._unit[ids.start - self._first :]
        if new := ids[len(known) :]:
            unit = self._space.encode(x := self._log.x(new))
            if self._space.box:
                unit[~self._space.spans(x)] = np.nan
            if self._forgotten or Origin.CHECK in self._log.origins[new.start : new.stop]:
                is_check = np.array(self._log.origins[new.start : new.stop]) == Origin.CHECK
                unit[is_check | np.isin(new, self._forgotten)] = np.nan
            known = np.vstack([known, unit])
        self._first, self._unit = ids.start, known
        return ids, known[: len(ids)]

    def read(self, points: int, tells: int) -> LogView:
        """The log when it had this many points and values."""
        log, (ids, unit) = designs_in(self._log, tells), self.unit(points)
        tells = log.tells_at(tells) if isinstance(log, Designs) else tells
        arrival = np.array(log.position[ids.start : ids.stop], dtype=np.intp)
        held = ~np.isnan(unit).any(axis=1)  # not rows that were dropped or are hidden
        is_told = (arrival >= 0) & (arrival < tells)
        arrival = arrival[held & is_told]
        first = int(arrival.min(initial=tells))
        outcomes = log.outcomes_between(first, tells)[arrival - first]
        told, pending = held & is_told, held & ~is_told & (log is self._log)
        origins = np.array(log.origins[ids.start : ids.stop])[told]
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
