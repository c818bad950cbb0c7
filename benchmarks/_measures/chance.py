"""`result.evidence.chance` against what then happens: ``asktell-bench measure chance``.

A run of auto is looked at whenever its cost has doubled, and at its stop. A second run with the
same seed does not stop, and gets ten times as many evaluations. The forecast has come true if
either of them finds a value that is better by more than 1e-8, or than the outputs resolve. A fit
must be better by 1%.

The figures are fitted on some suites. The table is of others, and of the library's figures.
"""

import argparse
import json
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TypeAlias

import numpy as np

import asktell
from asktell._algorithms.auto.chance import LEAST, NEARBY, ODDS, POWER, state, support
from asktell._algorithms.auto.evidence import StopEvidence
from asktell._files import replacing
from asktell._search import Task
from asktell._shell.operations import snapshot_of

from .._execution import isolated, problem_of
from .._fits import simulated
from .._jobs import Job
from .._methods.ours import space_of
from .._outputs import resolution
from .._problem import TARGETS, Array, Objective, Trace
from .._report.table import Table
from .._suites import SUITES
from .options import at_least

_CAP, _LONGER = 400, 10  # evaluations per variable of the first run, and the second's multiple
_FIGURES = np.array([ODDS, POWER, *NEARBY.values()])
_BINS = 0, 0.05, 0.2, 0.5, 0.8, 0.95, 1


Signs: TypeAlias = tuple[float, str]  # the support, and the state of the best point


class Part(NamedTuple):
    suite: str
    dimension: int
    instance: int
    outputs: str | None = None


_FITTED = [
    *(Part("bbob", dim, 21) for dim in (2, 3, 5)),
    Part("bbob", 3, 21, "printed"),
    Part("bbob", 3, 22, "rough"),
    Part("bbob-mixint", 5, 21),
    *(Part("seen fits", 0, 21, outputs) for outputs in (None, "printed")),
]
_CHECKED = [
    *(Part(suite, 0, instance) for suite in ("users", "designs") for instance in (1, 2)),
    Part("users", 0, 3, "printed"),
    Part("cec2005", 10, 1),
    *(Part("unseen fits", 0, i, outputs) for i in (1, 2) for outputs in (None, "printed")),
]
_FITS = {"seen fits": simulated.SEEN, "unseen fits": simulated.UNSEEN}
_AS_GOOD = 0.01  # of a sum of squares

Moments: TypeAlias = list[tuple[int, Signs]]


def _jobs(parts: list[Part]) -> Iterator[Job]:
    for name, dimension, instance, outputs in parts:
        if name in _FITS:
            dims = {i: len(each.parameters) for i, each in enumerate(_FITS[name].values())}
        else:
            dims = {i: SUITES[name].fixed.get(i, dimension) for i in SUITES[name].names}
        for function, dim in dims.items():
            yield Job(name, "auto", function, dim, instance, _CAP * dim, outputs=outputs)


def _moments(optimizer: asktell.Optimizer, f: Callable[[Array], Any], stops: bool) -> Moments:
    moments, spent, due = [], 0, 0
    while batch := optimizer.ask():
        optimizer.tell(batch, *f(batch.x))
        spent, due = spent + len(batch), due or 2 * batch.x.shape[1]
        if stops and (optimizer.done or spent >= due):
            moments.append((spent, _signs(optimizer)))
            due = 2 * spent
    return moments


def _run(job: Job, limit: int, stops: bool) -> tuple[Moments, Trace]:
    """The signs at some moments, and how the error fell."""
    keywords: dict[str, Any] = {"max_evals": limit, "auto_stop": stops}
    keywords["seed"] = 100 * job.instance + job.function
    if job.suite in _FITS:
        return _fit(job, keywords)
    objective = Objective(problem := problem_of(job), limit + 1, own_stop=True, goal=0)
    optimizer = asktell.Auto(
        space_of(objective),
        noisy=objective.noisy,
        n_constraints=objective.n_constraints,
        **keywords,
    )
    with TemporaryDirectory() as folder, isolated(job.instance):
        problem.open(Path(folder, "data"), "auto", every_gain=True)
        return _moments(optimizer, objective.batch, stops), problem.close()


def _fit(job: Job, keywords: dict[str, Any]) -> tuple[Moments, Trace]:
    problem = simulated.instance(list(_FITS[job.suite])[job.function], job.instance)[0]
    errors: list[float] = []

    def f(points: Array) -> tuple[Array]:
        with np.errstate(all="ignore"):
            errors.extend(np.square(problem.residuals(x)).sum() / problem.least - 1 for x in points)
        return (np.array([problem.residuals(x, job.outputs == "printed") for x in points]),)

    box = list(zip(problem.lower, problem.upper, strict=True))
    moments = _moments(asktell.Auto(box, residuals=True, **keywords), f, keywords["auto_stop"])
    return moments, list(enumerate(np.nan_to_num(errors, nan=math.inf).tolist(), 1))


def _signs(optimizer: asktell.Optimizer) -> Signs:
    stored = snapshot_of(optimizer)
    config, rng = stored.config, np.random.default_rng(0)
    task = Task(
        config.space,
        rng,
        np.empty(0),
        noisy=config.options.noisy,
        n_constraints=config.outputs.limits.n_constraints,
        residuals=config.options.residuals,
        findings=stored.progress.findings,
    )
    evidence = StopEvidence.of(task)
    return float(support(evidence)), state(evidence)


def observe(job: Job) -> list[dict[str, Any]]:
    """For each moment its signs, and whether a better value was then found."""
    margin = resolution(job.outputs, False) if job.outputs else TARGETS[-1]
    margin = _AS_GOOD if job.suite in _FITS else margin
    moments, trace = _run(job, job.limit, stops=True)

    def error(evaluations: float) -> float:
        return min((each for count, each in trace if count <= evaluations), default=math.inf)

    least = error(math.inf)
    if least > margin:  # or else there is nothing more to find
        longer = _run(job, _LONGER * moments[-1][0], stops=False)[1]
        least = min([least, *(each for _, each in longer)])
    return [
        {
            "signs": each,
            "gained": bool(error(count) - least > margin),
            "is_last": count == moments[-1][0],
        }
        for count, each in moments
    ]


def _file_name(job: Job) -> str:
    return f"{job.suite}-{job.function}-{job.dimension}-{job.instance}-{job.outputs}.json"


def _observed(parts: list[Part], folder: Path, processes: int) -> list[dict[str, Any]]:
    files = {job: folder / _file_name(job) for job in _jobs(parts)}
    missing = [job for job, file in files.items() if not file.exists()]
    with ProcessPoolExecutor(processes) as pool:
        for job, rows in zip(missing, pool.map(observe, missing), strict=True):
            with replacing(files[job]) as draft:
                draft.write_text(json.dumps(rows))
    return [row for file in files.values() for row in json.loads(file.read_text())]


def _arrays(rows: list[dict[str, Any]]) -> tuple[Array, Array, Array]:
    supports, states = zip(*(row["signs"] for row in rows), strict=True)
    gained = np.array([row["gained"] for row in rows], dtype=float)
    return np.array(supports), np.array(list(map(list(NEARBY).index, states))), gained


def _stated(figures: Array, supports: Array, states: Array) -> Array:
    odds, power, *nearby = figures
    supports = np.maximum(supports, LEAST)
    return np.asarray(
        1 - (1 - odds / (odds + supports**power)) * (1 - np.take(nearby, states.astype(int)))
    )


def fitted(supports: Array, states: Array, gained: Array) -> Array:
    """The odds, the power and the chances nearby, by their likelihood."""
    from scipy.optimize import minimize

    def loss(figures: Array) -> float:
        stated = np.clip(_stated(figures, supports, states), 1e-3, 1 - 1e-3)
        return float(-np.log(np.where(gained, stated, 1 - stated)).sum())

    bounds = [(1e-2, 1e2), (0.5, 5)] + [(0, 0.99)] * len(NEARBY)
    return np.asarray(minimize(loss, _FIGURES, bounds=bounds).x)


def report(folder: Path, processes: int) -> None:
    figures = fitted(*_arrays(_observed(_FITTED, folder, processes))).round(2).tolist()
    print("Fitted:", dict(zip(["odds", "power", *NEARBY], figures, strict=True)), end="\n\n")
    rows = _observed(_CHECKED, folder, processes)
    *known, gained = _arrays(rows)
    stated, is_last = _stated(_FIGURES, *known), np.array([row["is_last"] for row in rows])
    bins = np.digitize(stated, _BINS[1:-1])
    table = [
        [
            f"{_BINS[i]} to {_BINS[i + 1]}",
            (bins == i).sum(),
            *(each[bins == i].mean() for each in (stated, gained)),
        ]
        for i in np.unique(bins)
    ]
    formats = {"stated chance": "", "moments": "d", "mean": ".2f", "came true": ".2f"}
    title = "On suites that the figures were not fitted to"
    print(Table(title, formats, table).markdown(), end="\n\n")
    groups = {"all moments": np.ones_like(is_last), "the ends of the runs": is_last}
    for name, chosen in groups.items():
        score, constant = np.mean((stated - gained)[chosen] ** 2), gained[chosen].var()
        print(f"Brier score at {name}: {score:.3f}; the best constant has {constant:.3f}")


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "asktell-bench measure chance",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--out", type=Path, help="a folder that keeps the runs, to resume from")
    parser.add_argument("--processes", type=at_least(1), default=1)
    given = parser.parse_args(arguments)
    with TemporaryDirectory() as scratch:
        (folder := given.out or Path(scratch)).mkdir(parents=True, exist_ok=True)
        report(folder, given.processes)
