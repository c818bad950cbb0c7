"""A local search over any space: quasi-Newton in the reals, whole steps in the rest."""

import numpy as np

from ..._problem.discrete import neighbours, reals_at, snapped
from ..._problem.space import Array, Space
from ..._search import Point, Search, Step, Task, best_of, better, evaluate_best
from ..._search.combinators import in_subspace
from ..._search.optima import EarlyStop, End, Status
from .quasi_newton import quasi_newton

_MAX_ALTERNATIONS = 30


def descent(
    task: Task, start: Array, may_stop: EarlyStop, phase: str, axes: Array | None = None
) -> Search[End]:
    """``axes`` may give the shape of the level sets in the real variables."""
    space = task.space
    reals = np.flatnonzero(reals_at(space, start)).tolist()
    if axes is not None and len(axes) != len(reals):
        axes = None
    if len(reals) == task.dim:
        return (yield from quasi_newton(task, start, may_stop, phase, axes))

    def refined(base: Array) -> Search[End]:
        def whole(genes: Array) -> Array:
            x = base.copy()
            x[reals] = genes
            return x

        def may_stop_in_reals(at: Point, slack: float) -> bool:
            return may_stop(Point(whole(at.x), at.value), slack)

        search = quasi_newton(task, base[reals], may_stop_in_reals, phase, axes)
        end = yield from in_subspace(search, base, reals)
        return end._replace(x=whole(end.x))

    best = yield from evaluate_best(snapped(space, start[None]), phase)
    end = End(*best, 0.0, Status.STALLED)
    for alternation in range(_MAX_ALTERNATIONS):
        if reals:
            end = yield from refined(best.x)
            best, axes = end.point, end.axes
        moved, varies = yield from compass(space, best, phase, wide=alternation == 0)
        if moved.value >= best.value:
            status = Status.CONVERGED if varies and end.axes is None else end.status
            return End(*best, end.slack, status, axes)
        gain, best = best.value - moved.value, moved
        if (in_use := np.flatnonzero(reals_at(space, best.x)).tolist()) != reals:
            reals, axes, end = in_use, None, End(*best, 0.0, Status.STALLED)
        elif reals and may_stop(best, gain):
            return End(*best, gain, Status.CUT_SHORT, axes)
    return End(*best, gain, Status.STALLED, axes)


def compass(space: Space, best: Point, phase: str, wide: bool) -> Search[tuple[Point, bool]]:
    """Try every other option of each choice, and a stride up and down each integer.

    Strides double where they gain and shrink where they do not. Also returns whether the value
    depends on these variables at all.
    """
    integers = np.flatnonzero((space.levels > 0) & ~space.unordered)
    strides = np.maximum(wide * space.levels // 8, 1)
    varies = False
    for _ in range(100 * space.dim):
        points, variable = neighbours(space, best.x, strides)
        if not len(points):
            break
        values = (yield Step(points, phase)).score
        varies |= bool((values != best.value).any())

        winners = np.flatnonzero(values < best.value)
        if not len(winners) and strides[integers].max(initial=1) == 1:
            break
        combined = best.x.copy()
        for winner in winners[np.argsort(-values[winners])]:
            combined[variable[winner]] = points[winner, variable[winner]]
        gained = np.isin(np.arange(space.dim), variable[winners])
        strides = np.where(
            gained, np.minimum(2 * strides, space.levels), np.maximum(strides // 4, 1)
        )
        best = better(best, best_of(points, values))
        if len(winners) > 1:
            combined = snapped(space, combined[None])[0] if space.conditions else combined
            best = better(best, (yield from evaluate_best(combined[None], phase)))
    return best, varies
