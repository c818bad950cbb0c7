"""What a run's front is worth, and the tables of many runs."""

from collections import Counter
from collections.abc import Callable, Sequence
from statistics import geometric_mean, mean
from typing import Any, NamedTuple

import numpy as np

from .._problem import Array
from .._report.table import Table
from . import suites
from .designs import zdt3_pieces
from .problem import Reference
from .running import TIMED_AT, Run

#: The front area is the share of these gaps that is reached, over these evaluations per dimension.
TARGETS, BUDGETS = np.geomspace(0.5, 0.005, 10), np.geomspace(5, 50, 25)
#: A smaller gap counts as this one, which is COCO's last positive target.
LEAST_GAP = 1e-5
#: In scaled objectives, a point this near to a piece of a front touches it.
TOUCH = 0.02
_CUT_OFF = "cap", "max_evals", "max_time", "limit"


class Score(NamedTuple):
    run: Run
    #: None under a budget that is too small for it.
    area: float | None
    gap: float
    pieces: int | None


def front_area(gains: Array, reference: Reference, dimension: int) -> float:
    """`gains` has a row for each point: the number of its evaluation, then its values."""
    gaps = [reference.gap(gains[gains[:, 0] <= budget * dimension, 1:]) for budget in BUDGETS]
    return float(np.less_equal.outer(gaps, TARGETS).mean())


def pieces_touched(values: Array, pieces: Array, reference: Reference) -> int:
    from scipy.spatial import KDTree

    distances = KDTree(reference.scaled(values)).query(reference.scaled(pieces))[0]
    return int((distances.min(axis=1) <= TOUCH).sum())


def score(run: Run) -> Score:
    job = run.job
    reference = suites.reference(job.suite, job.problem, job.dimension, job.instance)
    gains = np.reshape(run.gains, (-1, 1 + len(reference.ideal)))
    values = gains[:, 1:]
    return Score(
        run,
        front_area(gains, reference, job.dimension) if job.limit >= BUDGETS[-1] else None,
        max(reference.gap(values), LEAST_GAP),
        pieces_touched(values, zdt3_pieces(), reference) if job.problem == "zdt3" else None,
    )


def _mean(numbers: Sequence[float | None]) -> float | None:
    known = [number for number in numbers if number is not None]
    return mean(known) if known else None


def _step(scores: Sequence[Score], index: int) -> float | None:
    return _mean([1000 * each.run.steps[index] for each in scores if len(each.run.steps) > index])


def _reasons(scores: Sequence[Score]) -> str:
    counts = Counter(each.run.reason for each in scores)
    return ", ".join(f"{reason} {count}" for reason, count in counts.most_common())


def _all_pieces(scores: Sequence[Score]) -> float | None:
    return _mean([each.pieces == 5 for each in scores if each.pieces is not None])


#: For each heading, its format and its figure for some runs.
_FIGURES: dict[str, tuple[str, Callable[[Sequence[Score]], Any]]] = {
    "runs": ("d", len),
    "area": (".3f", lambda scores: _mean([each.area for each in scores])),
    "gap": (".5f", lambda scores: geometric_mean(each.gap for each in scores)),
    "evaluations/D": (
        ".0f",
        lambda scores: geometric_mean(s.run.evaluations / s.run.job.dimension for s in scores),
    ),
    "stopped": (".0%", lambda scores: mean(each.run.reason not in _CUT_OFF for each in scores)),
    "zdt3 pieces": (".1f", lambda scores: _mean([each.pieces for each in scores])),
    "all five": (".0%", _all_pieces),
    "ms/step": (
        ".1f",
        lambda scores: mean(1000 * each.run.seconds / each.run.evaluations for each in scores),
    ),
    f"at {TIMED_AT[0]:,}": (".1f", lambda scores: _step(scores, 0)),
    f"at {TIMED_AT[1]:,}": (".1f", lambda scores: _step(scores, 1)),
    "reasons": ("", _reasons),
}
_OF_STOPS = "evaluations/D", "stopped", "reasons"

Scores = dict[str, list[Score]]


def _rows(scores: Sequence[Score]) -> Scores:
    """A row for each problem, and the total."""
    rows: Scores = {}
    for each in scores:
        job = each.run.job
        rows.setdefault(f"{job.problem} D={job.dimension}", []).append(each)
    return rows | {"total": list(scores)}


def figures(title: str, heading: str, groups: Scores) -> Table:
    """Every figure that applies, with a row for each group of runs."""
    own_stop = next(iter(groups.values()))[0].run.job.own_stop
    names = [name for name in _FIGURES if own_stop or name not in _OF_STOPS]
    rows = [[key, *(_FIGURES[name][1](group) for name in names)] for key, group in groups.items()]
    table = Table(title, {heading: ""} | {name: _FIGURES[name][0] for name in names}, rows)
    for name in names:
        if all(row[name] is None for row in table.dicts()):
            table = table.without(name)
    return table


def side_by_side(name: str, methods: Scores) -> Table:
    """One figure, with a column for each method. Each total covers that method's own runs."""
    spec, figure = _FIGURES[name]
    columns = [_rows(scores) for scores in methods.values()]
    keys = [*dict.fromkeys(key for rows in columns for key in rows if key != "total"), "total"]
    cells: list[list[Any]] = [
        [key, *(figure(rows[key]) if key in rows else None for rows in columns)] for key in keys
    ]
    note = ""
    if name == "gap":
        (first, *others), by_problem = methods, cells[:-1]
        for column, other in enumerate(others, 2):
            pairs = [(row[1], row[column]) for row in by_problem if row[1] and row[column]]
            ahead = sum(ours < theirs for ours, theirs in pairs)
            note += f"{first} has a smaller gap than {other} on {ahead} of {len(pairs)} problems.\n"
    return Table(
        name.capitalize(), {"problem": ""} | dict.fromkeys(methods, spec), cells, note[:-1]
    )


def tables(title: str, methods: Scores) -> list[Table]:
    if len(methods) == 1:
        ((method, scores),) = methods.items()
        return [figures(f"{title}: {method}", "problem", _rows(scores))]
    totals = figures(title, "method", methods)
    if len({frozenset(_places(scores)) for scores in methods.values()}) > 1:
        note = "The methods have different runs. --shared compares those that all have."
        totals = Table(title, totals.columns, totals.rows, note)
    names = [name for name in ("area", "gap", "evaluations/D") if name in totals.columns]
    return [totals, *(side_by_side(name, methods) for name in names)]


def _places(scores: Sequence[Score]) -> list[tuple[str, int, int, int]]:
    jobs = (each.run.job for each in scores)
    return [(job.problem, job.dimension, job.instance, job.seed) for job in jobs]


def shared(methods: Scores) -> Scores:
    """Only the runs that all methods have."""
    common = set.intersection(*(set(_places(scores)) for scores in methods.values()))
    return {
        method: [each for each, at in zip(scores, _places(scores), strict=True) if at in common]
        for method, scores in methods.items()
        if common
    }
