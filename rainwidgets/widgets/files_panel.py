"""What the record was read from and how, and the way to add to it."""

from typing import Any

import ipywidgets as ipw

from ..analysis.data.gauges import has_radar
from ..analysis.data.regions import outline_in
from ..analysis.messages import counted
from . import controls, markup
from .dropped import File, joined, with_additions
from .opener import Opener, Start, summary
from .view import Data, View


class FilesPanel(View):
    """``opener`` is the one that the record came through, with its files and settings."""

    waits = False

    def __init__(self, data: Data, opener: Opener | None = None) -> None:
        super().__init__(data)
        self.opener = opener or Opener(self._replace)
        self.opener.opened, self.opener.add = self._replace, self._add
        self.opener.action_lock = self.action_lock
        self.opener.open.description = "Open instead"
        self.opener.open.tooltip = "Replace the record and its repairs; Undo brings them back"
        self.opener.drop.words = "Drop catchments, a DEM, radar or another record here"
        self.add_class("rw-files")
        self._about = ipw.HTML()
        hint = "The coordinate system of x and y; it gives a base map"
        self._crs = self.watch(controls.textbox("CRS", hint, "such as EPSG:3826"), self._place)
        self.assemble(self._about, self._crs, self.opener)

    def refresh(self) -> None:
        gauges, catchments = self.workspace.gauges, self.workspace.catchments
        crs, code = gauges.crs, gauges.crs and gauges.crs.to_authority()
        place = (
            "none" if crs is None else crs.name.replace("unknown", "a plane centred on the gauges")
        )
        held = {counted(len(catchments), "catchment"): catchments, "radar": has_radar(gauges)}
        held |= {"a DEM": gauges.dem is not None}
        facts = f"CRS: {place}{f' ({code[0]}:{code[1]})' if code else ''}."
        facts += f" With {', '.join(filter(held.get, held))}." * any(held.values())
        self._about.value = summary(gauges) + markup.text(facts)
        controls.show_if(self._crs, crs is None)

    def _place(self, crs: str) -> None:
        if crs := crs.strip():
            code = f"gauges = gauges.attach(crs={crs!r})"
            self.workspace.derive(self.workspace.gauges.attach(crs=crs), code)

    def _add(self, files: list[File]) -> None:
        workspace, before = self.workspace, self.workspace.gauges

        def done(result: Any) -> None:
            gauges, code, new = result
            if workspace.gauges is not before:  # repaired meanwhile
                return self._add(files)
            every = joined(workspace.catchments, new)
            first = next((name for name in every if every[name] in new.values()), None)
            shown = {"catchments": every, "catchment": first or workspace.catchment}
            workspace.derive(gauges, *code, **shown)

        task = f"Reading {files[0].role.replace('dem', 'terrain')}".strip()
        self.in_background(task, lambda _: with_additions(before, files), done)

    def _replace(self, start: Start) -> None:
        """Catchments that were drawn stay, if the new gauges are around them too."""
        old, new = self.workspace.gauges, start["gauges"]
        if "period" not in start and (old.crs is None) == (new.crs is None):  # no workspace file
            moved = self.workspace.catchments.items()
            kept = {name: outline_in(shape, old.crs, new.crs) for name, shape in moved}
            kept = {name: shape for name, shape in kept.items() if shape.intersects(new.outline())}
            every = kept | start["catchments"]
            start = start | {"catchments": every, "catchment": next(iter(every), None)}
        self.workspace.update(**start)
