"""The best known designs, found without asktell: ``python -m`` this module, with problems' names.

SLSQP solves the epigraph form, with every case and corner, from many random starts. Options in no
order are enumerated. Counts and sizes are relaxed to real numbers, and then branched and bounded.
"""

import heapq
import sys
from collections.abc import Iterator
from functools import lru_cache
from itertools import count

import numpy as np
from scipy.optimize import minimize

from .._problem import Array
from . import BY_NAME
from .problem import Named, Problem, Range, grid

STARTS = 40
#: How far a limit may be missed, as a share of it. Five digits hide more than that.
_SLACK = 1e-7
#: Distances in the unit cube within which a relaxed size is on the list, and two optima are one.
_ON_LIST, _SAME = 1e-6, 1e-2


class Relaxed:
    """A problem in the unit cube, with its named options fixed, and all else real."""

    def __init__(self, problem: Problem, fixed: Named) -> None:
        self.problem, self.fixed = problem, fixed
        self.ranges: dict[str, Range] = {}
        self.sizes: dict[str, Array] = {}
        for name, v in problem.variables.items():
            if isinstance(v, Range):
                self.ranges[name] = v
                if v.whole:
                    self.sizes[name] = np.arange(v.low, v.high + 1)
            elif name not in fixed:
                self.ranges[name], self.sizes[name] = Range(v[0], v[-1], log=True), np.array(v)

    def design(self, u: Array) -> Named:
        reals = {
            name: r.low * (r.high / r.low) ** t if r.log else r.low + t * (r.high - r.low)
            for (name, r), t in zip(self.ranges.items(), u.tolist(), strict=True)
        }
        return {name: {**reals, **self.fixed}[name] for name in self.problem.variables}

    def unit(self, name: str, x: Array | float) -> Array:
        r = self.ranges[name]
        if r.log:
            return np.log(np.divide(x, r.low)) / np.log(r.high / r.low)
        return np.subtract(x, r.low) / (r.high - r.low)

    def descend(self, start: Array, lower: Array, upper: Array) -> tuple[float, Array] | None:
        """The cost and the place of a local optimum, or None if no feasible one was found."""
        problem = self.problem

        @lru_cache(64)
        def at(*u: float) -> tuple[Array, Array] | None:
            rows = problem.rows(self.design(np.array(u)))
            return None if rows is None else (problem.costs(rows), problem.margins(rows))

        start = start.clip(lower, upper)
        if (first := at(*start)) is None:
            return None
        scale, length = abs(first[0].max()), sum(map(len, first))

        def margins(z: Array) -> Array:
            if (found := at(*z[:-1])) is None:
                return np.full(length, -1e3)
            return np.append(z[-1] - found[0] / scale, found[1])

        u = minimize(
            lambda z: z[-1],
            np.append(start, first[0].max() / scale),
            jac=lambda z: np.eye(len(z))[-1],
            method="SLSQP",
            bounds=[*zip(lower, upper, strict=True), (None, None)],
            constraints={"type": "ineq", "fun": margins},
            options={"ftol": 1e-10, "maxiter": 100},
        ).x[:-1]
        last = at(*u)
        return None if last is None or np.any(last[1] < -_SLACK) else (float(last[0].max()), u)

    def optima(self, starts: int) -> list[tuple[float, Array]]:
        """The distinct local optima, best first."""
        dim = len(self.ranges)
        points = np.random.default_rng(0).random((starts, dim))
        ends = filter(None, (self.descend(u, np.zeros(dim), np.ones(dim)) for u in points))
        distinct: list[tuple[float, Array]] = []
        for cost, u in sorted(ends, key=lambda end: end[0]):
            if all(abs(u - other).max() > _SAME for _, other in distinct):
                distinct.append((cost, u))
        return distinct

    def branches(self, u: Array, lower: Array, upper: Array) -> Iterator[tuple[Array, Array]]:
        """The boxes on each side of the first size that is not on its list."""
        for i, name in enumerate(self.ranges):
            if name in self.sizes:
                steps = self.unit(name, self.sizes[name])
                if abs(steps - u[i]).min() > _ON_LIST:
                    above, axis = np.searchsorted(steps, u[i]), np.arange(len(u)) == i
                    yield lower, np.where(axis, steps[above - 1], upper)
                    yield np.where(axis, steps[above], lower), upper
                    return

    def solve(self, starts: int) -> tuple[float, Named] | None:
        """Best first, so the first design whose sizes are all on their lists ends the search."""
        order, dim = count(), len(self.ranges)
        nodes = [(c, next(order), u, np.zeros(dim), np.ones(dim)) for c, u in self.optima(starts)]
        while nodes:
            cost, _, u, lower, upper = heapq.heappop(nodes)
            boxes = list(self.branches(u, lower, upper))
            if not boxes:
                design = dict(self.design(u))
                for name, sizes in self.sizes.items():
                    design[name] = sizes[abs(sizes - design[name]).argmin()].item()
                return cost, design
            for low, high in boxes:
                if end := self.descend(u, low, high) or self.descend((low + high) / 2, low, high):
                    heapq.heappush(nodes, (end[0], next(order), end[1], low, high))
        return None


def options(problem: Problem) -> list[Named]:
    """Every combination of the options that have no order."""
    variables = problem.variables.items()
    return grid(**{name: v for name, v in variables if isinstance(v, tuple) and type(v[0]) is str})


def solve(problem: Problem, starts: int = STARTS) -> tuple[float, Named]:
    """The best value and its design."""
    ends = [end for fixed in options(problem) if (end := Relaxed(problem, fixed).solve(starts))]
    if not ends:
        raise ValueError(f"No design of {problem.name!r} was found that meets its limits.")
    cost, design = min(ends, key=lambda end: end[0])
    return problem.sign * cost, design


if __name__ == "__main__":
    for given in sys.argv[1:]:
        print(given, *solve(BY_NAME[given]), flush=True)
