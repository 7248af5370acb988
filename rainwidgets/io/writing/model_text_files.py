"""Write the text files of SWMM, Raven and SWAT+. In these, a time marks the start of its step."""

import glob
import math
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ...analysis.data.time.instants import DAY, MINUTE, MONTH, length_text, ticks
from ...analysis.messages import Message, RainError, counted, listing, warn
from ...analysis.provenance import one_line, sentences
from ...compute.arrays import Floats
from .model_steps import ModelFormat, step_of
from .rain_series import RainSeries

SWAT_MISSING = -99.0
ANY_MEMBER = "_[0-9][0-9][0-9]"


def _swmm(rain: RainSeries, path: Path, target: Path) -> tuple[RainSeries, str]:
    step = step_of(rain)
    times = rain.steps["start"].dt.strftime("%Y %m %d %H %M").to_numpy()
    title = f"; Rain in mm. A time starts its step of {length_text(step)}. More is at the end."

    def lines(depths: Floats, about: list[str]) -> Iterator[str]:
        yield title  # SWMM gives up if it finds no rain in the first five lines
        for name, own in zip(rain.names, stored_depths(depths).T, strict=True):
            rows = np.union1d(np.flatnonzero(own), [0, len(own) - 1])  # an absent row is dry
            yield from map(f"{name} {{}} {{}}".format, times[rows], own[rows].tolist())
        yield from _comments(";", about)

    for suffix, depths, about in _members(rain):
        _save(path.with_stem(path.stem + suffix), lines(depths, about))
    interval = "{}:{:02}".format(*divmod(step // MINUTE, 60))
    file = target.with_stem(target.stem + next(_members(rain))[0]).name
    gages = [f'{name} VOLUME {interval} 1.0 FILE "{file}" {name} MM' for name in rain.names]
    return rain, "\n".join(["", "[RAINGAGES]", *gages, ""])


def _raven(rain: RainSeries, path: Path, target: Path) -> tuple[RainSeries, str]:
    rain, days = _with_heights(rain), step_of(rain) / DAY
    period = f"{rain.steps['start'][0]:%Y-%m-%d %H:%M:%S} {days:.15g} {len(rain.steps)}"

    def lines(depths: Floats, about: list[str]) -> Iterator[str]:
        yield from _comments("#", ["Rain in mm a day, from the start of each step.", *about])
        for name, (lon, lat, height), own in zip(rain.names, rain.places, depths.T, strict=True):
            yield f":Gauge {name}\n  :Latitude {lat:.6f}\n  :Longitude {lon:.6f}"
            yield f"  :Elevation {height:.1f}\n  :Data PRECIP mm/d\n    {period}"
            yield from map("    {}".format, stored_depths(own / days).tolist())
            yield "  :EndData\n:EndGauge"

    for suffix, depths, about in _members(rain):
        _save(path.with_stem(path.stem + suffix), lines(depths, about))
    return rain, f"\n:RedirectToFile {target.stem}{next(_members(rain))[0]}{target.suffix}\n"


def _swat(rain: RainSeries, path: Path, target: Path) -> tuple[RainSeries, str]:
    rain, step = _with_heights(rain), step_of(rain)
    if gaps := rain.gaps.sum():
        rain = rain.noting(f"For {counted(gaps, 'gap')}, SWAT+ will make up the rain.")
    rain, times, rows = _swat_days(rain, step)
    columns = [times.year, times.day_of_year]
    if step < DAY:
        columns += [times.month, times.day, np.arange(len(times)) % (DAY // step) + 1]
    labels = [" ".join(map(str, row)) for row in np.transpose(columns).tolist()]
    head = f"nbyr tstep lat lon elev\n{times.year[-1] - times.year[0] + 1} {step % DAY // MINUTE}"
    listed = path if path.suffix.lower() == ".cli" and not target.is_dir() else path / "pcp.cli"
    files = [f"{name}.pcp" for name in rain.names]
    for suffix, depths, about in _members(rain):
        folder, title = listed.parent / (f"member{suffix}" if suffix else ""), " ".join(about)
        folder.mkdir(parents=True, exist_ok=True)
        # SWAT+ looks names up by binary search, so the list must be sorted.
        _save(folder / listed.name, [f"Rain gauges. {title}", "filename", *sorted(files)])
        for file, (lon, lat, height), own in zip(files, rain.places, depths.T, strict=True):
            filled = np.full(len(times), SWAT_MISSING)
            filled[rows] = stored_depths(own, SWAT_MISSING)
            top = [f"Rain in mm. {title:.1500}", f"{head} {lat:.5f} {lon:.5f} {height:.1f}"]
            _save(folder / file, [*top, *map("{} {}".format, labels, filled.tolist())])
    usage = f"In weather-sta.cli, give each station's pcp as one of {listing(files)}."
    if step < DAY:
        usage += f" In time.sim, set step to {DAY // step}."
    return rain, usage


def _swat_days(rain: RainSeries, step: int) -> tuple[RainSeries, pd.DatetimeIndex, slice]:
    """Pad the steps to whole days. The slice gives the series' own steps among them."""
    start = pd.DatetimeIndex(rain.steps["start"])
    if step == DAY:
        days = (start + pd.Timedelta(hours=12) - pd.Timedelta(microseconds=1)).normalize()
        if ticks(start)[0] % DAY:
            rain = rain.noting(f"The day {days[0]:%Y-%m-%d} starts at {start[0]:%Y-%m-%d %H:%M}.")
        return rain, days, slice(None)
    first, late = divmod(int(ticks(start)[0] % DAY), step)
    if late:
        raise RainError(
            f"The steps of SWAT+ start at midnight, and these at {start[0]:%H:%M}.",
            "Sum them to days with gauges.resample('D', day_start=...), or give a zone= in which "
            "they do.",
            widget_remedy="Sum them to days with “Sum by” on the time bar, and choose those totals "
            "under “For”.",
        )
    count = math.ceil((first + len(start)) / (DAY // step)) * (DAY // step)
    if count > len(start):
        rain = rain.noting(
            "The first or the last day is not whole, so SWAT+ will make up its rain."
        )
    times = pd.date_range(start[0].normalize(), periods=count, freq=f"{step}us")
    return rain, times, slice(first, first + len(start))


def _with_heights(rain: RainSeries) -> RainSeries:
    places = np.nan_to_num(rain.places)
    places[:, 0] = (places[:, 0] + 180) % 360 - 180
    if len(unknown := np.array(rain.names)[np.isnan(rain.places[:, 2])]):
        rain = rain.noting(
            Message(
                f"The height of {listing(unknown)} is not known, and was written as 0 m.",
                "Do not let the model correct this rain for height.",
            )
        )
    return rain._replace(places=places)


def _members(rain: RainSeries) -> Iterator[tuple[str, Floats, list[str]]]:
    """Yield the file suffix, depths and provenance of each member, or of the only series."""
    about = provenance_lines(rain)
    if rain.members is None:
        yield "", rain.depths[0], about
    for member, depths in zip(rain.members or (), rain.depths, strict=False):
        yield f"_{member:03}", depths, [*about, f"Member: {member}."]


def _numbered_files(target: Path) -> Iterator[Path]:
    return target.parent.glob(f"{glob.escape(target.stem)}{ANY_MEMBER}{target.suffix}")


def _numbered_folders(target: Path) -> Iterator[Path]:
    return (target if target.is_dir() else target.parent).glob(f"member{ANY_MEMBER}")


def warn_of_old_members(names: list[str]) -> None:
    warn(
        f"{listing(names, 3)} remain from an earlier ensemble.",
        "Delete them, or they may be run too.",
    )


def provenance_lines(rain: RainSeries) -> list[str]:
    """Return how the series was made, and its notes, as lines of ASCII."""
    lines = map(one_line, sentences(rain.about) + rain.notes)
    # The models' own tools read their files in the code page of the machine.
    return [line.encode("ascii", "backslashreplace").decode() for line in lines]


def _comments(mark: str, lines: list[str]) -> list[str]:
    return [f"{mark} {part}" for line in lines for part in textwrap.wrap(line, 200)]


def stored_depths(depths: Floats, missing: float = np.nan) -> Floats:
    rounded = np.abs(depths).round(4)  # anything below zero is a rounding error by now
    return np.nan_to_num(rounded, nan=missing)


def _save(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in lines)


SWMM = ModelFormat(
    "SWMM", _swmm, lambda step: step % MINUTE == 0 and step % MONTH > 0,
    "whole minutes, hours or days",
    takes_gaps=False, needs_places=False, letters="_.-", longest=64, member_files=_numbered_files,
)  # fmt: skip
RAVEN = ModelFormat(
    "Raven", _raven, lambda step: step % MONTH > 0, "one length, such as hours or days",
    takes_gaps=False, needs_places=True, letters="_.-", longest=64, member_files=_numbered_files,
)  # fmt: skip
SWAT = ModelFormat(
    "SWAT+", _swat, lambda step: step % MINUTE == 0 and DAY % step == 0,
    "a day, or an even part of one",
    takes_gaps=True, needs_places=True, letters="_.-", longest=46, files=True,
    member_files=_numbered_folders,
)  # fmt: skip
