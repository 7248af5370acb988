"""The workspace file: a zip of one JSON document and plain arrays. Nothing in it is pickled."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from ..analysis.data.gauges import (
    Gauges,
    clock_of,
    day_first_of,
    marks_of,
    notes_of,
    repairs_of,
    with_attachments,
    with_day_first,
    with_repairs,
    with_values,
    without_rain,
)
from ..analysis.data.geo.rasters import raster_crs
from ..analysis.data.marks import FILL
from ..analysis.data.repair_log import Repair
from ..analysis.data.time.clock import Clock
from ..analysis.inputs import FilePath
from ..analysis.messages import Message, RainError
from ..analysis.provenance import SOFTWARE
from ..analysis.resources import check_memory
from ..analysis.variograms.variogram import Variogram
from .archive_migration import upgraded_gauges
from .reading.settings import existing_file
from .writing.scratch_files import scratch_file

FORMAT, VERSION, SUFFIX = "rainwidgets workspace", 7, ".rainwidgets"
DOCUMENT = "workspace.json"


def save_state(state: dict[str, Any], path: FilePath) -> None:
    """Write plain values, and gauges, variograms, polygons, tables and rasters among them."""
    with (
        scratch_file(path, [SUFFIX]) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        document = {"format": FORMAT, "version": VERSION, "software": SOFTWARE}
        document["state"] = _encode(state, archive)
        archive.writestr(DOCUMENT, json.dumps(document, ensure_ascii=False))


def load_state(path: FilePath) -> dict[str, Any]:
    """What ``save_state`` wrote."""
    file = existing_file(path)
    with _damage_named(file.name), zipfile.ZipFile(file) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_memory(size, file.name, "Open it on a larger machine.")
    with _damage_named(file.name), zipfile.ZipFile(file) as archive:
        document = json.loads(archive.read(DOCUMENT))
        if document["format"] != FORMAT:
            raise KeyError("format")
        if (version := document["version"]) <= VERSION:
            return dict(_decode(document["state"], archive, version))
    raise RainError(
        f"{file.name} has format version {version}, and this rainwidgets reads up to version "
        f"{VERSION}.",
        "Upgrade rainwidgets to open it.",
    )


@contextmanager
def _damage_named(name: str) -> Iterator[None]:
    try:
        yield
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        NotImplementedError,
    ) as error:
        raise RainError(
            f"{name} is damaged, or is not a rainwidgets workspace ({error}).",
            "Use another copy of it.",
        ) from None


def _encode(value: Any, archive: zipfile.ZipFile) -> Any:
    """JSON for a value. Whatever JSON lacks becomes ``{kind: content}``, as does a dict."""
    if isinstance(value, np.generic):
        value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value.item()
    if (parts := _parts(value)) is not None:  # first, since a Message is a str and a Repair a tuple
        return {parts[0]: _encode(parts[1], archive)}
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, list | tuple):
        items = [_encode(item, archive) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, np.ndarray) and value.dtype.kind in "biufM":
        name = f"{len(archive.namelist())}.npy"
        with archive.open(name, "w", force_zip64=True) as member:
            np.save(member, value, allow_pickle=False)
        return {"array": name}
    if isinstance(value, np.ndarray):
        return [None if pd.isna(item) else _encode(item, archive) for item in value]
    if isinstance(value, dict):
        return {"dict": {key: _encode(item, archive) for key, item in value.items()}}
    return str(value)


def _parts(value: Any) -> tuple[str, Any] | None:
    if isinstance(value, pd.Timestamp):
        return "time", value.isoformat()
    if isinstance(value, Variogram):
        return "variogram", value.terms()  # the public arguments of ``Variogram``
    if isinstance(value, shapely.Geometry):
        return "geometry", shapely.to_wkb(value, hex=True)
    if isinstance(value, pd.DataFrame):
        columns = [column.to_numpy() for _, column in value.items()]
        return "table", [value.index.name, value.index.to_numpy(), value.columns.tolist(), columns]
    if isinstance(value, xr.DataArray):
        attrs = {name: text for name, text in value.attrs.items() if isinstance(text, str)}
        attrs |= {"crs": crs.srs} if (crs := raster_crs(value)) else {}
        return "raster", [
            value.to_numpy(),
            {dim: value[dim].to_numpy() for dim in value.dims},
            attrs,
        ]
    if isinstance(value, Gauges):
        return "gauges", {
            "sites": value.sites, "times": value.times.to_numpy(), "rain": value.values,
            "filled": marks_of(value), "crs": value.crs and value.crs.srs,
            "source": value.source, "notes": notes_of(value), "region": value.region,
            "dem": value.dem, "radar": value.radar, "clock": clock_of(value),
            "repairs": repairs_of(value), "day_first": day_first_of(value),
        }  # fmt: skip
    if isinstance(value, Clock):
        return "clock", {
            "times": value.times.to_numpy(), "start": value.start, "end": value.end,
            "step": value.step, "zone": value.zone, "local": value.local,
            "day_start": value.day_start, "label": value.label, "calendar": value.calendar,
        }  # fmt: skip
    if isinstance(value, Repair):
        return "repair", {
            "id": value.id, "start": value.start, "end": value.end, "repair": value.repair,
            "by": value.by, "unread": value.unread, "readings": value.readings, "mm": value.mm,
            "interval": value.interval, "step": value.step, "events": value.events,
        }  # fmt: skip
    if isinstance(value, Message):
        return "message", {
            "cause": value.cause, "remedy": value.remedy, "widget_cause": value.widget_cause,
            "widget_remedy": value.widget_remedy, "arguments": value.arguments,
            "files": value.files,
        }  # fmt: skip
    return None


def _decode(value: Any, archive: zipfile.ZipFile, version: int) -> Any:
    if isinstance(value, list):
        return [_decode(item, archive, version) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "dict":
        return {key: _decode(item, archive, version) for key, item in content.items()}
    if kind == "array":
        with archive.open(content) as member:
            return np.load(member, allow_pickle=False)
    parts = _decode(content, archive, version)
    return _BUILDERS[kind](upgraded_gauges(parts, version) if kind == "gauges" else parts)


def _table(parts: list[Any]) -> pd.DataFrame:
    name, index, labels, columns = parts
    return pd.DataFrame(dict(enumerate(columns)), pd.Index(index, name=name)).set_axis(
        labels, axis=1
    )


def _clock(parts: dict[str, Any]) -> Clock:
    return Clock(
        times=pd.DatetimeIndex(parts["times"], name="time"),
        start=parts["start"],
        end=parts["end"],
        step=parts["step"],
        zone=parts["zone"],
        local=parts["local"],
        day_start=parts["day_start"],
        label=parts["label"],
        calendar=parts["calendar"],
    )


def _repair(parts: dict[str, Any]) -> Repair:
    return Repair(
        id=parts["id"],
        start=parts["start"],
        end=parts["end"],
        repair=parts["repair"],
        by=parts["by"],
        unread=parts["unread"],
        readings=parts["readings"],
        mm=parts["mm"],
        interval=parts["interval"],
        step=parts["step"],
        events=parts["events"],
    )


def _message(parts: dict[str, Any]) -> Message:
    return Message(
        parts["cause"],
        parts["remedy"],
        widget_cause=parts["widget_cause"],
        widget_remedy=parts["widget_remedy"],
        arguments=parts["arguments"],
        files=parts["files"],
    )


def _gauges(parts: dict[str, Any]) -> Gauges:
    times, rain, filled = pd.Index(parts["times"], name="time"), parts["rain"], parts["filled"]
    gauges = without_rain(
        parts["sites"], parts["crs"], source=parts["source"], notes=parts["notes"]
    )
    if not rain.shape == filled.shape == (len(times), len(gauges)):
        raise RainError("the rain does not fit the gauges and their steps")
    marks = filled.astype(np.uint8).clip(max=FILL)
    gauges = with_values(gauges, rain, marks=marks, steps=parts["clock"] or times)
    gauges = with_day_first(with_repairs(gauges, parts["repairs"]), parts["day_first"])
    return with_attachments(gauges, parts["region"], parts["dem"], parts["radar"])


_BUILDERS: dict[str, Any] = {
    "tuple": tuple,
    "time": pd.Timestamp,
    "variogram": lambda terms: sum(Variogram(**term) for term in terms),
    "geometry": shapely.from_wkb,
    "table": _table,
    "raster": lambda parts: xr.DataArray(parts[0], parts[1], tuple(parts[1]), attrs=parts[2]),
    "gauges": _gauges,
    "clock": _clock,
    "repair": _repair,
    "message": _message,
}
