"""What the plots and the page are made from."""

import os
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._shell.optimizer import Optimizer, StrPath
from .._shell.result import Result
from .._study.opening import read_study, study_of
from .._study.tables import Note

Source: TypeAlias = "Result | Optimizer | StrPath | Subject"


@dataclass(frozen=True)
class Subject:
    result: Result
    title: str = "Optimization run"
    method: str | None = None
    notes: tuple[Note, ...] = ()

    @property
    def valid(self) -> NDArray[np.bool_]:
        return np.isfinite(self.result.history.fun)

    @property
    def feasible(self) -> NDArray[np.bool_]:
        return self.valid & (self.result.history.constraints <= 0).all(axis=1)

    @property
    def sign(self) -> float:
        return -1.0 if self.result._maximize else 1.0


def subject_of(source: Source) -> Subject:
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
    return Subject(record.optimizer().result, title, method, tuple(record.notes))
