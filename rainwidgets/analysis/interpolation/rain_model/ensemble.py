"""Conditional simulation of rain.

Normal scores are drawn with correlation in space and time. Each is then converted to the same
quantile of the rain's distribution at its place and step.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ....compute.arrays import Bools, Floats, Ints, chunks
from ....compute.distributions import RootLogistic
from ....compute.models import MODELS
from ....compute.rain.conditional_simulation import NormalScores, TimeCorrelation
from ....compute.record_kriging import step_batches
from ....compute.variogram.likelihood import posterior_variogram
from ...data.gauges import Gauges, clock_of
from ...data.geo.projection import reprojected
from ...data.geo.rasters import raster_crs
from ...messages import RainError, check_count, collect_warnings, counted
from ...resources import blas_threads, check_memory, in_parallel, progress_bar
from ...variograms.variogram import Variogram, from_structures
from ..evaluation.sums import periods_for, warn_of_missing_sums
from .learning import RainModel, unit_covariance
from .predictor import RainPredictor

# This many simulated values are held at once. More would cost memory, and fewer would cost time.
CHUNK_VALUES = 2_000_000
# Scores are converted to rain this many at a time, to stay in the processor's cache.
CACHE_VALUES = 100_000
# Besides its result, each member needs memory for about this many fields of one step.
WORKING_FIELDS = 7


@dataclass
class Ensemble:
    """Draws ensemble members from a model. ``given`` is the user's variogram, if there is one."""

    model: RainModel
    given: Variogram | None

    def draw(
        self,
        estimate: Callable[..., xr.Dataset],
        gauges: Gauges,
        present: Bools,
        members: int,
        seed: int,
        sums: dict[str, Any],
    ) -> xr.DataArray:
        """``estimate`` gives rain and variance at the targets, and takes the options ``sums``.

        ``present`` says which of the model's gauges read at each step of ``gauges``.
        """
        if self.given and not all(MODELS[p.model].valid_in_2d for p in self.given.parts):
            raise RainError(
                f"No field in two dimensions has the variogram {self.given!r}.",
                "Use a model such as 'spherical'.",
            )
        rng = np.random.default_rng(check_count("seed", seed, low=0))
        periods, fields = periods_for(gauges, **sums), estimate()
        if periods is not None:
            warn_of_missing_sums(gauges, periods)
        with collect_warnings():
            like = fields["rain"] if periods is None else estimate(variance=False, **sums)["rain"]
        places = fields["rain"].isel(time=0, drop=True)
        xy = np.stack([places[axis].broadcast_like(places) for axis in "xy"], -1).reshape(-1, 2)
        xy = reprojected(xy, raster_crs(fields), self.model.readings.crs)
        mean, variance = (fields[name].to_numpy().reshape(len(fields.time), -1) for name in fields)
        inside = np.flatnonzero(~np.isnan(mean).all(axis=0))
        at_once = CHUNK_VALUES // (members * (len(inside) + len(self.model.readings)))
        spots, spot = np.unique(xy[inside] @ [1, 1j], return_inverse=True)

        def depths_at(steps: Ints) -> Floats:
            """Rain by member, step and place. Each step depends on the last, so call in order."""
            rain = self.model.family(mean[np.ix_(steps, inside)], variance[np.ix_(steps, inside)])
            depths = drawn = _depths(rain, scores(present[steps]).take(spot, axis=2))
            if len(inside) < places.size:
                depths = np.empty((members, len(steps), places.size))
                depths[..., inside] = drawn
            np.copyto(depths, np.nan, where=np.isnan(mean[steps]))
            bar.update(len(steps))
            return depths

        with blas_threads(), progress_bar(len(mean), "Simulating") as bar:
            scores = self._scores(np.column_stack([spots.real, spots.imag]), members, rng)
            if periods is None:
                result: Floats = np.empty((members, len(mean), places.size))
                for part in chunks(len(mean), at_once):
                    result[:, part] = depths_at(np.arange(part.start, part.stop))
            else:
                result = periods.add_up(depths_at, (members, places.size), at_once)[0]
        result = result.reshape(members, *like.shape)
        attrs = {name: value for name, value in fields.attrs.items() if name != "clipped"}
        attrs |= {"units": "mm", "long_name": "simulated rain", "seed": seed}
        coords = {"member": np.arange(members), **like.coords}
        return xr.DataArray(result, coords, ("member", *like.dims), "rain", attrs)

    def _scores(self, targets: Floats, members: int, rng: np.random.Generator) -> NormalScores:
        gauges = self.model.readings.xy
        covariance = unit_covariance(self._variogram, np.vstack([gauges, targets]))
        covariance = replace(covariance, noise=self.model.covariance.noise)
        return NormalScores(
            covariance, gauges, targets, self._time_correlation, members, rng, in_parallel
        )

    @functools.cached_property
    def _variogram(self) -> Variogram:
        """The variogram of the scores: that of square-root rain, which is smoother than rain."""
        if self.given is not None:
            return self.given
        xy, sqrt_rain = self.model.readings.xy, np.sqrt(self.model.readings.values)
        return from_structures(
            *posterior_variogram(xy, sqrt_rain, np.ones((len(xy), 1)), in_parallel)[:2]
        )

    @functools.cached_property
    def _time_correlation(self) -> TimeCorrelation:
        values, clock = self.model.readings.values, clock_of(self.model.readings)
        if len(values) == 1:
            return TimeCorrelation(0.0, 0.0)
        errors, slopes = np.empty((2, *values.shape))
        steps, gauges = np.arange(len(values)), np.arange(len(self.model.readings))
        for part in step_batches(~np.isnan(values)):
            predictor = RainPredictor(self.model, steps[part], gauges, values[part])
            mean, variance = predictor.leave_one_out()
            errors[part] = values[part] - mean
            slopes[part] = self.model.family(mean, variance).slope()
        years = np.zeros_like(steps) if clock is None else clock.days.year.to_numpy()
        return TimeCorrelation.of(errors, slopes, years)


def check_ensemble_size(members: int, rows: int, places: float) -> None:
    """Refuse an ensemble that would not fit in memory. ``rows`` counts its steps or periods."""
    check_memory(
        8.0 * members * places * (rows + WORKING_FIELDS),
        f"Drawing {counted(members, 'member')} at {counted(int(places), 'place')} for "
        f"{counted(rows, 'step')}",
        "Ask for fewer members or places (a spacing is in metres), or for sums with step=.",
        widget_remedy="Choose a larger “Cell size, m”, or fewer steps.",
    )


def _depths(rain: RootLogistic, scores: Floats) -> Floats:
    def convert(members: slice) -> None:
        scores[members] = rain.at_score(scores[members])

    in_parallel(convert, chunks(len(scores), CACHE_VALUES // (scores[0].size + 1)))
    return scores
