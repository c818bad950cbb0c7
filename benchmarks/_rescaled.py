"""Any problem on one scale, so that a printed digit and a target mean the same on all."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ._outputs import SLACK, resolution
from ._problem import TARGETS, Array, Problem, Trace

#: Seeded points that stand for the whole box. They give a spread to within a few percent.
_SAMPLES = 1000


class Rescaled(Problem):
    """A problem whose optimum is 1 and whose value at the centre of the box is 2.

    Each constraint is divided by its standard deviation over the box. `make` builds the problem;
    the scales are taken from spare copies, so that they cost the run no evaluation.
    """

    def __init__(self, make: Callable[[], Problem], outputs: str) -> None:
        with np.errstate(all="ignore"):
            optimum, self._unit = _optimum_and_unit(make)
            spreads = _spreads(make())
        self._original = original = make()  # last, since that resets bbob-noisy's generator
        f, g = original.f, original.g
        tolerance = original.tolerance * original.scale / self._unit
        hidden = resolution(outputs, g is not None)
        super().__init__(
            f=lambda x: 1 + (f(x) - optimum) / self._unit,
            lower=original.lower,
            upper=original.upper,
            optimum=1.0,
            tolerance=max(tolerance, TARGETS[-1], hidden),
            g=None if g is None else lambda x: g(x) / spreads,
            n_constraints=original.n_constraints,
            integers=original.integers,
            noisy=original.noisy,
            x0=original.x0,
            slack=SLACK,
            outputs=outputs,
            precision=max(hidden, original.precision),
        )

    def open(self, folder: Path, method: str, every_gain: bool = False) -> None:
        self._original.open(folder, method, every_gain or self._original.hides_values)

    def record(self, spent: int, values: Array, constraints: Array | None) -> float:
        if self._original.hides_values:
            return math.inf
        return super().record(spent, values, constraints)

    def close(self) -> Trace:
        trace = self._original.close()
        if self._original.hides_values:
            return [(count, error / self._unit) for count, error in trace]
        return super().close()


def _optimum_and_unit(make: Callable[[], Problem]) -> tuple[float, float]:
    """The unit is the centre's error; where the centre fails or is optimal, the box's median."""
    problem = make()
    if problem.unit:
        return problem.optimum, problem.unit
    optimum, value = problem.reveal(_whole(problem, (problem.lower + problem.upper)[None] / 2))
    unit = abs(value - optimum)
    if not problem.tolerance * problem.scale < unit < math.inf:
        errors = abs(make().f(_sample(problem)) - optimum)
        unit = float(np.median(errors[np.isfinite(errors)]))
    return optimum, unit or 1.0


def _spreads(problem: Problem) -> Array:
    if problem.g is None:
        return np.empty(0)
    constraints = problem.g(_sample(problem))
    spreads = np.std(constraints, axis=0, where=np.isfinite(constraints))
    return np.where(spreads > 0, spreads, 1.0)


def _sample(problem: Problem) -> Array:
    shape = _SAMPLES, len(problem.lower)
    return _whole(problem, np.random.default_rng(0).uniform(problem.lower, problem.upper, shape))


def _whole(problem: Problem, points: Array) -> Array:
    integers = list(problem.integers)
    points[:, integers] = np.rint(points[:, integers])
    return points
