"""The archives of earlier releases, which write_format1.py and write_format2.py describe."""

import json
import pickle
import tarfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import asktell


class Archive:
    def __init__(self, number, name="held"):
        with tarfile.open(Path(__file__).parent / f"format{number}" / f"{name}.tar.xz") as tar:
            self.files = {member.name: tar.extractfile(member).read() for member in tar}
        self.expected = json.loads(self.files["expected.json"])

    def unpickled(self, name):
        return pickle.loads(self.files[f"{name}.pickle"])

    def unpack(self, folder, *beginnings):
        for name, data in self.files.items():
            if name.startswith(beginnings):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(data)


ARCHIVES = {number: Archive(number) for number in (1, 2)}


@contextmanager
def replay(may_diverge):
    """A search diverges if it has changed since, or if this processor rounds it differently."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if may_diverge else "error", asktell.ReplayWarning)
        yield
