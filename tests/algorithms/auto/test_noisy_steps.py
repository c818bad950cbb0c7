"""Under noise, `auto` stops by itself also where the settings are steps or choices."""

import math

import numpy as np
import pytest
from driving import usually

import asktell
from asktell import Choice, Integer, Real


def measured(loss, space, noise, seed, **keywords):
    rng = np.random.default_rng(seed)

    def f(**params):
        return loss(**params) + rng.normal(0, noise)

    return asktell.minimize(f, space, noisy=True, seed=seed, **{"max_evals": 400} | keywords)


def oven(heat, minutes):
    return 2 * ((heat - 190) / 15) ** 2 + 3 * ((minutes - 34) / 10) ** 2


def glue(heat, hardener, primer):
    peak = math.exp(-(((heat - 85) / 40) ** 2) - ((hardener - 0.45) / 0.3) ** 2)
    return 24 * (1 - peak) + {"none": 3, "silane": 0, "acid": 2}[primer]


def valley(n, a, b):
    """Its floor lies between two integers, so the reals must follow the rounding."""
    return (n - 2.4) ** 2 / 2 - 0.08 + 60 * (a - 0.5 - 0.15 * (n - 2)) ** 2 + 10 * (b - a) ** 2


def coarse(a, b):
    return (a - 1) ** 2 + (b - 2) ** 2 + (a - 1) * (b - 2)


PRIMERS = Choice(["none", "silane", "acid"])
BENCHES = {
    oven: ({"heat": Real(150, 250, step=5), "minutes": Real(10, 60, step=1)}, 1.0),
    glue: (
        {"heat": Real(40, 120, step=5), "hardener": Real(0.2, 0.8, step=0.05), "primer": PRIMERS},
        0.6,
    ),
    valley: ({"n": Integer(0, 5), "a": (0, 1), "b": (0, 1)}, 0.1),
    coarse: ({"a": Integer(0, 2), "b": Integer(0, 4)}, 0.2),
}


@pytest.mark.parametrize("loss", BENCHES)
def test_a_run_stops_within_half_the_noise_of_the_best_setting(loss):
    space, noise = BENCHES[loss]

    def it_does(seed):
        result = measured(loss, space, noise, seed)
        return result.reason == "stagnated" and loss(**result.params) < noise / 2

    assert usually(it_does)


def test_a_surface_does_not_end_a_run_whose_values_jump_from_step_to_step():
    def loss(n, a):
        return (n - 8) ** 2 / 20 + 3 * (n % 2) + 10 * (a - 0.3) ** 2

    def it_goes_on(seed):
        result = measured(loss, {"n": Integer(0, 20), "a": (0, 1)}, 0.2, seed, max_evals=300)
        return "evolution" in result.evidence.phases

    assert usually(it_goes_on)
