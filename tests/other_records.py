"""For each case study, the smallest synthetic record that it must take, unrelated to its paper."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import gaussian_filter

import rainwidgets as rw

SOURCE = "Synthetic rain of a test"


def renamed(gauges, times=None):
    names = {id: f"site {number}" for number, id in enumerate(gauges.ids, 1)}
    rain = gauges.rain.rename(columns=names)
    return gauges.sites.rename(names), rain if times is None else rain.set_axis(times)


def storms(count, steps):
    return rw.Gauges(*renamed(rw.datasets.synthetic(count, steps=steps, seed=7)), source=SOURCE)


def two_rain_belts():
    """Seven daily gauges, whose rain follows their height and not their position."""
    rng, days = np.random.default_rng(1), pd.date_range("2011-01-01", "2012-12-31")
    sites = renamed(rw.datasets.synthetic(7, width=20_000, seed=1))[0]
    sites["elevation"] = [200, 1500, 230, 1540, 260, 1590, 300]
    share = (sites["elevation"].to_numpy() - 200) / 1400
    low, high = rng.gamma(0.8, 6, (2, len(days), 1)) * (rng.random((len(days), 1)) < 0.4)
    rain = (low * (1 - share) + high * share) * rng.lognormal(0, 0.1, (len(days), 7))
    return rw.Gauges(sites, pd.DataFrame(rain.round(1), days, sites.index), source=SOURCE)


def months_with_a_misdated_gauge():
    """Fifteen monthly gauges with no CRS and some gaps. The fourth runs a month late."""
    rng, months = np.random.default_rng(2), pd.date_range("2001-01-01", periods=96, freq="MS")
    sites, rain = renamed(rw.datasets.synthetic(15, steps=96, width=30_000, seed=2), months)
    rain = rain * rng.lognormal(0, 0.4, (96, 1)) * np.linspace(0.7, 1.4, 15)
    rain["site 4"] = rain["site 4"].shift()
    return rw.Gauges(sites, rain.mask(rng.random(rain.shape) < 0.05), source=SOURCE)


def showers_under_radar():
    """Sixteen hourly gauges in four storms. The second storm lasts one step."""
    rng, hours = np.random.default_rng(3), pd.date_range("2020-06-01 01:00", periods=80, freq="h")
    rain = np.exp(12 * gaussian_filter(rng.standard_normal((80, 20, 20)), (1, 3, 3)))
    rain *= np.isin(np.arange(80), np.r_[0:12, 22, 32:44, 54:66])[:, None, None] * 4
    cells = 2000.0 * np.arange(20)
    radar = xr.DataArray(rain, {"time": hours, "y": cells, "x": cells}, attrs={"units": "mm"})
    sites = renamed(rw.datasets.synthetic(16, width=38_000, seed=3))[0]
    caught = rw.virtual_gauges(radar, sites).rain * rng.lognormal(0, 0.1, (80, 16))
    return rw.Gauges(sites, caught, source=SOURCE).attach(radar=radar)


RECORDS = {
    "shimen": lambda: storms(10, 6),
    "feitsui": two_rain_belts,
    "wu_river": showers_under_radar,
    "johor": lambda: storms(40, 1),
    "snowy_range": months_with_a_misdated_gauge,
}
