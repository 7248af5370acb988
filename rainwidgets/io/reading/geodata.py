"""Catchment outlines, terrain and radar from files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from ...analysis.data.gauges import Gauges, check_gauges_type, clock_of
from ...analysis.data.projection import parse_crs
from ...analysis.data.radar_grids import align_radar
from ...analysis.data.rasters import single_raster
from ...analysis.data.regions import Polygon, as_catchments
from ...analysis.inputs import CRSLike, FilePath, Raster, Region
from ...analysis.messages import check_choice, listing, require, warn
from ...analysis.resources import check_memory
from . import headers
from .features import read_features
from .netcdf import open_netcdf
from .opening import opened
from .settings import Reading, existing_file


def read_catchments(
    path: FilePath,
    gauges: Gauges,
    *,
    name: str | None = None,
    layer: str | None = None,
    crs: CRSLike | None = None,
) -> dict[str, Polygon]:
    """The polygons of a GeoJSON file, a shapefile or a GeoPackage, by name, in the gauges' metres.

    ``name`` is the attribute that names them; features with one name become one catchment.
    ``crs`` overrides the file's own.
    """
    check_gauges_type(gauges)
    with opened(path, reading := Reading()) as items:
        files = [item for item in items if item.kind == "features"] or items
        if len(files) > 1:
            raise ValueError(f"Choose one of {listing(item.name for item in files)}.")
        file = files[0].content
        shapes, attributes, own = read_features(file, reading, layer)
    if name is None:
        roles = {headers.role(column): column for column in reversed(attributes.columns)}
        name = roles.get("name", roles.get("id"))
    fallback = pd.Series(
        [f"{file.stem} {row + 1}" if len(shapes) > 1 else file.stem for row in range(len(shapes))]
    )
    labels = (
        fallback
        if name is None
        else attributes[check_choice("name", name, list(attributes))]
        .astype(object)
        .fillna(fallback)
    )
    parts: dict[str, list[Any]] = {}
    for label, geometry in zip(labels, shapes, strict=True):
        if geometry is not None and shapely.get_dimensions(geometry) == 2:
            parts.setdefault(str(label), []).append(shapely.force_2d(geometry))
    if not parts:
        raise ValueError(
            f"{file.name} holds no polygon. Give the catchments as areas, not lines or points."
        )
    if skipped := len(shapes) - sum(map(len, parts.values())):
        warn(f"{skipped} of the features in {file.name} are not polygons, and were left out.")
    merged = {
        label: group[0] if len(group) == 1 else shapely.union_all(shapely.make_valid(group))
        for label, group in parts.items()
    }
    catchments = as_catchments(merged, gauges.xy, gauges.crs, own=parse_crs(crs) or own)
    hull = gauges.outline()
    if min(hull.distance(polygon) for polygon in catchments.values()) > max(hull.length, 50_000):
        raise ValueError(
            f"The polygons of {file.name} lie far from every gauge. Give their crs=, and check "
            "the gauges'."
        )
    return catchments


def read_raster(path: FilePath, *, crs: CRSLike | None = None) -> xr.DataArray:
    """One map, such as a DEM, from a GeoTIFF or a NetCDF file. ``crs`` overrides the file's own."""
    file = existing_file(path)
    if file.suffix.lower() in (".nc", ".nc4", ".cdf"):
        with open_netcdf(file) as dataset:
            check_memory(dataset.nbytes, file.name, "Cut it to the region first.")
            raster = single_raster(dataset)
    else:
        raster = _geotiff(file)
    return raster.assign_attrs(crs=own.srs) if (own := parse_crs(crs)) else raster


def read_radar(
    source: FilePath | Raster,
    gauges: Gauges | None = None,
    *,
    region: Region | None = None,
    variable: str | None = None,
    units: str | None = None,
    crs: CRSLike | None = None,
    label: str | None = None,
) -> xr.DataArray:
    """Radar rain in mm by time, y and x, from a NetCDF file or an xarray object.

    Parameters
    ----------
    gauges : Gauges, optional
        Sum the frames over each of their ``intervals``. A cell needs four fifths of a step's
        frames. Pass the result to ``gauges.attach(radar=...)``.
    region : optional
        With gauges: cut the grid to this catchment. Cells outside it become missing.
    variable, units, crs : optional
        What the file does not say, or says wrongly. Units are an amount or a rate.
    label : {"end", "start"}, optional
        Which end of its interval a frame's time names. By default CF time bounds say, or else a
        time of day is the end. Times without a zone are UTC.
    """
    if not isinstance(source, xr.Dataset | xr.DataArray):
        with open_netcdf(source) as dataset:
            return read_radar(
                dataset, gauges, region=region, variable=variable, units=units, crs=crs, label=label
            )
    settings: dict[str, Any] = {"variable": variable, "units": units, "crs": crs, "label": label}
    if gauges is None:
        if region is not None:
            raise ValueError("A region is placed by the gauges. Give them too.")
        return align_radar(source, None, None, None, **settings)
    polygon = None if region is None else gauges.outline(region)
    return align_radar(
        source, clock_of(gauges) or gauges.times, gauges.xy, gauges.crs, region=polygon, **settings
    )


def _geotiff(file: Path) -> xr.DataArray:
    rasterio = require("rasterio", "files", "Reading a GeoTIFF")
    try:
        with rasterio.open(file, driver="GTiff") as source:
            check_memory(
                16.0 * source.width * source.height, file.name, "Cut it to the region first."
            )
            values = (
                source.read(1, masked=True).astype(float).filled(np.nan) * source.scales[0]
                + source.offsets[0]
            )
            grid, crs = source.transform, source.crs
    except rasterio.errors.RasterioError as error:
        raise ValueError(
            f"{file.name} cannot be opened as a GeoTIFF ({error}). Export it again."
        ) from None
    if grid.b or grid.d:
        raise ValueError(f"{file.name} is rotated. Warp it to north up first.")
    rows, columns = (np.arange(size) + 0.5 for size in values.shape)
    coords = {"y": grid.f + grid.e * rows, "x": grid.c + grid.a * columns}
    return xr.DataArray(values, coords, attrs={"crs": crs.to_wkt()} if crs else {})
