"""The record on which `auto` decides to stop."""

import sys
from dataclasses import dataclass, field, fields
from enum import Enum, auto

from ..._search import Task
from ..._search.optima import End, Optima, Optimum
from ..local.model_search import suits_models
from .precision import Precision


class Kind(Enum):
    """Of the local searches that suit a run."""

    DESCENTS = auto()
    MODELS = auto()
    FITS = auto()
    AVERAGING = auto()
    PIECES = auto()


@dataclass
class StopEvidence:
    """What the searches have found so far. It is kept in the task's findings."""

    task: Task
    optima: Optima
    # The outputs.
    precision: str = ""  # once the opening has found it out
    spread: float = 0.0  # by which the costs typically exceed the best
    noisy: bool = False  # whether the noise is so loud that it must be averaged
    walled: bool = False  # whether there are linear constraints, or points have been declined
    bundled: bool = False  # whether slopes have been tried where a trust region crawled
    ridged: bool = False  # whether they have led on from there
    has_pieces: bool = False  # whether a design's outputs are the worst of several, each modelled
    varies: bool = False  # whether any two values have differed
    # The searches.
    starts: int = 0  # independent ones, also those that met only failures
    untuned: list[list[int]] = field(default_factory=list)  # each choice's options that had none
    retries: int = 0  # searches for those that met only failures, or only one value
    sweeps: int = 0  # that have ended with a vote
    may_average: bool = False  # whether a response surface has the next turn
    rounds: int = 0  # of populations
    # The evaluations.
    spent: int = 0
    gained_at: int = 0  # how many had been spent at the last gain that matters
    is_ahead: bool = False  # whether one of them beats every optimum
    # The best optimum.
    reviewed: bool = False  # whether the leads next to it have been followed
    polished: float = sys.float_info.max  # its value when it was last polished
    binding: list[int] = field(default_factory=list)  # the cases that decide it
    is_busy: bool = False  # whether that polish is still under way
    # The best fit, if the cost is a sum of squares.
    error: float | None = None  # the length of the residuals' error, from rounding or noise
    slope: float = 0.0  # the length of their change over a range
    explained: bool = False  # whether its residuals vanish, or look like noise
    unresolved: str = "tied"  # why a slope is missing there, if one is: "tied", "flat" or "blurred"
    peaked: bool = False  # whether they hold a feature that it has missed

    @classmethod
    def of(cls, task: Task) -> "StopEvidence":
        record, optima = task.findings.record, Optima(task)
        known = {each.name: record[each.name] for each in fields(cls) if each.name in record}
        known.setdefault("starts", optima.starts)
        optima.resolution = max(optima.resolution, record.get("margin", 0))  # a fit of format 2
        evidence = cls(task, optima, **known)
        evidence.set_margins()
        return evidence

    def publish(self) -> None:
        record = {name: each for name, each in vars(self).items() if name not in ("task", "optima")}
        self.task.findings.record = record

    def set_margins(self) -> None:
        """Without exact differences, evidence is gathered only as finely as a gain that matters."""
        is_coarse = self.kind in (Kind.MODELS, Kind.PIECES)
        is_coarse |= self.kind is Kind.DESCENTS and not self.is_exact
        self.optima.spread = self.spread if is_coarse else None
        self.optima.may_stall = is_coarse and not (self.has_slopes or self.has_pieces)

    @property
    def is_exact(self) -> bool:
        return self.precision in ("", Precision.EXACT)

    @property
    def has_slopes(self) -> bool:
        """Whether finite differences give them to many digits."""
        return self.is_exact and not self.walled

    @property
    def kind(self) -> Kind:
        task = self.task
        if self.has_pieces:
            return Kind.PIECES
        if task.residuals and not task.space.levels.all() and suits_models(task.space):
            return Kind.FITS
        if self.noisy:
            return Kind.AVERAGING
        needs_models = not self.has_slopes or task.n_constraints > 0
        is_modelled = needs_models and suits_models(task.space, self.is_exact)
        return Kind.MODELS if is_modelled else Kind.DESCENTS

    @property
    def is_prompt(self) -> bool:
        """Whether the run is a simulator's or a design's, whose user will not wait long."""
        has_stairs = self.task.n_constraints > 0 and bool(self.task.space.levels.any())
        return self.optima.is_coarse and (
            self.optima.resolution > 0 or has_stairs or self.has_pieces
        )

    @property
    def has_a_fit(self) -> bool:
        """Whether the best fit explains the data, or two searches agree on it."""
        return self.kind is Kind.FITS and (self.explained or self.optima.votes > 1)

    @property
    def is_polished(self) -> bool:
        """Whether nothing is left to do at the best point."""
        value = self.optima.value
        is_known = self.noisy or self.polished - value <= self.optima.margin(value)
        return is_known and self.reviewed and not (self.is_ahead or self.is_busy)

    def is_beaten_by(self, value: float) -> bool:
        """Whether a value shows that there is more to gain. Under noise it may be luck."""
        return not self.noisy and self.optima.beaten_by(value)

    def charge(self, count: int, before: float, best: float) -> None:
        """Count the points of one step, with the best values before it and in it."""
        self.spent += count
        if best < before and not self.noisy:
            unseen = self.spread * sys.float_info.epsilon  # beside the values that are typical
            matters = self.optima.margin(best)
            if before - best > max(matters, unseen):
                self.gained_at = self.spent

    def note(self, end: End, votes: int, basin: Optimum | None = None) -> None:
        """Count a search that has ended."""
        self.starts += votes > 0
        if self.is_beaten_by(end.value):
            self.reviewed, self.bundled = False, self.ridged
        if self.optima.add(end, votes, basin) and self.noisy:
            self.gained_at = self.spent
