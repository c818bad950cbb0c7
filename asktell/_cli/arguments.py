"""The command line's grammar."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._errors import unknown

_EXIT_CODES = """exit codes:
  0 fine   1 error   2 wrong usage   3 the run is over   4 no point is ready yet
  5 the run ended without a feasible point   6 the program has stopped working
  130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # By itself argparse takes -1.5e-3 and -inf for options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        if wrong := re.search(r"invalid choice: '(.*)' \(choose from (.*)\)", message):
            message = unknown("word", wrong[1], wrong[2].replace("'", "").split(", "))
        super().error(message)


def parser() -> argparse.ArgumentParser:
    root = _Parser(
        prog="asktell",
        description="Optimize any program, and stop when there is no more to gain.",
        epilog=_EXIT_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    root.add_argument("--version", action="version", version=f"asktell {__version__}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, text: str, takes: str | None = "study") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.")
        sub.set_defaults(usage_error=sub.error)
        if takes:
            what = "a study file, or its problem file" if takes == "study" else "a TOML file"
            sub.add_argument(takes, type=Path, help=what)
        return sub

    def formats(sub: argparse.ArgumentParser, *names: str) -> None:
        sub.add_argument("--format", choices=names, default=names[0], help=f"default: {names[0]}")

    run = command("run", "optimize a program, or resume doing so", "problem")
    run.add_argument("--workers", type=int, help="instead of the file's number")
    run.add_argument("--max-evals", type=int, help="instead of the file's cap")
    run.add_argument(
        "--check", action="store_true", help="try one point in each case, and touch no study"
    )
    run.add_argument("--revise", action="store_true", help="go on under an edited problem file")
    run.add_argument("--quiet", action="store_true", help="show no progress")
    formats(run, "text", "json", "csv")

    command("init", "make a study for ask and tell, or change its limits", "problem")

    ask = command("ask", "hand out points to evaluate")
    ask.add_argument("-n", type=int, default=1, help="at most this many; default: 1")
    ask.add_argument("--fill", action="store_true", help="top up to N with extra points")
    ask.add_argument("-o", "--output", type=Path, help="write a sheet to fill in: CSV or xlsx")
    formats(ask, "json", "csv")

    tell = command("tell", "record one value, or a table of them")
    tell.add_argument("id", type=int, nargs="?", help="the trial's id")
    tell.add_argument(
        "numbers",
        nargs="*",
        help="the values (NaN: failed), the constraints, and perhaps the recorded outputs; "
        "in a fit, the residuals and the constraints alone; an array is written as [1,2,3]",
    )
    tell.add_argument("--file", type=Path, help="a CSV file or a workbook, or - for standard input")
    tell.add_argument("--decimal", choices=("point", "comma"), help="where a file leaves it open")
    tell.add_argument(
        "--value",
        action="append",
        default=[],
        metavar="COLUMN",
        help="the file's column that holds the value; once for each objective",
    )
    tell.add_argument(
        "--replace", action="store_true", help="correct values that were told wrongly"
    )
    tell.add_argument("--ignore-ids", action="store_true", help="add the rows as new experiments")

    release = command("release", "put the points of lost jobs back")
    release.add_argument("ids", type=int, nargs="*", help="the trials' ids")
    release.add_argument("--all", action="store_true", help="every pending point")

    retry = command("retry", "hand failed points out again")
    retry.add_argument("ids", type=int, nargs="*", help="the trials' ids")
    retry.add_argument("--all", action="store_true", help="every failed point")

    status = command("status", "show the best point or the front, and whether the run is over")
    status.add_argument("--exit-code", action="store_true", help="exit with 3 if it is over")
    formats(status, "text", "json", "csv")

    export = command("export", "write every evaluation as CSV, JSON Lines or a workbook")
    export.add_argument("-o", "--output", type=Path, help="default: standard output")
    export.add_argument("--front", action="store_true", help="only the designs on the front")
    export.add_argument(
        "--format", choices=("csv", "jsonl", "xlsx"), help="default: by the file's name"
    )

    report = command("report", "write one HTML page about a study")
    report.add_argument("-o", "--output", type=Path, help="default: the study's name, with .html")

    command("methods", "list the methods", None)
    return root
