"""How well a fit's parameters are known, from the log alone."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array, Indices, Space
from ..._search import LogView
from ..._search.sensitivity import Sensitivity
from ..record.designs import designs_in
from ..record.snapshot import Snapshot
from ..record.view import View
from .solution import Solution

_UNIFORM = 12**-0.5  # the standard deviation over a range, along a direction that is not resolved
_PARTNER = 4  # errors of its share in such a direction; an outsider's share rarely reaches two
_ON_BOUND = 0.01  # standard errors
_NEAR_BOUND = 1e-4  # of a range, which also holds where there is no standard error
_AS_WELL = 4  # of one residual's variance: the rise in the sum of squares at two standard errors
_PERFECT = 1e-6  # of a range; the rise over this distance tells no two perfect fits apart
_DISTINCT = 10  # standard errors; nearer points may lie in the best fit's own curved valley
_APART = 1e-3  # of a range
_LISTED = 10
_MOVED = 0.25  # standard errors, by which a new best point outdates the ends that were evaluated
_NUDGE = 1e-6  # for the derivative of the map to the user's units


@dataclass(frozen=True, eq=False)
class Fit:
    """The least-squares fit at the best point. Arrays of parameters are in the order of ``x``.

    Attributes:
        residuals: Those at the best point.
        stderr: Each parameter's standard error. It is inf where the residuals do not depend on
            the parameter, or only on a combination with others. It is NaN on a bound, for
            discrete and pinned variables, and where the run has not measured it.
        interval: Each parameter's 95% confidence interval within its bounds, as a row of two.
            Where the model is not linear over it, its ends come from evaluations there.
        correlation: Between the parameters' errors; NaN where ``stderr`` is not finite.
        at_bound: Whether each parameter lies on a bound.
        undetermined: Whether its standard error is infinite, or larger than its range.
        alternatives: Other optima that fit as well, best first.
    """

    residuals: Array
    stderr: Array
    correlation: Array
    at_bound: NDArray[np.bool_]
    undetermined: NDArray[np.bool_]
    alternatives: tuple[Solution, ...]
    interval: Array
    _band: Array  # for each residual, how far its 95% interval reaches; NaN if that is not known
    _is_measurement: NDArray[np.bool_]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases had no intervals."""
        count, size = len(state["stderr"]), len(state["residuals"])
        unknown = {"interval": np.full((count, 2), np.nan), "_band": np.full(size, np.nan)}
        vars(self).update(unknown | {"_is_measurement": np.ones(size, dtype=bool)} | state)


def fit_of(snapshot: Snapshot, x: Array) -> Fit:
    space, (log, points, tells) = snapshot.config.space, snapshot.prefix
    if log.outputs.n_cases > 1:  # its designs are derived in place, and it is shared with the run
        log = snapshot.prefix.copy()
    evaluations = View(log, space, snapshot.progress.forgotten, reach=points).read(points, tells)
    row, log = x.tobytes(), designs_in(log)
    repeats = [i for i in log.told[:tells] if log.rows[i] == row and not log.lacks_value(i)]
    residuals = np.mean([log.outputs.residuals_of(log.evaluation(i)) for i in repeats], axis=0)
    unit = space.encode(x[None])[0]
    reals = real_parameters(space, x)
    stderr, correlation = np.full(len(x), np.nan), np.full((len(x), len(x)), np.nan)
    at_bound, undetermined = np.zeros((2, len(x)), dtype=bool)
    at_bound[reals] = (x == space.axes.bounds).any(axis=0)[reals]
    alternatives: tuple[Solution, ...] = ()
    interval, band = np.full((len(x), 2), np.nan), np.full(len(residuals), np.nan)
    if Sensitivity.is_known(space, evaluations, unit):
        is_absolute = snapshot.config.options.absolute_sigma
        with np.errstate(all="ignore"):
            sensitivity = Sensitivity(space, evaluations, unit)
            errors = _Errors(sensitivity, is_absolute)
            sizes, correlations = errors.of(_slopes(space, errors.sensitivity)[reals])
            alternatives = _alternatives(space, evaluations, errors, snapshot.config.options.tol)
        own = space.free[errors.sensitivity.reals]
        at_bound[own], undetermined[own] = errors.at_bound, errors.stderr > 1
        stderr[reals] = np.where(at_bound[reals], np.nan, sizes)
        undetermined |= np.isinf(stderr)
        student = sensitivity.student(is_absolute)
        interval = _symmetric(space, x, student * stderr)
        if sensitivity.rank:
            reach = student * math.sqrt(errors.variance) * sensitivity.unit
            band = reach * np.linalg.norm(sensitivity.outputs, axis=1)
        is_finite = np.isfinite(stderr[reals])
        correlation[np.ix_(reals, reals)] = np.where(
            np.outer(is_finite, is_finite), correlations, np.nan
        )
        for i, ends in _evaluated_ends(snapshot, x, stderr):
            interval[i] = np.where(np.isnan(ends), interval[i], ends)
            is_closed = (space.axes.bounds[0, i] < ends[0]) & (ends[1] < space.axes.bounds[1, i])
            if is_closed and (undetermined[i] or np.isnan(stderr[i])):
                stderr[i], undetermined[i] = np.abs(ends - x[i]).max() / student, False
    marks = at_bound, undetermined, alternatives
    return Fit(residuals, stderr, correlation, *marks, interval, band, evaluations.is_measurement)


def _symmetric(space: Space, x: Array, reach: Array) -> Array:
    """On each variable's own scale."""
    offsets = np.outer([-1, 1], reach)
    with np.errstate(all="ignore"):
        ends = np.where(space.axes.log, x * np.exp(offsets / x), x + offsets)
    return np.transpose(np.clip(ends, *space.axes.bounds))


def _evaluated_ends(snapshot: Snapshot, x: Array, stderr: Array) -> list[tuple[int, Array]]:
    """For the variables that the run has profiled, unless the fit has changed since then.

    The side of a box around x0 is no end, so the bound stands for it.
    """
    space, found = snapshot.config.space, snapshot.progress.findings.profile
    if not found or found["is_absolute"] != snapshot.config.options.absolute_sigma:
        return []
    then, listed = space.place(np.array([found["x"]]))[0], []
    has_moved = np.abs(x - then) > np.where(space.grid.is_discrete, 0, _MOVED * stderr)
    for axis, *ends in found["ends"]:
        places, i = np.tile(found["x"], (2, 1)), int(space.free[axis])
        places[:, axis] = np.array(ends, dtype=float)
        ends = np.where(
            places[:, axis] == [0, 1], space.axes.bounds[:, i], space.place(places)[:, i]
        )
        has_moved[i] |= x[i] < ends[0] or x[i] > ends[1]
        listed.append((i, ends))
    return [] if has_moved.any() else listed


def real_parameters(space: Space, x: Array) -> Indices:
    """The variables that have standard errors at a point."""
    is_free = (space.axes.bounds[0] < space.axes.bounds[1]) & space.in_use(x[None])[0]
    return np.flatnonzero(~space.grid.is_discrete & is_free)


class _Errors:
    """Those of linear regression, in the coordinates of the sensitivity.

    A parameter on a bound counts as free, since holding it would make the others seem surer. Where
    the run has ended short of the optimum, the way that is left is added to each error. So is
    the little by which a parameter may move along a direction that is not resolved. If that
    exceeds the scatter of the data, the parameter is a partner in that direction: the bounds of the
    others would set its error, so it has none.
    """

    def __init__(self, sensitivity: Sensitivity, is_absolute: bool) -> None:
        self.sensitivity, inverse = sensitivity, sensitivity.inverse
        self.variance = sensitivity.variance(is_absolute)
        sizes = np.sqrt(inverse.diagonal())
        self.correlation = np.clip(inverse / np.outer(sizes, sizes), -1, 1)
        scatter, drift = math.sqrt(self.variance) * sizes, _UNIFORM * sensitivity.drift
        is_partner = sensitivity.drifts_beyond(_PARTNER) & (drift > scatter)
        self.unresolved = sensitivity.unresolved | is_partner
        stderr = np.where(self.unresolved, np.nan, np.hypot(scatter, drift))

        place = sensitivity.magnitudes.of(sensitivity.x)[sensitivity.reals]
        reach = np.minimum(np.nan_to_num(_ON_BOUND * stderr), _NEAR_BOUND)
        self.at_bound = np.minimum(place, 1 - place) <= reach
        self.stderr = np.hypot(stderr, sensitivity.newton_step(self.at_bound))
        if sensitivity.is_sharp:
            self.stderr[self.unresolved] = np.inf

    def of(self, slopes: Array) -> tuple[Array, Array]:
        """The errors and correlations of quantities that change at these rates, one in each row."""
        is_finite = np.isfinite(self.stderr)
        scaled = slopes * np.where(is_finite, self.stderr, 0)
        sizes = np.abs(scaled).max(axis=1)
        scaled /= np.where(sizes > 0, sizes, 1)[:, None]
        covariance = scaled @ np.nan_to_num(self.correlation) @ scaled.T
        roots = np.sqrt(covariance.diagonal())
        missing = np.where((slopes != 0) & ~is_finite, self.stderr, 0).sum(axis=1)
        return sizes * roots + missing, np.clip(covariance / np.outer(roots, roots), -1, 1)


def _slopes(space: Space, sensitivity: Sensitivity) -> Array:
    """How fast each variable changes with each coordinate."""
    nudges = _NUDGE * np.eye(len(sensitivity.reals))
    ahead, behind = sensitivity.moved(nudges), sensitivity.moved(-nudges)
    moves = (sensitivity.magnitudes.of(ahead) - sensitivity.magnitudes.of(behind)).sum(axis=1)
    return (space.place(ahead) - space.place(behind)).T / moves


def _alternatives(
    space: Space, log: LogView, errors: _Errors, tol: float | None
) -> tuple[Solution, ...]:
    """The best points that are as good as the fit, and well apart from it and from each other."""
    sensitivity, values = errors.sensitivity, log.outcomes.score
    rise = max(
        _AS_WELL * np.nan_to_num(errors.variance),
        _PERFECT**2 * np.square(sensitivity.jacobian).sum(),
    )
    rows = np.flatnonzero(values <= values.min() + max(rise * sensitivity.unit**2, tol or 0))
    rows = rows[values[rows].argsort(kind="stable")]
    reach = 0.5 / np.maximum(space.levels, 1)
    sizes = np.sqrt(rise / _AS_WELL * sensitivity.inverse.diagonal())
    reach[sensitivity.reals] = np.where(
        errors.unresolved, np.inf, np.maximum(_DISTINCT * sizes, _APART)
    )
    places, place = map(sensitivity.magnitudes.of, (log.x, sensitivity.x))
    found: list[Solution] = []
    for _ in range(_LISTED):
        if not len(rows := rows[(np.abs(places[rows] - place) > reach).any(axis=1)]):
            break
        x, place = space.decode(log.x[rows[:1]])[0], places[rows[0]]
        found.append(Solution(x, space.params(x), float(log.outcomes.cost[rows[0]])))
    return tuple(found)
