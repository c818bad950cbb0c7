"""Runs trials side by side, each in a folder of its own."""

from collections.abc import Callable
from pathlib import Path

from ..._running.objective import Attempt
from ..._running.pools import LocalPool
from ..._shell.operations import Result, snapshot_of, waive
from ..._shell.optimizer import Optimizer
from ..._shell.trial import Batch
from .folders import BestFolders, new_folder
from .point import Point
from .version import Version


class ProgramPool(LocalPool):
    def __init__(self, version: Version, trials: Path, workers: int) -> None:
        super().__init__(workers)
        self._version, self._trials = version, trials
        self._best = None if version.program.keeps_all else BestFolders(trials)
        self._not_run: set[int] = set()  # trials that the formulas have settled, until waived
        self.was_interrupted = False

    def callback(self, optimizer: Optimizer) -> Callable[[Result], None] | None:
        """For told trials: it waives those that were not run, and removes needless folders."""
        if not (self._best or self._version.program.derived.inputs):
            return None
        if self._best:
            self._best.adopt(snapshot_of(optimizer), optimizer.result)

        def after_a_tell(result: Result) -> None:
            snapshot = snapshot_of(optimizer)
            for id_ in [i for i in list(self._not_run) if snapshot.prefix.log.position[i] >= 0]:
                self._not_run.remove(id_)
                waive(optimizer)
            if self._best:
                self._best.prune(snapshot, result)

        return after_a_tell

    def _run(self, batch: Batch) -> Attempt:
        id_, point = batch.ids[0], Point.first_in(batch)
        if verdict := self._version.program.derived.verdict(point):
            self._not_run.add(id_)
            return verdict
        self._version.check()
        folder = new_folder(self._trials, f"{id_:06d}")
        try:
            attempt = self._version.evaluate(self._children, id_, point, folder)
        finally:
            self.was_interrupted |= self._children.closed
        if self._best and not attempt.error:
            self._best.kept[id_] = folder
        return attempt
