"""The user's variables, and the map between them and the unit cube that searches work in."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .box import Axes, Box, warped
from .declaration import declared, entries_of
from .formats import Format
from .grid import Grid
from .linear import Rows, read_linear
from .linear_programs import PATIENCE
from .polytope import Polytope
from .variables import Array as Array
from .variables import Choice, Integer, Real, Variable, ends_of

Indices = NDArray[np.intp]

LISTABLE = 100_000  # points of a finite space
_LARGEST_EXPONENT = 700  # just short of an overflow
_PASSING = 1e-3  # of the box's width, by which four printed digits may pass its side


class Space:
    """Validated scalar variables. Those that are pinned, or derived from others by an equality,
    are part of every point but not of the unit cube.

    Attributes that describe the cube have one entry per free variable: ``levels`` counts its
    values (0 if it is real), ``unordered`` marks the choices, and ``lower`` and ``upper`` are
    the ends of its axis, in logarithms where ``log`` is set. The cube spans the ``box`` if there is
    one, and else the bounds. ``formats`` has those in which a program receives some variables.
    """

    def __init__(self, space: Any) -> None:
        self.named = isinstance(space, Mapping)
        self.variables, self.shapes = declared(space)
        self.grid = Grid(list(self.variables.values()))
        self._bounds = self.grid.within(
            np.array(list(map(ends_of, self.variables.values())), float).T
        )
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
            space = Space(state["variables"]).altered(named=state["named"])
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
        return self.altered(polytope=Polytope(linear, self._bounds, self.grid, seconds))

    def altered(self, **attributes: Any) -> "Space":
        if all(getattr(self, name) == value for name, value in attributes.items()):
            return self
        vars(other := object.__new__(Space)).update(vars(self) | attributes)
        other._lay_out()
        return other

    def around(self, x0: Array) -> "Space":
        """With a first box where bounds are open, unless it has one."""
        return self.altered(box=self.box or Box.around(self.axes, self._clipped(x0)))

    def nearest(self, x: Array) -> Array:
        """The allowed point that is nearest to one of the user's."""
        return self.admitted(self._clipped(x)[None])[0]

    def _lay_out(self) -> None:
        kinds, polytope = list(self.variables.values()), self.polytope
        bounds = polytope.bounds if polytope else self._bounds
        is_log = np.array([getattr(kind, "log", False) for kind in kinds], dtype=bool)
        self.axes = Axes(bounds, is_log, self.grid.steps)
        self._ends = self.grid.within(np.array(self.box.ends)) if self.box else bounds
        is_derived = polytope.is_derived if polytope else np.False_
        self.free = np.flatnonzero((bounds[0] < bounds[1]) & ~is_derived)
        self.dim = len(self.free)
        self.log, self.steps = is_log[self.free], self.grid.steps[self.free]
        self.unordered = np.array([isinstance(kinds[i], Choice) for i in self.free], dtype=bool)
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
        self.moves_points = bool(is_discrete.any() or polytope or self._formats)
        is_plain = self.dim == len(kinds) and not (self.moves_points or self.log.any() or self.box)
        self._line = _line(low, high) if is_plain else None
        self.size = math.inf if self.box else math.prod(self.levels.tolist()) or math.inf
        if polytope and self.size <= LISTABLE:
            self.size = len(self.every_point())

    @property
    def has_walls(self) -> bool:
        """Whether linear constraints cut off a part of the cube."""
        return self.polytope is not None and len(self.polytope.limits) > 0

    def states_bound(self, side: int, i: int) -> bool:
        """Whether a variable's range ends at its own bound, and not at a linear constraint."""
        return bool(self.axes.bounds[side, i] == self._bounds[side, i])

    def decode(self, unit: Array) -> Array:
        """The user's points for an (n, dim) array in the unit cube."""
        if self._line is not None:
            low, width, high = self._line
            return np.minimum(np.maximum(unit * width + low, low), high)
        return self.admitted(self.place(unit))

    def place(self, unit: Array) -> Array:
        """The same within the bounds, but before linear constraints and formats have moved them."""
        x = self.lower * (1 - unit) + self.upper * unit  # holds where the width would overflow
        x[:, self.log] = np.exp(np.minimum(x[:, self.log], _LARGEST_EXPONENT))
        low, high = self._ends[:, self.free]
        free = np.where(unit == 0, low, np.where(unit == 1, high, x))
        x = np.tile(self._ends[0], (len(unit), 1))
        x[:, self.free] = free
        x = self._clipped(self.grid.snapped(x))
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
        return np.clip(x, *self._bounds) + 0.0  # -0.0 is no new point

    def completed(self, x: Array) -> Array:
        """A user's point, with what the equalities fix to the same last digit as in a search's."""
        if not self.polytope:
            return x
        whole = self._ends[0].copy()
        whole[self.free] = x[self.free]
        return np.clip(self.polytope.completed(whole), *self._bounds) + 0.0

    def encode(self, x: Array) -> Array:
        """The place in the unit cube of an (n, d) array of the user's points."""
        half_offset = self._warp(x[:, self.free]) / 2 - self.lower / 2
        half_width = np.maximum(self.upper / 2 - self.lower / 2, math.ulp(0))
        return np.clip(half_offset / half_width, 0, 1)

    def rates(self, x: Array) -> Array:
        """At one of the user's points, how fast each free variable changes along its axis."""
        return np.asarray((self.upper - self.lower) * np.where(self.log, x[self.free], 1))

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
        x = np.tile(self._ends[0], (math.prod(self.levels.tolist()), 1))
        x[:, self.free] += np.indices(self.levels.tolist()).reshape(self.dim, len(x)).T * self.steps
        x = self.grid.snapped(x)
        return self.encode(x[self.polytope.is_inside(x, strictly=False)] if self.polytope else x)

    def without_choices(self) -> "Space":
        """Its cube is this one's, less the axes of the choices."""
        kept = [not isinstance(kind, Choice) for kind in self.variables.values()]
        space = Space(
            {name: kind for name, kind in self.variables.items() if not isinstance(kind, Choice)}
        )
        if self.polytope:
            space = space.under(
                self.polytope.rows._replace(matrix=self.polytope.rows.matrix[:, kept]),
                is_known_to_hold=True,
            )
        box = self.box and Box(*(np.array(part)[:, kept].tolist() for part in self.box[:2]))
        return space.altered(box=box, formats=self.formats)

    def _clipped(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.axes.bounds[0]), self.axes.bounds[1])

    def _warp(self, free: Array) -> Array:
        return warped(free, self.log)

    def scalars(self, x: Array) -> dict[str, Any]:
        """One point by name, with real ints and the choices' own objects."""
        pairs = zip(self.variables.items(), x.tolist(), strict=True)
        return {name: _from_coordinate(kind, value) for (name, kind), value in pairs}

    def params(self, x: Array) -> dict[str, Any]:
        """The same, with each array in one piece."""
        return self.gathered(self.scalars(x)) if self.shapes else self.scalars(x)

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
        variables = [
            {"name": name, "type": type(kind).__name__.lower()}
            | {key: _finite(item) for key, item in vars(kind).items() if item is not None}
            for name, kind in self.variables.items()
        ]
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
        kinds: dict[str, Any] = {"real": Real, "integer": Integer, "choice": Choice}
        variables = {}
        for entry in map(dict, data["variables"]):
            name, kind = entry.pop("name"), entry.pop("type")
            variables[name] = kinds[kind](**entry)
        space = cls(variables).altered(named=data["named"])
        if "linear" in data:
            matrix, lower, upper = (np.array(part, dtype=float) for part in data["linear"])
            rows = Rows(matrix, np.fmax(lower, -np.inf), np.fmin(upper, np.inf))
            space = space.under(rows, is_known_to_hold=True)
        shapes = {name: tuple(shape) for name, shape in data.get("shapes", {}).items()}
        return space.altered(
            shapes=shapes, box=Box.from_data(data.get("box")), formats=data.get("formats")
        )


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
        return kind.options[int(value)]
    return int(value) if isinstance(kind, Integer) else value
