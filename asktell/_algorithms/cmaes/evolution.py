"""One run of CMA-ES in the unit cube, until it converges or stalls."""

import math

import numpy as np

from ..._problem.constraints import INFEASIBLE, scores
from ..._problem.space import Array, Indices
from ..._search import Point, Search, Step, Task, best_of, better
from ..._search.optima import End, Fate, Futile
from ..._search.precision import negligible
from .gaussian import FULL_COVARIANCE
from .lagrangian import Lagrangian
from .mixed import Mixed
from .surrogate import Surrogate

_RESOLUTION = 1e-13
_CREEPING = 1e-6  # a spread so narrow that a run must keep shrinking, since it can get nowhere
_MIN_GENERATIONS = 10
_PATIENCE = 60  # generations without progress, beyond the window


def cma(
    task: Task,
    mean: Array,
    sigma: float,
    population: int,
    futile: Futile,
    phase: str,
    *,
    surrogate: bool = False,
) -> Search[End]:
    distribution = Mixed(task, mean, sigma, population)
    gaussian, merits = distribution.gaussian, Lagrangian(task.n_constraints)
    surrogate &= not (
        task.n_constraints or task.space.unordered.any() or task.dim > FULL_COVARIANCE
    )
    model = Surrogate(gaussian, task.workers) if surrogate else None
    window = 10 + math.ceil(30 * task.dim / population)
    trend = _Trend(window)
    best, narrowest, halved_at = Point(mean, math.inf), math.inf, 0

    def evaluate(points: Array) -> Search[Array]:
        nonlocal best
        outcomes = yield Step(points, phase)
        best = better(best, best_of(points, scores(outcomes)))
        return outcomes

    while True:
        samples = gaussian.sample(task.rng)
        if model and model.proposal is not None:
            samples[0] = model.proposal
        points = distribution.points(samples)
        outcomes = yield from (model.rank(points, evaluate) if model else evaluate(points))
        order = _order(merits(outcomes), (samples - np.clip(samples, 0, 1)) / gaussian.spreads)
        distribution.update(samples[order], points[order])

        feasible = task.n_constraints and best.value < INFEASIBLE
        trend.append(outcomes[:, 0] if feasible else scores(outcomes))
        if trend.generations < _MIN_GENERATIONS:
            continue
        flat = trend.flat(4 * negligible(best.value, task.tol / 40))
        if (spread := distribution.real_spread) < narrowest / 2:
            narrowest, halved_at = spread, trend.generations
        if flat or spread < _RESOLUTION:
            fate = Fate.CONVERGED if trend.has_varied else Fate.STALLED
            return End(*best, trend.spread, fate, gaussian.axes)
        creeping = spread < _CREEPING and trend.generations - halved_at > _PATIENCE + window
        if creeping or trend.stalled(0 if task.noisy else _PATIENCE, task.n_constraints > 0):
            if task.noisy:  # the best sample is luck
                centre = distribution.points(gaussian.mean[None])[0]
                return End(centre, trend.level, trend.spread / 2, Fate.STALLED)
            return End(*best, trend.slack, Fate.STALLED, gaussian.axes)
        if futile(best, trend.slack):
            return End(*best, trend.slack, Fate.CUT_SHORT, gaussian.axes)


def large_population(base: int, doublings: float, workers: int) -> int:
    """IPOP's population, rounded up so that it fills the workers."""
    return math.ceil(base * 2**doublings / workers) * workers


def small_regime(rng: np.random.Generator, base: int, large: int) -> tuple[int, float]:
    """BIPOP's draw of a population below the large one, and of a factor for the first spread."""
    return int(base * max(1, large / base / 2) ** rng.random() ** 2), 0.01 ** rng.random()


def _order(values: Array, outside: Array) -> Indices:
    """Best first. Clipped samples pay a penalty, or the mean would drift off beyond the bounds."""
    distances = (outside**2).sum(axis=1)
    valid = np.sort(values[np.isfinite(values)])
    if not distances.any() or not len(valid):
        return values.argsort(kind="stable")
    spread = valid[3 * len(valid) // 4] - valid[len(valid) // 4]
    return np.lexsort((distances, values + spread * distances / math.sqrt(outside.shape[1])))


class _Trend:
    """The best and the median value of each generation."""

    def __init__(self, window: int) -> None:
        self._window = window
        self._bests: list[float] = []
        self._medians: list[float] = []
        self.has_varied = False

    def append(self, values: Array) -> None:
        ordered = np.sort(values).tolist()
        self._bests.append(ordered[0])
        self._medians.append(ordered[len(ordered) // 2])
        self.has_varied |= ordered[-1] != self._bests[0]

    @property
    def generations(self) -> int:
        return len(self._bests)

    @property
    def level(self) -> float:
        return float(np.median(self._medians[-self._window :]))

    @property
    def spread(self) -> float:
        """Between the median and the best value, in a typical recent generation."""
        gaps = np.subtract(self._medians[-_MIN_GENERATIONS:], self._bests[-_MIN_GENERATIONS:])
        return float(np.median(np.nan_to_num(gaps, posinf=0)))

    @property
    def slack(self) -> float:
        return self._range(self._window, self._medians[-1])

    def _range(self, generations: int, also: float = -math.inf) -> float:
        recent = self._bests[-generations:]
        high, low = max(max(recent), also), min(recent)
        return high - low if high > low else 0.0

    def flat(self, tolerance: float) -> bool:
        """Mutated integers and failures can hold the median up; then it takes longer to tell."""
        if self._range(_MIN_GENERATIONS, self._medians[-1]) <= tolerance:
            return True
        return self.generations > self._window and self._range(self._window) <= tolerance

    def stalled(self, patience: int, constrained: bool) -> bool:
        """Whether neither has fallen from the first third of a long span to its last third.

        At a boundary, costs may close in from below. There the gap between the two counts too.
        """
        span = max(patience + self._window, self.generations // 5)
        if self.generations <= span or self.generations % 5:
            return False
        bests, medians = np.array(self._bests[-span:]), np.array(self._medians[-span:])
        series = [bests, medians, medians - bests] if constrained else [bests, medians]
        return not any(
            np.median(each[-span // 3 :]) < np.median(each[: span // 3]) for each in series
        )
