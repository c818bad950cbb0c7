"""Finds a recent point by its fingerprint, so that it is not evaluated again."""

from collections.abc import Iterable
from itertools import filterfalse

from ..record.log import Log

_SLACK = 1.05  # windows that may pass before old points are forgotten, so that it is done in bulk


class Memory:
    """Of two measurements of one point it gives the first, live and in replay alike."""

    def __init__(self, log: Log, known: int = 0, ignored: Iterable[int] = ()) -> None:
        """It begins with the ids below ``known``."""
        self._log, self._ignored = log, set(ignored)
        self.ids: dict[int, int] = {}  # by fingerprint
        self.known = known  # it has seen the ids below this
        self._forgotten = 0
        self.remember(range(known))

    def recall(self, print_: int) -> int | None:
        """The id of a point with this fingerprint, within the log's window."""
        log = self._log
        oldest = len(log) - log.window
        self.remember(range(max(self.known, oldest), len(log)))
        self.known = len(log)
        id_ = self.ids.get(print_)
        return id_ if id_ is not None and id_ >= oldest else None

    def remember(self, ids: Iterable[int]) -> None:
        known, prints, window = self.ids, self._log.prints, self._log.window
        for i in filterfalse(self._ignored.__contains__, ids):
            if known.setdefault(prints[i], i) < i - window:
                known[prints[i]] = i

    def forget_old(self) -> bool:
        """Now and then, drop the points that have left the window. Returns whether it did."""
        log, known = self._log, self.ids
        oldest = len(log.prints) - log.window
        if len(log.prints) <= self._forgotten + log.window * _SLACK:
            return False
        for print_ in log.prints[self._forgotten : oldest]:
            if known.get(print_, oldest) < oldest:
                del known[print_]
        self._forgotten = oldest
        return True
