"""Space-time variograms: the empirical one, and the product-sum model (De Cesare et al. 2001).

For a field z, a distance h and a time lag u:

    empirical:      gamma(h, u) = mean((z(x, t) - z(y, t + u))^2) / 2 over points x, y at distance h
    product-sum:    gamma(h, u) = gs(h) + gt(u) - k1 gs(h) gt(u)

The marginal variograms are gs(h) = gamma(h, 0) in space and gt(u) = gamma(0, u) in time.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Floats, chunks
from ..models import MODELS, Structure
from .least_squares import blend, blend_weights, fit_model

# Table 1 of Chang and others (2016).
ELEVEN_MODELS = (
    "spherical", "exponential", "gaussian", "power", "nugget", "linear", "linear_with_sill",
    "circular", "pentaspherical", "logarithmic", "periodic",
)  # fmt: skip
# The product-sum model needs a sill, and its spatial part must be valid in the plane.
TIME_MODELS = tuple(name for name in ELEVEN_MODELS if MODELS[name].reach is not None)
SPACE_MODELS = tuple(name for name in TIME_MODELS if MODELS[name].valid_in_2d)
# With more points than this, a pair counts only if one of its points is in an even sample of this
# size. The cost then grows with the points, and not with their square.
MOST_ANCHORS = 1500
CHUNK_PAIRS = 1_000_000  # This many distances are held in memory at once.
# A marginal's range is at most this many times its last lag. A range far beyond the data would
# make the sills, and so k1, arbitrary.
LONGEST_RANGE = 2
LEAST_K1_SHARE = 1e-3  # k1 must be positive, so it is kept above this share of its upper limit.
Curve = tuple[tuple[Structure, ...], float]  # structures and nugget


class SpaceTimeBins(NamedTuple):
    """Mean distance, semivariance and pair count, each as fields by distance bins by time lags.

    Distance bin 0 pairs each point with itself. An empty bin has NaN for distance and semivariance.
    """

    lag: Floats
    gamma: Floats
    pairs: Floats

    def of_field(self, field: int) -> "SpaceTimeBins":
        return SpaceTimeBins(*(array[field] for array in self))

    def in_space(self) -> tuple[Floats, Floats, Floats]:
        """One field's bins at time lag zero."""
        return self.lag[:, 0], self.gamma[:, 0], self.pairs[:, 0]


def space_time_bins(xy: Floats, fields: Floats, edges: Floats, time_lags: int) -> SpaceTimeBins:
    """Bin ``fields`` (points by fields by steps, with NaN gaps) at time lags 0 to ``time_lags``."""
    has, known = (~np.isnan(fields)).astype(float), np.nan_to_num(fields)
    # Sums of 1, z and z^2 give the squared differences, as (a - b)^2 = b^2 - 2 a b + a^2.
    flat = np.stack([has, known, known**2], axis=1).reshape(len(xy), -1)
    steps = fields.shape[-1]
    pairs, squares, lags = np.zeros((3, fields.shape[1], len(edges), time_lags + 1))
    anchors = np.unique(np.linspace(0, len(xy) - 1, MOST_ANCHORS).round().astype(int))
    for part in chunks(len(anchors), CHUNK_PAIRS // len(xy)):
        rows = anchors[part]
        distance = cdist(xy[rows], xy)
        slot = np.searchsorted(edges, distance)
        own = flat[rows].reshape(len(rows), 3, -1, steps)
        for index in range(len(edges)):
            # For each anchor, sum over the points that lie in this distance bin around it.
            around, distance_sums = own, np.zeros_like(own[:, 0])
            if index:
                inside = (slot == index).astype(float)
                around = (inside @ flat).reshape(own.shape)
                distance_sums = (inside * distance @ has.reshape(len(xy), -1)).reshape(
                    distance_sums.shape
                )
            for lag in range(time_lags + 1):
                early, late = slice(0, steps - lag), slice(lag, steps)
                for mine, theirs in ((early, late), (late, early)):
                    a, b = own[..., mine], around[..., theirs]
                    pairs[:, index, lag] += _dot(a[:, 0], b[:, 0])
                    lags[:, index, lag] += _dot(a[:, 0], distance_sums[..., theirs])
                    squares[:, index, lag] += [1, -2, 1] @ _dot(a, b[:, ::-1])
    count = np.where(pairs > 0, pairs, np.nan)
    pairs[:, 1:, 0] /= 2  # At time lag zero, both directions in time are the same pair.
    pairs[:, 0, 0] = 0
    return SpaceTimeBins(lags / count, np.maximum(squares, 0) / (2 * count), pairs / 2)


def _dot(a: Floats, b: Floats) -> Floats:
    """Sum the products over the points (first axis) and the steps (last axis)."""
    return np.einsum("p...t,p...t->...", a, b)


def weighted_curve(
    models: tuple[str, ...], lag: Floats, gamma: Floats, pairs: Floats, longest: float = 10.0
) -> Curve | None:
    """Fit each model without a nugget, and blend them as Chang and others (2016, Eq. 5) do.

    A model's weight is in proportion to 1 / RMSE of its fit. The result is None without pairs.
    """
    used = pairs > 0
    if not used.any():
        return None
    bins = lag[used], gamma[used], pairs[used]
    fits = [fit_model(model, *bins, nugget=False, longest=longest) for model in models]
    return blend(fits, blend_weights(np.sqrt([fit.objective for fit in fits])))


def evaluate(curve: Curve, lag: Floats) -> Floats:
    """The curve's semivariance at each lag. The nugget counts only at lags above zero."""
    return sum((part(lag) for part in curve[0]), np.where(lag > 0, curve[1], 0.0))


def sill(curve: Curve) -> float:
    """The nugget plus the partial sills."""
    return curve[1] + sum(part.psill for part in curve[0])


def product_sum(space: Any, time: Any, k1: float) -> Any:
    """The joint semivariance from the marginals gs (``space``) and gt (``time``)."""
    return space + time - k1 * space * time


def fit_product_sum(bins: SpaceTimeBins, fit_sill: bool) -> tuple[Curve, Curve, float] | None:
    """Fit gs, gt and k1 to one field's bins.

    The model is valid for 0 < k1 <= 1 / (the larger sill), and the paper takes that upper end.
    With ``fit_sill``, k1 is instead the least-squares value for bins of N pairs, held to that
    interval:

        k1 = sum(N gs gt (gs + gt - gamma)) / sum(N (gs gt)^2)
    """
    time_lag = np.arange(bins.gamma.shape[1], dtype=float)
    space = weighted_curve(SPACE_MODELS, *bins.in_space(), longest=LONGEST_RANGE)
    time = weighted_curve(TIME_MODELS, time_lag, bins.gamma[0], bins.pairs[0], LONGEST_RANGE)
    if space is None or time is None:
        return None
    k1 = most = 1 / max(sill(space), sill(time), 1e-300)
    along_space, along_time = evaluate(space, np.nan_to_num(bins.lag)), evaluate(time, time_lag)
    product = along_space * along_time
    if fit_sill and (scale := (bins.pairs * product**2).sum()):
        excess = np.nansum(bins.pairs * product * (along_space + along_time - bins.gamma))
        k1 = float(np.clip(excess / scale, LEAST_K1_SHARE * most, most))
    return space, time, k1
