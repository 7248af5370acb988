"""The gauges' ids, positions and other attributes, from a table."""

from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from ...analysis.data.projection import within_degrees
from ...analysis.messages import check_choice, listing
from . import headers
from .numbers import angles, is_numeric, numbers, parse
from .settings import Reading
from .tables import Table

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
SITE_ROLES = ("id", "name", "x", "y", "lon", "lat", "elevation")


def has_positions(table: Table, reading: Reading) -> bool:
    found = {role for role in SITE_ROLES if table.column(role, reading) is not None}
    return {"x", "y"} <= found or {"lon", "lat"} <= found


def id_column(table: Table, reading: Reading) -> int | None:
    """The ids: a column named so, the names, or an unnamed first column."""
    for role in ("id", "name"):
        if (column := table.column(role, reading)) is not None:
            return column
    first = table.header[0]
    return 0 if not first or (headers.role(first) is None and not is_numeric(table, 0)) else None


def row_ids(table: Table, reading: Reading) -> Any:
    """Each row's gauge."""
    column = id_column(table, reading)
    if column is None:
        reading.note(f"{table.name} has no id column, so the gauges were numbered from 1.")
        return np.arange(1, len(table.body) + 1).astype(str).astype(object)
    ids = table.text(column)
    if (ids == "").any():
        raise ValueError(
            f"{table.where(int(np.argmax(ids == '')), column)} is empty. Give every row its "
            "gauge's id."
        )
    return ids


def read_sites(
    table: Table, reading: Reading, crs: CRS | None, rain_columns: list[int]
) -> pd.DataFrame:
    """A row for each of the table's rows, by id: positions, elevation and the other columns."""
    if not has_positions(table, reading):
        raise ValueError(
            f"{table.name} has no position among its columns {listing(table.header, 10)}. Name two "
            "of them with columns={'x': ..., 'y': ...} or columns={'lon': ..., 'lat': ...}."
        )
    found = {role: table.column(role, reading) for role in SITE_ROLES} | {
        "id": id_column(table, reading)
    }
    sites: dict[str, Any] = {}
    for pair in (("x", "y"), ("lon", "lat")):
        columns = [column for role in pair if (column := found[role]) is not None]
        if len(columns) == 2 and pair[0] == "x":
            sites["x"], sites["y"] = _plane(
                table, columns, reading, crs, found["lon"] is not None
            ).T
        elif len(columns) == 2:
            sites |= {
                role: angles(table, column, role, reading)
                for role, column in zip(pair, columns, strict=True)
            }
            _check_degrees(table, columns, np.column_stack([sites["lon"], sites["lat"]]), crs)
    if "x" in sites and "lon" in sites:
        if np.isnan(sites["x"]).all():
            del sites["x"], sites["y"]
        elif crs is None:
            reading.note(
                "x and y were used rather than lon and lat. Give their crs= for a base map."
            )
    if (column := found["elevation"]) is not None:
        unit = headers.length_unit(table.header[column]) or "m"
        sites["elevation"] = numbers(table, [column], reading)[:, 0] * METRES[unit]
        if unit != "m":
            reading.note(f"Elevations were converted from {unit} to metres.")
    if found["name"] not in (None, found["id"]):
        sites["name"] = table.text(found["name"] or 0)
    for column, name in enumerate(table.header):
        if name and column not in [*found.values(), *rain_columns] and name not in [*sites, "id"]:
            sites[name] = _attribute(table, column)
    return pd.DataFrame(sites, pd.Index(row_ids(table, reading), name="id"))


def _attribute(table: Table, column: int) -> Any:
    codes, cells = pd.factorize(table.text(column))
    parsed = [parse(cell)[0] if cell else np.nan for cell in cells]
    is_code = any(len(cell) > 1 and cell.startswith("0") and cell.isdigit() for cell in cells)
    return (cells if None in parsed or is_code else np.array(parsed))[codes]


def _plane(
    table: Table, columns: list[int], reading: Reading, crs: CRS | None, has_lonlat: bool
) -> Any:
    if crs is not None and crs.is_geographic:
        if has_lonlat:
            return np.full((len(table.body), 2), np.nan)
        lonlat = np.column_stack(
            [angles(table, *pair, reading) for pair in zip(columns, ("lon", "lat"), strict=True)]
        )
        _check_degrees(table, columns, lonlat, None)
        return lonlat
    xy = numbers(table, columns, reading)
    unit = reading.xy_units or headers.length_unit(table.header[columns[0]])
    known = xy[~np.isnan(xy).any(axis=1)]
    if unit is None and len(known) and (within_degrees(known) or within_degrees(known[:, ::-1])):
        if has_lonlat:
            return xy * np.nan
        raise ValueError(
            f"In {table.name}, {listing(table.header[column] for column in columns)} are small "
            "enough to be degrees. If they are, give crs='EPSG:4326'. If not, give xy_units='km' "
            "or xy_units='m'."
        )
    unit = check_choice("xy_units", unit or "m", METRES)
    if crs is not None and crs.axis_info[0].unit_conversion_factor != 1:
        return xy  # the CRS names the unit, and Gauges converts it
    if unit != "m":
        reading.note(f"x and y were converted from {unit} to metres.")
    elif crs is None:
        reading.note("x and y were taken as metres on a plane. Give crs= for a base map.")
    return xy * METRES[unit]


def _check_degrees(table: Table, columns: list[int], lonlat: Any, crs: CRS | None) -> None:
    known = lonlat[~np.isnan(lonlat).any(axis=1)]
    first, second = (table.header[column] for column in columns)
    swapped = not within_degrees(known) and within_degrees(known[:, ::-1])
    if crs is not None and crs.area_of_use and len(known):
        west, south, east, north = crs.area_of_use.bounds
        inside = [
            west - 3 < x < east + 3 and south - 3 < y < north + 3
            for x, y in (known[0], known[0, ::-1])
        ]
        swapped |= inside == [False, True]
    if swapped:
        raise ValueError(
            f"In {table.name}, longitude and latitude look swapped: {second!r} reaches "
            f"{np.abs(known[:, 1]).max():g}. If so, give "
            f"columns={{'lon': {second!r}, 'lat': {first!r}}}."
        )
    if not within_degrees(known):
        raise ValueError(
            f"In {table.name}, {first!r} and {second!r} reach {np.abs(known).max():,.0f}, so they "
            "are not degrees. If they are metres, give "
            f"columns={{'x': {first!r}, 'y': {second!r}}} and their projected crs=, or none."
        )
