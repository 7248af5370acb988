"""The one place from which results are saved."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as ipw

from ...analysis.data.gauges import Gauges
from ...analysis.data.geo.projection import parse_crs
from ...io.writing.series import Written
from .. import markup
from ..session.calls import Call
from ..ui import controls
from ..view import Data, View
from .exports import MAPS, OWN, Export, utm_of

OTHER = "another"


class ExportPanel(View):
    """``picture`` gives the map as SVG, where there is a map."""

    waits = False

    def __init__(self, data: Data, picture: Callable[[], str] | None = None) -> None:
        super().__init__(data)
        self._picture = picture
        self._choices = {
            "what": controls.dropdown("Save", "What the file holds", {}),
            "format": controls.dropdown("As", "The kind of file", {}),
            "steps": controls.dropdown("For", "Which steps; choose a period on the time bar", {}),
            "every": controls.checkbox("All catchments", "Otherwise the one under Rain map"),
            "dry": controls.checkbox("Gaps are dry", "This model has no code for a missing value"),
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
        self._name, self._said = ipw.HTML(), ipw.HTML()
        download = self.button("Download", "Make this file, and save it", self._download)
        download.button_style = "primary"
        what, format, steps, *ticks = self._choices.values()
        form = what, format, steps, self._spacing, self._crs, self._typed, *ticks
        self.assemble(
            ipw.VBox(form).add_class("rw-form"),
            controls.row(download, controls.grow(self._name)),
            self._said,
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
        controls.show_if(choices["dry"], export.format in ("swmm", "raven"))
        self._spacing.value = f"{export.spacing:g}"
        self._spacing.placeholder = "a size that suits the map"
        systems, crs = _systems(gauges), export.crs or OWN
        controls.set_options(self._crs, systems, crs if crs in systems.values() else OTHER)
        self._typed.value = crs if self._crs.value == OTHER else ""
        is_map = export.what in MAPS
        controls.show_if(self._spacing, is_map)
        controls.show_if(self._crs, is_map and gauges.crs)
        controls.show_if(self._typed, is_map and self._crs.value == OTHER)
        self._name.value = markup.text(export.name)
        if self.changed("name", export.name):
            tip = "For a runoff model, draw a catchment under Rain map, or add one under Files."
            self._said.value = markup.text(tip * (not self.workspace.catchments), muted=True)

    def calls(self) -> list[Call]:
        writing = self.export.writing(Path())
        return [writing] if writing else []

    def _set(self, **changes: Any) -> None:
        if "what" in changes and (changes["what"] in MAPS) != (self.export.what in MAPS):
            changes["steps"] = ""  # a map and a series each have their own default
        self.workspace.update(export=self.workspace.export | changes)

    def _choose(self, crs: str) -> None:
        controls.show_if(self._typed, True) if crs == OTHER else self._set(crs=crs)

    def _type(self, text: str) -> None:
        parse_crs(text.strip() or None)
        self._set(crs=text.strip())

    def _download(self) -> None:
        export = self.export
        if export.what == "picture" and self._picture:
            svg = self._picture()  # of the map as it is now, and not when the job gets to it
            export.picture = lambda: svg

        def write(_: object) -> tuple[bytes, Any]:
            with tempfile.TemporaryDirectory() as folder:
                return export.content(Path(folder))

        def hand_over(result: tuple[bytes, Any]) -> None:
            content, said = result
            self.bridge.download(export.name, content)
            words = [f"Saved {export.name}.", *(said.notes if isinstance(said, Written) else ())]
            usage = said.usage.strip() if isinstance(said, Written) else ""
            self._said.value = markup.text(" ".join(map(self.worded, words)), muted=True) + (
                f"<div>The model needs:</div><pre>{markup.text(usage)}</pre>" * bool(usage)
            )

        self.in_background("Writing the file", write, hand_over)


def _systems(gauges: Gauges) -> dict[str, str]:
    if gauges.crs is None:
        return {"None": OWN}
    own = gauges.crs.name.replace("unknown", "A plane centred on the gauges")
    return (
        {own: OWN}
        | dict([utm_of(gauges)])
        | {"Longitude, latitude": "EPSG:4326", "Another…": OTHER}
    )
