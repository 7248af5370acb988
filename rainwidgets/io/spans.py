"""What a table says of how long its readings last: counts of days, flags, and end times."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.data.time.calendars import Labels
from ..analysis.data.time.instants import DAY, HOUR, MINUTE, from_wall, ticks, zone_name
from ..analysis.data.time.logs import SINCE_LAST
from ..compute.arrays import Bools
from . import headers
from .numbers import is_numeric, numbers
from .reading import Reading
from .sites import has_positions, id_column
from .tables import Table
from .times import parse_steps, step_columns

START = r"(start|from|begin\w*)( ?(date|time))*|(date|time) ?(start|from)"
END = r"(end|to|until|stop)( ?(date|time))*|(date|time) ?(end|to)"
FLAG = r"flag|qual|\bqc\b|attribute|remark|comment|\bnotes?\b|status|accum|multi"
TOTAL = r"^acc?\b|accum|multi\W?day|\b(\d+)\W?days?\b"
YES = {"y", "yes", "true", "t", "1", "x"}
UNREAD = {"c", "l", "s"}  # the days before an accumulated total, often written as zero


def is_about_rain(header: str) -> bool:
    """Whether a column qualifies the readings beside it, and is no gauge or event."""
    return headers.role(header) in ("days", "multiday") or bool(
        re.search(FLAG, headers.plain(header))
    )


def with_spans(table: Table, reading: Reading) -> Table:
    """A record whose rows have a start and an end, with the start as its time."""
    start, end = (_matching(table, pattern) for pattern in (START, END))
    if start is None or end is None or step_columns(table, reading):
        return table
    who = None if (who := id_column(table, reading)) in (start, end) else who
    if who is None and (start or has_positions(table, reading)):
        return table
    if who is not None and not pd.Index(table.text(who)).has_duplicates:
        return table  # a list of stations, with the years of each
    return replace(table, header=[*table.header[:start], "datetime", *table.header[start + 1 :]])


def end_column(table: Table) -> int | None:
    return _matching(table, END) if "datetime" in table.header else None


def spanned(table: Table, steps: pd.Index, reading: Reading) -> pd.Index | Labels:
    """The rows' times, with their intervals if a column gives the ends."""
    if (column := end_column(table)) is None or not isinstance(steps, pd.DatetimeIndex):
        return steps
    where = lambda row: table.where(row, column)  # noqa: E731
    ends = parse_steps(table.text(column), where, reading, table.header[column], True)
    ends = ends.to_timestamp() if isinstance(ends, pd.PeriodIndex) else ends
    start, end = ticks(steps), ticks(ends)
    if not (ticks(ends.tz_localize(None)) % DAY).any() and (
        (start == end).any() or np.isin(end + DAY, start).sum() > np.isin(end, start).sum()
    ):  # the last day is counted in
        end = from_wall(ticks(ends.tz_localize(None)) + DAY, zone_name(ends))
    if (wrong := end <= start).any():
        raise ValueError(f"{where(int(wrong.argmax()))} is not after its row's start. Correct it.")
    return Labels(steps, start, end)


def with_multiday_rows(table: Table, element: int, rainy: Bools, reading: Reading) -> Table:
    """The rows of rain, with NOAA's multi-day totals (MDPR) in place and their days beside."""
    labels, value = table.text(element), table.column("rain", reading)
    totals, counts = (labels == name for name in ("MDPR", "DAPR"))
    if not totals.any() or value is None:
        return replace(table, body=table.body[rainy])
    keys = (id_column(table, reading), *step_columns(table, reading))
    rows = pd.MultiIndex.from_arrays([table.text(key) for key in keys if key is not None])
    days = dict(zip(rows[counts], table.body[value][counts], strict=True))
    beside = np.full((len(rows), 2), "", dtype=object)
    beside[totals] = [(days.get(row, ""), "accumulated") for row in rows[totals]]
    body = pd.DataFrame(np.hstack([table.body, beside]), table.body.index, dtype=object)
    kept = totals | (rainy & ~rows.isin(rows[totals]))
    return replace(table, header=[*table.header, "DAPR", "flag"], body=body[kept])


def mark_totals(
    table: Table, columns: list[int], rain: Any, covers: Any, reading: Reading, beside: int
) -> None:
    """Write into one gauge column's ``covers`` what these columns say of its readings."""
    flags = [column for column in columns if re.search(FLAG, headers.plain(table.header[column]))]
    counts = [column for column in columns if _counts_days(table, column, reading)]
    for column in set(flags) - set(counts):
        codes, cells = pd.factorize(table.text(column))
        words = [headers.plain(cell) for cell in cells]
        said = np.array([_says(word, table.header[column]) for word in words], float)[codes]
        if len(flags) == 1 or column == beside + 1:
            lettered = np.isin(words, ["a", "f"])[codes]
            # A also stands for approved, but then it is the rule, or comes in runs.
            if (
                0 < lettered.sum() < len(rain) / 2
                and 4 * (lettered[1:] & lettered[:-1]).sum() < lettered.sum()
            ):
                said[lettered] = SINCE_LAST
        if not np.isnan(said).all():
            # Of a run of flagged rows, the last holds the total.
            before = (
                np.isin(words, list(UNREAD))[codes] | np.r_[np.isinf(said[:-1] + said[1:]), False]
            )
            rain[before & (rain == 0)] = np.nan
            np.copyto(covers, said, where=~np.isnan(said))
    for column in counts:
        name = headers.plain(table.header[column])
        unit = MINUTE if "min" in name else HOUR if re.search(r"hour|\bh(rs?)?\b", name) else DAY
        lengths = numbers(table, [column], reading)[:, 0] * unit
        np.copyto(covers, lengths, where=(lengths > 0) & ~np.isnan(rain))
        if (lengths > DAY).any():
            reading.note(f"In {table.name}, {table.header[column]!r} gave each reading's length.")


def _says(word: str, header: str) -> float:
    if found := re.search(TOTAL, word):
        days = re.search(r"\b(\d+)\W?days?\b", word)
        return int(days[1]) * DAY if days else SINCE_LAST if found else np.nan
    return SINCE_LAST if word in YES and re.search("accum|multi", header.lower()) else np.nan


def _counts_days(table: Table, column: int, reading: Reading) -> bool:
    if "days" in reading.columns:
        return column == table.named(reading.columns["days"])
    name = headers.plain(table.header[column])
    if headers.role(table.header[column]) != "days" or not is_numeric(table, column):
        return False
    if re.search("over which|accum|dapr|cnt", name):
        return True
    # Under a vaguer name, it may count the wet days of a month or the days since a start.
    return bool(
        np.median(np.nan_to_num(numbers(table, [column], reading))) <= 1 or "day" not in name
    )


def _matching(table: Table, pattern: str) -> int | None:
    names = (" ".join(re.findall(r"[a-z]+", headers.words(name))) for name in table.header)
    return next((at for at, name in enumerate(names) if re.fullmatch(pattern, name)), None)
