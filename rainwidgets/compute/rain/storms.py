"""Storm depths and patterns, clusters of gauges, and the AIC of a network.

These are the parts of the radar-based design of Chang and others (2016), whose equation numbers
are used here. ``rain`` is one storm's steps by points.
"""

import numpy as np
from scipy.cluster.hierarchy import cut_tree, ward
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints

PATTERN_PARTS = 12  # A storm's pattern is its rain in each twelfth of its duration.
MOST_ROUNDS = 1000  # This only guards against ties that keep k-means from settling.


def storm_depths(rain: Floats) -> Floats:
    """Each point's total over a storm's steps (rows); NaN if a step is missing."""
    return rain.sum(axis=0, dtype=float)


def dimensionless_depths(depths: Floats) -> Floats:
    """Each depth divided by the mean depth along the last axis (Eq. 11)."""
    mean = np.nansum(depths, axis=-1) / np.maximum((~np.isnan(depths)).sum(axis=-1), 1)
    return depths / np.where(mean > 0, mean, np.nan)[..., None]


def storm_patterns(rain: Floats, lengths: Floats, parts: int) -> Floats:
    """The share of each point's depth that fell in each equal part of the storm; NaN if dry.

    ``lengths`` holds the steps' durations, and rain is taken to be steady within a step. The result
    is parts by points.
    """
    cuts, starts = np.linspace(0, lengths.sum(), parts + 1)[:, None], np.cumsum(lengths) - lengths
    overlap = np.diff(np.clip((cuts - starts) / lengths, 0, 1), axis=0)
    depths = storm_depths(rain)
    return overlap @ rain / np.where(depths > 0, depths, np.nan)


def k_means(points: Floats, centres: Floats) -> Ints:
    """Label each point (row) with its cluster, by Lloyd's algorithm from these centres.

    Each round gives every point to its nearest centre, and moves every centre to the mean of its
    points. An empty cluster takes the point farthest from its centre that is not alone there.
    """
    labels = np.full(len(points), -1)
    for _ in range(MOST_ROUNDS):
        distance = cdist(points, centres)
        nearest = distance.argmin(axis=1)
        for empty in np.setdiff1d(np.arange(len(centres)), nearest):
            crowded = np.bincount(nearest)[nearest] > 1
            to_centre = distance[np.arange(len(points)), nearest]
            nearest[np.argmax(np.where(crowded, to_centre, 0.0))] = empty
        if (nearest == labels).all():
            break
        labels, centres = nearest, _centres(points, nearest)
    return labels


def clusters_from_first_points(points: Floats, count: int) -> Ints:
    """K-means from the first ``count`` distinct points, which gives the paper's Table 4."""
    first = np.sort(np.unique(points, axis=0, return_index=True)[1])
    return k_means(points, points[first[:count]])


def clusters_from_ward(points: Floats, count: int) -> Ints:
    """K-means from Ward's clusters, which cover the points evenly and need no random start."""
    merged = cut_tree(ward(points), count)[:, 0] if count < len(points) else np.arange(count)
    return k_means(points, _centres(points, merged))


def _centres(points: Floats, labels: Ints) -> Floats:
    return np.array([points[labels == label].mean(axis=0) for label in range(labels.max() + 1)])


def akaike(rmse: Floats, points: int, gauges: int) -> Floats:
    """Akaike's information criterion by Eq. 8: AIC = 2 points ln(RMSE) + 2 gauges.

    Taking the variogram's points as the data and the gauges as the parameters is the project's own
    reading of the paper.
    """
    return 2 * points * np.log(np.maximum(rmse, 1e-300)) + 2 * gauges


def printed_akaike(rmse: Floats, gauges: int) -> Floats:
    """Eq. 9 as printed: AIC = gauges (ln(RMSE) + 2).

    It favours more gauges whenever the RMSE is below exp(-2).
    """
    return gauges * (np.log(np.maximum(rmse, 1e-300)) + 2)


def weighted_akaike(depth: Floats, pattern: Floats) -> Floats:
    """Combine the AIC of depth and that of pattern by Eq. 10: (their sum + the larger) / 2."""
    return (depth + pattern + np.maximum(depth, pattern)) / 2
