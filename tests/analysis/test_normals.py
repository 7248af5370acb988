"""Normals against sums of the steps, and against a known synthetic truth."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.helpers import VARIOGRAM

pytestmark = pytest.mark.filterwarnings("error")

AXIS = np.arange(1000.0, 30_000, 2000)
CELLS = xr.DataArray(np.zeros((15, 15)), {"y": AXIS, "x": AXIS})


def record(times, seed=0):
    """Rain in every cell, whose lasting factor no neighbour shows, and gauges in 40 of them."""
    rng = np.random.default_rng(seed)
    slope = 1 + rng.normal(0, 0.15, (len(times), 1, 1)) * (AXIS / 15_000 - 1)
    rain = rng.gamma(4, 1, (len(times), 1, 1)) * slope * rng.lognormal(0, 0.08, (15, 15))
    rain *= rng.lognormal(0, 0.2, rain.shape)
    rows, columns = np.divmod(rng.permutation(225)[:40], 15)
    sites = pd.DataFrame({"x": AXIS[columns] + 1, "y": AXIS[rows]})
    return rw.Gauges(sites, pd.DataFrame(rain[:, rows, columns], times)), rain


DAYS = pd.date_range("2001-01-01", "2004-12-31")
GAUGES, TRUTH = record(DAYS)
FITTED = rw.Kriging(VARIOGRAM).fit(GAUGES)


def test_whole_years_give_the_mean_of_the_sums():
    months = FITTED.grid(like=CELLS, step="MS")["rain"].groupby("time.month").mean()
    assert_allclose(FITTED.normals(like=CELLS, seasons="month")["rain"], months)
    year = FITTED.normals(like=CELLS)
    assert year["rain"].dims == ("y", "x") and year["variance"].attrs["units"] == "mm2"
    assert_allclose(year["rain"], months.sum("month"))
    assert_allclose(year["variance"], FITTED.grid(like=CELLS, step="total")["variance"][0] / 16)
    seasons = FITTED.normals(like=CELLS, seasons={"winter": [12, 1, 2], "May": 5})["rain"]
    assert_allclose(seasons.sel(season="winter"), months.sel(month=[12, 1, 2]).sum("month"))
    assert_allclose(seasons.sel(season="May"), months.sel(month=5))


def test_part_years_and_missing_steps_do_not_tilt_the_year():
    times = pd.date_range("2001-03-10", "2003-08-20")
    rain = pd.DataFrame(np.outer(times.month, np.ones(40)), times, dtype=float)
    rain.iloc[100:140] = np.nan
    found = rw.IDW().fit(rw.Gauges(GAUGES.sites, rain.drop(times[500:520]))).normals(9000)
    assert_allclose(found["rain"], pd.date_range("2001-01-01", "2001-12-31").month.to_numpy().sum())
    assert found["variance"].isnull().all()


@pytest.mark.parametrize("rule", ["MS", "QS", "YS"])
def test_a_record_of_longer_steps_gives_the_same(rule):
    coarse = rw.Kriging(VARIOGRAM).fit(GAUGES.resample(rule)).normals(like=CELLS)
    assert_allclose(coarse["rain"], FITTED.normals(like=CELLS)["rain"])


@pytest.mark.parametrize("method", [rw.Kriging, rw.RainKriging])
def test_the_intervals_hold_since_errors_persist_from_year_to_year(method):
    scores = []
    for seed in range(3):
        gauges, truth = record(DAYS, seed)
        found = method().fit(gauges).normals(like=CELLS)
        scores.append((found["rain"] - truth.sum(axis=0) / 4) / found["variance"] ** 0.5)
    assert 0.85 < (np.abs(scores) < 1.645).mean() < 0.97


def test_normals_are_drawn_written_and_serve_as_a_climatology(tmp_path):
    for seasons in None, "month", {"wet": [11, 12], "dry": [6]}:
        found = FITTED.normals(3000, seasons=seasons)
        one = found.isel({dim: 0 for dim in found.dims if dim not in "yx"})
        assert_allclose(rw.plot.field(one).data[0].z, one["rain"], rtol=1e-5)
        rw.write_grid(found, tmp_path / "a.nc")
        written = xr.load_dataset(tmp_path / "a.nc")["rain"].squeeze()[..., ::-1, :]
        assert_allclose(written, found["rain"], rtol=1e-6)
        rw.write_grid(found, tmp_path / "a.tif")
        with rasterio.open(tmp_path / "a.tif") as file:
            assert_allclose(file.read().squeeze()[..., ::-1, :], found["rain"], rtol=1e-6)
    climate = FITTED.normals(3000, seasons="month")["rain"]
    assert rw.RainKriging(climatology=climate).climatology.sizes["month"] == 12


def test_part_of_a_month_is_warned_of():
    with pytest.warns(rw.RainWarning, match="only part of one 'March'"):
        rw.IDW().fit(GAUGES.at(slice("2001-03-20", "2001-04-30"))).normals(seasons={"a": [3, 4]})


@pytest.mark.parametrize(
    ("gauges", "seasons", "message"),
    [
        (GAUGES, "week", "'month', or a dict"),
        (GAUGES, [9, 10], "'month', or a dict"),
        (GAUGES, {"wet": [0, 1]}, "from 1 to 12"),
        (GAUGES.at(slice("2001-01", "2001-10")), None, "no reading in 'November', 'December'"),
        (GAUGES.resample("YS"), "month", "longer than a month"),
        (GAUGES.resample("2YS"), None, "do not make up a year"),
        (GAUGES.resample("QS").during(months=range(4, 13)), None, "do not make up a year"),
        (rw.datasets.shimen(), None, "named events"),
    ],
)
def test_bad_input_names_its_remedy(gauges, seasons, message):
    with pytest.raises(ValueError, match=message):
        rw.IDW().fit(gauges).normals(seasons=seasons)
