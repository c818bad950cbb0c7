"""What the plots and the page are made from."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._problem.measurements import Measurements
from .._problem.space import Array, Indices
from .._shell.operations import History, Result, feasible_in, name_and_unit
from .._shell.optimizer import Optimizer, StrPath
from .._study.opening import as_it_stands, read_study, study_of
from .._study.tables import Note

Source: TypeAlias = "Result | Optimizer | StrPath | Subject"


@dataclass(frozen=True)
class Subject:
    """Of several objectives, its values, label and sign are those of ``objective``."""

    result: Result
    title: str = "Optimization run"
    method: str | None = None
    notes: tuple[Note, ...] = ()
    measurements: tuple[Measurements, ...] = ()
    objective: int = 0

    @property
    def by_objective(self) -> list["Subject"]:
        return [replace(self, objective=j) for j in range(self.result._roles.n_objectives)]

    @property
    def designs(self) -> History:
        """Those that could become the result. A run in one case, or of one copy, is no design."""
        return self.result._design_history

    @property
    def has_several_runs(self) -> bool:
        return self.result._roles.n_cases > 1 or self.result._space.tolerances is not None

    @property
    def values(self) -> Array:
        fun = self.designs.fun
        return fun if fun.ndim == 1 else fun[:, self.objective]

    @property
    def runs(self) -> Indices:
        """For each design, the number of its evaluation in the order told, from 1."""
        ids = self.result.history.ids
        by_id = ids.argsort()
        return by_id[ids.searchsorted(self.designs.ids, sorter=by_id)] + 1

    @property
    def valid(self) -> NDArray[np.bool_]:
        return np.isfinite(self.values)

    @property
    def ranked(self) -> NDArray[np.bool_]:
        """The designs that compare by their value: the feasible ones, or all if it is a margin."""
        return (
            self.valid if self.result._roles.is_margin else feasible_in(self.result, self.designs)
        )

    @property
    def value_label(self) -> str:
        roles = self.result._roles
        if roles.is_margin:
            return "least margin"
        name = "sum of squares" if roles.residuals else roles.goals[self.objective].name or "value"
        if self.has_several_runs and not roles.residuals:
            name = f"{roles.combine} {name}"
        return name_and_unit(name, units_of(self.result)[self.objective])

    @property
    def sign(self) -> float:
        return self.result._roles.signs[self.objective]


def units_of(result: Result) -> list[str]:
    """One for each objective."""
    units, goals = result._units, result._roles.goals
    if len(goals) == 1:
        return [units.value]
    return [units.outputs.get(goal.name or "", "") for goal in goals]


def subject_of(source: Source, data: Sequence[Any] | None = None) -> Subject:
    subject = _subject(source)
    if data is None:
        return subject
    is_several = isinstance(data, list) and bool(data) and all(map(_is_a_curve, data))
    curves = tuple(map(_curve, data if is_several else [data]))
    count = sum(len(curve.y) for curve in curves)
    if (fit := subject.result.fit) and count != len(fit.residuals):
        raise ValueError(f"data has {count} values, and the fit {len(fit.residuals)} residuals.")
    return replace(subject, measurements=curves)


def _is_a_curve(given: Any) -> bool:
    return isinstance(given, tuple) and len(given) in (2, 3) and np.ndim(given[0]) > 0


def _curve(data: Any) -> Measurements:
    if not isinstance(data, tuple | list) or len(data) not in (2, 3):
        raise TypeError(f"data must be (x, y) or (x, y, sigma), got {data!r:.200}.")
    x, y, sigma = (
        each.ravel()
        for each in np.broadcast_arrays(*[np.asarray(each, dtype=float) for each in (*data, 1)[:3]])
    )
    labels = (
        str(getattr(each, "name", None) or name) for each, name in zip(data, "xy", strict=False)
    )
    return Measurements(x, y, sigma, *labels)


def _subject(source: Source) -> Subject:
    if isinstance(source, Subject):
        return source
    if isinstance(source, Result):
        return Subject(source)
    if isinstance(source, Optimizer):
        if (study := study_of(source)) is None:
            return Subject(source.result, method=source._method.name)
        source = study.path
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"Expected a result, an optimizer or a study's path, got {source!r}.")
    record = read_study(source)
    title, method = os.path.split(source)[1], record.snapshot.config.method.name
    return Subject(
        as_it_stands(source, record, record.optimizer().result),
        title,
        method,
        tuple(record.notes),
        tuple(record.measurements),
    )
