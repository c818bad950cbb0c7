"""Whether the best design meets its specifications, and with what margin, in words and tables."""

import math
from typing import NamedTuple

import numpy as np

from .._shell.operations import Result, with_unit
from .margins import Checks, Goal, Reading, goals_of, values_of
from .words import SLIGHT, case_names, percent

MOST_COLUMNS, MOST_CASES = 12, 60  # of the table by case, which keeps the tightest
_MINOR = 0.05  # of a copy's loss; a part with less is not named


class Row(NamedTuple):
    name: str
    limit: str
    nominal: str  # in the binding case
    worst: str
    margin: str
    is_missed: bool
    case: str
    part: str  # whose tolerance costs the most
    copy: str  # the worst one


class Cell(NamedTuple):
    worst: str
    nominal: str
    binds: bool
    is_missed: bool


class CaseRow(NamedTuple):
    name: str
    copies: int  # that were run, beside the nominal design
    cells: list[Cell]


class Specifications:
    """Of a result that has a design."""

    def __init__(self, result: Result) -> None:
        self._result, self.checks, roles = result, Checks(result), result._roles
        self.cases, self.has_cases = case_names(result), roles.n_cases > 1
        self.has_copies = result._space.tolerances is not None
        self.limits = [self.checks.reading(goal) for goal in goals_of(result)]
        self.tightest = sorted(self.limits, key=lambda each: each.share)
        self.values = [] if result.fun is None else [*map(self.checks.reading, values_of(result))]
        self.is_summed = roles.residuals or roles.combine == "mean"  # so no case sets the value
        shown = {id(each) for each in self.tightest[:MOST_COLUMNS]}
        self.columns = [each for each in self.limits if id(each) in shown]
        self.columns += self.values

    @property
    def headline(self) -> str:
        if not self.limits:
            return ""
        count, (tightest, *_) = len(self._result._roles.limits.names), self.tightest
        goal, where = tightest.goal, f", in the case {self.cases.titles[tightest.case]}"
        margin = (
            self._margin(goal, abs(goal.room(tightest.worst))) + where * tightest.has_a_worst_case
        )
        if missed := len({each.goal.name for each in self.limits if each.share < 0}):
            some = f"{missed} of {count} limits" if count > 1 else "its limit"
            which = f"{goal.name} the most," if missed > 1 else goal.name
            return f"The nearest design misses {some}: {which} by {margin}."
        if not self._result.feasible:
            return "The design is not known to meet its limits."
        scope = (
            "its limit" if count == 1 else "both limits" if count == 2 else f"all {count} limits"
        )
        scope += " in every case" * self.has_cases
        scope += ", in every copy that was run" * self.has_copies
        scope += ", on average" * (self._result.stderr is not None)
        return f"The design meets {scope}. The least margin is that of {goal.name}: {margin}."

    def name(self, goal: Goal) -> str:
        roles = self._result._roles
        if goal.name is None and roles.residuals:
            return "sum of squares"
        return goal.output or roles.objective.name or "value"

    def unit(self, goal: Goal) -> str | None:
        units = self._result._units
        return units.outputs.get(goal.output) if goal.output else units.value

    def limit(self, goal: Goal) -> str:
        if goal.name is None:
            return ""
        return f"at {'most' if goal.sign > 0 else 'least'} {self._output(goal, goal.limit)}"

    def row(self, reading: Reading) -> Row:
        goal, worst = reading.goal, reading.worst
        case = self.cases.rows[reading.case] if reading.has_a_worst_case else "all alike"
        return Row(
            self.name(goal),
            self.limit(goal),
            self._output(goal, reading.by_case(nominal=True)[reading.case]),
            self._output(goal, worst),
            self._margin(goal, goal.room(worst)),
            goal.room(worst) < 0,
            "unknown" if math.isnan(worst) else case,
            *self._parts(reading),
        )

    def case_rows(self) -> list[CaseRow]:
        figures = [(each, each.by_case(), each.by_case(nominal=True)) for each in self.columns]
        copies = np.bincount(self.checks.cases, ~self.checks.is_nominal)
        rows = []
        for case in self.shown_cases():
            cells = [self._cell(each, case, a[case], b[case]) for each, a, b in figures]
            rows.append(CaseRow(self.cases.rows[case], int(copies[case]), cells))
        return rows

    def shown_cases(self) -> list[int]:
        """All, or else those that come nearest to binding."""
        ease = [-each.goal.sign * each.by_case() for each in self.columns]
        ranks = [np.sort(each).searchsorted(each, side="right") for each in ease]
        return sorted(np.min(ranks, axis=0).argsort(kind="stable")[:MOST_CASES].tolist())

    def _cell(self, reading: Reading, case: int, worst: float, nominal: float) -> Cell:
        goal = reading.goal
        texts = (
            self._margin(goal, goal.room(each), in_full=False)
            if goal.name
            else self._output(goal, each)
            for each in (worst, nominal)
        )
        can_bind = reading.has_a_worst_case and bool(goal.name or not self.is_summed)
        return Cell(
            next(texts), next(texts), can_bind and worst == reading.worst, goal.room(worst) < 0
        )

    def _output(self, goal: Goal, value: float) -> str:
        return "unknown" if math.isnan(value) else with_unit(f"{value:.6g}", self.unit(goal))

    def _margin(self, goal: Goal, room: float, in_full: bool = True) -> str:
        if math.isnan(room):
            return "unknown"
        amount = with_unit(f"{float(f'{room:.3g}'):g}", self.unit(goal))
        if not goal.has_size or math.isinf(room):
            return amount
        share = percent(room / goal.unit)
        return f"{amount} ({share})" if in_full and not 0 <= room / goal.unit < SLIGHT else share

    def _parts(self, reading: Reading) -> tuple[str, str]:
        space, corner = self._result._space, self.checks.deviations[reading.binding]
        if space.tolerances is None:
            return "", ""
        if not corner.any():
            return "none", "No copy did worse than the nominal design."
        names = [list(space.variables)[i] for i in space.tolerances.parts]
        ends = {k: self._end(names[k], corner[k]) for k in np.flatnonzero(corner).tolist()}
        if (blame := reading.blame) is None:
            return "several" if len(ends) > 1 else "".join(ends.values()), ", ".join(ends.values())
        ranked = sorted(ends, key=lambda k: -blame[k])
        texts = [f"{ends[k]} ({blame[k]:.0%})" for k in ranked if blame[k] >= _MINOR]
        minor = [ends[k] for k in ranked if blame[k] < _MINOR]
        rest = f"; with little effect, {', '.join(minor)}" if minor else ""
        return ends[ranked[0]], ", ".join(texts) + rest

    def _end(self, name: str, deviation: float) -> str:
        """Such as "r1 +1%". A share is one of the nominal value's size."""
        tolerance = self._result._space.variables[name].tolerance
        if isinstance(tolerance, str):
            return f"{name} {deviation * float(tolerance[:-1]):+.3g}%"
        amount = f"{deviation * (tolerance or 0):+.3g}"
        return f"{name} {with_unit(amount, self._result._units.variables.get(name))}"
