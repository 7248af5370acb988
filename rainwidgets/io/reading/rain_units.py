"""The cells of rain in a table, in millimetres whatever unit the file states."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.data.units import rain_unit
from ...analysis.messages import listing
from . import headers
from .numbers import in_millimetres, marked_numbers
from .settings import Reading
from .tables import Table

HINTS = {"running": r"cumul|\bcum\b|running|counter|since", "tips": r"\btips?\b"}
COUNTS = r"\b(tips?|counts?|counter|pulses?)\b"


def rain_cells(table: Table, columns: list[int], reading: Reading) -> dict[str, Any]:
    """These columns as the cells of ``as_rows``: in mm, or in mm a day where they are a rate."""
    values, covers = marked_numbers(table, columns, reading, rain=True)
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
    units = pd.unique(stated.ravel())
    general = _general_unit(table, set(units), reading) if "" in units else None
    factors, rate = np.ones(values.shape), np.zeros(values.shape, bool)
    for unit in units:
        chosen = np.broadcast_to(stated == unit, values.shape)
        factors[chosen], rate[chosen] = unit_factor(unit or general, table.name, reading)
    cells: dict[str, Any] = {"rain": in_millimetres(values, factors, reading), "covers": covers}
    if rate.any():
        cells["rate"] = rate & ~np.signbit(values)  # a trace is a depth
    names = [f"{headers.words(table.header[column])} {table.title.lower()}" for column in columns]
    for kind, pattern in HINTS.items():
        if any(hinted := [bool(re.search(pattern, name)) for name in names]):
            cells[kind] = np.broadcast_to(hinted, values.shape)
    counts = (
        re.search(COUNTS, headers.words(table.header[columns[0]])) and not (values % 1 > 0).any()
    )
    if counts and not (reading.units or general or units[0]):
        raise ValueError(
            f"In {table.name}, {table.header[columns[0]]!r} counts tips, and nothing gives the "
            "bucket's size. Give it, as in units='0.2 mm'."
        )
    return cells


def _general_unit(table: Table, stated: set[str], reading: Reading) -> str | None:
    """The unit of the columns that name none: the title's."""
    titled = headers.title_units(table.title)
    if not reading.units and (len(titled) > 1 or (not titled and stated - {"", "mm"})):
        raise ValueError(
            f"{table.name} mentions {listing(sorted((titled | stated) - {''}))}, but does not say "
            "what all its rain is in. Say so with units=."
        )
    if len(titled) == 1:
        reading.note(f"The title of {table.name} gives the unit of rain as {min(titled)}.")
    return min(titled, default=None)


def unit_factor(stated: str | None, name: str, reading: Reading) -> tuple[float, bool]:
    """The factor to mm and whether it is a rate: by the user's ``units``, or else the file's."""
    unit = reading.units or stated or "mm"
    if not (reading.units or stated):
        reading.note(f"{name} names no unit, so rain was taken as mm. If not, give units=.")
    elif reading.units and stated and reading.units != stated:
        reading.note(f"{name} gives its unit as {stated}, but units={reading.units!r} was used.")
    if (factor := rain_unit(unit, "gauge")) != (1, False):
        reading.note(f"Rain was converted from {unit} to mm.")
    return factor
