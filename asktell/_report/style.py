"""What all plots share."""

from typing import TYPE_CHECKING, Any

from .._extras import require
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
