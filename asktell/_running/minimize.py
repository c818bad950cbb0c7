"""`minimize`: an optimizer, an objective, and the loop between them."""

from collections.abc import Callable
from typing import Any

from .._checks import flag, one_of, real, whole
from .._methods import create
from .._problem.space import Space
from .._shell.operations import Result, config_of
from .loop import Loop
from .objective import Objective
from .pools import WorkerPool, executor_pool, workers_of
from .teller import Policy


def minimize(
    f: Callable[..., Any],
    space: Any,
    method: str = "auto",
    *,
    vectorized: bool = False,
    workers: int | None = None,
    executor: Any = None,
    timeout: float | None = None,
    retries: int = 0,
    on_error: str = "raise",
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Result:
    """Search a space for the best value of f, until the method stops by itself.

    Ctrl-C returns the result so far, with the reason ``user``.

    Args:
        f: Called as ``f(x)``, or as ``f(**params)`` if the space is a dict. It returns a number,
            or ``(value, constraints)`` with ``n_constraints`` or ``specs``. With
            ``objectives`` it may return one dict of all its outputs, and the values of several as
            a sequence. With ``residuals=True`` the value is a vector. None and NaN are failures.
            With ``cases`` it also gets the keyword ``case``.
        space: A list of ``(low, high)`` pairs, or a dict from names to pairs, `Real`, `Integer`
            or `Choice`.
        method: One of `methods`.
        vectorized: f takes an (n, d) array, or a column for each name, and returns n values.
        workers: How many evaluations run at once, each in a process of its own. With an
            executor, the default is as many as that has room for.
        executor: A ``concurrent.futures.Executor`` or a Dask ``Client`` to run them on.
        timeout: Seconds after which an evaluation is ended, and counts as a failure.
        retries: How many more times a point is tried after any failure. A vectorized call is
            repeated only if all its points have failed.
        on_error: ``"raise"`` passes an exception from f on, with the result so far as its
            attribute ``asktell_result``. ``"record"`` counts a failure and goes on.
        callback: Receives the result so far after each evaluation. Returning True ends the run.
        progress: Show progress on standard error.
        **keywords: Those of `Optimizer`, such as ``seed``, ``max_evals`` and ``study``, and the
            method's own settings.
    """
    if not callable(f):
        raise TypeError(f"The objective must be callable, got {f!r}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}.")
    policy = Policy(
        vectorized=flag("vectorized", vectorized),
        retries=whole("retries", retries, 0),
        on_error=one_of("on_error", on_error, ("raise", "record")),
    )
    timeout = None if timeout is None else real("timeout", timeout, 0.001)
    if executor is not None:
        workers = workers_of(executor, workers)
    workers = 1 if workers is None else whole("workers", workers, 1)
    flag("progress", progress)

    optimizer = create(method, space := Space(space), workers=workers, **keywords)
    objective = Objective(f, space, policy.vectorized, config_of(optimizer).cases)
    loop = Loop(optimizer, policy, callback, progress)
    if executor is not None:
        return loop.run_on(executor_pool(executor, objective, timeout), workers)
    if workers > 1 or timeout is not None:
        return loop.run_on(WorkerPool(objective, workers, timeout), workers)
    return loop.run_here(objective)
