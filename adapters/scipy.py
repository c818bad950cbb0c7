"""asktell's methods for ``scipy.optimize.minimize``."""

import inspect
import math
import multiprocessing
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from inspect import getfullargspec
from typing import Any, Never

import numpy as np
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning

import asktell
from asktell._checks import real, whole
from asktell._problem.linear_programs import NoPointError
from asktell._problem.space import Array, Space
from asktell._search import Stop
from asktell._shell.operations import cut_short, limited_of

from ._scipy_constraints import Inequality, largest_miss, measured, read_constraints
from ._settings import check, check_objectives, create

__all__ = ["method"]

_STATUS = {asktell.Reason.MAX_EVALS: 1, asktell.Reason.MAX_TIME: 2, asktell.Reason.USER: 99}
_MAXITER, _NO_SOLUTION = 2, 3


def method(name: str = "auto", *_: Never, **settings: Any) -> Callable[..., OptimizeResult]:
    """An asktell method, to pass as ``method=`` to SciPy's ``minimize`` or ``minimize_scalar``.

    Its settings go here or in ``options``, beside SciPy's ``maxfev``, ``maxiter``, ``disp``,
    ``return_all``, ``workers``, ``integrality``, ``rng`` and ``feasibility_tol``.
    One iteration is one batch of the search. The result also has ``reason``, and ``stderr`` if the
    run is noisy.
    """
    if _:  # SciPy has called this with the objective and x0
        raise TypeError("Call method with a name and keywords, as in method=method('auto').")
    of_scipy = getfullargspec(_minimize).kwonlyargs
    _check(name, {key: settings[key] for key in settings.keys() - of_scipy})
    return partial(_dispatch, name, **settings)


def _check(name: str, settings: Mapping[str, Any]) -> None:
    check(
        name,
        settings,
        x0="pass it to minimize",
        maximize="SciPy minimizes, so negate the objective",
        n_constraints="pass constraints to minimize",
        linear="pass a LinearConstraint with keep_feasible=True to minimize",
    )
    check_objectives(name, settings)


def _dispatch(name: str, fun: Callable[..., Any], *x0: Array, **keywords: Any) -> OptimizeResult:
    if x0:
        return _minimize(name, fun, x0[0], **keywords)
    # `minimize_scalar` gives no start, but a bracket, bounds or neither.
    bracket, bounds = keywords.pop("bracket", None), keywords.pop("bounds", None)
    known = bracket if bracket is not None else bounds if bounds is not None else [0.0]
    start = np.median([each for each in known if each is not None and math.isfinite(each)] or [0.0])
    res = _minimize(
        name,
        partial(_of_scalar, fun),
        np.array([start]),
        bounds=None if bounds is None else [bounds],
        **keywords,
    )
    res.x = res.x[0]
    return res


def _of_scalar(fun: Callable[..., Any], x: Array, *args: Any) -> Any:
    return fun(x[0], *args)


def _minimize(
    name: str,
    fun: Callable[..., Any],
    x0: Array,
    /,
    args: tuple[Any, ...] = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    *,
    maxfev: int | None = None,
    maxiter: int | None = None,
    disp: bool = False,
    return_all: bool = False,
    workers: Any = 1,
    integrality: Any = None,
    feasibility_tol: float = 1e-6,
    rng: Any = None,
    **settings: Any,
) -> OptimizeResult:
    if rng is not None:
        settings["seed"] = rng
    if maxfev is not None:
        settings["max_evals"] = min(whole("maxfev", maxfev, 1), settings.get("max_evals") or maxfev)
    if maxiter is not None:
        maxiter = whole("maxiter", maxiter, 1)
    if not settings.get("auto_stop", True) and not (
        maxiter or settings.get("max_evals") or settings.get("max_time")
    ):
        raise ValueError(
            "auto_stop=False needs maxfev, maxiter or max_time, or it would never end."
        )
    _check(name, settings)
    for keyword, given in [("jac", jac), ("hess", hess), ("hessp", hessp)]:
        if given is not None:
            warnings.warn(f"Method {name} does not use {keyword}.", RuntimeWarning, stacklevel=3)
    space, x0 = _space(bounds, x0, integrality)
    inequalities, linear = read_constraints(
        constraints, real("feasibility_tol", feasibility_tol, 0)
    )
    if linear:  # SciPy's methods take a start that breaks them
        try:
            space = space.under(linear).around(x0)
        except NoPointError as error:
            res = OptimizeResult(x=x0, fun=math.nan, nfev=0, nit=0, maxcv=largest_miss(linear, x0))
            res.update(success=False, status=_NO_SOLUTION, message=str(error), reason=None)
            return res
        x0 = space.nearest(x0)
    evaluate, notify = partial(_evaluate, fun, args, inequalities), _with_result(callback)

    with _mapper(workers) as (map_, count):
        value, g, allowed = evaluate(x0)  # only a call shows how many constraint values there are
        from_host = {"x0": x0, "workers": count, "n_constraints": len(g)}
        optimizer = create(name, space, settings | from_host)
        optimizer.tell(optimizer.ask(1)[0], value, g)
        nit, allvecs = 0, [x0]
        while not optimizer.done and nit != maxiter:
            batch = optimizer.ask()
            for id_, outcome in zip(batch.ids, map_(evaluate, batch.x), strict=True):
                optimizer.tell(id_, *outcome[:2])
                if map_ is map and optimizer.done:  # the rest has not been paid for yet
                    break
            nit += 1
            if return_all:
                allvecs.append(_report(optimizer.result, x0, nit).x)
            try:
                if notify:
                    notify(_report(optimizer.result, x0, nit))
            except StopIteration:
                optimizer.stop()

    result = cut_short(optimizer, Stop(asktell.Reason.USER, f"Made all {nit} iterations allowed."))
    assert result.reason is not None
    status = 0 if result.success else _STATUS.get(result.reason, _NO_SOLUTION)
    res = _report(result, x0, nit)
    res.update(success=result.success, message=result.message, reason=result.reason)
    res.status = status if optimizer.done else _MAXITER
    if inequalities or linear:
        res.maxcv = math.nan
        if result.x is not None:
            res.maxcv = float(max([0, *(limited_of(result) + allowed)]))
    if settings.get("noisy"):
        res.stderr = result.stderr
    if return_all:
        res.allvecs = allvecs
    if disp:
        print(result)
    return res


def _report(result: asktell.Result, x0: Array, nit: int) -> OptimizeResult:
    x, fun = (x0.copy(), math.nan) if result.x is None else (result.x, result.fun)
    return OptimizeResult(x=x, fun=fun, nfev=result.nfev, nit=nit)


def _with_result(callback: Callable[..., Any] | None) -> Callable[[OptimizeResult], Any] | None:
    """SciPy tells its two kinds of callback apart by the name of the parameter."""
    if callback is None:
        return None
    try:
        names = set(inspect.signature(callback).parameters)
    except ValueError:  # some built-ins have no signature
        names = set()
    if names == {"intermediate_result"}:
        return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x)


@contextmanager
def _mapper(workers: Any) -> Iterator[tuple[Callable[..., Any], int]]:
    """A map function, and its count of workers."""
    if callable(workers):
        pool = getattr(workers, "__self__", None)  # the standard library's pools know their size
        yield workers, getattr(pool, "_max_workers", None) or getattr(pool, "_processes", 1)
    elif workers is None or workers == 1:
        yield map, 1
    else:
        count = multiprocessing.cpu_count() if workers == -1 else whole("workers", workers, 1)
        with multiprocessing.Pool(count) as pool:
            yield pool.imap, count


def _space(bounds: Any, x0: Array, integrality: Any) -> tuple[Space, Array]:
    """The box, and the start point moved into it."""
    if bounds is None:
        bounds = Bounds()
    if not isinstance(bounds, Bounds):
        pairs = [
            (-np.inf if low is None else low, np.inf if high is None else high)
            for low, high in bounds
        ]
        bounds = Bounds(*np.reshape(pairs, (-1, 2)).T)
    if len(bounds.lb) not in (1, len(x0)):
        raise ValueError(f"x0 has {len(x0)} variables, and bounds has {len(bounds.lb)}.")
    low, high, integer, _ = np.broadcast_arrays(bounds.lb, bounds.ub, np.bool_(integrality), x0)
    low, high = np.where(integer, np.ceil(low), low), np.where(integer, np.floor(high), high)
    kinds = [asktell.Integer if each else asktell.Real for each in integer]
    space = Space(
        [kind(a, b) for kind, a, b in zip(kinds, low.tolist(), high.tolist(), strict=True)]
    )
    x0 = np.where(integer, np.rint(x0), x0)
    if ((x0 < low) | (x0 > high)).any():
        warnings.warn("x0 lies outside the bounds, and is clipped.", OptimizeWarning, stacklevel=4)
    return space, np.clip(x0, low, high).astype(float)


def _evaluate(
    fun: Callable[..., Any], args: tuple[Any, ...], inequalities: list[Inequality], x: Array
) -> tuple[Any, list[float], Array]:
    """The value, the constraint values, and the tolerances that have been taken off those."""
    value, (misses, allowed) = fun(x.copy(), *args), measured(inequalities, x)
    if isinstance(value, tuple | list | np.ndarray) and np.size(np.array(value, object)) > 1:
        raise TypeError(
            f"SciPy's minimize takes one objective, and the function returned {value!r:.200}. "
            "For several, use asktell.minimize with objectives=."
        )
    return value, (misses - allowed).tolist(), allowed
