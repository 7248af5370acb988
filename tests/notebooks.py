"""Running a notebook without a page."""

import re
import time

import nbformat
from nbclient import NotebookClient

from tests.shared_data import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
SWITCH = re.compile(r"= .*# real data: ")


def execute(path, folder, *, real=False, last=None):
    """The executed notebook, with widget state, and its seconds. `last` is one more cell."""
    notebook = nbformat.read(path, 4)
    for cell in notebook.cells if real else ():
        cell.source = SWITCH.sub("= ", cell.source)
    if last:
        notebook.cells.append(nbformat.v4.new_code_cell(last))
    start = time.perf_counter()
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": str(folder)}}).execute()
    return notebook, time.perf_counter() - start
