"""Hosts that cannot wait get the points that `auto`'s model wants, and it learns from them."""

import nevergrad as ng
import numpy as np
import optuna
import pytest
from asktell_adapters.nevergrad import AskTell
from asktell_adapters.optuna import AskTellSampler
from driving import usually

DIM, WORKERS = 4, 4


def printed(x):
    return float(f"{1 + (np.asarray(x) - [1, -2, 3, 0.5]) ** 2 @ [0.1, 0.03, 0.01, 0.2]:.4g}")


def in_nevergrad(seed):
    box = ng.p.Array(shape=(DIM,), lower=-5, upper=5)
    host = AskTell(seed=seed)(box, budget=1000, num_workers=WORKERS)
    return host.ask, lambda trial: host.tell(trial, printed(trial.value)), host


def in_optuna(seed):
    study = optuna.create_study(sampler=AskTellSampler(seed=seed, workers=WORKERS))

    def ask():
        trial = study.ask()
        return trial, [trial.suggest_float(f"x{i}", -5, 5) for i in range(DIM)]

    def tell(job):
        study.tell(job[0], printed(job[1]))

    tell(ask())  # from which the sampler learns the space
    return ask, tell, study.sampler


@pytest.mark.parametrize("host", [in_nevergrad, in_optuna])
def test_forty_evaluations_on_four_workers_reach_the_last_digit(host):
    def they_do(seed):
        ask, tell, adapter = host(seed)
        rng, out = np.random.default_rng(seed), [ask() for _ in range(WORKERS)]
        for _ in range(40):
            tell(out.pop(rng.integers(WORKERS)))
            out.append(ask())
        return adapter.result.fun <= 1.001

    assert usually(they_do)
