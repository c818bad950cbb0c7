"""asktell's methods as gest-api generators, for libEnsemble and Xopt."""

# ruff: noqa: E402 (the host is imported after the check that names its package)

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

import asktell
from asktell._checks import as_float, whole
from asktell._extras import require
from asktell._problem.space import Array, Space
from asktell._problem.variables import Variable
from asktell._shell.operations import restated

from ._linear import in_coordinates, line_of
from ._session import Session
from ._settings import check, directed

require("gest_api", "gest")

from gest_api import Generator
from gest_api import vocs as fields

__all__ = ["AskTellGenerator"]

_AS_AN_OUTPUT = "Compute it as an output, and list that among the constraints of the VOCS."


class AskTellGenerator(Generator):
    """An asktell method as a generator, with ``done`` and ``result`` as asktell's own have.

    The standard has no way to end a run, so a client that asks on is served by a new search.

    Args:
        vocs: Continuous or discrete variables, up to four objectives, constraints and constants.
        method: One of `asktell.methods`.
        **settings: Those of the method. ``workers`` defaults to the size of the first request.
    """

    returns_id = True

    def __init__(self, vocs: fields.VOCS, method: str = "auto", **settings: Any) -> None:
        check(
            method,
            settings,
            maximize="give the objective's direction in the VOCS",
            n_constraints="list the constraints in the VOCS",
        )
        super().__init__(vocs)
        self.vocs = vocs
        maximized = [
            isinstance(each, fields.MaximizeObjective) for each in vocs.objectives.values()
        ]
        self._values = {
            name: _in_order(each.values)
            for name, each in vocs.variables.items()
            if isinstance(each, fields.DiscreteVariable)
        }
        self._limits = [limit for item in vocs.constraints.items() for limit in _limits(*item)]
        by_index = {name: self._variable(name, each) for name, each in vocs.variables.items()}
        variables = Space(by_index).variables
        x0 = settings.get("x0", _defaults(vocs))
        from_host = {
            "x0": self._coordinates(x0) if isinstance(x0, Mapping) else x0,
            **directed(vocs.objective_names, maximized),
            "n_constraints": len(self._limits),
            "linear": in_coordinates(
                settings.get("linear"), variables, self._values, _AS_AN_OUTPUT
            ),
        }
        catalogues = {  # even steps stay integers, which a linear constraint may hold
            name: asktell.Choice(values, ordered=True)
            for name, values in self._values.items()
            if isinstance(variables[name], asktell.Integer) and line_of(values) is None
        }
        self._session = Session(method, variables | catalogues, settings | from_host)

    def _validate_vocs(self, vocs: fields.VOCS) -> None:
        if not vocs.objectives:
            raise ValueError("The VOCS needs an objective.")
        for name, objective in vocs.objectives.items():
            if not isinstance(objective, fields.MinimizeObjective | fields.MaximizeObjective):
                raise ValueError(f"Objective {name!r} must be MINIMIZE or MAXIMIZE.")
        for name, each in vocs.variables.items():
            searchable = isinstance(each, fields.ContinuousVariable | fields.DiscreteVariable)
            if not searchable or isinstance(each, fields.ContextualVariable):
                raise ValueError(
                    f"Variable {name!r} has the unsupported type {type(each).__name__}."
                )
        for name, each in {**vocs.variables, **vocs.objectives, **vocs.constraints}.items():
            if isinstance(each.dtype, tuple):
                raise ValueError(f"{name!r} must be a scalar, and has the dtype {each.dtype}.")

    def _variable(self, name: str, given: Any) -> Variable:
        """Discrete values are searched by index, and in their order if they are numbers."""
        if name in self._values:
            count = len(self._values[name])
            if all(isinstance(value, Real) for value in given.values):
                return asktell.Integer(0, count - 1)
            return asktell.Choice(range(count), ordered=False)
        if np.dtype(given.dtype).kind in "iu":
            return asktell.Integer(np.ceil(given.domain[0]), np.floor(given.domain[1]))
        return asktell.Real(*given.domain)

    @cached_property  # which a pickle of format 1 lacks
    def _evaluated_at(self) -> dict[bytes, Array]:
        return {}

    @property
    def done(self) -> bool:
        """Whether the method has stopped; ``result.reason`` says why."""
        return self._session.optimizer.done

    @property
    def result(self) -> asktell.Result:
        """The best point or the front, by name in ``params``, and why the run ended, if it has."""
        return restated(self._session.optimizer.result, self._as_evaluated)

    def _as_evaluated(self, x: Array) -> tuple[Array, dict[str, Any]]:
        x = self._evaluated_at.get(x.tobytes(), x)
        return x, self._point(x)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly ``num_points`` points. Without it, those that the search is waiting for."""
        session = self._session
        if num_points is None:
            trials = session.ready()
        else:
            count = whole("num_points", num_points, 0)
            if count > 1 and not session.issued and "workers" not in session.settings:
                session.restart(workers=count)
            trials = session.ask(count)
            trials |= session.overtime(count - len(trials))
        constants = {name: each.value for name, each in self.vocs.constants.items()}
        return [self._point(trial.x) | constants | {"_id": key} for key, trial in trials.items()]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Take evaluations, of suggested points or others. A call that raises takes none."""
        session = self._session
        for key, x, value, constraints in [self._read(result) for result in results]:
            if key in session.out:
                suggested = session.out[key].trial.x
                if (x != suggested).any():  # the client has rounded or clipped it
                    self._evaluated_at[suggested.tobytes()] = x
            session.tell(key, x, value, constraints)

    def add_data(self, data: Any) -> None:
        """Take a data frame of an earlier run, as ``Xopt(data=...)`` hands it over."""
        self.ingest([row | {"_id": None} for row in data.to_dict(orient="records")])

    def _read(
        self, result: Mapping[str, Any]
    ) -> tuple[int | None, Array, list[float], list[float]]:
        key = result.get("_id")
        if key is not None and key == key:  # a table has NaN where a row has no id
            key = whole("_id", key)
            if not 0 <= key < self._session.issued:
                raise ValueError(
                    f"No point with _id {key} was suggested. Omit it for other points."
                )

        def output(name: str) -> float:
            if name not in result and not result.get("xopt_error"):
                raise ValueError(f"A result lacks a value for {name!r}. Give NaN for a failure.")
            return math.nan if result.get(name) is None else as_float(repr(name), result[name])

        constraints = [sign * (output(name) - limit) for name, sign, limit in self._limits]
        return key, self._coordinates(result), list(map(output, self.vocs.objectives)), constraints

    def _point(self, x: Array) -> dict[str, Any]:
        pairs = zip(self.vocs.variables, x.tolist(), strict=True)
        listed = {name: self._values[name][int(i)] for name, i in pairs if name in self._values}
        return self._session.space.params(x) | listed

    def _coordinates(self, point: Mapping[str, Any]) -> Array:
        if missing := [name for name in self.vocs.variables if name not in point]:
            raise ValueError(f"A point lacks a value for {', '.join(map(repr, missing))}.")
        coordinates: dict[str, Any] = {
            name: as_float(repr(name), point[name])
            for name in self.vocs.variables
            if name not in self._values
        }
        for name, values in self._values.items():
            if point[name] not in values:
                raise ValueError(f"Variable {name!r} must be one of {values}, got {point[name]!r}.")
            coordinates[name] = values.index(point[name])
        return np.array([coordinates[name] for name in self.vocs.variables], dtype=float)


def _in_order(values: Iterable[Any]) -> list[Any]:
    """A set's own order changes from one process to the next, and with it the seeded run."""
    return sorted(values, key=lambda v: (0, v) if isinstance(v, Real) else (1, repr(v)))


def _defaults(vocs: fields.VOCS) -> dict[str, Any] | None:
    """The start point, if any variable has a default value. The others start in the middle."""
    if all(each.default_value is None for each in vocs.variables.values()):
        return None
    point = {}
    for name, each in vocs.variables.items():
        if each.default_value is not None:
            point[name] = each.default_value
        elif isinstance(each, fields.DiscreteVariable):
            point[name] = _in_order(each.values)[len(each.values) // 2]
        else:
            if not math.isfinite(middle := sum(each.domain) / 2):
                raise ValueError(
                    f"Variable {name!r} has an open bound, so it needs a default_value."
                )
            point[name] = round(middle) if np.dtype(each.dtype).kind in "iu" else middle
    return point


def _limits(name: str, constraint: Any) -> list[tuple[str, int, float]]:
    """Triples for which ``sign * (output - limit)`` is at most 0 where the constraint holds."""
    if isinstance(constraint, fields.LessThanConstraint):  # these two are strict
        limits = [(1, math.nextafter(constraint.value, -math.inf))]
    elif isinstance(constraint, fields.GreaterThanConstraint):
        limits = [(-1, math.nextafter(constraint.value, math.inf))]
    elif isinstance(constraint, fields.BoundsConstraint):
        limits = list(zip((-1, 1), constraint.range, strict=True))
    else:
        raise ValueError(
            f"Constraint {name!r} has the unsupported type {type(constraint).__name__}."
        )
    return [(name, sign, limit) for sign, limit in limits if math.isfinite(limit)]
