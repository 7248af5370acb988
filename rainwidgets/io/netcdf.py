"""NetCDF: opening a file, and the record of a set of stations."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd
import xarray as xr

from ..analysis.inputs import FilePath
from ..analysis.messages import check_choice, listing, require
from . import headers
from .layouts import settle_repeats
from .numbers import in_millimetres, without_codes
from .rain_units import unit_factor
from .reading import Reading, existing_file

MAGIC = (b"CDF", b"\x89HDF")


@contextmanager
def open_netcdf(path: FilePath) -> Iterator[xr.Dataset]:
    """A NetCDF file, whose values are read when they are needed."""
    file = existing_file(path)
    require("netCDF4", "files", "Reading NetCDF")
    try:
        dataset = xr.open_dataset(
            file, engine="netcdf4", decode_coords="all", decode_timedelta=False
        )
    except (OSError, ValueError) as error:
        raise ValueError(
            f"{file.name} cannot be opened as NetCDF ({error}). Fetch or save it again."
        ) from None
    with dataset:
        yield dataset


def read_stations(
    dataset: xr.Dataset, name: str, reading: Reading
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The stations' attributes, and their rain in mm as steps by ids."""
    series = [
        str(key)
        for key, variable in dataset.data_vars.items()
        if variable.ndim == 2 and variable.dtype.kind in "fiu"
    ]
    rainy = [key for key in series if headers.role(key) == "rain"] or series
    if "rain" not in reading.columns and len(rainy) != 1:
        raise ValueError(
            f"{name} has {'the variables ' + listing(rainy) if rainy else 'no variable'} by "
            f"station and time. Name the rain with columns={{'rain': ...}}, or read a radar grid "
            "with rw.read_radar."
        )
    variable = dataset[check_choice("rain", reading.columns.get("rain") or rainy[0], series)]
    reading.check_size(name, variable.nbytes)
    timely = [
        dim
        for dim in variable.dims
        if dataset[dim].dtype.kind == "M" or headers.role(dim) in ("time", "date")
    ]
    if len(timely) != 1:
        raise ValueError(
            f"In {name}, neither of {listing(variable.dims)} is a time. Call one of them time."
        )
    variable = variable.transpose(timely[0], ...)
    station = variable.dims[1]
    columns = {}
    for key, item in dataset.variables.items():
        if item.dims == (station,):
            values = item.to_numpy()
            label = "id" if item.attrs.get("cf_role") == "timeseries_id" else str(key)
            unit = item.attrs.get("units")
            label += f" ({unit})" if unit in ("km", "ft", "m") and headers.role(label) else ""
            columns[label] = [
                value.decode(errors="replace") if isinstance(value, bytes) else value
                for value in values
            ]
    steps = pd.Index(dataset[timely[0]].to_numpy())
    factor = unit_factor(variable.attrs.get("units"), steps, name, reading)[:, None]
    values = without_codes(variable.to_numpy().astype(float) + 0.0, reading, rain=True)
    if (values < 0).any():
        raise ValueError(
            f"{name} holds the negative rain {values[values < 0][0]:g}. If it stands for a "
            "missing value, name it in missing=[...]."
        )
    rain = pd.DataFrame(in_millimetres(values, factor, reading), steps)
    return pd.DataFrame(columns), settle_repeats(rain, "time", name, reading)
