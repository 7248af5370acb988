"""Storms: cutting a record into them, their patterns, and grouping gauges that are alike."""

import numpy as np
from scipy.cluster.hierarchy import cut_tree, ward
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints

PATTERN_PARTS = 12


def storm_depths(rain: Floats) -> Floats:
    """Each point's total over a storm's steps (rows); NaN if a step is missing."""
    return rain.sum(axis=0, dtype=float)


def dimensionless_depths(depths: Floats) -> Floats:
    """Depths over their mean (Chang and others 2016, Eq. 11), along the last axis."""
    mean = np.nansum(depths, axis=-1) / np.maximum((~np.isnan(depths)).sum(axis=-1), 1)
    return depths / np.where(mean > 0, mean, np.nan)[..., None]


def storm_patterns(rain: Floats, lengths: Floats, parts: int) -> Floats:
    """The share of each point's depth that fell in each equal part of the storm; NaN if dry."""
    cuts, starts = np.linspace(0, lengths.sum(), parts + 1)[:, None], np.cumsum(lengths) - lengths
    overlap = np.diff(np.clip((cuts - starts) / lengths, 0, 1), axis=0)
    depths = storm_depths(rain)
    return overlap @ rain / np.where(depths > 0, depths, np.nan)


def k_means(points: Floats, centres: Floats) -> Ints:
    """Lloyd's algorithm from these centres. No cluster is left empty."""
    labels = np.full(len(points), -1)
    for _ in range(1000):
        distance = cdist(points, centres)
        nearest = distance.argmin(axis=1)
        for empty in np.setdiff1d(np.arange(len(centres)), nearest):
            crowded = np.bincount(nearest)[nearest] > 1
            nearest[np.argmax(distance[np.arange(len(points)), nearest] * crowded)] = empty
        if (nearest == labels).all():
            break
        labels, centres = nearest, _centres(points, nearest)
    return labels


def first_clusters(points: Floats, count: int) -> Ints:
    """K-means from the first ``count`` distinct points, as the paper's was."""
    first = np.sort(np.unique(points, axis=0, return_index=True)[1])
    return k_means(points, points[first[:count]])


def tight_clusters(points: Floats, count: int) -> Ints:
    """K-means from Ward's clusters, which cover the points evenly and need no random start."""
    merged = cut_tree(ward(points), count)[:, 0] if count < len(points) else np.arange(count)
    return k_means(points, _centres(points, merged))


def _centres(points: Floats, labels: Ints) -> Floats:
    return np.array([points[labels == label].mean(axis=0) for label in range(labels.max() + 1)])


def akaike(rmse: Floats, points: int, gauges: int) -> Floats:
    """Eq. 8, with a variogram's points as the data and the gauges as the parameters."""
    return 2 * points * np.log(np.maximum(rmse, 1e-300)) + 2 * gauges


def printed_akaike(rmse: Floats, gauges: int) -> Floats:
    """Eq. 9. It favours more gauges whenever the RMSE is below exp(-2)."""
    return gauges * (np.log(np.maximum(rmse, 1e-300)) + 2)


def weighted_akaike(depth: Floats, pattern: Floats) -> Floats:
    """Eq. 10."""
    return (depth + pattern + np.maximum(depth, pattern)) / 2
