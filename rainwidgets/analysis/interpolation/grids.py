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
from ..data.regions import Polygon, grid_axes
from ..data.targets import IfKnown, Targets, raster_for, sample_covariate
from ..inputs import Covariates, Region
from ..messages import check_choice, require

DEFAULT_CELLS, SEEN_CELLS = 100, 1000  # along a side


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
        polygon = gauges.outline(region)
        left, bottom, right, top = polygon.bounds
        if spacing is None:
            spacing = float(f"{max(right - left, top - bottom) / DEFAULT_CELLS:.2g}")
        x, y = grid_axes(polygon.bounds, spacing)
        whole = (region is None and gauges.region is None) or polygon.equals(polygon.envelope)
        layers = tuple(raster_for(name, names, rasters, gauges) for name in names)
        for name, layer in zip(names, layers, strict=True):
            if layer is not None and np.isnan(sample_covariate(layer, gauges.xy, gauges.crs)).all():
                raise ValueError(f"The {name} raster covers none of the gauges. Check its CRS.")
        needed = not isinstance(names, IfKnown)
        return cls(x, y, float(spacing), None if whole else polygon, layers, gauges.crs, needed)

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
