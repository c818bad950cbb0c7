"""What all five adapters refuse alike."""

from functools import partial

import pytest
from asktell_adapters import gest, nevergrad, optuna, pymoo, scipy
from gest_api.vocs import VOCS

ADAPTERS = {
    "pymoo": pymoo.AskTell,
    "nevergrad": nevergrad.AskTell,
    "scipy": scipy.method,
    "optuna": optuna.AskTellSampler,
    "gest": partial(
        gest.AskTellGenerator, VOCS(variables={"x": [0, 1]}, objectives={"f": "MINIMIZE"})
    ),
}


@pytest.mark.parametrize("adapter", ADAPTERS.values(), ids=ADAPTERS)
@pytest.mark.parametrize(
    ("name", "value"), [("study", "run.db"), ("maximize", True), ("n_constraints", 1)]
)
def test_what_the_host_decides_cannot_be_set(adapter, name, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(TypeError, match=f"{name} cannot be set here"):
        adapter("gatr", **{name: value})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("adapter", ADAPTERS.values(), ids=ADAPTERS)
@pytest.mark.parametrize(
    ("name", "value"), [("cases", [20, 80]), ("combine", "mean"), ("tolerance", "1%")]
)
def test_cases_and_tolerances_are_refused_with_the_cause(adapter, name, value):
    with pytest.raises(TypeError, match=f"{name} cannot be set here: the host .*asktell.minimize"):
        adapter("auto", **{name: value})
