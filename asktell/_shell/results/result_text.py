"""The parts of a result as text."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array, Space
from ..._text import shorten
from ..record.outputs import Outputs
from .fit import Fit, real_parameters

_NOT_IN_USE = "not in use"
_TEXT = 200  # characters of a text that are shown
_FRONT_ROWS = 5  # from end to end, beside the best-balanced point
_LOPSIDED = 1.3  # the ratio of an interval's two sides, from which it is shown


def value_text(value: Any, stderr: Any) -> str:
    """Of one objective, or of several."""
    if np.ndim(value):
        return ", ".join(map(value_text, value, [None] * len(value) if stderr is None else stderr))
    return f"{value:.10g}" + ("" if stderr is None else f" +- {stderr:.2g}")


def front_lines(funs: Array, outputs: Outputs, balanced: Array) -> list[str]:
    """Its size, and a table of some of its points, with each objective's best among them."""
    chosen = int((funs == balanced).all(axis=1).argmax())
    spread = np.linspace(0, len(funs) - 1, _FRONT_ROWS).round().astype(int)
    rows = sorted({chosen, *spread.tolist(), *(funs * outputs.signs).argmin(axis=0).tolist()})
    table = [[goal.name or "" for goal in outputs.goals]]
    table += [[f"{value:.6g}" for value in funs[i]] for i in rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    marks = ["", *("  best balanced" * (i == chosen) for i in rows)]
    size = f"{len(funs)} point{'s' * (len(funs) > 1)}{', among them' * (len(rows) < len(funs))}"
    lines = ["  ".join(map(str.rjust, cells, widths)) for cells in table]
    return [size, *map(str.__add__, lines, marks)]


def count_text(nfev: int, nfail: int) -> str:
    return f"{nfev}" + (f" ({nfail} failed)" if nfail else "")


def fit_texts(fit: Fit, space: Space, x: Array) -> dict[str, str]:
    """Each free real parameter as value ± error, or with the reason why it has none."""
    texts = {}
    for i in real_parameters(space, x):
        marks = ["on a bound"] * bool(fit.at_bound[i])
        marks += ["not determined by the data"] * bool(fit.undetermined[i])
        marks += ["error not measured"] * bool(np.isnan(fit.stderr[i]) and not marks)
        ends, bounds = fit.interval[i], space.axes.bounds[:, i]
        near, far = np.sort(np.abs(ends - x[i]))
        if (fit.undetermined[i] or far > _LOPSIDED * near) and (ends != bounds).any() and far > 0:
            marks.append(_interval_text(x[i], ends, ends == bounds))
        texts[list(space.variables)[i]] = ", ".join([with_error(x[i], fit.stderr[i]), *marks])
    return texts


def _interval_text(value: float, ends: Array, is_bound: NDArray[np.bool_]) -> str:
    """An end that the data set has two digits of its distance from the value."""
    reach = np.abs(ends - value)[~is_bound].max() or abs(value) or 1
    digits = 2 + math.ceil(math.log10(max(abs(value) / reach, 1)))
    low, high = (
        f"{end:.{6 if each else digits}g}" for end, each in zip(ends, is_bound, strict=True)
    )
    return f"95% from {low} to {high}"


def fit_lines(fit: Fit, space: Space, x: Array, units: Mapping[str, str]) -> list[str]:
    """The parameters, and then the other fits that are as good."""
    texts = {name: _short(value) for name, value in space.scalars(x).items()}
    texts |= fit_texts(fit, space, x)
    texts |= {name: _NOT_IN_USE for name, is_used in _in_use(space, x).items() if not is_used}
    others = [
        f"or as well: {params_text(other.params, space, other.x)}" for other in fit.alternatives
    ]
    return [
        *(f"{name_and_unit(name, units.get(name))} = {text}" for name, text in texts.items()),
        *others,
    ]


def params_text(params: dict[str, Any], space: Space, x: Array) -> str:
    """The variables that are in use, and then the names of the others."""
    is_used = space.gathered(_in_use(space, x))
    unused = [name for name in params if not np.any(is_used.get(name, True))]
    text = listed({name: value for name, value in params.items() if name not in unused})
    return f"{text} ({_NOT_IN_USE}: {', '.join(unused)})" if unused else text


def _in_use(space: Space, x: Array) -> dict[str, bool]:
    return dict(zip(space.variables, space.in_use(x[None])[0].tolist(), strict=True))


def listed(params: dict[str, Any]) -> str:
    return ", ".join(f"{name}={_short(value)}" for name, value in params.items())


def _short(value: object) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(np.array2string(value, precision=6, threshold=30).split())
    return f"{value:.6g}" if isinstance(value, float) else shorten(repr(value), _TEXT)


def output_text(value: object, unit: str | None) -> str:
    if isinstance(value, float) and math.isnan(value):
        return "unknown"
    return with_unit(shorten(value, _TEXT) if isinstance(value, str) else _short(value), unit)


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit else text


def name_and_unit(name: str, unit: str | None) -> str:
    """For the head of a row, or an axis."""
    return f"{name} ({unit})" if unit else name


def with_error(value: float, error: float) -> str:
    """A value to the place of the second digit of its error."""
    if not 0 < error < math.inf:
        return f"{value:.6g}"
    place = int(f"{error:.1e}".partition("e")[2]) - 1
    size = math.floor(math.log10(max(abs(value), error)))
    if size - place > 15:
        return f"{value:.15g} ± {error:.0e}"
    shift = 0 if -4 < size < 6 and place <= 0 else size
    both = " ± ".join(f"{each / 10.0**shift:.{shift - place}f}" for each in (value, error))
    return f"({both})e{shift:+03d}" if shift else both
