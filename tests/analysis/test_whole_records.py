"""A gappy record at once equals its steps one by one. Rain is synthetic unless it says so."""

import threading

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist
from threadpoolctl import threadpool_info, threadpool_limits

import rainwidgets as rw
from rainwidgets.analysis import resources
from rainwidgets.analysis.resources import in_parallel
from rainwidgets.compute import record_kriging
from rainwidgets.compute.covariance import Covariance
from rainwidgets.compute.models import Structure
from rainwidgets.compute.variogram import empirical
from rainwidgets.compute.variogram.record_likelihood import most_probable
from tests.helpers import VARIOGRAM, gauges_at, textbook_kriging
from tests.shared_data import open_gauges

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")
NO_NUGGET = rw.Variogram("spherical", psill=100, range=30_000)
AXIS = np.arange(-10e3, 60e3, 1000)
DEM = xr.DataArray(500 + 400 * np.sin(AXIS[:, None] / 7e3 + AXIS / 9e3), {"y": AXIS, "x": AXIS})
BASINS = {"box": (5e3, 5e3, 2e4, 1.5e4), "disc": shapely.Point(3e4, 3e4).buffer(6000)}
METHODS = {
    "ordinary": lambda: rw.Kriging(VARIOGRAM),
    "no nugget": lambda: rw.Kriging(NO_NUGGET, clip=False),
    "no sill": lambda: rw.Kriging(rw.Variogram("power", psill=1e-3, range=1.0, nugget=1)),
    "simple": lambda: rw.Kriging(VARIOGRAM, mean=4),
    "linear": lambda: rw.Kriging(VARIOGRAM, drift="linear"),
    "height": lambda: rw.Kriging(VARIOGRAM, drift="elevation"),
    "noisy": lambda: rw.Kriging(VARIOGRAM, measurement_error=3),
    "all neighbours": lambda: rw.Kriging(VARIOGRAM, neighbors=99),
    "idw": rw.IDW,
    "steep idw": lambda: rw.IDW(400),
    "near idw": lambda: rw.IDW(neighbors=3),
    "idw in range": lambda: rw.IDW(1, neighbors=4, radius=9000),
    "thiessen": rw.Thiessen,
    "mean": rw.ArithmeticMean,
    "smoother": lambda: rw.GaussianSmoother(300),
    "fuzzy": lambda: rw.FuzzyIDW(m=2, n=1, operator="product"),
}


def untidy(seed, shared_spots):
    """Steps that lack from none to all of the gauges, with dry, constant and repeated ones."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 40_000, (24, 2))
    if shared_spots:
        xy[[1, 2]], xy[4] = xy[0], xy[3]
    rain = rng.gamma(0.7, 8, (16, 24)).round(1)
    rain[[2, 9]], rain[5] = 0, 2.5
    lacking = np.array([0, 1, 2, 5, 5, 5, 11, 12, 13, 18, 20, 21, 22, 23, 24, 3])
    absent = rng.random(rain.shape).argsort(axis=1) < lacking[:, None]
    absent[15] = absent[3]
    return gauges_at(xy, np.where(absent, np.nan, rain)).attach(dem=DEM)


def everything(fitted):
    gauges = fitted.gauges_
    points = fitted.predict([*gauges.xy[:8], (1e4, 2e4), (4.5e4, -3e3)])
    scored = rw.cross_validate(fitted, gauges).table.set_index(["time", "id"])
    results = [
        points.to_dataarray(),
        fitted.grid(9000, BASINS["disc"].buffer(9000)).to_dataarray(),
        fitted.areal(BASINS, spacing=3000).to_xarray().to_dataarray(),
        scored.reindex(pd.MultiIndex.from_product([gauges.times, gauges.ids], names=["time", "id"]))
        .to_xarray()
        .to_dataarray(),
    ]
    return [each.transpose("time", ...).to_numpy() for each in results]


@pytest.mark.parametrize("shared_spots", [False, True])
@pytest.mark.parametrize("name", METHODS)
def test_a_record_equals_its_steps(name, shared_spots):
    gauges = untidy(len(name), shared_spots)
    whole = everything(METHODS[name]().fit(gauges))
    steps = [everything(METHODS[name]().fit(gauges.at([step]))) for step in gauges.times]
    for found, expected in zip(whole, zip(*steps, strict=True), strict=True):
        assert_allclose(found, np.concatenate(expected), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("drift", [None, "linear"])
def test_a_record_equals_the_textbook(drift, monkeypatch):
    monkeypatch.setattr(record_kriging, "BATCH_STEPS", 4)
    gauges, target = untidy(0, False), (12_000, 23_000)
    found = rw.Kriging(VARIOGRAM, drift=drift, clip=False).fit(gauges).predict([target])
    for step, rain in enumerate(gauges.values[:11]):
        xy = gauges.xy[~np.isnan(rain)]
        terms = (np.c_[np.ones(len(xy)), xy / 1e4], [1, 1.2, 2.3]) if drift else ()
        weights, variance = textbook_kriging(VARIOGRAM, xy, target, *terms)
        expected = weights @ rain[~np.isnan(rain)], variance
        assert_allclose(found.to_dataarray()[:, step, 0], expected, atol=1e-9)


def test_distance_weights_equal_brute_force_and_share_ties():
    xy = np.stack(np.meshgrid(range(5), range(5)), -1).reshape(-1, 2) * 1000.0
    rng, targets = np.random.default_rng(0), xy[:12] + 500
    rain = np.where(rng.random((40, 25)) < 0.5, np.nan, rng.gamma(1, 5, (40, 25)))
    apart = np.where(np.isnan(rain)[:, None], np.inf, cdist(targets, xy))
    for method, count, power in ((rw.Thiessen(), 1, 0), (rw.IDW(neighbors=3), 3, 2)):
        weights = (apart <= np.sort(apart)[..., count - 1, None]) / apart**power
        expected = np.nansum(weights * rain[:, None], axis=2) / weights.sum(axis=2)
        for order in (slice(None), slice(None, None, -1)):
            found = method.fit(gauges_at(xy[order], rain[:, order])).predict(targets)
            assert_allclose(found["rain"], expected)


@pytest.mark.parametrize("settings", [{}, {"drift": "elevation"}, {"neighbors": 5}])
def test_each_step_keeps_its_own_sill(settings):
    gauges, targets = untidy(1, True), [(1e4, 2e4), (3e4, 5e3)]
    fitted = rw.Kriging(**settings).fit(gauges)
    found = fitted.predict(targets).to_dataarray()
    assert_array_equal(found[:, [2, 9]], 0)
    for step in (0, 3, 4, 7, 8, 10):
        alone = rw.Kriging(fitted.variograms_.iloc[step], **settings).fit(gauges.at([step]))
        assert_allclose(found[:, [step]], alone.predict(targets).to_dataarray(), atol=1e-9)
        if "neighbors" not in settings:  # the sill is the generalised sum of squares
            seen = ~np.isnan(gauges.values[step])
            xy, rain, model = gauges.xy[seen], gauges.values[step, seen], alone.variogram_
            terms = np.c_[np.ones(24), gauges.sites["elevation"]][seen, : 1 + len(settings)]
            lags = xy[:, None] - xy + 1e-12
            angles = np.degrees(np.arctan2(lags[..., 0], lags[..., 1]))
            gamma = np.vectorize(lambda h, at, model=model: model(h, azimuth=at))
            matrix = model.sill - gamma(np.hypot(*lags.T), angles) * (1 - np.eye(len(xy)))
            basis = np.linalg.svd(terms)[0][:, terms.shape[1] :]
            squares = rain @ basis @ np.linalg.solve(basis.T @ matrix @ basis, basis.T @ rain)
            assert squares == pytest.approx(max(basis.shape[1] - 2, 1))


def test_fills_are_the_kriged_values():
    gauges = untidy(2, False)
    expected = rw.Kriging().fit(gauges).predict(gauges.sites)["rain"]
    assert_allclose(rw.fill_gaps(gauges, "kriging").values, expected, atol=1e-9)


def test_a_subclass_that_replaces_a_hook_is_given_no_gaps():
    class Doubled:
        def _weigh(self, distance, targets, gauges):
            return 2 * super()._weigh(distance, targets, gauges)

    class Checked(rw.Kriging):
        def _predictor(self, steps, present):
            seen.append(np.isnan(self.gauges_.values[np.ix_(steps, present)]).any())
            return super()._predictor(steps, present)

    gauges, seen = untidy(0, False), []
    twice = type("Twice", (Doubled, rw.IDW), {})().fit(gauges).grid(9000)["rain"]
    assert_allclose(twice, 2 * rw.IDW().fit(gauges).grid(9000)["rain"])
    xr.testing.assert_allclose(*(kind().fit(gauges).grid(9000) for kind in (Checked, rw.Kriging)))
    assert len(seen) > 10 and not any(seen)


@pytest.mark.parametrize("method", [rw.Kriging(), rw.Kriging(neighbors=6), rw.Thiessen()], ids=str)
def test_threads_and_lazy_chunks_change_no_number(method):
    fitted, results = method.fit(untidy(3, True)), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            results.append(fitted.grid(300 if "neighbors" not in str(method) else 2000))
    xr.testing.assert_identical(*results)
    lazy = fitted.grid(results[0].spacing, chunks={"time": 5, "y": 70})
    xr.testing.assert_allclose(lazy, results[0], atol=1e-9)


@pytest.mark.parametrize("threads", [1, 2])
def test_work_is_shared_among_the_threads_that_the_user_allows(threads):
    meeting = threading.Barrier(threads, timeout=10)

    def work(item):
        meeting.wait()
        return threading.get_ident(), in_parallel(abs, [-item, 1]), 1 / item

    with threadpool_limits(threads):
        done = in_parallel(work, [1, 2, 3, 4])
        with pytest.raises(ZeroDivisionError):
            in_parallel(work, [0, 0])
        pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
        assert {pool["num_threads"] for pool in pools} == {threads}
    assert len({each[0] for each in done}) == threads
    assert [each[1] for each in done] == [[item, 1] for item in (1, 2, 3, 4)]


@pytest.mark.parametrize(
    ("job", "task"),
    [
        (lambda gauges: rw.Kriging().fit(gauges), "Fitting the variogram"),
        (rw.fill_gaps, "Filling gaps"),
        (lambda gauges: rw.IDW().fit(gauges).grid(), "Interpolating"),
        (lambda gauges: rw.Kriging("spherical").fit(gauges.at(0)).grid(), "Interpolating"),
        (lambda gauges: rw.cross_validate(rw.IDW(), gauges), "Cross-validating"),
        (lambda gauges: rw.IDW().fit(gauges).areal((0, 0, 9e3, 9e3)), "Catchment rainfall"),
        (
            lambda gauges: rw.write_grid(rw.IDW().fit(gauges).grid(2e4, chunks=900), "a.nc"),
            "Writing",
        ),
    ],
)
def test_long_work_shows_one_bar_at_a_time(job, task, capsys, monkeypatch, tmp_path):
    xy, rain = gaussian_record(2100, 30, 0.2)
    gauges = rw.Gauges(pd.DataFrame(xy, columns=["x", "y"]), pd.DataFrame(rain))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(resources, "PATIENCE", 0)
    job(gauges)
    shown = "".join(capsys.readouterr())
    assert f"{task}: 100 %" in shown and "\n" not in shown


def gaussian_record(steps, count, missing, seed=0):
    """Fields with a range of 12 km, a nugget of a fifth and any sill."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 60_000, (count, 2))
    root = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 12_000) + 0.2 * np.eye(count))
    rain = 100 + rng.uniform(1, 8, (steps, 1)) * rng.normal(size=(steps, count)) @ root.T
    return xy, np.where(rng.random(rain.shape) < missing, np.nan, rain)


def test_newtons_method_finds_the_optimum_of_the_textbook_likelihood():
    xy, rain = gaussian_record(30, 20, np.linspace(0, 0.7, 30)[:, None])
    rain /= np.nanstd(rain, axis=1, keepdims=True)  # so that all steps weigh the same

    def covariance(point):
        return Covariance((Structure("exponential", 1, 1e4 * np.exp(point[0])),), 9 ** point[1], 1)

    def cost(point):
        matrix, total = covariance(point).among(xy), point @ point
        for step in rain:
            seen = ~np.isnan(step)
            basis = np.linalg.svd(np.ones((seen.sum(), 1)))[0][:, 1:]
            own, contrasts = basis.T @ matrix[seen][:, seen] @ basis, step[seen] @ basis
            total += np.linalg.slogdet(own)[1]
            total += len(own) * np.log(contrasts @ np.linalg.solve(own, contrasts))
        return total / 2

    found, evidence = most_probable(covariance, 2, xy, rain, np.ones((20, 1)))
    assert cost(found) == pytest.approx(minimize(cost, [0, 0]).fun, abs=0.02) and evidence > 0


@pytest.mark.parametrize(("steps", "count", "missing"), [(400, 40, 0.4), (30, 600, 0.1)])
def test_a_long_record_recovers_its_variogram(steps, count, missing):
    fitted = rw.Kriging().fit(gauges_at(*gaussian_record(steps, count, missing)))
    lags = np.array([3000, 8000, 15_000, 25_000])
    found, truth = fitted.variogram_(lags), 1.2 - np.exp(-lags / 12_000)
    assert_allclose(found / found.mean(), truth / truth.mean(), rtol=0.06)
    assert fitted.variogram_.ratio > 0.85


@pytest.mark.parametrize("name", ["boulder_daily", "trentino"])
def test_the_default_variogram_of_a_real_record_is_steady(name):
    gauges = open_gauges(name)
    wettest = gauges.rain.mean(axis=1).nlargest(20).index
    storms, shapes = gauges.at(wettest), []
    others = gauges.at(gauges.times[1:-1]), gauges.at(gauges.times.drop(wettest[0]))
    for record in (gauges, *others, gauges.select(gauges.ids[::-1])):
        shapes.append(rw.Kriging().fit(record).variogram_)
    basin = shapely.Point(*gauges.xy.mean(axis=0)).buffer(6000)
    rain = np.array([rw.Kriging(shape).fit(storms).areal(basin)["rain"] for shape in shapes])
    assert_allclose(rain / rain[0], 1, atol=0.005)
    assert_allclose(
        [shape.practical_range for shape in shapes], shapes[0].practical_range, rtol=0.1
    )


def test_a_search_runs_where_its_bar_is_hidden():
    gauges = rw.datasets.shimen()
    with resources.progress_bar(1, "An enclosing task"):
        network = rw.design_network(gauges, size=5, method="anneal")
    assert (network.table["status"] == "kept").sum() == 5


@pytest.mark.parametrize(("count", "steps"), [(385, 1), (700, 1), (513, 3)])
def test_pairs_binned_in_groups_equal_brute_force(count, steps, monkeypatch):
    monkeypatch.setattr(empirical, "GROUPS", 2)
    xy, rain = gaussian_record(steps, count, 0.1 * (steps > 1))
    edges, distance = np.linspace(0, 20_000, 9), pdist(xy)
    halves = np.array([pdist(step[:, None], "sqeuclidean") / 2 for step in rain])
    met = (~np.isnan(halves)).sum(axis=0)
    pairs, lags, sums = (
        np.histogram(distance, edges, weights=each)[0]
        for each in (met, met * distance, np.nansum(halves, axis=0))
    )
    found = empirical.binned_variogram(xy, rain, edges, each=in_parallel)
    assert_allclose(found, [lags / pairs, sums / pairs, pairs], rtol=1e-9)
