"""One run of CMA-ES in the unit cube, until it converges or stalls."""

import math

import numpy as np

from .._search import Point, Search, Step, Task, best_of, better
from .._space import Array
from .constraints import scores
from .gaussian import FULL_COVARIANCE, Gaussian
from .optima import End, Futile
from .precision import negligible
from .surrogate import Surrogate

_RESOLUTION = 1e-13
_PENALTY = 1.0
_STALL = 1.0


def cma(
    task: Task,
    mean: Array,
    sigma: float,
    population: int,
    futile: Futile,
    phase: str,
    *,
    surrogate: bool = False,
    axes: Array | None = None,
) -> Search[End]:
    gaussian = Gaussian(mean, sigma, population, axes)
    model = Surrogate(gaussian, task.workers) if surrogate and task.dim <= FULL_COVARIANCE else None
    best = Point(mean, math.inf)
    bests: list[float] = []
    medians: list[float] = []
    window = 10 + math.ceil(30 * task.dim / population)

    def evaluate(points: Array) -> Search[Array]:
        nonlocal best
        values = scores((yield Step(points, phase)))
        best = better(best, best_of(points, values))
        return values

    while True:
        samples = gaussian.sample(task.rng)
        if model and model.proposal is not None:
            samples[0] = model.proposal
        points = np.clip(samples, 0, 1)
        values = yield from (model.rank(points, evaluate) if model else evaluate(points))
        ordered = np.sort(values)
        valid = ordered[np.isfinite(ordered)]
        ranks = values
        if (samples != points).any() and len(valid):
            spread = valid[3 * len(valid) // 4] - valid[len(valid) // 4]
            outside = (((samples - points) / gaussian.spreads) ** 2).sum(axis=1)
            ranks = values + _PENALTY * spread * outside / math.sqrt(task.dim)
            order = np.lexsort((outside, ranks))
        else:
            order = ranks.argsort(kind="stable")
        gaussian.update(samples[order])
        gaussian.sigma *= min(1, 0.5 / gaussian.spreads.max())

        bests.append(float(ordered[0]))
        medians.append(float(ordered[population // 2]))
        recent = bests[-window:]
        slack = max(max(recent), medians[-1]) - min(recent)
        if not slack >= 0:
            slack = math.inf
        converged = gaussian.spreads.max() < _RESOLUTION or (
            len(bests) >= 10 and max(max(bests[-10:]), medians[-1]) - min(bests[-10:]) <= 4 * negligible(best.value, task.tol / 40)
        )
        span = max(int(_STALL * (60 + window)), len(bests) // 5)
        stalled = len(bests) > span and len(bests) % 10 == 0 and all(
            np.median(each[-span // 3 :]) >= np.median(each[-span : -2 * span // 3])
            for each in (bests, medians)
        )
        if converged or stalled or (len(bests) >= 10 and futile(best, slack)):
            return End(*best, slack if not converged else medians[-1] - bests[-1], bool(converged), gaussian.axes)
