"""The ask/tell loop, written once."""

from collections.abc import Callable
from typing import Any

from .._checks import one_of
from .._methods import create
from .._result import Result
from .._space import Space


def minimize(
    f: Callable[..., Any],
    space: Any,
    method: str = "gatr",
    *,
    vectorized: bool = False,
    callback: Callable[[Result], object] | None = None,
    on_error: str = "raise",
    **keywords: Any,
) -> Result:
    """Search a space for the best value of f, until the method stops by itself."""
    one_of("on_error", on_error, ("raise", "record"))
    space = Space(space)
    optimizer = create(method, space, **keywords)
    constrained = bool(keywords.get("n_constraints"))
    while not optimizer.done:
        batch = optimizer.ask(None if vectorized else 1)
        if not batch:
            continue
        if vectorized:
            told, output = batch, f(batch.x)
        else:
            told, output = batch.ids[0], f(**batch[0].params) if space.named else f(batch.x[0])
        optimizer.tell(told, *(output if constrained else [output]))
        if callback and callback(optimizer.result):
            optimizer.stop()
    return optimizer.result
