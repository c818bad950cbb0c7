"""The plot of a least-squares fit."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._problem.measurements import Measurements
from .._problem.space import Array
from .._shell.operations import Fit, Result
from .margins import Checks
from .source import Source, subject_of
from .style import COLOURS, GREY, INK, RED, by_both_ends, dot_size, grid, new_figure, plain
from .words import CaseNames, case_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_CURVES, _NAMED_CASES = 6, 30
_NUMBERED = 10  # parameters, up to which each correlation is written out
_WIDE = 300  # the ratio of the largest abscissa to the smallest, from which the axis is a log


def fit(source: Source, data: Sequence[Any] | None = None) -> "Figure":
    """The fitted curve and its 95% band against the data, the residuals, and the correlations.

    ``data`` is ``(x, y)`` or ``(x, y, sigma)``, where the residuals are (model - y) / sigma, or a
    list of such tuples for several curves or cases. A study of ``asktell run`` holds its own.
    Without data, the residuals are shown in their order.
    """
    subject = subject_of(source, data)
    if (found := subject.result.fit) is None:
        raise ValueError("This run has no fit: that needs residuals=True, and a valid evaluation.")
    curves, sizes = subject.measurements, _sizes_by_case(subject.result)
    names = case_names(subject.result)
    shown = np.where(found._is_measurement, [found.residuals, found._band], np.nan)
    ends = np.cumsum([len(curve.x) for curve in curves])
    parts = np.split(shown, ends[:-1], axis=1)
    rows = max(1, min(len(curves), MOST_CURVES))
    figure = new_figure(4.4 * rows if curves else 3.4)
    halves = figure.add_gridspec(1, 2, width_ratios=(5, 3))
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    if curves:
        panels = left.subplots(2 * rows, height_ratios=(2, 1) * rows).reshape(rows, 2)
        for (upper, lower), curve, part in zip(panels, curves, parts, strict=False):
            _against_data(upper, lower, curve, *part)
        if len(sizes) > 1 and set(np.cumsum(sizes)) <= set(ends):  # each curve is of one case
            for upper, case in zip(panels[:, 0], np.cumsum(sizes).searchsorted(ends), strict=False):
                upper.set_title(plain(names.titles[case], 56), fontsize="medium", loc="left")
    else:
        _residuals(axes := left.subplots(), np.arange(1.0, shown.shape[1] + 1), shown[0])
        axes.set(xlabel="place in the vector", ylabel="residual")
        if len(sizes) > 1:
            _mark_cases(axes, sizes, names)
    _correlations(right.subplots(), found, list(subject.result._space.variables))
    return figure


def _sizes_by_case(result: Result) -> list[int]:
    """How many of the joined residuals each case has."""
    residuals = result.history.residuals
    if result._cases is None or residuals is None:
        return []
    return [int(np.isfinite(residuals[rows[0]]).sum()) for rows in Checks(result).rows]


def _mark_cases(axes: "Axes", sizes: list[int], names: CaseNames) -> None:
    ends = 0.5 + np.cumsum([0, *sizes])
    for start, end in zip(ends[1:-1:2], ends[2::2], strict=True):
        axes.axvspan(start, end, color=GREY, alpha=0.2, linewidth=0)
    middles, every = (ends[:-1] + ends[1:]) / 2, math.ceil(len(sizes) / _NAMED_CASES)
    texts = [by_both_ends(each, 16) for each in names.rows[::every]]
    axes.set_xticks(middles[::every], texts, rotation=90 * (sum(map(len, texts)) > 40))
    axes.set_xlabel(plain(names.heading, 56))
    axes.xaxis.grid(False)


def _against_data(
    upper: "Axes", lower: "Axes", curve: Measurements, residuals: Array, band: Array
) -> None:
    is_used = np.isfinite(residuals) & np.isfinite(curve[:3]).all(axis=0)
    if not is_used.any():
        return
    x, y, sigma, residuals, band = np.array([*curve[:3], residuals, band])[:, is_used]
    is_weighted, order = bool((sigma != 1).any()), x.argsort(kind="stable")
    style: dict[str, Any] = {"color": COLOURS[0], "markersize": dot_size(len(x)) ** 0.5}
    upper.errorbar(
        x, y, sigma if is_weighted else None, fmt="o", label="measured", elinewidth=0.7, **style
    )
    if np.count_nonzero(np.diff(np.sign(np.diff(x)))) < len(x) / 10:  # a loop keeps its order
        order = np.arange(len(x))
    fitted, reach = (y + sigma * residuals)[order], (sigma * band)[order]
    upper.plot(x[order], fitted, color=RED, label="fitted", zorder=3)
    if np.isfinite(reach).any():
        shade: dict[str, Any] = {"color": RED, "alpha": 0.2, "linewidth": 0}
        upper.fill_between(x[order], fitted - reach, fitted + reach, label="95% band", **shade)
    upper.set_ylabel(plain(curve.y_label))
    upper.legend(frameon=False)
    upper.sharex(lower)
    upper.tick_params(labelbottom=False)
    grid(upper)
    _residuals(lower, x, residuals)
    lower.set(xlabel=plain(curve.x_label), ylabel="residual / sigma" if is_weighted else "residual")
    if x.min() > 0 and np.median(x) * 10 < x.max() > _WIDE * x.min():
        lower.set_xscale("log")


def _residuals(axes: "Axes", x: Array, residuals: Array) -> None:
    axes.axhline(0, color=INK, linewidth=0.8)
    axes.scatter(x, residuals, s=dot_size(len(x)), color=COLOURS[0], linewidths=0)
    grid(axes)


def _correlations(axes: "Axes", found: Fit, names: list[str]) -> None:
    shown = np.flatnonzero(np.isfinite(found.stderr))
    axes.set_title("correlations", fontsize="medium")
    if not len(shown):
        axes.text(0.5, 0.5, "No parameter has\na standard error.", horizontalalignment="center")
        axes.set_axis_off()
        return
    matrix = found.correlation[np.ix_(shown, shown)]
    image = axes.imshow(matrix, cmap="RdBu_r", vmin=-1, vmax=1)
    labels = [plain(names[i], 12) for i in shown]
    size = "medium" if len(shown) <= _NUMBERED else "xx-small"
    axes.set_xticks(
        range(len(shown)), labels, rotation=90 * (sum(map(len, labels)) > 20), fontsize=size
    )
    axes.set_yticks(range(len(shown)), labels, fontsize=size)
    if len(shown) > _NUMBERED:
        axes.figure.colorbar(image, location="bottom", aspect=30)
        return
    style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": min(10, 60 / len(shown))}
    for (i, j), value in np.ndenumerate(matrix):
        axes.text(j, i, f"{value:.2f}", color="white" if abs(value) > 0.6 else INK, **style)
