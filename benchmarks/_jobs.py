"""One run: what is asked for, and what is kept of it."""

import math
import re
import zlib
from dataclasses import dataclass

from ._methods import PEERS
from ._problem import TARGETS, Trace


@dataclass(frozen=True)
class Job:
    """A method on a problem.

    It runs until it has spent `limit` evaluations or come within 1e-8 (or `tolerance`, if that
    is less). With `own_stop` it is told of no budget, and `limit` only caps it.
    """

    suite: str
    method: str
    function: int
    dimension: int
    instance: int
    limit: int
    own_stop: bool = False
    #: The error that counts as solved, in place of the problem's own.
    tolerance: float | None = None
    seed: int = 0
    #: Exact, printed or rough. With any of them the problem is rescaled, and so are its errors.
    outputs: str | None = None
    #: The significant digits to which each real variable is rounded.
    inputs: int | None = None
    #: Simulated workers, all of which are kept busy.
    workers: int = 1

    @property
    def conditions(self) -> list[str]:
        """In words, what sets this job apart from one on the plain problem."""
        words = [f"{self.outputs} outputs"] if self.outputs else []
        words += [f"{self.inputs}-digit inputs"] if self.inputs else []
        return words + [f"{self.workers} workers"] * (self.workers > 1)

    @property
    def slug(self) -> str:
        return slug(self.method)


def slug(method: str) -> str:
    """The method's name as a file name."""
    safe = re.sub(r"[^A-Za-z0-9]+", "-", method).strip("-")[:60]
    peers = "|".join(PEERS)
    if re.fullmatch(rf"[a-z0-9-]+|({peers}):[A-Za-z0-9_]+", method):
        return safe
    return f"{safe}-{zlib.crc32(method.encode()):08x}"


@dataclass(frozen=True)
class Run:
    """The outcome of a job.

    Attributes:
        job: The suite, method, function, dimension and instance.
        evaluations: How many were made.
        error: The least error; infinite if no feasible point had a value.
        hits: For each of the 51 targets that was reached, from the easiest on, the evaluation.
        rounds: The same in rounds of parallel evaluations.
        solved_at: The evaluation that came within `tolerance`, if any did.
        reason: The method's own, or "budget", "target", "cap" or "crashed".
        success: Whether the method stopped by itself, and claimed success.
        seconds: The processor time outside the objective.
        crash: The error that ended it. A crashed run is never scored.
        answer_error: On a suite that judges the point returned, its true error if it is feasible.
    """

    job: Job
    evaluations: int = 0
    error: float = math.inf
    hits: tuple[int, ...] = ()
    rounds: tuple[int, ...] = ()
    tolerance: float = 0.0
    solved_at: int | None = None
    reason: str = "crashed"
    success: bool = False
    seconds: float = 0.0
    crash: str | None = None
    answer_error: float | None = None


def first_hits(trace: Trace) -> tuple[int, ...]:
    hits: list[int] = []
    for count, error in trace:
        while len(hits) < len(TARGETS) and error <= TARGETS[len(hits)]:
            hits.append(count)
    return tuple(hits)
