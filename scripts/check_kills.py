"""Kill `asktell run` 300 times at random moments, and check that no evaluation is lost.

The kills strike ordinary runs, runs with cases and tolerances, `--revise`, and the first write to a
study of each earlier format. After each one the study must open with every value that it held. At
the end, every point that the program has finished must be in the study, or in one that a revision
has set aside.
"""

import json
import random
import shutil
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections import Counter
from contextlib import closing
from pathlib import Path

import asktell

STORED = Path(__file__).resolve().parent.parent / "tests/stored"
# It waits until the imports are done, so that no kill is wasted on them.
COMMAND = """
import sys
from asktell._cli import main
from asktell._cli.run import running
print(flush=True)
sys.exit(main(["run", "p.toml", "--quiet", *sys.argv[1:]]))
"""
PROBLEM = """
[variables]
a = [{low}, 5]
b = [-5, 5]
c = [-5, 5]

[program]
command = "sh sim.sh {{a}} {{b}} {{c}}"
workers = {workers}

[search]
seed = 1
auto_stop = false
max_evals = 100000
"""
PROGRAM = """
awk "BEGIN { a = $1; b = $2; c = $3; print a^2 + b^2 + c^2 - 9 * cos(6 * a) - 9 * cos(5 * b) }"
echo "$*" >> ../../finished
"""
DESIGN = """
[variables]
a = { series = "E24", low = 1, high = 100, tolerance = "2%" }
b = { low = 1, high = 100, tolerance = "5%" }
c = { low = 1, high = 100, tolerance = 0.5 }

[cases]
heat = [0.9, 1, 1.2]
load = [300, 400]

[program]
command = "sh sim.sh {a} {b} {c} {case.heat} {case.load}"
value = { name = "mass" }
constraints = [{ name = "stress", max = 1 }]
workers = 4

[search]
"""
DESIGN_PROGRAM = """
awk "BEGIN { print \\"mass =\\", $1 + $2 * $4 + 2 * $3
             print \\"stress =\\", $5 * ($4 / $1 ^ 2 + 1 / ($2 * $3)) }"
echo "$*" >> ../../finished
"""


def finished(folder: Path) -> list[str]:
    """The program's own list of its inputs."""
    return (folder / "finished").read_text().splitlines()


def run(
    folder: Path, *flags: str, kill_after: float | None = None, trials: int = 0
) -> tuple[float, bool]:
    """The seconds since the imports, and whether the kill struck. That first waits for trials."""
    goal = trials and len(finished(folder)) + trials
    command = [sys.executable, "-c", COMMAND, *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
        process.stdout.readline()
        start = time.monotonic()
        while goal and len(finished(folder)) < goal and process.poll() is None:
            time.sleep(0.002)
        if kill_after is not None:
            time.sleep(kill_after)
            process.kill()
        said = process.communicate()[1]
    if process.returncode > 0:
        raise SystemExit(f"The run failed: {said}")
    return time.monotonic() - start, process.returncode < 0


def held(*studies: Path) -> set[tuple[float, ...]]:
    histories = [asktell.open_study(study).history for study in studies]
    return {
        (*x, fun)
        for each in histories
        for x, fun in zip(each.x, each.fun, strict=True)
        if fun == fun
    }


def require(is_true: bool, fault: str) -> None:
    if not is_true:
        raise SystemExit(f"FAILED: {fault}.")


def set_up(folder: Path, low: float, workers: int) -> None:
    folder.mkdir(exist_ok=True)
    (folder / "p.toml").write_text(PROBLEM.format(low=low, workers=workers))
    (folder / "sim.sh").write_text(PROGRAM)


def check_finished(folder: Path, *flags: str) -> str:
    """Go on for long enough to repeat what was in flight, and compare with the program's list."""
    count = len(asktell.open_study(folder / "p.db").history)
    run(folder, *flags, "--max-evals", str(count + 20))
    points = [tuple(map(float, line.split())) for line in finished(folder)]
    recorded = {each[:-1] for each in held(*folder.glob("p*.db"))}
    require(set(points) <= recorded, f"{len(set(points) - recorded)} finished points are lost")
    return f"{len(recorded)} points recorded, {len(points) - len(set(points))} run twice"


def during_runs(folder: Path, kills: int, workers: int) -> None:
    set_up(folder, -5, workers)
    run(folder, "--max-evals", "5")
    before = held(folder / "p.db")
    for _ in range(kills):
        _, has_struck = run(
            folder, kill_after=random.uniform(0, 0.05), trials=random.randint(1, 20)
        )
        require(has_struck, "a run ended by itself")
        require(before <= (before := held(folder / "p.db")), "a recorded value is gone")
    print(f"{kills} kills of a run with {workers} worker(s): {check_finished(folder)}", flush=True)


def runs_in(folder: Path) -> dict[int, tuple[float, ...]]:
    """By id, the program's inputs and then the value."""
    export = [sys.executable, "-m", "asktell", "export", "p.db", "--format", "jsonl"]
    lines = subprocess.run(export, cwd=folder, capture_output=True, check=True).stdout.splitlines()
    return {
        each["id"]: (*each["params"].values(), *each["case"].values(), each["value"])
        for each in map(json.loads, lines)
    }


def during_designs(scratch: Path, kills: int) -> None:
    """Runs with cases, tolerances and four workers, each killed until it stops by itself."""
    struck = recorded = repeated = seed = 0
    while struck < kills:
        (folder := scratch / f"design-{(seed := seed + 1)}").mkdir()
        (folder / "p.toml").write_text(f"{DESIGN}seed = {seed}\n")
        (folder / "sim.sh").write_text(DESIGN_PROGRAM)
        (folder / "finished").touch()
        before, seen, has_struck = {}, 0, True
        while has_struck:
            moment = {"kill_after": random.uniform(0, 0.05), "trials": random.randint(1, 30)}
            has_struck = run(folder, **(moment if struck < kills else {}))[1]
            struck += has_struck
            inputs = [tuple(map(float, line.split())) for line in finished(folder)]
            known = {each[:-1] for each in before.values()}
            require(known.isdisjoint(inputs[seen:]), "a recorded trial was run again")
            now, seen = runs_in(folder), len(inputs)
            require(before.items() <= now.items(), "a recorded value is gone")
            unrecorded = set(inputs) - {each[:-1] for each in now.values()}
            require(len(unrecorded) <= 4, "more than one trial for each worker awaits its record")
            before = now
        require(asktell.open_study(folder / "p.db").result.success, "a run did not succeed")
        points = [each[:-1] for each in before.values()]
        require(sorted(points) == sorted(set(inputs)), "a trial is lost, or is recorded twice")
        recorded, repeated = recorded + len(points), repeated + len(inputs) - len(points)
    print(
        f"{kills} kills of {seed} run(s) with cases and tolerances: {recorded} trials recorded, "
        f"{repeated} run twice since a kill came before their record",
        flush=True,
    )


class Kills:
    """Random moments, which home in on the step that lies between "before" and "after"."""

    def __init__(self, seconds: float) -> None:
        self._latest, self.states = seconds, Counter[str]()

    def strike(self, folder: Path, *flags: str) -> bool:
        self._moment = random.uniform(self._latest / 3, self._latest)
        return run(folder, *flags, kill_after=self._moment)[1]

    def note(self, state: str) -> None:
        self.states[state] += 1
        self._latest = 1.2 * self._moment if state == "after" else 1.05 * self._latest


def during_revisions(scratch: Path, kills: int) -> None:
    set_up(first := scratch / "first", -5, 1)
    run(first, "--max-evals", "200")
    set_up(first, 0, 1)
    before, flags = held(first / "p.db"), ("--revise", "--max-evals", "1")
    applies = {each for each in before if each[0] >= 0}
    killer = Kills(run(shutil.copytree(first, scratch / "timed"), *flags)[0])
    while killer.states.total() < kills:
        folder = Path(shutil.copytree(first, tempfile.mkdtemp(dir=scratch), dirs_exist_ok=True))
        if not killer.strike(folder, *flags):
            continue
        has_draft, is_old = any(folder.glob(".p*")), held(folder / "p.db") == before
        killer.note("within" if has_draft else "before" if is_old else "after")
        require(before <= held(*folder.glob("p*.db")), "a value of the old study is gone")
        run(folder, *flags)
        require(before == held(folder / "p.1.db"), "the old study is not whole")
        require(applies <= held(folder / "p.db"), "the new study lacks a value that applies")
    print(f"{kills} kills of --revise, by their moment: {dict(killer.states)}", flush=True)


def during_migrations(scratch: Path, kills: int, old: int, cap: int) -> None:
    """The stored problem of that format needs one more evaluation to reach the cap."""
    with tarfile.open(STORED / f"format{old}/held.tar.xz") as archive:
        files = {name: archive.extractfile(name).read() for name in ("p.toml", "p.db", "sim.sh")}

    def unpacked() -> Path:
        folder = Path(tempfile.mkdtemp(dir=scratch))
        for name, data in files.items():
            (folder / name).write_bytes(data)
        return folder

    def version(study: Path) -> int:
        with closing(sqlite3.connect(study)) as database:
            return database.execute("PRAGMA user_version").fetchone()[0]

    before, flags = held(study := unpacked() / "p.db"), ("--max-evals", str(cap))
    count = len(asktell.open_study(study).history)
    killer = Kills(run(unpacked(), *flags)[0])
    while killer.states.total() < kills:
        study = (folder := unpacked()) / "p.db"
        if not killer.strike(folder, *flags):
            continue
        has_journal = (folder / "p.db-journal").exists()
        require(before <= held(study), f"a value of format {old} is gone")
        killer.note("after" if version(study) > old else "within" if has_journal else "before")
        run(folder, *flags)
        require(len(asktell.open_study(study).history) == count + 1, "the run did not go on")
    print(f"{kills} kills of the upgrade from format {old}, by their moment: {dict(killer.states)}")


def main() -> None:
    warnings.simplefilter("ignore", asktell.ReplayWarning)  # earlier releases had other searches
    with tempfile.TemporaryDirectory() as name:
        during_runs(Path(name) / "one", 50, workers=1)
        during_runs(Path(name) / "four", 50, workers=4)
        during_designs(Path(name), 50)
        during_revisions(Path(name), 50)
        during_migrations(Path(name), 50, old=1, cap=13)
        during_migrations(Path(name), 50, old=2, cap=11)
    print("No evaluation was lost.")


if __name__ == "__main__":
    main()
