"""Open the files of a radar or satellite record as one grid."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import CRS

from ....analysis.data.comparing import natural_sort_key
from ....analysis.data.gauges import Gauges, clock_of
from ....analysis.data.geo.projection import parse_crs
from ....analysis.data.geo.rasters import axes_and_crs
from ....analysis.data.radar_grids import TIME_NAMES, window_around
from ....analysis.data.time.instants import DAY, ticks
from ....analysis.inputs import CRSLike
from ....analysis.messages import Message, RainError, counted, listing, step_label, warn
from ....analysis.resources import check_memory, progress_bar
from ....compute.arrays import Floats, Ints
from ..settings import Reading, about_file
from .band_times import (
    IMERG,
    BandStep,
    band_step,
    check_steps,
    given_steps,
    named_step,
    no_times,
    refuse_dates_of_periods,
    time_coords_of,
)
from .netcdf_files import open_netcdf
from .raster_files import RASTERS, cell_axes, check_raster, opened_rasters
from .sources import Item, open_items

UNPACK = Message("", "Unpack it first.")
NETCDF = {".nc", ".nc4", ".cdf"}
UNDECLARED = -9999  # CHIRPS has this over the sea, and does not say so
SAME_CELLS = 0.01  # of a side; the centres of two files' cells may differ by this much rounding


@contextmanager
def open_grids(
    source: Any,
    gauges: Gauges | None,
    region: shapely.Geometry | None,
    *,
    times: Iterable[Any] | None,
    variable: str | None,
    units: str | None,
    crs: CRSLike | None,
    label: str | None,
) -> Iterator[xr.Dataset | xr.DataArray]:
    """Yield the grid that ``read_radar`` was given, or that its files hold."""
    if isinstance(source, xr.Dataset | xr.DataArray):
        _refuse_times(times)
        yield source
        return
    places = None if gauges is None else _places(gauges, region)
    with open_items(source, Reading(too_large=UNPACK), packed=True) as items:
        files = _grid_files(items, by_name=isinstance(source, str | PathLike))
        with _unpacked(files[0]) as first:
            if is_netcdf := _is_netcdf(first):
                _refuse_times(times)
            if is_netcdf and not files[1:]:
                with open_netcdf(first.content) as dataset:
                    yield dataset
                return
        series = _Series(gauges, places, parse_crs(crs), variable, units, given_steps(times))
        with progress_bar(len(files), "Reading the grids", show=len(files) > 1) as bar:
            for file in files:
                with _unpacked(file) as item:
                    if _is_netcdf(item) != is_netcdf:
                        raise _unlike(files[0].name, file.name, "are of different formats")
                    (series.add_netcdf if is_netcdf else series.add_raster)(item)
                bar.update()
    yield series.joined_netcdf() if is_netcdf else series.joined_rasters(label)


def ending(name: str) -> str:
    """The ending of a file's name, apart from that of its compression."""
    return Path(re.sub(r"\.(gz|bz2|xz)$", "", name.lower())).suffix


def _is_netcdf(item: Item) -> bool:
    """By its content; or by its name, if it is still packed or is damaged."""
    return item.kind == "netcdf" or ending(item.name) in NETCDF


def _grid_files(items: list[Item], *, by_name: bool) -> list[Item]:
    """Leave out what else a folder holds. ``by_name`` sorts the rest, with 2 before 10."""
    if not all(isinstance(item.content, Path) for item in items):
        raise RainError("A list of grids must hold paths.", "Join xarray objects with xr.concat.")
    grids = [
        item
        for item in items
        if not item.in_collection or ending(item.name) in RASTERS or _is_netcdf(item)
    ] or items
    return sorted(grids, key=lambda item: natural_sort_key(str(item.content))) if by_name else grids


@contextmanager
def _unpacked(item: Item) -> Iterator[Item]:
    """Unpack one file for a while. A year of global grids at once would fill the disk."""
    with about_file(item.name), open_items(item.content, Reading(too_large=UNPACK)) as inner:
        if inner[1:]:
            raise RainError(f"{item.name} holds {len(inner)} files.", UNPACK.remedy)
        yield inner[0]


def _places(gauges: Gauges, region: shapely.Geometry | None) -> Floats:
    """The points that the grid has to cover: the gauges, and the corners of their regions."""
    return np.vstack([gauges.xy, shapely.get_coordinates([region, gauges.region])])


def _refuse_times(times: Any) -> None:
    if times is not None:
        raise RainError(
            "times= is for GeoTIFFs, and this grid has a time axis of its own.",
            "Leave it out, or change that axis with xarray's assign_coords.",
        )


def _unlike(first: str, other: str, how: str) -> RainError:
    return RainError(f"{first} and {other} {how}.", "Give the files of one product, cut alike.")


@dataclass
class _Series:
    """Collects the cells around the gauges from one file after another."""

    gauges: Gauges | None
    places: Floats | None
    crs: CRS | None
    variable: str | None
    units: str | None
    given: list[BandStep] | None
    steps: list[BandStep] = field(default_factory=list)  # of every band
    names: list[str] = field(default_factory=list)  # of each band's file, or of each NetCDF file
    parts: dict[int, Any] = field(default_factory=dict)  # what was read, by its place in ``names``
    window: dict[str, Ints] = field(default_factory=dict)
    layout: xr.DataArray = field(default_factory=xr.DataArray)  # the first file's cells and CRS
    found_units: dict[str, str] = field(default_factory=dict)  # each with a file that has it
    bytes: float = 0

    def add_raster(self, item: Item) -> None:
        with opened_rasters([item.content]) as (raster,):
            check_raster(raster, item.content)
            if raster.transform.b or raster.transform.d:
                raise RainError(f"{item.name} is rotated.", "Warp it north up, as with gdalwarp.")
            crs = self.crs or parse_crs(raster.crs.to_wkt() if raster.crs else None)
            self._check_layout(item.name, cell_axes(raster.transform, raster.shape), crs)
            bands, rows = _bands(raster, item.name, self.variable), {}
            for band, step in zip(bands, self._steps_of(raster, bands, item.name), strict=True):
                if self._is_needed(step):
                    rows[len(self.steps)] = band
                self.steps.append(step)
                self.names.append(item.name)
                unit = raster.units[band - 1] or raster.tags(band).get("units", "")
                self.found_units.setdefault(unit, item.name)
            if rows:
                self._reserve(len(rows) * len(self.window["y"]) * len(self.window["x"]))
                values = _values(raster, list(rows.values()), self.window)
                self.parts.update(zip(rows, values, strict=True))

    def add_netcdf(self, item: Item) -> None:
        with open_netcdf(item.content) as dataset:
            axes, crs = axes_and_crs(dataset, self.crs)
            centres = {axis: dataset[axes[axis]].to_numpy() for axis in "yx"}
            # Projected axes may be in km, so only a grid in degrees is cut.
            self._check_layout(item.name, centres, crs, cut=bool(crs and crs.is_geographic))
            part = dataset.isel({axes[axis]: self.window[axis] for axis in "yx"})
            self._reserve(sum(each.size for each in part.values()))
            cubes = [part[name] for name in part if self.variable in (None, name)]
            units = [f"{each.name} in {each.attrs.get('units')}" for each in cubes if each.ndim > 2]
            self.found_units.setdefault(", ".join(units), item.name)
            self.parts[len(self.names)] = part.load()
            self.names.append(item.name)

    def joined_netcdf(self) -> xr.Dataset:
        self._common_unit()
        parts = list(self.parts.values())
        time = next((dim for dim in parts[0].dims if str(dim).lower() in TIME_NAMES), None)
        if not all(time in part.indexes for part in parts):
            raise RainError(
                f"Not all of {listing(self.names, 3)} have a time axis.",
                "Join them along time with xarray first.",
            )
        kept: dict[str, Any] = {"data_vars": "minimal", "coords": "minimal", "compat": "override"}
        return xr.concat(parts, time, join="override", **kept)

    def joined_rasters(self, label: str | None) -> xr.DataArray:
        if self.given is not None and len(self.given) != len(self.steps):
            raise RainError(
                f"times= has {counted(len(self.given), 'time')}, and the files have "
                f"{counted(len(self.steps), 'band')}.",
                "Give one time for each band.",
            )
        check_steps(self.steps, self.names)
        if self.given is None:
            refuse_dates_of_periods(self.steps)
        if not self.parts:
            times = sorted(step.time for step in self.steps)
            raise RainError(
                f"The radar ({step_label(times[0])} to {step_label(times[-1])}) and the gauges "
                "share no time.",
                "Check the period of each.",
            )
        rows = list(self.parts)
        if isinstance(self.steps[0].time, pd.Timestamp):
            rows.sort(key=lambda row: self.steps[row].time)
        cells = self.layout.isel(self.window)
        attrs = self.layout.attrs | self._unit_attrs()
        if cells.size < self.layout.size:
            attrs["notes"] = f"{attrs.get('notes', '')} Only the cells around the gauges were read."
        coords = time_coords_of([self.steps[row] for row in rows], label) | dict(cells.coords)
        values = np.stack([self.parts.pop(row) for row in rows])
        return xr.DataArray(values, coords, ("time", "y", "x"), attrs=attrs)

    def _check_layout(
        self, name: str, axes: dict[str, Floats], crs: CRS | None, *, cut: bool = True
    ) -> None:
        """Choose the window by the first file, and refuse a later one with other cells."""
        if not self.window:
            empty = np.broadcast_to(False, (len(axes["y"]), len(axes["x"])))
            self.layout = xr.DataArray(empty, axes, attrs={"crs": crs.srs} if crs else {})
            self.window = {axis: np.arange(len(centres)) for axis, centres in axes.items()}
            if cut and self.gauges is not None and self.places is not None:
                self.window = window_around(self.layout, self.places, self.gauges.crs, crs)
        same = all(_same_axis(self.layout[axis].to_numpy(), axes[axis]) for axis in axes)
        if not same or crs != parse_crs(self.layout.attrs.get("crs")):
            raise _unlike(self.names[0], name, "are on different grids")

    def _steps_of(self, raster: Any, bands: list[int], name: str) -> list[BandStep]:
        if self.given is not None:  # if they run out, that is refused once all bands are counted
            left = self.given[len(self.steps) :][: len(bands)]
            return left + [BandStep(None)] * (len(bands) - len(left))
        steps = [band_step(raster, band) for band in bands]
        if steps == [None]:
            steps = [named_step(Path(name).stem)]
        if None in steps:
            what = f"all of its {len(bands)} bands" if bands[1:] else "its name or its band"
            raise no_times(f"{name} has no date in {what}.")
        return [step for step in steps if step]

    def _is_needed(self, step: BandStep) -> bool:
        """Whether a step lies near the gauges' record. Dates and zones may shift it a little."""
        clock = None if self.gauges is None else clock_of(self.gauges)
        if clock is None or step.start is None:
            return True
        start, end = ticks([step.start]).item(), ticks([step.end]).item()
        margin = 2 * max(clock.step, end - start, DAY)
        return bool(clock.start.min() - margin < end and start < clock.end.max() + margin)

    def _reserve(self, cells: int) -> None:
        self.bytes += 16.0 * cells  # as ``align_radar`` will need
        remedy = "Give fewer files, or cut them to the region first."
        if self.gauges is None:
            hint = "Give the gauges too, so that only the cells around them are read."
        else:
            hint = remedy if self.layout.attrs else "Give crs=, so that the grid can be cut."
        check_memory(self.bytes, "This radar record", hint, widget_remedy=remedy)

    def _common_unit(self) -> str:
        if self.units is None and len(self.found_units) > 1:
            first, other, *_ = self.found_units.values()
            raise _unlike(first, other, f"differ in their units ({listing(self.found_units)})")
        return self.units or next(iter(self.found_units))

    def _unit_attrs(self) -> dict[str, str]:
        if unit := self._common_unit():
            return {"units": unit}
        if all("chirp" in name.lower() for name in self.names):
            return {"units": "mm", "notes": "The files state no unit, and CHIRPS is in mm."}
        if IMERG.search(name := self.names[0]):
            raise RainError(
                f"{name} states no unit, and IMERG comes as depths or rates, often in tenths.",
                "Say which, as with units='0.1 mm', '0.1 mm/h' or 'mm/h'.",
                widget_remedy="Save the files with their unit, such as 0.1 mm or mm/h.",
            )
        warn(
            f"{name} states no unit, so its values were taken as mm in each step.",
            "Say which with units=, such as units='mm', '0.1 mm' or 'mm/h'.",
            widget_remedy="If they are not, save the files with their unit.",
        )
        return {"units": "mm"}


def _same_axis(first: Floats, other: Floats) -> bool:
    slack = SAME_CELLS * np.abs(np.diff(first)).max(initial=0)
    return len(first) == len(other) and bool(np.abs(first - other).max() <= slack)


def _bands(raster: Any, name: str, variable: str | None) -> list[int]:
    """The numbers of the bands of a variable, which may follow a date, as in 20200131_rain."""
    bands = [
        band
        for band, text in enumerate(raster.descriptions, 1)
        if variable is None or f"_{text}".endswith(f"_{variable}")
    ]
    if not bands:
        described = listing(text or "no name" for text in raster.descriptions)
        raise RainError(
            f"No band of {name} is called {variable!r}. They have {described}.",
            "Give one of these names as variable=, or leave it out.",
            widget_remedy="Save the rain in a file of its own, and add that.",
        )
    return bands


def _values(raster: Any, bands: list[int], window: dict[str, Ints]) -> Floats:
    """The scaled values of some bands in a window, with NaN where they have no data."""
    rows = window["y"][0], window["y"][-1] + 1
    runs = np.split(window["x"], np.flatnonzero(np.diff(window["x"]) > 1) + 1)
    parts = (raster.read(bands, window=(rows, (run[0], run[-1] + 1)), masked=True) for run in runs)
    values = np.concatenate([part.astype(np.float32).filled(np.nan) for part in parts], axis=-1)
    if raster.nodata is None:
        values[values == UNDECLARED] = np.nan
    for frame, band in zip(values, bands, strict=True):
        frame *= raster.scales[band - 1]
        frame += raster.offsets[band - 1]
    return values
