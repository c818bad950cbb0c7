"""Scores over runs. None of them may be given a crashed run."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ._jobs import Run
from ._problem import TARGETS, Array

#: The budgets, in evaluations per dimension, over which the area is a mean.
AREA_BUDGETS = np.logspace(0, 3, 61)
#: Rescaled runs are scored on 15 of the targets, 10^-0.2 to 1e-3: from a little better than the
#: centre of the box to the last printed digit.
EARLY_TARGETS = slice(11, 26)
#: The budgets of the early area: from about one gradient to what a slow simulator's user can pay.
EARLY_BUDGETS = np.geomspace(2, 30, 25)
#: A claim of success is false when the error is above both this and the problem's tolerance.
NEAR = 1e-6
#: A stop within so many evaluations per dimension is one that a user might wait for.
PATIENCE = 500

Key = TypeVar("Key", bound=Hashable)


def target_index(error: float) -> int:
    return int(np.isclose(TARGETS, error, atol=0).nonzero()[0].item())


def grouped(runs: Iterable[Run], key: Callable[[Run], Key]) -> dict[Key, list[Run]]:
    groups: dict[Key, list[Run]] = {}
    for run in runs:
        groups.setdefault(key(run), []).append(run)
    return groups


def by_function(runs: Iterable[Run]) -> dict[int, list[Run]]:
    return dict(sorted(grouped(runs, lambda run: run.job.function).items()))


def padded(hits: Sequence[float]) -> Array:
    """One number for each target; infinite for those not reached."""
    return np.array([*hits, *[math.inf] * (len(TARGETS) - len(hits))])


def scored_targets(run: Run) -> slice:
    return EARLY_TARGETS if run.job.outputs else slice(None)


def running_times(runs: Sequence[Run]) -> Array:
    """Evaluations per dimension, for each run and target."""
    return np.array([padded(run.hits)[scored_targets(run)] / run.job.dimension for run in runs])


def ecdf(times: Array, budgets: Array) -> Array:
    """The share of the running times that lie within each budget."""
    return np.searchsorted(np.sort(times, axis=None), budgets * (1 + 1e-12), "right") / times.size


def area(times: Array) -> float:
    return float(ecdf(times, AREA_BUDGETS).mean())


def early_area(times: Array) -> float:
    return float(ecdf(times, EARLY_BUDGETS).mean())


def expected_running_times(runs: Sequence[Run]) -> Array:
    """For each target: all evaluations spent before it was reached, over the runs that did."""
    hits = np.array([padded(run.hits) for run in runs])
    spent = np.minimum(hits, [[run.evaluations] for run in runs]).sum(0)
    with np.errstate(divide="ignore"):
        return spent / np.isfinite(hits).sum(0)


def solved(runs: Sequence[Run]) -> float:
    return sum(run.solved_at is not None for run in runs) / len(runs)


def success_performance(runs: Sequence[Run]) -> float:
    """CEC 2005's measure: the mean evaluations of the runs that solved it, over their share."""
    times = [run.solved_at for run in runs if run.solved_at is not None]
    return float(np.mean(times)) / solved(runs) if times else math.inf


def geometric_mean(values: Sequence[float] | Array) -> float:
    return float(np.exp(np.mean(np.log(values))))


def cost(runs: Sequence[Run]) -> float:
    return geometric_mean([run.evaluations / run.job.dimension for run in runs])


def median_error(runs: Sequence[Run]) -> float:
    return float(np.median([run.error for run in runs]))


def is_near(run: Run) -> bool:
    """A rescaled run's tolerance is at least what its outputs can resolve."""
    return run.error <= max(NEAR, run.tolerance)


def is_false_stop(run: Run) -> bool:
    return run.success and not is_near(run)


def is_done(run: Run) -> bool:
    """Whether the point that the method returned is feasible, and within the tolerance."""
    return run.answer_error is not None and run.answer_error <= run.tolerance


def stopped_in_time(run: Run) -> bool:
    return run.reason != "cap" and run.evaluations <= PATIENCE * run.job.dimension


def finding_cost(runs: Sequence[Run]) -> float | None:
    """Evaluations per dimension to the first point within the tolerance, where there was one."""
    times = [run.solved_at / run.job.dimension for run in runs if run.solved_at]
    return geometric_mean(times) if times else None


def microseconds(runs: Sequence[Run]) -> float:
    return 1e6 * sum(run.seconds for run in runs) / sum(run.evaluations for run in runs)


class HeadToHead(NamedTuple):
    """One method against another, on the problems that both have run.

    Median errors of a function are tied when they differ by 1e-8 at most; `strictly_lower`
    counts any difference. The speed-up is over the (run, target) pairs that both reached.
    """

    lower: int
    tied: int
    higher: int
    strictly_lower: int
    p_value: float
    speed_up: float | None
    both_reached: int
    only_first: int
    only_second: int


def compare(first: Sequence[Run], second: Sequence[Run]) -> HeadToHead | None:
    from scipy.stats import wilcoxon

    ours, theirs = ({_problem(run): run for run in runs} for runs in (first, second))
    if not (shared := sorted(ours.keys() & theirs.keys())):
        return None
    sides = [[runs[problem] for problem in shared] for runs in (ours, theirs)]
    medians = [[median_error(runs) for runs in by_function(side).values()] for side in sides]
    a, b = np.minimum(medians, 1e300)
    differ = abs(a - b) > TARGETS[-1]
    # In decades, or the functions with the largest values would take all the high ranks.
    gaps = np.subtract(*np.log10(np.maximum([a, b], TARGETS[-1])))[differ]
    fast, slow = (np.array([padded(r.rounds)[scored_targets(r)] for r in side]) for side in sides)
    both = np.isfinite(fast) & np.isfinite(slow)
    return HeadToHead(
        lower=int((differ & (a < b)).sum()),
        tied=int((~differ).sum()),
        higher=int((differ & (a > b)).sum()),
        strictly_lower=int((a < b).sum()),
        p_value=float(wilcoxon(gaps).pvalue) if gaps.any() else 1.0,
        speed_up=geometric_mean(slow[both] / fast[both]) if both.any() else None,
        both_reached=int(both.sum()),
        only_first=int((np.isfinite(fast) & ~both).sum()),
        only_second=int((np.isfinite(slow) & ~both).sum()),
    )


def _problem(run: Run) -> tuple[int, int, int]:
    return run.job.function, run.job.dimension, run.job.instance
