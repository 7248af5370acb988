"""Dates and times as people write them."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...analysis.data.time.calendars import as_labels
from ...analysis.data.time.instants import DAY, SECOND, from_wall, ticks, zone_of_offsets, zoned
from ...compute.arrays import Floats
from . import headers
from .settings import Reading
from .tables import Table, clean

MONTH_NAMES = (
    "january januar janvier enero jan ene", "february februar fevrier febrero feb fev",
    "march marz mars marzo mar mrz", "april avril abril apr avr abr", "may mai mayo",
    "june juni juin junio jun", "july juli juillet julio jul", "august aout agosto aug ago",
    "september septembre septiembre sep sept", "october oktober octobre octubre oct okt",
    "november novembre noviembre nov", "december dezember decembre diciembre dec dez dic",
)  # fmt: skip
MONTHS = {name: number for number, names in enumerate(MONTH_NAMES, 1) for name in names.split()}
CLOCK = re.compile(
    r"(?:^|[t\s,]+)(\d{1,2})[:h](\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]\.?m\.?)?\s*(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,\s]+(?=.*\d.*\D.*\d)")
SERIAL = r"[1-7]\d{4}([.,]\d+)?"  # days since the epoch below
EXCEL_EPOCH = datetime.datetime(1899, 12, 30)


class Parts(NamedTuple):
    year: int
    month: int | None = None
    day: int | None = None
    seconds: float = 0.0
    offset: float = np.nan  # seconds east of UTC
    either: bool = False  # whether day and month may be swapped


def step_columns(table: Table, reading: Reading) -> list[int]:
    """The columns that together say when each row's rain fell."""
    roles = ("date", "time", "year", "month", "day", "hour", "minute")
    return [column for role in roles if (column := table.column(role, reading)) is not None]


def row_steps(table: Table, reading: Reading, default: int | None = None) -> pd.Index:
    """Each row's time, or the name of its event."""
    date, time, year, month, day, hour, minute = (
        table.column(role, reading)
        for role in ("date", "time", "year", "month", "day", "hour", "minute")
    )
    if date is None and year is not None and (month is not None or time is None):
        texts = table.text(year)
        for part in (month, day)[: 2 if day is not None else month is not None]:
            texts = texts + "-" + (table.text(part) if part is not None else "1")
        first, hour = year, time if hour is None else hour
    else:
        first = next(
            column for column in (date, time, day, month, hour, default, 0) if column is not None
        )
        texts, hour = table.text(first), hour if date is None or time is None else time
    name = headers.key(table.header[first])

    def whole_year(digits: re.Match[str]) -> str:
        return str(_year(digits[0], reading))

    if first == month:  # Excel shows a month as Jan-20
        texts = [re.sub(r"(?<=[A-Za-z][- ])\d\d$", whole_year, text) for text in texts]
    serial = name == "time" and all(re.fullmatch(SERIAL, text) for text in texts[:100])
    dated = first in (date, year) or name in ("datetime", "timestamp") or serial or bool(table.span)
    steps = parse_steps(
        texts, lambda row: table.where(row, first), reading, table.header[first], dated
    )
    if hour is None or hour == first or not isinstance(steps, pd.DatetimeIndex | pd.PeriodIndex):
        return steps
    clocks = table.text(hour) if minute is None else table.text(hour) + ":" + table.text(minute)
    codes, cells = pd.factorize(clocks)
    military = any(cell.isdigit() and int(cell) > 24 for cell in cells)
    seconds = [_hour(cell, military, reading) for cell in cells]
    if None in seconds:
        if hour == time and headers.key(table.header[hour]) in ("event", "storm", "period"):
            return steps
        row = int(np.argmax(codes == seconds.index(None)))
        raise ValueError(
            f"{table.where(row, hour)} holds {clocks[row]!r}, which is no time of day. Write it "
            "as 13:30."
        )
    later, offsets = np.array(seconds)[codes].T
    times = as_labels(steps).times + pd.to_timedelta(later, unit="s")
    return times if times.tz else _zoned(times, offsets, reading)


def parse_steps(
    texts: Sequence[str],
    where: Callable[[int], str],
    reading: Reading,
    header: str = "",
    dated: bool = False,
) -> pd.Index:
    """Times or Periods if the labels are dates, and otherwise the labels as names of events."""
    codes, labels = pd.factorize(np.asarray(texts, dtype=object))

    def place(index: int) -> str:
        return f"{where(int(np.argmax(codes == index)))} holds {labels[index]!r}"

    if "" in labels:
        raise ValueError(
            f"{where(list(texts).index(''))} is empty. Give each row its time or event."
        )
    if re.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:]+)?", labels[0]) and len(set(map(len, labels))) == 1:
        quick = pd.to_datetime(labels, format="ISO8601", errors="coerce")
        if not quick.hasnans:
            return quick[codes]
    parts = [_split(label, dated, reading) for label in labels]
    found = sum(part is not None for part in parts)
    if not dated and 2 * found <= len(parts):
        if (
            re.search(r"\d", labels[0])
            and re.split(r"[\W\d]+", headers.plain(labels[0]).strip("0123456789-/. "))[0] in MONTHS
        ):
            reading.note(f"Steps such as {labels[0]!r} lack a clear year, and were kept as names.")
        return pd.Index(labels[codes])
    if None in parts:
        raise ValueError(
            f"{place(parts.index(None))}, which is not a date. Write it as 2024-03-31, or remove "
            "the row."
        )
    known = [part for part in parts if part is not None]
    dayfirst = _day_first(known, labels, place, header, reading)
    times = []
    for index, (year, first, second, seconds, _, either) in enumerate(known):
        month, day = (second, first) if either and dayfirst else (first, second)
        month, day = (1 if part is None else part for part in (month, day))
        try:
            times.append(datetime.datetime(year, month, day) + datetime.timedelta(seconds=seconds))
        except (ValueError, OverflowError):
            raise ValueError(
                f"{place(index)}, which is no day of the calendar. Correct it, or check dayfirst=."
            ) from None
    if all(part.day is None and not part.seconds for part in known):
        unit = "Y" if all(part.month is None for part in known) else "M"
        return pd.DatetimeIndex(times).to_period(unit)[codes]
    return _zoned(pd.DatetimeIndex(times), np.array([part.offset for part in known]), reading)[
        codes
    ]


def _zoned(wall: pd.DatetimeIndex, seconds: Floats, reading: Reading) -> pd.DatetimeIndex:
    """Times in the zone that their offsets from UTC belong to, if they have any."""
    if not (given := ~np.isnan(seconds)).any():
        return wall
    offsets = (np.nan_to_num(seconds) * SECOND).astype(np.int64)
    utc = ticks(wall) - offsets
    zone = reading.zone or zone_of_offsets(utc[given], offsets[given])
    if zone == "UTC" and offsets.any():
        if not (ticks(wall) % DAY).any():  # the days of several zones
            return wall
        reading.note("Times with an offset were converted to UTC.")
    return zoned(np.where(given, utc, from_wall(ticks(wall), zone)), zone).as_unit(wall.unit)


def _split(label: str, dated: bool, reading: Reading) -> Parts | None:
    text, seconds, offset = WEEKDAY.sub("", headers.plain(label)), 0.0, np.nan
    if clock := CLOCK.search(text):
        if (parsed := _seconds(clock, reading)) is None:
            return None
        text, (seconds, offset) = text[: clock.start()], parsed
    if compact := re.fullmatch(
        r"((?:1[6-9]|2[01])\d\d)(0\d|1[012])(?:([0-3]\d)(?:[t ]?([012]\d)([0-5]\d)?([0-5]\d)?)?)?",
        text,
    ):
        year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups())
        if compact[3] or dated:
            seconds += 3600 * hour + 60 * minute + second
            reading.midnights_end |= hour == 24
            return Parts(year, month, day if compact[3] else None, seconds, offset)
    if dated and re.fullmatch(SERIAL, text):
        reading.note("Numbers in the date column were read as Excel's count of days.")
        days = float(text.replace(",", "."))
        return Parts(EXCEL_EPOCH.year, EXCEL_EPOCH.month, EXCEL_EPOCH.day, round(86400 * days))
    words = re.split(
        r"[-/.,\s年月日]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", "", text).strip(" .,日")
    )
    named = [MONTHS[word] for word in words if word in MONTHS]
    digits = [word for word in words if word.isdecimal()]
    if len(named) > 1 or len(named) + len(digits) != len(words) or len(words) > 3 or not digits:
        return None
    at = next((index for index, word in enumerate(digits) if len(word) == 4), -1)
    if len(digits[at]) != 4 and (len(words) < 3 or len(digits[at]) != 2):
        return None
    if len(words) == 1 and not dated:
        return None
    year = _year(digits.pop(at), reading)
    numbers = [*named, *map(int, digits)]
    if max(numbers, default=0) > 31:
        return None
    one, other = [*numbers, None, None][:2]
    return Parts(year, one, other, seconds, offset, at != 0 and len(digits) == 2)


def _year(digits: str, reading: Reading) -> int:
    if len(digits) == 4:
        return int(digits)
    reading.note("Two-digit years were taken to stand last, and to lie in the past hundred years.")
    now = datetime.date.today().year
    return now - (now - int(digits)) % 100


def _seconds(clock: re.Match[str], reading: Reading) -> tuple[float, float] | None:
    """The seconds since midnight, and those east of UTC."""
    hour, minute, second = int(clock[1]), int(clock[2]), float(clock[3] or 0)
    if clock[4]:
        hour = hour % 12 + 12 * clock[4].startswith("p")
    total = 3600 * hour + 60 * minute + second
    if minute > 59 or total > 86400:
        return None
    if hour == 24:
        reading.note("Hour 24 was read as hour 0 of the next day.")
        reading.midnights_end = True
    offset = 0 if clock[5] else np.nan
    if clock[5] and clock[5][0] in "+-":
        digits = clock[5][1:].replace(":", "").ljust(4, "0")
        offset = int(clock[5][0] + "1") * (3600 * int(digits[:2]) + 60 * int(digits[2:]))
    return total, offset


def _hour(cell: Any, military: bool, reading: Reading) -> tuple[float, float] | None:
    text = re.sub(r":(\d)$", r":0\1", clean(cell).lower())
    if text.isdecimal():
        text = "{}:{:02}".format(*divmod(int(text), 100)) if military else f"{text}:00"
    clock = CLOCK.fullmatch(text)
    return _seconds(clock, reading) if clock else None


def _day_first(
    parts: list[Parts],
    labels: Any,
    place: Callable[[int], str],
    header: str,
    reading: Reading,
) -> bool:
    pairs = {at: (part.month or 0, part.day or 0) for at, part in enumerate(parts) if part.either}
    differing = [index for index, (first, second) in pairs.items() if first != second]
    if reading.dayfirst is not None or not differing:
        return bool(reading.dayfirst)
    proofs = {first > 12 for first, second in pairs.values() if max(first, second) > 12}
    if not proofs and (hint := re.search(r"dd?\W?mm?\W?yy|mm?\W?dd?\W?yy", header.lower())):
        proofs = {hint[0].startswith("d")}
    if not proofs and re.match(r"\d+\.\d+\.", labels[differing[0]]):
        proofs = {True}  # nobody puts the month first between dots
    if len(proofs) != 1:
        raise ValueError(
            f"{place(differing[0])}, and the other dates do not settle whether the day or the "
            "month comes first. Say which with dayfirst=True or dayfirst=False."
        )
    reading.note(f"Dates were read with the {'day' if True in proofs else 'month'} first.")
    return True in proofs
