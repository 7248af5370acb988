"""Ensemble members: their extremes, their catchment means and their sums."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.compute.rain.conditional_simulation import TimeCorrelation
from tests.analysis.test_rain_kriging import BOX, KNOWN, POINTS, mountain
from tests.shared_data import open_gauges

pytestmark = pytest.mark.filterwarnings("error")

BASINS = {"large": BOX, "small": (41_000, 41_000, 44_000, 44_000)}


@pytest.fixture(scope="module")
def fitted():
    return rw.RainKriging().fit(KNOWN).using(KNOWN.at(slice("2020-01", "2020-06")))


@pytest.fixture(scope="module")
def members(fitted):
    return fitted.simulate(catchments=BASINS, members=250)


@pytest.mark.parametrize(
    ("name", "years"), [("trentino", slice("1963", "1972")), ("upper_main", slice("2013", "2018"))]
)
def test_members_have_the_annual_maxima_of_held_out_gauges(name, years):
    gauges = open_gauges(name).at(years)
    gauges, found = (
        gauges.select(gauges.rain.columns[gauges.rain.notna().mean() > 0.1]),
        np.zeros(2),
    )
    for fold in range(5):
        hidden = gauges.select(gauges.ids[fold::5])
        drawn = rw.RainKriging().fit(gauges.drop(hidden.ids)).simulate(hidden.sites, members=8)
        maxima = (drawn + 0 * hidden.values).groupby("time.year").max().mean("member")
        found += maxima.sum().item(), hidden.rain.resample("YS").max().sum().sum()
    assert found[0] == pytest.approx(found[1], rel=0.06)


def test_a_catchments_member_is_the_mean_of_its_cells(fitted):
    options = {"spacing": 5000, "members": 3, "step": "MS"}
    cells = fitted.simulate(region=BOX, **options)
    found = fitted.simulate(catchments={"a": BOX}, **options)
    assert found.dims == ("member", "time", "catchment") and found["catchment"].item() == "a"
    assert_allclose(found[..., 0], cells.mean(["y", "x"]))


@pytest.mark.parametrize("name", BASINS)
def test_areal_and_the_members_agree_on_the_probability_of_rain(fitted, members, name):
    table, own = fitted.areal(BASINS, above=[0, 0.1, 2]).loc[name], members.sel(catchment=name)
    classes = pd.cut(table["rain"], [-1, 0.001, 0.1, 1, 999]).to_numpy()
    for depth in 0, 0.1, 2:
        gap = table[f"probability_above_{depth:g}"] - (own > depth).mean("member").to_numpy()
        assert gap.groupby(classes, observed=True).mean().abs().max() < 0.12
    assert table["probability_above_0"][table["rain"] == 0].mean() < 0.4


@pytest.mark.parametrize("step", ["W", "MS", "total"])
def test_areal_and_the_members_agree_on_the_spread_of_sums(fitted, members, step):
    table = fitted.areal(BASINS, step=step, coverage=1 if step == "total" else 0)
    sums = members.sum("time") if step == "total" else members.resample(time=step).sum()
    for name in BASINS:
        spread = sums.sel(catchment=name).var("member").sum() / table.loc[name, "variance"].sum()
        assert 0.8 < spread**0.5 < 1.25


@pytest.mark.parametrize(
    ("truth", "steps_a_year"),
    [((0, 0, 0), 250), ((0.05, 0.15, 0.3), 250), ((0.1, 0.1, 0.7), 250), ((0.15, 0.2, 0.1), 12)],
)
def test_the_correlations_in_time_are_recovered(truth, steps_a_year):
    (permanent, lasting, fading), rng = truth, np.random.default_rng(0)
    years, passing = np.arange(1000) // steps_a_year, rng.normal(size=(1000, 1500))
    for step in range(1, 1000):
        passing[step] = fading * passing[step - 1] + (1 - fading**2) ** 0.5 * passing[step]
    scores = (1 - lasting) ** 0.5 * passing + permanent**0.5 * rng.normal(size=1500)
    scores += (lasting - permanent) ** 0.5 * rng.normal(size=(years[-1] + 1, 1500))[years]
    slopes = rng.gamma(1, 1, scores.shape)
    assert_allclose(TimeCorrelation.of(slopes * scores, slopes, years), truth, atol=0.025)


def test_sums_do_not_hold_every_steps_map(monkeypatch):
    gauges = mountain(8, 4000)
    fitted = rw.RainKriging().fit(rw.Gauges(gauges.sites[["x", "y"]], gauges.rain.fillna(0)))
    monkeypatch.setattr(
        "rainwidgets.analysis.interpolation.rain_model.ensemble.CHUNK_VALUES", 10**5
    )
    monkeypatch.setenv("RAINWIDGETS_MAX_GB", "0.01")
    tracemalloc.start()
    sums = fitted.simulate(spacing=1000, region=(0, 0, 35_000, 35_000), members=2, step="total")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sums.notnull().all() and peak < 8 * 4000 * 35 * 35


def test_members_from_tiles_match_the_readings_and_the_spread_of_global_ones():
    gauges = mountain(300, 40)
    whole, tiled = (rw.RainKriging(neighbors=n).fit(gauges) for n in (None, "tiles"))
    assert_allclose(tiled.simulate(gauges.sites, members=2)[1] + 0 * gauges.values, gauges.values)
    points = POINTS.assign(x=POINTS["x"] + 700)
    drawn, found = tiled.simulate(points, members=200), tiled.predict(points)
    assert drawn.var("member").sum() == pytest.approx(found["variance"].sum().item(), rel=0.1)
    assert abs(found["rain"] - whole.predict(points)["rain"]).mean() < 0.02 * found["rain"].mean()
    flat = rw.Gauges(gauges.sites[["x", "y"]], gauges.rain)
    tables = [rw.RainKriging(neighbors=n).fit(flat).areal(BASINS).sum() for n in (None, "tiles")]
    assert_allclose(*tables, rtol=0.1)


def test_catchments_go_with_neither_points_nor_a_region(fitted):
    for others in {"points": POINTS}, {"region": BOX}:
        with pytest.raises(ValueError, match="Give one"):
            fitted.simulate(catchments=BOX, **others)
