"""Every Python block of every page runs, and every link between pages leads somewhere."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from tiers import long

import asktell

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
SLOW = {
    "benchmarking",
    "cnrga",
    "constraints",
    "designs",
    "fits",
    "fronts",
    "hosts",
    "prcga",
    "reports",
}
BLOCK = re.compile(
    r"^(?P<excuse><!-- not run: \S.*-->\n)?```python\n(?P<code>(?s:.*?))^```", re.MULTILINE
)


def script_of(text):
    """A page's blocks as one script, each on the lines that it has in the page."""
    script = ""
    for block in BLOCK.finditer(text):
        if not block["excuse"]:
            gap = text.count("\n", 0, block.start("code")) - script.count("\n")
            script += "\n" * gap + block["code"]
    return script


def shown_after(language):
    return rf"```{language}\n([^`]*)```\n\n```text\n([^`]*)```"


def begins_alike(shown, printed):
    """Whether the lines begin with the same words, in order. Figures vary with the processor."""
    if not printed.strip():
        return False
    words = iter(re.findall(r"^ *([a-z]\S*)", printed, re.MULTILINE))
    return all(word in words for word in re.findall(r"^ *([a-z]\S*)", shown, re.MULTILINE))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def test_blocks_keep_their_lines_and_need_a_reason_not_to_run():
    page = "Text\n```python\na\n```\n<!-- not run: a cluster -->\n```python\nb\n```\n"
    page += "```sh\nc\n```\n<!-- not run: -->\n```python\nd\n```\n"
    assert script_of(page) == "\n\na\n" + "\n" * 10 + "d\n"


def test_the_readme_has_what_these_tests_look_for():
    """They loop over matches, and would pass if a pattern had none."""
    text = PAGES[0].read_text("utf-8")
    assert script_of(text) and re.findall(shown_after("python"), text) and links_of(PAGES[0])
    assert begins_alike("a 1\nc 2", "a 3\nb 4\nc 5")
    assert not begins_alike("a 1\nc 2", "c 2\na 1")
    assert not begins_alike("[1. 1.]", "")


@pytest.mark.parametrize(
    "page",
    [
        long(page) if page.stem in SLOW else page
        for page in PAGES
        if script_of(page.read_text("utf-8"))
    ],
    ids=name_of,
)
def test_the_examples_run(page, tmp_path):
    # A script of its own, as a reader would save it, so that worker processes can import it.
    script = tmp_path / "page.py"
    script.write_text(script_of(page.read_text("utf-8")), "utf-8")
    run = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert run.returncode == 0, f"The lines are those of {name_of(page)}:\n{run.stderr}"
    for shown in re.findall(shown_after("python"), page.read_text("utf-8")):
        assert begins_alike(shown[1], run.stdout), run.stdout


@pytest.mark.long
@pytest.mark.exact_seeds
def test_the_readmes_commands_print_what_it_shows(tmp_path):
    text = PAGES[0].read_text("utf-8")
    (tmp_path / "oven.toml").write_text(re.search(r"```toml\n([^`]*)```", text)[1])
    examples = re.findall(shown_after("sh"), text)
    assert len(examples) == 2
    for command, shown in examples:
        program, *words = shlex.split(command)
        words = [Path(sys.executable).with_name(program), *words]
        printed = subprocess.check_output(words, cwd=tmp_path, text=True)
        assert begins_alike(shown, printed), printed


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings}


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def links_of(page):
    return re.findall(r"\]\(([^):#]*)(?:#([^)]*))?\)", re.sub(r"`[^`\n]*`", "", prose_of(page)))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for path, anchor in links_of(page):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_reference_is_that_of_the_docstrings():
    script = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))
    text = script["PAGE"].read_text("utf-8")
    assert text == script["page"](), "Run python scripts/write_reference.py."
    assert [name for name in asktell.__all__ if not re.search(rf"[.`]{name}\b", text)] == []
