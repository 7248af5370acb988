"""Estimates are not readings. The rain is synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.helpers import VARIOGRAM, dated, uniform_radar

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
