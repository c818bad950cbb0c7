"""The continuous non-revisiting genetic algorithms: cNrGA, and its variants RP and OL.

As described by Chow and Yuen in "Continuous Non-revisiting Genetic Algorithm with Overlapped
Search Sub-Region", whose figures the comments cite. The three differ only in the sub-region
within which a child that repeats an earlier point is mutated.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._checks import Checked, checked, real, whole
from ..._search import Search, Step, Stop, Task
from ..._search.mating import partners
from ..._search.sampling import seeded
from ..._search.stop_rule import until_stalled
from .archives import Archive, ShuffledArchive, TreeArchive


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    """Section III.C."""

    population: int = checked(100, whole, 2)
    crossover_rate: float = checked(0.5, real, 0, 1)


@dataclass(frozen=True, kw_only=True)
class OverlapSettings(Settings):
    population: int = checked(20, whole, 2)


ARCHIVES: dict[str, Callable[[np.random.Generator, int], Archive]] = {
    "cnrga": partial(TreeArchive, overlap=False),
    "cnrga-ol": partial(TreeArchive, overlap=True),
    "cnrga-rp": ShuffledArchive,
}


def search(task: Task, settings: Settings) -> Search[Stop]:
    return _search(task, settings, "cnrga")


def search_overlapped(task: Task, settings: Settings) -> Search[Stop]:
    return _search(task, settings, "cnrga-ol")


def search_repartitioned(task: Task, settings: Settings) -> Search[Stop]:
    return _search(task, settings, "cnrga-rp")


def _search(task: Task, settings: Settings, name: str) -> Search[Stop]:
    archive = ARCHIVES[name](task.rng, task.dim)
    return until_stalled(task, evolve(task, settings, archive), settings.population)


def evolve(task: Task, settings: Settings, archive: Archive) -> Search[Stop]:
    """Figure 7."""
    rng, size = task.rng, settings.population
    population = seeded(task, rng.random((size, task.dim)))
    archive.admit(population)
    values = (yield Step(population, "start")).score
    numbers = child_numbers = np.arange(size)  # in the archive
    while True:
        mates = partners(rng, size)
        crossed = rng.random(population.shape) < settings.crossover_rate
        children = np.where(crossed, population[mates], population)
        archive.admit(children, np.column_stack([numbers, numbers[mates]]))
        child_values = (yield Step(children, "evolution")).score
        child_numbers = child_numbers + size

        pool_values = np.concatenate([values, child_values])
        survivors = pool_values.argsort(kind="stable")[:size]
        population = np.concatenate([population, children])[survivors]
        numbers = np.concatenate([numbers, child_numbers])[survivors]
        values = pool_values[survivors]
