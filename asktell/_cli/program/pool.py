"""Runs trials side by side, each in a folder of its own."""

import itertools
import shutil
from collections.abc import Callable
from pathlib import Path

from ..._running.objective import Attempt
from ..._running.pools import LocalPool
from ..._shell.operations import snapshot_of
from ..._shell.optimizer import Optimizer
from ..._shell.trial import Batch
from .digests import Edited, Watch
from .program import Program


class ProgramPool(LocalPool):
    def __init__(self, program: Program, trials: Path, workers: int, watch: Watch) -> None:
        super().__init__(workers)
        self._program, self._trials, self._watch = program, trials, watch
        self._kept: dict[int, Path] = {}  # the folders of attempts that worked, until removed

    def tidier(self, optimizer: Optimizer) -> Callable[[object], None]:
        """A callback that removes the folders of told trials that worked, and are not the best."""
        best = snapshot_of(optimizer).prefix.log.best.id
        tries = [*self._trials.glob(f"{best:06d}"), *self._trials.glob(f"{best:06d}.*")]
        if tries:
            self._kept[best] = max(tries, key=lambda folder: (len(folder.name), folder.name))

        def tidy(result: object) -> None:
            log = snapshot_of(optimizer).prefix.log
            for id_ in list(self._kept):
                if log.position[id_] >= 0 and id_ != log.best.id:
                    shutil.rmtree(self._kept.pop(id_), ignore_errors=True)

        return tidy

    def _run(self, batch: Batch) -> Attempt:
        if self._watch.touched():
            raise Edited
        trial = batch[0]
        folder = new_folder(self._trials, f"{trial.id:06d}")
        command = self._program.prepare(trial.id, trial.x, folder)
        attempt = self._program.run(self._children, command, folder)
        if not (attempt.error or self._program.keeps_all):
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
