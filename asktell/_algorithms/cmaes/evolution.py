"""One run of CMA-ES in the unit cube, until it converges or stalls."""

import math

import numpy as np

from ..._problem.space import Array, Indices
from ..._search import Point, Search, Step, Task, best_of, better
from ..._search.optima import EarlyStop, End, Status, never
from ..._search.outcomes import Outcomes
from ..._search.precision import FINER, negligible
from .gaussian import FULL_COVARIANCE
from .lagrangian import Lagrangian
from .mixed import Mixed
from .surrogate import Surrogate

_RESOLUTION = 1e-13
_CREEPING = 1e-6  # a spread so narrow that a run must keep shrinking, since it can get nowhere
_FLAT = 4  # times the rounding error, which a whole population of values may span
_MIN_GENERATIONS = 10
_PATIENCE = 60  # generations without progress, beyond the window


def cma(
    task: Task,
    mean: Array,
    sigma: float,
    population: int,
    phase: str,
    *,
    surrogate: bool = False,
) -> Search[End]:
    evolution = Evolution(task, mean, sigma, population, surrogate)
    while True:
        yield from evolution.generation(phase)
        if end := evolution.end(task.tol, never):
            return end


class Evolution:
    """The state of one run, which can be packed between two generations."""

    STATE = (
        "_distribution",
        "_merits",
        "_model",
        "_trend",
        "_x",
        "_value",
        "_narrowest",
        "_halved",
    )

    def __init__(
        self, task: Task, mean: Array, sigma: float, population: int, surrogate: bool
    ) -> None:
        self._task, self._distribution = task, Mixed(task, mean, sigma, population)
        self._gaussian, self._merits = self._distribution.gaussian, Lagrangian(task.n_constraints)
        surrogate &= not (
            task.n_constraints or task.space.unordered.any() or task.dim > FULL_COVARIANCE
        )
        self._model = Surrogate(self._gaussian, task.workers) if surrogate else None
        self._trend = _Trend(window=10 + math.ceil(30 * task.dim / population))
        self._x, self._value = mean, math.inf  # of the best point
        self._narrowest, self._halved = math.inf, 0  # the spread, and when it last fell to half

    @property
    def best(self) -> Point:
        return Point(self._x, self._value)

    def generation(self, phase: str) -> Search[None]:
        def evaluate(points: Array) -> Search[Outcomes]:
            outcomes = yield Step(points, phase)
            self._x, self._value = better(self.best, best_of(points, outcomes.score))
            return outcomes

        gaussian, model = self._gaussian, self._model
        samples = gaussian.sample(self._task.rng)
        if model and model.proposal is not None:
            samples[0] = model.proposal
        points = self._distribution.points(samples)
        outcomes = yield from (model.rank(points, evaluate) if model else evaluate(points))
        outside = (samples - np.clip(samples, 0, 1)) / gaussian.spreads
        order = _order(self._merits(outcomes), outside)
        self._distribution.update(samples[order], points[order])

        feasible = self._task.is_feasible(self._value)
        self._trend.append(outcomes.cost if feasible else outcomes.score)
        spread = self._distribution.real_spread
        if self._trend.generations >= _MIN_GENERATIONS and spread < self._narrowest / 2:
            self._narrowest, self._halved = spread, self._trend.generations

    def end(self, tol: float, may_stop: EarlyStop) -> End | None:
        """The run's last word, if it is over."""
        task, trend, best, axes = self._task, self._trend, self.best, self._gaussian.axes
        if trend.generations < _MIN_GENERATIONS:
            return None
        spread = self._distribution.real_spread
        if (
            trend.flat(_FLAT * negligible(best.value, tol / (_FLAT * FINER)))
            or spread < _RESOLUTION
        ):
            status = Status.CONVERGED if trend.has_varied else Status.STALLED
            return End(*best, trend.spread, status, axes)
        is_slow = trend.generations - self._halved > _PATIENCE + trend.window
        patience, constrained = 0 if task.noisy else _PATIENCE, task.n_constraints > 0
        if (spread < _CREEPING and is_slow) or trend.stalled(patience, constrained):
            if task.noisy:  # the best sample is luck
                centre = self._distribution.points(self._gaussian.mean[None])[0]
                return End(centre, trend.level, trend.spread / 2, Status.STALLED)
            return End(*best, trend.slack, Status.STALLED, axes)
        return (
            End(*best, trend.slack, Status.CUT_SHORT, axes) if may_stop(best, trend.slack) else None
        )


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

    STATE = ("_bests", "_medians", "has_varied")

    def __init__(self, window: int) -> None:
        self.window = window
        self._bests, self._medians = np.empty(0), np.empty(0)
        self.has_varied = False

    def append(self, values: Array) -> None:
        ordered = np.sort(values).tolist()
        self._bests = np.concatenate([self._bests, ordered[:1]])
        self._medians = np.concatenate([self._medians, [ordered[len(ordered) // 2]]])
        self.has_varied |= bool(ordered[-1] != self._bests[0])

    @property
    def generations(self) -> int:
        return len(self._bests)

    @property
    def level(self) -> float:
        return float(np.median(self._medians[-self.window :]))

    @property
    def spread(self) -> float:
        """Between the median and the best value, in a typical recent generation."""
        gaps = np.subtract(self._medians[-_MIN_GENERATIONS:], self._bests[-_MIN_GENERATIONS:])
        return float(np.median(np.nan_to_num(gaps, posinf=0)))

    @property
    def slack(self) -> float:
        return self._range(self.window, self._medians[-1])

    def _range(self, generations: int, also: float = -math.inf) -> float:
        recent = self._bests[-generations:].tolist()
        high, low = max(max(recent), also), min(recent)
        return float(high - low) if high > low else 0.0

    def flat(self, tolerance: float) -> bool:
        """Mutated integers and failures can hold the median up; then it takes longer to tell."""
        if self._range(_MIN_GENERATIONS, self._medians[-1]) <= tolerance:
            return True
        return self.generations > self.window and self._range(self.window) <= tolerance

    def stalled(self, patience: int, constrained: bool) -> bool:
        """Whether neither has fallen from the first third of a long span to its last third.

        At a boundary, costs may close in from below. There the gap between the two counts too.
        """
        span = max(patience + self.window, self.generations // 5)
        if self.generations <= span or self.generations % 5:
            return False
        bests, medians = self._bests[-span:], self._medians[-span:]
        series = [bests, medians, medians - bests] if constrained else [bests, medians]
        return not any(
            np.median(each[-span // 3 :]) < np.median(each[: span // 3]) for each in series
        )
