"""The record of a set of stations in NetCDF."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...analysis.data.time.calendars import Labels, cf_labels
from ...analysis.messages import check_choice, listing
from . import headers
from .numbers import in_millimetres, without_codes
from .rain_units import unit_factor
from .settings import Reading

MAGIC = (b"CDF", b"\x89HDF")


def read_stations(
    dataset: xr.Dataset, name: str, reading: Reading
) -> tuple[pd.DataFrame, Labels, dict[str, Any]]:
    """The stations' attributes, the steps, and the rain as the cells of ``as_rows``."""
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
        if dataset[dim].dtype.kind == "M"
        or isinstance(dataset.indexes.get(dim), xr.CFTimeIndex)
        or headers.role(dim) in ("time", "date")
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
    labels = cf_labels(dataset[timely[0]], dataset, reading.label)
    factor, rate = unit_factor(variable.attrs.get("units"), name, reading)
    factors = np.full((len(labels.times), 1), factor)
    if rate and labels.start is not None and labels.end is not None:  # a model's day is its own
        factors *= (np.asarray(labels.lengths) / (labels.end - labels.start))[:, None]
    values = without_codes(variable.to_numpy().astype(float) + 0.0, reading, rain=True)
    if (values < 0).any():
        raise ValueError(
            f"{name} holds the negative rain {values[values < 0][0]:g}. If it stands for a "
            "missing value, name it in missing=[...]."
        )
    cells = {"rain": in_millimetres(values, factors, reading)} | ({"rate": True} if rate else {})
    return pd.DataFrame(columns), labels, cells
