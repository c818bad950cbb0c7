"""What the runs say about the designs near one of them, in the cases that are modelled."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array, Indices, Space
from ..._search import Runs, Task
from .chart import Chart
from .pieces import CaseModel, Rows
from .window import SAME, Window, least_known

_PER_VARIABLE, _SPARE = 4, 4  # of a case's nearest runs, which are fitted
_HUDDLED, _CONSIDERED = 0.3, 4  # units; and times that count, among which they are chosen
_OF_A_TRIAL = 200  # its latest runs, more than any step makes
_MOST_PIECES = 300  # of one case; of a longer curve, the peaks and an even sample are modelled
_ROUNDING = 1e-12  # of a piece that is exactly at its limit, after its way through a model
_LEAST_SIZE = 1e-6  # of the costs nearby, for a cost that passes through 0


class Forecast(NamedTuple):
    """For one design, every piece at its worst copy. The arrays have an entry for each row."""

    rows: Rows
    values: Array
    cases: Indices
    deviations: Array
    gaps: Array  # from that copy to the nearest run in that case


class Outlook(Window):
    """A piece of the cost is its excess over ``level``, as a share of ``size``.

    The runs before ``since`` count only if they are near, so that no earlier search can lead this
    one. Those of a ``trial`` design count however far it is.
    """

    def __init__(
        self,
        task: Task,
        chart: Chart,
        centre: Array,
        units: Array,
        cases: Iterable[int],
        since: int = 0,
        trial: Array | None = None,
    ) -> None:
        super().__init__(chart, centre, units)
        self.task, self.runs = task, task.read_runs()
        self.spread, self._skew = (each / units for each in chart.deviations(centre))
        runs = self.runs
        self.z = (chart.of(runs.x) - self.origin) / units
        distances = np.linalg.norm(self.z, axis=1)
        is_seen = chart.are_alike(runs.x, centre)
        is_seen &= ~_are_isolated(task.space, runs)
        is_seen &= (runs.arrival >= since) | (np.abs(self.z) <= 1).all(axis=1)
        order = np.flatnonzero(is_seen)[distances[is_seen].argsort(kind="stable")]
        self._has_failed = np.isinf(runs.outcomes.score)
        self._nearest = {case: order[runs.cases[order] == case] for case in cases}

        is_needed = np.zeros(len(runs.x), dtype=bool)
        is_needed[[] if trial is None else runs_of(task.space, runs, trial)[-_OF_A_TRIAL:]] = True
        fitted = {
            case: own[np.isin(own, self._fitted(own)) | is_needed[own]]
            for case, own in self._nearest.items()
            if len(own)
        }
        self.level, self.size = self._level_and_size(list(fitted.values()))
        self.models = [self._model(case, own) for case, own in fitted.items()]
        self._scale = 0.0

    def _fitted(self, own: Indices) -> Indices:
        """Copies huddle at a few corners, and whole steps around the centre. Those that repeat a
        nearer run fill only half the places, or they would crowd out the ones that tell more.
        """
        count = _PER_VARIABLE * (self.chart.width + self.chart.n_parts) + _SPARE
        if len(own) <= count or not (self.chart.n_parts or self.chart.is_whole.any()):
            return own[:count]
        z = self.z[own := own[: _CONSIDERED * count]]
        is_repeat = np.tril(np.linalg.norm(z[:, None] - z, axis=2) < _HUDDLED, -1).any(axis=1)
        return own[~is_repeat | (is_repeat.cumsum() <= count // 2)][:count]

    def _level_and_size(self, fitted: list[Indices]) -> tuple[float, float]:
        costs = [self.runs.outcomes.cost[own] for own in fitted]
        costs = [each[np.isfinite(each)] for each in costs if np.isfinite(each).any()]
        if self.task.is_margin or not costs:  # whose pieces are shares already
            return 0.0, 1.0
        level = float(max(each[0] for each in costs))
        typical = float(np.median(np.abs(np.concatenate(costs))))
        return level, max(abs(level), _LEAST_SIZE * typical) or 1.0

    def _model(self, case: int, own: Indices) -> CaseModel:
        """If runs have failed, that is one more constraint."""
        costs, constraints = (table[:, _sampled(table)] for table in tables(self.runs, own))
        columns = [(costs - self.level) / self.size, constraints]
        if (has_failed := self._has_failed[own]).any():
            columns.append(np.where(has_failed, 1.0, -1.0)[:, None])
        values = np.hstack(columns)
        return CaseModel(case, self.z[own], values, np.arange(values.shape[1]) < costs.shape[1])

    def shifts(self, deviations: Array) -> Array:
        """From a design to its copies."""
        return np.asarray(deviations @ self.spread + deviations**2 @ self._skew)

    @cached_property
    def here(self) -> Forecast:
        """That of the centre, which is to be read before any other.

        Violations count as distances, so that the outputs need no scaling. While the limits are out
        of reach, they count as they do for the user, or the flattest would be the only one to.
        """
        here = self.forecast(0 * self.units)
        rows, values = here.rows, here.values
        if (values > rows.rises)[~rows.is_cost].any():
            self._scale = rows.rises[np.where(rows.is_cost, -np.inf, values).argmax()]
            rows = rows._replace(scales=0 * rows.scales + self._scale)
        return here._replace(rows=rows)

    def forecast(self, z: Array) -> Forecast:
        parts, cases, deviations, gaps = [], [], [], []
        for model in self.models:
            pieces, worst = model.worst_copies(z, self.spread)
            rows, gap = model.rows(z, self.shifts(worst), pieces)
            deviations.append(worst)
            parts.append(rows)
            gaps.append(gap)
            cases.append(np.full(len(worst), model.case))
        rows = Rows.joined(parts)
        rows = rows._replace(scales=0 * rows.scales + self._scale) if self._scale else rows
        return Forecast(rows, rows(z) - _ROUNDING, *map(np.concatenate, (cases, deviations, gaps)))

    def cost(self, forecast: Forecast) -> float:
        groups, values = forecast.rows.groups, forecast.values
        worst = [values[groups == case].max() for case in np.unique(groups[groups >= 0])]
        share = (np.mean if self.task.is_mean else np.max)(worst) if worst else 0.0
        return self.level + self.size * float(share)

    def least_known(self, case: int, candidates: Array, doubt: float) -> list[int]:
        own = self._nearest[case]
        return least_known(candidates, self.z[own[~self._has_failed[own]]], self.z[own], doubt)


def runs_of(space: Space, runs: Runs, design: Array) -> Indices:
    """Those within its tolerances. Of a run that has failed and was then retried, only the last."""
    x = space.decode(design[None])
    if space.tolerances:
        sizes = np.abs(space.tolerances.deviations(x[0], runs.x)).max(axis=1)
        is_own = np.where(_are_isolated(space, runs), sizes < SAME, np.isfinite(sizes))
    else:
        is_own = np.isclose(space.encode(runs.x), space.encode(x), 0, SAME**2).all(axis=1)
    latest = {(runs.x[i].tobytes(), runs.cases[i]): i for i in np.flatnonzero(is_own)}
    return np.array(list(latest.values()), dtype=np.intp)


def _are_isolated(space: Space, runs: Runs) -> NDArray[np.bool_]:
    if space.tolerances is None:
        return np.zeros(len(runs.x), dtype=bool)
    return space.tolerances.are_isolated(runs.x, runs.cases, np.isinf(runs.outcomes.score))


def tables(runs: Runs, own: Indices) -> list[Array]:
    """The entries of the cost and of the constraints, with a row for each of these runs.

    NaN is a value that was not computed. If an array's length varies, only its worst entry is kept.
    """
    outcomes, found = runs.outcomes[own], []
    worst = outcomes.cost[:, None], outcomes.constraints
    for entries, fallback in zip((runs.costs, runs.constraints), worst, strict=True):
        rows = [entries[i] for i in own.tolist()]
        sizes = np.array(list(map(len, rows)))
        if np.ptp(valid := sizes[outcomes.has_value] if outcomes.has_value.any() else sizes):
            table = fallback
        else:
            gap = np.full(valid[0], np.nan)
            table = np.array([row if len(row) == len(gap) else gap for row in rows])
        is_known = np.isfinite(table) & np.isfinite(outcomes.score)[:, None]
        found.append(np.where(is_known, table, np.nan))
    return found


def _sampled(table: Array) -> Indices:
    """The columns to model, by the first row."""
    columns = np.arange(count := table.shape[1])
    if count <= _MOST_PIECES:
        return columns
    table = np.nan_to_num(table, nan=-np.inf)
    beside = np.pad(table[0], 1, constant_values=-np.inf)
    peaks = columns[(table[0] > beside[:-2]) & (table[0] >= beside[2:])]
    peaks = peaks[np.argsort(-table[0, peaks])[: _MOST_PIECES // 2]]
    return np.unique(np.r_[peaks, table.argmax(axis=1), columns[:: 2 * count // _MOST_PIECES]])
