"""Response surfaces around the best point, as draws of each variable's own terms."""

from itertools import product
from typing import NamedTuple

import numpy as np

from .._problem.space import Array
from .._search.posterior import posteriors

_VARIANCES = list(product(np.logspace(-14, 0, 8), repeat=2))  # from exact outputs to pure noise
_POINTS = 4  # for each coefficient
_TELLING = 1.5  # units; points this far away show the most about a unit's change
_MOST_POINTS = 600


class Surfaces(NamedTuple):
    """The terms of each variable alone, as (draws, outputs, variables), in its unit."""

    slopes: Array
    bends: Array
    twists: Array  # of third order, which stand for the remainder
    seen: Array  # (2, variables): the least and the greatest offset among the points fitted

    def along(self, i: int, steps: Array) -> Array:
        """The outputs' changes at these offsets in one variable, as (draws, outputs, steps)."""
        slope, bend, twist = (term[:, :, i, None] for term in self[:3])
        return steps * (slope + steps * (bend + steps * twist))


def joined(parts: list[Surfaces]) -> Surfaces:
    """With the outputs of all, as far as all have been seen."""
    slopes, bends, twists, seen = zip(*parts, strict=True)
    ends = np.array([np.max(seen, axis=0)[0], np.min(seen, axis=0)[1]])
    return Surfaces(np.hstack(slopes), np.hstack(bends), np.hstack(twists), ends)


def surfaces(z: Array, changes: Array) -> Surfaces:
    """For (n, m) changes of the outputs from the best point's, at (n, d) offsets from it."""
    dim, distances = z.shape[1], np.linalg.norm(z, axis=1)
    count = min(_POINTS * (dim + 1) * (dim + 2) // 2 + 20, _MOST_POINTS)
    oddness = np.abs(np.log(np.maximum(distances, 1e-300) / _TELLING)) * (distances > 0)
    z = z[rows := oddness.argsort(kind="stable")[:count]]
    terms = [
        (each.slopes, each.hessians.diagonal(axis1=1, axis2=2) / 2, each.twists)
        for each in posteriors(z, changes[rows], _VARIANCES, np.random.default_rng(0))
    ]
    slopes, bends, twists = np.transpose(terms, (1, 2, 0, 3))
    return Surfaces(slopes, bends, twists, np.array([z.min(axis=0), z.max(axis=0)]))
