"""Quadratic models of every output, by Bayesian regression on the points around a centre.

There may be far fewer points than coefficients, since the prior fills in the rest. Each point's
error has the variance noise + remainder * distance^6, the size of what a quadratic leaves out.
The marginal likelihood weighs a few hypotheses, so rounding and noise need no detection.
The fit is in the dual form, whose cost grows with the points and not with the coefficients:
Rasmussen and Williams, "Gaussian Processes for Machine Learning", sections 2.1 and 5.4.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._problem.space import Array, Indices


class Hypothesis(NamedTuple):
    """Variances, as multiples of that of a slope. Distances are in radii."""

    curvature: float
    own: float  # the factor on the terms by which variables differ
    interaction: float  # the factor on the terms that join variables
    noise: float
    remainder: float
    odds: float  # the logarithm of its prior weight


# The variances here were tuned for the early area, on instances of BBOB other than those reported.
HYPOTHESES = (
    Hypothesis(1.8, 0, 0, 1e-13, 1e-13, 0),  # a round bowl, as quasi-Newton methods first assume
    Hypothesis(1.8, 1, 0.01, 1.3e-6, 5e-7, 6.5),  # all but separable
    Hypothesis(0.06, 1, 1, 1.4e-6, 2.5e-5, 2.7),  # all but linear
    Hypothesis(1, 1, 1, 1e-10, 1e-9, -2),  # all but quadratic
    Hypothesis(1, 1, 1, 1.8e-6, 5.5e-5, 0),  # smooth
    Hypothesis(0.3, 1, 1, 5e-3, 2e-2, -0.75),  # rough
)

# The prior variances of second-order terms. Each variable has one of its own, and all share a
# bowl. Cross terms are many, so each gets little, and less as the variables grow in number.
_OWN, _BOWL, _CROSS = 0.07, 0.9, 0.17
# Curvature is more likely within the directions that have shown it, and between them and the rest.
_WITHIN, _BETWEEN = 0.7, 0.1
_LEVEL = 10.0  # the constant's variance; the centre's own value all but fixes it
_RELUCTANCE = 3.0  # the log odds against a warp, which hides a quadratic that is really there
_JITTER = 1e-13  # keeps the Cholesky factor real where points all but coincide


class Quadratics(NamedTuple):
    """One model in each row, about the centre."""

    values: Array  # (m,)
    gradients: Array  # (m, d)
    hessians: Array  # (m, d, d)

    def __call__(self, z: Array) -> Array:
        """The predictions at one offset as (m,), or at several as (n, m)."""
        bends = np.einsum("m...i,...i->...m", z @ self.hessians, z)
        return self.values + z @ self.gradients.T + bends / 2

    def slopes(self, z: Array) -> Array:
        return self.gradients + self.hessians @ z


def fit(z: Array, outputs: Array, at_centre: Array, stiff: Array) -> Quadratics:
    """Models of (n, m) outputs at (n, d) offsets, which have the values ``at_centre`` at 0.

    ``stiff`` is a matrix of about unit size whose range holds the directions of high curvature.
    """
    heights, values, units, log_jacobians = _warps(outputs, at_centre)
    column, *terms = regress(z, heights, units, log_jacobians, len(at_centre), stiff)
    return Quadratics(values[column], *terms)


def regress(
    z: Array,
    heights: Array,
    units: Array,
    log_jacobians: Array,
    m: int,
    stiff: Array | None = None,
    hypotheses: Sequence[Hypothesis] = HYPOTHESES,
) -> tuple[Indices, Array, Array]:
    """For m outputs, whose heights above the centre stand side by side under several warps.

    Returns the column of each output's likeliest warp, and its gradients and Hessians there.
    """
    from scipy.linalg.lapack import dpotrf, dpotrs

    count, dim = z.shape
    stiff = np.zeros((dim, dim)) if stiff is None else stiff
    squares, inner, stiff_inner = z * z, z @ z.T, z @ stiff @ z.T
    lengths = squares.sum(axis=1)
    bowl, cross = _BOWL / dim, _CROSS / dim**1.5
    own, shared = _OWN * squares @ squares.T, bowl * np.outer(lengths, lengths)
    joint = cross * inner**2 + stiff_inner * (_WITHIN * stiff_inner + _BETWEEN * inner)

    weights = np.zeros((len(hypotheses), *heights.shape))
    evidence = np.full((len(hypotheses), heights.shape[1]), -np.inf)
    for i, prior in enumerate(hypotheses):
        covariance = (
            _LEVEL
            + inner
            + prior.curvature * (shared + prior.own * own + prior.interaction * joint)
        )
        errors = prior.noise + prior.remainder * lengths**3
        covariance.flat[:: count + 1] += errors + _JITTER * covariance.diagonal()
        factor, failed = dpotrf(covariance, lower=True, overwrite_a=True, clean=False)
        if not failed:
            weights[i] = dpotrs(factor, heights, lower=True)[0]
            misfit = np.maximum((weights[i] * heights).sum(axis=0), 1e-300)
            volume = np.log(factor.diagonal()).sum()
            evidence[i] = prior.odds + log_jacobians - volume - (count - 1) / 2 * np.log(misfit)

    # Each output takes its likelier warp, and the mean of the hypotheses by their evidence.
    column = evidence.max(axis=0).reshape(-1, m).argmax(axis=0) * m + np.arange(m)
    belief = np.exp(evidence[:, column] - evidence[:, column].max(axis=0))
    weights = weights[:, :, column] * (units[column] * belief / belief.sum(axis=0))[:, None]
    return column, weights.sum(axis=0).T @ z, _hessians(z, weights, hypotheses, stiff, bowl, cross)


def _hessians(
    z: Array,
    weights: Array,
    hypotheses: Sequence[Hypothesis],
    stiff: Array,
    bowl: float,
    cross: float,
) -> Array:
    """The second derivatives of the kernels in `fit`, given (hypotheses, n, m) dual weights."""
    dim, (curvature, *factors) = len(stiff), np.array(hypotheses)[:, :3].T
    shared, own, joint = (
        (z.T * np.einsum("h,hnm->mn", curvature * factor, weights)[:, None]) @ z
        for factor in (1, *factors)
    )
    level = bowl * np.trace(shared, axis1=1, axis2=2)[:, None, None]
    turned = stiff @ joint
    return 2 * (
        np.eye(dim) * (_OWN * own + level)
        + cross * joint
        + _WITHIN * turned @ stiff
        + _BETWEEN * (turned + turned.swapaxes(1, 2)) / 2
    )


def _warps(outputs: Array, at_centre: Array) -> tuple[Array, Array, Array, Array]:
    """The outputs as they are, and beside them with their far values drawn in like logarithms.

    The second serves where a penalty or an explosion would swamp the rest. Both keep the slope at
    the centre and the place of 0. Returns the heights above the centre, its values, the heights'
    units, and the logarithm of each warp's Jacobian.
    """
    rise = np.clip(outputs / 2 - at_centre / 2, -1e300, 1e300) * 2
    size = np.sort(np.abs(rise), axis=0)
    typical = np.where(size[len(size) // 2] > 0, size[len(size) // 2], size[-1])
    typical[typical == 0] = 1
    plain = np.clip(rise / typical, -1e100, 1e100)
    drawn_in = np.arcsinh(plain)
    level = typical * np.arcsinh(np.clip(at_centre / typical, -1e100, 1e100))
    log_jacobian = -np.log(np.hypot(1, plain)).sum(axis=0)
    return (
        np.hstack([plain, drawn_in]),
        np.concatenate([at_centre, level]),
        np.tile(typical, 2),
        np.concatenate([0 * log_jacobian, log_jacobian - _RELUCTANCE]),
    )
