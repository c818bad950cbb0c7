"""Coordinates in which a range such as 0.001 to 100 is one of magnitudes.

A model's rates and constants mostly act by their size, and often through products. In logarithms
its valleys are straighter, and a step suits a small value as well as a large one.
"""

import numpy as np

from .._problem.space import Array, Space

_WIDE = 4  # the ratio of a range's ends, from which it counts as one of magnitudes
_KNEE = 1e-2  # of a range that ends at 0: below this share of it, the scale turns linear
_LOWEST_KNEE = 1e-6  # further down, a parameter has no effect that could lead a search back


class Magnitudes:
    """A map of the unit cube onto itself, which leaves all other variables as they are."""

    def __init__(self, space: Space, is_on: bool = True) -> None:
        near, far = np.sort(np.abs([space.lower, space.upper]), axis=0)
        has_one_sign = (space.lower >= 0) | (space.upper <= 0)
        self._wide = np.flatnonzero(space.is_linear & has_one_sign & (far / _WIDE > near) & is_on)
        near, far = near[self._wide], far[self._wide]
        self._knee = np.where(near > 0, np.maximum(near / (far - near), _LOWEST_KNEE), _KNEE)
        self._span = np.log1p(1 / self._knee)
        self._is_negative = space.upper[self._wide] <= 0

    def of(self, x: Array) -> Array:
        sizes = np.log1p(self._outward(x[..., self._wide]) / self._knee) / self._span
        return self._with(x, sizes)

    def point(self, u: Array) -> Array:
        """The inverse, for places inside the cube."""
        sizes = self._outward(u[..., self._wide])
        return self._with(
            u, np.where(sizes < 1 - 1e-15, self._knee * np.expm1(sizes * self._span), 1)
        )

    def rates(self, x: Array) -> Array:
        """At one place in the cube, how fast it moves with each of these coordinates."""
        rates = np.ones(len(x))
        rates[self._wide] = (self._knee + self._outward(x[self._wide])) * self._span
        return rates

    def _outward(self, shares: Array) -> Array:
        return np.where(self._is_negative, 1 - shares, shares)

    def _with(self, x: Array, sizes: Array) -> Array:
        x = x.copy()
        x[..., self._wide] = self._outward(sizes)
        return x
