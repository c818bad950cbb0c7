"""A Gaussian process for one output, whose settings are those of the greatest evidence.

Its kernel is the sum of a quadratic, a wiggle along each axis, and a smooth rest. So a bowl is
known from few points, and a ripple in one variable casts no doubt on the others. See Rasmussen and
Williams, "Gaussian Processes for Machine Learning", sections 2.2, 4.2 and 5.4.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..._problem.space import Array

# The logarithm of each setting has a normal prior: its mean, its deviation, and what the mean loses
# with the logarithm of the number of axes. The means are those for five axes, and are near to how
# the settings end up on instances of bbob-biobj other than those reported.
_PRIORS = {
    "slopes": (0, 2, 0),
    "cross terms": (-2, 2.5, 1.5),
    "squares": (-1.5, 3, 0),
    "bowl": (0, 3, 2),
    "rest": (-1, 2, 0),
    "wiggles": (-3.5, 2.5, 0),
    "noise": (-12, 5, 0),
    "noise of high values": (-9, 5, 0),
    "frequency of the wiggles": (1, 1, 0),
    "frequency of the rest": (0, 0.8, 0.5),
}
_AXIS_PRIOR, _AXES = (0, 1, 0), 5  # of each axis's weight, and of its factor on the frequencies
_TERMS, _VARIANCES = 6, 8  # of the settings: those of the kernel's terms, and with the noises
_LEAST, _MOST = -4, 3.5  # deviations from a prior's mean
_LEVEL = 10.0  # the variance of the constant
_JITTER = 1e-11  # keeps the Cholesky factor real where points all but coincide
# Warps as in Box and Cox, "An Analysis of Transformations": powers of the values' excess over a
# floor. That lies below the least value, by a shift of so many median excesses. The first is none.
_LOG = 0.01  # a power that is as good as the logarithm
_POWERS, _SHIFTS = np.array(
    [(1, 2), *product([3, 2, 1.5, 0.75, 0.5, 0.25, _LOG, -1], np.geomspace(0.02, 8, 10))]
).T
_FARTHEST = 100.0  # of a warped prediction, so that no inverse overflows
_RELUCTANCE = 3.0  # the log odds against any warp
_FINEST = 1e-9  # of the values' range, the least doubt


class Settings(NamedTuple):
    """Plain data, from which the next fit starts."""

    scores: list[float]  # by how many deviations each lies above its prior's mean
    warp: int


class _Kernel:
    def __init__(self, scores: Array) -> None:
        axes = [_AXIS_PRIOR] * (len(scores) - len(_PRIORS))
        means, self.deviations, losses = np.array([*_PRIORS.values(), *axes]).T
        means -= losses * np.log(max(1, len(axes) / 2 / _AXES))
        sizes = np.exp(means + self.deviations * scores)
        self.variances, (wiggles, rest) = sizes[:_VARIANCES], sizes[_VARIANCES : len(_PRIORS)]
        self.weights, factors = sizes[len(_PRIORS) :].reshape(2, -1)
        self.wiggles = np.square(wiggles * factors)[:, None]
        self.rest = np.square(rest * factors) * self.weights

    def terms(self, a: Array, b: Array, squares: Array) -> tuple[Array, Array, Array]:
        """A flat matrix for each term, given those of the ``squares`` of differences on each axis.

        For the gradient, also each axis's wiggle, and the rest's fall with the squared distance.
        """
        u, v = a * self.weights, b * self.weights
        inner, wiggles = (u @ v.T).ravel(), 1 / (1 + self.wiggles * squares)
        distances = np.sqrt(5 * self.rest @ squares)  # Matern's kernel of order 5/2
        decay = np.exp(-distances)
        fall = (1 + distances) * decay
        terms = (
            inner,
            inner**2,
            (u**2 @ v.T**2).ravel(),
            np.outer((a**2).sum(axis=1), (b**2).sum(axis=1)).ravel(),
            fall + distances**2 / 3 * decay,
            self.weights @ wiggles,
        )
        return np.array(terms), wiggles, 5 / 6 * fall

    def summed(self, terms: Array) -> Array:
        return np.asarray(_LEVEL + self.variances[:_TERMS] @ terms)

    def diagonal(self, z: Array) -> Array:
        u, ones = np.square(z * self.weights), np.ones(len(z))
        inner, bowl = u.sum(axis=1), np.square(z).sum(axis=1) ** 2
        terms = inner, inner**2, np.square(u).sum(axis=1), bowl, ones, self.weights.sum() * ones
        return self.summed(np.array(terms))


class Process:
    """Of n finite values at (n, d) offsets, after so many steps of a climb from the settings."""

    def __init__(self, z: Array, values: Array, settings: Settings | None, steps: int) -> None:
        from scipy.optimize import minimize

        self._z, self._squares = z, _squares(z, z)
        self._least, self._range = values.min(), np.ptp(values) + 1e-300
        self._excess = (values - self._least) / self._range
        self._shifts = _SHIFTS * max(np.median(self._excess), _FINEST)
        bases = self._excess[:, None] + self._shifts
        warped = (bases**_POWERS - 1) / _POWERS
        self._means, self._units = warped.mean(axis=0), warped.std(axis=0) + 1e-12
        self._heights = (warped - self._means) / self._units

        start, self._warp = settings or ([0.0] * (len(_PRIORS) + 2 * z.shape[1]), 0)
        scores, bounds = np.array(start), [(_LEAST, _MOST)] * len(start)
        if steps:
            limits = {"maxiter": steps, "maxfun": steps + 1, "maxls": 4}
            climb = minimize(self._surprise, scores, jac=True, bounds=bounds, options=limits)
            scores = climb.x
        self._kernel = _Kernel(scores)
        self.expect(z[:0])
        whitened = self._whitener @ self._heights
        misfits = np.square(whitened).mean(axis=0) + 1e-300
        log_jacobians = ((_POWERS - 1) * np.log(bases) - np.log(self._units)).sum(axis=0)
        odds = log_jacobians - len(z) / 2 * np.log(misfits) - _RELUCTANCE * (_POWERS != 1)
        self._warp = int(odds.argmax())
        self._dual, self._scale = self._whitener.T @ whitened[:, self._warp], misfits[self._warp]
        self.settings = Settings(scores.tolist(), self._warp)

    def expect(self, pending: Array) -> None:
        """Leave no doubt at these offsets either, since their values are on the way."""
        self._all = z = np.vstack([self._z, pending])
        terms = self._kernel.terms(z, z, _squares(z, z) if len(pending) else self._squares)[0]
        self._whitener = _whitener(self._covariance(self._kernel, terms, len(z)))

    def __call__(self, z: Array, side: int) -> tuple[Array, Array]:
        """The predictions, and how far it is from each to a standard deviation on this side."""
        terms = self._kernel.terms(z, self._all, _squares(z, self._all))[0]
        across = self._kernel.summed(terms).reshape(len(z), -1)
        left = self._kernel.diagonal(z) - np.square(across @ self._whitener.T).sum(axis=1)
        heights = across[:, : len(self._dual)] @ self._dual
        values, others = self._unwarped(
            heights + [[0], [side]] * np.sqrt(self._scale * left.clip(0))
        )
        return values, np.maximum(np.abs(others - values), _FINEST * self._range)

    def _unwarped(self, heights: Array) -> Array:
        k, power = self._warp, _POWERS[self._warp]
        powers = 1 + power * (self._means[k] + self._units[k] * heights)
        if power != 1:
            powers = powers.clip(0) if power > _LOG else powers.clip(1 / _FARTHEST, _FARTHEST)
        return np.asarray(self._least + self._range * (powers ** (1 / power) - self._shifts[k]))

    def _covariance(self, kernel: _Kernel, terms: Array, count: int) -> Array:
        covariance, (noise, of_high) = kernel.summed(terms), kernel.variances[_TERMS:]
        diagonal = covariance[:: count + 1]
        diagonal += noise + _JITTER * diagonal
        diagonal[: len(self._z)] += of_high * self._excess**2
        return covariance.reshape(count, count)

    def _surprise(self, scores: Array) -> tuple[float, Array]:
        """Minus the logarithm of the settings' posterior, and its gradient."""
        kernel, count, heights = _Kernel(scores), len(self._z), self._heights[:, self._warp]
        terms, wiggles, fall = kernel.terms(self._z, self._z, self._squares)
        whitener = _whitener(self._covariance(kernel, terms, count))
        inverse = whitener.T @ whitener
        dual = inverse @ heights
        misfit = max(dual @ heights, 1e-300)
        surprise = count / 2 * np.log(misfit) - np.log(whitener.diagonal()).sum()

        pull = (inverse - np.outer(dual * (count / misfit), dual)) / 2  # on each entry
        flat, u, variances = pull.ravel(), self._z * kernel.weights, kernel.variances
        slopes, cross, squares, _, rest, wiggle = variances[:_TERMS]
        on_variances = [*terms @ flat, pull.trace(), pull.diagonal() @ self._excess**2] * variances
        on_inner = pull * (slopes + 2 * cross * terms[0].reshape(count, count))
        on_quadratic = (2 * u * (on_inner @ u) + 4 * squares * u**2 * (pull @ u**2)).sum(axis=0)
        on_heights = wiggle * kernel.weights * (wiggles @ flat)
        on_wiggles = 2 * (wiggle * kernel.weights * (wiggles**2 @ flat) - on_heights)
        on_rest = -2 * rest * kernel.rest * (self._squares @ (flat * fall))
        on_axes = on_quadratic + on_heights + on_rest / 2, on_wiggles + on_rest
        gradient = np.hstack([on_variances, on_wiggles.sum(), on_rest.sum(), *on_axes])
        return surprise + scores @ scores / 2, kernel.deviations * gradient + scores


def _squares(a: Array, b: Array) -> Array:
    differences = np.ascontiguousarray(a.T)[:, :, None] - np.ascontiguousarray(b.T)[:, None]
    return np.square(differences, out=differences).reshape(a.shape[1], -1)


def _whitener(covariance: Array) -> Array:
    """The inverse of the Cholesky factor, with more jitter if rounding has left none."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    factor, has_failed = dpotrf(covariance, lower=True)
    if has_failed:
        return _whitener(covariance + np.diag(1e3 * _JITTER * covariance.diagonal()))
    return np.asarray(dtrtri(factor, lower=True, overwrite_c=True)[0])
