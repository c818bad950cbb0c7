"""The plots of a search."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._errors import unknown
from .._extras import require
from .._problem.space import Array, Space
from .._problem.variables import Choice, Integer, labels
from .._shell.operations import failed_in, name_and_unit, valueless_in
from .source import Source, Subject, subject_of
from .style import COLOURS, GREY, INK, MARK, RED, dot_size, grid, legend, new_figure, plain, set_log
from .tradeoff import Tradeoff
from .words import NOT_IN_USE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PANELS = 24

_SUBRANGES = 50
_NAMED_ROWS = 40  # of the gene matrix; more get numbers
_FEW = 20  # feasible designs, below which the others set the scale too
_LEAST_VIEW = 0.1  # of a variable's range, so that scatter about one value does not look like more
_TICKS, _SIZES = 12, 7  # the most options that an axis names, and the most sizes of a catalogue


def convergence(source: Source) -> "Figure":
    """Each value in the order told, by phase, and below it the gap to the best that was found.

    With cases or tolerances, the values are those of the designs that could become the result.
    Several objectives have a panel each, above the growth of the front's hypervolume.
    """
    subject = subject_of(source)
    result, designs, each_objective = subject.result, subject.designs, subject.by_objective
    heights = [3, 2] if len(each_objective) == 1 else [2] * (len(each_objective) + 1)
    figure = new_figure(0.6 + sum(heights))
    *uppers, lower = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    runs = np.arange(1.0, len(result.history) + 1)
    best, *_ = (_values_in_order(*pair, runs) for pair in zip(uppers, each_objective, strict=True))
    if result.front is not None and len(result.front) > 1:
        when, share = Tradeoff(subject).growth
        lower.step([*when, len(runs)], 100 * np.append(share, 1), where="post", color=INK)
        lower.set(ylabel="hypervolume (%)", ylim=(0, 104))
        grid(lower)
    elif result.front:
        lower.remove()
        (lower := uppers[-1]).tick_params(labelbottom=True)
    elif result.front is None and subject.ranked.any():
        _log_steps(lower, runs, np.abs(best - best[-1]), "gap to the final best")
    else:
        excess = np.fmax(result._roles.limits.constraints(designs.constraints), 0).sum(axis=1)
        least = _least_so_far(subject, np.where(failed_in(designs), np.nan, excess))
        _log_steps(lower, runs, least, "least violation so far")
    lower.set_xlabel("evaluations")
    lower.xaxis.get_major_locator().set_params(integer=True)
    legend(figure, uppers[0])
    return figure


def _values_in_order(axes: "Axes", subject: Subject, runs: Array) -> Array:
    """Draws them, and returns the best so far."""
    values, ranked, sign = subject.values, subject.ranked, subject.sign
    phases, size, places = np.array(subject.designs.phase), dot_size(len(values)), subject.runs
    for i, phase in enumerate(dict.fromkeys(subject.result.history.phase)):
        if (shown := ranked & (phases == phase)).any():
            colour = COLOURS[i % len(COLOURS)]
            style: dict[str, Any] = {
                "s": size,
                "color": colour,
                "linewidths": 0,
                "label": plain(phase),
            }
            axes.scatter(places[shown], values[shown], **style)
    _mark_the_rest(axes, subject, places.astype(float), runs)
    best = sign * _least_so_far(subject, np.where(ranked, sign * values, np.nan))
    if ranked.any():
        axes.step(runs, best, where="post", color=INK, linewidth=1.2, label="best so far")
    _scale_values(axes, subject)
    axes.set_ylabel(plain(subject.value_label))
    return best


def _least_so_far(subject: Subject, values: Array) -> Array:
    """After each evaluation, of a value for each design."""
    least = np.full(len(subject.result.history), np.nan)
    least[subject.runs - 1] = values
    return np.fmin.accumulate(least)


def _log_steps(axes: "Axes", runs: Array, gap: Array, name: str) -> None:
    if (gap > 0).any():
        axes.step(runs, np.where(gap > 0, gap, np.nan), where="post", color=INK)
        axes.set_yscale("log")
    axes.set_ylabel(name)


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

    A variable is shown where it is in use. The designs are those of `convergence`. With a front,
    it is each variable along the front: against the first of two objectives, or each of more.
    """
    subject = subject_of(source)
    result, designs, ranked = subject.result, subject.designs, subject.ranked
    space, kinds = result._space, result._space.variables
    names = [names] if isinstance(names, str) else list(names or list(kinds)[:MAX_PANELS])
    for name in names:
        if name not in kinds:
            raise ValueError(unknown("variable", name, kinds))
    if result.front:
        return _along_the_front(Tradeoff(subject), names)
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
        axes.scatter(of_designs[ranked, i], subject.values[ranked], alpha=0.6, **style)
        _mark_the_rest(axes, subject, of_designs[:, i], of_runs[:, i])
        if result.fun is not None:
            axes.scatter(of_best[0, i], np.ravel(result.fun)[0], **MARK, label="best")
        is_idle = np.isnan(of_best[:, i]).any()
        axes.set_xlabel(plain(label) + f"\n{NOT_IN_USE} in the best design" * int(is_idle))
        _scale_variable(axes, "x", space, i, bool(np.isfinite(of_runs[:, i]).any()))
    for axes in panels.flat[len(names) :]:
        axes.remove()
    for axes in panels[:, 0]:
        axes.set_ylabel(plain(subject.value_label))
    _scale_values(panels[0, 0], subject)
    legend(figure, panels[0, 0])
    return figure


def _along_the_front(front: Tradeoff, names: list[str]) -> "Figure":
    result, space = front.result, front.result._space
    goals = range(len(front.names) if len(front.names) > 2 else 1)
    pairs = [(list(space.variables).index(name), j) for name in names for j in goals]
    columns = len(goals) if len(goals) > 1 else 2 if len(names) == 4 else min(3, len(names))
    rows = math.ceil(len(pairs) / columns)
    figure = new_figure(0.6 + (2.2 if len(goals) == 1 else 1.7) * rows)
    panels = figure.subplots(rows, columns, squeeze=False)
    style = {"s": dot_size(len(front)), "color": COLOURS[0], "linewidths": 0, "label": "front"}
    for (i, j), axes in zip(pairs, panels.flat, strict=False):
        name, values, along = list(space.variables)[i], front.numbers[:, i], front.fun[:, j]
        axes.scatter(along, values, **style)
        axes.scatter(along[front.balanced], values[front.balanced], **MARK, label="best balanced")
        if front.is_log[j]:
            set_log(axes, "x", along)
        axes.update_datalim([[along.min(), 1], [along.max(), 1]], updatey=False)
        axes.autoscale_view(scaley=False)
        if np.isnan(values).all():
            axes.text(0.5, 0.5, NOT_IN_USE, ha="center", va="center", transform=axes.transAxes)
            axes.set_yticks([])
        else:
            _scale_variable(axes, "y", space, i, has_points=True)
            _widen(axes, space, i, values)
        if len(goals) == 1 or name == names[-1]:
            axes.set_xlabel(plain(front.labels[j]))
        if j == 0:
            axes.set_ylabel(plain(name_and_unit(name, result._units.variables.get(name)), 22))
        axes.tick_params(labelsize="small", labelleft=j == 0)
        grid(axes)
    for axes in panels.flat[len(pairs) :]:
        axes.remove()
    legend(figure, panels[0, 0])
    return figure


def _widen(axes: "Axes", space: Space, i: int, values: Array) -> None:
    if isinstance(list(space.variables.values())[i], Choice):
        return
    ends = np.array([space.axes.bounds[:, i], [np.nanmin(values), np.nanmax(values)]])
    whole, seen = np.log(ends) if space.axes.log[i] else ends
    if half := max(np.ptp(seen), _LEAST_VIEW * np.ptp(whole)) / 2:
        middle = np.clip(seen.mean(), min(whole[0], seen[0]) + half, max(whole[1], seen[1]) - half)
        view = middle + np.array([-1.16, 1.16]) * half
        axes.set_ylim(*np.exp(view) if space.axes.log[i] else view)
    if space.axes.log[i]:
        set_log(axes, "y", np.array(axes.get_ylim()))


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


def _scale_variable(
    axes: "Axes", side: Literal["x", "y"], space: Space, i: int, has_points: bool
) -> None:
    kind, catalogue = list(space.variables.values())[i], space.catalogues.get(i)
    axis, rotation = (axes.xaxis, 30) if side == "x" else (axes.yaxis, 0)
    if isinstance(kind, Choice) and not catalogue:
        texts = [plain(str(label), 14) for label in labels(kind.options)]
        ticks = range(0, len(texts), math.ceil(len(texts) / _TICKS))
        axis.set_ticks(ticks, texts[:: ticks.step], rotation=rotation, horizontalalignment="right")
        axes.set(**{f"{side}lim": (-0.5, len(texts) - 0.5)})
        return
    if catalogue and np.ptp(ends := np.array([catalogue.lower, catalogue.upper])):
        axes.set(**{f"{side}lim": np.exp(ends) if catalogue.log else ends})
    if catalogue.log if catalogue else space.axes.log[i] and has_points:
        axes.set(**{f"{side}scale": "log"})
        axes.tick_params(side, which="minor", label1On=False)
    elif isinstance(kind, Integer):
        axes.locator_params(side, integer=True, min_n_ticks=1)
    if catalogue:
        sizes = np.sort(catalogue.values)[:: math.ceil(len(catalogue.values) / _SIZES)]
        axis.set_ticks(sizes, [f"{size:g}" for size in sizes], rotation=rotation)
        axis.set_ticks(catalogue.values, minor=True)


def _mark_the_rest(axes: "Axes", subject: Subject, designs: Array, runs: Array) -> None:
    """Infeasible designs in grey, and runs without a value as ticks beyond the worst values."""
    values, history = subject.values, subject.result.history
    if (infeasible := subject.valid & ~subject.ranked).any():
        style: dict[str, Any] = {"s": dot_size(len(values)), "color": GREY, "linewidths": 0}
        style["zorder"] = 0.7  # between the grid and the other dots
        axes.scatter(designs[infeasible], values[infeasible], **style, label="infeasible")
    failed = failed_in(history)
    for label, shown, colour in (
        ("declined", valueless_in(history) & ~failed, GREY),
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
    values = subject.values[shown]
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
