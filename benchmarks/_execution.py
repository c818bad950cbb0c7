"""Carries out one job."""

import math
import random
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from asktell._extras import require

from ._jobs import Job, Run, first_hits
from ._methods.solver import Ending, Solver
from ._problem import TARGETS, Objective, Problem, RunOver
from ._rescaled import Rescaled
from ._suites import SUITES


def problem_of(job: Job) -> Problem:
    make = partial(SUITES[job.suite].problem, job.function, job.dimension, job.instance)
    return Rescaled(make, job.outputs) if job.outputs else make()


def execute(job: Job, solver: Solver, data: Path) -> Run:
    """Carry out a job. COCO's files, if the suite has any, go to the new folder `data`."""
    problem = problem_of(job)
    tolerance = problem.tolerance if job.tolerance is None else job.tolerance
    goal = min(tolerance, TARGETS[-1])
    judged = job.own_stop and SUITES[job.suite].judges_answers
    objective = Objective(problem, job.limit, job.own_stop, goal, job.inputs, job.workers, judged)
    seeds = np.random.default_rng([job.seed, job.function, job.dimension, job.instance])
    problem.open(data, job.slug)
    try:
        with isolated(int(seeds.integers(2**30))):
            started = time.process_time()
            ending = drive(solver, objective, seeds)
            seconds = time.process_time() - started - objective._seconds
    except (Exception, SystemExit) as error:
        return Run(job, objective.evaluations, crash=describe(error))
    finally:
        trace = problem.close()
    hits, answer = first_hits(trace), objective._answer
    return Run(
        job,
        objective.evaluations,
        error=min((error for _, error in trace), default=math.inf),
        hits=hits,
        rounds=tuple(map(objective._round_of, hits)),
        tolerance=tolerance,
        solved_at=next((count for count, error in trace if error <= tolerance), None),
        reason=ending.reason,
        success=ending.success,
        seconds=seconds,
        answer_error=None if answer is None else problem.error_at(answer[None]),
    )


def drive(solver: Solver, objective: Objective, seeds: np.random.Generator) -> Ending:
    """The restart policy: under a budget, a method that stops begins anew with the next seed."""
    while not objective._over:
        spent = objective.evaluations
        try:
            result = solver.solve(objective, int(seeds.integers(2**30)))
        except RunOver:
            break
        except Exception:
            if objective._over:  # compiled code may turn RunOver into an error of its own
                break
            raise
        if objective.evaluations == spent:
            raise RuntimeError("the method returned without evaluating a point")
        if objective.budget is None and not objective._over:
            objective._name_answer(getattr(result, "x", None))
            reason = getattr(result, "reason", None) or "returned"
            return Ending(str(reason), bool(getattr(result, "success", False)))
    return Ending(str(objective._over), False)


@contextmanager
def isolated(seed: int) -> Iterator[None]:
    """One thread, no warnings, and seeded global generators, since some peers draw from them."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        with (
            require("threadpoolctl", "bench").threadpool_limits(1),
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
        ):
            yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


def describe(error: BaseException) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(place.filename).name}:{place.lineno})"
