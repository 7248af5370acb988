"""Write series to HEC-DSS, the database of HEC-HMS. There, a time marks the end of its step."""

import re
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.data.time.instants import DAY, HOUR, MINUTE, MONTH, ticks
from ...analysis.messages import RainError, counted, listing, require, span_label
from ...analysis.provenance import READINGS
from .model_steps import ModelFormat, step_of
from .model_text_files import provenance_lines, stored_depths, warn_of_old_members
from .rain_series import RainSeries

MISSING = float(np.finfo(np.float32).min)
MEMBER = r"C:\d{6}\|"
INTERVALS = {
    **{count * MINUTE: f"{count}Minute" for count in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)},
    **{count * HOUR: f"{count}Hour" for count in (1, 2, 3, 4, 6, 8, 12)},
    DAY: "1Day", 7 * DAY: "1Week", MONTH: "1Month", 12 * MONTH: "1Year",
}  # fmt: skip


def _write(rain: RainSeries, path: Path, target: Path) -> tuple[RainSeries, str]:
    hecdss = require("hecdss", "dss", "Writing HEC-DSS")
    if (empty := np.isnan(rain.depths).all(axis=(0, 1))).any():
        names = listing(np.array(rain.names)[empty])
        rain = rain.noting(f"Left out {names}, with no value: DSS holds no empty series.")
    version, interval = _version(rain.about), INTERVALS[step_of(rain)]
    runs = [f"C:{member:06}|{version}" for member in rain.members] if rain.members else [version]
    records = {
        f"/RAINWIDGETS/{name}/PRECIP-INC//{interval}/{run}/": stored_depths(own, MISSING)
        for run, depths in zip(runs, rain.depths, strict=True)
        for name, own in zip(rain.names, depths.T, strict=True)
        if not np.isnan(own).all()
    }
    scratch = path.with_name("new.dss")  # the library appends .dss to any other ending
    if target.is_file() and target.stat().st_size:  # a project's file holds other records too
        _check_version(target)
        shutil.copyfile(target, scratch)
    hecdss.HecDss.set_global_debug_level(0)
    first, last = (at.to_pydatetime() for at in rain.steps["end"].iloc[[0, -1]])
    period = f"Steps of {interval} that end {span_label(first, last)}:"
    with hecdss.HecDss(str(scratch)) as file:
        held = {str(each.path_without_date()).upper() for each in file.get_catalog()}
        rain = _check_existing_records(file, held, records, rain)
        parts = []
        for pathname, depths in records.items():
            parts.append(series := hecdss.RegularTimeSeries())
            series.id, series.units, series.data_type = pathname, "MM", "PER-CUM"
            series.times, series.values = [first], depths
        for name in np.array(rain.names)[~empty]:
            pathname = f"/RAINWIDGETS/{name}/ABOUT///{version}/"
            earlier = file.get(pathname).text.split("\n\n") if pathname.upper() in held else []
            texts = [text for text in earlier if not text.startswith(period)]
            text = "\n\n".join([*texts, "\n".join([period, *provenance_lines(rain)])])
            parts.append(hecdss.text.Text.create(pathname, text))
        failed = any(map(file.put, parts))
    with hecdss.HecDss(str(scratch)) as file:
        if failed or not all(
            np.array_equal(file.get(pathname, first, last).values, depths)
            for pathname, depths in records.items()
        ):
            raise OSError(f"{target.name} could not be written whole.")
    scratch.rename(path)
    return rain, "\n".join(pathname for pathname in records if pathname.endswith(f"/{runs[0]}/"))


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
    takes_gaps=True, needs_places=False, letters=" _.-()#&+,'", longest=64,
)  # fmt: skip
