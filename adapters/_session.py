"""An optimizer behind a host, which may ask at any time and tell anything."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from asktell import Batch, Optimizer, Trial
from asktell._problem.points import read_evaluated_point, read_point
from asktell._problem.space import Array
from asktell._shell.operations import config_of

from ._settings import create

_PATIENCE = 20  # values that come back for each point that is out, before one counts as lost


class _Out(NamedTuple):
    source: Optimizer
    trial: Trial
    told_before: int


class Session:
    """Hands out points under keys of its own, and takes back whatever the host evaluated.

    ``optimizer`` holds every evaluation, and so the result. A host that asks on when it has no
    point left to give is served by a second search, through `overtime`.
    """

    def __init__(self, method: str, space: Any, settings: Mapping[str, Any]) -> None:
        self.method, self.optimizer = method, create(method, space, settings)
        config = config_of(self.optimizer)  # whose space holds the linear constraints
        self.space = config.space
        self.settings = {
            **settings,
            "seed": config.options.seed,
            "x0": config.options.x0,
            "linear": None,
        }
        self.issued = 0  # the keys count up from 0
        self.out: dict[int, _Out] = {}
        self._told = 0
        self._spare: Optimizer | None = None

    def ready(self, n: int | None = None) -> dict[int, Trial]:
        """At most n of the points that the search is waiting for."""
        return self._issue(self.optimizer, self.optimizer.ask(n))

    def ask(self, n: int, recover: bool = True) -> dict[int, Trial]:
        """n points, with fillers. Fewer come only if the run needs no more to end.

        With ``recover``, points that the host seems to have lost go out again.
        """
        return self._fill(self.optimizer, n, recover)

    def overtime(self, n: int) -> dict[int, Trial]:
        """Exactly n points, from a search that goes on from those so far and does not stop."""
        points: dict[int, Trial] = {}
        while len(points) < n:
            if self._spare is None:
                self._spare = self._new_spare()
                _copy_history(self.optimizer, self._spare)
            points |= self._fill(self._spare, n - len(points), recover=True)
            if len(points) < n:  # a finite space is used up, so only repeats are left
                self._spare = self._new_spare()
        return points

    def read(self, point: Any, evaluated: bool = True) -> Array | None:
        """One of the host's own points; None, with a warning, if the space does not hold it."""
        try:
            if evaluated:
                return read_evaluated_point(self.space, point, "an evaluated point")
            return read_point(self.space, point, "a sample")
        except ValueError as error:
            warnings.warn(f"{error} The search goes on without it.", stacklevel=4)
            return None

    def tell(
        self, key: int | None, point: Any, value: Any, constraints: Sequence[float]
    ) -> int | None:
        """Record an evaluation of the point that is out under this key, or else of ``point``.

        Returns its id in ``optimizer``, if it was taken.
        """
        if key not in self.out:
            if (point := self.read(point)) is None:
                return None
            key = next((k for k, out in self.out.items() if (out.trial.x == point).all()), None)
        if key is None:
            return self.optimizer.add(point, value, constraints)
        source, trial, _ = self.out[key]
        if source is self.optimizer or source is self._spare:
            source.tell(trial, value, constraints)
        id_ = (
            trial.id
            if source is self.optimizer
            else self.optimizer.add(trial.x, value, constraints)
        )
        del self.out[key]
        self._told += 1
        return id_

    def release(self, keys: Iterable[int]) -> None:
        """Take back points that will not be told, so that they go out again."""
        for key in self.out.keys() & keys:
            source, trial, _ = self.out.pop(key)
            source.release(trial)

    def restart(self, **settings: Any) -> None:
        """Search anew from the evaluations so far, with other settings."""
        self.settings |= settings
        earlier, self._spare = self.optimizer, None
        self.optimizer = create(self.method, self.space, self.settings)
        _copy_history(earlier, self.optimizer, self.settings.get("n_constraints", 0))

    def _fill(self, source: Optimizer, n: int, recover: bool) -> dict[int, Trial]:
        points = self._issue(source, source.ask(n))
        if len(points) < n:
            if recover:
                self._release_lost(n - len(points))
            points |= self._issue(source, source.ask(n - len(points), fill=True))
        return points

    def _issue(self, source: Optimizer, batch: Batch) -> dict[int, Trial]:
        points = dict(enumerate(batch, self.issued))
        self.issued += len(points)
        self.out.update((key, _Out(source, trial, self._told)) for key, trial in points.items())
        return points

    def _release_lost(self, wanted: int) -> None:
        """Hosts let a caller drop a point, and the search would wait for it for ever."""
        if len(self.out) + wanted <= self.settings.get("workers", 1):
            return  # each may just be slow, on a worker of its own
        patience = _PATIENCE * len(self.out)
        if lost := [k for k, out in self.out.items() if self._told - out.told_before > patience]:
            self.release(lost)
            warnings.warn(
                f"{len(lost)} point(s) got no value while over {patience} later ones did, and go "
                "out again. Tell NaN for a failed evaluation, and declare every worker.",
                stacklevel=2,
            )

    def _new_spare(self) -> Optimizer:
        seed = np.random.default_rng([self.optimizer.seed, self.issued]).integers(2**63)
        unlimited = dict.fromkeys(["x0", "max_evals", "max_time", "target"])
        settings = self.settings | unlimited | {"seed": seed, "auto_stop": False}
        return create(self.method, self.space, settings)


def _copy_history(source: Optimizer, to: Optimizer, n_constraints: int = 0) -> None:
    """Constraints that the source did not know of count as met."""
    history = source.history
    missing = max(0, n_constraints - history.constraints.shape[1])
    constraints = np.pad(history.constraints, [(0, 0), (0, missing)])
    for x, value, g in zip(history.x, history.fun, constraints, strict=True):
        if np.isfinite(x).all():  # a very long run forgets old coordinates
            to.add(x, None if np.isnan(value).any() else value, g)
