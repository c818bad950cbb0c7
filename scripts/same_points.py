"""Check that a change has left every method's points as they were at an earlier commit.

    python scripts/same_points.py COMMIT

Both versions run here, since the last digits of a search depend on the processor.
"""

import hashlib
import os
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
SEEDS, EVALUATIONS = range(3), 1500


def told(name: str, x: np.ndarray, rng: np.random.Generator) -> tuple[list, list | None]:
    """The values and the constraints of a batch, in the case of that name."""
    z = x + 0.3 * np.roll(x, 1, axis=1) - 1
    values = (z**2 - np.cos(3 * z)).sum(axis=1)
    values += rng.normal(0, 0.1, len(z)) * ("noisy" in name)
    values[z[:, 0] > 4] = 1e300 if name == "penalty" else np.nan
    if name == "printed":
        values = np.array([float(f"{value:.4g}") for value in values])
    rows = list(np.column_stack([values + 4, z]) if "fit" in name else values)
    if name == "specs":  # with declined points, outputs that they lack, and infinite ones
        rows = [None if a < -2 else -value for value, a in zip(rows, z[:, 0], strict=True)]
        return rows, [[a, None if a < -2 else b, np.inf if c > 2 else 3 - c] for a, b, c, _ in z]
    if name == "walled-in":
        return rows, list(np.column_stack([z - 2, -z - 2, 1 - (z**2).sum(axis=1)]))
    return rows, list(z[:, :1] + 0.5) if "constrained" in name else None


def print_digests() -> None:
    import asktell

    box = [(-5, 5)] * 4
    mixed = {"a": (-5, 5), "b": (0, 9), "n": asktell.Integer(-4, 4), "c": asktell.Choice([*"pqr"])}
    specs = {"a": (0.5, None), "b": (-1, 2), "c": (0, None)}
    cases = {
        "plain": (box, {}),
        "constrained": (mixed, {"n_constraints": 1, "x0": [1, 1, 1, 1]}),
        "specs": (box, {"specs": specs, "maximize": True}),
        "walled-in": (box, {"n_constraints": 9}),
        "penalty": (box, {}),
        "noisy": (box, {"noisy": True}),
        "noisy-constrained": (box, {"noisy": True, "n_constraints": 1}),
        "filled": (box, {"workers": 4}),
        "restarted": (box[:2], {"auto_stop": False, "tol": 0.1}),
        "printed": (box, {}),
        "open": ([(None, None)] * 2, {"x0": [0.01, 0.01]}),
        "linear": (mixed, {"linear": ["a + b <= 4", "a - n >= -3"]}),
        "fit": (box, {"residuals": True}),
        "noisy-fit": (box, {"residuals": True, "noisy": True}),
        "constrained-fit": (box, {"residuals": True, "n_constraints": 1}),
    }
    warnings.simplefilter("ignore")
    for method, (name, (space, keywords)), seed in product(asktell.methods(), cases.items(), SEEDS):
        rng = np.random.default_rng(seed)
        try:
            opt = asktell.create(method, space, seed=seed, max_evals=EVALUATIONS, **keywords)
        except TypeError:  # the earlier commit lacks this keyword
            continue
        while not opt.done:
            batch = opt.ask(4, fill=True) if name == "filled" else opt.ask()
            opt.tell(batch, *told(name, batch.x, rng))
        result = opt.result
        digest = hashlib.sha256(result.history.x.tobytes() + result.message.encode()).hexdigest()
        print(method, name, seed, result.reason, result.fun, digest)


def digests_of(folder: Path) -> list[str]:
    environment = os.environ | {"PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, __file__, "--print"]
    return subprocess.check_output(command, env=environment, text=True).splitlines()


def main(commit: str) -> int:
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", commit, "asktell"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=earlier, check=True)
        with ThreadPoolExecutor() as pool:
            before, after = pool.map(digests_of, [Path(earlier), ROOT])
    changed = [line for line in before if line not in after]
    for line in changed:
        print("differs:", *line.split()[:3])
    print(f"{len(before) - len(changed)} of {len(before)} runs have the same points.")
    return bool(changed)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    sys.exit(print_digests() if sys.argv[1] == "--print" else main(sys.argv[1]))
