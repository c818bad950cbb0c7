"""Runs points outside the search, to see whether the program works, and as it did before."""

from collections.abc import Callable
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path

import numpy as np

from ..._problem.space import Array
from ..._running.children import Children
from ..._running.objective import Attempt, describe
from ..._shell.operations import SAME_DIGITS, Evaluation, Log, Snapshot, difference, snapshot_of
from ..._shell.optimizer import Optimizer
from ..._study.opening import study_of
from ..files.text import say
from ..problem_file.program_table import first_point
from ..program.pool import new_folder
from ..program.program import Program
from ..program.version import Version

_NOISY_RUNS = 5  # at most; their scatter shows the noise


def tried(retries: int, trials: Path, evaluate: Callable[[Children, Path], Attempt]) -> Attempt:
    """Each try has a folder of its own."""
    for _ in range(1 + retries):
        with closing(Children()) as children:
            attempt = evaluate(children, new_folder(trials, "check"))
        if not attempt.error:
            break
    return attempt


def witnesses(snapshot: Snapshot, program: Program) -> list[int]:
    """The best point, and the one farthest from it, since an edit may spare an optimum."""
    log, space = snapshot.prefix.log, snapshot.config.space

    def is_run(id_: int) -> bool:
        return program.derived.verdict(log.x([id_])[0]) is None

    valid = np.array([i for i in log.told if not log.lacks_value(i)], int)
    best = next(filter(is_run, [log.best.id, *valid.tolist()] if log.best.id >= 0 else []), None)
    if best is None or snapshot.config.options.noisy:  # noise takes several runs at each point
        return [] if best is None else [best]
    distances = np.linalg.norm(space.encode(log.x(valid)) - space.encode(log.x([best])), axis=1)
    farthest = valid[np.argsort(-distances, kind="stable")[: np.count_nonzero(distances)]]
    return [best, *islice(filter(is_run, farthest.tolist()), 1)]


def discrepancy(optimizer: Optimizer, version: Version, trials: Path) -> str | None:
    """Run known points again, and say how their outputs differ from the study's, if they do."""
    snapshot = snapshot_of(optimizer)
    log, repeats = snapshot.prefix.log, {}
    for id_ in witnesses(snapshot, version.program):
        if isinstance(found := _repeated(snapshot, version, trials, id_), str):
            return found
        repeats[id_] = found
    changed = {name for id_, now in repeats.items() for name in _unlike(log, id_, now)}
    if (study := study_of(optimizer)) and (names := sorted(changed)):
        say(f"{', '.join(names)} may have changed, so a revision will not use the values so far.")
        study.outdate(names)
    return None


def _repeated(snapshot: Snapshot, version: Version, trials: Path, id_: int) -> Evaluation | str:
    """The new evaluation if it agrees with the old one, and otherwise how they differ."""

    def run(x: Array) -> Attempt:
        return tried(
            version.program.retries,
            trials,
            lambda children, folder: version.evaluate(children, None, x, folder),
        )

    log, config = snapshot.prefix.log, snapshot.config
    place, samples = "the best point" if id_ == log.best.id else f"trial {id_}", []
    for _ in range(_NOISY_RUNS if config.options.noisy else 1):
        if (attempt := run(log.x([id_])[0])).error:
            if id_ == log.best.id:
                _require_working(attempt, run(first_point(config)))
            return f"it now fails at {place}"
        given = len(log.outputs.residuals_of(attempt.returned))
        if log.n_residuals and given and given != log.n_residuals:
            return f"it gave {log.n_residuals} residuals, and now gives {given}"
        samples.append(attempt.returned)
        found = difference(log, id_, samples, snapshot.progress.findings.noise, place)
        if found is None:
            break
    return found or attempt.returned


def _unlike(log: Log, id_: int, now: Evaluation) -> list[str]:
    """A recorded output may be a time, so one that differs does not halt the study."""
    old, new = log.evaluation(id_).recorded or {}, now.recorded or {}

    def is_unchanged(name: str) -> bool:
        with suppress(KeyError, TypeError, ValueError):
            return bool(np.allclose(new[name], old[name], SAME_DIGITS, 0, True))
        return id_ != log.best.id and name not in old  # it may have been added since

    return [name for name in log.recorded_names() if not is_unchanged(name)]


def _require_working(at_the_best: Attempt, elsewhere: Attempt) -> None:
    """A program that fails everywhere is broken, which says nothing of its outputs."""
    assert at_the_best.error is not None
    if elsewhere.error:
        raise ValueError(
            "The program has changed, and now fails at the best point and at the first one. Mend "
            f'it, or name another study with study = "new.db". {describe(at_the_best.error)}'
        )
