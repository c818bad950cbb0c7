"""Tells an outage from a region that fails, by trying a point that has worked."""

import math

from .._search import SUCCESSES, Reason, Stop
from .._shell.operations import (
    Log,
    Origin,
    atomically,
    designs_in,
    evident_outage,
    latest,
    latest_failures,
    rate_before,
)
from .._shell.optimizer import Optimizer
from .._shell.trial import Batch, batch_of

_PATIENCE, _MOST_PATIENCE = 5, 40  # failures in a row; it doubles with each false alarm
# The same for declined points. They cost little, and a check much, so this doubles without end.
_DECLINED_PATIENCE = 40
_DOUBT = 1e-4  # the chance of a halt, if calls fail at random as often as they have so far
_FEWEST_CHECKS, _MOST_CHECKS = 2, 10
# Of the points of a program that has never worked. The later ones only looked for one that does.
_TRIED_AGAIN = 10


class Outages:
    def __init__(self, optimizer: Optimizer) -> None:
        self._optimizer = optimizer
        self._suspects: list[int] = []  # the failures before the check that is out
        self._patience, self._declined_patience = _PATIENCE, _DECLINED_PATIENCE

    def resume(self) -> None:
        """After an outage, or with a program that has never worked: it may have been mended."""
        with atomically(self._optimizer) as run:
            log, forgotten = run.log, run.progress.forgotten
            failures = latest_failures(log, forgotten)
            reason = run.progress.stop and run.progress.stop.reason
            if reason is Reason.USER or not failures:
                return
            if not designs_in(log).has_value:
                if run.room() != 0:
                    run.forget(failures, failures[:_TRIED_AGAIN])
            elif reason is Reason.FAILING or (evident_outage(log, forgotten) and run.status()):
                run.forget(failures, failures)

    def check(self) -> Batch | None:
        """The best point, if it is time to try it again. Enough failures there halt the run."""
        with atomically(self._optimizer) as run:
            log, stop = run.log, run.status()
            has_halted = stop and stop.reason not in SUCCESSES
            if log.best.cost == math.inf or has_halted or run.room() == 0:
                return None
            series = latest(log, run.progress.forgotten, log.lacks_value)
            checks = sum(log.origins[i] == Origin.CHECK for i in series)
            if not checks and not self._is_suspect(log, series, is_at_the_end=bool(stop)):
                return None
            if checks < _checks_needed(log, series):
                self._suspects = series if checks else []
                return batch_of(run.config, log, [run.check()])
            run.progress.stop = Stop(
                Reason.FAILING,
                f"The objective has stopped working: the last {len(series)} evaluations gave no "
                f"value, {checks} of them at a point that had one. Once that is mended, the same "
                "call goes on, if it has a study.",
            )
            return None

    def checked(self, batch: Batch) -> None:
        """A check that works after one that failed has seen the end of a short outage."""
        with atomically(self._optimizer) as run:
            if run.log.lacks_value(batch.ids[0]):
                return
            if self._suspects:
                run.forget(self._suspects, self._suspects)
            else:
                self._patience = min(2 * self._patience, _MOST_PATIENCE)
                self._declined_patience *= 2

    def _is_suspect(self, log: Log, series: list[int], is_at_the_end: bool) -> bool:
        failures = sum(map(log.has_failed, series))
        if is_at_the_end:
            return failures > 0 or len(series) >= _PATIENCE
        return failures >= self._patience or len(series) >= self._declined_patience


def _checks_needed(log: Log, failures: list[int]) -> float:
    by_chance = math.log(_DOUBT) / math.log(rate_before(log, failures))
    return min(max(by_chance, _FEWEST_CHECKS), _MOST_CHECKS)
