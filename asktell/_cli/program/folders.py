"""The trials' folders, and which of them stay with ``keep = "best"``."""

import itertools
import shutil
from collections import defaultdict
from pathlib import Path

from ..._search.pareto import is_covered
from ..._shell.operations import Log, Result, Snapshot, runs_on_the_front


def new_folder(trials: Path, name: str) -> Path:
    """Each attempt gets its own, so that none reads what an earlier one left."""
    for attempt in itertools.count(1):
        folder = trials / (name if attempt == 1 else f"{name}.{attempt}")
        if not folder.exists():
            break
    folder.mkdir(parents=True)
    return folder


class BestFolders:
    """Those of the best design or of the front, and of runs whose design may still get there."""

    def __init__(self, trials: Path) -> None:
        self.kept: dict[int, Path] = {}  # by id, of attempts that worked
        self._trials = trials
        self._runs: dict[bytes, list[int]] = defaultdict(list)  # that were told, by their point
        self._seen = 0

    def adopt(self, snapshot: Snapshot, result: Result) -> None:
        """Those that an earlier call has kept for the same reasons."""
        log, tries = snapshot.prefix.log, defaultdict(list)
        for folder in self._trials.glob("[0-9]*"):
            tries[folder.name.partition(".")[0]].append(folder)
        for id_ in self._wanted([i for i in log.told if not log.has_failed(i)], snapshot, result):
            if folders := tries[f"{id_:06d}"]:
                self.kept[id_] = max(folders, key=lambda folder: (len(folder.name), folder.name))

    def prune(self, snapshot: Snapshot, result: Result) -> None:
        told = [i for i in list(self.kept) if snapshot.prefix.log.position[i] >= 0]
        for id_ in set(told) - self._wanted(told, snapshot, result):
            shutil.rmtree(self.kept.pop(id_), ignore_errors=True)

    def _wanted(self, ids: list[int], snapshot: Snapshot, result: Result) -> set[int]:
        log, config = snapshot.prefix.log, snapshot.config
        best = {*result._runs, *runs_on_the_front(snapshot)}
        if not config.has_several_runs:
            return best if log.outputs.n_objectives > 1 else {log.best.id}
        for id_ in log.told[self._seen :]:
            self._runs[log.rows[id_]].append(id_)
        self._seen = len(log.told)

        def may_win(id_: int) -> bool:
            runs = self._runs[log.rows[id_]]
            is_whole = len(set(map(log.case_of, runs))) == log.outputs.n_cases
            is_judged = is_whole and not (config.space.tolerances or config.options.noisy)
            return not (result.success or is_judged or any(_loses(log, i, result) for i in runs))

        return {*best, *filter(may_win, ids)}


def _loses(log: Log, id_: int, best: Result) -> bool:
    """Whether this one run shows that its design is worse, whatever its other runs give."""
    if log.has_failed(id_) or best.fun is None or best.violation is None:
        return log.has_failed(id_)
    outputs, (state, values, _) = log.outputs, log.evaluation(id_)
    violation, cost = outputs.rank(state, values)
    if outputs.combine == "mean" or (best.front is not None and (violation or best.violation)):
        return violation > best.violation
    if best.front is not None:
        return bool(is_covered(log.costs_of([id_]), best.front.fun * outputs.signs)[0])
    return (violation, cost) > (best.violation, outputs.sign * best.fun)
