"""From a request to its jobs. Whatever can be refused is refused here, before any run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from asktell._checks import whole
from asktell._extras import require

from ._jobs import Job
from ._methods import Method, resolve
from ._names import check_name, check_numbers
from ._outputs import OUTPUTS
from ._suites import SUITES

#: Evaluations per dimension at which a run without a budget is cut off.
CAP = 100_000


def plan(
    suite_name: str,
    labels: Sequence[str],
    dims: Sequence[int],
    functions: Sequence[int],
    instances: Sequence[int],
    limit: int | None,
    own_stop: bool,
    seed: int,
) -> list[Job]:
    """Instance by instance, so that what an interrupted experiment has done can be compared."""
    check_name("suite", suite_name, SUITES)
    suite = SUITES[suite_name]
    for number in functions:
        if number in suite.left_out:
            raise ValueError(f"{suite_name} leaves out f{number}: {suite.left_out[number]}.")
    check_numbers("function", functions, suite.names, suite_name)
    if dims and not suite.dimensions:
        raise ValueError(f"Each problem of {suite_name} has one size: give no dimensions.")
    check_numbers("dimension", dims, suite.dimensions, suite_name)
    check_numbers("instance", instances, range(1, 1000), suite_name)
    limit = (suite.cap or CAP) if limit is None else limit
    limit, seed = whole("cap" if own_stop else "budget", limit, 1), whole("seed", seed, 0)
    jobs = [
        Job(suite_name, label, int(f), int(size), int(i), limit * int(size), own_stop, seed=seed)
        for i in instances
        for dimension in dims or suite.default_dimensions
        for f in functions or suite.names
        for size in [suite.fixed.get(f, dimension)]
        for label in labels
    ]
    if not jobs:
        raise ValueError("There is nothing to run: give at least one method and one instance.")
    return list(dict.fromkeys(jobs))


def under(
    jobs: Sequence[Job], outputs: Sequence[str], inputs: int | None, workers: int
) -> list[Job]:
    """Each job once for each kind of output, with rounded inputs and simulated workers."""
    for kind in outputs:
        check_name("kind of output", kind, OUTPUTS)
    if outputs and SUITES[jobs[0].suite].judges_answers:
        raise ValueError(f"{jobs[0].suite} prints its own outputs: give no kind of output.")
    inputs = None if inputs is None else whole("inputs", inputs, 1)
    workers = whole("workers", workers, 1)
    kinds: list[str | None] = list(dict.fromkeys(outputs))
    return [
        replace(job, outputs=kind, inputs=inputs, workers=workers)
        for job in jobs
        for kind in kinds or [SUITES[job.suite].default_outputs]
    ]


def check(jobs: Iterable[Job], methods: Mapping[str, Method]) -> None:
    """Refuse a missing package, an unknown method, and a method that cannot do what is asked."""
    require("threadpoolctl", "bench")
    kinds = dict.fromkeys((job.suite, job.method, job.own_stop, job.workers) for job in jobs)
    for name, label, own_stop, workers in kinds:
        suite, solver = SUITES[name], resolve(methods.get(label, label))
        if suite.needs:
            require(suite.needs, "bench")
        if suite.constrained and not solver.takes_constraints:
            raise ValueError(f"{label} takes no constraints, so it cannot run on {name}.")
        if own_stop and not solver.stops:
            raise ValueError(f"{label} has no stop of its own: give it a budget.")
        if workers > 1 and not solver.takes_workers:
            raise ValueError(
                f"{label} is not run by ask and tell, so it cannot keep {workers} workers busy. "
                "asktell's methods, Optuna's and random can."
            )
