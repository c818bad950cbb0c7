"""The runs that can be compared with each other, and the virtual best beside them."""

import tarfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from .. import _scores as scores
from .._jobs import Job, Run, first_hits
from .._problem import Array
from .._suites import SUITES

_ARCHIVES = {"virtual best 2009": "best2009", "virtual best 2009-16": "best09-16"}


@dataclass(frozen=True)
class Experiment:
    """All runs of one suite, dimension, budget, seed and conditions. `limit` is per dimension."""

    suite: str
    own_stop: bool
    limit: float
    seed: int
    dimension: int  # 0 for the functions that each have one size
    runs: list[Run]

    @property
    def job(self) -> Job:
        """One of the jobs, for the outputs, inputs and workers that all of them share."""
        return self.runs[0].job

    @property
    def has_early_area(self) -> bool:
        long_enough = not self.own_stop and self.limit >= scores.EARLY_BUDGETS[-1]
        return bool(self.job.outputs and long_enough)

    @property
    def judges_answers(self) -> bool:
        return self.own_stop and SUITES[self.suite].judges_answers

    @property
    def title(self) -> str:
        parts = [self.suite, f"D={self.dimension}" if self.dimension else "fixed sizes"]
        parts += self.job.conditions
        limit = f"{self.limit:g} D evaluations"
        parts.append(f"own stop (cap {limit})" if self.own_stop else limit)
        return ", ".join(parts + [f"seed {self.seed}"] * bool(self.seed))

    @cached_property
    def scored(self) -> dict[str, list[Run]]:
        """The runs that did not crash, by method, the best method first."""
        groups = scores.grouped((r for r in self.runs if not r.crash), lambda r: r.job.method)
        return dict(sorted(groups.items(), key=lambda item: (-self._merit(item[1]), item[0])))

    def _merit(self, runs: list[Run]) -> float:
        if self.judges_answers:
            return sum(map(scores.is_done, runs)) / len(runs)
        times = scores.running_times(runs)
        if self.has_early_area:
            return scores.early_area(times)
        return float(np.isfinite(times).mean()) if self.own_stop else scores.area(times)

    @cached_property
    def oracles(self) -> dict[str, Array]:
        """Running times per dimension of the virtual bests, for each function and target.

        COCO's are used where cocopp ships them. Elsewhere one is made of the methods at hand.
        """
        functions = scores.by_function(run for run in self.runs if not run.crash)
        archived = self.suite in ("bbob", "bbob-noisy") and not self.job.conditions
        if archived and functions and find_spec("cocopp"):
            files = [f"bbob-bestalg_f{n:02}_d{self.dimension:02}.dat" for n in functions]
            archives = {name: _archive(f"{file}-{self.suite}") for name, file in _ARCHIVES.items()}
            return {
                name: np.array([_reference(archive[file]) for file in files]) / self.dimension
                for name, archive in archives.items()
                if archive.keys() >= set(files)
            }
        if len(self.scored) < 2:
            return {}
        problems = scores.grouped(
            (run for runs in functions.values() for run in runs),
            lambda run: (run.job.function, run.job.instance),
        )
        best = [scores.running_times(runs).min(0) for runs in problems.values()]
        return {"virtual best of these": np.array(best)}


def experiments(runs: Iterable[Run]) -> list[Experiment]:
    def key(run: Run) -> tuple[tuple[str, bool, float, int, int], tuple[str, ...]]:
        job = run.job
        size = 0 if job.function in SUITES[job.suite].fixed else job.dimension
        shared = job.suite, job.own_stop, job.limit / job.dimension, job.seed, size
        return shared, tuple(job.conditions)

    groups = sorted(scores.grouped(runs, key).items())
    return [Experiment(*shared, members) for (shared, _), members in groups]


@cache
def _archive(name: str) -> dict[str, bytes]:
    """Read in place, since importing cocopp tries the network."""
    spec = find_spec("cocopp")
    assert spec and spec.origin
    with tarfile.open(Path(spec.origin).parent / "refalgs" / f"{name}.tar.gz") as archive:
        files = ((member.name, archive.extractfile(member)) for member in archive)
        return {Path(path).name: file.read() for path, file in files if file}


def _reference(data: bytes) -> Array:
    """Each line holds an expected running time and the target that it reaches."""
    rows = (line.split() for line in data.splitlines() if not line.startswith(b"%"))
    return scores.padded(first_hits([(int(r[0]), float(r[1]) * (1 - 1e-9)) for r in rows if r]))
