"""What the log shows around the best point: leeway, influence, and the limits' prices."""

import math
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._problem.space import Array, Space
from .._problem.variables import Choice
from .._shell.operations import Result
from .pieces import COST, Patch, patches
from .surface import Surfaces, joined, surfaces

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
_UNBALANCED = 0.3  # of the cost's slope; if more is left, a piece that binds is not in the models
_CLOSE = 1e-3  # of a limit, within which it counts as reached where no model says more
_FIRMLY = 100  # the weight of an equation that must hold, among those of least squares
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
    # The whole numbers and catalogues whose next step it bars, since those have no multiplier.
    barred: tuple[int, ...] = ()


class _Walls(NamedTuple):
    """The limits that are known exactly: the linear constraints, and then the bounds."""

    values: Array
    slopes: Array  # over each variable's range


def is_numeric(space: Space) -> NDArray[np.bool_]:
    """For each free variable, whether it moves by value. The others are choices, and are held."""
    is_choice = np.array([isinstance(kind, Choice) for kind in space.variables.values()])
    return np.asarray((space.is_catalogue | ~is_choice[space.free]) & ~space.is_selector)


def bounds_of(space: Space) -> Array:
    """(2, d), by value."""
    bounds = space.axes.bounds.copy()
    for column, catalogue in space.catalogues.items():
        bounds[:, column] = catalogue.values.min(), catalogue.values.max()
    return bounds


def strides_at(space: Space, x: Array) -> Array:
    """For each free variable, the way to its nearest other value; 0 if it is real."""
    strides = space.steps.copy()
    for i in np.flatnonzero(space.is_catalogue):
        values = space.catalogues[space.free[i]].values
        strides[i] = np.sort(np.abs(values - values[int(x[space.free[i]])]))[1]
    return strides


class Neighbourhood:
    """For a feasible best point. Variables are the numeric ones that are free and in use.

    The limits are the constraints, then the linear ones, then each lower and each upper bound.
    ``failures`` counts the points without a value that cut a variable's leeway short. Unless the
    models are ``whole``, another piece may end a leeway sooner.
    """

    def __init__(self, result: Result) -> None:
        assert result.x is not None and result.fun is not None
        space, self._space, self._x = result._space, result._space, result.x
        self.variables = np.flatnonzero(
            is_numeric(space) & space.in_use(result.x[None])[0, space.free]
        )
        self._walls, count = self._exact_limits(result.x), len(self.variables)
        self._place, history = self._placed(result.x[None])[0], result.history
        self._gaps = self._placed(history.x[self._is_alike(history.x) & np.isnan(history.fun)])
        self._gaps -= self._place
        found, self.is_whole = patches(result)
        self._samples = [self._sample(patch) for patch in found]
        self._places, self._changes = self._samples[0]
        is_far = np.abs(self._places).max(axis=1, initial=0) > _FIRST_UNIT
        typical = float(np.median(np.abs(self._changes[is_far, 0]))) if is_far.any() else 0.0
        self.is_near_zero = abs(result.fun) < _ZERO * typical
        self.loss = result._tol or LOSS * (typical if self.is_near_zero else abs(result.fun))

        goals = np.concatenate([patch.goals for patch in found])
        levels = np.concatenate([patch.levels for patch in found])
        levels[goals == COST] -= levels[0]
        self._n_constraints = result._roles.limits.n_constraints
        slacks = np.array(
            [levels[goals == j].max(initial=-np.inf) for j in range(self._n_constraints)]
        )
        self._is_piecewise = len(goals) > 1 + self._n_constraints
        reached = np.append(slacks + _CLOSE * self._is_piecewise, self._walls.values) >= 0
        self.prices = [Price(each, None) for each in reached.tolist()]
        self.leeways, self.failures = [Leeway(None, None, True)] * count, 0

        is_shown = [len(z) > 2 * count and not z.any(axis=1).all() for z, _ in self._samples]
        self._samples = list(compress(self._samples, is_shown))
        is_kept = np.repeat(is_shown, [len(patch.goals) for patch in found])
        self._goals, self._levels = goals[is_kept], levels[is_kept]
        self.is_whole &= all(is_shown)
        self.is_fitted = 0 < count <= MOST_VARIABLES and is_shown[0] and self.loss > 0
        if self.is_fitted:
            self._fit()

    def _is_alike(self, x: Array) -> NDArray[np.bool_]:
        """Whether each point shares the best one's choices. A copy may lie beyond the bounds."""
        space = self._space
        choices = space.free[~is_numeric(space)]
        is_placed = np.isfinite(x).all(axis=1) if space.tolerances else space.spans(x)
        return np.asarray(is_placed & (np.rint(x[:, choices]) == self._x[choices]).all(axis=1))

    def _placed(self, x: Array) -> Array:
        return self._space.encode(x, clip=not self._space.tolerances)[:, self.variables]

    def _sample(self, patch: Patch) -> tuple[Array, Array]:
        """Its runs as offsets from its centre, and the changes of its pieces."""
        changes = patch.values - patch.levels
        rows = self._is_alike(patch.x) & np.isfinite(changes).all(axis=1)
        return self._placed(patch.x[rows]) - self._placed(patch.centre[None]), changes[rows]

    def _fit(self) -> None:
        self._units = np.full(count := len(self.variables), _FIRST_UNIT)
        for passes in range(1, 1 + _PASSES):
            fitted = joined([surfaces(z / self._units, changes) for z, changes in self._samples])
            weights, prices = self._prices(fitted)
            steps = np.array([self._steps(fitted, i, weights) for i in range(count)])
            if passes < _PASSES:
                longest = np.minimum(_GROWTH * self._units, 1)
                self._units = np.clip(np.median(steps, axis=1), self._units / _GROWTH, longest)
        self.prices = [prices.get(j, each) for j, each in enumerate(self.prices)]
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
        rates, (low, high) = space.rates(x)[i], bounds_of(space)[:, space.free[i]]
        values = [low - (numbers := space.numbers(x)[space.free[i]]), numbers - high]
        slopes = [-np.diag(rates), np.diag(rates)]
        if polytope := space.polytope:
            values.insert(0, polytope.normals @ x - polytope.limits)
            slopes.insert(0, polytope.normals[:, space.free[i]] * rates)
        return _Walls(np.concatenate(values), np.vstack(slopes))

    def _prices(self, fitted: Surfaces) -> tuple[Array, dict[int, Price]]:
        """Lagrange multipliers, from the balance of the slopes in the real variables.

        Each further piece of the cost acts as a limit: that it stay below the first. The result is
        each piece's weight, and the price of each limit that has a model.
        """
        is_cost, exact = self._goals[1:] == COST, self._walls.slopes * self._units
        exact = np.broadcast_to(exact, (len(fitted.slopes), *exact.shape))
        pieces = fitted.slopes[:, 1:] - is_cost[:, None] * fitted.slopes[:, :1]
        normals, slacks = (
            np.hstack([pieces, exact]),
            np.append(self._levels[1:], self._walls.values),
        )
        owners = np.append(self._goals[1:], self._n_constraints + np.arange(exact.shape[1]))
        reals, typical = self._space.levels[self.variables] == 0, np.median(normals, axis=0)
        lengths = np.linalg.norm(typical[:, reals], axis=1)
        is_touched = -slacks <= _TOUCHING * lengths
        used = np.flatnonzero(is_touched & (lengths > 0))
        rates, left = np.zeros((len(normals), len(slacks))), np.zeros(len(normals))
        is_rival = owners[used] == COST
        sizes = np.where(is_rival, self.loss, lengths[used])
        for draw in range(len(normals) if len(used) else 0):
            system = (normals[draw, used][:, reals] / sizes[:, None]).T
            weights, left[draw] = _balance(
                system, fitted.slopes[draw, 0, reals] / self.loss, is_rival
            )
            rates[draw, used] = weights * self.loss / sizes
        is_balanced = not self._is_piecewise or np.median(left) < _UNBALANCED

        strides = (strides_at(self._space, self._x) / self._space.rates(self._x))[self.variables]
        rises = np.abs(typical) * strides / self._units
        prices = {}
        for limit in np.unique(owners[owners != COST]).tolist():
            own = owners == limit
            draws, length = rates[:, own].sum(axis=1), lengths[own & is_touched].max(initial=0)
            is_idle = np.quantile(draws, _CLEARLY) * length < _BINDING * self.loss
            rate = (0.0 if is_idle else _figure(draws)) if length > 0 and is_balanced else None
            is_barred = (-slacks[:, None] < _CLEARLY * rises)[own].any(axis=0) & (strides > 0)
            barred = tuple(self.variables[is_barred].tolist())
            prices[limit] = Price(bool(is_touched[own].any()), rate, barred)
        weights = np.median(rates, axis=0)[: len(is_cost)]
        return np.append(max(1 - weights[is_cost].sum(), 0), weights), prices

    def _offsets(self, i: int) -> Array:
        """In units, down and up, as far as the range goes."""
        room = np.array([[self._place[i]], [1 - self._place[i]]]) / self._units[i]
        stretch = max(1, room.max() / _STEPS[-1]) ** np.linspace(0, 1, len(_STEPS))
        return np.array([[-1], [1]]) * np.minimum(_STEPS * stretch, room)

    def _steps(self, fitted: Surfaces, i: int, weights: Array) -> Array:
        """For each draw, the shorter step that changes the value by the loss; inf if none does."""
        steps = []
        for offsets in self._offsets(i):
            changes = fitted.along(i, offsets)
            priced = np.einsum("k,dks->ds", weights, np.abs(changes))
            matters = np.maximum(priced, self._cost(changes)) > self.loss
            steps.append(
                np.where(matters.any(axis=1), np.abs(offsets)[matters.argmax(axis=1)], np.inf)
            )
        return np.min(steps, axis=0) * self._units[i]

    def _cost(self, changes: Array) -> Array:
        """For each draw and offset, the change of the worst piece."""
        is_cost = self._goals == COST
        return np.asarray((self._levels[is_cost, None] + changes[:, is_cost]).max(axis=1))

    def _is_out(self, changes: Array, i: int, offsets: Array) -> NDArray[np.bool_]:
        """For each draw and offset, whether the loss is exceeded or a constraint broken."""
        linear = slice(len(self._walls.values) - 2 * len(self.variables))
        rises = np.outer(self._walls.slopes[linear, i] * self._units[i], offsets)
        walls = np.minimum(self._walls.values[linear, None], 0) + rises
        constraints = (np.minimum(self._levels[:, None], 0) + changes)[:, self._goals != COST]
        is_broken = (constraints > 0).any(axis=1) | (walls > 0).any(axis=0)
        return np.asarray(is_broken | (self._cost(changes) > self.loss))

    def _leeway(self, fitted: Surfaces, i: int, steps: Array) -> Leeway:
        ends, effects = [], []
        for offsets in self._offsets(i):
            changes = fitted.along(i, offsets)
            is_out = self._is_out(changes, i, offsets)
            is_cut, last_within = is_out.any(axis=1), np.append(0, offsets)[is_out.argmax(axis=1)]
            ends.append(np.where(is_cut, last_within, offsets[-1]) * self._units[i])
            effects.append(np.where(is_cut, np.inf, np.abs(self._cost(changes)).max(axis=1)))
        low, high = np.median(ends, axis=1)
        step = math.inf if np.isinf(steps).mean() > _CLEARLY else _figure(np.minimum(steps, 1))
        if np.ptp(fitted.seen[:, i]) * self._units[i] < _SPANNED * (high - low):
            return Leeway(None, None if step == math.inf else step, True)
        size = max(high - low, min(np.median(steps), 1)) / 2
        is_known = np.std(ends, axis=1).max() <= _SURE * size
        has_effect = (np.max(effects, axis=0) > _NOTHING * self.loss).mean() > 1 - _CLEARLY
        span = (self._place[i] + low, self._place[i] + high) if is_known else None
        return Leeway(span, step, bool(has_effect))


def _balance(normals: Array, slope: Array, is_rival: NDArray[np.bool_]) -> tuple[Array, float]:
    """The weights of the columns that cancel a slope best, and the share of it that is left.

    Those of the rivals, which are pieces of the cost, add up to at most 1.
    """
    from scipy.optimize import nnls

    size = max(float(np.linalg.norm(slope)), 1)
    total = _FIRMLY * size * np.append(is_rival, 1)  # the last weight is the first piece's
    system = np.vstack([np.pad(normals, [(0, 0), (0, 1)]), total])
    weights, left = nnls(system, np.append(-slope, total[-1]), maxiter=1000)
    return weights[:-1], left / size


def _figure(draws: Array) -> float | None:
    middle = float(np.median(draws))
    return middle if middle > 0 and np.std(draws) <= _SURE * middle else None
