"""SEED_SHIFT=n adds n to every optimizer's seed, which exposes tests that pass by luck."""

import os
import runpy
from pathlib import Path

# Before numpy loads: on small matrices, threads only fight the other test process.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=1000)
settings.load_profile("seeded")


def pytest_configure(config):
    if "SEED_SHIFT" in os.environ:
        folder = Path(__file__).parent / "shifted_seeds"
        runpy.run_path(str(folder / "sitecustomize.py"))
        paths = [str(folder), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))


@pytest.fixture(autouse=True)
def exact_seeds(request, monkeypatch):
    if request.node.get_closest_marker("exact_seeds"):
        monkeypatch.delenv("SEED_SHIFT", raising=False)
