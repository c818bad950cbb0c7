"""Extra points for a host that cannot wait while the search does."""

from collections.abc import Iterator

import numpy as np

from ..._problem.space import LISTABLE, Array, Space
from ..._search.gene_matrix import GeneMatrix
from ..record.designs import designs_in
from ..record.log import Origin, as_rows, fingerprint
from .driver import Driver

_RECENT = 400  # points that fillers are placed by


def extra_points(driver: Driver, count: int) -> list[int]:
    """Log the points that the search offers, and then fillers. Returns their ids."""
    if driver.log.outputs.n_cases > 1:
        return _in_more_cases(driver, count)
    ids = _offered(driver, count)
    return ids + _fillers(driver, count - len(ids)) if len(ids) < count else ids


def _in_more_cases(driver: Driver, count: int) -> list[int]:
    """The cases that the latest points still lack, and only then a new point."""
    log, ids = driver.log, list[int]()
    while len(ids) < count:
        latest = dict.fromkeys(reversed(log.rows[-_RECENT:]))
        runs = ((row, case) for row in latest for case in range(log.outputs.n_cases))
        for row, case in runs:
            if len(ids) < count and driver.memory.recall(print_ := fingerprint(row, case)) is None:
                ids.append(log.append(row, print_, Origin.FILLER, "filler", case))
            if len(ids) == count:
                return ids
        if not (new := _fillers(driver, 1)):
            break
        ids += new
    return ids


def log_extra(driver: Driver, row: bytes, phase: str, case: int = 0) -> int | None:
    """Log a point that is no part of a step, unless it is a repeat."""
    print_ = fingerprint(row, case)
    if driver.config.options.noisy or driver.memory.recall(print_) is None:
        return driver.log.append(row, print_, Origin.FILLER, phase, case)
    return None


def _offered(driver: Driver, count: int) -> list[int]:
    ids: list[int] = []
    while len(ids) < count and (step := driver.offered()):
        row = driver.config.space.decode(step.points).tobytes()
        if (id_ := log_extra(driver, row, str(step.phase))) is None:
            break
        ids.append(id_)
    return ids


def _fillers(driver: Driver, count: int) -> list[int]:
    log, space = driver.log, driver.config.space
    rng = np.random.default_rng([driver.config.options.seed, 1, len(log)])
    recent = space.encode(log.x(range(max(0, len(log) - _RECENT), len(log))))
    best_id = designs_in(log).best.id
    best = space.encode(log.x([best_id]))[0] if best_id >= 0 else None
    ids: list[int] = []
    for points in filler_points(rng, space, count, recent, best):
        for row in as_rows(space.decode(points)):
            if (id_ := log_extra(driver, row, "filler")) is not None:
                ids.append(id_)
                if len(ids) == count:
                    return ids
    return ids


def filler_points(
    rng: np.random.Generator, space: Space, count: int, recent: Array, best: Array | None
) -> Iterator[Array]:
    """Candidates, the most useful first. The caller skips repeats, and stops when it has enough.

    Half lie near the best point, a step away that has the size and shape of the search's latest
    steps. The others move one of its variables to a subrange that no recent point visited.
    """
    dim = space.dim
    if best is not None and dim:
        latest = recent[-(2 * dim + 10) :]
        a, b = latest[rng.integers(len(latest), size=(2, count))]
        points = np.clip(best + rng.uniform(0.1, 1, (count, 1)) * (a - b), 0, 1)
        matrix = GeneMatrix(dim, 100)
        matrix.mark(recent)
        explorers = matrix.mutate(rng, np.tile(best, (rng.binomial(count, 0.5), 1)))
        points = np.concatenate([explorers, points])
        # The best itself might come back with another last digit, and so pass for a new point.
        yield points[(space.decode(points) != space.decode(best[None])).any(axis=1)]
    for _ in range(10):
        yield rng.random((count + 20, dim))
    if space.size <= LISTABLE:  # chance misses the last few points of a finite space
        yield rng.permutation(space.every_point())
