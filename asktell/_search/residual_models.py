"""A quadratic model of each residual, by Bayesian regression on the points around a centre.

The residuals share one prior, so one factorization serves any number of them. Its two unknowns,
the curvature and the noise, are chosen by marginal likelihood: Rasmussen and Williams, "Gaussian
Processes for Machine Learning", sections 2.7 and 5.4. The slopes are solved for apart from the
rest, which keeps their digits where the points' distances span many decades.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .._problem.space import Array

# Prior variances of the second-order terms: of each variable, of pairs, and in stiff directions.
# Most of a model's curvature lies in the combinations of parameters that it is most sensitive to.
_OWN, _CROSS, _WITHIN, _BETWEEN = 1.0, 0.5, 30.0, 10.0
_REMAINDER, _STIFF_REMAINDER = 0.3, 100.0  # the same for what a quadratic leaves out
_BENDS = np.array([0.02, 0.2, 0.7, 2, 6, 20, 100, 600])  # the slopes' relative change over a range
_BEND_ODDS = -(np.log(_BENDS / 2) ** 2) / 4
_NOISE_ODDS = -0.3  # for each step up the noise levels, so that few points are taken at their word
_JITTER = 1e-12  # keeps the Cholesky factor real where points all but coincide
_NEAR = 1e-3  # radii; nearer points may owe their slope to noise
_EXPLOSION = 1e3  # times the typical slope; a point beyond would swamp the others


def reduced(residuals: Array) -> Array:
    """The rows in a basis of their own span, which keeps all lengths and angles."""
    count, size = residuals.shape
    return residuals if size <= count else np.transpose(np.linalg.qr(residuals.T, mode="r"))


def stiffness(jacobian: Array) -> Array:
    square = jacobian.T @ jacobian
    return square / (np.linalg.norm(square) or 1)


class _Posterior(NamedTuple):
    evidence: float
    scale: float  # the prior variance of a slope, summed over the residuals
    factor: Array  # Cholesky's, of the covariance of all that is not linear
    triangle: Array  # R of the whitened offsets and changes, side by side


class ResidualModels:
    """Of the changes in (n, m) residuals at (n, d) offsets, whose unit is ``radius`` ranges."""

    def __init__(
        self,
        z: Array,
        changes: Array,
        radius: float,
        stiff: Array,
        noises: Array,
        rounding: float = 0,
    ) -> None:
        """``stiff`` is a matrix of about unit size, like JᵀJ. ``noises`` are variances to weigh.

        ``rounding`` is a length that the noise is known to reach.
        """
        from scipy.linalg import cho_solve, solve_triangular

        lengths = np.linalg.norm(z, axis=1)
        steepness = np.linalg.norm(changes, axis=1) / np.maximum(lengths, _NEAR)
        is_tame = steepness <= _EXPLOSION * np.median(
            steepness[steepness > 0] if steepness.any() else 0
        )
        self._z, changes, self._stiff = z[is_tame], changes[is_tame], stiff
        self._both, self._kernel = np.hstack([self._z, changes]), self._quadratic(self._z)
        self._remainders = self._remainder(self._z)

        curvatures = (_BENDS * radius) ** 2

        @cache
        def posterior(i: int, j: int) -> _Posterior:
            found = self._posterior(curvatures[i], noises[j])
            if noises[j] * found.scale < rounding**2 and j < len(noises) - 1:
                return found._replace(evidence=-math.inf)
            return found._replace(evidence=found.evidence + _BEND_ODDS[i] + _NOISE_ODDS * j)

        i = int(_BEND_ODDS.argmax())
        for _ in range(2):
            j = max(range(len(noises)), key=lambda j: posterior(i, j).evidence)
            i = max(range(len(_BENDS)), key=lambda i: posterior(i, j).evidence)
        best, self._curvature, self._noise = posterior(i, j), curvatures[i], noises[j]
        root, right = np.hsplit(np.triu(best.triangle[: len(stiff)]), [len(stiff)])
        self._scale, self.jacobian = best.scale, solve_triangular(root, right, check_finite=False).T
        misfits = changes - self._z @ self.jacobian.T
        self._weights = cho_solve((best.factor, True), misfits, check_finite=False)
        #: The centre's residuals without their noise differ by this from those that were told.
        self.level = self._noise * self._weights.sum(axis=0)
        #: The Jacobian's error along v is about as long as this matrix times v.
        self.slope_error = math.sqrt(best.scale) * np.linalg.inv(root).T

    @property
    def noise(self) -> float:
        """The length of the error in one evaluation's residuals."""
        return math.sqrt(self._noise * self._scale)

    def __call__(self, z: Array) -> tuple[Array, Array]:
        """The residuals' change from the centre to one offset, and their Jacobian there."""
        points, turned = self._z, self._z @ self._stiff
        inner, stiff = (points @ z)[:, None], (turned @ z)[:, None]
        slopes = (2 * _CROSS * inner + _BETWEEN * stiff) * points + 2 * _OWN * points**2 * z
        slopes += (2 * _WITHIN * stiff + _BETWEEN * inner) * turned
        bend = self._curvature * self._weights.T @ slopes
        return (self.jacobian + bend / 2) @ z, self.jacobian + bend

    def error(self, z: Array) -> Array:
        """For each offset, the length of what noise and the quadratics' remainder add there."""
        return np.sqrt(self._scale * (self._noise + self._curvature**2 * self._remainder(z)))

    def doubt(self, z: Array) -> Array:
        """For each offset, the length of what the Jacobian's own error adds there."""
        return np.linalg.norm(z @ self.slope_error.T, axis=1)

    def _quadratic(self, z: Array) -> Array:
        inner, stiff = z @ z.T, z @ self._stiff @ z.T
        own = _OWN * z**2 @ (z**2).T
        return own + _CROSS * inner**2 + stiff * (_WITHIN * stiff + _BETWEEN * inner)

    def _remainder(self, z: Array) -> Array:
        plain, stiff = (z * z).sum(axis=-1), (z @ self._stiff * z).sum(axis=-1)
        return _REMAINDER * (plain**3 + _STIFF_REMAINDER * np.abs(stiff) ** 3)

    def _posterior(self, curvature: float, noise: float) -> _Posterior:
        from scipy.linalg.lapack import dgeqrf, dpotrf, dtrtrs

        count, dim = self._z.shape
        covariance = curvature * self._kernel + noise  # each change has the centre's noise in it
        own = noise + curvature**2 * self._remainders + _JITTER * covariance.diagonal()
        covariance.flat[:: count + 1] += own
        factor, failed = dpotrf(covariance, lower=True)
        if failed:
            factor = np.diag(np.sqrt(covariance.diagonal()))
        whitened = dtrtrs(factor, self._both, lower=True)[0]
        triangle = dgeqrf(np.vstack([whitened, np.eye(dim, whitened.shape[1])]))[0]
        scale = max(np.square(np.triu(triangle[dim:, dim:])).sum(), 1e-200) / count
        volume = np.log(factor.diagonal()).sum() + np.log(np.abs(triangle.diagonal()[:dim])).sum()
        return _Posterior(-volume - count / 2 * math.log(scale), scale, factor, triangle)
