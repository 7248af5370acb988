"""Read the gauges' ids, positions and other attributes from a table, in the values stage."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from ....analysis.data.geo.projection import METRES, misplacement, within_degrees
from ....analysis.messages import Message, RainError, check_choice, combined, listing
from ..settings import Reading
from ..tables import headers
from ..tables.cells import kind, parse
from ..tables.table import PLACE_ROLES, SITE_ROLES, Table, id_column
from .angles import angles
from .numbers import numbers, settle_thousands
from .repeats import settle_repeats

# Positions of one gauge that differ by less than this many metres count as the same. Degrees that
# were rounded to two decimals differ by about that much.
SAME_SITE = 1000.0
# The length of a degree of latitude, in metres.
DEGREE = 111_000
# x and y are taken as km or feet only if they then match longitude and latitude this many times
# better than as metres.
BETTER_FIT = 5
# A CRS is often used a little outside its official area, so this many degrees are allowed.
AREA_MARGIN = 3
# This many rows are compared to see whether a column is constant for each gauge.
ATTRIBUTE_ROWS = 2000


def row_ids(table: Table) -> Any:
    """Return the gauge id of each row."""
    if (column := id_column(table)) is None:
        raise RainError(
            f"{table.name} has no column of gauge ids that the record could be joined by.",
            "Name one with columns={'id': ...}, or add one.",
            widget_remedy="Choose one for “Id” under “Columns”, or add one.",
            arguments=["columns"],
        )
    ids = table.text(column)
    if (ids == "").any():
        cause = f"{table.where(int(np.argmax(ids == '')), column)} is empty."
        fault = Message(cause, "Give every row its gauge's id.")
        raise RainError(combined(fault, table.skip_remedy(ids == "")))
    return ids


def no_position(table: Table) -> Message:
    """Return the message for a table without columns of positions."""
    lacking = "no header and no" if table.header_line is None else "no"
    return Message(
        f"{table.name} has {lacking} position among its columns {listing(table.header, 10)}.",
        "Name two of them with columns={'x': ..., 'y': ...} or columns={'lon': ..., 'lat': ...}. "
        "If it is a record that holds no position, give a table of gauges first, and this as "
        "rain=.",
        widget_remedy="Under “Columns”, choose “x” and “y”, or “Longitude” and “Latitude”. If it "
        "is a record that holds no position, drop the list of its gauges too.",
        arguments=["columns", "rain"],
    )


def sites_in_preamble(table: Table, rows: pd.DataFrame | None) -> Table:
    """Return the gauges that a table's preamble describes, with the ids that its rows use."""
    about = table.preamble_sites or table
    if len(about.body) > 1 or rows is None:
        return about
    ids = list(rows.index.levels[0])
    about = replace(about, roles=about.roles | {"spare": about.columns("id")})
    return about.rows([0] * len(ids)).with_column("id", ids, "id")


def sites_in_record(table: Table) -> Table:
    """Reduce a record that repeats each gauge's position to a row for each gauge.

    Columns that vary from reading to reading are marked as spare.
    """
    keys = [at for at in (id_column(table), *table.columns(*PLACE_ROLES)) if at is not None]
    first = ~pd.DataFrame({at: table.distinct(at)[0] for at in keys}).duplicated().to_numpy()
    some = table.body.head(ATTRIBUTE_ROWS)
    owner = some[keys[0]].to_numpy()
    varying = [
        at
        for at in range(len(table.header))
        if at not in table.columns()
        and (
            len(set(zip(owner, some[at], strict=True))) > len(set(owner))
            or all(kind(cell) == "blank" for cell in table.distinct(at)[1])
        )
    ]
    sites = table.rows(first)
    sites.roles = table.roles | {
        "spare": table.columns(*(set(table.roles) - set(SITE_ROLES))) + varying
    }
    return sites


def read_sites(table: Table, reading: Reading, crs: CRS | None) -> pd.DataFrame:
    """Return each row's position, elevation and other attributes, indexed by id."""
    found = {role: table.column(role) for role in SITE_ROLES} | {"id": id_column(table)}
    sites: dict[str, Any] = {}
    if table.has("lon", "lat"):
        columns = table.columns("lon", "lat")
        sites = {
            role: angles(table, table.roles[role][0], role, reading) for role in ("lon", "lat")
        }
        _check_degrees(table, columns, np.column_stack([sites["lon"], sites["lat"]]), crs)
    if table.has("x", "y"):
        lonlat = np.column_stack(list(sites.values())) if sites else None
        x, y = _read_xy(table, table.columns("x", "y"), reading, crs, lonlat).T
        if lonlat is None or not np.isnan(x).all():
            sites = {"x": x, "y": y} | sites
        if "x" in sites and "lon" in sites and crs is None:
            reading.note(
                "x and y were used rather than lon and lat.",
                "Give their crs= for a base map.",
                widget_remedy="Enter their “CRS” for a base map.",
                arguments=["crs"],
            )
    elif reading.xy_units:
        reading.warn(
            f"{table.name} has no x and y, so xy_units= does not apply to it.",
            "Leave it out.",
            widget_cause=f"{table.name} has no x and y, so “x, y units” does not apply to it.",
            widget_remedy="Set it to Detect.",
            arguments=["xy_units"],
        )
    if (column := found["elevation"]) is not None:
        unit = headers.length_unit(table.header[column]) or table.form.elevation_unit
        sites["elevation"] = numbers(table, [column], reading)[:, 0] * METRES[unit]
        if unit != "m":
            reading.note(f"Elevations were converted from {unit} to metres.")
    if found["name"] not in (None, found["id"]):
        sites["name"] = table.text(found["name"] or 0)
    used = [*found.values(), *table.columns("spare")]
    for column, name in enumerate(table.header):
        if name and column not in used and name not in [*sites, "id"]:
            sites[name] = _attribute(table, column, reading)
    return pd.DataFrame(sites, pd.Index(row_ids(table), name="id"))


def one_row_per_gauge(sites: pd.DataFrame, name: str, reading: Reading) -> pd.DataFrame:
    """Keep one row for each id. Rows conflict only if they give different positions."""
    if not sites.index.has_duplicates:
        return sites
    axes = ["x", "y"] if "x" in sites else ["lon", "lat"]
    known = sites[axes].notna().all(axis=1).to_numpy()
    sites = sites[known | ~sites.index.isin(sites.index[known])]
    places = sites[axes].fillna(0).groupby(level=0)
    apart = (places.transform("max") - places.transform("min")).max(axis=1).to_numpy()
    metres = apart * (1 if "x" in sites or apart.max() == 0 else DEGREE)
    near = metres <= (SAME_SITE if "lon" in sites and reading.repeats == "refuse" else 0)
    if (moved := near & (metres > 0)).any():
        reading.note(
            f"Kept the first of the close positions of {listing(sites.index[moved].unique())}."
        )
    return settle_repeats(sites[~(near & sites.index.duplicated())], "id", name, reading)


def _attribute(table: Table, column: int, reading: Reading) -> Any:
    """Return a column as numbers, or as text if it has words or codes with leading zeros.

    It also stays text if its numbers, such as ``1,200``, could be read in two ways.
    """
    codes, cells = pd.factorize(table.text(column))
    parsed = [parse(cell) if cell else (np.nan, "") for cell in cells]
    is_code = any(len(cell) > 1 and cell.startswith("0") and cell.isdigit() for cell in cells)
    if is_code or any(number is None for number, _ in parsed):
        return cells[codes]
    values, marks = (np.array([each[part] for each in parsed]) for part in (0, 1))
    return (cells if settle_thousands(values, marks, cells, table, reading) else values)[codes]


def _read_xy(
    table: Table, columns: list[int], reading: Reading, crs: CRS | None, degrees: Any
) -> Any:
    """Read x and y in metres, or in the CRS's own unit if it has another.

    ``degrees`` holds the table's longitudes and latitudes, if any. The result is NaN where those
    should be used instead.
    """
    has_lonlat = degrees is not None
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
    if (
        unit is None
        and not (table.crs and crs)
        and len(known)
        and (within_degrees(known) or within_degrees(known[:, ::-1]))
    ):
        if has_lonlat:
            return np.full(xy.shape, np.nan)
        raise RainError(
            f"In {table.name}, {listing(table.header[column] for column in columns)} are small "
            "enough to be degrees.",
            "If they are, give crs='EPSG:4326'. If not, give xy_units='km' or xy_units='m'.",
            widget_remedy="If they are, set “CRS” to EPSG:4326. If not, set “x, y units” to km or "
            "to m.",
            arguments=["crs", "xy_units"],
        )
    if unit is None and has_lonlat and (both := ~np.isnan(xy + degrees).any(axis=1)).sum() > 1:
        misfit = {
            key: np.median(misplacement(xy[both] * size, degrees[both]))
            for key, size in METRES.items()
        }
        unit = next((key for key, off in misfit.items() if off < misfit["m"] / BETTER_FIT), None)
    unit = check_choice("xy_units", unit or "m", METRES)
    if crs is not None and crs.axis_info[0].unit_conversion_factor != 1:
        return xy  # the CRS names the unit, and Gauges converts it
    if unit != "m":
        reading.note(f"x and y were converted from {unit} to metres.")
    elif crs is None:
        reading.note(
            "x and y were taken as metres on a plane.",
            "Give crs= for a base map.",
            widget_remedy="Enter their “CRS” for a base map.",
            arguments=["crs"],
        )
    return xy * METRES[unit]


def _check_degrees(table: Table, columns: list[int], lonlat: Any, crs: CRS | None) -> None:
    known = lonlat[~np.isnan(lonlat).any(axis=1)]
    first, second = (table.header[column] for column in columns)
    swapped = not within_degrees(known) and within_degrees(known[:, ::-1])
    if crs is not None and crs.area_of_use and len(known):
        west, south, east, north = crs.area_of_use.bounds
        inside = [
            west - AREA_MARGIN < x < east + AREA_MARGIN
            and south - AREA_MARGIN < y < north + AREA_MARGIN
            for x, y in (known[0], known[0, ::-1])
        ]
        swapped |= inside == [False, True]
    if swapped:
        raise RainError(
            f"In {table.name}, longitude and latitude look swapped: {second!r} reaches "
            f"{np.abs(known[:, 1]).max():g}.",
            f"If so, give columns={{'lon': {second!r}, 'lat': {first!r}}}.",
            widget_remedy=f"If so, choose {second!r} for “Longitude” and {first!r} for “Latitude” "
            "under “Columns”.",
            arguments=["columns"],
        )
    if not within_degrees(known):
        raise RainError(
            f"In {table.name}, {first!r} and {second!r} reach {np.abs(known).max():,.0f}, so they "
            "are not degrees.",
            f"If they are metres, give columns={{'x': {first!r}, 'y': {second!r}}} and their "
            "projected crs=, or none.",
            widget_remedy=f"If they are metres, choose {first!r} for “x” and {second!r} for “y” "
            "under “Columns”, and enter their projected “CRS” or leave it blank.",
            arguments=["columns", "crs"],
        )
