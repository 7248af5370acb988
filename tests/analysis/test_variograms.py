import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

import rainwidgets as rw
from rainwidgets.compute.models import MODELS
from rainwidgets.compute.variogram.least_squares import BLENDED, blend_weights, fit_model
from tests.helpers import VARIOGRAM, gauges_at

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")


def example(model):
    ranges = {"length": 9000, "exponent": 0.7, None: None}
    return rw.Variogram(model, psill=3, range=ranges[MODELS[model].parameter], nugget=1)


@pytest.mark.parametrize(
    ("model", "halfway"),
    [
        ("cubic", 0.759765625),
        ("linear_with_sill", 0.5),
        ("logarithmic", np.log(1.5)),
        ("periodic", 2),
    ],
)
def test_shapes_that_gstat_does_not_check(model, halfway):
    assert_allclose(example(model)([0, 4500]), [0, 1 + 3 * halfway])


@pytest.mark.parametrize("model", [name for name, kind in MODELS.items() if kind.reach])
def test_the_practical_range_reaches_the_sill(model):
    variogram = rw.Variogram(model, psill=1, practical_range=5000, kappa=0.8)
    assert variogram.practical_range == pytest.approx(5000)
    assert variogram(5000) >= 0.95


def test_sums_scales_and_anisotropy():
    tilted = rw.Variogram("spherical", psill=4, range=8000, azimuth=30, ratio=0.25)
    total = np.float64(0.5) * VARIOGRAM + tilted
    assert total(3000) == pytest.approx(0.5 * VARIOGRAM(3000) + tilted(3000))
    assert tilted(500, azimuth=120) == pytest.approx(tilted(2000))
    assert (total.model, total.sill) == ("nested", 56.5)
    assert sum(rw.Variogram(**term) for term in total.terms()) == total
    with pytest.raises(AttributeError):
        total.nugget = 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "spherical", "psill": -1, "range": 1}, "psill=-1"),
        ({"model": "spherical", "psill": 1}, "range=None"),
        ({"model": "spherical", "psill": 1, "range": 1, "ratio": 2}, "at most 1"),
        ({"model": "power", "psill": 1, "range": 5000}, "its exponent"),
        ({"model": "linear", "psill": 1, "range": 5000}, "linear_with_sill"),
        ({"model": "cubic", "psill": 1, "range": 1, "practical_range": 1}, "Give one"),
    ],
)
def test_bad_parameters(settings, message):
    with pytest.raises(ValueError, match=message):
        rw.Variogram(**settings)


@pytest.mark.parametrize("edges", [np.arange(9) * 3000.0, [1000, 2000, 5000, 13_000]])
def test_blocks_of_pairs_equal_brute_force(edges):
    rng = np.random.default_rng(0)
    xy, rain = rng.integers(0, 80, (700, 2)) * 1000, rng.gamma(2, 5, 700)
    rain[::9] = np.nan
    lag, gamma = pdist(xy), 0.5 * pdist(rain[:, None]) ** 2
    bins = [(lag > a) & (lag <= b) & (gamma >= 0) for a, b in zip(edges, edges[1:], strict=False)]
    expected = [(lag[pairs].mean(), gamma[pairs].mean(), pairs.sum()) for pairs in bins]
    assert_allclose(rw.empirical_variogram(gauges_at(xy, rain), bins=edges).table, expected)


@pytest.mark.parametrize("estimator", ["classical", "cressie"])
def test_pooling_standardises_each_step(estimator):
    one = rw.datasets.synthetic(60)
    series = gauges_at(one.xy, one.values * [[1], [3], [0]])
    single, pooled = (rw.empirical_variogram(g, estimator=estimator).table for g in (one, series))
    bias = [0.457 + 0.494 / table["pairs"] for table in (single, pooled)]
    correction = bias[0] / bias[1] if estimator == "cressie" else 1
    assert_allclose(pooled["gamma"], 5 * single["gamma"] * correction)
    assert_allclose(pooled["pairs"], 2 * single["pairs"])


def test_the_cloud_names_its_pairs():
    cloud = rw.empirical_variogram(gauges_at([(0, 0), (3, 4), (9, 9)], [1, 5, np.nan])).cloud
    assert cloud.values.tolist() == [["G0", "G1", 5.0, 8.0]]


@pytest.mark.parametrize("model", MODELS)
def test_a_fit_recovers_an_exact_curve(model):
    lag, truth = np.linspace(500, 14_000, 15), example(model)
    fit = fit_model(model, lag, truth(lag), np.arange(1.0, 16), nugget=True)
    assert_allclose(fit.nugget + fit.structure(lag), truth(lag), rtol=1e-3)


@pytest.mark.parametrize("model", [*MODELS, "weighted"])
def test_a_fit_does_not_depend_on_the_unit_of_length(model):
    gauges, lags = rw.datasets.synthetic(50, seed=4), np.array([2e3, 2e4, 5e4])
    metres = rw.fit_variogram(gauges, model)
    kilometres = rw.fit_variogram(gauges_at(gauges.xy / 1000, gauges.values), model)
    assert_allclose(kilometres(lags / 1000), metres(lags), rtol=1e-6)


def test_the_weighted_variogram_blends_its_models():
    empirical = rw.empirical_variogram(rw.datasets.shimen().at("EV2"), bins=6)
    blended = rw.fit_variogram(empirical, "weighted", nugget=False)
    alone = np.array([rw.fit_variogram(empirical, name, nugget=False)(9000) for name in BLENDED])
    inverse = 1 / blended.fits["objective"]
    assert_allclose(blended.fits["weight"], inverse / inverse.sum())
    assert blended(9000) == pytest.approx(blended.fits["weight"] @ alone)


def test_shimen_table_5_follows_from_table_4():
    printed = rw.datasets.paper_table("shimen", "table5_weights")
    for event, fits in rw.datasets.paper_table("shimen", "table4_fits").groupby("event"):
        weights = blend_weights(fits["objective"].to_numpy())
        assert_allclose(weights, printed.loc[event, fits["model"]], atol=0.003)


def test_random_splits_equal_ordinary_validation():
    storm = rw.datasets.shimen().at("EV8")
    table = rw.compare_variograms(storm, sizes=[8], repeats=1, nugget=False, seed=3)
    ids = np.array(storm.ids)[np.random.default_rng(3).permutation(14)]
    empirical = rw.empirical_variogram(storm.select(ids[:8]), bins=6)
    for row in table.itertuples():
        kriging = rw.Kriging(rw.fit_variogram(empirical, row.model, nugget=False))
        scores = rw.cross_validate(kriging, storm, holdout=ids[8:]).scores
        assert_allclose([row.rmse, row.kg], scores[["rmse", "kg"]], rtol=1e-6)
