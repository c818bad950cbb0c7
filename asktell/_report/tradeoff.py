"""A front as a person reads it: its scales, its gaps, a few designs along it, and its growth."""

from functools import cached_property
from string import ascii_uppercase
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .._problem.space import Array, Indices
from .._search.pareto import balanced, shares
from .source import Subject, units_of

Mask: TypeAlias = NDArray[np.bool_]

FAR = 0.25  # of an objective's range: what lies between two such neighbours is anyone's guess
_JUMP, _AROUND = 3, 3  # a gap is so many times the median of as many steps on each side
_NO_GAP = 0.04  # of an objective's range: a step that the eye bridges anyway
_LOG_RATIO = 10  # of the greatest value to the least, below which a log scale shows nothing new
_CLEARER = 0.7  # of a linear scale's unevenness; a log scale is harder to read, and must earn it
_LETTERED = 7  # designs, whose table fits a page
_APART = 0.03  # of the front's size; nearer designs would share one dot
_REFERENCE = 1.1  # on the scale of the front, so that its ends count too
_RAYS, _BLOCK = 2048, 128  # enough for the ratio of two volumes to half a percent


class Tried(NamedTuple):
    """Each design that has values. Under noise they are means, and otherwise its first ones."""

    x: Array
    fun: Array
    constraints: Array
    run: Indices  # the number of its first evaluation
    repeats: Indices  # the evaluations in its means
    scatter: Array | None  # each objective's standard deviation among repeats, if there are any


class Tradeoff:
    """Of a run with several objectives. The front's designs are in rising order of the first."""

    def __init__(self, subject: Subject) -> None:
        self.subject, self.result = subject, (result := subject.result)
        if (front := result.front) is None:
            raise ValueError("This run has one objective, and a front needs two or more.")
        self._order = order = slice(None, None, int(subject.sign))
        self.x, self.fun, self.ids = front.x[order], front.fun[order], front._ids[order]
        self.outputs = {name: column[order] for name, column in front.outputs.items()}
        self.signs = np.array(result._roles.signs)
        self.costs = self.fun * self.signs
        self.names = [goal.name or "" for goal in result._roles.goals]
        self.units = units_of(result)
        self.labels = [each.value_label for each in subject.by_objective]

    def __len__(self) -> int:
        return len(self.fun)

    @cached_property
    def tried(self) -> Tried:
        subject, result, designs = self.subject, self.result, self.subject.designs
        rows = np.flatnonzero(subject.valid)
        x, fun, limited = designs.x[rows], designs.fun[rows], designs.constraints[rows]
        _, first, owner, count = np.unique(
            x, return_index=True, return_inverse=True, return_counts=True, axis=0
        )
        owner, scatter = owner.ravel(), None
        if result._noisy:
            means, limited = (_means(each, owner, count) for each in (fun, limited))
            if spare := len(x) - len(first):
                scatter = np.hypot.reduce(fun - means[owner]) / np.sqrt(spare)
        else:
            means, limited, count = fun[first], limited[first], np.ones_like(count)
        constraints = result._roles.limits.constraints(limited)
        return Tried(x[first], means, constraints, subject.runs[rows][first], count, scatter)

    @cached_property
    def rows(self) -> Indices:
        """Those of the front among the designs that were tried."""
        places = {tuple(x): i for i, x in enumerate(self.tried.x.tolist())}
        return np.array([places[tuple(x)] for x in self.x.tolist()], dtype=np.intp)

    @cached_property
    def is_feasible(self) -> Mask:
        """For each design that was tried. A mean on its limit may round either way."""
        is_on_front = np.isin(np.arange(len(self.tried.x)), self.rows)
        return np.asarray((self.tried.constraints <= 0).all(axis=1) | is_on_front)

    @cached_property
    def numbers(self) -> Array:
        """The variables as built, with NaN where one is not in use."""
        space = self.result._space
        return np.where(space.in_use(self.x), space.numbers(self.x), np.nan)

    @cached_property
    def balanced(self) -> int:
        return int(np.arange(len(self))[self._order][balanced(self.costs[self._order])])

    @cached_property
    def is_log(self) -> list[bool]:
        """For each objective. A front too small to tell goes by all that was tried."""
        return list(map(_suits_logs, (self.fun if len(self) > 1 else self.tried.fun).T))

    def warped(self, fun: Array) -> Array:
        """As the plots draw them. NaN for what a log scale has no place for."""
        return np.where(self.is_log, np.log(np.where(fun > 0, fun, np.nan)), fun)

    @cached_property
    def places(self) -> Array:
        """In the plots, from 0 at the front's best value to 1 at its worst."""
        costs = self.warped(self.fun) * self.signs
        return shares(costs, costs)

    @cached_property
    def pieces(self) -> Indices:
        """Of two objectives, the number of each design's piece. A new one begins after a step
        that is long among those around it, or with another option of a choice.
        """
        steps, space = np.abs(np.diff(self.places, axis=0)), self.result._space
        if not len(steps):
            return np.arange(len(self))
        around = np.pad(steps, ((_AROUND, _AROUND), (0, 0)), constant_values=np.nan)
        usual = np.nanmedian(sliding_window_view(around, 2 * _AROUND + 1, axis=0), axis=2)
        is_long = steps > np.clip(_JUMP * usual, _NO_GAP, FAR)
        switches = np.diff(self.x[:, space.free[space.unordered]], axis=0) != 0
        return np.cumsum([False, *(is_long.any(axis=1) | switches.any(axis=1))])

    @cached_property
    def letters(self) -> dict[int, str]:
        """For each objective's best, the best-balanced, and then those farthest from all before."""
        chosen = {self.balanced, *self.costs.argmin(axis=0).tolist()}
        while len(chosen) < min(_LETTERED, len(self)):
            offsets = self.places[:, None] - self.places[sorted(chosen)]
            distances = np.linalg.norm(offsets, axis=2).min(axis=1)
            if distances.max() < _APART:
                break
            chosen.add(int(distances.argmax()))
        return dict(zip(sorted(chosen), ascii_uppercase, strict=False))

    @cached_property
    def growth(self) -> tuple[Indices, Array]:
        """The evaluations that gave a feasible design, and the share of the last hypervolume that
        the front had after each.

        The region that a front beats is a star around the reference point, so its volume is the
        mean of its reach along rays, to the power m. That costs little for any m, and any front.
        """
        tried, m = self.tried, len(self.names)
        rows = np.flatnonzero(self.is_feasible)
        rows = rows[tried.run[rows].argsort()]
        room = np.maximum(_REFERENCE - shares(tried.fun[rows] * self.signs, self.costs), 0)
        even = np.arange(1, _RAYS + 1)[:, None] * np.sqrt([2, 3, 5, 7][:m]) % 1
        volumes = np.zeros(len(rows))
        for rays in np.split(even / even.max(axis=1, keepdims=True), _RAYS // _BLOCK):
            reach = np.minimum.reduce([room[:, [j]] / rays[:, j] for j in range(m)])
            volumes += (np.maximum.accumulate(reach) ** m).sum(axis=1)
        return tried.run[rows], volumes / volumes[-1]


def _means(values: Array, owner: Indices, count: Indices) -> Array:
    means = np.zeros((len(count), values.shape[1]))
    np.add.at(means, owner, values / count[owner, None])
    return means


def _suits_logs(values: Array) -> bool:
    """Whether they span a decade, and lie much more evenly on a log scale."""
    if not len(values) or not 0 < values.min() <= values.max() / _LOG_RATIO:
        return False
    both = np.column_stack([np.sort(values), np.log(np.sort(values))])
    linear, log = np.abs(shares(both, both).T - np.linspace(0, 1, len(values))).mean(axis=1)
    return bool(log < _CLEARER * linear)
