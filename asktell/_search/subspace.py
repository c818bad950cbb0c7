"""A search in some of the variables, while choices are held and unused variables rest."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._problem.discrete import are_equal, in_use_at, snapped
from .._problem.space import Array
from .combinators import in_subspace
from .optima import EarlyStop, End, Status
from .protocol import Choose, LogView, Offer, Point, Search, Step, Task, evaluate_best


class Subspace:
    """What is left to vary at a point. If nothing is held, that is the whole task."""

    def __init__(self, task: Task, x: Array, is_held: NDArray[np.bool_] | None = None) -> None:
        """By default it holds the choices that decide which variables are in use: a *branch*."""
        self._whole_task, space = task, task.space
        self._is_held = space.is_switch if is_held is None else is_held
        self._base = snapped(space, x[None])[0] if space.conditions else x
        self._is_free = in_use_at(space, x) & ~self._is_held
        self.dim, self.start = int(self._is_free.sum()), self._base[self._is_free]

    @property
    def task(self) -> Task:
        """Its log has only the points that share the held options. It needs a variable."""
        task = self._whole_task
        if self._is_free.all():
            return task
        return replace(
            task,
            space=task.space.without(~self._is_free),
            starts=task.starts[self._holds(task.starts)][:, self._is_free],
            read_log=lambda: self.seen(task.read_log()),
            offer=_PassedOn(task.offer, self) if task.space.conditions else Offer(),
        )

    def seen(self, log: LogView) -> LogView:
        if self._is_free.all():
            return log
        log, pending = log.only(self._holds(log.x)), log.pending[self._holds(log.pending)]
        return log._replace(x=log.x[:, self._is_free], pending=pending[:, self._is_free])

    def whole(self, x: Array) -> Array:
        """One of its points, or several, in the whole cube."""
        points = np.tile(self._base, (*x.shape[:-1], 1))
        points[..., self._is_free] = x
        return points

    def axis_of(self, axis: int) -> int | None:
        """Its own for one of the whole cube, if it has that."""
        return int(self._is_free[:axis].sum()) if self._is_free[axis] else None

    def early_stop(self, may_stop: EarlyStop) -> EarlyStop:
        return lambda point, slack: may_stop(Point(self.whole(point.x), point.value), slack)

    def run(self, search: Callable[[Task, Array], Search[End]], phase: str) -> Search[End]:
        """The search is given the task and the start. Without variables, the start is the end."""
        if self._is_free.all():
            return (yield from search(self._whole_task, self.start))
        if not self.dim:
            best = yield from evaluate_best(self._base[None], phase)
            return End(*best, 0.0, Status.CONVERGED if best.value < np.inf else Status.STALLED)
        end = yield from in_subspace(search(self.task, self.start), self._base, self._is_free)
        return end._replace(x=self.whole(end.x))

    def _holds(self, points: Array) -> NDArray[np.bool_]:
        is_equal = are_equal(self._whole_task.space, points, self._base)
        return np.asarray(is_equal[:, self._is_held].all(axis=1))


class _PassedOn(Offer):
    """Makes a subspace's offers those of the whole task."""

    def __init__(self, offer: Offer, subspace: Subspace) -> None:
        self._offer, self._subspace = offer, subspace

    @contextmanager
    def standing(self, choose: Choose) -> Iterator[None]:
        def in_the_whole(log: LogView) -> Step | None:
            step = choose(self._subspace.seen(log))
            return step and Step(self._subspace.whole(step.points), step.phase)

        with self._offer.standing(in_the_whole):
            yield
