"""One HTML page about a run, with no scripts and nothing to fetch."""

import base64
import io
from collections import defaultdict
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import __version__
from .._extras import require
from .._files import replacing
from .._problem.variables import Choice, Integer, Variable, labels
from .._shell.operations import (
    Result,
    feasible_in,
    fit_texts,
    limited_of,
    name_and_unit,
    output_text,
    recorded_of,
    with_unit,
)
from .._shell.optimizer import StrPath
from .._study.tables import Note
from . import figures
from .answers import answers
from .fit_figure import fit
from .source import Source, Subject, subject_of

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
    environment.filters |= {"short": _short, "with_unit": with_unit, "and_unit": name_and_unit}
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    plots = (figures.convergence, figures.gene_matrix, figures.variables, *[fit] * bool(result.fit))
    page = template.render(
        subject=subject,
        result=result,
        caption=_caption(result),
        ranges={name: _range(kind) for name, kind in result._space.variables.items()},
        answers=answers(result),
        values=_values(result),
        outputs=result._roles.limits.table(limited_of(result)),
        recorded=_recorded(result),
        units=result._units,
        seconds=sum(note.seconds for note in subject.notes),
        images={plot.__name__: _image(plot(subject)) for plot in plots if result.nfev},
        panels=figures.MAX_PANELS,
        failures=_failures(subject),
        version=__version__,
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")
    return path


def _caption(result: Result) -> str:
    name = result._roles.objective.name
    if not result.feasible:
        return f"{name or 'Value'} at the least violation"
    if result.stderr is not None:
        return f"Mean {name} at the best point" if name else "Mean at the best point"
    if result.fit:
        return "Sum of squares"
    return f"{'Highest' if result._roles.maximize else 'Lowest'} {name or 'value'}"


def _recorded(result: Result) -> list[tuple[str, str, str]]:
    """Each output that has no role, at the best point, and its range over the feasible points."""
    rows, feasible = [], feasible_in(result)
    for name, output in recorded_of(result).items():
        column, unit = result.history.outputs.get(name), result._units.outputs.get(name)
        span = ""
        if column is not None and column.dtype == float:
            known = column[feasible][~np.isnan(column[feasible])]
            span = with_unit(f"{known.min():.6g} to {known.max():.6g}", unit) if known.size else ""
        rows.append((name, output_text(output, unit), span))
    return rows


def _values(result: Result) -> dict[str, str]:
    if result.x is None:
        return {}
    texts = {name: _short(value, 15) for name, value in result._space.scalars(result.x).items()}
    return texts | (fit_texts(result.fit, result._space, result.x) if result.fit else {})


def _failures(subject: Subject) -> list[dict[str, Any]]:
    """The latest ones, newest first."""
    history, space = subject.result.history, subject.result._space
    attempts: dict[int, list[Note]] = defaultdict(list)
    for note in subject.notes:
        attempts[note.id].append(note)
    return [
        {"id": id_, "params": space.params(history.x[i]), "attempts": attempts[id_]}
        for i in np.flatnonzero(subject.failed)[::-1][:_MAX_FAILURES]
        if np.isfinite(history.x[i]).all()
        for id_ in [int(history.ids[i])]
    ]


def _image(figure: "Figure") -> str:
    """Pixels, so that the page's size does not grow with the run."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=150, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"


def _range(kind: Variable) -> str:
    if isinstance(kind, Choice):
        return ", ".join(map(str, labels(kind.options)))
    traits = [", whole"] * isinstance(kind, Integer) + [", log scale"] * kind.log
    traits += [f", in steps of {_short(kind.step)}"] if kind.step else []
    return f"{_short(kind.low)} to {_short(kind.high)}{''.join(traits)}"


def _short(value: Any, digits: int = 6) -> str:
    if isinstance(value, np.ndarray):
        return f"[{', '.join(_short(each, digits) for each in value.ravel().tolist())}]"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(labels((value,))[0])
