"""Radar as a reference: sample virtual gauges from it, and compare estimates with it."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...compute.arrays import Floats
from ..data.align.radar_frames import Frames
from ..data.gauges import Gauges, attached_radar, clock_of, with_values, without_fills, without_rain
from ..data.geo.rasters import raster_crs
from ..data.geo.to_gauge_crs import point_table
from ..data.radar_grids import align_radar, cell_centres, sample_radar
from ..holdout import Estimates, hold_out, without_variance
from ..inputs import Points, Raster, Region
from ..interpolation.interpolator import Interpolator, fitted_to
from ..interpolation.methods.kriging import Kriging
from ..interpolation.methods.radar_kriging import RadarKriging
from ..interpolation.methods.rain_kriging import RainKriging
from ..interpolation.validation import left_out
from ..messages import RainError, collect_warnings, listing, warn
from ..network.network import Network
from ..resources import progress_bar


def region_cells(gauges: Gauges, region: Region | None = None) -> tuple[Floats, Floats]:
    """The centres of the radar cells in a region that ever have a value, and their rain by step."""
    radar = attached_radar(gauges)
    xy, values = cell_centres(radar, gauges.crs), radar.to_numpy().reshape(len(radar), -1)
    inside = shapely.intersects_xy(gauges.outline(region), xy) & ~np.isnan(values).all(axis=0)
    if inside.sum() < 2:
        raise RainError(
            "The radar has no cells with values in the region.", "Check the CRS of both."
        )
    return xy[inside], values[:, inside]


def virtual_gauges(radar: Raster | Gauges, points: Points) -> Gauges:
    """Gauges that read the radar at these points, with the radar attached.

    ``radar`` is a radar grid, or gauges with one attached, whose region and CRS then carry over.
    ``points`` is a table like ``sites``, or (x, y) pairs.
    """
    host = radar if isinstance(radar, Gauges) else None
    grid = attached_radar(host) if host is not None else align_radar(radar, None, None, None)
    sites, own = point_table(points if host is None else host.locate(points))
    if host is None and not isinstance(points, pd.DataFrame | Gauges):
        sites = sites.rename(lambda row: f"V{row + 1}")
    crs = host.crs if host is not None else own or raster_crs(grid)
    origin = grid.attrs.get("source") or (host.source if host is not None else "")
    placed = without_rain(sites, crs, source=f"Virtual gauges in radar rain. {origin}".strip())
    rain = sample_radar(grid, placed.xy, placed.crs)
    if len(uncovered := placed.sites.index[np.isnan(rain).all(axis=0)]):
        raise RainError(
            f"The radar has no value at {listing(uncovered)}.", "Move these points inside it."
        )
    steps = clock_of(host) if host is not None else Frames.of(grid["time"], grid, None)[0].clock
    gauges = with_values(placed, rain, steps=steps or grid.indexes["time"])
    return gauges.attach(radar=grid, region=None if host is None else host.region)


def compare_with_radar(
    gauges: Gauges,
    networks: Mapping[str, Any] | None = None,
    *,
    region: Region | None = None,
    interpolator: Interpolator | None = None,
) -> pd.DataFrame:
    """How far each network's map and catchment total lie from the radar's, over all steps.

    Parameters
    ----------
    gauges : Gauges
        With radar attached. Pass ``storm_totals(gauges)`` to compare storm totals.
    networks : dict, optional
        By name, a ``Network`` or a list of ids; by default all gauges. A new site reads the radar.
    interpolator : optional
        By default ``Kriging()``, fitted to each network.

    Returns
    -------
    DataFrame
        ``gauges``, and in mm: ``map_rmse``, and ``total_rmse`` and ``total_bias`` of the mean.
    """
    xy, truth = region_cells(gauges, region)
    networks, rows = networks or {"all gauges": gauges.ids}, {}
    incomplete = []
    with progress_bar(len(networks), "Comparing with radar") as bar, collect_warnings():
        for name, network in networks.items():
            members = _gauges_of(without_fills(gauges), network)  # Fills use dropped gauges.
            fitted = fitted_to(Kriging() if interpolator is None else interpolator, members)
            error = pd.DataFrame(fitted.predict(xy, variance=False)["rain"].to_numpy() - truth)
            totals = error.mean(axis=1)
            reported = ~np.isnan(members.values).all(axis=1, keepdims=True)
            if (error.isna().to_numpy() & ~np.isnan(truth) & reported).any():
                incomplete.append(name)
            rows[name] = {
                "gauges": len(members),
                "map_rmse": (error**2).mean(axis=None) ** 0.5,
                "total_rmse": (totals**2).mean() ** 0.5,
                "total_bias": totals.mean(),
            }
            bar.update()
    if incomplete:
        warn(
            f"The maps of {listing(incomplete)} lack some of the radar's cells, and are scored on "
            "the others alone.",
            "Use a method that reaches every cell, or a smaller region.",
        )
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("network")
    table.attrs["source"] = gauges.source
    return table


def _gauges_of(gauges: Gauges, network: Any) -> Gauges:
    if not isinstance(network, Network):
        return gauges.select(network)
    if network.new.empty:
        return gauges.select(network.kept)
    new = virtual_gauges(gauges, network.new)
    sites = pd.concat([gauges.sites.loc[network.kept], new.sites])
    rain = np.hstack([gauges.rain[network.kept], new.values])
    steps = clock_of(gauges) or gauges.times
    both = with_values(without_rain(sites, gauges.crs), rain, steps=steps)
    return both.attach(dem=gauges.dem, radar=gauges.radar)


def compare_merging(gauges: Gauges) -> pd.DataFrame:
    """Leave-one-out scores of gauges alone, radar alone and both merged, on the same readings.

    The rows are ``gauges`` for ``Kriging()``, ``radar``, ``merged`` for ``RadarKriging()``, and
    ``rain kriging`` and ``rain kriging, merged`` for ``RainKriging`` without and with ``merge``.
    """
    radar = sample_radar(attached_radar(gauges), gauges.xy, gauges.crs)

    def estimate(*_: object) -> Iterator[tuple[str, Estimates]]:
        yield "gauges", left_out(Kriging(), gauges)
        yield "radar", without_variance(radar)
        yield "merged", left_out(RadarKriging(), gauges)
        yield "rain kriging", left_out(RainKriging(), gauges)
        yield "rain kriging, merged", left_out(RainKriging(merge=True), gauges)

    with collect_warnings():
        held = hold_out(gauges, None, estimate).shared()
    rows = {name: each.scores(held.observed) for name, each in held.estimates.items()}
    table = pd.DataFrame.from_dict(rows, orient="index", dtype=float)
    table = table[["count", "me", "mae", "rmse", "coverage"]].rename_axis("estimate")
    table.attrs["source"] = gauges.source
    return table
