"""When one search takes over from another: replay has failed, or a better point was missed."""

import math

import numpy as np

from .._errors import ReplayWarning, warn
from .._problem.constraints import scores
from .driver import Driver, all_rows
from .replay import Diverged
from .snapshot import Snapshot

_MAX_WARM_STARTS = 1000
_MAX_SEQUELS = 5
_AWAY = 0.01  # of a variable's range; a better point that is nearer only polishes the best
_TRIFLE = 1e-9  # of the costs' size or spread


def begin_search(driver: Driver) -> None:
    """Begin a search from x0, or from the best points so far."""
    log = driver.log
    starts = log.best_of([i for i in log.told if log.rows[i]], _MAX_WARM_STARTS)
    if driver.progress.checkpoint is None and driver.config.options.x0 is not None:
        starts = [0, *(i for i in starts if i != 0)]
    driver.begin(starts)


def advance(driver: Driver) -> None:
    """Run the search as far as the values allow, and a new one where that is called for."""
    try:
        driver.run()
    except Diverged:
        begin_search(driver)
        driver.run()
        warn(
            "The search does not propose the stored points again, as happens with another "
            "release or another linear algebra library. Every evaluation and pending point "
            "is kept, and so is the evidence. Only the search under way begins anew.",
            ReplayWarning,
        )
    log, progress = driver.log, driver.progress
    if progress.stop and progress.sequels < _MAX_SEQUELS and missed_the_best(driver):
        if not all(log.rows):  # only the search that has ended can bring these back
            log.rows = all_rows(Snapshot(driver.config, log.prefix(), progress))
        progress.stop, progress.sequels = None, progress.sequels + 1
        begin_search(driver)
        driver.run()


def missed_the_best(driver: Driver) -> bool:
    """Whether the search has ended, well away from a clearly better point that it never saw."""
    log, options, own = driver.log, driver.config.options, driver.progress.own_best
    best = log.best[2]
    if own is None or own == best or options.noisy:  # a lucky sample is no evidence
        return False
    if own < 0:
        return True
    costs, cost = np.array(log.costs), log.outcome(own)[0]
    spread = float(np.quantile(costs[costs < math.inf], 0.75, method="lower")) - cost
    noise = driver.progress.findings.noise or 0.0
    margin = max(options.tol or 0.0, 10 * noise, _TRIFLE * max(abs(cost), spread))
    theirs, ours = scores(log.outcomes([best, own])).tolist()
    here, there = driver.config.space.encode(log.x([own, best]))
    return bool(theirs < ours - margin and not (np.abs(here - there) <= _AWAY).all())
