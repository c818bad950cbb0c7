import subprocess
import sys

import pytest

UNFINISHED = """
import optuna
from gest_api.vocs import VOCS
from pymoo.problems import get_problem
from asktell_adapters import gest, nevergrad, pymoo
from asktell_adapters.optuna import AskTellSampler

algorithm = pymoo.AskTell().setup(get_problem("sphere"))
algorithm.ask()
optimizer = nevergrad.AskTell("nelder-mead")(2, budget=100)
optimizer.ask()
study = optuna.create_study(sampler=AskTellSampler())
study.optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=2)
study.ask().suggest_float("x", 0, 1)
generator = gest.AskTellGenerator(VOCS(variables={"x": [0, 1]}, objectives={"f": "MINIMIZE"}))
generator.suggest(2)

import threading
assert threading.active_count() == 1, threading.enumerate()
"""


@pytest.mark.long
def test_a_script_that_leaves_runs_unfinished_exits():
    subprocess.run([sys.executable, "-c", UNFINISHED], check=True, timeout=120)


@pytest.mark.parametrize("host", ["pymoo", "nevergrad", "optuna", "gest-api"])
def test_a_missing_host_is_named(host):
    module, adapter = host.replace("-", "_"), host.removesuffix("-api")
    script = f"import sys; sys.modules['{module}'] = None; import asktell_adapters.{adapter}"
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert f"pip install {host}" in ended.stderr
