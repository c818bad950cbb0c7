"""Methods that are given the residuals, the box and the start. Each runs to its own stop."""

from collections.abc import Callable
from functools import partial
from typing import Any

import asktell
from asktell._extras import require

from .._execution import isolated
from .problem import Counted

#: A difference's step with printed outputs, as a share of each parameter. SciPy's own is lost in
#: the rounding. On simulated data that are not reported, steps from 0.003 to 0.03 did alike.
_DIFF_STEP = 1e-2


def auto(f: Counted, seed: int) -> asktell.Result:
    box = list(zip(f.problem.lower, f.problem.upper, strict=True))
    return asktell.minimize(
        f, box, residuals=True, x0=f.problem.start, seed=seed, max_evals=f.limit
    )


def dfols(f: Counted, seed: int) -> None:
    """It stops by itself, so its default cap is lifted."""
    _dfols(f, seed, maxfun=f.limit)


def dfols_restarted(f: Counted, seed: int) -> None:
    """It seldom stops by itself, so it keeps its default cap: 100 (D+1), and at most 1,000."""
    _dfols(f, seed, objfun_has_noise=f.printed, user_params={"restarts.use_restarts": True})


def _dfols(f: Counted, seed: int, **settings: Any) -> None:
    """It is told to scale the variables, as its manual advises."""
    bounds, solve = (f.problem.lower, f.problem.upper), require("dfols", "bench").solve
    with isolated(seed):  # it may draw from NumPy's global generator
        solve(f, f.problem.start.copy(), bounds=bounds, scaling_within_bounds=True, **settings)


def least_squares(f: Counted, seed: int, jac: str = "2-point") -> None:
    from scipy import optimize

    optimize.least_squares(
        f,
        f.problem.start,
        jac,
        bounds=(f.problem.lower, f.problem.upper),
        x_scale="jac",
        diff_step=_DIFF_STEP if f.printed else None,
        max_nfev=f.limit,
    )


SOLVERS: dict[str, Callable[[Counted, int], asktell.Result | None]] = {
    "auto": auto,
    "DFO-LS": dfols,
    "DFO-LS, restarted": dfols_restarted,
    "SciPy least_squares": least_squares,
    "SciPy least_squares, central": partial(least_squares, jac="3-point"),
}
