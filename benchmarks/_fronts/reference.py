"""The best known fronts: ``python -m asktell_benchmarks._fronts.reference [NAME ...]``.

Without a formula, long runs of NSGA-II and SMS-EMOA are polished by SLSQP, and the spaces between
their points are filled by millions of small steps. The file `references.json` is rewritten.
"""

import json
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from asktell._extras import require

from .._execution import drive, isolated
from .._methods import resolve
from .._problem import Array, Objective
from .problem import Design, FrontProblem, Reference

_FILE = Path(__file__).with_name("references.json")
_METHODS = "pymoo:NSGA2(pop_size=200)", "pymoo:SMSEMOA(pop_size=100)"
#: A point sets the nadir only if it gains this much for each unit that it loses, both scaled.
_TRADE = 1e-4
#: By the number of objectives, the cells along each, of which each keeps one point.
_CELLS = {2: 40_000, 3: 600, 4: 60}


@cache
def known(name: str) -> Reference:
    ideal, nadir, volume = json.loads(_FILE.read_text())[name].values()
    return Reference(np.array(ideal), np.array(nadir), volume)


def best_known(design: Design, effort: float = 1.0) -> Reference:
    with isolated(1):
        values = design.front() if design.front else _searched(design.instance("", 0), effort)
    ends = values if design.front else values[_is_proper(values)]
    scale = Reference(values.min(axis=0), ends.max(axis=0), 1.0)
    return scale._replace(volume=design.volume or scale.volume_of(values))


def _scaled(values: Array) -> Array:
    return (values - values.min(axis=0)) / np.ptp(values, axis=0)


def _is_proper(values: Array) -> Any:
    scaled = _scaled(values)
    return require("moocore", "bench").is_nondominated(scaled + _TRADE * scaled.sum(1)[:, None])


def _searched(problem: FrontProblem, effort: float) -> Array:
    rng = np.random.default_rng(1)
    x = np.vstack([_evaluated(problem, method, int(10_000 * effort)) for method in _METHODS])
    x = _best(problem, x, 100)
    for share in (0.1, 0.3, 1.0):  # a coarse front moves faster
        cells = int(share * _CELLS[problem.n_objectives])
        x = _best(problem, np.vstack([x, _polished(problem, x, int(100 * effort), rng)]), cells)
        for _ in range(int(20 * effort)):
            x = _best(problem, np.vstack([x, _steps(problem, x, int(50_000 * effort), rng)]), cells)
    return problem.f(x)


def _evaluated(problem: FrontProblem, method: str, budget: int) -> Array:
    """All points that a method tries."""
    points = []

    class Logged(Objective):
        def _as_read(self, asked: Array) -> Array:
            points.append(super()._as_read(asked))
            return points[-1]

    drive(resolve(method), Logged(problem, budget, False, 0.0), np.random.default_rng(1))
    return np.vstack(points)


def _best(problem: FrontProblem, x: Array, cells: int) -> Array:
    """The feasible points that no other beats: one in each cell, and the best in each objective."""
    x = np.clip(x, problem.lower, problem.upper)
    x[:, problem.integers] = np.rint(x[:, problem.integers])
    x = x[(problem.g(x) <= 0).all(axis=1)] if problem.g else x
    values = problem.f(x)
    is_valid = np.isfinite(values).all(axis=1)
    x, values = x[is_valid], values[is_valid]
    is_kept = require("moocore", "bench").is_nondominated(values)
    x, scaled = x[is_kept], _scaled(values[is_kept])
    order = np.argsort(scaled.sum(axis=1))
    cell = np.floor(scaled[order] * cells) @ (cells + 1.0) ** np.arange(scaled.shape[1])
    ends = (scaled + _TRADE * scaled.sum(axis=1)[:, None]).argmin(axis=0)
    return x[np.union1d(order[np.unique(cell, return_index=True)[1]], ends)]


def _steps(problem: FrontProblem, x: Array, count: int, rng: np.random.Generator) -> Array:
    """Half run along the lines between neighbours, and half are random, on every scale."""
    from scipy.spatial import KDTree

    scaled, rows = _scaled(problem.f(x)), rng.integers(len(x), size=count)
    near = KDTree(scaled).query(scaled[rows], k=min(8, len(x)))[1].reshape(count, -1)
    partners = near[np.arange(count), rng.integers(near.shape[1], size=count)]
    along = rng.uniform(-1, 1, (count, 1)) * (x[partners] - x[rows])
    lengths = 10 ** rng.uniform(-5, 0, (count, 1)) * (problem.upper - problem.lower)
    random = lengths * rng.normal(size=along.shape) * (rng.random(along.shape) < 0.4)
    return x[rows] + np.where(rng.random((count, 1)) < 0.5, along, random)


def _polished(problem: FrontProblem, x: Array, count: int, rng: np.random.Generator) -> Array:
    """SLSQP improves all objectives at some points, and each alone from the front's end."""
    from scipy.optimize import minimize

    values, span = problem.f(x), problem.upper - problem.lower
    unit, size = np.ptp(values, axis=0), problem.n_objectives
    is_real = ~np.isin(np.arange(len(span)), problem.integers)

    def descend(row: int, weights: Array, room: float) -> Array:
        def point(z: Array) -> Array:
            return np.where(is_real, problem.lower + z * span, x[row])[None]

        def losses(z: Array) -> Array:
            return (problem.f(point(z))[0] - values[row]) / unit

        def slack(z: Array) -> Array:
            limits = problem.g(point(z))[0] + 1e-9 if problem.g else []
            return -np.concatenate([losses(z) - room, limits])

        found = minimize(
            lambda z: weights @ losses(z),
            (x[row] - problem.lower) / span,
            method="SLSQP",
            bounds=[(0, 1)] * len(span),
            constraints={"type": "ineq", "fun": slack},
            options={"ftol": 1e-13, "maxiter": 40},
        )
        return point(found.x)

    ends = [descend(int(values[:, i].argmin()), np.eye(size)[i] + _TRADE, 10) for i in range(size)]
    rows = [*values.argmax(axis=0), *rng.integers(len(x), size=count)]
    return np.vstack([*ends, *(descend(row, np.ones(size), 0) for row in rows)])


def _rewrite(names: list[str]) -> None:
    from .designs import designs
    from .others import others

    everything = designs() | others()
    for name in names or everything:
        ideal, nadir, volume, _ = best_known(everything[name])
        entry = {"ideal": ideal.tolist(), "nadir": nadir.tolist(), "volume": volume}
        entries = json.loads(_FILE.read_text()) | {name: entry}
        lines = (f' "{key}": {json.dumps(entries[key])}' for key in everything if key in entries)
        _FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
        print(name, entry, flush=True)


if __name__ == "__main__":
    _rewrite(sys.argv[1:])
