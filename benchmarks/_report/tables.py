"""The tables of an experiment. docs/reference/benchmarks.md defines their columns."""

from collections import Counter
from itertools import combinations
from typing import Any

import numpy as np

from .. import _scores as scores
from .._jobs import Run
from .._names import spans
from .._problem import Array
from .._suites import SUITES
from .experiment import Experiment
from .table import Table

_ERT_TARGETS = {
    name: scores.target_index(float(name)) for name in ("1e1", "1e-1", "1e-3", "1e-5", "1e-8")
}
_ANSWER_COLUMNS = {
    "done": ".3f",
    "evaluations/D": ".0f",
    f"stopped by {scores.PATIENCE} D": ".3f",
    "cut": "d",
    "found": ".3f",
    "found after/D": ".1f",
}


def _answers(runs: list[Run]) -> list[Any]:
    return [
        sum(map(scores.is_done, runs)) / len(runs),
        scores.cost(runs),
        sum(map(scores.stopped_in_time, runs)) / len(runs),
        sum(run.reason == "cap" for run in runs),
        scores.solved(runs),
        scores.finding_cost(runs),
    ]


def summary(experiment: Experiment) -> Table:
    rescaled = bool(experiment.job.outputs)
    budgets = (10, 30, 100, 1000, 10_000) if rescaled else (10, 100, 1000, 10_000)
    marks = [budget for budget in budgets if budget <= experiment.limit]
    columns = {"method": "", "runs": "d", "crashed": "d"}
    if experiment.judges_answers:
        columns |= _ANSWER_COLUMNS
    elif experiment.own_stop:
        columns |= {"targets": ".3f", "solved": ".3f", "evaluations/D": ".0f", "false stops": "d"}
    else:
        columns |= {"early area": ".3f"} if experiment.has_early_area else {}
        has_area = experiment.limit >= scores.AREA_BUDGETS[-1] and not rescaled
        columns |= {"area": ".3f"} if has_area else {}
        columns |= {f"at {budget} D": ".3f" for budget in marks}
        columns |= {"targets": ".3f", "solved": ".3f"}
    columns["us/evaluation"] = ".0f"

    def shares(times: Array) -> dict[str, Any]:
        reached = scores.ecdf(times, np.array([*marks, experiment.limit], dtype=float)).tolist()
        names = [*(f"at {budget} D" for budget in marks), "targets"]
        areas = {"area": scores.area(times), "early area": scores.early_area(times)}
        return areas | dict(zip(names, reached, strict=True))

    crashed = Counter(run.job.method for run in experiment.runs if run.crash)
    rows: dict[str, dict[str, Any]] = {}
    if not experiment.own_stop:
        rows |= {name: shares(times) for name, times in experiment.oracles.items()}
    for method, runs in experiment.scored.items():
        rows[method] = shares(scores.running_times(runs)) | {
            "runs": len(runs),
            "solved": scores.solved(runs),
            "evaluations/D": scores.cost(runs),
            "false stops": sum(map(scores.is_false_stop, runs)),
            "us/evaluation": scores.microseconds(runs),
        }
        rows[method] |= zip(_ANSWER_COLUMNS, _answers(runs), strict=True)
    for method, count in crashed.items():
        rows.setdefault(method, {"runs": 0})["crashed"] = count
    cells = [[(row | {"method": name}).get(key) for key in columns] for name, row in rows.items()]
    return Table(experiment.title, columns, cells, _coverage(experiment))


def _coverage(experiment: Experiment) -> str:
    def count_problems(runs: list[Run]) -> int:
        return len({(run.job.function, run.job.instance) for run in runs})

    def describe(runs: list[Run]) -> str:
        functions, instances = {r.job.function for r in runs}, {r.job.instance for r in runs}
        gaps = len(functions) * len(instances) > count_problems(runs)
        return f"{spans(functions)}; instances {spans(instances)}" + " (in part)" * gaps

    whole = describe(experiment.runs)
    lines = [
        f"Scored on other problems than the rest: {method}, functions {describe(runs)}."
        for method, runs in experiment.scored.items()
        if len(runs) < count_problems(experiment.runs)
    ]
    return "\n".join([f"Functions {whole}.", *lines])


def stops(experiment: Experiment) -> Table:
    rescaled = bool(experiment.job.outputs)
    heading = "within tolerance" if rescaled else f"within 1e{np.log10(scores.NEAR):.0f}"
    heading = "done" if experiment.judges_answers else heading

    def is_good(run: Run) -> bool:
        if experiment.judges_answers:
            return scores.is_done(run)
        return scores.is_near(run) if rescaled else run.error <= scores.NEAR

    columns = {"method": "", "reason": "", "runs": "d", heading: ".3f", "evaluations/D": ".0f"}
    rows = [
        [method, reason, len(runs), np.mean([*map(is_good, runs)]), scores.cost(runs)]
        for method, all_runs in experiment.scored.items()
        if experiment.own_stop
        for reason, runs in sorted(scores.grouped(all_runs, lambda run: run.reason).items())
    ]
    return Table("Why the runs stopped", columns, rows)


def comparisons(experiment: Experiment, subject: str | None = None) -> Table:
    """The subject against each other method, or without one, every pair."""
    methods = experiment.scored
    pairs = list(combinations(methods, 2))
    if subject is not None:
        pairs = [(subject, other) for other in methods if other != subject]
    columns = {"method": "", "against": ""}
    columns |= dict.fromkeys(["lower", "tied", "higher", "strictly lower"], "d")
    columns |= {"Wilcoxon p": ".2g", "speed-up": ".2f"}
    columns |= dict.fromkeys(["both hit", "only it", "only other"], "d")
    rows = [
        [first, second, *comparison]
        for first, second in pairs
        if (comparison := scores.compare(methods[first], methods[second]))
    ]
    title = "Functions by median error, and speed-up in rounds on shared targets"
    table = Table(title, columns, rows)
    # Under a budget a run ends at 1e-8, so what lies below that is chance.
    return table if experiment.own_stop else table.without("strictly lower")


def functions(experiment: Experiment) -> Table:
    columns = {"solved": "d", "of": "d", "median error": ".2e"}
    columns |= {"median evaluations": ".0f", "success performance": ".0f"}
    columns |= {f"ERT {target}": ".0f" for target in _ERT_TARGETS}
    if experiment.judges_answers:
        columns = {"runs": "d"} | _ANSWER_COLUMNS

    def figures(runs: list[Run]) -> list[Any]:
        if experiment.judges_answers:
            return [len(runs), *_answers(runs)]
        return [
            sum(run.solved_at is not None for run in runs),
            len(runs),
            scores.median_error(runs),
            float(np.median([run.evaluations for run in runs])),
            scores.success_performance(runs),
            *scores.expected_running_times(runs)[list(_ERT_TARGETS.values())].tolist(),
        ]

    names = SUITES[experiment.suite].names
    everything = (run for runs in experiment.scored.values() for run in runs)
    rows = [
        [f"f{number} {names[number]}", method, *figures(runs)]
        for number, shared in scores.by_function(everything).items()
        for method, runs in scores.grouped(shared, lambda run: run.job.method).items()
    ]
    return Table("Function by function", {"function": "", "method": ""} | columns, rows)


def crashes(experiment: Experiment) -> Table:
    crashed = (run for run in experiment.runs if run.crash)
    by_error = scores.grouped(crashed, lambda run: (run.job.method, run.crash))
    rows = [
        [method, len(runs), spans(run.job.function for run in runs), error]
        for (method, error), runs in by_error.items()
    ]
    columns = {"method": "", "runs": "d", "functions": "", "error": ""}
    return Table("Crashed, and left out of every score", columns, rows)
