"""A problem with several objectives, its best known front, and its instances."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from asktell._extras import require

from .._outputs import rounded
from .._problem import Array, Function, Problem

#: Volumes reach to this in each scaled objective, so that the ends of a front count.
LIMIT = 1.1
#: The least and the greatest shift of a box, as shares of its range.
_SHIFTS = 0.1, 0.25


class Reference(NamedTuple):
    """What is kept of a best known front. Its volume is in scaled objectives, up to `limit`."""

    ideal: Array
    nadir: Array
    volume: float
    limit: float = LIMIT

    def scaled(self, values: Array) -> Array:
        return (values - self.ideal) / (self.nadir - self.ideal)

    def volume_of(self, values: Array) -> float:
        if not len(values):
            return 0.0
        corner = np.full(len(self.ideal), self.limit)
        return float(require("moocore", "bench").hypervolume(self.scaled(values), ref=corner))

    def gap(self, values: Array) -> float:
        """The share of the volume that these (n, m) values lack."""
        return 1 - self.volume_of(values) / self.volume


@dataclass
class FrontProblem(Problem):
    """Its `f` gives (n, n_objectives) values. It is good for one run, whose gains it keeps."""

    optimum: float = math.nan
    #: The significant digits that a method sees, or 0 for all.
    digits: int = 0
    #: The number and the true values of each feasible evaluation that no earlier one matched.
    gains: list[list[float]] = field(default_factory=list, init=False, repr=False)

    def __post_init__(self) -> None:
        self._front = np.empty((0, self.n_objectives))

    def _printed(self, numbers: Array) -> Array:
        numbers = np.where(np.isfinite(numbers), numbers, np.nan)
        return rounded(numbers, self.digits) if self.digits else numbers

    def _limits(self, constraints: Array) -> Array:
        """Each is printed as 1 + g, and so gains no digits near its limit."""
        return self._printed(1 + constraints) - 1 if self.digits else self._printed(constraints)

    def show(
        self, points: Array, values: Array, constraints: Array | None
    ) -> tuple[Array, Array | None]:
        has_failed = ~np.isfinite(values).all(axis=1, keepdims=True)
        values = self._printed(np.where(has_failed, np.nan, values))
        return values, None if constraints is None else self._limits(constraints)

    def record(self, spent: int, values: Array, constraints: Array | None) -> float:
        counts = np.isfinite(values).all(axis=1)
        if constraints is not None:
            counts &= (self._limits(constraints) <= 0).all(axis=1)
        for row in np.flatnonzero(counts).tolist():
            value, front = values[row], self._front
            if not (front <= value).all(axis=1).any():
                self._front = np.vstack([front[(front < value).any(axis=1)], value])
                self.gains.append([spent + row + 1, *value.tolist()])
        return math.inf  # no front ends a run


@dataclass(frozen=True)
class Design:
    """A problem as the literature states it. `f` and `g` are as in `Problem`."""

    f: Function
    lower: ArrayLike
    upper: ArrayLike
    g: Function | None = None
    integers: tuple[int, ...] = ()
    #: Variables that are best at the centre, which no mirror moves. Instances shift their bounds.
    centred: tuple[int, ...] = ()
    #: Gives points of the true front, densely, where there is a formula.
    front: Callable[[], Array] | None = None
    #: The true volume, where no number of points would come near enough.
    volume: float | None = None

    def instance(self, name: str, number: int) -> FrontProblem:
        """Instance 0 is the plain problem. The others permute and mirror its variables."""
        lower, upper = np.array(self.lower, dtype=float), np.array(self.upper, dtype=float)
        size, centred = len(lower), list(self.centred)
        order, is_mirrored = np.arange(size), np.zeros(size, dtype=bool)
        if number:
            order, is_mirrored = _arrangement(name, size, number)
            rng = np.random.default_rng([zlib.crc32(name.encode()), number])
            shift = rng.choice([-1, 1], size) * rng.uniform(*_SHIFTS, size) * (upper - lower)
            lower[centred] += shift[centred]
            upper[centred] += shift[centred]

        def plain(points: Array) -> Array:
            x = points[:, np.argsort(order)]
            return np.where(is_mirrored, np.clip(upper - (x - lower), lower, upper), x)

        f, g, centre = self.f, self.g, (lower + upper)[None] / 2
        return FrontProblem(
            f=lambda points: f(plain(points)),
            lower=lower[order],
            upper=upper[order],
            g=(lambda points: g(plain(points))) if g else None,
            n_constraints=g(centre).shape[1] if g else 0,
            n_objectives=f(centre).shape[1],
            integers=tuple(np.flatnonzero(np.isin(order, self.integers)).tolist()),
        )


def _arrangement(name: str, size: int, number: int) -> tuple[Any, Any]:
    """An order and mirrors. None comes twice, the plain one included, until all have been used."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    found = {(tuple(range(size)), (False,) * size): None}
    number %= math.factorial(size) * 2**size
    while len(found) <= number:
        found[tuple(rng.permutation(size).tolist()), tuple((rng.random(size) < 0.5).tolist())] = (
            None
        )
    order, is_mirrored = list(found)[number]
    return np.array(order), np.array(is_mirrored)


def from_pymoo(problem: Any, **fields: Any) -> Design:
    def output(key: str) -> Function:
        def evaluate(x: Array) -> Array:
            out: dict[str, Any] = {}
            problem._evaluate(x, out)  # `evaluate` takes ten times as long
            return np.column_stack([out[key]])

        return evaluate

    g = output("G") if problem.n_ieq_constr else None
    return Design(output("F"), problem.xl, problem.xu, g, **fields)
