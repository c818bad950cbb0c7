"""Noise that the user did not declare."""

import math

import numpy as np

from ..._problem.space import Array
from ..._search import Search, Step, Task


def undeclared_noise(task: Task, x: Array, share: float) -> Search[float | None]:
    """The size of the noise, if points that all but coincide differ by enough to matter.

    That is a share of how much far points differ. A smooth function is mostly cleared by the
    first point. A step may lie between two but not between all, and a cusp rises steadily.
    """

    def costs(points: Array) -> Search[Array]:
        return (yield Step(points, "diagnosis")).reshape(len(points), -1)[:, 0]

    nudge = np.where(task.space.levels == 0, np.where(x < 0.5, 1e-12, -1e-12), 0)
    values = yield from costs(x[None])
    for count in range(1, 6):
        values = np.append(values, (yield from costs(x[None] + count * nudge)))
        if not max(task.tol, 1e-9 * abs(values[0])) < abs(values[-1] - values[-2]) < math.inf:
            return None
    if len(set(np.sign(np.diff(values[1:])))) == 1:
        return None
    far = yield from costs(task.rng.random((3, task.dim)))
    noise = float(values.std(ddof=1))
    return noise if noise > share * np.abs(far - values[0]).min() else None
