"""The plots of a search."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import unknown
from .._extras import require
from .._problem.space import Array, Space
from .._problem.variables import Choice, Integer, labels
from .._shell.operations import name_and_unit
from .source import Source, Subject, subject_of
from .style import COLOURS, GREY, INK, RED, dot_size, grid, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 24

_SUBRANGES = 50
_NAMED_ROWS = 40  # of the gene matrix; more get numbers


def convergence(source: Source) -> "Figure":
    """Each value in the order told, by phase, and below it the gap to the best that was found."""
    subject = subject_of(source)
    history, feasible, sign = subject.result.history, subject.feasible, subject.sign
    figure = new_figure(5.6)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    count = np.arange(1.0, len(history) + 1)
    best = sign * np.fmin.accumulate(np.where(feasible, sign * history.fun, np.nan))

    phases, size = np.array(history.phase), dot_size(len(count))
    for i, phase in enumerate(dict.fromkeys(history.phase)):
        if (shown := feasible & (phases == phase)).any():
            colour = COLOURS[i % len(COLOURS)]
            style = {"s": size, "color": colour, "linewidths": 0, "label": plain(phase)}
            upper.scatter(count[shown], history.fun[shown], **style)
    _mark_the_rest(upper, subject, count)
    if feasible.any():
        upper.step(count, best, where="post", color=INK, linewidth=1.2, label="best so far")
        gap = np.abs(best - best[-1])
        if (gap > 0).any():
            lower.step(count, np.where(gap > 0, gap, np.nan), where="post", color=INK)
            lower.set_yscale("log")
    _scale_values(upper, subject)
    upper.set_ylabel(plain(subject.value_label))
    lower.set(xlabel="evaluations", ylabel="gap to the final best")
    lower.xaxis.get_major_locator().set_params(integer=True)
    _legend(figure, upper)
    return figure


def gene_matrix(source: Source) -> "Figure":
    """How many evaluations fell into each subrange of each variable. White ones got none."""
    result = subject_of(source).result
    space, x = result._space, result.history.x
    names = [name for i, name in enumerate(space.variables) if i in space.free]
    counts = visits(space, x[np.isfinite(x).all(axis=1)])
    figure = new_figure(1.3 + 0.3 * min(len(names), 20))
    axes = figure.subplots()
    if not counts.any():
        axes.set_axis_off()
        return figure

    colours = require("matplotlib.colors", "report")
    blues = colours.LinearSegmentedColormap.from_list("visits", ["#c9dff0", "#08306b"])
    image = axes.imshow(
        np.ma.masked_equal(counts, 0),
        cmap=blues,
        norm=colours.LogNorm(1, max(10, counts.max())),
        extent=(0, 100, len(names) - 0.5, -0.5),
        aspect="auto",
        interpolation="nearest",
    )
    figure.colorbar(image, label="evaluations", aspect=10, pad=0.02)
    if result.x is not None:
        best = 100 * space.encode(result.x[None])[0]
        axes.scatter(best, range(len(names)), **_best_style(), clip_on=False)
    if len(names) <= _NAMED_ROWS:
        axes.set_yticks(range(len(names)), list(map(plain, names)))
    axes.set_xlabel(f"place in the range, % ({(counts > 0).mean():.0%} of the subranges visited)")
    return figure


def variables(source: Source, names: Sequence[str] | None = None) -> "Figure":
    """The value against each of the named variables; by default, against the first 24."""
    subject = subject_of(source)
    result, feasible = subject.result, subject.feasible
    history, kinds = result.history, result._space.variables
    names = [names] if isinstance(names, str) else list(names or list(kinds)[:MAX_PANELS])
    for name in names:
        if name not in kinds:
            raise ValueError(unknown("variable", name, kinds))
    columns = 2 if len(names) == 4 else min(3, len(names))
    rows = math.ceil(len(names) / columns)
    figure = new_figure(0.6 + 2.3 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False)
    style = {"s": dot_size(len(history)), "color": COLOURS[0], "linewidths": 0}
    for name, axes in zip(names, panels.flat, strict=False):
        i, kind = list(kinds).index(name), kinds[name]
        axes.scatter(history.x[feasible, i], history.fun[feasible], alpha=0.6, **style)
        _mark_the_rest(axes, subject, history.x[:, i])
        if result.x is not None and result.fun is not None:
            axes.scatter(result.x[i], result.fun, **_best_style(), label="best")
        axes.set_xlabel(plain(name_and_unit(name, result._units.variables.get(name))))
        if isinstance(kind, Choice):
            texts = [plain(str(label), 14) for label in labels(kind.options)]
            axes.set_xticks(range(len(texts)), texts, rotation=30, horizontalalignment="right")
            axes.set_xlim(-0.5, len(texts) - 0.5)
        elif kind.log and len(history):
            axes.set_xscale("log")
            axes.tick_params("x", which="minor", labelbottom=False)
        elif isinstance(kind, Integer):
            axes.xaxis.get_major_locator().set_params(integer=True)
    for axes in panels.flat[len(names) :]:
        axes.remove()
    for axes in panels[:, 0]:
        axes.set_ylabel(plain(subject.value_label))
    _scale_values(panels[0, 0], subject)
    _legend(figure, panels[0, 0])
    return figure


def visits(space: Space, x: Array) -> Array:
    """Counts by free variable and subrange. A whole number or a choice fills all its subranges."""
    centres = np.tile((np.arange(_SUBRANGES)[:, None] + 0.5) / _SUBRANGES, space.dim)
    owners, points = (
        np.minimum(space.encode(each) * _SUBRANGES, _SUBRANGES - 1).astype(int).T
        for each in (space.place(centres), x)
    )
    counts = [np.bincount(row, minlength=_SUBRANGES) for row in points]
    return np.take_along_axis(np.reshape(counts, owners.shape), owners, axis=1)


def _mark_the_rest(axes: "Axes", subject: Subject, places: Array) -> None:
    """Infeasible points in grey, and those without a value as ticks beyond the worst values."""
    values, failed = subject.result.history.fun, subject.failed
    if (infeasible := subject.valid & ~subject.feasible).any():
        style: dict[str, Any] = {"s": dot_size(len(values)), "color": GREY, "linewidths": 0}
        axes.scatter(places[infeasible], values[infeasible], **style, label="infeasible", zorder=0)
    for label, shown, colour in (
        ("declined", ~subject.valid & ~failed, GREY),
        ("failed", failed, RED),
    ):
        if shown.any():
            height = np.full(shown.sum(), 0.5 + 0.47 * subject.sign)
            edge = axes.get_xaxis_transform()
            axes.plot(places[shown], height, "|", color=colour, transform=edge, label=label)
    grid(axes)


def _scale_values(axes: "Axes", subject: Subject) -> None:
    """Logarithmic where the values span decades, so that a few bad ones do not hide the rest."""
    shown = subject.feasible if subject.feasible.any() else subject.valid
    values = subject.result.history.fun[shown]
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return
    if sizes.max() / 100 < np.quantile(sizes, 0.1):
        if margin := np.ptp(values) / 12:  # infeasible values may lie anywhere
            axes.set_ylim(values.min() - margin, values.max() + margin)
    elif values.min() > 0:
        axes.set_yscale("log")
    else:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(np.quantile(sizes, 0.1))))
        axes.locator_params("y", numticks=8)
        axes.autoscale_view()


def _legend(figure: "Figure", axes: "Axes") -> None:
    handles, texts = axes.get_legend_handles_labels()
    if handles:
        legend = figure.legend(handles, texts, loc="outside upper center", ncols=5, frameon=False)
        for handle in legend.legend_handles:
            if hasattr(handle, "set_sizes"):
                handle.set_sizes([36])  # type: ignore[union-attr]


def _best_style() -> dict[str, Any]:
    return {"marker": "D", "s": 36, "color": "#ffb000", "edgecolors": INK, "zorder": 3}
