"""The panel from which results are saved."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as ipw

from ...analysis.data.gauges import Gauges
from ...analysis.data.geo.projection import parse_crs
from ...io.writing.scratch_files import temporary_folder
from ...io.writing.series import Written
from .. import markup
from ..report.sections import Code, Section, plain
from ..session.calls import Call
from ..ui import controls
from ..view import Data, View
from .exports import OWN, Export, utm_of
from .file_names import file_name
from .products import GRIDDED, MAPS, NO_MISSING_CODE, TIME_SERIES
from .writing import file_content, writing_call

OTHER = "another"  # as a choice of CRS: one that the user types
NO_CATCHMENTS = "For a runoff model, draw a catchment under “Rain map”, or add one under “Files”."


class ExportPanel(View):
    """The form for one file, and its download. ``picture`` returns the map as SVG."""

    waits = False

    def __init__(self, data: Data, picture: Callable[[], str] | None = None) -> None:
        super().__init__(data)
        self._picture = picture
        self._choices = {
            "what": controls.dropdown("Save", "What the file holds", {}),
            "format": controls.dropdown("As", "The kind of file", {}),
            "steps": controls.dropdown("For", "Which steps; choose a period on the time bar", {}),
            "every": controls.checkbox(
                "All catchments", "Otherwise only the catchment that is chosen under “Rain map”"
            ),
            "dry": controls.checkbox("Gaps are dry", "Write 0 mm where a value is missing"),
        }
        for name, control in self._choices.items():
            self.watch(control, lambda value, name=name: self._set(**{name: value}))  # type: ignore[misc]
        self._spacing = self.watch(
            controls.textbox(
                "Cell size, m",
                "The side of a cell; in longitude and latitude, 5 or less is degrees",
            ),
            lambda _: self._set(spacing=controls.optional_number(self._spacing)),
        )
        self._crs = self.watch(controls.dropdown("CRS", "The map's coordinates", {}), self._choose)
        self._typed = self.watch(
            controls.textbox("Its code", "An EPSG code, WKT or PROJ", "such as EPSG:3035"),
            self._type,
        )
        self._name, self._note = controls.result(), ipw.HTML()
        download = self.button("Download", "Make this file, and save it", self._download)
        download.button_style = "primary"
        what, format, steps, *ticks = self._choices.values()
        form = what, format, steps, self._spacing, self._crs, self._typed, *ticks
        self.assemble(
            ipw.VBox(form).add_class("rw-form"),
            controls.row(download, controls.grow(self._name)),
            self._note,
        )

    @property
    def export(self) -> Export:
        return Export(self.workspace, self._picture)

    def refresh(self) -> None:
        export, gauges, choices = self.export, self.workspace.gauges, self._choices
        controls.set_options(choices["what"], export.products, export.what)
        controls.set_options(choices["format"], export.formats, export.format)
        controls.set_options(choices["steps"], export.scopes, export.steps)
        choices["every"].value, choices["dry"].value = export.asked["every"], export.asked["dry"]
        controls.show_if(choices["steps"], export.scopes)
        several = len(self.workspace.catchments) > 1
        controls.show_if(choices["every"], export.what == "catchments" and several)
        has_gaps = export.what in TIME_SERIES
        controls.show_if(choices["dry"], has_gaps and export.format in NO_MISSING_CODE)
        self._spacing.value = f"{export.spacing:.10g}"
        self._spacing.placeholder = "a size that suits the map"
        systems, crs = _systems(gauges), export.crs or OWN
        controls.set_options(self._crs, systems, crs if crs in systems.values() else OTHER)
        self._typed.value = crs if self._crs.value == OTHER else ""
        is_map = export.what in GRIDDED
        controls.show_if(self._spacing, is_map)
        controls.show_if(self._crs, is_map and gauges.crs)
        controls.show_if(self._typed, is_map and self._crs.value == OTHER)
        name = file_name(export)
        self._name.value = markup.text(name)
        if self.changed("name", name):
            tip = "" if self.workspace.catchments else NO_CATCHMENTS
            self._note.value = markup.text(tip, muted=True)

    def calls(self) -> list[Call]:
        writing = writing_call(self.export, Path())
        return [writing] if writing else []

    def sections(self) -> list[Section]:
        if not (lines := self.lines()):
            return []
        words = "To write this file when the notebook is run, set `WRITE_FILES` to `True`: "
        code = "WRITE_FILES = False\nif WRITE_FILES:\n" + textwrap.indent("\n".join(lines), "    ")
        return [Section("Files", [words + plain(file_name(self.export)), Code([], code)], True)]

    def _set(self, **changes: Any) -> None:
        if "what" in changes and (changes["what"] in MAPS) != (self.export.what in MAPS):
            changes["steps"] = ""  # a map and a series each have their own default
        self.workspace.update(export=self.workspace.export | changes)

    def _choose(self, crs: str) -> None:
        if crs == OTHER:
            controls.show_if(self._typed, True)
        else:
            self._set(crs=crs)

    def _type(self, text: str) -> None:
        parse_crs(text.strip() or None)
        self._set(crs=text.strip())

    def _download(self) -> None:
        export = self.export
        if export.what == "picture" and self._picture:
            svg = self._picture()  # now, since the map may change before the job runs
            export.picture = lambda: svg

        def write(_: object) -> tuple[bytes, Any]:
            with temporary_folder() as folder:
                return file_content(export, folder)

        def hand_over(result: tuple[bytes, Any]) -> None:
            (content, report), name = result, file_name(export)
            self.bridge.download(name, content)
            words = [f"Saved {name}.", *(report.notes if isinstance(report, Written) else ())]
            note = markup.text(" ".join(map(self.worded, words)), muted=True)
            if isinstance(report, Written) and (usage := report.usage.strip()):
                note += f"<div>The model needs:</div><pre>{markup.text(usage)}</pre>"
            self._note.value = note

        self.in_background("Writing the file", write, hand_over)


def _systems(gauges: Gauges) -> dict[str, str]:
    """The coordinate systems to offer, by their label."""
    if gauges.crs is None:
        return {"None": OWN}
    own = gauges.crs.name.replace("unknown", "A plane centred on the gauges")
    return (
        {own: OWN}
        | dict([utm_of(gauges)])
        | {"Longitude, latitude": "EPSG:4326", "Another…": OTHER}
    )
