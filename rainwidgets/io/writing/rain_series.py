"""Convert gauges, catchment tables, estimates and ensembles to one form for ``write_series``."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ...analysis.data.catchment_centres import PLACE, places_of_table
from ...analysis.data.gauges import Gauges, clock_of
from ...analysis.data.geo.projection import LONLAT, transform
from ...analysis.data.geo.rasters import raster_crs, with_dimension
from ...analysis.data.geo.terrain import heights_of
from ...analysis.data.time.clock import Clock, check_label
from ...analysis.data.time.table_clock import clock_of_table
from ...analysis.interpolation.catchment import UNITS
from ...analysis.messages import Message, RainError, listing
from ...analysis.provenance import of_column, of_gauges, stated
from ...compute.arrays import Bools, Floats

UNNAMED = Message(
    "The catchment's name was lost when it was picked.", "series.loc[[name]] keeps it."
)
NO_DEPTHS = ("variance", "standard_error", "probability")


class RainSeries(NamedTuple):
    depths: Floats  # in mm, by member, step and series
    names: list[str]
    steps: pd.DataFrame  # as a file has them: start and end, or event
    clock: Clock | None
    places: Floats  # longitude, latitude and height of each series
    about: dict[str, str]
    members: list[int] | None = None
    notes: list[str] = []
    zone: str | None = None  # the zone of the times in ``steps``

    @property
    def gaps(self) -> Bools:
        """Mark, by step and series, where any member lacks a value."""
        return np.asarray(np.isnan(self.depths).any(axis=0))

    def noting(self, *notes: str) -> "RainSeries":
        return self._replace(notes=[*self.notes, *notes])


def rain_series(series: Any, label: str | None) -> RainSeries:
    if _is_by_duration(series):
        raise RainError(
            "This result is arranged by duration, so it is not a time series of rain.",
            "For a model, give DesignRain.hyetograph. For a table, use rw.write_table, and turn a "
            "Dataset into one with .to_dataframe().",
            widget_remedy="Choose the design storm under “Save”.",
        )
    if isinstance(series, pd.DataFrame | pd.Series):
        rain = _of_table(series, check_label(label))
    elif label is not None and isinstance(series, Gauges):
        raise RainError(
            "label= is for a table, and Gauges have their own intervals.", "Leave it out."
        )
    elif isinstance(series, Gauges):
        places = series.sites.assign(elevation=heights_of(series.sites))
        rain = _series(series.values, series.times, clock_of(series), places, of_gauges(series))
    elif isinstance(series, xr.DataArray | xr.Dataset):
        rain = _of_array(series, check_label(label))
    else:
        raise RainError(
            f"write_series takes gauges, catchment rain or members, not {type(series).__name__}.",
            "Give one of those, or a DataFrame of depths in mm.",
        )
    if np.isinf(rain.depths).any():
        raise RainError("This rain has infinite values.", "Make them missing, or mend them.")
    if len(twice := pd.Index(rain.names)[pd.Index(rain.names).duplicated()]):
        raise RainError(
            f"Several series are named {listing(twice)}.", "Give each a name of its own."
        )
    return rain


def _is_by_duration(result: Any) -> bool:
    """Whether this is design rain, an IDF or depth-area table, or a storm's return periods."""
    if isinstance(result, pd.DataFrame):
        axes = {*result.index.names, *result.columns.names}
        return "duration" in axes and bool(axes & {"return_period", "area", "id"})
    return "duration" in getattr(result, "dims", ()) and "time" not in result.dims


def _series(
    depths: Floats, times: pd.Index, clock: Clock | None, places: pd.DataFrame, attrs: Any
) -> RainSeries:
    """Build a ``RainSeries``. ``places`` has a row for each series."""
    if not depths.size:
        raise RainError("There is no step or no series to write.", "Check what was selected.")
    depths, steps = depths.reshape(-1, *depths.shape[-2:]), pd.DataFrame({"event": times})
    where = places.reindex(columns=PLACE).to_numpy(float)
    return RainSeries(depths, list(map(str, places.index)), steps, clock, where, stated(attrs))


def _noting_assumed_label(rain: RainSeries, attrs: dict[Any, Any], label: str | None) -> RainSeries:
    """Add a note if it was assumed which end of its step a time marks."""
    if label is not None or "clock" in attrs or rain.clock is None:
        return rain
    return rain.noting(
        Message(
            f"Each time was taken for the {'start' if rain.clock.starts else 'end'} of its step.",
            "If that is wrong, give label=.",
            widget_remedy="",
            arguments=["label"],
        )
    )


def _of_table(table: pd.DataFrame | pd.Series, label: str | None) -> RainSeries:
    attrs, places = dict(table.attrs), places_of_table(table.attrs)
    long, notes = table.index.nlevels == 2, []
    if isinstance(table, pd.DataFrame) and (
        long or any(map(_is_result, table.columns)) and len(places)
    ):
        if "rain" not in table and table.shape[1] > 1:
            raise RainError(
                f"Any of {listing(table.columns)} could be the rain.", "Give one column."
            )
        table = table["rain"] if "rain" in table else table.iloc[:, 0]
    if isinstance(table, pd.Series) and (long or len(places)):
        if str(table.name).startswith(NO_DEPTHS):
            raise RainError(
                f"{table.name!r} is not rain.",
                "Give the column 'rain', or use rw.write_table.",
                widget_remedy="Set “As” to CSV with errors.",
            )
        attrs = of_column(table.name, attrs)
        if not long and _is_result(table.name):
            table = table.rename(places.index[0] if len(places) == 1 else "catchment")
            notes = [UNNAMED] if len(places) > 1 else []
        elif not long and len(places) == 1:
            places.index = [table.name]
    if table.index.has_duplicates or table.index.to_frame().isna().any(axis=None):
        raise RainError("This table has a step twice, or one with no time.", "Give each step once.")
    if long and isinstance(table, pd.Series):
        level = int(table.index.names[0] == "time" or table.index.levels[0].dtype.kind == "M")
        steps, names = (table.index.unique(at) for at in (1 - level, level))
        table = table.unstack(level).reindex(index=steps, columns=names)
    wide = table.to_frame(table.name or "rain") if isinstance(table, pd.Series) else table
    numbers = all(dtype.kind in "fiu" for dtype in wide.dtypes)
    if wide.index.nlevels > 1 or wide.columns.nlevels > 1 or not numbers:
        raise RainError(
            "This is not a table of rain.",
            "Give the result of catchment_rainfall, or depths in mm with the times as the index "
            "and a column for each series.",
        )
    if wide.index.dtype.kind == "M" or isinstance(wide.index, pd.PeriodIndex):
        wide = wide.sort_index()
    clock = clock_of_table(wide.index, attrs, label) if len(wide) else None
    depths = wide.to_numpy(float, na_value=np.nan)
    rain = _series(depths, wide.index, clock, places.reindex(wide.columns), attrs)
    return _noting_assumed_label(rain, attrs, label).noting(*notes)


def _is_result(name: Any) -> bool:
    return name is None or any(re.fullmatch(pattern, str(name)) for pattern in UNITS)


def _of_array(data: xr.DataArray | xr.Dataset, label: str | None) -> RainSeries:
    if isinstance(data, xr.Dataset) and "rain" not in data:
        raise RainError(
            "This Dataset has no variable 'rain'.", "Give the one that holds the depths."
        )
    rain = data["rain"] if isinstance(data, xr.Dataset) else data
    attrs, notes = data.attrs | rain.attrs, []
    if attrs.get("units", "mm") != "mm" or str(rain.name).startswith(NO_DEPTHS):
        raise RainError(f"{rain.name!r} is not rain in mm.", "Give the depths of each step.")
    if "quantile" in rain.coords and not rain["quantile"].ndim:
        attrs["quantity"] = f"quantile_{rain['quantile'].item():g}"
    for dim in ("member", "time", "point", "catchment"):
        if dim in rain.coords and dim not in rain.dims:
            rain = with_dimension(rain, dim)
    if {"member", "y", "x"} <= set(rain.dims):
        rain, notes = _mean_of_cells(rain, attrs), ["Each member is the mean of its cells."]
    others = [dim for dim in rain.dims if dim not in ("member", "time")]
    if "time" not in rain.coords or len(others) > 1 or {"quantile", "above"} & set(others):
        raise RainError(
            f"This rain has the dimensions {listing(rain.dims)}, but a series has time and place.",
            "Use rw.catchment_rainfall or predict, or else rw.write_grid.",
            widget_remedy="Choose a map under “Save”.",
        )
    along = others[0] if others else "point"
    rain = (rain if others else rain.expand_dims(point=["catchment"])).transpose(..., "time", along)
    if rain.indexes["time"].has_duplicates:
        raise RainError("This rain has a step twice.", "Give each step once.")
    rain = rain.sortby("time") if rain["time"].dtype.kind == "M" else rain
    # If the attributes have lost the clock, or the steps are uneven, the coordinates may still have
    # it.
    clock = clock_of_table(rain.indexes["time"], attrs, label)
    if label is None and (carried := Clock.carried_by(rain)) is not None:
        clock, attrs = carried, attrs | {"clock": ""}
    found = _series(
        rain.to_numpy(), rain.indexes["time"], clock, _places(rain, along, attrs), attrs
    )
    members = rain["member"].to_numpy().tolist() if "member" in rain.dims else None
    if members and not (rain["member"].dtype.kind in "iu" and len(set(members)) == len(members)):
        raise RainError("The members need numbers of their own.", "Give them with assign_coords.")
    return _noting_assumed_label(found._replace(members=members, notes=notes), attrs, label)


def _mean_of_cells(rain: xr.DataArray, attrs: dict[Any, Any]) -> xr.DataArray:
    inside = rain.notnull().any(["member", "time"])
    centre = {
        axis: (rain[axis] * inside).sum().item() / max(inside.sum().item(), 1) for axis in "xy"
    }
    whole = rain.notnull().sum(["y", "x"]) == inside.sum()
    crs = raster_crs(rain.assign_attrs(attrs))
    areas: Any = xr.ones_like(rain["y"])
    if crs is not None and crs.is_geographic:  # such cells shrink towards the poles
        areas = np.cos(np.radians(rain["y"]))
    return rain.weighted(areas).mean(["y", "x"]).where(whole).assign_coords(centre)


def _places(rain: xr.DataArray, along: Any, attrs: dict[Any, Any]) -> pd.DataFrame:
    """The place of each series: from its coordinates, or else that stored for its catchment."""
    places = pd.DataFrame(index=rain[along].to_numpy())
    if "places" in attrs and not {"x", "lon"} & set(rain.coords):
        places = places_of_table(attrs).reindex(list(map(str, places.index)))
    for name in {"x", "y", *PLACE} & set(rain.coords):
        places[name] = np.broadcast_to(rain[name], len(places))
    crs = raster_crs(rain.assign_attrs(attrs))
    if crs is not None and "lon" not in places and {"x", "y"} <= set(places):
        places[["lon", "lat"]] = transform(places[["x", "y"]].to_numpy(), crs, LONLAT)
    return places
