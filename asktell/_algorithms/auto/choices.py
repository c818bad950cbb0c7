"""The options that have yet to have the other variables tuned for them.

They are kept as one list for each of the space's selectors. With conditions, a last list has the
axes that no search has had in use, since those may need options of several choices at once.
"""

from collections.abc import Iterator

import numpy as np

from ..._problem.discrete import in_use_at, options_at, snapped
from ..._problem.space import Array, Space
from ..._search import Task


def every_option(space: Space) -> list[list[int]]:
    """Those of each choice, unless there is no other variable to tune for them."""
    if space.is_selector.all():
        return []
    wanted = [list(range(count)) for count in space.levels[space.is_selector].tolist()]
    if space.conditions:
        wanted.append(np.flatnonzero(space.conditions.is_conditional[space.free]).tolist())
    return wanted


def with_options(space: Space, x: Array, wanted: list[list[int]], turn: int) -> Array:
    """The point with as many of the wanted options as go together. Others come first next turn."""
    allowed: dict[int, set[int]] = {}
    for needs in _needs(space, wanted, turn):
        narrowed = {i: options & allowed.get(i, options) for i, options in needs.items()}
        if all(narrowed.values()):
            allowed |= narrowed
    point = space.place(x[None])
    for i, options in allowed.items():
        point[0, i] = point[0, i] if point[0, i] in options else min(options)
    x = np.where(np.isin(space.free, list(allowed)), space.encode(point)[0], x)
    return snapped(space, x[None])[0] if space.conditions else x


def with_axis(space: Space, x: Array, axis: int) -> Array:
    """The point with options under which this axis is in use."""
    return with_options(space, x, [[]] * int(space.is_selector.sum()) + [[axis]], 0)


def with_known_values(task: Task, x: Array, before: Array) -> Array:
    """Each variable that has just come into use begins as in the best point that used it."""
    space, log = task.space, task.read_log()
    is_used = space.in_use(space.place(log.x))[:, space.free]
    scores = np.where(is_used, log.outcomes.score[:, None], np.inf)
    is_new = in_use_at(space, x) & ~in_use_at(space, before) & ~space.is_selector
    is_known = is_new & np.isfinite(scores).any(axis=0)
    return np.where(is_known, log.x[scores.argmin(axis=0), np.arange(space.dim)], x)


def without_options(space: Space, wanted: list[list[int]], x: Array) -> list[list[int]]:
    """What is still wanted after a search at this point."""
    done = [[option] for option in options_at(space, x)]
    done.append(np.flatnonzero(in_use_at(space, x)).tolist())
    return [[i for i in each if i not in had] for each, had in zip(wanted, done, strict=False)]


def _needs(space: Space, wanted: list[list[int]], turn: int) -> Iterator[dict[int, set[int]]]:
    """For each thing that is wanted, the options that it needs of some choices, by their place."""
    choices = space.free[space.is_selector].tolist()
    for k, each in enumerate(wanted):
        for item in np.roll(each, -turn).tolist():
            i = choices[k] if k < len(choices) else space.free[item]
            above = space.conditions.needs[i] if space.conditions else {}
            yield above | {i: {item}} if k < len(choices) else above
