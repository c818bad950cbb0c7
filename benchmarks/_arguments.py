"""The grammar of `asktell-bench`."""

import argparse
import re
from pathlib import Path

from . import _measures, _papers
from ._methods import PEERS, split
from ._names import spans
from ._outputs import OUTPUTS
from ._plan import CAP
from ._suites import SUITES

#: What selects the runs that were made with no `--outputs`.
UNSCALED = "unscaled"


def numbers(text: str) -> list[int]:
    found: list[int] = []
    for part in text.split(","):
        span = re.fullmatch(r"\s*(\d{1,6})(?:-(\d{1,6}))?\s*", part)
        if not span or int(span[1]) > int(span[2] or span[1]):
            raise argparse.ArgumentTypeError(f"expected numbers such as 1-5,8, got {text!r}")
        found += range(int(span[1]), int(span[2] or span[1]) + 1)
    return found


def _table_names(text: str) -> list[str]:
    """Papers number their tables in several ways. Arabic numbers may be given as spans."""
    return [
        str(name)
        for part in split(text)
        for name in (numbers(part) if re.fullmatch(r"\d+-\d+", part) else [part])
    ]


def parser() -> argparse.ArgumentParser:
    def group() -> argparse.ArgumentParser:
        return argparse.ArgumentParser(add_help=False)

    running, printing, reporting, choosing = group(), group(), group(), group()
    add = running.add_argument
    add("--functions", type=numbers, help="such as 1-5,8; by default all")
    add("--out", type=Path, metavar="DIR", help="keep the runs here, and resume from here")
    add("--processes", type=int, default=1, metavar="N", help="runs at once (default 1)")
    add("--seed", type=int, default=0, help="changes every run's seed (default 0)")
    printing.add_argument("--markdown", action="store_true", help="print the tables as Markdown")
    add = reporting.add_argument
    add("--by-function", action="store_true", help="also print each function's figures")
    add("--no-html", dest="html", action="store_false", help="write the CSV files alone")
    add("--cocopp", action="store_true", help="also make COCO's standard report")
    add = choosing.add_argument
    add("folder", type=Path, metavar="DIR")
    add("--methods", type=split, help="only these; the first is compared with the others")
    add("--suite", help="only this suite")
    for option in ("dims", "functions", "instances"):
        add(f"--{option}", type=numbers, help="only these")
    add("--budget", type=numbers, help="only this budget; 0 is the runs to their own stop")
    add("--outputs", type=split, help=f"only these, of {', '.join([*OUTPUTS, UNSCALED])}")
    add("--inputs", type=numbers, help="only these digits; 0 is the runs with exact inputs")
    add("--workers", type=numbers, help="only these numbers of simulated workers")

    root = argparse.ArgumentParser(
        prog="asktell-bench",
        description="Run optimizers side by side on a suite, and score them.",
        epilog="example: asktell-bench bbob --methods auto,pymoo:DE --dims 2,5 --budget 1000",
    )
    commands = root.add_subparsers(required=True, metavar="SUITE or COMMAND")
    for name, suite in SUITES.items():
        command = commands.add_parser(
            name, help=suite.summary.replace("%", "%%"), parents=[running, reporting, printing]
        )
        command.set_defaults(command="run", suite=name)
        add = command.add_argument
        add("--methods", type=split, required=True, help="such as 'auto(effort=quick),pymoo:DE'")
        add(
            "--dims",
            type=numbers,
            help=f"from {spans(suite.dimensions) or 'none: sizes are fixed'}",
        )
        add("--instances", type=numbers, default="1-5", help="their numbers (default 1-5)")
        add("--outputs", help=f"rescale, and show the values so: any of {','.join(OUTPUTS)}")
        add("--inputs", type=int, metavar="DIGITS", help="round the variables to so many digits")
        add("--workers", type=int, default=1, metavar="N", help="simulated, with uneven times")
        add("--redo", action="store_true", help="discard what DIR holds of these runs first")
        add = command.add_mutually_exclusive_group().add_argument
        add(
            "--budget",
            type=int,
            help="evaluations per dimension; by default each method's own stop",
        )
        add("--cap", type=int, help=f"cuts off a run with no budget (default {suite.cap or CAP} D)")

    parents = [choosing, reporting, printing]
    command = commands.add_parser("report", help="report on the runs in a folder", parents=parents)
    command.set_defaults(command="report")
    command = commands.add_parser(
        "picture", help="draw one experiment to a file", parents=[choosing]
    )
    command.add_argument("file", type=Path, metavar="FILE", help="a .png, .svg or .pdf")
    command.set_defaults(command="picture")
    command = commands.add_parser(
        "paper", help="repeat a paper's tables", parents=[running, printing]
    )
    command.add_argument("name", metavar="NAME", help=", ".join(_papers.NAMES))
    command.add_argument("--tables", type=_table_names, help="such as 3-6; by default all")
    command.add_argument("--runs", type=int, help="by default as many as in the paper")
    command.add_argument(
        "--save", type=Path, metavar="DIR", help="write each table as CSV here, and a picture"
    )
    command.set_defaults(command="paper")
    command = commands.add_parser("measure", help="repeat one of the manual's other measurements")
    command.add_argument("name", choices=_measures.NAMES)
    command.add_argument("rest", nargs=argparse.REMAINDER, help="its own; NAME --help lists them")
    command.set_defaults(command="measure")
    command = commands.add_parser("list", help="the suites, a suite's functions or a peer's names")
    command.add_argument("what", nargs="?", choices=[*SUITES, *PEERS], metavar="SUITE or PEER")
    command.set_defaults(command="list")
    return root
