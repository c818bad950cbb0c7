"""A search in the other variables, while the choices are held."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._problem.discrete import are_equal, options_at, place_of
from ..._problem.space import Array, Space
from ..._search import LogView, Offer, Search, Task
from ..._search.combinators import in_subspace
from ..._search.optima import End


def every_option(space: Space) -> list[list[int]]:
    """Those of each choice, unless there is no other variable to tune for them."""
    levels = [] if space.unordered.all() else space.levels[space.unordered].tolist()
    return [list(range(count)) for count in levels]


def with_options(space: Space, x: Array, wanted: list[list[int]], turn: int) -> Array:
    """The point with each choice set to one of the options that are wanted of it, if any are."""
    pairs = zip(wanted, options_at(space, x), strict=True)
    options = [each[turn % len(each)] if each else now for each, now in pairs]
    x = x.copy()
    x[space.unordered] = place_of(options, space.levels[space.unordered])
    return x


def without_options(wanted: list[list[int]], options: list[int]) -> list[list[int]]:
    return [[i for i in each if i != done] for each, done in zip(wanted, options, strict=False)]


def holding_choices(
    task: Task, x: Array, search: Callable[[Task, Array], Search[End]]
) -> Search[End]:
    """The search is given a task without the choices, whose log has only the options of x."""
    space, free = task.space, np.flatnonzero(~task.space.unordered).tolist()

    def is_held(points: Array) -> NDArray[np.bool_]:
        return np.asarray(are_equal(space, points, x)[:, space.unordered].all(axis=1))

    def read_log() -> LogView:
        log = task.read_log()
        log = log.only(is_held(log.x))
        return log._replace(x=log.x[:, free], pending=log.pending[is_held(log.pending)][:, free])

    held = replace(task, space=space.without_choices(), read_log=read_log, offer=Offer())
    end = yield from in_subspace(search(held, x[free]), x, free)
    whole = x.copy()
    whole[free] = end.x
    return end._replace(x=whole)
