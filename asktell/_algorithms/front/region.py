"""A trust region around some designs, and the best design within it by a merit that is cheap."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..._problem.discrete import reals_at, snapped, stepped
from ..._problem.space import Array, Space

_DECADES = 2.5  # below the radius, over which the sizes of moves are spread
_FEW = 3  # axes, along each of which a move may be as long as the radius
_ROUNDS, _BROOD, _PARENTS = 3, 80, 24  # of the evolution
_CROSSING = 0.8  # at most, of the difference between two parents
_POLISH = 12  # gradients, which follow a narrow valley where random moves cannot
_UNIT, _DIFFERENCE = 0.05, 1e-3  # of its first step in radii, and of its differences in those
_WHOLE_STEPS = 1.5  # that a radius holds at least, so that two variables can each take one
_EDGE = 8  # the power of the distance in radii, by which the merit falls
_PROJECTED = 16  # designs of a round that break linear constraints; moving them in is slow
_DIGITS = 12  # of the cube, so that a step to a bound ends on it
_WORST = 1e9  # loss, that of a design which is ruled out

#: For (n, d) designs, the logarithm of what each is worth.
Merit: TypeAlias = Callable[[Array], Array]


class Region:
    """Within a radius of any of the anchors. Axes that are not free keep their anchors' values."""

    def __init__(
        self, space: Space, anchors: Array, radius: float, is_free: ArrayLike = True
    ) -> None:
        self._space, self._anchors, self._is_free = space, anchors, np.asarray(is_free)
        self._radii = np.where(space.unordered, 1, radius)
        if (is_whole := space.levels > 0).any():
            steps = stepped(space, anchors[[0, 0]], np.outer([-1.0, 1], is_whole)) - anchors[0]
            self._radii = np.maximum(self._radii, _WHOLE_STEPS * np.abs(steps).max(axis=0))

    def distances(self, designs: Array) -> Array:
        """To the nearest anchor, in radii."""
        from scipy.spatial.distance import cdist

        return np.asarray(cdist(designs / self._radii, self._anchors / self._radii).min(axis=1))

    def best(self, merit: Merit, seeds: Array, rng: np.random.Generator) -> Array | None:
        """By a few rounds of differential evolution and mutation, and then by the gradient."""

        def trusted(designs: Array) -> Array:
            return merit(designs) - self.distances(designs) ** _EDGE

        designs, merits = seeds[:0], np.empty(0)
        for round_ in range(1 + _ROUNDS):
            brood = self._brood(designs, round_, rng) if round_ else self._moved(seeds, rng)
            brood = self._allowed(brood)
            designs, merits = np.vstack([designs, brood]), np.append(merits, trusted(brood))
            order = np.argsort(-merits, kind="stable")[:_PARENTS]
            designs, merits = designs[order], merits[order]
        if merits[0] == -np.inf:
            return None
        polished = self._allowed(self._polished(trusted, designs[0])[None])
        return np.asarray(polished[0] if trusted(polished)[0] > merits[0] else designs[0])

    def _brood(self, parents: Array, round_: int, rng: np.random.Generator) -> Array:
        """Mostly from the first of the parents, and more so in a later round."""
        ranks = rng.random(_BROOD) ** 2 * len(parents) / (1 + round_)
        crossed, mutated = np.split(parents[ranks.astype(int)], 2)
        first, second = parents[rng.integers(len(parents), size=(2, len(crossed)))]
        crossed += rng.uniform(0, _CROSSING, (len(crossed), 1)) * (first - second)
        return np.vstack([crossed, self._moved(mutated, rng)])

    def _polished(self, merit: Merit, design: Array) -> Array:
        from scipy.optimize import Bounds, minimize

        axes = np.flatnonzero(self._is_free & reals_at(self._space, design))
        if not len(axes):
            return design
        units = _UNIT * np.diag(self._radii)[axes]

        def loss(u: Array) -> tuple[float, Array]:
            here = design + u @ units
            steps = np.where(here[axes] > 0.5, -_DIFFERENCE, _DIFFERENCE)
            designs = np.vstack([here, here + steps[:, None] * units]).clip(0, 1)
            losses = np.minimum(-merit(designs), _WORST)
            return losses[0], (losses[1:] - losses[0]) / steps

        bounds = Bounds(*(np.array([[0], [1]]) - design[axes]) / units.sum(axis=1))
        limits = {"maxfun": _POLISH, "ftol": 1e-4, "maxls": 6}
        found = minimize(loss, np.zeros(len(axes)), jac=True, bounds=bounds, options=limits)
        return np.asarray(design + found.x @ units)

    def _moved(self, designs: Array, rng: np.random.Generator) -> Array:
        """Each along some axes, by a step of any size up to about the radius."""
        count, dim = designs.shape
        draws = rng.random((count, dim)) + ~self._is_free
        is_moved = draws <= np.maximum(rng.random((count, 1)), draws.min(axis=1, keepdims=True))
        sizes = 10 ** rng.uniform(-_DECADES, 0, (count, 1)) * self._radii
        sizes /= np.sqrt(np.maximum(1, is_moved.sum(axis=1, keepdims=True) / _FEW))
        return designs + sizes * rng.standard_normal((count, dim)) * (is_moved & self._is_free)

    def _allowed(self, designs: Array) -> Array:
        space, designs = self._space, designs.clip(0, 1).round(_DIGITS)
        if space.polytope:
            is_inside = space.polytope.is_inside(space.place(designs))
            designs = designs[is_inside | ((~is_inside).cumsum() <= _PROJECTED)]
        return snapped(space, designs)
