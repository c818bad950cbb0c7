"""examples/amplifier, in ngspice."""

import itertools
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "amplifier"
PARTS = "r1", "r2", "rc", "re"
LEAST = {"gain": 10, "rolloff": 0.7071, "swing_down": 2, "swing_up": 2}
CASES = list(itertools.product((-20, 27, 85), (11.4, 12.6)))
# Of all E24 designs that hold at every corner in every case: 820k, 100k, 5.1k, 270 and "fast".
LEAST_POWER = 8.8427

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")


@pytest.fixture(autouse=True)
def example(cli):
    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)


def simulated(params, temperature, supply):
    """Without asktell."""
    text = Path("amplifier.cir").read_text()
    for name, value in (params | {"case.temperature": temperature, "case.supply": supply}).items():
        text = text.replace(f"{{{name}}}", str(value))
    Path("copy.cir").write_text(text)
    out = subprocess.run(["ngspice", "-b", "copy.cir"], capture_output=True, text=True).stdout
    return {name: float(value) for name, value in re.findall(r"^(\w+) = (\S+)$", out, re.M)}


def test_it_starts(cli):
    powers = list(map(float, re.findall(r"value (\S+)", cli("run", "problem.toml", "--check").out)))
    assert len(powers) == len(CASES)
    # By hand, at 27 degrees and 12.6 V: 0.11 mA in the divider, and in the emitter
    # (1.145 - 0.65) V / (430 + 9091 / 400) ohm, or with the other transistor 9091 / 90.
    assert powers[3] == pytest.approx(12.6 * (0.115 + 1.09), rel=0.04)
    cli("run", "problem.toml", "--max-evals", 12, code=None)
    rows = cli("export", "problem.toml", "--format", "jsonl").records
    assert len(rows) == 12
    assert simulated(rows[-1]["params"], **rows[-1]["case"]) == rows[-1]["outputs"]


@pytest.mark.long
def test_it_stops_at_a_design_whose_copies_work(cli):
    (state,) = cli("run", "problem.toml", "--format", "json").records
    assert (state["success"], state["nfail"]) == (True, 0)
    assert state["nfev"] <= 2000
    assert state["value"] >= LEAST_POWER * (1 - 1e-4)  # or a corner was overlooked
    assert state["value"] <= LEAST_POWER * 1.02
    design, passed = state["params"], 0
    for errors in np.random.default_rng(0).uniform(-0.01, 0.01, (300, len(PARTS))):
        copy = design | {
            name: design[name] * (1 + e) for name, e in zip(PARTS, errors, strict=True)
        }
        runs = [simulated(copy, *case) for case in CASES]
        passed += all(run[name] >= least for run in runs for name, least in LEAST.items())
    print(f"{state['nfev']} runs, {state['value']} mW, and {passed} of 300 copies pass: {design}")
    assert passed >= 297
