"""The record of a run: every point by id, and every value in the order told."""

import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from ..._problem.space import Array
from ..._search.outcomes import scores
from .limits import Limits

Outcome = tuple[float, tuple[float, ...], bytes]
"""A cost, the outputs that have limits, and the residuals' doubles if there are any."""


class Origin(IntEnum):
    SEARCH = 0
    X0 = 1
    ADDED = 2
    FILLER = 3
    CHECK = 4  # a point that has worked, tried again to tell an outage. No search sees it


def is_failure(cost: float, outputs: Sequence[float]) -> bool:
    """A point that was declined has no cost either, but it has outputs."""
    return cost == math.inf and (not outputs or outputs[0] == math.inf)


def as_rows(x: Array) -> list[bytes]:
    data, size = x.tobytes(), 8 * x.shape[1]
    if len(data) == size:
        return [data]
    return [data[i : i + size] for i in range(0, len(data), size)]


def as_array(rows: Sequence[bytes], width: int) -> Array:
    return np.ndarray((len(rows), width), np.float64, bytearray().join(rows))


_HASH = blake2b(digest_size=8)  # copying it is quicker than making one


def fingerprint(row: bytes) -> int:
    hash_ = _HASH.copy()
    hash_.update(row)
    return int.from_bytes(hash_.digest())


class Best(NamedTuple):
    violation: float = math.inf
    cost: float = math.inf
    id: int = -1  # until a point has worked


class Log:
    """Columns that only grow, so that a copy can share them (see `Prefix`).

    A cost is the value with the sign of minimization, and inf where there is none. Coordinates
    would outweigh all else, so beyond the latest ``window`` points those that the search can
    propose again are dropped. Their fingerprints stay, for replay to check against.
    """

    def __init__(self, width: int, limits: Limits) -> None:
        self.width, self.limits = width, limits
        self.n_outputs = len(limits.names)  # beside the cost
        self.window = min(60_000, 2**28 // (8 * width))
        # By id.
        self.rows: list[bytes] = []  # empty where dropped
        self.origins = bytearray()
        self.phases: list[str] = []
        self.prints = array("Q")
        # In the order told.
        self.told = array("i")
        self.costs = array("d")
        self.constraints = array("d")
        self.residuals: dict[int, bytes] = {}  # by id, for the valid points of a fit
        # Derived.
        self.position = array("i")  # of each id in `told`, or -1
        self.best = Best()
        self.nfail = 0
        self.has_value = False  # at any point
        self.spent: defaultdict[str, int] = defaultdict(int)
        self._dropped_to = 0

    def __len__(self) -> int:
        return len(self.prints)

    def append(self, row: bytes, print_: int, origin: int, phase: str) -> int:
        self.rows.append(row)
        self.origins.append(origin)
        self.phases.append(phase)
        self.position.append(-1)
        self.prints.append(print_)  # last, so that an interrupt leaves no half entry in a Prefix
        return len(self.prints) - 1

    def extend(
        self, rows: list[bytes], prints: list[int], origins: bytes, phases: Sequence[str]
    ) -> range:
        """`append` for many points."""
        first, count = len(self.prints), len(rows)
        self.rows += rows
        self.origins += origins
        self.phases += phases
        self.position += array("i", [-1]) * count
        self.prints.fromlist(prints)
        return range(first, first + count)

    def record(
        self, id_: int, cost: float, constraints: Sequence[float], residuals: bytes = b""
    ) -> None:
        violation = 0.0
        if residuals:
            self.residuals[id_] = residuals
        if constraints:
            self.constraints.extend(constraints)
            violation = self.limits.violation(constraints)
        self.costs.append(cost)
        self.position[id_] = len(self.told)
        self.told.append(id_)
        self.spent[self.phases[id_]] += 1
        self.has_value |= cost < math.inf
        if cost == math.inf and is_failure(cost, constraints):
            self.nfail += 1
        elif (violation, cost, id_) < self.best:
            self.best = Best(violation, cost, id_)

    def outcome(self, id_: int) -> tuple[float, tuple[float, ...]]:
        """The cost and the constraint values of a point that was told."""
        i, k = self.position[id_], self.n_outputs
        return self.costs[i], tuple(self.constraints[i * k : (i + 1) * k])

    def has_failed(self, id_: int) -> bool:
        return is_failure(*self.outcome(id_))

    def lacks_value(self, id_: int) -> bool:
        """Whether a point that was told has failed, or was declined."""
        return self.costs[self.position[id_]] == math.inf

    def outcome_in_full(self, id_: int) -> Outcome:
        return *self.outcome(id_), self.residuals.get(id_, b"")

    @property
    def n_residuals(self) -> int | None:
        """Their number, once a valid point has had any."""
        return next((len(each) // 8 for each in self.residuals.values()), None)

    def residual_table(self) -> Array:
        """In the order told, with NaN for a failure."""
        unknown = np.full(count := self.n_residuals or 0, np.nan).tobytes()
        return as_array([self.residuals.get(i, unknown) for i in self.told], count)

    def measurements(self, print_: int) -> list[int]:
        """The ids with this fingerprint that were told."""
        ids = np.flatnonzero(np.array(self.prints) == np.uint64(print_))
        return [i for i in ids.tolist() if self.position[i] >= 0]

    def outcomes(self, ids: Sequence[int]) -> Array:
        """Costs as (n,), or with the constraint values as (n, 1 + k)."""
        if not self.n_outputs:
            costs, position = self.costs, self.position
            return np.array([costs[position[i]] for i in ids])
        table = [(cost, *g) for cost, g in map(self.outcome, ids)]
        first, outputs = np.hsplit(np.array(table).reshape(len(ids), 1 + self.n_outputs), [1])
        return np.hstack([first, self.limits.constraints(outputs)])

    def best_of(self, ids: list[int], count: int) -> list[int]:
        """The best of these told points, best first. Failures are left out."""
        ranks = scores(self.outcomes(ids))
        return [ids[i] for i in np.lexsort((np.array(ids), ranks))[:count] if ranks[i] < math.inf]

    def x(self, ids: Iterable[int]) -> Array:
        unknown = np.full(self.width, np.nan).tobytes()
        return as_array([self.rows[i] or unknown for i in ids], self.width)

    def drop_old_rows(self, first: int, keep: Iterable[int]) -> None:
        keep = {*keep, self.best.id}
        end = len(self) - self.window
        for i in range(max(first, self._dropped_to), end):
            if self.origins[i] == Origin.SEARCH and self.position[i] >= 0 and i not in keep:
                self.rows[i] = b""
        self._dropped_to = max(end, 0)

    def prefix(self) -> "Prefix":
        return Prefix(self, len(self), len(self.told))

    @classmethod
    def from_data(cls, data: Mapping[str, Any], width: int, limits: Limits) -> "Log":
        log, k = cls(width, limits), len(limits.names)
        log.rows, log.phases = list(data["rows"]), list(data["phases"])
        log.origins, log.prints = bytearray(data["origins"]), array("Q", data["prints"])
        log.position = array("i", [-1]) * len(log)
        residuals = data.get("residuals", {})
        for i, (id_, cost) in enumerate(zip(data["told"], data["costs"], strict=False)):
            log.record(id_, cost, data["constraints"][i * k : (i + 1) * k], residuals.get(id_, b""))
        return log


class Prefix(NamedTuple):
    """A log as it stood at one moment, held at no cost."""

    log: Log
    points: int
    tells: int

    def to_data(self) -> dict[str, Any]:
        log, n = self.log, self.points
        told = log.told[: self.tells].tolist()
        return {
            "rows": log.rows[:n],
            "origins": list(log.origins[:n]),
            "phases": log.phases[:n],
            "prints": log.prints[:n].tolist(),
            "told": told,
            "costs": log.costs[: self.tells].tolist(),
            "constraints": log.constraints[: self.tells * len(log.limits.names)].tolist(),
            "residuals": {id_: log.residuals[id_] for id_ in told if id_ in log.residuals},
        }

    def copy(self) -> Log:
        return Log.from_data(self.to_data(), self.log.width, self.log.limits)
