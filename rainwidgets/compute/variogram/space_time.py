"""Space-time variograms: the empirical one, and the product-sum model (De Cesare et al. 2001)."""

from typing import NamedTuple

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
MOST_ANCHORS = 1500  # beyond this many points, only pairs with one end in an even sample count
Curve = tuple[tuple[Structure, ...], float]  # structures and nugget


class SpaceTimeBins(NamedTuple):
    """By field, distance bin and time lag. Bin 0 is each point with itself; NaN where empty."""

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
    has, known = ~np.isnan(fields) * 1.0, np.nan_to_num(fields)
    flat = np.stack([has, known, known**2], axis=1).reshape(len(xy), -1)
    steps = fields.shape[-1]
    pairs, squares, lags = np.zeros((3, fields.shape[1], len(edges), time_lags + 1))
    anchors = np.unique(np.linspace(0, len(xy) - 1, MOST_ANCHORS).round().astype(int))
    for part in chunks(len(anchors), 1_000_000 // len(xy)):
        rows = anchors[part]
        distance = cdist(xy[rows], xy)
        slot = np.searchsorted(edges, distance)
        own = flat[rows].reshape(len(rows), 3, -1, steps)
        for index in range(len(edges)):
            # For each anchor, the sums over the points in this bin around it.
            around, reach = own, np.zeros_like(own[:, 0])
            if index:
                inside = (slot == index) * 1.0
                around = (inside @ flat).reshape(own.shape)
                reach = (inside * distance @ has.reshape(len(xy), -1)).reshape(reach.shape)
            for lag in range(time_lags + 1):
                early, late = slice(0, steps - lag), slice(lag, steps)
                for mine, theirs in ((early, late), (late, early)):
                    a, b = own[..., mine], around[..., theirs]
                    pairs[:, index, lag] += _dot(a[:, 0], b[:, 0])
                    lags[:, index, lag] += _dot(a[:, 0], reach[..., theirs])
                    squares[:, index, lag] += [1, -2, 1] @ _dot(a, b[:, ::-1])
    count = np.where(pairs > 0, pairs, np.nan)
    pairs[:, 1:, 0] /= 2  # at time lag zero, both directions in time are the same pair
    pairs[:, 0, 0] = 0
    return SpaceTimeBins(lags / count, np.maximum(squares, 0) / (2 * count), pairs / 2)


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("p...t,p...t->...", a, b)


def weighted_curve(
    models: tuple[str, ...], lag: Floats, gamma: Floats, pairs: Floats, longest: float = 10.0
) -> Curve | None:
    """The blend of Chang and others (2016, Eq. 5), whose objective is a root mean square."""
    used = pairs > 0
    if not used.any():
        return None
    bins = lag[used], gamma[used], pairs[used]
    fits = [fit_model(model, *bins, nugget=False, longest=longest) for model in models]
    return blend(fits, blend_weights(np.sqrt([fit.objective for fit in fits])))


def evaluate(curve: Curve, lag: Floats) -> Floats:
    return sum((part(lag) for part in curve[0]), curve[1] * (lag > 0))


def sill(curve: Curve) -> float:
    return curve[1] + sum(part.psill for part in curve[0])


def product_sum(space: Floats, time: Floats, k1: float) -> Floats:
    """The joint semivariance from its two marginals."""
    return space + time - k1 * space * time


def fit_product_sum(bins: SpaceTimeBins, fit_sill: bool) -> tuple[Curve, Curve, float] | None:
    """The spatial and temporal marginals of one field's bins, and ``k1``.

    The model is valid for 0 < k1 <= 1 / (the larger sill). The paper takes that upper end.
    """
    time_lag = np.arange(bins.gamma.shape[1], dtype=float)
    # A range far beyond the data would make the sills, and so k1, arbitrary.
    space = weighted_curve(SPACE_MODELS, *bins.in_space(), longest=2)
    time = weighted_curve(TIME_MODELS, time_lag, bins.gamma[0], bins.pairs[0], longest=2)
    if space is None or time is None:
        return None
    k1 = most = 1 / max(sill(space), sill(time), 1e-300)
    along_space, along_time = evaluate(space, np.nan_to_num(bins.lag)), evaluate(time, time_lag)
    product = along_space * along_time
    if fit_sill and (scale := (bins.pairs * product**2).sum()):
        excess = np.nansum(bins.pairs * product * (along_space + along_time - bins.gamma))
        k1 = float(np.clip(excess / scale, 1e-3 * most, most))
    return space, time, k1
