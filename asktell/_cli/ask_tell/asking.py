"""`asktell ask`: the points to evaluate, and a sheet for their results."""

from collections.abc import Iterator
from typing import Any

from ..._report.words import NOT_IN_USE
from ..._running.objective import describe
from ..._shell.operations import atomically, snapshot_of, waive
from ..._shell.optimizer import Optimizer
from ..._shell.trial import Trial
from ..columns import Columns, most_residuals
from ..program.point import Point
from ..records import case_of, params_in_use
from .teller import Teller, derived_of, note_failure

_MOST_FILLED = 100_000  # points of one call, which all are held in memory and written at once
_MOST_REFUSED = 10_000  # points of one call that the formulas rule out, before it gives up


def ask(optimizer: Optimizer, n: int, fill: bool) -> list[Trial]:
    """A point that the formulas rule out is settled here, and another takes its place."""
    with atomically(optimizer) as run:
        room = run.room()
        if fill and min(n, n if room is None else room, run.config.space.size) > _MOST_FILLED:
            raise ValueError(f"--fill makes at most {_MOST_FILLED:,} points at once; got -n {n}.")
        derived, trials, refused = derived_of(optimizer), list[Trial](), 0
        while refused < _MOST_REFUSED and (batch := optimizer.ask(n - len(trials), fill)):
            before = refused
            for trial in batch:
                if (verdict := derived.verdict(Point.in_log(run.log, trial.id))) is None:
                    trials.append(trial)
                    continue
                optimizer.tell(trial, verdict.returned)
                waive(optimizer)
                refused += 1
                if verdict.error:
                    note_failure(optimizer, trial.id, describe(verdict.error))
            if refused == before:
                break
        if refused >= _MOST_REFUSED and not trials:
            raise ValueError(f"The formulas under [derived] rule out all {refused:,} points tried.")
    return trials


def as_records(optimizer: Optimizer, trials: list[Trial]) -> list[dict[str, Any]]:
    config, log = (snapshot := snapshot_of(optimizer)).config, snapshot.prefix.log
    return [
        {"id": trial.id, "params": trial.params, **case_of(config.cases, log.case_of(trial.id))}
        for trial in trials
    ]


def sheet(optimizer: Optimizer, trials: list[Trial]) -> Iterator[list[Any]]:
    """A header, and for each trial a row with an empty cell for all that `tell` takes."""
    teller, log = Teller(optimizer, replaces=False), snapshot_of(optimizer).prefix.log
    config, derived = teller.config, teller.derived
    count = max(most_residuals(log), *teller.measured.tolist(), 1)
    columns = Columns(config, count * config.outputs.residuals)
    empty = (columns.residuals or columns.of_objectives(teller.objectives)) * teller.takes_value
    empty += map(columns.of, [*teller.limited, *teller.recorded])
    records = as_records(optimizer, trials)
    for record, trial in zip(records, trials, strict=True):
        record["params"] = params_in_use(config.space, trial.x)
    rows = columns.table(records[0], records, NOT_IN_USE if config.space.conditions else None)
    yield [*next(rows), *map(columns.of, derived.inputs), *empty]
    for row, trial in zip(rows, trials, strict=True):
        inputs = map(derived.values(Point.in_log(log, trial.id), {})[0].get, derived.inputs)
        yield [*row, *inputs, *[None] * len(empty)]
