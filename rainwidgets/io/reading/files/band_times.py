"""Find the time of each band of a rain grid: from ``times=``, its tags or its file's name."""

import itertools
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ....analysis.data.radar_grids import TIME_NAMES
from ....analysis.data.time.calendars import Labels, as_labels
from ....analysis.data.time.clock import Clock
from ....analysis.data.time.instants import from_wall, ticks, zone_name, zoned
from ....analysis.messages import RainError, listing, step_label
from ..settings import as_list

VERSION = re.compile(r"(?<![a-z])v\d+(\.\d(?!\d))*", re.I)
# A month with a separator, or a date with one kind of separator throughout and perhaps a time.
DATE = re.compile(
    r"(?<!\d)(?P<year>(?:19|20)\d\d)(?P<by>[-._]?)(?P<month>0[1-9]|1[0-2])"
    r"(?:(?P=by)(?P<day>[0-3]\d)(?:[-._T ]?(?P<hour>[0-2]\d)[-.:_h]?(?P<minute>[0-5]\d)"
    r"(?:[-.:_]?(?P<second>[0-5]\d))?(?=Z|UTC|[^a-zA-Z]|$)|T(?P<whole_hour>[0-2]\d))?"
    r"|(?<=[-._]\d\d))(?!\d)"
)
# A number after a date may be a pentad, an hour or a length of time, unless it is a cell's size.
FURTHER_NUMBER = r"[-+._ ]?(?!\d+k?m(?![a-z]))\d"
EARLIER_NUMBER = r"(?<![a-z\d])\d{2,4}[-._]$"  # as in 31.01.2020.12, or 1991-2020.01
LONGER_THAN_A_DAY = r"pentad|de[ck]ad|week|month|annual|year|(?<!\d)([2-9]|\d\d)[-_]?day"
IMERG = re.compile(r"(?<!\d)(\d{8})-S(\d{6})-E(\d{6})(?:.*\.(\d+)(min|hr|day)\b)?")
PERIOD_STARTS = (1, 6, 11, 16, 21, 26)  # the days that start a pentad, a dekad or a month
SHORTEST_PERIOD = 5  # days; dates that are evenly this far apart more likely name longer periods
GIVE_TIMES = (
    "Give the step of each band, file after file, as in times=['2020-01-30', '2020-01-31'] "
    "or times=['2020-01', '2020-02'], or as times=pd.IntervalIndex.from_breaks(edges) for uneven "
    "steps."
)
NAME_THE_FILES = (
    "Use a file for each day or month, with a name such as rain_2020-01-31.tif or rain_2020-01.tif."
)


class BandStep(NamedTuple):
    """The label of a band, and its interval if that is known."""

    time: Any  # a Timestamp, or an event's name
    start: Any = None
    end: Any = None


def no_times(cause: str) -> RainError:
    return RainError(cause, GIVE_TIMES, widget_remedy=NAME_THE_FILES)


def band_step(raster: Any, band: int) -> BandStep | None:
    """The step that a band's tags or description give, if any."""
    tags, text = raster.tags(band), raster.descriptions[band - 1] or ""
    if text and raster.tags().get("software", "").startswith("rainwidgets"):
        if not {"start", "end"} <= set(tags):
            return _given_step(text)
        return BandStep(*map(pd.Timestamp, (text, tags["start"], tags["end"])))
    for axis in TIME_NAMES:
        if f"NETCDF_DIM_{axis}" in tags:
            about = {key: raster.tags().get(f"{axis}#{key}") for key in ("units", "calendar")}
            about = {key: value for key, value in about.items() if value}
            with suppress(ValueError, OverflowError):  # the description or the name may still say
                number = xr.Variable((), float(tags[f"NETCDF_DIM_{axis}"]), about)
                if (time := xr.decode_cf(xr.Dataset({"at": number}))["at"]).dtype.kind == "M":
                    return BandStep(pd.Timestamp(time.to_numpy()[()]).round("s"))
    return named_step(text)


def named_step(name: str) -> BandStep | None:
    """The step in a file's name or a band's description. One that could be misread is refused."""
    text = VERSION.sub("v", name)
    unclear = no_times(f"The name {name!r} does not settle which day, month or time it holds.")
    try:
        if imerg := IMERG.search(text):
            return _imerg_step(imerg, monthly="3B-MO" in text)
        if not (dates := list(DATE.finditer(text))):
            return None
        step = _date_step(date := dates[0])
    except ValueError:
        raise unclear from None
    if date["day"]:
        doubt = re.search(LONGER_THAN_A_DAY, text, re.I)
    else:
        doubt = re.search(EARLIER_NUMBER, text[: date.start()], re.I)
        doubt = doubt or re.search("pentad|de[ck]ad|week", text, re.I)
    if doubt or dates[1:] or re.match(FURTHER_NUMBER, text[date.end() :]):
        raise unclear
    return step


def _date_step(date: re.Match[str]) -> BandStep:
    day = pd.Timestamp(int(date["year"]), int(date["month"]), int(date["day"] or 1))
    if (hour := date["hour"] or date["whole_hour"]) is None:
        return BandStep(day, day, day + pd.DateOffset(**{"days" if date["day"] else "months": 1}))
    into = pd.Timedelta(f"{hour}:{date['minute'] or '00'}:{date['second'] or '00'}")
    if into > pd.Timedelta(days=1):
        raise no_times(f"{date[0]} has no valid time of day.")
    return BandStep(day + into)


def _imerg_step(name: re.Match[str], *, monthly: bool) -> BandStep:
    """IMERG names a first and a last second. A length such as ``.1day`` counts back from that."""
    day, first, last, count, unit = name.groups()
    start, end = (pd.to_datetime(day + time, format="%Y%m%d%H%M%S") for time in (first, last))
    end = start + pd.DateOffset(months=1) if monthly else end.ceil("min")
    start = end - pd.Timedelta(int(count), unit) if count else start
    if end <= start:
        raise no_times(f"{name[0]} ends before it starts.")
    return BandStep(start if end - start >= pd.Timedelta(days=1) else end, start, end)


def given_steps(times: Any) -> list[BandStep] | None:
    times = times.to_numpy() if isinstance(times, xr.DataArray) else times
    return None if times is None else [_given_step(time) for time in as_list(times)]


def _given_step(time: Any) -> BandStep:
    if isinstance(time, pd.Period):
        return BandStep(time.start_time, time.start_time, (time + 1).start_time)
    if isinstance(time, pd.Interval) and isinstance(time.left, pd.Timestamp) and time.length:
        is_date = time.left == time.left.normalize() and time.length >= pd.Timedelta(days=1)
        return BandStep(time.left if is_date else time.right, time.left, time.right)
    if isinstance(time, str):
        with suppress(ValueError):
            date = DATE.fullmatch(time)
            if date or DATE.match(time):
                return _date_step(date) if date else BandStep(pd.Timestamp(time))
        return BandStep(time)
    if not isinstance(stamp := as_labels(pd.Index([time])).times[0], pd.Timestamp):
        raise no_times(f"{time!r} in times= is not a time.")
    return BandStep(stamp)


def check_steps(steps: list[BandStep], names: list[str]) -> None:
    """Refuse steps of different kinds, and two bands that hold the same rain."""

    def kind(step: BandStep) -> list[tuple[type, bool]]:
        return [(type(part), getattr(part, "tz", None) is None) for part in step]

    for step, name in zip(steps, names, strict=True):
        if kind(step) != kind(steps[0]):
            raise no_times(f"{names[0]} and {name} give their times in different ways.")
    ordered = sorted(zip(steps, names, strict=True), key=lambda pair: pair[0].time)
    for (step, name), (later, other) in itertools.pairwise(ordered):
        if step.time == later.time or (step.start is not None and later.start < step.end):
            holders = f"Two bands or copies of {name}" if name == other else f"{name} and {other}"
            raise RainError(
                f"{holders} both hold rain of {step_label(later.time)}.",
                "Keep one for each step. If the bands hold several variables, give variable=.",
                widget_remedy="Keep one file or band for each step.",
            )


def refuse_dates_of_periods(steps: list[BandStep]) -> None:
    """Refuse dates that seem to stand for pentads or months, whose sums would pass for a day's."""
    day = pd.Timedelta(days=1)
    if len(steps) < 2 or any(each.start is None or each.end - each.start != day for each in steps):
        return
    if any(each.start.tz for each in steps):
        return
    dates = pd.DatetimeIndex(sorted(step.start for step in steps))
    gaps = np.diff(dates) / day
    even = len(gaps) > 1 and not np.ptp(gaps)
    on_edges = dates.day.isin(PERIOD_STARTS).all() or dates.is_month_end.all()
    if np.median(gaps) >= SHORTEST_PERIOD and (even or on_edges):
        raise no_times(
            f"The dates {listing(map(step_label, dates), 3)} may name single days, or the longer "
            "periods between them."
        )


def time_coords_of(steps: list[BandStep], label: str | None) -> dict[str, Any]:
    """The time axis of ascending steps, with their intervals if those are known."""
    times, starts, ends = (
        as_labels(pd.Index(each, object)).times for each in zip(*steps, strict=True)
    )
    if steps[0].start is None:
        return {"time": times}
    zone, start, end = zone_name(starts), ticks(starts), ticks(ends)
    if label == "start":
        times = starts
    elif times.tz is None:  # ``write_grid`` labels days in local time, and shorter steps in UTC
        local = Clock.of(Labels(starts, start, end)).label_zone
        times = zoned(from_wall(ticks(times), local), zone)
    clock = Clock.of(Labels(times, start, end))
    return {"time": clock.times, **clock.coords()}
