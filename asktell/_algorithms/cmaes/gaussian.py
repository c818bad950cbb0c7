"""The search distribution of CMA-ES, with the active update.

Equation numbers are those of Hansen, "The CMA Evolution Strategy: A Tutorial" (2016).
"""

import math

import numpy as np

from ..._problem.space import Array

FULL_COVARIANCE = 100
"""Above this many variables only the diagonal is learnt."""

_MAX_CONDITION = 1e15


def default_population(dim: int) -> int:
    return 4 + int(3 * math.log(dim))  # (48)


class Gaussian:
    """Points are ``mean + sigma * stretch * y``, where y has the covariance C.

    ``stretch`` changes the spread of single variables without disturbing what C has learnt.
    """

    STATE = (
        *("mean", "sigma", "stretch", "generation"),
        *("_C", "_root", "_inverse_root", "_path_sigma", "_path_c"),
    )

    def __init__(self, mean: Array, sigma: float, population: int) -> None:
        n = len(mean)
        self.mean, self.sigma, self.population = mean, sigma, population
        self.stretch = np.ones(n)
        self.generation = 0
        self._diagonal = n > FULL_COVARIANCE
        self._C = np.ones(n) if self._diagonal else np.eye(n)
        self._path_sigma, self._path_c = np.zeros(n), np.zeros(n)
        self._decompose()

        raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))  # (49)
        good, bad = raw[raw > 0], raw[raw < 0]
        mu_eff, mu_eff_bad = (each.sum() ** 2 / (each**2).sum() for each in (good, bad))
        self.parents, self.mu_eff = good / good.sum(), mu_eff
        self._c_sigma = (mu_eff + 2) / (n + mu_eff + 3)
        self._damping = 1 + self._c_sigma + 2 * max(0, math.sqrt((mu_eff - 1) / (n + 1)) - 1)
        self._c_c = (4 + mu_eff / n) / (n + 4 + 2 * mu_eff / n)  # (56)
        # Ros and Hansen, "A Simple Modification in CMA-ES Achieving Linear Time and Space
        # Complexity": a diagonal can be learnt this much faster.
        pace = (n + 2) / 3 if self._diagonal else 1
        self._c_1 = pace * 2 / ((n + 1.3) ** 2 + mu_eff)  # (57)
        c_mu = pace * 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((n + 2) ** 2 + mu_eff)  # (58)
        self._c_mu = c_mu = min(1 - self._c_1, c_mu)
        negative = min(  # (50) to (52)
            1 + self._c_1 / c_mu,
            1 + 2 * mu_eff_bad / (mu_eff + 2),
            (1 - self._c_1 - c_mu) / (n * c_mu),
        )
        self._weights = np.where(raw > 0, raw / good.sum(), negative * raw / -bad.sum())  # (53)
        self._chi = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        self._lazy = max(1, int(0.5 / (n * (self._c_1 + c_mu))))

    @property
    def spreads(self) -> Array:
        """The standard deviation of each variable."""
        variances = self._C if self._diagonal else self._C.diagonal()
        return self.sigma * self.stretch * np.sqrt(variances)

    @property
    def axes(self) -> Array | None:
        return None if self._diagonal else self.stretch[:, None] * self._root

    def sample(self, rng: np.random.Generator) -> Array:
        return self.colour(rng.standard_normal((self.population, len(self.mean))))  # (38) to (40)

    def colour(self, z: Array) -> Array:
        y = z * self._root if self._diagonal else z @ self._root
        return self.mean + self.sigma * self.stretch * y

    def whiten(self, points: Array) -> Array:
        return self._whiten((points - self.mean) / (self.sigma * self.stretch))

    def _whiten(self, y: Array) -> Array:
        return y * self._inverse_root if self._diagonal else y @ self._inverse_root

    def update(self, best_first: Array) -> None:
        n, c_s, c_c, c_1, c_mu = len(self.mean), self._c_sigma, self._c_c, self._c_1, self._c_mu
        self.generation += 1
        y = (best_first - self.mean) / (self.sigma * self.stretch)
        z = self._whiten(y)
        # A point that was not sampled from here, or was rounded since, must not dominate.
        squares = np.maximum((z * z).sum(axis=1), 1e-12)
        if squares.max() > (longest := (math.sqrt(n) + 5) ** 2):
            y *= np.sqrt(np.minimum(1, longest / squares))[:, None]
            squares = np.minimum(squares, longest)
        y_w = self.parents @ y[: len(self.parents)]  # (41)
        self.mean = self.mean + self.sigma * self.stretch * y_w  # (42)

        self._path_sigma *= 1 - c_s
        self._path_sigma += math.sqrt(c_s * (2 - c_s) * self.mu_eff) * self._whiten(y_w)  # (43)
        length = math.sqrt(self._path_sigma @ self._path_sigma) / self._chi
        self.sigma *= math.exp(min(1, c_s / self._damping * (length - 1)))  # (44)

        h = length / math.sqrt(1 - (1 - c_s) ** (2 * self.generation)) < 1.4 + 2 / (n + 1)
        self._path_c *= 1 - c_c
        self._path_c += h * math.sqrt(c_c * (2 - c_c) * self.mu_eff) * y_w  # (45)
        weights = np.where(self._weights > 0, self._weights, self._weights * n / squares)  # (46)
        self._C *= 1 + c_1 * (1 - h) * c_c * (2 - c_c) - c_1 - c_mu * self._weights.sum()
        if self._diagonal:  # (47)
            self._C += c_1 * self._path_c**2 + c_mu * weights @ y**2
        else:
            self._C += c_1 * np.outer(self._path_c, self._path_c) + c_mu * (y.T * weights) @ y
        if self._diagonal or self.generation % self._lazy == 0:
            self._decompose()

    def confine(self, least: Array | float, most: float) -> None:
        """Keep each variable's spread within limits."""
        spreads = self.spreads
        self.stretch = self.stretch * (np.minimum(np.maximum(spreads, least), most) / spreads)

    def _decompose(self) -> None:
        variances = self._C if self._diagonal else self._C.diagonal()
        if not 1e-6 < variances.min() <= variances.max() < 1e6:
            # Move the scales out of C, which leaves all its precision to the correlations.
            scales = np.sqrt(np.maximum(variances, 1e-12 * variances.max()))
            self.stretch, self._path_c = self.stretch * scales, self._path_c / scales
            self._C = self._C / (scales**2 if self._diagonal else np.outer(scales, scales))
        if self._diagonal:
            variances = self._C = np.maximum(self._C, 1 / _MAX_CONDITION)
            self._root = np.sqrt(variances)
            self._inverse_root = 1 / self._root
            return
        variances, basis = np.linalg.eigh(self._C)
        if variances[0] < variances[-1] / _MAX_CONDITION:
            variances = np.maximum(variances, variances[-1] / _MAX_CONDITION)
            self._C = (basis * variances) @ basis.T
        self._root = (basis * np.sqrt(variances)) @ basis.T
        self._inverse_root = (basis / np.sqrt(variances)) @ basis.T
