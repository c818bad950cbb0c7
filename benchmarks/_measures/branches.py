"""What ``when`` saves: ``asktell-bench measure branches``.

`auto` solves each problem as stated, and then without ``when``.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import asktell
from asktell import Choice, Real

from .._problem import Array
from .._report.table import Table
from .options import at_least

_CAP = 5000
_TIMES = np.linspace(0.2, 10, 40)


class Problem(NamedTuple):
    """``best`` is a value that solves it, and ``noise`` the deviation that is added to f."""

    f: Callable[..., Any]
    space: dict[str, Any]
    best: float
    keywords: dict[str, Any]
    noise: float = 0.0


def _printed(value: Any) -> float:
    return float(f"{value:.5g}")


def _bowl(rng: np.random.Generator, dim: int) -> Callable[[list[float]], float]:
    """Tilted, with a quartic part and a least value of 0."""
    centre, axes = rng.uniform(-3, 3, dim), np.linalg.qr(rng.normal(size=(dim, dim)))[0]

    def bowl(x: list[float]) -> float:
        z = (np.array(x) - centre) @ axes * np.geomspace(0.3, 1, dim)
        return float(z @ z + 0.02 * (z**4).sum())

    return bowl


def kinds(rng: np.random.Generator, output: Callable[[float], float] = float) -> Problem:
    """Three kinds with three variables each, and two that they share."""
    bowls, floors = [_bowl(rng, 5) for _ in range(3)], rng.permutation([1, 1.5, 2])
    space: dict[str, Any] = {"kind": Choice(list("abc")), "s": Real(-5, 5), "t": Real(-5, 5)}
    space |= {f"{k}{i}": Real(-5, 5, when={"kind": k}) for k in "abc" for i in range(3)}

    def f(kind: str, s: float, t: float, **x: float) -> float:
        k = "abc".index(kind)
        return output(floors[k] + bowls[k]([s, t, *(x[f"{kind}{i}"] for i in range(3))]))

    return Problem(f, space, 1.01, {})


def printed_kinds(rng: np.random.Generator) -> Problem:
    return kinds(rng, _printed)


def noisy_kinds(rng: np.random.Generator) -> Problem:
    return kinds(rng)._replace(best=1.05, keywords={"noisy": True}, noise=0.05)


def extras(rng: np.random.Generator) -> Problem:
    """Four parts that may each be left out. Two of them are worth their price, once tuned."""
    bowls, prices = [_bowl(rng, 2) for _ in range(5)], rng.permutation([0.5, 0.7, 1.2, 1.5])
    space: dict[str, Any] = {f"has{k}": Choice([False, True]) for k in range(4)}
    space |= {f"{n}{k}": Real(-5, 5, when={f"has{k}": True}) for k in range(4) for n in "uv"}

    def f(s: float, t: float, **x: float) -> float:
        parts = [
            prices[k] + bowls[k]([x[f"u{k}"], x[f"v{k}"]]) if x[f"has{k}"] else 1 for k in range(4)
        ]
        return _printed(bowls[4]([s, t]) + sum(parts))

    return Problem(f, space | {"s": Real(-5, 5), "t": Real(-5, 5)}, 1.01 * 3.2, {})


def sections(rng: np.random.Generator) -> Problem:
    """The lightest beam of a given stiffness: a bar, a tube or a box, with a least wall."""
    needed = rng.uniform(2e5, 8e5)
    space: dict[str, Any] = {
        "shape": Choice(["bar", "tube", "box"]),
        "width": Real(20, 100, when={"shape": ["bar", "box"]}),
        "height": Real(20, 100, when={"shape": ["bar", "box"]}),
        "diameter": Real(20, 80, when={"shape": "tube"}),
        "wall": Real(2, 9, when={"shape": "tube"}),
        "web": Real(2, 9, when={"shape": "box"}),
        "flange": Real(2, 9, when={"shape": "box"}),
    }

    def section(shape: str, **x: Any) -> tuple[Any, Any]:
        if shape == "tube":
            outer, inner = x["diameter"], x["diameter"] - 2 * x["wall"]
            return np.pi * (outer**2 - inner**2) / 4, np.pi * (outer**4 - inner**4) / 64
        b, h = x["width"], x["height"]
        c, d = (b - 2 * x["web"], h - 2 * x["flange"]) if shape == "box" else (0, 0)
        return b * h - c * d, (b * h**3 - c * d**3) / 12

    def f(**x: Any) -> tuple[float, list[float]]:
        area, inertia = section(**x)
        return _printed(area), [_printed(1 - inertia / needed)]

    # By grids. The best box has the thinnest walls, and is as high as it may be before it widens.
    size, thick = np.meshgrid(np.linspace(20, 100, 801), np.linspace(2, 9, 701))
    tubes = section("tube", diameter=np.minimum(size, 80), wall=thick)
    boxes = section("box", width=size[0, :, None], height=size[0], web=2, flange=2)
    least = min(area[inertia >= needed].min() for area, inertia in (tubes, boxes))
    return Problem(f, space, 1.01 * least, {"n_constraints": 1})


def laws(rng: np.random.Generator) -> Problem:
    """A fit that also chooses among three laws of decay."""
    space: dict[str, Any] = {
        "law": Choice(["single", "double", "power"]),
        "height": Real(0, 10),
        "rate": Real(0.01, 5, when={"law": ["single", "double"]}),
        "share": Real(0, 0.5, when={"law": "double"}),
        "fast": Real(2, 20, when={"law": "double"}),
        "knee": Real(0.1, 10, when={"law": "power"}),
        "exponent": Real(0.1, 3, when={"law": "power"}),
    }

    def model(law: str, height: float, **x: float) -> Array:
        if law == "power":
            return np.asarray(height * (1 + _TIMES / x["knee"]) ** -x["exponent"])
        share = x["share"] if law == "double" else 0
        fast = share and share * np.exp(-x["fast"] * _TIMES)
        return np.asarray(height * ((1 - share) * np.exp(-x["rate"] * _TIMES) + fast))

    noise = rng.normal(0, 0.02, len(_TIMES))
    measured = model("power", 6, knee=rng.uniform(0.5, 3), exponent=rng.uniform(0.7, 1.5)) + noise
    return Problem(
        lambda **x: model(**x) - measured, space, float(noise @ noise), {"residuals": True}
    )


PROBLEMS = [kinds, printed_kinds, noisy_kinds, extras, sections, laws]


def solve(problem: Problem, seed: int) -> asktell.Result:
    rng = np.random.default_rng(seed)

    def f(**x: Any) -> Any:
        return problem.f(**x) + rng.normal(0, problem.noise) if problem.noise else problem.f(**x)

    return asktell.minimize(f, problem.space, seed=seed, max_evals=_CAP, **problem.keywords)


def is_solved(problem: Problem, result: asktell.Result) -> bool:
    value = problem.f(**result.params or {}) if problem.noise else result.fun
    return value is not None and value <= problem.best


def undeclared(problem: Problem) -> Problem:
    return problem._replace(space={k: replace(v, when=None) for k, v in problem.space.items()})


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("asktell-bench measure branches", description=__doc__)
    parser.add_argument("--seeds", type=at_least(1), default=10)
    parser.add_argument("--problems", nargs="+", choices=[each.__name__ for each in PROBLEMS])
    given = parser.parse_args(arguments)
    table = []
    for make in PROBLEMS:
        if given.problems and make.__name__ not in given.problems:
            continue
        rows = []
        for seed in range(given.seeds):
            problem = make(np.random.default_rng(seed))
            results = [solve(each, seed) for each in (problem, undeclared(problem))]
            rows.append([(each.nfev, is_solved(problem, each)) for each in results])
        counts, solved = np.transpose(rows)
        cells = [*np.median(counts, axis=1), *solved.sum(axis=1)]
        table.append([make.__name__, *(f"{cell:,.0f}" for cell in cells)])
    heads = ["problem", "with when", "without", "solved with when", "solved without"]
    title = f"Median evaluations at the stop, and runs of {given.seeds}"
    print(Table(title, dict.fromkeys(heads, ""), table).markdown())
