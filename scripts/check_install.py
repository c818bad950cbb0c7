"""Install the last commit as a user would, and run the README's first example.

It is installed twice, from a built wheel and from a git URL, each time into a fresh virtual
environment outside the checkout. This downloads the dependencies, so it is not among the tests.
"""

import re
import subprocess
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run(folder: Path, *command: str | Path) -> None:
    subprocess.run(command, cwd=folder, check=True)


def environment(folder: Path) -> Path:
    venv.create(folder, with_pip=True)
    return folder / "bin"


def check(scratch: Path, programs: Path, source: str | Path, example: str) -> None:
    print(f"\n== {source}", flush=True)
    run(scratch, programs / "pip", "install", "-q", "--no-compile", source)
    run(scratch, programs / "python", "-I", "-c", example)
    for program in ("asktell", "asktell-bench"):
        subprocess.run([programs / program, "--help"], check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run(scratch, "git", "clone", "-q", ROOT, "clone")
        readme = (scratch / "clone" / "README.md").read_text("utf-8")
        example = re.search(r"```python\n(.*?)```", readme, re.DOTALL)
        if example is None:
            raise SystemExit("The committed README has no Python example.")

        programs = environment(scratch / "from-wheel")
        run(scratch, programs / "pip", "wheel", "-q", "--no-deps", "./clone")
        check(scratch, programs, next(scratch.glob("*.whl")), example[1])
        check(scratch, environment(scratch / "from-git"), f"git+{ROOT.as_uri()}", example[1])
    print("\nBoth installs run the README's first example.")


if __name__ == "__main__":
    main()
