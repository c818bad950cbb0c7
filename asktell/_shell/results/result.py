"""What a run has found, in the user's terms."""

import math
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array, Space
from ..._search import Reason
from ..record.cases import Cases
from ..record.outputs import Outputs, Units
from .fit import Fit
from .front import Front
from .history import History, failed_in, valueless_in
from .result_text import count_text, fit_lines, front_lines, listed, params_text, value_text
from .solution import Solution


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the stop rests on.

    Attributes:
        starts: Independent local searches that have ended.
        agreeing: How many of them reached the best value, or ended on their way to it.
        optima: The distinct optima that they converged to, best first.
        coverage: The share of the gene matrix that was visited, if the method keeps one.
        phases: The evaluations spent in each phase.
        chance: With `auto`, the estimated chance that a much longer run finds a value that is
            better by more than ``tol`` and than the outputs can resolve. Otherwise None.
    """

    starts: int
    agreeing: int
    optima: tuple[Solution, ...]
    coverage: float | None
    phases: dict[str, int]
    chance: float | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The best point so far, the evaluations spent, and why the run stopped.

    Attributes:
        x: The best point; None before the first valid value. With several objectives it is the
            best-balanced point of the `front`.
        params: The same point by name.
        fun: Its value, or an array of several. With ``noisy=True``, the mean of its evaluations.
        nfev: Evaluations told or added, failed ones included.
        nfail: Evaluations that failed.
        success: Whether the search ended by itself, or at the target, with a feasible point.
        reason: Why the run ended; None while it goes on.
        message: The evidence for that, in words.
        feasible: Whether there is a point, and it meets every constraint.
        violation: The sum of its positive constraint values. A spec counts by its share missed.
        constraints: Its constraint values; with ``specs``, a dict of the outputs.
        outputs: Every named output there: the objective, those with limits, and those that are
            only recorded. With ``noisy=True``, numbers are means over the point's repeats. With
            cases or tolerances, each is at its worst, and the recorded ones are those of the run
            with the worst value.
        cases: With ``cases``, the outputs in each, as a list or a dict by name. A value that has
            no name stands under ``"value"``. Otherwise None.
        stderr: With ``noisy=True``, the standard error of ``fun``, once that is a mean.
        luckiest: With ``noisy=True`` and one objective, the best single evaluation.
        evidence: Starts, optima, coverage and the cost of each phase.
    """

    x: Array | None
    params: dict[str, Any] | None
    fun: Any
    nfev: int
    nfail: int
    success: bool
    reason: Reason | None
    message: str
    feasible: bool
    violation: float | None
    stderr: Any
    luckiest: Solution | None
    evidence: Evidence
    constraints: Array | dict[str, float] | None = None
    outputs: dict[str, Any]
    cases: list[dict[str, Any]] | dict[str, dict[str, Any]] | None = None
    _space: Space
    _roles: Outputs
    _units: Units
    _tol: Any = None
    _noisy: bool = False
    _history: Callable[[], History] | None = field(default=None)
    _fit: Callable[[], Fit] | None = field(default=None)
    _front: Callable[[], Front] | None = field(default=None)
    # Where a design takes several runs: the cases, the best one's runs, and the designs' history.
    _cases: Cases | None = None
    _runs: tuple[int, ...] = ()
    _designs: Callable[[], History] | None = field(default=None)

    @cached_property
    def _design_history(self) -> History:
        return self._designs() if self._designs else self.history

    @cached_property
    def fit(self) -> Fit | None:
        """With ``residuals=True``, how well the parameters are known. It costs no evaluation."""
        return self._fit() if self._fit else None

    @cached_property
    def front(self) -> Front | None:
        """With several objectives, the feasible points that no other beats, ordered by the first.

        It has ``x`` of shape (n, d), ``fun`` of shape (n, m), a list of ``params``, and ``outputs``
        with a row for each point. With ``noisy=True`` its values are means of each point's repeats.
        """
        return self._front() if self._front else None

    @cached_property
    def history(self) -> History:
        """Every evaluation up to this result."""
        assert self._history is not None
        return self._history()

    def __getstate__(self) -> dict[str, Any]:
        plain = {"history": self.history, "_history": None, "_space": self._space.to_data()}
        plain |= {"_roles": self._roles.to_data(), "_units": self._units._asdict()}
        plain |= {"_design_history": self._design_history, "_designs": None}
        return (
            vars(self)
            | plain
            | {"fit": self.fit, "_fit": None, "front": self.front, "_front": None}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = state if "_roles" in state else _upgraded(state)
        vars(self).update(state, _space=Space.from_data(state["_space"]))
        vars(self).update(
            _roles=Outputs(**state["_roles"]), _units=Units.from_data(state["_units"])
        )

    def __deepcopy__(self, memo: dict[int, Any]) -> "Result":
        twin = object.__new__(Result)  # not by __getstate__, which would compute the history
        names = "_space", "_history", "_fit", "_designs", "_front"
        shared = {name: getattr(self, name) for name in names}
        vars(twin).update(deepcopy(vars(self) | dict.fromkeys(shared), memo) | shared)
        return twin

    def __repr__(self) -> str:
        rows = self._rows().items()
        return "\n".join(f"{name:>7}: {text}".replace("\n", "\n" + " " * 9) for name, text in rows)

    def _repr_html_(self) -> str:
        """For a notebook."""
        cell = '<{0} style="text-align: left; white-space: pre-wrap">{1}</{0}>'.format
        rows = (
            f"<tr>{cell('th', name)}{cell('td', escape(text))}</tr>"
            for name, text in self._rows().items()
        )
        return f"<table>{''.join(rows)}</table>"

    def _rows(self) -> dict[str, str]:
        lines = {"reason": self.reason or "running", "message": self.message}
        if self.front:
            lines["front"] = "\n".join(front_lines(self.front.fun, self._roles, self.fun))
        if self.x is not None and self.params is not None:
            lines["fun"] = "none" if self.fun is None else value_text(self.fun, self.stderr)
            if self.fit:
                lines["params"] = "\n".join(
                    fit_lines(self.fit, self._space, self.x, self._units.variables)
                )
            elif self._space.named:
                lines["params"] = params_text(self.params, self._space, self.x)
            else:
                lines["x"] = np.array2string(self.x, precision=6, threshold=30, max_line_width=70)
        if self.outputs and (self._roles.specs or self._roles.objectives):
            lines["outputs"] = listed(self.outputs)
        lines["nfev"] = count_text(self.nfev, self.nfail)
        lines["success"] = str(self.success)
        return lines


def _upgraded(state: dict[str, Any]) -> dict[str, Any]:
    """Before format 3, a result knew of its outputs only their limits and the value's sign."""
    history, specs = state["history"], state.pop("_specs", None)
    count = 0 if specs else history.constraints.shape[1]
    roles = Outputs(None, state.pop("_maximize"), history.residuals is not None, specs, count)
    history.outputs.update(zip(roles.names, history.constraints.T.copy(), strict=True))
    limited = state.get("constraints")
    if limited is None and state["x"] is not None:  # format 1 had them in the history alone
        repeats = history.constraints[(history.x == state["x"]).all(axis=1) & ~failed_in(history)]
        limited = repeats.mean(axis=0) if len(repeats) else None
    if isinstance(limited, np.ndarray):
        limited = dict(zip(roles.names, limited.tolist(), strict=True))
    return state | {"outputs": dict(limited or {}), "_roles": roles.to_data(), "_units": {}}


def restated(result: Result, convert: Callable[[Array], tuple[Array, dict[str, Any]]]) -> Result:
    """With other ``x`` and ``params`` for its points, for a host that has its own terms."""
    if result.x is None:
        return result
    x, params = convert(result.x)
    if front := result.front:
        rows, named = zip(*map(convert, front.x), strict=True)
        front = replace(front, x=np.array(rows), params=list(named))
    return replace(result, x=x, params=params, _front=None if front is None else lambda: front)


def limited_of(result: Result) -> Array:
    """The best point's outputs that have limits, in their order."""
    return np.array(result._roles.worst_entries(result.outputs), float)


def recorded_of(result: Result) -> dict[str, Any]:
    """Those that have no role, with NaN for one that a problem file names and the point lacks."""
    declared = dict.fromkeys(result._units.declared if result.x is not None else (), math.nan)
    return {
        name: each
        for name, each in (declared | result.outputs).items()
        if name not in result._roles.names
    }


def feasible_in(result: Result, history: History | None = None) -> NDArray[np.bool_]:
    """For each evaluation, whether it has a value and meets every constraint."""
    history = result.history if history is None else history
    constraints = result._roles.limits.constraints(history.constraints)
    return np.asarray(~valueless_in(history) & (constraints <= 0).all(axis=1))
