"""The pictures. They use no pyplot, so they open no window and keep no state."""

from collections.abc import Iterable, Mapping
from io import StringIO
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from asktell._extras import require
from asktell._files import replacing

from .. import _scores as scores
from .._methods import PEERS, baseline
from .._names import spans
from .experiment import Experiment

_OURS = ["#d62718", "#f08c00", "#a0124f", "#8c564b"]
_OTHERS = ["#0072b2", "#009e73", "#7b52ab", "#56b4e9", "#6b8e23", "#cc79a7", "#17505c", "#a89a00"]
_BASELINE = "#808080"
#: Up to this many evaluations per dimension, powers of ten are too few to label an axis.
_SHORT = 100
STYLE = {"svg.hashsalt": "asktell", "svg.fonttype": "none", "text.parse_math": False}


def picture(experiment: Experiment, path: Path) -> None:
    """The ECDF, or for runs to their own stop, quality against cost."""
    draw = stops if experiment.own_stop else ecdf
    with require("matplotlib", "bench").rc_context(STYLE):
        metadata = {"Date": None} if path.suffix == ".svg" else None
        figure = draw(experiment, palette(experiment.scored))
        with replacing(path) as draft:
            figure.savefig(draft, dpi=150, metadata=metadata)


def inline(draw: Any, experiment: Experiment, colours: Mapping[str, str]) -> str:
    """An <svg> element."""
    with require("matplotlib", "bench").rc_context(STYLE):
        draw(experiment, colours).savefig(text := StringIO(), format="svg", metadata={"Date": None})
    return text.getvalue()[text.getvalue().index("<svg") :]


def ecdf(experiment: Experiment, colours: Mapping[str, str]) -> Any:
    """The share of targets over the budget, with each curve named at its end."""
    everything = [run for runs in experiment.scored.values() for run in runs]
    longest = max(run.evaluations / run.job.dimension for run in everything)
    end = max(longest if experiment.own_stop else experiment.limit, 2)
    early = experiment.has_early_area
    begin = scores.EARLY_BUDGETS[0] if early else 1
    budgets = np.geomspace(begin, end, 300)
    targets = "the 15 targets" if experiment.job.outputs else "targets"
    figure, axes = _figure(experiment, "evaluations per variable", f"share of {targets} reached")
    labels = []
    oracles = {} if early else experiment.oracles
    for (name, times), dashes in zip(oracles.items(), cycle([":", "--"])):
        shares = scores.ecdf(times, budgets)
        axes.plot(budgets, shares, color="0.45", linestyle=dashes, linewidth=1.2)
        labels.append((shares[-1], name, "0.35"))
    most = max(map(len, experiment.scored.values()))
    for method, runs in experiment.scored.items():
        colour, is_peer = colours[method], colours[method] not in _OURS
        times = scores.running_times(runs)
        shares = scores.ecdf(times, budgets)
        axes.plot(
            budgets, shares, color=colour, linewidth=1.4 if is_peer else 2.6, zorder=3 - is_peer
        )
        name = f"{scores.early_area(times):.2f}  {method}" if early else method
        labels.append((shares[-1], name + f" ({len(runs)} runs)" * (len(runs) < most), colour))
    top = min(1.02, max(labels)[0] * 1.08 + 0.02)
    if early:
        axes.text(1.035, 1.01, "early area", transform=axes.transAxes, color="0.35", va="bottom")
    if early and end <= _SHORT:
        axes.set_xticks([2, 3, 5, 10, 20, 30, 50, 100])
    axes.set(xlim=(begin, end), ylim=(0, top))
    labels.sort()
    gap = top / 22
    places = _spread([share for share, _, _ in labels], gap, top - gap / 2)
    for (share, name, colour), place in zip(labels, places, strict=True):
        axes.annotate(
            name,
            (end, share),
            (1.035, place / top),
            textcoords="axes fraction",
            color=colour,
            va="center",
            arrowprops={"arrowstyle": "-", "color": colour, "linewidth": 0.6, "relpos": (0, 0.5)},
        )
    return figure


def stops(experiment: Experiment, colours: Mapping[str, str]) -> Any:
    """Quality against cost at the stop."""
    figure, axes = _figure(
        experiment,
        "evaluations / dimension at the stop, geometric mean",
        "share of targets reached",
    )
    for (method, runs), marker in zip(experiment.scored.items(), cycle("osD^vP")):
        share = np.isfinite(scores.running_times(runs)).mean()
        axes.plot(
            scores.cost(runs), share, marker, color=colours[method], markersize=9, label=method
        )
    low, high = axes.get_xlim()
    axes.set(ylim=(0, 1.03), xlim=(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high))))
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return figure


def _figure(experiment: Experiment, xlabel: str, ylabel: str) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.8), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel=xlabel, ylabel=ylabel)
    functions = len({run.job.function for run in experiment.runs})
    instances = spans(run.job.instance for run in experiment.runs)
    title = f"{experiment.title}: {functions} functions, instances {instances}"
    if experiment.job.conditions:  # too long for one line
        title = title.replace(": ", "\n", 1)
    axes.set_title(title, loc="left", fontsize=11)
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.xaxis.set_minor_formatter("")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="0.92")
    return figure, axes


def palette(methods: Iterable[str]) -> dict[str, str]:
    """Warm colours for our methods and the user's, cool ones for the peers, grey for chance."""
    ours, others = cycle(_OURS), cycle(_OTHERS)

    def colour(method: str) -> str:
        if method == baseline.NAME:
            return _BASELINE
        return next(others if method.partition(":")[0] in PEERS else ours)

    return {method: colour(method) for method in methods}


def _spread(heights: list[float], gap: float, top: float) -> list[float]:
    """Move ascending heights apart until labels at them do not overlap."""
    steps = min(gap, top / len(heights)) * np.arange(len(heights))
    raised = np.maximum.accumulate(np.array(heights) - steps)
    return (np.minimum(raised, top - steps[-1]) + steps).tolist()
