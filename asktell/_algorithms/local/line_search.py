"""A line search by parabolas.

A gradient costs d evaluations, so it pays to spend a few more on finding the minimum along the
line than a method with free gradients would.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._problem.space import Array
from ..._search import Search

_CLOSE = 0.1  # the relative error in the step that is good enough
_BET = 2.0  # the same, as a factor, for a step whose gradient has been paid for
_ROUNDS = 10
_GOOD_ENOUGH = 5  # rounds, after which a step that gains is taken


def line_search(
    along: Callable[[Array], Search[Array]], value: float, slope: float, limit: float
) -> Search[float]:
    """The best step up to ``limit`` from a point with this value and slope; 0 if none is lower.

    ``along`` evaluates an array of steps.
    """
    seen, guess = {0.0: value}, min(1.0, limit)
    for count in range(1, _ROUNDS + 1):
        seen[guess] = float((yield from along(np.array([guess])))[0])
        best = min(seen, key=seen.__getitem__)
        guess = min(_next_guess(seen, best, slope), limit)
        if best and abs(guess - best) <= _CLOSE * best:
            break
        if best and count >= _GOOD_ENOUGH and best < max(seen):
            break
    return best


def parallel_line_search(
    along: Callable[[Array, float | None], Search[Array]],
    value: float,
    slope: float,
    limit: float,
    company: Callable[[bool], int],
    hopeful: bool,
) -> Search[float]:
    """The same for several workers, in few rounds. Each guess is tried in a company of steps.

    A guess that is likely to stand is named to ``along`` as a bet, so that its gradient can be
    taken in the same round: Byrd, Schnabel and Shultz, "Parallel Quasi-Newton Methods for
    Unconstrained Optimization". ``company`` gives the number of steps, with a bet or without.
    """
    seen, guess, width = {0.0: value}, min(1.0, limit), 2.0
    for count in range(1, _ROUNDS + 1):
        size, bet = company(hopeful), guess if hopeful else None
        offsets = (np.arange(size) - size // 2) * min(1, 8 / size)
        steps = np.unique(np.minimum(guess * width ** (offsets * (1 + abs(offsets) / 4)), limit))
        seen.update(zip(steps.tolist(), (yield from along(steps, bet)).tolist(), strict=True))
        best = min(seen, key=seen.__getitem__)
        guess = min(_next_guess(seen, best, slope), limit)
        if bet and seen[bet] < value and bet / _BET < guess < bet * _BET:
            return bet
        hopeful = 0 < best < max(seen) or best == limit
        if best and count >= _GOOD_ENOUGH:
            break
        width = 1.3 if hopeful else 2.0
    return best


def _next_guess(seen: dict[float, float], best: float, slope: float) -> float:
    steps = sorted(seen)
    i = steps.index(best)
    if i == 0 or len(steps) == 2:
        t = steps[1]
        bend = ((seen[t] - seen[0]) / t - slope) / t
        guess = -slope / (2 * bend) if bend > 0 else math.inf
        if i == 0:
            return min(max(guess, t / 100), t / 2) if math.isfinite(seen[t]) else t / 4
        return min(guess, t * (100 if abs(bend * t) < 1e-3 * -slope else 10))
    a, b, c = steps[i - 1 : i + 2] if best < steps[-1] else steps[-3:]
    if math.isinf(seen[c]):
        return (b + c) / 2
    guess = vertex(a, b, c, seen[a], seen[b], seen[c])
    if best == c:
        return min(guess, 10 * c) if guess > b else c
    return guess if c - b < 4 * (b - a) or guess > b else b + (b - a)


def vertex(a: float, b: float, c: float, fa: float, fb: float, fc: float) -> float:
    """Where the parabola through three ascending points is lowest; inf if it is not convex."""
    left, right = (fb - fa) / (b - a), (fc - fb) / (c - b)
    if not left < right or math.isinf(right - left):
        return math.inf
    return (a + b) / 2 - left / (right - left) * (c - a) / 2
