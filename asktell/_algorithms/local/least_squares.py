"""A trust region for sums of squares, which models each residual.

It is the derivative-free Gauss-Newton method of Cartis and Roberts, "A Derivative-Free
Gauss-Newton Method", on regression models. These are quadratic, so a step can bend with a valley.
"""

import math

import numpy as np

from ..._problem.space import Array
from ..._search import LogView, Outcomes, Task
from ..._search.magnitudes import Magnitudes
from ..._search.optima import End, Status
from ..._search.precision import FINER, RESOLUTION
from ..._search.residual_models import ResidualModels, reduced
from .design import AxisDesign
from .frame import Frame
from .local_model import LocalModel
from .regression import Quadratics
from .subproblem import least_squares_step
from .trust_region import TrustRegion

# Radii are shares of each range, or of its logarithm; see `Magnitudes`.
_FIRST_RADIUS, _LARGEST_RADIUS = 0.1, 1.0
_DESIGN_STEP = 0.01  # short, since a slope is wanted; four digits still show it
_POINTS = 4  # per variable, which are fitted
_NOISES = np.array([1e-16, 1e-10, 1e-7, 1e-5, 1e-3, 1e-1])  # variances, of a slope's over a radius
_ITERATIONS = 4  # of Gauss-Newton on the models
_GOOD = 0.5  # of the predicted gain, from which the radius may grow
_GROW, _SHRINK = 2.0, 0.75  # times the step's length, after a good gain and after a loss
_SHORTEST = 0.4  # radii; a step counts as at least so long, or one would undo the models
_SETTLE = 0.15  # when sound models promise nothing
_IDLE_RADII = 2  # in a row at which they do, after which the search has converged
_COVERED = 0.02  # the least eigenvalue of the points' cover, at which the models are sound
_SAME = 1e-5  # of a step, between its end and a point that has been tried
_OVERRATED = 0.3  # a measured error below this share of the assumed one leaves more to gain
_PROBE = 0.5  # radii
_APART = 0.3  # of a step, between its end and a pending point

_FINE = 1e-11  # of the sum of squares: gains that are pursued with exact outputs
_BEHIND = 3e-3  # the same, of the gap to a better optimum
_NARROWEST = 0.03  # of the radius, for the variable that the residuals are most sensitive to
_FAILURES = 3  # at its start and next to it, after which a search gives up


def blur(cost: float, noise: float, count: int) -> float:
    """What an error of this length in so many residuals does to the sum of their squares."""
    return noise * (2 * math.sqrt(cost) + noise) / math.sqrt(count)


class SquaresModel(LocalModel):
    """The cost's model is the sum of the squares of the residuals' models."""

    def __init__(self, frame: Frame, outcome: Outcomes, log: LogView, stiff: Array) -> None:
        super().__init__(frame, outcome, log, stiff)
        z = frame.offsets(log.x)
        valid = np.flatnonzero(log.outcomes.has_value)
        rows = valid[(z[valid] ** 2).sum(axis=1).argsort(kind="stable")[: _POINTS * z.shape[1] + 3]]
        told = log.residuals(rows)
        self.count, self.unit = told.shape[1], math.sqrt(outcome.cost)
        told[1:] -= told[0]
        told = reduced(np.clip(told / self.unit, -1e50, 1e50))
        self.residuals = ResidualModels(z[rows[1:]], told[1:], frame.radius, stiff, _NOISES)
        self._at_centre, jacobian = told[0], self.residuals.jacobian
        _, gradients, hessians = self.models
        gradients[0] = 2 * outcome.cost * self._at_centre @ jacobian
        hessians[0] = 2 * outcome.cost * jacobian.T @ jacobian
        self.models.values[0] = outcome.cost

    def cost(self, x: Array) -> float:
        return self.unit**2 * self._squares(self.frame.offsets(x[None])[0])

    def _squares(self, z: Array) -> float:
        return float(((self._at_centre + self.residuals(z)[0]) ** 2).sum())

    def _lowest(self, models: Quadratics, start: Array, lower: Array, upper: Array) -> Array:
        steps = [np.clip(0, lower, upper)]
        for _ in range(_ITERATIONS):
            change, jacobian = self.residuals(z := steps[-1])
            linear = self._at_centre + change - jacobian @ z
            steps.append(least_squares_step(linear, jacobian, lower, upper))
        steps += [steps[0] + share * (steps[1] - steps[0]) for share in (0.5, 0.2, 0.05)]
        step = min(steps, key=self._squares)
        is_barred = (models(step)[1:] > 0).any()
        return super()._lowest(models, start, lower, upper) if is_barred else step


class SquaresRegion(TrustRegion):
    """It takes no choices, since two options' residuals need not resemble each other."""

    def __init__(
        self, task: Task, centre: Array, radius: float | None = None, since: int = 0
    ) -> None:
        super().__init__(task, centre, radius or _FIRST_RADIUS, since)
        self.floor, self._magnitudes = RESOLUTION, Magnitudes(task.space)
        self.rival = math.inf  # the best value of other searches
        self.error: float | None = None  # the length of that in the residuals, once it is measured
        self._idle_radii = 0
        if radius is None:
            centre = self.centre
            place = self._magnitudes.of(centre)
            inward = self._magnitudes.point(
                place + np.where(place < 0.5, _DESIGN_STEP, -_DESIGN_STEP)
            )
            self.design = AxisDesign(task.space, task.rng, centre, np.abs(inward - centre))

    @property
    def end(self) -> End:
        if not isinstance(self.model, SquaresModel) or not self.model.varies:
            return End(
                *self.best, 0.0, Status.CONVERGED if self.best.value == 0 else Status.STALLED
            )
        return End(*self.best, self._tolerance(self.model), Status.CONVERGED)

    def reopen(self, error: float) -> None:
        """Go on with a measured error. Until then it is the models', which take misfit for one."""
        if not isinstance(self.model, SquaresModel) or error < _OVERRATED * self._error(self.model):
            self._idle_radii = 0
        self.error = error

    def propose(self, log: LogView) -> Array | None:
        is_lost = self.best.value == math.inf and (log.arrival >= self.since).sum() >= _FAILURES
        return None if is_lost else super().propose(log)

    def _modelled(self, log: LogView) -> Array | None:
        if (
            self.has_centre and self.outcome.cost == math.inf
        ):  # declined: first find a feasible point
            return super()._modelled(log)
        is_feasible = self.outcome.is_feasible
        while self._may_go_on(log):
            model = self._refit(log)
            x = model.minimum(self.merit.margins)
            self.merit, length = self.merit.priced(model, x), self._length(x)
            is_idle = is_feasible and not self.outcome.cost - model.cost(x) > self._tolerance(model)
            is_idle |= model.holds(x, model.told, _SAME * max(length, _SAME))
            if (is_idle or self.needs_probe) and model.cover < _COVERED:
                self.needs_probe, self.probed = False, True
                if (probe := model.least_known(self.centre, _PROBE)) is not None:
                    return probe
            self._idle_radii = self._idle_radii + 1 if is_idle else 0
            if not is_idle:
                self.needs_probe = self.probed = False
                if not model.holds(x, model.pending, _APART * length):
                    return x
                if (probe := model.least_known(x, _PROBE)) is not None:  # data for the next model
                    return probe
            self.radius *= _SETTLE if is_idle else _SHRINK
        return None

    def _may_go_on(self, log: LogView) -> bool:
        is_open = self.radius > self.floor and self._idle_radii < _IDLE_RADII
        has_slope = len(np.unique(log.x[log.outcomes.has_value][-_POINTS:], axis=0)) > 1
        is_known = 0 < self.outcome.cost < math.inf and log.residuals_at(self.centre) is not None
        return is_open and has_slope and is_known

    def _refit(self, log: LogView) -> SquaresModel:
        """Variables that the residuals are sensitive to take shorter steps, as in MINPACK."""
        if isinstance(self.model, SquaresModel):
            slopes = (
                np.linalg.norm(self.model.residuals.jacobian, axis=0) / self.model.frame.stretch
            )
            shares = np.clip(np.nan_to_num(np.median(slopes) / slopes, nan=1), _NARROWEST, 1)
            self.stretch = np.where(self.space.levels == 0, shares, 1)
        self._fit(log)
        assert isinstance(self.model, SquaresModel)
        return self.model

    @property
    def _model_class(self) -> type[LocalModel]:
        return SquaresModel if self.outcome.cost < math.inf else LocalModel

    def _error(self, model: SquaresModel) -> float:
        return model.unit * model.residuals.noise if self.error is None else self.error

    def _tolerance(self, model: SquaresModel) -> float:
        """The largest gain that is not worth a step."""
        cost = self.outcome.cost
        least = max(self.tol / FINER, _FINE * cost, _BEHIND * (cost - self.rival))
        return float(max(least, blur(cost, self._error(model), model.count) / 2))

    def _adapt(self, x: Array, cost: float, has_gained: bool, weight: float) -> None:
        model = self.model
        if not isinstance(model, SquaresModel):
            super()._adapt(x, cost, has_gained, weight)
            return
        length, gain = max(min(self._length(x), 1), _SHORTEST), self.outcome.cost - cost
        if has_gained:
            is_good = gain >= _GOOD * (self.outcome.cost - model.cost(x)) or gain <= 0
            self.radius = min(self.radius * length * (_GROW if is_good else 1), _LARGEST_RADIUS)
        elif model.cover < _COVERED and cost < math.inf:
            self.needs_probe = True
        else:
            self.radius *= (_SHRINK * length) ** weight

    def _length(self, x: Array) -> float:
        return float(np.linalg.norm(self._frame.offsets(x[None])))

    @property
    def _frame(self) -> Frame:
        return Frame(self.space, self.centre, self.radius, self.stretch, self._magnitudes)
