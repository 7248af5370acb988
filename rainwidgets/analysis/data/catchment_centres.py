"""Each catchment's centre and elevation, which some hydrological models need with its rain."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from ...compute.arrays import Floats
from ...compute.distance_weights import inverse_distance
from .gauges import Gauges
from .geo.projection import LONLAT, transform
from .geo.terrain import heights_of
from .targets import sample_covariate

PLACE = ["lon", "lat", "elevation"]
LEAST_DEM_COVER = 0.5  # of a catchment; the mean of a smaller part may not represent the whole


def place_attrs(catchments: Mapping[str, tuple[Floats, Floats]], gauges: Gauges) -> dict[str, str]:
    """The catchments' centres and elevations, from each one's cells and their shares of it.

    The elevation is the DEM's mean, or else an inverse distance mean of the gauges' elevations. The
    result is one JSON text, because pandas deep-copies ``attrs`` in every operation.
    """
    centres = np.array([shares @ xy for xy, shares in catchments.values()])
    places = np.full((len(centres), 3), np.nan)
    if gauges.crs is not None:
        places[:, :2] = transform(centres, gauges.crs, LONLAT).round(6)
    if (known := ~np.isnan(heights := heights_of(gauges.sites))).any():
        places[:, 2] = inverse_distance(cdist(centres, gauges.xy[known]), 2) @ heights[known]
    if gauges.dem is not None:
        cells, shares = zip(*catchments.values(), strict=True)
        terrain = sample_covariate(gauges.dem, np.vstack(cells), gauges.crs)
        parts = np.split(terrain, np.cumsum([len(each) for each in shares]))
        for place, part, share in zip(places, parts, shares, strict=False):
            if (covered := share @ ~np.isnan(part)) > LEAST_DEM_COVER:
                place[2] = share @ np.nan_to_num(part) / covered
    places[:, 2] = places[:, 2].round(1)
    return {"places": json.dumps(dict(zip(catchments, places.tolist(), strict=True)))}


def places_of_table(attrs: Mapping[Any, Any]) -> pd.DataFrame:
    """The table of ``lon``, ``lat`` and ``elevation`` that ``place_attrs`` stored."""
    places = json.loads(attrs.get("places", "{}"))
    return pd.DataFrame(list(places.values()), list(places), PLACE, float)
