"""Gives the points of one search their ids: live, and in replay, by the same code."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..._problem.space import Array
from ..._search import LogView, Outcomes, Runs, Step
from ..._search.precision import RESOLUTION
from ..record.config import Config
from ..record.log import Log, Origin, as_array, as_rows, fingerprint
from ..record.snapshot import Checkpoint
from ..record.view import View
from .memory import Memory

_SEARCH = int(Origin.SEARCH)  # an enum's member is slow to look up
_DRIFT = 1e-4  # of the step from the point before; ill conditioning magnifies rounding to this
_LAST_DIGITS = 1e-12  # of a range or of a value, that the way into the cube and back may change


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
        self._has_several_runs = config.has_several_runs
        self._keeps_rows = config.method.sets_checkpoints or self._has_several_runs
        self._next = self._first  # the search has accounted for all ids below this
        self.memory = Memory(log, self._first, forgotten)
        self.starts = self._space.encode(log.x(self._start_ids))
        # A point's way into the cube and back may change its last digit. These are the ids of
        # the points that the search was shown, by their fingerprints as it spells them.
        self._respelt: dict[int, int] = {}
        self._rows: dict[bytes, bytes] = {}  # the same by coordinates, where a point has many ids
        if self._has_several_runs:
            self._note_spellings(self._start_ids, self.starts)
        else:
            self._respelt = dict(zip(self._spelling(self.starts), self._start_ids, strict=True))
        self._is_by_designs = False  # whether the step's points are each run in all of many cases
        self._view = View(log, self._space, forgotten, noisy=self._noisy)
        self._shown = 0  # the ids below this
        self._tells = checkpoint.tells  # how many there were when the last step was complete
        self._read = 0  # of those, how many it has read
        self._borrowed = set(self._start_ids)  # ids not its own that the search was given
        self.newest = -1  # the last id that the search proposed as a new point
        self.repeats = 0  # since then
        self._marked = -1  # `newest` at the last checkpoint
        if checkpoint.rng:  # its findings may hold points that it had read in the log
            self.read_log()

    def identify(self, step: Step) -> tuple[list[int], set[int]]:
        """The ids of a step's runs, and those among them that have no value yet."""
        log, phase = self._log, step.phase
        rows = as_rows(self._space.decode(step.points))
        prints = list(map(fingerprint, rows))
        is_plain = isinstance(phase, str) and not self._has_several_runs
        if is_plain and self._next == len(log.prints) and self._are_new(prints):
            ids = self._append(rows, prints, str(phase))
            waiting = set(ids)
        else:
            self.repeats += 1  # so that empty steps cannot spin either
            phases = [phase] * len(rows) if isinstance(phase, str) else phase
            runs: Iterable[tuple[Any, ...]] = zip(rows, prints, phases, strict=True)
            if self._has_several_runs:
                runs = self._runs(step, rows, phases)
            ids = [self._identify(*each) for each in runs]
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
        if not self._is_by_designs:
            return self._log.outcomes(ids)
        outputs, runs = self._log.outputs, list(map(self._log.evaluation, ids))
        firsts, count = range(0, len(ids), outputs.n_cases), outputs.n_cases
        return outputs.outcomes_of([outputs.combined(runs[i : i + count]) for i in firsts])

    def read_log(self) -> LogView:
        """The log up to the tell that completed the last step, which replay can find again."""
        return self._view.read(self._show(), self._tells)

    def read_runs(self) -> Runs:
        return self._view.runs(self._show(), self._tells)

    def _show(self) -> int:
        """The number of points that the search may see."""
        points = self.reached()
        if not self._noisy:
            if not self._shown:  # the points that come later are shown before they grow old
                self._note_spellings(*self._view.older(points, self._tells))
            ids, unit = self._view.unit(points)
            new = max(0, self._shown - ids.start)
            self._note_spellings(ids[new:], unit[new:])
        self._shown, self._read = points, self._tells
        return points

    def _note_spellings(self, ids: Sequence[int], unit: Array) -> None:
        log, held = self._log, np.flatnonzero(~np.isnan(unit).any(axis=1))
        ids, unit = [ids[i] for i in held.tolist()], unit[held]
        if not self._has_several_runs:
            for print_, id_ in zip(self._spelling(unit), ids, strict=True):
                if print_ != log.prints[id_]:
                    self._respelt.setdefault(print_, id_)
            return
        x, spelt = log.x(ids), self._space.decode(unit)
        slack = _LAST_DIGITS * np.ptp(
            self._space.decode(np.outer([0, 1.0], [1] * unit.shape[1])), 0
        )
        for i in np.flatnonzero(np.isclose(x, spelt, _LAST_DIGITS, slack).all(axis=1)):  # no copies
            self._rows.setdefault(spelt[i].tobytes(), x[i].tobytes())

    def _runs(
        self, step: Step, rows: list[bytes], phases: list[str]
    ) -> list[tuple[bytes, int, str, int]]:
        """The point, the fingerprint, the phase and the case of each run that a step asks for."""
        rows, count = [self._rows.get(row, row) for row in rows], self._log.outputs.n_cases
        if step.deviations is not None and (tolerances := self._space.tolerances):
            rows = as_rows(tolerances.copies(as_array(rows, self._log.width), step.deviations))
        self._is_by_designs = step.cases is None
        cases = [range(count)] * len(rows) if step.cases is None else step.cases[:, None].tolist()
        return [
            (row, fingerprint(row, case), phase, case)
            for row, phase, each in zip(rows, phases, cases, strict=True)
            for case in each
        ]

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
        if not all(rows) or self._has_several_runs:  # which must be of the very same point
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

    def _identify(self, row: bytes, print_: int, phase: str, case: int = 0) -> int:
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
                id_ = log.append(row, print_, _SEARCH, phase, case)
            elif self._is_all_but(row, logged):
                memory.ids[log.prints[logged]] = id_ = logged
            else:
                raise Diverged
        memory.ids[print_] = id_
        self._next = memory.known = id_ + 1
        self.newest, self.repeats = id_, 0
        return id_
