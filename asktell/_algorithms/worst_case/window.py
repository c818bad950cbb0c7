"""A part of the chart around one design, and where to run next to learn about it."""

import numpy as np

from ..._problem.space import Array
from ..local.regression import Quadratics
from .chart import Chart
from .pieces import Rows
from .warps import Warps

SAME = 1e-6  # units, within which two places are one
_PROBE = 0.5  # units
_REACH = 2.0  # units, beyond which a run says little about a slope
_IGNORANCE = 1e-3  # what is known of a direction in which no run lies, as a share of one run's news
_AS_GOOD = 0.8  # of the greatest variance; among such candidates the earliest is taken


class Window:
    """Offsets ``z`` from the centre are in ``units`` of the chart."""

    def __init__(self, chart: Chart, centre: Array, units: Array) -> None:
        self.chart, self.centre, self.units = chart, centre, units
        self.origin, self.in_use = chart.place(centre), chart.in_use(centre)

    def offsets(self, designs: Array) -> Array:
        places = self.chart.of(self.chart.space.decode(designs))
        return np.asarray((places - self.origin) / self.units)

    def designs(self, z: Array) -> Array:
        return self.chart.designs(self.origin + z * self.units, self.centre)

    @property
    def walls(self) -> Rows:
        """The linear constraints."""
        excess, slopes = self.chart.walls(self.centre)
        count, width = slopes.shape
        models = Quadratics(excess, slopes * self.units, np.zeros((count, width, width)))
        return Rows.of(models, Warps.none(count), np.full(count, -1))

    @property
    def star(self) -> Array:
        """The centre, a step inward along each axis, and a step outward."""
        down, up = np.maximum(_PROBE, self.chart.whole_steps(self.centre) / self.units)
        inward, outward = np.where(self.origin < 0.5, [up, -down], [-down, up])
        moves = np.vstack([np.diag(inward), np.diag(outward)])[np.tile(self.in_use, 2)]
        return np.vstack([self.centre, self.designs(moves)])


def gaps(z: Array, known: Array) -> Array:
    """From each offset to the nearest of those that are known."""
    return np.asarray(np.linalg.norm(z[:, None] - known, axis=2).min(axis=1, initial=np.inf))


def least_known(candidates: Array, valid: Array, tried: Array, doubt: float) -> list[int]:
    """The offsets to run, for a plane through the valid runs to have at most ``doubt`` times the
    variance of one run at any of them: a D-optimal design, point by point.
    """
    width = candidates.shape[1]
    known, terms = (np.column_stack([np.ones(len(each)), each]) for each in (valid, candidates))
    weights = 1 / (1 + (np.square(valid).sum(axis=1) / (_REACH**2 * max(1, width) ** 0.5)) ** 3)
    information = (known.T * weights) @ known + _IGNORANCE * np.eye(1 + width)
    chosen, is_new = [], gaps(candidates, tried) > SAME
    while is_new.any():
        variances = (terms * np.linalg.solve(information, terms.T).T).sum(axis=1) * is_new
        if variances.max() <= doubt:
            break
        chosen.append(best := int((variances >= _AS_GOOD * variances.max()).argmax()))
        is_new[best], information = False, information + np.outer(terms[best], terms[best])
    return chosen
