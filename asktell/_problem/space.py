"""The user's variables, and the map between them and the unit cube that searches work in."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .box import Axes, Box, warped
from .catalogue import Catalogue, numbers_at, printed
from .conditions import Conditions
from .declaration import declared, entries_of
from .formats import Format
from .grid import Grid
from .linear import Rows, read_linear
from .linear_programs import PATIENCE
from .polytope import Polytope
from .tolerances import Tolerances
from .variables import Among, Choice, Integer, Real, Variable, ends_of, is_unordered, numbers_of
from .variables import Array as Array

Indices = NDArray[np.intp]

LISTABLE = 100_000  # points of a finite space
_LARGEST_EXPONENT = 700  # just short of an overflow
_PASSING = 1e-3  # of the box's width, by which four printed digits may pass its side


class Space:
    """Validated scalar variables. Those that are pinned, or derived from others by an equality,
    are part of every point but not of the unit cube.

    Attributes that describe the cube have one entry per free variable: ``levels`` counts its
    values (0 if it is real), ``unordered`` marks the choices without an order, and ``lower``
    and ``upper`` are the ends of its axis, in logarithms where ``log`` is set. The cube spans the
    ``box`` if there is one, and else the bounds. ``formats`` has those in which a program receives
    some variables.

    ``catalogues`` has the choices that are ordered by value, by their place in x. Their axes are in
    the options' units, while x, ``steps`` and ``axes`` count indices. A variable that its
    ``conditions`` leave out of use has its value in ``rests``.

    ``is_switch`` marks the axes that decide which variables are in use, and ``is_selector`` all
    whose options may each be another problem: those, the unordered ones, and lists of codes.
    """

    def __init__(self, space: Any) -> None:
        self.named = isinstance(space, Mapping)
        self.variables, self.shapes = declared(space)
        self.grid = Grid(kinds := list(self.variables.values()))
        self.stated_bounds = self.grid.within(np.array(list(map(ends_of, kinds)), float).T)
        self.catalogues = {
            i: Catalogue(numbers)
            for i, kind in enumerate(kinds)
            if isinstance(kind, Choice) and (numbers := numbers_of(kind)) is not None
        }
        self.conditions = Conditions(self.variables) if any(each.when for each in kinds) else None
        self.tolerances: Tolerances | None = None
        if any(each.tolerance for each in kinds):
            self.tolerances = Tolerances(kinds, self.catalogues, self.conditions)
        self.polytope: Polytope | None = None
        self.box: Box | None = None
        self.formats: dict[str, str] | None = None
        self._lay_out()

    def __getstate__(self) -> dict[str, Any]:
        return {"data": self.to_data()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Hosts' checkpoints of format 1 hold the attributes that a space had then."""
        if "data" in state:
            space = Space.from_data(state["data"])
        else:
            variables = {
                name: replace(kind, ordered=False) if isinstance(kind, Choice) else kind
                for name, kind in state["variables"].items()
            }
            space = Space(variables).altered(named=state["named"])
        vars(self).update(vars(space))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Space":
        return self  # it never changes

    def under(self, linear: Any, is_known_to_hold: bool = False) -> "Space":
        """The search for a first point has a time limit, unless one was found before."""
        if not isinstance(linear, Rows):
            linear = read_linear(linear, self.variables, self.shapes)
        if not len(linear.matrix):
            return self
        seconds = math.inf if is_known_to_hold else PATIENCE
        return self.altered(polytope=Polytope(linear, self.stated_bounds, self.grid, seconds))

    def altered(self, **attributes: Any) -> "Space":
        if all(getattr(self, name) == value for name, value in attributes.items()):
            return self
        vars(other := object.__new__(Space)).update(vars(self) | attributes)
        other._lay_out()
        return other

    def around(self, x0: Array) -> "Space":
        """With a first box where bounds are open, unless it has one.

        Tolerances and conditions take even huge bounds at their word.
        """
        if self.box or self.tolerances:
            return self
        is_kept = self.conditions.is_conditional if self.conditions else np.False_
        return self.altered(box=Box.around(self.axes, self._clipped(x0), is_kept=is_kept))

    def nearest(self, x: Array) -> Array:
        """The allowed point that is nearest to one of the user's."""
        return self.admitted(self._clipped(x)[None])[0]

    def _lay_out(self) -> None:
        kinds, polytope = list(self.variables.values()), self.polytope
        bounds = polytope.bounds if polytope else self.stated_bounds
        is_log = np.array([getattr(kind, "log", False) for kind in kinds], dtype=bool)
        self.axes = Axes(bounds, is_log, self.grid.steps)
        self._ends = self.grid.within(np.array(self.box.ends)) if self.box else bounds
        is_derived = polytope.is_derived if polytope else np.False_
        self.free = np.flatnonzero((bounds[0] < bounds[1]) & ~is_derived)
        self.dim = len(self.free)
        self.log, self.steps = is_log[self.free], self.grid.steps[self.free]
        self.unordered = np.array([is_unordered(kinds[i]) for i in self.free], dtype=bool)
        self.is_open = (self._ends != bounds)[:, self.free]  # for each side, whether x may pass it

        (low, high), is_discrete = self._ends[:, self.free], self.steps > 0
        self.levels = np.zeros(self.dim, dtype=np.int64)
        counts = (high[is_discrete] - low[is_discrete]) / self.steps[is_discrete]
        self.levels[is_discrete] = np.rint(np.minimum(counts, 2.0**62)) + 1
        self.is_linear = ~is_discrete & ~self.log
        # Both ends get a whole step.
        self.lower = self._warp(
            low - np.where(self.log, np.minimum(self.steps, low), self.steps) / 2
        )
        self.upper = self._warp(high + self.steps / 2)
        self.is_catalogue = np.isin(self.free, list(self.catalogues))
        for axis in np.flatnonzero(self.is_catalogue):
            each = self.catalogues[self.free[axis]]
            self.log[axis], self.lower[axis], self.upper[axis] = each.log, each.lower, each.upper
        are_codes = np.isin(self.free, [i for i, each in self.catalogues.items() if each.are_codes])
        is_switch = self.conditions.is_switch if self.conditions else np.zeros(len(kinds), bool)
        self.is_switch = is_switch[self.free]
        self.is_selector = self.unordered | self.is_switch | are_codes
        self._subspaces: dict[bytes, Space] = {}

        places = {name: i for i, name in enumerate(self.variables)}
        self._arrays = {
            name: [places[part] for part in entries_of(name, shape)]
            for name, shape in self.shapes.items()
        }
        is_involved = polytope.is_involved if polytope else np.zeros(len(kinds), dtype=bool)
        formats = {places[name]: each for name, each in (self.formats or {}).items()}
        self._formats = {
            i: Format(spec, *bounds[:, i]) for i, spec in formats.items() if not is_involved[i]
        }
        self.moves_points = bool(is_discrete.any() or polytope or self._formats or self.conditions)
        is_plain = self.dim == len(kinds) and not (self.moves_points or self.log.any() or self.box)
        self._line = _line(low, high) if is_plain else None
        self.size = math.inf if self.box else math.prod(self.levels.tolist()) or math.inf
        if self.conditions:
            with np.errstate(invalid="ignore"):  # an open variable has no middle, and never rests
                middle = self.place(np.full((1, self.dim), 0.5))[0]
            short = self._clipped(np.array(list(map(printed, middle.tolist()))))
            self.rests = np.where(self.grid.is_discrete, middle, short)
            self.size = self.conditions.count(self._counts) if self.size < math.inf else math.inf
        if polytope and self.size <= LISTABLE:
            self.size = len(self.every_point())

    @property
    def has_walls(self) -> bool:
        """Whether linear constraints cut off a part of the cube."""
        return self.polytope is not None and len(self.polytope.limits) > 0

    def states_bound(self, side: int, i: int) -> bool:
        """Whether a variable's range ends at its own bound, and not at a linear constraint."""
        return bool(self.axes.bounds[side, i] == self.stated_bounds[side, i])

    def decode(self, unit: Array) -> Array:
        """The user's points for an (n, dim) array in the unit cube."""
        if self._line is not None:
            low, width, high = self._line
            return np.minimum(np.maximum(unit * width + low, low), high)
        return self.admitted(self.place(unit))

    def place(self, unit: Array) -> Array:
        """The same within the bounds, but before constraints, formats or conditions move them."""
        x = self.lower * (1 - unit) + self.upper * unit  # holds where the width would overflow
        x[:, self.log] = np.exp(np.minimum(x[:, self.log], _LARGEST_EXPONENT))
        low, high = self._ends[:, self.free]
        free = np.where(unit == 0, low, np.where(unit == 1, high, x))
        x = np.tile(self._ends[0], (len(unit), 1))
        x[:, self.free] = free
        x = self._clipped(self.grid.snapped(x))
        for axis in np.flatnonzero(self.is_catalogue) if self.catalogues else ():
            x[:, self.free[axis]] = self.catalogues[self.free[axis]].nearest(unit[:, axis])
        return self.polytope.completed(x) if self.polytope else x

    def admitted(self, x: Array) -> Array:
        """The nearest points that meet the linear constraints, as the program receives them."""
        if self.polytope:
            held = np.vstack([self._ends, x]) if self.box else self._ends
            x = self.polytope.nearest(x, np.array([held.min(axis=0), held.max(axis=0)]))
        if self._formats:
            x = x.copy()
            for i, form in self._formats.items():
                x[:, i] = form.nearest(x[:, i])
        if self.conditions:
            x = np.where(self.conditions.in_use(x), x, self.rests)
        return np.clip(x, *self.stated_bounds) + 0.0  # -0.0 is no new point

    def in_use(self, x: Array) -> NDArray[np.bool_]:
        """For an (n, d) array of the user's points, whether each variable's ``when`` holds."""
        return self.conditions.in_use(x) if self.conditions else np.ones(x.shape, dtype=bool)

    def numbers(self, x: Array) -> Array:
        """The values as built: x, with the options' values where it has a catalogue's indices."""
        return numbers_at(self.catalogues, x)

    def completed(self, x: Array) -> Array:
        """A user's point, with what the equalities fix to the same last digit as in a search's."""
        if not self.polytope:
            return x
        whole = self._ends[0].copy()
        whole[self.free] = x[self.free]
        return np.clip(self.polytope.completed(whole), *self.stated_bounds) + 0.0

    def encode(self, x: Array, clip: bool = True) -> Array:
        """The place in the unit cube of an (n, d) array of the user's points, as built."""
        half_offset = self._warp(self.numbers(x)[:, self.free]) / 2 - self.lower / 2
        half_width = np.maximum(self.upper / 2 - self.lower / 2, math.ulp(0))
        return np.clip(half_offset / half_width, 0, 1) if clip else half_offset / half_width

    def rates(self, x: Array) -> Array:
        """At one of the user's points, how fast each free variable changes along its axis."""
        sizes = np.where(self.log, self.numbers(x)[self.free], 1)
        return np.asarray((self.upper - self.lower) * sizes)

    def spans(self, x: Array) -> NDArray[np.bool_]:
        """For each point, whether the cube has a place for it. Rounding may pass an open side."""
        low, high = self._ends[:, self.free]
        slack = _PASSING * (high / 2 - low / 2)
        return np.asarray(
            ((low - slack <= x[:, self.free]) & (x[:, self.free] <= high + slack)).all(axis=1)
        )

    @property
    def middle(self) -> Array:
        """The place in the cube at which a search without a start begins."""
        centre = np.full((1, self.dim), 0.5)
        if self.polytope and not self.polytope.is_inside(self.place(centre))[0]:
            is_involved = self.polytope.is_involved[self.free]
            centre = np.where(
                is_involved, self.encode(self._clipped(self.polytope.middle[None])), centre
            )
        return centre[0]

    def every_point(self) -> Array:
        """Of a finite space, in the unit cube."""
        if self.conditions:
            x = self.conditions.every_point(self._ends[0], self._counts, self.grid.steps)
            x = np.where(self.in_use(x), x, self.rests)
        else:
            x = np.tile(self._ends[0], (math.prod(levels := self.levels.tolist()), 1))
            x[:, self.free] += np.indices(levels).reshape(self.dim, len(x)).T * self.steps
        x = self.grid.snapped(x)
        return self.encode(x[self.polytope.is_inside(x, strictly=False)] if self.polytope else x)

    def without(self, axes: NDArray[np.bool_]) -> "Space":
        """Its cube is this one's, less the marked axes, and all its variables are in use.

        No linear constraint may hold those axes.
        """
        if (key := axes.tobytes()) not in self._subspaces:
            self._subspaces[key] = self._without(axes)
        return self._subspaces[key]

    def _without(self, axes: NDArray[np.bool_]) -> "Space":
        kept = ~np.isin(np.arange(len(self.variables)), self.free[axes])
        pairs = compress(self.variables.items(), kept)
        space = Space({name: replace(kind, when=None) for name, kind in pairs})
        if self.polytope:
            space = space.under(
                self.polytope.rows._replace(matrix=self.polytope.rows.matrix[:, kept]),
                is_known_to_hold=True,
            )
        box = self.box and Box(*(np.array(part)[:, kept].tolist() for part in self.box[:2]))
        formats = {k: each for k, each in (self.formats or {}).items() if k in space.variables}
        return space.altered(box=box, formats=formats or None)

    @property
    def _counts(self) -> list[int]:
        """How many values each variable of a finite space has."""
        counts = np.ones(len(self.variables), dtype=np.int64)
        counts[self.free] = self.levels
        return list(counts.tolist())

    def _clipped(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.axes.bounds[0]), self.axes.bounds[1])

    def _warp(self, free: Array) -> Array:
        return warped(free, self.log)

    def scalars(self, x: Array) -> dict[str, Any]:
        """One point as built, by name, with real ints and the choices' own objects."""
        pairs = zip(self.variables.items(), x.tolist(), strict=True)
        return {name: _from_coordinate(kind, value) for (name, kind), value in pairs}

    def params(self, x: Array) -> dict[str, Any]:
        """The same, with each array in one piece."""
        return self.gathered(self.scalars(x)) if self.shapes else self.scalars(x)

    def columns(self, x: Array) -> dict[str, Any]:
        """The same for an (n, d) array, with the points along the first axis of each."""
        pairs = zip(self.variables.items(), x.T, strict=True)
        return self.gathered({name: _column(kind, column) for (name, kind), column in pairs})

    def gathered(self, scalars: dict[str, Any]) -> dict[str, Any]:
        """Entries may be columns, whose axis then comes first."""
        owners = {i: name for name, places in self._arrays.items() for i in places}
        values, params = list(scalars.values()), {}
        for i, name in enumerate(scalars):
            if (owner := owners.get(i)) is None:
                params[name] = values[i]
            elif owner not in params:
                array = np.array([values[j] for j in self._arrays[owner]]).T
                params[owner] = array.reshape(array.shape[:-1] + self.shapes[owner])
        return params

    def to_data(self) -> dict[str, Any]:
        """Fit for JSON, apart from a choice's options. What is not used is left out."""
        variables = [{"name": name} | _to_data(kind) for name, kind in self.variables.items()]
        rows = self.polytope.rows if self.polytope else None
        linear = rows and [
            rows.matrix.tolist(),
            *(list(map(_finite, end.tolist())) for end in rows[1:]),
        ]
        more = {
            "shapes": self.shapes,
            "linear": linear,
            "box": self.box and list(self.box),
            "formats": self.formats,
        }
        return {"named": self.named, "variables": variables} | {k: v for k, v in more.items() if v}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Space":
        variables = {entry["name"]: _from_data(entry) for entry in data["variables"]}
        space = cls(variables).altered(named=data["named"])
        if "linear" in data:
            matrix, lower, upper = (np.array(part, dtype=float) for part in data["linear"])
            rows = Rows(matrix, np.fmax(lower, -np.inf), np.fmin(upper, np.inf))
            space = space.under(rows, is_known_to_hold=True)
        shapes = {name: tuple(shape) for name, shape in data.get("shapes", {}).items()}
        return space.altered(
            shapes=shapes, box=Box.from_data(data.get("box")), formats=data.get("formats")
        )


def _to_data(kind: Variable) -> dict[str, Any]:
    """A choice is stored as ordered or else is not, since releases before format 3 had no order."""
    fields = vars(kind) | {"when": kind.when and {k: list(v) for k, v in kind.when.items()}}
    if isinstance(kind, Choice):
        fields["ordered"] = None if is_unordered(kind) else True
    given = {key: _finite(item) for key, item in fields.items() if item is not None}
    return {"type": type(kind).__name__.lower()} | given


def _from_data(data: Mapping[str, Any]) -> Variable:
    fields = {key: item for key, item in data.items() if key not in ("name", "type")}
    if "when" in fields:
        fields["when"] = {name: Among(indices) for name, indices in fields["when"].items()}
    if data["type"] == "choice":
        fields.setdefault("ordered", False)
    kinds: dict[str, type[Variable]] = {"real": Real, "integer": Integer, "choice": Choice}
    return kinds[data["type"]](**fields)


def _finite(item: Any) -> Any:
    return None if isinstance(item, float) and math.isinf(item) else item


def _line(low: Array, high: Array) -> tuple[Array, Array, Array] | None:
    """The quick map for plain reals, as rows: low, a width that reaches high, and high."""
    with np.errstate(all="ignore"):
        width = high - low
        width = np.where(low + width < high, np.nextafter(width, np.inf), width)
        if not np.isfinite(2 * width).all():
            return None
    return low[None] + 0.0, width[None], high[None] + 0.0


def _from_coordinate(kind: Variable, value: float) -> Any:
    if isinstance(kind, Choice):
        option, deviation = kind.options[index := round(value)], value - index
        return printed(float(option) * (1 + deviation)) if deviation else option
    return int(value) if isinstance(kind, Integer) and value.is_integer() else value


def _column(kind: Variable, coordinates: Array) -> NDArray[Any]:
    is_whole = coordinates == np.rint(coordinates)
    if isinstance(kind, Choice):
        column = np.fromiter(kind.options, dtype=object)[np.rint(coordinates).astype(int)]
        for i in np.flatnonzero(~is_whole):
            column[i] = _from_coordinate(kind, float(coordinates[i]))
        return column
    is_integer = isinstance(kind, Integer) and is_whole.all()
    return coordinates.astype(np.int64) if is_integer else coordinates
