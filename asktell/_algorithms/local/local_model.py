"""What the log says about the neighbourhood of one point, and where to look next in it."""

import numpy as np

from ..._problem.discrete import neighbours
from ..._problem.space import Array
from ..._search import LogView
from ..._search.outcomes import Outcomes
from .frame import Frame, real_columns
from .regression import Quadratics, fit
from .subproblem import lowest

# How many of the nearest points are fitted. Far ones bend a model more than they inform it.
_SPARE = 2.4  # per variable, beyond the coefficients of a quadratic
_PER_VARIABLE = 5.5
_PER_PENDING = 4  # points that were chosen side by side tell less
_HUDDLED = 0.05  # radii; points this near repeat the centre, so they wait for the close ones
_MOST = 300  # since the time of a fit grows with their cube

_CLOSE = 3.4  # radii, within which a point vouches for the model
_SAME = 0.15  # radii, within which a probe would tell nothing new
_REACH = 1.5  # radii, for a step that has been rounded or given another option
_MARGIN = 1e-4  # radii, by which a step stays inside the constraints at least
_SLOPE_SHARE = 0.15  # of the stiff directions
_UPHILL = 0.1  # the handicap of a probe that is expected to lose


class LocalModel:
    """Models of the cost, of each constraint, of failure if points nearby have failed, and the
    linear constraints.
    """

    def __init__(self, frame: Frame, outcome: Outcomes, log: LogView, stiff: Array) -> None:
        """``outcome`` is that of the frame's centre, and ``stiff`` is passed on to `fit`."""
        self.frame, self.n_constraints = frame, len(outcome.constraints)
        z = frame.offsets(log.x)
        dim, distances = z.shape[1], np.sqrt((z * z).sum(axis=1))
        is_huddled = (distances > 0) & (distances < _HUDDLED)
        order = np.where(is_huddled, _CLOSE, distances).argsort(kind="stable")
        size = _size(dim, len(log.pending))
        outcomes = log.outcomes[order]
        parts = [_fit_each(z[order], outcomes.stacked, outcome.stacked, stiff, size)]
        has_failed = np.isinf(outcomes[:size].score)
        if has_failed.any():  # failure is one more constraint
            labels = np.where(has_failed, 1.0, -1.0)[:, None]
            parts.append(fit(z[order[:size]], labels, np.array([-1.0]), 0 * stiff))
        self._guessed = sum(len(part.values) for part in parts)
        if frame.space.has_walls:
            parts.append(Quadratics(*(walls := frame.walls()), np.zeros((len(walls[0]), dim, dim))))
        self.models = Quadratics(*map(np.concatenate, zip(*parts, strict=True)))

        self.told, self.pending = z[order[: 2 * size]], frame.offsets(log.pending)
        self.close = int((distances < _CLOSE).sum())
        costs = outcomes.cost[outcomes.has_value]
        self.is_determined = min(size, len(costs)) >= _coefficients(dim)
        self.varies = len(costs) > 0 and bool(np.ptp(costs) > 0)
        nearby = costs[: max(min(self.close, size), dim + 2)]
        self.spread = float(np.ptp(nearby)) if len(costs) > dim + 1 else np.inf
        # Each constraint's change over one radius, which turns its values into distances.
        self.rises = np.linalg.norm(self.models.gradients[1:], axis=1)
        self.rises += np.linalg.norm(self.models.hessians[1:], axis=(1, 2)) / 2
        self.rises[self.rises == 0] = 1

    @property
    def stiff(self) -> Array:
        """The directions of high curvature. In a narrow valley the gradient lies among them."""
        gradient = self.models.gradients[0]
        direction = gradient / (np.linalg.norm(gradient) or 1)
        curvatures, axes = np.linalg.eigh(self.models.hessians[0])
        curved = (axes * np.abs(curvatures) / (np.linalg.norm(curvatures) or 1)) @ axes.T
        return np.nan_to_num(curved + _SLOPE_SHARE * (np.outer(direction, direction) - curved))

    @property
    def cover(self) -> float:
        """How well the points cover the reals' direction that they cover least."""
        reals = real_columns(self.frame.space)
        return float(np.linalg.eigvalsh(_cover(self.told[:, reals])).min(initial=np.inf))

    def minimum(self, margins: Array) -> Array:
        """The point where the cost's model is lowest, with each constraint below its -margin."""
        frame, values = self.frame, self.models.values.copy()
        values[1 : self._guessed] += _MARGIN * self.rises[: self._guessed - 1]
        values[1 : 1 + len(margins)] += margins
        models = self.models._replace(values=values)

        def solved(base: Array, free: Array) -> Array:
            start = frame.offsets(base[None])[0]
            return frame.point(self._lowest(models, start, *frame.box(base, free)), base)

        x, reals = solved(frame.centre, frame.movable), frame.space.levels == 0
        if not (frame.movable & ~reals).any():
            return x
        for _ in range(frame.space.dim):  # rounding is blind, so search along each variable
            others, variable = neighbours(frame.space, x)
            points = np.vstack([x, others[variable != frame.held]])
            z = frame.offsets(points)
            predicted = models(z)
            violation = (np.maximum(predicted[:, 1:], 0) / self.rises).sum(axis=1)
            violation[1:][np.linalg.norm(z[1:], axis=1) > _REACH] = np.inf
            if not (best := np.lexsort((predicted[:, 0], violation))[0]):
                break
            x = points[best]
        return solved(x, reals)

    def least_known(self, base: Array, length: float) -> Array | None:
        """A new point this far from base, in the direction that the others cover least."""
        origin = self.frame.offsets(base[None])[0]
        others = np.vstack([self.told, self.pending])
        cover = _cover(others - origin)
        points = self._probes(base, length, cover)
        moves = self.frame.offsets(points) - origin
        lengths = np.linalg.norm(moves, axis=1)
        covered = ((moves @ cover) * moves).sum(axis=1) / lengths**2
        uphill = moves @ self.models.slopes(origin)[0] > 0
        ranks = np.lexsort((uphill, covered * (1 + _UPHILL * uphill), lengths < length / 2))
        return next((x for x in points[ranks] if not self.holds(x, others, _SAME)), None)

    def holds(self, x: Array, offsets: Array, within: float) -> bool:
        """Whether one of these offsets is as good as the point."""
        gaps = offsets - self.frame.offsets(x[None])
        return bool(((gaps * gaps).sum(axis=1) < within**2).any())

    def _lowest(self, models: Quadratics, start: Array, lower: Array, upper: Array) -> Array:
        return lowest(models, start, lower, upper)

    def _probes(self, base: Array, length: float, cover: Array) -> Array:
        """Both ways along the reals' least covered direction, and each discrete neighbour."""
        frame, reals = self.frame, self.frame.space.levels == 0
        lower, upper = frame.box(base, reals)
        points = np.empty((0, len(base)))
        if (free := lower < upper).any():
            origin, move = frame.offsets(base[None])[0], np.zeros(len(free))
            move[free] = length * np.linalg.eigh(cover[free][:, free])[1][:, 0]
            points = np.array([frame.point(origin + sign * move, base) for sign in (1, -1)])
        if (frame.movable & ~reals).any():
            whole, variable = neighbours(frame.space, base)
            points = np.vstack([points, whole[frame.movable[variable]]])
        return points


def _fit_each(z: Array, outputs: Array, at_centre: Array, stiff: Array, size: int) -> Quadratics:
    """Each output from the first points that have it. A declined point has only some."""
    is_known, dim = np.isfinite(outputs), z.shape[1]
    if (is_known == is_known[:, :1]).all() and np.isfinite(at_centre).all():
        rows = np.flatnonzero(is_known[:, 0])[:size]
        return fit(z[rows], outputs[rows], at_centre, stiff)
    count = len(at_centre)
    models = Quadratics(np.zeros(count), np.zeros((count, dim)), np.zeros((count, dim, dim)))
    for known in np.unique(is_known[:, is_known.any(axis=0)], axis=1).T:
        rows, columns = np.flatnonzero(known)[:size], (known == is_known.T).all(axis=1)
        values = outputs[rows][:, columns]
        levels = np.where(np.isfinite(at_centre[columns]), at_centre[columns], values[0])
        for whole, part in zip(models, fit(z[rows], values, levels, stiff), strict=True):
            whole[columns] = part
    return models


def _cover(z: Array) -> Array:
    return (z.T / (1 + (z * z).sum(axis=1) ** 2)) @ z  # far points count for little


def _coefficients(dim: int) -> int:
    return (dim + 1) * (dim + 2) // 2


def _size(dim: int, pending: int) -> int:
    full = _coefficients(dim) + _SPARE * dim
    return int(min(full, _PER_VARIABLE * dim + _PER_PENDING * pending, max(_MOST, _SPARE * dim)))
