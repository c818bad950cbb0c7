"""Scores against cocopp, published figures and cases worked by hand."""

import json
import math
import sys

import asktell_benchmarks as bench
import numpy as np
import pytest
from asktell_benchmarks import _cocopp
from asktell_benchmarks import _scores as scores
from asktell_benchmarks._jobs import Job, Run
from asktell_benchmarks._papers.comparison import HIGHER, LOWER, REPRODUCED, judge
from asktell_benchmarks._problem import TARGETS


def made(function=1, instance=1, dimension=2, **fields):
    job = Job("bbob", "m", function, dimension, instance, 1000 * dimension)
    return Run(job, **{"evaluations": job.limit, "reason": "budget"} | fields)


@pytest.fixture
def attempts(tmp_path, monkeypatch):
    """A file that lists each attempt of a child process at the network or a browser."""
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        f"log = open({str(tmp_path / 'attempts')!r}, 'w')\n"
        "def block(event, args):\n"
        "    if event in ('urllib.Request', 'socket.connect', 'socket.getaddrinfo', "
        "'webbrowser.open'):\n"
        "        print(event, file=log, flush=True)\n"
        "        raise OSError(event)\n"
        "sys.addaudithook(block)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path / "attempts"


def test_expected_running_times_equal_cocopps(tmp_path, attempts):
    results = bench.run(
        "bbob", "nelder-mead", dims=[2, 3], functions=[3, 8], budget=80, out=tmp_path
    )
    code = (
        "import json\n"
        "sets = cocopp.load('coco/bbob-budget-80/nelder-mead')\n"
        f"erts = [[int(d.funcId), int(d.dim), list(d.detERT({TARGETS.tolist()}))] for d in sets]\n"
        "print(json.dumps(erts))"
    )
    theirs = json.loads(_cocopp.offline(code, [], tmp_path).splitlines()[-1])
    ours = scores.grouped(results.runs, lambda run: (run.job.function, run.job.dimension))
    assert len(theirs) == len(ours) == 4
    for function, dimension, times in theirs:
        assert scores.expected_running_times(ours[function, dimension]) == pytest.approx(times)
    assert any(len({len(run.hits) for run in runs}) > 1 for runs in ours.values())
    assert attempts.read_text() == ""


@pytest.mark.long
def test_cocos_report_is_made_offline(tmp_path, attempts):
    results = bench.run("bbob", "de", dims=[2], functions=[1], budget=20, out=tmp_path / "a b")
    (page,) = _cocopp.report(tmp_path / "a b", results.runs)
    assert page.exists()
    assert list(page.parent.glob("**/ppfigdim_f001.svg"))
    assert attempts.read_text() == ""


def test_the_virtual_bests_have_their_known_areas():
    rows = bench.Results([made(f, dimension=10) for f in range(1, 25)]).scores()
    areas = {row["method"]: row["area"] for row in rows}
    expected = {"virtual best 2009": 0.286, "virtual best 2009-16": 0.373, "m": 0}
    assert areas == pytest.approx(expected, abs=0.001)
    assert "cocopp" not in sys.modules


def test_shares_and_area():
    # 17 targets at 10 D, 17 more just after 100 D; 41 and 20 of the 61 budgets hold them.
    row = bench.Results([made(hits=(20,) * 17 + (201,) * 17)]).scores()[-1]
    assert [row[f"at {b} D"] for b in (10, 100, 1000)] == pytest.approx([1 / 3, 1 / 3, 2 / 3])
    assert row["area"] == pytest.approx((41 + 20) / 61 / 3)


def test_success_performance():
    runs = [made(solved_at=100), made(solved_at=300), made(), made()]
    assert (scores.solved(runs), scores.success_performance(runs)) == (0.5, 400)
    assert scores.success_performance(runs[2:]) == math.inf


def test_a_comparison_uses_shared_problems_and_shared_targets():
    errors = [(1e-12, 1e-10), (math.inf, math.inf), *((1, 10 + k) for k in range(6)), (2, 1)]
    first = [made(f, error=a, rounds=(1, 5, 9)) for f, (a, _) in enumerate(errors, 1)]
    second = [made(f, error=b, rounds=(2, 40)) for f, (_, b) in enumerate(errors, 1)]
    comparison = scores.compare([*first, made(instance=2, error=1e9)], second)
    assert comparison[:4] == (6, 2, 1, 7)
    assert comparison.p_value == pytest.approx(2 * 2 / 2**7)  # only the smallest rank is against
    assert comparison[5:] == (pytest.approx(4), 18, 9, 0)
    assert scores.compare(first, [made(instance=2)]) is None


def test_what_counts_as_reproduced():
    wobble = np.linspace(0.9, 1.1, 25)
    assert judge(110 * wobble, 100, 1, 25) == REPRODUCED
    assert judge(200 * wobble, 100, 10, 25) == HIGHER
    assert judge(50 * wobble, 100, None, 25) == LOWER
    assert judge(50 * wobble, 100, 300, 25) == REPRODUCED
    assert judge(5 * wobble, 100, 300, 25) == LOWER
    # One more of the paper's runs lies within 2.064 * sqrt(1 + 1/25) = 2.105 deviations.
    verdicts = [judge([x], 100, 20, 25) for x in (57, 58, 142, 143)]
    assert verdicts == [LOWER, REPRODUCED, REPRODUCED, HIGHER]
    assert judge([130], 100, None, 25) == HIGHER
    assert judge([0, 1e-9], 1e-13, 0, 25) == REPRODUCED
