"""Read tables with a column for each month of a year, day of a month or hour of a day.

This is one of the layouts that ``read_rain`` chooses from, in the values stage.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ....analysis.data.time.calendars import as_labels
from ....analysis.data.time.instants import DAY, HOUR, month_of, month_start, stamps, ticks
from ....analysis.messages import RainError
from ..settings import Reading
from ..tables import headers
from ..tables.cells import parse
from ..tables.date_text import MONTHS
from ..tables.table import Table
from .numbers import numbers
from .rain_units import rain_cells
from .rows import as_rows
from .times import row_steps

Calendar = tuple[str, dict[int, int]]  # "month", "day" or "hour"; and its number by column
NUMBERED = re.compile(r"(\D*?)(\d\d?)(?::?00)?(\D*)")
# Some tables fill the days that a month lacks, such as 30 February, with one code. The usual codes
# are made of eights or nines, so a smaller number there is taken for misplaced rain.
LEAST_PADDING = 88


def calendar_of(table: Table, reading: Reading) -> Calendar | None:
    """Find the columns that stand for months, days or hours; None if there are none.

    They are the columns that the user named as rain, or else a run of numbers or month names.
    """
    chosen = table.columns("rain") if reading.columns.get("rain") else []
    taken = set(table.columns()) - set(table.columns("rain"))
    names = {
        at: headers.plain(headers.without_unit(_plain_number(table.header[at])))
        for at in chosen or range(len(table.header))
        if at not in taken
    }
    single = [at for at in table.columns("rain") if headers.key(table.header[at]) != "total"]
    single = [at for at in single if chosen or headers.role(table.header[at])]
    if len(single) == 1:
        return None
    yearly = (
        table.has("year") or (table.has("day") and _year_of(table) is not None)
    ) and not table.has("month")
    if yearly and (months := {at: MONTHS[name] for at, name in names.items() if name in MONTHS}):
        return "month", _all_months(table, months, list(names), reading)
    runs: dict[tuple[str, str], dict[int, int]] = {}
    for at, name in names.items():
        if (found := NUMBERED.fullmatch(name)) and not (
            headers.is_flag(name) or headers.is_not_rain(found[1])
        ):
            runs.setdefault((found[1], found[3]), {})[at] = int(found[2])
    fitting = {key: unit for key, run in runs.items() if (unit := _period_of_columns(run, yearly))}
    rainy = [key for key in fitting if headers.role(key[0]) == "rain"] or list(fitting)
    if len(rainy) == 1:
        return fitting[rainy[0]], runs[rainy[0]]
    unit = _period_of_columns(
        in_order := {at: number for number, at in enumerate(chosen, 1)}, yearly
    )
    return (unit, in_order) if unit else None


def _plain_number(name: str) -> str:
    return name if (number := parse(name)[0]) is None or name.isdigit() else f"{number:g}"


def _all_months(
    table: Table, months: dict[int, int], free: list[int], reading: Reading
) -> dict[int, int]:
    """Fill in months with unknown names from their position among the known ones."""
    first, start = next(iter(months.items()))
    for back in (start - 1, 0) if len(months) > 6 else ():
        year = {first - back + n: (start - back + n - 1) % 12 + 1 for n in range(12)}
        if months.items() <= year.items() and set(year) <= set(free):
            return year
    for at in set(free) & set(range(first, max(months))) - set(months):
        if not headers.is_flag(name := table.header[at]):
            reading.warn(
                f"In {table.name}, {name!r} stands among the months, but was not read.",
                "If it is a month, give it the month's English name.",
            )
    return months


def _year_of(table: Table) -> str | None:
    """Return the year in the table's sheet name, file name or title, if there is only one."""
    for text in (*table.source_names, " ".join(table.outside_lines)):
        if len(years := set(re.findall(r"(?<!\d)(?:1[89]|20)\d\d(?!\d)", text))) == 1:
            return str(years.pop())
    return None


def _period_of_columns(run: dict[int, int], yearly: bool) -> str | None:
    """Tell from their numbers whether columns are hours, days or months."""
    numbers = sorted(run.values())
    if numbers == list(range(24)):
        return "hour"
    if numbers != list(range(1, len(numbers) + 1)):
        return None
    sizes = {24: "hour", **dict.fromkeys(range(28, 32), "day")} | ({12: "month"} if yearly else {})
    return sizes.get(len(numbers))


def calendar_rows(table: Table, calendar: Calendar, ids: Any, reading: Reading) -> pd.DataFrame:
    """Return a row of readings for each cell, skipping dates such as 30 February."""
    unit, columns = calendar
    number = np.array(list(columns.values()))
    by_day = unit == "month" and table.has("day")
    if by_day and not table.has("year"):
        table = table.with_column("year", _year_of(table), "year")
    timed = replace(table, roles=table.roles | {"day": []}) if by_day else table
    steps = row_steps(timed, reading, lone=True)
    if not isinstance(starts := as_labels(steps).times, pd.DatetimeIndex):
        raise RainError(
            f"{table.name} has a column for each {unit}, but no dates.", "Add the year."
        )
    first = ticks(starts.tz_localize(None))[:, None]
    months, days = month_of(first), np.ones((1, 1), np.int64)
    if unit == "month":
        if water_year := headers.key(table.header[table.roles["year"][0]]) == "wateryear":
            reading.note(
                "A water year was taken to run from October of the year before to September."
            )
        months = months + number - 1
        if water_year:
            months = np.where(number >= 10, months - 12, months)
        days = (
            np.nan_to_num(numbers(table, table.roles["day"], reading)).astype(int)
            if by_day
            else days
        )
    elif unit == "day":
        days = number[None]
    times = first + HOUR * number if unit == "hour" else month_start(months) + (days - 1) * DAY
    real = (times < month_start(months + 1)) & (days > 0) | (unit == "hour")
    cells = rain_cells(table, list(columns), reading)
    padding = len(set(cells["rain"][~real])) == 1 and cells["rain"][~real][0] >= LEAST_PADDING
    if not padding and (wrong := ~real & (cells["rain"] > 0)).any():
        row, column = np.argwhere(wrong)[0]
        raise RainError(
            f"{table.where(row, list(columns)[column])} has rain on a day that its month does not "
            "have.",
            "Check the columns.",
        )
    reading.midnights_end |= unit == "hour"
    steps = stamps(times[real])
    steps = steps.to_period("M") if unit == "month" and not by_day else steps
    cells = {name: np.broadcast_to(part, real.shape)[real] for name, part in cells.items()}
    return as_rows(np.repeat(ids, real.sum(axis=1)), steps, cells, table.name, reading)
