"""A synthetic mountain network whose high gauges miss a share of the winter's precipitation."""

import numpy as np
import pandas as pd

import rainwidgets as rw
from tests.clean_networks import YEAR, network, scattered

HIGH = ["G0", "G1", "G2", "G3"]
NORTHERN_WINTER, SOUTHERN_WINTER = (12, 1, 2, 3), (6, 7, 8, 9)


def mountains(*, caught=0.55, months=NORTHERN_WINTER, lat=46.0, years=6, top=2400, seed=0):
    """Sixteen daily gauges. The four ``HIGH`` ones are a tenth wetter, but for these months."""
    gauges = network(scattered, 16, int(years * YEAR), width=30_000, gaps=0.1, seed=seed)
    rain, (x, y) = gauges.rain, gauges.xy.T
    rain[HIGH] *= 1.1
    rain.loc[rain.index.month.isin(months), HIGH] *= caught
    heights = np.where(rain.columns.isin(HIGH), top, np.linspace(300, 700, 16))
    place = {"x": x, "y": y} if lat is None else {"lon": 11 + x / 9e4, "lat": lat + y / 111e3}
    return rw.Gauges(pd.DataFrame(place | {"elevation": heights}, gauges.ids), rain.round(1))
