"""ATDE: differential evolution that ends when its gene matrix is complete.

Ong and Fukushima, "Differential Evolution Combined with Automatic Termination", Algorithm 3.2.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .._checks import checked, real, whole
from .._search import Point, Reason, Search, Step, Stop, Task, best_of, better
from .._search.combinators import lockstep
from .._search.gene_matrix import GeneMatrix
from .._search.precision import negligible
from .._search.sampling import seeded
from . import de
from .g3at import intensify
from .local.simplex import nelder_mead


@dataclass(frozen=True, kw_only=True)
class Settings(de.Settings):
    """Table 1."""

    mutagenesis: int = checked(4, whole, 1)
    landscape_points: int = checked(4, whole, 2)
    completion: float = checked(0.9, real, 0, 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mutagenesis >= self.population:
            raise ValueError(f"population ({self.population}) must be larger than mutagenesis.")


def search(task: Task, settings: Settings) -> Search[Stop]:
    subranges, scout = yield from estimate_landscape(task, settings.landscape_points)
    matrix = GeneMatrix(task.dim, subranges)
    population = seeded(task, task.rng.random((settings.population, task.dim)))
    values = (yield Step(population, "start")).score
    matrix.mark(population)
    while matrix.completion < settings.completion:
        matrix.mark((yield from de.generation(task, settings, population, values)))
        worst = values.argsort(kind="stable")[::-1][: settings.mutagenesis]
        mutants = matrix.mutate(task.rng, population[worst])  # Procedure 3.1
        worst = worst[: len(mutants)]
        population[worst] = mutants
        values[worst] = (yield Step(mutants, "mutagenesis")).score
        matrix.mark(mutants)
        task.findings.coverage = matrix.completion
    task.findings.coverage = matrix.completion
    yield from intensify(task, better(best_of(population, values), scout))
    return Stop(
        Reason.EXPLORED,
        f"Visited {matrix.completion:.0%} of the {subranges} subranges per variable that the "
        "landscape called for, and refined the best point.",
    )


def estimate_landscape(task: Task, count: int) -> Search[tuple[int, Point]]:
    """Section 3.2: the further apart short local searches end, the more subranges.

    The paper does not give the map. This one is 1600 s^1.5, where s is the mean distance between
    the ends over that between random points. Ends in one narrow valley lie far apart too, only
    for being cut short; so s is 0 if f is convex between all of them. Also returns the best end.
    """
    ends = yield from lockstep(
        nelder_mead(task, start, 0.3, 30 * task.dim, "landscape estimation")
        for start in seeded(task, task.rng.random((count, task.dim)))
    )
    pairs = list(combinations(ends, 2))
    spread = np.mean([np.linalg.norm(a.x - b.x) for a, b in pairs]) / np.sqrt(task.dim / 6)
    if all((yield from lockstep(_is_convex(a, b, task.tol) for a, b in pairs))):
        spread = 0
    return int(np.clip(1600 * spread**1.5, 10, 2000)), min(ends, key=lambda end: end.value)


def _is_convex(a: Point, b: Point, tol: float) -> Search[bool]:
    """Whether f is strictly convex at five points from a to b. A plateau is not."""
    between = (yield Step(np.linspace(a.x, b.x, 5)[1:-1], "landscape estimation")).score
    values = np.array([a.value, *between, b.value])
    return bool(np.diff(values, 2).min() > negligible(values.max(), tol))
