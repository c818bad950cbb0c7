"""How a part as built may differ from its design."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import real
from .catalogue import Catalogue, numbers_at
from .conditions import Conditions
from .variables import Array, Choice, Variable, numbers_of

BESIDE = 0.005  # of each tolerance, from a copy that has failed to its second try
_ROUNDING = 1e-11  # of a value: twice the error of a copy's twelve digits


def read_tolerance(name: str, given: Any) -> float | str | None:
    """A number, or a text in the one spelling that is stored."""
    what = f"The tolerance of variable {name!r}"
    if given is None:
        return None
    advice = f"{what} must be a number above 0, or a text such as '5%'; got {given!r}."
    if isinstance(given, bool | np.bool_):
        raise TypeError(advice)
    if not isinstance(given, str):
        if (amount := real(what, given)) <= 0:
            raise ValueError(advice)
        return amount
    try:
        percent = float(given.strip()[:-1]) if given.strip().endswith("%") else math.nan
    except ValueError:
        percent = math.nan
    if not percent > 0:
        raise ValueError(advice)
    if percent >= 100:
        raise ValueError(f"{what} must be below 100%, got {given!r}.")
    return f"{percent:.15g}%"


def check_tolerance(name: str, kind: Variable) -> None:
    """Against the rest of a variable."""
    amount, share = _amount_and_share(kind)
    if not isinstance(kind, Choice):
        if kind.log and amount >= kind.low:
            raise ValueError(
                f"Variable {name!r} is log-scaled, and its tolerance of {amount:g} would take a "
                f"copy of {kind.low:g} to 0. Give it as a share, such as '5%'."
            )
    elif (numbers := numbers_of(kind)) is None:
        cause = "ordered=False" if kind.ordered is False else "options that are no distinct numbers"
        raise ValueError(f"Variable {name!r} cannot have both a tolerance and {cause}.")
    elif share >= 0.5 or 0 < amount >= np.abs(numbers).min() / 2:
        raise ValueError(
            f"The tolerance of variable {name!r} must be less than half of each option; got "
            f"{kind.tolerance!r} for the option {kind.options[np.abs(numbers).argmin()]!r}."
        )


def _amount_and_share(kind: Variable) -> tuple[float, float]:
    if isinstance(kind.tolerance, str):
        return 0.0, float(kind.tolerance[:-1]) / 100
    return kind.tolerance or 0.0, 0.0


class Tolerances:
    """Points are the user's, in (n, d) arrays. Deviations are shares of each tolerance.

    Attributes:
        parts: The places in x of the T variables that have a tolerance.
    """

    def __init__(
        self,
        kinds: Sequence[Variable],
        catalogues: Mapping[int, Catalogue],
        conditions: Conditions | None,
    ) -> None:
        self._catalogues, self._conditions = catalogues, conditions
        self._is_part = np.array([kind.tolerance is not None for kind in kinds])
        self.parts = np.flatnonzero(self._is_part)
        self._amounts, self._shares = np.array(list(map(_amount_and_share, kinds)))[self.parts].T

    def widths(self, x: Array) -> Array:
        """(n, T): how far each part of a design may deviate, in its units. 0 if not in use."""
        sizes = np.abs(numbers_at(self._catalogues, x)[:, self.parts])
        is_used = self._conditions.in_use(x)[:, self.parts] if self._conditions else True
        return (self._amounts + self._shares * sizes) * is_used

    def copies(self, x: Array, deviations: Array) -> Array:
        """The designs as built, for (n, T) deviations from -1 to 1. One row may stand for all."""
        changes = deviations * self.widths(x)
        built = numbers_at(self._catalogues, x)[:, self.parts] + changes
        x = np.array(np.broadcast_to(x, (len(built), x.shape[1])))
        for k, i in enumerate(self.parts.tolist()):
            if catalogue := self._catalogues.get(i):
                built[:, k] = catalogue.coordinates(x[:, i], built[:, k])
        x[:, self.parts] = np.where(changes == 0, x[:, self.parts], built)
        return x

    def deviations(self, design: Array, x: Array) -> Array:
        """(n, T): those that make each point of one design, and NaN where it is no copy of it."""
        widths, nominal = self.widths(design[None]), numbers_at(self._catalogues, design[None])
        changes = (numbers_at(self._catalogues, x) - nominal)[:, self.parts]
        slack = _ROUNDING * (np.abs(nominal[:, self.parts]) + widths)
        is_copy = (np.abs(changes) <= widths + slack).all(axis=1)
        is_copy &= (x == design)[:, ~self._is_part].all(axis=1)
        shares = np.divide(changes, widths, out=np.zeros_like(changes), where=widths > 0)
        shares = np.where(np.abs(changes) >= widths - slack, np.sign(shares), shares)
        return np.where(is_copy[:, None], shares, np.nan)

    def are_isolated(
        self, x: Array, cases: NDArray[Any], has_failed: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """For each run, whether it has failed although one right beside it has worked.

        That is the simulator's fault, and says nothing against the designs that it is a copy of.
        """
        found = np.zeros(len(x), dtype=bool)
        for i in np.flatnonzero(has_failed):
            sizes = np.abs(self.deviations(x[i], x[(cases == cases[i]) & ~has_failed]))
            found[i] = (sizes <= 2 * BESIDE).all(axis=1).any()
        return found

    def designs_of(self, i: int, built: float) -> Array:
        """The least and the greatest nominal value from which a part may be built like this."""
        k = int(self.parts.searchsorted(i))
        amount, share = self._amounts[k], self._shares[k]
        ends = np.sort(built / np.array([1 + share, 1 - share]))
        return ends + np.array([-1, 1]) * (amount + _ROUNDING * (abs(built) + amount))
