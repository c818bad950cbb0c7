"""Where results are kept.

    runs/METHOD.jsonl                 a line for each finished run, added as it ends
    coco/EXPERIMENT/METHOD/RUN/       that run's COCO files, in place before its line is

A line that a kill cut short is passed over. Of two lines for one job, the later counts.
"""

import json
import math
import shutil
from collections.abc import Collection, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from asktell._files import replacing

from ._jobs import Job, Run

_FORMAT = 1


def read(folder: Path) -> dict[Job, Run]:
    runs = (run for path in sorted(folder.glob("runs/*.jsonl")) for run in _read(path))
    return {run.job: run for run in runs}


def add(folder: Path, run: Run, data: Path) -> None:
    """Keep a run, and take over its folder of COCO files if there is one."""
    home = coco_folder(folder, run.job)
    shutil.rmtree(home, ignore_errors=True)
    if data.exists() and not run.crash:
        home.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(data, home)
    append(_log(folder, run.job), _line(run))


def append(path: Path, line: str) -> None:
    with path.open("a+b") as file:
        file.seek(max(file.tell() - 1, 0))
        torn = file.read(1) not in (b"", b"\n")
        file.write(b"\n" * torn + line.encode())


def forget(folder: Path, jobs: Collection[Job]) -> None:
    for path in {_log(folder, job) for job in jobs}:
        if path.exists():
            with replacing(path) as draft:
                draft.write_text("".join(_line(run) for run in _read(path) if run.job not in jobs))
    for job in jobs:
        shutil.rmtree(coco_folder(folder, job), ignore_errors=True)


def coco_folder(folder: Path, job: Job) -> Path:
    experiment = f"{job.suite}-{'stop' if job.own_stop else 'budget'}-{job.limit / job.dimension:g}"
    experiment += f"-seed-{job.seed}" if job.seed else ""
    experiment += "".join(f"-{words.replace(' ', '-')}" for words in job.conditions)
    run = f"f{job.function}-d{job.dimension}-i{job.instance}"
    return folder / "coco" / experiment / job.slug / run


def _log(folder: Path, job: Job) -> Path:
    return folder / "runs" / f"{job.slug}.jsonl"


def _line(run: Run) -> str:
    error = run.error if math.isfinite(run.error) else None
    return line_of({**asdict(run), "error": error})


def line_of(data: dict[str, Any]) -> str:
    return json.dumps({"format": _FORMAT, **data}) + "\n"


def records(path: Path) -> Iterator[dict[str, Any]]:
    for number, line in enumerate(path.read_bytes().splitlines(), 1):
        try:
            data = json.loads(line)
        except ValueError:
            continue
        if not isinstance(data, dict) or data.pop("format", None) != _FORMAT:
            raise ValueError(f"Line {number} of {path} is not a run that this version can read.")
        yield data


def _read(path: Path) -> list[Run]:
    runs = []
    for data in records(path):
        data |= {key: tuple(data[key]) for key in ("hits", "rounds")}
        data["error"] = math.inf if data["error"] is None else data["error"]
        runs.append(Run(Job(**data.pop("job")), **data))
    return runs
