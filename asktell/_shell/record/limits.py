"""The limits on an evaluation's other outputs: at most 0 for each, or those of ``specs``."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._checks import is_open, real
from ..._problem.variables import Array

_LARGEST = 1e300  # that stands for an infinity in JSON and in spreadsheets, which have none

Specs = dict[str, list[float | None]]  # the least value, the greatest, and a tolerance or None


def read_specs(given: Any) -> Specs:
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise TypeError(f"specs must be a dict such as {{'gain': (70, None)}}, got {given!r}.")
    return {name: _spec(name, entry) for name, entry in given.items()}


def _spec(name: str, entry: Any) -> list[float | None]:
    if not isinstance(entry, tuple | list | np.ndarray) or len(entry) not in (2, 3):
        raise TypeError(
            f"The limits of {name!r} must be (min, max) or (min, max, tolerance), with None for a "
            f"side that has none; got {entry!r}."
        )

    def limit(side: str, given: Any, open_end: float) -> float | None:
        what = f"The {side} of {name!r}"
        return None if is_open(what, given, open_end) else real(what, given)

    low, high = limit("min", entry[0], -math.inf), limit("max", entry[1], math.inf)
    tolerance = limit("tolerance", entry[2], 0) if len(entry) > 2 else None
    if low is None and high is None:
        raise ValueError(f"The output {name!r} needs a min or a max.")
    if low is not None and high is not None and low > high:
        raise ValueError(f"The limits of {name!r} are reversed: {low} > {high}.")
    if (tolerance or 0) < 0 or (low == high and not tolerance):
        raise ValueError(
            f"The output {name!r} needs a tolerance above 0, since no search meets an equality "
            "exactly. Give it as the third number, or as tolerance in a problem file."
        )
    return [low, high, tolerance]


class Side(NamedTuple):
    """One constraint: ``sign * (output - limit) / unit`` must be at most 0."""

    output: int
    sign: float
    stated: float
    limit: float  # with the tolerance
    unit: float


class Limits:
    """Turns outputs into constraint values, which are at most 0 where they hold.

    Those are shares of the limit, so that outputs of any size weigh alike in a violation.
    """

    def __init__(self, specs: Specs | None, count: int = 0) -> None:
        self.specs = specs
        self._stated = specs or {f"g{i + 1}": [None, 0.0, None] for i in range(count)}
        self.names = list(self._stated)
        self.sides: list[Side] = []
        for i, (low, high, tolerance) in enumerate(self._stated.values()):
            for sign, limit, other in ((-1.0, low, high), (1.0, high, low)):
                if limit is not None:
                    unit = abs(limit or other or 1.0)  # a limit of 0 shows no size
                    self.sides.append(Side(i, sign, limit, limit + sign * (tolerance or 0), unit))
        self.n_constraints = len(self.sides)
        outputs, self._signs, _, self._limits, self._units = np.reshape(self.sides, (-1, 5)).T
        self._outputs = outputs.astype(int)

    def constraints(self, outputs: Array) -> Array:
        """Of (n, k) outputs. A missing one gives NaN."""
        return _shares(outputs.take(self._outputs, axis=1), self._signs, self._limits, self._units)

    def excess(self, output: int, entries: Any) -> Array:
        """For each entry of one output, its constraint values: one row for each side."""
        sides = self._outputs == output
        signs, limits, units = (
            each[sides, None] for each in (self._signs, self._limits, self._units)
        )
        return _shares(np.ravel(entries), signs, limits, units)

    def worst(self, output: int, entries: Any) -> int:
        """The place of the entry that has the least margin. A missing one comes last."""
        return int(np.nan_to_num(self.excess(output, entries).max(axis=0), nan=-np.inf).argmax())

    def margin(self, outputs: Sequence[float]) -> float:
        """The least, as a share of its limit, of those that are not missing."""
        return 0.0 - float(np.fmax.reduce(self.constraints(np.array([outputs], float))[0]))

    def violation(self, outputs: Sequence[float]) -> float:
        """Of those that are not missing."""
        return (
            sum(
                excess
                for i, sign, _, limit, unit in self.sides
                if (excess := sign * (outputs[i] - limit) / unit) > 0
            )
            + 0.0
        )

    def are_usable(self, outputs: Sequence[float]) -> bool:
        """Whether none is missing, or infinitely far from its limit."""
        return not any(map(math.isnan, outputs)) and self.violation(outputs) < math.inf

    def misses(self, outputs: Array) -> dict[str, str]:
        """For each output that breaks its limits, by how much."""
        misses = {}
        for i, sign, stated, limit, _ in self.sides:
            name, value, side = self.names[i], outputs[i], "above" if sign > 0 else "below"
            if sign * (value - limit) > 0:
                gap = abs(value - stated)
                misses[name] = f"{name} is {value:.6g}, which is {gap:.3g} {side} {stated:g}"
        return misses

    def table(self, outputs: Array) -> list[tuple[str, float, str, str]]:
        """Each output's name, its value, its limits in words, and whether it meets them."""
        misses = self.misses(outputs) if len(outputs) else {}
        verdicts = dict.fromkeys(self.names, "met") | dict.fromkeys(misses, "MISSED")
        return [
            (name, value, self._wording(name), "unknown" if math.isnan(value) else verdicts[name])
            for name, value in zip(self.names, outputs.tolist(), strict=False)
        ]

    def _wording(self, name: str) -> str:
        low, high, tolerance = self._stated[name]
        if low is None or high is None:
            words = f"at most {high:g}" if low is None else f"at least {low:g}"
        else:
            words = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        return f"{words}, within {tolerance:g}" if tolerance else words


def _shares(values: Array, signs: Array, limits: Array, units: Array) -> Array:
    with np.errstate(over="ignore"):
        g = signs * (values - limits) / units
    g[(np.abs(values) >= _LARGEST) & (g < 0)] = -1  # or its size would swamp every model
    return g


def finite(outputs: Any) -> Array:
    """With a very large number for each infinity."""
    return np.nan_to_num(np.asarray(outputs, float), nan=np.nan, posinf=_LARGEST, neginf=-_LARGEST)
