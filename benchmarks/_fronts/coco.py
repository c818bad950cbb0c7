"""COCO's bbob-biobj, in the box that holds the optima of its single objectives."""

import re
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from asktell._extras import require

from .._problem import box
from .problem import FrontProblem, Reference

FUNCTIONS = range(1, 56)
USUAL = 1, 2, 3, 4, 5, 6, 9, 11, 14, 20, 21, 28, 30, 35, 36, 41, 46, 55
DIMENSIONS = 2, 3, 5, 10, 20, 40
#: COCO has reference volumes for these alone.
INSTANCES = range(1, 11)


def _suite(function: int, dimension: int, instance: int) -> Any:
    cocoex = require("cocoex", "bench")
    cocoex.log_level("warning")
    options = f"dimensions: {dimension} function_indices: {function}"
    return cocoex.Suite("bbob-biobj", f"instances: {instance}", options)


def problem(function: int, dimension: int, instance: int) -> FrontProblem:
    suite = _suite(function, dimension, instance)
    coco = suite[0]

    def f(x: Any, _alive: Any = suite) -> Any:  # a problem dies with its suite
        return np.array([coco(point) for point in x])

    return FrontProblem(f, *box(-5, 5, dimension), n_objectives=2)


def observed(function: int, dimension: int, instance: int, points: Any) -> str:
    """The log of the hypervolume that COCO's observer writes for these points."""
    suite = _suite(function, dimension, instance)
    with TemporaryDirectory(prefix="asktell-bench-") as scratch:
        options = f'outer_folder: "{scratch}" result_folder: data log_nondominated: none'
        observer = require("cocoex", "bench").Observer("bbob-biobj", options)
        coco = suite[0].observe_with(observer)
        for point in points:
            coco(point)
        coco.free()
        return next(Path(scratch).rglob("*_hyp.dat")).read_text()


@cache
def reference(function: int, dimension: int, instance: int) -> Reference:
    """Only the observer tells the reference volume."""
    log = observed(function, dimension, instance, np.zeros((1, dimension)))
    suite, bare = _suite(function, dimension, instance), require("cocoex", "bench").BareProblem
    coco = suite[0]
    parts = re.findall(r"bbob_f(\d+)_i(\d+)", coco.name)
    ideal = [bare("bbob", int(f), dimension, int(i)).best_value() for f, i in parts]
    volume = float(re.findall(r"reference value = (\S+)", log)[0])
    return Reference(np.array(ideal), np.array(coco.largest_fvalues_of_interest), volume, limit=1)
