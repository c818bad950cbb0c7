"""PRCGA: a real-coded genetic algorithm with projection.

As described by Sawyerr, Adewumi and Ali in "Benchmarking Projection-Based Real Coded Genetic
Algorithm on BBOB-2013 Noiseless Function Testbed", whose equations the comments cite.
"""

from dataclasses import dataclass

import numpy as np

from .._checks import Checked, checked, flag, real, whole
from .._problem.space import Array
from .._search import Search, Step, Stop, Task, best_of
from .._search.combinators import restarted
from .._search.mating import partners, tournament
from .._search.precision import negligible
from .._search.sampling import seeded
from .._search.stop_rule import until_stalled


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    """Section 4."""

    population: int | None = checked(None, whole, 4)  # by default min(100, 10 D)
    tournament: int = checked(3, whole, 1)
    crossover_rate: float = checked(0.8, real, 0, 1)
    mutation_rate: float = checked(0.15, real, 0, 1)
    mutation_decay: float = checked(15.0, real, 0)  # beta
    restart_after: int = checked(1000, whole, 1)  # T, in generations; the paper does not give it
    projection: bool = checked(True, flag)


def search(task: Task, settings: Settings) -> Search[Stop]:
    size = settings.population or min(100, 10 * task.dim)
    runs = restarted(task, lambda task: evolve(task, settings, size))
    # While mutation is wide the best value can rest for long, and then fall again. So the stop
    # rule, which looks back over 20 generations, is given several as one.
    narrow = settings.restart_after * (1 - 0.1 ** (1 / max(settings.mutation_decay, 1)))
    several = max(1, round(min(narrow, _patience(task.dim)) / 20))
    return until_stalled(task, runs, several * size * (2 if settings.projection else 1))


def _patience(dim: int) -> int:
    """The generations without a gain that bring a restart."""
    return 50 + 25 * dim


def evolve(task: Task, settings: Settings, size: int) -> Search[None]:
    """Algorithm 1, until one of the two restart rules of section 3 applies.

    Both places where the paper compares values within 1e-12 use `negligible`, so that the scale
    of f does not matter.
    """
    rng = task.rng
    population = seeded(task, _sample(rng, size, task.dim))
    values = (yield Step(population, "start")).score
    record, record_generation = float(values.min()), 0
    for generation in range(settings.restart_after):
        elite = best_of(population, values)
        if record - elite.value > negligible(elite.value, task.tol):
            record, record_generation = elite.value, generation
        if generation - record_generation >= _patience(task.dim):
            return

        if (values - elite.value).std() <= negligible(elite.value, task.tol):  # (1)
            pool = perturb(rng, population, values)
        else:
            pool = population[tournament(rng, values, settings.tournament)]
        strength = (1 - generation / settings.restart_after) ** settings.mutation_decay
        children = blend(rng, pool, settings.crossover_rate)
        population = mutate(rng, children, settings.mutation_rate, strength)
        values = (yield Step(population, "evolution")).score

        if settings.projection:
            projected = project(rng, population, values)
            projected_values = (yield Step(projected, "projection")).score
            wins = projected_values < values  # (6)
            population = np.where(wins[:, None], projected, population)
            values = np.minimum(projected_values, values)
        worst = values.argmax()
        population[worst], values[worst] = elite


def _sample(rng: np.random.Generator, size: int, dim: int) -> Array:
    """The paper's [-4, 4] within [-5, 5]."""
    return rng.uniform(0.1, 0.9, (size, dim))


def perturb(rng: np.random.Generator, population: Array, values: Array) -> Array:
    """Stagnation relief: a mating pool of the best tenth, and new points for the rest."""
    size, dim = population.shape
    kept = population[values.argsort(kind="stable")[: max(1, size // 10)]]
    return rng.permutation(np.concatenate([kept, _sample(rng, size - len(kept), dim)]))


def blend(rng: np.random.Generator, pool: Array, rate: float) -> Array:
    """(2): both children of a pair come from its box, widened by 30 to 50% on each side."""
    pairs = len(pool) // 2
    first = np.flatnonzero(rng.random(pairs) < rate)
    mates = np.array([first, first + pairs])
    low, high = np.minimum(*pool[mates]), np.maximum(*pool[mates])
    margin = rng.uniform(0.3, 0.5, (len(first), 1)) * (high - low)
    low, high = np.maximum(low - margin, 0), np.minimum(high + margin, 1)
    children = pool.copy()
    children[mates] = low + rng.random((2, *low.shape)) * (high - low)
    return children


def mutate(rng: np.random.Generator, points: Array, rate: float, strength: float) -> Array:
    """(3) and (4): move genes a share of the way to a bound, which shrinks with ``strength``."""
    genes = np.flatnonzero(rng.random(points.size) < rate)
    tau, r = rng.random((2, len(genes)))
    mutants = points.flatten()
    mutants[genes] += ((tau <= 0.5) - mutants[genes]) * (1 - r**strength)
    return mutants.reshape(points.shape)


def project(rng: np.random.Generator, points: Array, values: Array) -> Array:
    """(5): pair each point with another, and project the worse onto the better.

    The paper's origin is the centre of the box here. Genes that land outside are drawn anew.
    """
    everyone, others = np.arange(len(points)), partners(rng, len(points))
    wins = values < values[others]
    better = points[np.where(wins, everyone, others)] - 0.5
    worse = points[np.where(wins, others, everyone)] - 0.5
    lengths = np.maximum((better * better).sum(axis=1), np.finfo(float).tiny)
    projected = ((worse * better).sum(axis=1) / lengths)[:, None] * better + 0.5
    outside = (projected < 0) | (projected > 1)
    projected[outside] = rng.random(np.count_nonzero(outside))
    return projected
