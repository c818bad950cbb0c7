"""Runs a search against the log: live, and in replay, by the same code."""

import math
import sys
from collections.abc import Iterable, Set
from contextlib import suppress

import numpy as np

from ._config import Config
from ._errors import ReplayWarning, warn
from ._log import Log, Origin, as_rows, fingerprint
from ._parts.constraints import scores
from ._parts.supervisor import supervised
from ._search import Findings, OnlyRepeats, Search, Step, Stop, Task
from ._state import Progress, Snapshot

_MAX_WARM_STARTS = 1000
_MAX_SEQUELS = 5
_AWAY = 0.01  # of a variable's range; a better point that is nearer only polishes the best
_TRIFLE = 1e-9  # of the costs' size or spread
_SEARCH = int(Origin.SEARCH)  # an enum's member is slow to look up


class _Diverged(Exception):
    """The search proposed something else than the log holds."""


class Driver:
    """Gives each proposed point an id, and resumes the search when all have their values.

    A point gets the id of an equal point in memory, or else a new one. A rebuilt search finds
    its new ids already in the log, and only checks that the points are the same.
    """

    def __init__(self, config: Config, log: Log, progress: Progress) -> None:
        self.config, self.log, self.progress = config, log, progress
        self._search: Search[Stop] | None = None
        self._memory: dict[int, int] = {}  # id by fingerprint
        self._seeds: dict[int, int] = {}  # the same for the starts, as the search spells them
        self._recalled: set[int] = set()  # ids not its own that answered the search's points
        self._step: list[int] = []
        self._cursor = 0  # the search has accounted for all ids below this
        self._newest = -1  # the last id that the search proposed as a new point
        self._repeats = 0
        self._tidied = 0
        self._remembered = 0
        self._findings = Findings()  # the live search's own, so that replay counts nothing twice
        self.waiting: set[int] = set()

    def refresh(self, config: Config, progress: Progress, unanswered: Set[int]) -> None:
        """Take up a log that was written elsewhere. A live search catches up when it next runs."""
        if progress.search_from != self.progress.search_from:
            self._search = None
        self.config, self.progress = config, progress
        # While one of its points has no value the search has nothing to do, so a stored run
        # can hand out and take back the rest of a step without being replayed.
        first, origins = progress.search_from or 0, self.log.origins
        self.waiting = {i for i in unanswered if i >= first and origins[i] == _SEARCH}
        if self._search is not None:
            self.waiting.update(i for i in self._step if i in unanswered)

    def recall(self, print_: int) -> int | None:
        """The id of a recent point with this fingerprint."""
        log = self.log
        oldest = len(log) - log.window
        self._remember(range(max(self._remembered, oldest), len(log)))
        self._remembered = len(log)
        id_ = self._memory.get(print_)
        return id_ if id_ is not None and id_ >= oldest else None

    def _remember(self, ids: Iterable[int]) -> None:
        # Of two measurements of one point the search sees the first, live and in replay alike.
        memory, prints, window = self._memory, self.log.prints, self.log.window
        for i in ids:
            if memory.setdefault(prints[i], i) < i - window:
                memory[prints[i]] = i

    def begin(self) -> None:
        """Let a new search own the ids to come, seeded with x0 or the best points so far."""
        log = self.log
        starts = self._best_of([i for i in log.told if log.rows[i]], _MAX_WARM_STARTS)
        if self.progress.search_from is None and self.config.options.x0 is not None:
            starts = [0, *(i for i in starts if i != 0)]
        self.progress.start_ids, self.progress.search_from = starts, len(log)
        self.progress.findings, self.progress.own_best = Findings(), None
        self._search = None

    def _best_of(self, ids: list[int], count: int) -> list[int]:
        ranks = scores(self.log.outcomes(ids))
        return [ids[i] for i in np.lexsort((np.array(ids), ranks))[:count] if ranks[i] < math.inf]

    def advance(self) -> None:
        """Run the search until it needs a value that is not there yet, or ends."""
        try:
            self.run_search()
        except _Diverged:
            self.begin()
            self.run_search()
            warn(
                "The search does not propose the stored points again, as happens with another "
                "release or another linear algebra library. Every evaluation and pending point "
                "is kept, and a new search goes on from the best of them.",
                ReplayWarning,
            )
        log, progress = self.log, self.progress
        if progress.stop and progress.sequels < _MAX_SEQUELS and self.missed_the_best():
            if not all(log.rows):  # only the search that has ended can bring these back
                log.rows = all_rows(Snapshot(self.config, log.prefix(), progress))
            progress.stop, progress.sequels = None, progress.sequels + 1
            self.begin()
            self.run_search()

    def missed_the_best(self) -> bool:
        """Whether the search has ended, well away from a clearly better point that it never saw."""
        log, options, own = self.log, self.config.options, self.progress.own_best
        best = log.best[2]
        if own is None or own == best or options.noisy:  # a lucky sample is no evidence
            return False
        if own < 0:
            return True
        costs, cost = np.array(log.costs), log.outcome(own)[0]
        spread = float(np.quantile(costs[costs < math.inf], 0.75, method="lower")) - cost
        noise = self.progress.findings.noise or 0.0
        margin = max(options.tol or 0.0, 10 * noise, _TRIFLE * max(abs(cost), spread))
        theirs, ours = scores(log.outcomes([best, own])).tolist()
        here, there = self.config.space.encode(log.x([own, best]))
        return bool(theirs < ours - margin and not (np.abs(here - there) <= _AWAY).all())

    def run_search(self) -> None:
        # A search that an exception has passed through is dead, and must be rebuilt.
        search, self._search = self._search, None
        try:
            with np.errstate(all="ignore"):  # searches compute with inf, for failed points
                if search is None:
                    search = self._build()
                    self._take(next(search))
                while not self.waiting:
                    if self._repeats > 10_000 + 100 * self.config.space.dim:
                        self._repeats = 0
                        self._take(search.throw(OnlyRepeats(self._newest)))
                    else:
                        self._take(search.send(self.log.outcomes(self._step)))
        except StopIteration as end:
            if self._next_logged() is not None:
                raise _Diverged from None
            self.progress.own_best, self.progress.stop = self._own_best(), end.value
        self._search, self.progress.findings = search, self._findings

    def _own_best(self) -> int:
        log, first = self.log, self.progress.search_from or 0
        given = self._recalled.union(self.progress.start_ids)

        def seen(id_: int) -> bool:
            return id_ in given or (id_ >= first and log.origins[id_] == _SEARCH)

        if log.best[2] < 0 or seen(log.best[2]):
            return log.best[2]
        return next(iter(self._best_of(list(filter(seen, log.told)), 1)), -1)

    def _build(self) -> Search[Stop]:
        config, log, progress = self.config, self.log, self.progress
        options = config.options
        assert progress.search_from is not None
        starts = config.space.encode(log.x(progress.start_ids))
        prints = map(fingerprint, as_rows(config.space.decode(starts)))
        self._seeds = dict(zip(prints, progress.start_ids, strict=True))
        self._cursor, self._newest, self._repeats, self._tidied = progress.search_from, -1, 0, 0
        self._memory, self._remembered, self._findings = {}, self._cursor, Findings()
        self._recalled = set()
        self._remember(range(self._cursor))
        task = Task(
            space=config.space,
            rng=np.random.default_rng([options.seed, 0, progress.search_from]),
            starts=starts,
            tol=options.tol or 0.0,
            workers=options.workers,
            noisy=options.noisy,
            auto_stop=options.auto_stop,
            n_constraints=options.n_constraints,
            findings=self._findings,
        )
        return supervised(task, config.method, config.settings)

    def _take(self, step: Step) -> None:
        log, (points, phase) = self.log, step
        flat = points.ravel()
        if not math.isfinite(flat.dot(flat)):
            raise FloatingPointError(f"The phase {phase!r} proposed a non-finite point.")
        rows = as_rows(self.config.space.decode(points))
        prints = list(map(fingerprint, rows))
        if isinstance(phase, str) and self._cursor == len(log.prints) and self._are_new(prints):
            # The usual case, in bulk.
            if len(rows) == 1:
                self._step = [log.append(rows[0], prints[0], _SEARCH, phase)]
                self._memory[prints[0]] = self._cursor
            else:
                self._step = list(log.extend(rows, prints, _SEARCH, phase))
                self._memory.update(zip(prints, self._step, strict=True))
            self._cursor = self._remembered = len(log.prints)
            self.waiting, self._newest, self._repeats = set(self._step), self._step[-1], 0
        else:
            self._repeats += 1  # so that empty steps cannot spin either
            phases = [phase] * len(rows) if isinstance(phase, str) else phase
            self._step = [self._identify(*each) for each in zip(rows, prints, phases, strict=True)]
            self.waiting = {i for i in self._step if log.position[i] < 0}
            if self.waiting and self._next_logged() is not None:
                raise _Diverged
        if self._cursor > self._tidied + log.window * 1.05 and self._cursor == len(log):
            self._tidy()

    def _are_new(self, prints: list[int]) -> bool:
        if len(prints) == 1:
            return prints[0] not in self._memory and prints[0] not in self._seeds
        return (
            0 < len(prints) == len(set(prints))
            and self._memory.keys().isdisjoint(prints)
            and self._seeds.keys().isdisjoint(prints)
        )

    def _identify(self, row: bytes, print_: int, phase: str) -> int:
        log, noisy = self.log, self.config.options.noisy
        if print_ in self._seeds:
            return self._seeds.pop(print_) if noisy else self._seeds[print_]
        logged = self._next_logged() if self._cursor < len(log) else None
        if logged is not None and log.prints[logged] == print_:
            id_ = logged
            log.rows[id_] = row
        else:
            known = self._memory.get(print_) if not noisy else None
            if known is not None and (logged is not None or known >= len(log) - log.window):
                self._repeats += 1
                if log.origins[known] != _SEARCH or known < (self.progress.search_from or 0):
                    self._recalled.add(known)
                return known
            if logged is not None:
                raise _Diverged
            id_ = log.append(row, print_, _SEARCH, phase)
        self._memory[print_] = id_
        self._cursor = self._remembered = id_ + 1
        self._newest, self._repeats = id_, 0
        return id_

    def _next_logged(self) -> int | None:
        """The next id that the search has yet to propose again, if it is being replayed."""
        log = self.log
        while self._cursor < len(log):
            if log.origins[self._cursor] == _SEARCH:
                return self._cursor
            self._remember([self._cursor])
            self._cursor += 1
        return None

    def _tidy(self) -> None:
        """Forget the points that have left the window."""
        log, memory = self.log, self._memory
        oldest = len(log) - log.window
        for print_ in log.prints[self._tidied : oldest]:
            if memory.get(print_, oldest) < oldest:
                del memory[print_]
        log.drop_old_rows(self.progress.search_from or 0, keep=self.progress.start_ids)
        self._tidied = oldest


def all_rows(snapshot: Snapshot) -> list[bytes]:
    """The coordinates of every point, with the dropped ones as far as replay gives them."""
    log = snapshot.prefix.copy()
    log.window = sys.maxsize
    with suppress(_Diverged):
        Driver(snapshot.config, log, snapshot.progress.copy()).run_search()
    return log.rows[: snapshot.prefix.points]
