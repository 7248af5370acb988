"""The rain in a table: wide, long, or with a column for each event."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.messages import listing, step_label
from ..analysis.units import millimetres_per_unit
from . import headers
from .numbers import in_millimetres, is_numeric, numbers
from .reading import Reading
from .sites import SITE_ROLES, has_positions, id_column, row_ids
from .tables import Table
from .times import parse_steps, row_steps, step_columns


def read_rain(
    table: Table, reading: Reading, ids: Collection[str] = ()
) -> tuple[pd.DataFrame | None, list[int]]:
    """The rain in mm as steps by ids (None if there is none), and the columns that gave it."""
    when, who = step_columns(table, reading), table.column("id", reading)
    placed = has_positions(table, reading)
    if who is None and (when or placed):
        who = table.column("name", reading)
    if when and (who is not None or placed):
        return _long(table, reading, when, lone=not ids)
    if when or (ids and who is None and not _mostly_among(table.text(0), ids)):
        return _wide(table, reading, when or [0], ids)
    return _by_event(table, reading)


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
            "repeats='first', 'last', 'mean' or 'sum'."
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
    values = _millimetres(table, [column], steps.unique(), reading)
    rows = pd.DataFrame(values, pd.MultiIndex.from_arrays([ids, steps]))
    rain = settle_repeats(rows, "reading of", table.name, reading)[0].unstack(0)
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
    values = _millimetres(table, columns, steps.unique(), reading)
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
        _millimetres(table, columns, steps.unique(), reading), row_ids(table, reading), steps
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


def _millimetres(table: Table, columns: list[int], steps: pd.Index, reading: Reading) -> Any:
    values = numbers(table, columns, reading, rain=True)
    if (values < 0).any():
        row, column = np.argwhere(values < 0)[0]
        raise ValueError(
            f"{table.where(row, columns[column])} holds {values[row, column]:g}, and rain cannot "
            "be negative. Correct it or, if it stands for a missing value, give "
            f"missing=[{values[row, column]:g}]."
        )
    stated = np.array(
        [[headers.rain_unit(table.header[column]) or "" for column in columns]], dtype=object
    )
    if (unit_column := table.column("units", reading)) is not None:
        stated = table.text(unit_column)[:, None]
    codes, units = pd.factorize(stated.ravel())
    factors = [
        unit_factor(unit or headers.rain_unit(table.title), steps, table.name, reading)
        for unit in units
    ]
    return in_millimetres(values, np.array(factors)[codes].reshape(stated.shape), reading)


def unit_factor(stated: str | None, steps: pd.Index, name: str, reading: Reading) -> float:
    """The factor to mm: from the user's ``units``, or else from what the file states."""
    unit = reading.units or stated or "mm"
    if not (reading.units or stated):
        reading.note(f"{name} names no unit, so rain was taken as mm. If not, give units=.")
    elif reading.units and stated and reading.units != stated:
        reading.note(f"{name} gives its unit as {stated}, but units={reading.units!r} was used.")
    if (factor := millimetres_per_unit(unit, steps, "gauge")) != 1:
        reading.note(f"Rain was converted from {unit} to mm.")
    return factor
