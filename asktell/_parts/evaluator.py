"""The values of chromosomes."""

import numpy as np

from .._search import Search, Step
from .._space import Array
from .binary_code import Code, Genes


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
        self._key = np.dtype((np.void, 8 * len(code.zero)))

    def __call__(self, genes: Genes, phase: str) -> Search[Array]:
        if self._noisy:
            self.proposed += len(genes)
            return (yield Step(self.code.decode(genes), phase))
        known = self._values
        if len(known) > self._capacity:
            known.clear()
        keys = genes.ravel().view(self._key).tolist()
        if new := [key for key in dict.fromkeys(keys) if key not in known]:
            self.proposed += len(new)
            unknown = np.frombuffer(b"".join(new), dtype=np.int64).reshape(len(new), -1)
            values = yield Step(self.code.decode(unknown), phase)
            known.update(zip(new, values.tolist(), strict=True))
        return np.fromiter(map(known.__getitem__, keys), float, len(keys))

    def remember(self, genes: Genes, values: Array) -> None:
        self._values.update(
            zip(genes.ravel().view(self._key).tolist(), values.tolist(), strict=True)
        )
