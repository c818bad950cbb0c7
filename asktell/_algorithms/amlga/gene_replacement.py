"""Judging single genes, and homologous gene replacement (hGR); section III.A of the AMLGA paper."""

import numpy as np

from ..._problem.space import Array, Indices
from ..._search import Search, Step
from .binary_code import Code, Genes, pack, unpack
from .evaluator import Evaluator

_STEP_SIZE = 2**20  # numbers; with 1,000 variables all probes at once would take gigabytes


def probe(hosts: Array, host: Indices, variable: Indices, to: Array, phase: str) -> Search[Array]:
    """For each i, the value of ``hosts[host[i]]`` with its ``variable[i]`` set ``to[i]``."""
    values = np.empty(len(host))
    size = max(1, _STEP_SIZE // hosts.shape[1])
    for first in range(0, len(host), size):
        part = slice(first, first + size)
        points = hosts[host[part]]
        points[np.arange(len(points)), variable[part]] = to[part]
        values[part] = (yield Step(points, phase)).score
    return values


class GeneJudge:
    """Table II: the value of each gene alone among base values.

    Relatives share most of their genes, so those of the last call are not judged again.
    """

    def __init__(self, code: Code, noisy: bool) -> None:
        self._code, self._noisy = code, noisy
        self._keys, self._values = np.empty(0, dtype=complex), np.empty((2, 0))

    def __call__(self, genes: Genes) -> Search[Array]:
        """The values as (2 bases, size, dim)."""
        pairs = self._code.decode(genes) + 1j * np.arange(genes.shape[1])  # place and variable
        keys, places = np.unique(np.append(self._keys, pairs), return_inverse=True)
        earlier, asked = places[: len(self._keys)], places[len(self._keys) :]
        values = np.full((2, len(keys)), np.nan)
        values[:, earlier] = self._values
        base, new = np.nonzero(np.isnan(values))
        variable, place = keys[new].imag.astype(int), keys[new].real
        values[base, new] = yield from probe(
            self._code.bases, base, variable, place, "judging genes"
        )
        if not self._noisy:
            kept = np.bincount(asked, minlength=len(keys)) > 0
            self._keys, self._values = keys[kept], values[:, kept]
        return values[:, asked].reshape(2, *genes.shape)

    def best(self, genes: Genes) -> Search[int]:
        values = yield from self(genes)
        return int(genes.flat[values.min(axis=0).argmin()])


def trial_sizes(dim: int, rate: float, increase: float) -> list[int]:
    """Equations (3) and (4): how many genes each trial replaces."""
    rates = np.append(np.arange(rate, 1, increase), 1)
    return sorted({max(1, int(dim * each + 1e-9)) for each in rates})


def replace_genes(
    judge: GeneJudge, evaluate: Evaluator, elites: Genes, values: Array, sizes: list[int]
) -> Search[tuple[Genes, Array]]:
    """Lines 37 to 58 of Table XII: copy each elite's best gene over more and more of its worst.

    There is one attempt for each elite and base value, and all go on side by side.
    """
    count, dim = elites.shape
    judged = (yield from judge(elites)).reshape(2 * count, dim)
    genes = np.tile(elites, (2, 1))
    best = np.take_along_axis(genes, judged.argmin(axis=1, keepdims=True), axis=1)
    rank = (-judged).argsort(axis=1, kind="stable").argsort(axis=1)  # 0 for the worst gene
    kept, records, going = pack(genes), 2 * values.tolist(), list(range(2 * count))
    for trials in map(pack, np.where(rank < np.reshape(sizes, (-1, 1, 1)), best, genes)):
        outcomes = yield from evaluate.packed([trials[i] for i in going], "gene replacement")
        tried, going = going, []
        for i, value in zip(tried, outcomes, strict=True):
            if value <= records[i]:
                kept[i], records[i] = trials[i], value
                going.append(i)
        if not going:
            break
    values = np.array(records)
    winners = np.arange(count) + count * (values[count:] < values[:count])
    return unpack(kept)[winners], values[winners]
