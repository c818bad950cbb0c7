"""The files and commands of docs/command-line.md, as a reader would type them."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import asktell

PAGE = Path(__file__).parents[2] / "docs" / "command-line.md"


@pytest.mark.long
def test_the_page_runs(tmp_path):
    script = ""
    for block in re.findall(
        r"^```(?:sh|toml(?=\n#))\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S
    ):
        if file := re.match(r"# (\S+)\n", block):
            (tmp_path / file[1]).write_text(re.sub(r"max_evals = \d+", "max_evals = 2", block))
        else:
            script += block
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
    assert asktell.open_study(tmp_path / "manual.db").result.nfev == 2
    assert asktell.open_study(tmp_path / "tank.db").history.fun[0] == pytest.approx(816.9, abs=0.1)
    assert asktell.open_study(tmp_path / "lab.db").history.fun.tolist() == [61.5, 63.1, 58, 64.2]
    assert ",180.0,30.0,61.5,ok,added," in (tmp_path / "all.csv").read_text()
    design = asktell.open_study(tmp_path / "filter.db").result
    assert (design.success, len(design.cases), len(design.outputs["passband"])) == (True, 6, 4)
    assert (tmp_path / "front.csv").read_text().startswith("id,width,height,mass,stiffness,stress,")
    assert asktell.open_study(tmp_path / "beam.db").history.fun[0] == pytest.approx(
        [8.831, 119.6], rel=1e-3
    )
    assert (tmp_path / "oven.html").exists()
