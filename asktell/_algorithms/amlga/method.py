"""AMLGA and its forerunners: nine binary genetic algorithms that are one loop with switches.

As described by Iqbal and Hoque in "AMLGA: A Genetic Algorithm with Adaptive and Memory-Assisted
Local Operators", whose tables the comments cite. docs/explanation/amlga.md lists what we chose
where it is silent.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._checks import Checked, checked, real, whole
from ..._search import Reason, Search, Step, Stop, Task
from ..._search.mating import roulette
from ..._search.sampling import seeded
from ..._search.stop_rule import until_stalled
from .associative_memory import GlobalMemory, LocalMemory
from .binary_code import WIDEST, Code, Genes
from .binary_operators import crossover, mutate, twins
from .evaluator import Evaluator, best_first
from .gene_replacement import GeneJudge, replace_genes, trial_sizes

_BITS = 21  # as the paper has for the sphere and Rastrigin
_BARREN = 20  # generations without a new chromosome, after which hardly any is within reach


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    """Section VI.B."""

    population: int = checked(200, whole, 4)
    elite_rate: float = checked(0.1, real, 0, 1)
    crossover_rate: float = checked(0.8, real, 0, 1)
    mutation_rate: float = checked(0.05, real, 0, 1)
    parent_share: float = checked(1.0, real, 0, 1)  # ours: 0 reproduces Table XIV
    bits: int | None = checked(None, whole, 2, WIDEST)
    fraction_bits: int | None = checked(None, whole, 0, WIDEST - 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bits is not None and self.fraction_bits is not None:
            raise ValueError(
                "Give bits, for genes fitted to the box, or fraction_bits, for genes in your own "
                "units, but not both."
            )
        if self.elite_rate + max(self.crossover_rate, self.mutation_rate) > 1 + 1e-9:
            raise ValueError(
                f"elite_rate ({self.elite_rate}) leaves too little of the population: "
                f"crossover_rate and mutation_rate must be at most {1 - self.elite_rate:g}."
            )

    def share(self, rate: float) -> int:
        """That share of the population. A rate above 0 gives at least one individual."""
        return max(int(self.population * rate + 1e-9), rate > 0)


@dataclass(frozen=True, kw_only=True)
class TwinSettings(Settings):
    """For the variants with twin removal. The paper's CCF starts at 1, and falls to a floor."""

    twin_similarity: float = checked(0.8, real, 0, 1)
    twin_similarity_step: float = checked(0.00015, real, 0, 1)


@dataclass(frozen=True, kw_only=True)
class ReplacementSettings(TwinSettings):
    """For the variants with homologous gene replacement, which all remove twins too."""

    replacement_rate: float = checked(0.1, real, 0, 1)
    replacement_rate_step: float = checked(0.05, real, 0.01, 1)


@dataclass(frozen=True)
class Variant:
    """Sections IV and V. The class of the settings switches twin removal and hGR on."""

    settings: type[Settings]
    local: bool = False  # crossover and mutation act on every gene
    memory: bool = False
    thrifty: bool = False  # the three savings of section V.C

    def search(self, task: Task, settings: Settings) -> Search[Stop]:
        return until_stalled(task, evolve(task, settings, self), self._cost(task.dim, settings))

    def _cost(self, dim: int, settings: Settings) -> int:
        """About how many points a generation proposes: (17) and (20)."""
        cost = settings.population
        if self.memory:
            tests = (dim if self.local else 1) * (1 if self.thrifty else 4)
            cost += tests * settings.share(settings.crossover_rate) // 2
        if isinstance(settings, ReplacementSettings):
            cost += dim * settings.share(settings.elite_rate)
        return cost


VARIANTS = {
    "bamlga": Variant(ReplacementSettings, local=True, memory=True),
    "iamlga": Variant(ReplacementSettings, local=True, memory=True, thrifty=True),
    "sga": Variant(Settings),
    "fnga": Variant(Settings, memory=True),
    "trga": Variant(TwinSettings),
    "kga": Variant(TwinSettings, memory=True),
    "lsga": Variant(Settings, local=True),
    "ltrga": Variant(TwinSettings, local=True),
    "hgrga": Variant(ReplacementSettings),
}


def evolve(
    task: Task, settings: Settings, variant: Variant, generations: float = math.inf
) -> Search[Stop]:
    """Table XII, with the population kept best first. Only a benchmark limits the generations."""
    rng, size, code = task.rng, settings.population, _code(task, settings)
    elites = min(settings.share(settings.elite_rate), size - 1)
    pairs = min(settings.share(settings.crossover_rate), size - elites) // 2
    mutants = min(settings.share(settings.mutation_rate), size - elites)
    judge, evaluate = GeneJudge(code, task.noisy), Evaluator(code, task.noisy)

    # The task's starts go out as they are, not rounded to genes, since their values are known.
    points = seeded(task, code.decode(code.sample(rng, size)))
    genes, values = best_first(code.encode(points), (yield Step(points, "start")).score)
    evaluate.remember(genes, values)
    memory = yield from _memory(judge, evaluate, genes, variant)

    generation = barren = 0
    while barren < _BARREN and generation < generations:
        proposed = evaluate.proposed
        if elites and isinstance(settings, ReplacementSettings):
            sizes = trial_sizes(task.dim, settings.replacement_rate, settings.replacement_rate_step)
            genes[:elites], values[:elites] = yield from replace_genes(
                judge, evaluate, genes[:elites], values[:elites], sizes
            )
            genes, values = best_first(genes, values)

        if pairs:
            mates = roulette(rng, values, 2 * pairs, settings.parent_share).reshape(2, pairs)
            parents, child_values = genes.take(mates, axis=0), np.full(2 * pairs, np.nan)
            if memory:
                children = yield from memory.crossover(rng, parents)
            elif (parents[0] == parents[1]).all():  # as is usual once the best has taken over
                children, child_values = parents, values[mates].ravel()
            else:
                children = crossover(rng, parents, code.width, variant.local)
            genes[-2 * pairs :], values[-2 * pairs :] = children.reshape(-1, task.dim), child_values

        chosen = elites + rng.permutation(size - elites)[:mutants]
        genes[chosen] = mutate(rng, genes[chosen], code.width, variant.local)
        values[chosen] = np.nan

        if isinstance(settings, TwinSettings):
            if not variant.thrifty:  # the fitter twin stays, which takes their values
                genes, values = yield from evaluate.rank(genes, values)
            fallen = 1 - generation * settings.twin_similarity_step
            replaced = twins(genes, code.width, max(fallen, settings.twin_similarity))
            genes[replaced], values[replaced] = code.sample(rng, len(replaced)), np.nan

        genes, values = yield from evaluate.rank(genes, values)
        generation += 1
        barren = barren + 1 if evaluate.proposed == proposed else 0
    if barren < _BARREN:
        return Stop(Reason.STAGNATED, f"Bred all {generation} generations.")
    return Stop(
        Reason.STAGNATED,
        f"The last {barren} of {generation} generations bred no chromosome that was new.",
    )


def _code(task: Task, settings: Settings) -> Code:
    if settings.fraction_bits is None:
        return Code.fitted(task.dim, settings.bits or _BITS)
    return Code.fixed_point(task.space, settings.fraction_bits)


def _memory(
    judge: GeneJudge, evaluate: Evaluator, genes: Genes, variant: Variant
) -> Search[GlobalMemory | LocalMemory | None]:
    """Step 1(b)."""
    if not variant.memory:
        return None
    if not variant.local:
        return GlobalMemory(evaluate, genes[0])
    gene = yield from judge.best(genes[:1] if variant.thrifty else genes)
    return LocalMemory(evaluate.code, gene, variant.thrifty)
