"""The plots of a search."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import unknown
from .._extras import require
from .._problem.space import Array, Space
from .._problem.variables import Choice, Integer, labels
from .._shell.operations import failed_in, name_and_unit
from .source import Source, Subject, subject_of
from .style import COLOURS, GREY, INK, MARK, RED, dot_size, grid, new_figure, plain
from .words import NOT_IN_USE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 24

_SUBRANGES = 50
_NAMED_ROWS = 40  # of the gene matrix; more get numbers
_FEW = 20  # feasible designs, below which the others set the scale too
_TICKS, _SIZES = 12, 7  # the most options that an axis names, and the most sizes of a catalogue


def convergence(source: Source) -> "Figure":
    """Each value in the order told, by phase, and below it the gap to the best that was found.

    With cases or tolerances, the values are those of the designs that could become the result.
    """
    subject = subject_of(source)
    history, designs = subject.result.history, subject.designs
    ranked, sign = subject.ranked, subject.sign
    figure = new_figure(5.6)
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    runs, by_id = np.arange(1.0, len(history) + 1), history.ids.argsort()
    rows = by_id[history.ids.searchsorted(designs.ids, sorter=by_id)]

    def least_so_far(values: Array) -> Array:
        least = np.full(len(runs), np.nan)
        least[rows] = values
        return np.fmin.accumulate(least)

    phases, size = np.array(designs.phase), dot_size(len(designs))
    for i, phase in enumerate(dict.fromkeys(history.phase)):
        if (shown := ranked & (phases == phase)).any():
            colour = COLOURS[i % len(COLOURS)]
            style = {"s": size, "color": colour, "linewidths": 0, "label": plain(phase)}
            upper.scatter(runs[rows][shown], designs.fun[shown], **style)
    _mark_the_rest(upper, subject, runs[rows], runs)
    if ranked.any():
        best = sign * least_so_far(np.where(ranked, sign * designs.fun, np.nan))
        upper.step(runs, best, where="post", color=INK, linewidth=1.2, label="best so far")
        gap, name = np.abs(best - best[-1]), "gap to the final best"
    else:
        excess = subject.result._roles.limits.constraints(designs.constraints)
        gap = least_so_far(np.where(failed_in(designs), np.nan, np.fmax(excess, 0).sum(axis=1)))
        name = "least violation so far"
    if (gap > 0).any():
        lower.step(runs, np.where(gap > 0, gap, np.nan), where="post", color=INK)
        lower.set_yscale("log")
    _scale_values(upper, subject)
    upper.set_ylabel(plain(subject.value_label))
    lower.set(xlabel="evaluations", ylabel=name)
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
        is_used = space.in_use(result.x[None])[0, space.free]
        best = np.where(is_used, 100 * space.encode(result.x[None])[0], np.nan)
        axes.scatter(best, range(len(names)), **MARK, clip_on=False)
    if len(names) <= _NAMED_ROWS:
        axes.set_yticks(range(len(names)), list(map(plain, names)))
    axes.set_xlabel(f"place in the range, % ({(counts > 0).mean():.0%} of the subranges visited)")
    return figure


def variables(source: Source, names: Sequence[str] | None = None) -> "Figure":
    """The value against each of the named variables; by default, against the first 24.

    A variable is shown where it is in use. The designs are those of `convergence`.
    """
    subject = subject_of(source)
    result, designs, ranked = subject.result, subject.designs, subject.ranked
    space, kinds = result._space, result._space.variables
    names = [names] if isinstance(names, str) else list(names or list(kinds)[:MAX_PANELS])
    for name in names:
        if name not in kinds:
            raise ValueError(unknown("variable", name, kinds))
    columns = 2 if len(names) == 4 else min(3, len(names))
    rows = math.ceil(len(names) / columns)
    figure = new_figure(0.6 + 2.3 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False)
    style = {"s": dot_size(len(designs)), "color": COLOURS[0], "linewidths": 0}
    at_best = np.empty((0, len(kinds))) if result.x is None else result.x[None]
    of_designs, of_runs, of_best = (
        np.where(space.in_use(x), space.numbers(x), np.nan)
        for x in (designs.x, result.history.x, at_best)
    )
    for name, axes in zip(names, panels.flat, strict=False):
        i, label = list(kinds).index(name), name_and_unit(name, result._units.variables.get(name))
        axes.scatter(of_designs[ranked, i], designs.fun[ranked], alpha=0.6, **style)
        _mark_the_rest(axes, subject, of_designs[:, i], of_runs[:, i])
        if result.fun is not None:
            axes.scatter(of_best[0, i], result.fun, **MARK, label="best")
        is_idle = np.isnan(of_best[:, i]).any()
        axes.set_xlabel(plain(label) + f"\n{NOT_IN_USE} in the best design" * int(is_idle))
        _scale_variable(axes, space, i, bool(np.isfinite(of_runs[:, i]).any()))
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
        for each in (space.place(centres), space.grid.snapped(x))  # a copy counts for its part
    )
    pairs = zip(points, space.in_use(x)[:, space.free].T, strict=True)
    counts = [np.bincount(row[is_used], minlength=_SUBRANGES) for row, is_used in pairs]
    return np.take_along_axis(np.reshape(counts, owners.shape), owners, axis=1)


def _scale_variable(axes: "Axes", space: Space, i: int, has_points: bool) -> None:
    kind, catalogue = list(space.variables.values())[i], space.catalogues.get(i)
    if isinstance(kind, Choice) and not catalogue:
        texts = [plain(str(label), 14) for label in labels(kind.options)]
        ticks = range(0, len(texts), math.ceil(len(texts) / _TICKS))
        axes.set_xticks(ticks, texts[:: ticks.step], rotation=30, horizontalalignment="right")
        axes.set_xlim(-0.5, len(texts) - 0.5)
        return
    if catalogue:
        ends = np.array([catalogue.lower, catalogue.upper])
        axes.set_xlim(*(np.exp(ends) if catalogue.log else ends) if np.ptp(ends) else ())
    if catalogue.log if catalogue else space.axes.log[i] and has_points:
        axes.set_xscale("log")
        axes.tick_params("x", which="minor", labelbottom=False)
    elif isinstance(kind, Integer):
        axes.locator_params("x", integer=True)
    if catalogue:
        sizes = np.sort(catalogue.values)[:: math.ceil(len(catalogue.values) / _SIZES)]
        axes.set_xticks(sizes, [f"{size:g}" for size in sizes], rotation=30)
        axes.set_xticks(catalogue.values, minor=True)


def _mark_the_rest(axes: "Axes", subject: Subject, designs: Array, runs: Array) -> None:
    """Infeasible designs in grey, and runs without a value as ticks beyond the worst values."""
    values, history = subject.designs.fun, subject.result.history
    if (infeasible := subject.valid & ~subject.ranked).any():
        style: dict[str, Any] = {"s": dot_size(len(values)), "color": GREY, "linewidths": 0}
        style["zorder"] = 0.7  # between the grid and the other dots
        axes.scatter(designs[infeasible], values[infeasible], **style, label="infeasible")
    failed = failed_in(history)
    for label, shown, colour in (
        ("declined", np.isnan(history.fun) & ~failed, GREY),
        ("failed", failed, RED),
    ):
        if shown.any():
            height = np.full(shown.sum(), 0.5 + 0.47 * subject.sign)
            edge = axes.get_xaxis_transform()
            axes.plot(runs[shown], height, "|", color=colour, transform=edge, label=label)
    grid(axes)


def _scale_values(axes: "Axes", subject: Subject) -> None:
    """Logarithmic where the values span decades, so that a few bad ones do not hide the rest."""
    is_sparse = subject.ranked.sum() < (_FEW if subject.has_several_runs else 1)
    shown = subject.valid if is_sparse else subject.ranked
    values = subject.designs.fun[shown]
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
