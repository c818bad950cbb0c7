"""Carries out the jobs that a folder does not hold yet."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from asktell._checks import whole

from . import _folder, _pool
from ._jobs import Job, Run
from ._methods import Method
from ._plan import check


def run_jobs(
    jobs: Sequence[Job],
    folder: Path,
    methods: Mapping[str, Method] | None = None,
    *,
    processes: int = 1,
    progress: bool = False,
    redo: bool = False,
) -> list[Run]:
    """A run for each job, in order. Crashed ones are tried again, and with `redo` all are.

    `methods` says what a job's method stands for, where its name does not.
    """
    methods, processes = methods or {}, whole("processes", processes, 1)
    check(jobs, methods)
    (folder / "runs").mkdir(parents=True, exist_ok=True)
    if redo:
        _folder.forget(folder, set(jobs))
    runs = _folder.read(folder)
    missing = [job for job in dict.fromkeys(jobs) if job not in runs or runs[job].crash]
    with ExitStack() as stack:
        # COCO cannot take every path, so it writes elsewhere and finished runs are moved.
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="asktell-bench-")))
        places = {job: scratch / str(number) for number, job in enumerate(missing)}
        bar = stack.enter_context(_bar(progress and bool(missing)))
        task = bar.add_task("", total=sum(job.limit for job in missing))
        finished = (
            _pool.in_workers(places, methods, processes)
            if processes > 1
            else _pool.in_this_process(places, methods)
        )
        for count, run in enumerate(stack.enter_context(closing(finished)), 1):
            _folder.add(folder, run, places[run.job])
            runs[run.job] = run
            bar.update(task, advance=run.job.limit, description=f"{count}/{len(missing)} runs")
    return [runs[job] for job in jobs]


def _bar(shown: bool) -> Any:
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    return progress.Progress(
        "{task.description}",
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        "left",
        console=console,
        refresh_per_second=1,
        speed_estimate_period=3600,  # runs differ too much in length for the default 30 s
        disable=not (shown and console.is_terminal),
    )
