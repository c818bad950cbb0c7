"""The best designs by the models, within a box."""

import warnings
from collections.abc import Callable

import numpy as np

from ..._problem.space import Array
from .pieces import Rows
from .window import SAME, Window

_FEASIBILITY_FIRST = 1e3  # the price of a violation, where cost and constraints vary by about 1
_EXCHANGES = 4  # rounds in which the pieces that a solution has overlooked are taken in
_OVERLOOKED = 1e-3  # of a piece's rise over a unit
_PER_CASE = 3  # pieces of a mean's cost that are taken in at a time
_OPTIONS = 10  # whole steps to either side of the relaxed solution, among which one is chosen
_BEAM, _FINALISTS = 200, 3
_REPAIRABLE = 5.0  # the price of a violation that free variables may yet remove
_NEARLY_ACTIVE, _DAMPING = 1.0, 1e-2  # of the constraints that they attend to, and of their moves


class Program:
    """Minimizes the worst piece of the cost, with every constraint inside by a margin.

    It holds few of the pieces, and takes in those that a solution shows to matter: the exchange
    method of Hettich and Kortanek, "Semi-Infinite Programming".
    """

    def __init__(
        self,
        window: Window,
        here: Rows,
        margin: float,
        rows_at: Callable[[Array], Rows] | None = None,
        is_mean: bool = False,
    ) -> None:
        """``rows_at`` gives the pieces at another offset, unless they are the same as ``here``."""
        self._window, self._rows_at, self._is_mean = window, rows_at or (lambda _: here), is_mean
        chart, self._cost_rise, self._is_used = window.chart, here.cost_rise, window.in_use
        self._is_whole = chart.is_whole & self._is_used
        has_reals = (self._is_used & ~self._is_whole).any()  # only those can aim inside
        self._margin = margin if has_reals else min(margin, 0)
        self._rows = window.walls
        self._take_in(here, np.zeros(chart.width), every=True)

    def steps(self, radius: float, tried: Array) -> Array:
        """One, or with discrete variables a few: without a whole step, and with new ones."""
        window, is_whole = self._window, self._is_whole
        reach = np.maximum(radius, window.chart.whole_steps(window.centre))
        reach = np.minimum(reach, [window.origin, 1 - window.origin]).clip(0)
        box = np.array([[-1], [1]]) * reach * self._is_used / window.units
        found = [self._lowest(0 * box[0], np.where(is_whole, 0, box))]
        if not is_whole.any():
            return np.array(found)
        relaxed = self._lowest(found[0], box)
        barred = tried if (is_whole == self._is_used).all() else tried[:0]
        for _ in range(_EXCHANGES):
            held = len(self._rows.groups)
            rounded = self._rounded(relaxed, box, barred)
            found += [self._lowest(z, np.where(is_whole, z, box)) for z in rounded]
            if len(self._rows.groups) == held:
                break
        return np.array(found)

    def _lowest(self, z: Array, box: Array) -> Array:
        """As if all variables were real."""
        for _ in range(_EXCHANGES):
            z = self._solved(np.clip(z, *box), box)
            if not self._take_in(self._rows_at(z), z):
                break
        return z

    def _take_in(self, rows: Rows, z: Array, every: bool = False) -> bool:
        """The highest pieces at z, if they stand above those that are held."""
        is_mean, held, chosen = self._is_mean, self._rows, list[int]()
        heights, known = (self._scaled(each)(z) for each in (rows, held))
        groups, held_groups = rows.cost_groups(is_mean), held.cost_groups(is_mean)
        for group in np.unique(groups):
            bar = known[held_groups == group].max(initial=0 if group < 0 else -np.inf)
            own = np.flatnonzero((groups == group) & (every | (heights > bar + _OVERLOOKED)))
            count = _PER_CASE if is_mean and group >= 0 else 2 * (len(z) + 2)
            chosen += own[np.argsort(-heights[own], kind="stable")[:count]].tolist()
        self._rows = Rows.joined([held, rows.only(np.array(chosen, dtype=np.intp))])
        return bool(chosen)

    def _scaled(self, rows: Rows) -> Rows:
        """So that each changes by about 1 over a unit."""
        divisors = np.where(rows.is_cost, self._cost_rise, rows.scales)
        return rows.mapped(self._margin * rows.rises * ~rows.is_cost, divisors)

    def _epigraph(self) -> tuple[Array, Array, Array]:
        """For each row, which of the further variables it must stay below; their prices and floors.

        The first of them is the greatest violation, so that there is always a solution.
        """
        groups = self._rows.cost_groups(self._is_mean)
        kinds = np.unique(np.append(groups, -1))
        prices = np.where(kinds < 0, _FEASIBILITY_FIRST, 1 / max(1, len(kinds) - 1))
        return np.equal.outer(groups, kinds).astype(float), prices, np.where(kinds < 0, 0, -np.inf)

    def _solved(self, start: Array, box: Array) -> Array:
        from scipy.optimize import Bounds, minimize

        rows, is_free = self._scaled(self._rows), box[0] < box[1]
        below, prices, floors = self._epigraph()
        if not (count := int(is_free.sum())) or not len(below):
            return start

        def offset(u: Array) -> Array:
            z = start.copy()
            z[is_free] = u[:count]
            return z

        room = {
            "type": "ineq",
            "fun": lambda u: below @ u[count:] - rows(offset(u)),
            "jac": lambda u: np.hstack([-rows.slopes(offset(u))[:, is_free], below]),
        }
        tops = np.where(below > 0, rows(start)[:, None], -np.inf).max(axis=0)
        gradient = np.append(np.zeros(count), prices)
        lower, upper = box[:, is_free]
        with warnings.catch_warnings():  # older SciPy warns of steps that pass a bound by a bit
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = minimize(
                lambda u: (gradient @ u, gradient),
                np.append(start[is_free], np.maximum(tops, floors)),
                jac=True,
                method="SLSQP",
                bounds=Bounds(np.append(lower, floors), np.append(upper, np.inf * prices)),
                constraints=room,
                options={"maxiter": 60, "ftol": 1e-8},
            ).x
        return np.clip(offset(found), *box) if np.isfinite(found).all() else start

    def _options(self, z: Array, box: Array) -> dict[int, Array]:
        """For each discrete axis, its places around a relaxed solution, and the centre's."""
        window = self._window
        places = window.chart.stepped(
            window.designs(z[None])[0], np.arange(-_OPTIONS, 1 + _OPTIONS)
        )
        places = np.vstack([(places - window.origin) / window.units, 0 * z])
        is_inside = (box[0] - SAME <= places) & (places <= box[1] + SAME)
        return {int(j): np.unique(places[is_inside[:, j], j]) for j in self._is_whole.nonzero()[0]}

    def _rounded(self, z: Array, box: Array, barred: Array) -> Array:
        """The best few ways to give a relaxed solution whole steps, by a beam search.

        The coarsest variable is set first. Those that are still free make up for each choice.
        """
        rows, (below, prices, floors) = self._scaled(self._rows), self._epigraph()
        slopes, options, is_free = rows.slopes(z), self._options(z, box), box[0] < box[1]
        limits = ~rows.is_cost & (rows(z) > -_NEARLY_ACTIVE)

        def merits(beam: Array, price: float) -> Array:
            heights = rows(beam)
            tops = np.array([heights[:, own > 0].max(axis=1, initial=-np.inf) for own in below.T])
            return np.asarray(np.append(price, prices[1:]) @ np.maximum(tops, floors[:, None]))

        beam = z[None]
        for j in sorted(options, key=lambda j: -np.abs(slopes[:, j]).max() * _gap(options[j])):
            beam = beam[merits(beam, _REPAIRABLE).argsort(kind="stable")[:_BEAM]]
            beam, is_free[j] = beam.repeat(len(options[j]), axis=0), False
            beam[:, j] = np.resize(options[j], len(beam))
            free = slopes[limits] * is_free
            repair = np.linalg.solve(free @ free.T + _DAMPING * np.eye(len(free)), free)
            beam = np.clip(beam - rows(beam)[:, limits].clip(0) @ repair, *box)
        order = merits(beam, _REPAIRABLE if is_free.any() else prices[0]).argsort(kind="stable")
        beam = beam[order[: _FINALISTS + len(barred)]]
        is_barred = np.abs(beam[:, None] - barred).max(axis=2).min(axis=1, initial=1) < SAME
        return np.asarray(beam[~is_barred][:_FINALISTS])


def _gap(places: Array) -> float:
    return float(np.diff(places).max(initial=0))
