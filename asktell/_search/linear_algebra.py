"""Linear algebra that must not end a search."""

import numpy as np

from .._problem.space import Array


def solve(matrix: Array, right: Array) -> Array:
    """The solution, or where the matrix is singular, that of least squares."""
    try:
        return np.linalg.solve(matrix, right).astype(float, copy=False)
    except np.linalg.LinAlgError:
        matrix, right = np.nan_to_num(matrix, posinf=0, neginf=0), np.nan_to_num(right)
        return np.linalg.lstsq(matrix, right, rcond=None)[0].astype(float, copy=False)
