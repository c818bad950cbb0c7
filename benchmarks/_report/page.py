"""The report as one HTML page that loads nothing else."""

from collections.abc import Sequence
from importlib.resources import files

from asktell._extras import require

from . import plots, tables
from .experiment import Experiment


def page(experiments: Sequence[Experiment]) -> str:
    source = (files(__package__) / "page.html").read_text(encoding="utf-8")
    template = require("jinja2", "bench").Template(source, autoescape=True)
    colours = plots.palette(dict.fromkeys(name for each in experiments for name in each.scored))
    sections = [
        {
            "summary": tables.summary(each),
            "pictures": [
                plots.inline(draw, each, colours)
                for draw in [plots.stops] * each.own_stop + [plots.ecdf]
                if each.scored
            ],
            "open": [tables.crashes(each), tables.stops(each)],
            "folded": [tables.comparisons(each), tables.functions(each)],
        }
        for each in experiments
    ]
    return str(template.render(sections=sections))
