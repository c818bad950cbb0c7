"""How far the outputs can be trusted, from points that all but coincide."""

import math
from dataclasses import replace
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from ..._problem.discrete import snapped
from ..._problem.space import Array, Space
from ..._search import DIAGNOSIS, LogView, Point, Search, Step, Task
from ..._search.digits import ALL_BUT, LOWEST, are_printed, digit_of
from ..._search.precision import FINER, RESOLUTION
from ..local.trust_region import SMALLEST_RADIUS

NUDGE = 1e-10  # of each range: a double shows its effect, and seven printed digits do not
_LAST_BITS = 0.01  # nudges; a descent ends about this near its optimum
_ZERO = 1e-3  # of a range; seven digits of a smaller number show a nudge
_STEEPEST = 1e-7  # of the costs' spread; a nudge that does more has met noise or a cliff
_STRAIGHT = 1e-3  # on a cliff, twice the nudge does twice as much, within this
_TRIES = 3  # points, if nudges fail
_SMOOTH = 1e-9  # of the value; a nudge that does less has met no noise
_NUDGES = 5  # noise rises or falls steadily over so many only once in 60 times
_FAR = 0.05  # of some range; points this far from the best show how much the costs vary
_FAINT = 1e-11  # of the costs' spread: noise that is no mere rounding error, and worth a warning
_SKIPPED = 20  # steps of the last digit that may lie between the two closest of them
_OFF_GRID = 1e-4  # of a step
_FINE = 1e-6  # of the costs' spread or size: steps that rounding explains, even in single precision
_DIGIT_STEPS = np.logspace(-10, -1, 28)  # of a range; one of these moves an input by one digit
_NOISE_WIDTH = 4  # standard deviations, from a lucky value to an unlucky one


class Precision(StrEnum):
    EXACT = "exact"  # finite differences work
    ROUNDED = "rounded"  # inputs or outputs have few digits, or the function has steps
    ROUGH = "rough"  # values jump from point to point


def precision_of(task: Task) -> Search[Precision]:
    """From a nudge to a middling point: an extreme one may lie on a plateau.

    Models work on any outputs, so these are called exact only once a nudge has shown it.
    """
    log = task.read_log()
    if task.space.levels.all():
        return Precision.ROUNDED if looks_printed(log) else Precision.EXACT
    valid = log.outcomes.has_value
    x, outcomes = log.x[valid], log.outcomes[valid]
    # Two values may be a yes and a no, which say nothing about digits.
    varies = np.array([len(np.unique(output)) > 2 for output in outcomes.stacked.T])
    if (is_feasible := outcomes.is_feasible).any():  # other costs may be made up
        x, outcomes = x[is_feasible], outcomes[is_feasible]
    _, rows, counts = np.unique(outcomes.cost, return_index=True, return_counts=True)
    rows = rows[counts == counts.min(initial=len(x))]
    rows = np.roll(rows, len(rows) // 3 + 1)
    if task.space.box:  # once it has grown, the first points all seem to lie at 0
        rows = rows[_is_zero(task.space, x[rows]).sum(axis=1).argsort(kind="stable")]
    for row in rows[:_TRIES]:
        change = (yield Step(nudged(task, x[row], 1), DIAGNOSIS))[0] - outcomes[row]
        if not np.isfinite(change.stacked).all():
            continue
        if change.cost and looks_printed(task.read_log()):  # two nudges may move two digits
            return Precision.ROUGH
        if abs(change.cost) > _STEEPEST * min(spread_of(log), abs(outcomes.cost[row])):
            double = (yield Step(nudged(task, x[row], 2), DIAGNOSIS)).cost[0] - outcomes.cost[row]
            if not abs(double / change.cost - 2) < _STRAIGHT:
                return Precision.ROUGH
        is_stuck = (varies[0] and not change.cost) or (
            varies[1:].any() and not change.constraints.any()
        )
        return Precision.ROUNDED if is_stuck or not change.stacked.any() else Precision.EXACT
    return Precision.ROUNDED


def looks_printed(log: LogView) -> bool:
    return are_printed(log.outcomes.cost)


def noise_at(task: Task, x: Array) -> Search[float]:
    """The standard deviation of the cost next to a point, or 0 if it changes smoothly.

    A smooth function is mostly cleared by the first nudge. A step may lie between two points but
    not between all, and a cusp rises steadily.
    """
    values: list[float] = []
    for count in range(1 + _NUDGES):
        if math.isfinite(value := (yield Step(nudged(task, x, count), DIAGNOSIS)).cost[0]):
            values.append(value)
        if len(values) == 2 and abs(values[1] - values[0]) <= _SMOOTH * abs(values[0]):
            return 0.0
    changes = np.diff(values[1:])
    is_steady = (changes >= 0).all() or (changes <= 0).all()
    return 0.0 if is_steady else float(np.std(values, ddof=1))


def resolution_at(task: Task, precision: str, x: Array) -> Search[float]:
    """The difference in cost below which the outputs say nothing, next to a point."""
    if precision == Precision.ROUGH:
        return _NOISE_WIDTH * (yield from noise_at(task, x)) or _printed_digit(task.read_log())
    if precision == Precision.EXACT:
        return 0.0
    of_outputs = _output_resolution(task.read_log())
    if task.space.formats and task.n_constraints:
        return max(of_outputs, (yield from _input_resolution(task, x)))
    return of_outputs


def _input_resolution(task: Task, x: Array) -> Search[float]:
    """What the inputs' last digits do to the cost. A constraint can be met no more closely."""
    x = snapped(task.space, x[None])[0]
    ladder = snapped(task.space, x + np.outer(_DIGIT_STEPS, np.where(x < 0.5, 1, -1)))
    places = ladder[(ladder != x).argmax(axis=0), np.arange(task.dim)]
    points = np.where(np.diag(task.space.levels == 0), places, x)
    costs = (yield Step(np.vstack([x, points]), DIAGNOSIS)).cost
    return float(np.nan_to_num(np.abs(costs[1:] - costs[0]), posinf=0).sum())


def _lowest(log: LogView) -> Array:
    outcomes = log.outcomes
    return np.unique(outcomes.cost[outcomes.has_value & outcomes.is_feasible])[:LOWEST]


def _printed_digit(log: LogView) -> float:
    """The last one of the lowest costs, or 0 if they are not printed."""
    return digit_of(_lowest(log)) if looks_printed(log) else 0.0


def _output_resolution(log: LogView) -> float:
    if len(lowest := _lowest(log)) < LOWEST // 2:
        return 0.0
    if digit := _printed_digit(log):
        return digit
    grain = float(np.median(lowest) - lowest[0])  # as from rounded inputs
    return _last_digit(lowest) * ALL_BUT or (grain if grain < _FINE * spread_of(log) else 0.0)


def rounding_at(task: Task, best: Point, spread: float) -> Search[float]:
    """What the last bits of x do to a value of all but 0, which has no rounding error to go by."""
    if not abs(best.value) < NUDGE * spread or task.space.levels.all():
        return 0.0
    value = (yield Step(nudged(task, best.x, _LAST_BITS), DIAGNOSIS)).cost[0]
    change = float(abs(value - best.value))
    return change if change < NUDGE * spread else 0.0  # or else it has met a cliff


def _last_digit(values: Array) -> float:
    """The step of the grid that these sorted values lie on, in whatever units, or else 0."""
    steps = np.diff(values).min() / np.arange(1, _SKIPPED)
    counts = np.diff(values) / steps[:, None]
    fits = (np.abs(counts - np.rint(counts)) < _OFF_GRID).all(axis=1)
    return float(steps[fits.argmax()]) if fits.any() else 0.0


def coarse_task(task: Task, resolution: float, noisy: bool = False) -> Task:
    """The task, for a search that is not to chase what the outputs cannot resolve."""
    return replace(task, tol=max(task.tol, FINER * resolution), noisy=noisy)


def floor_for(precision: str) -> float:
    """Rounded values turn flat and so end a trust region, which rough ones never do."""
    return SMALLEST_RADIUS if precision == Precision.ROUGH else RESOLUTION


def report_noise(task: Task, noise: float, score: float, spread: float) -> None:
    size = abs(score) if task.is_feasible(score) else 0
    if noise > max(task.tol, _FAINT * spread, _FINE * size):
        task.findings.noise = noise


def spread_of(log: LogView) -> float:
    """How much the cost typically differs between the best point and far ones."""
    valid = log.outcomes.has_value
    x, costs = log.x[valid], log.outcomes.cost[valid]
    if not len(costs):
        return 0.0
    far = np.abs(x - x[costs.argmin()]).max(axis=1) > _FAR
    return float(np.quantile(costs[far] - costs.min(), 0.9)) if far.any() else float(np.ptp(costs))


def _is_zero(space: Space, x: Array) -> NDArray[np.bool_]:
    return ~space.log & (np.abs(x + space.lower / (space.upper - space.lower)) < _ZERO)


def nudged(task: Task, x: Array, count: float) -> Array:
    """Each real variable moves inward by another amount, so that no symmetry hides the move.

    One that is all but 0 rests if others can move, since even a few digits would show its nudge.
    """
    space = task.space
    moves = space.levels == 0
    if (moves & ~(is_zero := _is_zero(space, x))).any():
        moves &= ~is_zero
    sizes = np.linspace(NUDGE, NUDGE / math.e, task.dim) * moves
    return (x + count * np.where(x < 0.5, sizes, -sizes))[None]
