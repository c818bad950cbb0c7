"""Steps from the front's own points, to where the most hypervolume is expected."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._problem.space import Array, Indices
from ..worst_case import Chart
from .archive import BEYOND, END, Archive
from .models import Models
from .region import Region
from .room import Room, expected_lead

_DARING = 0.5  # of the models' doubt, which counts; with all of it, too many steps only probe
_SEEDS = 200  # designs, from which the search for a step begins
_AT_AN_END = 0.25  # the share of those, and of the models' focuses
_BACK = 0.5  # of the way to a neighbour, which a seed may go in the other direction
_GROW, _SHRINK, _LARGEST, _SMALLEST = 1.5, 0.75, 1.0, 1e-6  # of the radius
_NEAR = 0.3  # radii: a shorter step that fails is not the radius's fault
_NARROWEST = 1e-6  # of the front's extent, for the part of it that is modelled


class Proposal(NamedTuple):
    design: Array
    distance: float  # from the front, in the cube


def proposals(
    chart: Chart, archive: Archive, rng: np.random.Generator, pending: Array, count: int
) -> list[Proposal]:
    """Up to so many. Each takes those before it to land where the models expect them."""
    x, shares = archive.log.x[archive.rows], archive.shares
    models = Models(chart, archive, _between(x, shares, rng, 1)[0], archive.settings)
    archive.settings, is_near = models.settings, np.isin(archive.rows, models.rows)
    if not is_near.any():
        return []
    x, near = x[is_near], shares[is_near]
    low, high = near.min(axis=0), np.where(is_near.all(), 1, near.max(axis=0).clip(max=1))
    span, region = (high - low).clip(_NARROWEST), Region(chart.space, x, archive.radius)
    found = []
    for _ in range(count):
        models.expect(pending)
        front = np.vstack([shares, models(pending)[0]] if len(pending) else [shares]) - archive.blur
        merit = partial(_merit, models, Room(front, low - span, high + BEYOND * span), front.min(0))
        if (design := region.best(merit, _between(x, near, rng, _SEEDS), rng)) is None:
            break
        found.append(Proposal(design, archive.radius * region.distances(design[None])[0]))
        pending = np.vstack([pending, design])
    return found


def _merit(models: Models, room: Room, ideal: Array, designs: Array) -> Array:
    """Of the gain in hypervolume and at the ends, times the chance of being feasible."""
    means, deviations, log_chances = models(designs)
    gains = room.expected_gain(means, _DARING * deviations)
    gains += END * expected_lead(ideal, means, _DARING * deviations).sum(axis=1)
    return np.where(models.are_open(designs), np.log(gains.clip(1e-300)) + log_chances, -np.inf)


def learn(archive: Archive, proposal: Proposal, known: Array) -> float:
    """From a step that was made when the front had these costs. Returns what it has gained."""
    rows = np.intersect1d(archive.row_of(proposal.design), archive.rows)
    if len(rows):
        archive.radius = min(max(archive.radius, _GROW * proposal.distance), _LARGEST)
    elif proposal.distance > _NEAR * archive.radius:
        archive.radius = max(_SHRINK * archive.radius, _SMALLEST)
    leads = archive.scaled(known.min(axis=0)) - archive.scaled(archive.costs[rows])
    return float(archive.gain_since(known, rows) + END * leads[leads > archive.blur].sum())


def _between(x: Array, shares: Array, rng: np.random.Generator, count: int) -> Array:
    """On the lines from points of a front to their neighbours, mostly in its widest gaps."""
    firsts, seconds, squares = _neighbours(shares, rng)
    weights = np.minimum(squares, 1) + _NARROWEST**2
    pairs = rng.choice(len(firsts), count, p=weights / weights.sum())
    is_end, ends = rng.random(count) < _AT_AN_END, rng.choice(shares.argmin(axis=0), count)
    here, ways = x[np.where(is_end, ends, firsts[pairs])], rng.uniform(-_BACK, 1, count)
    ways *= ~is_end | (rng.random(count) < 0.5)  # the other half stays at the end
    return np.asarray(here + ways[:, None] * (x[seconds[pairs]] - here)).clip(0, 1)


def _neighbours(shares: Array, rng: np.random.Generator) -> tuple[Indices, Indices, Array]:
    """Some points, for each the nearest that is better in some objective, and the squared gap."""
    from scipy.spatial.distance import cdist

    firsts, objectives = np.divmod(rng.permutation(shares.size)[:_SEEDS], shares.shape[1])
    is_better = shares.T[objectives] < shares[firsts, objectives, None]
    squares = np.where(is_better, cdist(shares[firsts], shares, "sqeuclidean"), np.inf)
    return firsts, squares.argmin(axis=1), np.nan_to_num(squares.min(axis=1), posinf=0)
