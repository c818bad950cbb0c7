"""The hosts' checkpoints and a benchmark folder of each release open whole, and go on.

Each checkpoint holds `auto` after about 20 evaluations.
"""

import asktell_benchmarks as bench
import pytest
from asktell_adapters.nevergrad import AskTell
from stored import held
from stored.archive import ARCHIVES, replay

pytestmark = pytest.mark.exact_seeds


@pytest.fixture(autouse=True)
def auto_may_diverge():
    with replay(may_diverge=True):
        yield


@pytest.fixture(params=ARCHIVES)
def archive(request):
    return ARCHIVES[request.param]


def check(archive, host, result, count):
    evaluations, before = held.evaluations(result.history), archive.expected["hosts"][host]
    assert (evaluations[: len(before)], len(evaluations)) == (before, count)


def test_pymoo(archive):
    algorithm = archive.unpickled("pymoo")
    while algorithm.evaluator.n_eval < 50:
        algorithm.next()
    outcome = algorithm.result()
    check(archive, "pymoo", outcome.asktell, algorithm.evaluator.n_eval)
    assert outcome.F.tolist() == [outcome.asktell.fun]


def test_nevergrad_with_a_candidate_out(archive, tmp_path):
    archive.unpack(tmp_path, "nevergrad.pickle")
    optimizer, out = (
        AskTell().load(tmp_path / "nevergrad.pickle"),
        archive.unpickled("nevergrad-candidate"),
    )
    optimizer.tell(out, float(held.two_wells(out.value)))
    for _ in range(29):
        candidate = optimizer.ask()
        optimizer.tell(candidate, float(held.two_wells(candidate.value)))
    check(archive, "nevergrad", optimizer.result, 50)
    assert "added" not in optimizer.result.evidence.phases
    assert optimizer.recommend().loss == optimizer.result.fun


def test_optuna(archive):
    study = archive.unpickled("optuna")
    study.optimize(held.suggested_wells, n_trials=30)
    check(archive, "optuna", study.sampler.result, 50)
    assert study.best_value == study.sampler.result.fun


def test_gest_with_a_point_out(archive):
    generator, out = archive.unpickled("gest")
    generator.ingest([held.simulated(point) for point in out])
    for _ in range(29):
        generator.ingest([held.simulated(point) for point in generator.suggest(1)])
    check(archive, "gest", generator.result, 50)
    assert "added" not in generator.result.evidence.phases


def test_a_benchmark_folder_is_read_and_extended(archive, tmp_path):
    archive.unpack(tmp_path, "benchmark/")
    folder, expected = tmp_path / "benchmark", archive.expected["benchmark"]
    stored = bench.load(folder)
    assert held.benchmark_runs(stored) == expected["runs"]
    assert {row["method"] for row in stored.scores()} >= {"auto", "de"}
    keywords = expected["keywords"] | {"instances": [1, 2]}
    runs = bench.run("bbob", ["auto", "de"], out=folder, **keywords).runs
    # A run that was made again would differ in its seconds.
    assert set(stored.runs) < set(runs) == set(bench.load(folder).runs)
    assert len(runs) == 8
