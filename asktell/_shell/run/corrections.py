"""Puts right what was told wrongly, and takes the search back to where that has misled it.

The search is replayed on the corrected log. From the first point that it no longer proposes, it
goes on as it would have. The later points stay as extra points, so none is lost or repeated.
"""

from collections.abc import Mapping
from dataclasses import replace

from ..._search import Findings, Reason
from ..record.evaluation import Evaluation
from ..record.log import Log, Origin, Prefix
from ..record.snapshot import Checkpoint, Snapshot
from .driver import Driver, all_rows
from .replay import Diverged
from .restarts import begin_search, starts_among


def corrected(snapshot: Snapshot, evaluations: Mapping[int, Evaluation]) -> Snapshot:
    """The run with these evaluations in place of those that were told."""
    config, progress = snapshot.config, snapshot.progress.copy()
    log = snapshot.prefix.copy(evaluations)
    if not all(log.rows):  # only the search as it was can bring them back
        log.rows = all_rows(snapshot)
    olds = log.corrections[-len(evaluations) :]
    if not (ids := [i for i, old in olds if not log.outputs.agree(old, evaluations[i])]):
        return Snapshot(config, log.prefix(), progress)
    progress.forgotten = [i for i in progress.forgotten if i not in ids]
    if progress.checkpoint is None:
        progress.findings = Findings()  # of an earlier run
    else:
        by_user = progress.stop if progress.stop and progress.stop.reason is Reason.USER else None
        progress.stop = progress.own_best = progress.before_failures = None
        log = _replayed(Driver(config, log, progress), ids)
        progress.stop = by_user or progress.stop
    return Snapshot(config, log.prefix(), progress)


def _replayed(driver: Driver, ids: list[int]) -> Log:
    log, progress = driver.log, driver.progress
    checkpoint = None if progress.is_abandoned else _moment_before(driver, ids)
    if checkpoint is None:
        progress.findings = Findings()
        if not progress.is_abandoned:
            begin_search(driver)
        return log
    progress.checkpoint = checkpoint
    try:
        driver.run()
    except Diverged:
        log = _disowned(driver, driver.replayed)
        Driver(driver.config, log, progress).run()
    return log


def _moment_before(driver: Driver, ids: list[int]) -> Checkpoint | None:
    """The latest checkpoint that owes nothing to these values, or else the search's start as it
    would have been. Older formats do not hold that start.
    """
    log, progress = driver.log, driver.progress
    latest, id_, position = progress.checkpoint, min(ids), min(log.position[i] for i in ids)
    assert latest is not None
    start = progress.start if latest.rng else latest
    if position >= latest.tells and id_ >= (start or latest).first:
        return latest
    if start is None:
        return None
    if position < start.tells:
        start = replace(start, findings=Findings())
    if id_ < start.first:
        is_from_x0 = start.start_ids[:1] == [0] and log.origins[0] == Origin.X0
        seeds = [i for i in log.told if i < start.first]
        start = replace(start, start_ids=starts_among(driver, seeds, is_from_x0))
    progress.start = start
    return start


def _disowned(driver: Driver, first: int) -> Log:
    """The log in which the search's points from this id on are extra points. Those at its end
    that were never handed out are dropped.
    """
    log, out = driver.log, driver.progress.pending | driver.progress.released
    count = len(log)
    for i in reversed(range(first, count)):
        if log.origins[i] == Origin.SEARCH:
            log.origins[i] = Origin.FILLER
            if i == count - 1 and log.position[i] < 0 and i not in out:
                count = i
    return Prefix(log, count, len(log.told)).copy()
