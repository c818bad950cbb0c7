"""What a search is.

A search is a generator. It yields a `Step` of points in the unit cube, receives their outcomes,
and returns why it ended::

    def random_search(task: Task) -> Search[Stop]:
        values = (yield Step(task.rng.random((100, task.dim)), "sampling")).score
        return Stop(Reason.EXPLORED, f"Sampled {len(values)} points.")

Lower scores are better, and a failed evaluation is ``inf``. Proposing a point again costs
nothing, since the shell answers it from memory. A search must depend on its `Task`, its
settings and the values alone: stored runs are rebuilt by running it again. Through the task it
may also read the whole log, offer points to workers that would otherwise wait, and set checkpoints.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._problem.space import Array, Indices, Space
from .outcomes import Outcomes, are_costs
from .precision import RESOLUTION

T = TypeVar("T")


class Reason(StrEnum):
    """Why a run ended. Each member equals its name in lower case, as a string."""

    EXPLORED = "explored"
    CONFIRMED = "confirmed"
    STAGNATED = "stagnated"
    EXHAUSTED = "exhausted"
    TARGET = "target"
    MAX_EVALS = "max_evals"
    MAX_TIME = "max_time"
    NO_VALID_VALUE = "no_valid_value"
    FAILING = "failing"
    USER = "user"


SUCCESSES = {Reason.EXPLORED, Reason.CONFIRMED, Reason.STAGNATED, Reason.EXHAUSTED, Reason.TARGET}
DIAGNOSIS = "diagnosis"  # the phase of points that test the function, and seek no gain
ERROR_BARS = "error bars"  # and of those that measure how well a fit is known


class Step(NamedTuple):
    points: Array
    phase: str | list[str]  # for all the points, or for each
    # A point is run in every case, and its outcome is that of the design. With these it is one run:
    cases: Indices | None = None  # in this case,
    deviations: Array | None = None  # of the copy whose parts are off by these shares of tolerance


class Stop(NamedTuple):
    reason: Reason
    message: str


class Point(NamedTuple):
    x: Array
    value: float


Search: TypeAlias = Generator[Step, Outcomes, T]


class OnlyRepeats(Exception):
    """Thrown into a search that has proposed no new point for a long time.

    Its argument is a number that grows with every new point.
    """


@dataclass
class Findings:
    """What a search has to say besides its points.

    It is stored with the run, so the fields hold plain data, and are replaced, never mutated.
    A search that takes over from another begins with that one's findings.
    """

    coverage: float | None = None
    starts: int = 0
    agreeing: int = 0
    optima: list[tuple[list[float], float]] = field(default_factory=list)
    estimate: tuple[list[float], float, float, float] | None = None  # x, mean, error, violation
    believed: list[float] | None = None  # under noise, the point that a model names as the best
    noise: float | None = None  # its size, where it was seen though not declared
    chance: float | None = None  # that a much longer run finds a better value
    profile: dict[str, Any] = field(default_factory=dict)  # a fit's intervals, where evaluated
    wall_penalty: float = 0.0  # on a point beyond the linear constraints, per range of distance
    tally: dict[str, Any] = field(default_factory=dict)  # the optima's votes; see `Optima`
    record: dict[str, Any] = field(default_factory=dict)  # what else the method's stop rests on
    under_way: dict[str, Any] = field(default_factory=dict)  # another release may ignore this
    audit: dict[str, Any] = field(default_factory=dict)  # of the best point, under noise
    # The designs whose worst copies were run, each with the share that is expected to pass.
    checked: list[tuple[list[float], float]] = field(default_factory=list)


class LogView(NamedTuple):
    """The log in the unit cube, whoever chose its points. Rows are in the order of their ids."""

    x: Array
    outcomes: Outcomes
    arrival: Indices  # each row's place in the order told
    is_added: NDArray[np.bool_]  # for each row, whether the user chose the point
    is_extra: NDArray[np.bool_]  # whether it was chosen for a free worker
    pending: Array  # the points that have no value yet
    packed: NDArray[np.object_] | None = None  # each row's residuals, as the log's own bytes
    costs: Array | None = None  # of several objectives, in (n, m), and inf where there is no value

    @property
    def told(self) -> int:
        """A mark: rows that come later have an arrival of at least this."""
        return int(self.arrival.max(initial=-1)) + 1

    @property
    def best(self) -> Point:
        return best_of(self.x, self.outcomes.score)

    @property
    def twins(self) -> Indices:
        """For each row, the first that has the very same residuals."""
        assert self.packed is not None
        firsts: dict[bytes, int] = {}
        return np.array([firsts.setdefault(each, row) for row, each in enumerate(self.packed)])

    @property
    def is_measurement(self) -> NDArray[np.bool_]:
        """For each residual. One that is 0 at every point has no weight, or is masked."""
        assert self.packed is not None
        rows = self.packed[self.outcomes.has_value]
        found = np.frombuffer(rows[0]) != 0
        for each in rows:
            if found.all():
                break
            found |= np.frombuffer(each) != 0
        return found

    def only(self, rows: NDArray[Any]) -> "LogView":
        x, outcomes, arrival = self.x[rows], self.outcomes[rows], self.arrival[rows]
        is_added, is_extra = self.is_added[rows], self.is_extra[rows]
        packed = None if self.packed is None else self.packed[rows]
        costs = None if self.costs is None else self.costs[rows]
        return LogView(x, outcomes, arrival, is_added, is_extra, self.pending, packed, costs)

    def residuals(self, rows: Indices | list[int]) -> Array:
        """A copy of those of some valid rows."""
        assert self.packed is not None
        return np.frombuffer(bytearray().join(self.packed[rows])).reshape(len(rows), -1)

    def residuals_at(self, x: Array) -> Array | None:
        """The latest that this point gave, unless it failed or is not here."""
        rows = np.flatnonzero(np.abs(self.x - x).max(axis=1) < RESOLUTION)[-1:]
        return self.residuals(rows)[0] if len(rows) and self.outcomes[rows[0]].has_value else None


class Runs(NamedTuple):
    """The log by single runs, with every entry of the outputs. Rows are in the order of the ids."""

    x: Array  # as the objective received them, not in the cube
    cases: Indices
    outcomes: Outcomes
    arrival: Indices
    costs: list[Array]  # for each run, the entries whose greatest is its cost
    constraints: list[Array]  # and those that must be at most 0

    @property
    def told(self) -> int:
        """A mark, as that of a `LogView`."""
        return int(self.arrival.max(initial=-1)) + 1

    @property
    def has_arrays(self) -> bool:
        """Whether some output has several entries, or the cost is the worst of several limits."""
        sizes = zip(map(len, self.costs), map(len, self.constraints), strict=True)
        return any(
            costs > 1 or count > self.outcomes.constraints.shape[1] for costs, count in sizes
        )


Choose: TypeAlias = Callable[[LogView], Step | None]


@dataclass
class Offer:
    """What a search has for a worker that is free while the search waits for its step.

    ``choose`` gives a point for the log as it stands, or None. Replay does not call it, so it
    must change nothing. The search finds the point's value in the log.
    """

    choose: Choose | None = None
    urgent: bool = False  # whether such points are worth as much as the search's own

    @contextmanager
    def standing(self, choose: Choose) -> Iterator[None]:
        """An urgent offer for a while. A search that is abandoned meanwhile restores nothing."""
        earlier = self.choose, self.urgent
        self.choose, self.urgent = choose, True
        yield
        self.choose, self.urgent = earlier


def _no_log() -> Any:
    raise RuntimeError("This search reads the log, so it needs the task of an optimizer.")


@dataclass(frozen=True)
class Task:
    """All that a search may know."""

    space: Space
    rng: np.random.Generator
    starts: Array  # x0, then the points that were added before the first ask, best first
    tol: float = 0.0
    n_objectives: int = 1  # an outcome's cost is that of the first, and the log has them all
    tols: Array = field(default_factory=lambda: np.zeros(1))  # for each, and 0 where there is none
    workers: int = 1  # designs at a time, if each is run in every case
    runs_at_once: int = 1
    noisy: bool = False
    auto_stop: bool = True
    n_constraints: int = 0
    residuals: bool = False  # whether each cost is a sum of squares, whose terms are in the log
    n_cases: int = 1
    is_mean: bool = False  # whether a design's cost is the mean over the cases, or else the worst
    is_margin: bool = False  # whether its cost is the worst of its constraints
    findings: Findings = field(default_factory=Findings)
    read_log: Callable[[], LogView] = _no_log  # as it stood when the last step was complete
    read_runs: Callable[[], Runs] = _no_log  # the same moment
    offer: Offer = field(default_factory=Offer)
    # Says that a search begun now, with these findings and this generator, would go on as this
    # one will. Replay then begins here.
    checkpoint: Callable[[], None] = lambda: None

    @property
    def dim(self) -> int:
        return self.space.dim

    def is_feasible(self, score: float) -> bool:
        return bool(are_costs(score)) if self.n_constraints else score < np.inf


def best_of(points: Array, values: Array) -> Point:
    i = values.argmin()
    return Point(points[i].copy(), float(values[i]))


def better(a: Point, b: Point) -> Point:
    return b if b.value < a.value else a


def evaluate_best(points: Array, phase: str) -> Search[Point]:
    """Evaluate points in one step, and return the one with the lowest score."""
    return best_of(points, (yield Step(points, phase)).score)
