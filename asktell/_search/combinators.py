"""Searches made from other searches."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, Generic, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._problem.space import Array
from .outcomes import Outcomes
from .protocol import OnlyRepeats, Search, Step, Task

T = TypeVar("T")
U = TypeVar("U")


class Paused(Generic[T]):
    """A search that is advanced by hand. ``step`` is None once it has its ``result``."""

    step: Step | None
    result: T

    def __init__(self, search: Search[T]) -> None:
        self._search = search
        self.send(None)  # type: ignore[arg-type]

    def send(self, outcomes: Outcomes) -> None:
        try:
            self.step = self._search.send(outcomes)
        except StopIteration as end:
            self.step, self.result = None, end.value


def watched(search: Search[T], watch: Callable[[Array, Outcomes], U | None]) -> Search[T | U]:
    """Show each step's points and outcomes to ``watch``, and end early with what it returns."""
    paused = Paused(search)
    while paused.step is not None:
        outcomes = yield paused.step
        if (verdict := watch(paused.step.points, outcomes)) is not None:
            return verdict
        paused.send(outcomes)
    return paused.result


def until_new(task: Task, turn: Search[None]) -> Search[None]:
    """A run that cannot stop draws points after a turn of repeats, which soon ends a finite one."""
    if task.auto_stop or task.space.size == np.inf:
        return (yield from turn)
    told = task.read_runs().told
    yield from turn
    while task.read_runs().told == told:
        yield Step(task.rng.random((1, task.dim)), "sampling")


def translated(search: Search[T], points: Callable[[Array], Array]) -> Search[T]:
    """Change a search's points on their way out."""
    paused = Paused(search)
    while paused.step is not None:
        paused.send((yield Step(points(paused.step.points), paused.step.phase)))
    return paused.result


def in_subspace(search: Search[T], base: Array, active: NDArray[Any] | list[int]) -> Search[T]:
    """Run a search over the active variables, with the others held at ``base``."""

    def embed(genes: Array) -> Array:
        points = np.tile(base, (len(genes), 1))
        points[:, active] = genes
        return points

    return translated(search, points=embed)


def lockstep(searches: Iterable[Search[T]]) -> Search[list[T]]:
    """Run searches side by side, with their steps merged into one."""
    everyone = [Paused(search) for search in searches]
    while running := [(each, each.step) for each in everyone if each.step is not None]:
        steps = [step for _, step in running]
        outcomes = yield Step(np.concatenate([step.points for step in steps]), steps[0].phase)
        start = 0
        for each, step in running:
            each.send(outcomes[start : start + len(step.points)])
            start += len(step.points)
    return [each.result for each in everyone]


def restarted(task: Task, start: Callable[[Task], Search[object]]) -> Search[NoReturn]:
    """Start a search again whenever it ends, or has only repeats left to propose.

    Only the first one is given the task's starts. `OnlyRepeats` is passed on once a search has
    run dry without a single new point.
    """
    dry_at = None
    while True:
        try:
            yield from start(task)
        except OnlyRepeats as dry:
            if dry.args == dry_at:
                raise
            dry_at = dry.args
        task = replace(task, starts=task.starts[:0])
