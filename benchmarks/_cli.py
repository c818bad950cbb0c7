"""The `asktell-bench` command."""

import argparse
import os
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import asktell
from asktell._checks import whole
from asktell._extras import require

from . import _cocopp, _measures, _papers
from ._arguments import UNSCALED, parser
from ._jobs import Run
from ._methods import PEERS, baseline, label
from ._names import check_name, check_numbers, spans
from ._papers.protocol import Protocol
from ._report.experiment import experiments
from ._report.table import Table
from ._results import Results, load, run
from ._suites import SUITES

Arguments = argparse.Namespace


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    if "" not in sys.path:
        sys.path.append("")  # for `module:name`, as `python -m` would have it
    try:
        _COMMANDS[arguments.command](arguments)
    except BrokenPipeError:  # as in `asktell-bench list | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, TypeError, ModuleNotFoundError, OSError, RuntimeError) as error:
        print(f"asktell-bench: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        kept = getattr(arguments, "out", None)
        print("Interrupted." + " The same command goes on from here." * bool(kept), file=sys.stderr)
        return 130
    return 0


def _run(arguments: Arguments) -> None:
    if arguments.cocopp:
        if not arguments.out:
            raise ValueError("--cocopp needs --out.")
        _cocopp.check([arguments.suite])
    if arguments.out and arguments.html:
        require("matplotlib", "bench")
        require("jinja2", "bench")
    keywords = [
        "dims",
        "functions",
        "instances",
        "budget",
        "cap",
        "seed",
        "out",
        "processes",
        "redo",
        "outputs",
        "inputs",
        "workers",
    ]
    results = run(
        arguments.suite,
        arguments.methods,
        progress=True,
        **{name: getattr(arguments, name) for name in keywords},
    )
    if arguments.out:  # show the other methods that the folder holds for the same problems
        everything = load(arguments.out)
        asked = {replace(each.job, method="") for each in results.runs}
        results = Results([r for r in everything.runs if replace(r.job, method="") in asked])
    _show(results._tables(label(arguments.methods[0]), arguments.by_function), arguments)
    if arguments.out:
        _write(everything, arguments.out, arguments)


def _report(arguments: Arguments) -> None:
    results = Results(_chosen(arguments))
    if arguments.cocopp:
        _cocopp.check(each.job.suite for each in results.runs)
    subject = label(arguments.methods[0]) if arguments.methods else None
    _show(results._tables(subject, arguments.by_function), arguments)
    _write(results, arguments.folder, arguments)


def _picture(arguments: Arguments) -> None:
    from ._report.plots import picture

    check_name("kind of picture", arguments.file.suffix.lower(), [".png", ".svg", ".pdf"])
    found = [each for each in experiments(_chosen(arguments)) if each.scored]
    found = [each for each in found if not each.own_stop] or found
    if len(found) != 1:
        titles = "; ".join(each.title for each in found) or "none"
        raise ValueError(
            f"A picture needs one experiment, and this choice has: {titles}. "
            "Select with --suite, --dims, --budget, --outputs, --inputs or --workers."
        )
    picture(found[0], arguments.file)


def _chosen(arguments: Arguments) -> list[Run]:
    runs = list(load(arguments.folder).runs)
    if arguments.methods:
        labels = [label(method) for method in arguments.methods]
        for each in labels:
            check_name(f"method in {arguments.folder}:", each, sorted({r.job.method for r in runs}))
        runs = [each for each in runs if each.job.method in labels]
    if arguments.suite:
        held = sorted({each.job.suite for each in runs})
        check_name(f"suite in {arguments.folder}:", arguments.suite, held)
        runs = [each for each in runs if each.job.suite == arguments.suite]
    if arguments.outputs:
        held = sorted({each.job.outputs or UNSCALED for each in runs})
        for kind in arguments.outputs:
            check_name(f"kind of output in {arguments.folder}:", kind, held)
        runs = [each for each in runs if (each.job.outputs or UNSCALED) in arguments.outputs]
    choices = {
        "dimension": (arguments.dims, lambda job: job.dimension),
        "function": (arguments.functions, lambda job: job.function),
        "instance": (arguments.instances, lambda job: job.instance),
        "budget": (arguments.budget, lambda job: 0 if job.own_stop else job.limit // job.dimension),
        "number of input digits": (arguments.inputs, lambda job: job.inputs or 0),
        "number of workers": (arguments.workers, lambda job: job.workers),
    }
    for kind, (numbers, read) in choices.items():
        if numbers:
            check_numbers(kind, numbers, (read(each.job) for each in runs), str(arguments.folder))
            runs = [each for each in runs if read(each.job) in numbers]
    return runs


def _paper(arguments: Arguments) -> None:
    paper = _papers.paper(arguments.name)
    numbers = arguments.tables or list(paper.TABLES)
    for number in numbers:
        check_name(f"table of {arguments.name}:", number, paper.TABLES)
    runs = whole("--runs", paper.RUNS if arguments.runs is None else arguments.runs, 1)
    seed = whole("--seed", arguments.seed, 0)
    if arguments.save:
        require("matplotlib", "bench")
        arguments.save.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix="asktell-bench-") as scratch:
        folder = arguments.out or Path(scratch)
        protocol = Protocol(folder, runs, arguments.functions, seed, arguments.processes)
        for number in numbers:
            table, figures = paper.TABLES[number](protocol)
            _show([table], arguments)
            if arguments.save:
                _papers.save(arguments.save, arguments.name, number, figures)


def _list(arguments: Arguments) -> None:
    if arguments.what in PEERS:
        print("\n".join(f"{arguments.what}:{name}" for name in PEERS[arguments.what].names()))
    elif arguments.what:
        suite = SUITES[arguments.what]
        names = {**suite.names, **{n: f"left out: {why}" for n, why in suite.left_out.items()}}
        rows = [[number, suite.fixed.get(number), name] for number, name in sorted(names.items())]
        print(Table(suite.summary, {"function": "d", "size": "d", "name": ""}, rows).text())
    else:
        rows = [
            [name, spans(s.names), spans(s.dimensions), s.summary] for name, s in SUITES.items()
        ]
        print(Table("", dict.fromkeys(["suite", "functions", "dimensions", " "], ""), rows).text())
        print(f"\nmethods: {', '.join(asktell.methods())}")
        print(f"peers: {', '.join(f'{name}:NAME' for name in PEERS)}; `list pymoo` gives the names")
        print(f"baseline: {baseline.NAME}")
        print(f"papers: {', '.join(_papers.NAMES)}")


def _measure(arguments: Arguments) -> None:
    _measures.measure(arguments.name, arguments.rest)


_COMMANDS = {
    command.__name__.removeprefix("_"): command
    for command in (_run, _report, _picture, _paper, _list, _measure)
}


def _show(tables: Iterable[Table], arguments: Arguments) -> None:
    for table in tables:
        print(table.markdown() if arguments.markdown else table.text(), end="\n\n", flush=True)


def _write(results: Results, folder: Path, arguments: Arguments) -> None:
    results.write(folder, html=arguments.html)
    written = [folder / ("report.html" if arguments.html else "summary.csv")]
    if arguments.cocopp:
        written += _cocopp.report(folder, results.runs)
    print("Wrote", ", ".join(map(str, written)), file=sys.stderr)
