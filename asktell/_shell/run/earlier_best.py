"""Runs the best point of an earlier run again, since the objective may have changed since then.

That comes first, so that no search is led by the values of another model.
"""

from dataclasses import replace

from ..._search import Findings
from ..record.log import Log, Origin
from ..record.repeats import difference
from ..record.snapshot import Progress, Snapshot
from .driver import Driver
from .restarts import begin_search

_PLACE = "the earlier best point"
_TRIES = 2  # that fail while other points work, before that counts as a difference


class EarlierBest:
    """What this run has found at that point so far.

    Attributes:
        is_out: Whether it waits for a value.
        is_settled: Whether it is known if its outputs have changed.
        change: In words, how they have.
        is_due: Whether it has failed, and is to be tried again.
    """

    def __init__(self, log: Log, progress: Progress, id_: int) -> None:
        told = log.measurements(log.prints[id_])
        tries = [i for i in told if log.position[i] >= progress.inherited]
        self.is_out = len(told) < log.prints.count(log.prints[id_])
        self.change, self.is_settled, self.is_due = None, False, False
        if repeats := [log.evaluation(i) for i in tries if not log.has_failed(i)]:
            self.change = difference(log, id_, repeats[:1], progress.findings.noise, _PLACE)
            self.is_settled = True
        elif not self.is_out:  # a failure may be that of an outage, until another point works
            since = log.told[max(map(log.position.__getitem__, tries)) :]
            self.is_due = bool(progress.stop) or not all(map(log.lacks_value, since))
            if self.is_due and len(set(tries) - set(progress.forgotten)) >= _TRIES:
                self.change, self.is_settled = f"{_PLACE} now fails", True


def ask_again(log: Log, id_: int) -> int:
    return log.repeat(id_, Origin.FILLER, "earlier best")


def without_the_earlier(snapshot: Snapshot) -> Snapshot:
    """The run with only its own evaluations, and a new search from those."""
    ids = snapshot.prefix.log.told[: snapshot.progress.inherited]
    log = snapshot.prefix.copy(dict.fromkeys(ids))
    progress = replace(snapshot.progress, findings=Findings(), stop=None, before_failures=None)
    progress.forgotten, progress.inherited = sorted({*progress.forgotten, *ids}), 0
    progress.is_abandoned = False
    begin_search(Driver(snapshot.config, log, progress))
    return Snapshot(snapshot.config, log.prefix(), progress)
