"""A trust region on regression models of every output, fitted to the whole log.

Its points lie well apart, so it gains from each evaluation even where values are rounded or
rough. Conn, Scheinberg and Vicente, "Introduction to Derivative-Free Optimization", chapter 10,
has the frame: the radius shrinks only when enough points lie near to vouch for the model.
"""

import math

import numpy as np

from ..._problem.discrete import snapped
from ..._problem.space import Array
from ..._search import LogView, Point, Task, best_of, better
from ..._search.optima import End, Status
from ..._search.outcomes import Outcomes
from ..._search.precision import FINER, negligible
from .design import AxisDesign
from .frame import Frame, real_columns, width
from .local_model import LocalModel
from .merit import Merit
from .subproblem import convex

# Radii are shares of each range. The factors were tuned together with the regression's prior.
_FIRST_RADIUS = 0.18  # times dim^0.3, about as far as the design has looked
_LARGEST_RADIUS = 0.31  # times dim^0.5
SMALLEST_RADIUS = 3e-5  # below this, rough values would be all noise
_GROW, _EDGE = 1.9, 0.9  # after a gain at this many radii or more
_SHRINK, _IMPATIENCE = 0.9, 0.945  # after a loss, and again for each one before it in a row
_SETTLE = 0.73  # when the model has nothing new to try
# After a step that is shorter than this many radii, since far points would bend the model.
_SHORT, _FOLLOW = 0.3, 0.7
_VOUCHERS = 0.7  # close points per variable; with fewer, a loss is blamed on the model
_PROBE = 0.5  # radii, of a step that is taken for the model's sake
# Radii. A short step is idle, unless it is to meet the constraints or the model is trusted.
_KNOWN, _KNOWN_FINELY = 0.1, 1e-4
_APART = 0.3  # radii, between the model's minimum and a pending point
ENOUGH = 2  # added points per variable, which make a design needless
_ACCURATE = 0.1  # the error of a predicted gain, as a share of it, that earns trust
_MEMORY = 0.5  # the earlier models' share in the stiff directions


class TrustRegion:
    """The state of one search. Its parts are replaced and never changed, so a copy is cheap."""

    def __init__(
        self, task: Task, centre: Array, radius: float | None = None, since: int = 0
    ) -> None:
        """Without a radius it begins with a design. It models the values from ``since`` on."""
        self.space, self.tol, self.since = task.space, task.tol, since
        centre = (
            snapped(task.space, centre[None])[0]
            if task.space.has_walls or task.space.formats
            else centre
        )
        self.centre, self.outcome = (
            centre,
            Outcomes(math.inf, np.full(task.n_constraints, math.inf)),
        )
        self.best = Point(centre, math.inf)  # the centre may be infeasible though this is not
        self.radius, self.floor = radius or _FIRST_RADIUS * task.dim**0.3, SMALLEST_RADIUS
        self.stretch = np.ones(task.dim)  # see `Frame`
        self.held: int | None = None  # a discrete variable that is to stay
        self.design = None if radius else AxisDesign(task.space, task.rng, centre)
        self.merit = Merit(np.zeros(task.n_constraints))
        self.model: LocalModel | None = None
        self.stiff: Array | None = None
        self.losses = 0.0  # in a row
        self.needs_probe = self.probed = self.is_trusted = False

    @classmethod
    def around_best(cls, task: Task, log: LogView, since: int = 0) -> "TrustRegion":
        """As wide as it takes to hold enough of the log's points for a model."""
        log = log.only(log.arrival >= since)
        centre, best = log.best.x, [log.outcomes.score.argmin()]
        distances = np.sort(np.linalg.norm(log.x - centre, axis=1))
        nearest = distances[distances > SMALLEST_RADIUS][: task.dim]
        radius = min(nearest.max(initial=0) or math.inf, _largest(task.dim))
        region = cls(task, centre, radius, since)
        region.observe(log.x[best], log.outcomes[best])
        return region

    @property
    def has_centre(self) -> bool:
        """Whether the centre has been evaluated, and has not failed."""
        return bool(self.outcome.score < math.inf)

    @property
    def end(self) -> End:
        """The search's last word, were it to end now."""
        if self.model is None or not self.model.varies:
            return End(*self.best, 0.0, Status.STALLED)
        return End(*self.best, self.model.spread, Status.CONVERGED)

    @property
    def axes(self) -> Array | None:
        """A square root of the inverse of the model's Hessian, in the real variables.

        One that is mostly prior would mislead a descent, so then there is none.
        """
        model, reals = self.model, real_columns(self.space)
        if model is None or not model.is_determined or model.n_constraints or not len(reals):
            return None
        curvatures, axes = np.linalg.eigh(convex(model.models.hessians[0][reals][:, reals]))
        axes = axes / np.sqrt(curvatures)
        return axes if np.isfinite(axes).all() else None

    def propose(self, log: LogView) -> Array | None:
        """Refit, and shrink the radius until the models want a point. None once converged."""
        if self.since:
            log = log.only((log.arrival >= self.since) | (log.x == self.centre).all(axis=1))
        if self.design and (x := self.design.probe(self.centre, log.x, log.pending)) is not None:
            self.model = None
            return x
        return self._modelled(log)

    def _modelled(self, log: LogView) -> Array | None:
        has_data = self.has_centre and np.isfinite(log.outcomes.score).any()
        while has_data and self.radius > self.floor and self._frame.movable.any():
            model, is_feasible = self._fit(log), self.outcome.is_feasible
            if is_feasible and model.spread <= negligible(self.outcome.cost, self.tol / FINER):
                break
            x = model.minimum(self.merit.margins)
            self.merit = self.merit.priced(model, x)
            is_fine = self.is_trusted or not is_feasible
            is_known = model.holds(x, model.told, _KNOWN_FINELY if is_fine else _KNOWN)
            if not is_known and not self.needs_probe:
                self.probed = False
                if not model.holds(x, model.pending, _APART):
                    return x
                if (probe := model.least_known(x, _PROBE)) is not None:  # data for the next model
                    return probe
            if self.needs_probe or model.close <= self._vouchers + 1 or len(log.pending):
                self.needs_probe, self.probed = False, True
                if (probe := model.least_known(self.centre, _PROBE)) is not None:
                    return probe
            self.radius *= _SETTLE
        return None

    def observe(self, points: Array, outcomes: Outcomes, in_flight: int = 1) -> None:
        """Move to each gain, and adapt the radius. Points in flight together share one loss."""
        if not len(points):
            return
        self.best = better(self.best, best_of(points, outcomes.score))
        if (model := self.model) is not None:
            self.merit = self.merit.corrected(model, points, outcomes)
        for i, x in enumerate(points):
            now, new = self.merit(Outcomes.joined([self.outcome, outcome := outcomes[i]]))
            if model is not None and (not self.probed or in_flight > 1):
                self._adapt(x, outcome.cost, new < now, 1 / in_flight)
            if new < now:
                self.centre, self.outcome, self.losses = x, outcome, 0

    def adopt(self, points: Array, outcomes: Outcomes) -> None:
        """Take in points that no model chose, and that say nothing about the radius."""
        model, self.model = self.model, None
        self.observe(points, outcomes)
        self.model = model
        if len(points) > ENOUGH * self.space.dim:
            self.design = None

    def _adapt(self, x: Array, cost: float, has_gained: bool, weight: float) -> None:
        assert self.model is not None
        self.is_trusted = has_gained and self._foresaw(self.model, x, cost)
        if not has_gained:
            self._lose(self.model, weight)
        elif np.linalg.norm(self._frame.offsets(x[None])) > _EDGE:
            self.radius = min(_GROW * self.radius, _largest(self.space.dim))
        if np.linalg.norm(self._frame.offsets(x[None])) < _SHORT:
            self.radius *= _FOLLOW**weight

    def _foresaw(self, model: LocalModel, x: Array, cost: float) -> bool:
        before, after = model.models(model.frame.offsets(np.array([self.centre, x])))[:, 0]
        gain = self.outcome.cost - cost
        return bool(abs(before - after - gain) < _ACCURATE * gain)

    def _lose(self, model: LocalModel, weight: float) -> None:
        if model.close > self._vouchers:
            factor = (_SHRINK * _IMPATIENCE**self.losses) ** weight
            self.radius = max(factor * self.radius, self.floor / 2)
        else:
            self.needs_probe = True
        self.losses += weight

    @property
    def _model_class(self) -> type[LocalModel]:
        return LocalModel

    @property
    def _vouchers(self) -> float:
        return _VOUCHERS * self.space.dim

    @property
    def _frame(self) -> Frame:
        return Frame(self.space, self.centre, self.radius, self.stretch, held=self.held)

    def _fit(self, log: LogView) -> LocalModel:
        frame, stiff = self._frame, self.stiff
        if stiff is None:
            flat = np.zeros([width(self.space)] * 2)
            stiff = self._model_class(frame, self.outcome, log, flat).stiff
        self.model = self._model_class(frame, self.outcome, log, stiff)
        self.stiff = _MEMORY * stiff + (1 - _MEMORY) * self.model.stiff
        return self.model


def _largest(dim: int) -> float:
    return _LARGEST_RADIUS * math.sqrt(dim)
