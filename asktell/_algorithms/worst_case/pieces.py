"""Models of all the pieces of one case, and of each piece's worst copy."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array, Indices
from ..local.regression import Quadratics, regress

# A piece g is modelled as log(1 + b g) / b, for its likeliest b. For a share of a limit, that is
# the logarithm of the output, whichever side the limit is on.
_BENDS = np.array([0.0, 1.0, -1.0])
_SWEEPS = 3  # over the parts, in search of a worst copy
_INNER = 4  # steps to a tolerance, for a worst copy that lies inside; finer ones would never repeat
_HUGE = 1e12  # a piece beyond this says only that it is far off
_STEEPEST = 30  # e-folds, to which a model's prediction is held
_FLATTEST = 1e-2  # of its value, the least rise of a piece: it is then as far off as can be told
_FINEST = 1e-13  # of the cost, a rise that rounding errors explain


class Rows(NamedTuple):
    """Pieces as functions of the design, each at a fixed copy."""

    models: Quadratics  # under their warps
    bends: Array
    groups: Indices  # for a piece of the cost its case, and -1 for a constraint

    def __call__(self, z: Array) -> Array:
        return _unwarped(self.models(z), self.bends)

    def slopes(self, z: Array) -> Array:
        return np.asarray(self.models.slopes(z) * (1 + self.bends * self(z))[:, None])

    @property
    def is_cost(self) -> NDArray[np.bool_]:
        return self.groups >= 0

    def cost_groups(self, is_mean: bool) -> Indices:
        """The cost is the mean of these groups' worst pieces."""
        return self.groups if is_mean else np.minimum(self.groups, 0)

    @property
    def rises(self) -> Array:
        """Each piece's change over one unit. With it, a violation is about a distance."""
        values, gradients, hessians = self.models
        rises = np.linalg.norm(gradients, axis=1) + np.linalg.norm(hessians, axis=(1, 2)) / 2
        return np.maximum(rises, _FLATTEST * np.abs(values) + 1e-100)

    @property
    def cost_rise(self) -> float:
        """That of the piece which may well be the worst within a unit."""
        rises, values = self.rises[self.is_cost], self.models.values[self.is_cost]
        return max(float(rises[(values + rises).argmax()]), _FINEST) if len(rises) else 1.0

    def scaled(self, scales: Array, lifts: Array) -> "Rows":
        """Divided by the scales. Only a row without a warp can be lifted."""
        values, gradients, hessians = self.models
        models = Quadratics(
            values / scales + lifts, gradients / scales[:, None], hessians / scales[:, None, None]
        )
        return Rows(models, self.bends * scales, self.groups)

    def only(self, index: Indices) -> "Rows":
        models = Quadratics(*(each[index] for each in self.models))
        return Rows(models, self.bends[index], self.groups[index])

    @classmethod
    def joined(cls, parts: list["Rows"]) -> "Rows":
        models, bends, groups = zip(*parts, strict=True)
        quadratics = Quadratics(*map(np.concatenate, zip(*models, strict=True)))
        return cls(quadratics, np.concatenate(bends), np.concatenate(groups))


def _unwarped(heights: Array, bends: Array) -> Array:
    grown = np.expm1(np.clip(bends * heights, -_STEEPEST, _STEEPEST))
    return np.where(bends == 0, heights, grown / bends)


def _warped(values: Array, bends: Array) -> Array:
    return np.where(bends == 0, values, np.log1p(bends * values) / bends)


class CaseModel:
    """Fitted to (n, m) values at (n, d) offsets, the nearest first. NaN is a value not computed."""

    def __init__(self, case: int, z: Array, values: Array, is_cost: NDArray[np.bool_]) -> None:
        is_known = np.isfinite(values).any(axis=0)
        values = np.clip(values[:, is_known], -_HUGE, _HUGE)
        self.case, self.z, self.is_cost = case, z, is_cost[is_known]
        self._models, self._bends = _fitted(z, values)
        self._residuals = _warped(values, self._bends) - self._models(z)

    def worst_copies(self, z: Array, spread: Array) -> Array:
        """For each piece, the deviations at which its model is highest: by the signs of its slopes
        (Graeb, "Analog Design Centering and Sizing"), and then part by part for its curvature.
        """
        slopes = self._models.slopes(z) @ spread.T
        hessians = spread @ self._models.hessians @ spread.T
        deviations = np.where(slopes < 0, -1.0, 1.0) * spread.any(axis=1)
        for part in np.tile(np.flatnonzero(spread.any(axis=1)), _SWEEPS):
            deviations[:, part] = 0
            slope = slopes[:, part] + (hessians[:, part] * deviations).sum(axis=1)
            reach = np.abs(slope) / np.maximum(-hessians[:, part, part], 1e-300)
            reach = np.rint(_INNER * np.minimum(reach, 1)) / _INNER
            deviations[:, part] = np.where(slope < 0, -reach, reach) + 0.0
        return deviations

    def rows(self, z: Array, offsets: Array, pieces: Indices) -> tuple[Rows, Array]:
        """Of these pieces, each at its copy's offset from the design. A row agrees with the run
        that is nearest to its copy of z. Also returns how far that is.
        """
        values, gradients, hessians = (each[pieces] for each in self._models)
        residuals = self._residuals[:, pieces].T
        gaps = np.linalg.norm((z + offsets)[:, None] - self.z, axis=2)
        nearest = np.where(np.isnan(residuals), np.inf, gaps).argmin(axis=1)
        turns = np.einsum("mij,mj->mi", hessians, offsets)
        values = values + ((gradients + turns / 2) * offsets).sum(axis=1)
        values += residuals[np.arange(len(pieces)), nearest]
        groups = np.where(self.is_cost[pieces], self.case, -1)
        shifted = Quadratics(values, gradients + turns, hessians)
        return Rows(shifted, self._bends[pieces], groups), gaps.min(axis=1)

    def __call__(self, z: Array) -> Array:
        """(n, m) predictions, each of which agrees with the nearest run."""
        nearest = np.linalg.norm(z[:, None] - self.z, axis=2).argmin(axis=1)
        return _unwarped(self._models(z) + np.nan_to_num(self._residuals[nearest]), self._bends)


def _fitted(z: Array, values: Array) -> tuple[Quadratics, Array]:
    """Each piece from the runs that have it. A declined run has only some."""
    (_, dim), count, is_known = z.shape, values.shape[1], np.isfinite(values)
    models = Quadratics(np.zeros(count), np.zeros((count, dim)), np.zeros((count, dim, dim)))
    bends = np.zeros(count)
    for known in is_known.T[:1] if is_known.all() else np.unique(is_known, axis=1).T:
        columns = (known == is_known.T).all(axis=1)
        part, bends[columns] = _regressed(z[known], values[known][:, columns])
        for whole, each in zip(models, part, strict=True):
            whole[columns] = each
    return models, bends


def _regressed(z: Array, values: Array) -> tuple[Quadratics, Array]:
    count, dim = values.shape[1], z.shape[1]
    bends, tiled = _BENDS.repeat(count), np.tile(values, len(_BENDS))
    is_defined = (bends * tiled > -1).all(axis=0)
    bends = np.where(is_defined, bends, 0)
    heights = _warped(tiled, bends)
    units = np.tile(np.abs(values - values[0]).max(axis=0) + 1e-300, len(_BENDS))
    log_jacobians = -np.log1p(bends * tiled[1:]).sum(axis=0)
    rises = (heights - heights[0]) / units
    if not dim:
        return Quadratics(values[0], np.empty((count, 0)), np.empty((count, 0, 0))), bends[:count]
    column, *terms = regress(z - z[0], rises, units, log_jacobians, count, np.zeros((dim, dim)))
    about_first = Quadratics(heights[0, column], *terms)
    return Quadratics(about_first(-z[0]), about_first.slopes(-z[0]), terms[1]), bends[column]
