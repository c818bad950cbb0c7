"""Opens a study with the settings that the file holds."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .._methods import class_of
from .._problem.measurements import Measurements
from .._shell.operations import (
    RUNNING,
    Config,
    MemoryStore,
    Result,
    Snapshot,
    Source,
    optimizer_on,
    standing_result,
    store_of,
)
from .._shell.optimizer import Optimizer, StrPath
from . import tables
from .database import reading, transaction
from .holders import is_anyone_alive
from .store import StudyStore, study_path
from .tables import Note


def open_study(study: StrPath) -> Optimizer:
    """The optimizer of an existing study file, to go on with or to read results from."""
    store = _store(study_path(study))
    return optimizer_on(store, class_of(store.snapshot().config.method.name))


def study_of(optimizer: Optimizer) -> StudyStore | None:
    return store_of(optimizer, StudyStore)


class Record(NamedTuple):
    """A study as it stood at one moment. Nothing done with it reaches the file."""

    snapshot: Snapshot
    notes: list[Note]
    measurements: list[Measurements]
    waiting: list[int]  # for jobs that may still tell their values
    program: dict[str, str]  # digests of its parts
    readings: dict[str, str]  # digests of where it records outputs
    lineage: list[str]  # the files of the studies that this one revises, the latest first
    outdated: dict[str, int]  # for a recorded output, the tells in which it meant something else

    def optimizer(self) -> Optimizer:
        return optimizer_on(MemoryStore(self.snapshot), class_of(self.snapshot.config.method.name))


def read_study(study: StrPath) -> Record:
    store = _store(study_path(study))
    with store as run:
        return Record(
            run.snapshot(),
            store.notes(),
            store.measurements(),
            store.waiting(),
            store.entry("program", {}),
            store.entry("readings", {}),
            store.entry("lineage", []),
            store.entry("outdated", {}),
        )


def as_it_stands(study: StrPath, record: Record, result: Result) -> Result:
    """The result of a run that has not ended says whether anything is at work on it."""
    if (
        result.reason
        or not result.message.startswith(RUNNING)
        or is_anyone_alive(study_path(study))
    ):
        return result
    if record.waiting:
        way_on = f"It waits for trials {record.waiting}: tell their values, or release them."
    else:
        way_on = "To go on, repeat `asktell run` or the call that began it, or ask for points."
    return replace(
        result, message=f"{result.message.replace(RUNNING, 'Nothing is running', 1)} {way_on}"
    )


def source_of(study: StrPath) -> Source:
    return sources_of([study])[0]


def sources_of(lineage: Iterable[StrPath]) -> list[Source]:
    """The latest study comes first. Outdated outputs are hidden, so that none is given a role."""
    sources: list[Source] = []
    later: list[str] = []
    for record in map(read_study, lineage):
        result = standing_result(record.snapshot)
        for name, count in (record.outdated | dict.fromkeys(later, result.nfev)).items():
            if name in result.history.outputs and name not in record.snapshot.config.outputs.names:
                result.history.outputs[name][:count] = math.nan
        later += record.outdated
        sources.append(Source(result, record.snapshot))
    return sources


def _store(path: Path) -> StudyStore:
    with transaction(path) as db, reading(path):
        data, identity = tables.get(db, "config"), tables.get(db, "identity")
        method = data["method"]
    known = class_of(method)._method
    with reading(path):
        return StudyStore(path, Config.from_data(data, known), identity)
