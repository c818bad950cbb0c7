"""BFGS with finite differences in the unit cube, and under constraints its SQP form.

The inverse Hessian is kept as ``axes @ axes.T``, and differences are taken along those axes, after
Coope, "A Conjugate Direction Implementation of the BFGS Algorithm with Automatic Scaling". The
constraints' weights follow Powell, "A Fast Algorithm for Nonlinearly Constrained Optimization
Calculations".
"""

import math
from functools import partial

import numpy as np

from ..._problem.space import Array
from ..._search import Point, Search, Step, Task, best_of, better
from ..._search.combinators import Paused
from ..._search.linear_algebra import solve
from ..._search.optima import EarlyStop, End, Status
from ..._search.outcomes import Outcomes
from ..._search.precision import negligible
from .differences import Slopes, differences, probe_points, roughness
from .line_search import line_search, parallel_line_search
from .quadratic_program import newton_step

_FIRST_PROBE = 1e-7
_FIRST_MOVE = 0.1  # in each variable, as a share of its range
_NARROW, _WIDE = 1e-5, 0.03  # later probes, as a share of the last move
_COARSEST = 3e-5  # rounding, relative to the value; anything coarser is a step in the function
_STEPS, _STEPS_PER_VARIABLE = 500, 50  # far more than BFGS needs where it works at all
_CAUTION = 100  # a promised gain may be this many times too small, in a curved valley
_NO_MOVE = 1e-13  # of a range
_POOR = 1e-4  # of the promised gain, as in Armijo's rule
_NEARLY = 1e3  # times the least gain that counts; a promise below it is the gradient's own error
_VISIBLE = 16  # resolutions, so that a probe's difference has a digit or so
_WIDENING = 500  # of probes that show nothing; two of these take the first probe to 2.5%
_MAX_FAILURES = 2
_CORRECTIONS = 3
_RETREATS = 5
_RETREAT = 0.4  # the factor on the axes in each
_HOPE = 2.0  # a step within this factor of the model's makes the next one worth a bet

_Probed = tuple[float, Outcomes]  # the probes' length, and their outcomes


def quasi_newton(
    task: Task, start: Array, may_stop: EarlyStop, phase: str, axes: Array | None = None
) -> Search[End]:
    """Descend from a point, until no step gains or ``may_stop`` says so.

    ``axes`` may give the shape of the level sets, where an earlier search has learnt it.
    """
    best, descent = Point(start, math.inf), _Descent(task, start, axes, phase)
    run = Paused(descent.run(may_stop))
    while run.step is not None and np.isfinite(run.step.points).all():  # a wild model overflows
        outcomes = yield run.step
        best = better(best, best_of(run.step.points, outcomes.score))
        run.send(outcomes)
    if run.step is not None or not descent.gains or not np.isfinite(descent.axes).all():
        return End(*best, 0.0, Status.STALLED)
    if run.result is Status.CUT_SHORT and task.n_constraints:
        best = descent.point  # the best feasible point may lie far back on its way
    slack = descent.promise if run.result is Status.CONVERGED else descent.slack
    return End(*best, slack, run.result, descent.axes)


class _Descent:
    outcome: Outcomes  # at x
    slopes: Slopes

    def __init__(self, task: Task, x: Array, axes: Array | None, phase: str) -> None:
        self.task, self.phase = task, phase
        self.x = x
        self.axes = np.eye(len(x)) if axes is None else axes / np.abs(axes).max()
        self.weights = np.zeros(task.n_constraints)
        self.promise = 0.0  # the merit's slope along the step, negated
        self.gains: list[float] = []
        self.probed: _Probed | None = None  # at x
        self.hopeful = False  # whether the last step was about as long as the model's
        self.noise = 0.0  # relative to the value
        self.idle = 0.0  # the share of the axes that the function does not depend on

    @property
    def point(self) -> Point:
        return Point(self.x, self._merit(self.outcome))

    @property
    def slack(self) -> float:
        return max(sum(self.gains[-3:]), self.promise)

    def run(self, may_stop: EarlyStop) -> Search[Status]:
        if not (yield from self._begin()):
            return Status.STALLED
        failures = 0
        for _ in range(_STEPS + _STEPS_PER_VARIABLE * len(self.x)):
            x, jacobian = self.x, self.slopes.jacobian
            if not np.isfinite(self.axes).all() or (step := self._step()) is None:
                return Status.STALLED
            move, multipliers = step
            floor = max(self._resolution, self.task.tol / _CAUTION)
            settled = self.promise <= floor or np.abs(move).max() < _NO_MOVE
            before = self._merit(self.outcome)
            if multipliers.any():
                yield from self._follow_boundary(move, settled)
            elif not settled:
                yield from self._search_line(move)
            self.gains.append(gain := float(before - self._merit(self.outcome)))
            if settled and (self.slopes.bends is not None or not move.any()):
                return Status.CONVERGED
            if may_stop(self.point, self.slack):
                return Status.CUT_SHORT

            # A step that falls far short of its promise has had a poor gradient.
            failed = gain <= floor or (gain < _POOR * self.promise and len(self.gains) > 1)
            failures = failures + 1 if failed else 0
            if failures > _MAX_FAILURES:
                return Status.CONVERGED if self.promise < _NEARLY * floor else Status.STALLED
            probe = self._probe(_WIDE**2 * self.promise if failed else _NARROW**2 * gain)
            probe = yield from self._differentiate(probe, central=failed)
            lagrange = np.append(1, multipliers)
            if self.slopes.bends is not None:
                self.axes = _rescaled(self.slopes, lagrange, probe, self._resolution)
            if not failed:
                self.axes = bfgs(
                    self.axes, self.x - x, (self.slopes.jacobian - jacobian) @ lagrange
                )
        return Status.STALLED

    def _begin(self) -> Search[bool]:
        """Take the first gradient, and scale the first move. Returns whether there is a slope."""
        if self.task.workers == 1:
            outcomes = yield from self._evaluate(self.x[None])
        else:
            outcomes, self.probed = yield from self._bet(self.x[None], self.x, _FIRST_PROBE)
        self.outcome = outcomes[0]
        if math.isinf(self.outcome.cost):
            return False
        yield from self._differentiate(_FIRST_PROBE, central=False)
        move = self.axes @ (self.axes.T @ self.slopes.gradient)
        if not move.any():
            return bool((self.outcome.constraints > 0).any())
        move_size = np.abs(move).max() * np.linalg.norm(move / np.abs(move).max())
        self.axes = self.axes * np.sqrt(_FIRST_MOVE * math.sqrt(len(move)) / move_size)
        return True

    def _evaluate(self, points: Array) -> Search[Outcomes]:
        return (yield Step(points, self.phase))

    def _bet(self, points: Array, x: Array, probe: float) -> Search[tuple[Outcomes, _Probed]]:
        """Evaluate points, and with them the probes around x, in the hope of moving there."""
        outcomes = yield from self._evaluate(np.vstack([points, probe_points(x, self.axes, probe)]))
        return outcomes[: len(points)], (probe, outcomes[len(points) :])

    def _differentiate(self, probe: float, central: bool) -> Search[float]:
        """Values may come rounded, so widen the probes while that makes more of them tell."""
        measure = partial(differences, self.x, self.outcome, self.axes)
        probe, probed = self.probed if self.probed and not central else (probe, None)
        self.slopes, self.probed = (yield from measure(probe, central, self.phase, probed)), None
        for _ in range(2):
            if self.slopes.flat <= self.idle:
                break
            wider = yield from measure(_WIDENING * probe, central, self.phase)
            if wider.flat >= self.slopes.flat < 1:
                self.idle = self.slopes.flat
                break
            self.slopes, probe = wider, _WIDENING * probe
            if wider.flat < 1:
                yield from self._measure_noise()
        return probe

    def _measure_noise(self) -> Search[None]:
        noise = yield from roughness(self.x, self.outcome.cost, self.slopes, self.phase)
        if noise < _COARSEST * abs(self.outcome.cost):
            self.noise = max(self.noise, noise / abs(self.outcome.cost))

    def _probe(self, change: float) -> float:
        """The probe along which the model bends by about this much, or by what can be seen."""
        return math.sqrt(max(change, _VISIBLE * self._resolution))

    @property
    def _resolution(self) -> float:
        """The least change in value that means anything."""
        return negligible(self.outcome.cost, self.noise * abs(self.outcome.cost))

    def _merit(self, outcome: Outcomes) -> float:
        if not len(self.weights) or math.isinf(outcome.cost):
            return float(outcome.cost)
        return float(outcome.cost + np.maximum(outcome.constraints, 0) @ self.weights)

    def _step(self) -> tuple[Array, Array] | None:
        """The model's step. Where no step can meet the constraints, one that goes part way."""
        jacobian, excess = self.slopes.jacobian, np.maximum(self.outcome.constraints, 0)
        rises = self.slopes.normals
        reach = self.x @ np.maximum(rises, 0) - (1 - self.x) @ np.minimum(rises, 0)
        for share in (1, 0.5, 0.1, 0.01) if excess.any() else (1,):
            relief = share * np.minimum(excess, reach)
            constraints = np.minimum(self.outcome.constraints, 0) + relief
            if (step := newton_step(self.x, self.axes, jacobian, constraints)) is not None:
                move, multipliers = step
                self.weights = np.maximum(2 * multipliers, self.weights / 2 + multipliers)
                self.promise = max(0.0, float(relief @ self.weights - self.slopes.gradient @ move))
                return step
        return None

    def _search_line(self, move: Array, limit: float | None = None) -> Search[None]:
        x, workers = self.x, self.task.workers
        seen: dict[float, Outcomes] = {}
        probed: dict[float, _Probed] = {}

        def along(steps: Array, bet: float | None = None) -> Search[Array]:
            points = np.clip(x + steps[:, None] * move, 0, 1)
            if bet is None:
                outcomes = yield from self._evaluate(points)
            else:
                probe = self._probe(_NARROW**2 * self.promise * bet)
                outcomes, probed[bet] = yield from self._bet(points, points[steps == bet][0], probe)
            each = [outcomes[i] for i in range(len(steps))]
            seen.update(zip(steps.tolist(), each, strict=True))
            return np.array(list(map(self._merit, each)))

        def company(betting: bool) -> int:
            return 1 + (-1 - len(x)) % workers if betting else workers

        if limit is None:  # until the box holds every variable, or a constraint comes up
            limit = (np.where(move > 0, 1 - x, x) / np.abs(move))[move != 0].max()
            rise = move @ self.slopes.normals
            limit = max(1, (-self.outcome.constraints / rise)[rise > 0].min(initial=limit))
        line = (along, self._merit(self.outcome), -self.promise, float(limit))
        if workers == 1:
            t = yield from line_search(*line)
        else:
            t = yield from parallel_line_search(*line, company, self.hopeful)
        self.hopeful = 1 / _HOPE < t < _HOPE
        if t:
            self.x, self.outcome, self.probed = np.clip(x + t * move, 0, 1), seen[t], probed.get(t)

    def _follow_boundary(self, move: Array, settled: bool) -> Search[None]:
        """A straight line would leave a curved boundary, so it is the model that backs off."""
        axes, whole_move = self.axes, move
        for retreats in range(1 + _RETREATS):
            x, outcome = yield from self._corrected(move, axes)
            if self._merit(outcome) < self._merit(self.outcome):
                self.x, self.outcome = x, outcome
                self.axes = self.axes * _RETREAT ** (retreats / 2)
                return
            if settled:
                return
            axes = _RETREAT * axes
            step = newton_step(self.x, axes, self.slopes.jacobian, self.outcome.constraints)
            if step is None or np.abs(step[0]).max() > 0.9 * np.abs(move).max():
                break
            move = step[0]
        yield from self._search_line(whole_move, limit=1)

    def _corrected(self, move: Array, axes: Array) -> Search[tuple[Array, Outcomes]]:
        """Take a step, and pull it back inside where the constraints curve away."""
        jacobian, tried = self.slopes.jacobian, []
        margin = 1e-15 * np.abs(self.slopes.normals).sum(axis=0)
        violation = math.inf
        for _ in range(1 + _CORRECTIONS):
            x = np.clip(self.x + move, 0, 1)
            outcome = (yield from self._evaluate(x[None]))[0]
            tried.append((x, outcome))
            excess = np.maximum(outcome.constraints, 0)
            if not 0 < excess.sum() < violation:
                break
            violation, margin = excess.sum(), 2 * margin
            aim = outcome.constraints + 0.1 * excess + margin - move @ self.slopes.normals
            if (step := newton_step(self.x, axes, jacobian, aim)) is None:
                break
            move = step[0]
        return min(tried, key=lambda each: self._merit(each[1]))


def _rescaled(slopes: Slopes, lagrange: Array, probe: float, resolution: float) -> Array:
    """The probes as axes, each scaled to the curvature along it."""
    assert slopes.bends is not None
    bends = np.abs(slopes.bends @ lagrange)
    bends = np.where(np.isfinite(bends), bends, probe**2)
    return slopes.probes.T / np.sqrt(np.maximum(bends, max(resolution, 1e-8 * probe**2)))


def bfgs(axes: Array, s: Array, y: Array) -> Array:
    """The update for a move s that changed the gradient by y, in product form.

    BFGS is slow to mend an inverse Hessian that is too small, so all of it grows first where the
    move shows that: Al-Baali, "Numerical Experience with a Class of Self-Scaling Quasi-Newton
    Algorithms".
    """
    z, curvature = solve(axes, s), s @ y
    if not curvature > 1e-6 * (z @ z):
        return 2 * axes
    growth = math.sqrt(min(max(float(z @ z / curvature), 1), 4))
    axes, z = axes * growth, z / growth
    return axes + np.outer(s, z / np.sqrt(curvature) / np.linalg.norm(z) - y @ axes / curvature)
