"""format1/held.tar.xz, which write_format1.py describes."""

import json
import pickle
import tarfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import asktell

with tarfile.open(Path(__file__).parent / "format1" / "held.tar.xz") as tar:
    FILES = {member.name: tar.extractfile(member).read() for member in tar}
EXPECTED = json.loads(FILES["expected.json"])


def unpickled(name):
    return pickle.loads(FILES[f"{name}.pickle"])


def unpack(folder, *beginnings):
    for name in FILES:
        if name.startswith(beginnings):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(FILES[name])


@contextmanager
def replay(may_diverge):
    """A search diverges if it has changed since, or if this processor rounds it differently."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if may_diverge else "error", asktell.ReplayWarning)
        yield
