"""Open raster files with rasterio, and read the first band of each, as for a DEM."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from ....analysis.messages import RainError, require
from ....analysis.resources import check_memory

# A VRT or WMS file can make GDAL fetch cells from the network. Such files are refused.
REMOTE = rb"<(GDAL_WM|WCS_GDAL)|<Source(Filename|Dataset)[^>]*>[^<]*(/vsi|://)"
RASTERS = {".tif", ".tiff", ".cog", ".asc", ".img", ".bil", ".hgt"}
PADDED = ("ENVI", "EHdr")  # these drivers read zeros past the end of a cut-off file


@contextmanager
def opened_rasters(files: list[Path]) -> Iterator[list[Any]]:
    """rasterio's dataset for each raster among these files. Others may be their headers."""
    rasterio = require("rasterio", "files", "Reading a raster")
    sources, errors = {}, {}
    failures = rasterio.errors.RasterioError, OSError  # before 1.4, some are only the latter
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        for file in files:
            with file.open("rb") as stream:
                if re.search(REMOTE, stream.read(2**20), re.I):
                    raise RainError(
                        f"{file.name} points to other machines.", "Save it as a GeoTIFF."
                    )
            try:
                source = stack.enter_context(rasterio.open(file))
                sources[frozenset(source.files)] = source
            except failures as error:
                errors[file] = error
        endings = {Path(source.name).suffix for source in sources.values()}
        for file in errors:
            if not sources or file.suffix in endings:  # a tile must not go missing in silence
                raise _unreadable(file, errors[file])
        try:
            yield list(sources.values())
        except failures as error:
            raise _unreadable(files[0], error.__cause__ or error) from None


def read_bands(files: list[Path]) -> list[tuple[str, xr.DataArray]]:
    """The name and the first band of each raster, with NaN where it has no data."""
    with opened_rasters(files) as sources:
        return [(Path(each.name).name, _band(each, Path(each.name))) for each in sources]


def _unreadable(file: Path, error: BaseException) -> RainError:
    return RainError(
        f"{file.name} cannot be opened as a raster ({error}).",
        "It may be damaged or cut off: fetch or export it again.",
    )


def check_raster(source: Any, file: Path) -> None:
    """Refuse a raster that has no place on the earth, or is cut off."""
    if not source.count or source.transform.is_identity:
        raise RainError(
            f"{file.name} is not georeferenced.",
            "Export it as a GeoTIFF, or put its world file beside it.",
        )
    size = source.width * source.height * source.count * np.dtype(source.dtypes[0]).itemsize
    if source.driver in PADDED and file.stat().st_size < size:
        raise RainError(f"{file.name} is cut off.", "Fetch or export it again.")


def cell_axes(grid: Any, shape: tuple[int, ...]) -> dict[str, Any]:
    """The y and x of the cells' centres, from the transform of a raster that is not rotated."""
    rows, columns = (np.arange(size) + 0.5 for size in shape)
    return {"y": grid.f + grid.e * rows, "x": grid.c + grid.a * columns}


def _band(source: Any, file: Path) -> xr.DataArray:
    check_raster(source, file)
    check_memory(16.0 * source.width * source.height, file.name, "Cut it to the region first.")
    values = source.read(1, masked=True).astype(float).filled(np.nan)
    values, grid = values * source.scales[0] + source.offsets[0], source.transform
    if grid.b or grid.d:
        values, grid = _north_up(values, grid)
    attrs = {"units": source.units[0]} if source.units[0] else {}
    if source.crs:
        attrs["crs"] = source.crs.to_wkt()
        heights = [axis for axis in CRS(attrs["crs"]).axis_info if axis.direction == "up"]
        attrs = ({"units": heights[0].unit_name} if heights else {}) | attrs
    return xr.DataArray(values, cell_axes(grid, values.shape), attrs=attrs)


def _north_up(values: Any, grid: Any) -> tuple[Any, Any]:
    """Resample a rotated raster to north-up square cells of the same area.

    Each new cell takes the value under its centre.
    """
    height, width = values.shape
    turn, origin = np.array([[grid.a, grid.b], [grid.d, grid.e]]), np.array([grid.c, grid.f])
    x, y = (np.array([[0, 0], [width, 0], [0, height], [width, height]]) @ turn.T + origin).T
    side = abs(grid.determinant) ** 0.5
    upright = type(grid)(side, 0, x.min(), 0, -side, y.max())
    counts = np.ceil([np.ptp(x) / side, np.ptp(y) / side])
    check_memory(64.0 * counts.prod(), "Turning this raster north up", "Cut it to the region.")
    across, down = np.meshgrid(*(side * (np.arange(count) + 0.5) for count in counts))
    centres = np.array([x.min() + across - grid.c, y.max() - down - grid.f])
    columns, rows = np.floor(np.tensordot(np.linalg.inv(turn), centres, 1)).astype(int)
    inside = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
    turned = np.full(inside.shape, np.nan)
    turned[inside] = values[rows[inside], columns[inside]]
    return turned, upright
