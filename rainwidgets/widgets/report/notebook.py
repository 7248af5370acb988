"""Put a report's sections into a notebook, run it in a fresh kernel, and write it as HTML."""

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbconvert import HTMLExporter

from ...analysis.messages import RainError, warn
from ...analysis.resources import progress_bar
from ..recipes import IMPORTS
from .sections import Code, Section

SETUP = f"""import warnings

{chr(10).join(IMPORTS)}

pd.options.display.max_colwidth = None
pd.options.display.max_rows = 500
pd.options.display.float_format = lambda value: (
    f"{{value:,.0f}}" if abs(value) >= 1000 else f"{{value:#.4g}}".rstrip(".")
)
warnings.formatwarning = lambda message, *place: f"Note: {{message}}\\n"


def with_dashes(table):
    gaps = table.isna()
    return table.astype(dict.fromkeys(table.columns[gaps.any()], object)).mask(gaps, "–")"""
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
WIDGET = "application/vnd.jupyter.widget-view+json"
STYLE = """
body { max-width: 920px; margin: 2em auto; padding: 0 1em; font: 15px/1.5 sans-serif; color: #222 }
h2 { margin-top: 1.6em; border-bottom: 1px solid #ccc; break-after: avoid }
table { border: none; border-collapse: collapse; margin: 0.6em 0; font-size: 13px }
th, td { border: none; border-bottom: 1px solid #ddd; padding: 2px 9px; text-align: right }
td:not(:last-child) { white-space: nowrap }
pre { white-space: pre-wrap; font: inherit; color: #7a4a00 }
.anchor-link, .prompt { display: none }
"""


def executed(title: str, sections: list[Section]) -> nbformat.NotebookNode:
    """The report with its outputs. ``title`` is Markdown, and the first section defines the gauges.

    Any other section that fails is left out, with a warning.
    """
    sections = list(sections)
    while True:
        notebook = _notebook(title, sections)
        try:
            return _run(notebook)
        except CellExecutionError as error:
            failed = next(cell for cell in notebook.cells if _has_failed(cell))
            place = failed.metadata.get("section", 0)
            if not place:
                raise RainError(
                    f"The report could not read the data again: {error.evalue}",
                    "If a file was moved or changed, open it again under “Files”.",
                ) from None
            warn(f"The report has no section {sections.pop(place).heading!r}: {error.evalue}")


def as_json(notebook: nbformat.NotebookNode) -> str:
    return nbformat.writes(notebook)


def as_html(notebook: nbformat.NotebookNode) -> str:
    """One page without the code, which needs no other file and no network."""
    shown = [cell for cell in notebook.cells if not cell.metadata.get("for_the_author")]
    exporter = HTMLExporter(template_name="basic", exclude_input=True, exclude_output_prompt=True)
    body = exporter.from_notebook_node(nbformat.v4.new_notebook(cells=shown))[0]
    head = f'<meta charset="utf-8"><title>Rain report</title><style>{STYLE}</style>'
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>{body}</body></html>\n'


def _notebook(title: str, sections: list[Section]) -> nbformat.NotebookNode:
    new, written = nbformat.v4, set[str]()
    cells = [new.new_markdown_cell(title), new.new_code_cell(SETUP)]
    for place, section in enumerate(sections):
        about = {"section": place, "for_the_author": section.for_the_author}
        for part in filter(None, [f"## {section.heading}", *section.parts]):
            if isinstance(part, Code):
                lines = [line for line in part.needs if line not in written]
                written.update(lines)
                code = "\n".join([*lines, part.last]).strip()
                cells.append(new.new_code_cell(code, metadata=about))
            elif cells[-1].cell_type == "markdown" and cells[-1].metadata == about:
                cells[-1].source += f"\n\n{part}"
            else:
                cells.append(new.new_markdown_cell(part, metadata=about))
    return new.new_notebook(cells=cells, metadata={"kernelspec": KERNEL})


def _run(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    # Without folders of kernels to search, "python3" is the Python that runs this code.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with progress_bar(len(notebook.cells), "Running the report") as bar:
        client = NotebookClient(
            notebook,
            km=manager,
            timeout=None,
            record_timing=False,
            store_widget_state=False,
            on_cell_start=lambda **_: bar.update(),  # which is where “Cancel” takes effect
        )
        client.execute(cleanup_kc=True)
    for cell in notebook.cells:
        if cell.cell_type == "code":  # each figure's still picture stays
            cell.outputs = [each for each in cell.outputs if WIDGET not in each.get("data", {})]
    return notebook


def _has_failed(cell: nbformat.NotebookNode) -> bool:
    return any(output.output_type == "error" for output in cell.get("outputs", ()))
