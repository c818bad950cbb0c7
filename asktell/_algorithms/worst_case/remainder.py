"""What quadratics leave out, as a Gaussian process.

Copies lie at corners that are far apart for one quadratic. Each corner's own runs mend it there.
"""

import numpy as np

from ..._problem.space import Array, Indices

_LENGTH = 2.0  # units
_NUGGETS = np.array([1e-6, 1e-4, 1e-2, 1e6])  # shares of noise; with the last, nothing is mended


class Remainder:
    """Of (n, m) residuals at (n, d) offsets. Each column takes its likeliest nugget."""

    def __init__(self, z: Array, residuals: Array) -> None:
        self._z, known = z, np.nan_to_num(residuals)
        spectrum, axes = np.linalg.eigh(kernel := self._kernel(z))
        variances, loads = np.maximum(spectrum, 0) + _NUGGETS[:, None], axes.T @ known
        misfits = np.log((1 / variances) @ loads**2 + 1e-300)
        best = (len(z) * misfits + np.log(variances).sum(axis=1)[:, None]).argmin(axis=0)
        self._weights = axes @ (loads / variances[best].T) * ~np.isnan(residuals).any(axis=0)
        self.left = residuals - kernel @ self._weights

    def __call__(self, z: Array) -> Array:
        """(n, m), at n offsets."""
        return np.asarray(self._kernel(z) @ self._weights)

    def planes(self, z: Array, columns: Indices) -> tuple[Array, Array]:
        """The value and the slopes of each of these columns, at an offset of its own."""
        terms = self._kernel(z) * self._weights[:, columns].T
        values = terms.sum(axis=1)
        return values, (terms @ self._z - values[:, None] * z) / _LENGTH**2

    def _kernel(self, z: Array) -> Array:
        squares = np.square(z[:, None] - self._z).sum(axis=2)
        return np.asarray(np.exp(-squares / (2 * _LENGTH**2)))
