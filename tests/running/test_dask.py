"""A real Dask cluster of two worker processes, on loopback."""

import os
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

import asktell

BOX = [(-5, 5)] * 2


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    quiet = {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "allowed_failures": 0}}
    with LocalCluster(n_workers=2, **options, **quiet) as cluster, Client(cluster) as client:
        yield client


def test_a_study_runs_on_every_worker(client, tmp_path):
    def f(x):
        (tmp_path / f"{os.getpid()}.pid").touch()
        time.sleep(0.02)
        return x @ x

    keywords = {"executor": client, "study": tmp_path / "s.db"}
    result = asktell.minimize(f, BOX, "de", max_evals=20, **keywords)
    assert result.nfev == 20
    np.testing.assert_allclose(result.history.fun, (result.history.x**2).sum(axis=1))
    assert {int(file.stem) for file in tmp_path.glob("*.pid")} == {*client.run(os.getpid).values()}


def test_a_noisy_point_is_really_evaluated_again(client):
    def f(pick):
        return np.random.default_rng().normal()

    space = {"pick": asktell.Choice([1, 2])}
    result = asktell.minimize(f, space, "de", executor=client, noisy=True, max_evals=12)
    assert len(set(result.history.fun)) == 12


def test_an_exception_keeps_its_type(client):
    with pytest.raises(ZeroDivisionError):
        asktell.minimize(lambda x: 1 / 0, BOX, executor=client)


def test_a_time_limit(client):
    keywords = {"executor": client, "timeout": 0.1, "max_evals": 1}
    assert asktell.minimize(lambda x: time.sleep(600), BOX, **keywords).nfail == 1


def test_the_point_of_a_worker_that_dies_is_tried_again(client, tmp_path):
    def f(x):
        if x[0] == 0 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return x @ x

    result = asktell.minimize(f, BOX, "de", x0=[0, 0], executor=client, max_evals=8)
    assert (tmp_path / "died").exists()
    assert (result.nfev, result.nfail, result.fun) == (8, 0, 0)
