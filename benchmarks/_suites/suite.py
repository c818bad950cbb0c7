"""What the runner needs to know of a suite."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from .._problem import Problem


@dataclass(frozen=True, kw_only=True)
class Suite:
    """Numbered functions, and `problem(function, dimension, instance)` to build one.

    Where a suite has no instances of its own, the instance only numbers the run and seeds its
    noise.
    """

    summary: str
    names: Mapping[int, str]
    problem: Callable[[int, int, int], Problem]
    dimensions: Sequence[int] = ()
    default_dimensions: Sequence[int] = (10,)
    #: Functions that have one size, and run at it whatever dimensions are asked for.
    fixed: Mapping[int, int] = field(default_factory=dict)
    #: Function numbers that the source has and we do not, with the reason.
    left_out: Mapping[int, str] = field(default_factory=dict)
    #: The optional module that it is built on.
    needs: str | None = None
    constrained: bool = False
    #: The kind of output when none is asked for. With one, the suite is always rescaled.
    default_outputs: str | None = None
    #: Its own default for the evaluations per dimension at which a run without a budget is cut off.
    cap: int | None = None
    #: Whether a run without a budget is scored by the point that the method returns.
    judges_answers: bool = False


def suite_of(summary: str, problems: Mapping[str, Problem]) -> Suite:
    """A suite of problems that each have one size."""
    numbered = dict(enumerate(problems.values(), 1))
    return Suite(
        summary=summary,
        names=dict(enumerate(problems, 1)),
        problem=lambda number, dimension, instance: replace(numbered[number]),
        fixed={number: len(problem.lower) for number, problem in numbered.items()},
        constrained=any(problem.g for problem in numbered.values()),
    )
