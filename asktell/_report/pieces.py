"""The smooth pieces of a design's value and constraints, and the runs that show each.

A *piece* is one entry of one output in one check. The worst of several has a kink, and a run says
nothing about another case, so only pieces can be modelled.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .._problem.space import Array, Indices
from .._shell.operations import Result
from .margins import Checks, Goal, cases_in, column_of, entry_in, goals_of

COST = -1  # in place of a constraint's index
_MOST_PIECES, _MOST_CHECKS = 80, 10  # beyond each goal's worst. Every check takes a fit of its own
_FLANK = 0.01  # of a curve's span
_LATER = 0.01  # a value is often alike in all cases, and must not crowd out the limits that bind


class Patch(NamedTuple):
    """Some pieces of one check, in the runs of its case. All are to be low."""

    centre: Array
    x: Array
    values: Array  # (runs, pieces)
    goals: Indices  # for each piece, its constraint or COST

    @property
    def levels(self) -> Array:
        """At the centre; under noise, their means."""
        is_whole = np.isfinite(self.values).all(axis=1)
        own = self.values[is_whole & (self.x == self.centre).all(axis=1)]
        return own.mean(axis=0) if len(own) else np.full(len(self.goals), np.nan)


def patches(result: Result) -> tuple[list[Patch], bool]:
    """Those nearest to binding, and whether they are all. The first piece sets the cost."""
    assert result.x is not None
    roles, history, checks = result._roles, result.history, Checks(result)
    goals = list(enumerate(goals_of(result)))
    if roles.is_margin:
        goals = [(COST, goal) for _, goal in goals]
    elif not roles.residuals and roles.combine == "worst":
        goals.insert(0, (COST, Goal(None, roles.sign)))

    cases = cases_in(result, history)
    runs, queue = np.bincount(cases)[checks.cases], []  # of equals, the best known goes first
    for k, (index, goal) in enumerate(goals):
        levels = [goal.level(each) for each in checks.entries(goal.name)]
        for rank, (gap, check, entry) in enumerate(_ranked(levels, runs, goal.name is None)):
            queue.append((rank > 0, index != COST and not rank, gap, k, check, entry))

    chosen: dict[int, list[tuple[int, int]]] = defaultdict(list)
    count = 0
    for is_further, _, _, k, check, entry in sorted(queue):
        has_room = count < _MOST_PIECES and (check in chosen or len(chosen) < _MOST_CHECKS)
        if has_room or not is_further:
            chosen[check].append((k, entry))
            count += 1

    found = []
    if roles.residuals or roles.combine == "mean":
        designs = result._design_history
        found.append(
            Patch(result.x, designs.x, roles.sign * designs.fun[:, None], np.array([COST]))
        )
    for check, pieces in chosen.items():
        rows = np.flatnonzero(cases == checks.cases[check])
        columns = [
            goal.level(entry_in(column_of(result, goal.name)[rows], entry))
            for k, entry in pieces
            for goal in [goals[k][1]]
        ]
        indices = np.array([goals[k][0] for k, _ in pieces])
        found.append(Patch(checks.x[check], history.x[rows], np.transpose(columns), indices))
    return found, count == len(queue)


def _ranked(levels: list[Array], runs: Indices, is_value: bool) -> list[tuple[float, int, int]]:
    """The pieces of one goal, the worst first: how far each is from binding, its check and entry.

    Those beside a peak move with it, so they give way to other peaks that are nearly as high.
    """
    top, ranked = max(each.max() for each in levels), []
    for check, curve in enumerate(levels):
        around = np.pad(curve, 1, constant_values=-np.inf)
        is_flank = (around[:-2] > curve) | (around[2:] > curve)
        gaps = is_flank * _FLANK * np.ptp(curve) - curve
        if is_value:
            gaps = (gaps + top) / (abs(top) or 1) + _LATER
        ranked += [(gaps[i], -runs[check], check, i) for i in gaps.argsort()[: _MOST_PIECES + 1]]
    return [(gap, check, entry) for gap, _, check, entry in sorted(ranked)]
