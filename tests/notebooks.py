"""Running a notebook without a page."""

import os
import re
import time
from types import SimpleNamespace
from unittest import mock

import nbformat
from nbclient import NotebookClient

from tests.shared_data import ROOT, shared_path

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
BY_NAME = {path.stem[3:]: path for path in NOTEBOOKS}
PAPERS = ["shimen", "feitsui", "wu_river", "johor", "snowy_range"]


def execute(path, folder, *, real=False, last=None, gauges=None):
    """The executed notebook, with widget state, and its seconds. `last` is one more cell.

    `gauges` is code that replaces the parameters cell. Only with `real` can it find the open data.
    """
    notebook = nbformat.read(path, 4)
    if gauges:
        tagged(notebook, "parameters")[0].source = gauges
    if last:
        notebook.cells.append(nbformat.v4.new_code_cell(last))
    data = shared_path("open_data", "upstream") if real else folder
    places = {"RAINWIDGETS_DATA_DIR": str(data), "XDG_CACHE_HOME": str(folder)}
    start = time.perf_counter()
    with mock.patch.dict(os.environ, places, RAINWIDGETS_OFFLINE="1"):
        resources = {"metadata": {"path": str(folder)}}
        NotebookClient(notebook, timeout=600, resources=resources).execute()
    return notebook, time.perf_counter() - start


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def method_of(name):
    """The names that a case study's imports and method cells define."""
    notebook, names = nbformat.read(BY_NAME[name], 4), {}
    imports = next(cell for cell in notebook.cells if cell.cell_type == "code")
    for cell in (imports, *tagged(notebook, "method")):
        exec(cell.source, names)
    return SimpleNamespace(**names)


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def text_of(notebook):
    return "\n".join(
        output.get("text") or output.data["text/plain"] for output in outputs_of(notebook)
    )


def numbers(notebook, sentence, which=0):
    """The numbers that stand for each # of a sentence in the outputs, at one place where it is."""
    text = text_of(notebook)
    found = list(re.finditer(re.escape(sentence).replace("\\#", r"(-?\d+(?:\.\d+)?)"), text))
    assert found, f"{sentence!r} is not in {text!r}"
    return [float(number) for number in found[which].groups()]


def assert_reads_well(notebook):
    outputs, text = outputs_of(notebook), text_of(notebook)
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    assert not re.findall(r'role="alert">[^<]*', str(notebook.metadata["widgets"]))
    assert not re.findall(r"\b(?:inf|nan|NaN)\b|-0\.0*\b(?!\d)|object at 0x|dtype|\r", text)
    pages = [
        output.data["text/html"] for output in outputs if "text/html" in output.get("data", {})
    ]
    tables = [page for page in pages if "rw-still" not in page]
    assert not [name for page in tables for name in re.findall(r"<th [^>]*>([a-z]+_\w+)<", page)]
    assert all(re.search("<small>.*(Synthetic|Real|Printed)", page) for page in tables)
    widgets = [
        output for output in outputs if "jupyter.widget-view" in str(list(output.get("data", {})))
    ]
    assert len(widgets) == len(pages) - len(tables) > 0
    assert "while its kernel runs" not in str(pages) and "no still picture" not in str(pages)
    assert len(nbformat.writes(notebook)) < 5e6
