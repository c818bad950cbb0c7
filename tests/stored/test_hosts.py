"""The hosts' checkpoints and a benchmark folder of an earlier release open whole, and go on.

Each checkpoint holds `auto` after 20 evaluations.
"""

import asktell_benchmarks as bench
import pytest
from asktell_adapters.nevergrad import AskTell
from stored import held
from stored.archive import EXPECTED, replay, unpack, unpickled

pytestmark = pytest.mark.exact_seeds


@pytest.fixture(autouse=True)
def auto_may_diverge():
    with replay(may_diverge=True):
        yield


def check(host, result, count):
    evaluations = held.evaluations(result.history)
    assert (evaluations[:20], len(evaluations)) == (EXPECTED["hosts"][host], count)


def test_pymoo():
    algorithm = unpickled("pymoo")
    while algorithm.evaluator.n_eval < 50:
        algorithm.next()
    outcome = algorithm.result()
    check("pymoo", outcome.asktell, algorithm.evaluator.n_eval)
    assert outcome.F.tolist() == [outcome.asktell.fun]


def test_nevergrad_with_a_candidate_out(tmp_path):
    unpack(tmp_path, "nevergrad.pickle")
    optimizer, out = AskTell().load(tmp_path / "nevergrad.pickle"), unpickled("nevergrad-candidate")
    optimizer.tell(out, float(held.two_wells(out.value)))
    for _ in range(29):
        candidate = optimizer.ask()
        optimizer.tell(candidate, float(held.two_wells(candidate.value)))
    check("nevergrad", optimizer.result, 50)
    assert "added" not in optimizer.result.evidence.phases
    assert optimizer.recommend().loss == optimizer.result.fun


def test_optuna():
    study = unpickled("optuna")
    study.optimize(held.suggested_wells, n_trials=30)
    check("optuna", study.sampler.result, 50)
    assert study.best_value == study.sampler.result.fun


def test_gest_with_a_point_out():
    generator, out = unpickled("gest")
    generator.ingest([held.simulated(point) for point in out])
    for _ in range(29):
        generator.ingest([held.simulated(point) for point in generator.suggest(1)])
    check("gest", generator.result, 50)
    assert "added" not in generator.result.evidence.phases


def test_a_benchmark_folder_is_read_and_extended(tmp_path):
    unpack(tmp_path, "benchmark/")
    folder, expected = tmp_path / "benchmark", EXPECTED["benchmark"]
    stored = bench.load(folder)
    assert held.benchmark_runs(stored) == expected["runs"]
    assert {row["method"] for row in stored.scores()} >= {"auto", "de"}
    keywords = expected["keywords"] | {"instances": [1, 2]}
    runs = bench.run("bbob", ["auto", "de"], out=folder, **keywords).runs
    # A run that was made again would differ in its seconds.
    assert set(stored.runs) < set(runs) == set(bench.load(folder).runs)
    assert len(runs) == 8
