"""asktell's methods as an Optuna sampler."""

# ruff: noqa: E402 (the host is imported after the check that names its package)

import copy
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import asktell
from asktell._extras import require
from asktell._problem.space import Array
from asktell._shell.operations import restated, whole_seed

from ._session import Session
from ._settings import check, check_objectives, directed

require("optuna", "optuna")

from optuna import Study, TrialPruned
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.samplers._base import _process_constraints_after_trial
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from . import _optuna_space as spaces
from ._optuna_uses import Uses

__all__ = ["AskTellSampler"]

Distributions = dict[str, BaseDistribution]

_DRAWS = 100  # tries at a random value that no other trial has


class _Proposal(NamedTuple):
    session: Session
    key: int
    params: dict[str, Any]


class AskTellSampler(BaseSampler):
    """An asktell method as a sampler. It ends ``study.optimize`` when the method stops.

    The search covers every parameter that a trial has suggested so far. A parameter is random the
    first time that it appears, and the search then starts anew from the trials so far. One that
    trials suggest only under some options of a categorical parameter is searched only under those.

    Args:
        method: One of `asktell.methods`.
        constraints_func: Gives a trial's constraint values, as for Optuna's own samplers.
            Those from ``trial.set_constraint`` need no function.
        **settings: Those of the method. ``workers`` defaults to the most trials that were seen
            running at once when the search starts.
    """

    def __init__(
        self,
        method: str = "auto",
        *,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        **settings: Any,
    ) -> None:
        check(
            method,
            settings,
            x0="use study.enqueue_trial",
            maximize="give the study a direction",
            n_constraints="use trial.set_constraint",
            linear="Optuna's first trial is random, so use trial.set_constraint",
        )
        if settings.get("seed") is not None:
            settings["seed"] = int(whole_seed(settings["seed"]))
        self._method, self._settings, self._constraints_func = method, settings, constraints_func
        self._lock = threading.RLock()
        self._begin(None)

    def _begin(self, study_name: str | None) -> None:
        seed = self._settings.get("seed")
        self._random = RandomSampler(None if seed is None else seed % 2**32)
        self._study_name = study_name
        self._seen: Distributions = {}
        self._session: Session | None = None
        self._space: Distributions = {}  # the session's
        self._uses = Uses({}, [])  # of its parameters
        self._constraints: list[str] = []
        self._params_at: dict[tuple[Any, ...], dict[str, Any]] = {}  # what a point came to
        self._proposals: dict[int, _Proposal] = {}  # these five go by the trial's number
        self._drawn: dict[int, dict[str, Any]] = {}  # of the running trials with a random value
        self._optimized: set[int] = set()  # running inside study.optimize
        self._running: set[int] = set()
        self._finished: dict[int, FrozenTrial] = {}
        self._read_to = 0  # all trials below this number are in _finished
        self._peak = 1

    @property
    def done(self) -> bool:
        """Whether the method has stopped; ``result.reason`` says why."""
        with self._lock:
            return self._session is not None and self._session.optimizer.done

    @property
    def result(self) -> asktell.Result | None:
        """The best ``params`` or the front, and why the run ended; None until the search starts."""
        with self._lock:
            if self._session is None:
                return None
            return restated(self._session.optimizer.result, self._as_suggested)

    def _as_suggested(self, x: Array) -> tuple[Array, dict[str, Any]]:
        return x, dict(self._params_at.get(tuple(x.tolist())) or self._values(x))

    def _check(self, study: Study) -> None:
        if self._session is None or study.study_name != self._study_name:
            check_objectives(self._method, self._settings, **_objectives(study))

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        try:
            self._check(study)
        except (TypeError, ValueError):
            study._storage.set_trial_state_values(trial._trial_id, TrialState.FAIL)
            raise
        with self._lock:
            if study.study_name != self._study_name or trial.number in self._finished:
                self._begin(study.study_name)
            self._running.add(trial.number)
            self._peak = max(self._peak, len(self._running))
            if _is_optimizing(study):
                self._optimized.add(trial.number)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Distributions:
        with self._lock:
            self._catch_up(study)
            if self._seen:
                return dict(sorted(self._seen.items()))
            # The objective may have changed since, so this holds only until a trial ends.
            stored = (t for t in reversed(self._finished.values()) if t.values is not None)
            return next((dict(sorted(t.distributions.items())) for t in stored), {})

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: Distributions
    ) -> dict[str, Any]:
        self._check(study)
        if not search_space:
            return {}
        with self._lock:
            if self._session is None or search_space != self._space or self._uses.have_changed:
                self._start_search(study, search_space)
            assert self._session is not None
            if optimizing := _is_optimizing(study):
                # Its own trials always end. Others were left open, or were cut off by a crash.
                self._session.release(
                    proposal.key
                    for number, proposal in self._proposals.items()
                    if number not in self._optimized and proposal.session is self._session
                )
            while trial.number not in self._proposals:
                trials = self._session.ask(1, recover=not optimizing)
                if not trials and optimizing:
                    study.stop()
                    raise TrialPruned("The search needs no more points.")
                [(key, point)] = (trials or self._session.overtime(1)).items()
                params = self._values(point.x)
                # A trial that drew this very point before the search began answers for it.
                twins = (n for n, drawn in self._drawn.items() if drawn == params)
                number = next((n for n in twins if n not in self._proposals), trial.number)
                self._proposals[number] = _Proposal(self._session, key, params)
            return self._proposals[trial.number].params

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: Any
    ) -> Any:
        self._check(study)
        with self._lock:
            proposal = self._proposals.get(trial.number)
            if proposal and param_name in proposal.params:  # its range differs in this trial
                return spaces.nearest(param_distribution, proposal.params[param_name])
            value = self._draw(study, trial, param_name, param_distribution)
            self._drawn[trial.number] = trial.params | {param_name: value}
            return value

    def _draw(self, study: Study, trial: FrozenTrial, name: str, distribution: Any) -> Any:
        """A random value, the rarest among the trials that agree with this one so far."""
        others = [each.params for each in self._finished.values()]
        others += [each.params for each in self._proposals.values()]
        taken = [
            params[name]
            for params in (*others, *self._drawn.values())
            if name in params and trial.params.items() <= params.items()
        ]
        draws = []
        for _ in range(_DRAWS):
            draws.append(self._random.sample_independent(study, trial, name, distribution))
            if draws[-1] not in taken:
                break
        return min(draws, key=taken.count)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._constraints_func is not None:
            _process_constraints_after_trial(self._constraints_func, study, trial, state)
        finished = copy.copy(study._storage.get_trial(trial._trial_id))
        finished.state, finished.values = state, values
        with self._lock:
            before = dict(self._seen)
            for name, distribution in trial.distributions.items():
                self._seen[name] = spaces.hull(before.get(name, distribution), distribution)
            self._finish(finished)
            settled = self._seen == before and not self._uses.have_changed
            if state == TrialState.COMPLETE and _all_pinned(self._seen):
                # Optuna asks no sampler for a pinned parameter, so nothing else would end the run.
                self._start_search(study, dict(self._seen)).optimizer.stop()
                settled = True
            over = self.done and settled and _is_optimizing(study)
            if over and not study._get_trials(deepcopy=False, states=[TrialState.WAITING]):
                study.stop()

    def _catch_up(self, study: Study) -> None:
        """Take in the trials that were stored, added, or ended by another process."""
        for trial in study._get_trials(deepcopy=False)[self._read_to :]:
            if trial.state.is_finished() and trial.number not in self._finished:
                self._finish(trial)
        while self._read_to in self._finished:
            self._read_to += 1

    def _finish(self, trial: FrozenTrial) -> None:
        self._finished[trial.number] = trial
        self._running.discard(trial.number)
        self._optimized.discard(trial.number)
        self._drawn.pop(trial.number, None)
        proposal = self._proposals.pop(trial.number, None)
        if self._session is None:
            return
        self._uses.note(trial)
        if new := [name for name in trial.constraints if name not in self._constraints]:
            self._constraints += new
            self._session.restart(n_constraints=len(self._constraints))
        if proposal is None or proposal.session is not self._session:
            self._add(trial)
        elif all(
            value == spaces.nearest(trial.distributions[name], proposal.params[name])
            for name, value in trial.params.items()
            if name in proposal.params
        ):
            self._tell(proposal.key, proposal.params, trial)
        else:  # an enqueued trial had fixed a parameter
            self._session.release([proposal.key])
            self._add(trial)

    def _start_search(self, study: Study, space: Distributions) -> Session:
        trials = [self._finished[number] for number in sorted(self._finished)]
        self._space, self._params_at = space, {}
        self._constraints = sorted({name for trial in trials for name in trial.constraints})
        from_host = {
            "workers": self._settings.get("workers", self._peak),
            **_objectives(study),
            "n_constraints": len(self._constraints),
        }
        self._uses = Uses(space, trials)
        variables = {
            name: replace(spaces.variable(each), when=self._uses.when.get(name))
            for name, each in space.items()
        }
        self._session = Session(self._method, variables, self._settings | from_host)
        for trial in trials:
            self._add(trial)
        return self._session

    def _add(self, trial: FrozenTrial) -> None:
        """Record a trial that the search did not propose, if it is a point of its space."""
        if trial.state != TrialState.COMPLETE and not self._space.keys() <= trial.params.keys():
            return  # it may have ended before it came to the rest
        params = {
            name: trial.params.get(name, spaces.any_value(each))
            for name, each in self._space.items()
        }
        if all(spaces.contains(each, params[name]) for name, each in self._space.items()):
            self._tell(None, params, trial)

    def _tell(self, key: int | None, params: dict[str, Any], trial: FrozenTrial) -> None:
        assert self._session is not None
        point = self._session.read(
            [spaces.to_coordinate(each, params[name]) for name, each in self._space.items()]
        )
        if point is None:
            return
        value = trial.values if trial.state == TrialState.COMPLETE else None
        self._params_at[tuple(point.tolist())] = trial.params
        constraints = trial.constraints
        self._session.tell(key, point, value, [constraints.get(n, 0.0) for n in self._constraints])

    def _values(self, x: Array) -> dict[str, Any]:
        pairs = zip(self._space.items(), x.tolist(), strict=True)
        return {name: spaces.to_value(each, coordinate) for (name, each), coordinate in pairs}

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            return vars(self) | {"_lock": None, "_optimized": set(), "_running": set()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_uses": Uses({}, [])} | state, _lock=threading.RLock())


def _objectives(study: Any) -> dict[str, Any]:
    """By the study's names for them, if it has such."""
    study = getattr(study, "_study", study)
    count, names = len(study.directions), study.metric_names or []
    names = names if len(set(names)) == count else [f"f{i + 1}" for i in range(count)]
    return directed(names, [each == StudyDirection.MAXIMIZE for each in study.directions])


def _all_pinned(space: Distributions) -> bool:
    return bool(space) and all(each.single() for each in space.values())


def _is_optimizing(study: Any) -> bool:
    """Whether this is inside ``study.optimize``. Hyperband shows a sampler a view of the study."""
    return getattr(study, "_study", study)._thread_local.in_optimize_loop
