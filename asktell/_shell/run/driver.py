"""Runs one search against the log, and rebuilds it from there when it is not in memory."""

import math
import sys
from collections.abc import Set
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ..._search import Findings, Offer, OnlyRepeats, Search, Step, Stop, Task
from ..record.config import Config
from ..record.designs import candidates, designs_in
from ..record.log import Log, Origin
from ..record.snapshot import Checkpoint, Progress, Snapshot
from ..record.view import View
from ..supervision.supervisor import supervised
from .memory import Memory
from .replay import Cursor, Diverged

_REPEATS, _REPEATS_PER_VARIABLE = 10_000, 100  # in a row, after which a search has run dry


class Driver:
    """Resumes the search whenever every point of its step has a value."""

    _cursor: Cursor  # of the live search

    def __init__(self, config: Config, log: Log, progress: Progress) -> None:
        self.config, self.log, self.progress = config, log, progress
        self.memory = Memory(log)
        self.waiting: set[int] = set()
        self._search: Search[Stop] | None = None
        self._offer, self._view = Offer(), View(log, config.space)
        self._step: list[int] = []
        self._findings = Findings()  # the live search's own, so that replay counts nothing twice

    def refresh(self, config: Config, progress: Progress, unanswered: Set[int]) -> None:
        """Take up a log that was written elsewhere. A live search catches up when it next runs."""
        if (progress.search_from, progress.forgotten) != (
            self.progress.search_from,
            self.progress.forgotten,
        ):
            self._search = None
        self.progress = progress
        self.configure(config)
        # While one of its points has no value the search has nothing to do, so a stored run
        # can hand out and take back the rest of a step without being replayed.
        first, origins = progress.search_from, self.log.origins
        self.waiting = {i for i in unanswered if i >= first and origins[i] == Origin.SEARCH}
        if progress.is_abandoned:  # the next search begins with these values
            self.waiting = {i for i in unanswered if origins[i] != Origin.CHECK}
        if self._search is not None:
            self.waiting.update(i for i in self._step if i in unanswered)

    def configure(self, config: Config) -> None:
        """Take these settings, in the box that the run has come to."""
        space = self.config.space.altered(box=self.progress.box)
        if space is not self.config.space or self.progress.is_abandoned:
            self._search = None
        self.config = replace(config, space=space)

    def begin(self, start_ids: list[int]) -> None:
        """Let a new search own the ids to come, seeded with these points and the findings."""
        log, progress = self.log, self.progress
        tells = len(log.told) if progress.checkpoint else progress.inherited
        progress.checkpoint = Checkpoint(len(log), start_ids, replace(progress.findings), tells)
        progress.start, progress.own_best, self._search = progress.checkpoint, None, None

    def run(self) -> None:
        """Run the search until it needs a value that is not there yet, or ends."""
        # A search that an exception has passed through is dead, and must be rebuilt.
        search, self._search = self._search, None
        patience = _REPEATS + _REPEATS_PER_VARIABLE * self.config.space.dim
        try:
            with np.errstate(all="ignore"):  # searches compute with inf, for failed points
                if search is None:
                    search = self._build()
                    self._take(next(search))
                else:  # `refresh` may have marked points that the search has yet to reach
                    self.waiting.intersection_update(self._step)
                while not self.waiting:
                    if self._cursor.repeats > patience:
                        self._cursor.repeats = 0
                        self._take(search.throw(OnlyRepeats(self._cursor.newest)))
                    else:
                        self._take(search.send(self._cursor.outcomes(self._step)))
        except StopIteration as end:
            if self._cursor.next_logged() is not None:
                raise Diverged from None
            self.progress.own_best, self.progress.stop = self._own_best(), end.value
        self._search, self.progress.findings = search, self._findings

    @property
    def designs(self) -> Log:
        """The log of those that may become the result."""
        return candidates(self.log, self.config.space, self.progress)

    @property
    def replayed(self) -> int:
        """The search has accounted for the ids below this."""
        return self._cursor.reached()

    @property
    def wants_workers(self) -> bool:
        """Whether the live search has as much use for a free worker as for its own step."""
        return self._search is not None and self._offer.urgent

    def offered(self) -> Step | None:
        """The search's choice for a free worker. The search must be up to date."""
        if self._search is None or self._offer.choose is None:
            return None
        with np.errstate(all="ignore"):
            return self._offer.choose(self._view.read(len(self.log), len(self.log.told)))

    def _build(self) -> Search[Stop]:
        config, options, checkpoint = self.config, self.config.options, self.progress.checkpoint
        assert checkpoint is not None
        self._cursor = Cursor(config, self.log, checkpoint, self.progress.forgotten)
        self.memory, self._findings = self._cursor.memory, replace(checkpoint.findings)
        self._offer = Offer()
        self._view = View(self.log, config.space, self.progress.forgotten, noisy=options.noisy)
        rng = np.random.default_rng([options.seed, 0, checkpoint.first])
        if checkpoint.rng:
            rng.bit_generator.state = checkpoint.rng
        task = Task(
            space=config.space,
            rng=rng,
            starts=self._cursor.starts,
            tol=config.outputs.searched_tol(options.tols[0]),
            n_objectives=config.outputs.n_objectives,
            tols=options.tols,
            workers=math.ceil(options.workers / config.outputs.n_cases),
            runs_at_once=options.workers,
            noisy=options.noisy,
            auto_stop=options.auto_stop,
            n_constraints=config.outputs.n_searched,
            residuals=options.residuals,
            n_cases=config.outputs.n_cases,
            is_mean=options.combine == "mean",
            is_margin=config.outputs.is_margin,
            findings=self._findings,
            read_log=self._cursor.read_log,
            read_runs=self._cursor.read_runs,
            offer=self._offer,
            checkpoint=partial(self._set_checkpoint, rng),
        )
        return supervised(task, config.method, config.settings, options.absolute_sigma)

    def _set_checkpoint(self, rng: np.random.Generator) -> None:
        if moment := self._cursor.mark():
            (first, tells), state = moment, dict(rng.bit_generator.state)
            self.progress.checkpoint = Checkpoint(first, [], replace(self._findings), tells, state)

    def _take(self, step: Step) -> None:
        flat = step.points.ravel()
        if not math.isfinite(flat.dot(flat)):
            raise FloatingPointError(f"The phase {step.phase!r} proposed a non-finite point.")
        self._step, self.waiting = self._cursor.identify(step)

    def _own_best(self) -> int:
        log, seen = designs_in(self.log), self._cursor.has_seen
        if log.best.id < 0 or seen(log.best.id):
            return log.best.id
        return next(iter(log.best_of(list(filter(seen, log.told)), 1)), -1)


def all_rows(snapshot: Snapshot) -> list[bytes]:
    """The coordinates of every point, with the dropped ones as far as replay gives them."""
    log = snapshot.prefix.copy()
    log.window = sys.maxsize
    with suppress(Diverged):
        Driver(snapshot.config, log, snapshot.progress.copy()).run()
    return log.rows[: snapshot.prefix.points]
