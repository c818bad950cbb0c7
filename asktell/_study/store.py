"""A run in a study file, with this process's copy of it."""

import os
import secrets
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._errors import warn
from .._problem.measurements import Measurements, are_same
from .._shell.operations import Config, Run, Snapshot, Units
from . import tables
from .database import StudyError, reading, transaction
from .holders import Holder, Liveness, forget, liveness, sweep
from .settings import LIMITS, OtherStudyError, check_new_name, resumed, stored, with_changes
from .tables import Head, Note

_IDLE_ASKS = 5  # in a row, after which the caller is told what the search is waiting for


class StudyStore:
    """Each ``with`` block is one transaction: lock, catch up with the file, write what changed.

    Blocks may nest, and the outermost one commits. The copy in memory keeps the live search, so
    a process replays only what others have added since its last call.
    """

    _head: Head  # as of this process's last transaction

    def __init__(self, path: Path, config: Config, identity: str) -> None:
        self.path, self._config, self._identity = path, config, identity
        self._lock = threading.RLock()
        self._blocks: list[ExitStack] = []
        self._run: Run | None = None
        self._holder: Holder | None = None
        self._evaluates = False
        self._idle_asks = 0

    @classmethod
    def join(
        cls, study: Any, config: Config, given: Mapping[str, Any], new_run: Callable[[], Run]
    ) -> "StudyStore":
        """Start a study, or resume the one in the file. ``given`` are the caller's keywords."""
        path = study_path(study)
        first = None if path.is_file() and path.stat().st_size else new_run()  # which may refuse
        with transaction(path, create=True) as db:
            if tables.is_new(db):
                _start(db, first or new_run())
            with reading(path):
                data, identity = tables.get(db, "config"), tables.get(db, "identity")
                sweep(path, keep=set(Head.read(db).holders.values()))
            config = resumed(path, data, config, given)
            if (formats := config.space.formats or {}) != data["space"].get("formats", {}):
                tables.put(db, "config", data | {"space": data["space"] | {"formats": formats}})
        store = cls(path, config, identity)
        with store as run:  # a damaged file is refused here, before anything is written
            run.set_limits(**{name: getattr(config.options, name) for name in LIMITS})
            if config.options.objectives != data["options"].get("objectives"):
                check_new_name(path, run.log)
                store._write(run, "objectives")
            if config.options.absolute_sigma != data["options"].get("absolute_sigma", False):
                store._write(run, "absolute_sigma")
        return store

    def __enter__(self) -> Run:
        with ExitStack() as block:
            block.enter_context(self._lock)
            if not self._blocks:
                block.enter_context(self._synchronized())
            self._blocks.append(block.pop_all())
        assert self._run is not None
        return self._run

    def __exit__(self, *details: Any) -> None:
        self._blocks.pop().__exit__(*details)

    def snapshot(self) -> Snapshot:
        with self as run:
            return run.snapshot()

    def before_ask(self) -> None:
        """Take back the points of processes that have died."""
        assert self._run is not None
        holders = self._liveness()
        if lost := [id_ for id_, each in holders.items() if each is Liveness.DEAD]:
            self._run.release(lost)
            self._dead.update(self._head.holders.pop(id_) for id_ in lost)
        self._idle_asks += 1
        left = sorted(id_ for id_, each in holders.items() if each is Liveness.LEFT)
        if left and self._idle_asks == _IDLE_ASKS:
            warn(
                f"{self.path} waits for the values of trials {left}, which were asked for "
                "earlier. Tell them, or release them if their jobs are lost.",
                UserWarning,
            )

    def note(self, note: Note) -> None:
        with self:
            tables.write_note(self._db, note)

    def notes(self) -> list[Note]:
        with self:
            return tables.read_notes(self._db)

    def entry(self, key: str, default: Any) -> Any:
        """What the command line keeps beside the run."""
        with self, reading(self.path):
            return tables.get(self._db, key, default)

    def set_entry(self, key: str, data: Any) -> None:
        with self:
            tables.put(self._db, key, data)

    def outdate(self, names: Iterable[str]) -> None:
        """Note that what these outputs have recorded so far has had another meaning."""
        with self as run:
            if marks := dict.fromkeys(names, len(run.log.told)):
                self.set_entry("outdated", self.entry("outdated", {}) | marks)

    def waiting(self) -> list[int]:
        """The pending points, apart from those of processes that have died."""
        with self:
            return [id_ for id_, each in self._liveness().items() if each is not Liveness.DEAD]

    def measurements(self) -> list[Measurements]:
        with reading(self.path):
            return list(map(Measurements.from_data, self.entry("measurements", [])))

    def set_measurements(self, curves: list[Measurements]) -> None:
        """Keep the data that the residuals belong to. They are fixed once a value is told."""
        with self as run:
            data, known = [curve.to_data() for curve in curves], self.measurements()
            is_longer = run.log.n_residuals not in (None, sum(len(curve.x) for curve in curves))
            if is_longer or (known and run.log.has_value and not are_same(known, curves)):
                raise OtherStudyError(
                    f"The residuals in {self.path} belong to other measurements. Restore those, "
                    "or begin anew with `asktell run --revise`."
                )
            if data != [curve.to_data() for curve in known]:
                self.set_entry("measurements", data)

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        """Within this, the points asked for are evaluated here, and are given back at its end."""
        self._holder, self._evaluates = None, True
        try:
            yield
        finally:
            holder, self._holder, self._evaluates = self._holder, None, False
            if holder:
                holder.close()
                with suppress(StudyError), self:  # or else the next ask takes them back
                    self.before_ask()

    @contextmanager
    def _synchronized(self) -> Iterator[None]:
        self._dead: set[str] = set()  # holders whose points this block takes back
        before = None
        try:
            with transaction(self.path) as self._db:
                with reading(self.path):
                    run = self._catch_up()
                before = _marks(run)
                yield
                if _marks(run) != before or self._dead:
                    self._write(run)
            for name in self._dead:
                forget(self.path, name)
        except BaseException as error:
            refused = isinstance(error, ValueError | TypeError) and not self._dead
            if not (refused and self._run and _marks(self._run) == before):
                self._run = None  # it may be ahead of the file
            raise

    def _catch_up(self) -> Run:
        db, run = self._db, self._run
        head, data = Head.read(db), tables.get(db, "config")
        if tables.get(db, "identity") != self._identity:
            raise StudyError(f"{self.path} has been replaced by another study.")
        limits = {name: data["options"][name] for name in LIMITS}
        options = replace(self._config.options, **limits)
        units = Units.from_data(data.get("units", {}))
        config = replace(self._config, options=options, units=units)
        if run is not None and head.revision == self._head.revision:
            run.set_limits(**limits)
            return run
        if run is not None and head.revision < self._head.revision:  # an older copy was put back
            run = None
        if run is not None and head.corrections != self._head.corrections:
            run = None
        self._head, self._idle_asks = head, 0
        log = run.log if run else config.new_log()
        tables.read_log(db, log, head)
        progress = head.progress.copy()
        if any(each is not Liveness.DEAD for each in self._liveness().values()):
            progress.elapsed += max(0.0, time.time() - head.written)  # jobs ran meanwhile
        if run is None:
            run = self._run = Run(config, log, progress)
        else:
            run.refresh(config, progress)
        return run

    def _write(self, run: Run, *options: str) -> None:
        head, progress = self._head, run.snapshot().progress
        holders = {i: head.holders.get(i) or self._own_name() for i in sorted(progress.pending)}
        tables.write_log(self._db, run.log, head)
        counts = len(run.log), len(run.log.told)
        self._head = Head(
            head.revision + 1, time.time(), *counts, progress, holders, len(run.log.corrections)
        )
        self._head.write(self._db)
        data = tables.get(self._db, "config")
        if (changed := with_changes(data, run.config, [*LIMITS, *options])) != data:
            tables.put(self._db, "config", changed)
        self._idle_asks = 0

    def _own_name(self) -> str:
        if self._holder is None or self._holder.pid != os.getpid():
            self._holder = Holder(self.path, self._evaluates)
        return self._holder.name

    def _liveness(self) -> dict[int, Liveness]:
        """What has become of the holder of each pending point."""
        holders = self._head.holders
        known = {self._holder.name: Liveness.ALIVE} if self._holder else {}
        known |= {name: liveness(self.path, name) for name in set(holders.values()) - set(known)}
        return {id_: known[name] for id_, name in holders.items()}


def study_path(study: Any) -> Path:
    if not isinstance(study, str | os.PathLike):
        raise TypeError(f"study must be the path of a file, got {study!r}.")
    return Path(study).expanduser().resolve()


def _start(db: sqlite3.Connection, run: Run) -> None:
    log, config = run.log, run.config
    tables.put(db, "identity", secrets.token_hex(16))
    tables.put(db, "config", stored(config))
    empty = Head(0, time.time(), 0, 0, run.progress, {})
    tables.write_log(db, log, empty)
    replace(empty, points=len(log), tells=len(log.told)).write(db)


def _marks(run: Run) -> tuple[Any, ...]:
    """Everything that is worth a write when it changes. The clock alone is not."""
    progress = run.progress.to_data() | {"elapsed": run.is_out_of_time}
    counts = len(run.log), len(run.log.told), len(run.log.corrections)
    return *counts, run.config.options, run.config.units, repr(progress)
