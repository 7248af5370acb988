"""Regular grids of targets, made a piece at a time so that a large one costs no memory."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
import xarray as xr
from pyproj import CRS

from ...compute.arrays import Floats, Ints, chunks
from ..data.gauges import Gauges
from ..data.rasters import at_gauges
from ..data.regions import Polygon, as_catchments, grid_axes
from ..data.targets import IfKnown, Targets, raster_for, sample_covariate
from ..inputs import Covariates, Region
from ..messages import check_choice, listing, require, warn

DEFAULT_CELLS, SEEN_CELLS = 100, 1000  # along a side
MOST_BLANK = 0.01  # of a region; a raster that was cut to it may lack some cells at its edge


@dataclass(frozen=True)
class Grid:
    """Cell centres, counted row by row. Cells outside the polygon are no targets.

    Nor are those outside a raster, if the rasters are ``needed``.
    """

    x: Floats
    y: Floats
    spacing: float
    polygon: Polygon | None
    rasters: tuple[xr.DataArray | None, ...]
    crs: CRS | None
    needed: bool = True

    @classmethod
    def around(
        cls,
        gauges: Gauges,
        spacing: float | None,
        region: Region | None,
        names: tuple[str, ...],
        rasters: Covariates | None,
    ) -> "Grid":
        given = region is not None or gauges.region is not None
        if region is None:
            catchments = {"region": gauges.outline()}
        else:
            catchments = as_catchments(region, gauges.xy, gauges.crs)
        polygon = shapely.union_all(list(catchments.values()))
        left, bottom, right, top = polygon.bounds
        if spacing is None:
            spacing = float(f"{max(right - left, top - bottom) / DEFAULT_CELLS:.2g}")
        x, y = grid_axes(polygon.bounds, spacing)
        layers = tuple(raster_for(name, names, rasters, gauges) for name in names)
        for name, layer in zip(names, layers, strict=True):
            if layer is not None:
                at_gauges(layer, gauges.xy, gauges.crs, f"The {name} raster")
        needed = not isinstance(names, IfKnown)
        whole = not given or polygon.equals(polygon.envelope)
        if not whole:
            polygon = shapely.union_all([polygon, *_cells_of_missed(catchments, x, y, spacing)])
        grid = cls(x, y, float(spacing), polygon, layers, gauges.crs, needed)
        if needed and layers:
            hull = shapely.multipoints(gauges.xy).convex_hull  # a default margin may be blank
            _warn_of_blanks(grid if given else replace(grid, polygon=hull), names)
        return replace(grid, polygon=None) if whole else grid

    def __len__(self) -> int:
        return len(self.x) * len(self.y)

    def take(self, part: slice) -> tuple[Ints, Targets]:
        """Which cells of ``part`` are targets, and those targets."""
        cells = np.arange(part.stop - part.start)
        row, column = np.divmod(part.start + cells, len(self.x))
        xy = np.column_stack([self.x[column], self.y[row]])
        if self.polygon is not None:
            shapely.prepare(self.polygon)
            inside = shapely.intersects_xy(self.polygon, xy)
            cells, xy = cells[inside], xy[inside]
        if not self.rasters:
            return cells, Targets(xy, np.empty((len(xy), 0)))
        covariates = np.column_stack(
            [sample_covariate(layer, xy, self.crs) for layer in self.rasters]
        )
        known = np.flatnonzero(np.isfinite(covariates).all(axis=1) | (not self.needed))
        return cells[known], Targets(xy, covariates)[known]

    def pieces(self) -> Iterator[Targets]:
        """The targets, for a look at them all. Of a very large grid, every so many."""
        x, y = (axis[:: -(-len(axis) // SEEN_CELLS)] for axis in (self.x, self.y))
        for part in chunks(len(x) * len(y), 100_000):
            yield replace(self, x=x, y=y).take(part)[1]


def _cells_of_missed(
    catchments: dict[str, Polygon], x: Floats, y: Floats, spacing: float
) -> list[Polygon]:
    """For the catchments that hold no cell's centre, the centres of the cells that hold them."""
    missed = {}
    for name, polygon in catchments.items():
        left, bottom, right, top = polygon.bounds
        if polygon.area > spacing * polygon.length:  # too wide to slip between the centres
            continue
        columns, rows = x[(x >= left) & (x <= right)], y[(y >= bottom) & (y <= top)]
        if not any(shapely.intersects_xy(polygon, columns, row).any() for row in rows):
            missed[name] = polygon
    if not missed:
        return []
    warn(
        f"No cell of {spacing:,g} m has its centre in {listing(missed)}, so the nearest stands for "
        "each. Use a smaller spacing, or areal() for a catchment's mean."
    )
    inner = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts([*missed.values()])))
    nearest = (
        axis[np.abs(axis[:, None] - at).argmin(axis=0)]
        for axis, at in zip((x, y), inner.T, strict=True)
    )
    centres = shapely.points(*nearest)
    return list(shapely.buffer(centres, spacing / 100))


def _warn_of_blanks(grid: Grid, names: tuple[str, ...]) -> None:
    covariates = [some.covariates for some in replace(grid, needed=False).pieces()]
    unknown = np.isnan(np.vstack(covariates))
    if len(unknown) and (share := unknown.any(axis=1).mean()) > MOST_BLANK:
        warn(
            f"Left {100 * share:.0f} % of the region missing: the {names[unknown.sum(0).argmax()]} "
            "raster has no value there. Give one that covers it, or a smaller region."
        )


def lazy_fields(estimate: Callable[..., Any], steps: int, grid: Grid, chunks: Any) -> Any:
    """Rain and variance, stacked, as a dask array. Its blocks call ``estimate(grid, steps=)``."""
    array = require("dask.array", "dask", "A lazy grid")
    delayed = require("dask", "dask", "A lazy grid").delayed
    if not isinstance(chunks, Mapping):
        chunks = {"time": chunks}
    sizes = {"time": -1, "y": -1, "x": -1}
    sizes |= {check_choice("chunks", name, sizes): size for name, size in chunks.items()}
    shape = (2, steps, len(grid.y), len(grid.x))
    job = delayed(_Job(estimate, grid), traverse=False)  # enters the graph once, as it is
    layout = array.core.normalize_chunks((2, *sizes.values()), shape, dtype=float)
    return array.map_blocks(_block, job, chunks=layout, meta=np.empty((0,) * 4))


class _Job:
    def __init__(self, estimate: Callable[..., Any], grid: Grid) -> None:
        self.estimate, self.grid = estimate, grid


def _block(job: _Job, block_info: Any = None) -> Floats:
    _, steps, rows, columns = block_info[None]["array-location"]
    window = replace(job.grid, x=job.grid.x[slice(*columns)], y=job.grid.y[slice(*rows)])
    fields, _ = job.estimate(window, steps=np.arange(*steps))
    return fields.reshape(2, -1, len(window.y), len(window.x))
