"""The ask/tell interface that every method shares."""

import copy
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, ClassVar, Self

from .._checks import whole
from .._problem.points import read_evaluated_point
from .record.config import Config, Method
from .record.reader import Reader
from .record.snapshot import Snapshot
from .results.earlier import Earlier, Source
from .results.history import History
from .results.reporting import result_of
from .results.result import Result
from .run.state_machine import Run
from .run.store import JoinStudy, MemoryStore, Store
from .trial import Batch, Trial, batch_of, is_single, read_ids

StrPath = str | os.PathLike[str]
Trials = Trial | int | Iterable[Trial | int]


class Optimizer:
    """A search that is driven by `ask` and `tell`, and sets `done` when it has finished.

    Make one with `asktell.create`, or with a method's class such as `asktell.GATR`. It may be
    shared between threads, and pickled or copied at any moment.

    Args:
        space: A list of ``(low, high)`` pairs, an array of them, a ``scipy.optimize.Bounds``,
            or a dict from names to pairs, `Real`, `Integer` or `Choice`.
        seed: Fixes the run. It is a whole number, or a numpy ``Generator`` to draw one from. By
            default one is drawn.
        x0: A point to evaluate first, as an array or a dict. Open bounds need it.
        objectives: The value's name and direction, as in ``{"mass": "min"}``. A value may then be
            told as one dict of all the outputs. Those that have no role are recorded. Of an array,
            the worst entry is the value. With ``{}`` the value is the least margin of ``specs``.
            Two to four entries, or their number, ask for a front. Their values are told as a
            sequence or a dict. A number names them ``f1``, ``f2`` and so on, and minimizes them.
        maximize: Look for the highest value.
        max_evals: A cap on evaluations, pending and added ones included.
        max_time: A cap on seconds since the first ask.
        target: Stop at a value that is this good.
        tol: Differences in value below this do not matter. Several objectives may have one each.
        workers: How many evaluations run at once.
        noisy: The same point may give different values.
        auto_stop: If False, search on until a cap is reached.
        n_constraints: How many constraint values come with each value; at most 0 is feasible.
        specs: In place of that, named outputs with their limits, as in ``{"gain": (70, None)}``.
            A third number is a tolerance, which an equality needs. Limits on an array hold for
            every entry.
        cases: The conditions under which a design must work, as a list or a dict by name. Each
            trial is one design in one ``case``, and is one evaluation.
        combine: How the cases' values make the design's: ``"worst"`` or ``"mean"``.
        linear: Linear constraints that every point meets: a ``scipy.optimize.LinearConstraint``,
            a text such as ``"a + 2*b <= 1"``, or a list of them.
        residuals: Each value is told as a vector of residuals, whose sum of squares is minimized.
        absolute_sigma: The residuals are divided by known standard deviations, so their scatter
            does not rescale the standard errors.
        study: A file that keeps the run. If it exists, the run in it is resumed. A pickle or a
            copy of the optimizer does not write to the file.
        earlier: A result, a history or a study's path. Its evaluations that still apply seed the
            run, and use none of ``max_evals``. The best is run again first, and they are all
            set aside if it differs. For a new variable, give in ``x0`` the value that it had.
        **settings: The method's own settings.
    """

    _method: ClassVar[Method]
    _join_study: ClassVar[JoinStudy]  # supplied from above, so that the shell knows no file
    _read_study: ClassVar[Callable[[StrPath], Source]]
    _store: Store

    def __init__(
        self, space: Any, *, study: StrPath | None = None, earlier: Any = None, **keywords: Any
    ) -> None:
        if not hasattr(self, "_method"):
            raise TypeError("Optimizer is a base class: use asktell.create(method, space).")
        config = Config.parse(self._method, space, keywords)

        def new_run() -> Run:
            if earlier is None:
                return Run.new(config)
            return Run.new(config, _earlier(earlier).inheritance(config))

        if study is None:
            self._store = MemoryStore(new_run())
        elif (
            isinstance(earlier, str | os.PathLike)
            and Path(earlier).resolve() == Path(study).resolve()
        ):
            raise ValueError("earlier and study are one file. The new study needs one of its own.")
        else:
            self._store = Optimizer._join_study(study, config, keywords, new_run)

    def ask(self, n: int | None = None, fill: bool = False) -> Batch:
        """Hand out the points that are ready, at most n of them. This never blocks.

        The batch is empty while the search waits for pending values, and once it is done.
        ``fill=True`` tops it up to n with extra points, which count toward the best and the
        budget; only ``max_evals`` or the end of a finite space can then leave it short.
        """
        if n is not None:
            n = whole("n", n, 0)
        elif fill:
            raise ValueError("fill=True needs n, the number of points to fill up to.")
        with self._store as run:
            self._store.before_ask()
            ids = run.ask(n, fill)  # which may replace the log
            return batch_of(run.config, run.log, ids)

    def tell(self, trials: Trials, values: Any, constraints: Any = None) -> None:
        """Give the values of a batch or a list of trials or ids, or the value of one.

        None, NaN and the infinities count as failed evaluations. But None with a broken constraint
        declines the point, as infeasible by that much. With ``objectives``, a value may be a dict
        of all the outputs. A call that raises has changed nothing.
        """
        with self._store as run:
            ids = read_ids(trials, run.log)
            if is_single(trials):
                run.tell(ids, [run.reader.evaluation(values, constraints)])
            else:
                run.tell(ids, run.reader.evaluations(ids, values, constraints))

    def correct(self, trial: Trial | int, value: Any, constraints: Any = None) -> None:
        """Replace a value that was told or added wrongly. None turns it into a failure.

        The search goes back to where that value has misled it, and goes on as if this one had been
        told. Every evaluation since then is kept. A study also keeps the old value.
        """
        if not is_single(trial):
            raise TypeError(f"correct takes one trial or id, got {trial!r}.")
        with self._store as run:
            reader = Reader(run.config.new_log())  # the number of residuals may be the mistake
            run.correct(read_ids(trial, run.log)[0], reader.evaluation(value, constraints))

    def add(self, x: Any, value: Any, constraints: Any = None, *, case: Any = None) -> int:
        """Record an evaluation made elsewhere, and return its id. With ``cases``, give its
        ``case``, by name or as the condition itself.

        Points that are added before the first ask seed the search. Later ones count toward the
        best and the budget, and are not evaluated again; `auto` also learns from them.
        """
        with self._store as run:
            point = read_evaluated_point(run.config.space, x, "x")
            if (cases := run.config.cases) is None and case is not None:
                raise ValueError(f"This run has no cases, and got case={case!r}.")
            index = cases.index(case) if cases else 0
            return run.add(point, run.reader.evaluation(value, constraints), index)

    def release(self, trials: Trials) -> None:
        """Put the points of lost jobs back, to be handed out again."""
        with self._store as run:
            run.release(read_ids(trials, run.log))

    def retry(self, trials: Trials) -> None:
        """Hand failed points out again, under new ids. A value may be told under either id.

        If they belong to an unbroken series of failures at the end of the run, the search forgets
        that series, and goes on with the evidence from before it.
        """
        with self._store as run:
            run.retry(read_ids(trials, run.log))

    def stop(self) -> None:
        """End the run. Pending values can still be told."""
        with self._store as run:
            run.stop()

    @property
    def done(self) -> bool:
        """Whether the run is over; ``result.reason`` says why."""
        with self._store as run:
            return run.status() is not None

    @property
    def phase(self) -> str:
        """The name of the search's current step."""
        with self._store as run:
            if run.status():
                return "done"
            return run.log.phases[max(run.driver.waiting)] if run.driver.waiting else "start"

    @property
    def pending(self) -> Batch:
        """The points that were handed out and have no value yet."""
        with self._store as run:
            return batch_of(run.config, run.log, sorted(run.progress.pending))

    @property
    def result(self) -> Result:
        """The best point so far, and why the run ended, if it has."""
        with self._store as run:
            return result_of(run)

    @property
    def history(self) -> History:
        """Every evaluation so far, in the order told."""
        return self.result.history

    @property
    def seed(self) -> int:
        """The seed that was given or drawn."""
        return self._store.snapshot().config.options.seed

    @property
    def max_evals(self) -> int | None:
        """The cap on evaluations. Raising it resumes a run that it had ended."""
        with self._store as run:
            return run.config.options.max_evals

    @max_evals.setter
    def max_evals(self, value: int | None) -> None:
        with self._store as run:
            run.set_limits(max_evals=value)

    @property
    def max_time(self) -> float | None:
        """The cap on seconds. Raising it resumes a run that it had ended."""
        return self._store.snapshot().config.options.max_time

    @max_time.setter
    def max_time(self, value: float | None) -> None:
        with self._store as run:
            run.set_limits(max_time=value)

    @property
    def target(self) -> float | None:
        """The value to stop at. A harder one, or None, resumes a run that it had ended."""
        return self._store.snapshot().config.options.target

    @target.setter
    def target(self, value: float | None) -> None:
        with self._store as run:
            run.set_limits(target=value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._method.keywords and not hasattr(type(self), name):
            raise AttributeError(
                f"{name} is fixed when the optimizer is made. Only max_evals, max_time and "
                "target can be changed."
            )
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        with self._store as run:
            result = result_of(run)
            parts = [f"{len(run.config.space.variables)} variables", f"{result.nfev} evaluations"]
            if run.progress.pending:
                parts.append(f"{len(run.progress.pending)} pending")
        if result.front:
            parts.append(f"front of {len(result.front)}")
        elif isinstance(result.fun, float):
            parts.append(f"best {result.fun:.6g}")
        parts.append(f"done: {result.reason}" if result.reason else f"phase: {self.phase}")
        return f"<{type(self).__name__}: {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_store": self._store.snapshot().to_data()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._store = MemoryStore(Snapshot.from_data(state["_store"], self._method))

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self) | {"_store": None}, memo))
        twin._store = MemoryStore(self._store.snapshot())
        return twin


def _earlier(given: Any) -> Earlier:
    if isinstance(given, Earlier):
        return given
    if isinstance(given, str | os.PathLike):
        return Earlier([Optimizer._read_study(given)], is_vouched_for=False)
    if not isinstance(given, Result | History):
        raise TypeError(f"earlier must be a result, a history or a study's path, got {given!r}.")
    return Earlier([Source(given)], is_vouched_for=False)
