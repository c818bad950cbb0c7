"""A proximal bundle method on finite differences, for outputs that have few digits.

A quadratic cannot follow the ridge where two smooth pieces meet, and its trust region has one
radius for all variables. Here each gradient gives a plane, the model is the highest of the planes,
and each variable has a probe of its own length. Kiwiel, "Proximity Control in Bundle Methods for
Convex Nondifferentiable Minimization", has the frame. Planes are lowered where the function is not
convex, as in Schramm and Zowe, "A Version of the Bundle Idea for Minimizing a Nonsmooth Function".
"""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._problem.discrete import reals_at, snapped
from ..._problem.nearest import least_distance
from ..._problem.space import Array
from ..._search import Outcomes, Point, Search, Step, Task, best_of, better
from ..._search.optima import EarlyStop, End, Status

# Lengths are shares of each range. The figures were tuned on maxima of planes and of quadratics.
_FIRST_PROBE, _SHORTEST_PROBE, _LONGEST_PROBE = 1e-3, 1e-9, 0.03
_CONSTRAINED_PROBE = 3e-4  # at least, since a steep cost says nothing of the constraints' digits
_VISIBLE = 6  # resolutions that a probe should move the cost; a longer one would cross ridges
_TRIES = 4  # of the first probes, to find the lengths at which they do
_ASIDE, _FARTHEST_ASIDE = 50, 0.015  # the first plane's distance from the start: in probes, at most
_TOUCHY = 5  # a variable whose probe is shorter than most by more takes shorter steps too
_STEP = 0.2  # the first, and the longest that is tried for want of a promise
_PLANES = 2  # per variable; a vertex of the ridges takes one more than there are variables
_LOCALITY = 0.07  # of the proximal term, by which a distant plane is lowered at least
# A step that gains more or less than these shares of its promise is doubled or halved.
_GOOD, _BAD, _CHANGES = 0.3, -3.5, 3
_GROWTH = 1.17  # of the unit, after a good step and with each doubling; a halving undoes it
_CORRECTIONS, _INSIDE = 2, 0.2  # of a step that breaks a constraint; they aim inside by this share


class _Trial(NamedTuple):
    x: Array
    outcome: Outcomes


class _Plane(NamedTuple):
    """Those of the cost and of each constraint, at one point."""

    x: Array
    outcome: Outcomes
    slopes: Array  # (d, 1 + k)


def bundle_search(
    task: Task,
    start: End,
    worth: Callable[[float], float],
    resolution: float,
    may_stop: EarlyStop,
    phase: str,
) -> Search[End]:
    """In the real variables, from a feasible point, until gains are no longer ``worth`` a step."""
    if not reals_at(task.space, start.x).any() or not task.is_feasible(start.value):
        return start
    bundle = _Bundle(task, start.point, resolution, phase)
    if not (yield from bundle.begin()):
        return start
    values = deque([start.value], maxlen=bundle.planes.maxlen)
    while True:
        least = worth(bundle.best.value)
        promise = yield from bundle.step(least)
        values.append(bundle.best.value)
        gain = values[0] - values[-1]
        if promise < least or (len(values) == values.maxlen and gain <= least):
            return End(*bundle.best, least, Status.CONVERGED)
        if may_stop(bundle.best, gain + promise):
            return End(*bundle.best, gain + promise, Status.CUT_SHORT)


class _Bundle:
    centre: _Trial

    def __init__(self, task: Task, start: Point, resolution: float, phase: str) -> None:
        self.task, self.best, self.resolution, self.phase = task, start, resolution, phase
        self.reals = np.flatnonzero(reals_at(task.space, start.x))
        self.probes = np.full(len(self.reals), _FIRST_PROBE)
        self.planes: deque[_Plane] = deque(maxlen=_PLANES * len(self.reals) + 3)
        self.stretch = np.ones(len(self.reals))  # each variable's factor on the unit
        self.unit = 1.0  # the length of a step whose proximal term is a half

    def begin(self) -> Search[bool]:
        """Whether there is a slope to follow."""
        x, outcomes = yield from self._evaluate(self.best.x[None])
        self.centre = _Trial(x[0], outcomes[0])
        if not (outcomes[0].has_value and outcomes[0].is_feasible):
            return False
        yield from self._add_plane(*self.centre, _TRIES)
        # The start probably lies on a ridge, where differences mix the slopes of its sides.
        aside, reach = x[0].copy(), np.minimum(_ASIDE * self.probes, _FARTHEST_ASIDE)
        aside[self.reals] += self.task.rng.uniform(-reach, reach)
        x, outcomes = yield from self._evaluate(np.clip(aside, 0, 1)[None])
        if outcomes[0].has_value:
            self.planes.clear()
            yield from self._add_plane(x[0], outcomes[0])
        self.stretch = np.minimum(_TOUCHY * self.probes / np.median(self.probes), 1)
        slope = float(np.linalg.norm(self.stretch * self.planes[0].slopes[:, 0]))
        self.unit = math.sqrt(_STEP / (slope or 1))
        return slope > 0

    def step(self, least: float) -> Search[float]:
        """Try the model's best move, and return the gain that it promised.

        The centre moves as far as the values fall. The new plane is taken beyond that, on the
        piece that is in the way: Mifflin, "An Algorithm for Constrained Optimization with
        Semismooth Functions".
        """
        centre = self.centre
        move, promise = self._move()
        for _ in range(20):  # a step that promises less is not worth its gradient
            if promise >= least or np.abs(move).max() > _STEP:
                break
            self.unit *= math.sqrt(2)
            move, promise = self._move()
        if promise < least:
            return promise
        near = far = yield from self._reached(move)
        share = (centre.outcome.cost - near.outcome.cost) / promise
        if share > _GOOD and near.outcome.is_feasible:
            self.unit *= _GROWTH
            for _ in range(_CHANGES):
                far = yield from self._reached(2 * (near.x - centre.x)[self.reals])
                if not far.outcome.score < near.outcome.score:
                    break
                near, self.unit = far, _GROWTH * self.unit
        for length in 0.5 ** np.arange(1, 1 + _CHANGES):
            if share > _BAD:
                break
            near, self.unit = (yield from self._reached(length * move)), self.unit / _GROWTH
            share = (centre.outcome.cost - near.outcome.cost) / promise / length
            far = near if share < _GOOD else far
        if (cut := far if far.outcome.has_value else near).outcome.has_value:
            yield from self._add_plane(*cut)
        if near.outcome.score < centre.outcome.score:
            self.centre = near
        return promise

    def _reached(self, move: Array) -> Search[_Trial]:
        """The end of a move, pulled back inside where a constraint has curved away."""
        x, sides = self.centre.x.copy(), np.eye(len(move))
        x[self.reals] += move
        for _ in range(1 + _CORRECTIONS):
            points, outcomes = yield from self._evaluate(np.clip(x, 0, 1)[None])
            x, outcome = points[0].copy(), outcomes[0]
            if outcome.is_feasible or not outcome.has_value:
                break
            normals, at = self.planes[-1].slopes[:, 1:].T, x[self.reals]
            room = -outcome.constraints - _INSIDE * outcome.constraints.max()
            has_slope = normals.any(axis=1)
            walls = np.vstack([normals[has_slope], sides, -sides])
            back = least_distance(walls, np.r_[room[has_slope], 1 - at, at])
            if back is None or not 0 < np.linalg.norm(back[0]) <= np.linalg.norm(move):
                break
            x[self.reals] += back[0]
        return _Trial(points[0], outcome)

    def _move(self) -> tuple[Array, float]:
        """To the least of the highest plane plus the proximal term, and the gain that it promises.

        The model's height is one more coordinate of a nearest-point problem. It is measured from
        far below, where its square is all but linear.
        """
        centre, unit, sides = self.centre, self.unit * self.stretch, np.eye(len(self.reals))
        planes = self.planes
        offsets = np.array([(centre.x - each.x)[self.reals] for each in planes])
        slopes = np.array([each.slopes for each in planes])
        heights = np.array([each.outcome.stacked for each in planes])
        here = centre.outcome.stacked
        errors = np.abs(here - heights - np.einsum("pd,pdm->pm", offsets, slopes))

        drops = np.maximum(errors[:, 0], _LOCALITY * np.square(offsets / unit).sum(axis=1))
        rises = unit * slopes[:, :, 0]
        depth = 10 * np.square(rises).sum(axis=1).max()
        normals = slopes[:, :, 1:].swapaxes(1, 2).reshape(-1, len(sides))
        room, has_slope = (errors - here)[:, 1:].ravel(), normals.any(axis=1)
        walls, at = unit * np.vstack([normals[has_slope], sides, -sides]), centre.x[self.reals]
        down = np.full((len(planes), 1), -math.sqrt(depth))
        system = np.block([[rises, down], [walls, 0 * walls[:, :1]]])
        found = depth and least_distance(system, np.r_[drops - depth, room[has_slope], 1 - at, at])
        if not found:
            return 0 * at, 0.0
        z = found[0][:-1]
        return unit * z, float((drops - rises @ z).min())

    def _add_plane(self, x: Array, outcome: Outcomes, tries: int = 1) -> Search[None]:
        """By forward differences. A probe that fails is tried the other way."""
        slopes = np.zeros((len(self.reals), len(outcome.stacked)))
        signs, left = np.where(x[self.reals] < 0.5, 1.0, -1.0), np.arange(len(self.reals))
        shortest = _CONSTRAINED_PROBE if len(outcome.constraints) else _SHORTEST_PROBE
        for turn in range(max(tries, 2)):
            moves, own = np.zeros((len(left), len(x))), (np.arange(len(left)), self.reals[left])
            moves[own] = (signs * self.probes)[left]
            points, outcomes = yield from self._evaluate(np.clip(x + moves, 0, 1))
            change, lengths = outcomes - outcome, (points - x)[own]
            works = outcomes.has_value & (lengths != 0)
            slopes[left[works]] = change.stacked[works] / lengths[works, None]
            signs[left[~works]] *= -1

            # Half way to the length that shows what it should, since the change may be curvature.
            shown = np.fmax(np.abs(change.cost) / self.resolution, 0.5)
            wanted = np.where(outcomes.has_value, _VISIBLE / shown, 1)
            factors = np.sqrt(wanted if tries > 1 else np.clip(wanted, 1 / 3, 2))
            before = self.probes[left]
            self.probes[left] = np.clip(before * factors, shortest, _LONGEST_PROBE)
            is_off = np.abs(np.log2(self.probes[left] / before)) > 1
            if not len(left := left[~works | (is_off & (turn + 1 < tries))]):
                break
        self.planes.append(_Plane(x, outcome, slopes))

    def _evaluate(self, points: Array) -> Search[tuple[Array, Outcomes]]:
        outcomes = yield Step(points := snapped(self.task.space, points), self.phase)
        self.best = better(self.best, best_of(points, outcomes.score))
        return points, outcomes
