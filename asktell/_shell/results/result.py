"""What a run has found, in the user's terms."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array, Space
from ..._problem.variables import Variable
from ..._search import Reason
from ..record.limits import Limits, Specs
from .fit import Fit
from .result_text import count_text, fit_lines, listed, value_text
from .solution import Solution


@dataclass(frozen=True, eq=False)
class Evidence:
    """What the stop rests on.

    Attributes:
        starts: Independent local searches that have ended.
        agreeing: How many of them reached the best value.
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


@dataclass(frozen=True, eq=False)
class History:
    """Every evaluation, in the order told. A failed one has NaN for its values.

    Attributes:
        ids: The trials' ids.
        x: The points, one in each row.
        fun: Their values.
        constraints: Their constraint values; with ``specs``, the outputs in the order of the names.
        phase: The phase in which each point was chosen.
        residuals: With ``residuals=True``, those of each point. Otherwise None.
    """

    ids: NDArray[np.int64]
    x: Array
    fun: Array
    constraints: Array
    phase: tuple[str, ...]
    residuals: Array | None = None
    # What the columns are, for a run that takes this as earlier. Format 1 did not say.
    _variables: dict[str, Variable] | None = field(default=None, repr=False)
    _outputs: list[str] | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The best point so far, the evaluations spent, and why the run stopped.

    Attributes:
        x: The best point; None before the first valid value.
        params: The same point by name.
        fun: Its value. With ``noisy=True``, the mean of repeated evaluations.
        nfev: Evaluations told or added, failed ones included.
        nfail: Evaluations that failed.
        success: Whether the search ended by itself, or at the target, with a feasible point.
        reason: Why the run ended; None while it goes on.
        message: The evidence for that, in words.
        feasible: Whether there is a point, and it meets every constraint.
        violation: The sum of its positive constraint values. A spec counts by its share missed.
        constraints: Its constraint values; with ``specs``, a dict of the outputs.
        stderr: With ``noisy=True``, the standard error of ``fun``, once that is a mean.
        luckiest: With ``noisy=True``, the best single evaluation.
        evidence: Starts, optima, coverage and the cost of each phase.
    """

    x: Array | None
    params: dict[str, Any] | None
    fun: float | None
    nfev: int
    nfail: int
    success: bool
    reason: Reason | None
    message: str
    feasible: bool
    violation: float | None
    stderr: float | None
    luckiest: Solution | None
    evidence: Evidence
    constraints: Array | dict[str, float] | None = None
    _space: Space
    _specs: Specs | None = None
    _tol: float | None = None
    _maximize: bool
    _history: Callable[[], History] | None = field(default=None)
    _fit: Callable[[], Fit] | None = field(default=None)

    @cached_property
    def fit(self) -> Fit | None:
        """With ``residuals=True``, how well the parameters are known. It costs no evaluation."""
        return self._fit() if self._fit else None

    @cached_property
    def history(self) -> History:
        """Every evaluation up to this result."""
        assert self._history is not None
        return self._history()

    def __getstate__(self) -> dict[str, Any]:
        plain = {"history": self.history, "_history": None, "_space": self._space.to_data()}
        return vars(self) | plain | {"fit": self.fit, "_fit": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _space=Space.from_data(state["_space"]))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Result":
        twin = object.__new__(Result)  # not by __getstate__, which would compute the history
        shared = {"_space": self._space, "_history": self._history, "_fit": self._fit}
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
        if self.x is not None and self.params is not None:
            lines["fun"] = "none" if self.fun is None else value_text(self.fun, self.stderr)
            if self.fit:
                lines["params"] = "\n".join(fit_lines(self.fit, self._space, self.x))
            elif self._space.named:
                lines["params"] = listed(self.params)
            else:
                lines["x"] = np.array2string(self.x, precision=6, threshold=30, max_line_width=70)
        if isinstance(self.constraints, dict):
            lines["outputs"] = listed(self.constraints)
        lines["nfev"] = count_text(self.nfev, self.nfail)
        lines["success"] = str(self.success)
        return lines


def limits_of(result: Result) -> Limits:
    return Limits(result._specs, 0 if result.constraints is None else len(result.constraints))


def outputs_of(result: Result) -> dict[str, float]:
    """At the best point, by name."""
    if result.constraints is None or isinstance(result.constraints, dict):
        return result.constraints or {}
    return dict(zip(limits_of(result).names, result.constraints.tolist(), strict=True))


def sign_of(result: Result) -> float:
    """The factor that turns its values into costs, which are minimized."""
    return -1.0 if result._maximize else 1.0


def failed_in(history: History) -> NDArray[np.bool_]:
    """A point that was declined has no value either, but it has constraint values."""
    return np.asarray(np.isnan(history.fun) & np.isnan(history.constraints).all(axis=1))


def feasible_in(result: Result) -> NDArray[np.bool_]:
    """For each evaluation, whether it has a value and meets every constraint."""
    constraints = limits_of(result).constraints(result.history.constraints)
    return np.asarray(np.isfinite(result.history.fun) & (constraints <= 0).all(axis=1))
