"""Results out: grids, isohyets, networks and tables."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import CRS
from shapely.geometry import mapping

from ...analysis.data.gauges import Gauges
from ...analysis.data.projection import LONLAT, transform
from ...analysis.data.rasters import raster_crs
from ...analysis.inputs import FilePath
from ...analysis.interpolation.isohyets import contours, round_levels
from ...analysis.messages import check_choice, listing, step_label, warn
from ...analysis.network.network import Network
from .grid_formats import AXES, EDGES, step_spans, write_geotiff, write_netcdf

EXCEL_ROWS, EXCEL_COLUMNS = 1_048_576, 16_384


@contextmanager
def replacing(path: FilePath, suffixes: Collection[str]) -> Iterator[Path]:
    """A scratch path that replaces ``path`` only once it has been written whole."""
    target = Path(path).expanduser().resolve()
    if target.suffix.lower() not in suffixes:
        raise ValueError(f"{target.name!r} has no known ending. End it with {listing(suffixes)}.")
    if not target.parent.is_dir():
        raise ValueError(f"There is no folder {str(target.parent)!r}. Create it first.")
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".writing-") as folder:
        scratch = Path(folder, target.stem + target.suffix.lower())
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        os.replace(scratch, target)


def write_grid(
    grid: xr.Dataset | xr.DataArray,
    path: FilePath,
    *,
    variable: str = "rain",
    compress: bool | None = None,
) -> None:
    """Write the result of ``grid()``, north up, with its CRS, units and no-data value.

    A ``.nc`` file is CF NetCDF and holds every variable and the time bounds. A ``.tif`` file is
    a GeoTIFF of one ``variable`` (rain, variance, standard_error, or a single one of quantiles or
    probability), with a band for each step.

    An array of depths, such as members or a ``climate_``, is written as the rain.

    A lazy grid is computed as it is written. From 100 million cells, counted over all steps,
    NetCDF is in single precision, and is compressed only if ``compress`` is True.
    """
    grid = _checked_grid(grid)
    if grid.indexes["y"].is_monotonic_increasing:  # sorting would copy it, and recut its chunks
        grid = grid.isel(y=slice(None, None, -1))
    elif not grid.indexes["y"].is_monotonic_decreasing:
        grid = grid.sortby("y", ascending=False)
    with replacing(path, (".nc", ".tif", ".tiff")) as scratch:
        if scratch.suffix == ".nc":
            write_netcdf(grid, scratch, compress)
        else:
            write_geotiff(grid, _variable(grid, variable), scratch, compress)


def write_isohyets(
    grid: xr.Dataset, path: FilePath, *, levels: Sequence[float] | None = None
) -> None:
    """Write lines of equal rain for each step as GeoJSON; by default at round levels in mm."""
    grid, features = _checked_grid(grid), []
    if others := grid["rain"].dims[:-3]:
        raise ValueError(f"This rain lies along {listing(others)} too. Select one with .isel().")
    x, y = grid["x"].to_numpy(), grid["y"].to_numpy()
    steps = zip(grid.indexes["time"], step_spans(grid), grid["rain"].to_numpy(), strict=True)
    for step, span, field in steps:
        if not np.isnan(field).all():
            chosen = (
                round_levels(np.nanmin(field), np.nanmax(field))
                if levels is None
                else np.atleast_1d(levels)
            )
            lines = contours(x, y, field, chosen).items()
            features += [
                (line, {"time": step_label(step), **span, "rain_mm": level})
                for level, line in lines
            ]
    _geojson(features, raster_crs(grid), path)


def write_network(network: Network | Gauges, path: FilePath) -> None:
    """Write the sites of a network, with their status, or of gauges: GeoJSON, CSV or Excel."""
    if not isinstance(network, Network | Gauges):
        raise ValueError(f"write_network takes a Network or Gauges, not {type(network).__name__}.")
    table = network.sites if isinstance(network, Gauges) else network.table
    crs = network.crs if isinstance(network, Gauges) else network.gauges.crs
    if Path(path).suffix.lower() in (".csv", ".xlsx"):
        write_table(table, path)
    else:
        rows = json.loads(
            table.reset_index().to_json(orient="records", date_format="iso", default_handler=str)
        )
        points = shapely.points(table[["x", "y"]].to_numpy(dtype=float))
        _geojson(list(zip(points, rows, strict=True)), crs, path)


def write_table(table: pd.DataFrame | pd.Series, path: FilePath) -> None:
    """Write a table or a series as CSV or Excel.

    Text stays text. In a CSV, text that a spreadsheet would run as a formula gets an apostrophe in
    front, which ``read_gauges`` takes off again.
    """
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise ValueError(f"write_table takes a DataFrame or a Series, not {type(table).__name__}.")
    flat = pd.DataFrame(table)
    flat.columns = [
        " ".join(map(step_label, name)) if isinstance(name, tuple) else step_label(name)
        for name in flat.columns
    ]
    if any(flat.index.names) or not isinstance(flat.index, pd.RangeIndex):
        flat = flat.reset_index(allow_duplicates=True)
    with replacing(path, (".csv", ".xlsx")) as scratch:
        if scratch.suffix == ".xlsx":
            _excel(flat, scratch)
            return
        for position in np.flatnonzero([dtype.kind not in "biufMm" for dtype in flat.dtypes]):
            flat.isetitem(position, flat.iloc[:, position].astype(object).map(_guarded))
        # Excel needs the byte-order mark to read UTF-8.
        plain = all(
            str(cell).isascii()
            for cell in [
                *flat.columns,
                *flat.select_dtypes(exclude=["number", "datetime"]).to_numpy().ravel(),
            ]
        )
        flat.rename(columns=_guarded).to_csv(
            scratch, index=False, encoding="utf-8" if plain else "utf-8-sig"
        )


def _guarded(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[-=+@]", cell) else cell


def _excel(table: pd.DataFrame, path: Path) -> None:
    if len(table) >= EXCEL_ROWS or table.shape[1] > EXCEL_COLUMNS:
        raise ValueError(
            f"A table of {len(table):,} by {table.shape[1]:,} is too large for Excel. Write it as "
            ".csv."
        )
    for position in np.flatnonzero([hasattr(dtype, "tz") for dtype in table.dtypes]):
        table.isetitem(position, table.iloc[:, position].astype(str))  # Excel has no zones
    from openpyxl.utils.exceptions import IllegalCharacterError

    try:
        with pd.ExcelWriter(path, engine="openpyxl") as writer:
            table.to_excel(writer, index=False)
            for row in writer.book.active.iter_rows():
                for cell in row:
                    if cell.data_type in ("f", "e"):  # openpyxl takes "=1+1" for a formula
                        cell.data_type = "s"
    except IllegalCharacterError:
        raise ValueError(
            "The table holds a control character, which Excel forbids. Write it as .csv."
        ) from None


def _checked_grid(grid: Any) -> xr.Dataset:
    if isinstance(grid, xr.DataArray) and grid.attrs.get("units") == "mm":
        about = {name: grid.attrs[name] for name in ("units", "long_name") if name in grid.attrs}
        rest = {name: value for name, value in grid.attrs.items() if name not in about}
        grid = xr.Dataset({"rain": (grid.dims, grid.data, about)}, grid.coords, rest)
    if not isinstance(grid, xr.Dataset) or "rain" not in grid or not {"x", "y"} <= set(grid.dims):
        raise ValueError("This is not a grid of rain. Pass the result of an interpolator's grid().")
    if not grid["rain"].size:
        raise ValueError("This grid has no steps or no cells. Check what was selected from it.")
    if not any(set(AXES) <= set(field.dims) for field in grid.values()):
        grid = grid.drop_dims("time", errors="ignore")
    if "time" not in grid.dims:  # one step, or a sum over steps
        edges = {
            name: ("time", [grid[name].values], grid[name].attrs)
            for name in EDGES
            if name in grid.coords
        }
        grid = grid.expand_dims("time" if "time" in grid.coords else {"time": ["all steps"]})
        grid = grid.assign_coords(edges)
    first = [dim for dim in ("member", "month", "quantile", "above") if dim in grid.dims]
    return grid.transpose(*first, *AXES, ...)  # a file that is opened again has time bounds


def _variable(grid: xr.Dataset, name: str) -> xr.DataArray:
    errors = ["variance", "standard_error"] * ("variance" in grid)
    chances = [each for each in ("quantiles", "probability") if each in grid]
    check_choice("variable", name, ["rain", *errors, *chances])
    if name == "standard_error":
        return (grid["variance"] ** 0.5).assign_attrs(units="mm", long_name="standard error")
    return grid[name].squeeze([dim for dim in grid[name].dims[:-3] if grid.sizes[dim] == 1])


def _geojson(features: list[tuple[Any, dict[str, Any]]], crs: CRS | None, path: FilePath) -> None:
    def placed(geometry: Any) -> Any:
        return (
            geometry
            if crs is None
            else shapely.transform(geometry, lambda xy: transform(xy, crs, LONLAT))
        )

    content = [
        {"type": "Feature", "geometry": mapping(placed(geometry)), "properties": row}
        for geometry, row in features
    ]
    with replacing(path, (".geojson", ".json")) as scratch:
        text = json.dumps({"type": "FeatureCollection", "features": content}, ensure_ascii=False)
        scratch.write_text(text, encoding="utf-8")
    if crs is None:
        warn("The gauges have no CRS, so this GeoJSON is in their own metres, not in degrees.")
