"""Lennard-Jones clusters. A function's number is its number of atoms.

Errors are relative to the least known energy. Coinciding atoms fail.
"""

import numpy as np

from .._problem import Array, Problem
from .functions import sphere
from .suite import Suite

#: The least known energies, in units of a pair's.
ENERGIES = {
    5: -9.103852416,
    6: -12.712062257,
    7: -16.505384168,
    8: -19.821489192,
    9: -24.113360434,
    10: -28.422531893,
    11: -32.765970090,
    12: -37.967599562,
    13: -44.326801420,
}
#: The second-best arrangement of eight atoms, the closest of all, is 3e-3 above the best.
_TOLERANCE = 1e-4
#: Neighbours lie 1.12 apart, so this holds a central atom and all of its shell.
_REACH = 2.0


def energy(x: Array) -> Array:
    """The first atom is at the origin, the second on an axis and the third in a plane."""
    count = x.shape[1] // 3 + 2
    coordinates = np.zeros((len(x), 3 * count))
    coordinates[:, [3, 6, 7, *range(9, 3 * count)]] = x
    atoms, (first, second) = coordinates.reshape(-1, count, 3), np.triu_indices(count, 1)
    with np.errstate(all="ignore"):
        attraction = sphere(atoms[:, first] - atoms[:, second]) ** -3
        energies = 4 * (attraction * (attraction - 1)).sum(-1)
    return np.where(np.isfinite(energies), energies, np.nan)


def cluster(atoms: int) -> Problem:
    upper = np.full(3 * atoms - 6, _REACH)
    lower = np.r_[0, 0, 0, -upper[3:]]  # turning the cluster makes the first three positive
    best = ENERGIES[atoms]
    return Problem(energy, lower, upper, best, scale=-best, tolerance=_TOLERANCE)


SUITES = {
    "clusters": Suite(
        summary="Lennard-Jones clusters of 5 to 13 atoms",
        names={atoms: f"{atoms} atoms" for atoms in ENERGIES},
        problem=lambda atoms, dimension, instance: cluster(atoms),
        fixed={atoms: 3 * atoms - 6 for atoms in ENERGIES},
    )
}
