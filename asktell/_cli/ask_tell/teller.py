"""Records what a user tells, with the study's formulas worked out."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._shell.operations import (
    Evaluation,
    Log,
    State,
    atomically,
    config_of,
    fingerprint,
)
from ..._shell.optimizer import Optimizer
from ..._study.opening import study_of
from ..._study.tables import Note
from ..files.text import note
from ..program.derived import Derived, Read
from ..program.point import Point


def derived_of(optimizer: Optimizer) -> Derived:
    study = study_of(optimizer)
    return Derived(study.entry("derived", {}) if study else {}, config_of(optimizer))


def note_failure(optimizer: Optimizer, id_: int, cause: str) -> None:
    note(f"Trial {id_} counts as failed. {cause}")
    if study := study_of(optimizer):
        study.note(Note(id_, time.time(), 0.0, cause, None))


class Teller:
    """``objectives``, ``limited`` and ``recorded`` name the outputs that the user gives.

    One of several objectives is given once, even if it has limits.
    """

    def __init__(self, optimizer: Optimizer, replaces: bool) -> None:
        self._optimizer, self._replaces = optimizer, replaces
        self.config, self.derived = config_of(optimizer), derived_of(optimizer)
        outputs = self.config.outputs
        goals = [] if outputs.is_margin else [goal.name for goal in outputs.goals]
        self.objectives = [name for name in goals if name not in self.derived]
        self.takes_value, self.is_front = bool(self.objectives), outputs.n_objectives > 1
        known = {*self.derived.formulas, *(goals if self.is_front else ())}
        self.limited = [name for name in outputs.limits.names if name not in known]
        named = (name for name in self.config.units.declared if name not in outputs.names)
        self.recorded = [name for name in named if name not in self.derived]
        needed = self.derived.outputs_in(outputs.names)
        self.needed = [name for name in self.recorded if name in needed]  # by a formula
        study = study_of(optimizer)
        sizes = [len(curve.x) for curve in study.measurements()] if study else []
        self.measured = np.reshape(sizes, (outputs.n_cases, -1)).sum(axis=1, dtype=int)  # by case
        self.new = self.replaced = 0

    @property
    def _log(self) -> Log:
        with atomically(self._optimizer) as run:
            return run.log

    def point(self, id_: int) -> Point:
        if not 0 <= id_ < len(log := self._log):
            raise ValueError(f"No trial with id {id_} was handed out.")
        return Point.in_log(log, id_)

    def tell(
        self, id_: int | None, point: Point, value: list[Any] | None, others: Mapping[str, Any]
    ) -> None:
        """None, as the value or in it, declines the point. Without an id it is an experiment."""
        evaluation, fault = self._evaluation(point, value, others)
        given, due = len(self.config.outputs.residuals_of(evaluation)), self.measured[point.case]
        if (cases := self.config.cases) and given and due not in (0, given):
            raise ValueError(f"Expected {due} residuals in {cases.title(point.case)}, got {given}.")
        optimizer, log = self._optimizer, self._log
        told, id_ = len(log.told), self._id_at(point) if id_ is None else id_
        if id_ is None:
            case = (cases.names or cases.conditions)[point.case] if cases else None
            id_ = optimizer.add(point.x, evaluation, case=case)
        elif self._replaces and log.position[id_] >= 0:
            self.replaced += not log.outputs.agree(log.evaluation(id_), evaluation)
            optimizer.correct(id_, evaluation)
        else:
            optimizer.tell(id_, evaluation)
        self.new += len(self._log.told) - told
        if fault and evaluation.state is State.FAILED:
            note_failure(optimizer, id_, fault)

    def _id_at(self, point: Point) -> int | None:
        """That of a pending point, or of the one whose value is to be replaced."""
        log, print_ = self._log, fingerprint(point.x.tobytes(), point.case)
        if ids := [i for i in self._optimizer.pending.ids if log.prints[i] == print_]:
            return ids[0]
        ids = log.measurements(print_) if self._replaces else []
        if len(ids) > 1:
            raise ValueError(f"Trials {ids} are at this point. Give the id of the one to replace.")
        return ids[0] if ids else None

    def _evaluation(
        self, point: Point, value: list[Any] | None, others: Mapping[str, Any]
    ) -> tuple[Evaluation, str | None]:
        limits = (outputs := self.config.outputs).limits.names
        pairs = zip(self.objectives, value or (), strict=False)
        given = {name: each for name, each in pairs if each is not None}
        row = [given.get(goal.name, math.nan) for goal in outputs.goals]
        row = value if value and outputs.residuals else row
        unsaid = given if self.is_front else {}
        limited = [others.get(name, unsaid.get(name, math.nan)) for name in limits]
        recorded = {name: each for name, each in others.items() if name not in limits}
        read = self.derived.completed(Read(row, limited, recorded), point)
        lacks_value = value is None or any(each is None for each in value)
        if not self.takes_value:
            lacks_value = any(np.isnan(each).all() for each in read.value[: outputs.n_objectives])
        is_row = outputs.residuals or self.is_front
        objective = None if lacks_value else read.value if is_row else read.value[0]
        with atomically(self._optimizer) as run:
            evaluation = run.reader.evaluation(objective, read.limited or None)
        kept = {**(outputs.recorded_in(read.recorded) or {}), **(evaluation.recorded or {})} or None
        return evaluation._replace(recorded=kept), read.fault
