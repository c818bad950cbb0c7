"""All that other packages may know of the shell, beyond an optimizer's public calls."""

from collections.abc import Callable
from typing import TypeVar

from .._search import Stop
from .optimizer import Optimizer, StrPath
from .record.cases import Cases
from .record.config import SHARED_KEYWORDS, Config, Method, whole_seed
from .record.designs import designs_in
from .record.evaluation import Evaluation, State
from .record.failures import (
    evident_outage,
    latest,
    latest_failures,
    rate_before,
    unretried_failures,
)
from .record.frontier import frontier_of, growth, leaders
from .record.limits import Limits, finite
from .record.log import Correction, Log, Origin, as_rows, fingerprint
from .record.outputs import Outputs, Units, read_objectives
from .record.repeats import SAME_DIGITS, difference
from .record.residuals import MOST_RESIDUALS, read_residuals
from .record.snapshot import Progress, Snapshot
from .record.upgrade import upgraded_evaluation
from .results.checks import runs_of
from .results.earlier import Earlier, Source
from .results.fit import Fit
from .results.front import Front
from .results.history import History, failed_in, valueless_in
from .results.reporting import RUNNING, result_of
from .results.result import Evidence, Result, feasible_in, limited_of, recorded_of, restated
from .results.result_text import (
    count_text,
    fit_lines,
    fit_texts,
    front_lines,
    name_and_unit,
    output_text,
    value_text,
    with_unit,
)
from .results.solution import Solution
from .run.state_machine import Run
from .run.store import JoinStudy, MemoryStore, Store

# Beside the functions below, these are passed on.
__all__ = [
    "MOST_RESIDUALS",
    "RUNNING",
    "SAME_DIGITS",
    "SHARED_KEYWORDS",
    "Cases",
    "Config",
    "Correction",
    "Earlier",
    "Evaluation",
    "Evidence",
    "Fit",
    "Front",
    "History",
    "Limits",
    "Log",
    "MemoryStore",
    "Method",
    "Origin",
    "Outputs",
    "Progress",
    "Result",
    "Run",
    "Snapshot",
    "Solution",
    "Source",
    "State",
    "Units",
    "as_rows",
    "count_text",
    "designs_in",
    "difference",
    "evident_outage",
    "failed_in",
    "feasible_in",
    "fingerprint",
    "finite",
    "fit_lines",
    "fit_texts",
    "front_lines",
    "frontier_of",
    "growth",
    "latest",
    "latest_failures",
    "leaders",
    "limited_of",
    "name_and_unit",
    "output_text",
    "rate_before",
    "read_objectives",
    "read_residuals",
    "recorded_of",
    "restated",
    "unretried_failures",
    "upgraded_evaluation",
    "value_text",
    "valueless_in",
    "whole_seed",
    "with_unit",
]

Kind = TypeVar("Kind")

_MOST_WAIVED = 10_000  # so that max_evals still ends a run in which no point is allowed


def atomically(optimizer: Optimizer) -> Store:
    """A block that makes several calls one: nobody comes between them, and a study takes all or
    none. It is given the run, for what has no public call.
    """
    return optimizer._store


def snapshot_of(optimizer: Optimizer) -> Snapshot:
    """The run as it stands, without replay."""
    return optimizer._store.snapshot()


def config_of(optimizer: Optimizer) -> Config:
    return snapshot_of(optimizer).config


def waive(optimizer: Optimizer) -> None:
    """Leave a point that was just told out of ``max_evals``, since it has cost nothing."""
    with optimizer._store as run:
        run.progress.waived = min(run.progress.waived + 1, _MOST_WAIVED)


def cut_short(optimizer: Optimizer, stop: Stop | None = None) -> Result:
    """The result of a run that its caller ends, by default as the user's wish. It can go on."""
    with optimizer._store as run:
        return result_of(run, stop or run.user_stop())


def standing_result(snapshot: Snapshot) -> Result:
    """The best point and the history of a run that is set aside, without replay."""
    run = Run.restore(snapshot)
    run.progress.stop = run.progress.stop or run.user_stop()
    return result_of(run)


def runs_on_the_front(snapshot: Snapshot) -> set[int]:
    """The ids of all runs of its designs. With one objective there are none."""
    if snapshot.config.outputs.n_objectives == 1:
        return set()
    designs = designs_in(snapshot.prefix.log)
    points = frontier_of(designs, snapshot.config.options.noisy).ids
    return {run for repeats in points for id_ in repeats for run in runs_of(designs, id_)}


def wants_workers(optimizer: Optimizer) -> bool:
    """Whether a free worker had better take a point at once than wait for the next step."""
    with optimizer._store as run:
        return run.driver.wants_workers


def store_of(optimizer: Optimizer, kind: type[Kind]) -> Kind | None:
    """The optimizer's store, for the module that has defined this kind of it."""
    return optimizer._store if isinstance(optimizer._store, kind) else None


def optimizer_on(store: Store, cls: type[Optimizer]) -> Optimizer:
    """An optimizer for the run that a store already holds."""
    optimizer = object.__new__(cls)
    optimizer._store = store
    return optimizer


def keep_studies_with(join: JoinStudy, read: Callable[[StrPath], Source]) -> None:
    """Say what the keyword ``study`` does, and a path as ``earlier``."""
    Optimizer._join_study, Optimizer._read_study = join, read
