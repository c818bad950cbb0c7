"""What all plots share."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._extras import require
from .._problem.space import Array
from .._text import shorten

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c564b"),
    *("#7a52c7", "#a6a600", "#17a2a2", "#d55e00", "#2b3a80", "#7fd17f"),
)
GREY, RED, INK = "#a8a8a8", "#d12b1f", "#1a1a1a"
MARK: dict[str, Any] = {"marker": "D", "s": 36, "color": "#ffb000", "edgecolors": INK, "zorder": 3}


def new_figure(height: float, width: float = 9) -> "Figure":
    return require("matplotlib.figure", "report").Figure((width, height), layout="constrained")


def grid(axes: "Axes") -> None:
    axes.grid(color="#ececec")
    axes.set_axisbelow(True)


def legend(figure: "Figure", axes: "Axes") -> None:
    handles, texts = axes.get_legend_handles_labels()
    if handles:
        key = figure.legend(handles, texts, loc="outside upper center", ncols=5, frameon=False)
        for handle in key.legend_handles:
            if hasattr(handle, "set_sizes"):
                handle.set_sizes([36])  # type: ignore[union-attr]


def set_log(axes: "Axes", side: Literal["x", "y"], values: Array) -> None:
    """With plain numbers at its ticks, and enough of them where the values span few decades."""
    axes.set(**{f"{side}scale": "log"})
    ticker, axis = require("matplotlib.ticker", "report"), getattr(axes, f"{side}axis")
    decades = np.ptp(np.log10(values))
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(5))
    elif decades < 3:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 1.8 else (1, 3)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def dot_size(count: int) -> float:
    return 16 if count < 500 else 8 if count < 5000 else 3


def by_both_ends(text: str, width: int) -> str:
    """`plain` for one of several names, which may differ only in their last letters."""
    half = width // 2
    return plain(text if len(text) <= width else f"{text[: half - 1]}…{text[-half:]}", width)


def plain(text: str, width: int = 30) -> str:
    """A user's text as a label, which matplotlib would read as a formula between dollar signs."""
    text = shorten(text, width)
    return "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
