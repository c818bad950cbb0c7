"""Differential evolution, DE/rand/1/bin.

Equations and defaults are those of Ong and Fukushima, "Differential Evolution Combined with
Automatic Termination", section 2 and Table 1.
"""

from dataclasses import dataclass

import numpy as np

from .._checks import Checked, checked, one_of, real, whole
from .._problem.space import Array
from .._search import Search, Step, Stop, Task
from .._search.sampling import seeded
from .._search.stop_rule import until_stalled


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    population: int = checked(30, whole, 4)
    scale: float = checked(0.3, real, 0, 2)
    crossover_rate: float = checked(0.5, real, 0, 1)
    # By default "immediate", as in the paper, unless there are several workers.
    updating: str | None = checked(None, one_of, ("immediate", "deferred"))


def search(task: Task, settings: Settings) -> Search[Stop]:
    return until_stalled(task, _evolve(task, settings), settings.population)


def _evolve(task: Task, settings: Settings) -> Search[Stop]:
    population = seeded(task, task.rng.random((settings.population, task.dim)))
    values = (yield Step(population, "start")).score
    while True:
        yield from generation(task, settings, population, values)


def generation(task: Task, settings: Settings, population: Array, values: Array) -> Search[Array]:
    """Let each individual meet one trial vector, in place. Returns the trial vectors."""
    rng, (size, dim) = task.rng, population.shape
    everyone = np.arange(size)
    donors = rng.random((size, size - 1)).argpartition(range(3), axis=1)[:, :3]
    donors += donors >= everyone[:, None]  # three others, all different
    crossed = rng.random((size, dim)) <= settings.crossover_rate
    crossed[everyone, rng.integers(dim, size=size)] = True

    updating = settings.updating or ("immediate" if task.workers == 1 else "deferred")
    width = 1 if updating == "immediate" else size
    trials = np.empty_like(population)
    for first in range(0, size, width):
        i = slice(first, first + width)
        targets, (base, plus, minus) = population[i], population[donors[i].T]
        mutants = base + settings.scale * (plus - minus)  # (2)
        inside = np.minimum(np.maximum(mutants, 0), 1)
        mutants = np.where(inside == mutants, mutants, (base + inside) / 2)  # halfway to the bound
        trials[i] = np.where(crossed[i], mutants, targets)  # (3)
        trial_values = (yield Step(trials[i], "evolution")).score
        wins = trial_values <= values[i]  # (4)
        np.copyto(targets, trials[i], where=wins[:, None])
        np.copyto(values[i], trial_values, where=wins)
    return trials
