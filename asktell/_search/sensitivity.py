"""How the residuals respond to each real variable at one point, as far as the log shows it.

A noisy Jacobian seems to have full rank, which would give an undetermined parameter a small error.
So the slope in each direction is weighed against its own uncertainty.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._problem.discrete import reals_at, snapped
from .._problem.space import Array, Indices, Space
from .linear_algebra import singular
from .magnitudes import Magnitudes
from .protocol import ERROR_BARS, LogView, Search, Step, Task
from .residual_models import ResidualModels, reduced, stiffness
from .secants import ACCURATE, RESOLVED, Secants, alike, along_a_valley, grade

_NOISES = np.logspace(-32, -2, 16)  # variances, as multiples of that of a slope over a range
_REACH = 0.2  # of a range, beyond which points say little about the slopes
_STRAIGHT = 1e-4  # of a range, within which the slopes alone give a change
_SPARE = 8  # of the nearest points, beyond two for each variable
_PASSES = 3  # each one's models choose the points for the next
_STEPS = np.logspace(-7, -1, 25)  # of a range, for a central difference
_RIVAL = 3  # times the sum of squares; other rounding errors alone can double it
_TOWARDS = 0.05  # of a range, which is far beyond the noise and still well within reach
_ROUNDS = 3  # of a survey; the first finds the weak directions, and the next ones measure them
_SHORTFALL = 0.4  # of what the best step is worth, below which a known point will not do
_BESIDE = 0.1  # of a step's length, within which another point stands in for it
_DOUBT = 10  # the factor by which models may overrate a slope that they have from points elsewhere
_SUREST = 3e-7  # the least relative error of a slope; no data determine a flatter combination
_BLIND = 1e-5  # of the steepest slope; a direction that is surely flatter needs no more looks
_INVOLVED = 20  # errors; beyond, even the least share in an unresolved direction is no accident
_ADRIFT = 0.5  # nor is it if a variable moves this much while that direction crosses a range
_SHARP = 0.01  # of the steepest slope: a direction whose slope is surely below this has none
_LEVEL = 0.95  # of an interval


class _Layer(NamedTuple):
    """Directions whose slopes one set of models has measured."""

    models: ResidualModels
    directions: Array  # columns, each as long as it takes for its slope's error to be 1
    clarity: Array
    axes: Array  # unit rows

    def worth(self, z: Array) -> Array:
        """For each axis, how well each offset measures the slope along it."""
        return self.axes @ z.T / self.models.error(z)


class Sensitivity:
    """In the coordinates of `Magnitudes`. Arrays have one entry for each real in use."""

    jacobian: Array

    def __init__(self, space: Space, log: LogView, x: Array) -> None:
        """The log must hold enough; see `is_known`."""
        self._space, self.x, self.reals = space, x, np.flatnonzero(reals_at(space, x))
        self.is_measurement, whole = log.is_measurement, log
        self.magnitudes, log = Magnitudes(space), alike(space, log, x)
        z = (self.magnitudes.of(log.x) - self.magnitudes.of(x))[:, self.reals]
        order = np.linalg.norm(z, axis=1).argsort(kind="stable")
        z, log = z[order] - z[order[0]], log.only(order)
        self._rivals = z[log.outcomes.cost <= _RIVAL * log.outcomes.cost[0]]
        self.unit = float(np.abs(log.residuals([0])).max() or np.abs(log.residuals([1])).max() or 1)

        layers = self._measure(z, log)

        lacking = [self._lacking(layer, z[1:]) for layer in layers]
        doubt = np.concatenate(
            [
                np.full(len(layer.clarity), _DOUBT if len(points) else 1)
                for layer, points in zip(layers, lacking, strict=True)
            ]
        )
        #: The central differences that would measure the slopes much better than the log does.
        self.lacking = np.vstack(lacking)
        self.clarity = np.concatenate([layer.clarity for layer in layers]) / doubt
        self._directions = np.hstack([layer.directions for layer in layers]) / doubt
        self._images = self.jacobian @ self._directions
        if not len(self.lacking):
            self.lacking = self._lacking_along_the_flat(layers[-1], z)
        #: The length of the error in one evaluation's residuals.
        self.noise = self._models.noise

        #: Whether the slopes are those of `Secants`, in the coordinates of the cube.
        self.is_narrow = False
        secants = Secants.around(space, whole, x) if (self.clarity <= ACCURATE).any() else None
        if secants and secants.is_conclusive and grade(secants.clarity) > grade(self.clarity):
            self.is_narrow, self.magnitudes = True, Magnitudes(space, is_on=False)
            self._directions, self._images = secants.directions * self.unit, secants.images
            self.jacobian, self.clarity = secants.jacobian / self.unit, secants.clarity
            self.residuals, self.noise = secants.residuals / self.unit, secants.noise / self.unit
            self.lacking = self.lacking[:0]

    @staticmethod
    def is_known(space: Space, log: LogView, x: Array) -> bool:
        """Whether there are valid values at x, and at a point that differs in the reals alone."""
        gaps = np.abs(alike(space, log, x).x - x).max(axis=1, initial=0)
        return reals_at(space, x).any().item() and len(gaps) > 0 and gaps.min() < 1e-12 < gaps.max()

    @property
    def rank(self) -> int:
        return int(self._is_resolved.sum())

    @property
    def root(self) -> Array:
        """The resolved directions as columns, each as long as changes the residuals by 1."""
        return self._directions[:, self._is_resolved] / self.clarity[self._is_resolved]

    @cached_property
    def outputs(self) -> Array:
        """Those changes, with a row for each residual. They are orthogonal."""
        if len(self._outputs) == self._rows.shape[1]:
            return self._outputs
        return np.linalg.qr(self._rows.T)[0] @ self._outputs  # the basis of `reduced`

    @property
    def inverse(self) -> Array:
        """Of JᵀJ, within the directions that are resolved."""
        return self.root @ self.root.T

    @property
    def rates(self) -> Array:
        """How fast the place in the cube moves with each coordinate."""
        return self.magnitudes.rates(self.x)[self.reals]

    @property
    def gain(self) -> float:
        """What the linear models leave to gain in the sum of squares."""
        return float(np.square(self._outputs.T @ self.residuals).sum())

    def variance(self, is_absolute: bool = False) -> float:
        """Of one residual: 1 in the user's units if that is known, or else by their scatter."""
        if is_absolute:
            return self.unit**-2
        return float(self.residuals @ self.residuals) / self._freedom

    def student(self, is_absolute: bool) -> float:
        """The standard errors that an interval reaches to each side."""
        from scipy.special import ndtri, stdtrit

        tail = (1 + _LEVEL) / 2
        return float(ndtri(tail) if is_absolute else stdtrit(self._freedom, tail))

    def bend(self, change: Array) -> float:
        """By how much curvature may alter the length of a change in the resolved directions, over a
        straight step in the cube. What a step in the other directions can undo does not count.
        """
        if self.is_narrow:
            return math.inf
        x, length = self.x.copy(), np.linalg.norm(change)
        x[self.reals] = np.clip(x[self.reals] + self.root @ change * self.rates, 0, 1)
        z = (self.magnitudes.of(x) - self.magnitudes.of(self.x))[self.reals]
        bent = self._models(z)[0] - self.jacobian @ ((x - self.x)[self.reals] / self.rates)
        within = self._outputs.T @ bent
        outside = np.linalg.norm(bent - self._outputs @ within)
        bent_length = math.hypot(length + within @ change / length, outside)
        return float(abs(bent_length - length) + self._models.error(z))

    @property
    def is_flat(self) -> NDArray[np.bool_]:
        """For each variable, whether it has shown no slope even by itself."""
        slopes = np.linalg.norm(self._models.jacobian, axis=0)
        doubt = self._models.doubt(np.eye(len(slopes)))
        is_sure = (doubt <= _SHARP * slopes.max()) | (not slopes.any())
        return self.unresolved & is_sure & (slopes <= RESOLVED * doubt + _SUREST**2 * slopes.max())

    @property
    def is_sharp(self) -> bool:
        """Whether the unresolved directions surely have no slope to speak of."""
        return self.blindness < _SHARP

    @property
    def unresolved(self) -> NDArray[np.bool_]:
        """For each variable, whether it moves along a direction that has shown no slope."""
        return self.drifts_beyond(_INVOLVED) | (self.drift > _ADRIFT)

    def drifts_beyond(self, errors: float) -> NDArray[np.bool_]:
        """Whether each variable's share in those directions exceeds so many of its own errors."""
        lost = self._directions[:, ~self._is_resolved]
        lost = lost if self.is_narrow else lost / self._models.doubt(lost.T)
        return np.asarray((lost**2).sum(axis=1) > errors**2 * self.inverse.diagonal())

    @property
    def drift(self) -> Array:
        """How far each variable moves while those directions cross a range."""
        return np.linalg.norm(np.linalg.qr(self._directions[:, ~self._is_resolved])[0], axis=1)

    @property
    def blindness(self) -> float:
        """How steep a slope may hide in the unresolved directions, as a share of the steepest."""
        lengths = np.linalg.norm(self._directions[:, ~self._is_resolved], axis=0)
        steepest = np.linalg.norm(self.jacobian)
        return float(1 / lengths.min(initial=np.inf) / steepest) if steepest else 0.0

    def newton_step(self, held: NDArray[np.bool_]) -> Array:
        """To the least sum of squares of the linear models, with some variables held."""
        inverse = self.inverse
        step = -self.root @ (self._outputs.T @ self.residuals)
        pull = np.linalg.lstsq(inverse[held][:, held], step[held], rcond=None)[0]
        return np.where(held, 0, step - inverse[:, held] @ pull)

    def towards_a_rival(self) -> Array:
        """A step towards the nearest distant point that fits about as well, if no slope is missing.

        That point is another optimum, or else lies in a flat valley that has been overlooked.
        """
        distances = np.linalg.norm(self._rivals, axis=1, keepdims=True)
        is_distant = (distances[:, 0] > 2 * _TOWARDS) & ~self.unresolved.any()
        steps = _TOWARDS * self._rivals[is_distant] / distances[is_distant]
        return snapped(self._space, self.moved(steps[:1]))

    def moved(self, steps: Array) -> Array:
        """The points at these offsets in the real variables, within the cube."""
        u = np.tile(self.magnitudes.of(self.x), (len(steps), 1))
        u[:, self.reals] += steps
        return self.magnitudes.point(np.clip(u, 0, 1))

    @property
    def _is_resolved(self) -> NDArray[np.bool_]:
        return self.clarity > RESOLVED

    @property
    def _outputs(self) -> Array:
        return self._images[:, self._is_resolved] / self.clarity[self._is_resolved]

    @property
    def _freedom(self) -> float:
        count = int(self.is_measurement.sum()) - self.rank
        return count if count > 0 else math.nan

    def _measure(self, z: Array, log: LogView) -> list[_Layer]:
        """Model the rows that tell most. They come nearest first. This also sets the residuals.

        Points that print the same outputs share their rounding errors. Many of them would pass for
        exact values of a model that has no slope, so the nearest points are all different ones.
        """
        told, twins = log.residuals([0])[0], log.twins
        distinct = np.unique(twins) if z[twins].any() else np.arange(len(z))
        nearest = distinct[1 : 2 * len(self.reals) + _SPARE]
        others = distinct[_at_every_distance(z[distinct], len(nearest))]
        stiff, rounding = np.zeros([len(self.reals)] * 2), 0.0
        for _ in range(_PASSES):
            rows = np.union1d(nearest, others)
            self._rows = np.vstack([told, log.residuals(rows) - told]) / self.unit
            both = reduced(self._rows)
            model = partial(
                ResidualModels, z[rows], radius=1.0, stiff=stiff, noises=_NOISES, rounding=rounding
            )
            layers, stiff = self._layers(model, both[1:]), stiffness(self.jacobian)
            rounding = max(rounding, _rounded_away(self._models, z[twins == 0]))
            worth = np.vstack([layer.worth(z[1:]) for layer in layers])
            worthiest = (-worth).argsort(kind="stable")[:, :2]
            on_the_flat = _gaps(self._along_the_flat(layers[-1]), z[1:]).argmin(axis=1)
            others = 1 + np.append(worthiest, on_the_flat)
        self.residuals = both[0] + self._models.level
        return layers

    def _layers(self, model: Callable[[Array], ResidualModels], changes: Array) -> list[_Layer]:
        """The clear directions, and then the others. This also sets the models and the Jacobian.

        Most curvature lies in the changes that the clear directions bring about. So the others are
        measured in what is left of the residuals without those.
        """
        self._models = models = model(changes)
        rest, layers = np.eye(len(self.reals)), []
        floor = _SUREST * np.diag(np.linalg.norm(models.jacobian, axis=0))
        self.jacobian = np.zeros(models.jacobian.shape)
        while True:
            errors = np.vstack([models.slope_error, floor]) @ rest
            rest = rest @ np.linalg.inv(np.linalg.qr(errors, mode="r"))
            clarity, turn = singular(models.jacobian @ rest)
            count = np.count_nonzero(clarity > ACCURATE) or len(clarity)
            clear, rest = np.hsplit(rest @ turn.T, [count])
            layers.append(
                _Layer(models, clear, clarity[:count], _both_ways(models.jacobian, clear))
            )
            if not rest.size:
                self.jacobian += models.jacobian
                return layers
            outputs = models.jacobian @ clear / clarity[:count]
            self.jacobian += outputs @ (outputs.T @ models.jacobian)
            changes = changes - changes @ outputs @ outputs.T
            models = model(changes)

    def _lacking(self, layer: _Layer, z: Array) -> Array:
        points, steps = self._allowed(_best_steps(layer.models, layer.axes))
        return points[layer.worth(z).max(axis=1) < _SHORTFALL * layer.worth(steps).diagonal()]

    def _along_the_flat(self, layer: _Layer) -> Array:
        """Two offsets along each unresolved direction: one each way, or both away from a bound."""
        axes = np.linalg.qr(layer.directions[:, layer.clarity <= RESOLVED])[0].T
        steps = _best_steps(self._models, np.vstack([axes, -axes]))
        cut = np.linalg.norm(self._allowed(steps)[1] - steps, axis=1, keepdims=True)
        is_blocked = cut > _BESIDE * np.linalg.norm(steps, axis=1, keepdims=True)
        return np.where(is_blocked, -2 * steps, steps)

    def _lacking_along_the_flat(self, layer: _Layer, z: Array) -> Array:
        """Its course tells which variables a flat direction involves.

        That shows in the changes of the clear directions, which its own layer has left out.
        """
        points, steps = self._allowed(self._along_the_flat(layer))
        is_new = _gaps(steps, z).min(axis=1) > _BESIDE * np.linalg.norm(steps, axis=1)
        return points[is_new & (self._models.error(steps) < _SHORTFALL * self._models.doubt(steps))]

    def _allowed(self, steps: Array) -> tuple[Array, Array]:
        """The nearest points that may be asked, and their offsets."""
        points = self.moved(steps)
        if self._space.has_walls:  # a step that is not allowed cannot be missed
            points = snapped(self._space, points)
        return points, (self.magnitudes.of(points) - self.magnitudes.of(self.x))[:, self.reals]


def survey(task: Task, x: Array) -> Search[None]:
    """Evaluate the points that the standard errors at x need, if the log lacks them."""
    for rounds_left in reversed(range(_ROUNDS + 1)):
        if not Sensitivity.is_known(task.space, log := task.read_log(), x):
            return
        sensitivity = Sensitivity(task.space, log, x)
        is_clear = sensitivity.clarity > ACCURATE
        if sensitivity.blindness < _BLIND:
            is_clear |= sensitivity.clarity <= RESOLVED
        if is_clear.all() or not len(sensitivity.lacking) or not rounds_left:
            break
        yield Step(sensitivity.lacking, ERROR_BARS)
    if sensitivity.is_narrow or (sensitivity.unresolved & ~sensitivity.is_flat).any():
        x = yield from along_a_valley(task, x)
        sensitivity = Sensitivity(task.space, task.read_log(), x)
    if len(probe := sensitivity.towards_a_rival()):
        yield Step(probe, ERROR_BARS)


def _rounded_away(models: ResidualModels, ties: Array) -> float:
    """The largest change that there must be at offsets where the outputs have shown none."""
    ties = ties[np.linalg.norm(ties, axis=1) < _STRAIGHT]
    changes = np.linalg.norm(ties @ models.jacobian.T, axis=1)
    return float(changes.max(where=changes > RESOLVED * models.doubt(ties), initial=0))


def _at_every_distance(z: Array, count: int) -> Indices:
    """Of offsets that grow in length, as many from one decade as from another."""
    distances = np.linalg.norm(z, axis=1)
    shortest = max(distances[distances > 0][0], 1e-12)
    wanted = np.geomspace(shortest, max(_REACH, shortest), count)
    return np.maximum(np.searchsorted(distances, wanted, side="right") - 1, 1)


def _gaps(steps: Array, z: Array) -> Array:
    return np.linalg.norm(steps[:, None] - z, axis=2)


def _best_steps(models: ResidualModels, axes: Array) -> Array:
    """Along each axis, the one that balances the noise against the quadratics' remainder."""
    errors = models.error(_STEPS[:, None, None] * axes) / _STEPS[:, None]
    return _STEPS[errors.argmin(axis=0), None] * axes


def _both_ways(jacobian: Array, directions: Array) -> Array:
    """Along the axes in their span, which are orthogonal and stay so under the Jacobian."""
    basis = np.linalg.qr(directions)[0]
    axes = singular(jacobian @ basis)[1] @ basis.T
    return np.vstack([axes, -axes])
