"""The panel that describes the open record, reads it again, and adds other files to it."""

from dataclasses import replace

import ipywidgets as ipw

from ...analysis.data.gauges import Gauges, has_radar
from ...analysis.messages import counted
from .. import markup
from ..session.file_list import TABLES
from ..ui import controls
from ..view import Data, View
from ..workspace import lineage_of
from .descriptions import crs_name, summary
from .opener import Opener

CLOSED = "<b>Open your gauges.</b> “Undo” brings back the record that you have put away."


class FilesPanel(View):
    """The “Files” tab. ``opener`` is the one that opened the record, if there was one."""

    waits, plays = False, True

    def __init__(self, data: Data, opener: Opener | None = None) -> None:
        super().__init__(data)
        self.opener = opener or Opener()
        self.opener.join(self.workspace)
        self.add_class("rw-files")
        self._about = ipw.HTML()
        hint = "The coordinate system of x and y; it gives a base map"
        self._crs = self.watch(controls.textbox("CRS", hint, "such as EPSG:3826"), self._place)
        self.assemble(self._about, self._crs, self.opener)

    def refresh(self) -> None:
        workspace, lineage = self.workspace, lineage_of(self.workspace)
        gauges, files, count = workspace.gauges, workspace.files, len(workspace.catchments)
        unfolded = not files.listed
        # The summary reads the whole record.
        if self.changed("about", gauges, count, unfolded, lineage.closed):
            about = summary(gauges, unfolded=unfolded) + _attached(gauges, count)
            self._about.value = CLOSED if lineage.closed else about
        self.opener.follow()
        self._crs.value = files.settings.get("crs", "")
        # With tables, the reader's settings have a CRS box of their own.
        needs_one = lineage.record.crs is None and not (files.of(*TABLES) or lineage.closed)
        controls.show_if(self._crs, needs_one)

    def _place(self, crs: str) -> None:
        """Give a CRS to gauges that have none."""
        settings = {"crs": crs.strip()} if crs.strip() else {}
        self.opener.guarded(self.opener.change)(replace(self.opener.files, settings=settings))


def _attached(gauges: Gauges, catchments: int) -> str:
    """The CRS, and what has been added to the record."""
    held = {counted(catchments, "catchment"): catchments, "radar": has_radar(gauges)}
    held |= {"a DEM": gauges.dem is not None}
    facts = f"CRS: {crs_name(gauges)}."
    if any(held.values()):
        facts += f" With {', '.join(filter(held.get, held))}."
    return markup.text(facts)
