"""Benchmarks: run methods side by side on the same problems, and score them."""

from ._problem import Objective
from ._results import Results, load, run

__all__ = ["Objective", "Results", "load", "run"]
