"""A drift that is carried far beyond the gauges is held, or warned of."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.helpers import VARIOGRAM, gauges_at

pytestmark = pytest.mark.filterwarnings("error")

XY = np.random.default_rng(0).uniform(0, 40_000, (30, 2))
AXIS = np.arange(1000.0, 40_000, 2000)
HEIGHTS = XY[:, 0] / 40  # a slope up to 1,000 m
SLOPE = gauges_at(XY, 5 + HEIGHTS / 100, elevation=HEIGHTS)
WEST = {"x": 2000, "y": 20_000}


@pytest.mark.parametrize("ask", ["predict", "weights", "grid", "lazy", "areal"])
def test_a_summit_far_above_the_gauges(ask):
    fitted = rw.Kriging(VARIOGRAM, drift="elevation").fit(SLOPE)

    def at(top):
        dem = xr.DataArray(np.tile(AXIS / 40, (20, 1)), {"y": AXIS, "x": AXIS})
        dem[10, 10], box = top, (15_000, 15_000, 25_000, 25_000)
        if ask in ("predict", "weights"):
            return getattr(fitted, ask)([(21_000, 21_000)], covariates=dem)
        if ask == "areal":
            return fitted.areal({"a": box, "b": box}, covariates=dem)
        return fitted.grid(1000, box, covariates=dem, chunks=1 if ask == "lazy" else None)

    at(1300)
    for top in 2500, -800:
        with pytest.warns(rw.RainWarning, match=f"elevation of {top} lies far outside") as said:
            at(top)
        assert len(said) == 1


def test_a_step_at_which_only_the_low_gauges_reported():
    rain = [SLOPE.values[0], np.where(HEIGHTS < 400, SLOPE.values[0], np.nan)]
    fitted = rw.Kriging(VARIOGRAM, drift="elevation").fit(gauges_at(XY, rain, elevation=HEIGHTS))
    with pytest.warns(rw.RainWarning, match="that reported at 1 wet step"):
        fitted.predict(WEST | {"elevation": 900})


@pytest.mark.parametrize("search", [{"neighbors": 6}, {"radius": 14_000}])
def test_a_search_that_finds_only_low_gauges(search):
    fitted = rw.Kriging(VARIOGRAM, drift="elevation", **search).fit(SLOPE)
    fitted.predict(WEST | {"elevation": 100})
    with pytest.warns(rw.RainWarning, match="gauges near it"):
        fitted.predict(WEST | {"elevation": 900})


def merged(slope, cell, level=0.0):
    """Gauges that read a line of the radar's drizzle, and one cell of other rain between them."""
    frame = level + 0.6 * np.random.default_rng(1).random((1, 20, 20))
    day = pd.date_range("2021-06-01 01:00", periods=1)
    radar = xr.DataArray(frame, {"time": day, "y": AXIS, "x": AXIS}, attrs={"units": "mm"})
    x, y = (xr.DataArray(XY[:, axis]) for axis in (0, 1))
    seen = radar.sel(x=x, y=y, method="nearest").to_numpy()
    radar.loc[:, 19_000, 19_000] = cell
    sites = pd.DataFrame(XY, columns=["x", "y"])
    gauges = rw.Gauges(sites, pd.DataFrame(3 + slope * (seen - level), day)).attach(radar=radar)
    return gauges, seen.min() - np.ptp(seen) / 2 - level, seen.max() + np.ptp(seen) / 2 - level


@pytest.mark.parametrize(("slope", "beyond"), [(4, 1), (0.5, 0.5), (-2, 0)])
def test_a_slope_from_drizzle_does_not_multiply_a_storm_cell(slope, beyond):
    gauges, _, reach = merged(slope, 30)
    fitted, right = (
        rw.RadarKriging(VARIOGRAM).fit(gauges),
        3 + slope * reach + beyond * (30 - reach),
    )
    assert_allclose(fitted.predict([(19_000, 19_000)])["rain"], right)
    assert_allclose(fitted.areal((18_500, 18_500, 19_500, 19_500))["rain"], right)
    assert_allclose(fitted.weights([(19_000, 19_000)]).values[0] @ gauges.values[0], right)


def test_a_held_slope_is_no_surer_for_it():
    gauges = merged(-2, 30)[0]
    found = rw.RadarKriging(VARIOGRAM).fit(gauges).predict([(19_000, 19_000), (21_000, 19_000)])
    assert found["variance"][0, 0] > 100 * found["variance"][0, 1]


def test_nor_does_a_falling_slope_flood_a_dry_cell():
    gauges, reach, _ = merged(-2, 0, level=20)
    assert_allclose(
        rw.RadarKriging(VARIOGRAM).fit(gauges).predict([(19_000, 19_000)])["rain"], 3 - 2 * reach
    )


def test_leaving_out_the_gauge_under_the_cell_holds_the_slope_too():
    others = merged(4, 30)[0]
    sites = pd.concat([others.sites, pd.DataFrame({"x": 19_000, "y": 19_000}, ["cell"])])
    gauges = rw.Gauges(sites, others.rain.assign(cell=35.0)).attach(radar=others.radar)
    method = rw.RadarKriging(VARIOGRAM)
    alone, held_out = (
        rw.cross_validate(method, gauges, holdout=ids).table.iloc[-1] for ids in (None, ["cell"])
    )
    assert alone["predicted"] == pytest.approx(held_out["predicted"]) and alone["predicted"] < 40
