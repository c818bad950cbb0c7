"""The record of a run: every point by id, and every evaluation in the order told."""

import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from ..._problem.space import Array
from ..._search import Outcomes
from .evaluation import Evaluation, Recorded, State
from .outputs import Outputs

_STATES = tuple(State)
_VALID, _FAILED = State.VALID, State.FAILED  # an enum's member is slow to look up


class Origin(IntEnum):
    SEARCH = 0
    X0 = 1
    ADDED = 2
    FILLER = 3
    CHECK = 4  # a point that has worked, tried again to tell an outage. No search sees it


def as_rows(x: Array) -> list[bytes]:
    data, size = x.tobytes(), 8 * x.shape[1]
    if len(data) == size:
        return [data]
    return [data[i : i + size] for i in range(0, len(data), size)]


def as_array(rows: Sequence[bytes], width: int) -> Array:
    return np.ndarray((len(rows), width), np.float64, bytearray().join(rows))


_HASH = blake2b(digest_size=8)  # copying it is quicker than making one


def fingerprint(row: bytes, case: int = 0) -> int:
    """What a trial is remembered by: its point and its case."""
    hash_ = _HASH.copy()
    hash_.update(row + case.to_bytes(4) if case else row)
    return int.from_bytes(hash_.digest())


class Best(NamedTuple):
    violation: float = math.inf
    cost: float = math.inf
    id: int = -1  # until a point has worked


class Correction(NamedTuple):
    id: int
    old: Evaluation


class Log:
    """Columns that only grow, so that a copy can share them. A correction makes a new log.

    It holds what was paid for, and keeps beside that what is often asked of it. Coordinates would
    outweigh all else, so beyond the latest ``window`` points those that the search can propose
    again are dropped. Their fingerprints stay, for replay to check against.
    """

    def __init__(self, width: int, outputs: Outputs) -> None:
        self.width, self.outputs = width, outputs
        self.window = min(60_000, 2**28 // (8 * width))
        # By id.
        self.rows: list[bytes] = []  # empty where dropped
        self.origins = bytearray()
        self.phases: list[str] = []
        self.prints = array("Q")
        self.cases: dict[int, int] = {}  # of the trials that are not in the first
        # In the order told.
        self.told = array("i")
        self.states = bytearray()
        self.columns: list[Any] = [array("d") if out.shape == () else [] for out in outputs.columns]
        self.recorded: dict[int, Recorded] = {}
        self.corrections: list[Correction] = []  # in the order made
        # Derived, and never stored.
        self.costs = array("d")  # in the order told
        self.n_residuals: int | None = None  # once a valid point has had any; cases have their own
        self.derived: Log | None = None  # see `designs_in`
        self.frontier: object = None  # see `frontier_of`
        self.position = array("i")  # of each id in `told`, or -1
        self.best = Best()
        self.nfail = 0
        self.has_value = False  # at any point
        self._spent: Counter[str] = Counter()
        self._dropped_to = 0

    def __len__(self) -> int:
        return len(self.prints)

    def append(self, row: bytes, print_: int, origin: int, phase: str, case: int = 0) -> int:
        if case:
            self.cases[len(self.prints)] = case
        self.rows.append(row)
        self.origins.append(origin)
        self.phases.append(phase)
        self.position.append(-1)
        self.prints.append(print_)  # last, so that an interrupt leaves no half entry in a Prefix
        return len(self.prints) - 1

    def repeat(self, id_: int, origin: int, phase: str) -> int:
        """`append` for a trial that is to be run once more."""
        return self.append(self.rows[id_], self.prints[id_], origin, phase, self.case_of(id_))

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

    def record(self, id_: int, evaluation: Evaluation) -> None:
        state, values, recorded = evaluation
        violation, cost = self.outputs.rank(state, values)
        self.position[id_] = position = len(self.told)
        for i, value in enumerate(values):
            self.columns[i].append(value)
        if recorded:
            self.recorded[position] = recorded
        self.states.append(state)
        self.costs.append(cost)
        self.told.append(id_)  # last of what a Prefix holds
        if state is _FAILED:
            self.nfail += 1
        elif (violation, cost, id_) < self.best:
            self.best = Best(violation, cost, id_)
        if not self.has_value and state is _VALID:
            self.has_value = True
            if self.outputs.n_cases == 1:
                self.n_residuals = len(self.outputs.residuals_of(evaluation)) or None

    def record_all(self, ids: Sequence[int], evaluations: Sequence[Evaluation]) -> None:
        """`record` for many, which goes by columns where all are valid and record nothing more."""
        rows = [
            values for state, values, recorded in evaluations if state is _VALID and not recorded
        ]
        if len(rows) < max(2, len(ids)) or not self.has_value:
            for id_, evaluation in zip(ids, evaluations, strict=True):
                self.record(id_, evaluation)
            return
        violations, costs = self.outputs.ranks(rows)
        for position, id_ in enumerate(ids, len(self.told)):
            self.position[id_] = position
        for i, column in enumerate(self.columns):
            column.extend([row[i] for row in rows])
        self.states += bytes([_VALID]) * len(ids)
        self.costs.extend(costs)
        self.told.extend(ids)
        self.best = min(self.best, Best(*min(zip(violations, costs, ids, strict=True))))

    @property
    def spent(self) -> dict[str, int]:
        """The evaluations of each phase."""
        self._spent.update(map(self.phases.__getitem__, self.told[self._spent.total() :]))
        return dict(self._spent)

    def evaluation(self, id_: int) -> Evaluation:
        """That of a point that was told."""
        i = self.position[id_]
        values = tuple(column[i] for column in self.columns)
        return Evaluation(_STATES[self.states[i]], values, self.recorded.get(i))

    def case_of(self, id_: int) -> int:
        return self.cases.get(id_, 0)

    def recorded_names(self) -> list[str]:
        """In the order in which they first came. Arrays that have a role are among them."""
        return list({name: None for each in self.recorded.values() for name in each})

    def has_failed(self, id_: int) -> bool:
        return self.states[self.position[id_]] == _FAILED

    def lacks_value(self, id_: int) -> bool:
        """Whether a point that was told has failed, or was declined."""
        return self.states[self.position[id_]] != _VALID

    def failures_among(self, ids: Iterable[int]) -> int:
        return sum(self.position[i] >= 0 and self.has_failed(i) for i in ids)

    def measurements(self, print_: int) -> list[int]:
        """The ids with this fingerprint that were told."""
        ids = np.flatnonzero(np.array(self.prints) == np.uint64(print_))
        return [i for i in ids.tolist() if self.position[i] >= 0]

    def outcomes(self, ids: Sequence[int]) -> Outcomes:
        position, costs = self.position, self.costs
        if len(self.columns) == 1:  # as below, but quicker
            return Outcomes.of(np.array([costs[position[i]] for i in ids]))
        return self._outcomes(lambda column: [column[position[i]] for i in ids])

    def outcomes_between(self, first: int, last: int) -> Outcomes:
        """By their places in the order told."""
        return self._outcomes(lambda column: column[first:last])

    def _outcomes(self, take: Callable[[Any], Any]) -> Outcomes:
        costs = np.array(take(self.costs))
        if not self.outputs.limits.names:
            return Outcomes.of(costs)
        limited = np.array([take(column) for column in self.outputs.split(self.columns)[1]]).T
        return self.outputs.outcomes(costs, limited, np.array(take(self.states)) == _FAILED)

    def costs_of(self, ids: Sequence[int]) -> Array:
        """With a column for each objective."""
        return self._costs(lambda column: [column[self.position[i]] for i in ids])

    def costs_between(self, first: int, last: int) -> Array:
        return self._costs(lambda column: column[first:last])

    def _costs(self, take: Callable[[Any], Any]) -> Array:
        others = self.columns[1 : self.outputs.n_objectives]
        return self.outputs.costs(take(self.costs), list(map(take, others)))

    def best_of(self, ids: list[int], count: int) -> list[int]:
        """The best of these told points, best first. Failures are left out."""
        ranks = self.outcomes(ids).score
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
    def from_data(
        cls,
        data: Mapping[str, Any],
        width: int,
        outputs: Outputs,
        corrected: Mapping[int, Evaluation | None] | None = None,
    ) -> "Log":
        log = cls(width, outputs)
        log.rows, log.phases = list(data["rows"]), list(data["phases"])
        log.origins, log.prints = bytearray(data["origins"]), array("Q", data["prints"])
        log.position = array("i", [-1]) * len(log)
        log.cases = dict(data["cases"])
        for id_, state, *rest in data.get("corrections", ()):
            log.corrections.append(Correction(id_, Evaluation(_STATES[state], *rest)))
        rows = zip(data["told"], data["states"], zip(*data["columns"], strict=True), strict=True)
        for i, (id_, state, values) in enumerate(rows):
            evaluation = Evaluation(_STATES[state], values, data["recorded"].get(i))
            if not corrected or id_ not in corrected:
                log.record(id_, evaluation)
                continue
            log.corrections.append(Correction(id_, evaluation))
            if new := corrected[id_]:
                log.record(id_, new)
        return log


class Prefix(NamedTuple):
    """A log as it stood at one moment, held at no cost."""

    log: Log
    points: int
    tells: int

    def to_data(self) -> dict[str, Any]:
        log, n, tells = self
        return {
            "rows": log.rows[:n],
            "origins": list(log.origins[:n]),
            "phases": log.phases[:n],
            "prints": log.prints[:n].tolist(),
            "cases": {id_: case for id_, case in log.cases.copy().items() if id_ < n},
            "told": log.told[:tells].tolist(),
            "states": list(log.states[:tells]),
            "columns": [list(column[:tells]) for column in log.columns],
            "recorded": {i: each for i, each in log.recorded.copy().items() if i < tells},
            "corrections": [(id_, int(old.state), *old[1:]) for id_, old in log.corrections],
        }

    def copy(self, corrected: Mapping[int, Evaluation | None] | None = None) -> Log:
        """With other evaluations in place of some, or None for one that is withdrawn."""
        return Log.from_data(self.to_data(), self.log.width, self.log.outputs, corrected)
