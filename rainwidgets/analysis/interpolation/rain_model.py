"""What ``RainKriging`` learns from a record, and the estimates that follow from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...compute.arrays import Bools, Floats, Ints, even_chunks, golden_sequence
from ...compute.climate import Catches, Surface, catches
from ...compute.conditioning import SOUND
from ...compute.covariance import Covariance
from ...compute.kriging import KrigingSystem
from ...compute.likelihood import posterior_variogram
from ...compute.rain_kriging import Blend, Calibration, Kriged, RainSystem, gauge_noise, left_out
from ..data.gauges import Gauges, months_of
from ..data.targets import IfKnown, Targets
from ..resources import in_parallel, parallel_map
from ..variograms.variogram import Variogram, covariance_of
from .climatology import Climatology
from .kriging_predictors import block_variance
from .predictor import Predictor

HEIGHT = IfKnown(("elevation",))
LEAST_HEIGHTS = 4
MOST_VALUES = 2_000_000  # of a longer record, a sample of the steps is left out gauge by gauge


class Tier(NamedTuple):
    """A climate, with what was learnt about the estimates that use it."""

    climate: Surface | Climatology
    blend: Blend
    calibration: Calibration
    squares: Floats  # each gauge's summed squared error


class RainModel:
    """Holds the gauges in the order of their positions, so that their own order changes nothing.

    The first of ``tiers`` needs a place's height, or its cell in the user's raster. The last needs
    neither, and serves the places that lack it.
    """

    def __init__(self, gauges: Gauges, variogram: Variogram, raster: xr.DataArray | None) -> None:
        self.sites, values = Targets.of_gauges(gauges, HEIGHT), gauges.values
        xy, heights = self.sites.xy, self.sites.covariates[:, 0]
        self.months, self.season = np.unique(months_of(gauges), return_inverse=True)
        climates: list[Surface | Climatology] = []
        if raster is None:
            found = catches(values, xy, self.months[self.season])
            known = heights[~np.isnan(heights + found.logs[0])]
            if len(known) >= LEAST_HEIGHTS and np.ptp(known):
                climates.append(Surface(found, xy, heights))
        else:
            climates.append(Climatology(raster, gauges, self.months))
            found = Catches(np.log(climates[0].left_out), np.full(len(xy), np.inf))
        if np.isnan(found.logs).all():
            found.logs[:] = 0.0
        climates.append(Surface(found, xy))
        self.catches = np.where(np.isnan(found.logs), climates[-1].left_out, np.exp(found.logs))

        steps = golden_sequence(len(values)) * values.size < MOST_VALUES
        values, season = values[steps], self.season[steps]
        record = xy, values, self.catches[season], parallel_map("Learning from the record")
        self.covariance = _shape(variogram, xy)
        noise = gauge_noise(values / self.catches[season], left_out(self.covariance, *record))
        self.covariance = replace(self.covariance, noise=noise)
        others, self.tiers = left_out(self.covariance, *record), []
        for climate in climates:
            own = climate.left_out[season]
            blend = Blend.fit(values, others, own, start=float(isinstance(climate, Climatology)))
            mean = blend(others.rain, others.ratio, own)
            squares = np.nansum((mean - values) ** 2, axis=0) + 0 * climate.left_out[0]
            self.tiers.append(Tier(climate, blend, Calibration.fit(values, others, mean), squares))

    @property
    def least_wet(self) -> float:
        return self.tiers[-1].calibration.least_wet

    @property
    def gain(self) -> float:
        """The share by which the first tier's RMSE is below the last one's."""
        first, last = self.tiers[0].squares, self.tiers[-1].squares
        return float(1 - np.sqrt(np.nansum(first) / (last[~np.isnan(first)].sum() or np.nan)))

    def climates(self, targets: Targets) -> list[Floats]:
        """Each tier's, by month and target, up to the first that serves all that are left."""
        found: list[Floats] = []
        for tier in self.tiers:
            found.append(climate := tier.climate(targets.xy, targets.covariates[:, 0]))
            for target, here in _on_gauges(targets, self.sites.xy):  # whose own catch is known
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


def _shape(variogram: Variogram, xy: Floats) -> Covariance:
    """The covariance with a variance of one, and enough nugget to be corrected for gaps."""
    if not (size := covariance_of(variogram, xy).point_variance):  # the rain never varied
        structures, nugget, _ = posterior_variogram(xy, np.empty((0, len(xy))), xy[:, :1])
        return Covariance.over(xy, structures, nugget)
    covariance = covariance_of(1 / size * variogram, xy)
    return replace(covariance, nugget=max(covariance.nugget, SOUND))


@dataclass
class RainPredictor(Predictor):
    """``gauges`` says where the columns of ``values`` stand in the model."""

    model: RainModel
    steps: Ints
    gauges: Ints
    values: Floats

    def __post_init__(self) -> None:
        model, self.xy = self.model, self.model.sites.xy[self.gauges]
        self.season = model.season[self.steps]
        self.catches = model.catches[:, self.gauges]
        noise = np.asarray(model.covariance.noise)[self.gauges]
        self.covariance = replace(model.covariance, noise=noise)
        self.system = RainSystem(self.covariance, self.xy, self.values, self.catches[self.season])

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        fields = np.empty((2, len(self.values), len(targets)))
        self.fill_both(fields, targets, variance)
        return fields[0], fields[1]

    def fill_both(self, fields: Floats, targets: Targets, variance: bool) -> None:
        self._fill(fields, targets, variance)
        for target, here in _on_gauges(targets, self.xy):
            # The spread of several readings on one spot is doubt that remains.
            readings = np.ma.masked_invalid(self.values[:, here])
            read = readings.count(axis=1) > 0
            fields[0, read, target] = readings[read].mean(axis=1)
            fields[1, read, target] = readings[read].var(axis=1) if variance else np.nan

    def average(self, targets: Targets, shares: Floats) -> tuple[Floats, Any]:
        """The points' errors keep their own sizes, and cancel as far as kriging's errors do."""
        fields = np.empty((3, len(self.values), len(targets)))
        self._fill(fields, targets, True)
        cross = self.covariance.to_block(targets.xy, shares, self.xy)[:, None]
        prior = block_variance(replace(self.covariance, noise=0.0), (targets, shares))
        deviation, kriging_deviation = np.sqrt(fields[1:]) @ shares
        left = self.system.variances(cross, prior)[:, 0] / kriging_deviation**2
        return fields[0] @ shares, left * deviation**2

    def weights(self, targets: Targets) -> Floats:
        """By step, target and gauge, for steps without gaps. They need not sum to one."""
        system = KrigingSystem(self.covariance.among(self.xy), np.ones((len(self.xy), 1)))
        cross = self.covariance.between(self.xy, targets.xy)
        plain = system.weights(*system.project(cross, np.ones((len(targets), 1))))

        def blended(tier: Tier, climate: Floats) -> Floats:
            ratios = climate[self.season, None] / self.catches[self.season, :, None]
            return plain * (tier.blend.plain + tier.blend.climate * ratios)

        weights = self.model.by_tier(self.model.climates(targets), blended)
        for target, here in _on_gauges(targets, self.xy):
            weights[..., target] = here / here.sum()
        return weights.mT

    def leave_one_out(self) -> tuple[Floats, Any]:
        climates = [tier.climate.left_out[:, self.gauges] for tier in self.model.tiers]
        rain, variance = self._moments(self.system.left_out(), climates)
        return rain, variance

    def _fill(self, fields: Floats, targets: Targets, variance: bool) -> None:
        """Rain, variance and, if there is room for it, the kriging variance."""
        climates = self.model.climates(targets)

        def solve(part: slice) -> None:
            cross = self.covariance.between(self.xy, targets.xy[part])
            own = [climate[:, part] for climate in climates]
            if variance:
                kriged = self.system.at(cross)
                fields[:2, :, part] = self._moments(kriged, own)
                fields[2:, :, part] = kriged.variance
            else:
                rain, ratio = self.system.means(cross)
                fields[1, :, part] = np.nan
                fields[0, :, part] = self.model.by_tier(
                    own, lambda tier, climate: tier.blend(rain, ratio, climate[self.season])
                )

        size = max(100_000 // max(self.values.shape), 256)
        in_parallel(solve, even_chunks(len(targets), size), "Interpolating")

    def _moments(self, kriged: Kriged, climates: list[Floats]) -> Floats:
        def compute(tier: Tier, climate: Floats) -> Floats:
            mean = tier.blend(kriged.rain, kriged.ratio, climate[self.season])
            return np.array([mean, tier.calibration(kriged, mean)])

        return self.model.by_tier(climates, compute)


def _on_gauges(targets: Targets, xy: Floats) -> list[tuple[int, Bools]]:
    """The targets that are exactly on gauges, and on which."""
    spots, places = xy @ [1, 1j], targets.xy @ [1, 1j]
    return [(at, spots == places[at]) for at in np.flatnonzero(np.isin(places, spots)).tolist()]
