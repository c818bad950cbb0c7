"""A full quadratic for each output, by Bayesian regression, as draws from its posterior.

Each point's error is noise plus a remainder that grows with its distance. Each output chooses the
sizes of both by marginal likelihood, so the draws scatter wherever the points do not tell.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._problem.space import Array

_DRAWS = 60
_LEVEL = 100.0  # the constant's prior spread, as a multiple of the others'


class Posterior(NamedTuple):
    """Of one output. The arrays have a row for each draw."""

    levels: Array
    slopes: Array
    hessians: Array
    twists: Array  # each variable's term of third order, which stands for the remainder
    noise: float  # standard deviations
    remainder: float  # at a distance of 1


def posteriors(
    z: Array, outputs: Array, pairs: Sequence[tuple[float, float]], rng: np.random.Generator
) -> list[Posterior]:
    """For (n, m) outputs at (n, d) offsets. The outputs are best given as changes from a centre.

    ``pairs`` are the variances of noise and remainder to choose from, as shares of a coefficient's.
    """
    from scipy.linalg import solve_triangular

    dim, distances = z.shape[1], np.linalg.norm(z, axis=1)
    first, second = np.triu_indices(dim, 1)
    sizes = np.median(np.abs(outputs), axis=0)
    sizes[sizes == 0] = 1
    terms = np.column_stack([np.full(len(z), _LEVEL), z, z * z, z[:, first] * z[:, second]])
    both, width = np.hstack([terms, np.clip(outputs / sizes, -1e100, 1e100)]), terms.shape[1]

    def fitted(noise: float, remainder: float) -> tuple[Array, Array, Array]:
        errors = np.sqrt(noise + remainder * distances**6)
        stacked = np.vstack([both / errors[:, None], np.eye(width, both.shape[1])])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
        scales = np.square(triangle[width:, width:]).sum(axis=0) / len(z) + 1e-300
        volume = np.log(errors).sum() + np.log(np.abs(triangle.diagonal()[:width])).sum()
        return -volume - len(z) / 2 * np.log(scales), scales, triangle[:width]

    found = []
    for k, choice in enumerate(np.argmax([fitted(*pair)[0] for pair in pairs], axis=0)):
        _, scales, triangle = fitted(*pairs[choice])
        spread = np.sqrt(scales[k]) * rng.standard_normal((width + dim, _DRAWS))
        draws = solve_triangular(triangle[:, :width], triangle[:, [width + k]] + spread[:width])
        levels, slopes, squares, products = np.hsplit(sizes[k] * draws.T, [1, 1 + dim, 1 + 2 * dim])
        half = squares[:, None] * np.eye(dim)
        half[:, first, second] = products
        noise, remainder = sizes[k] * np.sqrt(pairs[choice])
        twists, scale = remainder * spread[width:].T, float(np.sqrt(scales[k]))
        hessians = half + half.swapaxes(1, 2)
        found.append(
            Posterior(
                _LEVEL * levels[:, 0], slopes, hessians, twists, noise * scale, remainder * scale
            )
        )
    return found
