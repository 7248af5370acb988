"""A synthetic daily record of twelve gauges, and ways to plant a fault in one of them."""

import numpy as np
import pandas as pd

import rainwidgets as rw

T = pd.Timestamp
IDS = [f"0{number}" for number in range(12)]
SITES = pd.DataFrame(np.random.default_rng(0).uniform(0, 3e4, (12, 2)), IDS, ["x", "y"])


def sound_rain(times, seed=1):
    """Two steps in five are wet, and gauges differ by a fifth."""
    rng = np.random.default_rng(seed)
    storms = rng.gamma(0.8, 9, len(times)) * (rng.random(len(times)) < 0.4)
    depths = storms[:, None] * rng.lognormal(0, 0.2, (len(times), len(IDS)))
    return pd.DataFrame(depths.round(1), times, IDS)


RAIN = sound_rain(pd.date_range("2001-01-01", "2004-12-31"))
SOUND = rw.Gauges(SITES, RAIN)
PART = slice("2002-03-01", "2003-02-28")


def spoilt(own, rain=RAIN, part=PART, id="03"):
    rain = rain.copy()
    rain.loc[part, id] = own.loc[part]
    return rw.Gauges(SITES, rain)


def weekends(own, blank, total_on=0, unread=2):
    day = own.index.day_of_week
    own = own.mask(day == total_on, own.rolling(unread + 1, 1).sum())
    return own.mask(np.isin((total_on - day) % 7, range(1, unread + 1)), blank)


OWN = RAIN["03"]
