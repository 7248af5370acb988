"""Estimates are not readings. The rain is synthetic, unless it is named open data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.helpers import VARIOGRAM, dated, showers, uniform_radar
from tests.shared_data import open_gauges

DAYS = pd.date_range("2021-01-01", periods=40)
RNG = np.random.default_rng(0)
XY = dated(DAYS, count=16).xy
FIELD = RNG.gamma(2, 3, (40, 1)) * (2 + np.sin(XY[:, 0] / 9e3 + RNG.uniform(0, 2, (40, 1))))
RAIN = np.where(RNG.random((40, 16)) < 0.3, np.nan, FIELD * RNG.uniform(0.9, 1.1, (40, 16)))
RADAR = (uniform_radar(DAYS) + np.sin(np.arange(10)) ** 2).assign_attrs(units="mm")
GAPPY = dated(DAYS, RAIN, 16).attach(radar=RADAR)
FILLED = rw.fill_gaps(GAPPY)
METHODS = [
    rw.Kriging(),
    rw.Kriging(VARIOGRAM, neighbors=5),
    rw.Kriging("spherical", pooled=False),
    rw.NonstationaryKriging(),
    rw.RadarKriging(),
    rw.RainKriging(),
]
pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")


@pytest.mark.parametrize("method", METHODS, ids=repr)
def test_fills_never_lower_the_variance(method):
    def variances(gauges):
        method.fit(gauges)
        found = [method.predict(XY), method.grid(9000), method.grid(9000, chunks=15)]
        found += [method.areal((0, 0, 2e4, 2e4))]
        return np.concatenate([np.ravel(part["variance"]) for part in found])

    before, after = variances(GAPPY), variances(FILLED)
    assert (before > 0).any() and not (after < before * (1 - 1e-6)).any()
    assert np.isnan(after[np.isnan(before)]).all() and np.isfinite(after).mean() > 0.5


def test_maps_use_the_fills():
    at_gauges = rw.Kriging().fit(FILLED).predict(FILLED.sites)
    assert_allclose(at_gauges["rain"], FILLED.values, atol=1e-6)
    assert (at_gauges["variance"].to_numpy()[FILLED.filled] > 0).all()


@pytest.mark.parametrize("method", [*METHODS, rw.IDW(), rw.GaussianSmoother()], ids=repr)
@pytest.mark.parametrize("holdout", [None, ["G1", "G5"]])
def test_scores_are_those_of_the_readings_alone(method, holdout):
    before, after = (rw.cross_validate(method, each, holdout=holdout) for each in (GAPPY, FILLED))
    pd.testing.assert_frame_equal(before.table, after.table)


@pytest.mark.parametrize(
    "result",
    [
        lambda gauges: rw.empirical_variogram(gauges).table,
        lambda gauges: rw.fit_variogram(gauges)([1e3, 1e4]),
        lambda gauges: rw.Kriging().fit(gauges).variogram_([1e3, 1e4]),
        lambda gauges: rw.correlation_by_distance(gauges)[["correlation", "overlap"]],
        lambda gauges: rw.space_time_variogram(gauges).table,
        lambda gauges: rw.monthly_statistics(gauges)["count"],
        lambda gauges: rw.compare_merging(gauges),
        lambda gauges: rw.compare_with_radar(gauges, {"half": gauges.ids[:8]}),
        lambda gauges: rw.design_network(gauges, size=8).objective,
        lambda gauges: rw.Workspace(gauges, step=DAYS[3]).validation.scores,
    ],
)
def test_fills_are_no_evidence(result):
    assert_allclose(result(FILLED), result(GAPPY))


def test_random_splits_neither_fit_nor_score_the_fills():
    spoilt = rw.Gauges(FILLED.sites, GAPPY.rain.fillna(999), filled=FILLED.filled)
    one, other = (
        rw.compare_variograms(each, ["spherical"], sizes=[10], repeats=2)
        for each in (FILLED, spoilt)
    )
    assert len(one) > 50 and one.equals(other)


@pytest.mark.parametrize(
    "method", [rw.Kriging(), rw.RadarKriging(), rw.Kriging(VARIOGRAM)], ids=repr
)
def test_sums_that_all_hold_a_fill_have_a_map_but_no_variance_or_score(method):
    total = FILLED.total()
    with pytest.warns(rw.RainWarning, match="fills"):
        found = method.fit(total).predict([(1e4, 1e4)])
    assert found["rain"].item() > 0 and np.isnan(found["variance"].item())
    with pytest.raises(ValueError, match="no reading to score"):
        rw.cross_validate(method, total)


def hidden_tenth(gauges):
    hide = (np.random.default_rng(0).random(gauges.values.shape) < 0.1) & ~np.isnan(gauges.values)
    return rw.Gauges(gauges.sites, gauges.rain.mask(hide), gauges.crs), hide


@pytest.mark.parametrize("method", ["auto", "kriging", "inverse_distance"])
def test_fills_can_keep_the_share_of_wet_days_and_each_gauges_total(method):
    days, rng = pd.date_range("2021-01-01", periods=1500), np.random.default_rng(1)
    centres = rng.uniform(-20e3, 60e3, (1500, 1, 2))
    showers = dated(days, np.maximum(20 - np.linalg.norm(XY - centres, axis=2) / 1000, 0), 16)
    gappy, hide = hidden_tenth(showers)
    kept, plain = (rw.fill_gaps(gappy, method, keep_wet_share=keep) for keep in (True, False))
    wet = [(gauges.values[hide] > 0).mean() for gauges in (showers, kept, plain)]
    assert wet[1] == pytest.approx(wet[0], rel=0.1) and wet[2] > 1.5 * wet[0]
    assert_allclose(kept.values.sum(axis=0), plain.values.sum(axis=0))
    assert_allclose(kept.values[~hide], showers.values[~hide])
    assert_allclose(
        rw.fill_gaps(gappy, method).values, (kept if method == "auto" else plain).values
    )


@pytest.mark.parametrize(
    ("name", "years"), [("boulder_daily", "2015"), ("trentino", slice("1970", "1975"))]
)
def test_real_fills_are_wet_as_often_as_the_readings(name, years):
    gauges = open_gauges(name).at(years)
    gappy, hide = hidden_tenth(gauges)
    fills, truth = rw.fill_gaps(gappy).values[hide], gauges.values[hide]
    assert (fills >= 0.1).mean() == pytest.approx((truth >= 0.1).mean(), rel=0.06)


def with_one_gauge(factor, steps, seed):
    """Four years of true rain, and a record in which G4 reads wrongly at first, and then stops."""
    true = showers(1460, 12, seed)
    rain = true.copy()
    rain[:steps, 4], rain[steps:, 4], rain[:steps:3, 5] = factor * true[:steps, 4], np.nan, np.nan
    return true, dated(pd.date_range("2000-01-01", periods=1460), rain, 12)


@pytest.mark.parametrize("method", ["auto", "kriging", "inverse_distance_squared"])
@pytest.mark.parametrize(("factor", "seed"), [(0, 0), (0, 1), (1 / 25.4, 2), (10, 3), (100, 4)])
def test_no_fill_follows_a_faulty_gauge(method, factor, seed):
    true, gauges = with_one_gauge(factor, 300, seed)
    with pytest.warns(rw.RainWarning, match="'G4' is under a sixth") as said:
        filled = rw.fill_gaps(gauges, method)
    assert len(said) == 1 and "'G4'" in filled.notes[-1]
    assert_allclose(filled.values[:300, 4], gauges.values[:300, 4])
    for cells in (np.s_[300:, 4], np.s_[:300:3, 5]):
        assert filled.values[cells].sum() == pytest.approx(true[cells].sum(), rel=0.1)


@pytest.mark.parametrize("steps", [8, 15, 30])
def test_a_few_false_zeros_do_not_set_years_of_fills(steps):
    true, gauges = with_one_gauge(0, steps, 0)
    fills = rw.fill_gaps(gauges).values[steps:, 4]
    assert fills.sum() == pytest.approx(true[steps:, 4].sum(), rel=0.1)


def test_a_comparison_names_a_faulty_gauge_once():
    with pytest.warns(rw.RainWarning, match="'G4'") as said:
        rw.compare_fills(with_one_gauge(0, 300, 0)[1], ["auto", "inverse_distance"])
    assert len(said) == 1


@pytest.mark.parametrize("has_gap", [False, True])
def test_the_note_counts_absent_steps(has_gap):
    rain = np.where(np.eye(37, 4) * has_gap, np.nan, 1.0)
    filled = rw.fill_gaps(dated(DAYS.delete([10, 11, 20]), rain))
    assert "Left out 3 steps that the record lacks" in filled.notes[-1]
    assert "Left" not in FILLED.notes[-1]


def test_a_day_that_the_calendar_lacks_is_not_absent():
    days = xr.date_range("2020-02-20", periods=20, calendar="noleap", use_cftime=True)
    assert "Left" not in rw.fill_gaps(dated(days)).notes[-1]
