"""What holds for every estimator, and for every function that takes one."""

import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import rainwidgets as rw
from rainwidgets.analysis.interpolation.interpolator import abilities_of
from rainwidgets.widgets.state import METHODS
from tests.helpers import VARIOGRAM, dated, showers, uniform_radar

SHIMEN = rw.datasets.shimen()
DAYS = pd.date_range("2021-01-01", periods=60)
BOX = (5000, 5000, 30_000, 30_000)


def record(count=10):
    gauges = dated(DAYS, showers(len(DAYS), count), count)
    dem = xr.DataArray(np.add.outer([0.0, 300], [100, 500]), {"y": [0, 4e4], "x": [0, 4e4]})
    return gauges.attach(dem=dem, radar=uniform_radar(DAYS))


def shuffled(gauges):
    return gauges.select(np.random.default_rng(1).permutation(gauges.ids))


class Counting(rw.IDW):
    fits = 0

    def _fit(self, gauges):
        Counting.fits += 1


@pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")
@pytest.mark.parametrize("kind", [kind for _, kind in METHODS.values()])
def test_a_method_can_do_what_it_declares_and_no_more(kind):
    gauges, can = record(), abilities_of(kind)
    bare = rw.Gauges(gauges.sites[["x", "y"]], gauges.rain)
    fitted = (kind(m=2, n=1, operator="min") if kind is rw.FuzzyIDW else kind()).fit(gauges)
    assert fitted.predict([(9000, 9000)])["variance"].notnull().any() == can.variance
    assert hasattr(kind, "using") == can.learns
    assert hasattr(kind, "simulate") == ("member" in can.layers)
    assert hasattr(kind, "climate_") == ("climate" in can.layers)
    assert all(hasattr(fitted, name) for name in can.options)
    assert can.suit(gauges) and can.suit(bare) == (not can.needs)
    if can.needs:
        with pytest.raises(ValueError, match=can.needs[0]):
            kind().fit(bare)
    if can.error_model:
        assert len(rw.design_network(gauges, kind(), size=4)) == 4
    else:
        with pytest.raises(ValueError, match=f"{kind.__name__} has none"):
            rw.design_network(gauges, fitted, size=4)


@pytest.mark.parametrize("model", [None, "spherical", VARIOGRAM])
def test_kriging_designs_the_network_that_its_variogram_does(model):
    expected = rw.design_network(SHIMEN, model, size=7)
    for kriging in (rw.Kriging(model), rw.Kriging(model).fit(SHIMEN)):
        found = rw.design_network(SHIMEN, kriging, size=7)
        assert (found.ids, found.objective) == (expected.ids, expected.objective)


@pytest.mark.parametrize("setting", [{"drift": "linear"}, {"neighbors": 5}, {"mean": 400}])
def test_a_setting_that_a_design_cannot_honour_is_refused(setting):
    with pytest.raises(ValueError, match=f"cannot use '{next(iter(setting))}'"):
        rw.evaluate_network(SHIMEN, rw.Kriging(**setting))


def test_fills_by_an_estimator_are_compared_beside_named_ones():
    table = rw.compare_fills(record(), [rw.IDW(), "inverse_distance_squared"])
    by_name = table.loc[("inverse_distance_squared", False), "rmse"]
    assert table.loc[("IDW()", False), "rmse"] == pytest.approx(by_name)


@pytest.mark.parametrize(
    "use",
    [
        lambda method, gauges: rw.catchment_rainfall(gauges, BOX, interpolator=method),
        lambda method, gauges: rw.cross_validate(method, gauges),
        lambda method, gauges: rw.compare_methods({"mine": method}, gauges),
        lambda method, gauges: rw.fill_gaps(gauges, method),
        lambda method, gauges: rw.compare_with_radar(gauges, interpolator=method),
    ],
    ids=range(5),
)
def test_a_method_is_fitted_again_only_to_other_gauges_or_with_other_settings(use):
    def fits(method, gauges):
        before = Counting.fits
        use(method, gauges)
        return Counting.fits - before

    whole = record()
    whole = rw.Gauges(whole.sites, whole.rain.mask(np.eye(60, 10, dtype=bool)))
    whole = whole.attach(radar=uniform_radar(DAYS))
    fitted = Counting().fit(whole.at("2021-01"))
    assert fits(fitted, whole.at("2021-01")) == 0
    assert fits(pickle.loads(pickle.dumps(fitted)), whole.at("2021-01")) == 0
    assert fits(fitted, whole) == fits(fitted, whole.at("2021-01").assign(cost=1)) == 1
    fitted.power = 3
    assert fits(fitted, whole.at("2021-01")) == 1
    with pytest.raises(ValueError, match="Call it: IDW"):
        use(rw.IDW, whole)


def test_what_was_learnt_from_a_record_serves_for_its_day():
    whole = record()
    day = [whole.times[whole.values.sum(axis=1).argmax()]]
    learnt = rw.RainKriging().fit(whole).using(whole.at(day))
    found = rw.catchment_rainfall(whole.at(day), BOX, interpolator=learnt)
    assert_allclose(found["standard_error"] ** 2, learnt.areal(BOX)["variance"])


def test_a_hold_out_never_uses_a_fit_that_saw_the_held_out_gauges():
    fitted, unfitted = (
        rw.cross_validate(method, SHIMEN, holdout=["R9", "R2"]).table
        for method in (rw.Kriging().fit(SHIMEN), rw.Kriging())
    )
    assert fitted.equals(unfitted) and fitted["id"][:2].tolist() == ["R9", "R2"]


@pytest.mark.parametrize(
    ("method", "refused"),
    [
        (rw.Kriging(drift="linear"), SHIMEN.select(["R1", "R2"])),
        (rw.Kriging("power", mean=300), None),
        (rw.NonstationaryKriging(correlation=VARIOGRAM * (1 / 105)), SHIMEN.at("EV1")),
    ],
    ids=range(3),
)
def test_a_refused_fit_changes_nothing(method, refused):
    if refused is not None:
        method.fit(SHIMEN)
    before = dict(vars(method))
    with pytest.raises(ValueError):
        method.fit(refused or SHIMEN)
    assert vars(method).keys() == before.keys()
    assert all(value is before[name] for name, value in vars(method).items())


@pytest.mark.parametrize(
    "refused", [{"scale": 50}, {"new_sites": 3}, {"options": {"radius": -1}}, {"method": "none"}]
)
def test_a_refused_update_changes_nothing_and_tells_no_observer(refused):
    workspace, heard = rw.Workspace(SHIMEN, step="EV1", period=("EV1", "EV3")), []
    workspace.observe(lambda change: heard.append(change.name))
    before = vars(workspace.snapshot())
    with pytest.raises(ValueError, match=f"{next(iter(refused))}|radius"):
        workspace.update(gauges=SHIMEN.drop("R1"), step="EV7", **refused)
    assert vars(workspace.snapshot()) == before and not heard and not workspace.history.past
    workspace.step = "EV7"
    assert heard == ["step", "period", "revision"]


@pytest.mark.parametrize(
    ("name", "use"),
    [
        ("schedule", lambda: rw.design_network(SHIMEN, size=7, schedule="paper")),
        ("covariates", lambda: rw.IDW().fit(SHIMEN).grid(covariates={"elevation": 3})),
        ("covariates", lambda: rw.Kriging().fit(record()).areal(BOX, covariates=record().dem)),
        ("'slope'", lambda: rw.Kriging(drift="elevation").fit(record()).weights(
            [(9000, 9000)], covariates={"slope": record().dem})),
        ("pooled", lambda: rw.Kriging(VARIOGRAM, pooled=False).fit(SHIMEN)),
        ("nugget", lambda: rw.fit_variogram(SHIMEN, nugget=False)),
        ("kappa", lambda: rw.fit_variogram(SHIMEN, "weighted", kappa=1)),
        ("kappa", lambda: rw.Variogram("spherical", psill=1, range=1, kappa=1)),
        ("range", lambda: rw.Variogram("nugget", psill=1, range=1)),
        ("tolerance", lambda: rw.empirical_variogram(SHIMEN, tolerance=10)),
        ("tolerance", lambda: rw.network_curve(SHIMEN).recommend("knee", tolerance=0.2)),
    ],
)  # fmt: skip
def test_an_argument_that_is_not_used_is_warned_of(name, use):
    with pytest.warns(rw.RainWarning) as caught:
        use()
    assert sum(name in str(each.message) for each in caught) == 1


def test_a_step_with_no_variance_is_told_once_and_only_when_it_matters():
    rain = showers(60, 6) + 1
    rain[7, 1:] = np.nan
    gauges = dated(DAYS, rain, 6)
    with warnings.catch_warnings(action="ignore"):
        fitted = rw.Kriging().fit(gauges)
    for use in (lambda: fitted.areal(BOX), fitted.grid, lambda: fitted.grid(step="MS")):
        with pytest.warns(rw.RainWarning, match="variance is unknown at 1 step") as caught:
            assert np.isnan(use()["variance"].to_numpy()).any()
        assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        fitted.grid(variance=False)
        assert rw.Kriging(VARIOGRAM).fit(gauges).areal(BOX)["variance"].notna().all()


@pytest.mark.parametrize(
    "use",
    [
        lambda fitted: fitted.grid(0.001),
        lambda fitted: fitted.grid(0.001, crs="EPSG:32651"),
        lambda fitted: fitted.areal(SHIMEN.outline(), spacing=0.001),
        lambda fitted: rw.evaluate_network(SHIMEN, fitted).variance(0.001),
    ],
    ids=range(4),
)
def test_too_fine_a_spacing_is_refused_before_it_costs_memory(use):
    fitted = rw.Kriging().fit(SHIMEN)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="in metres"):
            use(fitted)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_what_is_sampled_does_not_depend_on_the_order_of_the_gauges():
    many = rw.datasets.synthetic(400, steps=1, seed=1)
    some = many.select(many.ids[:120]).assign(elevation=np.arange(120.0) * 7 % 500)
    results = [
        (
            rw.GaussianSmoother().fit(order(many)).width_,
            rw.FuzzyIDW(n=1, operator="product").fit(order(some)).m_,
            *rw.compare_fills(order(SHIMEN), ["inverse_distance"])["rmse"],
            *rw.compare_variograms(order(SHIMEN), ["linear"], sizes=[9], repeats=1)["rmse"],
        )
        for order in (lambda gauges: gauges, shuffled)
    ]
    assert_allclose(*results, rtol=1e-6)
    folds = [rw.compare_methods({"a": rw.IDW()}, g, folds=3) for g in (SHIMEN, shuffled(SHIMEN))]
    assert_array_equal(*(table.round(9) for table in folds))


@pytest.mark.filterwarnings("error")
def test_a_method_that_never_gives_a_catchment_variance_does_not_blame_the_gauges():
    table = rw.NonstationaryKriging().fit(record()).areal(BOX, spacing=5000)
    assert table["rain"].notna().all() and table["variance"].isna().all()


def test_a_variance_that_the_readings_alone_cannot_give_is_warned_of():
    rain = showers(60, 6) + 1
    rain[7, 2:] = np.nan  # Two readings cannot determine a linear drift.
    fitted = rw.Kriging(VARIOGRAM, drift="linear").fit(rw.fill_gaps(dated(DAYS, rain, 6)))
    for use in (lambda: fitted.areal(BOX), lambda: fitted.predict([(9000, 9000)])):
        with pytest.warns(rw.RainWarning, match="variance is unknown at 1 step"):
            assert np.isnan(use()["variance"].to_numpy()).sum() == 1


def test_a_catchment_beyond_the_radar_or_across_its_edge_has_a_variance():
    gauges = dated(DAYS[:3], np.random.default_rng(0).uniform(5, 20, (3, 20)), 20)
    radar = uniform_radar(DAYS[:3])
    radar = radar.copy(data=radar + radar.y / 4000).where(radar.x < 32_000)
    fitted, beyond = rw.RadarKriging().fit(gauges.attach(radar=radar)), (35e3, 5e3, 39e3, 9e3)
    with warnings.catch_warnings(action="error"):
        found = fitted.areal(beyond)
    assert_allclose(found, rw.Kriging().fit(gauges).areal(beyond))
    assert (fitted.areal((20e3, 5e3, 39e3, 9e3))["variance"] > 0).all()


def test_sampled_pairs_do_not_depend_on_the_order_of_the_gauges(monkeypatch):
    monkeypatch.setattr("rainwidgets.analysis.variograms.empirical.CLOUD_PAIRS", 20)
    monkeypatch.setattr("rainwidgets.compute.variogram.space_time.MOST_ANCHORS", 4)
    for use in (
        lambda gauges: rw.empirical_variogram(gauges).cloud,
        lambda gauges: rw.space_time_variogram(gauges).table,
    ):
        pd.testing.assert_frame_equal(use(record()), use(shuffled(record())))


def test_designs_and_random_networks_do_not_depend_on_the_order_of_the_gauges():
    def results(gauges):
        brief = {"temperatures": 2, "trials": 5}
        best = rw.design_network(gauges, VARIOGRAM, size=5, method="anneal", schedule=brief)
        assert best.ids == [id for id in gauges.ids if id in best.ids]
        curve = rw.network_curve(gauges, VARIOGRAM).table
        return [*best.history["objective"], *best.random(5), *curve["random"]]

    assert_allclose(results(record()), results(shuffled(record())))


def test_equally_near_neighbours_are_not_chosen_by_the_order_of_the_gauges():
    rows, columns = np.divmod(np.arange(36), 6)
    gauges = dated(DAYS[:2], np.random.default_rng(0).uniform(1, 9, (2, 36)), 36)
    sites = pd.DataFrame({"x": 1000.0 * columns, "y": 1000.0 * rows}, gauges.ids)
    lattice = rw.Gauges(sites, gauges.rain)

    def results(gauges):
        fitted = rw.Kriging(VARIOGRAM, neighbors=6).fit(gauges)
        table = rw.cross_validate(fitted).table.sort_values(["time", "id"])
        weights = fitted.weights([(2500, 2500)]).sortby("id").to_numpy().ravel()
        return [*table["predicted"], *table["variance"], *weights]

    assert_allclose(results(lattice), results(shuffled(lattice)))


@pytest.mark.parametrize("method", [rw.Kriging(drift="elevation"), rw.RadarKriging()], ids=str)
def test_a_network_with_new_sites_keeps_its_dem_and_radar(method):
    network = rw.evaluate_network(record(), VARIOGRAM, new=[(9000, 9000)])
    table = rw.compare_with_radar(record(), {"more": network}, interpolator=method)
    assert table.loc["more", "gauges"] == 11 and table.notna().all(axis=None)


def test_a_map_that_is_scored_on_part_of_the_radar_is_warned_of():
    with pytest.warns(rw.RainWarning, match="'all gauges' lack some of the radar's cells"):
        rw.compare_with_radar(record(), interpolator=rw.IDW(radius=3000))
    with warnings.catch_warnings(action="error"):
        rw.compare_with_radar(record(), interpolator=rw.IDW())


def test_too_large_an_ensemble_is_refused_before_its_mean_is_mapped(monkeypatch):
    fitted = rw.RainKriging().fit(SHIMEN)
    monkeypatch.setattr(rw.RainKriging, "_predictor", None)
    for places in ({"spacing": 50}, {"points": SHIMEN.xy}):
        with pytest.raises(ValueError, match="Drawing 10,000,000 members"):
            fitted.simulate(members=10**7, **places)


def test_one_variogram_model_needs_no_list():
    table = rw.compare_variograms(SHIMEN.at("EV1"), "linear", sizes=[9], repeats=1)
    assert table["model"].tolist() == ["linear"]
