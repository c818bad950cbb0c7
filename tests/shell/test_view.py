"""A search reads the log and serves free workers, and replay shows it the same."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from driving import BOX, bowl, finish, has_repeats
from tiers import long

import asktell
from asktell._search import Step
from asktell._shell.record import view


def test_a_search_sees_every_point_and_output_up_to_its_last_value(monkeypatch):
    seen = []

    def reader(task, settings):
        task.offer.choose = lambda log: Step(np.full((1, 2), len(log.pending) / 10), "offer")
        yield Step(np.array([[0.5, 0.5]]), "own")
        seen.append(task.read_log())
        yield Step(np.array([[0.6, 0.6]]), "own")

    method = replace(asktell.DE._method, search=reader, makes_offers=True)
    monkeypatch.setattr(asktell.DE, "_method", method)
    optimizer = asktell.DE([(0, 10)] * 2, n_constraints=1, maximize=True)
    own, early, late = optimizer.ask(3, fill=True)
    optimizer.tell(early, 1, [-1])
    optimizer.add([9, 9], None)
    optimizer.tell(own, 2, [3])
    optimizer.tell(late, 4, [5])
    assert optimizer.ask().x.tolist() == [[6, 6]]
    assert len(pickle.loads(pickle.dumps(optimizer)).ask(1, fill=True)) == 1

    live, _ = seen
    assert live.x.tolist() == [[0.5, 0.5], [0.1, 0.1], [0.9, 0.9]]
    assert live.outcomes[:2].stacked.tolist() == [[-2, 3], [-1, -1]]
    assert live.outcomes.cost[2] == np.inf
    assert live.pending.tolist() == [[0.2, 0.2]]
    as_arrays = (log._replace(outcomes=log.outcomes.stacked) for log in seen)
    for each, again in zip(*as_arrays, strict=True):
        np.testing.assert_array_equal(each, again)


def printed(x):
    return float(f"{1 + bowl(x) + np.sin(3 * x).sum():.4g}")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("f", [long(bowl), printed])
@pytest.mark.parametrize("storage", ["pickle", "study"])
def test_a_stored_run_with_free_workers_goes_on_as_the_live_one(tmp_path, storage, f):
    def history(is_stored):
        study = tmp_path / "a.db" if is_stored and storage == "study" else None
        optimizer = asktell.Auto(BOX, seed=0, workers=3, max_evals=120, study=study)
        rng, out = np.random.default_rng(0), []
        while out := [*out, *optimizer.ask(4 - len(out), fill=True)]:
            optimizer.tell((trial := out.pop(rng.integers(len(out)))).id, f(trial.x))
            if rng.random() < 0.05:
                optimizer.add(x := rng.uniform(-5, 5, 2), f(x))
            if rng.random() < 0.1 and is_stored:
                stored = study or pickle.dumps(optimizer)
                optimizer = asktell.open_study(study) if study else pickle.loads(stored)
        return optimizer.history.x

    np.testing.assert_array_equal(history(True), live := history(False))
    assert not has_repeats(live)
    assert len(live) > 60


@pytest.mark.filterwarnings("error")
def test_history_shows_a_replayed_search_no_more_than_the_live_one_saw(monkeypatch):
    monkeypatch.setattr(view, "_POINTS", 30)
    optimizer = asktell.Auto(BOX, seed=0, auto_stop=False, max_evals=500)
    with optimizer._store as run:
        run.log.window = 100
    history = finish(optimizer, lambda x: [printed(row) for row in x]).history
    assert [printed(x) for x in history.x] == history.fun.tolist()
    assert len(history) == 500
