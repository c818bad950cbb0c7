"""The record on which `auto` decides to stop."""

from dataclasses import dataclass, field, fields

from ..._search import Task
from ..._search.optima import End, Optima, Optimum


@dataclass
class StopEvidence:
    """What the searches have found so far. It is kept in the task's findings."""

    optima: Optima
    # The outputs.
    precision: str = ""  # once the opening has found it out
    spread: float = 0.0  # by which the costs typically exceed the best
    noisy: bool = False  # whether the noise is so loud that only populations see through it
    walled: bool = False  # whether there are linear constraints, or points have been declined
    ridged: bool = False  # whether slopes have led on from where the first trust region crawled
    varies: bool = False  # whether any two values have differed
    # The searches.
    starts: int = 0  # independent ones, also those that met only failures
    untuned: list[list[int]] = field(default_factory=list)  # each choice's options that had none
    retries: int = 0  # searches for those that met only failures, or only one value
    sweeps: int = 0  # that have ended with a vote
    may_average: bool = False  # whether a response surface has the next turn
    averaged: int = 0  # response surfaces that have converged, under noise
    rounds: int = 0  # of populations
    last_gain: int = 0  # the round in which a better optimum was last found
    population: int = 0  # of the last round
    repeated: bool = False  # whether that was a large one, and met the best optimum again
    # The evaluations.
    spent: int = 0
    spent_locally: int = 0
    gained_at: int = 0  # how many had been spent at the last gain that matters
    is_ahead: bool = False  # whether one of them beats every optimum
    # The best fit, if the cost is a sum of squares.
    gained_in: int = 0  # the starts that had found a value before it
    error: float | None = None  # the length of the residuals' error, from rounding or noise
    slope: float = 0.0  # the length of their change over a range
    margin: float = 0.0  # within which another sum of squares is as good
    reviewed: bool = False  # whether its slopes have been measured, and followed
    explained: bool = False  # whether its residuals vanish, or look like noise
    peaked: bool = False  # whether they hold a feature that it has missed

    @classmethod
    def of(cls, task: Task) -> "StopEvidence":
        record, optima = task.findings.record, Optima(task)
        known = {each.name: record[each.name] for each in fields(cls) if each.name in record}
        known.setdefault("starts", optima.starts)
        return cls(optima, **known)

    def publish(self, task: Task) -> None:
        task.findings.record = {name: each for name, each in vars(self).items() if name != "optima"}

    def note(self, end: End, votes: int, basin: Optimum | None = None) -> None:
        """Count a search that has ended."""
        self.starts += votes > 0
        if self.optima.add(end, votes, basin):
            self.last_gain = self.rounds + 1
