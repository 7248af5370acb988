"""Write series to HEC-DSS, the database of HEC-HMS. There, a time marks the end of its step."""

import datetime
import importlib
import platform
import re
import shutil
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.data.rain_balance import RainBalance
from ...analysis.data.time.instants import DAY, HOUR, MINUTE, MONTH, ticks
from ...analysis.messages import RainError, counted, listing, require, span_label
from ...analysis.provenance import READINGS
from ...compute.arrays import Floats
from ..ascii_paths import ascii_path
from .model_steps import ModelFormat, step_of
from .model_text_files import provenance_lines, stored_depths, warn_of_old_members
from .rain_series import RainSeries

MISSING = float(np.finfo(np.float32).min)
# The machines that hecdss has a library for. The extra "dss" in pyproject.toml names the same.
MACHINES = {("linux", "x86_64"), ("win32", "AMD64")}
MEMBER = r"C:\d{6}\|"
INTERVALS = {
    **{count * MINUTE: f"{count}Minute" for count in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)},
    **{count * HOUR: f"{count}Hour" for count in (1, 2, 3, 4, 6, 8, 12)},
    DAY: "1Day", 7 * DAY: "1Week", MONTH: "1Month", 12 * MONTH: "1Year",
}  # fmt: skip


def dss_can_load() -> bool:
    """Tell whether the library works on this machine, or will once hecdss is installed."""
    if (sys.platform, platform.machine()) not in MACHINES:
        return False
    try:
        importlib.import_module("hecdss").HecDss.set_global_debug_level(0)  # loads it
    except ImportError:
        return True
    except OSError:  # as on a Linux whose C library is older
        return False
    return True


def _write(rain: RainSeries, path: Path, target: Path) -> tuple[RainSeries, str]:
    if not dss_can_load():
        raise RainError(
            f"The library of HEC-DSS cannot load on this machine ({sys.platform}, "
            f"{platform.machine()}). It is built for Windows and Linux on x86-64.",
            "Write it there, or write .csv and import that with HEC-DSSVue.",
            widget_remedy="Set “As” to CSV, and import that with HEC-DSSVue.",
        )
    hecdss = require("hecdss", "dss", "Writing HEC-DSS")
    scratch = path.with_name("new.dss")  # the library appends .dss to any other ending
    if target.is_file() and target.stat().st_size:  # a project's file holds other records too
        _check_version(target)
        shutil.copyfile(target, scratch)
    with ascii_path(scratch, write=True) as alias:
        with hecdss.HecDss(str(alias)) as file:
            held = {str(each.path_without_date()).upper() for each in file.get_catalog()}
            rain, records = _records(rain, held)
            rain = _check_existing_records(file, held, records, rain)
            failed = any(map(file.put, _containers(hecdss, file, held, records, rain)))
        with hecdss.HecDss(str(alias)) as file:
            if failed or not all(
                np.array_equal(_depths_in(file, pathname, rain), depths, equal_nan=True)
                for pathname, depths in records.items()
            ):
                raise OSError(f"{target.name} could not be written whole.")
    scratch.rename(path)
    first_run = f"/{_runs(rain)[0]}/"
    return rain, "\n".join(pathname for pathname in records if pathname.endswith(first_run))


def _records(rain: RainSeries, held: set[str]) -> tuple[RainSeries, dict[str, Floats]]:
    """Return the depths by pathname. An empty series is kept only to clear the file's old rain."""
    interval, records = INTERVALS[step_of(rain)], {}
    for run, depths in zip(_runs(rain), rain.depths, strict=True):
        for name, own in zip(rain.names, depths.T, strict=True):
            pathname = f"/RAINWIDGETS/{name}/PRECIP-INC//{interval}/{run}/"
            if pathname.upper() in held or not np.isnan(own).all():
                records[pathname] = stored_depths(own)
    written = set(map(_name_in, records))
    if empty := [name for name in rain.names if name not in written]:
        rain = rain.noting(f"Left out {listing(empty)}, with no value: DSS holds no empty series.")
    return rain, records


def _containers(
    hecdss: Any, file: Any, held: set[str], records: dict[str, Floats], rain: RainSeries
) -> list[Any]:
    """Return the library's objects for the records, and for the text about each series."""
    first, last = _first_and_last(rain)
    period = f"Steps of {INTERVALS[step_of(rain)]} that end {span_label(first, last)}:"
    parts = []
    for pathname, depths in records.items():
        parts.append(series := hecdss.RegularTimeSeries())
        series.id, series.units, series.data_type = pathname, "MM", "PER-CUM"
        series.times, series.values = [first], np.nan_to_num(depths, nan=MISSING)
    for name in dict.fromkeys(map(_name_in, records)):
        pathname = f"/RAINWIDGETS/{name}/ABOUT///{_version(rain.about)}/"
        earlier = file.get(pathname).text.split("\n\n") if pathname.upper() in held else []
        texts = [text for text in earlier if not text.startswith(period)]
        text = "\n\n".join([*texts, "\n".join([period, *provenance_lines(rain)])])
        parts.append(hecdss.text.Text.create(pathname, text))
    return parts


def _depths_in(file: Any, pathname: str, rain: RainSeries) -> Floats:
    """Return what the file holds at the steps of ``rain``, with NaN where it has nothing."""
    depths = np.asarray(file.get(pathname, *_first_and_last(rain)).values, float)
    if len(depths) != len(rain.steps):  # it is empty if the file has nothing near these dates
        return np.full(len(rain.steps), np.nan)
    return np.where(depths > MISSING, depths, np.nan)


def _first_and_last(rain: RainSeries) -> list[datetime.datetime]:
    return [at.to_pydatetime() for at in rain.steps["end"].iloc[[0, -1]]]


def _name_in(pathname: str) -> str:
    return pathname.split("/")[2]


def _runs(rain: RainSeries) -> list[str]:
    """Return the F part of each member, or of the only run."""
    version = _version(rain.about)
    return [f"C:{member:06}|{version}" for member in rain.members] if rain.members else [version]


def _version(about: dict[str, str]) -> str:
    """Return a pathname's F part, which keeps apart different methods' series for one place."""
    method = about.get("method", "table").replace(READINGS, "observed")
    return re.sub(r"[^A-Z0-9.]+", "-", f"{method} {about.get('quantity', '')}".upper()).strip("-")


def _check_existing_records(
    file: Any, held: set[str], records: dict[str, Any], rain: RainSeries
) -> RainSeries:
    """Check the file's records of the same names: refuse other steps, and note replacements."""
    step, again = step_of(rain), [name for name in records if name.upper() in held]
    for pathname in again if step % MONTH else ():
        times = [at.replace(tzinfo=None) for at in file.get(pathname).times[:1]]
        if ((ticks(times) - ticks(rain.steps["end"][:1])) % step).any():
            raise RainError(
                f"The file has {pathname} with steps that end at other times.", "Choose another."
            )
    if with_gaps := {name: records[name] for name in again if np.isnan(records[name]).any()}:
        _warn_of_erased_rain(file, with_gaps, rain)
    ours = {name.upper() for name in records}
    collections = {re.sub(MEMBER, "", name) for name in ours if re.search(MEMBER, name)}
    if stale := [
        name
        for name in held - ours
        if re.search(MEMBER, name) and re.sub(MEMBER, "", name) in collections
    ]:
        warn_of_old_members(sorted(stale))
    note = (
        f"Replaced these dates of {counted(len(again), 'record')} in the file, and kept the others."
    )
    return rain.noting(note) if again else rain


def _warn_of_erased_rain(file: Any, records: dict[str, Floats], rain: RainSeries) -> None:
    """A gap replaces the old value too, since that may be a reading that a repair has removed."""
    old = np.nan_to_num([_depths_in(file, pathname, rain) for pathname in records])
    erased = np.where(np.isnan(list(records.values())), old, 0)
    RainBalance(list(records), old.sum(axis=1), erased.sum(axis=1)).warn_if_material(
        "Gaps replace rain that the file had on these dates:",
        "To keep it, write the earlier rain again, and then only periods without gaps.",
    )


def _check_version(file: Path) -> None:
    with file.open("rb") as stream:
        head = stream.read(20)
    if head[:4] != b"ZDSS" or head[16:17] != b"7":
        raise RainError(
            f"{file.name} exists already, and is not a DSS version 7 file.",
            "Give another name, or convert it with HEC-DSSVue.",
        )


DSS = ModelFormat(
    "HEC-DSS", _write, INTERVALS.__contains__,
    "minutes that divide an hour, hours that divide a day, a day, a week, a month or a year",
    takes_gaps=lambda step: True, needs_places=False, letters=" _.-()#&+,'", longest=64,
)  # fmt: skip
