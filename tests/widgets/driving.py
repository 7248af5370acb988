"""Finding and working the controls of a widget that has no page."""

import html
import re

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.ndimage import gaussian_filter

import rainwidgets as rw

SHIMEN = rw.datasets.shimen()
CATCHMENT = shapely.box(276e3, 2720e3, 288e3, 2735e3)


def _record():
    """Synthetic showers on 90 days at 12 gauges in Taiwan's grid, with a tenth missing."""
    rng, ids = np.random.default_rng(0), [f"G{number}" for number in range(12)]
    xy = rng.uniform((270e3, 2715e3), (295e3, 2745e3), (12, 2))
    near = np.exp(-np.hypot(*(xy[:, None] - xy).T) / 25e3)
    rain = np.exp(0.4 * rng.standard_normal((90, 12)) @ np.linalg.cholesky(near).T)
    rain *= (rng.random((90, 1)) < 0.5) * rng.gamma(1.2, 6, (90, 1))
    rain = np.where(rng.random(rain.shape) < 0.1, np.nan, rain.round(1))
    days = pd.date_range("2021-01-01", periods=90)
    return rw.Gauges(pd.DataFrame(xy, ids, ["x", "y"]), pd.DataFrame(rain, days, ids), "EPSG:3826")


def _radar_record():
    """Synthetic showers on 40 days at 8 gauges, under a noisy radar that reads 1.3 times too much.

    No gauge read on the days in rows 10 and 20, and the radar missed the latter too.
    """
    rng, days = np.random.default_rng(0), pd.date_range("2021-01-01", periods=40)
    x, y = 270e3 + 2000 * np.arange(15), 2715e3 + 2000 * np.arange(15)
    rain = 5 * np.exp(3 * gaussian_filter(rng.standard_normal((40, 15, 15)), (0, 1.5, 1.5)))
    radar = 1.3 * rain * rng.lognormal(0, 0.05, rain.shape)
    rows, columns = np.divmod(rng.choice(225, 8, replace=False), 15)
    sites = pd.DataFrame({"x": x[columns], "y": y[rows]}, [f"G{number}" for number in range(8)])
    readings = rain[:, rows, columns].round(1)
    readings[[10, 20]] = radar[20] = np.nan
    gauges = rw.Gauges(sites, pd.DataFrame(readings, days, sites.index), "EPSG:3826")
    grid = xr.DataArray(radar, {"time": days, "y": y, "x": x}, attrs={"units": "mm"})
    return gauges.attach(radar=grid)


def years_of_rain(years=12, step="D"):
    """Synthetic showers at the gauges of RECORD, of which the last read for only three years."""
    rng, xy = np.random.default_rng(0), RECORD.xy
    times = pd.date_range("2001-01-01", f"{2001 + years}-01-01", freq=step, inclusive="left")
    near = np.exp(-np.hypot(*(xy[:, None] - xy).T) / 25e3)
    rain = np.exp(0.4 * rng.standard_normal((len(times), 12)) @ np.linalg.cholesky(near).T)
    rain *= (rng.random((len(times), 1)) < 0.4) * rng.gamma(1.2, 6, (len(times), 1))
    rain[times.year > 2003, -1] = np.nan
    return rw.Gauges(RECORD.sites, pd.DataFrame(rain.round(1), times, RECORD.ids), RECORD.crs)


RECORD, RADAR_RECORD = _record(), _radar_record()


def descendants(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from descendants(child)


def find(widget, label):
    (found,) = (
        child for child in descendants(widget) if getattr(child, "description", None) == label
    )
    return found


def every_tab(app):
    for tab in app.tabs.options:
        app.tabs.value = tab
        yield app._view(tab)


def problems(app):
    views = (*every_tab(app), app.map, app.time_bar, app)
    return [error for view in views for error in view.errors]


def run(code, gauges):
    names = {"gauges": gauges}
    exec(code, names)
    return names


def drop(opener, files, within):
    """As the page sends them: here, each in two pieces."""
    names, pieces = [], []
    for file in files:
        name, content = file.relative_to(within).as_posix(), file.read_bytes()
        names += [(name, 0), (name, 9)]
        pieces += [content[:9], content[9:]]
    opener.drop._handle_custom_msg({"names": names, "last": True}, pieces)


def words(*widgets):
    """The text that some HTML widgets show."""
    return " ".join(
        html.unescape(re.sub("<[^>]*>", " ", " ".join(w.value for w in widgets))).split()
    )
