"""The gene matrix: which subranges of each variable a search has visited.

Ong and Fukushima, "Genetic Algorithm with Automatic Termination and Search Space Rotation",
sections 2.1 and 3.2.
"""

import numpy as np

from .._problem.space import Array, Indices


class GeneMatrix:
    """One row for each variable, and one column for each of its equal subranges."""

    STATE = ("visited",)

    def __init__(self, rows: int, columns: int) -> None:
        self.visited = np.zeros((rows, columns), dtype=bool)

    @property
    def completion(self) -> float:
        return np.count_nonzero(self.visited) / self.visited.size

    def mark(self, points: Array) -> None:
        rows, columns = self.visited.shape
        subranges = (self.project(points) * columns).astype(int)
        self.visited[np.arange(rows), np.clip(subranges, 0, columns - 1)] = True

    def mutate(self, rng: np.random.Generator, points: Array) -> Array:
        """Procedures 2.1 and 4.2: move each point into an unvisited subrange of its own.

        Returns mutants of only the first points if there are too few such subranges.
        """
        columns = self.visited.shape[1]
        zeros = np.flatnonzero(~self.visited)
        chosen = rng.choice(zeros, min(len(points), len(zeros)), replace=False)
        row, column = np.divmod(chosen, columns)
        return self._move(points[: len(row)], row, (column + rng.random(len(row))) / columns)

    def project(self, points: Array) -> Array:
        """The points' coordinates along the rows."""
        return points

    def restore(self, projected: Array) -> Array:
        """The points of the cube that have those coordinates, or come nearest."""
        return projected

    def _move(self, points: Array, row: Indices, to: Array) -> Array:
        moved = points.copy()
        moved[np.arange(len(row)), row] = to
        return moved


class RotatedGeneMatrix(GeneMatrix):
    """Procedure 3.1: the gene matrix of the unit square, seen from an angle in degrees.

    The paper keeps to the inscribed circle, which would hide an optimum in a corner. Here each
    row spans the projection of the whole square.
    """

    def __init__(self, columns: int, angle: float) -> None:
        super().__init__(2, columns)
        cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        self._axes = np.array([[cos, -sin], [sin, cos]]).round(15)
        self._span = abs(cos) + abs(sin)

    def project(self, points: Array) -> Array:
        return (points - 0.5) @ self._axes.T / self._span + 0.5

    def restore(self, projected: Array) -> Array:
        return np.clip((projected - 0.5) @ self._axes * self._span + 0.5, 0, 1)

    def _move(self, points: Array, row: Indices, to: Array) -> Array:
        along, across = self._axes[row], self._axes[1 - row]
        now = self.project(points)[np.arange(len(row)), row]
        moved = points + ((to - now) * self._span)[:, None] * along
        # Slide back into the square across the row, which keeps the point in its subrange.
        outside = moved - np.clip(moved, 0, 1)
        slides = np.divide(outside, across, out=np.zeros_like(moved), where=across != 0)
        slide = slides[np.arange(len(row)), np.abs(slides).argmax(axis=1)]
        return np.clip(moved - slide[:, None] * across, 0, 1)
