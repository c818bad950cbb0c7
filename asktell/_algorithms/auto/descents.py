"""The local searches of `auto` for exact outputs: sweeps, and descents on finite differences."""

import itertools
import math

from ..._problem.space import Array
from ..._search import Point, Search, Task, evaluate_best
from ..._search.linear_algebra import solve
from ..._search.optima import End, Status, never
from ..local.descent import descent
from ..local.model_search import suits_models
from ..local.sweep import sweep
from .neighbours import better_neighbour
from .searches import LocalSearches
from .separability import separable
from .starts import anywhere

_PATIENCE, _PATIENCE_PER_VARIABLE = 240, 36  # steps; even an ill-conditioned fit seldom needs more
_FORETOLD = 3  # the factor within which an optimum's quadratic must predict the value at a start


class Descents(LocalSearches):
    @property
    def wants_polish(self) -> bool:
        return self.optima.has_majority and self.optima.found[0].is_in_doubt

    def start(self) -> Search[None]:
        """A descent that is slow gives way to a population, and goes on at its next turn."""
        task, plan, steps = self.task, self.plan, itertools.count()
        if plan.may_sweep and self.evidence.is_exact:
            plan.may_sweep = yield from self._sweep()
            return
        if (x := plan.start) is None:
            plan.since, plan.phase = task.read_log().told, "new start"
            x = yield from self._new_start()
            plan.axes = yield from self._known_axes(x)
        limit = _PATIENCE + _PATIENCE_PER_VARIABLE * task.dim

        def may_stop(point: Point, slack: float) -> bool:
            return next(steps) >= limit or self.optima.is_redundant(point, slack)

        end = yield from descent(task, x, self._resumable(may_stop), plan.phase, plan.axes)
        if end.status is Status.CUT_SHORT and next(steps) > limit:
            plan.start, plan.axes, plan.rugged = end.x, end.storable.axes, True
        else:
            yield from self._vote(end)

    def follow_up(self, best: Point) -> Search[None]:
        yield from self.count((yield from descent(self.task, best.x, never, "polish")), votes=0)

    def polish(self) -> Search[None]:
        space, best = self.task.space, self.optima.found[0]
        self.plan.is_polishing = best.is_in_doubt
        if not best.is_in_doubt and best.end.status is not Status.CONVERGED:
            end = yield from descent(self.task, best.end.x, never, "polish", best.end.axes)
            yield from self.count(end, votes=0)
            self.plan.is_polishing = end.status is Status.STALLED
        is_mixed = space.levels.any() and not space.levels.all() and suits_models(space)
        if is_mixed and not self.plan.is_polishing:
            yield from better_neighbour(self.evidence)  # whose point is then followed up

    def _new_start(self) -> Search[Array]:
        def tuned(held: Task, x: Array) -> Search[End]:
            return descent(held, x, never, "new start")

        x = anywhere(self.task, by_magnitude=self.evidence.starts % 2 == 1)
        return (yield from self._with_an_option(self.task, x, tuned))

    def _known_axes(self, x: Array) -> Search[Array | None]:
        """Those of the best optimum, if its quadratic foretells the value at a start."""
        task, found = self.task, self.optima.found
        if task.n_constraints or task.space.levels.any() or not found:
            return None
        if (best := found[0].end).axes is None:
            return None
        rise = (yield from evaluate_best(x[None], "new start")).value - best.value
        z = solve(best.axes, x - best.x)
        return best.axes if rise / _FORETOLD < z @ z / 2 < rise * _FORETOLD else None

    def _sweep(self) -> Search[bool]:
        """From the best point or, after the first, from a random one. Is another worthwhile?"""
        task, evidence, base = self.task, self.evidence, self.plan.best
        if evidence.sweeps:
            base = yield from evaluate_best(anywhere(task)[None], "sweep")
        elif not (yield from separable(task)):
            return False
        if math.isinf(base.value):
            return False
        end = yield from sweep(task, base, subranges=max(6, 40 // task.dim))
        polished = yield from descent(task, end.x, self.optima.is_redundant, "polish")
        if end.status is Status.STALLED:
            yield from self.count(polished, votes=0)
            return False
        yield from self.count(polished._replace(status=Status.CONVERGED), votes=2)
        evidence.sweeps += 1
        return self.optima.unanimous and evidence.sweeps < max(2, self.effort.votes // 2)
