import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

import rainwidgets as rw
from tests.benchmarks import accuracy
from tests.helpers import VARIOGRAM, gauges_at, textbook_kriging

SQUARE = (0, 0, 100_000, 100_000)


@pytest.mark.parametrize(
    "variogram",
    [
        VARIOGRAM,
        rw.Variogram("cubic", psill=50, range=30_000, nugget=2),
        rw.Variogram("logarithmic", psill=20, range=3000),
        rw.Variogram("power", psill=1e-6, range=1.7, nugget=20),
        rw.Variogram("nugget", nugget=4),
        0.3 * VARIOGRAM + rw.Variogram("linear", psill=0.001),
    ],
    ids=lambda variogram: variogram.model,
)
def test_matches_the_textbook_system(variogram):
    gauges, target = rw.datasets.synthetic(25, seed=3), (41_000, 57_000)
    kriging = rw.Kriging(variogram).fit(gauges)
    weights, variance = textbook_kriging(variogram, gauges.xy, target)
    result = kriging.predict([target])
    assert_allclose(kriging.weights([target]).squeeze(), weights, atol=1e-8)
    assert_allclose(result["rain"].item(), weights @ gauges.values[0])
    assert_allclose(result["variance"].item(), variance)


@pytest.mark.parametrize("drift", [None, "linear"])
@pytest.mark.parametrize(("neighbors", "radius"), [(8, None), (None, 22_000), (12, 20_000)])
def test_tiles_equal_one_system_for_each_target(neighbors, radius, drift):
    gauges = rw.datasets.synthetic(300, seed=1)
    kriging = rw.Kriging(VARIOGRAM, neighbors=neighbors, radius=radius, drift=drift, clip=False)
    cells = kriging.fit(gauges).grid(2500, SQUARE).isel(time=0).to_dataframe().reset_index()
    for cell in cells.sample(80, random_state=0).itertuples():
        offsets = gauges.xy - (cell.x, cell.y)
        distance = np.hypot(*offsets.T)
        near = np.argsort(distance)[:neighbors]
        near = near[distance[near] <= (radius or np.inf)]
        terms = (np.c_[np.ones(len(near)), offsets[near]], [1, 0, 0]) if drift else ()
        weights, variance = textbook_kriging(VARIOGRAM, offsets[near], (0, 0), *terms)
        assert_allclose([cell.rain, cell.variance], [weights @ gauges.values[0, near], variance])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"drift": "linear"},
        {"mean": 50},
        {"neighbors": 6},
        {"neighbors": 6, "mean": 50},
        {"nonnegative": True},
        {"nonnegative": True, "neighbors": 9},
        {"radius": 60_000},
    ],
    ids=str,
)
def test_leave_one_out_equals_refitting(settings):
    gauges = rw.datasets.synthetic(18, seed=2)
    method = rw.Kriging(VARIOGRAM, **settings)
    refits = pd.concat(rw.cross_validate(method, gauges, holdout=[id]).table for id in gauges.ids)
    columns = ["predicted", "variance"]
    assert_allclose(rw.cross_validate(method, gauges).table[columns], refits[columns], rtol=1e-7)


@pytest.mark.parametrize("neighbors", [None, 10])
def test_nonnegative_weights_are_the_constrained_optimum(neighbors):
    gauges, target = rw.datasets.synthetic(14, seed=5), np.array([[45_000, 52_000]])
    smooth = rw.Variogram("matern", psill=100, range=20_000, nugget=3)
    assert rw.Kriging(smooth, neighbors=neighbors).fit(gauges).weights(target).min() < -0.01
    kriging = rw.Kriging(smooth, nonnegative=True, neighbors=neighbors).fit(gauges)
    xy = gauges.xy[np.argsort(cdist(gauges.xy, target)[:, 0])[:neighbors]]
    among, towards = smooth(cdist(xy, xy)), smooth(cdist(xy, target)[:, 0])
    best = minimize(
        lambda w: 2 * w @ towards - w @ among @ w,
        np.full(len(xy), 1 / len(xy)),
        bounds=[(0, 1)] * len(xy),
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert kriging.weights(target).min() >= 0
    assert kriging.predict(target)["variance"].item() == pytest.approx(best.fun, rel=1e-6)


def test_external_drift_recovers_rain_that_follows_a_dem():
    axis = np.arange(500, 100_000, 1000.0)
    heights = 1000 + 800 * np.sin(axis[::-1, None] / 9000) * np.cos(axis / 7000)
    dem = xr.DataArray(heights, {"y": axis[::-1], "x": axis})
    sites = rw.datasets.synthetic(30).assign(elevation=dem).sites
    gauges = rw.Gauges(sites, 5 + 0.02 * sites["elevation"])
    kriging = rw.Kriging(VARIOGRAM, drift="elevation").fit(gauges)
    assert_allclose(kriging.grid(1000, SQUARE, covariates=dem)["rain"][0], 5 + 0.02 * heights[::-1])
    attached = kriging.fit(gauges.attach(dem=dem)).areal(SQUARE, spacing=1000)
    assert attached["rain"].item() == pytest.approx(5 + 0.02 * heights.mean())
    with pytest.raises(ValueError, match="needs the elevation at every target"):
        kriging.fit(gauges).grid()


def test_the_default_recovers_a_known_variogram():
    truth = rw.Variogram("exponential", psill=80, range=25_000, nugget=10, azimuth=60, ratio=0.4)
    found = rw.Kriging().fit(rw.datasets.synthetic(90, steps=60, variogram=truth)).variogram_
    assert found.azimuth == pytest.approx(60, abs=6)
    for azimuth in (60, 150):
        lags = [3000, 10_000, 30_000]
        assert_allclose(found(lags, azimuth=azimuth), truth(lags, azimuth=azimuth), rtol=0.15)


def test_the_default_follows_the_units_of_length_and_rain():
    gauges = rw.datasets.synthetic(40)
    first = rw.Kriging().fit(gauges).variogram_
    second = rw.Kriging().fit(gauges_at(7 * gauges.xy + 5e6, 3 * gauges.values)).variogram_
    assert_allclose([second.range, second.sill], [7 * first.range, 9 * first.sill], rtol=1e-6)


def test_the_variogram_shown_gives_the_same_map():
    gauges = rw.datasets.shimen()
    default = rw.Kriging().fit(gauges)
    again = rw.Kriging(default.variograms_["EV3"]).fit(gauges.at("EV3"))
    xr.testing.assert_allclose(again.grid(2000), default.grid(2000).sel(time=["EV3"]))


@pytest.mark.parametrize("variogram", [None, "spherical"])
def test_a_pooled_variogram_is_rescaled_to_each_step(variogram):
    one = rw.datasets.synthetic(30)
    series = gauges_at(one.xy, [one.values[0], 10 * one.values[0]])
    variance = rw.Kriging(variogram).fit(series).predict([(5e4, 5e4)])["variance"]
    assert variance[1] / variance[0] == pytest.approx(100)


@pytest.mark.parametrize("neighbors", [None, 5])
def test_an_anisotropic_map_passes_through_each_gauge(neighbors):
    gauges = rw.datasets.shimen()
    kriging = rw.Kriging(neighbors=neighbors).fit(gauges)
    assert kriging.variogram_.ratio < 1 and kriging.variogram_.nugget > 0
    for xy, readings in zip(gauges.xy, gauges.values.T, strict=True):
        assert_allclose(kriging.predict([xy])["rain"][:, 0], readings)


def test_each_step_can_have_its_own_fit():
    gauges = rw.datasets.shimen().at(["EV2", "EV8"])
    both = rw.Kriging(pooled=False).fit(gauges).grid(4000)
    xr.testing.assert_allclose(
        both.sel(time=["EV8"]), rw.Kriging().fit(gauges.at("EV8")).grid(4000)
    )


def test_measurement_error_comes_out_of_a_fitted_nugget():
    gauges, target = rw.datasets.synthetic(60), [(5e4, 5e4)]
    plain = rw.Kriging().fit(gauges).predict(target)
    noisy = rw.Kriging(measurement_error=1).fit(gauges).predict(target)
    assert_allclose(noisy["rain"], plain["rain"])
    assert_allclose(noisy["variance"], plain["variance"] - 1)


def test_the_default_beats_every_peer_on_real_rain():
    results = accuracy.reference_fields()
    assert accuracy.score(results).loc["rainwidgets", "all"] <= 0.93
    assert 0.87 <= results["coverage"].mean() <= 0.93


@pytest.mark.parametrize("settings", [{}, {"neighbors": 8}, {"nonnegative": True}], ids=str)
def test_catchment_errors_match_simulation(settings):
    catchment = shapely.box(20e3, 20e3, 70e3, 70e3) - shapely.box(30e3, 30e3, 50e3, 50e3)
    cells = np.stack(np.meshgrid(*[np.arange(22_500, 70e3, 5000)] * 2), -1).reshape(-1, 2)
    xy = np.vstack([rw.datasets.synthetic(20).xy, cells[shapely.contains_xy(catchment, cells)]])
    rng = np.random.default_rng(0)
    rain = rng.multivariate_normal(np.full(len(xy), 90), 100 * np.exp(-cdist(xy, xy) / 2e4), 3000)
    gauges = gauges_at(xy[:20], rain[:, :20] + rng.normal(0, 5**0.5, (3000, 20)))
    areal = rw.Kriging(VARIOGRAM, **settings).fit(gauges).areal(catchment, spacing=5000)
    error = areal["rain"] - rain[:, 20:].mean(axis=1)
    assert (error**2).mean() == pytest.approx(areal["variance"].iloc[0], rel=0.08)


def test_catchment_rainfall_stands_beside_thiessen_and_the_mean():
    gauges = gauges_at([(0, 500), (3000, 500), (9000, 9000)], [10, 30, 80])
    catchments = {"west": (0, 0, 2000, 1000), "east": (2000, 0, 3000, 1000)}
    table = rw.catchment_rainfall(gauges, catchments, interpolator=rw.Kriging(VARIOGRAM))
    assert_allclose(table["thiessen"], [15, 30], rtol=0.01)
    assert_allclose(table["arithmetic"], 40)
    assert table.index.names == ["catchment", "time"] and (table["standard_error"] > 0).all()


def test_a_lazy_grid_on_a_cluster_gives_the_same_numbers():
    from dask.distributed import Client

    gauges = rw.datasets.synthetic(30, steps=7)
    rain = gauges.rain
    rain.iloc[2, :5], rain.iloc[4] = np.nan, np.nan
    kriging = rw.Kriging().fit(rw.Gauges(gauges.sites, rain))
    region = shapely.Point(5e4, 5e4).buffer(4e4)
    expected, lazy = (
        kriging.grid(4000, region),
        kriging.grid(4000, region, chunks={"time": 3, "y": 8}),
    )
    kriging.fit(gauges.at("S1"))
    assert lazy["rain"].chunks[:2] == ((3, 3, 1), (8, 8, 4))
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        xr.testing.assert_allclose(lazy.compute(), expected)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda g: rw.Kriging(g), "Gauges go to fit"),
        (lambda g: rw.Kriging("spherial"), "Did you mean 'spherical'"),
        (lambda g: rw.Kriging(neighbors=0), "at least 1"),
        (lambda g: rw.Kriging(mean=3, drift="linear"), "mean or drift"),
        (lambda g: rw.Kriging(drift="height").fit(g), "no column 'height'"),
        (lambda g: rw.Kriging("linear", mean=3).fit(g), "needs a variogram with a sill"),
        (lambda g: rw.Kriging().grid(), r"Call .fit"),
        (lambda g: rw.Kriging().fit(g.rain), "Expected Gauges"),
    ],
)
def test_bad_settings_name_the_remedy(make, message):
    with pytest.raises(ValueError, match=message):
        make(rw.datasets.synthetic(40))
