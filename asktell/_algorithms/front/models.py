"""Models of every output, from the points that are nearest to a focus."""

import numpy as np
from numpy.typing import NDArray

from ..._problem.discrete import option_at
from ..._problem.space import Array
from ..worst_case import Chart
from .archive import Archive
from .process import Process, Settings

_POINTS, _PER_VARIABLE = 90, 4  # that are modelled, whichever is more; a fit takes their cube
_AROUND = 3  # times as many, which mark where the models end
_ON_THE_FRONT = 2  # times its squared distance, since such a point shows only slopes along that
_LIMITS = 12  # that have a model each; the others share one
_CLIMB = 8  # steps toward likelier settings
_RESTING = 30  # points: with each so many, the settings change less, and rest for one more fit
_SAME = 1e-9  # of a range
_PENALTY = 1e6  # extents of the front: such a cost is modelled as a failure
_HUGE = 1e12  # a value beyond this says only that it is far off


class Models:
    """Each starts from its output's ``settings`` of an earlier fit.

    Attributes:
        rows: The modelled rows of the archive's log.
        settings: The new ones, by the outputs' names.
    """

    def __init__(
        self, chart: Chart, archive: Archive, focus: Array, settings: dict[str, Settings]
    ) -> None:
        log, count = archive.log, max(_POINTS, _PER_VARIABLE * len(focus))
        distances = np.square(log.x - focus).sum(axis=1)
        distances[archive.rows] *= _ON_THE_FRONT
        around = distances.argsort(kind="stable")[: _AROUND * count]
        self.rows, self._around, self._pending = around[:count], log.x[around], log.x[:0]
        places = _places(chart, log.x[self.rows])
        self._chart, self._middle, self.settings = chart, places.mean(axis=0), dict(settings)

        def fitted(turn: int, name: str, values: Array) -> Process:
            is_due = name not in settings or not (log.told + turn) % (1 + len(places) // _RESTING)
            is_known = np.isfinite(values)
            z, values = (places - self._middle)[is_known], values[is_known].clip(-_HUGE, _HUGE)
            process = Process(z, values, settings.get(name), _CLIMB * is_due)
            self.settings[name] = process.settings
            return process

        costs, outcomes = archive.scaled(archive.costs[self.rows]).T, log.outcomes[self.rows]
        is_penalty = (costs > _PENALTY).any(axis=0) & outcomes.has_value
        is_penalty &= not is_penalty[0]  # unless the focus itself is that far off
        costs[:, is_penalty] = np.nan
        limits = _limits(outcomes.constraints, np.isinf(outcomes.score) | is_penalty)
        if not np.isfinite(costs).any():  # every point was declined, so only the limits count
            costs = np.zeros(costs.shape)
        self._costs = [fitted(j, f"cost {j}", each) for j, each in enumerate(costs)]
        self._limits = [fitted(j, *each) for j, each in enumerate(limits.items(), len(costs))]

    def expect(self, pending: Array) -> None:
        """These points are on their way."""
        self._pending = pending
        for process in self._costs if len(pending) else ():
            process.expect(_places(self._chart, pending) - self._middle)

    def __call__(self, designs: Array) -> tuple[Array, Array, Array]:
        """The (n, m) costs on the front's scale, their deviations toward lower ones, and the
        logarithm of the chance that a design is feasible.
        """
        from scipy.special import log_ndtr

        z, chances = _places(self._chart, designs) - self._middle, np.zeros(len(designs))
        for process in self._limits:
            values, deviations = process(z, 1)
            chances += log_ndtr((-values / deviations).clip(-1e4, 1e4))
        means, deviations = np.array([each(z, -1) for each in self._costs]).transpose(1, 2, 0)
        return means.clip(-_HUGE, _HUGE), deviations.clip(1 / _HUGE, _HUGE), chances

    def are_open(self, designs: Array) -> NDArray[np.bool_]:
        """Whether each is new, and lies nearer to a modelled point than to any other."""
        from scipy.spatial.distance import cdist

        squares = cdist(designs, np.vstack([self._pending, self._around]), "sqeuclidean")
        is_inside = squares.argmin(axis=1) < len(self._pending) + len(self.rows)
        return np.asarray(is_inside & (squares.min(axis=1) > _SAME**2))


def _places(chart: Chart, designs: Array) -> Array:
    """On the chart, with ranges of 2, and with an axis for each option of an unordered choice."""
    space = chart.space
    places = [2 * chart.of(space.decode(designs))[:, : len(chart.axes)]]
    for axis in np.flatnonzero(chart.is_held):
        column, count = designs[:, [axis]], space.levels[axis]
        is_option = option_at(column, count) == np.arange(count)
        places.append(is_option if space.unordered[axis] else 2 * column)
    return np.hstack(places)


def _limits(constraints: Array, has_failed: NDArray[np.bool_]) -> dict[str, Array]:
    """By name. Those that come nearest to binding are first, and failure is one more."""
    values = np.where(np.isfinite(constraints), constraints.clip(-_HUGE, _HUGE), np.nan)
    known = np.flatnonzero(np.isfinite(values).any(axis=0))
    highest, lowest = np.nanmax(values[:, known], axis=0), np.nanmin(values[:, known], axis=0)
    order = known[(-highest / (highest - lowest + 1 / _HUGE)).argsort(kind="stable")]
    limits = {f"limit {j}": values[:, j] for j in order[:_LIMITS]}
    if len(order) > _LIMITS:
        limits["other limits"] = np.fmax.reduce(values[:, order[_LIMITS:]], axis=1)
    if has_failed.any():
        limits["failure"] = np.where(has_failed, 1.0, -1.0)
    return limits
