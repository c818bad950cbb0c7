"""The plot of a front."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._problem.space import Array
from .._search.pareto import shares
from .source import Source, subject_of
from .style import COLOURS, GREY, INK, MARK, dot_size, grid, legend, new_figure, plain, set_log
from .tradeoff import Tradeoff
from .words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH = 7.5  # inches, at which a phone still shows the numbers
_PAD = 0.07  # of the view, on each side
_AHEAD, _BEHIND = 0.25, 0.5  # of the front's range: how far the view follows the other designs
_BEATEN: dict[str, Any] = {"color": "#a9cde6", "linewidths": 0}
_INFEASIBLE: dict[str, Any] = {"color": GREY, "marker": "x", "linewidths": 0.7}


def front(source: Source) -> "Figure":
    """The front among the beaten and the infeasible designs, with its best-balanced point.

    Three or four objectives have parallel axes, on which each design of the front is a line.
    """
    return front_figure(Tradeoff(subject_of(source)))


def front_figure(found: Tradeoff, is_lettered: bool = False) -> "Figure":
    figure = new_figure(4.8, _WIDTH)
    axes = figure.subplots()
    letters = found.letters if is_lettered and len(found) > 1 else {}
    if not len(found.tried.fun):
        axes.set_axis_off()
        axes.text(0.5, 0.5, "No design has its values yet.", ha="center")
    elif len(found.names) == 2:
        _plane(axes, found, letters)
    else:
        _parallel(axes, found, letters)
    legend(figure, axes)
    return figure


def _plane(axes: "Axes", found: Tradeoff, letters: dict[int, str]) -> None:
    tried, fun, view = found.tried, found.fun, _view(found)
    is_seen = ((view[0] <= tried.fun) & (tried.fun <= view[1])).all(axis=1)
    is_beaten = found.is_feasible & ~np.isin(np.arange(len(is_seen)), found.rows)
    if len(found):
        line = np.insert(fun, np.flatnonzero(np.diff(found.pieces)) + 1, np.nan, axis=0)
        axes.plot(*line.T, color=COLOURS[0], linewidth=1, gid="pieces")
        size = 26 if len(found) < 100 else 10 if len(found) < 500 else 5
        axes.scatter(fun[:, 0], fun[:, 1], size, COLOURS[0], linewidths=0, zorder=2, label="front")
        mark: dict[str, Any] = {**MARK, "s": 60, "label": "best balanced"}
        axes.scatter(fun[found.balanced, 0], fun[found.balanced, 1], **mark)
    for label, among, style in (
        ("beaten", is_beaten, _BEATEN),
        ("infeasible", ~found.is_feasible, _INFEASIBLE),
    ):
        if among.any():
            x, y = tried.fun[among & is_seen].T
            axes.scatter(x, y, dot_size(int(is_seen.sum())), zorder=1, label=label, **style)
    for i, letter in letters.items():
        _letter(axes, letter, fun[i], -9 * found.signs)
    if hidden := int((~is_seen).sum()):
        note = f"Beyond the axes: {counted(hidden, 'design')}"
        axes.set_title(note, loc="right", fontsize="small", color="#595959")
    for j, side in enumerate(("x", "y")):
        if found.is_log[j]:
            set_log(axes, "y" if j else "x", view[:, j])
        better = "lower" if found.signs[j] > 0 else "higher"
        label = f"{plain(found.labels[j], 36)}, {better} is better"
        axes.set(**{f"{side}lim": view[:, j], f"{side}label": label})
    grid(axes)


def _parallel(axes: "Axes", found: Tradeoff, letters: dict[int, str]) -> None:
    """The lines are drawn in shares of the view, beneath an empty axes for each objective."""
    m, view = len(found.names), _view(found, is_wide=False)
    ends = found.warped(view) * found.signs
    heights = 1 - shares(
        found.warped(found.fun if len(found) else found.tried.fun) * found.signs, ends
    )
    style: dict[str, Any] = {"color": COLOURS[0] if len(found) else GREY, "linewidth": 1}
    alpha = float(np.clip(3 / len(heights) ** 0.7, 0.02, 0.8))
    axes.plot(heights.T, **style, alpha=alpha, gid="design")
    axes.plot([], **style, label="front" if len(found) else "infeasible")
    for i in letters:
        axes.plot(heights[i], color=INK, linewidth=0.9)
    if len(found):
        gold: dict[str, Any] = {"color": MARK["color"], "marker": "D", "markeredgecolor": INK}
        axes.plot(
            heights[found.balanced], **gold, clip_on=False, linewidth=2.5, label="best balanced"
        )
    for (i, letter), height in zip(
        letters.items(), _apart(heights[list(letters), -1]), strict=True
    ):
        axes.plot(
            [m - 1, m - 0.9], [heights[i, -1], height], color=INK, linewidth=0.5, clip_on=False
        )
        _letter(axes, letter, (m - 0.9, height), (6, 0))
    axes.set(xlim=(0, m - 1), ylim=(0, 1), yticks=[], frame_on=False)
    axes.set_xticks(range(m), [plain(label, 80 // m) for label in found.labels])
    axes.tick_params(bottom=False)
    axes.set_xlabel("The better end of each axis is at the top.", fontsize="small")
    for j in range(m):
        scale = axes.inset_axes((j / (m - 1), 0, 1e-6, 1), xticks=[])
        if found.is_log[j]:
            set_log(scale, "y", view[:, j])
        else:
            scale.yaxis.set_major_formatter("{x:g}")
        scale.set_ylim(*view[:: -int(found.signs[j]), j])
        for label in scale.get_yticklabels():
            label.set_bbox({"color": "white", "alpha": 0.8, "pad": 1, "linewidth": 0})


def _view(found: Tradeoff, is_wide: bool = True) -> Array:
    """(2, m): the front, and the designs near it. Where it has no range, all but outliers."""
    tried = found.warped(found.tried.fun) * found.signs
    low, most, last = np.nanquantile(tried, [0, 0.75, 1], axis=0, method="higher")
    high = np.minimum(last, most + (most - low))
    if len(found):
        costs = found.warped(found.fun) * found.signs
        best, worst = costs.min(axis=0), costs.max(axis=0)
        span = (worst - best) * is_wide
        low = np.where(worst > best, np.maximum(low, best - _AHEAD * span), low)
        high = np.where(worst > best, np.minimum(last, worst + _BEHIND * span), high)
        low, high = np.minimum(low, best), np.maximum(high, worst)
    size = np.maximum(high - low, 1e-9 * np.abs(low))
    pad = _PAD * np.where(high > low, size, np.where(low == 0, 1, np.abs(low)))
    view = np.sort(np.array([low - pad, high + pad]) * found.signs, axis=0)
    view[:, found.is_log] = np.exp(np.clip(view[:, found.is_log], -700, 700))
    return view


def _letter(axes: "Axes", letter: str, place: Any, offset: Any) -> None:
    style: dict[str, Any] = {"ha": "center", "va": "center", "fontweight": "bold"}
    axes.annotate(letter, place, offset, textcoords="offset points", annotation_clip=False, **style)


def _apart(heights: Array, room: float = 0.045) -> Array:
    """The same, pushed down so far that letters there do not overlap."""
    order, steps = np.argsort(-heights), room * np.arange(len(heights))
    return np.asarray((np.minimum.accumulate(heights[order] + steps) - steps)[order.argsort()])
