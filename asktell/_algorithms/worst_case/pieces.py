"""Models of all the pieces of one case, and of each piece's worst copies."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array, Indices
from ..local.regression import HYPOTHESES, Hypothesis, Quadratics, regress
from .remainder import Remainder
from .warps import CANDIDATES, Warps

# Across a tolerance of a few percent, an output is far straighter than across a trust region.
_HYPOTHESES = (
    *HYPOTHESES,
    Hypothesis(1e-2, 1, 1, 1e-7, 1e-7, 0),
    Hypothesis(1e-3, 1, 1, 1e-7, 1e-9, 0),
    Hypothesis(1e-3, 1, 1, 1e-4, 1e-9, 0),
)
_SWEEPS = 3  # over the parts, in search of a worst copy
_INNER = 4  # steps to a tolerance, for a worst copy that lies inside; finer ones would never repeat
NEGLIGIBLE = 1e-3  # of what all parts do to a piece
_CURVED = 0.25  # of what its slopes do over the tolerances: such a piece has several worst corners
_CORNERS, _RIVALS = 64, 3  # that are compared for it, and that are kept
_HUGE = 1e12  # a piece beyond this says only that it is far off
_FLATTEST = 1e-2  # of its value, the least rise of a piece: it is then as far off as can be told


class Rows(NamedTuple):
    """Pieces as functions of the design, each at a fixed copy."""

    models: Quadratics  # under their warps
    warps: Warps
    groups: Indices  # for a piece of the cost its case, and -1 for a constraint
    rises: Array  # its change over one unit
    scales: Array  # by which violations compare
    levels: Array  # that are added to the values

    def __call__(self, z: Array) -> Array:
        return self.warps.inverse(self.models(z)) + self.levels

    def slopes(self, z: Array) -> Array:
        return np.asarray(self.models.slopes(z) / self.warps.slopes(self(z) - self.levels)[:, None])

    @property
    def is_cost(self) -> NDArray[np.bool_]:
        return self.groups >= 0

    @property
    def cost_rise(self) -> float:
        """That of the piece which may well be the worst within a unit."""
        rises, values = self.rises[self.is_cost], self(np.zeros(self.models.gradients.shape[1]))
        return float(rises[(values[self.is_cost] + rises).argmax()]) if len(rises) else 1.0

    def cost_groups(self, is_mean: bool) -> Indices:
        """The cost is the mean of these groups' worst pieces."""
        return self.groups if is_mean else np.minimum(self.groups, 0)

    def mapped(self, lifts: Array, divisors: Array) -> "Rows":
        """With (value + lift) / divisor in place of each value."""
        models = Quadratics(*((each.T / divisors).T for each in self.models))
        warps = self.warps._replace(bends=self.warps.bends * divisors)
        sizes = (each / divisors for each in (self.rises, self.scales, self.levels + lifts))
        return Rows(models, warps, self.groups, *sizes)

    def only(self, index: Indices) -> "Rows":
        models = Quadratics(*(each[index] for each in self.models))
        warps = Warps(*(each[index] for each in self.warps))
        return Rows(
            models,
            warps,
            self.groups[index],
            *(each[index] for each in (self.rises, self.scales, self.levels)),
        )

    @classmethod
    def joined(cls, parts: list["Rows"]) -> "Rows":
        models, warps, *others = zip(*parts, strict=True)
        return cls(
            Quadratics(*map(np.concatenate, zip(*models, strict=True))),
            Warps(*map(np.concatenate, zip(*warps, strict=True))),
            *map(np.concatenate, others),
        )

    @classmethod
    def of(cls, models: Quadratics, warps: Warps, groups: Indices) -> "Rows":
        values, gradients, hessians = models
        rises = np.linalg.norm(gradients, axis=1) + np.linalg.norm(hessians, axis=(1, 2)) / 2
        floors = np.where(groups < 0, _FLATTEST * np.abs(values), 0) + 1 / _HUGE
        rises = np.maximum(rises, floors)
        return cls(models, warps, groups, rises, rises, 0 * rises)


class CaseModel:
    """Fitted to (n, m) values at (n, d) offsets, the nearest first. NaN is a value not computed."""

    def __init__(self, case: int, z: Array, values: Array, is_cost: NDArray[np.bool_]) -> None:
        is_known = np.isfinite(values).any(axis=0)
        values = np.clip(values[:, is_known], -_HUGE, _HUGE)
        self.case, self._z, self.is_cost = case, z, is_cost[is_known]
        self._rows = Rows.of(*_fitted(z, values), np.where(self.is_cost, case, -1))
        self._remainder = Remainder(z, self._rows.warps(values) - self._rows.models(z))

    def worst_copies(self, z: Array, spread: Array) -> tuple[Indices, Array]:
        """Pieces, and the deviations at which their models are highest: by the signs of the slopes
        (Graeb, "Analog Design Centering and Sizing"), and then part by part for the curvature.

        A part that does next to nothing to a piece leans as for the others, which share its run.
        """
        models, is_used = self._rows.models, np.abs(spread).sum(axis=1) > 0
        pieces = np.arange(len(self.is_cost))
        if not is_used.any():
            return pieces, np.zeros((len(pieces), len(spread)))
        slopes, hessians = models.slopes(z) @ spread.T, spread @ models.hessians @ spread.T
        totals = np.abs(slopes).sum(axis=1, keepdims=True) + 1e-300
        slopes += NEGLIGIBLE * totals * np.where((slopes / totals).sum(axis=0) < -0.1, -1, 1)
        deviations = np.where(slopes < 0, -1.0, 1.0) * is_used
        for part in np.tile(np.flatnonzero(is_used), _SWEEPS):
            deviations[:, part] = 0
            slope = slopes[:, part] + (hessians[:, part] * deviations).sum(axis=1)
            reach = np.abs(slope) / np.maximum(-hessians[:, part, part], 1e-300)
            reach = np.rint(_INNER * np.fmin(reach, 1)) / _INNER
            deviations[:, part] = np.where(slope < 0, -reach, reach)
        is_curved = np.abs(hessians).sum(axis=(1, 2)) / 2 > _CURVED * np.abs(slopes).sum(axis=1)
        corners = _corners(len(spread)) * is_used
        heights = Quadratics(0 * slopes[is_curved, 0], slopes[is_curved], hessians[is_curved])
        rivals = np.argsort(-heights(corners), axis=0, kind="stable")[: 1 + _RIVALS]
        pieces = np.append(pieces, np.tile(pieces[is_curved], len(rivals)))
        return pieces, np.vstack([deviations, corners[rivals.ravel()]]) + 0.0

    def rows(self, z: Array, offsets: Array, pieces: Indices) -> tuple[Rows, Array]:
        """Of these pieces, each at its copy's offset from the design. A row agrees with the run
        that is nearest to its copy of z. Also returns how far that is.

        A constraint stays warped. Its 0 is the same, and far from there it keeps a slope.
        """
        rows, residuals = self._rows.only(pieces), self._remainder.left[:, pieces].T
        values, gradients, hessians = rows.models
        gaps = np.linalg.norm((z + offsets)[:, None] - self._z, axis=2)
        nearest = np.where(np.isnan(residuals), np.inf, gaps).argmin(axis=1)
        turns = np.einsum("mij,mj->mi", hessians, offsets)
        values = values + ((gradients + turns / 2) * offsets).sum(axis=1)
        rest, slopes = self._remainder.planes(z + offsets, pieces)
        values += rest - slopes @ z + residuals[np.arange(len(pieces)), nearest]
        shifted = Quadratics(values, gradients + turns + slopes, hessians)
        warps = rows.warps._replace(bends=rows.warps.bends * rows.is_cost)
        return rows._replace(models=shifted, warps=warps), gaps.min(axis=1)

    def __call__(self, z: Array) -> Array:
        """(n, m) predictions, each of which agrees with the nearest run."""
        nearest = np.linalg.norm(z[:, None] - self._z, axis=2).argmin(axis=1)
        heights = self._rows.models(z) + self._remainder(z)
        heights += np.nan_to_num(self._remainder.left[nearest])
        return self._rows.warps.inverse(heights)


@cache
def _corners(parts: int) -> Array:
    """All of them, or a fixed sample of opposite pairs."""
    if 2**parts <= _CORNERS:
        return np.array(list(product([-1.0, 1.0], repeat=parts)))
    half = np.random.default_rng(0).choice([-1.0, 1.0], (_CORNERS // 2, parts))
    return np.vstack([half, -half])


def _fitted(z: Array, values: Array) -> tuple[Quadratics, Warps]:
    """Each piece from the runs that have it. A declined run has only some."""
    (_, dim), count, is_known = z.shape, values.shape[1], np.isfinite(values)
    if is_known.all():
        return _regressed(z, values)
    models = Quadratics(np.zeros(count), np.zeros((count, dim)), np.zeros((count, dim, dim)))
    warps = Warps.none(count)
    for known in np.unique(is_known, axis=1).T:
        columns = (known == is_known.T).all(axis=1)
        some_models, some_warps = _regressed(z[known], values[known][:, columns])
        for whole, part in zip((*models, *warps), (*some_models, *some_warps), strict=True):
            whole[columns] = part
    return models, warps


def _regressed(z: Array, values: Array) -> tuple[Quadratics, Warps]:
    """Each under its likeliest warp, about the first run."""
    count, dim, repeats = values.shape[1], z.shape[1], len(CANDIDATES.bends)
    if not dim:
        return Quadratics(values[0], np.empty((count, 0)), np.empty((count, 0, 0))), Warps.none(
            count
        )
    (bends, powers), tiled = (each.repeat(count) for each in CANDIDATES), np.tile(values, repeats)
    warps = Warps(np.where((bends * tiled > -1).all(axis=0), bends, 0), powers)
    heights, log_jacobians = warps(tiled), np.log(warps.slopes(tiled[1:])).sum(axis=0)
    units = np.tile(np.ptp(values, axis=0) + 1e-300, repeats)
    column, gradients, hessians = regress(
        z - z[0],
        (heights - heights[0]) / units,
        units,
        log_jacobians,
        count,
        hypotheses=_HYPOTHESES,
    )
    about_first = Quadratics(heights[0, column], gradients, hessians)
    models = Quadratics(about_first(-z[0]), about_first.slopes(-z[0]), hessians)
    return models, Warps(warps.bends[column], powers[column])
