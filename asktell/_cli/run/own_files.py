"""Tells a file that the program writes, such as a log, from one that somebody has edited."""

import shutil
from contextlib import closing, suppress
from pathlib import Path

from ..._running.children import Children
from ..files.text import say
from ..problem_file.program_table import SCRIPTS
from ..program.folders import new_folder
from ..program.results import backdate, is_backdated
from ..program.version import Version


class OwnFiles:
    """The program is run once more, with private copies in place of the files in question.

    Nobody else knows of those, so one that changes is the program's output.
    """

    def __init__(self, trials: Path) -> None:
        self.names: set[str] = set()
        self._trials = trials
        self._tried: set[tuple[bytes, int, str]] = set()

    def try_one(self, version: Version) -> bool:
        """Of the runs during which files changed. Returns whether there was one to try."""
        program = version.program
        scripts = {word for word in program.command if Path(word).suffix in SCRIPTS}
        for _, point, _, names in version.overlaps:
            key = point.x.tobytes(), point.case
            new = (name for name in names if (*key, name) not in self._tried)
            paths = {name: path for name in new if (path := version.named[name]) not in scripts}
            if not paths:
                continue
            self._tried.update((*key, name) for name in paths)
            say(f"{', '.join(paths)} changed during a trial; checking who writes there.")
            folder = new_folder(self._trials, "check")
            copies = {
                path: folder / f"copy-{i}" / Path(path).name
                for i, path in enumerate(paths.values())
            }
            with suppress(OSError), closing(Children()) as children:  # an edit may be under way
                for path, copy in copies.items():
                    copy.parent.mkdir()
                    backdate(Path(shutil.copy(path, copy)))
                program.run(children, program.prepare(0, point, folder, copies), point, folder)
                for name in (
                    name for name, path in paths.items() if not is_backdated(copies[path])
                ):
                    say(f"the program writes {name}, so that is taken for an output.")
                    self.names.add(name)
            return True
        return False
