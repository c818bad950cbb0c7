"""Where an optimizer keeps its run."""

import threading
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from ..record.config import Config
from ..record.snapshot import Snapshot
from .state_machine import Run


class Store(Protocol):
    """Each public call of an optimizer is one ``with store as run`` block, and is atomic."""

    def __enter__(self) -> Run: ...

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None: ...

    def snapshot(self) -> Snapshot: ...

    def before_ask(self) -> None:
        """Within a block: the moment to take back points that nobody will tell."""


JoinStudy = Callable[[Any, Config, Mapping[str, Any], Callable[[], Run]], Store]
"""Resumes the study at a path, given the settings and the caller's own keywords, or else starts it
with a new run.
"""


class MemoryStore:
    """A run behind a lock. A copy stays a snapshot until it is first used."""

    def __init__(self, state: Run | Snapshot) -> None:
        self._state = state
        self._lock = threading.RLock()

    def __enter__(self) -> Run:
        self._lock.acquire()
        try:
            if isinstance(self._state, Snapshot):
                self._state = Run.restore(self._state)
        except BaseException:
            self._lock.release()
            raise
        return self._state

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        try:
            if kind is not None and not issubclass(kind, Exception):
                # Ctrl-C may have struck between two updates. The log is whole at any moment.
                self._state = self.snapshot()
        finally:
            self._lock.release()

    def snapshot(self) -> Snapshot:
        with self._lock:
            return self._state if isinstance(self._state, Snapshot) else self._state.snapshot()

    def before_ask(self) -> None:
        pass
