import re

import nbformat
import pytest

from tests.notebooks import NOTEBOOKS, SWITCH, execute
from tests.shared_data import shared_path

PAPERS = NOTEBOOKS[1:6]
SWITCHED = [path for path in NOTEBOOKS if SWITCH.search(path.read_text(encoding="utf-8"))]


def assert_ran_cleanly(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert not re.findall(r'role="alert">[^<]*', str(notebook.metadata["widgets"]))
    assert len(nbformat.writes(notebook)) < 5e6


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_is_stored_without_outputs(path, tmp_path):
    assert not any(cell.get("outputs") for cell in nbformat.read(path, 4).cells)
    assert_ran_cleanly(execute(path, tmp_path)[0])


@pytest.mark.parametrize("path", SWITCHED, ids=lambda path: path.stem)
def test_one_changed_line_runs_it_on_real_data(path, tmp_path, monkeypatch):
    monkeypatch.setenv("RAINWIDGETS_DATA_DIR", str(shared_path("open_data", "upstream")))
    notebook = execute(path, tmp_path, real=True)[0]
    assert_ran_cleanly(notebook)
    assert "Real open data" in nbformat.writes(notebook)


def test_the_paper_notebooks_share_one_shape():
    shape = [
        "The question",
        "The data",
        "The method",
        "The paper's figures beside ours",
        "What to try next",
    ]
    for path in PAPERS:
        text = "\n".join(cell.source for cell in nbformat.read(path, 4).cells)
        assert re.findall(r"^## (.*)", text, re.M) == shape
    assert len(SWITCHED) == 4
