"""Opens a study with the settings that the file holds."""

from pathlib import Path
from typing import NamedTuple

from .._config import Config
from .._methods import class_of
from .._optimizer import Optimizer, StrPath
from .._state import Snapshot
from .._store import MemoryStore, Store
from . import tables
from .database import transaction
from .store import StudyStore, reading, study_path
from .tables import Note


def open_study(study: StrPath) -> Optimizer:
    """The optimizer of an existing study file, to go on with or to read results from."""
    store = _store(study_path(study))
    return _optimizer(store, store.snapshot().config)


class Record(NamedTuple):
    """A study as it stood at one moment. Nothing done with it reaches the file."""

    snapshot: Snapshot
    notes: list[Note]

    def optimizer(self) -> Optimizer:
        return _optimizer(MemoryStore(self.snapshot), self.snapshot.config)


def read_study(study: StrPath) -> Record:
    store = _store(study_path(study))
    with store as run:
        return Record(run.snapshot(), store.notes())


def _store(path: Path) -> StudyStore:
    with transaction(path) as db, reading(path):
        data, identity = tables.get(db, "config"), tables.get(db, "identity")
        method = data["method"]
    known = class_of(method)._method
    with reading(path):
        return StudyStore(path, Config.from_data(data, known), identity)


def _optimizer(store: Store, config: Config) -> Optimizer:
    optimizer = object.__new__(class_of(config.method.name))
    optimizer._store = store
    return optimizer
