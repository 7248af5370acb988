"""The ways of computing that only large networks take, against brute force or a known truth."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist
from shapely import box

import rainwidgets as rw
from rainwidgets.analysis.interpolation.weighted_mean import MOST_UNSEARCHED
from rainwidgets.compute import distance_weights
from rainwidgets.compute.rain import climatology, relative_means
from rainwidgets.compute.rain.climatology import ClimatologySurface
from rainwidgets.compute.rain.relative_means import RelativeMeans, fit_relative_means
from rainwidgets.compute.records import gap_filling

WIDTH = 100_000.0


def scattered(count):
    return np.random.default_rng(0).uniform(0, WIDTH, (count, 2))


def lattice(side, spacing=4000.0):
    return spacing * np.indices((side, side)).reshape(2, -1).T


def clustered(count):
    """A town, an island, and forty gauges on one spot, in an otherwise even network."""
    xy = scattered(count)
    xy[:100], xy[100:160], xy[160:200] = xy[:100] / 50, xy[100:160] / 20 + 3 * WIDTH, WIDTH / 2
    return xy


def gauges_of(xy, values, **columns):
    sites = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], **columns})
    days = pd.date_range("2021-01-01", periods=len(values))
    return rw.Gauges(sites, pd.DataFrame(values, days))


def true_logs(xy):
    logs = 0.4 * np.sin(xy[:, 0] / 9000) * np.cos(xy[:, 1] / 13_000)
    return logs - logs.mean()


def showers(xy, steps):
    """Bands of rain with dry ground between them, and dry days."""
    rng = np.random.default_rng(1)
    waves = rng.normal(0, 1 / 20_000, (steps, 2)) @ xy.T + rng.uniform(0, 7, (steps, 1))
    rain = 10 * np.maximum(np.sin(waves) + rng.normal(0, 0.05, waves.shape), 0)
    return rain * (rng.random((steps, 1)) < 0.7) * np.exp(true_logs(xy))


def with_gaps(values, share=0.2):
    return np.where(np.random.default_rng(2).random(values.shape) < share, np.nan, values)


def months(steps):
    return np.arange(steps) * 12 // steps + 1


# Relative means


def from_all_pairs(values, xy):
    """The least squares of the module's docstring, for a record of one month."""
    rain = np.nan_to_num(values) / values[values > 0].mean()
    sums = (1 + relative_means.YEAR_WEIGHT) * rain.T @ ~np.isnan(values)
    distance = cdist(xy, xy)
    spacing = np.median(np.sort(distance)[:, 1])
    weights = (sums + sums.T + relative_means.LEAST_PAIR_RAIN) / (distance + spacing) ** 2
    ratios = np.log((sums + relative_means.PRIOR_RAIN) / (sums.T + relative_means.PRIOR_RAIN))
    system = np.diag(weights.sum(axis=1)) - weights
    return np.linalg.lstsq(system, (weights * ratios).sum(axis=1), rcond=1e-10)[0]


@pytest.mark.parametrize(("count", "error"), [(7, 1e-10), (300, 1e-10), (700, 0.02)])
def test_relative_means_agree_with_all_pairs(count, error):
    xy = scattered(count)
    values = with_gaps(showers(xy, 200))
    found = fit_relative_means(values, xy, np.zeros(200, int)).logs[0]
    assert np.sqrt(np.mean((found - from_all_pairs(values, xy)) ** 2)) < error


def test_an_island_and_sites_that_open_late_get_their_true_relative_means():
    xy = clustered(700)
    logs = true_logs(xy) + (xy[:, 0] > 2 * WIDTH)
    values = np.random.default_rng(3).gamma(2, 5, (240, 1)) * np.exp(logs)
    values[:120, logs > 0.1] = np.nan
    found = fit_relative_means(with_gaps(values), xy, np.zeros(240, int))
    assert_allclose(found.logs[0], logs - logs.mean(), atol=0.02)
    assert not found.extreme.any()


@pytest.mark.parametrize("xy", [lattice(25), clustered(600)], ids=["lattice", "clustered"])
def test_relative_means_do_not_depend_on_the_order_of_the_gauges(xy):
    values = with_gaps(showers(xy, 120))
    values[:, 300] = np.nan
    order = np.random.default_rng(4).permutation(len(xy))
    found = fit_relative_means(values, xy, months(120))
    shuffled = fit_relative_means(values[:, order], xy[order], months(120))
    assert_allclose(shuffled.logs, found.logs[:, order], atol=1e-9)
    assert_allclose(shuffled.amounts, found.amounts[order])


def test_faulty_gauges_are_found_and_spoil_no_others():
    xy = scattered(700)
    values = with_gaps(showers(xy, 240))
    before = fit_relative_means(values, xy, months(240)).logs[:, 2:]
    values[:, :2] *= [1000, 0.1]
    assert_array_equal(np.flatnonzero(gap_filling.faulty_gauges(values, xy, months(240))), [0, 1])
    assert np.std(fit_relative_means(values, xy, months(240)).logs[:, 2:] - before, 1).max() < 0.05


# The surface


def relative_means_on_hills(xy):
    heights = 800 + 400 * np.sin(xy[:, 0] / 3000) * np.sin(xy[:, 1] / 4000)
    noise = np.random.default_rng(5).normal(0, 0.05, (2, len(xy)))
    logs = true_logs(xy) + (heights - 800) / 1000 + noise
    logs[:, 0], heights[1] = np.nan, np.nan
    return RelativeMeans(logs, np.full(len(xy), 50.0), np.zeros(len(xy), bool)), heights


def test_a_small_surface_is_kriging_with_the_whole_covariance():
    xy = scattered(40)
    found, heights = relative_means_on_hills(xy)
    surface = ClimatologySurface(found, xy, heights)
    length, local, overall, base, extra = surface.parameters
    products = np.outer(surface.places[:, 2], surface.places[:, 2])
    decay = np.exp(-cdist(surface.places[:, :2], surface.places[:, :2]) / length)
    covariance = decay * (1 + local * products) + overall * products
    system = np.pad(covariance + (base + extra / 51) * np.eye(38), (0, 1), constant_values=1)
    system[-1, -1] = 0
    weights = np.linalg.solve(system[1:, 1:], system[1:, 0])[:-1]
    assert_allclose(np.log(surface.left_out[:, 2]), found.logs[:, 3:] @ weights)
    weights = np.linalg.solve(system, np.append(covariance[0], 1))[:-1]
    assert_allclose(np.log(surface(xy[2:3], heights[2:3]))[:, 0], found.logs[:, 2:] @ weights)


@pytest.mark.parametrize("uses_height", [True, False])
def test_a_tiled_surface_agrees_with_one_system(uses_height, monkeypatch):
    xy = clustered(700)
    found, heights = relative_means_on_hills(xy)
    arguments = found, xy, heights if uses_height else None
    tiled = pickle.loads(pickle.dumps(ClimatologySurface(*arguments)))
    monkeypatch.setattr(climatology, "MOST_GLOBAL_GAUGES", len(xy))
    whole = ClimatologySurface(*arguments)
    assert len(tiled.locals) > len(whole.locals)
    assert_allclose(tiled.left_out, whole.left_out, rtol=0.02)
    assert np.isnan(tiled.left_out[0, 1]) == uses_height
    line = np.linspace([0, 0], [WIDTH, WIDTH], 5000), np.full(5000, 900.0)
    difference = np.log(tiled(*line) / whole(*line))
    assert np.abs(difference).max() < 0.02
    assert np.abs(np.diff(difference)).max() < 5e-4  # no seams


# Means of the nearest gauges


class ByQuality(rw.IDW):
    """A user's method, which weighs by a column of the sites and ignores some gauges."""

    _covariates = ("quality",)

    def _proportions(self, distance, targets, gauges):
        return distance_weights.normalise(gauges.covariates.T / (distance + 500))


def brute_force(method, gauges, xy, leave_out=False):
    """The weights by step, target and gauge, from every distance at every step."""
    count, radius = method._search()
    distance = np.where(np.isnan(gauges.values)[:, None], np.inf, cdist(xy, gauges.xy))
    if leave_out:
        distance[:, np.eye(len(xy), dtype=bool)] = np.inf
    limit = np.sort(distance)[..., [(count or 0) - 1]]
    counts = np.isfinite(distance) & (distance <= np.minimum(limit, radius or np.inf))
    if isinstance(method, ByQuality):
        scores = counts * gauges.sites["quality"].to_numpy() / (distance + 500)
    else:
        scores = counts * np.maximum(distance, 1e-9) ** -getattr(method, "power", 0.0)
    with np.errstate(invalid="ignore"):
        return scores / scores.sum(axis=-1, keepdims=True)


def means_by(weights, gauges):
    return np.matmul(weights, np.nan_to_num(gauges.values)[..., None])[..., 0]


def uneven_record(xy):
    """Steps that are whole, have gaps, are thin, are dry, lack a region, or have few readings."""
    rng = np.random.default_rng(6)
    values = rng.gamma(1, 5, (9, len(xy)))
    values[rng.random(values.shape) < np.c_[[0, 0.2, 0.2, 0.6, 0.85, 0.97, 0.2, 0, 0]]] = np.nan
    values[6] *= 0
    values[7, xy[:, 0] < WIDTH / 2] = values[8, 3:] = np.nan
    return gauges_of(xy, values, quality=np.arange(len(xy)) % 5)


METHODS = [
    rw.IDW(neighbors=32),
    rw.IDW(1, neighbors=6, radius=8000),
    rw.IDW(radius=12_000),
    rw.Thiessen(),
    ByQuality(neighbors=10),
]


@pytest.mark.filterwarnings("ignore:Left .* missing", "ignore:.*far from every gauge")
@pytest.mark.parametrize("method", METHODS, ids=repr)
@pytest.mark.parametrize(
    "xy", [lattice(24), clustered(450), lattice(9)], ids=["lattice", "clustered", "small"]
)
def test_the_nearest_gauges_that_read_count_with_all_that_tie(method, xy):
    gauges, points = uneven_record(xy), np.vstack([lattice(20, 2000.0), [[-WIDTH, 0]]])
    table = pd.DataFrame(points, columns=["x", "y"]).assign(quality=1)
    weights = brute_force(method, gauges, points)
    expected = means_by(weights, gauges)
    assert_allclose(method.fit(gauges).predict(table)["rain"], expected)
    assert_allclose(method.weights(table[:20]).fillna(0), np.nan_to_num(weights[:, :20]), atol=1e-9)
    for step in (0, 4):
        alone = gauges_of(xy, gauges.values[[step]], quality=gauges.sites["quality"].to_numpy())
        assert_allclose(method.fit(alone).predict(table)["rain"], expected[[step]])
    others = means_by(brute_force(method, gauges, xy, leave_out=True), gauges)
    predicted = rw.cross_validate(method, gauges).table["predicted"].dropna()
    assert_allclose(predicted, others[~np.isnan(others + gauges.values)])


def test_many_thin_steps_with_different_gauges_are_exact():
    xy, points = lattice(24), lattice(12, 2000.0)
    gauges = gauges_of(xy, with_gaps(np.random.default_rng(7).gamma(1, 5, (30, len(xy))), 0.95))
    fitted = rw.IDW(neighbors=8).fit(gauges)
    expected = means_by(brute_force(fitted, gauges, points), gauges)
    assert_allclose(fitted.predict(points)["rain"], expected)


def test_catchments_are_the_same_with_and_without_the_search(monkeypatch):
    gauges = uneven_record(lattice(24))
    assert len(gauges) > MOST_UNSEARCHED
    basins = {"wide": box(0, 0, 60_000, 30_000), "small": box(70_000, 70_000, 72_000, 71_000)}
    found = rw.IDW(neighbors=32).fit(gauges).areal(basins)["rain"]
    monkeypatch.setattr("rainwidgets.analysis.interpolation.weighted_mean.MOST_UNSEARCHED", 1000)
    assert_allclose(found, rw.IDW(neighbors=32).fit(gauges).areal(basins)["rain"])


def test_leave_one_out_idw_is_the_same_in_chunks(monkeypatch):
    gauges = uneven_record(scattered(60))
    monkeypatch.setattr(distance_weights, "CHUNK_PAIRS", 500)
    expected = means_by(brute_force(rw.IDW(), gauges, gauges.xy, leave_out=True), gauges)
    assert_allclose(distance_weights.leave_one_out_idw(gauges.values, gauges.xy), expected)


# Fills


@pytest.mark.parametrize("method", ["auto", "kriging"])
def test_tiles_fill_as_well_as_all_gauges_do(method, monkeypatch):
    xy = scattered(700)
    truth = showers(xy, 40)
    values = with_gaps(truth)
    values[:, 5], values[3, 20:] = np.nan, np.nan
    gaps, gauges = np.isnan(values), gauges_of(xy, values)
    tiled = rw.fill_gaps(gauges, method).values
    monkeypatch.setattr("rainwidgets.analysis.records.gaps.MOST_GLOBAL_GAUGES", len(xy))
    monkeypatch.setattr(gap_filling, "MOST_GLOBAL_GAUGES", len(xy))
    whole = rw.fill_gaps(gauges, method).values
    assert_array_equal(tiled[~gaps], truth[~gaps])
    assert np.linalg.norm(tiled - truth) < 1.02 * np.linalg.norm(whole - truth)
    if method == "auto":
        assert np.mean(tiled[gaps] > 0) == pytest.approx(np.mean(truth[gaps] > 0), abs=0.02)


def test_only_the_fills_that_compare_all_pairs_are_limited_by_memory(monkeypatch):
    xy = scattered(2000)
    gauges = gauges_of(xy, with_gaps(showers(xy, 4)))
    monkeypatch.setenv("RAINWIDGETS_MAX_GB", "0.1")
    assert not np.isnan(rw.fill_gaps(gauges).values).any()
    with pytest.raises(ValueError, match='in pairs.*method="auto"'):
        rw.fill_gaps(gauges, "r_squared")
