"""Weights that depend on distance alone.

Each function takes distances from targets (rows) to gauges (columns). An infinite distance rules
a gauge out, and a target with no gauge left gets a row of NaN.
"""

import numpy as np

from .arrays import Floats


def normalise(scores: Floats) -> Floats:
    """Scale each row to sum to one."""
    total = scores.sum(axis=-1, keepdims=True)
    return scores / np.where(total > 0, total, np.nan)


def inverse_distance(distance: Floats, power: float) -> Floats:
    """Weights in proportion to ``distance ** -power``; gauges on the target take all."""
    nearest = distance.min(axis=-1, keepdims=True)
    usable = np.isfinite(distance)
    # Relative to the nearest gauge, so that no power overflows.
    closeness = np.divide(nearest, distance, out=usable * 1.0, where=usable & (distance > 0))
    return normalise(closeness**power * usable)


def nearest_gauge(distance: Floats) -> Floats:
    """Thiessen weights, shared equally between gauges that are equally near."""
    nearest = distance.min(axis=-1, keepdims=True)
    return normalise(((distance == nearest) & np.isfinite(distance)) * 1.0)


def equal(distance: Floats) -> Floats:
    """The arithmetic mean."""
    return normalise(np.isfinite(distance) * 1.0)


def restrict(distance: Floats, neighbors: int | None, radius: float | None) -> Floats:
    """Rule out, in place, all but the nearest ``neighbors`` gauges within ``radius``."""
    if radius is not None:
        distance[distance > radius] = np.inf
    if neighbors is not None and neighbors < distance.shape[-1]:
        farther = np.argpartition(distance, neighbors - 1, axis=-1)[..., neighbors:]
        np.put_along_axis(distance, farther, np.inf, axis=-1)
    return distance


def gaussian(distance: Floats, width: float) -> Floats:
    """Weights in proportion to ``exp(-distance**2 / (2 * width**2))``."""
    squared = np.square(distance / width)
    nearest = np.nan_to_num(squared.min(axis=-1, keepdims=True), posinf=0)
    return normalise(np.exp((nearest - squared) / 2))  # relative, so that not all underflow


def weighted_means(values: Floats, scores: Floats) -> Floats:
    """For each step and target (row of ``scores``), the mean of the gauges that reported."""
    total = ~np.isnan(values) @ scores.T
    return np.nan_to_num(values) @ scores.T / np.where(total > 0, total, np.nan)
