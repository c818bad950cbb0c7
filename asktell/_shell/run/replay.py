"""Gives the points of one search their ids: live, and in replay, by the same code."""

import numpy as np

from ..._problem.space import Array
from ..._search import LogView, Outcomes
from ..._search.precision import RESOLUTION
from ..record.config import Config
from ..record.log import Log, Origin, as_array, as_rows, fingerprint
from ..record.snapshot import Checkpoint
from ..record.view import View
from .memory import Memory

_SEARCH = int(Origin.SEARCH)  # an enum's member is slow to look up
_DRIFT = 1e-4  # of the step from the point before; ill conditioning magnifies rounding to this


class Diverged(Exception):
    """The search proposed something else than the log holds."""


class Cursor:
    """How far a search has come through the log.

    A point gets the id of an equal point in memory, or else a new one. A rebuilt search finds
    its new ids already in the log, and only checks that the points are the same.
    """

    def __init__(
        self, config: Config, log: Log, checkpoint: Checkpoint, forgotten: list[int]
    ) -> None:
        self._space, self._noisy, self._log = config.space, config.options.noisy, log
        self._first, self._start_ids = checkpoint.first, checkpoint.start_ids
        self._keeps_rows = config.method.sets_checkpoints
        self._next = self._first  # the search has accounted for all ids below this
        self.memory = Memory(log, self._first, forgotten)
        self.starts = self._space.encode(log.x(self._start_ids))
        # A point's way into the cube and back may change its last digit. These are the ids of
        # the points that the search was shown, by their fingerprints as it spells them.
        self._respelt = dict(zip(self._spelling(self.starts), self._start_ids, strict=True))
        self._view = View(log, self._space, forgotten)
        self._shown = 0  # the ids below this
        self._tells = checkpoint.tells  # how many there were when the last step was complete
        self._read = 0  # of those, how many it has read
        self._borrowed = set(self._start_ids)  # ids not its own that the search was given
        self.newest = -1  # the last id that the search proposed as a new point
        self.repeats = 0  # since then
        self._marked = -1  # `newest` at the last checkpoint
        if checkpoint.rng:  # its findings may hold points that it had read in the log
            self.read_log()

    def identify(self, points: Array, phase: str | list[str]) -> tuple[list[int], set[int]]:
        """The ids of a step's points, and those among them that have no value yet."""
        log = self._log
        rows = as_rows(self._space.decode(points))
        prints = list(map(fingerprint, rows))
        if isinstance(phase, str) and self._next == len(log.prints) and self._are_new(prints):
            ids = self._append(rows, prints, phase)
            waiting = set(ids)
        else:
            self.repeats += 1  # so that empty steps cannot spin either
            phases = [phase] * len(rows) if isinstance(phase, str) else phase
            ids = [self._identify(*each) for each in zip(rows, prints, phases, strict=True)]
            waiting = {i for i in ids if log.position[i] < 0}
            if waiting and self.next_logged() is not None:
                raise Diverged
        is_long = self._next > log.window and self._next == len(log.prints)
        if is_long and self.memory.forget_old() and not self._keeps_rows:
            log.drop_old_rows(self._first, keep=self._start_ids)
        return ids, waiting

    def mark(self) -> tuple[int, int] | None:
        """The first id and the tells of a checkpoint here, if a point is new since the last."""
        if self.newest == self._marked:  # or `repeats` could never grow
            return None
        self._marked, self.repeats, self._read = self.newest, 0, self._tells
        return self.reached(), self._tells

    def outcomes(self, ids: list[int]) -> Outcomes:
        """Those of a step that is complete."""
        position = self._log.position
        self._tells = max(self._tells, 1 + max(map(position.__getitem__, ids), default=-1))
        return self._log.outcomes(ids)

    def read_log(self) -> LogView:
        """The log up to the tell that completed the last step, which replay can find again."""
        points = self.reached()
        if not self._noisy:
            ids, unit = self._view.unit(points)
            new = max(0, self._shown - ids.start)
            held = new + np.flatnonzero(~np.isnan(unit[new:]).any(axis=1))
            for print_, id_ in zip(
                self._spelling(unit[held]), (ids.start + held).tolist(), strict=True
            ):
                if print_ != self._log.prints[id_]:
                    self._respelt.setdefault(print_, id_)
        self._shown, self._read = points, self._tells
        return self._view.read(points, self._tells)

    def next_logged(self) -> int | None:
        """The next id that the search has yet to propose again, if it is being replayed."""
        log = self._log
        while self._next < len(log):
            if log.origins[self._next] == _SEARCH:
                return self._next
            self.memory.remember([self._next])
            self._next += 1
        return None

    def has_seen(self, id_: int) -> bool:
        """Whether the search has received this point's value."""
        log = self._log
        own = id_ >= self._first and log.origins[id_] == _SEARCH
        return own or id_ in self._borrowed or 0 <= log.position[id_] < self._read

    def reached(self) -> int:
        logged = self.next_logged()
        return len(self._log) if logged is None else logged

    def _is_all_but(self, row: bytes, id_: int) -> bool:
        """Whether a point differs from a logged one as little as two processors' rounding does."""
        rows = [self._log.rows[id_], row, self._log.rows[max(0, id_ - 1)]]
        if not all(rows):
            return False
        unit = self._space.encode(as_array(rows, self._log.width))
        error, step = np.abs(unit[1:] - unit[0]).max(axis=1)
        return bool(error < max(RESOLUTION, _DRIFT * step))

    def _spelling(self, unit: Array) -> list[int]:
        return list(map(fingerprint, as_rows(self._space.decode(unit))))

    def _are_new(self, prints: list[int]) -> bool:
        if len(prints) == 1:
            return prints[0] not in self.memory.ids and prints[0] not in self._respelt
        return (
            0 < len(prints) == len(set(prints))
            and self.memory.ids.keys().isdisjoint(prints)
            and self._respelt.keys().isdisjoint(prints)
        )

    def _append(self, rows: list[bytes], prints: list[int], phase: str) -> list[int]:
        """The usual case, in bulk."""
        log, memory = self._log, self.memory
        if len(rows) == 1:
            ids = [log.append(rows[0], prints[0], _SEARCH, phase)]
            memory.ids[prints[0]] = self._next
        else:
            ids = list(log.extend(rows, prints, bytes([_SEARCH]) * len(rows), [phase] * len(rows)))
            memory.ids.update(zip(prints, ids, strict=True))
        self._next = memory.known = len(log.prints)
        self.newest, self.repeats = ids[-1], 0
        return ids

    def _identify(self, row: bytes, print_: int, phase: str) -> int:
        log, memory = self._log, self.memory
        if print_ in self._respelt:
            return self._respelt.pop(print_) if self._noisy else self._respelt[print_]
        logged = self.next_logged() if self._next < len(log) else None
        if logged is not None and log.prints[logged] == print_:
            id_ = logged
            log.rows[id_] = row
        else:
            known = memory.ids.get(print_) if not self._noisy else None
            if known is not None and (logged is not None or known >= len(log) - log.window):
                self.repeats += 1
                if not self.has_seen(known):
                    self._borrowed.add(known)
                return known
            if logged is None:
                id_ = log.append(row, print_, _SEARCH, phase)
            elif self._is_all_but(row, logged):
                memory.ids[log.prints[logged]] = id_ = logged
            else:
                raise Diverged
        memory.ids[print_] = id_
        self._next = memory.known = id_ + 1
        self.newest, self.repeats = id_, 0
        return id_
