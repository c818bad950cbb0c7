"""Slopes in a valley that is too narrow for models, as where times are counted from 1970.

Steps along the variables cannot tell such a valley from a flat one. So differences are taken along
its own axes, which each round finds more exactly, with steps that all change the residuals alike.
The second difference along each step bounds its error, whether from rounding or from curvature.
"""

import math

import numpy as np

from .._problem.discrete import are_equal, reals_at, snapped
from .._problem.space import Array, Indices, Space
from .linear_algebra import singular
from .protocol import ERROR_BARS, LogView, Search, Step, Task

# A direction's clarity is the ratio of its slope to that slope's error.
RESOLVED = 4  # the least at which the slope is taken to be there
ACCURATE = 20  # further evaluations would hardly change a standard error

_OF_SCATTER, _OF_NOISE = 0.1, 100  # a step changes the residuals by the larger of these
_SHORTEST, _LONGEST = 1e-14, 0.05  # of a range, for a step
_SAME = 0.5  # of a step's length, within which another would measure no more
_ROUNDS = 8  # each lengthens the steps along the valley tenfold or more
_MOVES, _SHARES = 20, (1, 0.3, 0.1, 0.01)  # Gauss-Newton steps along it, and the tries of each
_TRIFLE = 1e-4  # of the scatter: a change that moves no printed digit of a parameter
_CENTRES = 30  # the best points, about which differences are looked for
_NEAR = 0.5  # of the scatter: a change within which the slopes are taken to be the same
_IN_LINE = 1e-3  # of a step; a point further off was not meant as its double
_EPSILON = 4e-16  # of a range, or of the residuals' length: what rounding does to either
_UNSEEN = 1e-3  # of the scatter: the change that may hide where the outputs show none
_NOISY = 10  # times the least second difference; a larger one is taken for curvature
_UNMEASURED = 1e-30  # of a range: the step that stands in along a direction that has had none


def alike(space: Space, log: LogView, x: Array) -> LogView:
    """The valid points whose integers and choices are those of x."""
    return log.only(are_equal(space, log.x, x).all(axis=1) & log.outcomes.has_value)


class Secants:
    """From points at offsets z and 2z in the real variables of the cube.

    Attributes:
        directions: Columns, each as long as it takes for its slope's error to be 1.
        images: The residuals' change along each. They are orthogonal.
        clarity: The lengths of those.
        noise: The typical error of a step.
    """

    def __init__(self, residuals: Array, z: Array, once: Array, twice: Array) -> None:
        """The residuals at the best point, and their changes at those two offsets."""
        self.residuals, self._z, slopes = residuals, z, 2 * once - twice / 2
        sizes, bends = (np.linalg.norm(each, axis=1) for each in (slopes, twice - 2 * once))
        # A step that is too long may reach a plateau, and would then deny the slope.
        least = bends[bends > 0].min(initial=np.inf)
        harmless = max(_NOISY * least, _OF_SCATTER * _scatter(residuals))
        is_sound = bends <= np.maximum(sizes / RESOLVED, harmless)
        steepest = (sizes / np.linalg.norm(z, axis=1)).max()
        self.noise = _EPSILON * (steepest + np.linalg.norm(residuals)) or 1.0
        self.noise += np.median(bends[is_sound & (bends > 0)]) if bends[is_sound].any() else 0
        errors = self.noise + np.where(sizes > 0, bends, _UNSEEN * _scatter(residuals))
        weights = is_sound / errors
        weighed = np.vstack([z * weights[:, None], _UNMEASURED / self.noise * np.eye(z.shape[1])])
        order = (-np.abs(weighed).max(axis=1)).argsort()  # keeps the digits of the small rows
        q, r = np.linalg.qr(weighed[order])
        images = (slopes.T * weights) @ q[order.argsort()][: len(z)]
        self.clarity, turn = singular(images)
        self.directions, self.images = r.T @ turn.T, images @ turn.T

    @classmethod
    def around(cls, space: Space, log: LogView, x: Array) -> "Secants | None":
        """Those that the log holds about a valid point, or about one that is all but the same."""
        log = alike(space, log, x)
        z = (log.x - x)[:, reals_at(space, x)]
        told = log.residuals([here := int(np.abs(z).max(axis=1).argmin())])[0]
        gaps, near = np.abs(log.outcomes.cost - log.outcomes.cost[here]), _NEAR * _scatter(told)
        found = []
        for row in dict.fromkeys([here, *gaps.argsort(kind="stable")[:_CENTRES].tolist()]):
            if gaps[row] <= near**2 and len(steps := _doubled(z - z[row])) >= z.shape[1]:
                once, twice = (log.residuals(steps + k) - log.residuals([row]) for k in (0, 1))
                offsets = 2 * (z[steps] - z[row]) - (z[steps + 1] - z[row]) / 2
                secants = cls(told, offsets, once, twice)
                if row == here or np.linalg.norm(secants.jacobian @ z[row]) <= near:
                    found.append(secants)
        return max(found, key=lambda each: grade(each.clarity), default=None)

    @property
    def jacobian(self) -> Array:
        return (np.linalg.pinv(self.directions.T, rcond=0) @ self.images.T).T

    @property
    def is_conclusive(self) -> bool:
        """Whether each direction has a slope, or is flat across a whole range. Of a flat valley
        that bends, only models know the course.
        """
        lengths = np.linalg.norm(self.directions[:, self.clarity <= RESOLVED], axis=0)
        return bool((lengths * _scatter(self.residuals) > RESOLVED).all())

    def steps(self, noise: float = 0.0) -> Array:
        """One along each direction, long enough to stand out from this noise."""
        change = max(_OF_SCATTER * _scatter(self.residuals), _OF_NOISE * noise)
        return _bounded((self.directions * change / (1 + self.clarity)).T)

    @property
    def lacking(self) -> Array:
        """Those of them along the directions that are not clear, unless they have been taken."""
        steps = self.steps(self.noise)[self.clarity < ACCURATE]
        gaps = np.linalg.norm(steps[:, None] - np.vstack([self._z, -self._z]), axis=2)
        return steps[gaps.min(axis=1) > _SAME * np.linalg.norm(steps, axis=1)]

    @property
    def newton_step(self) -> Array | None:
        """Within the directions that are resolved, unless it gains nothing that matters."""
        kept = self.clarity > RESOLVED
        pull = -self.residuals @ self.images[:, kept] / self.clarity[kept]
        if np.linalg.norm(pull) <= max(_TRIFLE * _scatter(self.residuals), self.noise / ACCURATE):
            return None
        return np.asarray(self.directions[:, kept] @ (pull / self.clarity[kept]))


def grade(clarity: Array) -> tuple[int, int]:
    """Higher for slopes that are better known."""
    return int((clarity > RESOLVED).sum()), int((clarity > ACCURATE).sum())


def along_a_valley(task: Task, x: Array) -> Search[Array]:
    """Measure whether it is flat or only narrow. Returns the point down to which it has led."""
    reals, steps = reals_at(task.space, x), _first_steps(task.space, task.read_log(), x)
    for _ in range(_MOVES):
        secants = yield from _measured(task, x, steps)
        if not secants or task.noisy or (step := secants.newton_step) is None:
            break
        step *= _room(x[reals], step[None])
        (score,) = (yield Step(x[None], ERROR_BARS)).score
        for share in _SHARES:
            point = snapped(task.space, _moved(task.space, x, share * step[None]))
            if (yield Step(point, ERROR_BARS)).score[0] < score:
                break
        else:
            break
        x, steps = point[0], secants.steps()
    return x


def _measured(task: Task, x: Array, first: Array) -> Search[Secants | None]:
    space = task.space
    secants = Secants.around(space, task.read_log(), x)
    for _ in range(_ROUNDS):
        if not len(steps := secants.lacking if secants else first):
            break
        ahead, behind = (_room(x[reals_at(space, x)], side * steps) for side in (2, -2))
        steps = steps * np.where(ahead >= behind, ahead, -behind)[:, None]
        offsets = np.stack([steps, 2 * steps], axis=1).reshape(2 * len(steps), -1)
        yield Step(_moved(space, x, offsets), ERROR_BARS)
        if (secants := Secants.around(space, task.read_log(), x)) is None:
            break
    return secants


def _first_steps(space: Space, log: LogView, x: Array) -> Array:
    """Along the variables, and short enough for the steepest slope that the nearest points show."""
    log, dim = alike(space, log, x), int(reals_at(space, x).sum())
    distances = np.linalg.norm(log.x - x, axis=1)
    here, *others = distances.argsort(kind="stable")
    others = [i for i in others if distances[i] > _SHORTEST][:_CENTRES]
    told, *near = log.residuals([here, *others])
    slopes = [
        np.linalg.norm(each - told) / distances[i] for i, each in zip(others, near, strict=True)
    ]
    length = _OF_SCATTER * _scatter(told) / max(slopes) if any(slopes) else _LONGEST
    return _bounded(np.eye(dim) * max(length, _SHORTEST))


def _scatter(residuals: Array) -> float:
    return float(np.linalg.norm(residuals)) / math.sqrt(np.count_nonzero(residuals) or 1)


def _bounded(steps: Array) -> Array:
    lengths = np.abs(steps).max(axis=1, keepdims=True)
    return steps * (np.clip(lengths, _SHORTEST, _LONGEST) / np.where(lengths > 0, lengths, 1))


def _moved(space: Space, x: Array, offsets: Array) -> Array:
    points = np.tile(x, (len(offsets), 1))
    points[:, reals_at(space, x)] += offsets
    return np.clip(points, 0, 1)


def _room(x: Array, steps: Array) -> Array:
    """The share of each step that lies in the cube. To clip it would be to leave the valley."""
    shares = np.divide((steps > 0) - x, steps, out=np.ones(steps.shape), where=steps != 0)
    return np.clip(shares.min(axis=1), 0, 1)


def _doubled(z: Array) -> Indices:
    """The rows whose next one lies twice as far."""
    misses, lengths = (np.abs(each).max(axis=1) for each in (z[1:] - 2 * z[:-1], z[:-1]))
    return np.flatnonzero((misses <= _IN_LINE * lengths + 2 * _EPSILON) & (lengths > _SHORTEST / 2))
