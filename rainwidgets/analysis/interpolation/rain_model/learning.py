"""What ``RainKriging`` learns from a record."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ....compute.arrays import Bools, Floats, Ints, golden_sequence
from ....compute.conditioning import LEAST_VARIANCE_SHARE
from ....compute.covariance import Covariance
from ....compute.rain.calibration import Calibration, Estimate
from ....compute.rain.climatology import ClimatologySurface
from ....compute.rain.merging import Merge, Radar, RadarAlone
from ....compute.rain.rain_kriging import Blend, Kriged, RainSystem, gauge_noise, over_record
from ....compute.rain.relative_means import RelativeMeans, fit_relative_means
from ....compute.rain.smoothed_radar import LAYERS
from ....compute.tiling import Tiling
from ....compute.variogram.likelihood import posterior_variogram
from ...data.gauges import Gauges, clock_of, months_of
from ...data.targets import IfKnown, Targets
from ...data.time.instants import MONTH
from ...messages import listing, warn
from ...resources import parallel_map
from ...variograms.variogram import Variogram, covariance_of
from .given_climatology import GivenClimatology
from .merged_radar import MergedRadar

LEARNING = parallel_map("Learning from the record")
ELEVATION = IfKnown(("elevation",))
# A slope on elevation needs this many gauges with one. A line would fit fewer almost exactly.
LEAST_HEIGHTS = 4
# All land lies between these elevations in metres. Other values are codes such as -9999.
LOWEST, HIGHEST = -500, 9000
# A faulty gauge gets this noise variance, in sills, which leaves it practically no weight.
FAULTY_NOISE = 1e4
# A record with more values than this is learnt from a sample of its steps, to bound the time.
MOST_VALUES = 2_000_000
MOST_REMEMBERED = 1_000_000  # covariances between gauges and targets, which take 8 MB
MOST_TILE_TARGETS = 1000  # A widget's map has fewer targets than this in a tile.


class Submodel(NamedTuple):
    """One climatology, with the blend, the error variance and the merge that were fitted for it."""

    climatology: ClimatologySurface | GivenClimatology
    blend: Blend
    calibration: Calibration
    merge: Merge | None  # None without a radar that helps
    squared_errors: Floats  # each gauge's summed squared error, without the radar

    def moments(self, kriged: Kriged, radar: Radar | None, climate: Floats) -> Floats:
        """The mean and the variance, stacked. ``climate`` is the places' relative mean."""
        estimate, merged = Estimate(self.blend(kriged.rain, kriged.ratio, climate), kriged), None
        if radar and self.merge:
            merged = self.merge(estimate, radar)
            if not np.isnan(radar.here[0]).any():
                return merged
        moments = np.array([estimate.mean, self.calibration(estimate)])
        return moments if merged is None else np.where(np.isnan(merged[0]), moments, merged)


class RainModel:
    """The gauges' relative means and noise variances, and one or two ``submodels``.

    If there are two, the first needs a target's elevation, or a value in the user's ``raster``. The
    last needs only a position, and is used wherever the first cannot be. ``radar`` is the grid to
    merge, if any. Without a ``tiling``, one system holds all the gauges.
    """

    radar: MergedRadar | None = None
    radar_alone: RadarAlone | None = None

    def __init__(
        self,
        gauges: Gauges,
        variogram: Variogram,
        raster: xr.DataArray | None,
        radar: xr.DataArray | None,
        tiling: Tiling | None,
    ) -> None:
        self.readings, self.sites = gauges, Targets.of_gauges(gauges, ELEVATION)
        self.tiling = tiling
        self._remembered: dict[object, tuple[list[Floats], Floats | None]] = {}
        self.months, self.season = np.unique(months_of(gauges), return_inverse=True)
        values, xy = gauges.values, gauges.xy
        climatologies: list[ClimatologySurface | GivenClimatology] = []
        if raster is None:
            found = fit_relative_means(values, xy, self.months[self.season])
            heights = self._heights()
            known = heights[~np.isnan(heights + found.logs[0] + found.amounts)]
            if len(known) >= LEAST_HEIGHTS and np.ptp(known):
                climatologies.append(ClimatologySurface(found, xy, heights))
        else:
            climatologies.append(GivenClimatology(raster, gauges, self.months))
            logs = np.log(climatologies[0].left_out)
            found = RelativeMeans(logs, np.full(len(xy), np.inf), np.zeros(len(xy), bool))
        climatologies.append(ClimatologySurface(found, xy))
        self.relative_means = np.where(
            np.isnan(found.logs), climatologies[-1].left_out, np.exp(found.logs)
        )
        if (faulty := np.isnan(found.amounts)).any():
            warn(
                f"The rain of {listing(np.array(gauges.ids)[faulty])} is under a sixth or over "
                "six times that of the gauges around, and is used only at its own position.",
                "Check its units, or see rw.check_gauges.",
                widget_remedy="Check its units, or see the findings under “Records”.",
            )
        steps = np.flatnonzero(golden_sequence(len(values)) * values.size < MOST_VALUES)
        values = np.where(faulty, np.nan, values[steps])
        self.covariance = unit_covariance(variogram, xy)
        ratios = values / self.relative_means[self.season[steps]]
        noise = gauge_noise(ratios, self._left_out(steps, values))
        self.covariance = replace(self.covariance, noise=noise + FAULTY_NOISE * faulty)
        if radar is not None:
            self.radar = MergedRadar.fit(radar, gauges, steps, values)
        self._fit_submodels(climatologies, steps, values)

    def _heights(self) -> Floats:
        heights = self.sites.covariates[:, 0]
        given = self.readings.sites.reindex(columns=["elevation"]).notna().to_numpy()[:, 0]
        if (implausible := given & ~((heights >= LOWEST) & (heights <= HIGHEST))).any():
            warn(
                f"The elevation of {listing(np.array(self.readings.ids)[implausible])} is "
                "outside the range of land in metres, and is taken as unknown.",
                "Correct it, or leave it blank.",
            )
        return np.where(implausible, np.nan, heights)

    def _fit_submodels(
        self,
        climatologies: list[ClimatologySurface | GivenClimatology],
        steps: Ints,
        values: Floats,
    ) -> None:
        """Fit each to the leave-one-out estimates of ``values``, the readings at these steps."""
        others, clock = self._left_out(steps, values), clock_of(self.readings)
        radar = self.radar and self._radar_left_out(self.radar, steps, values)
        years = 0.0 if clock is None else float(clock.lengths[steps].sum() / (12 * MONTH))
        self.submodels: list[Submodel] = []
        first = None  # The first calibration decides the family, so it is one for all the gauges.
        for climate in reversed(climatologies):
            own = climate.left_out[self.season[steps]]
            blend = Blend.fit(values, others, own, given=isinstance(climate, GivenClimatology))
            estimate = Estimate(blend(others.rain, others.ratio, own), others)
            merge = Merge.fit(values, estimate, radar, years, first) if radar else None
            first = first or (merge.calibration if merge else None)
            calibration = Calibration.fit(values, estimate, years, first)
            first = first or calibration
            squared_errors = np.nansum((estimate.mean - values) ** 2, axis=0)
            squared_errors[np.isnan(climate.left_out[0])] = np.nan
            self.submodels.insert(0, Submodel(climate, blend, calibration, merge, squared_errors))
        if radar:
            last = self.submodels[-1]
            own = last.climatology.left_out[self.season[steps]]
            near = Estimate(last.moments(others, radar, own)[0], others)
            self.radar_alone = RadarAlone.fit(values, near, radar.here, last.calibration)

    def _left_out(self, steps: Ints, values: Floats) -> Kriged:
        def solve(rows: Ints, gauges: Ints, local: Floats) -> Floats:
            means = self.relative_means[np.ix_(self.season[steps[rows]], gauges)]
            covariance = self.covariance.of_gauges(gauges)
            return np.array(RainSystem(covariance, self.sites.xy[gauges], local, means).left_out())

        return Kriged(*over_record(solve, len(Kriged._fields), values, self.tiling, LEARNING))

    def _radar_left_out(self, radar: MergedRadar, steps: Ints, values: Floats) -> Radar:
        def solve(rows: Ints, gauges: Ints, local: Floats) -> Floats:
            covariance, xy = self.covariance.of_gauges(gauges), self.sites.xy[gauges]
            return np.concatenate(radar.system(covariance, xy, steps[rows], local).left_out())

        count = len(Radar._fields)
        return Radar(
            *np.split(over_record(solve, count * LAYERS, values, self.tiling, LEARNING), count)
        )

    @property
    def calibration(self) -> Calibration:
        """One of the calibrations, which all have the same family of distributions."""
        return self.submodels[-1].calibration

    @property
    def merge(self) -> Merge | None:
        """The merge of the first submodel that the radar helps."""
        return next((submodel.merge for submodel in self.submodels if submodel.merge), None)

    @property
    def gain(self) -> float:
        """The share by which the first submodel's RMSE is below the last one's."""
        first, last = self.submodels[0].squared_errors, self.submodels[-1].squared_errors
        return float(1 - np.sqrt(np.nansum(first) / (last[~np.isnan(first)].sum() or np.nan)))

    def mean_rain(self, targets: Targets) -> Floats:
        """The climatology as the mean rain of a step in mm, by month and target."""
        values = self.readings.values
        read, storms = ~np.isnan(values), max(int((values > 0).any(axis=1).sum()), 1)
        total, expected, count = (
            np.bincount(self.season, np.nansum(each, axis=1))[:, None]
            for each in (values, read * self.relative_means[self.season], read)
        )
        expected, count = np.where(count > 0, [expected, count], np.nan)

        def depths(submodel: Submodel, climate: Floats) -> Floats:
            # With few storms the pattern is mostly their own, so it is flattened towards the mean.
            level = submodel.blend.plain / storms
            return total * (level / count + (1 - level) * climate / expected)

        return self.by_submodel(self.climatologies(targets), depths)

    def at_targets(self, targets: Targets) -> tuple[list[Floats], Floats | None]:
        """The climatologies and, in a small network, every gauge's covariance with the targets.

        They are remembered for a small map, since a widget maps the same cells at every step and
        click. Each tile asks for its own part of that map.
        """
        parts = len(self.tiling.tiles) if self.tiling else 1
        if len(targets) > (MOST_TILE_TARGETS if self.tiling else MOST_REMEMBERED / len(self.sites)):
            return self.climatologies(targets), None
        key = targets.xy.tobytes(), targets.covariates.tobytes()
        if (found := self._remembered.get(key)) is None:
            cross = None if self.tiling else self.covariance.between(self.sites.xy, targets.xy)
            if len(self._remembered) >= parts:
                self._remembered = {}
            found = self._remembered[key] = self.climatologies(targets), cross
        return found

    def climatologies(self, targets: Targets) -> list[Floats]:
        """Each submodel's relative means, by month and target.

        The list ends with the first submodel that has a value at every target.
        """
        found: list[Floats] = []
        for submodel in self.submodels:
            found.append(climate := submodel.climatology(targets.xy, targets.covariates[:, 0]))
            for target, here in on_gauges(targets, self.sites.xy):
                # A target on a gauge takes that gauge's relative mean, if this submodel applies.
                own = self.relative_means[:, here].mean(axis=1)
                climate[:, target] = np.where(np.isnan(climate[:, target]), np.nan, own)
            if not np.isnan(climate).any():
                break
        return found

    def by_submodel(
        self, climatologies: list[Floats], compute: Callable[[Submodel, Floats], Floats]
    ) -> Floats:
        """Apply ``compute`` at each target with the first submodel that has a value there."""
        result = compute(self.submodels[len(climatologies) - 1], climatologies[-1])
        if len(climatologies) > 1 and not (lacking := np.isnan(climatologies[0][0])).all():
            result = np.where(lacking, result, compute(self.submodels[0], climatologies[0]))
        return result


def unit_covariance(variogram: Variogram, xy: Floats) -> Covariance:
    """Scale a variogram to unit variance, with enough nugget for the solver to handle gaps."""
    if not (size := covariance_of(variogram, xy).point_variance):  # the rain never varied
        structures, nugget, _ = posterior_variogram(xy, np.empty((0, len(xy))), xy[:, :1])
        return Covariance.over(xy, structures, nugget)
    covariance = covariance_of(1 / size * variogram, xy)
    return replace(covariance, nugget=max(covariance.nugget, LEAST_VARIANCE_SHARE))


def on_gauges(targets: Targets, xy: Floats) -> list[tuple[int, Bools]]:
    """List each target that lies exactly on gauges, with a mask of those gauges."""
    spots, places = xy @ [1, 1j], targets.xy @ [1, 1j]
    return [(at, spots == places[at]) for at in np.flatnonzero(np.isin(places, spots)).tolist()]
