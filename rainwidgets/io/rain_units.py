"""The cells of rain in a table, in millimetres whatever unit the file states."""

from typing import Any

import numpy as np
import pandas as pd

from ..analysis.data.units import millimetres_per_unit
from ..analysis.messages import listing
from . import headers
from .numbers import in_millimetres, numbers
from .reading import Reading
from .tables import Table


def rain_cells(
    table: Table, columns: list[int], steps: pd.Index, shape: tuple[int, int], reading: Reading
) -> Any:
    """These columns in mm. In ``shape``, the ``steps`` broadcast against them."""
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
    units = pd.unique(stated.ravel())
    general = _general_unit(table, set(units), reading) if "" in units else None
    factors = np.ones(values.shape)
    for unit in units:
        factor = unit_factor(unit or general, steps, table.name, reading).reshape(shape)
        factors = np.where(stated == unit, factor, factors)
    return in_millimetres(values, factors, reading)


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


def unit_factor(stated: str | None, steps: pd.Index, name: str, reading: Reading) -> Any:
    """The factor to mm at each step: from the user's ``units``, or else from the file's."""
    unit = reading.units or stated or "mm"
    if not (reading.units or stated):
        reading.note(f"{name} names no unit, so rain was taken as mm. If not, give units=.")
    elif reading.units and stated and reading.units != stated:
        reading.note(f"{name} gives its unit as {stated}, but units={reading.units!r} was used.")
    if ((factor := millimetres_per_unit(unit, steps, "gauge")) != 1).any():
        reading.note(f"Rain was converted from {unit} to mm.")
    return factor
