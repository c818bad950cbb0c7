"""The HTML page, read by a parser."""

import base64

import pytest
from driving import BOX
from pages import AWKWARD, Page

import asktell
from asktell import plots
from asktell._cli import main


def test_the_page_is_whole_and_the_users_text_stays_text(tmp_path):
    def f(**params):
        if params["n"] == 0:
            raise OSError(f"no mesh {AWKWARD}")
        return params["n"] + 0.25

    study = tmp_path / "<b>.db"
    space = {AWKWARD: asktell.Choice([AWKWARD]), "n": asktell.Integer(0, 3)}
    result = asktell.minimize(f, space, on_error="record", retries=1, study=study)
    before = study.read_bytes()
    assert main(["report", str(study)]) == 0
    assert study.read_bytes() == before

    page = Page(tmp_path / "<b>.html")
    assert f"Ended: exhausted. {result.message}" in page.text
    assert f"Lowest value 1.25 Evaluations {result.nfev} Failed 1" in page.text
    assert f"{AWKWARD} {AWKWARD} pinned" in page.text
    assert "0 to 3, whole" in page.text
    assert f"tried 2 times: OSError: no mesh {AWKWARD}" in page.text
    assert 'raise OSError(f"no mesh' in page.text
    assert not {"script", "b", "link", "a"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    images = [base64.b64decode(each.removeprefix("data:image/png;base64,")) for each in sources]
    assert [image[:4] for image in images] == [b"\x89PNG"] * 2


def test_a_run_that_has_not_begun(tmp_path):
    page = Page(plots.report(asktell.Auto(BOX), tmp_path / "r.html"))
    assert "Not finished." in page.text
    assert "none yet" in page.text


def test_a_single_design_is_not_plotted(tmp_path):
    result = asktell.minimize(sum, BOX, max_evals=1)
    page = Page(plots.report(result, tmp_path / "r.html"))
    assert "Evaluations 1 " in page.text
    assert "img" not in {tag for tag, _ in page.tags}


def test_another_file_is_not_overwritten(tmp_path):
    (tmp_path / "data.csv").write_text("dear")
    with pytest.raises(ValueError, match="is no HTML page"):
        plots.report(asktell.Auto(BOX), tmp_path / "data.csv")
    assert (tmp_path / "data.csv").read_text() == "dear"
