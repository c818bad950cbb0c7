"""asktell's methods as nevergrad optimizers. Importing this registers ``AskTell-<method>``."""

# ruff: noqa: E402 (the host is imported after the check that names its package)

import math
import time
from typing import Any

import numpy as np

import asktell
from asktell._extras import require
from asktell._search import Stop
from asktell._shell.operations import cut_short, restated

from ._linear import in_coordinates
from ._session import Session
from ._settings import check, check_objectives, without_tols

require("nevergrad", "nevergrad")

from nevergrad import errors, p
from nevergrad.optimization import base
from nevergrad.optimization.multiobjective.core import ParetoFront
from nevergrad.optimization.multiobjective.hypervolume import HypervolumeIndicator
from nevergrad.parametrization.container import Container

from ._nevergrad_box import Box

__all__ = ["AskTell"]

_CLIPPED = 5e20  # what nevergrad turns NaN into, before a Portfolio or Chaining passes it on
_MARGIN = 0.1  # of the front's range, by which a subset's reference point lies beyond it
_MAX_REJECTIONS = 1000  # in one ask; then nevergrad's own sampling and repair take over
_AS_CHEAP = "Narrow its bounds, or use register_cheap_constraint."


def _cheap_constraints(parameter: p.Parameter) -> list[float]:
    """The values of the cheap constraints of a parameter and its parts; at most 0 is feasible."""
    outcomes = [check(parameter.value) for check in parameter._constraint_checkers]
    values = [1.0 - 2 * v if isinstance(v, bool | np.bool_) else -float(v) for v in outcomes]
    if isinstance(parameter, Container):
        values += [g for part in parameter._content.values() for g in _cheap_constraints(part)]
    return values


class AskTell(base.ConfiguredOptimizer):
    """An asktell method as a configured optimizer: ``AskTell("gatr")(parametrization, budget)``.

    The optimizer that it makes has ``done`` and ``result``, as asktell's own have. Its
    ``minimize`` ends at the method's stop. A loop that asks on is served by a new search.

    Args:
        method: One of `asktell.methods`.
        **settings: Those of the method. The default seed comes from the parametrization's
            ``random_state``, and ``noisy`` from its ``function.deterministic``.
    """

    def __init__(self, method: str = "auto", **settings: Any) -> None:
        settings = settings.pop("settings", {}) | settings  # as nevergrad's `_config` has them
        check(
            method,
            settings,
            maximize="nevergrad minimizes, so negate the loss",
            workers="pass num_workers beside the budget",
            n_constraints="register cheap constraints, or pass constraint_violation",
        )
        super().__init__(_Optimizer, {"method": method, "settings": settings})
        arguments = [repr(method), *(f"{name}={value!r}" for name, value in settings.items())]
        self.set_name(f"AskTell({', '.join(arguments)})")


class _Optimizer(base.Optimizer):
    """Dumps name this class: it must stay here."""

    _num_objectives: int

    def __init__(
        self,
        parametrization: Any,
        budget: int | None = None,
        num_workers: int = 1,
        *,
        method: str,
        settings: dict[str, Any],
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._method, self._settings = method, settings
        self._no_hypervolume = True  # the search has no use for that score, which is slow
        self._box = Box(self.parametrization)
        self._session: Session | None = None
        self._keys: dict[str, int] = {}  # by the candidate's uid
        self._n_violations = 0
        self._rejections = 0
        self._minimizing = self._ended_early = False

    @property
    def done(self) -> bool:
        """Whether the method has stopped, or the budget is spent."""
        return self._budget_spent or (self._session is not None and self._session.optimizer.done)

    @property
    def result(self) -> asktell.Result:
        """Why the run ended. ``params`` holds the best value, and ``x`` its place in the box."""
        optimizer = (self._session or self._new_session(seed=0)).optimizer
        if self._budget_spent:
            message = f"Used the budget of {self.budget}."
            result = cut_short(optimizer, Stop(asktell.Reason.MAX_EVALS, message))
        else:
            result = optimizer.result
        return restated(result, lambda x: (x, {"value": self._box.candidate(x).value}))

    @property
    def _budget_spent(self) -> bool:
        return self.budget is not None and self.budget <= min(self.num_ask, self.num_tell)

    def _new_session(self, **defaults: Any) -> Session:
        noisy = not self.parametrization.function.deterministic
        settings = {"noisy": noisy, "workers": self.num_workers} | self._settings
        count = self._num_objectives  # 0 until the first tell
        settings = settings | {"objectives": count} if count else without_tols(settings)
        if settings.get("x0") is not None:
            settings["x0"] = self._box.point(self.parametrization.spawn_child(settings["x0"]))
        settings |= {name: value for name, value in defaults.items() if settings.get(name) is None}
        box, indirect = self._box, dict.fromkeys(self._box.indirect)
        linear = in_coordinates(settings.get("linear"), box.variables, indirect, _AS_CHEAP)
        space = box.space(settings.get("x0"), linear)
        return Session(self._method, space, settings | {"linear": linear})

    def _started(self, asking: bool = False) -> Session:
        """The search is made late, since users seed and constrain an optimizer that exists."""
        if self._session is None:
            self._box = Box(self.parametrization)
            x0 = self._box.start if asking and self._box.has_start else None
            count = len(_cheap_constraints(self._box.candidate(self._box.start)))
            seed = self._rng.randint(2**32, dtype=np.int64)
            count += self._n_violations
            self._session = self._new_session(seed=seed, x0=x0, n_constraints=count)
        return self._session

    def ask(self) -> p.Parameter:
        self._rejections = 0
        return super().ask()

    def _internal_ask_candidate(self) -> p.Parameter:
        session = self._started(asking=True)
        while self._rejections < _MAX_REJECTIONS:
            trials = session.ask(1)
            if not trials and self._minimizing:
                self._ended_early = True
                raise errors.NevergradEarlyStopping("The search needs no more points.")
            [(key, trial)] = (trials or session.overtime(1)).items()
            candidate = self._box.candidate(trial.x)
            constraints = _cheap_constraints(candidate)
            if max(constraints, default=0) <= 0:
                self._keys[candidate.uid] = key
                return candidate
            self._rejections += 1
            self._record(key, trial.x, None, constraints)
        return self.parametrization.sample()

    def tell(
        self,
        candidate: p.Parameter,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        """The search gets the loss and the violations apart, without nevergrad's penalty."""
        super().tell(candidate, loss, constraint_violation, penalty_style)
        if (
            isinstance(candidate, p.MultiobjectiveReference)
            and (candidate := candidate.value) is None
        ):
            return
        values = [math.nan if each == _CLIPPED else float(each) for each in np.ravel(loss)]
        violations = [] if constraint_violation is None else np.ravel(constraint_violation).tolist()
        self._n_violations = max(self._n_violations, len(violations))
        self._started()
        key, x = self._keys.pop(candidate.uid, None), self._box.point(candidate)
        self._record(key, x, values, _cheap_constraints(candidate) + violations)

    def _internal_tell_candidate(self, candidate: p.Parameter, loss: float) -> None:
        """`tell` does this."""

    def _record(
        self, key: int | None, x: Any, values: list[float] | None, constraints: list[float]
    ) -> None:
        session = self._started()
        missing = session.settings["n_constraints"] - len(constraints)
        if missing < 0:
            session.restart(n_constraints=len(constraints))
        session.tell(key, x, values, constraints + [0.0] * missing)

    def _num_objectives_set_callback(self) -> None:
        """What was asked before the first tell came from a search for one objective."""
        count, tol = self._num_objectives, self._settings.get("tol")
        self._num_objectives = 0
        check_objectives(self._method, self._settings, objectives=count)
        if self._session and (count > 1 or self._session.settings.get("tol") is not tol):
            self._session.restart(objectives=count, tol=tol)
        self._num_objectives = count

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> list[p.Parameter]:
        """The feasible candidates that no other beats. In a noisy run their losses are means."""
        if self._session is None or (front := self._session.optimizer.result.front) is None:
            return [] if self.num_objectives > 1 else [self.provide_recommendation()]
        theirs = ParetoFront(seed=self._rng)
        for x, losses in zip(front.x, front.fun, strict=True):
            theirs._pareto.append(candidate := self._box.candidate(x))
            candidate._losses = losses
        if front:
            reference = front.fun.max(axis=0) + _MARGIN * np.ptp(front.fun, axis=0)
            theirs._hypervolume = HypervolumeIndicator(reference)
        return list(theirs.get_front(size, subset, subset_tentatives))

    def recommend(self) -> p.Parameter:
        """The best candidate. In a noisy run it is the one believed best, with its mean loss."""
        recommendation, result = super().recommend(), self.result
        if result.x is None:
            return recommendation
        if result.fun != recommendation.loss or (result.x != self._box.point(recommendation)).any():
            recommendation = self._box.candidate(result.x)
            recommendation.loss = result.fun
        return recommendation

    def minimize(
        self,
        objective_function: Any,
        executor: Any = None,
        batch_mode: bool = False,
        verbosity: int = 0,
        constraint_violation: Any = None,
        max_time: float | None = None,
    ) -> p.Parameter:
        """As for any optimizer, but it ends when the method stops."""
        self._n_violations = max(self._n_violations, len(constraint_violation or ()))
        deadline = time.monotonic() + (math.inf if max_time is None else max_time)
        self._minimizing = self._ended_early = True
        try:
            while self._ended_early:  # the last values to come in may have widened the box
                self._ended_early, left = False, deadline - time.monotonic()
                super().minimize(
                    objective_function, executor, batch_mode, verbosity, constraint_violation, left
                )
                self._ended_early &= not self.done and not self._started().out
        finally:
            self._minimizing = False
        if self.result.violation:
            self._warn(self.result.message, errors.FailedConstraintWarning)
        return self.recommend() if self.num_objectives < 2 else p.Constant(None)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_minimizing": False}  # a callback may dump it from within

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = {name: item for name, item in state.items() if name != "_worst"}
        if "_worst" in state:  # of format 1, whose box grew here and not in the search
            self._box = Box(self.parametrization)
            if self._session and (space := self._box.space()).box and not self.done:
                self._session.space = space
                self._session.restart()


for _method in asktell.methods():
    base.registry[f"AskTell-{_method}"] = AskTell(_method).set_name(f"AskTell-{_method}")
