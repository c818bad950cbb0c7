"""Finite differences along the axes of an ellipsoid, inside the unit cube.

Along axes that whiten the Hessian, one step length suits every direction. That keeps gradients
accurate in narrow valleys, where differences along the coordinates drown in truncation error.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array
from ..._search import Outcomes, Search, Step
from ..._search.linear_algebra import solve

_LONGEST, _SHORTEST = 0.1, 1e-14  # probes, as a share of the range


class Slopes(NamedTuple):
    jacobian: Array  # (d, 1 + k): the gradients of the cost and of each constraint
    probes: Array  # (d, d): one displacement in each row
    bends: Array | None  # (d, 1 + k): second differences along them, if they were measured
    flat: float  # the share of probes that changed nothing

    @property
    def gradient(self) -> Array:
        """The cost's."""
        return self.jacobian[:, 0]

    @property
    def normals(self) -> Array:
        """The constraints' gradients."""
        return self.jacobian[:, 1:]


def differences(
    x: Array,
    outcome: Outcomes,
    axes: Array,
    step: float,
    central: bool,
    phase: str,
    probed: Outcomes | None = None,
) -> Search[Slopes]:
    """Probe ``step`` times each column of ``axes``, in one batch unless some probes fail.

    ``probed`` may give the outcomes at `probe_points`.
    """
    probes, one_sided = _probes(x, axes, step)
    back = np.where(one_sided, 2.0, -1.0)[:, None]

    def changes(moves: Array) -> Search[Array]:
        outcomes = yield Step(np.clip(x + moves, 0, 1), phase)
        return (outcomes - outcome).stacked

    bends = None
    if central:
        ahead, behind = np.split((yield from changes(np.vstack([probes, back * probes]))), 2)
        bends = 2 * (behind / back - ahead) / (back - 1)
        first = np.where(np.isfinite(bends), ahead - bends / 2, ahead)
        first = np.where(np.isfinite(first), first, behind / back)
    else:
        first = ahead = (
            (yield from changes(probes)) if probed is None else (probed - outcome).stacked
        )
        failed = ~np.isfinite(ahead).all(axis=1) & ~one_sided
        if failed.any():
            first[failed] = -(yield from changes(-probes[failed]))
    first = np.where(np.isfinite(first), first, 0)
    flat = float(np.mean(~ahead.any(axis=1)))
    return Slopes(solve(probes, first), probes, bends, flat)


def probe_points(x: Array, axes: Array, step: float) -> Array:
    """The points that forward differences will ask for."""
    return np.clip(x + _probes(x, axes, step)[0], 0, 1)


def roughness(x: Array, value: float, slopes: Slopes, phase: str) -> Search[float]:
    """The size of rounding and solver noise, from third differences along the steepest probe.

    After More and Wild, "Estimating Computational Noise".
    """
    probe = slopes.probes[np.abs(slopes.probes @ slopes.gradient).argmax()]
    outcomes = yield Step(np.clip(x + np.outer([0.25, 0.5, 0.75, 1], probe), 0, 1), phase)
    third = np.diff([value, *outcomes.cost], 3)
    return float(np.abs(third).max() / 2) if np.isfinite(third).all() else 0.0


def _probes(x: Array, axes: Array, step: float) -> tuple[Array, NDArray[np.bool_]]:
    """Displacements that stay in the cube, and which of them cannot be reversed.

    Each variable near a bound gets one probe inward, and no other probe moves it.
    """
    reach = np.clip(step * np.linalg.norm(axes, axis=1), _SHORTEST, _LONGEST)
    near = np.flatnonzero(np.minimum(x, 1 - x) < reach)
    if count := len(near):
        turn, triangle = np.linalg.qr(axes[near].T, mode="complete")
        inward = solve(triangle[:count].T, np.diag(np.where(x[near] < 0.5, 1.0, -1.0)))
        axes = axes @ turn
        axes[:, :count] = axes[:, :count] @ (inward / np.linalg.norm(inward, axis=0))
    lengths = step * np.abs(axes).max(axis=0)
    probes = (axes * (step * np.clip(lengths, _SHORTEST, _LONGEST) / lengths)).T
    return np.clip(x + probes, 0, 1) - x, np.arange(len(x)) < count
