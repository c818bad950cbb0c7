"""When one search takes over from another: replay has failed, a better point was missed, the
box has become too small, or failures have misled it.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import compress

import numpy as np

from ..._errors import ReplayWarning, warn
from ..._search import Findings
from ..record.designs import designs_in
from ..record.frontier import leaders
from ..record.inheritance import KNOWN_BEST
from ..record.log import Origin
from ..record.replicates import means
from ..record.snapshot import Snapshot
from .driver import Driver, all_rows
from .replay import Diverged

_MAX_WARM_STARTS = 1000
_MAX_RESTARTS = 5
# Evaluations before the box grows. A best point that comes sooner may lie at a side by chance.
_PATIENCE, _PATIENCE_PER_VARIABLE = 10, 3
_AWAY = 0.01  # of a variable's range; a better point that is nearer only polishes the best
_TRIFLE = 1e-9  # of the costs' size or spread
_TYPICAL = 0.75  # the quantile that gives that spread, since most costs lie near the best
_BEYOND_NOISE = 10  # standard deviations, which not even the luckiest of many samples gains


def begin_search(driver: Driver) -> None:
    """Begin a search from x0, or from the best points so far."""
    is_from_x0 = driver.progress.checkpoint is None and driver.config.options.x0 is not None
    driver.begin(starts_among(driver, driver.log.told, is_from_x0))


def starts_among(driver: Driver, ids: Iterable[int], is_from_x0: bool) -> list[int]:
    """The best of these told points, best first. Replicates count once, by their mean."""
    log, space = designs_in(driver.log), driver.config.space
    ids = [i for i in ids if log.rows[i] and log.position[i] >= 0]
    starts = log.best_of(ids, _MAX_WARM_STARTS)
    if driver.config.options.noisy:
        valid = [mean.ids[0] for mean in means(log, ids)]
        starts = [*valid, *filter(log.lacks_value, starts)][:_MAX_WARM_STARTS]
    if driver.config.has_several_runs and KNOWN_BEST in log.phases:  # which may lack a new case
        starts.insert(0, log.phases.index(KNOWN_BEST))
    if space.box:
        starts = list(compress(starts, space.spans(log.x(starts))))
    return [0, *(i for i in starts if i != 0)] if is_from_x0 else starts


def advance(driver: Driver) -> None:
    """Run the search as far as the values allow, and a new one where that is called for."""
    if driver.progress.is_abandoned:
        if driver.waiting:
            return
        driver.progress.is_abandoned = False
        begin_search(driver)
    _keep_sound_findings(driver)
    if driver.progress.box and not driver.waiting:
        _make_room(driver)
    try:
        driver.run()
    except Diverged:
        begin_search(driver)
        driver.run()
        warn(
            "The search does not propose the stored points again, as happens with another "
            "release or another linear algebra library. Every evaluation and pending point "
            "is kept, and so is the evidence of `auto`. A new search begins from the best points.",
            ReplayWarning,
        )
    progress = driver.progress
    while progress.stop and progress.box and _make_room(driver):
        driver.run()
    if progress.stop and progress.restarts < _MAX_RESTARTS and missed_the_best(driver):
        _restore_rows(driver)
        progress.stop, progress.restarts = None, progress.restarts + 1
        begin_search(driver)
        driver.run()


def abandon(driver: Driver, failures: list[int]) -> None:
    """End a search that these failures have misled, and go back to the evidence before them."""
    progress = driver.progress
    _restore_rows(driver)
    if not designs_in(driver.log).has_value:
        progress.before_failures = Findings()
    progress.findings = replace(progress.before_failures or progress.findings)
    progress.forgotten = sorted({*progress.forgotten, *failures})
    progress.stop = progress.own_best = None
    progress.is_abandoned = progress.checkpoint is not None


def _keep_sound_findings(driver: Driver) -> None:
    """The search is about to receive failures, which may prove to be those of an outage."""
    log, progress = driver.log, driver.progress
    if log.told and (log.lacks_value(log.told[-1]) or log.origins[log.told[-1]] == Origin.CHECK):
        progress.before_failures = progress.before_failures or replace(progress.findings)
    else:
        progress.before_failures = None


def _make_room(driver: Driver) -> bool:
    """If a best point presses against an open side of the box, begin a search in a wider one."""
    log, progress, space = driver.log, driver.progress, driver.config.space
    if progress.box is None:
        return False
    bests, age = (
        log.x(leaders(designs_in(log), driver.config.options.noisy)),
        len(log.told) - progress.box.since,
    )
    if not progress.stop and age < _PATIENCE + _PATIENCE_PER_VARIABLE * space.dim:
        bests = bests[~space.spans(bests)]
    boxes = (progress.box.widened(space.axes, x, len(log.told)) for x in bests)
    if (box := next(filter(None, boxes), None)) is None:
        return False
    _restore_rows(driver)
    progress.box, progress.findings = box, Findings(noise=progress.findings.noise)
    progress.stop = progress.before_failures = None
    driver.configure(driver.config)
    begin_search(driver)
    return True


def _restore_rows(driver: Driver) -> None:
    """Only the search that proposed them can bring the dropped ones back."""
    if not all(driver.log.rows) and not driver.progress.is_abandoned:
        driver.log.rows = all_rows(Snapshot(driver.config, driver.log.prefix(), driver.progress))


def missed_the_best(driver: Driver) -> bool:
    """Whether the search has ended, well away from a clearly better point that it never saw."""
    if driver.config.space.tolerances:  # no other point has had its copies checked
        return False
    if driver.config.outputs.n_objectives > 1:  # a front takes any point, whoever chose it
        return False
    log, options, own = designs_in(driver.log), driver.config.options, driver.progress.own_best
    best = log.best.id
    if own is None or own == best or options.noisy:  # a lucky sample is no evidence
        return False
    if own < 0:
        return True
    costs, cost = log.outcomes_between(0, len(log.told)).cost, log.outcomes([own]).cost[0]
    if cost == math.inf:
        return log.best.cost < math.inf
    spread = float(np.quantile(costs[costs < math.inf], _TYPICAL, method="lower")) - cost
    noise = driver.progress.findings.noise or 0.0
    margin = max(
        log.outputs.searched_tol(options.tols[0]),
        _BEYOND_NOISE * noise,
        _TRIFLE * max(abs(cost), spread),
    )
    theirs, ours = log.outcomes([best, own]).score.tolist()
    here, there = driver.config.space.encode(log.x([own, best]))
    return bool(theirs < ours - margin and not (np.abs(here - there) <= _AWAY).all())
