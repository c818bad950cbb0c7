"""One run of a method for a front, and the folder that keeps it: `fronts/METHOD.jsonl`."""

import time
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .. import _folder
from .._execution import describe, drive, isolated
from .._jobs import slug
from .._methods.solver import Solver
from .._problem import Array, Objective
from . import suites

#: The evaluations at which a step is timed, as the mean over the last fifth of them.
TIMED_AT = 500, 5000


@dataclass(frozen=True)
class Job:
    """`limit` is in evaluations per dimension. With `own_stop` it is a cap, which is not told."""

    method: str
    suite: str
    problem: str
    dimension: int
    instance: int
    limit: int
    own_stop: bool = False
    digits: int = 5
    seed: int = 0


@dataclass(frozen=True)
class Run:
    """It keeps values and no scores, so a better reference front outdates nothing."""

    job: Job
    evaluations: int
    reason: str
    #: See `FrontProblem.gains`.
    gains: list[list[float]] = field(default_factory=list)
    #: The CPU time outside the objective: in all, and of a step at each of `TIMED_AT` reached.
    seconds: float = 0.0
    steps: list[float] = field(default_factory=list)
    crash: str | None = None


class _Timed(Objective):
    """Notes the CPU time that the method has taken to propose so many points."""

    clock: list[tuple[int, float]]

    def batch(self, x: ArrayLike, workers: int = 1) -> tuple[Array, Array | None]:
        if not self._over:
            self.clock.append((self.evaluations + np.shape(x)[0], self.now()))
        return super().batch(x, workers)

    def now(self) -> float:
        return time.process_time() - self._seconds


def execute(job: Job, solver: Solver) -> Run:
    problem = suites.problem(job.suite, job.problem, job.dimension, job.instance)
    problem.digits = job.digits
    objective = _Timed(problem, job.limit * job.dimension, job.own_stop, goal=0.0)
    name = zlib.crc32(job.problem.encode())
    seeds = np.random.default_rng([job.seed, name, job.dimension, job.instance])
    try:
        with isolated(int(seeds.integers(2**30))):
            objective.clock = [(0, objective.now())]
            ending = drive(solver, objective, seeds)
    except (Exception, SystemExit) as error:
        return Run(job, objective.evaluations, "crashed", crash=describe(error))
    counts, times = np.array(objective.clock).T
    steps = [
        float(np.ptp(np.interp([0.8 * count, count], counts, times)) / (0.2 * count))
        for count in TIMED_AT
        if count <= objective.evaluations
    ]
    return Run(job, objective.evaluations, ending.reason, problem.gains, np.ptp(times), steps)


def keep(folder: Path, run: Run) -> None:
    _folder.append(_log(folder, run.job.method), _folder.line_of(asdict(run)))


def kept(folder: Path, methods: Iterable[str]) -> dict[Job, Run]:
    """Of two runs of one job, the later counts."""
    logs = [log for method in methods if (log := _log(folder, method)).exists()]
    runs = (Run(Job(**data.pop("job")), **data) for log in logs for data in _folder.records(log))
    return {run.job: run for run in runs}


def methods_in(folder: Path) -> list[str]:
    firsts = (next(_folder.records(log), None) for log in sorted(folder.glob("fronts/*.jsonl")))
    return [data["job"]["method"] for data in firsts if data]


def _log(folder: Path, method: str) -> Path:
    return folder / "fronts" / f"{slug(method)}.jsonl"
