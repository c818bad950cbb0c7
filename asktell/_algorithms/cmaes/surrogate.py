"""A regression model that ranks a population in place of most of its evaluations.

Hansen, "A Global Surrogate Assisted CMA-ES". The model is linear, then a diagonal, then a full
quadratic, as the data allow. Unlike his, it rests while it predicts badly, to save time.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._problem.space import Array
from ..._search import Outcomes, Search
from ..._search.linear_algebra import solve
from .gaussian import Gaussian

_AGREEMENT = 0.85  # Kendall's tau, from which the model's ranking is trusted
_FULL_MODEL = 20  # variables; the fit grows with their sixth power
_MAX_REST = 16  # generations
_MEMORY = 2  # points for each coefficient of the full model
_KEEP = 0.75  # the better share of them, which is fitted
# These follow Hansen's paper.
_FIRST, _GROWTH = 50, 1.5  # one point in so many is evaluated first, and then more by this factor
_SURPLUS = 1.1  # points for each coefficient, from which a model is fitted
_BEST_WEIGHT = 20  # of the best point in the fit, against 1 for the worst
_LOOK_BACK, _FEWEST_TESTED, _MOST_TESTED = 1.2, 15, 100  # the points that the ranking is tested on


class Surrogate:
    STATE = ("_x", "_values", "_misses", "_rest", "proposal")

    def __init__(self, gaussian: Gaussian, workers: int) -> None:
        dim = len(gaussian.mean)
        self._gaussian, self._workers = gaussian, workers
        self._pairs = np.triu_indices(dim if dim <= _FULL_MODEL else 0, 1)
        self._sizes = (dim + 1, 2 * dim + 1, 2 * dim + 1 + len(self._pairs[0]))
        self._memory = max(gaussian.population, _MEMORY * self._sizes[-1])
        self._x, self._values = np.empty((0, dim)), np.empty(0)
        self._coefficients: Array | None = None
        self._misses = self._rest = 0
        self.proposal: Array | None = None  # where the model is lowest, in the Gaussian's terms

    def rank(
        self, points: Array, evaluate: Callable[[Array], Search[Outcomes]]
    ) -> Search[Outcomes]:
        """Values for the points: all of them true, or all predicted."""
        self.proposal = None
        if self._rest or not self._fit():
            self._rest = max(0, self._rest - 1)
            return Outcomes.of(self._learn(points, (yield from evaluate(points))))
        values, known = np.zeros(len(points)), np.zeros(len(points), dtype=bool)
        features, wanted = self._features(points), 1 + len(points) // _FIRST
        while not known.all():
            wanted = math.ceil(wanted / self._workers) * self._workers
            order = self._predict(features).argsort(kind="stable")
            chosen = order[~known[order]][: wanted - known.sum()]
            values[chosen] = self._learn(points[chosen], (yield from evaluate(points[chosen])))
            known[chosen] = True
            if np.isinf(values).any():  # the model knows nothing of where evaluations fail
                wanted = len(points)
                continue
            self._fit()
            if self._agreement(int(known.sum())) >= _AGREEMENT and not known.all():
                predicted = self._predict(features)
                self._misses, self.proposal = 0, self._optimum()
                return Outcomes.of(predicted - predicted.min() + values[known].min())
            wanted = math.ceil(_GROWTH * wanted)
        self._misses += 1
        self._rest = min(self._misses // 2, _MAX_REST)
        self.proposal = self._optimum()
        return Outcomes.of(values)

    def _learn(self, points: Array, outcomes: Outcomes) -> Array:
        values, valid = outcomes.cost, np.flatnonzero(outcomes.has_value)
        valid = valid[np.argsort(-values[valid], kind="stable")]  # the worst are forgotten first
        self._x = np.vstack([self._x, points[valid]])[-self._memory :]
        self._values = np.append(self._values, values[valid])[-self._memory :]
        return values

    def _features(self, points: Array) -> Array:
        z = self._gaussian.whiten(points)
        i, j = self._pairs
        return np.hstack([np.ones((len(z), 1)), z, z * z, z[:, i] * z[:, j]])

    def _fit(self) -> bool:
        """Weighted least squares on the better points. Returns whether there are enough."""
        count = len(self._values)
        size = max((size for size in self._sizes if count >= _SURPLUS * size), default=0)
        if not size:
            return False
        kept = self._values.argsort(kind="stable")[: max(int(_KEEP * count), int(_SURPLUS * size))]
        weights = np.linspace(_BEST_WEIGHT, 1, len(kept))
        design = self._features(self._x[kept])[:, :size] * weights[:, None]
        norms = np.maximum(np.linalg.norm(design, axis=0), 1e-100)
        design /= norms
        gram = design.T @ design
        gram.flat[:: size + 1] += 1e-13
        heights = (self._values[kept] - self._values[kept[0]]) * weights
        self._coefficients = np.nan_to_num(solve(gram, heights @ design) / norms)
        return True

    def _predict(self, features: Array) -> Array:
        assert self._coefficients is not None
        return features[:, : len(self._coefficients)] @ self._coefficients

    def _agreement(self, evaluated: int) -> float:
        enough = min(
            int(_LOOK_BACK * evaluated), int(_KEEP * self._gaussian.population), _MOST_TESTED
        )
        recent = max(_FEWEST_TESTED, enough)
        true, predicted = self._values[-recent:], self._predict(self._features(self._x[-recent:]))
        return kendall_tau(true, predicted)

    def _optimum(self) -> Array | None:
        """Hansen, "Injecting External Solutions Into CMA-ES": a long step is cut short."""
        assert self._coefficients is not None
        dim = self._x.shape[1]
        slope, squares, products = np.split(self._coefficients[1:], [dim, 2 * dim])
        z = -slope
        if len(squares):
            hessian = np.diag(squares)
            if len(products):
                hessian[self._pairs] = products
            z = solve(hessian + hessian.T, -slope)
        length, limit = np.linalg.norm(z), math.sqrt(dim) + 2 * dim / (dim + 2)
        if not 0 < length < math.inf:
            return None
        return self._gaussian.colour(
            z * (limit / length if length > limit or not len(squares) else 1)
        )


def kendall_tau(a: Array, b: Array) -> float:
    """Tau-b, which allows for ties; 0 if either side is constant."""
    signs_a, signs_b = np.sign(a[:, None] - a).ravel(), np.sign(b[:, None] - b).ravel()
    untied = (signs_a @ signs_a) * (signs_b @ signs_b)
    return float(signs_a @ signs_b / math.sqrt(untied)) if untied > 0 else 0.0
