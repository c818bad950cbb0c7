"""`minimize`: an optimizer, an objective, and the loop between them."""

from collections.abc import Callable
from typing import Any

from .._checks import flag, one_of, whole
from .._methods import create
from .._result import Result
from .._space import Space
from .loop import Loop
from .objective import Objective


def minimize(
    f: Callable[..., Any],
    space: Any,
    method: str = "gatr",
    *,
    vectorized: bool = False,
    retries: int = 0,
    on_error: str = "raise",
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
    **keywords: Any,
) -> Result:
    """Search a space for the best value of f, until the method stops by itself."""
    if not callable(f):
        raise TypeError(f"The objective must be callable, got {f!r}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}.")
    objective = Objective(f, Space(space), flag("vectorized", vectorized))
    loop = Loop(
        create(method, objective.space, **keywords),
        vectorized=objective.vectorized,
        retries=whole("retries", retries, 0),
        on_error=one_of("on_error", on_error, ("raise", "record")),
        callback=callback,
        progress=flag("progress", progress),
    )
    return loop.run_here(objective)
