"""The base class of the five public widgets."""

from collections.abc import Callable

import ipywidgets as ipw

from ..export.export_panel import ExportPanel
from ..files.files_panel import FilesPanel
from ..ui.time_bar import TimeBar
from ..ui.toolbar import Toolbar
from ..view import View, Within


class Tool(View):
    """A view that, when shown alone, has its own “Files” and “Export” panels and time bar."""

    waits = False
    timed = False  # whether it has a time bar, when alone
    picture: Callable[[], str] | None = None

    def framed(self, *children: ipw.Widget) -> tuple[ipw.Widget, ...]:
        within, self._drawer = Within(self.workspace), ipw.VBox()
        self._drawers: dict[str, View] = {}
        buttons = (
            self.button("Files", "Notes on the record; add catchments or a DEM", self._files),
            self.button("Export", "Save results as files", self._export),
        )
        toolbar = Toolbar(self, self.workspace, *buttons)
        return toolbar, self._drawer, *([TimeBar(within)] if self.timed else []), *children

    def _files(self) -> None:
        self._toggle("files", FilesPanel)

    def _export(self) -> None:
        self._toggle("export", lambda within: ExportPanel(within, self.picture))

    def _toggle(self, name: str, make: Callable[[Within], View]) -> None:
        """Open or close one of the two panels. Opening one closes the other."""
        opens = name not in self._drawers or not self._drawers[name].on_show
        if name not in self._drawers:
            self._drawers[name] = make(Within(self.workspace)).add_class("rw-drawer")
            self._drawer.children = list(self._drawers.values())
        for key, view in self._drawers.items():
            view.set_visible(opens and key == name)
