"""SciPy's three ways to state a constraint, as values that are at most 0 where feasible."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from asktell._problem.space import Array


@dataclass(frozen=True)
class Inequality:
    """``low <= fun(x, *args) <= high``, where either side may be infinite."""

    fun: Callable[..., Any]
    low: Any
    high: Any
    args: tuple[Any, ...] = ()

    def __call__(self, x: Array) -> Array:
        values = np.ravel(self.fun(x.copy(), *self.args))
        low, high, values = np.broadcast_arrays(self.low, self.high, values)
        below, above = np.isfinite(low), np.isfinite(high)
        return np.concatenate([low[below] - values[below], values[above] - high[above]])


def read_inequalities(constraints: Any) -> list[Inequality]:
    if isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint):
        constraints = [constraints]
    return [_inequality(f"Constraint {i}", each) for i, each in enumerate(constraints or ())]


def _inequality(name: str, given: Any) -> Inequality:
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in ("eq", "ineq") or "fun" not in given:
            raise ValueError(f"{name} needs the type 'ineq' and a 'fun', got {given!r}.")
        high = 0 if kind == "eq" else np.inf
        inequality = Inequality(given["fun"], 0, high, tuple(given.get("args", ())))
    elif isinstance(given, LinearConstraint | NonlinearConstraint):
        if np.any(given.keep_feasible):
            raise ValueError(f"{name} has keep_feasible=True, but infeasible points are evaluated.")
        fun = given.A.dot if isinstance(given, LinearConstraint) else given.fun
        inequality = Inequality(fun, given.lb, given.ub)
    else:
        raise TypeError(
            f"{name} must be a dict, LinearConstraint or NonlinearConstraint, got {given!r}."
        )
    if np.equal(inequality.low, inequality.high).any():
        raise ValueError(f"{name} is an equality, which asktell does not take. Give it a width.")
    return inequality
