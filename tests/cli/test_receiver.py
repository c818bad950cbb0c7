"""examples/receiver, in ngspice."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "receiver"
PARTS = "rc", "re", "rf", "cf"
# Spread along the front that pymoo's NSGA-II had after 100 generations of 100 designs.
RIVALS = [
    (22820, 13160, 12730, 0.291),
    (14470, 5028, 5925, 0.3637),
    (7701, 5090, 5403, 0.2863),
    (5305, 3416, 5158, 0.2303),
    (4512, 2139, 5178, 0.163),
    (3752, 1952, 5204, 0.1429),
    (3028, 1510, 5288, 0.1124),
    (2681, 1284, 5261, 0.09512),
    (2184, 1183, 5248, 0.08859),
    (1849, 1067, 5245, 0.06755),
    (1600, 883.6, 5283, 0.04847),
    (1343, 841.4, 5299, 0.0312),
    (1068, 822.4, 5378, 0.01069),
    (1068, 647.6, 5382, 0.0114),
    (937.2, 516.5, 5399, 0.01012),
]

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")


@pytest.fixture(autouse=True)
def example(cli):
    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)


def simulated(params):
    """Without asktell."""
    Path("copy.cir").write_text(Path("receiver.cir").read_text().format(**params))
    out = subprocess.run(["ngspice", "-b", "copy.cir"], capture_output=True, text=True).stdout
    return {name: float(value) for name, value in re.findall(r"^(\w+) = (\S+)$", out, re.M)}


def costs(runs):
    assert all(run["gain"] >= 5 and run["peaking"] <= 0.5 for run in runs)
    return np.array([(run["power"], -run["bandwidth"]) for run in runs])


def test_it_starts(cli):
    power = float(re.match(r"value (\S+) mW", cli("run", "problem.toml", "--check").out)[1])
    # By hand: the output rests at 0.82 V across 2k, and the collector at 1.57 V below 3k.
    assert power == pytest.approx(3.3 * (0.82 / 2 + (3.3 - 1.57) / 3), rel=0.03)
    cli("run", "problem.toml", "--max-evals", 6)
    front = cli("export", "problem.toml", "--front", "--format", "jsonl").records
    assert simulated(front[-1]["params"]) == front[-1]["outputs"]


@pytest.mark.long
def test_it_stops_at_a_front_that_a_long_run_hardly_beats(cli):
    (state,) = cli("run", "problem.toml", "--format", "json").records
    front = cli("export", "problem.toml", "--front", "--format", "jsonl").records
    ours = costs([simulated(each["params"]) for each in front])
    theirs = costs([simulated(dict(zip(PARTS, each, strict=True))) for each in RIVALS])
    # By what share of the ranges each rival is ahead of the design that comes nearest to it.
    leads = ((ours[:, None] - theirs) / np.ptp(theirs, axis=0)).max(axis=2).min(axis=0)
    print(f"{state['nfev']} runs, a front of {len(ours)}, and the leads {leads.round(3)}")
    assert (state["success"], state["nfail"]) == (True, 0)
    assert state["nfev"] <= 2000
    assert np.median(leads) <= 0.01
    assert leads.max() <= 0.1
    if leads.max() > 0.03:
        pytest.xfail("The search may stop while a stretch of the front lags, or lacks its end.")
