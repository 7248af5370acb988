"""Find the readings that are totals over several steps, in the values stage.

A table marks them with a count of days, a duration, or a flag such as "accumulated".
"""

import re
from typing import Any

import numpy as np
import pandas as pd

from ....analysis.data.align.gauge_logs import SINCE_LAST
from ....analysis.data.time.calendars import Labels
from ....analysis.data.time.instants import DAY, HOUR, MINUTE, ticks
from ....compute.arrays import Bools
from ..settings import Reading
from ..tables import headers
from ..tables.table import STEP_ROLES, Table, id_column
from .numbers import numbers

# Flags for an accumulated total. The pattern is strict, so that remarks on snow do not match.
TOTAL = (
    r"^(acc|accum\w*|cumulated)( (total|value|amount|rain\w*))?\W*$|^multi\W?day|^\d+\W?days?$"
    r"|\d\W?days?'? (total|accum|rain)"
    r"|^(accum\w*|total)( total)? (over|of|for) (\d+ days|the weekend)"
)
YES = {"y", "yes", "true", "t", "1", "x"}
UNREAD = {"c", "l", "s"}  # the days before an accumulated total, often written as zero
# The flag "A" may mean accumulated or approved. Approved readings are the rule, or come in runs, so
# it is read as accumulated only if under half of the rows have it and under this share of them
# follow one another.
MOST_IN_RUNS = 0.25
# A length without a unit must match the record's step to within this share, which allows for months
# of 28 to 31 days.
STEP_TOLERANCE = 0.1


def qualifies_rain(header: str) -> bool:
    """Tell whether a column holds flags or durations for the readings beside it."""
    return headers.role(header) in ("days", "multiday") or headers.is_flag(header)


def with_multiday_rows(table: Table, element: int, rainy: Bools) -> Table:
    """Keep the rows of rain, merged with NOAA's multi-day totals (MDPR) and day counts (DAPR)."""
    labels, value = table.text(element), table.column("rain")
    totals, counts = (labels == name for name in ("MDPR", "DAPR"))
    if not totals.any() or value is None:
        return table.rows(rainy)
    keys = (id_column(table), *table.columns(*STEP_ROLES))
    rows = pd.MultiIndex.from_arrays([table.text(key) for key in keys if key is not None])
    days = dict(zip(rows[counts], table.body[value][counts], strict=True))
    beside = np.full((len(rows), 2), "", dtype=object)
    beside[totals] = [(days.get(row, ""), "accumulated") for row in rows[totals]]
    table = table.with_column("DAPR", beside[:, 0], "days").with_column("multi-day", beside[:, 1])
    return table.rows(totals | (rainy & ~rows.isin(rows[totals])))


def mark_totals(
    table: Table,
    columns: list[int],
    rain: Any,
    covers: Any,
    reading: Reading,
    beside: int,
    steps: pd.Index | Labels,
) -> None:
    """Write into ``covers``, in place, the period that each of one gauge's readings covers.

    ``columns`` hold the flags and durations for the column of rain at ``beside``. Zeros that are
    flagged as part of a later total become NaN in ``rain``.
    """
    flags = [column for column in columns if headers.is_flag(table.header[column])]
    if table.form.flags:  # the agency's flags have been applied already
        flags = [column for column in flags if table.header[column] == "multi-day"]
    counts = {column: _lengths(table, column, steps, reading) for column in columns}
    counts = {column: lengths for column, lengths in counts.items() if lengths is not None}
    for column in sorted(set(flags) - set(counts)):
        codes, cells = pd.factorize(table.text(column))
        words = [headers.plain(cell) for cell in cells]
        said = np.array([_length_in_flag(word, table.header[column]) for word in words], float)[
            codes
        ]
        if len(flags) == 1 or column == beside + 1:
            lettered = np.isin(words, ["a", "f"])[codes]
            if (
                0 < lettered.sum() < len(rain) / 2
                and (lettered[1:] & lettered[:-1]).sum() < MOST_IN_RUNS * lettered.sum()
            ):
                said[lettered] = SINCE_LAST
        if not np.isnan(said).all():
            # Of a run of flagged rows, the last holds the total.
            before = (
                np.isin(words, list(UNREAD))[codes] | np.r_[np.isinf(said[:-1] + said[1:]), False]
            )
            rain[before & (rain == 0)] = np.nan
            np.copyto(covers, said, where=~np.isnan(said))
    for column, lengths in counts.items():
        np.copyto(covers, lengths, where=(lengths > 0) & ~np.isnan(rain))
        if (lengths > DAY).any():
            reading.note(f"In {table.name}, {table.header[column]!r} gave each reading's length.")


def _length_in_flag(word: str, header: str) -> float:
    """Return the period that a flag gives: a length, ``SINCE_LAST``, or NaN for none."""
    if days := re.search(TOTAL, word) and re.search(r"(\d+)\W?day", word):
        return int(days[1]) * DAY
    flagged = re.search(TOTAL, word) or (word in YES and re.search("accum|multi", header.lower()))
    return SINCE_LAST if flagged else np.nan


def _lengths(table: Table, column: int, steps: pd.Index | Labels, reading: Reading) -> Any:
    """Return how long each row's reading lasts, or None if this column does not say."""
    name, named = headers.plain(table.header[column]), "days" in reading.columns
    chosen = column in table.columns("days") or (not named and headers.role(name) == "days")
    if not (chosen and isinstance(steps, pd.DatetimeIndex)):
        return None
    name = "duration" if name == "period" else name
    if not np.isnan(written := _durations(table, column)).all():
        return written
    if not (named or table.holds(column, "number")):
        return None
    counts = numbers(table, [column], reading)[:, 0]
    usual = float(np.median(np.nan_to_num(counts)))
    if unit := re.search(r"(min)|hour|\bh(rs?)?\b", name):
        return counts * (MINUTE if unit[1] else HOUR)
    if named or re.search(r"over which|accum|dapr|cnt|(period|duration|interval|span).*\bd", name):
        return counts * DAY
    if "day" in name:  # it may instead count wet days, or the days since a start
        return counts * DAY if usual <= 1 else None
    # With no unit given, take the one in which the usual count equals the record's step.
    gaps = np.abs(np.diff(ticks(steps)))
    step = np.median(gaps[gaps > 0]) if gaps.any() else 0
    units = [
        unit
        for unit in (DAY, HOUR, MINUTE)
        if np.isclose(max(usual, 1) * unit, step, rtol=STEP_TOLERANCE)
    ]
    return counts * units[0] if units else None


def _durations(table: Table, column: int) -> Any:
    """Parse lengths with a unit, such as "3 days", "72h" or "P3D". Other cells give NaN."""
    codes, cells = pd.factorize(table.text(column))
    found = [headers.DURATION.fullmatch(cell.lower()) for cell in cells]
    units = {"d": DAY, "h": HOUR, "m": MINUTE}
    lengths = [
        float(m[1]) * units[m[2][0]] + int(m[3] or 0) * HOUR + int(m[4] or 0) * MINUTE
        if m
        else np.nan
        for m in found
    ]
    return np.array(lengths)[codes]
