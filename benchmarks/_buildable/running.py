"""One run of asktell on a problem: as it is stated, or with the loop inside the objective."""

import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from typing import Any, NamedTuple

import asktell

from .problem import Named, Outputs, Problem, column, printed, unless_failed

#: Safety caps: in runs of the simulator, and for the loop in designs.
CAP, CAP_PER_VARIABLE, DESIGNS_PER_VARIABLE = 5000, 500, 300


class Ending(NamedTuple):
    holds: bool
    error: float
    runs: int
    reason: str
    #: The CPU time outside the simulator.
    seconds: float

    def is_within(self, margin: float) -> bool:
        return self.holds and self.error <= margin and self.reason != "max_evals"


class Simulator:
    """Prints five digits, and keeps the CPU time of each call."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.times: list[float] = []

    def __call__(self, **keywords: Any) -> Outputs | None:
        began = time.thread_time()
        outputs = self._problem.simulate(**keywords)
        shown = outputs and printed(outputs)
        self.times.append(time.thread_time() - began)
        return shown


def stated(problem: Problem, simulator: Simulator) -> dict[str, Any]:
    """The arguments of `minimize` that tell it the cases, the tolerances and the arrays."""
    cases = {"cases": list(problem.cases), "combine": problem.combine} if problem.cases else {}
    return {
        "f": simulator,
        "space": problem.space(),
        "specs": dict(problem.specs) or None,
        "max_evals": max(CAP, CAP_PER_VARIABLE * len(problem.variables)),
        **cases,
    }


def looped(problem: Problem, simulator: Simulator) -> dict[str, Any]:
    """Those for an objective that makes every call itself, and returns only the worst outputs."""
    specs: dict[str, Any] = {}
    for name, (low, high) in problem.specs.items():
        specs |= {} if low is None else {f"least_{name}": (low, None)}
        specs |= {} if high is None else {f"most_{name}": (None, high)}

    def worst(**design: Any) -> Named | None:
        rows = unless_failed(simulator(**call) for call in problem.calls(design))
        if rows is None:
            return None
        extremes: dict[str, float] = {}
        for name in problem.specs:
            table = column(rows, name)
            extremes |= {f"least_{name}": table.min(), f"most_{name}": table.max()}
        return {problem.objective: problem.value(rows)} | {name: extremes[name] for name in specs}

    return {
        "f": worst,
        "space": problem.space(with_tolerances=False),
        "specs": specs or None,
        "max_evals": DESIGNS_PER_VARIABLE * len(problem.variables),
    }


def run(problem: Problem, seed: int, loop: bool = False, workers: int = 1) -> Ending:
    """The returned design is judged by the exact simulator, whatever the result claims."""
    simulator = Simulator(problem)
    arguments = (looped if loop else stated)(problem, simulator)
    began = time.process_time()
    with ThreadPoolExecutor(workers) if workers > 1 else nullcontext() as threads:
        pool: Mapping[str, Any] = {"executor": threads, "workers": workers} if threads else {}
        result = asktell.minimize(**arguments, **pool, objectives=problem.objectives, seed=seed)
    seconds = time.process_time() - began - sum(simulator.times)
    holds, error = (False, float("inf")) if result.params is None else problem.judge(result.params)
    return Ending(holds, error, len(simulator.times), str(result.reason), seconds)
