"""What the package loads, and what its modules may reach."""

import ast
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_importing_loads_numpy_alone():
    code = "import asktell, sys; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"scipy", "rich", "matplotlib", "pymoo", "nevergrad", "optuna", "cma", "cocoex"}
    assert "numpy" in loaded
    assert not heavy & set(loaded)


def touches_the_store(path):
    """As an attribute, or by its name in a call such as getattr."""
    return any(
        (isinstance(node, ast.Attribute) and node.attr == "_store")
        or (isinstance(node, ast.Constant) and node.value == "_store")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
    )


def test_only_the_shell_touches_an_optimizers_store():
    """All other code has the public calls and _shell/operations.py."""
    folders = ("asktell", "adapters", "benchmarks", "examples", "scripts")
    modules = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    touching = [path.relative_to(ROOT) for path in modules if touches_the_store(path)]
    assert {path.parent for path in touching} == {Path("asktell/_shell")}, touching
