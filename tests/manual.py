"""Runs a page of the manual as a reader would, and compares what it prints with what it shows.

A page's blocks run in order, in an empty folder:

- A block whose first line is a comment such as `# oven.toml` is saved under that name.
- Other `python` blocks share one interpreter, and `sh` blocks run in a shell.
- A `text` block shows what the block before it prints.
- `<!-- not run: a reason -->` above a block leaves it out.

In a `text` block, `...` stands for any lines, or within a line for any words. Words must be equal,
and numbers within 2%, or one unit of the last decimal shown. `<!-- within: 10% -->` above the block
widens that. The counts of evaluations and of starts depend on the seed, so they need only
agree within a factor of about 3. A message may be wrapped, with an indent of nine spaces or more.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
GAP = "..."
BLOCK = re.compile(
    r"^(?:<!-- (?:not run: (?P<excuse>\S.*)|within: (?P<within>\d+)%) -->\n)?"
    r"```(?P<language>\w+)\n(?P<text>(?:# (?P<file>\S+\.\w+)\n)?(?s:.*?))^```",
    re.MULTILINE,
)
NUMBER = re.compile(r"[-+]?\d+(?:\.(?P<decimals>\d*))?(?:e(?P<exponent>[-+]?\d+))?")
WORD = re.compile(rf"\.\.\.|[A-Za-z_]\w*|{NUMBER.pattern}|\S")
COUNTS = {"message", "nfev", "evaluations"}  # the first words of the lines that hold counts
# Whether a start is cut short on its way to the best point is luck.
CUT_SHORT = re.compile(r", and \d+ ended on (its|their) way to it")
END_OF_BLOCK = "\f"


class Block(NamedTuple):
    language: str
    text: str
    line: int  # of its opening fence, counted from 0
    file: str | None
    within: float


def blocks_of(page):
    return [
        Block(
            each["language"],
            each["text"],
            page.count("\n", 0, each.start("language")),
            each["file"],
            int(each["within"] or 2) / 100,
        )
        for each in BLOCK.finditer(page)
        if not each["excuse"]
    ]


def is_run(block):
    return block.language in ("python", "sh") and not block.file


def script_of(blocks):
    """One script, in which each block has the lines that it has in the page."""
    script = ""
    for block in blocks:
        script += "\n" * (block.line + 1 - script.count("\n"))
        if block.file:
            script += f"__import__('pathlib').Path({block.file!r}).write_text({block.text!r})\n"
        elif block.language == "sh":
            script += f"__import__('subprocess').check_call(['sh', '-ec', {block.text!r}])\n"
        elif block.language == "python":
            script += block.text
        if is_run(block):
            script += f"print(end={END_OF_BLOCK!r})\n"
    return script


def outputs_of(blocks, folder):
    """Runs the blocks, and gives each `text` block with what the block before it has printed."""
    (folder / "examples").symlink_to(ROOT / "examples")
    # A script of its own, as a reader would save it, so that worker processes can import it.
    (folder / "page.py").write_text(script_of(blocks), "utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(
        [sys.executable, "-u", "page.py"],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    assert run.returncode == 0, f"The lines of page.py are those of the page:\n{run.stderr}"
    outputs, printed = iter(run.stdout.split(END_OF_BLOCK)), ""
    for block in blocks:
        if block.language == "text":
            yield block, printed
        printed = next(outputs) if is_run(block) else ""


def shows(shown, printed, within=0.02):
    def same_line(ours, theirs):
        counts = theirs[0] in COUNTS
        return _follows(ours, theirs, GAP, lambda a, b: _same_word(a, b, within, counts))

    shown = re.sub(r"(?m)^message.*(\n {9,}\S.*)+", _as_one_line, shown)
    return bool(printed.strip()) and _follows(_lines(shown), _lines(printed), [GAP], same_line)


def _as_one_line(match):
    return " ".join(match[0].split())


def _lines(text):
    lines = filter(str.strip, CUT_SHORT.sub("", text).splitlines())
    return [[word[0] for word in WORD.finditer(line)] for line in lines]


def _follows(pattern, items, gap, same):
    if not pattern:
        return not items
    if pattern[0] == gap:
        return any(_follows(pattern[1:], items[i:], gap, same) for i in range(len(items) + 1))
    return (
        bool(items) and same(pattern[0], items[0]) and _follows(pattern[1:], items[1:], gap, same)
    )


def _same_word(shown, printed, within, counts):
    number = NUMBER.fullmatch(shown)
    if not number or not NUMBER.fullmatch(printed):
        return shown == printed
    if counts and shown.isdigit() and printed.isdigit():
        return 1 / 3 <= (int(printed) + 2) / (int(shown) + 2) <= 3
    place = int(number["exponent"] or 0) - len(number["decimals"] or "")
    unit = 10.0**place if number["decimals"] else 0
    return abs(float(printed) - float(shown)) <= 1.001 * max(within * abs(float(shown)), unit)
