"""Whether a point that is run again still gives what it gave."""

import math
from collections.abc import Sequence

import numpy as np

from ..._problem.space import Array
from .evaluation import Evaluation
from .limits import finite
from .log import Log
from .outputs import Outputs

SAME_DIGITS = 1e-6  # of an output; another compiler or thread count moves its last digits
_ZERO = 1e-9  # of its typical size, which is what counts where the output is nearly 0
_TYPICAL = 25  # evaluations that show that size
_NOISE_WIDTH = 10  # standard deviations, between the luckiest of many values and a new one


def difference(
    log: Log, id_: int, repeats: Sequence[Evaluation], noise: float | None, place: str
) -> str | None:
    """In words, how the last of them differs by more than they scatter, if it does."""
    outputs = log.outputs
    count = len(outputs.residuals_of(log.evaluation(id_)))
    then = _numbers(outputs, log.evaluation(id_), count)
    samples = [_numbers(outputs, each, count) for each in repeats]
    with np.errstate(all="ignore"):
        scatter = np.nan_to_num(np.std(samples, axis=0), posinf=0)
        if count:  # so few samples would understate it for some of many residuals
            scatter[-count:] = np.fmax(scatter[-count:], np.mean(scatter[-count:]))
        margin = np.fmax(_allowed(log, then, count, noise or 0), _NOISE_WIDTH * scatter)
        differs = ~np.isclose(samples[-1], then, rtol=0, atol=margin, equal_nan=True)
    if not differs.any():
        return None
    names, i = [each.name or "the value" for each in outputs.columns], int(differs.argmax())
    name = names[i] if i < len(names) else f"residual {i - len(names) + 1}"
    return f"{name} at {place} was {then[i]:.10g}, and is now {samples[-1][i]:.10g}"


def _allowed(log: Log, numbers: Array, count: int, noise: float) -> Array:
    """By how much each of them may differ in the same model."""
    ids = log.told[:: 1 + len(log.told) // _TYPICAL]
    some = [_numbers(log.outputs, log.evaluation(i), count) for i in ids]
    typical = np.median(np.nan_to_num(np.abs(some)), axis=0)
    allowed = np.fmax(SAME_DIGITS * np.abs(numbers), _ZERO * typical)
    allowed[0] = max(allowed[0], _NOISE_WIDTH * noise)
    if count:  # a residual may change by the root of what their sum of squares may
        allowed[-count:] = np.fmax(allowed[-count:], math.sqrt(allowed[0]))
    return allowed


def _numbers(outputs: Outputs, evaluation: Evaluation, count: int) -> Array:
    """The values, the limited outputs, and that many residuals."""
    residuals = outputs.residuals_of(evaluation)
    residuals = residuals if len(residuals) == count else np.full(count, np.nan)
    return finite([*outputs.values(evaluation), *outputs.limited(evaluation), *residuals])
