"""Parse each row's time, or the name of its event, in the values stage."""

import functools
import re
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ....analysis.data.time.calendars import Labels, as_labels, closed_up
from ....analysis.data.time.instants import (
    DAY,
    SECOND,
    from_wall,
    month_start,
    stamps,
    ticks,
    zone_name,
    zone_of_offsets,
    zoned,
)
from ....analysis.messages import RainError
from ....compute.arrays import Floats
from ..columns.role_checks import are_small
from ..settings import Reading
from ..tables import headers
from ..tables.cells import parse
from ..tables.date_text import (
    ASSUMED,
    DAY_SECONDS,
    EXCEL,
    HOUR_24,
    MONTHS,
    SERIAL,
    SHORT_YEAR,
    DateParts,
    clock_of_cell,
    is_hhmm,
    split_date,
    whole_year,
)
from ..tables.table import STEP_ROLES, Table
from .numbers import numbers

Where = Callable[[int], str]
IN_NAME = re.compile(r"(?<!\d)((?:1[89]|20)\d\d)[-_](0\d|1[012])(?:[-_]([0-3]\d))?(?!\d)")
# Excel's two ways of counting days start this many days apart.
EPOCH_1904_DAYS = 1462
# If more than this share of the rows lack a time of day, the column is taken for an optional note,
# such as the hour of observation, and the dates alone are read.
MOST_UNTIMED = 0.05
# From this many distinct times on, dates and times of day are parsed apart, which is quicker.
MANY_LABELS = 1000


def row_steps(table: Table, reading: Reading, lone: bool = False) -> pd.Index:
    """Return each row's time or event, combining its columns of date and time.

    If the table holds a ``lone`` gauge, the year and the month may come from the file's name.
    """
    date, time, year, month, day, hour, minute = map(table.column, STEP_ROLES)
    first = next(at for at in (date, time, day, month, hour, 0) if at is not None)
    texts, dated = table.text(first), first == date or table.has("end")
    named = next(filter(None, map(IN_NAME.search, table.source_names)), None) if lone else None
    if date is None and year is not None and (month is not None or day is not None or time is None):
        texts, first, dated = _as_integers(table, year), year, True
        if month is None and day is not None and named and are_small(table, day):
            texts = texts + f"-{named[2]}-" + _as_integers(table, day)
        elif month is None and day is not None:  # the day of the year
            texts = (
                texts + "-" + np.array([x.zfill(3) for x in _as_integers(table, day)], dtype=object)
            )
        for part in (month, day) if month is not None else ():
            texts = texts if part is None else texts + "-" + _as_integers(table, part)
        hour = time if hour is None else hour
    elif named and first in (day, hour) and table.holds(first, "number", "clock"):
        texts, dated = f"{named[1]}-{named[2]}-" + texts, True
        if named[3] and first == hour:
            texts = np.full(len(texts), named[0].replace("_", "-"), dtype=object)
            first = -1
    elif date is not None and time is not None:
        hour = time
    name = headers.key(table.header[first])
    if first == month:  # Excel shows a month as Jan-20
        short = re.compile(r"(?<=[A-Za-z][- ])\d\d$")
        if short.search(texts[0]):
            _note_assumed(SHORT_YEAR, reading)
        texts = [short.sub(lambda digits: str(whole_year(digits[0])), text) for text in texts]
    serial = name == "time" and all(re.fullmatch(SERIAL, text) for text in texts[:100])
    dated = dated or name in ("datetime", "timestamp") or serial
    steps = parse_steps(
        texts, functools.partial(table.where, column=first), reading, table, first, dated
    )
    reading.midnights_end |= table.form.midnights_end and isinstance(steps, pd.DatetimeIndex)
    if (
        hour is None and minute is not None and isinstance(steps, pd.DatetimeIndex)
    ):  # minutes since midnight
        return steps + pd.to_timedelta(numbers(table, [minute], reading)[:, 0], unit="min")
    if hour is None or hour == first or not isinstance(steps, pd.DatetimeIndex | pd.PeriodIndex):
        return steps
    return _with_hours(steps, table, hour, minute, reading)


def _as_integers(table: Table, column: int) -> Any:
    """Return a column as text, with numbers such as 2024.0 written as integers."""
    codes, cells = table.distinct(column)
    found = [(cell, None if cell.isdigit() else parse(cell)[0]) for cell in cells]
    return np.array([f"{n:.0f}" if n and not n % 1 else x for x, n in found], object)[codes]


def _with_hours(
    steps: pd.Index, table: Table, hour: int, minute: int | None, reading: Reading
) -> pd.Index:
    """Add a column of times of day to the dates."""
    days = as_labels(steps).times
    if (ticks(days.tz_localize(None)) % DAY).any():  # the dates have times of day already
        return steps
    clocks = table.text(hour) if minute is None else table.text(hour) + ":" + table.text(minute)
    codes, cells = pd.factorize(clocks)
    if "" in cells and ((clocks == "").mean() > MOST_UNTIMED or days.is_unique):
        reading.note(f"In {table.name}, {table.header[hour]!r} has gaps, so dates alone were read.")
        return steps
    hhmm = is_hhmm(list(cells))
    seconds = [clock_of_cell(cell, hhmm) for cell in cells]
    if None in seconds:
        if headers.key(table.header[hour]) in ("event", "storm", "period"):
            return steps
        row = int(np.argmax(codes == seconds.index(None)))
        role = "hour" if table.has("hour") else "time"
        raise RainError(
            f"{table.where(row, hour)} holds {clocks[row]!r}, which is not a time of day.",
            f"Write it as 13:30, or set it aside with columns={{{role!r}: None}}.",
            widget_remedy=f"Write it as 13:30, or set the {role} to (none) under “Columns”.",
            arguments=["columns"],
        )
    later, offsets = np.array(seconds)[codes].T
    if (later == DAY_SECONDS).any():
        _note_assumed(HOUR_24, reading)
    times = days + pd.to_timedelta(later, unit="s")
    return times if times.tz else _zoned(times, offsets, table.zone, reading)


def with_intervals(table: Table, steps: pd.Index, reading: Reading) -> pd.Index | Labels:
    """Attach the rows' intervals to their times, if a column gives the ends."""
    if (column := table.column("end")) is None or not isinstance(steps, pd.DatetimeIndex):
        return steps
    where = functools.partial(table.where, column=column)
    ends = parse_steps(table.text(column), where, reading, table, column, True)
    ends = ends.to_timestamp() if isinstance(ends, pd.PeriodIndex) else ends
    start, end = ticks(steps), ticks(ends)
    if not (ticks(ends.tz_localize(None)) % DAY).any() and (
        (start == end).any() or np.isin(end + DAY, start).sum() > np.isin(end, start).sum()
    ):  # the end date is inclusive
        end = from_wall(ticks(ends.tz_localize(None)) + DAY, zone_name(ends))
    if (wrong := end <= start).any():
        raise RainError(
            f"{where(int(wrong.argmax()))} is not after its row's start.", "Correct it."
        )
    return Labels(steps, *closed_up(start, end))


def parse_steps(
    texts: Sequence[str],
    where: Where,
    reading: Reading,
    table: Table,
    column: int | None = None,
    dated: bool = False,
) -> pd.Index:
    """Parse labels as times or Periods. If they are not dates, keep them as names of events."""
    codes, labels = pd.factorize(np.asarray(texts, dtype=object))

    def place(index: Any) -> str:
        return f"{where(int(np.argmax(codes == index)))} holds {labels[index]!r}"

    if "" in labels:
        raise RainError(
            f"{where(list(texts).index(''))} is empty.", "Give each row its time or event."
        )
    if re.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:.]+)?", labels[0]) and len({*map(len, labels)}) == 1:
        quick = pd.to_datetime(labels, format="ISO8601", errors="coerce")
        if not quick.hasnans:
            return quick[codes]
    parts = _date_parts(labels, dated)
    if not dated and 2 * np.isnan(parts[:, 0]).sum() >= len(parts):
        word = re.split(r"[\W\d]+", headers.plain(labels[0]).strip("0123456789-/. "))[0]
        if re.search(r"\d", labels[0]) and word in MONTHS:
            reading.note(f"Steps such as {labels[0]!r} lack a clear year, and were kept as names.")
        return pd.Index(labels[codes])
    if (unread := np.isnan(parts[:, 0])).any():
        raise RainError(
            f"{place(unread.argmax())}, which is not a date.",
            "Write it as 2024-03-31, or remove the row.",
        )
    year, one, other, seconds, offsets, either, assumed = parts.T
    _note_assumed(np.bitwise_or.reduce(assumed.astype(int)), reading)
    header = "" if column is None else table.header[column]
    swap = (either > 0) & _day_first(parts, labels, place, header, table.form.dayfirst, reading)
    month, day = (
        np.nan_to_num(np.where(swap, *pair), nan=1).astype(np.int64)
        for pair in ((other, one), (one, other))
    )
    months = 12 * (year.astype(np.int64) - 1970) + month - 1
    start = month_start(months) + (day - 1) * DAY
    if (
        wrong := (np.minimum(month, day) < 1)
        | (month > 12)
        | (start >= month_start(months + 1))
        | (year < 1)
    ).any():
        raise RainError(
            f"{place(wrong.argmax())}, which is not a day of the calendar.",
            "Correct it, or check dayfirst=.",
            widget_remedy="Correct it, or check “Dates”.",
            arguments=["dayfirst"],
        )
    if table.from_1904:
        start[assumed == EXCEL] += EPOCH_1904_DAYS * DAY
    times = stamps(start + (seconds * SECOND).round().astype(np.int64))
    if np.isnan(other).all() and not seconds.any():
        return times.to_period("Y" if np.isnan(one).all() else "M")[codes]
    return _zoned(times, offsets, table.zone, reading)[codes]


def _date_parts(labels: Any, dated: bool) -> Floats:
    """Return a row of ``DateParts`` for each label; NaN where it is not a date."""

    def each(texts: Any, day: str = "") -> Floats:
        codes, texts = pd.factorize(np.array(texts, dtype=object))
        nothing = [np.nan] * len(DateParts(0))
        texts = [
            day + (re.sub(r"(?<=\d)[ T,]+$", "", x) if x.endswith((" ", "T", ",")) else x)
            for x in texts
        ]
        found = chain.from_iterable([split_date(text, dated) or nothing for text in texts])
        return np.fromiter(found, float).reshape(len(texts), -1)[codes]

    # A long record has few distinct days and few distinct times of day.
    if len(labels) > MANY_LABELS and re.fullmatch(r"\d{10}(\d\d)?|.+[ T]\d\d?:\d\d.*", labels[0]):
        if labels[0].isdigit():
            days, clocks = [x[:8] for x in labels], [x[8:] for x in labels]
        else:
            cuts = [x.find(":") - 2 for x in labels]
            days = [x[:cut] for x, cut in zip(labels, cuts, strict=True)]
            clocks = [x[cut:] for x, cut in zip(labels, cuts, strict=True)]
        parts, later = each(days), each(clocks, "20000101 ")
        if not np.isnan(parts[:, 0] + later[:, 0]).any():
            parts[:, 3:5], parts[:, 6] = later[:, 3:5], parts[:, 6] + later[:, 6]
            return parts
    return each(labels)


def _note_assumed(assumed: Any, reading: Reading) -> None:
    reading.midnights_end |= bool(assumed & HOUR_24)
    for bit, text in ASSUMED.items():
        if assumed & bit:
            reading.note(text)


def _zoned(
    wall: pd.DatetimeIndex, seconds: Floats, zone: str | None, reading: Reading
) -> pd.DatetimeIndex:
    """Give times the zone that matches their offsets from UTC, if they have any."""
    if not (given := ~np.isnan(seconds)).any():
        return wall
    offsets = (np.nan_to_num(seconds) * SECOND).astype(np.int64)
    utc = ticks(wall) - offsets
    zone = zone or zone_of_offsets(utc[given], offsets[given])
    if zone == "UTC" and offsets.any():
        if not (ticks(wall) % DAY).any():  # plain dates from several zones stay as they are
            return wall
        reading.note("Times with an offset were converted to UTC.")
    return zoned(np.where(given, utc, from_wall(ticks(wall), zone)), zone).as_unit(wall.unit)


def _day_first(
    parts: Floats, labels: Any, place: Where, header: str, usual: bool | None, reading: Reading
) -> bool:
    """Decide whether the day comes before the month, or refuse if nothing shows it.

    The user's ``dayfirst`` decides; then a number above 12, the header, dots, and the format.
    """
    first, second, either = parts[:, 1], parts[:, 2], parts[:, 5] > 0
    differing = np.flatnonzero(either & (first != second))
    if not len(differing):
        return bool(reading.dayfirst)
    proofs = set((first > 12)[either & (np.fmax(first, second) > 12)].tolist())
    if reading.dayfirst is not None:
        proofs = {bool(reading.dayfirst)}
    if not proofs and (hint := re.search(r"dd?\W?mm?\W?yy|mm?\W?dd?\W?yy", header.lower())):
        proofs = {hint[0].startswith("d")}
    if not proofs and re.match(r"\d+\.\d+\.", labels[differing[0]]):
        proofs = {True}  # nobody puts the month first between dots
    if not proofs and usual is not None:
        proofs = {usual}
    if len(proofs) != 1:
        raise RainError(
            f"{place(differing[0])}, and the other dates do not settle whether the day or the "
            "month comes first.",
            "Say which with dayfirst=True or dayfirst=False.",
            widget_remedy="Set “Dates” to Day first or to Month first.",
            arguments=["dayfirst"],
        )
    (day_first,) = proofs
    reading.found_day_first.add(day_first)
    reading.note(f"Dates were read with the {'day' if day_first else 'month'} first.")
    return day_first
