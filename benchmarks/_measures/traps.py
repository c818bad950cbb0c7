"""Problems on which independent searches agree for a trivial reason.

Each is made from a generator, which places its optimum. The least value is 0, and the value in the
trap is far above `SOLVED`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

import asktell

from .._problem import Array

SOLVED = 1e-6
Trap = tuple[Callable[..., float], dict[str, Any]]


def _fit(model: Callable[..., Array], truth: list[float], **space: Any) -> Trap:
    data = model(*truth)
    return lambda **x: float(((model(**x) - data) ** 2).sum()), space


def narrow_peak(rng: np.random.Generator) -> Trap:
    """With a height of 0, the place and the width do not matter."""
    t = np.linspace(0, 100, 500)

    def model(a: float, m: float, s: float, c: float) -> Array:
        return a * np.exp(-(((t - m) / s) ** 2) / 2) + c

    truth = [4, rng.uniform(5, 95), 0.4, 1]
    return _fit(model, truth, a=(0, 10), m=(0, 100), s=(0.1, 5), c=(0, 3))


def fast_decay(rng: np.random.Generator) -> Trap:
    """Most rates are so high that the curve is over by the first measurement."""
    t = np.arange(1.0, 21)

    def model(a: float, rate: float, c: float) -> Array:
        return a * np.exp(-rate * t) + c

    return _fit(model, [3, rng.uniform(0.1, 1), 1], a=(-10, 10), rate=(0, 300), c=(-5, 5))


def threshold(rng: np.random.Generator) -> Trap:
    """A valve that opens late. With most settings it never does."""
    t = np.linspace(0, 10, 50)

    def model(slope: float, opens: float, c: float) -> Array:
        return slope * np.maximum(t - opens, 0) + c

    return _fit(model, [2, rng.uniform(6, 9), 1], slope=(-5, 5), opens=(-5, 60), c=(-5, 5))


def floor_with_a_pit(rng: np.random.Generator) -> Trap:
    """A bowl whose bottom is cut off, and a pit in its wall."""
    pit = rng.choice([-3.5, 3.5], 2)

    def f(a: float, b: float) -> float:
        return float(min(max(a * a + b * b, 4) / 4, 2 * ((np.array([a, b]) - pit) ** 2).sum()))

    return f, {"a": (-5, 5), "b": (-5, 5)}


def own_variables(rng: np.random.Generator) -> Trap:
    """Each option has two variables of its own. The best is poor until they are tuned."""
    best, centre = rng.integers(3), rng.uniform(-4, 4, (3, 2))

    def f(kind: int, **x: float) -> float:
        misfit = float(((np.array([x[f"u{kind}"], x[f"v{kind}"]]) - centre[kind]) ** 2).sum())
        return 30 * misfit if kind == best else 1 + kind + misfit / 10

    space = {f"{name}{kind}": (-5, 5) for kind in range(3) for name in "uv"}
    return f, {"kind": asktell.Choice([0, 1, 2], ordered=False), **space}


def touchy_option(rng: np.random.Generator) -> Trap:
    """The options share their variables, and the best wants other values than the rest."""
    best, centre = rng.integers(4), rng.uniform(-4, 4, (2, 3))

    def f(kind: int, **x: float) -> float:
        usual, own = ((np.array(list(x.values())) - centre) ** 2).sum(axis=1).tolist()
        return float(50 * own if kind == best else 1 + kind + usual)

    return f, {
        "kind": asktell.Choice([0, 1, 2, 3], ordered=False),
        "a": (-5, 5),
        "b": (-5, 5),
        "c": (-5, 5),
    }


TRAPS = [narrow_peak, fast_decay, threshold, floor_with_a_pit, own_variables, touchy_option]


def attempt(
    trap: Callable[[np.random.Generator], Trap], seed: int, **keywords: Any
) -> asktell.Result:
    f, space = trap(np.random.default_rng(seed))
    return asktell.minimize(f, space, seed=seed, **keywords)
