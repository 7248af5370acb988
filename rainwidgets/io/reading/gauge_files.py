"""``read_gauges``: from users' files to ``Gauges``."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from pyproj import CRS

from ...analysis.data.gauges import Gauges
from ...analysis.data.projection import parse_crs
from ...analysis.data.rasters import raster_crs
from ...analysis.data.time.clock import check_label
from ...analysis.data.time.logs import KINDS
from ...analysis.data.time.one_clock import Timing
from ...analysis.inputs import CRSLike, FilePath, Source
from ...analysis.messages import check_choice, check_number, listing
from . import ghcn, headers, netcdf
from .joining import as_gauges, joined
from .layouts import rain_rows, read_rain
from .netcdf_files import open_netcdf
from .rows import as_rows, settle_repeats
from .settings import MAX_MB, Reading, existing_file
from .sites import has_positions, read_sites, row_ids
from .spans import with_spans
from .tables import Table, clean, find_table, load_sheets, read_bytes
from .text import decode
from .totals import with_period_lengths


def read_gauges(
    source: Source,
    rain: Source | Sequence[Source] | None = None,
    *,
    crs: CRSLike | None = None,
    units: str | None = None,
    columns: Mapping[str, Any] | None = None,
    xy_units: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Iterable[Any] = (),
    trace: float = 0.0,
    repeats: str = "refuse",
    unplaced: str = "refuse",
    sheet: str | None = None,
    rain_sheet: str | None = None,
    max_mb: float = MAX_MB,
    label: str | None = None,
    step: Any = None,
    day_start: Any = None,
    kind: str | None = None,
) -> Gauges:
    """Read gauges and their rain. What is ambiguous is refused, and what is assumed is noted.

    Parameters
    ----------
    source : path, open file, DataFrame, GeoDataFrame or Dataset
        The gauges' positions, with or without their rain: CSV, TSV, Excel, station NetCDF, or the
        GHCN-Daily station list.
    rain : optional
        The record, wide or long, or GHCN-Daily files; one source or a list of them.
    crs : optional
        The coordinate system of x and y, such as ``"EPSG:3826"``.
    units : str, optional
        ``"mm"``, ``"in"``, ``"cm"``, ``"0.1 mm"``, a bucket's size or a rate such as
        ``"mm/h"``. By default what the file says, or mm.
    columns : dict, optional
        The column for any of id, name, x, y, lon, lat, elevation, date, time, year, month, day,
        hour, minute, units, element, start, end, days (that a reading covers) and rain (one,
        or a list of events). None ignores a role.
    xy_units : {"m", "km", "ft"}, optional
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    decimal : {".", ","}, optional
    encoding : str, optional
    missing : list
        Numbers or words that mean a missing value, besides -999 and its kin.
    trace : float
        The mm that a trace stands for.
    repeats : {"refuse", "first", "last", "mean", "sum"}
        What to do with a repeated id or time.
    unplaced : {"refuse", "drop"}
        What to do with a gauge that has no position.
    sheet, rain_sheet : str, optional
        The sheets of a workbook that hold the gauges and the record.
    max_mb : float
        Larger files are refused.
    label : {"end", "start"}, optional
        Which end of its interval a time names, as in ``Gauges``.
    step, day_start : str, optional
        The clock to bring every gauge to, such as ``step="D", day_start="09:00"``. Shorter readings
        are summed. Longer ones are spread by their neighbours' pattern, and marked as filled.
    kind : {"depth", "running", "tips"}, optional
        Whether the numbers are each step's rain, running totals, or a log of bucket tips. By
        default their values show it.
    """
    reading = Reading(
        columns={
            check_choice("columns", role, headers.SYNONYMS): name
            for role, name in (columns or {}).items()
        },
        units=units,
        xy_units=xy_units,
        dayfirst=dayfirst,
        decimal=decimal and check_choice("decimal", decimal, [".", ","]),
        encoding=encoding,
        missing=(missing,) if isinstance(missing, str | int | float) else tuple(missing),
        trace=check_number("trace", trace),
        repeats=check_choice("repeats", repeats, ["refuse", "first", "last", "mean", "sum"]),
        max_mb=check_number("max_mb", max_mb, strict=True),
        kind=kind and check_choice("kind", kind, KINDS),
        label=check_label(label),
    )
    timing = Timing(label=label, step=step, day_start=day_start)
    check_choice("unplaced", unplaced, ["refuse", "drop"])
    files = _Files(
        reading,
        parse_crs(
            getattr(source, "crs", None)
            if crs is None and isinstance(source, pd.DataFrame) and "crs" not in source
            else crs
        ),
    )
    sources = [] if rain is None else list(rain) if isinstance(rain, list | tuple) else [rain]
    sites = files.read_sites(source, sheet, own_rain=not sources and rain_sheet is None)
    for item in sources or [source] * (
        not files.records and (rain_sheet is not None or files.workbook)
    ):
        files.read_record(item, rain_sheet, sites)
    files.check_columns()
    if not files.records:
        raise ValueError(
            f"{files.tables[0].name} has positions but no rain. Give the record with rain=, or "
            f"name the rain's column with columns={{'rain': ...}}."
        )
    sites, rows = joined(sites, files.records, unplaced == "drop", files.catalogue, reading)
    names = [Path(item).name for item in (source, *sources) if isinstance(item, str | Path)]
    origin = f"Read from {listing(names, 3)}" if names else ""
    return as_gauges(sites, rows, timing, reading, crs=files.crs, source=origin)


def preview(path: FilePath, encoding: str | None = None, sheet: str | None = None) -> pd.DataFrame:
    """The first rows of a table as text, by line number; empty for a file of another kind."""
    reading = Reading(encoding=encoding)
    if _kind(path, reading) != "table":
        return pd.DataFrame()
    table = _Files(reading, None)._tables(path, sheet)[0]
    return table.body.head(4).map(clean).set_axis(table.header, axis=1).rename_axis("line")


class _Files:
    """What one call has read so far."""

    def __init__(self, reading: Reading, crs: CRS | None) -> None:
        self.reading, self.crs = reading, crs
        self.tables: list[Table] = []
        self.records: list[pd.DataFrame] = []
        self.workbook = self.catalogue = False

    def read_sites(self, source: Source, sheet: str | None, own_rain: bool) -> pd.DataFrame:
        reading, kind = self.reading, _kind(source, self.reading)
        if kind == "ghcn record":
            raise ValueError(
                "A GHCN-Daily record holds no position. Give the station list or a table of gauges "
                "first, and the records as rain=[...]."
            )
        if kind == "ghcn stations":
            source, self.catalogue = ghcn.read_stations(_text(source, reading)[1]), True
        elif kind == "netcdf":
            source, own_rain = self._read_netcdf(source, own_rain), False
        tables = self._tables(source, sheet)
        self.workbook = len(tables) > 1
        placed = [table for table in tables if has_positions(table, reading)] or tables[:1]
        table = self._only(placed, "positions", "sheet")
        used: list[int] = []
        if own_rain and has_positions(table, reading):
            # In a workbook, a record on another sheet outranks stray numbers beside the positions.
            elsewhere = any(
                _is_record(other, reading) for other in tables if other.name != table.name
            )
            record, used = (None, []) if elsewhere else read_rain(table, reading)
            self.records += [record] * (record is not None)
        sites = read_sites(table, reading, self.crs, used)
        if _is_record(table, reading):  # a long table repeats each gauge's position on every row
            place = sites.columns.intersection(["x", "y", "lon", "lat"])
            known = sites[place].notna().all(axis=1).to_numpy()
            sites = sites[known | ~sites.index.isin(sites.index[known])]
            sites = sites[~sites[place].reset_index().duplicated().to_numpy()]
        return settle_repeats(sites, "id", table.name, reading)

    def read_record(self, source: Source, sheet: str | None, sites: pd.DataFrame) -> None:
        reading, kind = self.reading, _kind(source, self.reading)
        if kind == "ghcn record":
            name, text = _text(source, reading)
            self.records.append(ghcn.read_record(text, name, reading))
        elif kind == "netcdf":
            self._read_netcdf(source, True)
        else:
            ids, taken = [*sites.index, *map(str, sites.get("name", []))], self.tables[0].name
            tables = self._tables(source, sheet, ids)
            if len(tables) > 1:
                tables = [table for table in tables if table.name != taken] or tables
                tables = [table for table in tables if _is_record(table, reading)] or tables
            own_units = [column for name, column in sites.items() if headers.role(name) == "units"]
            if (
                own_units
                and not (reading.units or "units" in reading.columns)
                and {*map(headers.plain, own_units[0])} - {"mm", ""}
            ):
                raise ValueError(
                    f"{taken} gives each gauge a unit, which cannot be applied to a separate "
                    "record. Put the units in the record's header, as in 'A (in)', and give "
                    f"columns={{'units': None}}; or give one with units=."
                )
            record = read_rain(self._only(tables, "a record", "rain_sheet"), reading, ids)[0]
            if record is None:
                raise ValueError(
                    f"{tables[0].name} holds no rain. Name its column with columns={{'rain': ...}}."
                )
            self.records.append(record)

    def check_columns(self) -> None:
        for role, names in self.reading.columns.items():
            for name in [] if names is None else [names] if isinstance(names, str) else names:
                if (
                    all(table.named(name) is None for table in self.tables)
                    and name != self._variable
                ):
                    known = listing((name for table in self.tables for name in table.header), 15)
                    raise ValueError(
                        f"There is no column {name!r} for the {role}. The columns are {known}."
                    )

    _variable: str | None = None

    def _read_netcdf(self, source: Any, with_rain: bool) -> pd.DataFrame:
        if not isinstance(source, xr.Dataset):
            with open_netcdf(source) as dataset:
                return self._read_netcdf(dataset, with_rain)
        name = Path(source.encoding.get("source", "the Dataset")).name
        stations, labels, cells = netcdf.read_stations(source, name, self.reading)
        self.crs, self._variable = self.crs or raster_crs(source), self.reading.columns.get("rain")
        if with_rain:
            ids = row_ids(self._tables(stations, None)[0], self.reading)
            self.records.append(as_rows(ids, labels, cells, name, self.reading, ("gauge", "time")))
        return stations

    def _tables(self, source: Source, sheet: str | None, ids: Any = ()) -> list[Table]:
        tables, errors = [], []
        for page in load_sheets(source, self.reading, sheet):
            try:
                table = with_period_lengths(find_table(page, self.reading, ids), self.reading)
                tables.append(rain_rows(with_spans(table, self.reading), self.reading))
            except ValueError as error:  # a workbook may have a sheet of remarks
                errors.append(error)
        if not tables:
            raise errors[0]
        for reason in errors:
            self.reading.note(f"Skipped a sheet: {reason}")
        return tables

    def _only(self, tables: list[Table], what: str, argument: str) -> Table:
        if len(tables) > 1:
            raise ValueError(
                f"Several sheets could hold {what}: {'; '.join(table.name for table in tables)}. "
                f"Choose with {argument}=."
            )
        self.tables.append(tables[0])
        return tables[0]


def _is_record(table: Table, reading: Reading) -> bool:
    return any(table.column(role, reading) is not None for role in ("date", "time", "year"))


def _kind(source: Source, reading: Reading) -> str:
    if isinstance(source, xr.Dataset):
        return "netcdf"
    if isinstance(source, pd.DataFrame) or hasattr(source, "read"):
        return "table"
    path = existing_file(source)
    reading.check_size(path.name, path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(400)
    if start.startswith(netcdf.MAGIC):
        return "netcdf"
    text = start.replace(b"\x00", b"").decode("ascii", "ignore").lstrip()
    if ghcn.RECORD.match(text):
        return "ghcn record"
    return "ghcn stations" if ghcn.STATION.match(text) else "table"


def _text(source: Source, reading: Reading) -> tuple[str, str]:
    name, data = read_bytes(source, reading)
    return name, decode(data, name, reading)
