"""The manual's examples print what it shows, its links hold, and it has every public name."""

import re
import shutil
import subprocess
import sys
from importlib import import_module

import pytest
from manual import ROOT, blocks_of, is_run, outputs_of, script_of, shows
from tiers import long

import asktell

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
QUICK = {"README.md", "CONTRIBUTING.md", "docs/explanation/stop.md", "docs/reference/running.md"}
HOSTS = "pymoo", "nevergrad", "scipy", "optuna", "gest"
MODULES = ["asktell", "asktell.plots", "asktell_benchmarks"]
MODULES += [f"asktell_adapters.{host}" for host in HOSTS]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples_of(page):
    """The commands of the measurements take hours, and are not run."""
    return [] if page.parent.name == "measurements" else blocks_of(page.read_text("utf-8"))


@pytest.mark.parametrize(
    "page",
    [p if name_of(p) in QUICK else long(p) for p in PAGES if any(map(is_run, examples_of(p)))],
    ids=name_of,
)
def test_the_examples_print_what_the_page_shows(page, tmp_path):
    blocks = examples_of(page)
    if any("ngspice" in block.text for block in blocks) and not shutil.which("ngspice"):
        pytest.skip("needs ngspice")
    outputs = list(outputs_of(blocks, tmp_path))
    assert outputs, "The page shows no output."
    for block, printed in outputs:
        assert shows(block.text, printed, block.within), f"Line {block.line + 1}:\n{printed}"


def test_every_recipe_has_an_example_that_is_run():
    recipes = list(ROOT.glob("docs/recipes/*.md"))
    assert recipes and all(any(map(is_run, examples_of(page))) for page in recipes)


def test_blocks_keep_their_lines_and_need_a_reason_not_to_run():
    page = "Text\n```python\na\n```\n<!-- not run: a cluster -->\n```python\nb\n```\n"
    page += "<!-- not run: -->\n```python\nc\n```\n"
    lines = script_of(blocks_of(page)).splitlines()
    assert (lines.index("a"), lines.index("c"), "b" in lines) == (2, 10, False)


def test_an_output_belongs_to_the_block_before_it(tmp_path):
    page = "```python\nprint('a')\n```\n```ini\n# b.in\nb\n```\n```sh\ntail -1 b.in\n```\n"
    page += "<!-- within: 10% -->\n```text\nb\n```\n"
    ((block, printed),) = outputs_of(blocks_of(page), tmp_path)
    assert (block.text, block.within, printed) == ("b\n", 0.1, "b\n")


@pytest.mark.parametrize(
    ("shown", "printed", "is_alike"),
    [
        ("fun: 264.3 kg", "  fun: 265.1   kg\n", True),
        ("fun: 264.3 kg", "fun: 274.3 kg", False),
        ("fun: 264.3 kg", "fun: 264.3 g", False),
        ("x = 0.00", "x = -0.004", True),
        ("x = 1.5e-11", "x = 1.5e-10", False),
        ("x = -2.0", "x = 2.0", False),
        ("layers 3", "layers 4", False),
        ("r1 = 5", "r2 = 5", False),
        ("a\nb", "b\na", False),
        ("a\nb", "a b", False),
        ("a", "a\nb", False),
        ("a\n...\nd", "a\nb\nc\nd", True),
        ("a ... d", "a b c d", True),
        ("a ...", "a b\nc", False),
        ("...", "", False),
        ("nfev: 90", "nfev: 200", True),
        ("nfev: 90", "nfev: 900", False),
        ("message: 1 of 4, and 3 ended on\n         their way to it.", "message: 4 of 4.", True),
        ("message: no other optimum", "message: 2 other optima", False),
    ],
)
def test_outputs_are_compared_by_their_content(shown, printed, is_alike):
    assert shows(shown, printed) == is_alike


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def test_the_links_hold_in_plain_markdown():
    links = [
        (page, *link)
        for page in PAGES
        for link in re.findall(r'(?:\]\(|src=")([^):#"]*)(?:#([^)]*))?[)"]', prose_of(page))
    ]
    assert len(links) > len(PAGES)
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), f"{name_of(page)}: {path}"
        assert not anchor or anchor in anchors_of(target), f"{name_of(page)}: {path}#{anchor}"


def test_the_pages_that_the_code_names_exist():
    folders = "asktell", "adapters", "benchmarks", "examples", "scripts", "tests"
    files = [ROOT / "pyproject.toml", *(f for x in folders for f in (ROOT / x).rglob("*.py"))]
    named = {n for f in files for n in re.findall(r"docs/[\w/-]+\.md", f.read_text("utf-8"))}
    assert named and [name for name in named if not (ROOT / name).exists()] == []


def test_every_setting_of_every_method_is_in_the_reference():
    text = (ROOT / "docs/reference/settings.md").read_text("utf-8")
    for name in asktell.methods():
        settings = asktell.create(name, [(0, 1)])._method.settings.__dataclass_fields__
        assert [each for each in settings if f"`{each}`" not in text] == [], name


def public_names():
    for module in map(import_module, MODULES):
        for name in module.__all__:
            item = getattr(module, name)
            yield f"{module.__name__}.{name}", item
            if isinstance(item, type):
                yield from ((f"{module.__name__}.{name}.{n}", m) for n, m in own_members(item))


def own_members(cls):
    """Its methods and properties, without those that a host documents."""
    foreign = [base for base in cls.__mro__ if not base.__module__.startswith("asktell")]
    for name, member in vars(cls).items():
        is_own = not name.startswith("_") and not any(hasattr(base, name) for base in foreign)
        if is_own and hasattr(member, "__get__") and name not in getattr(cls, "__slots__", ()):
            yield name, member


@pytest.mark.long
def test_the_site_describes_every_public_name_and_loads_nothing_from_elsewhere(tmp_path):
    subprocess.run([sys.executable, "-m", "sphinx", "-qW", ROOT / "docs", tmp_path], check=True)
    reference = (tmp_path / "reference" / "api.html").read_text("utf-8")
    missing = [n for n, item in public_names() if f'id="{n}"' not in reference or not item.__doc__]
    assert missing == []
    remote = re.compile(r'(?:src=|<link[^>]*href=|url\(|@import )["\']?(?:https?:)?//')
    files = [*tmp_path.rglob("*.html"), *tmp_path.rglob("*.css")]
    assert [path for path in files if remote.search(path.read_text("utf-8"))] == []
