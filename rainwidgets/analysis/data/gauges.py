"""Gauges: where they stand and what they caught."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from ...compute.arrays import Bools, Floats, Ints
from ..inputs import CRSLike, Points, Raster, Region
from ..messages import counted, listing, step_label, warn
from .projection import LONLAT, coordinates, degrees, parse_crs, place, transform
from .radar_grids import align_radar
from .rasters import sample_raster, single_raster
from .regions import Polygon, as_region


class Gauges:
    """An immutable set of rain gauges with their readings.

    Parameters
    ----------
    sites : DataFrame
        Indexed by id (or with an ``id`` column), with ``x, y`` in metres or ``lon, lat`` in
        degrees. Other columns, such as ``elevation``, are kept.
    rain : DataFrame or Series
        Millimetres, NaN where missing. Rows are times or event names and columns are ids.
        A Series indexed by id is one step.
    crs : optional
        The coordinate system of ``x, y``, such as ``"EPSG:3826"``.
    source : str
        Where the data come from. Widgets and figures show it.
    notes : iterable of str
        What was assumed or changed on the way here.
    filled : DataFrame, optional
        Like ``rain``; true where a value is an estimate.

    Examples
    --------
    >>> sites = pd.DataFrame({"x": [0, 4000], "y": [0, 3000]}, index=["007", "008"])
    >>> Gauges(sites, pd.Series({"007": 12.5, "008": 9.0}, name="storm"))
    <Gauges: 2 gauges, 1 step (storm), no CRS>
    """

    def __init__(
        self,
        sites: pd.DataFrame,
        rain: pd.DataFrame | pd.Series,
        crs: CRSLike | None = None,
        *,
        source: str = "",
        notes: Iterable[str] = (),
        filled: pd.DataFrame | None = None,
    ) -> None:
        self._sites, self._crs, placing = place(_checked_sites(sites), parse_crs(crs))
        table, reading = _checked_rain(rain, self._sites.index)
        self._times = table.index
        self._values = _read_only(table.to_numpy(dtype=float, copy=True))
        self._xy = _read_only(self._sites[["x", "y"]].to_numpy(dtype=float, copy=True))
        self._filled = None
        if filled is not None:
            marks = filled.rename(columns=str).reindex_like(table).eq(True)
            self._filled = _read_only(marks.to_numpy(copy=True))
        self._source = source
        self._region: Polygon | None = None
        self._dem: xr.DataArray | None = None
        self._radar: xr.DataArray | None = None
        self._notes = tuple(dict.fromkeys([*notes, *placing, *reading]))

    @property
    def sites(self) -> pd.DataFrame:
        """A copy of the gauge table: ``x, y`` in metres, and ``lon, lat`` if there is a CRS."""
        return self._sites.copy()

    @property
    def rain(self) -> pd.DataFrame:
        """A copy of the readings in mm: steps by gauges."""
        return pd.DataFrame(self._values, self.times, self._sites.index.copy(), copy=True)

    @property
    def filled(self) -> pd.DataFrame:
        """Like ``rain``; true where a value is an estimate."""
        marks = False if self._filled is None else self._filled.copy()
        return pd.DataFrame(marks, self.times, self._sites.index.copy())

    @property
    def ids(self) -> list[str]:
        return self._sites.index.tolist()

    @property
    def times(self) -> pd.Index:
        """The steps: times or event names."""
        return self._times.copy()

    @property
    def xy(self) -> Floats:
        """Positions in metres, as a read-only array of gauges by 2."""
        return self._xy

    @property
    def values(self) -> Floats:
        """Readings in mm, as a read-only array of steps by gauges."""
        return self._values

    @property
    def crs(self) -> CRS | None:
        """The coordinate system of ``x, y``, if it is known."""
        return self._crs

    @property
    def source(self) -> str:
        return self._source

    @property
    def notes(self) -> list[str]:
        """What the reader assumed or changed."""
        return list(self._notes)

    @property
    def region(self) -> Polygon | None:
        """The attached outline, in the gauges' metres: the default region of maps and designs."""
        return self._region

    @property
    def dem(self) -> xr.DataArray | None:
        """The attached terrain: the default source of ``elevation`` away from the gauges."""
        return copy.copy(self._dem)

    @property
    def radar(self) -> xr.DataArray | None:
        """The attached radar rain in mm, on the gauges' steps."""
        return None if self._radar is None else self._radar.reindex(time=self._times, copy=False)

    def attach(
        self,
        *,
        region: Region | None = None,
        dem: Raster | None = None,
        radar: Raster | None = None,
    ) -> "Gauges":
        """Add an outline, a terrain raster, or radar rain, for methods and widgets to use.

        ``region`` is anything that ``grid`` takes. Gauges without an elevation take it from the
        ``dem``. ``radar`` is brought to the gauges' steps as by ``read_radar``.
        """
        new = copy.copy(self)
        if region is not None:
            new._region = as_region(region, self._xy, self._crs)
        if dem is not None:
            new._dem = single_raster(dem)
            sampled = pd.Series(sample_raster(new._dem, self._xy, self._crs), self._sites.index)
            if sampled.isna().all():
                raise ValueError("The DEM covers none of the gauges. Check its coordinate system.")
            new._sites = self._sites.assign(elevation=self._sites.get("elevation", sampled))
            stated = self._sites.reindex(columns=["elevation"])["elevation"]
            if len(unknown := sampled.index[stated.isna()]):
                new._sites["elevation"] = new._sites["elevation"].fillna(sampled)
                new._notes += (f"The elevation of {listing(unknown)} was taken from the DEM.",)
        if radar is not None:
            new._radar = align_radar(radar, self._times, self._xy, self._crs)
        return new

    def select(self, ids: Iterable[Any]) -> "Gauges":
        """Only these gauges, in this order."""
        columns = self.positions(ids)
        if not len(columns):
            raise ValueError("No gauge is selected. Select at least one.")
        return subset(self, slice(None), columns)

    def drop(self, ids: Iterable[Any]) -> "Gauges":
        """All but these gauges."""
        return self.select(self._sites.index.delete(self.positions(ids)))

    def at(self, when: Any) -> "Gauges":
        """Only these steps: one, a list, a slice, or a period such as ``"2015-07"``."""
        steps = pd.Series(np.arange(len(self._times)), self._times)
        try:
            rows = np.atleast_1d(steps.loc[when])
        except (KeyError, TypeError, ValueError):
            rows = np.array([], dtype=int)
        if not len(rows):
            raise ValueError(f"There is no step {when!r}. The steps are {listing(self._times)}.")
        return subset(self, pd.unique(rows), slice(None))

    def assign(self, **columns: Any) -> "Gauges":
        """Add columns to the sites. A raster, such as a DEM, is sampled at the gauges."""
        if fixed := {"x", "y", "lon", "lat"} & set(columns):
            raise ValueError(f"assign cannot change {listing(fixed)}. Build a new Gauges instead.")
        new = copy.copy(self)
        for name, column in columns.items():
            if isinstance(column, xr.DataArray):
                column = sample_raster(column, self._xy, self._crs)
            new._sites = new._sites.assign(**{name: column})
        return new

    def positions(self, ids: Iterable[Any]) -> Ints:
        """Where these gauges stand in ``ids``, ``xy`` and the columns of ``values``."""
        wanted = list(dict.fromkeys(map(str, [ids] if isinstance(ids, str) else ids)))
        found = self._sites.index.get_indexer(wanted)
        if (found < 0).any():
            unknown = listing(np.array(wanted)[found < 0])
            raise ValueError(f"There is no gauge {unknown}. The ids are {listing(self.ids)}.")
        return found

    def locate(self, points: Points) -> pd.DataFrame:
        """Points, as a table like ``sites`` or as (x, y) pairs, in these gauges' metres."""
        crs = parse_crs(getattr(points, "crs", None))
        if isinstance(points, Gauges):
            points = points.sites
        elif hasattr(points, "geometry") and hasattr(points.geometry, "x"):
            points = pd.DataFrame(points).assign(x=points.geometry.x, y=points.geometry.y)
        table = _point_table(points)
        if {"x", "y"} <= set(table):
            xy = coordinates(table, ("x", "y"))
            if crs and self._crs and crs != self._crs:
                xy = transform(xy, crs, self._crs)
            elif (
                self._crs
                and len(xy)
                and xy.all()
                and (np.abs(xy - self._sites[["lon", "lat"]].mean().to_numpy()) < 3).all()
            ):
                warn(
                    "These x and y are taken as metres, but look like degrees. If so, name them "
                    "lon and lat."
                )
        elif not {"lon", "lat"} <= set(table):
            raise ValueError("The points have no position. Give columns x and y, or lon and lat.")
        elif self._crs is None:
            raise ValueError(
                "The points have lon and lat, but the gauges have no CRS. Give the points as x and "
                "y, or give the gauges their crs."
            )
        else:
            xy = transform(degrees(table), LONLAT, self._crs)
        return table.assign(x=xy[:, 0], y=xy[:, 1])

    def outline(self, region: Region | None = None) -> Polygon:
        """A region as one polygon in these gauges' metres.

        By default the attached region, or else the gauges' convex hull with a small margin.
        """
        return as_region(self._region if region is None else region, self._xy, self._crs)

    def __len__(self) -> int:
        return len(self._sites)

    def __repr__(self) -> str:
        ends = " to ".join(dict.fromkeys(map(step_label, self._times[[0, -1]])))
        crs = "no CRS" if self._crs is None else self._crs.name.replace("unknown", "local CRS")
        size = f"{counted(len(self), 'gauge')}, {counted(len(self._times), 'step')} ({ends})"
        return f"<Gauges: {size}, {crs}{'. ' + self._source if self._source else ''}>"


def subset(gauges: Gauges, rows: Ints | slice, columns: Ints | slice) -> Gauges:
    """Some steps and gauges, by position."""
    new = copy.copy(gauges)
    new._sites, new._times = gauges._sites.iloc[columns], gauges._times[rows]
    new._xy = _read_only(gauges._xy[columns])
    new._values = _read_only(gauges._values[rows][:, columns])
    if gauges._filled is not None:
        new._filled = _read_only(gauges._filled[rows][:, columns])
    return new


def with_values(
    gauges: Gauges,
    values: Floats,
    *notes: str,
    filled: Bools | None = None,
    times: pd.Index | None = None,
) -> Gauges:
    """The same gauges with rain that we computed. Other ``times`` need their own ``filled``."""
    new = copy.copy(gauges)
    new._values, new._notes = _read_only(values), (*gauges._notes, *notes)
    new._filled = gauges._filled if filled is None else _read_only(filled)
    new._times = gauges._times if times is None else times
    return new


def without_fills(gauges: Gauges) -> Gauges:
    """The same gauges with every estimate missing again."""
    return with_values(gauges, np.where(gauges.filled, np.nan, gauges.values))


def with_attachments(
    gauges: Gauges, region: Polygon | None, dem: xr.DataArray | None, radar: xr.DataArray | None
) -> Gauges:
    """The same gauges with exactly these, which have been through ``attach`` before."""
    new = copy.copy(gauges)
    new._region, new._dem, new._radar = region, dem, radar
    return new


def has_radar(gauges: Gauges) -> bool:
    """Quicker than asking for the radar, which may copy it."""
    return gauges._radar is not None


def check_gauges_type(gauges: Any) -> Gauges:
    """Return ``gauges`` if it is a ``Gauges``."""
    if not isinstance(gauges, Gauges):
        raise ValueError(
            f"Expected Gauges, not {type(gauges).__name__}. "
            "Build them with rw.Gauges(sites, rain) or rw.read_gauges(path)."
        )
    return gauges


def attached_radar(gauges: Gauges) -> xr.DataArray:
    """The gauges' radar, or the way to attach one."""
    if (radar := check_gauges_type(gauges).radar) is None:
        raise ValueError("These gauges have no radar. Add one with gauges.attach(radar=...).")
    return radar


def _read_only(array: Any) -> Any:
    array.flags.writeable = False
    return array


def _point_table(points: Any) -> pd.DataFrame:
    if isinstance(points, pd.DataFrame):
        return points
    try:
        if isinstance(points, dict):
            return pd.DataFrame({name: np.atleast_1d(value) for name, value in points.items()})
        return pd.DataFrame(np.atleast_2d(points), columns=["x", "y"])
    except ValueError:
        raise ValueError(
            "The points are not understood. Give a DataFrame with x and y (or lon and lat), "
            "or a list of (x, y) pairs."
        ) from None


def _text_ids(labels: pd.Index, where: str) -> pd.Index:
    if labels.isna().any():
        raise ValueError(f"A gauge in the {where} has no id. Give every gauge one.")
    ids = pd.Index([str(label) for label in labels], name="id")
    if ids.has_duplicates:
        repeated = listing(ids[ids.duplicated()].unique())
        raise ValueError(f"The id {repeated} is repeated in the {where}. Give each its own id.")
    return ids


def _checked_sites(sites: Any) -> pd.DataFrame:
    if not isinstance(sites, pd.DataFrame) or sites.empty:
        raise ValueError("sites must be a DataFrame with a row for each gauge, indexed by id.")
    if "id" in sites:
        sites = sites.set_index("id")
    return pd.DataFrame(sites).set_axis(_text_ids(sites.index, "sites")).copy()


def _checked_rain(rain: Any, ids: pd.Index) -> tuple[pd.DataFrame, list[str]]:
    if isinstance(rain, pd.Series):
        rain = rain.to_frame("rain" if rain.name is None else rain.name).T
    if not isinstance(rain, pd.DataFrame) or rain.empty:
        raise ValueError("rain must be a DataFrame of steps by gauges, or a Series indexed by id.")
    rain = rain.set_axis(_text_ids(rain.columns, "rain"), axis=1)
    if len(unplaced := rain.columns.difference(ids)):
        raise ValueError(
            f"There is rain for {listing(unplaced)}, but no position: the sites are "
            f"{listing(ids)}. Add them to the sites, or check that the rain's columns are ids."
        )
    rain, notes = _ordered_steps(rain)
    if len(silent := ids.difference(rain.columns)):
        notes.append(f"There is no record for {listing(silent)}: every step is missing.")
    return _millimetres(rain).reindex(columns=ids), notes


def _ordered_steps(rain: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    notes = []
    if isinstance(rain.index, pd.PeriodIndex):
        rain = rain.to_timestamp()
        notes.append("Each period is labelled by its start.")
    if isinstance(rain.index, pd.MultiIndex) or rain.index.hasnans:
        raise ValueError("Each row of the rain needs one label: a time or an event's name.")
    if rain.index.has_duplicates:
        repeated = listing(rain.index[rain.index.duplicated()].unique())
        raise ValueError(f"The step {repeated} is repeated in the rain. Keep one row for each.")
    if isinstance(rain.index, pd.DatetimeIndex):
        if rain.index.tz is not None:
            notes.append(f"Times were converted from {rain.index.tz} to UTC.")
            rain = rain.tz_convert(None)
        if not rain.index.is_monotonic_increasing:
            notes.append("The steps were sorted by time.")
            rain = rain.sort_index()
    return rain.rename_axis("time"), notes


def _millimetres(rain: pd.DataFrame) -> pd.DataFrame:
    try:
        values = rain.to_numpy(dtype=float, na_value=np.nan)
        bad = (values < 0) | np.isinf(values)
    except (TypeError, ValueError):
        values = rain.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        bad = (values < 0) | np.isinf(values) | (np.isnan(values) & rain.notna().to_numpy())
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise ValueError(
            f"Gauge {rain.columns[column]!r} has the rain {rain.iat[row, column]} at "
            f"{rain.index[row]}. Rain is a finite number of mm and never negative; "
            "mark a missing reading as NaN."
        )
    return pd.DataFrame(values, rain.index, rain.columns)
