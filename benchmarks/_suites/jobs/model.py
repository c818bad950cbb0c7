"""How a job is written down."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..._problem import Array

#: The cost, or smooth pieces whose greatest is the cost; then each limited quantity over its limit.
Outputs = tuple[float | Array, Sequence[float] | Array]


@dataclass(frozen=True)
class Model:
    """`simulate` takes the variables of one design as arguments, the whole ones as `int`."""

    name: str
    simulate: Callable[..., Outputs]
    bounds: Sequence[tuple[float, float]]
    #: The variables that count something, or number the sizes of a catalogue.
    integers: tuple[int, ...] = ()
    #: The variables that number options in no order, from 0.
    choices: tuple[int, ...] = ()
    #: The standard deviation of the cost's logarithm.
    noise: float = 0.0

    @property
    def whole(self) -> tuple[int, ...]:
        return tuple(sorted(self.integers + self.choices))

    def at(self, x: Array) -> Outputs:
        whole = self.whole
        return self.simulate(*(round(v) if i in whole else v for i, v in enumerate(x.tolist())))
