"""The entry point for writing grids, as NetCDF or GeoTIFF."""

from pathlib import Path

import xarray as xr

from ...analysis.inputs import FilePath
from ...analysis.messages import check_choice
from .geotiff import SIDECARS, write_geotiff
from .grid_layout import laid_out
from .netcdf import write_netcdf
from .scratch_files import scratch_file, target_of

FURTHER_VARIABLES = ("quantiles", "probability", "return_period")


def write_grid(
    grid: xr.Dataset | xr.DataArray,
    path: FilePath,
    *,
    variable: str = "rain",
    compress: bool | None = None,
) -> None:
    """Write the result of ``grid()``, north up, with its CRS, units and how it was made.

    A ``.nc`` file is CF NetCDF and holds every variable and the time bounds. A ``.tif`` file is
    a GeoTIFF of one ``variable`` (rain, variance, standard_error, or a single one of quantiles or
    probability), with a band for each step. Design rain has a band for each duration and return
    period, and the map of a storm's return periods has the variable return_period.

    An array of depths, such as members or a ``climate_``, is written as the rain.

    A lazy grid is computed as it is written. From 100 million cells, counted over all steps,
    NetCDF is in single precision, and is compressed only if ``compress`` is True.
    """
    grid, target = laid_out(grid), target_of(path, (".nc", ".tif", ".tiff"))
    outdated = [file for end in SIDECARS if (file := Path(f"{target}{end}")).is_file()]
    with scratch_file(target) as scratch:
        if scratch.suffix == ".nc":
            write_netcdf(grid, scratch, compress)
        else:
            write_geotiff(grid, _variable(grid, variable), scratch, compress)
        outdated = [file for file in outdated if not scratch.with_name(file.name).exists()]
    for file in outdated:
        file.unlink()


def _variable(grid: xr.Dataset, name: str) -> xr.DataArray:
    errors = ["variance", "standard_error"] if "variance" in grid else []
    further = [each for each in FURTHER_VARIABLES if each in grid.data_vars]
    check_choice("variable", name, ["rain", *errors, *further])
    if name == "standard_error":
        return (grid["variance"] ** 0.5).assign_attrs(units="mm", long_name="standard error")
    return grid[name].squeeze([dim for dim in grid[name].dims[:-3] if grid.sizes[dim] == 1])
