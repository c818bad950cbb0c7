"""What a fit's residuals show: their precision, and whether anything is left in them to fit."""

import math

import numpy as np

from ..._problem.discrete import snapped
from ..._problem.space import Array
from ..._search import DIAGNOSIS, Search, Step, Task
from ..local.least_squares import blur
from .precision import NUDGE, nudged

_LADDER = 1, 1e4, 1e5, 1e6, 1e7  # nudges; a thousandth of a range moves any printed digits
_MOVED = 0.25  # of the residuals; the others may lie where the model has no effect

# Two sums of squares are as good within the largest of these.
_IMMATERIAL = 0.5  # of one residual's variance: less than a standard error in the parameters
_BLURS = 4  # standard deviations of what the outputs' errors do to a sum
_NEXT_TO = 1e-7  # of a range; the rise over this distance tells no two perfect fits apart

_LAGS = 1, 2, 3  # the first alone would miss a wave with four points to its period
_CORRELATED, _MOST_CORRELATED = 2.5, 0.5  # standard errors of noise's autocorrelation; at most
_OUTLIER = 5  # root mean squares; a larger residual may be a narrow peak that the fit has missed
_PEAK_WIDTH, _PEAK_SHARE = 0.1, 0.6  # of the residuals and of their squares; noise has 0.44
_FEWEST = 8  # residuals beyond the variables, below which anything looks like noise


def error_and_slope(task: Task, x: Array) -> Search[tuple[float, float]]:
    """The length of the residuals' error next to a point, and of their change over a range.

    Steps grow until printed digits move. A second difference then shows the error, as in More and
    Wild, "Estimating Computational Noise".
    """

    def residuals_at(count: float) -> Search[Array | None]:
        yield Step(point := snapped(task.space, nudged(task, x, count)), DIAGNOSIS)
        return task.read_log().residuals_at(point[0])

    here = task.read_log().residuals_at(x)
    for count in _LADDER:
        if here is None or (near := (yield from residuals_at(count))) is None:
            continue
        has_moved = np.mean(near != here) >= _MOVED or count == _LADDER[-1]
        if has_moved and (far := (yield from residuals_at(2 * count))) is not None:
            error = float(np.linalg.norm(far - 2 * near + here)) / math.sqrt(6)
            change = float(np.linalg.norm(far - here)) - 4 * error
            return error, max(0.0, change) / (2 * count * NUDGE)
    return 0.0, 0.0


def margin_of(residuals: Array, error: float, slope: float) -> float:
    """Within which another sum of squares is as good as theirs."""
    cost, count = float(residuals @ residuals), max(1, len(residuals))
    return max(
        _IMMATERIAL * cost / count, _BLURS * blur(cost, error, count), (_NEXT_TO * slope) ** 2
    )


def look_like_noise(residuals: Array, dim: int) -> bool:
    """By their autocorrelation, in the order told."""
    r, count = residuals / np.linalg.norm(residuals), len(residuals)
    if count < dim + _FEWEST or np.abs(r).max() * math.sqrt(count) > _OUTLIER:
        return False
    limit = min(_CORRELATED / math.sqrt(count), _MOST_CORRELATED)
    return all(abs(r[lag:] @ r[:-lag]) < limit for lag in _LAGS)


def hold_a_peak(residuals: Array) -> bool:
    """Whether a short stretch holds most of their squares, as where a fit has missed a peak.

    The curve's ends do not count, since any imperfect model misses most there.
    """
    squares, width = residuals**2, round(_PEAK_WIDTH * len(residuals))
    if width < 2:
        return False
    stretches = np.convolve(squares, np.ones(width), "valid")
    return bool(stretches.max() > max(_PEAK_SHARE * squares.sum(), stretches[0], stretches[-1]))
