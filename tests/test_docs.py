"""Every Python block of every page runs, and every link between pages leads somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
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


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def test_blocks_keep_their_lines_and_need_a_reason_not_to_run():
    page = "Text\n```python\na\n```\n<!-- not run: a cluster -->\n```python\nb\n```\n"
    page += "```sh\nc\n```\n<!-- not run: -->\n```python\nd\n```\n"
    assert script_of(page) == "\n\na\n" + "\n" * 10 + "d\n"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if script_of(page.read_text("utf-8"))], ids=name_of
)
def test_the_examples_run(page, tmp_path):
    # A script of its own, as a reader would save it, so that worker processes can import it.
    script = tmp_path / "page.py"
    script.write_text(script_of(page.read_text("utf-8")), "utf-8")
    run = subprocess.run(
        [sys.executable, script], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert run.returncode == 0, f"The lines are those of {name_of(page)}:\n{run.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
