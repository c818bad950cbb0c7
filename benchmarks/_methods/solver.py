"""What the runner needs of a method, and what the peers' wrappers share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from asktell._errors import unknown

from .._problem import Array, Objective

Settings = Mapping[str, Any]


class Ending(NamedTuple):
    """Why a method stopped, and whether it claims to have converged."""

    reason: str
    success: bool


@dataclass(frozen=True)
class Solver:
    """`solve(objective, seed)` searches until its own stop. Under a budget it is called again."""

    solve: Callable[[Objective, int], Any]
    takes_constraints: bool = True
    stops: bool = True


def check_name(kind: str, name: str, choices: Iterable[str]) -> None:
    if name not in (choices := list(choices)):
        alike = [each for each in choices if each.lower() == name.lower()]
        hint = f"Unknown {kind} {name!r}. Did you mean {alike[0]!r}?" if alike else ""
        raise ValueError(hint or unknown(kind, name, choices))


def start(objective: Objective, rng: np.random.Generator) -> Array:
    """The box's centre at first; for a restart, a random point of its middle 80%."""
    share = rng.uniform(0.1, 0.9, objective.dimension) if objective.evaluations else 0.5
    return objective.lower + share * (objective.upper - objective.lower)


def padded_box(objective: Objective) -> tuple[Array, Array]:
    """The box in which rounding gives every integer an equal share."""
    padding = np.zeros(objective.dimension)
    padding[objective.integers] = 0.5 - 1e-9
    return objective.lower - padding, objective.upper + padding


class Split:
    """The value and the constraints as two functions, at one evaluation a point.

    A peer may ask for either first, and for a whole population's before any of the other.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._seen: dict[bytes, tuple[float, Array]] = {}

    def _evaluate(self, x: Array) -> tuple[float, Array]:
        key = np.asarray(x, dtype=float).tobytes()
        if key not in self._seen:
            values, constraints = self._objective.batch([x])
            assert constraints is not None
            self._seen[key] = float(values[0]), constraints[0]
        return self._seen[key]

    def f(self, x: Array) -> float:
        return self._evaluate(x)[0]

    def g(self, x: Array) -> Array:
        return self._evaluate(x)[1].copy()
