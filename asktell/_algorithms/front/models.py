"""Models of every output around one point, and the step that they advise toward an aim."""

from typing import NamedTuple

import numpy as np

from ..._problem.space import Array, Indices
from ..worst_case import SAME, CaseModel, Chart, Program, Window, gaps, least_known
from .archive import Archive

_ON_THE_FRONT, _OFF_THE_FRONT = 2, 5  # points per variable; those on it show only slopes along it
_SPARE, _MOST = 4, 150
_NEAR_MISS = 5e-3  # of a limit, by which a design that is worth a try may be expected to break it
_FLOOR = 0.1  # of the front's extent below its ideal, from which a cost may be a logarithm


class Aim(NamedTuple):
    """On the front's scale: to get as far below a point as possible, along a direction."""

    point: Array
    direction: Array


class Models(Window):
    """Of the points from ``since`` on, and of the earlier ones that lie within the radius."""

    def __init__(
        self, chart: Chart, archive: Archive, centre: Array, radius: float, since: int = 0
    ) -> None:
        log = archive.log
        super().__init__(chart, centre, np.maximum(radius, chart.whole_steps(centre).max(axis=0)))
        self.radius, self._count = radius, archive.costs.shape[1]
        near = self._nearest(archive, since)
        self._z, has_failed = self.offsets(log.x[near]), np.isinf(log.outcomes[near].score)
        self._valid = self._z[~has_failed]
        shares = archive.scaled(archive.costs[near])
        self._level = np.nan_to_num(shares[np.isfinite(shares[:, 0]).argmax()], posinf=1)
        self._size = np.maximum(self._level, 0) + _FLOOR
        values = np.hstack([(shares - self._level) / self._size, log.outcomes[near].constraints])
        values[~np.isfinite(values)] = np.nan
        if np.isnan(values[:, 0]).all():  # every point was declined
            values[0, : self._count] = 0
        if has_failed.any():  # failure is one more constraint
            values = np.column_stack([values, np.where(has_failed, 1.0, -1.0)])
        self._model = CaseModel(0, self._z, values, np.arange(values.shape[1]) < self._count)
        self._pieces = np.arange(len(self._model.is_cost))

    def _nearest(self, archive: Archive, since: int) -> Indices:
        log, dim, is_held = archive.log, self.chart.width, self.chart.is_held
        moves = log.x - self.centre
        distances = np.einsum("ij,ij->i", moves, moves)
        is_seen = (np.abs(moves[:, is_held]) < SAME).all(axis=1)
        if since:
            is_seen &= (log.arrival >= since) | (np.abs(moves).max(axis=1) <= self.radius / 2)
        order = np.flatnonzero(is_seen)[distances[is_seen].argsort(kind="stable")]
        is_on = np.isin(order, archive.rows)
        is_kept = ~is_on | (is_on.cumsum() <= _ON_THE_FRONT * dim + _SPARE)
        count = min((_ON_THE_FRONT + _OFF_THE_FRONT) * dim + _SPARE, max(_MOST, 2 * dim))
        return order[is_kept][:count]

    def shares(self, designs: Array) -> Array:
        """The predicted costs on the front's scale, or inf where a constraint is to be broken."""
        if not len(designs):
            return np.empty((0, self._count))
        costs, constraints = np.hsplit(self._model(self.offsets(designs)), [self._count])
        is_broken = (constraints > _NEAR_MISS).any(axis=1, keepdims=True)
        return np.where(is_broken, np.inf, self._level + self._size * costs)

    def steps(self, aim: Aim, margin: float) -> Array:
        """The best design for the aim that is new, or with whole steps a few."""
        origin, others = 0 * self.units, (0, len(self._pieces) - self._count)
        rows, _ = self._model.rows(origin, np.tile(origin, (len(self._pieces), 1)), self._pieces)
        lifts = np.pad((self._level - aim.point) / self._size, others)
        divisors = np.pad(aim.direction / self._size, others, constant_values=1)
        z = Program(self, rows.mapped(lifts, divisors), margin).steps(self.radius, self._z)
        designs = self.designs(z)
        return np.asarray(designs[gaps(self.offsets(designs), self._z) > SAME])

    def probes(self, doubt: float) -> Array:
        """Steps along the axes, where a plane through the points is not known well enough."""
        star = self.star
        return star[least_known(self.offsets(star), self._valid, self._z, doubt)]
