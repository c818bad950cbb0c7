"""Intervals for the parameters of a fit whose slopes do not tell how far they may move.

An end lies where the least sum of squares over the other parameters has risen by t² variances:
Bates and Watts, "Nonlinear Regression Analysis and Its Applications", section 6.1. The others are
refitted with the slopes at the best point, so an end mostly takes one evaluation or two.
"""

import math
from typing import Any

import numpy as np

from .._problem.space import Array
from .protocol import ERROR_BARS, Search, Step, Task
from .sensitivity import Sensitivity

_BENT = 0.1  # of the residuals' change up to an end; if the models doubt more, it is evaluated
_CLOSE = 0.05  # of that change, within which an end has been found
_NARROW = 0.03  # of an interval, to which a jump is bracketed
_TRIES, _BISECTIONS = 5, 14  # evaluations for an end, with a slope and without
_STRIDE = 4  # the most by which one try lies further than the last
_INSIDE = 0.1  # of a bracket, by which a try keeps away from its ends
_HEADWAY = 0.5  # of the rise; if a refit leaves more, another would not help
_TINY = 1e-100  # for a perfect fit, which any rise rules out
_NO_SLOPE = 1e-5  # of the steepest: what models make of none, where the fit is perfect
_BLURRED = 0.1  # of that change; a larger error in the outputs would hide the curvature
_SETTLED = 0.25  # the same for the way that is left to the optimum


def profile(task: Task, x: Array, is_absolute: bool) -> Search[None]:
    """Evaluate the ends that are in doubt, and keep them in the findings."""
    task.findings.profile = {}
    if not Sensitivity.is_known(task.space, log := task.read_log(), x) or task.noisy:
        return
    fit = Sensitivity(task.space, log, x)
    if not (reach := fit.student(is_absolute) * math.sqrt(fit.variance(is_absolute))) >= 0:
        return
    if not all(_is_flat(fit, reach, int(j)) for j in np.flatnonzero(fit.unresolved)):
        return  # the others could not be refitted along a flat valley
    told = log.residuals_at(x)
    assert told is not None
    pairs = {
        j: [_End(fit, told, max(reach, fit.noise / _BLURRED), j, side) for side in (-1, 1)]
        for j in range(len(fit.reals))
        if _is_in_doubt(fit, reach, j)
    }
    while ends := [end for pair in pairs.values() for end in pair if end.goes_on(pair)]:
        points = np.array([end.point for end in ends])
        yield Step(points, ERROR_BARS)
        log = task.read_log()
        for end, point in zip(ends, points, strict=True):
            end.observe(log.residuals_at(point))
    found: dict[str, Any] = {"x": x.tolist(), "is_absolute": is_absolute}
    found["ends"] = [[int(fit.reals[j]), *(end.found for end in pair)] for j, pair in pairs.items()]
    task.findings.profile = found


def _is_in_doubt(fit: Sensitivity, reach: float, j: int) -> bool:
    if _is_flat(fit, reach, j):
        return True
    if max(fit.noise / _BLURRED, math.sqrt(fit.gain) / _SETTLED) > reach:
        return False
    change = reach * _along(fit, j)
    return max(fit.bend(change), fit.bend(-change)) > _BENT * reach


def _is_flat(fit: Sensitivity, reach: float, j: int) -> bool:
    """Whether its own slope would let it cross its range, as that of a square does at 0."""
    slopes = np.linalg.norm(fit.jacobian, axis=0)
    is_gentle = slopes[j] <= max(reach * fit.rates[j], fit.noise, _NO_SLOPE * slopes.max())
    return bool(is_gentle and (fit.is_flat[j] or not fit.unresolved[j]))


def _along(fit: Sensitivity, j: int) -> Array:
    """Among the resolved directions, that of a parameter while the others follow it."""
    return fit.root[j] / np.linalg.norm(fit.root[j])


class _End:
    """The search for one end. Distances are along the parameter's axis in the cube, and a height
    is the root of the rise in the sum of squares there, as a share of that at the end.
    """

    def __init__(self, fit: Sensitivity, told: Array, reach: float, j: int, side: int) -> None:
        self._fit, self._told, self._reach, self._j = fit, told / fit.unit, reach, j
        self._is_flat, self._start = _is_flat(fit, reach, j), fit.x[fit.reals]
        self._room = self._start[j] if side < 0 else 1 - self._start[j]
        self._others = np.eye(fit.rank)  # the directions in which they are refitted
        self._way = self._axis = side * np.eye(len(fit.reals))[j]
        self._distance, self._before_refit = self._room, math.inf
        if not fit.unresolved[j]:
            self._others -= np.outer(_along(fit, j), _along(fit, j))
        if not self._is_flat:
            step = side * reach * fit.root @ _along(fit, j) * fit.rates
            self._way, self._distance = step / abs(step[j]), min(abs(step[j]), self._room)
        self._inner, self._outer = (0.0, 0.0), (math.inf, math.inf)  # a distance and its height
        self._tries = _BISECTIONS if self._is_flat else _TRIES
        self._side, self._end = side, None if self._room else math.inf

    @property
    def found(self) -> float | None:
        """Its place in the cube: 0 or 1 if the data set none, and None if it is not known."""
        distance = self._end
        if distance is None and self._outer[0] < math.inf:
            distance = self._outer[0] if self._is_flat else self._between()
        if distance is None:
            return None
        return float(np.clip(self._start[self._j] + self._side * distance, 0, 1))

    @property
    def point(self) -> Array:
        x = self._fit.x.copy()
        x[self._fit.reals] = np.clip(self._start + self._distance * self._way, 0, 1)
        return x

    def goes_on(self, pair: list["_End"]) -> bool:
        width = sum(end._inner[0] for end in pair)
        is_wide = self._outer[0] - self._inner[0] > _NARROW * width
        return self._end is None and self._tries > 0 and is_wide

    def observe(self, residuals: Array | None) -> None:
        self._tries -= 1
        if residuals is None:
            self._tries = 0
            return
        fit, distance = self._fit, self._distance
        residuals = residuals / fit.unit
        now, before = (self._others @ (fit.outputs.T @ each) for each in (residuals, self._told))
        rise = float((residuals - self._told) @ (residuals + self._told))
        height = self._height(rise - float(now @ now - before @ before))
        refit = -fit.root @ (now - before) * fit.rates
        self._way = (self.point[fit.reals] - self._start + refit) / distance
        if np.linalg.norm(now - before) > self._reach and not (self._is_flat and height > 1):
            # Too far off to trust the slopes. Beyond a jump they may not hold at all.
            if not self._is_flat or rise < _HEADWAY * self._before_refit:
                self._before_refit = rise
                return
            height = self._height(rise)
        if self._is_flat:
            self._way, self._before_refit = self._axis, math.inf
        if abs(height - 1) < _CLOSE and not self._is_flat:
            self._end = distance / height
        elif height > 1:
            self._outer = distance, height
        elif distance >= self._room:
            self._end = math.inf
        else:
            self._inner = distance, height
        if self._outer[0] < math.inf:
            self._distance = self._between()
        else:
            self._distance = min(distance / max(height, 1 / _STRIDE), self._room)

    def _height(self, rise: float) -> float:
        return math.sqrt(max(rise, 0)) / max(self._reach, _TINY)

    def _between(self) -> float:
        (near, low), (far, high) = self._inner, self._outer
        share = min(max((1 - low) / (high - low), _INSIDE), 1 - _INSIDE)
        if self._is_flat:
            share = 0.5 if near else 1 / _STRIDE
        return near + share * (far - near)
