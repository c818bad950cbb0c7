"""What a front says to someone who must choose from it, in words and tables."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .._problem.space import Array
from .._problem.variables import Choice
from .._search.pareto import is_covered
from .._shell.operations import name_and_unit, with_unit
from .neighbourhood import bounds_of, is_numeric
from .tradeoff import FAR, Mask, Tradeoff
from .words import NOT_IN_USE, counted, inequalities, percent, short, values_at

_DIGITS = 4
_STEP, _LEAST_STEP = 0.05, 0.01  # of an objective's range: gains that rounding does not blur
_GROWING = 0.01  # of the hypervolume, in the last quarter of the run
_CLEARLY = 3  # standard errors, from which a difference is more than noise
_REACHED = 0.01  # of a limit, or of its output's spread
_AT_BOUND = 1e-3  # of a range
_BY_CHANCE = 0.05  # of the designs; so few may lie at a bound that does not hold them
_SETBACK = 0.15  # of a variable's change, by which it may fall back and still be said to rise
_TREND = 0.8  # the rank correlation from which a variable goes with an objective
_STILL = 0.02  # of the searched range
_MOST = 0.1, 0.9  # the quantiles between which a variable mostly stays
_SOLID = 0.8  # the share of a stretch's designs that stands for all of them
_NAMED = 6  # items of a list in a sentence

Table = list[tuple[str, list[str]]]


def headline(front: Tradeoff) -> str:
    design = f"{'feasible ' * bool(front.result._roles.limits.names)}design"
    if len(front) == 1:
        return f"One {design} is the best so far in every objective."
    spans = [f"{name} {_span(front, j)}" for j, name in enumerate(front.names)]
    return f"The front has {counted(len(front), design)}, with {_listed(spans)}."


def design_table(front: Tradeoff) -> list[Table]:
    """Of the lettered designs: their objectives, variables, other outputs, and where they are."""
    result, rows = front.result, list(front.letters)
    space, units = result._space, result._units
    points = [values_at(space, x, 5) for x in front.x[rows]]
    objectives = list(zip(front.labels, map(_distinct, front.fun[rows].T), strict=True))
    variables = [
        (name_and_unit(name, units.variables.get(name)), [each[name] for each in points])
        for name in space.variables
    ]
    limits, outputs = result._roles.limits, []
    for name, column in front.outputs.items():
        label, entries = name_and_unit(name, units.outputs.get(name)), column[rows]
        if name in limits.names:
            flat, k = list(map(np.ravel, entries)), limits.names.index(name)
            entries = np.array([each[limits.worst(k, each)] for each in flat], float)
            label += ", worst entry" * (max(map(len, flat)) > 1)
        if name not in front.names and entries.dtype == float and entries.ndim == 1:
            texts = ["unknown" if np.isnan(each) else _number(each) for each in entries]
            outputs.append((label, texts))
    record = [] if front.subject.has_several_runs else [("trial", [front.ids[i] for i in rows])]
    record += [("repeats", front.tried.repeats[front.rows[rows]].tolist())] * result._noisy
    return [objectives, variables, outputs, [(a, list(map(str, b))) for a, b in record]]


# What a gain costs.


def exchanges(front: Tradeoff) -> list[str]:
    """From the best-balanced design to a neighbour that is better in each objective."""
    if len(front) == 1:
        return ["No trade-off has been seen: the front has no other design."]
    sentences = [_exchange(front, j) for j in range(len(front.names))]
    if front.result._noisy and front.tried.scatter is None:
        sentences.append("No design was repeated, so the data do not tell how much is noise.")
    return sentences


def _exchange(front: Tradeoff, j: int) -> str:
    here, name = front.balanced, front.names[j]
    changes, errors = front.fun - front.fun[here], _errors(front)
    is_clear = np.abs(changes) > _CLEARLY * errors
    if (found := _neighbour(front, j, is_clear[:, j])) is None:
        return f"No design of the front has a better {name} than the best-balanced one."
    there, is_near = found
    step, error = changes[there], errors[there]

    def change(k: int, verbs: tuple[str, str] = ("lowers", "raises")) -> str:
        amount = _number(abs(step[k]), 3) + f" ± {_number(error[k], 2)}" * bool(error[k])
        text = f"{verbs[int(step[k] > 0)]} {front.names[k]} by {with_unit(amount, front.units[k])}"
        has_one_sign = abs(np.sign(front.fun[:, k]).sum()) == len(front)
        is_share = has_one_sign and abs(step[k]) < 10 * (base := abs(front.fun[here, k]))
        return f"{text} ({percent(abs(step[k]) / base)})" if is_share else text

    worse, better = (np.flatnonzero(sign * step * front.signs > 0).tolist() for sign in (1, -1))
    text = f"{change(j, ('Lowering', 'Raising'))} {_listed(list(map(change, worse)))}."
    if extras := [change(k) for k in better if k != j]:
        text += f" It also {_listed(extras)}."
    if not is_clear[there, [j, *worse]].all():
        return f"{text} The noise is too great to tell the true cost."
    if not is_near:
        return f"{text} That is a jump, and the points do not tell what a smaller step would cost."
    if len(step) > 2:
        return text
    price = with_unit(_number(abs(step[1 - j] / step[j]), 2), front.units[1 - j])
    each = f"{front.units[j] or 'unit'} of {name}"
    return f"{text} That is about {price} of {front.names[1 - j]} for each {each}."


def _neighbour(front: Tradeoff, j: int, is_clear: Mask) -> tuple[int, bool] | None:
    """The nearest design that gains enough in an objective, and whether it is of the same piece."""
    offsets = front.places - front.places[front.balanced]
    gains, distances = -offsets[:, j], np.linalg.norm(offsets, axis=1)
    is_near = np.abs(offsets).max(axis=1) <= FAR
    if len(front.names) == 2:
        is_near &= front.pieces == front.pieces[front.balanced]
    for among, order in (
        (is_clear & is_near & (gains >= _STEP), distances),
        (is_clear & is_near & (gains >= _LEAST_STEP), -gains),
        (is_clear & (gains >= _LEAST_STEP), distances),
        (front.costs[:, j] < front.costs[front.balanced, j], -gains),
    ):
        if among.any():
            there = int(np.flatnonzero(among)[order[among].argmin()])
            return there, bool(is_near[there])
    return None


def _errors(front: Tradeoff) -> Array:
    """The standard errors of each design's differences from the best-balanced one."""
    if (scatter := front.tried.scatter) is None:
        return np.zeros_like(front.fun)
    counts = front.tried.repeats[front.rows]
    return np.asarray(np.sqrt(1 / counts + 1 / counts[front.balanced])[:, None] * scatter)


# Which limits bind.


class _Limit(NamedTuple):
    what: str
    is_reached: Mask
    ruled_out: int = 0  # designs that miss this limit alone, and that the front does not beat


def limits_along(front: Tradeoff) -> list[str]:
    sentences, idle = [], []
    for what, is_reached, ruled_out in (*_outputs_limits(front), *_linear_limits(front)):
        barred = f"alone rules out {counted(ruled_out, 'design')} that the front does not beat."
        if is_reached.any():
            reach = f"The limit {what} is reached by {_stretch(front, is_reached)}."
            sentences.append(reach + f" It {barred}" * bool(ruled_out))
        elif ruled_out:
            sentences.append(f"The limit {what} is not reached, but it {barred}")
        else:
            idle.append(what)
    alike, leaders = defaultdict(list), front.costs.argmin(axis=0)
    for what, is_reached, _ in _bounds(front):
        if is_reached.mean() >= _BY_CHANCE or is_reached[leaders].any():
            alike[tuple(is_reached)].append(what)
    for among, bounds in alike.items():
        verb, stretch = "are" if len(bounds) > 1 else "is", _stretch(front, np.array(among))
        sentences.append(f"T{_listed(bounds)[1:]} {verb} reached by {stretch}.")
    if idle and sentences:
        sentences.append(f"The front is not seen to be held back by {_listed(idle, 'or')}.")
    return sentences or ["No bound or constraint is seen to hold the front back."]


def _outputs_limits(front: Tradeoff) -> Iterator[_Limit]:
    limits, tried = front.result._roles.limits, front.tried
    is_missed = tried.constraints > 0
    is_barred = is_missed.sum(axis=1) == 1
    is_barred[is_barred] = ~is_covered(tried.fun[is_barred] * front.signs, front.costs)
    for k, (output, sign, stated, _, _) in enumerate(limits.sides):
        # An output that hardly varies, or has a narrow band, is always within 1% of its limit.
        sizes = [np.ptp(np.quantile(tried.constraints[:, k], [0.1, 0.9])), float(stated != 0)]
        own = [each for each in limits.sides if each.output == output]
        sizes.append(10 * (own[-1].limit - own[0].limit) / limits.sides[k].unit)
        near = _REACHED * min(filter(None, sizes), default=0)
        yield _Limit(
            f"{limits.names[output]} {'<=' if sign > 0 else '>='} {stated:g}",
            tried.constraints[front.rows, k] >= -near,
            int((is_barred & is_missed[:, k]).sum()),
        )


def _linear_limits(front: Tradeoff) -> Iterator[_Limit]:
    space = front.result._space
    if polytope := space.polytope:
        rooms = polytope.stated_limits - space.numbers(front.x) @ polytope.stated_normals.T
        spans = np.abs(polytope.stated_normals) @ np.ptp(bounds_of(space), axis=0)
        texts = inequalities(polytope, list(space.variables))
        for (text, _), room, span in zip(texts, rooms.T, spans, strict=True):
            yield _Limit(text, room <= _AT_BOUND * span)


def _bounds(front: Tradeoff) -> Iterator[_Limit]:
    space, names = front.result._space, list(front.result._space.variables)
    places = space.encode(front.x)
    for side, word in enumerate(("lower", "upper")):
        for i in np.flatnonzero(is_numeric(space)):
            bound, values = (
                bounds_of(space)[side, (column := space.free[i])],
                front.numbers[:, column],
            )
            is_at = (values == bound) | (np.abs(places[:, i] - side) <= _AT_BOUND)
            if space.states_bound(side, column):
                what = f"the {word} bound {bound:g} of {names[column]}"
                yield _Limit(what, is_at & ~np.isnan(values))


def _stretch(front: Tradeoff, among: Mask) -> str:
    """Which of the front's designs these are."""
    rows = np.flatnonzero(among)
    if among.all():
        return "the design" if len(front) == 1 else "every design"
    some = f"{len(rows):,} of the {len(front):,} designs"
    if len(front.names) > 2:
        return some
    is_solid = len(rows) <= 2 or len(rows) >= _SOLID * (np.ptp(rows) + 1)
    where = "" if is_solid else "here and there "
    return f"{some}, {where}with {front.names[0]} {_span(front, 0, among)}"


# How the variables change.


def courses(front: Tradeoff) -> dict[str, str]:
    """For each variable: as the first of two objectives rises, or else over the whole front."""
    texts = {}
    for i, (name, kind) in enumerate(front.result._space.variables.items()):
        is_used = ~np.isnan(front.numbers[:, i])
        if not is_used.any():
            texts[name] = NOT_IN_USE
            continue
        is_named = isinstance(kind, Choice) and i not in front.result._space.catalogues
        texts[name] = (_options if is_named else _course)(front, i, is_used)
        if not is_used.all():
            texts[name] += f"; in use in {_stretch(front, is_used)}"
    return texts


def _options(front: Tradeoff, i: int, is_used: Mask) -> str:
    kind = list(front.result._space.variables.values())[i]
    assert isinstance(kind, Choice)
    rows, picks = np.flatnonzero(is_used).tolist(), front.x[:, i].astype(int).tolist()
    runs = [(short(kind.options[k], 15), list(run)) for k, run in groupby(rows, picks.__getitem__)]
    if len(runs) == 1:
        return f"stays {runs[0][0]}"
    if len(front.names) == 2 and len(runs) <= _NAMED:
        return ", then ".join(
            f"{label} with {front.names[0]} {_span(front, 0, run)}" for label, run in runs
        )
    counts = np.bincount(np.take(picks, rows))
    used = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    return _listed(
        [f"{short(kind.options[k], 15)} in {counted(int(counts[k]), 'design')}" for k in used]
    )


def _course(front: Tradeoff, i: int, is_used: Mask) -> str:
    space, values = front.result._space, front.numbers[is_used, i]
    low, high = (_number(each) for each in (values.min(), values.max()))
    if low == high:
        return f"stays at {low}"
    if len(front.names) == 2 and (text := _shape(values)):
        return text
    trends = [_correlation(values, column) for column in front.fun[is_used].T]
    j = int(np.abs(trends).argmax()) if len(front.names) > 2 else 0
    if abs(trends[j]) >= _TREND and len(values) > _NAMED:
        partner = f" as {front.names[j]} rises" * (len(front.names) > 2)
        return f"mostly {'rises' if trends[j] > 0 else 'falls'}{partner}, between {low} and {high}"
    is_still = (
        i in space.free and np.ptp(space.encode(front.x[is_used])[:, space.free == i]) < _STILL
    )
    if is_still:
        return f"stays between {low} and {high}"
    usual = np.quantile(values, _MOST, method="nearest")
    if np.ptp(usual) <= _SETBACK * np.ptp(values):
        a, b = map(_number, usual)
        where = f"at {a}" if a == b else f"between {a} and {b}"
        return f"mostly stays {where}, but ranges from {low} to {high}"
    return f"varies between {low} and {high}, with no clear trend"


def _shape(values: Array) -> str:
    """If they rise, fall, or do one and then the other."""
    first, last = (_number(each) for each in values[[0, -1]])
    slack = _SETBACK * np.ptp(values)

    def rises(part: Array) -> bool:
        return bool((np.maximum.accumulate(part) - part).max() <= slack)

    ways = (("rises", "falls", values), ("falls", "rises", -values))
    for way, _, signed in ways:
        if rises(signed):
            return f"{way} from {first} to {last}"
    for way, back, signed in ways:
        if rises(signed[: (top := signed.argmax()) + 1]) and rises(-signed[top:]):
            peak = _number(values[top])
            return f"{way} from {first} to {peak}, then {back} to {last}"
    return ""


def _correlation(a: Array, b: Array) -> float:
    """Spearman's, and 0 if one of them does not vary."""
    ranks = [np.sort(v).searchsorted(v) + np.sort(v).searchsorted(v, "right") for v in (a, b)]
    return float(np.corrcoef(ranks)[0, 1]) if np.ptp(a) and np.ptp(b) else 0.0


# How it grew.


def growth_text(front: Tradeoff) -> str:
    if not len(front):
        return "No design meets the limits yet, so there is no front."
    total, newest = len(front.result.history), front.tried.run[front.rows].max()
    record = f"The front's newest design came at evaluation {newest} of {total}."
    when, share = front.growth
    if len(front) == 1 or not (late := total // 4):
        return record
    gain = 1 - np.append(0, share)[when.searchsorted(total - late, side="right")]
    pace = "is still growing" if gain >= _GROWING else "has all but stopped growing"
    amount = percent(gain) if gain >= 1e-3 else "less than 0.1%"
    last = f"the last {counted(late, 'evaluation')} added {amount} of its hypervolume"
    return f"The front {pace}: {last}. {record}"


def _span(front: Tradeoff, j: int, among: Mask | list[int] | slice = slice(None)) -> str:
    low, high = _distinct(np.sort(front.fun[among, j])[[0, -1]])
    return with_unit(f"at {low}" if low == high else f"from {low} to {high}", front.units[j])


def _distinct(values: Array) -> list[str]:
    """With so many digits that different values look different."""
    for digits in range(_DIGITS, 18):
        if len(set(texts := [_number(each, digits) for each in values])) == len(set(values)):
            break
    return texts


def _number(value: float, digits: int = _DIGITS) -> str:
    """Rounded, but 12350 in place of 1.235e+04."""
    return f"{float(f'{value:.{digits}g}') + 0:.{max(digits, 6)}g}"


def _listed(items: list[str], word: str = "and") -> str:
    if len(items) > _NAMED:
        items = [*items[: _NAMED - 1], f"{len(items) - _NAMED + 1} more"]
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
