"""Makes the result of a run: which point is best, whether the run has succeeded, and why."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._problem.space import Array, Space
from ..._search import SUCCESSES, Reason, Stop
from ..._search.pareto import balanced
from ..record.failures import evident_outage, no_value, unretried_failures
from ..record.frontier import Frontier, frontier_of, leaders
from ..record.limits import finite
from ..record.log import Log, Origin, fingerprint
from ..record.replicates import Mean, means
from ..run.restarts import missed_the_best
from ..run.state_machine import Run
from .checks import checks_in_words, outputs_by_case, runs_of
from .fit import fit_of
from .front import front_of, mean_of, outputs_at
from .history import designs_of, history_of
from .result import Evidence, Result
from .solution import Solution

RUNNING = "Still running"
_MISSES = 5  # that a message names
_CLEARLY = 2  # standard errors, by which added replicates must beat the search's estimate


class _Best(NamedTuple):
    solution: Solution | None
    violation: float
    ids: list[int]  # of its evaluations
    stderr: Any = None  # if the value is a mean
    is_stand_in: bool = False  # for a point that is believed best, but is infeasible


def result_of(run: Run, stop: Stop | None = None) -> Result:
    """``stop`` is reported if the run has not ended by itself. It is left able to go on."""
    try:
        stop, state = run.status() or stop, RUNNING
    except Warning:
        raise
    except Exception as error:  # `ask` and `done` raise it; what was paid for stays readable
        stop, state = None, f"The search raised {error!r}"
    log, space, options = run.log, run.config.space, run.config.options
    designs, cases = run.driver.designs, run.config.cases
    front, luckiest, snapshot = None, None, run.snapshot()
    if log.outputs.n_objectives > 1:
        frontier = frontier_of(designs, options.noisy)
        front = partial(front_of, designs, space, frontier.ids, frontier.costs)
        best = _balanced(run, designs, frontier)
    else:
        _, cost, id_ = designs.best
        luckiest = _solution(run, log.x([id_])[0], cost) if id_ >= 0 else None
        best = _best(run, designs, luckiest)
    point, runs = best.solution, [i for each in best.ids for i in runs_of(designs, each)]
    stop, has_succeeded = _verdict(run, stop, point) if stop else (None, False)
    opening = stop.message if stop else f"{state} after {len(log.told)} evaluations."
    has_value = point is not None and np.isfinite(point.fun).all()
    outputs = outputs_at(
        designs, best.ids, point.fun if point and best.stderr is not None else None
    )
    limited = finite(log.outputs.worst_entries(outputs)) if best.ids else None
    by_case = zip(*(outputs_by_case(designs, i) for i in best.ids if cases), strict=True)
    checks = checks_in_words(run, point.x if point else None, runs)
    constraints: Array | dict[str, float] | None = limited
    if options.specs and limited is not None:
        constraints = dict(zip(options.specs, limited.tolist(), strict=True))
    return Result(
        x=point.x if point else None,
        params=point.params if point else None,
        fun=point.fun if point and has_value else None,
        nfev=len(log.told),
        nfail=log.nfail,
        success=has_succeeded and best.violation == 0,
        reason=stop.reason if stop else None,
        message=" ".join([opening, *_caveats(run, designs, stop, best, limited), *checks]),
        feasible=best.violation == 0,
        violation=best.violation if point else None,
        stderr=best.stderr,
        luckiest=luckiest if options.noisy else None,
        evidence=_evidence(run, stop),
        constraints=constraints,
        outputs=outputs,
        cases=cases.keyed(list(map(mean_of, by_case))) if cases and best.ids else None,
        _cases=cases and cases.labelled(),
        _runs=tuple(runs),
        _designs=partial(designs_of, snapshot) if designs is not log else None,
        _space=space,
        _roles=log.outputs,
        _units=run.config.units,
        _tol=options.tol,
        _noisy=options.noisy,
        _history=partial(history_of, snapshot),
        _front=front,
        _fit=partial(fit_of, snapshot, point.x.copy())
        if options.residuals and point and has_value
        else None,
    )


def _solution(run: Run, x: Array, cost: float) -> Solution:
    return Solution(x, run.config.space.params(x), run.log.outputs.sign * cost)


def _found(run: Run, unit: list[float], cost: float) -> Solution:
    x = run.config.space.decode(np.array([unit]))[0]
    return _solution(run, x, run.log.outputs.searched_cost(cost))


def _best(run: Run, log: Log, luckiest: Solution | None) -> _Best:
    """The best of the designs, or under noise the one that is believed best."""
    believed = _believed(run, log) if run.config.options.noisy else None
    if believed is None or believed.solution is None or luckiest is None:
        return _Best(luckiest, log.best.violation, _repeats(log))
    if believed.violation > 0 == log.best.violation and (luckiest.x != believed.solution.x).any():
        return _Best(luckiest, 0.0, _repeats(log), is_stand_in=True)
    return believed


def _balanced(run: Run, log: Log, frontier: Frontier) -> _Best:
    """The best-balanced point of the front, or without one the least infeasible point."""
    violation, ids = log.best.violation, _repeats(log)
    if frontier.ids:
        violation, ids = 0.0, frontier.ids[balanced(frontier.costs)]
    elif run.config.options.noisy and (ranked := means(log, log.told)):
        violation, ids = ranked[0].violation, sorted(ranked[0].ids)
    if not ids:
        return _Best(None, violation, ids)
    x, values, count = log.x(ids[:1])[0], log.outputs.funs(log.costs_of(ids)), len(ids)
    mean = (values / count).sum(axis=0)
    stderr = np.hypot.reduce(values - mean) / math.sqrt(count * (count - 1)) if count > 1 else None
    return _Best(Solution(x, run.config.space.params(x), mean), violation, ids, stderr)


def _believed(run: Run, log: Log) -> _Best | None:
    """The search's estimate, unless the user's replicates show more. Until then, the best mean."""
    if not run.progress.findings.estimate:
        ranked = means(log, (i for i in log.told if log.rows[i]))
        return _averaged(run, ranked[0]) if ranked else None
    unit, cost, stderr, violation = run.progress.findings.estimate
    point = _found(run, unit, cost)
    believed = _Best(point, violation, _repeats(log, point.x), stderr)
    is_added = (np.array(log.origins) == Origin.ADDED) & (np.array(log.position) >= 0)
    added = np.flatnonzero(is_added).tolist()
    cost = log.outputs.searched_cost(cost)
    for mean in means(log, added):
        if mean.ids[0] in believed.ids:
            return _averaged(run, means(log, believed.ids)[0])
        if mean.stderr is not None:
            (mean,) = means(log, log.measurements(log.prints[mean.ids[0]]))
            doubt = _CLEARLY * math.hypot(mean.stderr or 0, stderr)
            if (mean.violation, mean.cost + doubt) < (violation, cost):
                return _averaged(run, mean)
    return believed


def _averaged(run: Run, mean: Mean) -> _Best:
    solution = _solution(run, run.log.x(mean.ids[:1])[0], mean.cost)
    return _Best(solution, mean.violation, sorted(mean.ids), mean.stderr)


def _verdict(run: Run, stop: Stop, best: Solution | None) -> tuple[Stop, bool]:
    """The stop as it is reported, and whether the search has come to a sound end."""
    if stop.reason not in SUCCESSES:
        return stop, False
    has_failures = run.log.nfail > run.log.failures_among(run.progress.forgotten)
    if not best or (has_failures and not run.log.has_value):
        return no_value(run.log, run.config.cases), False
    if stop.reason is Reason.TARGET:
        return stop, True
    if failures := evident_outage(run.log, run.progress.forgotten):
        message = f"The last {len(failures)} evaluations failed. If that was an outage, retry them."
        return Stop(Reason.FAILING, message), False
    is_front, noisy = run.log.outputs.n_objectives > 1, run.config.options.noisy
    for x in run.log.x(leaders(run.driver.designs, noisy)) if is_front else [best.x]:
        if name := _runaway(run.config.space, x):
            which = "An objective" if is_front else "The value"
            message = f"{which} improves for as far as {name} runs. Give it a bound."
            return Stop(Reason.STAGNATED, message), False
    return stop, True


def _caveats(
    run: Run, designs: Log, stop: Stop | None, best: _Best, limited: Array | None
) -> list[str]:
    log, sentences = run.log, []
    if stop and stop.reason is Reason.EXHAUSTED:
        if count := len(unretried_failures(log, run.progress.retried)):
            sentences.append(f"{count} of them failed. If the cause has passed, retry those.")
    elif missed_the_best(run.driver):
        sentences.append(
            "The result is a better filler or added point, which no search has refined."
        )
    if run.progress.unchecked == log.best.id and not run.progress.stop:
        sentences.append("The result is that of the earlier run, and has not been run again.")
    if best.is_stand_in:
        sentences.append(
            "The point believed best is infeasible, so the result is one feasible sample."
        )
    elif best.violation > 0 and designs.best.violation == 0:
        sentences.append(f"The best point is infeasible on average, by {best.violation:.6g}.")
    elif stop and stop.reason is Reason.NO_VALID_VALUE:
        return sentences
    elif best.solution and best.violation > 0:
        sentences.append(
            f"No feasible point was found; the least violation is {best.violation:.6g}."
        )
    if limited is not None and (misses := list(log.outputs.limits.misses(limited).values())):
        named = misses[:_MISSES] + ["and more"] * (len(misses) > _MISSES)
        sentences.append(f"There, {'; '.join(named)}.")
    return sentences


def _evidence(run: Run, stop: Stop | None) -> Evidence:
    findings = run.progress.findings
    optima = findings.optima if run.log.outputs.n_objectives == 1 else []
    return Evidence(
        starts=findings.starts,
        agreeing=findings.agreeing,
        optima=tuple(_found(run, *optimum) for optimum in optima),
        coverage=findings.coverage,
        phases=run.log.spent,
        chance=_chance(run, stop),
    )


def _repeats(log: Log, noisy_x: Array | None = None) -> list[int]:
    """The best evaluation, or the valid ones of a point."""
    ids = [] if noisy_x is None else log.measurements(fingerprint(noisy_x.tobytes()))
    return [i for i in ids if not log.lacks_value(i)] or [log.best.id] * (log.best.id >= 0)


def _runaway(space: Space, x: Array) -> str | None:
    """A variable that lies at an open side, which can be moved no further."""
    is_at_a_side = space.box.pressed(space.axes, x).any(axis=0) if space.box else np.False_
    return list(space.variables)[is_at_a_side.argmax()] if is_at_a_side.any() else None


def _chance(run: Run, stop: Stop | None) -> float | None:
    if not run.config.method.states_chance:
        return None
    if stop and stop.reason is Reason.EXHAUSTED:
        return None if unretried_failures(run.log, run.progress.retried) else 0.0
    return run.progress.findings.chance if run.started else 1.0
