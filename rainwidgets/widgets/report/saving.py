"""The toolbar's button that saves a report, and the row that then offers its files."""

import itertools
from collections.abc import Callable
from pathlib import Path

import ipywidgets as ipw

from ...analysis.messages import RainError, collect_warnings
from .. import markup
from ..session.calls import call, code_lines
from ..session.results import Results
from ..ui import controls
from ..ui.panel import Panel
from ..workspace import GIVEN_GAUGES, Workspace, lineage_of
from . import outline
from .sections import Section

STEM = "rain_report"


class ReportRow(ipw.HBox):
    """``button`` belongs in the toolbar. ``sections`` gives those of the tabs that were used."""

    def __init__(
        self, panel: Panel, workspace: Workspace, sections: Callable[[], list[Section]]
    ) -> None:
        self.panel, self.workspace, self._sections = panel, workspace, sections
        hint = (
            "Save a report that runs all this again: the data, the method, the scores and figures"
        )
        self.button = panel.button("Save as notebook", hint, self._save)
        self.saved: Path | None = None
        self._page, self._words = "", ipw.HTML()
        downloads = (
            panel.button("Download notebook", "It needs its data files beside it", self._download),
            panel.button(
                "Download HTML", "One page without code, for a client", self._download_page
            ),
        )
        super().__init__([controls.grow(self._words), *downloads])
        self.add_class("rw-row")
        controls.show_if(self, False)

    def still(self, width: float) -> str:
        return ""

    def _save(self) -> None:
        results = self.workspace.results
        results.part.run()  # without a reading there is nothing to report
        with collect_warnings():  # the views have shown them already
            of_tabs = self._sections()
        self.panel.in_background(
            "Writing the report", lambda _: _written(results, of_tabs), self._offer
        )

    def _offer(self, written: tuple[list[Path], str]) -> None:
        files, self._page = written
        self.saved = files[0]
        names = " and ".join(file.name for file in files)
        self._words.value = markup.text(f"Saved {names} in {files[0].parent}.")
        controls.show_if(self, True)

    def _download(self) -> None:
        if self.saved:
            self.panel.bridge.download(self.saved.name, self.saved.read_bytes())

    def _download_page(self) -> None:
        if self.saved:
            self.panel.bridge.download(f"{self.saved.stem}.html", self._page.encode())


def _written(results: Results, of_tabs: list[Section]) -> tuple[list[Path], str]:
    """Write the notebook in the working folder, where its paths lead to the data.

    Returns the new files and the HTML. Gauges that came from code get a file beside it.
    """
    from . import notebook  # its libraries take a second to load

    path, lineage, origin = _new_file(), lineage_of(results.state), list(results.state.origin)
    files = [path]
    try:
        if lineage.code[:1] in ((), (GIVEN_GAUGES,)):
            files.append(data := path.with_suffix(".rainwidgets"))
            Workspace(lineage.record).save(data)
            opening = call(Workspace.open, data.name).attribute("gauges").named("gauges")
            origin[: len(lineage.code) or 1] = code_lines(opening)
        with collect_warnings():
            sections = [outline.data(results, origin), *outline.results_of(results), *of_tabs]
        report = notebook.executed(outline.title(results), sections)
        path.write_text(notebook.as_json(report), encoding="utf-8")
        return files, notebook.as_html(report)
    except BaseException:
        for file in files:
            file.unlink(missing_ok=True)
        raise


def _new_file() -> Path:
    """Create an empty notebook under a name that no file has."""
    for number in itertools.count(1):
        path = Path.cwd() / (f"{STEM}_{number}.ipynb" if number > 1 else f"{STEM}.ipynb")
        try:
            if not path.with_suffix(".rainwidgets").exists():
                path.touch(exist_ok=False)
                break
        except FileExistsError:
            continue
        except OSError as error:
            raise RainError(
                f"The report cannot be saved in {path.parent} ({error.strerror}).",
                "Open this notebook from a folder that you can write to.",
            ) from None
    return path
