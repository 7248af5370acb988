"""The panel through which a user's own files come in."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ipywidgets as ipw
import pandas as pd

from ..analysis.messages import listing
from ..datasets import shimen
from ..io.archive import SUFFIX
from ..io.reading.gauge_files import preview, read_gauges
from . import controls, markup, recipes
from .view import Panel, uploaded
from .workspace import Workspace

COLUMNS = {
    "id": "Id",
    "x": "x (metres)",
    "y": "y (metres)",
    "lon": "Longitude",
    "lat": "Latitude",
    "elevation": "Elevation",
    "rain": "Rain",
}
UNITS = ("mm", "0.1 mm", "0.2 mm", "cm", "in", "0.01 in", "mm/h")
DETECT: dict[str, Any] = {"Detect": ""}


class UploadPanel(Panel):
    """Choose files, see how they are read, settle what is ambiguous, and open them."""

    def __init__(self, opened: Callable[[Workspace], object]) -> None:
        super().__init__()
        self._opened = opened
        self.found: Workspace | None = None
        self.files = {
            "source": _upload(
                "Gauges",
                "Gauges, with or without rain: text, Excel, NetCDF, a GIS file or a zip of such; "
                "or a saved workspace",
                False,
            ),
            "rain": _upload(
                "Rain record",
                "If the rain is in other files: a table, a file for each gauge, or a zip of them",
                True,
            ),
        }
        self.paths = {
            name: controls.textbox(
                "",
                "A path on the machine that runs the notebook; best for files over 10 MB",
                "or type its path",
            )
            for name in self.files
        }
        self.columns = {
            role: controls.dropdown(label, f"The column that holds the {label.lower()}", DETECT)
            for role, label in COLUMNS.items()
        }
        self.settings = {
            "units": controls.dropdown(
                "Rain units",
                "The unit of the readings (units=)",
                DETECT | {unit: unit for unit in UNITS},
            ),
            "step": controls.dropdown(
                "Step",
                "Bring all gauges to one step: sum shorter readings, spread longer ones (step=)",
                {"As read": "", "10 minutes": "10min", "Hour": "h", "Day": "D", "Month": "MS"},
            ),
            "day_start": controls.textbox(
                "Day starts", "The hour from which days are counted (day_start=)", "such as 09:00"
            ),
            "label": controls.dropdown(
                "Times mark",
                "Which end of its interval a time names (label=)",
                DETECT | {"The end": "end", "The start": "start"},
            ),
            "kind": controls.dropdown(
                "Readings are",
                "What the numbers in the record are (kind=)",
                DETECT | {"Depths": "depth", "Running totals": "running", "Bucket tips": "tips"},
            ),
            "crs": controls.textbox(
                "CRS",
                "The coordinate system of x and y; it gives a base map (crs=)",
                "such as EPSG:3826",
            ),
            "xy_units": controls.dropdown(
                "x, y units",
                "The unit of x and y (xy_units=)",
                DETECT | {unit: unit for unit in ("m", "km", "ft")},
            ),
            "dayfirst": controls.dropdown(
                "Dates",
                "What 01/02/2024 means (dayfirst=)",
                DETECT | {"Day first": True, "Month first": False},
            ),
            "decimal": controls.dropdown(
                "Decimal mark",
                "What 1,234 and 1.234 mean (decimal=)",
                DETECT | {"Point": ".", "Comma": ","},
            ),
            "missing": controls.textbox(
                "Missing", "Codes for a missing value, with spaces between (missing=)", "such as -1"
            ),
            "repeats": controls.dropdown(
                "Repeats",
                "What to do with a repeated id or time (repeats=)",
                {
                    "Refuse": "",
                    "Keep first": "first",
                    "Keep last": "last",
                    "Mean": "mean",
                    "Sum": "sum",
                },
            ),
            "unplaced": controls.dropdown(
                "No position",
                "What to do with a gauge that has no position (unplaced=)",
                {"Refuse": "", "Leave out": "drop"},
            ),
            "encoding": controls.textbox(
                "Encoding", "The text's encoding, if names look wrong (encoding=)", "such as cp1250"
            ),
            "sheet": controls.textbox(
                "Gauge sheet", "The workbook's sheet that holds the gauges (sheet=)"
            ),
            "rain_sheet": controls.textbox(
                "Rain sheet", "The workbook's sheet that holds the record (rain_sheet=)"
            ),
        }
        for control in (
            *self.files.values(),
            *self.paths.values(),
            *self.columns.values(),
            *self.settings.values(),
        ):
            self.watch(control, self._read)
        self._names = {name: ipw.HTML() for name in self.files}
        self._preview, self._result = ipw.HTML(), ipw.HTML()
        self._open = self.button(
            "Open", "Explore these gauges", lambda: opened(self.found) if self.found else None
        )
        self._open.button_style, self._open.disabled = "primary", True
        self._pickers = ipw.VBox(
            [self._preview, controls.grid(*self.columns.values(), *self.settings.values())]
        )
        controls.show_if(self._pickers, False)
        self.children = [
            self.bridge,
            ipw.HTML(
                "<b>Open your gauges.</b> One table with an id, a position and the rain will do; "
                "or a table of gauges and a separate record."
            ),
            *(
                controls.row(self.files[name], self._names[name], controls.grow(self.paths[name]))
                for name in self.files
            ),
            self._pickers,
            self.message,
            self._result,
            controls.row(
                self._open,
                self.button(
                    "Try the Shimen storms",
                    "Real storm totals at 14 gauges in Taiwan",
                    self._example,
                ),
            ),
        ]
        self.explain()

    def _example(self) -> None:
        workspace = Workspace(shimen())
        workspace.origin = ("gauges = rw.datasets.shimen()",)
        self._opened(workspace)

    @contextmanager
    def _chosen(self, name: str) -> Iterator[tuple[list[Path], list[str]]]:
        """The files of one kind, and what to call them in code."""
        if typed := self.paths[name].value.strip():
            yield [Path(typed)], [typed]
        else:
            with uploaded(self.files[name].value) as paths:
                yield paths, [path.name for path in paths]

    def _arguments(self) -> dict[str, Any]:
        settings = {
            name: control.value for name, control in self.settings.items() if control.value != ""
        }
        if "missing" in settings:
            settings["missing"] = settings["missing"].split()
        columns = {role: control.value for role, control in self.columns.items() if control.value}
        return settings | ({"columns": columns} if columns else {})

    def _read(self, _: object) -> None:
        self.found, self._open.disabled, self._result.value = None, True, ""
        with self._chosen("source") as (source, names), self._chosen("rain") as (rain, rain_names):
            self._names["source"].value, self._names["rain"].value = (
                markup.text(listing(each, 2)) for each in (names, rain_names)
            )
            if not source:
                return
            if source[0].suffix == SUFFIX:
                found = Workspace.open(source[0])
                code = f"gauges = rw.Workspace.open({names[0]!r}).gauges"
            else:
                self._show_preview([*source, *rain[:1]])
                found = Workspace(read_gauges(source[0], rain or None, **self._arguments()))
                code = "gauges = " + recipes.call(
                    "rw.read_gauges", repr(names[0]), rain=rain_names or None, **self._arguments()
                )
        found.origin, self.found, self._open.disabled = (code,), found, False
        notes = "".join(f"<li>{markup.text(note)}</li>" for note in found.gauges.notes)
        self._result.value = f"<b>{markup.text(repr(found.gauges).strip('<>'))}</b><ul>{notes}</ul>"

    def _show_preview(self, paths: list[Path]) -> None:
        controls.show_if(self._pickers, True)
        self._preview.value = ""
        sheets = self.settings["sheet"].value, self.settings["rain_sheet"].value
        tables = [
            preview(path, self.settings["encoding"].value or None, sheet or None)
            for path, sheet in zip(paths, sheets, strict=False)
        ]
        self._preview.value = "".join(
            markup.table(table.iloc[:, :12], rounded=False) for table in tables if not table.empty
        )
        headers = pd.Index(
            [name for table in tables for name in table.columns[:300] if name]
        ).unique()
        with self.syncing():
            for control in self.columns.values():
                controls.set_options(
                    control, DETECT | {name: name for name in headers}, control.value
                )


def _upload(label: str, hint: str, multiple: bool) -> ipw.FileUpload:
    return ipw.FileUpload(
        description=label, tooltip=hint, multiple=multiple, icon="", layout={"width": "130px"}
    )
