"""The plot of one output of the best design against its limits."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from .._problem.space import Array
from .._shell.operations import name_and_unit
from .margins import Reading
from .specifications import MOST_COLUMNS, Specifications
from .style import COLOURS, GREY, INK, MARK, RED, by_both_ends, grid, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_WIDTH = 4.5  # inches: two stand side by side, and one is legible on a phone
_DOTTED = 30  # entries, up to which each is marked


def limit_figures(found: Specifications) -> dict[str, "Figure"]:
    """For the tightest outputs, and for each value that is the worst of several numbers."""
    names = list(dict.fromkeys(each.goal.name for each in found.tightest))[:MOST_COLUMNS]
    groups: dict[str, list[Reading]] = {}
    for each in found.limits:
        if each.goal.name in names:
            groups.setdefault(found.name(each.goal), []).append(each)
    for each in found.values:
        if not found.is_summed and sum(map(len, found.checks.entries(each.goal.output))) > 1:
            groups.setdefault(found.name(each.goal), [each])
    return {name: _against_limits(found, sides) for name, sides in groups.items()}


def _against_limits(found: Specifications, sides: list[Reading]) -> "Figure":
    tightest = min(sides, key=lambda each: each.share)
    goal, entries = tightest.goal, found.checks.entries(tightest.goal.output)
    entries = [np.where(np.abs(each) < 1e300, each, np.nan) for each in entries]
    label = plain(name_and_unit(found.name(goal), found.unit(goal)), 44)
    if max(map(len, entries)) > 1:
        axes = new_figure(3.3, _WIDTH).subplots()
        _curves(axes, found, tightest, entries)
        _shade(axes.axhline, axes.axhspan, axes.set_ylim, sides)
    else:
        shown = found.shown_cases()
        axes = new_figure(0.75 + 0.16 * max(len(shown), 2), _WIDTH).subplots()
        _ranges(axes, found, tightest, np.concatenate(entries), shown)
        _shade(axes.axvline, axes.axvspan, axes.set_xlim, sides)
    axes.set_title(label, fontsize="medium", fontweight="bold", loc="left")
    axes.tick_params(labelsize="small")
    grid(axes)
    return axes.figure  # type: ignore[return-value]


def _ranges(
    axes: "Axes", found: Specifications, tightest: Reading, values: Array, shown: list[int]
) -> None:
    """A row for each case: the nominal design, on a bar that spans its copies."""
    checks, rows = found.checks, np.arange(len(shown))
    if found.has_copies:
        own = [values[checks.cases == case] for case in shown]
        low, high = ([extreme.reduce(each) for each in own] for extreme in (np.fmin, np.fmax))
        axes.hlines(rows, low, high, color=COLOURS[4], linewidth=5, label="copies")
    nominal = tightest.by_case(nominal=True)[shown]
    axes.plot(nominal, rows, "o", color=COLOURS[0], markersize=4, label="nominal")
    binding = rows[np.equal(shown, tightest.case)]
    axes.scatter(np.full(len(binding), values[tightest.binding]), binding, **MARK, label="worst")
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.set_yticks([])
    axes.locator_params("x", nbins=5)
    if found.has_cases:
        axes.set_yticks(rows, [by_both_ends(found.cases.rows[case], 22) for case in shown])
        lines = textwrap.wrap(found.cases.heading, 3 * max(len(shown), 5), max_lines=3)
        axes.set_ylabel("\n".join(plain(line, 180) for line in lines), fontsize="small")


def _curves(axes: "Axes", found: Specifications, tightest: Reading, entries: list[Array]) -> None:
    """The nominal design in each case, within the band of its copies, and the worst run."""
    checks, table = found.checks, np.full((len(entries), max(map(len, entries))), np.nan)
    for row, each in zip(table, entries, strict=True):
        row[: len(each)] = each
    places = np.arange(table.shape[1])
    if found.has_copies:
        band: dict[str, Any] = {"color": COLOURS[4], "alpha": 0.35, "linewidth": 0}
        axes.fill_between(places, np.fmin.reduce(table), np.fmax.reduce(table), **band)
    for row in table[checks.is_nominal & np.isin(checks.cases, found.shown_cases())]:
        axes.plot(places, row, color=COLOURS[0] if found.has_copies else GREY, linewidth=0.7)
    worst, marker = table[tightest.binding], "." if len(places) <= _DOTTED else ""
    axes.plot(places, worst, color=INK, marker=marker, linewidth=1.3, label="worst run")
    entry = np.nan_to_num(tightest.goal.sign * worst, nan=-np.inf).argmax()
    axes.scatter(entry, worst[entry], **MARK, label="worst")
    where = f" (in black: {found.cases.titles[tightest.case]})" * tightest.has_a_worst_case
    axes.set_xlabel(plain(f"entry{where}", 64), fontsize="small")
    axes.locator_params("x", integer=True)


def _shade(line: Any, span: Any, ends: Any, sides: list[Reading]) -> None:
    """What the limits forbid, along one axis."""
    goals = [each.goal for each in sides if each.goal.name]
    seen = np.array([*ends(auto=None), *(goal.limit for goal in goals)])
    low, high = ends(seen.min() - np.ptp(seen) / 12, seen.max() + np.ptp(seen) / 12)
    for goal in goals:
        line(goal.limit, color=RED, linewidth=1, label="limit")
        span(goal.limit, high if goal.sign > 0 else low, color=RED, alpha=0.1, linewidth=0)
