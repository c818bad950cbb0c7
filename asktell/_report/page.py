"""One HTML page about a run, with no scripts and nothing to fetch."""

import base64
import io
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import __version__
from .._extras import require
from .._files import replacing
from .._shell.operations import (
    Result,
    failed_in,
    feasible_in,
    fit_texts,
    name_and_unit,
    output_text,
    recorded_of,
    with_unit,
)
from .._shell.optimizer import StrPath
from .._study.tables import Note
from . import figures
from .answers import answers
from .fit_figure import MOST_CURVES, fit
from .front_answers import courses, design_table, headline
from .front_figure import front_figure
from .limit_figure import limit_figures
from .margins import cases_in
from .source import Source, Subject, subject_of
from .specifications import Specifications
from .tradeoff import Tradeoff
from .words import case_names, counted, percent, point_text, range_text, short, values_at

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_FAILURES = 50


def report(source: Source, path: StrPath, data: Sequence[Any] | None = None) -> Path:
    """Write the page, and return its path. Only a study holds the causes of failures.

    ``data`` are the measurements of a fit, as for `fit`.
    """
    path = Path(path)
    if path.is_file() and path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"{path} exists and is no HTML page. Choose another name.")
    subject = subject_of(source, data)
    result, jinja = subject.result, require("jinja2", "report")
    environment = jinja.Environment(autoescape=True, undefined=jinja.StrictUndefined)
    environment.filters |= {"short": short, "with_unit": with_unit, "and_unit": name_and_unit}
    environment.filters |= {"percent": percent, "counted": counted}
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    space, found = result._space, None if result.x is None else Specifications(result)
    plots: list[Callable[[Subject], Figure]] = [fit] * bool(result.fit)
    if len(subject.designs) > 1 or result.nfail:  # one dot shows nothing
        plots += [figures.convergence, figures.variables]
        plots += [figures.gene_matrix] * _stops_by_gene_matrix(subject)
    limits = limit_figures(found) if found else {}
    images = {plot.__name__: _image(plot(subject)) for plot in plots}
    if result.front is not None and subject.valid.any():
        images["front"] = _image(front_figure(Tradeoff(subject), is_lettered=True))
    page = template.render(
        subject=subject,
        result=result,
        caption=_caption(subject),
        ranges={name: range_text(space, kind) for name, kind in space.variables.items()},
        values=_values(result, 6),
        digits=_values(result, 15),
        point=partial(point_text, space),
        specs=found,
        front=_front(Tradeoff(subject)) if result.front else None,
        answers=answers(result),
        recorded=_recorded(subject),
        units=result._units,
        seconds=sum(note.seconds for note in subject.notes),
        images=images,
        limit_images={name: _image(figure) for name, figure in limits.items()},
        panels=figures.MAX_PANELS,
        curves=MOST_CURVES,
        failures=_failures(subject),
        version=__version__,
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")
    return path


def _front(front: Tradeoff) -> dict[str, Any]:
    space = front.result._space
    return {
        "headline": headline(front),
        "size": len(front),
        "names": front.names,
        "table": design_table(front),
        "balanced": front.letters[front.balanced],
        "points": {mark: point_text(space, front.x[i], 15) for i, mark in front.letters.items()},
        "courses": courses(front),
    }


def _stops_by_gene_matrix(subject: Subject) -> bool:
    """`auto` keeps one too, but goes by starts and a chance. A result has no method's name."""
    evidence = subject.result.evidence
    is_auto = subject.method == "auto" or evidence.starts or evidence.chance is not None
    return evidence.coverage is not None and not is_auto


def _caption(subject: Subject) -> str:
    result, roles = subject.result, subject.result._roles
    name = roles.objective.name
    if roles.is_margin:
        return "Least margin"
    if not result.feasible:
        return f"{name or 'Value'} at the least violation"
    if result.fit:
        return "Sum of squares"
    if result.stderr is not None:
        return f"Mean {name} at the best point" if name else "Mean at the best point"
    if subject.has_several_runs:
        return f"{roles.combine.capitalize()} {name or 'value'}"
    return f"{'Highest' if roles.maximize else 'Lowest'} {name or 'value'}"


def _recorded(subject: Subject) -> list[tuple[str, str, str]]:
    """Each output that has no role, at the best point, and its range: over the best design's
    runs if it has several, and otherwise over the feasible points.
    """
    result, rows = subject.result, []
    history = result.history
    among = np.isin(history.ids, result._runs) if subject.has_several_runs else feasible_in(result)
    for name, output in recorded_of(result).items():
        column, unit = history.outputs.get(name), result._units.outputs.get(name)
        span = ""
        if column is not None and column.dtype == float:
            known = column[among][~np.isnan(column[among])]
            span = with_unit(f"{known.min():.6g} to {known.max():.6g}", unit) if known.size else ""
        rows.append((name, output_text(output, unit), span))
    return rows


def _values(result: Result, digits: int) -> dict[str, str]:
    if result.x is None:
        return {}
    texts = values_at(result._space, result.x, digits)
    return texts | (fit_texts(result.fit, result._space, result.x) if result.fit else {})


def _failures(subject: Subject) -> list[dict[str, Any]]:
    """The latest ones, newest first."""
    result, history = subject.result, subject.result.history
    titles, cases = case_names(result).titles, cases_in(result, history)
    attempts: dict[int, list[Note]] = defaultdict(list)
    for note in subject.notes:
        attempts[note.id].append(note)
    return [
        {"id": id_, "x": history.x[i], "case": titles[cases[i]], "attempts": attempts[id_]}
        for i in np.flatnonzero(failed_in(history))[::-1][:_MAX_FAILURES]
        if np.isfinite(history.x[i]).all()
        for id_ in [int(history.ids[i])]
    ]


def _image(figure: "Figure") -> str:
    """Pixels, so that the page's size does not grow with the run."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=150, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
