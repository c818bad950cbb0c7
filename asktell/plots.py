"""Plots of a run, and a report that holds them all. They need the ``report`` extra.

Each takes a `Result`, an `Optimizer` or the path of a study file. A plot is a matplotlib
``Figure`` that pyplot does not know of: save it with ``savefig``.
"""

from ._report.figures import convergence, gene_matrix, variables
from ._report.fit_figure import fit
from ._report.front_figure import front
from ._report.page import report

__all__ = ["convergence", "fit", "front", "gene_matrix", "report", "variables"]
