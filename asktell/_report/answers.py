"""What a run has learnt about the design, in a user's words. It takes no new evaluation."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._problem.space import Array, Space
from .._problem.variables import Choice, labels
from .._search import Reason
from .._shell.operations import Result, limited_of
from .front_answers import exchanges, growth_text, limits_along
from .neighbourhood import LOSS, Leeway, Neighbourhood, Price, bounds_of, is_numeric, strides_at
from .source import Subject
from .tradeoff import Tradeoff
from .words import NOT_IN_USE, inequalities, point_text, values_at

UNTOLD = "the data do not tell"
_WORTHWHILE = 0.5  # the chance of a further gain
_SETTLED = 0.17  # the chance below which going on is not advised
_DESIGNS = 5
_HELD = 0.2  # of the step that matters; less leeway is none to speak of
_RELAXED = 0.01  # of a limit; a larger change would leave the reach of a first-order figure


class Variable(NamedTuple):
    name: str
    value: str
    influence: str
    leeway: str


class Answers(NamedTuple):
    loss: str  # that the leeway allows
    variables: list[Variable]  # those that matter most come first
    limits: list[str]
    others: list[str]
    outlook: str
    exchanges: Sequence[str] = ()  # between several objectives, at the best-balanced point


def answers(result: Result) -> Answers:
    """A fit has standard errors in place of the leeway, and a front has no one point to ask at."""
    others, outlook = _others(result), _outlook(result)
    if result.front:
        front = Tradeoff(Subject(result))
        return Answers("", [], limits_along(front), [], outlook, exchanges(front))
    if not result.feasible or result.fun is None or result.fit:
        return Answers("", [], [], others, outlook)
    with np.errstate(all="ignore"):
        near = Neighbourhood(result)
    share = f"{LOSS:.0%} of the {'typical excess' if near.is_near_zero else 'best value'}"
    loss = f"{near.loss:.2g} ({'tol' if result._tol else share})"
    return Answers(loss, _variables(result, near), _limits(result, near), others, outlook)


def _variables(result: Result, near: Neighbourhood) -> list[Variable]:
    assert result.x is not None
    space, values = result._space, values_at(result._space, result.x, 4)
    names, leeways = list(values), dict(zip(near.variables.tolist(), near.leeways, strict=True))
    ranked = sorted(
        leeways, key=lambda i: (not leeways[i].has_effect, leeways[i].step is None, leeways[i].step)
    )
    rows = [_variable(result, i, leeways[i], near.is_whole) for i in ranked]
    is_used = space.in_use(result.x[None])[0]
    for i in space.free[~is_numeric(space) & is_used[space.free]]:
        rows.append(Variable(names[i], values[names[i]], "a choice", _options(result, i)))
    for i in sorted(set(np.flatnonzero(is_used)) - set(space.free)):
        is_pinned = np.ptp(space.axes.bounds[:, i]) == 0
        role = ("pinned", "") if is_pinned else ("follows from the others", "takes up their moves")
        rows.append(Variable(names[i], values[names[i]], *role))
    return rows + [Variable(names[i], NOT_IN_USE, "", "") for i in np.flatnonzero(~is_used)]


def _variable(result: Result, i: int, leeway: Leeway, is_whole: bool) -> Variable:
    """What the models leave out can only add to an influence, and only narrow a leeway."""
    assert result.x is not None
    space, column = result._space, result._space.free[i]
    name, value = list(space.variables)[column], space.numbers(result.x)[column]
    share = leeway.step or math.inf
    step = min(share, 1) * space.rates(result.x)[i]
    if leeway.step is None or (share == math.inf and not is_whole):
        influence = UNTOLD
    elif step < strides_at(space, result.x)[i]:
        influence = "less than one step"
    elif share < math.inf:
        influence = f"{float(f'{step:.2g}'):g} ({float(f'{100 * share:.2g}'):g}% of the range)"
    else:
        influence = "little effect" if leeway.has_effect else "no effect"
    if leeway.ends is None:
        return Variable(name, f"{value:.{15 if space.levels[i] else 6}g}", influence, UNTOLD)

    low, high = _allowed(space, result.x, i, np.array(leeway.ends))
    is_held = high - low < _HELD * step if leeway.step else high <= low
    size = step if is_held else min(step, high - low)

    def shown(end: float) -> str:
        if space.levels[i]:
            return f"{end:.15g}"
        return _to_a_part_of(end, min(size, end) if space.log[i] else size)

    texts = list(map(shown, (value, low, high)))
    is_free = leeway.ends[0] < 1e-9 and leeway.ends[1] > 1 - 1e-9
    words = "anywhere" if is_free else "hardly at all" if is_held else " to ".join(texts[1:])
    return Variable(name, texts[0], influence, words if is_whole or is_held else UNTOLD)


def _allowed(space: Space, x: Array, i: int, places: Array) -> Array:
    """The first and the last value that a free variable can take between two places of its axis."""
    axis, column = space.lower[i] + places * (space.upper[i] - space.lower[i]), space.free[i]
    low, high = np.exp(axis) if space.log[i] else axis
    if catalogue := space.catalogues.get(column):
        values = catalogue.values
        within = [values[int(x[column])], *values[(low <= values) & (values <= high)]]
        return np.array([min(within), max(within)])
    ends = np.tile(x, (2, 1))
    ends[:, column] = np.clip([low, high], *space.axes.bounds[:, column])
    return space.grid.within(ends)[:, column]


def _to_a_part_of(value: float, size: float) -> str:
    """With the digits down to about a hundredth of the size."""
    rounded = round(value, 1 - math.floor(math.log10(size / 2))) + 0.0
    return (
        f"{rounded:.15g}"
        if 1e-3 <= abs(rounded) < 1e6 or not rounded
        else np.format_float_scientific(rounded, trim="-")
    )


def _options(result: Result, column: int) -> str:
    """The best value that each of a choice's other options has given."""
    assert result.x is not None
    kind, history = list(result._space.variables.values())[column], result._design_history
    assert isinstance(kind, Choice)
    costs = np.where(Subject(result).ranked, result._roles.sign * history.fun, np.inf)
    designs, runs = (
        np.where(result._space.in_use(x), np.rint(x), np.nan)[:, column]
        for x in (history.x, result.history.x)
    )
    texts = []
    for i, label in enumerate(labels(kind.options)):
        among = costs[designs == i]
        if (best := among.min(initial=np.inf)) < np.inf:
            text = f"gave {result._roles.sign * best:.4g} at best"
        elif len(among):
            text = "gave no feasible point"
        else:
            text = "was tried, but not checked in full" if i in runs else "was not tried"
        if i != result.x[column]:
            texts.append((best, f"{label} {text}"))
    return "; ".join(text for _, text in sorted(texts)[:_DESIGNS])


def _limits(result: Result, near: Neighbourhood) -> list[str]:
    priced = zip(_relaxations(result, near), near.prices, strict=True)
    pairs = [(each, price) for each, price in priced if each]
    names = list(result._space.variables)
    sentences = _least_margins(result, near.loss) if result._roles.is_margin else []
    sentences += [_gain(each, price, near.loss) for each, price in pairs if price.is_touched]
    sentences += [
        f"{each.what} leaves too little room for the next step of "
        f"{' or '.join(names[result._space.free[i]] for i in price.barred)}."
        for each, price in pairs
        if price.barred and not price.is_touched and not each.is_bound
    ]
    if near.failures:
        sentences.append(
            f"{near.failures} evaluation(s) gave no value close to the best point, "
            "which may lie at the edge of where the simulation works."
        )
    has_limits = result._roles.limits.names and not result._roles.is_margin
    if not near.is_fitted and (has_limits or result._space.polytope):
        sentences.append(f"{UNTOLD.capitalize()} which constraints hold the best point back.")
    return sentences or ["No bound or constraint is seen to hold the best point back."]


def _least_margins(result: Result, loss: float) -> list[str]:
    limits = result._roles.limits
    worst = limits.constraints(limited_of(result)[None])[0]
    names = {
        limits.names[limits.sides[j].output]: 0 for j in np.flatnonzero(worst >= worst.max() - loss)
    }
    return [f"The least margin is that of {' and '.join(names)}."]


class _Relaxation(NamedTuple):
    what: str
    amount: float  # 0 for a limit of 0, which shows no size
    unit: float = 1.0  # of the constraint value
    is_bound: bool = False


def _relaxations(result: Result, near: Neighbourhood) -> Iterator[_Relaxation | None]:
    """One for each limit of the neighbourhood; None if it is not worth a word."""
    space, limits, names = result._space, result._roles.limits, list(result._space.variables)
    for output, sign, stated, _, unit in limits.sides:
        what = f"The limit {limits.names[output]} {'<=' if sign > 0 else '>='} {stated:g}"
        yield None if result._roles.is_margin else _Relaxation(what, _RELAXED * abs(stated), unit)
    for text, limit in inequalities(space.polytope, names) if space.polytope else []:
        yield _Relaxation(f"The limit {text}", _RELAXED * abs(limit))
    for side, word in enumerate(("lower", "upper")):
        for i, leeway in zip(near.variables, near.leeways, strict=True):
            bound = float(bounds_of(space)[side, (column := space.free[i])])
            amount = _RELAXED * (abs(bound) or space.upper[i] - space.lower[i])
            matters = leeway.has_effect and space.states_bound(side, column)
            yield (
                _Relaxation(f"The {word} bound {bound:g} of {names[column]}", amount, is_bound=True)
                if matters
                else None
            )


def _gain(relaxation: _Relaxation, price: Price, loss: float) -> str:
    what, amount, unit, _ = relaxation
    if price.rate is None:
        return f"{what} is reached; {UNTOLD} what relaxing it would gain."
    if not price.rate:
        return f"{what} is reached, but relaxing it would gain little."
    amount = amount or float(f"{loss * unit / price.rate:.2g}")
    gain = price.rate * amount / unit
    return f"{what} binds: relaxing it by {amount:.3g} would gain about {gain:.2g}."


def _others(result: Result) -> list[str]:
    if result.fit:
        return []
    texts = []
    for other in result.evidence.optima[1 : 1 + _DESIGNS]:
        texts.append(f"{other.fun:.5g} at {point_text(result._space, other.x, 4)}")
        if Subject(result).has_several_runs:  # a search may end at a design that it does not check
            designs = result._design_history.x
            is_checked = np.isclose(designs, other.x, rtol=1e-9, atol=0).all(axis=1).any()
            texts[-1] += ", not checked in full" * (not is_checked)
    return texts


def _outlook(result: Result) -> str:
    if result.x is None:
        is_begun = np.isfinite(result.history.fun).any()
        return (
            "No design is checked in full yet."
            if is_begun
            else "No evaluation has given a value yet."
        )
    if result.reason is Reason.EXHAUSTED:
        but = " Only those that failed could be tried again." if result.nfail else ""
        return f"No: every point has been evaluated.{but}"
    if result.front is not None:
        return growth_text(Tradeoff(Subject(result)))
    history, chance = result.history, result.evidence.chance
    found = 1 + int(np.argmax((history.x == result.x).all(axis=1)))
    is_a_design = Subject(result).has_several_runs and not result.fit
    what = "design was first run at" if is_a_design else "point was"
    record = f"The best {what} evaluation {found} of {len(history)}."
    if chance is None:
        return f"There is no estimate for this run. {record}"
    verdict = (
        "Probably" if chance > _WORTHWHILE else "Perhaps" if chance > _SETTLED else "Probably not"
    )
    odds = f"about {min(max(5 * round(20 * chance), 5), 95)}%"
    return f"{verdict}: the chance that a run ten times as long does better is {odds}. {record}"
