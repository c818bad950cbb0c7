"""The best design's own runs: how near each comes to a limit, and which case and part bind."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._problem.space import Array, Indices
from .._shell.operations import History, Result

_NOMINAL = 1e-6  # of a tolerance
_ENDLESS = 1e299
_BESIDE = 0.01  # of a range: what counts as a tolerance for a variable that has none
_REACHES = (1 + _NOMINAL, 3)  # tolerances, within which runs may show the parts' effects
_UNEXPLAINED = 0.25  # of the worst copy's loss, that the sum of those effects may miss


class Goal(NamedTuple):
    """One side of an output's limits, or the value. The greater ``sign * output``, the worse."""

    name: str | None  # None for the value
    sign: float
    limit: float = math.nan
    unit: float = 1.0  # of its constraint value
    has_size: bool = False  # so that a margin is a share of it; a limit of 0 may have none
    objective: str | None = None  # which value, if there are several

    @property
    def output(self) -> str | None:
        return self.name or self.objective

    def room(self, output: Any) -> Any:
        """In the output's own unit, and below 0 where the limit is missed."""
        return self.sign * (self.limit - output) + 0.0

    def level(self, output: Array) -> Array:
        """The cost, or the constraint value. An infinite margin would swamp every model."""
        if self.name is None:
            return self.sign * output
        return np.where(self.room(output) >= _ENDLESS, -1, -self.room(output) / self.unit)


def goals_of(result: Result) -> list[Goal]:
    """Those of the limits, in the order of the constraint values."""
    limits = result._roles.limits
    sized = {side.output for side in limits.sides if side.stated}
    return [
        Goal(limits.names[i], sign, limit, unit, i in sized)
        for i, sign, _, limit, unit in limits.sides
    ]


def values_of(result: Result) -> list[Goal]:
    """Those of the objectives. A margin has none, since it is that of a limit."""
    roles = result._roles
    if roles.n_objectives == 1:
        return [] if roles.is_margin else [Goal(None, roles.sign)]
    pairs = zip(roles.goals, roles.signs, strict=True)
    return [Goal(None, sign, objective=each.name) for each, sign in pairs]


def column_of(result: Result, name: str | None) -> Any:
    """An output, or the value, in each run. An array is whole, unless it holds residuals."""
    name = name or (None if result._roles.residuals else result._roles.objective.name)
    return result.history.fun if name is None else result.history.outputs[name]


def entries_in(output: Any) -> Array:
    return np.ravel(np.asarray(output, dtype=float))


def entry_in(column: Any, entry: int) -> Array:
    """One entry for each run, and NaN where a run lacks it."""
    if column.dtype == float:
        return np.asarray(column.reshape(len(column), -1)[:, entry])
    return np.array([np.append(entries_in(each)[entry:], np.nan)[0] for each in column])


def cases_in(result: Result, history: History) -> Indices:
    if history.case is None or result._cases is None:
        return np.zeros(len(history), dtype=np.intp)
    places = {key: i for i, key in enumerate(np.array(result._cases.keys).tolist())}
    return np.array([places[key] for key in history.case.tolist()], dtype=np.intp)


@dataclass(frozen=True)
class Checks:
    """A *check* is the best design in one case, as one copy. Under noise it is a mean of runs."""

    result: Result

    @cached_property
    def rows(self) -> list[Indices]:
        """For each check, its runs' places in the history."""
        result, history = self.result, self.result.history
        assert result.x is not None
        is_own = np.isin(history.ids, result._runs)
        if not result._runs:  # an earlier release did not say
            distances = np.abs(history.x - result.x).max(axis=1)
            is_own = distances == np.fmin.reduce(distances)
        own, cases = np.flatnonzero(is_own), cases_in(result, history)
        if result._space.tolerances:
            return list(own[:, None])
        return [own[cases[own] == case] for case in np.unique(cases[own])]

    @cached_property
    def cases(self) -> Indices:
        return cases_in(self.result, self.result.history)[[rows[0] for rows in self.rows]]

    @cached_property
    def x(self) -> Array:
        return self.result.history.x[[rows[0] for rows in self.rows]]

    @cached_property
    def deviations(self) -> Array:
        """For each check and part, as a share of its tolerance."""
        if self.result.x is None or not (tolerances := self.result._space.tolerances):
            return np.zeros((len(self.rows), 0))
        shares = tolerances.deviations(self.result.x, self.x)
        return np.where(np.abs(shares) < _NOMINAL, 0, shares)

    @cached_property
    def is_nominal(self) -> Any:
        return ~self.deviations.any(axis=1)

    def entries(self, name: str | None) -> list[Array]:
        """Of an output or of the value, in each check."""
        result = self.result
        if name and len(self.rows) <= 1:
            return [entries_in(result.outputs.get(name))]
        column = column_of(result, name)
        runs = ([entries_in(column[i]) for i in rows] for rows in self.rows)
        return [np.mean([a for a in each if len(a) == len(each[-1])], axis=0) for each in runs]

    def reading(self, goal: Goal) -> "Reading":
        worst = [goal.sign * (goal.sign * each).max() for each in self.entries(goal.output)]
        return Reading(self, goal, np.array(worst))


@dataclass(frozen=True)
class Reading:
    """How a goal fares. Where an output is missing, its figures are NaN."""

    checks: Checks
    goal: Goal
    values: Array  # in each check, the worst entry

    @cached_property
    def binding(self) -> int:
        """The worst check. Of equals it is the nominal one, since then no part is to blame."""
        badness = np.nan_to_num(self.goal.sign * self.values, nan=-np.inf)
        return int(np.lexsort((~self.checks.is_nominal, -badness))[0])

    @property
    def case(self) -> int:
        return int(self.checks.cases[self.binding])

    @cached_property
    def has_a_worst_case(self) -> bool:
        """Not if all are alike."""
        return len(np.unique(self.by_case())) > 1

    @property
    def worst(self) -> float:
        """What was not read in every check can be known to miss a limit, but not to meet it."""
        worst = float(self.values[self.binding])
        return worst if self.goal.room(worst) < 0 or not np.isnan(self.values).any() else math.nan

    @property
    def share(self) -> float:
        """The margin, by which the tightest goals are told."""
        return float(np.nan_to_num(self.goal.room(self.worst) / self.goal.unit, nan=np.inf))

    def by_case(self, nominal: bool = False) -> Array:
        """The worst value in each, or the nominal one."""
        kept, sign = self.checks.is_nominal | (not nominal), self.goal.sign
        worst = np.full(self.checks.result._roles.n_cases, np.nan)
        np.fmax.at(worst, self.checks.cases[kept], sign * self.values[kept])
        return sign * worst

    @cached_property
    def blame(self) -> Array | None:
        """Each part's share in what the worst copy loses, by a plane through runs of its case.

        None if the runs do not determine that plane, or if it does not explain the loss.
        """
        checks, sign, result = self.checks, self.goal.sign, self.checks.result
        corner, entries = checks.deviations[self.binding], checks.entries(self.goal.output)
        entry = int((sign * entries[self.binding]).argmax())
        rows = np.flatnonzero(cases_in(result, result.history) == self.case)
        y = entry_in(column_of(result, self.goal.output)[rows], entry)
        z = _offsets(result, result.history.x[rows])
        distances = np.where(np.isfinite(y), np.abs(z).max(axis=1), np.inf)
        if not corner.any() or not distances.min() < _NOMINAL:
            return None
        loss = self.values[self.binding] - y[distances.argmin()]
        for reach in _REACHES:
            is_near = distances <= reach
            slopes = _slopes(z[is_near], y[is_near] - y[distances.argmin()])[: len(corner)]
            effects = np.where(corner == 0, 0, slopes * corner)
            if abs(effects.sum() - loss) < _UNEXPLAINED * abs(loss):
                return np.asarray(effects / effects.sum())
        return None


def _offsets(result: Result, x: Array) -> Array:
    """From the best design: the parts' in tolerances, and then those of the other variables."""
    space, best = result._space, result.x
    assert best is not None and space.tolerances is not None
    parts, widths = space.tolerances.parts, space.tolerances.widths(best[None])[0]
    changes = (space.numbers(x) - space.numbers(best))[:, parts]
    others = (space.encode(x) - space.encode(best[None])) / _BESIDE
    others[:, space.unordered] = np.where(others[:, space.unordered] == 0, 0, np.inf)
    own = np.divide(changes, widths, out=np.zeros_like(changes), where=widths > 0)
    return np.hstack([own, others[:, ~np.isin(space.free, parts)]])


def _slopes(z: Array, y: Array) -> Array:
    """NaN for one that the points do not determine, and for all if no point is left to object."""
    terms = np.column_stack([z, np.ones(len(z))])
    inverse = np.linalg.pinv(terms, rcond=0.01)
    resolved = (inverse @ terms).diagonal()
    is_known = (resolved > 0.99) & (len(z) > resolved.sum() + 0.5)
    return np.where(is_known, inverse @ y, np.nan)[:-1]
