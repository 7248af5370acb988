"""The panel that describes the open record, reads it again, and adds other files to it."""

from contextlib import suppress
from typing import Any

import ipywidgets as ipw
import numpy as np

from ...analysis.data.gauges import Gauges, has_radar, marks_of
from ...analysis.data.geo.regions import outline_in
from ...analysis.data.marks import FILL
from ...analysis.messages import Message, RainError, combined, counted
from .. import markup
from ..session.calls import code_lines
from ..ui import controls
from ..view import Data, View
from ..workspace import Workspace
from .dropped_files import File, joined, with_additions
from .opener import Opener, Start, summary

# The attributes that are kept when a record is read again, as far as they are still valid.
KEPT_ANYWHERE = (
    "step", "period", "sums", "selected", "options", "method", "bins", "proposal", "ignored",
    "export", "catchment",
)  # fmt: skip
KEPT = (*KEPT_ANYWHERE, "probe", "new_sites", "networks")  # if the gauges have not moved


class FilesPanel(View):
    """The “Files” tab. ``opener`` is the one that opened the record, if there was one."""

    waits = False

    def __init__(self, data: Data, opener: Opener | None = None) -> None:
        super().__init__(data)
        self.opener = opener or Opener(self._replace)
        self.opener.opened, self.opener.add = self._replace, self._add
        self.opener.action_lock, self.opener.corrects = self.action_lock, self._corrects
        self._waiting: list[File] = []  # additions that have not been read, or could not be
        self.opener.open.description = "Open instead"
        self.opener.open.tooltip = "Replace the record and its repairs; Undo brings them back"
        self.opener.drop.words = "Drop more files here"
        self.add_class("rw-files")
        self._about = ipw.HTML()
        hint = "The coordinate system of x and y; it gives a base map"
        self._crs = self.watch(controls.textbox("CRS", hint, "such as EPSG:3826"), self._place)
        self.assemble(self._about, self._crs, self.opener)

    def refresh(self) -> None:
        gauges, count = self.workspace.gauges, len(self.workspace.catchments)
        unfolded = not self.opener.files
        if self.changed("about", gauges, count, unfolded):  # the summary reads the whole record
            self._about.value = summary(gauges, unfolded=unfolded) + _attached(gauges, count)
        if self.changed("origin", first := "".join(self.workspace.origin[:1])):
            self._has_form = self.opener.recall(first)
        # The form has a CRS box of its own.
        controls.show_if(self._crs, gauges.crs is None and not self._has_form)

    def _place(self, crs: str) -> None:
        """Give a CRS to gauges that have none, and retry the files that needed it."""
        if crs := crs.strip():
            placing = self.workspace.results.gauges.method("attach", crs=crs).named("gauges")
            self.workspace.derive(placing.run(), *code_lines(placing))
            self.opener.guarded(self._add)([])

    def _add(self, files: list[File]) -> None:
        """Add catchments, terrain and radar. A file that fails is retried with the next ones."""
        workspace, before = self.workspace, self.workspace.gauges
        waiting = dict.fromkeys([*self._waiting, *files])
        files = self._waiting = [file for file in waiting if file in self.opener.files]

        def read(_: object) -> tuple[Gauges, list[str], dict[str, Any], dict[File, Message]]:
            gauges, code, catchments, failed = before, list[str](), dict[str, Any](), {}
            for file in files:
                try:
                    gauges, line, new = with_additions(gauges, [file])
                    code, catchments = code + line, joined(catchments, new)
                except ValueError as error:
                    failed[file] = combined(f"{file.name} was not added.", error)
            return gauges, code, catchments, failed

        def done(result: Any) -> None:
            gauges, code, new, failed = result
            if workspace.gauges is not before:  # repaired meanwhile
                return self._add([])
            self._waiting, every = list(failed), joined(workspace.catchments, new)
            first = next((name for name in every if every[name] in new.values()), None)
            workspace.derive(
                gauges, *code, catchments=every, catchment=first or workspace.catchment
            )
            if failed:
                raise RainError(combined(*failed.values()))

        if files:
            self.opener.in_background("Adding", read, done)

    def _corrects(self, start: Start) -> bool:
        """Whether these are the same gauges, read with other settings, and no repair is lost."""
        gauges = self.workspace.gauges
        repaired = len(gauges.repairs) or (marks_of(gauges) == FILL).any()
        same = "period" not in start and start["gauges"].ids == gauges.ids
        return self._has_form and same and not repaired

    def _replace(self, start: Start) -> None:
        """Open a new record, and keep those of the user's choices that still apply."""
        workspace, old, new = self.workspace, self.workspace.gauges, start["gauges"]
        self._waiting = []
        if "period" in start:  # a workspace file brings its own choices
            return workspace.update(**start)
        moved = workspace.catchments.items()
        drawn = {name: outline_in(shape, old.crs, new.crs) for name, shape in moved}
        drawn = {name: shape for name, shape in drawn.items() if shape.intersects(new.outline())}
        trial = Workspace(**start | {"catchments": drawn | start["catchments"]})
        kept = {name: getattr(workspace, name) for name in KEPT}
        kept["selected"] = set(new.ids) - (set(old.ids) - set(workspace.selected))
        kept["catchment"] = next(iter(trial.catchments), None)
        if workspace.catchment in trial.catchments:
            kept["catchment"] = workspace.catchment
        names = KEPT if np.array_equal(old.xy, new.xy) else KEPT_ANYWHERE
        for name in ["catchment"] if set(old.ids).isdisjoint(new.ids) else names:
            with suppress(ValueError):
                trial.update(**{name: kept[name]})
        workspace.update(**{name: getattr(trial, name) for name in (*start, *KEPT)})


def _attached(gauges: Gauges, catchments: int) -> str:
    """The CRS, and what has been added to the record."""
    crs, code = gauges.crs, gauges.crs and gauges.crs.to_authority()
    place = "none" if crs is None else crs.name.replace("unknown", "a plane centred on the gauges")
    held = {counted(catchments, "catchment"): catchments, "radar": has_radar(gauges)}
    held |= {"a DEM": gauges.dem is not None}
    facts = f"CRS: {place}{f' ({code[0]}:{code[1]})' if code else ''}."
    if any(held.values()):
        facts += f" With {', '.join(filter(held.get, held))}."
    return markup.text(facts)
