"""SciPy's three ways to state a constraint, as values that are at most 0 where feasible."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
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
    tolerance: float = 0.0  # of an equality

    def __call__(self, x: Array) -> Array:
        """Two rows: by how much each side is missed, and by how much it may be."""
        values = np.ravel(self.fun(x.copy(), *self.args))
        low, high, values = np.broadcast_arrays(self.low, self.high, values)
        below, above = np.isfinite(low), np.isfinite(high)
        misses = np.concatenate([low[below] - values[below], values[above] - high[above]])
        is_equality = low == high
        return np.array(
            [misses, self.tolerance * np.append(is_equality[below], is_equality[above])]
        )


def read_constraints(constraints: Any, tolerance: float) -> tuple[list[Inequality], list[Any]]:
    """Those to evaluate, with each equality as a band, and linear ones that all points meet."""
    if isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint):
        constraints = [constraints]
    inequalities, linear = [], []
    for i, given in enumerate(constraints or ()):
        if isinstance(given, LinearConstraint) and np.any(
            given.keep_feasible | (given.lb == given.ub)
        ):
            linear.append(given)
        else:
            inequalities.append(replace(_inequality(f"Constraint {i}", given), tolerance=tolerance))
    return inequalities, linear


def measured(inequalities: list[Inequality], x: Array) -> Array:
    """The two rows of them all."""
    return np.hstack([np.empty((2, 0)), *(each(x) for each in inequalities)])


def largest_miss(linear: list[Any], x: Array) -> float:
    return float(measured([_inequality("", each) for each in linear], x)[0].max(initial=0))


def _inequality(name: str, given: Any) -> Inequality:
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in ("eq", "ineq") or "fun" not in given:
            raise ValueError(f"{name} needs the type 'eq' or 'ineq' and a 'fun', got {given!r}.")
        return Inequality(
            given["fun"], 0, 0 if kind == "eq" else np.inf, tuple(given.get("args", ()))
        )
    if isinstance(given, LinearConstraint):
        return Inequality(given.A.dot, given.lb, given.ub)
    if not isinstance(given, NonlinearConstraint):
        raise TypeError(
            f"{name} must be a dict, LinearConstraint or NonlinearConstraint, got {given!r}."
        )
    if np.any(given.keep_feasible):
        raise ValueError(f"{name} has keep_feasible=True, which only a LinearConstraint can have.")
    return Inequality(given.fun, given.lb, given.ub)
