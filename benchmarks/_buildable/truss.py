"""A pin-jointed truss in the plane or in space, by the stiffness method."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._problem import Array


class Truss:
    """The first `pinned` joints cannot move. Loads and moves have a row for each of the others."""

    def __init__(self, joints: ArrayLike, bars: Sequence[tuple[int, int]], pinned: int) -> None:
        places = np.array(joints, dtype=float)
        unit = np.eye(len(places))
        ends = unit[[head for _, head in bars]] - unit[[tail for tail, _ in bars]]
        spans = ends @ places
        self.lengths: Array = np.linalg.norm(spans, axis=1)
        strains = ends[:, pinned:, None] * (spans / self.lengths[:, None] ** 2)[:, None]
        self._strains = strains.reshape(len(bars), -1)

    def under(self, loads: Array, areas: Array, modulus: float) -> tuple[Array, Array]:
        """The bars' stresses, with tension positive, and the joints' moves."""
        stiffness = self._strains.T * (modulus * areas * self.lengths) @ self._strains
        moves = np.linalg.solve(stiffness, loads.ravel())
        return modulus * self._strains @ moves, moves.reshape(loads.shape)
