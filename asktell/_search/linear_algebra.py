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


def singular(matrix: Array) -> tuple[Array, Array]:
    """The singular values and the rows of Vᵀ: one for each column, however few the rows are."""
    _, values, axes = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    return np.pad(values, (0, len(axes) - len(values))), axes
