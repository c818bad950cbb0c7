"""Steps from the front's own points: to each objective's optimum, and into the gaps."""

from typing import NamedTuple

import numpy as np

from ..._problem.discrete import snapped
from ..._problem.space import Array
from ..worst_case import Chart
from .archive import BEYOND, END, Archive, Pair
from .models import Aim, Models

RICHEST = 0.05  # a step's gain counts as no more, so that ends and gaps all have turns at first
_GAPS = 64  # that are compared, so that a step's cost does not grow with the front
_TRIES = 3  # of those for one step, unless one promises as much as the latest steps have gained
_OUTWARD = 0.3  # the share of aims beyond an edge, with three objectives or more
_GOOD, _BARREN = 0.3, 0.1  # shares of a step's promise, and of the latest steps' gain
_GROW, _SHRINK, _LARGEST, _SMALLEST = 1.6, 0.6, 0.5, 1e-7
_SPAN = 0.15  # of the way between two points, which the radius of a step between them holds
_DISCOURAGEMENT = 0.35  # of an aim's weight, with each miss
_FADING = 0.5  # of an end's rate, with each step
# Radii inside the constraints: for a gap, as a factor for each miss, at most, and for an end.
_MARGIN, _WARINESS, _WIDEST_MARGIN, _END_MARGIN = 5e-3, 4, 0.1, 0.02
_UNSOUND = 6.0  # times the variance of a run: a plane that is known so badly is probed
_SCATTER = 0.5  # e-folds, by which chance reorders the gaps
_FAR = 1e6  # extents: an objective that may rise so far does not count


class Proposal(NamedTuple):
    design: Array | None  # None if the aim has promised nothing
    promise: float  # 0 for a probe
    radius: float
    pair: Pair | None = None  # the ids of a gap's two points,
    end: int | None = None  # or an end's objective


class Filling:
    def __init__(self, chart: Chart, archive: Archive) -> None:
        self._chart, self._archive = chart, archive

    def proposals(self, rng: np.random.Generator, pending: Array, rate: float) -> list[Proposal]:
        """The aims that were tried for one step. At most one of them has a design.

        Ends and gaps have turns by what they have lately gained, which for gaps is the ``rate``.
        """
        archive = self._archive
        rates = [*(each.rate for each in archive.ends), rate * (len(archive.rows) > 1)]
        weights = np.minimum(rates, RICHEST) + 1e-300
        if (j := int(rng.choice(len(rates), p=weights / weights.sum()))) < len(archive.ends):
            return [self._to_an_end(j)]
        tried = [self._to_a_gap(rng, pending)]
        while len(tried) < _TRIES and tried[-1].promise < rate:
            tried.append(self._to_a_gap(rng, pending))
        best = max(tried, key=lambda each: (each.promise, each.design is not None))
        barren = [each for each in tried if each is not best and each.promise < _BARREN * rate]
        return [best, *(each._replace(design=None) for each in barren)]

    def learn(self, proposal: Proposal, known: Array) -> float:
        """From a step that was made when the front had these costs. Returns what it has gained."""
        archive, (design, promise, radius, pair, j) = self._archive, proposal
        rows = archive.rows[:0] if design is None else archive.row_of(design)
        rows = np.intersect1d(rows, archive.rows)
        if j is None:
            gain = archive.gain_since(known, rows)
        else:
            gain = END * (known[:, j].min() - archive.costs[rows, j]).max(initial=0)
            gain /= archive.extent[j]
        if design is not None and not promise:
            return gain
        is_good = design is not None and gain >= _GOOD * promise
        radius = float(np.clip(radius * (_GROW if is_good else _SHRINK), _SMALLEST, _LARGEST))
        heirs = archive.log.arrival[rows].tolist()
        if j is not None:
            end, fading = archive.ends[j], _DISCOURAGEMENT if design is None else _FADING
            end.rate, end.radius = max(gain, fading * min(end.rate, RICHEST)), radius
        elif pair:
            archive.misses[pair] = archive.misses.get(pair, 0) + (not is_good)
            heirs += [i for i in pair if i in archive.radii and design is not None]
        archive.radii.update(dict.fromkeys(heirs, radius))
        return gain

    def _to_an_end(self, j: int) -> Proposal:
        archive, end = self._archive, self._archive.ends[j]
        i, is_own = archive.shares[:, j].argmin(), np.arange(len(archive.ends)) == j
        models = Models(self._chart, archive, archive.log.x[archive.rows[i]], end.radius)
        designs = models.steps(Aim(np.where(is_own, 0, _FAR), np.ones(len(is_own))), _END_MARGIN)
        gains = archive.shares[i, j] - models.shares(designs)[:, j]
        if gains.max(initial=0) > max(archive.blur[j], _BARREN * _GOOD * min(end.rate, RICHEST)):
            return Proposal(designs[gains.argmax()], END * min(gains.max(), 1), end.radius, end=j)
        return Proposal(next(iter(models.probes(_UNSOUND)), None), 0, end.radius, end=j)

    def _to_a_gap(self, rng: np.random.Generator, pending: Array) -> Proposal:
        """Pending points nearby are taken to land where the models expect them."""
        archive = self._archive
        is_outward = len(archive.ends) > 2 and rng.random() < _OUTWARD
        centre, pair, aim, radius = self._beyond_an_edge(rng) if is_outward else self._gap(rng)
        misses = archive.misses.get(pair, 0)
        radius = float(np.clip(radius * _SHRINK ** (misses / 2), _SMALLEST, _LARGEST))
        models = Models(self._chart, archive, centre, radius)
        designs = models.steps(aim, min(_MARGIN * _WARINESS ** min(misses, 9), _WIDEST_MARGIN))
        near = pending[np.abs(pending - centre).max(axis=1) < 2 * radius]
        front = np.vstack([archive.shares, models.shares(near)])
        gains = [archive.gain(each, front) for each in models.shares(designs).clip(-BEYOND)]
        if max(gains, default=0) > 0:
            return Proposal(designs[np.argmax(gains)], max(gains), radius, pair)
        return Proposal(next(iter(models.probes(_UNSOUND)), None), 0, radius, pair)

    def _gap(self, rng: np.random.Generator) -> tuple[Array, Pair, Aim, float]:
        """Between a point and the nearest one that is better in some objective.

        The step is from halfway. They may lie on two pieces, so with each miss it is nearer to one.
        """
        archive, (count, m) = self._archive, self._archive.shares.shape
        shares = np.minimum(archive.shares, 1 + BEYOND)
        firsts, objectives = np.divmod(rng.permutation(count * m)[:_GAPS], m)
        squares = np.square(shares).sum(axis=1) - 2 * shares[firsts] @ shares.T
        is_better = shares.T[objectives] < shares[firsts, objectives, None]
        seconds = np.where(is_better, squares, np.inf).argmin(axis=1)
        sides = np.abs(shares[firsts] - shares[seconds])
        rooms = np.sort(sides, axis=1)[:, -2:].prod(axis=1) * sides.mean(axis=1) ** (m - 2)
        pairs = [(archive.ids[i], archive.ids[j]) for i, j in zip(firsts, seconds, strict=True)]
        misses = np.array([archive.misses.get(pair, 0) for pair in pairs])
        rooms *= is_better.any(axis=1) * _DISCOURAGEMENT**misses
        k = int((rooms * rng.lognormal(0, _SCATTER, len(rooms))).argmax())

        both = [firsts[k], seconds[k]]
        aim = Aim(shares[both].mean(axis=0), sides[k] + _BARREN * sides[k].mean() / 2 + 1e-12)
        here, there = archive.log.x[archive.rows[both]]
        way = (there - here) * (here == there)[self._chart.is_held].all()
        centre = snapped(self._chart.space, (here + way / 2 * _SHRINK ** misses[k])[None])[0]
        return centre, pairs[k], aim, max(_SPAN * np.abs(way).max(), archive.radii[pairs[k][0]])

    def _beyond_an_edge(self, rng: np.random.Generator) -> tuple[Array, Pair, Aim, float]:
        """From the best point for all objectives but one, at the expense of that."""
        archive, m = self._archive, len(self._archive.ends)
        is_dear = np.arange(m) == (dear := int(rng.integers(m)))
        direction = BEYOND * np.where(is_dear, 1, rng.dirichlet(np.ones(m)) + _MARGIN)
        i = int((archive.shares / direction)[:, ~is_dear].max(axis=1).argmin())
        aim, id_ = Aim(archive.shares[i] + BEYOND * is_dear, direction), archive.ids[i]
        return archive.log.x[archive.rows[i]], (id_, -1 - dear), aim, archive.radii[id_]
