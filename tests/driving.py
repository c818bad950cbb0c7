"""Objectives over (n, d) arrays, and loops that drive optimizers and searches with them."""

import os

import numpy as np

import asktell
from asktell._problem.space import Space
from asktell._search import LogView, Outcomes, Point, Task

BOX = [(-5, 5), (-5, 5)]
CENTRE = np.array([1.3, -2.1])


def bowl(x):
    return ((x - CENTRE) ** 2).sum(axis=-1)


def finish(optimizer, f=bowl, limit=300_000):
    """Tell whole batches until the run is done. Returns the result."""
    spent = 0
    while not optimizer.done:
        batch = optimizer.ask()
        assert len(batch) > 0, "neither done nor asking for anything"
        spent += len(batch)
        assert spent <= limit, "the run does not stop"
        output = f(batch.x)
        optimizer.tell(batch, *(output if isinstance(output, tuple) else [output]))
    return optimizer.result


def solve(method, f=bowl, space=BOX, seed=0, **keywords):
    return finish(asktell.create(method, space, seed=seed, **keywords), f)


def usually(claim):
    """Whether claim(seed) holds for at least four of the seeds 0 to 4.

    It is for what fails on a rare seed. It ends once the answer is known, so a pass costs four
    runs or five.
    """
    held = failed = 0
    while held < 4 and failed < 2:
        if claim(held + failed):
            held += 1
        else:
            failed += 1
    return held == 4


def advance(optimizer, count, f=bowl):
    """Evaluate that many points, or as many as the run still wants."""
    while count > 0 and len(batch := optimizer.ask(count)):
        optimizer.tell(batch, f(batch.x))
        count -= len(batch)
    return optimizer


def points(result):
    """The evaluated points by id, whatever order they were told in."""
    assert len(result.history) == result.nfev > 0
    return result.history.x[result.history.ids.argsort()]


def has_repeats(x):
    assert len(x) > 0
    return len(np.unique(x, axis=0)) < len(x)


def task_of(dim, seed=0, **keywords):
    """What a bare search in the unit cube is given."""
    rng = np.random.default_rng(seed + int(os.environ.get("SEED_SHIFT", 0)))
    return Task(Space([(0, 1)] * dim), rng, np.empty((0, dim)), **keywords)


def point_of(f, x):
    return Point(x, float(f(x[None])[0]))


def log_of(f, x):
    """What a search reads once these points of the unit cube have been told."""
    no = np.zeros(len(x), bool)
    return LogView(x, Outcomes.of(f(x)), np.arange(len(x)), no, no, x[:0])


def outcomes_of(told):
    """Of values, or of values and rows of constraint values."""
    return Outcomes(*told) if isinstance(told, tuple) else Outcomes.of(np.asarray(told))


def drive(search, f):
    """Run a bare search. Returns what it returns, and the points that it proposed."""
    proposed, values = [], None
    try:
        with np.errstate(invalid="ignore"):
            while True:
                proposed.append(search.send(values).points.copy())
                values = outcomes_of(f(proposed[-1]))
    except StopIteration as end:
        return end.value, np.concatenate(proposed)


TIMES = np.linspace(0, 10, 40)
DECAY_BOX = {"a": (0, 20), "b": (0.1, 30), "c": (-5, 5)}


def decay(a, b, c):
    return a * np.exp(-TIMES / b) + c


MEASURED = decay(7, 2.5, 1) + np.random.default_rng(0).normal(0, 0.05, len(TIMES))


def printed(values, digits=4):
    return np.array([float(f"{value:.{digits - 1}e}") for value in values])
