"""Simulated fits of two parameters, whose intervals the textbook formula alone gets wrong."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._problem import Array

_STEPS = np.arange(20.0)
_EPOCH = 1.7e9  # seconds


class Case(NamedTuple):
    residuals: Callable[[Array], Array]
    box: list[tuple[float, float]]
    truth: Array
    absolute_sigma: bool = False


def _unix_times(rng: np.random.Generator) -> Case:
    t, y = _EPOCH + _STEPS, 5 + 0.5 * _STEPS + rng.normal(0, 0.1, len(_STEPS))
    truth = np.array([5 - 0.5 * _EPOCH, 0.5])
    return Case(lambda p: p[0] + p[1] * t - y, [(-2e9, 2e9), (-1, 1)], truth)


def _weighted_line(rng: np.random.Generator, sigma: Array, weights: Array) -> Case:
    y = 1 + 2 * _STEPS + rng.normal(0, sigma)
    return Case(lambda p: weights * (p[0] + p[1] * _STEPS - y), [(-5, 5)] * 2, np.array([1, 2]))


def _zero_weights(rng: np.random.Generator) -> Case:
    return _weighted_line(rng, np.full(len(_STEPS), 0.1), np.where(_STEPS < 6, 1.0, 0.0))


def _known_errors(rng: np.random.Generator) -> Case:
    sigma = 0.2 + 0.05 * _STEPS
    return _weighted_line(rng, sigma, 1 / sigma)._replace(absolute_sigma=True)


def _far_from_saturation(rng: np.random.Generator) -> Case:
    t = _STEPS / 4
    y = 2 * t / (6 + t) + rng.normal(0, 0.07, len(t))
    return Case(lambda p: p[0] * t / (p[1] + t) - y, [(0, 50), (0.1, 200)], np.array([2, 6]))


CASES = {
    "Unix times": _unix_times,
    "zero weights": _zero_weights,
    "known errors": _known_errors,
    "far from saturation": _far_from_saturation,
}
