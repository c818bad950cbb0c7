"""Runs a design in all cases, and in the copies that models cannot rule out."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._problem.space import Array
from ..._search import Outcomes, Search, Task
from .chart import Chart
from .outlook import Outlook, runs_of, tables
from .pieces import NEGLIGIBLE
from .runs import Run, made

PHASE = "verification"
_CLOSE = 0.05  # of a limit, or of the cost: a piece this near to binding has its case modelled
_BESIDE = 0.01  # of a range, the unit of a variable that has no tolerance
_SOUND = 3.0  # times the variance of a run, within which a plane must know each part's effect
_DOUBT = 0.15  # of what the tolerances do to a piece, by which its model may be off at a corner
_SAME_COPY = 0.01  # of a tolerance; the chart puts a copy that near to where it lies
_COPIES = 3000  # on the models, so that a share of 99.9% can be told


class Verdict(NamedTuple):
    design: Array
    outcome: Outcomes  # each output at its worst
    binding: list[int]  # a case that has failed, or those that hold the worst of some piece

    @property
    def score(self) -> float:
        return float(self.outcome.score)


def in_cases(
    task: Task, chart: Chart, design: Array, cases: Sequence[int], phase: str = PHASE
) -> Search[Verdict]:
    """The verdict is from all the runs that are known within its tolerances."""
    yield from made(task, [Run(design, case, np.zeros(chart.n_parts)) for case in cases], phase)
    return _verdict(task, design)


def with_its_copies(
    task: Task, chart: Chart, design: Array, least: float, spare: float = 0
) -> Search[Verdict]:
    """Until a copy breaks a limit, or no other can do so or add more than ``least`` to the cost.

    Every corner is run if that takes no more than the ``spare`` runs. The design may then become
    the result, so it must have been run in all cases.
    """
    widths = np.abs(chart.deviations(design)[0]).sum(axis=0)
    units, sides = np.where(widths > 0, widths, _BESIDE), np.eye(chart.n_parts)
    asked: set[tuple[int, bytes]] = set()

    def new(copies: list[tuple[int, Array]]) -> list[Run]:
        keyed = {(case, (each + 0.0).tobytes()): Run(design, case, each) for case, each in copies}
        return [run for key, run in keyed.items() if key not in asked]

    while True:
        outlook = Outlook(task, chart, design, units, range(task.n_cases))
        if not (verdict := _verdict(task, design)).outcome.has_value:
            break
        runs = new(_unknown(outlook, np.vstack([sides, -sides])))
        if verdict.outcome.is_feasible:
            bars = _costs_by_case(task, design) + least
            runs = (
                runs
                or new(_doubtful(outlook, bars, np.ones((1, chart.n_parts))))
                or new(_doubtful(outlook, bars, 1 - 2 * sides))
                or new(_every_corner(outlook, spare))
            )
        else:  # for the result to say how far it is off
            runs = runs or new(_worst_of_all(outlook))
        asked |= {(run.case, (run.deviations + 0.0).tobytes()) for run in runs}
        if not (yield from made(task, runs, PHASE)):
            break
    x, findings = task.space.decode(design[None])[0].tolist(), task.findings
    findings.checked = [each for each in findings.checked if each[0] != x]
    findings.checked.append((x, _passing(outlook)))
    return verdict


def _costs_by_case(task: Task, design: Array) -> Array:
    """What a copy must exceed in each case, to change the design's cost."""
    own = runs_of(task.space, runs := task.read_runs(), design)
    costs = np.full(task.n_cases, -np.inf)
    np.maximum.at(costs, runs.cases[own], runs.outcomes.cost[own])
    return costs if task.is_mean else np.full(task.n_cases, costs.max())


def _verdict(task: Task, design: Array) -> Verdict:
    own = runs_of(task.space, runs := task.read_runs(), design)
    outcomes, cases = runs.outcomes[own], runs.cases[own]
    cost = _costs_by_case(task, design)[np.unique(cases)]
    cost = cost.mean() if task.is_mean else cost.max()
    outcome = Outcomes(cost, np.fmax.reduce(outcomes.constraints, axis=0))
    if (has_failed := np.isinf(outcomes.score)).any():
        return Verdict(design, outcome, cases[has_failed][:1].tolist())
    costs, constraints = tables(runs, own)
    top = np.nan_to_num(costs, nan=-np.inf).max()
    shares = (costs - top) / (1 if task.is_margin else abs(top) or 1)
    pieces = np.nan_to_num(np.hstack([shares, constraints]), nan=-np.inf)
    order = np.argsort(-pieces.max(axis=0), kind="stable")
    worst = cases[pieces.argmax(axis=0)[order]][pieces.max(axis=0)[order] > -_CLOSE]
    binding = dict.fromkeys([int(cases[outcomes.cost.argmax()]), *worst.tolist()])
    return Verdict(design, outcome, list(binding)[: task.dim + 1])  # no more bind at an optimum


def _unknown(outlook: Outlook, copies: Array) -> list[tuple[int, Array]]:
    """Those of these copies that the models need, to know what each part does."""
    z, cases = outlook.shifts(copies), range(outlook.task.n_cases)
    return [(case, copies[i]) for case in cases for i in outlook.least_known(case, z, _SOUND)]


def _worst_of_all(outlook: Outlook) -> list[tuple[int, Array]]:
    here = outlook.here
    is_limit = ~here.rows.is_cost | outlook.task.is_margin
    i = np.where(is_limit, here.values, -np.inf).argmax()
    return [(int(here.cases[i]), here.deviations[i])] * bool(here.gaps[i] > _SAME_COPY)


def _doubtful(outlook: Outlook, bars: Array, turns: Array) -> list[tuple[int, Array]]:
    """Each piece's worst copy with these parts turned, if it may break a limit or pass a bar."""
    origin, found = 0 * outlook.units, []
    bars = (bars - outlook.level) / outlook.size
    for model in outlook.models:
        pieces, worst = model.worst_copies(origin, outlook.spread)
        pieces = pieces.repeat(len(turns))
        copies = (worst[:, None] * turns).reshape(len(pieces), -1)
        rows, gaps = model.rows(origin, outlook.shifts(copies), pieces)
        effects = np.abs(rows.slopes(origin) @ outlook.spread.T)
        totals, is_turned = effects.sum(axis=1), np.tile(turns < 0, (len(worst), 1))
        is_open = rows(origin) + _DOUBT * totals > np.where(rows.is_cost, bars[model.case], 0)
        is_moot = is_turned & (effects <= NEGLIGIBLE * totals[:, None])
        is_open &= (gaps > _SAME_COPY) & ~is_moot.any(axis=1)
        found += [(model.case, each) for each in copies[is_open]]
    return found


def _every_corner(outlook: Outlook, spare: float) -> list[tuple[int, Array]]:
    is_in_use, cases = np.abs(outlook.spread).sum(axis=1) > 0, range(outlook.task.n_cases)
    if len(cases) * 2.0 ** is_in_use.sum() > spare:
        return []
    corners = np.array(list(product(*([-1.0, 1.0] if each else [0.0] for each in is_in_use))))
    return [(case, corner) for case in cases for corner in corners]


def _passing(outlook: Outlook) -> float:
    """The share of copies that meet every limit, with each part anywhere within its tolerance."""
    deviations = np.random.default_rng(0).uniform(-1, 1, (_COPIES, outlook.chart.n_parts))
    passes = np.ones(_COPIES, dtype=bool)
    for model in outlook.models:
        is_limit = ~model.is_cost | outlook.task.is_margin
        passes &= (model(outlook.shifts(deviations))[:, is_limit] <= 0).all(axis=1)
    return float(passes.mean())
