"""Runs trials side by side, each in a folder of its own."""

import itertools
import shutil
from collections.abc import Callable
from pathlib import Path

from ..._running.objective import Attempt
from ..._running.pools import LocalPool
from ..._shell.operations import snapshot_of, waive
from ..._shell.optimizer import Optimizer
from ..._shell.trial import Batch
from .version import Version


class ProgramPool(LocalPool):
    def __init__(self, version: Version, trials: Path, workers: int) -> None:
        super().__init__(workers)
        self._version, self._trials = version, trials
        self._kept: dict[int, Path] = {}  # the folders of attempts that worked, until removed
        self._not_run: set[int] = set()  # trials that the formulas have settled, until waived
        self.was_interrupted = False

    def callback(self, optimizer: Optimizer) -> Callable[[object], None] | None:
        """For told trials: it waives those that were not run, and removes needless folders."""
        program = self._version.program
        if program.keeps_all and not program.derived.inputs:
            return None
        best = snapshot_of(optimizer).prefix.log.best.id
        tries = [*self._trials.glob(f"{best:06d}"), *self._trials.glob(f"{best:06d}.*")]
        if tries and not program.keeps_all:
            self._kept[best] = max(tries, key=lambda folder: (len(folder.name), folder.name))

        def after_a_tell(result: object) -> None:
            log = snapshot_of(optimizer).prefix.log
            for id_ in [each for each in list(self._not_run) if log.position[each] >= 0]:
                self._not_run.remove(id_)
                waive(optimizer)
            for id_ in list(self._kept):
                if log.position[id_] >= 0 and id_ != log.best.id:
                    shutil.rmtree(self._kept.pop(id_), ignore_errors=True)

        return after_a_tell

    def _run(self, batch: Batch) -> Attempt:
        trial, program = batch[0], self._version.program
        if verdict := program.derived.verdict(trial.x):
            self._not_run.add(trial.id)
            return verdict
        self._version.check()
        folder = new_folder(self._trials, f"{trial.id:06d}")
        try:
            attempt = self._version.evaluate(self._children, trial.id, trial.x, folder)
        finally:
            self.was_interrupted |= self._children.closed
        if not (attempt.error or program.keeps_all):
            self._kept[trial.id] = folder
        return attempt


def new_folder(trials: Path, name: str) -> Path:
    """Each attempt gets its own, so that none reads what an earlier one left."""
    for attempt in itertools.count(1):
        folder = trials / (name if attempt == 1 else f"{name}.{attempt}")
        if not folder.exists():
            break
    folder.mkdir(parents=True)
    return folder
