"""asktell's methods as pymoo algorithms."""

# ruff: noqa: E402 (the host is imported after the check that names its package)

import inspect
import math
from typing import Any

import numpy as np

import asktell
from asktell._extras import require
from asktell._problem.points import read_point
from asktell._problem.space import Array
from asktell._search import Stop
from asktell._shell.operations import atomically, cut_short, frontier_of, restated

from ._categorical import is_catalogue
from ._session import Session
from ._settings import check, create

require("pymoo", "pymoo")

from pymoo.constraints.adaptive import AdaptiveConstraintHandling
from pymoo.core import variable
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population, pop_from_array_or_individual
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling
from pymoo.core.termination import NoTermination, TerminateIfAll, Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

__all__ = ["AskTell"]

_OF_PYMOO = inspect.signature(Algorithm).parameters.keys() - {"kwargs"}
_KEY, _LEFT_OUT = "asktell_key", "asktell_left_out"
_SAMPLES = 10  # that a sampling operator draws, beyond two for each variable
_INSIDE = 1 - 1e-9
_OF_PERMUTATIONS = "TravelingSalesman", "FlowshopScheduling"  # pymoo has no other mark for them


class AskTell(Algorithm):
    """An asktell method as a pymoo algorithm. One generation is one batch of the search.

    It runs to the method's own stop, or to a termination that comes sooner. The result also has
    ``reason``, ``message``, ``success``, and the whole `asktell.Result` as ``asktell``.

    Args:
        method: One of `asktell.methods`.
        sampling: An array of points or a population, evaluated or not, to start from, or a
            sampling operator.
        repair: Applied to each point before it is evaluated.
        **settings: Those of the method, and those of any pymoo algorithm.
    """

    opt: Population | None
    output: Any
    repair: Any = None  # for checkpoints of format 1

    def __init_subclass__(cls) -> None:
        if issubclass(cls, AdaptiveConstraintHandling):
            raise TypeError(
                f"{cls.__name__} cannot wrap AskTell, which handles the constraints itself. "
                "Pass AskTell alone."
            )

    def __init__(
        self, method: str = "auto", *, sampling: Any = None, repair: Any = None, **settings: Any
    ) -> None:
        own = {name: settings.pop(name) for name in _OF_PYMOO & settings.keys()}
        super().__init__(**{"output": SingleObjectiveOutput(), **own})
        if not isinstance(sampling, np.ndarray | Sampling | None):
            raise TypeError(
                f"sampling must be an array, a Population or a Sampling; got {sampling!r}."
            )
        if not (repair is None or callable(repair)):
            raise TypeError(f"repair must be one of pymoo's Repair operators, got {repair!r}.")
        self.method, self.sampling, self.repair, self.settings = method, sampling, repair, settings
        _check(method, settings)

    def setup(self, problem: Problem, verbose: bool | None = None, **kwargs: Any) -> "AskTell":
        # pymoo takes an algorithm as set up even if that raised, so all is checked beforehand.
        ours = {name: kwargs.pop(name) for name in kwargs.keys() - _OF_PYMOO - {"progress"}}
        settings = self.settings | ours
        _check(self.method, settings)
        _check_problem(problem, self.repair)
        termination = kwargs.pop("termination", None) or self.termination
        stated = settings | {"objectives": problem.n_obj}
        if termination is None:  # so auto_stop=False needs a cap of its own
            asktell.create(self.method, _space(problem), **stated)
        else:
            create(self.method, _space(problem), stated)
        if problem.n_obj > 1 and type(self.output) is SingleObjectiveOutput:
            self.output = MultiObjectiveOutput()
        self.settings, termination = settings, termination or NoTermination()
        verbose = self.verbose if verbose is None else verbose
        super().setup(problem, verbose=verbose, termination=termination, **kwargs)
        return self

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        # A whole number is passed on as it is, so that it gives the same run as without pymoo.
        seed = self.seed
        if not isinstance(seed, int | np.integer):
            seed = self.random_state.integers(2**63)
        count = problem.n_ieq_constr + 2 * problem.n_eq_constr
        from_host = {"seed": seed, "objectives": problem.n_obj, "n_constraints": count}
        self._session = Session(self.method, _space(problem), self.settings | from_host)
        self._evaluated = 0
        self._by_id: dict[int, Individual] = {}  # those that are on the front, or may come back

    def has_next(self) -> bool:
        return super().has_next() and self._room() != 0 and not self._session.optimizer.done

    def _room(self) -> int | None:
        """How many evaluations the termination still allows."""
        limit = _evaluation_limit(self.termination)
        return None if limit == math.inf else max(0, math.ceil(limit) - self.evaluator.n_eval)

    def _initialize_infill(self) -> Population:
        if self.sampling is None:
            return self._infill()
        if isinstance(sampling := self.sampling, Sampling):
            count = _SAMPLES + 2 * len(self._session.space.variables)
            sampling = sampling(self.problem, count, random_state=self.random_state)
        given = [each.copy().set(_KEY, None) for each in pop_from_array_or_individual(sampling)]
        evaluated = [each for each in given if "F" in each.evaluated]
        new = [each for each in given if "F" not in each.evaluated][: self._room()]
        if (cap := self.settings.get("max_evals")) is not None:
            new = new[: max(0, cap - len(evaluated))]
        session, space, admitted = self._session, self._session.space, []
        for each in self._repaired(new):
            if (x := session.read(_point(each), evaluated=False)) is not None:
                admitted.append(
                    each.set("X", self._variables(space.nearest(x))) if space.polytope else each
                )
        return Population([*evaluated, *admitted]) if evaluated or admitted else self._infill()

    def _repaired(self, individuals: list[Individual]) -> Population:
        """The search is told the repaired point's value for its own."""
        population = Population(individuals)
        if self.repair is None or not individuals:
            return population
        return self.repair(self.problem, population, random_state=self.random_state)

    def _infill(self) -> Population:
        session = self._session
        session.release(session.out)  # an evaluation that raised has left its batch untold
        trials = session.ready(self._room() or None)
        trials = trials or session.overtime(self.settings.get("workers", 1))
        return self._repaired(
            [Individual(X=self._variables(trial.x), **{_KEY: key}) for key, trial in trials.items()]
        )

    def _variables(self, x: Array) -> Any:
        space = self._session.space
        return space.params(x) if space.named else x.astype(_dtype(self.problem))

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        infills = pop_from_array_or_individual(infills)
        if infills is None or any(len(each.F) != self.problem.n_obj for each in infills):
            raise ValueError("tell() needs the population that ask() gave, with F set.")
        for each in infills:
            id_ = self._session.tell(each.get(_KEY), _point(each), each.F, _constraints(each))
            each.set(_LEFT_OUT, id_ is None)
            if id_ is not None and self.problem.n_obj > 1:
                self._by_id.setdefault(id_, each)
        self._evaluated += len(infills) if self._session.issued else 0
        # A caller's own Evaluator leaves this count at 0, and no limit would ever be reached.
        self.evaluator.n_eval = max(self.evaluator.n_eval, self._evaluated)
        self.pop = Population.merge(self.opt, infills)
        if self._session.optimizer.done:
            self.termination.terminate()

    _initialize_advance = _advance

    def _set_optimum(self) -> None:
        if self.problem.n_obj > 1:
            self.opt = Population(list(self._front().values()) or [min(self.pop, key=_rank)])
            return
        best = min(self.pop, key=_rank)
        if self.settings.get("noisy") and (result := self._session.optimizer.result).x is not None:
            F, CV = np.array([result.fun]), np.array([result.violation])
            G, bands = np.split(np.asarray(result.constraints), [self.problem.n_ieq_constr])
            H = np.subtract(*np.split(bands, 2)) / 2
            [best] = self._repaired([Individual(X=self._variables(result.x), F=F, G=G, H=H, CV=CV)])
        self.opt = Population([best])

    def _front(self) -> dict[bytes, Individual]:
        """By the points as the search proposed them."""
        with atomically(self._session.optimizer) as run:
            log, noisy = run.log, run.config.options.noisy
            front = frontier_of(log, noisy).ids
        if not noisy:
            self._by_id = {i: self._by_id[i] for (i,) in front}
        return {log.rows[ids[0]]: _mean([self._by_id[i] for i in ids]) for ids in front}

    def result(self) -> Result:
        res, optimizer = super().result(), self._session.optimizer
        result = optimizer.result
        if self._room() == 0:
            message = f"Used all {self.evaluator.n_eval} evaluations allowed."
            result = cut_short(optimizer, Stop(asktell.Reason.MAX_EVALS, message))
        elif self.termination.has_terminated():
            message = f"pymoo's termination ended the run after {result.nfev} evaluations."
            result = cut_short(optimizer, Stop(asktell.Reason.USER, message))
        if result.x is None:
            res.opt = res.X = res.F = res.CV = res.G = res.H = None
        elif result.front:
            front = self._front()
            result = restated(result, lambda x: self._as_evaluated(front[x.tobytes()]))
        elif self.opt is not None and (result.fun == self.opt[0].F).all():
            best = self.opt[0]
            result = restated(result, lambda _: self._as_evaluated(best))
        res.asktell, res.reason = result, result.reason
        res.success, res.message = result.success, result.message
        return res

    def _as_evaluated(self, individual: Individual) -> tuple[Array, dict[str, Any]]:
        """A repair, or the caller, may have moved the point."""
        space, point = self._session.space, _point(individual)
        x = read_point(space, point, "the best point") if space.named else point
        return x, space.params(x)


def _check(method: str, settings: dict[str, Any]) -> None:
    check(
        method,
        settings,
        maximize="pymoo minimizes, so negate F",
        n_constraints="set the problem's n_ieq_constr",
    )


def _point(individual: Individual) -> Any:
    X = individual.X
    return X if isinstance(X, dict) else np.array(X, dtype=float)


def _constraints(individual: Individual) -> list[float]:
    """An equality is a band, a little narrower than pymoo's own so that rounding stays inside."""
    h, tolerance = individual.H, _INSIDE * individual.config["cv_eq"]["eps"]
    return np.concatenate([individual.G, h - tolerance, -h - tolerance]).tolist()


def _mean(repeats: list[Individual]) -> Individual:
    if len(repeats) == 1:
        return repeats[0]
    means = {name: np.mean([each.get(name) for each in repeats], axis=0) for name in "FGH"}
    return Individual(X=repeats[0].X, config=repeats[0].config, **means)


def _rank(individual: Individual) -> tuple[float, float]:
    valid = np.isfinite(individual.F).all() and np.less(_constraints(individual), np.inf).all()
    return (
        (individual.cv, individual.f)
        if valid and not individual.get(_LEFT_OUT)
        else (math.inf, math.inf)
    )


def _evaluation_limit(termination: Termination) -> float:
    """The count of evaluations at which a termination is sure to end the run."""
    if isinstance(termination, MaximumFunctionCallTermination):
        return math.inf if termination.n_max_evals is None else termination.n_max_evals
    parts = getattr(termination, "criteria", getattr(termination, "terminations", ()))
    combine = max if isinstance(termination, TerminateIfAll) else min
    return combine(map(_evaluation_limit, parts), default=math.inf)


def _check_problem(problem: Problem, repair: Any) -> None:
    if repair is None and any(kind.__name__ in _OF_PERMUTATIONS for kind in type(problem).__mro__):
        raise ValueError(
            f"{type(problem).__name__} takes permutations, and asktell searches a box. Pass a "
            "repair that turns each point into one."
        )


def _space(problem: Problem) -> Any:
    if getattr(problem, "vars", None):
        return {name: _variable(name, each) for name, each in problem.vars.items()}
    dtype = _dtype(problem)
    if problem.n_var < 1:
        raise ValueError(f"The problem must give its n_var, got {problem.n_var}.")
    open_low, open_high = (0, 1) if dtype.kind == "b" else (-math.inf, math.inf)
    low = np.broadcast_to(open_low if problem.xl is None else problem.xl, problem.n_var)
    high = np.broadcast_to(open_high if problem.xu is None else problem.xu, problem.n_var)
    if dtype.kind == "f":
        return np.column_stack([low, high])
    return list(map(asktell.Integer, np.ceil(low), np.floor(high)))


def _dtype(problem: Problem) -> np.dtype[Any]:
    dtype = np.dtype(float if problem.vtype is None else problem.vtype)
    if dtype.kind not in "fiub":
        raise ValueError(f"vtype must be float, int or bool, got {problem.vtype!r}.")
    return np.dtype(float) if dtype.kind == "f" else dtype


def _variable(name: str, given: Any) -> asktell.Real | asktell.Integer | asktell.Choice:
    if isinstance(given, variable.Binary):
        return asktell.Choice([False, True])
    if isinstance(given, variable.Choice):
        return asktell.Choice(given.options, ordered=is_catalogue(list(given.options)))
    if not isinstance(given, variable.Real | variable.Integer):
        raise ValueError(f"Variable {name!r} has the unsupported type {type(given).__name__}.")
    return (asktell.Real if isinstance(given, variable.Real) else asktell.Integer)(*given.bounds)
