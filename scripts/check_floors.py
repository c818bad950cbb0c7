"""Run the core's tests on the lowest versions that pyproject.toml admits.

    python scripts/check_floors.py [PYTEST ARGUMENTS]

The environment is kept in .venv/floors, and made anew when pyproject.toml has changed. Old
releases have no wheels for new Pythons, so run this with the oldest Python that is supported.
"""

import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv" / "floors"
PYTHON = ENVIRONMENT / "bin" / "python"
# The last three are for the textbook designs, the true fronts, and values that are told as tables.
TOOLS = ["pytest", "hypothesis", "threadpoolctl", "moocore", "pandas"]
# A minute's worth of tests that need no host, and between them call every dependency.
TESTS = """
    problem search shell stored/test_format1.py algorithms/local algorithms/auto/test_method.py
    algorithms/auto/test_problems.py algorithms/auto/test_simulators.py
    contract/test_real_problems.py running/test_in_process.py running/test_workers.py
    test_demo.py
"""


def floor(requirement: str) -> str:
    """For "numpy>=1.26" that is "numpy==1.26", which pip reads as 1.26.0."""
    if not (match := re.fullmatch(r"([\w.-]+)>=([\d.]+)(,.*)?", requirement.replace(" ", ""))):
        raise SystemExit(f"The dependency {requirement!r} needs a floor: NAME>=VERSION.")
    return f"{match[1]}=={match[2]}"


def main(arguments: list[str]) -> int:
    text = (ROOT / "pyproject.toml").read_text("utf-8")
    floors = [floor(each) for each in tomllib.loads(text)["project"]["dependencies"]]
    print("The floors:", *floors, flush=True)
    made_from = ENVIRONMENT / "made-from.toml"
    if not made_from.exists() or made_from.read_text("utf-8") != text:
        venv.create(ENVIRONMENT, clear=True, with_pip=True)
        install = [PYTHON, "-m", "pip", "install", "-q", "--no-compile", "--only-binary", ":all:"]
        subprocess.run([*install, *floors, *TOOLS, "-e", ROOT], check=True)
        made_from.write_text(text, "utf-8")
    tests = [f"tests/{name}" for name in TESTS.split()]
    return subprocess.call([PYTHON, "-m", "pytest", "-q", *(arguments or tests)], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
