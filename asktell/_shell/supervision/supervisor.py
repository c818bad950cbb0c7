"""The duties that every method has, wrapped around its search."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._checks import Checked
from ..._problem.space import LISTABLE, Array, Space
from ..._search import OnlyRepeats, Reason, Search, Step, Stop, Task
from ..._search.combinators import restarted, watched
from ..._search.outcomes import Outcomes
from ..._search.profiles import profile
from ..._search.sensitivity import survey
from ..record.config import Method
from .open_sides import look_beyond
from .reevaluation import audited
from .walls import walled

_FAILURES_AT_START = 30  # after which a search is taken to have started in a failing region
_FOOTHOLD_SAMPLES = 150  # these find a valid 2% of the box 19 times in 20
_SMALL_SPACE = 100  # runs; a space this small is always finished


def supervised(
    task: Task, method: Method, settings: Checked, absolute_sigma: bool = False
) -> Search[Stop]:
    """The search that the shell runs for a method."""

    def start(task: Task) -> Search[Stop]:
        search = method.search(task, settings)
        return walled(task, search) if task.space.has_walls else search

    if task.dim == 0:
        yield Step(np.empty((1, 0)), "start")
        return Stop(Reason.EXHAUSTED, "Every variable is pinned, so there is one point.")
    if task.noisy and task.n_objectives == 1:
        stop = yield from audited(task, _to_the_end(task, start), method.sets_checkpoints)
    else:
        stop = yield from _to_the_end(task, start)
    if task.residuals and stop.reason is not Reason.NO_VALID_VALUE:
        estimate = task.findings.estimate
        yield from survey(task, np.array(estimate[0]) if estimate else task.read_log().best.x)
        yield from profile(task, task.read_log().best.x, absolute_sigma)
    if task.space.box and stop.reason is not Reason.NO_VALID_VALUE:
        yield from look_beyond(task)
    return stop


def _to_the_end(task: Task, start: Callable[[Task], Search[Stop]]) -> Search[Stop]:
    stop = yield from _from_a_foothold(task, start)
    if stop.reason is Reason.NO_VALID_VALUE:
        return stop
    is_small = task.space.size * task.n_cases <= (_SMALL_SPACE if task.auto_stop else LISTABLE)
    if is_small and not (task.noisy or task.space.tolerances):
        return (yield from _every_point(task))
    if task.auto_stop:
        return stop
    return (yield from _until_dry(restarted(replace(task, starts=task.starts[:0]), start)))


_DRY = Stop(Reason.STAGNATED, "The search proposes only points that it has evaluated.")


def _until_dry(search: Search[Stop]) -> Search[Stop]:
    try:
        return (yield from search)
    except OnlyRepeats:
        return _DRY


def _from_a_foothold(task: Task, start: Callable[[Task], Search[Stop]]) -> Search[Stop]:
    """Run a search. If it meets only failures, look for a valid point and start it there."""
    failures, valid = 0, bool(task.findings.under_way or task.findings.tally.get("optima"))

    def lost(points: Array, outcomes: Outcomes) -> Stop | None:
        nonlocal failures, valid
        if not valid:
            valid = bool(np.isfinite(outcomes.score).any())
            failures += len(points)
        return None if valid or failures < _FAILURES_AT_START else _NO_VALUE

    stop = yield from _until_dry(watched(start(task), lost))
    if valid:
        return stop
    size = max(10, task.workers)
    for _ in range(0, _FOOTHOLD_SAMPLES, size):
        points = task.rng.random((size, task.dim))
        works = np.isfinite((yield Step(points, "foothold")).score)
        if works.any():
            return (yield from _until_dry(start(replace(task, starts=points[works]))))
    if task.space.box:
        return _NO_VALUE._replace(message=f"{_NO_VALUE.message} {_AROUND_X0}")
    return _NO_VALUE


_NO_VALUE = Stop(
    Reason.NO_VALID_VALUE,
    f"Every point of the search failed, and so did {_FOOTHOLD_SAMPLES} more from all over the box.",
)
_AROUND_X0 = "Where bounds are open, that box lies around x0."


def exhausted(space: Space) -> Stop:
    return Stop(Reason.EXHAUSTED, f"Evaluated every point of the space, {space.size} in all.")


def _every_point(task: Task) -> Search[Stop]:
    space = task.space
    yield Step(task.rng.permutation(space.every_point()), "remaining points")
    return exhausted(space)
