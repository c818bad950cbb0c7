"""Under noise: a quadratic that averages all the points near the optimum, and names its place.

It is the method of Box and Wilson, "On the Experimental Attainment of Optimum Conditions". Points
lie on an ellipsoid on which the value has risen clearly above the noise. There they tell most about
the optimum's place, while points at the optimum tell nothing.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._problem.discrete import neighbours, snapped
from ..._problem.space import Array, Space
from ..._search import Search, Step, Task
from ..._search.linear_algebra import solve
from ..._search.optima import End, Status
from ..._search.posterior import Posterior, posteriors
from ..._search.subspace import Subspace
from .quadratic_program import newton_step

_WIDEST = 12  # variables; a full quadratic has half their square in coefficients
_FIRST_AXIS, _LONGEST_AXIS = 0.12, 0.17  # of a range
_LEAST_STEPS = 1.5  # from the centre to the ellipsoid, since rounding would flatten a thinner one
_LACK_OF_FIT = 1.5  # times the deviation of repeats; a model that leaves more has missed something
_RISE = 1.6  # deviations of the noise, from the centre to the ellipsoid
_MISFIT = 0.1  # of that rise: what a quadratic may leave out there
_CHANGE = 1.5  # the most by which an axis changes in a round, and the longest step, in axes
# Of noise and remainder. The ellipsoid keeps both within a few decades of the coefficients.
_VARIANCES = [(v, v * share) for v in np.logspace(-4, 0, 5) for share in np.logspace(-2, 1, 7)]
_FITTED = 400  # of the nearest points
_OUTLIER = 8  # times the upper quartile of the rises from the centre, over the squared distance
_ROUNDS = 30  # after which the function is taken to be no quadratic at the scale of its noise
_REPEATS = 9  # whose mean is off by a third of the noise, as a surface's end is
_FAILING = 0.25  # of the points; with more failures than this, the optimum may lie among them


def suits_surfaces(task: Task) -> bool:
    """Choices are held, so each of their options gets a surface of its own."""
    space = task.space
    varied = space.free[~space.is_selector]
    widest = space.conditions.most_in_use(varied) if space.conditions else len(varied)
    return not (task.n_constraints or space.has_walls) and 0 < widest <= _WIDEST


def response_surface(task: Task, x: Array, share: float, phase: str) -> Search[End]:
    """Until the gain that is left is below `tol`, or this ``share`` of the noise.

    The end is the model's lowest point and its value there, and has the noise for its slack.
    """
    branch = Subspace(task, x, task.space.is_selector)
    if not branch.dim:
        return _repeated(x, phase)
    return branch.run(lambda held, x: _surface(held, x, share, phase, branch.whole), phase)


def _repeated(x: Array, phase: str) -> Search[End]:
    """The mean at a point that has nothing to vary."""
    outcomes = yield Step(np.tile(x, (_REPEATS, 1)), phase)
    if np.mean(~outcomes.has_value) > _FAILING:
        return End(x, math.inf, 0.0, Status.STALLED)
    costs = outcomes.cost[outcomes.has_value]
    return End(x, float(costs.mean()), float(costs.std(ddof=1)), Status.CONVERGED)


def _surface(
    task: Task, x: Array, share: float, phase: str, whole: Callable[[Array], Array]
) -> Search[End]:
    axes, failures, quiet = _spanning_steps(task.space, _FIRST_AXIS * np.eye(task.dim)), [], 0
    variances: list[float] = []
    count = math.ceil((2 * task.dim + 2) / task.workers) * task.workers
    for _ in range(_ROUNDS):
        outcomes = yield Step(np.clip(x + _design(task.rng, task.dim, count) @ axes.T, 0, 1), phase)
        failures += list(~outcomes.has_value)
        if np.mean(failures) > _FAILING:
            break
        variances += [outcomes.cost[:2].var(ddof=1)] * bool(outcomes.has_value[:2].all())
        level, model = _fitted(task, x, axes)
        # The model may take its own misfit for noise, which repeats of the centre cannot.
        noise = min(model.noise, math.sqrt(np.mean([model.noise**2, *variances])))
        slope, hessian = model.slopes.mean(axis=0), model.hessians.mean(axis=0)
        curvatures, turn = np.linalg.eigh(hessian)
        # A direction that bends less than the noise over an axis is not known to be flat.
        root = turn / np.sqrt(np.maximum(np.abs(curvatures), noise))
        if (
            step := newton_step(x, axes @ root, solve(axes.T, slope)[:, None], np.empty(0))
        ) is None:
            break
        z = solve(axes, step[0])
        z /= max(1, float(np.linalg.norm(z)) / _CHANGE)
        x, gain = np.clip(x + axes @ z, 0, 1), -(slope + hessian @ z / 2) @ z
        if not task.findings.optima:  # for a run that is cut off meanwhile
            task.findings.believed = whole(x).tolist()
        errors = (model.slopes - slope + (model.hessians - hessian) @ z) @ root
        left = np.square(errors).sum(axis=1).mean() / 2
        is_quiet = max(gain, left) <= max(task.tol, share * noise)
        if task.space.levels.any():  # the ellipsoid cannot shrink until a quadratic holds
            scatter = math.sqrt(np.mean(variances or [0]))
            is_quiet &= model.noise <= max(task.tol, _LACK_OF_FIT * scatter)
        # One round may be so by chance, unless an earlier surface has prepared it.
        if (quiet := is_quiet * (quiet + 1)) >= 2 - bool(task.findings.optima):
            points = _whole_steps(task.space, x, axes @ root)
            z = z + solve(axes, (points - x).T).T
            values = level + model.levels.mean() + ((slope + z @ hessian / 2) * z).sum(axis=1)
            return End(points[values.argmin()], float(values.min()), noise, Status.CONVERGED)
        rise = max(_RISE * noise, gain)
        factors = np.sqrt(2 * rise / np.fmax(np.abs(curvatures), 1e-300))
        factors = np.minimum(factors, np.cbrt(_MISFIT * rise / model.remainder))
        left_axes, lengths, _ = np.linalg.svd(axes @ turn * np.clip(factors, 1 / _CHANGE, _CHANGE))
        axes = _spanning_steps(task.space, left_axes * np.minimum(lengths, _LONGEST_AXIS))
    return End(x, math.inf, 0.0, Status.STALLED)


def _spanning_steps(space: Space, axes: Array) -> Array:
    """The ellipsoid, stretched along each discrete variable in which it is too thin."""
    least = _LEAST_STEPS * (space.levels > 0) / np.maximum(space.levels, 1)
    return np.asarray(axes * np.maximum(1, least / np.linalg.norm(axes, axis=1))[:, None])


def _whole_steps(space: Space, x: Array, axes: Array) -> Array:
    """Points next to x that can be set. The real variables follow along the ellipsoid's valley."""
    if not (is_discrete := space.levels > 0).any():
        return x[None]
    points = np.vstack([nearest := snapped(space, x[None]), neighbours(space, nearest[0])[0]])
    moves = np.linalg.lstsq(axes[is_discrete], (points - x).T[is_discrete], rcond=None)[0]
    return np.where(is_discrete, points, np.clip(x + (axes @ moves).T, 0, 1))


def _design(rng: np.random.Generator, dim: int, count: int) -> Array:
    """The centre twice, and opposite pairs on the unit sphere, along random orthogonal axes."""
    frames = np.linalg.qr(rng.standard_normal((count // dim, dim, dim)))[0].reshape(-1, dim)
    return np.vstack([np.zeros((2, dim)), np.hstack([frames, -frames]).reshape(-1, dim)])[:count]


def _fitted(task: Task, x: Array, axes: Array) -> tuple[float, Posterior]:
    """A level, and the model of the values' excess over it."""
    log = task.read_log()
    log = log.only(log.outcomes.has_value)
    z = solve(axes, (log.x - x).T).T
    rows = np.linalg.norm(z, axis=1).argsort(kind="stable")[:_FITTED]
    z, costs = z[rows], log.outcomes.cost[rows]
    level = float(np.median(costs[: 2 * task.dim + 2]))
    # A false value would swamp the fit. Few points are far lower or higher than most beside them.
    rises = np.abs(costs - level) / (1 + np.square(z).sum(axis=1))
    is_sound = rises <= _OUTLIER * np.quantile(rises, 0.75)
    return level, posteriors(z[is_sound], costs[is_sound, None] - level, _VARIANCES, task.rng)[0]
