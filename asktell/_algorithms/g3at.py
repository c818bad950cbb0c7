"""G3AT: a genetic algorithm that ends when its gene matrix is complete.

As described by Ong and Fukushima in "Genetic Algorithm with Automatic Termination and Search
Space Rotation", whose numbers the comments cite. GATR runs `evolve` once in each era.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._checks import Checked, checked, real, whole
from .._problem.space import Array, Indices
from .._search import Point, Reason, Search, Step, Stop, Task, best_of
from .._search.gene_matrix import GeneMatrix
from .._search.precision import RESOLUTION
from .._search.sampling import scatter_search, seeded
from .local.simplex import REFINEMENT_BUDGET, refine


@dataclass(frozen=True, kw_only=True)
class GeneticSettings(Checked):
    """Table 1."""

    population: int = checked(30, whole, 4)
    crossover_rate: float = checked(0.6, real, 0, 1)
    mutation_rate: float = checked(0.1, real, 0, 1)
    matrix_mutagenesis: int = checked(2, whole, 1)  # N1; it is what makes every run end
    best_child_mutagenesis: int = checked(2, whole, 0)  # N2
    completion: float = checked(0.9, real, 0, 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.matrix_mutagenesis + self.best_child_mutagenesis >= self.population:
            raise ValueError(
                f"population ({self.population}) must be larger than matrix_mutagenesis plus "
                "best_child_mutagenesis."
            )


@dataclass(frozen=True, kw_only=True)
class Settings(GeneticSettings):
    # m, which the paper does not give. The default follows the costs in its Tables 3, 5 and 7.
    subranges: int | None = checked(None, whole, 1)


def search(task: Task, settings: Settings) -> Search[Stop]:
    matrix = GeneMatrix(task.dim, settings.subranges or min(240 + 5 * task.dim, 500))
    population = seeded(task, scatter_search(task.rng, settings.population, task.dim))
    best = yield from evolve(task.rng, settings, population, [matrix])
    task.findings.coverage = matrix.completion
    yield from intensify(task, best)
    return Stop(
        Reason.EXPLORED,
        f"Visited {matrix.completion:.0%} of the gene matrix's {matrix.visited.size} subranges, "
        "and refined the best point.",
    )


def intensify(task: Task, best: Point, per_variable: int = REFINEMENT_BUDGET) -> Search[Point]:
    """Section 4.2, with first edges of a tenth of each range."""
    return refine(task, best.x, 0.1, "intensification", per_variable)


def evolve(
    rng: np.random.Generator,
    settings: GeneticSettings,
    population: Array,
    matrices: Sequence[GeneMatrix],
) -> Search[Point]:
    """Steps 2 to 8 of Algorithm 4.4: breed until every matrix is complete."""

    def evaluate(points: Array, phase: str) -> Search[Array]:
        for each in matrices:
            each.mark(points)
        return (yield Step(points, phase)).score

    values = yield from evaluate(population, "start")
    for matrix in matrices:
        while matrix.completion < settings.completion:
            parents = population[linear_ranking(rng, values)]
            mates = parents[rng.random(len(parents)) < settings.crossover_rate]
            mutating, _ = np.nonzero(rng.random(parents.shape) < settings.mutation_rate)
            crossed = crossover_along(rng, mates, matrix)
            children = np.vstack([crossed, matrix.mutate(rng, parents[mutating])])
            child_values = yield from evaluate(children, "evolution")

            pool, pool_values = np.vstack([population, children]), np.append(values, child_values)
            survivors = fittest(pool, pool_values, len(population))
            population, values = pool[survivors], pool_values[survivors]

            best_child = best_of(children, child_values).x if len(children) else population[0]
            altered = mutagenesis(rng, settings, population[::-1], matrix, best_child)
            worst = len(population) - 1 - np.arange(len(altered))
            population[worst] = altered
            values[worst] = yield from evaluate(altered, "mutagenesis")
    return best_of(population, values)


def fittest(points: Array, values: Array, count: int) -> Indices:
    """Step 6, but copies come last: they would soon leave crossover nothing to combine."""
    order = values.argsort(kind="stable")
    _, originals = np.unique(points[order], axis=0, return_index=True)
    is_copy = ~np.isin(np.arange(len(order)), originals)
    return order[np.sort(is_copy.argsort(kind="stable")[:count])]


def linear_ranking(rng: np.random.Generator, values: Array) -> Indices:
    """Baker's selection with his pressure of 1.1: the indices of as many parents as values."""
    expected = np.linspace(1.1, 0.9, len(values))
    wheel = np.cumsum(expected)
    return values.argsort(kind="stable")[wheel.searchsorted(rng.random(len(values)) * wheel[-1])]


def crossover_along(rng: np.random.Generator, mates: Array, matrix: GeneMatrix) -> Array:
    """Section 3.2: cross the genes as the matrix sees them, and keep the children that are new.

    Turned there and back, a parent's copy would differ from it by a rounding error.
    """
    genes = matrix.project(mates)
    children = crossover(rng, genes)
    distances = np.abs(children[:, None] - genes).max(axis=2)
    return matrix.restore(children[(distances > RESOLUTION).all(axis=1)])


def crossover(rng: np.random.Generator, mates: Array) -> Array:
    """Procedure 4.1: cut each pair into rho parts, and swap each part with probability 1/2."""
    pairs, dim = len(mates) // 2, mates.shape[1]
    first, second = mates[:pairs], mates[pairs : 2 * pairs]
    rho = rng.integers(min(2, dim), dim + 1, size=(pairs, 1))
    cuts = rng.random((pairs, dim - 1)).argsort(axis=1) < rho - 1
    part = np.hstack([np.zeros((pairs, 1), dtype=int), cuts.cumsum(axis=1)])
    swap = np.take_along_axis(rng.random((pairs, dim)) < 0.5, part, axis=1)
    return np.vstack([np.where(swap, second, first), np.where(swap, first, second)])


def mutagenesis(
    rng: np.random.Generator,
    settings: GeneticSettings,
    worst_first: Array,
    matrix: GeneMatrix,
    best_child: Array,
) -> Array:
    """Procedures 2.1 and 2.2: the replacements for the worst individuals."""
    explorers = matrix.mutate(rng, worst_first[: settings.matrix_mutagenesis])
    inspired = worst_first[len(explorers) :][: settings.best_child_mutagenesis].copy()
    gene = rng.integers(len(best_child), size=len(inspired))
    inspired[np.arange(len(inspired)), gene] = best_child[gene]
    return np.vstack([explorers, inspired])
