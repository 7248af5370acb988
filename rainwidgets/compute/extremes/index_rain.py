"""The index rain: the mean annual maximum, kriged between the gauges.

Its logarithm is a random field with the covariance

    sill (exp(-d[i, j] / range) + nugget [i = j] + v h[i] h[j])

where d is distance and h is the standardised height. The last term is a linear drift in height,
whose slope has a mean of zero and a variance of sill v. A gauge's own mean also has a sampling
error. Gauges that read in the same years share much of it, so its covariance is

    cv² rho(d[i, j]) n[i, j] / (n[i] n[j])

Here cv is the maxima's coefficient of variation, rho their correlation, n[i] a gauge's years and
n[i, j] the years of both. Ordinary kriging with this noise smooths short records, and allows for
one that covers only wet years. The method is the project's own.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints, chunks, evenly, span, split_evenly, thinned_indices
from ..covariance import Covariance
from ..kriging import KrigingSystem
from ..models import Structure
from ..variogram.least_squares import fit_model
from .region import LEAST_VALUES, years_of

# Broad normal priors on the logarithms of the sill, range / span of the network, nugget and v.
PRIOR_MEAN, PRIOR_SD = np.log([0.15**2, 0.3, 0.1, 0.3]), np.array([3.0, 1.0, 1.5, 2.0])
MOST_PRIOR_SDS = 4
LONE_SPAN = 50_000.0  # metres; stands for the span of gauges that are all on one spot
# To bound the cost, a large network's fit uses a few blocks of gauges, and a sample of the pairs.
BLOCK_GAUGES, MOST_BLOCKS, MOST_PAIRS = 150, 3, 5000
CHUNK_VALUES = 200_000  # This many covariances with targets are held in memory at once.


class IndexSurface:
    """The kriged logarithm of the index, from annual maxima as gauges by years.

    ``noise`` is their ``sampling_covariance``. A target's height is clipped to the gauges' range of
    heights. A gauge of unknown height is put at the mean height. Without ``heights``, the drift is
    dropped.

    The variances leave out the sampling error of the regional mean, which ``GrowthCurve`` has.
    """

    def __init__(
        self, maxima: Floats, noise: Floats, xy: Floats, heights: Floats | None = None
    ) -> None:
        self.xy, self.width = xy, span(xy) or LONE_SPAN
        self.heights = np.zeros(len(xy)) if heights is None else heights
        self.logs, self.noise = np.log(np.nanmean(maxima, axis=1)), noise
        shares = years_of(maxima) / years_of(maxima).sum()
        self.regional_variance = shares @ self.noise @ shares
        self.standard_heights = self._standardised(self.heights)
        self.covariance, self.slope_variance = self._model(self._most_probable())
        self.system = self._system(self.covariance, self.slope_variance, np.arange(len(xy)))
        dual, trend = self.system.coefficients(self.logs[None])
        self.dual, self.trend = dual[0], trend.item()
        # Each gauge's logarithm, less its estimate from the other gauges (Dubrule 1983).
        self.left_out_errors = self.dual / self.system.own_precision()

    def at(self, xy: Floats, heights: Floats) -> Floats:
        """The logarithm of the index and its error variance, stacked."""
        found, own = np.empty((2, len(xy))), self.covariance.point_variance
        for part in chunks(len(xy), CHUNK_VALUES // len(self.xy)):
            cross = self.covariance.to_points(xy[part], self.xy)
            found[:, part] = self._kriged(cross, own, self._standardised(heights[part]))
        return found

    def block_variance(self, xy: Floats, heights: Floats, shares: Floats) -> float:
        """The error variance of the mean logarithm over points with these ``shares`` of an area."""
        cross = self.covariance.to_block(xy, shares, self.xy)[None]
        own = self.covariance.block_variance(xy, shares)
        return float(self._kriged(cross, own, shares[None] @ self._standardised(heights))[1, 0])

    def _kriged(self, cross: Floats, own: float, heights: Floats) -> Floats:
        cross = cross + self.slope_variance * np.outer(heights, self.standard_heights)
        projected = self.system.project(cross.T, np.ones((len(heights), 1)))
        variance = own + self.slope_variance * heights**2 - self.system.explained(*projected)
        local = np.maximum(variance - self.regional_variance, 0)
        return np.array([cross @ self.dual + self.trend, local])

    def _standardised(self, heights: Floats) -> Floats:
        known = self.heights[~np.isnan(self.heights)]
        centred = np.clip(heights, known.min(), known.max()) - known.mean()
        return np.nan_to_num(centred) / (known.std() or 1.0)

    def _model(self, point: Floats) -> tuple[Covariance, float]:
        """The covariance, and the variance of the slope, for these standardised parameters."""
        sill, length, nugget, slope = np.exp(PRIOR_MEAN + PRIOR_SD * point).tolist()
        structure = Structure("exponential", sill, length * self.width)
        return Covariance((structure,), sill * nugget, sill), sill * slope

    def _system(self, covariance: Covariance, slope_variance: float, gauges: Ints) -> KrigingSystem:
        matrix = covariance.among(self.xy[gauges]) + self.noise[np.ix_(gauges, gauges)]
        matrix += slope_variance * np.outer(
            self.standard_heights[gauges], self.standard_heights[gauges]
        )
        return KrigingSystem(matrix, np.ones((len(gauges), 1)))

    def _most_probable(self) -> Floats:
        """The posterior mode of the standardised parameters, under the restricted likelihood."""
        blocks = evenly(split_evenly(self.xy, BLOCK_GAUGES), MOST_BLOCKS)

        def cost(point: Floats) -> float:
            total = point @ point / 2
            for gauges in blocks:
                system, logs = self._system(*self._model(point), gauges), self.logs[gauges]
                total += system.coefficients(logs[None])[0][0] @ logs / 2 - system.log_density()
            return float(total)

        bounds = [(-MOST_PRIOR_SDS, MOST_PRIOR_SDS)] * len(PRIOR_MEAN)
        return minimize(cost, np.zeros(len(PRIOR_MEAN)), method="L-BFGS-B", bounds=bounds).x


def sampling_covariance(maxima: Floats, xy: Floats) -> Floats:
    """The covariance of the logarithms of the gauges' means, from one record to another."""
    present, years = 1.0 * ~np.isnan(maxima), years_of(maxima)
    anomalies = np.nan_to_num(maxima / np.nanmean(maxima, axis=1, keepdims=True) - 1)
    shared, apart = present @ present.T, cdist(xy, xy)
    squares = anomalies**2 @ present.T
    norms = np.sqrt(squares * squares.T)
    pairs = np.flatnonzero(np.triu((shared >= LEAST_VALUES) & (apart > 0) & (norms > 0)))
    pairs = pairs[thinned_indices(len(pairs), MOST_PAIRS)]
    correlation = np.eye(len(xy))
    if len(pairs):
        found = (anomalies @ anomalies.T).take(pairs) / norms.take(pairs)
        lags, weights = apart.take(pairs), shared.take(pairs)
        fit = fit_model("exponential", lags, 1 - found, weights, nugget=True, longest=1.0)
        gamma = fit.nugget * (1 - correlation) + fit.structure(apart)
        correlation = 1 - gamma / max(fit.nugget + fit.structure.psill, 1)
    variance = (anomalies**2).sum() / (years - 1).sum()
    return variance * correlation * shared / np.outer(years, years)
