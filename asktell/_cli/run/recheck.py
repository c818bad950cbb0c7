"""Runs points outside the search, to see whether the program works, and as it did before."""

from collections.abc import Callable
from contextlib import closing, suppress
from itertools import count, islice
from pathlib import Path

import numpy as np

from ..._running.children import Children
from ..._running.objective import Attempt, describe, is_tried_again
from ..._shell.operations import (
    SAME_DIGITS,
    Evaluation,
    Log,
    Snapshot,
    designs_in,
    difference,
    finite,
    leaders,
    snapshot_of,
)
from ..._shell.optimizer import Optimizer
from ..._study.opening import study_of
from ..files.text import say
from ..problem_file.program_table import first_point
from ..program.folders import new_folder
from ..program.point import Point
from ..program.program import Program
from ..program.version import Version

_NOISY_RUNS = 5  # at most; their scatter shows the noise


def tried(retries: int, trials: Path, evaluate: Callable[[Children, Path], Attempt]) -> Attempt:
    """Each try has a folder of its own."""
    for tries in count(1):
        with closing(Children()) as children:
            attempt = evaluate(children, new_folder(trials, "check"))
        if not (attempt.error and is_tried_again(attempt.error, tries, retries)):
            break
    return attempt


def witnesses(snapshot: Snapshot, program: Program) -> list[int]:
    """The best point of each case, and the one farthest from the best, since an edit may spare
    a case or an optimum. Of a front, its ends and its best-balanced point are added.
    """
    log, space = snapshot.prefix.log, snapshot.config.space

    def is_run(id_: int) -> bool:
        return program.derived.verdict(Point.in_log(log, id_)) is None

    def rank(id_: int) -> tuple[float, float, int]:
        return *log.outputs.rank(*log.evaluation(id_)[:2]), id_

    valid = np.array([i for i in log.told if not log.lacks_value(i)], int)
    of_case: dict[int, int] = {}
    for id_ in sorted({*valid.tolist(), log.best.id} - {-1}, key=rank):
        if log.case_of(id_) not in of_case and is_run(id_):
            of_case[log.case_of(id_)] = id_
    best = list(of_case.values())
    if not best or snapshot.config.options.noisy:  # noise takes several runs at each point
        return best
    distances = np.linalg.norm(space.encode(log.x(valid)) - space.encode(log.x(best[:1])), axis=1)
    farthest = valid[np.argsort(-distances, kind="stable")[: np.count_nonzero(distances)]]
    if log.outputs.n_objectives > 1:
        best += filter(is_run, leaders(designs_in(log), noisy=False))
    return list(dict.fromkeys([*best, *islice(filter(is_run, farthest.tolist()), 1)]))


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

    def run(point: Point) -> Attempt:
        return tried(
            version.program.retries,
            trials,
            lambda children, folder: version.evaluate(children, None, point, folder),
        )

    log, config = snapshot.prefix.log, snapshot.config
    point, samples = Point.in_log(log, id_), []
    is_best = id_ == log.best.id and not config.has_several_runs and not log.outputs.goals[1:]
    place = "the best point" if is_best else f"trial {id_}"
    place += f" in {config.cases.title(point.case)}" if config.cases else ""
    for _ in range(_NOISY_RUNS if config.options.noisy else 1):
        if (attempt := run(point)).error:
            if id_ == log.best.id:
                _require_working(attempt, run(Point(first_point(config), point.case)))
            return f"it now fails at {place}"
        then, now = (
            len(log.outputs.residuals_of(e)) for e in (log.evaluation(id_), attempt.returned)
        )
        if then and now and then != now:
            return f"it gave {then} residuals, and now gives {now}"
        samples.append(attempt.returned)
        found = difference(log, id_, samples, snapshot.progress.findings.noise, place)
        if found is None:
            break
    if not (found or config.options.noisy):
        found = _other_entries(log, id_, attempt.returned, place)
    return found or attempt.returned


def _other_entries(log: Log, id_: int, now: Evaluation, place: str) -> str | None:
    """An array that has a role may differ in others than its worst."""
    old, new = log.evaluation(id_).recorded or {}, now.recorded or {}
    for name in filter(old.__contains__, log.outputs.names):
        a, b = (finite(each.get(name, [])).ravel() for each in (old, new))
        if len(a) != len(b) or not np.allclose(b, a, SAME_DIGITS, SAME_DIGITS * np.median(abs(a))):
            return f"the entries of {name} at {place} are no longer the same"
    return None


def _unlike(log: Log, id_: int, now: Evaluation) -> list[str]:
    """A recorded output may be a time, so one that differs does not halt the study."""
    old, new = log.evaluation(id_).recorded or {}, now.recorded or {}

    def is_unchanged(name: str) -> bool:
        with suppress(KeyError, TypeError, ValueError):
            return bool(np.allclose(new[name], old[name], SAME_DIGITS, 0, True))
        return id_ != log.best.id and name not in old  # it may have been added since

    names = (name for name in log.recorded_names() if name not in log.outputs.names)
    return [name for name in names if not is_unchanged(name)]


def _require_working(at_the_best: Attempt, elsewhere: Attempt) -> None:
    """A program that fails everywhere is broken, which says nothing of its outputs."""
    assert at_the_best.error is not None
    if elsewhere.error:
        raise ValueError(
            "The program has changed, and now fails at the best point and at the first one. Mend "
            f'it, or name another study with study = "new.db". {describe(at_the_best.error)}'
        )
