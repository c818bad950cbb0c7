"""Measure the manual's figures again, over as many sittings as it takes.

    python scripts/measure_all.py --list
    python scripts/measure_all.py FOLDER [GROUP ...] [--nist DATA] [--processes 2]

Each command's output goes to FOLDER/GROUP/NAME.txt, and the pictures and CSV files to FOLDER.
A finished command is skipped. One with `--out` goes on from its last finished run, and the others
begin again. The folder cannot tell that the code has changed, so take a new one when it has.

Only suites and papers use several processes. To keep two cores busy with the other groups, start
this twice with different groups. Those that measure time need an idle machine.
"""

import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from asktell_benchmarks._suites import SUITES

ROOT = Path(__file__).resolve().parent.parent
#: The heading under which a suite, which still ends well, lists the runs that it will try again.
CRASHED = "Crashed, and left out of every score"


class Group(NamedTuple):
    feeds: str
    minutes: int  # of one core, roughly
    commands: dict[str, str]  # by name: the arguments of asktell-bench, or a script
    is_timed: bool = False
    is_default: bool = True


FEW = "--budget 30 --instances 11-15"
EARLY = f"bbob {FEW} --out runs/early"
LOCAL = "auto,scipy:COBYQA,nlopt:BOBYQA,scipy:Nelder-Mead,scipy:SLSQP,pymoo:PatternSearch"
G = f"pymoo-g {FEW} --out runs/early-kinds"
KINDS = "--budget 30 --instances 11-12 --dims 5,10 --outputs exact --out runs/early-kinds"
WORKERS = f"bbob {FEW} --dims 10 --outputs printed --workers 8 --out runs/early-kinds"
LARGE = "bbob --budget 1000 --out runs/bbob"
LARGE_KINDS = "--dims 5,10 --budget 1000 --out runs/kinds"
MIXINT = f"bbob-mixint {LARGE_KINDS} --functions 1,4,7,10,13,16,19,22"
OWN = "bbob --dims 5 --instances 11-13 --methods auto --cap 5000 --out runs/stop"
BUILDABLE = "measure buildable --half reporting"
FRONTS = "measure fronts --half reporting --out runs/fronts"
ONE_FRONT = "measure fronts --instances 4 --out runs/fronts"
GP = "--methods auto,optuna:GP(deterministic_objective=True)"
OURS = (
    "bbob --dims 5,10 --instances 6 --out runs/methods --methods "
    "auto,cmaes,gatr,g3at,atde,de,nelder-mead,prcga,cnrga,cnrga-rp,cnrga-ol,"
    "bamlga,iamlga,hgrga,sga,fnga,trga,kga,lsga,ltrga"
)
PAPER = "--out runs/papers --save results"

GROUPS = {
    "few": Group(
        "With few evaluations: the early areas on BBOB, and their picture",
        25,
        {
            "local": f"{EARLY} --dims 2,5,10 --outputs exact,printed,rough --methods {LOCAL}",
            "nevergrad": f"{EARLY} --dims 2,5,10 --outputs printed "
            "--methods nevergrad:NGOpt,nevergrad:NgIohTuned",
            "d20": f"{EARLY} --dims 20 --outputs printed --instances 11-12 "
            f"--methods {LOCAL},nevergrad:NGOpt",
            "others": f"{EARLY} --dims 5 --outputs printed "
            "--methods pycma:lq,nomad:MADS,optuna:TPE,random",
            "report": "report runs/early --no-html --by-function",
            "picture": "picture runs/early early.svg --dims 5 --outputs printed --methods auto,"
            "scipy:COBYQA,nevergrad:NGOpt,pymoo:PatternSearch,pycma:lq,optuna:TPE,random",
        },
    ),
    "few-gp": Group(
        "With few evaluations: Optuna's Gaussian process, which needs torch",
        5,
        {"gp": f"{EARLY} --dims 5 --outputs printed --instances 11 --methods optuna:GP"},
    ),
    "few-kinds": Group(
        "With few evaluations: constraints, integers, noise and workers",
        25,
        {
            "constraints": f"{G} --outputs exact,printed --methods auto,scipy:COBYLA,"
            "scipy:COBYQA,scipy:SLSQP,pymoo:PatternSearch,nevergrad:NGOpt",
            "constraints-nomad": f"{G} --outputs printed --instances 11 --methods nomad:MADS",
            "integers": f"bbob-mixint {KINDS} --methods auto,pycma:lq,nomad:MADS,optuna:TPE,"
            "pymoo:GA(pop_size=10),nevergrad:NGOpt",
            "noise": f"bbob-noisy {KINDS} --methods auto,pycma:lq,optuna:TPE,"
            "pymoo:PatternSearch,nevergrad:NgIohTuned,nevergrad:NGOpt(deterministic=True)",
            "workers": f"{WORKERS} --methods auto",
            "workers-tpe": f"{WORKERS} --instances 11-12 --methods optuna:TPE",
        },
    ),
    "fits": Group(
        "Fits, and the coverage of their intervals",
        15,
        {
            "nist": "measure fits nist --runs 1 --data {nist}",
            **{
                part: f"measure fits {part}"
                for part in ("simulated", "intervals", "coverage", "spare")
            },
        },
    ),
    "large": Group(
        "With a larger budget: the areas on BBOB, and their picture",
        65,
        {
            "quick": f"{LARGE} --dims 5,10,20 --instances 6-8 --methods auto,scipy:SLSQP,"
            "scipy:dual_annealing,scipy:differential_evolution,pycma:bipop,pymoo:CMAES(restarts=9)",
            "lq": f"{LARGE} --dims 10 --instances 6 --methods pycma:lq",
            "ngopt": f"{LARGE} --dims 5 --instances 6 --methods nevergrad:NGOpt",
            "ngiohtuned": f"{LARGE} --dims 5 --instances 6 --methods nevergrad:NgIohTuned",
            "report": "report runs/bbob --no-html --by-function",
            "picture": "picture runs/bbob bbob.svg --dims 5",
        },
    ),
    "large-kinds": Group(
        "With a larger budget: integers, constraints, noise and equalities",
        30,
        {
            "integers": f"{MIXINT} --instances 6-8 --methods auto,pycma:ipop,"
            "pymoo:MixedVariableGA(pop_size=20),pymoo:DE,nevergrad:TwoPointsDE",
            "integers-nomad": f"{MIXINT} --instances 6 --dims 5 --methods nomad:MADS",
            "integers-all": f"bbob-mixint {LARGE_KINDS} --instances 6-8 --methods auto,pycma:ipop",
            "constraints": f"bbob-constrained {LARGE_KINDS} --instances 6 "
            "--functions 1,6,11,16,21,26,31,36,41,46,51 "
            "--methods auto,pycma:ipop,scipy:SLSQP,pymoo:GA,pymoo:DE,nevergrad:TwoPointsDE",
            "noise": f"bbob-noisy {LARGE_KINDS} --instances 6 "
            "--functions 101,105,109,113,117,121,125,129 --methods auto,pycma:ipop,"
            "pycma:ipop(noise_handler=False),pymoo:CMAES(restarts=9),nevergrad:TwoPointsDE",
            "equalities": "measure equalities",
        },
    ),
    "stop": Group(
        "At its own stop: jobs, BBOB, users' problems, designs, CEC 2005, traps and branches",
        30,
        {
            "jobs": "jobs --methods auto,auto(effort=quick) --functions 17-32 --instances 1-3 "
            "--out runs/stop",
            "bbob": "bbob --dims 10 --instances 6-8 --cap 1000000 --methods auto --out runs/stop",
            "easy": f"{OWN} --functions 1,2,5,6,8-14 --outputs exact,printed,rough",
            "printed": f"{OWN} --outputs printed",
            "users": "users --out runs/stop --methods auto,pycma:ipop(restarts=3),pycma:plain,"
            "scipy:dual_annealing,scipy:differential_evolution,scipy:Nelder-Mead,scipy:SLSQP,"
            "pymoo:DE,pymoo:CMAES",
            "designs": "designs --methods auto --instances 1-5 --by-function --out runs/stop",
            "cec2005": "cec2005 --methods auto,gatr --dims 10 --instances 1-3 --out runs/stop",
            "traps": "measure auto traps --runs 5",
            "branches": "measure branches --seeds 5",
        },
    ),
    "chance": Group("The stated chance", 15, {"chance": "measure chance --out runs/chance"}),
    "buildable": Group(
        "Designs that can be built",
        30,
        {
            **{
                kind: f"{BUILDABLE} --seeds 10 --kind {kind}"
                for kind in ("cases", "tolerances", "catalogues", "arrays")
            },
            "loop": f"{BUILDABLE} --seeds 2 --kind cases --loop",
        },
    ),
    "fronts": Group(
        "Fronts",
        15,
        {
            "areas": f"{FRONTS} --suites coco,designs,others --methods auto,"
            "optuna:TPE(multivariate=True),nevergrad:DE,pymoo:NSGA2(n_offsprings=2,pop_size=20),"
            "pymoo:SMSEMOA(n_offsprings=2,pop_size=20)",
            "stop": f"{FRONTS} --suites designs --own-stop --methods auto",
            "pieces": f"{FRONTS} --problems zdt3 --seeds 0-3 --own-stop --methods auto",
        },
    ),
    "fronts-large": Group(
        "Fronts with a larger budget",
        45,
        {"gaps": f"{ONE_FRONT} --budget 1000 --methods auto,pymoo:NSGA2(pop_size=50)"},
    ),
    "fronts-gp": Group(
        "Fronts by Optuna's Gaussian process, which needs torch",
        90,
        {
            "coco": f"{ONE_FRONT} --suites coco {GP}",
            "designs": f"{ONE_FRONT} {GP} --problems "
            "zdt1,zdt2,zdt3,dtlz2,kursawe,bnh,srn,tnk,truss2d,welded_beam",
        },
        is_default=False,
    ),
    "parts": Group(
        "What each part earns, cmaes beside pycma, and what eight workers gain",
        12,
        {
            "ablation": "measure auto ablation --out runs/ablation",
            "cmaes": "measure auto cmaes",
            "speedup": "measure studies speedup",
        },
    ),
    "methods": Group(
        "All of our methods on BBOB", 25, {"budget": f"{OURS} --budget 1000", "stop": OURS}
    ),
    "kills": Group(
        "Studies that are killed",
        8,
        {"run": "scripts/check_kills.py", "resume": "measure studies kills"},
    ),
    "time": Group(
        "Time and size, overhead, latency, and real workers, which sleep for 17 minutes",
        12,
        {
            "step": "bbob --methods auto,scipy:COBYQA --dims 10 --functions 6,10,15,21 "
            "--instances 6 --budget 1000 --outputs exact,printed --out runs/time",
            "front": "measure fronts --problems f2 --dims 10 --instances 4 --budget 500",
            "large": "measure auto large",
            "fit": "measure fits size",
            "overhead": "measure overhead --rounds 11",
            "genetic": "measure genetic",
            "hosts": "measure hosts",
            "latency": "measure studies latency",
            "workers": "measure studies workers",
        },
        is_timed=True,
    ),
    "papers": Group(
        "The papers' tables, which change only with the papers' methods",
        200,
        {
            "gatr": f"paper gatr --tables 3,4 {PAPER}",
            "gatr-large": f"paper gatr --tables 5-8 --runs 8 {PAPER}",
            "atde": f"paper atde --tables 3 {PAPER}",
            "amlga": f"paper amlga --tables XIV,XV,XVIII --runs 5 {PAPER}",
            "amlga-selection": "paper amlga --tables XIV,XIV-default --functions 11 --runs 3 "
            "--out runs/papers",
            "cnrga": f"paper cnrga --runs 10 {PAPER}",
            "prcga": f"paper prcga {PAPER}",
        },
        is_default=False,
    ),
}


def command_line(command: str, nist: Path | None, processes: int) -> list[str]:
    first, *rest = (word.format(nist=nist) for word in command.split())
    if first.endswith(".py"):
        return [sys.executable, str(ROOT / first), *rest]
    if first in (*SUITES, "paper"):
        rest += ["--processes", str(processes), "--markdown"]
    return [sys.executable, "-m", "asktell_benchmarks", first, *rest]


def is_finished(output: Path, command: str) -> bool:
    """Reports and pictures never are, since their folder may have gained runs."""
    if command.split()[0] in ("report", "picture") or not output.exists():
        return False
    return output.read_text("utf-8").partition("\n")[0] == f"$ {command}"


def measure(folder: Path, output: Path, command: str, line: list[str]) -> bool:
    """Run a command. Its output has another name until it has ended well."""
    output.parent.mkdir(parents=True, exist_ok=True)
    draft, before = output.with_suffix(".unfinished"), os.times()
    with draft.open("w", encoding="utf-8") as file:
        print(f"$ {command}", file=file, flush=True)
        status = subprocess.call(line, cwd=folder, stdout=file, stderr=subprocess.STDOUT)
    if status or CRASHED in draft.read_text("utf-8"):
        print(f"  failed: see {draft}", flush=True)
        return False
    seconds = sum(os.times()[2:4]) - sum(before[2:4])
    with draft.open("a", encoding="utf-8") as file:
        print(f"\nThe last sitting took {seconds:.0f} s of CPU time.", file=file)
    draft.replace(output)
    return True


def show(names: list[str]) -> None:
    for name in names:
        group = GROUPS[name]
        remark = "" if group.is_default else ", and only if it is named"
        print(f"# {name}: {group.feeds}. About {group.minutes} CPU minutes{remark}.")
        for command in group.commands.values():
            program = "python" if command.split()[0].endswith(".py") else "asktell-bench"
            print(program, shlex.join(command.format(nist="DATA").split()))
        print()


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("folder", type=Path, nargs="?", metavar="FOLDER")
    add("groups", nargs="*", metavar="GROUP", help="by default all but the dearest")
    add("--list", action="store_true", help="print all groups and their commands, and run none")
    add("--nist", type=Path, metavar="DATA", help="the folder of NIST's files, for fits")
    add("--processes", type=int, default=1, metavar="N", help="runs at once (default 1)")
    given = parser.parse_intermixed_args(arguments)
    if given.list:
        show(list(GROUPS))
        return 0
    names = given.groups or [name for name, group in GROUPS.items() if group.is_default]
    if not given.folder:
        parser.error("give a FOLDER, or --list")
    if unknown := [name for name in names if name not in GROUPS]:
        parser.error(f"there is no group {unknown[0]!r}; choose from {', '.join(GROUPS)}")
    pending = [
        (GROUPS[name], output, command)
        for name in names
        for stem, command in GROUPS[name].commands.items()
        if not is_finished(output := given.folder / name / f"{stem}.txt", command)
    ]
    if not given.nist and any("{nist}" in command for _, _, command in pending):
        parser.error("the group fits needs --nist")
    failures = 0
    for group, output, command in pending:
        print(output, flush=True)
        processes = 1 if group.is_timed else given.processes
        line = command_line(command, given.nist and given.nist.resolve(), processes)
        failures += not measure(given.folder, output, command, line)
    print(f"{len(pending) - failures} commands ended well, and {failures} failed.")
    return 1 if failures else 0


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command goes on from here.")
