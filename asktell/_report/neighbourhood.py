"""What the log shows around the best point: leeway, influence, and the limits' prices."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._problem.space import Array
from .._search import Outcomes
from .._shell.operations import Result
from .surface import Surfaces, surfaces

MOST_VARIABLES = 24  # the time of a fit grows with their sixth power
LOSS = 0.01  # of the best value
_ZERO = 1e-6  # of the values' typical excess; a share of a smaller best value means nothing
_FIRST_UNIT, _PASSES = 0.05, 5  # each variable's unit is the step that matters, found by iteration
_GROWTH = 10  # the most by which a unit changes in one pass
_CLEARLY = 0.9  # the share of the draws that must agree, or of a step that a limit must bar
_BELIED = 1.5  # losses
_STEPS = np.geomspace(1e-3, 1e3, 400)  # units
_TOUCHING = 0.3  # units, within which a limit may be what holds the best point
_BINDING = 0.05  # of the loss: what a limit must cost over one unit, to be said to bind
_SURE = 0.2  # the spread of the draws, as a share of their median, up to which a figure is given
_NOTHING = 0.1  # of the loss, over the whole range
_SPANNED = 0.5  # of a range, that the points must cover for a word on all of it


class Leeway(NamedTuple):
    """Of one variable, while the others stay. Places and steps are shares of its range."""

    ends: tuple[float, float] | None  # within the loss and the constraints; None if unknown
    step: float | None  # that changes the value by the loss, with constraints at their prices
    has_effect: bool


class Price(NamedTuple):
    """The gain from relaxing a limit, to first order."""

    is_touched: bool
    # For each unit of its constraint value: 0 if it does not bind, and None if that is unknown.
    rate: float | None


class _Walls(NamedTuple):
    """The limits that are known exactly: the linear constraints, and then the bounds."""

    values: Array
    slopes: Array  # over each variable's range


class Neighbourhood:
    """For a feasible best point. Variables are the free ones that are no choices.

    The limits are the constraints, then the linear ones, then each lower and each upper bound.
    ``failures`` counts the points without a value that cut a variable's leeway short.
    """

    def __init__(self, result: Result) -> None:
        assert result.x is not None and result.fun is not None
        self._space, self.variables = result._space, np.flatnonzero(~result._space.unordered)
        self._walls, count = self._exact_limits(result.x), len(self.variables)
        self._read_log(result)
        is_far = np.abs(self._places).max(axis=1, initial=0) > _FIRST_UNIT
        typical = float(np.median(np.abs(self._changes[is_far, 0]))) if is_far.any() else 0.0
        self.is_near_zero = abs(result.fun) < _ZERO * typical
        self.loss = result._tol or LOSS * (typical if self.is_near_zero else abs(result.fun))

        self._slacks = np.concatenate([self._best[1:], self._walls.values])
        self.prices = [Price(bool(slack >= 0), None) for slack in self._slacks]
        self.leeways, self.failures = [Leeway(None, None, True)] * count, 0
        has_points = len(self._changes) > 2 * count and not self._places.any(axis=1).all()
        self.is_fitted = 0 < count <= MOST_VARIABLES and has_points and self.loss > 0
        if self.is_fitted:
            self._fit()

    def _read_log(self, result: Result) -> None:
        """The points that share the best one's choices, as offsets from it."""
        assert result.x is not None
        space, history = self._space, result.history
        choices = space.free[space.unordered]
        constraints = result._roles.limits.constraints(history.constraints)
        outcomes = Outcomes(result._roles.sign * history.fun, constraints).stacked
        is_alike = space.spans(history.x) & (history.x[:, choices] == result.x[choices]).all(axis=1)
        rows = is_alike & np.isfinite(outcomes).all(axis=1)
        at_best = outcomes[rows & (history.x == result.x).all(axis=1)]
        self._best = at_best.mean(axis=0) if len(at_best) else np.zeros(outcomes.shape[1])
        self._place = space.encode(result.x[None])[0, self.variables]
        places = space.encode(history.x)[:, self.variables] - self._place
        self._places, self._changes = places[rows], outcomes[rows] - self._best
        self._gaps = places[is_alike & np.isnan(history.fun)]

    def _fit(self) -> None:
        self._units = np.full(count := len(self.variables), _FIRST_UNIT)
        for passes in range(1, 1 + _PASSES):
            fitted = surfaces(self._places / self._units, self._changes)
            rates, self.prices = self._prices(fitted)
            steps = np.array([self._steps(fitted, i, rates) for i in range(count)])
            if passes < _PASSES:
                longest = np.minimum(_GROWTH * self._units, 1)
                self._units = np.clip(np.median(steps, axis=1), self._units / _GROWTH, longest)
        self.leeways = [self._leeway(fitted, i, steps[i]) for i in range(count)]
        if self._is_belied():
            self.leeways = [Leeway(None, None, each.has_effect) for each in self.leeways]
        self.leeways = [self._short_of_gaps(i, each) for i, each in enumerate(self.leeways)]

    def _is_belied(self) -> bool:
        """Whether points between the leeways' ends have lost clearly more, as beside a kink."""
        ends = np.array(
            [each.ends or (x, x) for each, x in zip(self.leeways, self._place, strict=True)]
        )
        reach = np.abs(np.where(self._places < 0, *(ends.T - self._place)))
        is_between = (np.abs(self._places) / np.maximum(reach, 1e-300)).sum(axis=1) <= 1
        return bool((self._changes[is_between, 0] > _BELIED * self.loss).sum() > 1)

    def _short_of_gaps(self, i: int, leeway: Leeway) -> Leeway:
        """A point without a value ends the leeway, unless one further out has worked."""

        def along(places: Array, side: int) -> Array:
            aside = np.linalg.norm(np.delete(places / self._units, i, axis=1), axis=1)
            return np.asarray(side * places[aside <= _TOUCHING, i])

        ends = np.array(leeway.ends or self._place[i] + np.array([-1, 1]) * self._units[i])
        for end, side in enumerate((-1, 1)):
            worked, gaps = along(self._places, side).max(initial=0), along(self._gaps, side)
            is_inside = (worked < gaps) & (gaps < abs(ends[end] - self._place[i]))
            if is_inside.any():
                self.failures += int(is_inside.sum())
                ends[end] = self._place[i] + side * worked
        return leeway._replace(ends=leeway.ends and (ends[0], ends[1]))

    def _exact_limits(self, x: Array) -> _Walls:
        space, i = self._space, self.variables
        rates, (low, high) = space.rates(x)[i], space.axes.bounds[:, space.free[i]]
        values = [low - x[space.free[i]], x[space.free[i]] - high]
        slopes = [-np.diag(rates), np.diag(rates)]
        if polytope := space.polytope:
            values.insert(0, polytope.normals @ x - polytope.limits)
            slopes.insert(0, polytope.normals[:, space.free[i]] * rates)
        return _Walls(np.concatenate(values), np.vstack(slopes))

    def _prices(self, fitted: Surfaces) -> tuple[Array, list[Price]]:
        """Lagrange multipliers, from the balance of the slopes in the real variables."""
        from scipy.optimize import nnls

        levels, exact = self._space.levels[self.variables], self._walls.slopes * self._units
        exact = np.broadcast_to(exact, (len(fitted.slopes), *exact.shape))
        normals, reals = np.concatenate([fitted.slopes[:, 1:], exact], axis=1), levels == 0
        typical = np.median(normals, axis=0)
        lengths = np.linalg.norm(typical[:, reals], axis=1)
        is_touched = -self._slacks <= _TOUCHING * lengths
        used = np.flatnonzero(is_touched & (lengths > 0))
        rates = np.zeros((len(normals), len(self._slacks)))
        for draw, slope in enumerate(fitted.slopes[:, 0][:, reals] if len(used) else []):
            system = (normals[draw, used][:, reals] / lengths[used, None]).T
            weights = nnls(system, -slope / self.loss, maxiter=1000)[0]
            rates[draw, used] = weights * self.loss / lengths[used]

        strides = np.abs(typical[:, ~reals]) / (levels * self._units)[~reals]
        bars_a_step = -self._slacks < _CLEARLY * strides.max(axis=1, initial=0)
        prices = []
        for j, draws in enumerate(rates.T):
            is_idle = np.quantile(draws, _CLEARLY) * lengths[j] < _BINDING * self.loss
            if is_touched[j] and lengths[j] > 0:
                prices.append(Price(True, 0.0 if is_idle else _figure(draws)))
            else:  # whole numbers have no multiplier
                prices.append(Price(bool(is_touched[j] or bars_a_step[j]), None))
        return np.median(rates, axis=0), prices

    def _offsets(self, i: int) -> Array:
        """In units, down and up, as far as the range goes."""
        room = np.array([[self._place[i]], [1 - self._place[i]]]) / self._units[i]
        stretch = max(1, room.max() / _STEPS[-1]) ** np.linspace(0, 1, len(_STEPS))
        return np.array([[-1], [1]]) * np.minimum(_STEPS * stretch, room)

    def _steps(self, fitted: Surfaces, i: int, rates: Array) -> Array:
        """For each draw, the shorter step that changes the value by the loss; inf if none does."""
        weights, steps = np.append(1, rates[: fitted.slopes.shape[1] - 1]), []
        for offsets in self._offsets(i):
            matters = np.einsum("k,dks->ds", weights, np.abs(fitted.along(i, offsets))) > self.loss
            steps.append(
                np.where(matters.any(axis=1), np.abs(offsets)[matters.argmax(axis=1)], np.inf)
            )
        return np.min(steps, axis=0) * self._units[i]

    def _is_out(self, changes: Array, i: int, offsets: Array) -> NDArray[np.bool_]:
        """For each draw and offset, whether the loss is exceeded or a constraint broken."""
        linear = slice(len(self._walls.values) - 2 * len(self.variables))
        rises = np.outer(self._walls.slopes[linear, i] * self._units[i], offsets)
        walls = np.minimum(self._walls.values[linear, None], 0) + rises
        constraints = np.minimum(self._best[1:, None], 0) + changes[:, 1:]
        is_broken = (constraints > 0).any(axis=1) | (walls > 0).any(axis=0)
        return np.asarray(is_broken | (changes[:, 0] > self.loss))

    def _leeway(self, fitted: Surfaces, i: int, steps: Array) -> Leeway:
        ends, effects = [], []
        for offsets in self._offsets(i):
            changes = fitted.along(i, offsets)
            is_out = self._is_out(changes, i, offsets)
            is_cut, last_within = is_out.any(axis=1), np.append(0, offsets)[is_out.argmax(axis=1)]
            ends.append(np.where(is_cut, last_within, offsets[-1]) * self._units[i])
            effects.append(np.where(is_cut, np.inf, np.abs(changes[:, 0]).max(axis=1)))
        low, high = np.median(ends, axis=1)
        step = math.inf if np.isinf(steps).mean() > _CLEARLY else _figure(np.minimum(steps, 1))
        if np.ptp(fitted.seen[:, i]) * self._units[i] < _SPANNED * (high - low):
            return Leeway(None, None if step == math.inf else step, True)
        size = max(high - low, min(np.median(steps), 1)) / 2
        is_known = np.std(ends, axis=1).max() <= _SURE * size
        has_effect = (np.max(effects, axis=0) > _NOTHING * self.loss).mean() > 1 - _CLEARLY
        span = (self._place[i] + low, self._place[i] + high) if is_known else None
        return Leeway(span, step, bool(has_effect))


def _figure(draws: Array) -> float | None:
    middle = float(np.median(draws))
    return middle if middle > 0 and np.std(draws) <= _SURE * middle else None
