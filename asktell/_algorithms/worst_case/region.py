"""A trust region on the models of all pieces, which runs a design only where a piece may bind."""

import math
from collections.abc import Callable, Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array
from ..._search import Outcomes, Search, Task
from .chart import Chart
from .outlook import Forecast, Outlook, runs_of
from .program import Program
from .runs import Run, made, probes
from .window import SAME

# Radii are those of a box, as shares of each range. At the final one the models must be sound.
FIRST_RADIUS, FINAL_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 0.2, 0.02, 0.4, 1e-7
_LEAPS = 0.05, 0.1, 0.2, _LARGEST_RADIUS
_HOPE = 0.05  # of a constraint's change since its nearest run, by which it may turn out better
# A plane's variance, in runs: a slope is missing, it cannot be vouched for, or it could be better.
_UNKNOWN, _UNSOUND, _IMPROVABLE = 30.0, 2.0, 0.5
_GOOD, _POOR = 0.6, 0.1  # shares of the promised gain
_GROW, _SHRINK, _SETTLE = 2.0, 0.5, 0.25  # after a good step, a poor one, and none
_DOUBT = 0.3  # of a piece's change since its nearest run, by which its forecast may be off
_LEAST_GAP = 0.1  # units, since even a piece that was just run may be about to bind
_STANDS_FOR = 0.3  # of a step's length: a run this near to a copy tells as much as the copy would
_SURPLUS, _DECAY = 2.0, 0.7  # of the penalty, as in `Merit`
_STRICT = 100  # times the cost's slope: a penalty under which feasibility comes first
_HEADWAY = 0.05  # of the violation, which a step must promise to remove
_MARGIN = 0.25  # of a gain that is worth a run, which a step gives up to stay inside the limits
_SAFETY = 2.5e-3  # of the tolerances, for the parts whose effect is too small to have a known sign
_WIDEST_MARGIN = 0.1  # radii


class Standing(NamedTuple):
    """Of a design, by the models."""

    cost: float
    violation: float  # as a distance in the chart

    def merit(self, penalty: float) -> float:
        return self.cost + penalty * self.violation


class Region:
    """It models the runs from ``since`` on, in a working set of ``cases``.

    Attributes:
        standing: That of the centre.
        binding: The cases in which a piece may bind near the centre.
        safest: The best design that has seemed feasible, since cases were last admitted.
    """

    def __init__(
        self, task: Task, chart: Chart, centre: Array, radius: float, phase: str, since: int
    ) -> None:
        self.task, self.chart, self.centre, self.radius = task, chart, centre, radius
        self._phase, self._since = phase, since
        self.cases, self.binding, self._new_cases = list[int](), list[int](), list[int]()
        self.standing = Standing(math.inf, math.inf)
        self.safest: tuple[float, Array] | None = None
        self._path: list[Array] = []  # the earlier centres
        self._tried = [centre]
        self._penalty = 0.0  # on a violation
        self._margin = 0.0  # the distance by which steps aim inside the constraints
        self._is_suspect = False  # whether the models have just misled a step

    def admit(self, cases: Iterable[int]) -> bool:
        """To the working set. Is one of them new?"""
        self._new_cases += (
            new := [case for case in dict.fromkeys(cases) if case not in self.cases]
        )
        if new and self.cases:
            self.radius, self.safest = max(self.radius, FINAL_RADIUS / _SETTLE), None
        self.cases += new
        return bool(new)

    @property
    def is_partial(self) -> bool:
        """Whether its cost is a mean that lacks some cases, and so compares with no other."""
        return self.task.is_mean and len(self.cases) < self.task.n_cases

    def step(self, worth: Callable[[float], float], is_thorough: bool) -> Search[bool]:
        """Try one design, or mend the models. Returns False once nothing is ``worth`` a run.

        Only sound models may say that, if it ``is_thorough``.
        """
        while self._path and np.isinf(self._outcomes(self.centre).score).any():
            self.centre = self._path.pop()
        outlook = self._outlook(self.centre)
        new_cases, self._new_cases = self._new_cases, []
        if (yield from made(self.task, probes(outlook, new_cases, _UNKNOWN), self._phase)):
            outlook = self._outlook(self.centre)
        while True:
            self._assess(outlook)
            design, promise = self._proposal(outlook, worth(self.standing.cost))
            if design is not None or (self.radius <= FINAL_RADIUS and not self._margin):
                break
            if not self._margin:
                self.radius = max(_SETTLE * self.radius, FINAL_RADIUS)
            self._margin = 0.0
            outlook = self._outlook(self.centre)
        is_in_doubt, self._is_suspect = is_thorough if design is None else self._is_suspect, False
        if is_in_doubt and (
            yield from made(self.task, probes(outlook, self.binding, _UNSOUND), self._phase)
        ):
            return True
        if design is None and is_thorough and self.chart.is_whole.any():
            outlook, design, promise = self._leap(worth)
        if design is not None:
            yield from self._try(outlook, design, promise)
        return design is not None and self.radius > _SMALLEST_RADIUS

    def _leap(self, worth: Callable[[float], float]) -> tuple[Outlook, Array | None, float]:
        """In whole steps, the next better design may lie far along the limits. The search goes back
        to its best one, and looks ever more widely: at last also where the models just say no.
        """
        self.centre = self.safest[1] if self.safest else self.centre
        for hope, self.radius in product([0, _HOPE], _LEAPS):
            self._assess(outlook := self._outlook(self.centre))
            design, promise = self._proposal(outlook, worth(self.standing.cost), hope)
            if design is not None:
                break
        return outlook, design, promise

    @property
    def excess(self) -> float:
        """By how much the centre's runs have broken the limits, as the user counts that."""
        constraints = self._outcomes(self.centre).constraints
        return float(np.fmax.reduce(constraints, axis=0, initial=0).sum())

    def _outcomes(self, design: Array) -> Outcomes:
        runs = self.task.read_runs()
        return runs.outcomes[runs_of(self.task.space, runs, design)]

    def _outlook(
        self, centre: Array, units: Array | None = None, trial: Array | None = None
    ) -> Outlook:
        """A unit holds at least the tolerance, and a whole step."""
        if units is None:
            tolerances = np.abs(self.chart.deviations(centre)[0]).sum(axis=0)
            units = np.vstack([tolerances, self.chart.whole_steps(centre)]).max(axis=0)
            units = np.maximum(units, self.radius)
        return Outlook(self.task, self.chart, centre, units, self.cases, self._since, trial)

    def _assess(self, outlook: Outlook) -> None:
        self.standing = self._standing(outlook, here := outlook.here)
        self._note(self.centre, self.standing)
        reach = self.radius / outlook.units.min(initial=1) / 2
        self.binding = np.unique(here.cases[self._may_bind(here, reach)]).tolist()

    def _note(self, design: Array, standing: Standing) -> None:
        if not standing.violation and (not self.safest or standing.cost < self.safest[0]):
            self.safest = standing.cost, design
        elif self.safest and design is self.safest[1]:
            self.safest = None if standing.violation else (standing.cost, design)

    def _standing(self, outlook: Outlook, forecast: Forecast, hope: float = 0) -> Standing:
        values = forecast.values - hope * forecast.rows.rises * forecast.gaps
        distances = (values / forecast.rows.scales * self.radius)[~forecast.rows.is_cost]
        return Standing(outlook.cost(forecast), float(distances.max(initial=0)))

    def _proposal(
        self, outlook: Outlook, least: float, hope: float = 0
    ) -> tuple[Array | None, float]:
        """The models' best design that has not been tried, if it promises enough, and how much."""
        slope = outlook.size * outlook.here.rows.cost_rise / self.radius
        tolerance = float(np.linalg.norm(outlook.spread * outlook.units))
        margin = max(self._margin, _MARGIN * least / slope, _SAFETY * tolerance) / self.radius
        tried = outlook.offsets(np.array(self._tried))
        program = Program(
            outlook,
            outlook.here.rows,
            -hope or min(margin, _WIDEST_MARGIN),
            lambda z: outlook.forecast(z).rows,
            self.task.is_mean,
        )
        steps = program.steps(self.radius, tried)
        designs = outlook.designs(steps)
        found = [
            (self._standing(outlook, outlook.forecast(z), hope), design)
            for design, z in zip(designs, outlook.offsets(designs), strict=True)
            if np.abs(tried - z).max(axis=1, initial=0).min() > SAME**2
        ]
        if not found:
            return None, 0.0
        after, design = min(found, key=lambda each: each[0].merit(_STRICT * slope))
        before = self.standing
        relief = before.violation - after.violation
        needed = (after.cost - before.cost) / relief if relief > 0 else 0
        self._penalty = max(_SURPLUS * needed, slope, _DECAY * self._penalty)
        promise = before.merit(self._penalty) - after.merit(self._penalty)
        is_worth = promise > least
        if before.violation > 0:
            is_worth = relief > _HEADWAY * min(before.violation, self.radius) and promise > 0
        return design if is_worth else None, promise

    def _may_bind(self, forecast: Forecast, gaps: Array | float) -> NDArray[np.bool_]:
        """For each piece, whether it binds if its forecast is off by the doubt over these gaps.

        While limits are broken, only those count that are broken at least half as far as the worst.
        """
        rows, values = forecast.rows, forecast.values
        bars = rows.scales * (values / rows.scales)[~rows.is_cost].max(initial=0) / 2
        groups = rows.cost_groups(self.task.is_mean)
        for group in np.unique(groups[rows.is_cost]):
            bars[groups == group] = values[groups == group].max()
        return np.asarray(values + _DOUBT * rows.rises * (gaps + _LEAST_GAP) >= bars)

    def _runs(self, outlook: Outlook, design: Array, z: Array, forecast: Forecast) -> list[Run]:
        """The worst copy of each piece that may bind, unless another run stands for it.

        Workers that are left over improve the models around the design.
        """
        places, gaps, runs = outlook.shifts(forecast.deviations), forecast.gaps, list[Run]()
        order = np.argsort(-forecast.values / forecast.rows.rises, kind="stable")
        for i in order[self._may_bind(forecast, gaps)[order]]:
            if gaps[i] > _STANDS_FOR * np.linalg.norm(z) or not runs:
                runs.append(Run(design, int(forecast.cases[i]), forecast.deviations[i]))
                nearer = np.minimum(gaps, np.linalg.norm(places - places[i], axis=1))
                gaps = np.where(forecast.cases == forecast.cases[i], nearer, gaps)
        if spare := -len(runs) % self.task.runs_at_once:
            is_had = {(run.case, run.design.tobytes()) for run in runs}
            more = probes(self._outlook(design, outlook.units / 2), self.binding, _IMPROVABLE)
            runs += [run for run in more if (run.case, run.design.tobytes()) not in is_had][:spare]
        return runs

    def _try(self, outlook: Outlook, design: Array, promise: float) -> Search[None]:
        [z] = outlook.offsets(design[None])
        expected = outlook.forecast(z)
        seemed_feasible = not self._standing(outlook, expected).violation
        self._tried.append(design)
        yield from made(self.task, self._runs(outlook, design, z, expected), self._phase)

        outlook = self._outlook(self.centre, outlook.units, design)
        before = self._standing(outlook, outlook.here)
        after = self._standing(outlook, outlook.forecast(z))
        share = (before.merit(self._penalty) - after.merit(self._penalty)) / promise
        here, there = self._outcomes(self.centre), self._outcomes(design)
        if (has_failed := np.isinf(there.score).any()) or np.isinf(here.score).any():
            share = -1 if has_failed else 1
        elif here.is_declined.any() or there.is_declined.any():  # whose cost is a guess
            share = 1 if after.violation < before.violation else -1

        self._margin /= 2
        if seemed_feasible:  # twice in a row calls for more
            self._margin = after.violation * (1 if before.violation else 0.5)
        if not has_failed:
            self._note(design, after)
        if share > 0:
            self._path.append(self.centre)
            self.centre, self.standing = design, after
        self._resize(outlook, share, float(np.abs(z * outlook.units).max()))

    def _resize(self, outlook: Outlook, share: float, length: float) -> None:
        """A poor step is held against the radius only if the models were sound."""
        if share > _GOOD:
            self.radius = min(max(_SHRINK * self.radius, _GROW * length), _LARGEST_RADIUS)
        elif share > _POOR:
            self.radius = max(_SHRINK * self.radius, min(length, self.radius))
        elif probes(outlook, self.binding, _UNSOUND):
            self._is_suspect = True
        else:
            self.radius = _SHRINK * max(min(length, self.radius), _SETTLE * self.radius)
