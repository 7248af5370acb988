"""The rain in a table: wide, long, or with a column for each event."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.messages import listing, step_label
from . import headers
from .numbers import is_numeric
from .rain_units import rain_cells
from .reading import Reading
from .sites import SITE_ROLES, has_positions, id_column, row_ids
from .tables import Table
from .times import MONTHS, parse_steps, row_steps, step_columns


def read_rain(
    table: Table, reading: Reading, ids: Collection[str] = ()
) -> tuple[pd.DataFrame | None, list[int]]:
    """The rain in mm as steps by ids (None if there is none), and the columns that gave it."""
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
    return replace(table, body=table.body[labels == rainy[0]])


def settle_repeats(table: pd.DataFrame, what: str, name: str, reading: Reading) -> pd.DataFrame:
    """One row for each label of the index, as ``repeats`` says."""
    if not table.index.has_duplicates:
        return table
    repeated = table.index[table.index.duplicated()].unique()
    labels = (
        " at ".join(map(step_label, label)) if isinstance(label, tuple) else step_label(label)
        for label in repeated[:4]
    )
    shown = listing(labels, 3).replace(" and 1 more", " and more")
    if reading.repeats == "refuse":
        raise ValueError(
            f"In {name}, the {what} {shown} is repeated. Correct it, or say what to keep with "
            "repeats='first', 'last', 'mean' or 'sum'. If a column tells the rows apart, name it "
            f"with columns={{'id': ...}} or columns={{'time': ...}}."
        )
    if reading.repeats in ("first", "last") or what == "id":
        rule = "last" if reading.repeats == "last" else "first"
        reading.note(f"Kept the {rule} row of each repeated {what} in {name}: {shown}.")
        return table[~table.index.duplicated(rule)]
    reading.note(f"Took the {reading.repeats} of each repeated {what} in {name}: {shown}.")
    groups = table.groupby(level=list(range(table.index.nlevels)), sort=False)
    return groups.mean() if reading.repeats == "mean" else groups.sum(min_count=1)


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
    shape = len(starts), len(calendar)
    rain = rain_cells(
        table, list(calendar), pd.DatetimeIndex(cells["time"]), shape, reading
    ).ravel()
    if (rain[~cells["real"]] > 0).any():
        raise ValueError(
            f"{table.name} has rain on a day that its month does not have. Check the columns."
        )
    index = pd.MultiIndex.from_arrays(
        [np.repeat(row_ids(table, reading), len(calendar)), cells["time"]]
    )
    rows = settle_repeats(
        pd.DataFrame(rain, index)[cells["real"].to_numpy()], "reading", table.name, reading
    )
    return rows[0].unstack(0), [*when, *_free_columns(table, reading, when)]


def _long(
    table: Table, reading: Reading, when: list[int], lone: bool
) -> tuple[pd.DataFrame | None, list[int]]:
    column = table.column("rain", reading)
    if column is None:
        free = _free_columns(table, reading, when)
        if not free and lone:
            return None, []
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
    steps, ids = row_steps(table, reading), row_ids(table, reading)
    values = rain_cells(table, [column], steps, (-1, 1), reading)
    rows = pd.DataFrame(values, pd.MultiIndex.from_arrays([ids, steps]))
    rain = settle_repeats(rows, "reading", table.name, reading)[0].unstack(0)
    units = [column for column in [table.column("units", reading)] if column is not None]
    return rain.reindex(index=steps.unique(), columns=pd.unique(ids)), [*when, column, *units]


def _wide(
    table: Table, reading: Reading, when: list[int], ids: Collection[str]
) -> tuple[pd.DataFrame, list[int]]:
    columns = [
        column
        for column, name in enumerate(table.header)
        if column not in when and (name or column)
    ]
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
    steps = row_steps(table, reading, when[0])
    values = rain_cells(table, columns, steps, (-1, 1), reading)
    rain = pd.DataFrame(values, steps, [table.header[column] for column in columns])
    rain = settle_repeats(rain, "time", table.name, reading)
    return settle_repeats(rain.T, "gauge", table.name, reading).T, [*when, *columns]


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
    rain = pd.DataFrame(
        rain_cells(table, columns, steps, (1, -1), reading), row_ids(table, reading), steps
    )
    rain = settle_repeats(
        rain, "id" if has_positions(table, reading) else "gauge", table.name, reading
    )
    return settle_repeats(rain.T, "event", table.name, reading), columns


def _free_columns(table: Table, reading: Reading, when: list[int]) -> list[int]:
    """The columns of numbers that say nothing else."""
    taken = [
        id_column(table, reading),
        *when,
        *(table.column(role, reading) for role in SITE_ROLES),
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
