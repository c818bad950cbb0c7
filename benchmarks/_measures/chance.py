"""`result.evidence.chance` against what then happens: ``asktell-bench measure chance``.

A run of auto is looked at whenever its cost has doubled, and at its stop. A second run with the
same seed does not stop, and gets ten times as many evaluations. The forecast has come true if
either of them finds a value that is better by more than 1e-8, or than the outputs resolve.

The weights are fitted on some suites. The table is of others, and of the library's weights.
"""

import argparse
import json
import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

import asktell
from asktell._algorithms.auto.chance import WEIGHTS, signs
from asktell._algorithms.auto.evidence import StopEvidence
from asktell._files import replacing
from asktell._search import Task
from asktell._shell.operations import snapshot_of

from .._execution import isolated, problem_of
from .._jobs import Job
from .._methods.ours import space_of
from .._outputs import resolution
from .._problem import TARGETS, Array, Objective, Trace
from .._report.table import Table
from .._suites import SUITES
from .options import at_least

_CAP, _LONGER = 1000, 10  # evaluations per variable of the first run, and the second's multiple
_BINS = 0, 0.05, 0.2, 0.5, 0.8, 0.95, 1


class Part(NamedTuple):
    suite: str
    dimension: int
    instance: int
    outputs: str | None = None


_FITTED = [
    *(Part("bbob", dim, instance) for dim in (2, 5) for instance in (21, 22)),
    Part("bbob", 10, 21),
    Part("bbob", 3, 21, "printed"),
    Part("bbob", 3, 22, "rough"),
    Part("bbob-mixint", 5, 21),
    Part("bbob-noisy", 2, 1),
]
_CHECKED = [
    *(Part(suite, 0, instance) for suite in ("users", "designs") for instance in (1, 2)),
    Part("users", 0, 3, "printed"),
    Part("users", 0, 4, "rough"),
    Part("cec2005", 10, 1),
]


def _jobs(parts: list[Part]) -> Iterator[Job]:
    for name, dimension, instance, outputs in parts:
        for function in (suite := SUITES[name]).names:
            dim = suite.fixed.get(function, dimension)
            yield Job(name, "auto", function, dim, instance, _CAP * dim, outputs=outputs)


def _run(job: Job, limit: int, stops: bool) -> tuple[list[tuple[int, dict[str, float]]], Trace]:
    """The signs at some moments, and how the error fell."""
    problem, moments = problem_of(job), []
    objective = Objective(problem, limit + 1, own_stop=True, goal=0)
    optimizer = asktell.Auto(
        space_of(objective),
        seed=100 * job.instance + job.function,
        noisy=objective.noisy,
        n_constraints=objective.n_constraints,
        max_evals=limit,
        auto_stop=stops,
    )
    with TemporaryDirectory() as folder, isolated(job.instance):
        problem.open(Path(folder, "data"), "auto", every_gain=True)
        due = 2 * job.dimension
        while batch := optimizer.ask():
            optimizer.tell(batch, *objective.batch(batch.x))
            if stops and (optimizer.done or objective.evaluations >= due):
                moments.append((objective.evaluations, _signs(optimizer)))
                due = 2 * objective.evaluations
        return moments, problem.close()


def _signs(optimizer: asktell.Optimizer) -> dict[str, float]:
    stored = snapshot_of(optimizer)
    findings, space = stored.progress.findings, stored.config.space
    noisy = stored.config.options.noisy
    task = Task(space, np.random.default_rng(0), np.empty(0), noisy=noisy, findings=findings)
    return {name: float(sign) for name, sign in signs(task, StopEvidence.of(task)).items()}


def observe(job: Job) -> list[dict[str, Any]]:
    """For each moment its signs, and whether a better value was then found."""
    margin = resolution(job.outputs, False) if job.outputs else TARGETS[-1]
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


def _arrays(rows: list[dict[str, Any]]) -> tuple[Array, Array]:
    x = np.array([[row["signs"][name] for name in WEIGHTS] for row in rows], dtype=float)
    return x, np.array([row["gained"] for row in rows], dtype=float)


def fitted(x: Array, gained: Array) -> Array:
    """Logistic regression, with a standard normal prior on each weight."""
    from scipy.optimize import minimize

    def loss(weights: Array) -> float:
        log_odds = x @ weights
        return float((np.logaddexp(0, log_odds) - gained * log_odds).sum() + weights @ weights / 2)

    return np.asarray(minimize(loss, np.zeros(x.shape[1])).x)


def report(folder: Path, processes: int) -> None:
    from scipy.special import expit

    weights = fitted(*_arrays(_observed(_FITTED, folder, processes)))
    print("Fitted weights:", dict(zip(WEIGHTS, weights.round(2).tolist(), strict=True)), end="\n\n")
    rows = _observed(_CHECKED, folder, processes)
    x, gained = _arrays(rows)
    stated, is_last = expit(x @ list(WEIGHTS.values())), np.array([row["is_last"] for row in rows])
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
    title = "On suites that the weights were not fitted to"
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
