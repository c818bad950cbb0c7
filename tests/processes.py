"""What the tests of studies, workers and the command share."""

import os
import tempfile
import time
from pathlib import Path

import psutil
import pytest


@pytest.fixture
def tmp_path(tmp_path):
    """In memory where that can be had: a study waits for the disk at every ask and tell."""
    if not os.access("/dev/shm", os.W_OK):
        yield tmp_path
        return
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        yield Path(folder)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.02)


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
