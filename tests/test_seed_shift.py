"""The means by which lucky tests are found must not fall silent when the shell changes."""

import os
import subprocess
import sys
from pathlib import Path

from driving import BOX

import asktell


def test_a_shifted_optimizer_hands_out_the_points_and_fillers_of_another_seed(monkeypatch):
    folder = Path(__file__).parent / "shifted_seeds"
    code = f"import asktell; print(asktell.DE({BOX}, seed=1).ask(32, fill=True).x.tolist())"
    shifted = os.environ | {"SEED_SHIFT": "2", "PYTHONPATH": str(folder)}
    printed = subprocess.check_output([sys.executable, "-c", code], env=shifted, text=True)
    monkeypatch.delenv("SEED_SHIFT", raising=False)
    assert printed == f"{asktell.DE(BOX, seed=3).ask(32, fill=True).x.tolist()}\n"
