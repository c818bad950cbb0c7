"""Genes as bit strings: a sign and a magnitude, packed into one integer for each variable.

Iqbal and Hoque, "AMLGA: A Genetic Algorithm with Adaptive and Memory-Assisted Local Operators",
section II.A. A chromosome is a row of genes.
"""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array, Space

Genes = NDArray[np.int64]

WIDEST = 53  # bits; a float holds no more


def pack(genes: Genes) -> list[bytes]:
    """Each chromosome as bytes, for a list or a dict to hold."""
    return cast(list[bytes], genes.ravel().view(f"V{8 * genes.shape[1]}").tolist())


def unpack(chromosomes: list[bytes]) -> Genes:
    return np.frombuffer(b"".join(chromosomes), dtype=np.int64).reshape(len(chromosomes), -1)


@dataclass(frozen=True)
class Code:
    """The map between genes and the unit cube. A gene beyond a bound stands for that bound."""

    width: int  # bits in a gene, the sign included
    zero: Array  # where each variable's magnitudes start
    step: Array  # what its last bit is worth
    one: Array  # where the paper's second base value lies

    @classmethod
    def fitted(cls, dim: int, width: int) -> "Code":
        """Genes that span any box exactly, as if each variable ran from -10 to 10."""
        centre = np.full(dim, 0.5)
        return cls(width, centre, centre / (2 ** (width - 1) - 1), centre + 0.05)

    @classmethod
    def fixed_point(cls, space: Space, fraction_bits: int) -> "Code":
        """The paper's genes: in the user's units, with the integer bits that the bounds need."""
        bounds = space.axes.warped(space.axes.bounds)[:, space.free]  # to which a box may grow
        largest = float(np.abs(np.where(space.is_open, bounds, [space.lower, space.upper])).max())
        if largest == math.inf:
            raise ValueError(
                "fraction_bits needs finite bounds. Leave it out to fit the genes to the box."
            )
        width = 1 + max(1, max(0, math.frexp(largest)[1]) + fraction_bits)
        if width > WIDEST:
            raise ValueError(
                f"fraction_bits={fraction_bits} with a bound of {largest:g} needs genes of {width} "
                f"bits; at most {WIDEST} are possible. Leave it out to fit the genes to the box."
            )
        ranges, step = space.upper - space.lower, 2.0**-fraction_bits
        if ranges.min() < step:
            raise ValueError(
                f"fraction_bits={fraction_bits} gives steps of {step:g}, but a variable's range is "
                f"only {ranges.min():g}. Leave it out to fit the genes to the box."
            )
        return cls(width, -space.lower / ranges, step / ranges, (1 - space.lower) / ranges)

    @property
    def sign_bit(self) -> int:
        return 1 << (self.width - 1)

    @property
    def bases(self) -> Array:
        """The two points that genes are judged in: all variables 0, and all 1."""
        return np.clip([self.zero, self.one], 0, 1)

    def decode(self, genes: Genes) -> Array:
        sign = self.sign_bit
        points = np.where(genes < sign, genes, sign - genes) * self.step
        points += self.zero
        return np.minimum(np.maximum(points, 0.0, out=points), 1.0, out=points)

    def encode(self, points: Array) -> Genes:
        steps = np.rint((points - self.zero) / self.step).astype(np.int64)
        return np.minimum(np.abs(steps), self.sign_bit - 1) + self.sign_bit * (steps < 0)

    def sample(self, rng: np.random.Generator, size: int) -> Genes:
        """Equations (1) and (2): chromosomes from all over the box."""
        return self.encode(rng.random((size, len(self.zero))))
