"""What a run is given by earlier ones."""

from typing import NamedTuple

from ..._errors import warn
from ..._problem.space import Array
from ..._search import Findings
from .evaluation import Evaluation
from .log import Log, Origin, fingerprint
from .snapshot import Progress

KNOWN_BEST = "known best"  # the phase of that start


class Told(NamedTuple):
    x: Array
    evaluation: Evaluation
    case: int = 0


class Inheritance(NamedTuple):
    evaluations: list[Told]
    left_out: dict[str, int]  # by the reason, which completes "Of the others, 3 ..."
    start: Array | None  # a point to evaluate early
    findings: Findings
    is_vouched_for: bool  # as being of today's objective

    @property
    def summary(self) -> str:
        used, others = len(self.evaluations), sum(self.left_out.values())
        reasons = ", ".join(f"{count} {reason}" for reason, count in self.left_out.items())
        text = f"{used} of {used + others} earlier evaluations still apply."
        return f"{text} Of the others, {reasons}." if others else text

    def record(self, log: Log, progress: Progress) -> None:
        """In a new run, whose log holds no more than x0."""
        x0 = {print_: id_ for id_, print_ in enumerate(log.prints)}
        for x, evaluation, case in self.evaluations:
            print_ = fingerprint(row := x.tobytes(), case)
            if (id_ := x0.pop(print_, None)) is None:
                id_ = log.append(row, print_, Origin.ADDED, "earlier", case)
            log.record(id_, evaluation)
        progress.inherited, progress.findings = len(log.told), self.findings
        if self.left_out:
            warn(self.summary, UserWarning)
