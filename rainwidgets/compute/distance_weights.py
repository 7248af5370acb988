"""Interpolation weights that depend on distance alone.

An estimate is sum(w[i] z[i]) over the readings z, with weights w that sum to one. Distances d and
weights are targets by gauges. An infinite distance excludes a gauge, and a target with no gauge
left gets a row of NaN.
"""

import numpy as np
from scipy.spatial.distance import cdist

from .arrays import Floats, Ints, chunks

LEAST_DISTANCE = 1.0  # In metres. It keeps the weight of a gauge on the same spot finite.
CHUNK_PAIRS = 4_000_000  # This many distances are held in memory at once.


def normalise(scores: Floats) -> Floats:
    """Scale each row to sum to one. A row whose sum is not positive becomes NaN."""
    total = scores.sum(axis=-1, keepdims=True)
    return scores / np.where(total > 0, total, np.nan)


def inverse_distance(distance: Floats, power: float) -> Floats:
    """Weights in proportion to 1 / d^power. Gauges at the target itself share all the weight."""
    least = distance.min(axis=-1, keepdims=True)
    usable = np.isfinite(distance)
    # Distances are taken relative to the nearest gauge's, so that no power overflows.
    closeness = np.divide(least, distance, out=usable.astype(float), where=usable & (distance > 0))
    return normalise(np.where(usable, closeness**power, 0.0))


def inverse_square(distance: Floats) -> Floats:
    """The unnormalised weights 1 / d^2, which stay finite for a gauge at the target itself."""
    return np.maximum(distance, LEAST_DISTANCE) ** -2.0


def equal(distance: Floats) -> Floats:
    """Equal weights, which give the arithmetic mean."""
    return normalise(np.isfinite(distance).astype(float))


def nearest(distance: Floats, count: int | None) -> Floats:
    """Exclude, in place, all but the ``count`` nearest gauges and any that tie with the last."""
    if count == 1:
        distance[distance > distance.min(axis=-1, keepdims=True)] = np.inf
    elif count is not None and count < distance.shape[-1]:
        distance[distance > np.partition(distance, count - 1)[..., count - 1, None]] = np.inf
    return distance


def gaussian(distance: Floats, width: float) -> Floats:
    """Weights in proportion to exp(-d^2 / (2 width^2))."""
    squared = np.square(distance / width)
    least = np.nan_to_num(squared.min(axis=-1, keepdims=True), posinf=0)
    # Weights are taken relative to the nearest gauge's, so that they cannot all underflow.
    return normalise(np.exp((least - squared) / 2))


def weighted_means(values: Floats, scores: Floats) -> Floats:
    """sum(s[i] z[i]) / sum(s[i]) over the gauges i that reported, as steps by targets.

    The unnormalised weights s are ``scores``, which is targets by gauges.
    """
    total = ~np.isnan(values) @ scores.T
    return np.nan_to_num(values) @ scores.T / np.where(total > 0, total, np.nan)


def leave_one_out_idw(values: Floats, xy: Floats, gauges: Ints | None = None) -> Floats:
    """Estimate each of ``gauges`` (by default all) from the others, with weights 1 / d^2.

    The result is steps by those gauges.
    """
    gauges = np.arange(len(xy)) if gauges is None else gauges
    means = np.empty((len(values), len(gauges)))
    for part in chunks(len(gauges), CHUNK_PAIRS // len(xy)):
        scores = inverse_square(cdist(xy[gauges[part]], xy))
        scores[np.arange(len(scores)), gauges[part]] = 0
        means[:, part] = weighted_means(values, scores)
    return means
