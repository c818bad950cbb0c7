"""The Python interface."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from asktell._files import replacing

from . import _folder
from . import _scores as scores
from ._jobs import Run
from ._methods import Method, label, split
from ._plan import plan, under
from ._report import tables
from ._report.experiment import experiments
from ._report.table import Table, write_csv
from ._runner import run_jobs


@dataclass(frozen=True, repr=False)
class Results:
    """Finished runs, which are in ``runs``. Printing them gives the terminal report."""

    runs: Sequence[Run]

    def scores(self) -> list[dict[str, Any]]:
        """The rows of the summary tables, each with its suite, dimension, budget and outputs."""
        return self._rows(tables.summary)

    def write(self, folder: str | PathLike[str], html: bool = True) -> None:
        """Write the CSV files, and report.html, to a folder."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        write_csv(folder / "runs.csv", map(_flat, self.runs))
        for table in (tables.summary, tables.functions, tables.comparisons, tables.stops):
            path = folder / f"{table.__name__}.csv"
            if rows := self._rows(table):
                write_csv(path, rows)
            else:
                path.unlink(missing_ok=True)  # it is of another selection
        if html:
            from ._report.page import page

            with replacing(folder / "report.html") as draft:
                draft.write_text(page(experiments(self.runs)), encoding="utf-8")

    def __repr__(self) -> str:
        return "\n\n".join(table.text() for table in self._tables())

    def _tables(self, subject: str | None = None, by_function: bool = False) -> list[Table]:
        shown = []
        for each in experiments(self.runs):
            first = subject if subject in each.scored else next(iter(each.scored), None)
            shown += [tables.summary(each), tables.stops(each), tables.comparisons(each, first)]
            shown += [tables.functions(each)] if by_function else []
            shown.append(tables.crashes(each))
        return [table for table in shown if table.rows]

    def _rows(self, table: Any) -> list[dict[str, Any]]:
        return [
            {
                "suite": each.suite,
                "dimension": each.dimension or None,
                "budget": None if each.own_stop else each.limit,
                "seed": each.seed,
                "outputs": each.job.outputs,
                "inputs": each.job.inputs,
                "workers": each.job.workers,
                **row,
                "cap": each.limit if each.own_stop else None,
            }
            for each in experiments(self.runs)
            for row in table(each).dicts()
        ]


def _flat(run: Run) -> dict[str, Any]:
    row = asdict(run)
    row["targets"] = len(run.hits[scores.scored_targets(run)])
    del row["hits"], row["rounds"]
    return row.pop("job") | row


def run(
    suite: str,
    methods: Method | Iterable[Method] | Mapping[str, Method],
    *,
    dims: int | Iterable[int] = (),
    functions: int | Iterable[int] = (),
    instances: int | Iterable[int] = range(1, 6),
    budget: int | None = None,
    cap: int | None = None,
    seed: int = 0,
    out: str | PathLike[str] | None = None,
    processes: int = 1,
    progress: bool = False,
    redo: bool = False,
    outputs: str | Iterable[str] | None = None,
    inputs: int | None = None,
    workers: int = 1,
) -> Results:
    """Run methods on a suite.

    Args:
        suite: Its name; `asktell-bench list` shows them.
        methods: Names, functions of an `Objective` and a seed, or a dict from labels to either.
        dims: By default 10, or 30 for the AMLGA and cNrGA functions.
        functions: By default all.
        instances: COCO's instances. On the other suites they number the repeats.
        budget: Evaluations per dimension. Without one, each method runs to its own stop.
        cap: Evaluations per dimension at which a run without a budget is cut off. By default
            100,000, or 1,000 on `jobs`.
        seed: Changes every run's seed.
        out: A folder that keeps each run as it ends. Runs that it holds are not repeated.
        processes: How many runs are made at once.
        progress: Show a bar with the time left, if there is a terminal.
        redo: Discard what `out` holds of these runs first, as after a change to a method.
        outputs: Any of "exact", "printed" and "rough". Each problem is rescaled, and run with each.
        inputs: The significant digits to which real variables are rounded before an evaluation.
        workers: Simulated workers with uneven times, which the method must keep busy.
    """
    named = _labelled(methods)
    dims, functions, instances = map(_listed, (dims, functions, instances))
    limit = cap if budget is None else budget
    jobs = plan(suite, list(named), dims, functions, instances, limit, budget is None, seed)
    kinds = split(outputs) if isinstance(outputs, str) else list(outputs or ())
    jobs = under(jobs, kinds, inputs, workers)
    with TemporaryDirectory(prefix="asktell-bench-") as scratch:
        folder = Path(scratch if out is None else out)
        return Results(
            run_jobs(jobs, folder, named, processes=processes, progress=progress, redo=redo)
        )


def _listed(numbers: int | Iterable[int] | None) -> list[int]:
    if numbers is None:
        return []
    return list(numbers) if isinstance(numbers, Iterable) else [numbers]


def _labelled(methods: Method | Iterable[Method] | Mapping[str, Method]) -> dict[str, Method]:
    if isinstance(methods, Mapping):
        return dict(methods)
    named: dict[str, Method] = {}
    methods = split(methods) if isinstance(methods, str) else methods
    for method in [methods] if callable(methods) else methods:
        if named.setdefault(label(method), method) != method and not isinstance(method, str):
            raise ValueError(f"Two methods are called {label(method)}: give a dict of labels.")
    return named


def load(folder: str | PathLike[str]) -> Results:
    """Everything that a folder holds."""
    if not (runs := _folder.read(Path(folder))):
        raise ValueError(f"{folder} holds no runs.")
    return Results(list(runs.values()))
