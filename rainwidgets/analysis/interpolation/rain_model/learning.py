"""What ``RainKriging`` learns from a record."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from ....compute.arrays import Bools, Floats, golden_sequence
from ....compute.conditioning import LEAST_VARIANCE_SHARE
from ....compute.covariance import Covariance
from ....compute.distributions import RootLogistic
from ....compute.rain.climatology import ClimatologySurface, RelativeMeans, fit_relative_means
from ....compute.rain.rain_kriging import Blend, Calibration, gauge_noise, left_out
from ....compute.variogram.likelihood import posterior_variogram
from ...data.gauges import Gauges, months_of
from ...data.targets import IfKnown, Targets
from ...messages import listing, warn
from ...resources import parallel_map
from ...variograms.variogram import Variogram, covariance_of
from .given_climatology import Climatology

HEIGHT = IfKnown(("elevation",))
LEAST_HEIGHTS, LOWEST, HIGHEST = 4, -500, 9000
DROWNED = 1e4  # the noise that leaves a gauge no weight
MOST_VALUES = 2_000_000  # a longer record is learnt from a sample of its steps


class Tier(NamedTuple):
    """A climate, with what was learnt about the estimates that use it."""

    climate: ClimatologySurface | Climatology
    blend: Blend
    calibration: Calibration
    squares: Floats  # each gauge's summed squared error


class RainModel:
    """The gauges' catches and noise, and one or two ``tiers``.

    The first of two needs a place's height, or its cell in the user's raster. The last needs
    neither, and serves the places that lack it.
    """

    def __init__(self, gauges: Gauges, variogram: Variogram, raster: xr.DataArray | None) -> None:
        self.readings, self.sites = gauges, Targets.of_gauges(gauges, HEIGHT)
        self.months, self.season = np.unique(months_of(gauges), return_inverse=True)
        values, xy = gauges.values, gauges.xy
        climates: list[ClimatologySurface | Climatology] = []
        if raster is None:
            found, heights = (
                fit_relative_means(values, xy, self.months[self.season]),
                self._heights(),
            )
            known = heights[~np.isnan(heights + found.logs[0] + found.amounts)]
            if len(known) >= LEAST_HEIGHTS and np.ptp(known):
                climates.append(ClimatologySurface(found, xy, heights))
        else:
            climates.append(Climatology(raster, gauges, self.months))
            found = RelativeMeans(np.log(climates[0].left_out), np.full(len(xy), np.inf))
        climates.append(ClimatologySurface(found, xy))
        self.catches = np.where(np.isnan(found.logs), climates[-1].left_out, np.exp(found.logs))
        if (faulty := np.isnan(found.amounts)).any():
            warn(
                f"The rain of {listing(np.array(gauges.ids)[faulty])} is under a sixth or over "
                "six times that of the gauges around, and has no weight away from its own spot.",
                "Check its units, or see rw.check_gauges.",
                widget_remedy="Check its units, or see the findings under “Records”.",
            )
        self._learn(climates, unit_covariance(variogram, xy), faulty)

    def _heights(self) -> Floats:
        heights = self.sites.covariates[:, 0]
        given = self.readings.sites.reindex(columns=["elevation"]).notna().to_numpy()[:, 0]
        if (odd := given & ~((heights >= LOWEST) & (heights <= HIGHEST))).any():
            warn(
                f"The elevation of {listing(np.array(self.readings.ids)[odd])} is no height of "
                "land in metres, and is taken as unknown.",
                "Correct it, or leave it blank.",
            )
        return np.where(odd, np.nan, heights)

    def _learn(
        self,
        climates: list[ClimatologySurface | Climatology],
        covariance: Covariance,
        faulty: Bools,
    ) -> None:
        """Leave each reading out twice: to find the noisy gauges, and then to fit the tiers."""
        values, xy = self.readings.values, self.readings.xy
        steps = golden_sequence(len(values)) * values.size < MOST_VALUES
        values, season = np.where(faulty, np.nan, values[steps]), self.season[steps]
        record = xy, values, self.catches[season], parallel_map("Learning from the record")
        noise = gauge_noise(values / self.catches[season], left_out(covariance, *record))
        self.covariance = replace(covariance, noise=noise + DROWNED * faulty)
        others, self.tiers = left_out(self.covariance, *record), []
        for climate in climates:
            own = climate.left_out[season]
            blend = Blend.fit(values, others, own, given=isinstance(climate, Climatology))
            mean = blend(others.rain, others.ratio, own)
            squares = np.nansum((mean - values) ** 2, axis=0) + 0 * climate.left_out[0]
            self.tiers.append(Tier(climate, blend, Calibration.fit(values, others, mean), squares))

    @property
    def family(self) -> Callable[[Floats, Floats], RootLogistic]:
        return functools.partial(RootLogistic, least_wet=self.tiers[-1].calibration.least_wet)

    @property
    def gain(self) -> float:
        """The share by which the first tier's RMSE is below the last one's."""
        first, last = self.tiers[0].squares, self.tiers[-1].squares
        return float(1 - np.sqrt(np.nansum(first) / (last[~np.isnan(first)].sum() or np.nan)))

    def usual_rain(self, targets: Targets) -> Floats:
        """The mean of a step in mm, by month and target."""
        values = self.readings.values
        read, storms = ~np.isnan(values), max(int((values > 0).any(axis=1).sum()), 1)
        total, due, count = (
            np.bincount(self.season, np.nansum(each, axis=1))[:, None]
            for each in (values, read * self.catches[self.season], read)
        )
        due, count = np.where(count > 0, [due, count], np.nan)

        def depths(tier: Tier, climate: Floats) -> Floats:
            level = tier.blend.plain / storms  # a storm's own pattern is no climate
            return total * (level / count + (1 - level) * climate / due)

        return self.by_tier(self.climates(targets), depths)

    def climates(self, targets: Targets) -> list[Floats]:
        """Each tier's, by month and target, up to the first that serves all that are left."""
        found: list[Floats] = []
        for tier in self.tiers:
            found.append(climate := tier.climate(targets.xy, targets.covariates[:, 0]))
            for target, here in on_gauges(targets, self.sites.xy):  # whose own catch is known
                climate[:, target] = self.catches[:, here].mean(axis=1) + 0 * climate[:, target]
            if not np.isnan(climate).any():
                break
        return found

    def by_tier(self, climates: list[Floats], compute: Callable[[Tier, Floats], Floats]) -> Floats:
        """At each target, what its first tier with a climate computes."""
        result = compute(self.tiers[len(climates) - 1], climates[-1])
        if len(climates) > 1 and not (lacking := np.isnan(climates[0][0])).all():
            result = np.where(lacking, result, compute(self.tiers[0], climates[0]))
        return result


def unit_covariance(variogram: Variogram, xy: Floats) -> Covariance:
    """The covariance with a variance of one, and enough nugget to be corrected for gaps."""
    if not (size := covariance_of(variogram, xy).point_variance):  # the rain never varied
        structures, nugget, _ = posterior_variogram(xy, np.empty((0, len(xy))), xy[:, :1])
        return Covariance.over(xy, structures, nugget)
    covariance = covariance_of(1 / size * variogram, xy)
    return replace(covariance, nugget=max(covariance.nugget, LEAST_VARIANCE_SHARE))


def on_gauges(targets: Targets, xy: Floats) -> list[tuple[int, Bools]]:
    """The targets that are exactly on gauges, and on which."""
    spots, places = xy @ [1, 1j], targets.xy @ [1, 1j]
    return [(at, spots == places[at]) for at in np.flatnonzero(np.isin(places, spots)).tolist()]
