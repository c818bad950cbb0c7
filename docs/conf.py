"""Sphinx builds the site from these pages, with no network: `make docs`."""

from sphinx.application import Sphinx

project = html_title = "asktell"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_show_copyright = html_show_sphinx = html_copy_source = False
myst_heading_anchors = 3  # the anchors that GitHub gives headings

default_role = "py:obj"  # `name` in a docstring is a link
autodoc_typehints = "none"  # the annotations name private types
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_attr_annotations = False
toc_object_entries_show_parents = "hide"

# The pages in the order of the sidebar, by their parent, their folder and its caption.
SIDEBAR = [
    ("index", "tutorial", "Tutorial", "first-run"),
    (
        "index",
        "recipes",
        "Recipes",
        "program design trade-off fit bench pymoo-and-nevergrad comparison cluster",
    ),
    ("index", "explanation", "Explanations", "stop auto methods internals"),
    ("explanation/methods", "explanation", "Methods", "cmaes gatr atde amlga cnrga prcga"),
    (
        "index",
        "reference",
        "Reference",
        "variables outputs designs fronts fits running studies problem-file command-line reports "
        "hosts settings thresholds terms benchmarks api",
    ),
    (
        "index",
        "measurements",
        "Measurements",
        "index peers stop designs fronts fits methods paper-tables time",
    ),
]


def add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    """The directives stand here, so that the pages stay plain Markdown."""
    for parent, folder, caption, names in SIDEBAR:
        if page == parent:
            paths = "\n".join(f"/{folder}/{name}" for name in names.split())
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{paths}\n```\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar)
