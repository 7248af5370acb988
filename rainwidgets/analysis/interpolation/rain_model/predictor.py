"""The estimates of ``RainKriging`` for some steps, which may have any gaps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....compute.arrays import Floats, Ints, even_chunks, golden_sequence
from ....compute.kriging import KrigingSystem
from ....compute.rain.rain_kriging import Kriged, RainSystem
from ...data.targets import Targets
from ...resources import in_parallel
from ..kriging_predictors import block_variance
from ..predictor import Predictor
from .learning import RainModel, Tier, on_gauges

ERROR_POINTS = 250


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
        for target, here in on_gauges(targets, self.xy):
            # The spread of several readings on one spot is doubt that remains.
            readings = np.ma.masked_invalid(self.values[:, here])
            read = readings.count(axis=1) > 0
            fields[0, read, target] = readings[read].mean(axis=1)
            fields[1, read, target] = readings[read].var(axis=1) if variance else np.nan

    def average(self, targets: Targets, shares: Floats) -> tuple[Floats, Any]:
        """The points' errors keep their own sizes, and cancel as far as kriging's errors do."""
        rain = np.zeros(len(self.values))
        for part in even_chunks(len(targets), 2000):
            fields = np.empty((2, len(rain), part.stop - part.start))
            self._fill(fields, targets[part], False)
            rain += fields[0] @ shares[part]
        # Only the ratio of the two mean deviations counts, and a spread of the points gives that.
        some = np.flatnonzero(golden_sequence(len(targets)) * len(targets) < ERROR_POINTS)
        fields = np.empty((3, len(rain), len(some)))
        self._fill(fields, targets[some], True)
        deviation, kriging_deviation = np.sqrt(fields[1:]) @ shares[some]
        cross = self.covariance.to_block(targets.xy, shares, self.xy)[:, None]
        prior = block_variance(replace(self.covariance, noise=0.0), (targets, shares))
        left = self.system.variances(cross, prior)[:, 0] / kriging_deviation**2
        return rain, left * deviation**2

    def weights(self, targets: Targets) -> Floats:
        """By step, target and gauge, for steps without gaps. They need not sum to one."""
        system = KrigingSystem(self.covariance.among(self.xy), np.ones((len(self.xy), 1)))
        cross = self.covariance.between(self.xy, targets.xy)
        plain = system.weights(*system.project(cross, np.ones((len(targets), 1))))

        def blended(tier: Tier, climate: Floats) -> Floats:
            ratios = climate[self.season, None] / self.catches[self.season, :, None]
            return plain * (tier.blend.plain + tier.blend.climate * ratios)

        weights = self.model.by_tier(self.model.climates(targets), blended)
        for target, here in on_gauges(targets, self.xy):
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
