"""Cluster the gauges, and find the most influential gauge of each cluster."""

import numpy as np
import pandas as pd

from ...compute.rain import storms as storm_math
from ..data.comparing import id_order, south_to_north_order
from ..data.gauges import Gauges, check_gauges_type
from ..messages import RainError, check_choice, check_count

STARTS = {"paper": storm_math.clusters_from_first_points, "spread": storm_math.clusters_from_ward}


def cluster_gauges(
    gauges: Gauges, count: int, *, rain: bool = False, start: str = "paper"
) -> pd.Series:
    """K-means clusters, numbered from 1, on position and optionally on each step's rain.

    ``start="paper"`` begins at the ``count`` gauges with the lowest ids, which gives Table 4 of
    Chang and others (2016), and crowds the clusters there. ``"spread"`` covers the network evenly.
    """
    if check_count("count", count) > len(np.unique(check_gauges_type(gauges).xy, axis=0)):
        raise RainError(
            f"{count} clusters are more than the spots that have a gauge.", "Use fewer."
        )
    by_id = check_choice("start", start, STARTS) == "paper"
    order = id_order(gauges) if by_id else south_to_north_order(gauges)
    ordered = gauges.select(np.array(gauges.ids)[order])
    points = ordered.xy - ordered.xy.mean(axis=0)
    if rain:  # rain and position count alike
        relative = np.nan_to_num(storm_math.dimensionless_depths(ordered.values) - 1).T
        points = np.hstack([block / (np.linalg.norm(block) or 1) for block in (points, relative)])
    labels = pd.Series(STARTS[start](points, count) + 1, ordered.sites.index, name="cluster")
    return labels[gauges.sites.index]


def influential_gauges(table: pd.DataFrame) -> pd.DataFrame:
    """Add ``aic_weighted`` and ``influential`` to a table of ``cluster, aic_depth, aic_pattern``.

    Each row scores the network without one gauge. A cluster's influential gauge is the one whose
    removal gives the largest weighted AIC.
    """
    weighted = storm_math.weighted_akaike(table["aic_depth"], table["aic_pattern"])
    ranks = pd.Series(weighted).fillna(np.inf).groupby(table["cluster"].to_numpy())
    return table.assign(
        aic_weighted=weighted, influential=ranks.rank("first", ascending=False) == 1
    )
