"""Write one variable of a grid as a GeoTIFF, with a band for each step."""

import itertools
import zlib
from pathlib import Path
from typing import Any

import xarray as xr

from ...analysis.data.geo.rasters import raster_crs
from ...analysis.messages import RainError, listing, require, step_label
from ...analysis.provenance import stated
from .blocks import AXES, NO_DATA, blocks, stored
from .grid_layout import geotransform, step_spans

MOST_BANDS = 65_535
# A map without steps gets a band for each value of these dimensions.
BAND_DIMS = ("month", "season", "duration", "return_period")
SIDECARS = (".aux.xml", ".ovr")  # a GIS keeps a file's statistics and previews in these


def write_geotiff(grid: xr.Dataset, field: xr.DataArray, path: Path, compress: bool | None) -> None:
    rasterio = require("rasterio", "files", "Writing a GeoTIFF")
    if "duration" in field.coords:  # One map of design rain also has a band that names it.
        chosen = [dim for dim in BAND_DIMS if dim in field.coords and dim not in field.dims]
        field = field.expand_dims(chosen)
    if field.dims[:-3] and set(field.dims[:-3]) <= set(BAND_DIMS) and len(grid["time"]) == 1:
        grid, field = _with_layers_as_steps(grid, field)
    if field.dims != AXES:
        raise RainError(
            f"{field.name!r} has the dimensions {listing(field.dims)}, and a GeoTIFF holds only "
            "time, y "
            "and x.",
            "Write it as .nc, or select a part with .isel().",
            widget_remedy="Set “As” to NetCDF.",
        )
    if len(field) > MOST_BANDS:
        raise RainError(
            f"A GeoTIFF holds {MOST_BANDS:,} steps at most, not {len(field):,}.",
            "Write it as .nc.",
            widget_remedy="Set “As” to NetCDF.",
        )
    if (corner := geotransform(grid)) is None:
        raise RainError(
            "This grid's cells are not all of one known size, as a GeoTIFF's are.",
            "Write it as .nc, or select whole blocks of rows and columns.",
            widget_remedy="Set “As” to NetCDF.",
        )
    crs = raster_crs(grid)
    profile = {
        "driver": "GTiff", "width": grid.sizes["x"], "height": grid.sizes["y"], "count": len(field),
        "dtype": "float32", "crs": crs and crs.to_wkt(), "nodata": NO_DATA,
        "compress": "deflate" if compress is None or compress else "none",
        "interleave": "band", "bigtiff": "if_safer",
        "transform": rasterio.Affine.from_gdal(*corner),
    }  # fmt: skip
    which = [f"{name} {at.item():g}" for name, at in field.coords.items() if _is_number(at)]
    tags = stated(grid.attrs) | {"quantity": ", ".join([field.attrs.get("long_name", ""), *which])}
    written = []
    with rasterio.open(path, "w", **profile) as target:
        target.update_tags(**tags)
        target.descriptions = [step_label(step) for step in grid.indexes["time"]]
        target.units = [field.attrs.get("units", "")] * len(field)
        for band, span in enumerate(step_spans(grid), 1):
            target.update_tags(band, **span)
        for place, block in blocks(field.to_dataset(name="field")):
            bands = list(range(place[0].start + 1, place[0].stop + 1))
            window = rasterio.windows.Window.from_slices(*place[1:])
            target.write(values := stored(block["field"], "f4"), bands, window)
            written.append((bands, window, zlib.crc32(values)))
    if not _is_whole(rasterio, path, written):
        raise OSError(f"{path.name} could not be written whole.")


def _with_layers_as_steps(grid: xr.Dataset, field: xr.DataArray) -> tuple[xr.Dataset, xr.DataArray]:
    """Give a band to each combination of the ``BAND_DIMS``, such as each month of a climatology."""
    combinations = itertools.product(*(_layer_names(field[dim]) for dim in field.dims[:-3]))
    coords = {name: at for name, at in field.coords.items() if name in ("y", "x") or _is_number(at)}
    bands = {"time": list(map(", ".join, combinations))}
    values = field.data.reshape(-1, *field.shape[-2:])
    layers = xr.DataArray(values, {**coords, **bands}, AXES, field.name, field.attrs)
    return layers.to_dataset(name="layers").assign_attrs(grid.attrs), layers


def _layer_names(axis: xr.DataArray) -> list[str]:
    style = "g" if axis.dtype.kind == "f" else ""
    return [f"{axis.name} {label:{style}}" for label in axis.to_numpy()]


def _is_whole(rasterio: Any, path: Path, written: list[tuple[Any, Any, int]]) -> bool:
    """Read the file back, since GDAL raises no error if writing fails while it closes a file."""
    try:
        with rasterio.open(path) as file:
            return "software" in file.tags() and all(
                zlib.crc32(file.read(bands, window=window)) == checksum
                for bands, window, checksum in written
            )
    except (rasterio.errors.RasterioError, OSError):
        return False


def _is_number(coordinate: xr.DataArray) -> bool:
    return not coordinate.ndim and coordinate.dtype.kind in "fi"
