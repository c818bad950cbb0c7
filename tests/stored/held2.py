"""The user's side of the files of format 2: the problems, and all that is recorded of a run.

Stored values came from this module, so keep its arithmetic: sums and products alone.
"""

import math

import numpy as np
from stored import held

import asktell

PLANE = {"a": (-5, 5), "b": (-5, 5)}
PARTS = {
    "w": asktell.Real(0, 1, shape=2),
    "t": asktell.Real(0, 1, step=0.05),
    "n": asktell.Integer(2, 12, step=2),
}
SPECS = {"gain": (1, None), "band": (-2, 3), "margin": (0, None)}
TIMES = np.arange(8.0)


def wells(x, id_):
    return float(held.two_wells(x)), None


def noisy(x, id_):
    return wells(x, id_)[0] + (id_ * 7919 % 101 - 50) / 500, [x[0] - 2]


def line(x, id_):
    misfit = x[0] + x[1] * TIMES - (1 + TIMES / 2 + (TIMES * TIMES % 5 - 2) / 10)
    return (None if x[0] < -4 else misfit), None


def limited_line(x, id_):
    return line(x, id_)[0], {"slope": x[1]}


def amplifier(x, id_):
    """It fails, declines with outputs that are unknown, and meets a limit by an infinite output."""
    a, b = x
    if b > 4:
        return math.nan, None
    if a < -2:
        return None, {"gain": a, "band": None, "margin": None}
    margin = math.inf if b < -1 else 4 - b
    return -wells(x, id_)[0], {"gain": a, "band": b, "margin": margin, "ignored": "text"}


def out_of_reach(x, id_):
    return wells(x, id_)[0], [1 + (x[0] - 1) * (x[0] - 1) + x[1] * x[1]]


def parts(x, id_):
    return float(((x - [0.9, 0.8, 0.33, 7]) * (x - [0.9, 0.8, 0.33, 7])).sum()), None


# The objective, the space and the keywords.
PROBLEMS = {
    "plain": (wells, PLANE, {}),
    "open": (wells, [(0, None), (None, None)], {"x0": [0.01, 0.01]}),
    "noisy": (noisy, held.BOX, {"noisy": True, "n_constraints": 1, "tol": 0.1}),
    "fit": (line, PLANE, {"residuals": True}),
    "limited-fit": (limited_line, PLANE, {"residuals": True, "specs": {"slope": (None, 0.4)}}),
    "specs": (amplifier, PLANE, {"specs": SPECS, "maximize": True, "tol": 1e-3}),
    "infeasible": (out_of_reach, PLANE, {"n_constraints": 1}),
    "linear": (parts, PARTS, {"linear": ["sum(w) + t <= 1.5"], "tol": 1e-3}),
}


def create(method, problem, **more):
    _, space, keywords = PROBLEMS[problem]
    return asktell.create(method, space, seed=1, **keywords | more)


def tell(optimizer, batch, problem):
    for trial in batch:
        optimizer.tell(trial, *PROBLEMS[problem][0](trial.x, trial.id))


def advance(optimizer, count, problem):
    while count > 0 and len(batch := optimizer.ask(count)):
        tell(optimizer, batch, problem)
        count -= len(batch)
    return optimizer


def plain(data):
    """As JSON holds it, with None for NaN."""
    if isinstance(data, dict):
        return {name: plain(each) for name, each in data.items()}
    if isinstance(data, np.ndarray | list | tuple):
        return [plain(each) for each in (data.tolist() if hasattr(data, "tolist") else data)]
    return None if data != data else data


def facts(result):
    fit = result.fit
    return plain(
        held.facts(result)
        | {
            "constraints": result.constraints,
            "chance": result.evidence.chance,
            "residuals": result.history.residuals,
            "fit": fit and fit.residuals,
        }
    )


def errors(result):
    """These come from linear algebra, so their last digits depend on the processor."""
    return plain(result.fit.stderr) if result.fit else []
