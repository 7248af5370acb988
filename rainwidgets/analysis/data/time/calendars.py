"""Convert dates, Periods and the calendars of climate models to times."""

import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ....compute.arrays import Ints
from .instants import (
    DAY,
    MINUTE,
    SECOND,
    month_of,
    month_start,
    stamps,
    ticks,
    zone_of_offsets,
    zoned,
)

SHORT_CALENDARS = ("noleap", "360_day")


class Labels(NamedTuple):
    """Labels of steps. Times come as a DatetimeIndex, with their intervals if they state any."""

    times: pd.Index
    start: Ints | None = None
    end: Ints | None = None
    lengths: Ints | None = None  # in the labels' own calendar
    calendar: str | None = None

    def take(self, rows: Any) -> "Labels":
        parts = (None if part is None else part[rows] for part in self[1:4])
        return Labels(self.times[rows], next(parts), next(parts), next(parts), self.calendar)


def cf_labels(time: xr.DataArray, dataset: Any, label: str | None) -> Labels:
    """The labels of a time coordinate, with the bounds that it names in its dataset."""
    name = time.attrs.get("bounds", time.encoding.get("bounds", f"{time.name}_bnds"))
    bounds = dataset.variables.get(name) if isinstance(dataset, xr.Dataset) else None
    usable = bounds is not None and bounds.ndim == 2 and bounds.dtype.kind in "MO"
    pairs = bounds.transpose(*time.dims, ...).to_numpy() if bounds is not None and usable else None
    return as_labels(time.to_index(), label, pairs)


def as_labels(index: pd.Index, label: str | None = None, bounds: Any = None) -> Labels:
    """Convert an index to labels. ``bounds`` has two times for each label, as in a CF file."""
    if isinstance(index, pd.CategoricalIndex) and index.categories.inferred_type != "string":
        index = pd.Index(index.tolist())
    if isinstance(index, pd.PeriodIndex):
        start, end = ticks(index.to_timestamp()), ticks((index + 1).to_timestamp())
        return Labels(index.to_timestamp(), start, end, end - start)
    if index.dtype == object and len(index):
        if all(isinstance(time, datetime.date) for time in index):
            index = _datetimes(index)
        elif all(hasattr(time, "calendar") for time in index):
            return _model_times(index, label, bounds)
    if bounds is None or not isinstance(index, pd.DatetimeIndex):
        return Labels(index)
    start, end = np.sort([ticks(edge) for edge in np.transpose(bounds)], axis=0)
    start, end = closed_up(start, end)
    return Labels(index, start, end, end - start) if (start < end).all() else Labels(index)


def closed_up(start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Close the gaps between intervals written as 00:00 to 23:59, or 06:00:01 to 06:00:00."""
    for tick in (SECOND, MINUTE):
        if ((end + tick) % (5 * MINUTE) == 0).all() and not (start % (5 * MINUTE)).any():
            return start, end + tick
        if ((start - tick) % (5 * MINUTE) == 0).all() and not (end % (5 * MINUTE)).any():
            return start - tick, end
    return start, end


def lacking_days(calendar: str | None, first: int, last: int) -> Ints:
    """The starts of the real days around this span that a model's calendar does not have."""
    if calendar not in SHORT_CALENDARS:
        return np.array([], np.int64)
    months = np.arange(int(month_of(first)) - 1, int(month_of(last)) + 1)
    ends = month_start(months + 1)
    lengths = (ends - month_start(months)) // DAY
    return ends[lengths == (29 if calendar == "noleap" else 31)] - DAY


def _datetimes(index: pd.Index) -> pd.DatetimeIndex:
    offsets = [getattr(time, "utcoffset", lambda: None)() for time in index]
    utc = ticks(pd.to_datetime(index, utc=True))
    if None in offsets:
        return stamps(utc)
    return zoned(utc, zone_of_offsets(utc, pd.to_timedelta(offsets).as_unit("us").asi8))


def _model_times(index: pd.Index, label: str | None, bounds: Any) -> Labels:
    """Convert cftime objects to real dates. Days that a real month lacks share its last day."""
    times = list(index)
    calendar = {"365_day": "noleap"}.get(times[0].calendar, times[0].calendar)
    if bounds is None and len(times) > 1:
        bounds = _model_bounds(times, label)
    if bounds is None:
        return Labels(stamps(_real(times)), calendar=calendar)
    start, end = zip(*map(sorted, bounds), strict=True)
    lengths = pd.to_timedelta(np.subtract(end, start)).as_unit("us").asi8
    return Labels(stamps(_real(times)), _real(start), _real(end, ending=True), lengths, calendar)


def _model_bounds(times: list[Any], label: str | None) -> list[tuple[Any, Any]]:
    step, day = np.diff(sorted(set(times))).min(), datetime.timedelta(days=1)
    if step < 28 * day:
        dates = step >= day and not any(time.hour or time.minute for time in times)
        ahead = label == "start" or (dates and label is None)
        return [(time, time + step if ahead else time - step) for time in times]

    def first_of(time: Any, later: int) -> Any:
        year, month = divmod(12 * time.year + time.month - 1 + later, 12)
        return time.replace(year=year, month=month + 1, day=1, hour=0, minute=0, second=0)

    count = round(step / day / 30.4)  # months, of 30.4 days on average
    back = [count if label == "end" and time.day == 1 else 0 for time in times]
    return [(first_of(t, -b), first_of(t, count - b)) for t, b in zip(times, back, strict=True)]


def _real(times: Sequence[Any], *, ending: bool = False) -> Ints:
    """Convert cftime objects to instants. ``ending`` says that they are the ends of intervals."""
    if ending:  # so that midnight stays with the day before
        times = [time - datetime.timedelta(microseconds=1) for time in times]
    year, month, day, hour, minute, second, micro, own_days = np.array(
        [
            (t.year, t.month, t.day, t.hour, t.minute, t.second, t.microsecond, t.daysinmonth)
            for t in times
        ]
    ).T
    months = 12 * (year - 1970) + month - 1
    into = (day - 1) * DAY + (3600 * hour + 60 * minute + second) * SECOND + micro + ending
    last = month_start(months + 1) - month_start(months) - DAY
    sharing = np.maximum(own_days - last // DAY, 1)
    return month_start(months) + np.where(into > last, last + (into - last) // sharing, into)
