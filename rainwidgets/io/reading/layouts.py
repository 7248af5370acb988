"""The rain in a table: wide, long, or with a column for each event."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.data.time.calendars import as_labels
from ...analysis.data.time.logs import SINCE_LAST
from ...analysis.messages import listing
from . import headers
from .numbers import is_numeric
from .rain_units import rain_cells
from .rows import as_rows
from .settings import Reading
from .sites import SITE_ROLES, has_positions, id_column, row_ids
from .spans import end_column, spanned
from .tables import Table
from .times import MONTHS, parse_steps, row_steps, step_columns
from .totals import is_about_rain, mark_totals, with_multiday_rows


def read_rain(
    table: Table, reading: Reading, ids: Collection[str] = ()
) -> tuple[pd.DataFrame | None, list[int]]:
    """The rain as rows by id and step (None if there is none), and the columns that gave it."""
    when, who = step_columns(table, reading), table.column("id", reading)
    placed = has_positions(table, reading)
    if who is None and (when or placed):
        who = table.column("name", reading)
    if who is None and when and not _mostly_among(table.header, ids):
        who = _column_of_ids(table, reading, when, ids)
    if when and (who is not None or placed):
        if calendar := _calendar_columns(table, reading):
            return _by_calendar(table, reading, calendar)
        return _long(table, reading, when, lone=not ids)
    if when or (ids and who is None and not _mostly_among(table.text(0), ids)):
        return _wide(table, reading, when or [0], ids)
    return _by_event(table, reading)


def rain_rows(table: Table, reading: Reading) -> Table:
    """Of a table with a row for each weather element, the rows of rain."""
    column = table.column("element", reading)
    if column is None or len(elements := pd.unique(labels := table.text(column))) < 2:
        return table
    rainy = [element for element in elements if headers.role(element) == "rain"]
    if len(rainy) != 1:
        raise ValueError(
            f"{table.name} holds the elements {listing(elements)}. Keep only the rows of rain or, "
            f"if all are rain, give columns={{'element': None}}."
        )
    reading.note(f"Of the elements in {table.name}, only {rainy[0]!r} was read.")
    return with_multiday_rows(table, column, labels == rainy[0], reading)


def _mostly_among(labels: Any, ids: Collection[str]) -> bool:
    known = {id.lower().lstrip("0") for id in ids}
    return 2 * sum(label.lower().lstrip("0") in known for label in labels[:200]) > len(labels[:200])


def _column_of_ids(
    table: Table, reading: Reading, when: list[int], ids: Collection[str]
) -> int | None:
    """In a long record whose id column has a name of its own, the column that holds the ids."""
    head = replace(table, body=table.body.head(200))
    for column, name in enumerate(table.header):
        unknown = (
            column not in when
            and headers.role(name) is None
            and not _mostly_among([headers.without_unit(name)], ids)
        )
        if unknown and len(table.header) > len(when) + 1 and _mostly_among(head.text(column), ids):
            reading.note(f"In {table.name}, {name!r} was read as the gauges' ids.")
            table.header[column] = "id"
            return column
    return None


def _calendar_columns(table: Table, reading: Reading) -> dict[int, int]:
    """With a row for each year, the columns that are months; for each month, the days."""
    if (
        table.column("year", reading) is None
        or table.column("rain", reading) is not None
        and "rain" not in reading.columns
    ):
        return {}
    names = dict(enumerate(headers.plain(headers.without_unit(name)) for name in table.header))
    if table.column("month", reading) is None:
        return {column: MONTHS[name] for column, name in names.items() if name in MONTHS}
    days = {
        column: int(day[1])
        for column, name in names.items()
        if (day := re.fullmatch(r"(?:d|day ?)?(\d\d?)", name))
    }
    return days if len(days) >= 28 else {}


def _by_calendar(
    table: Table, reading: Reading, calendar: dict[int, int]
) -> tuple[pd.DataFrame, list[int]]:
    starts, when = row_steps(table, reading), step_columns(table, reading)
    starts = as_labels(starts).times
    monthly, parts = table.column("month", reading) is None, []
    water_year = headers.key(table.header[when[0]]) == "wateryear"
    if water_year:
        reading.note("A water year was taken to run from October of the year before to September.")
    for number in calendar.values():
        offset = (
            {"months": number - 1 - 12 * (water_year and number >= 10)}
            if monthly
            else {"days": number - 1}
        )
        times = starts + pd.DateOffset(**offset)
        parts.append(pd.DataFrame({"time": times, "real": monthly | (times.month == starts.month)}))
    cells = pd.concat(parts, keys=range(len(parts))).swaplevel().sort_index()
    found = rain_cells(table, list(calendar), reading)
    real, times = cells["real"].to_numpy(), pd.DatetimeIndex(cells["time"])
    if (found["rain"].ravel()[~real] > 0).any():
        raise ValueError(
            f"{table.name} has rain on a day that its month does not have. Check the columns."
        )
    ids = np.repeat(row_ids(table, reading), len(calendar))[real]
    steps = times[real].to_period("M") if monthly else times[real]
    found = {name: part.ravel()[real] for name, part in found.items()}
    rows = as_rows(ids, steps, found, table.name, reading)
    return rows, [*when, *_free_columns(table, reading, when)]


def _long(
    table: Table, reading: Reading, when: list[int], lone: bool
) -> tuple[pd.DataFrame | None, list[int]]:
    column = table.column("rain", reading)
    if column is None:
        free = _free_columns(table, reading, when)
        if not free and reading.kind == "tips" and reading.units:  # each row is one tip
            body = table.body.assign(tips=1).set_axis(range(len(table.header) + 1), axis=1)
            counted = replace(table, header=[*table.header, "tips"], body=body)
            return _long(counted, reading, when, lone)[0], when
        if not free and lone:
            return None, []
        if not free:
            raise ValueError(
                f"{table.name} has a row for each gauge and time, but no numbers. Name the rain "
                "with columns={'rain': ...} or, if each row is a bucket's tip, give kind='tips' "
                "and its size, as in units='0.2 mm'."
            )
        if len(free) != 1:
            raise ValueError(
                f"{table.name} has a row for each gauge and time, but which of "
                f"{listing(table.header, 12)} is the rain? Say so with columns={{'rain': ...}}."
            )
        column = free[0]
        reading.note(f"In {table.name}, {table.header[column]!r} was read as the rain.")
    if id_column(table, reading) is None:
        raise ValueError(
            f"{table.name} has no column of gauge ids. Name one with columns={{'id': ...}}."
        )
    steps, ids = spanned(table, row_steps(table, reading), reading), row_ids(table, reading)
    cells = {name: part[:, 0] for name, part in rain_cells(table, [column], reading).items()}
    taken = [*when, column, end_column(table), table.column("units", reading)]
    beside = [
        other
        for other, name in enumerate(table.header)
        if other not in taken
        and (is_about_rain(name) or other == table.named(reading.columns.get("days")))
    ]
    if (multiday := table.column("multiday", reading)) is not None:
        totals = rain_cells(table, [multiday], reading)["rain"][:, 0]
        cells["rain"] = np.where(np.isnan(totals), cells["rain"], totals)
        cells["covers"][~np.isnan(totals)] = SINCE_LAST
    mark_totals(table, beside, cells["rain"], cells["covers"], reading, column, steps)
    counts = [other for other in beside if headers.role(table.header[other])]
    used = [other for other in (*taken, *counts) if other is not None]
    return as_rows(ids, steps, cells, table.name, reading), used


def _wide(
    table: Table, reading: Reading, when: list[int], ids: Collection[str]
) -> tuple[pd.DataFrame, list[int]]:
    columns = [
        column
        for column, name in enumerate(table.header)
        if column not in (*when, end_column(table)) and (name or column)
    ]
    named = table.named(reading.columns.get("days"))
    beside = [
        column
        for column in columns[1:]
        if column == named
        or (
            is_about_rain(name := table.header[column])
            and headers.without_unit(name) not in ids
            and (headers.role(name) or not is_numeric(table, column))
        )
    ]
    columns = [column for column in columns if column not in beside]
    if words := [
        column
        for column in columns
        if table.header[column] not in ids and not is_numeric(table, column)
    ]:
        reading.note(
            f"In {table.name}, skipped {listing(table.header[column] for column in words)}: text, "
            "and no gauge."
        )
        columns = [column for column in columns if column not in words]
    if not columns:
        raise ValueError(f"{table.name} has times but no gauges. Give it a column for each gauge.")
    steps = spanned(table, row_steps(table, reading, when[0]), reading)
    cells = rain_cells(table, columns, reading)
    for at, (column, following) in enumerate(pairwise([*columns, len(table.header)])):
        if own := [other for other in beside if column < other < following]:
            mark_totals(
                table, own, cells["rain"][:, at], cells["covers"][:, at], reading, column, steps
            )
    gauges = [table.header[column] for column in columns]
    return as_rows(gauges, steps, cells, table.name, reading, ("gauge", "time")), [*when, *columns]


def _by_event(table: Table, reading: Reading) -> tuple[pd.DataFrame | None, list[int]]:
    columns = _free_columns(table, reading, [])
    if (named := reading.columns.get("rain")) is not None:
        wanted = [table.named(name) for name in ([named] if isinstance(named, str) else named)]
        columns = [column for column in wanted if column is not None]
    elif (
        len(rainy := [column for column in columns if headers.role(table.header[column]) == "rain"])
        == 1
    ):
        # A total beside events is no event, but rain beside other numbers is the only one.
        summary = headers.key(table.header[rainy[0]]) == "total" and len(columns) > 1
        columns = [column for column in columns if (column in rainy) != summary]
    if not columns:
        return None, []
    names = [headers.without_unit(table.header[column]) for column in columns]
    reading.note(
        f"In {table.name}, {listing(names, 12)} {'was' if len(names) == 1 else 'were'} read as "
        "rain."
    )
    steps = parse_steps(names, lambda index: f"The header of {table.name}", reading)
    cells = {name: part.T for name, part in rain_cells(table, columns, reading).items()}
    axes = "id" if has_positions(table, reading) else "gauge", "event"
    return as_rows(row_ids(table, reading), steps, cells, table.name, reading, axes), columns


def _free_columns(table: Table, reading: Reading, when: list[int]) -> list[int]:
    """The columns of numbers that say nothing else."""
    taken = [
        id_column(table, reading),
        *when,
        *(table.column(role, reading) for role in SITE_ROLES),
        table.named(reading.columns.get("days")),
        end_column(table),
    ]
    return [
        column
        for column, name in enumerate(table.header)
        if name
        and column not in taken
        and headers.role(name) in (None, "rain")
        and headers.key(name) not in headers.ATTRIBUTES
        and is_numeric(table, column)
    ]
