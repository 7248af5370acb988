"""Members of an ensemble: each place's distribution, read off at correlated normal scores."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from ...compute.arrays import Floats, chunks
from ...compute.covariance import Covariance
from ...compute.distributions import RootLogistic
from ...compute.members import Memory, Scores
from ...compute.record_kriging import step_batches
from ..data.gauges import Gauges, clock_of
from ..messages import check_count, collect_warnings, counted
from ..resources import blas_threads, check_memory, in_parallel, progress_bar
from .rain_model import RainModel, RainPredictor
from .sums import periods_for

CHUNK_VALUES = 2_000_000


def ensemble(
    estimate: Callable[..., xr.Dataset],
    model: RainModel,
    readings: Gauges,
    members: int,
    seed: int,
    sums: dict[str, Any],
) -> xr.DataArray:
    """``estimate`` gives rain and variance at the targets. ``sums`` are its options for periods."""
    members = check_count("members", members)
    rng = np.random.default_rng(check_count("seed", seed, low=0))
    periods, fields = periods_for(readings, **sums), estimate()
    with collect_warnings():
        like = fields["rain"] if periods is None else estimate(variance=False, **sums)["rain"]
    places = fields["rain"].isel(time=0, drop=True)
    check_memory(
        8.0 * members * (like.size + 7 * places.size),
        f"{counted(members, 'member')} at {places.size:,} places for {counted(len(like), 'step')}",
        "Ask for fewer members or places, or for sums with step=.",
    )
    xy = np.column_stack([places[axis].broadcast_like(places).to_numpy().ravel() for axis in "xy"])
    mean, variance = fields.to_array().to_numpy().reshape(2, len(readings.times), -1)
    inside = np.flatnonzero(~np.isnan(mean).all(axis=0))
    result = np.zeros((members, len(like), places.size))
    present, gauges = ~np.isnan(readings.values), model.sites.xy
    size = CHUNK_VALUES // (members * (len(inside) + len(gauges)))
    with blas_threads(), progress_bar(len(mean), "Simulating") as bar:
        covariance = _over(model.covariance, np.vstack([gauges, xy[inside]]))
        memory = _memory(model, readings)
        scores = Scores(covariance, gauges, xy[inside], memory, members, rng, in_parallel)
        for part in chunks(len(mean), size):
            rain = RootLogistic(mean[part, inside], variance[part, inside], model.least_wet)
            depths = _depths(rain, scores(present[part]))
            if periods is None:
                result[:, part, inside] = depths
            else:
                shares = periods.members[:, part].toarray()
                for row in np.flatnonzero(shares.any(axis=1)):
                    result[:, row, inside] += shares[row] @ np.where(np.isnan(rain.mean), 0, depths)
            bar.update(part.stop - part.start)
    result = result.reshape(members, *like.shape)
    result[:, like.isnull().to_numpy()] = np.nan
    attrs = fields.attrs | {"units": "mm", "long_name": "simulated rain", "seed": seed}
    del attrs["clipped"]
    coords = {"member": np.arange(members), **like.coords}
    return xr.DataArray(result, coords, ("member", *like.dims), "rain", attrs)


def _depths(rain: RootLogistic, scores: Floats) -> Floats:
    def convert(members: slice) -> None:
        scores[members] = rain.at_score(scores[members])

    in_parallel(convert, chunks(len(scores), 100_000 // (scores[0].size + 1)))
    return scores


def _over(covariance: Covariance, xy: Floats) -> Covariance:
    """A model without a sill needs a level that is high enough for the targets as well."""
    return replace(covariance, level=Covariance.over(xy, covariance.structures, 0.0).level)


def _memory(model: RainModel, readings: Gauges) -> Memory:
    values, clock = readings.values, clock_of(readings)
    if len(values) == 1:
        return Memory(0.0, 0.0)
    errors, slopes = np.empty((2, *values.shape))
    for part in step_batches(~np.isnan(values)):
        steps, gauges = np.arange(len(values))[part], np.arange(len(readings))
        mean, variance = RainPredictor(model, steps, gauges, values[part]).leave_one_out()
        errors[part] = values[part] - mean
        slopes[part] = RootLogistic(mean, variance, model.least_wet).slope()
    years = np.zeros(len(values), int) if clock is None else clock.days.year.to_numpy()
    return Memory.of(errors, slopes, years)
