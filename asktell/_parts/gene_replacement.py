"""Judging single genes, and homologous gene replacement (hGR); section III.A of the AMLGA paper."""

import numpy as np

from .._search import Search, Step
from .._space import Array
from .binary_code import Code, Genes
from .evaluator import Evaluator
from .mating import Indices

_STEP_SIZE = 2**20  # numbers; with 1,000 variables all probes at once would take gigabytes


def probe(hosts: Array, host: Indices, variable: Indices, to: Array, phase: str) -> Search[Array]:
    """For each i, the value of ``hosts[host[i]]`` with its ``variable[i]`` set ``to[i]``."""
    values = np.empty(len(host))
    size = max(1, _STEP_SIZE // hosts.shape[1])
    for first in range(0, len(host), size):
        part = slice(first, first + size)
        points = hosts[host[part]]
        points[np.arange(len(points)), variable[part]] = to[part]
        values[part] = yield Step(points, phase)
    return values


def gene_values(code: Code, genes: Genes) -> Search[Array]:
    """Table II: the value of each gene alone among base values, as (2 bases, size, dim)."""
    dim = genes.shape[1]
    # Relatives share most of their genes, and each is judged once.
    keys = code.decode(genes) + 1j * np.arange(dim)
    distinct, places = np.unique(keys.ravel(), return_inverse=True)
    base, both = np.repeat([0, 1], len(distinct)), np.tile(distinct, 2)
    values = yield from probe(code.bases, base, both.imag.astype(int), both.real, "judging genes")
    return values.reshape(2, -1)[:, places].reshape(2, *genes.shape)


def best_gene(code: Code, genes: Genes) -> Search[int]:
    values = yield from gene_values(code, genes)
    return int(genes.flat[values.min(axis=0).argmin()])


def trial_sizes(dim: int, rate: float, increase: float) -> list[int]:
    """Equations (3) and (4): how many genes each trial replaces."""
    rates = np.append(np.arange(rate, 1, increase), 1)
    return sorted({max(1, int(dim * each + 1e-9)) for each in rates})


def replace_genes(
    evaluate: Evaluator, elites: Genes, values: Array, sizes: list[int]
) -> Search[tuple[Genes, Array]]:
    """Lines 37 to 58 of Table XII: copy each elite's best gene over more and more of its worst.

    There is one attempt for each elite and base value, and all go on side by side.
    """
    count, dim = elites.shape
    judged = (yield from gene_values(evaluate.code, elites)).reshape(2 * count, dim)
    genes, values = np.tile(elites, (2, 1)), np.tile(values, 2)
    best = np.take_along_axis(genes, judged.argmin(axis=1, keepdims=True), axis=1)
    rank = (-judged).argsort(axis=1, kind="stable").argsort(axis=1)  # 0 for the worst gene
    going = np.arange(2 * count)
    for size in sizes:
        trials = np.where(rank[going] < size, best[going], genes[going])
        trial_values = yield from evaluate(trials, "gene replacement")
        no_worse = trial_values <= values[going]
        going = going[no_worse]
        genes[going], values[going] = trials[no_worse], trial_values[no_worse]
        if not len(going):
            break
    winners = np.arange(count) + count * (values[count:] < values[:count])
    return genes[winners], values[winners]
