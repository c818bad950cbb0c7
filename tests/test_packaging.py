"""An editable install hides a file that the wheel would lack. scripts/check_install.py installs."""

import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]


@pytest.mark.parametrize(("package", "folder"), SETUP["package-dir"].items())
def test_every_file_of_a_package_is_declared(package, folder):
    patterns = ["*.py", *SETUP["package-data"]["*"]]
    files = [path.relative_to(ROOT / folder) for path in (ROOT / folder).rglob("*.*")]
    assert Path("py.typed") in files
    for path in files:
        if "__pycache__" not in path.parts and not path.name.startswith("."):
            assert ".".join([package, *path.parent.parts]) in SETUP["packages"], path
            assert any(map(path.match, patterns)), path
