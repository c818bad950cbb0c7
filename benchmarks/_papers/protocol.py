"""What a paper's module is given, and one rule for whether a figure reproduces."""

import csv
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np

from .._jobs import Job, Run
from .._plan import check_numbers
from .._runner import run_jobs

MARKS = "(+) and (-): ours is higher or lower than the paper's, and does not reproduce it."


@dataclass(frozen=True)
class Protocol:
    """The user's choices, and the means to carry out jobs."""

    folder: Path
    runs: int
    chosen: Sequence[int] | None = None
    seed: int = 0
    processes: int = 1

    @property
    def instances(self) -> range:
        return range(1, self.runs + 1)

    def functions(self, available: Iterable[int]) -> list[int]:
        """Those of a table's functions that the user chose."""
        available = list(available)
        check_numbers("function", self.chosen or (), available, "This table")
        return [number for number in available if not self.chosen or number in self.chosen]

    def run(self, jobs: Iterable[Job]) -> dict[tuple[str, int, int], list[Run]]:
        """The runs by method, function and dimension. Those in the folder are not repeated."""
        ordered = sorted(jobs, key=lambda job: job.instance)
        groups: dict[tuple[str, int, int], list[Run]] = {}
        for run in run_jobs(ordered, self.folder, processes=self.processes, progress=True):
            job = run.job
            if run.crash:
                raise RuntimeError(f"{job.method} crashed on f{job.function}: {run.crash}")
            groups.setdefault((job.method, job.function, job.dimension), []).append(run)
        return groups


def published(name: str) -> list[dict[str, str]]:
    """The rows of a CSV file that lies beside the paper's module."""
    return list(csv.DictReader((files(__package__) / name).read_text().splitlines()))


def mark(
    ours: Sequence[float], mean: float, deviation: float | None, runs: int, floor: float = 1e-8
) -> str:
    """ "(+)" or "(-)" if our mean does not reproduce the paper's mean of `runs` runs, else "".

    It does not if the two are a factor of 10 apart, or 25% apart and told apart by Welch's test
    at 5%. Values below `floor` are equal. Where the paper gives no deviation, ours stands in.
    A single run of ours is held against the paper's deviation, as one more of its runs.
    """
    from scipy.stats import ttest_ind_from_stats

    values, mean = np.maximum(ours, floor), max(mean, floor)
    gap = math.log(values.mean() / mean)
    differs = abs(gap) > math.log(10)
    if not differs and abs(gap) > math.log(1.25):
        single = len(values) == 1
        spread = 0.0 if single else float(values.std(ddof=1))
        theirs = spread if deviation is None else deviation
        test = ttest_ind_from_stats(values.mean(), spread, len(values), mean, theirs, runs, single)
        differs = not test.pvalue >= 0.05  # without any deviation there is no test
    return ("(+)" if gap > 0 else "(-)") if differs else ""
