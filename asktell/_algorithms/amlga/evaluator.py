"""The values of chromosomes."""

import numpy as np

from ..._problem.space import Array
from ..._search import Search, Step
from .binary_code import Code, Genes, pack, unpack


class Evaluator:
    """Proposes only the chromosomes that it has not met lately.

    A binary population soon consists of copies. The shell would answer them from its memory
    too, but at several times the cost, and could not tell the search that it has run dry.
    """

    def __init__(self, code: Code, noisy: bool) -> None:
        self.code, self._noisy = code, noisy
        self.proposed = 0
        self._values: dict[bytes, float] = {}
        self._capacity = min(20_000, 2**22 // len(code.zero))

    def __call__(self, genes: Genes, phase: str) -> Search[Array]:
        return np.array((yield from self.packed(pack(genes), phase)))

    def packed(self, keys: list[bytes], phase: str) -> Search[list[float]]:
        """The same on lists, which are quicker than arrays for a few chromosomes."""
        if self._noisy:
            self.proposed += len(keys)
            values = (yield Step(self.code.decode(unpack(keys)), phase)).score
            return list(values.tolist())
        known = self._values
        if len(known) > self._capacity:
            known.clear()
        if new := [key for key in dict.fromkeys(keys) if key not in known]:
            self.proposed += len(new)
            values = (yield Step(self.code.decode(unpack(new)), phase)).score
            known.update(zip(new, values.tolist(), strict=True))
        return [known[key] for key in keys]

    def rank(self, genes: Genes, values: Array) -> Search[tuple[Genes, Array]]:
        """Sort a population best first. A value of NaN marks a chromosome that has changed.

        Under noise the others are evaluated again too, so that luck does not last.
        """
        changed = slice(None) if self._noisy else np.isnan(values)
        values[changed] = yield from self(genes[changed], "evolution")
        return best_first(genes, values)

    def remember(self, genes: Genes, values: Array) -> None:
        self._values.update(zip(pack(genes), values.tolist(), strict=True))


def best_first(genes: Genes, values: Array) -> tuple[Genes, Array]:
    order = values.argsort(kind="stable")
    return genes.take(order, axis=0), values[order]
