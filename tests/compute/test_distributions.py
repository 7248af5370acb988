"""Each closed form against brute force, and random fields against their covariance."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from rainwidgets.compute.covariance import Covariance
from rainwidgets.compute.distributions import CatchmentMean, ClippedNormal, Normal, RootLogistic
from rainwidgets.compute.models import Structure
from rainwidgets.compute.rain.random_fields import EXACT_POINTS, RandomField

RAIN = functools.partial(RootLogistic, least_wet=0.01)
FAMILIES = {"normal": Normal, "clipped": ClippedNormal, "rain": RAIN}
FAMILIES |= {f"power {p}": functools.partial(RAIN, power=p) for p in (1, 1.37)}
MEAN, VARIANCE = np.array([[0.05, 1, 4, 30, 2000], [0.2, 4, 3, 100, 1]])
SCORES = np.linspace(-8, 8, 40_001)[:, None]
WEIGHTS = stats.norm.pdf(SCORES[:, 0]) / stats.norm.pdf(SCORES).sum()


@pytest.mark.parametrize("power", [1, 1.37, 2])
def test_rain_has_the_mean_variance_and_slope_that_it_claims(power):
    rain = RAIN(MEAN, VARIANCE, power=power)
    depths = rain.at_score(SCORES)
    assert depths.min() == 0
    assert_allclose(WEIGHTS @ depths, MEAN, rtol=1e-3)
    assert_allclose(WEIGHTS @ (depths - MEAN) ** 2, VARIANCE, rtol=2e-3)
    assert_allclose(WEIGHTS @ (depths * SCORES), rain.slope(), rtol=2e-3)


@pytest.mark.parametrize("fringe", [0, 2.5])
def test_a_catchments_fringe_raises_the_odds_of_rain_and_adds_little(fringe):
    point, rain = RAIN(MEAN, VARIANCE), CatchmentMean(MEAN, VARIANCE, least_wet=0.01, fringe=fringe)
    depths = rain.at_score(SCORES)
    assert_allclose(rain.above(0), stats.logistic.cdf(point.centre + fringe))
    assert_allclose(WEIGHTS @ depths, MEAN, rtol=0.15)
    assert_allclose(rain.quantile(0.995), point.quantile(0.995))
    for depth in 0, 0.01, 0.3, 25:
        assert_allclose(rain.above(depth), WEIGHTS @ (depths > depth), atol=2e-4)


def test_an_estimate_of_zero_keeps_the_least_chance_and_its_variance():
    rain = RAIN(np.zeros(2), np.array([0.01, 9]))
    assert_allclose(rain.above(0), 0.01, rtol=1e-3)
    assert_allclose(np.cov(rain.at_score(SCORES).T, aweights=WEIGHTS).diagonal(), [0.01, 9], 0.01)


@pytest.mark.parametrize("name", FAMILIES)
def test_chances_and_crps_agree_with_the_quantiles(name):
    rain = FAMILIES[name](MEAN, VARIANCE)
    depths, levels = rain.at_score(SCORES), stats.norm.cdf(SCORES)
    for depth in 0, 0.3, 25, 2001:
        assert_allclose(rain.above(depth), WEIGHTS @ (depths > depth), atol=2e-4)
        pinball = (levels - (depth < depths)) * (depth - depths)
        assert_allclose(rain.crps(np.full(5, depth)), 2 * WEIGHTS @ pinball, rtol=1e-3)


def test_the_likelihood_is_that_of_a_censored_logistic_root():
    rain, observed = RAIN(MEAN, VARIANCE), np.array([0, 0, 3, 50, 1999.0])
    root = stats.logistic(rain.centre * rain.unit**0.5, rain.unit**0.5)
    expected = np.where(observed > 0, root.logpdf(observed**0.5), root.logcdf(0))
    assert_allclose(rain.log_likelihood(observed), expected)


@pytest.mark.parametrize("name", FAMILIES)
def test_no_variance_is_certain_and_an_unknown_one_stays_unknown(name):
    rain = FAMILIES[name](np.array([0, 5, 5, np.nan]), np.array([0, 0, np.nan, np.nan]))
    assert_allclose(rain.quantile(0.99), [0, 5, np.nan, np.nan])
    assert_allclose(rain.above(0), [0, 1, np.nan, np.nan])
    assert_allclose(rain.crps(np.full(4, 2.0)), [2, 3, np.nan, np.nan])


@pytest.mark.parametrize("count", [300, 5 * EXACT_POINTS])
@pytest.mark.parametrize(
    "structure",
    [
        Structure("exponential", 1, 0.2),
        Structure("spherical", 1, 0.3, azimuth=30, ratio=0.4),
        Structure("stable", 1, 50, kappa=0.5),
    ],
    ids=lambda structure: structure.model,
)
def test_a_random_field_has_its_variogram(structure, count):
    rng = np.random.default_rng(0)
    xy, covariance = rng.random((count, 2)), Covariance((structure,), 0.0, 1.0)
    fields = RandomField(covariance, xy[:20], xy[20:], map).draw(600, rng)
    some = rng.choice(count, 300, replace=False)
    expected = (1 - covariance.between(xy[some], xy[some]))[np.triu_indices(300, 1)]
    products = fields[some] @ fields[some].T / 600
    found = ((products.diagonal()[:, None] + products.diagonal()) / 2 - products)[
        np.triu_indices(300, 1)
    ]
    for lags in np.split(np.argsort(expected), [100, 1000, 10_000]):
        assert found[lags].mean() == pytest.approx(expected[lags].mean(), rel=0.05)
