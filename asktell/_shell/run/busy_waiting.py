"""Notices an ask/tell loop that waits for values which nobody will tell."""

import time
from collections.abc import Collection

from ..._errors import warn

_ROUNDS = 5000
_BUSY = 0.2  # share of the time on the CPU; a loop that sleeps stays far below it


class SpinWatch:
    def __init__(self) -> None:
        self._warned = False
        self._restart(-1)

    def _restart(self, told: int) -> None:
        self._told, self._rounds = told, 0
        self._wall, self._cpu = time.perf_counter(), time.process_time()

    def empty_tell(self, told: int, pending: Collection[int]) -> None:
        """Count a tell of nothing, in a run that has this many values."""
        if told != self._told or not pending:
            self._restart(told)
        self._rounds += 1
        if self._rounds < _ROUNDS or self._warned:
            return
        self._warned = time.process_time() - self._cpu > _BUSY * (time.perf_counter() - self._wall)
        self._restart(told)
        if self._warned:
            warn(
                f"{_ROUNDS} batches in a row were empty: the run waits for the values of "
                f"{len(pending)} point(s), which are in optimizer.pending. Tell them, or if they "
                "are lost, call optimizer.release(optimizer.pending).",
                UserWarning,
            )
