"""L-moments, the GEV and the pieces of design rain, against lmoments3, scipy and brute force."""

import itertools

import lmoments3
import numpy as np
import pytest
from lmoments3 import distr
from scipy import stats
from scipy.spatial.distance import cdist

from rainwidgets.compute.extremes.areal_reduction import pair_maxima, pairs_by_distance
from rainwidgets.compute.extremes.growth_curve import GrowthCurve
from rainwidgets.compute.extremes.index_rain import IndexSurface, sampling_covariance
from rainwidgets.compute.extremes.l_moments import GEV, gumbel_variate, l_moments
from rainwidgets.compute.extremes.region import critical_discordancy, discordancy
from rainwidgets.compute.extremes.storm_shapes import alternating_blocks, wettest_means
from tests.extreme_regions import WIDTH, growth_curve, probabilities, region

YEARS = np.array([1.1, 2, 10, 100, 1000])


@pytest.mark.parametrize("seed", range(12))
def test_l_moments_and_the_gev_agree_with_lmoments3(seed):
    rng = np.random.default_rng(seed)
    sample = stats.genextreme(rng.uniform(-0.3, 0.3), 50, 15).rvs(rng.integers(8, 80), rng)
    l1, l2, l3, l4 = l_moments(rng.permutation(np.r_[sample, [np.nan] * seed]))
    assert [l1, l2, l3 / l2, l4 / l2] == pytest.approx(lmoments3.lmom_ratios(sample, 4), rel=1e-9)
    ours, theirs = GEV.from_l_moments(l1, l2, l3 / l2), distr.gev.lmom_fit(sample)
    assert ours.shape == pytest.approx(theirs["c"], abs=1e-6)
    assert ours[:2] == pytest.approx([theirs["loc"], theirs["scale"]], rel=1e-6)
    depths = ours.at_variate(gumbel_variate(YEARS))
    assert depths == pytest.approx(distr.gev(**theirs).isf(1 / YEARS), rel=1e-6)
    assert ours.exceedance(depths) == pytest.approx(1 / YEARS)


def test_the_gev_passes_smoothly_through_gumbel_and_respects_its_bounds():
    gumbel = GEV.from_l_moments(np.euler_gamma, np.log(2), np.log(9 / 8) / np.log(2))
    assert gumbel == pytest.approx([0, 1, 0], abs=1e-6)
    assert gumbel.exceedance(np.array([0.0, 3.0])) == pytest.approx(stats.gumbel_r.sf([0, 3]))
    assert GEV(0, 1, 0.5).exceedance(np.array([2.0, 9.0])).tolist() == [0, 0]
    assert GEV(0, 1, -0.5).exceedance(np.array([-2.0, -9.0])).tolist() == [1, 1]


def test_discordancy_is_a_scaled_mahalanobis_distance_with_the_published_limits():
    maxima = region(0, count=12).gauges.values.T
    ratios = np.array([lmoments3.lmom_ratios(each, 4) for each in maxima])
    u = np.column_stack([ratios[:, 1] / ratios[:, 0], ratios[:, 2:]])
    distance = cdist(u, u.mean(axis=0)[None], "mahalanobis", VI=np.linalg.inv(np.cov(u.T)))[:, 0]
    assert discordancy(maxima) == pytest.approx(12 / 11 * distance**2 / 3)
    limits = [critical_discordancy(count) for count in (5, 6, 7, 15)]
    assert limits == pytest.approx([1.333, 1.648, 1.917, 3], abs=1e-3)  # Hosking and Wallis


def test_expected_probability_factors_are_exceeded_as_often_as_they_say():
    rng = np.random.default_rng(0)
    curve = GrowthCurve(region(0, count=6, years=15).gauges.values.T, rng)
    draws = curve.resampled.at_variate(rng.gumbel(size=(len(curve.resampled.shape), 2000)))
    for deviation in (0.0, 0.13):
        depths = draws * np.exp(deviation * rng.standard_normal(draws.shape))
        factors = np.exp(curve.expected(YEARS[:4], np.array([deviation])))[:, 0]
        assert [1 / (depths > each).mean() for each in factors] == pytest.approx(YEARS[:4], 0.03)


def test_the_index_solves_the_bordered_kriging_system():
    made = region(1, count=12, gaps=0.2)
    xy, heights = made.places[["x", "y"]].to_numpy(), made.places["elevation"].to_numpy()
    maxima = made.gauges.values.T
    surface = IndexSurface(maxima, sampling_covariance(maxima, xy[:12]), xy[:12], heights[:12])
    h = heights.clip(heights[:12].min(), heights[:12].max()) - heights[:12].mean()
    h /= heights[:12].std()
    (part,), nugget = surface.covariance.structures, surface.covariance.nugget
    field = part.psill * np.exp(-cdist(xy, xy) / part.range) + surface.slope_variance * np.outer(
        h, h
    )
    field += nugget * np.eye(24)
    matrix = np.block([[field[:12, :12] + surface.noise, np.ones((12, 1))], [np.ones(12), 0]])
    sides = np.vstack([field[:12], np.ones(24)])
    solution = np.linalg.solve(matrix, sides)
    logs, variances = surface.at(xy, heights)
    assert logs == pytest.approx(np.log(made.gauges.rain.mean()) @ solution[:12])
    whole = field.diagonal() - (solution * sides).sum(axis=0)
    assert variances == pytest.approx(np.maximum(whole - surface.regional_variance, 0))


def test_the_sampling_covariance_is_that_of_many_records():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, WIDTH, (8, 2))
    maxima = growth_curve().ppf(probabilities("by distance", xy, 12_000, rng))
    logs = np.log(maxima.reshape(-1, 30, 8).mean(axis=1))
    found = sampling_covariance(maxima.T, xy) * 12_000 / 30
    assert found == pytest.approx(np.cov(logs.T), abs=0.2 * logs.var(axis=0).mean())


def test_pair_maxima_against_brute_force():
    rng = np.random.default_rng(0)
    sums, xy = rng.exponential(size=(200, 6)) ** 2, rng.random((6, 2))
    first, second, lags = pairs_by_distance(xy)
    assert lags == pytest.approx(cdist(xy, xy)[first, second]) and len(lags) == 15
    pairs = np.array([sums[:, first], sums[:, second]])
    expected = [pairs.mean(axis=0).max(axis=0), pairs.max(axis=1).mean(axis=0)]
    assert pair_maxima(sums, first, second) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("seed", range(20))
def test_alternating_blocks_hold_every_duration_of_a_concave_curve(seed):
    rng, steps = np.random.default_rng(seed), np.array([1, 2, 6, 12, 24, 72])
    depths = np.cumsum(np.sort(rng.exponential(size=6))[::-1] * np.diff(steps, prepend=0))
    storm = alternating_blocks(steps, depths)
    assert [np.convolve(storm, np.ones(each)).max() for each in steps] == pytest.approx(depths)
    peak = storm.argmax()
    assert peak == 35 and (np.diff(storm[: peak + 1]) >= 0).all()
    assert (np.diff(storm[peak:]) <= 0).all()


def test_alternating_blocks_keep_the_total_of_any_rising_curve():
    storm = alternating_blocks(np.array([1, 3, 6, 12]), np.array([20, 20, 45, 45.0]))
    assert (
        storm.sum() == pytest.approx(45) and storm.min() >= 0 and storm.max() == pytest.approx(20)
    )


def test_wettest_means_against_every_choice_of_cells():
    totals = np.random.default_rng(0).exponential(size=(4, 7))
    expected = [
        max(totals[:, cells].mean(axis=1).max() for cells in itertools.combinations(range(7), size))
        for size in (1, 3, 7)
    ]
    assert wettest_means(totals, np.full(7, 2.0), np.array([2, 6, 14])) == pytest.approx(expected)
