"""Kriging from tiles, against global kriging, brute force and its own invariants."""

import pickle
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist

import rainwidgets as rw
from rainwidgets.analysis.data.geo.regions import discretise
from rainwidgets.analysis.data.targets import Targets
from rainwidgets.analysis.interpolation import tiled_predictor
from rainwidgets.analysis.interpolation.evaluation import batches
from rainwidgets.analysis.interpolation.kriging_predictors import tiled_block_variances
from rainwidgets.analysis.resources import Stopped, stopped_by
from rainwidgets.analysis.variograms.variogram import covariance_of
from rainwidgets.compute import tiling as tiles
from rainwidgets.compute.tiling import Tiling

WIDTH, PSILL, RANGE, NUGGET = 100_000.0, 100.0, 20_000.0, 5.0
VARIOGRAM = rw.Variogram("exponential", psill=PSILL, range=RANGE, nugget=NUGGET)
NO_NUGGET = rw.Variogram("exponential", psill=PSILL, range=RANGE)
SQUARE = (0, 0, WIDTH, WIDTH)
POINTS = np.random.default_rng(9).uniform(0, WIDTH, (150, 2))
BASINS = {"wide": shapely.box(2e4, 3e4, 8e4, 7e4), "small": shapely.box(4e4, 4e4, 5.5e4, 5.2e4)}


def covariance(a, b):
    return PSILL * np.exp(-cdist(a, b) / RANGE)


def scattered(count=400):
    return np.random.default_rng(0).uniform(0, WIDTH, (count, 2))


def clustered(count=600):
    rng, xy = np.random.default_rng(1), scattered(count)
    xy[100:] = xy[rng.integers(4, size=count - 100)] + rng.normal(0, 2000, (count - 100, 2))
    return xy


def rain_at(xy, gaps=(0.2, 0.2, 0.0, 0.8)):
    """Rain that follows the variogram, with a step for each share of gaps."""
    rng = np.random.default_rng(2)
    root = np.linalg.cholesky(covariance(xy, xy) + NUGGET * np.eye(len(xy)))
    rain = 60 + rng.normal(size=(len(gaps), len(xy))) @ root.T
    return np.where(rng.random(rain.shape) < np.array(gaps)[:, None], np.nan, rain)


def network(xy, rain=None):
    sites = pd.DataFrame(xy, columns=["x", "y"]).assign(elevation=height(xy))
    return rw.Gauges(sites, pd.DataFrame(rain_at(xy) if rain is None else rain))


def height(xy):
    return 500 + 300 * np.sin(xy[:, 0] / 7000) * np.cos(xy[:, 1] / 5000)


def tiled(gauges, variogram=VARIOGRAM, **options):
    return rw.Kriging(variogram, neighbors="tiles", **options).fit(gauges)


def rivals(gauges, variogram=VARIOGRAM, **options):
    """Kriging from all the gauges, from tiles, and from 32 neighbours."""
    return [rw.Kriging(variogram, neighbors=n, **options).fit(gauges) for n in (None, "tiles", 32)]


def fields(kriging, xy=POINTS):
    result = kriging.predict(pd.DataFrame(xy, columns=["x", "y"]).assign(elevation=height(xy)))
    return np.array([result["rain"], result["variance"]])


def rms(difference):
    return np.sqrt(np.mean(difference**2, axis=(-2, -1)))


def test_a_small_network_is_kriged_globally():
    gauges = network(scattered(90))
    assert np.array_equal(fields(tiled(gauges)), fields(rw.Kriging(VARIOGRAM).fit(gauges)))


@pytest.mark.parametrize(
    ("xy", "gaps", "outage"),
    [
        (scattered(800), 0.2, 0),
        (scattered(800), 0.6, 0),
        (scattered(1200), 0.95, 0),
        (scattered(800), 0.2, 25_000),
        (clustered(), 0.2, 0),
    ],
)
def test_tiles_are_nearer_to_global_kriging_than_32_neighbours(xy, gaps, outage):
    rain = rain_at(xy, [gaps] * 3)
    rain[:, np.hypot(*(xy - WIDTH / 2).T) < outage] = np.nan
    exact, ours, nearest = map(fields, rivals(network(xy, rain)))
    assert (rms(ours - exact) <= rms(nearest - exact)).all()


@pytest.mark.parametrize("ends", [[(-9e3, 5e4), (109e3, 5e4)], [(0, 1e3), (WIDTH, 99e3)]])
def test_maps_have_no_seams(ends):
    gauges, line = network(clustered()), np.linspace(*ends, 6000)
    error = fields(tiled(gauges), line) - fields(rw.Kriging(VARIOGRAM).fit(gauges), line)
    # A seam would take the whole difference from global kriging in one step along the line.
    assert (np.abs(np.diff(error)).max(axis=-1) < 0.05 * np.abs(error).max(axis=-1)).all()


def test_maps_pass_through_the_readings():
    gauges = network(clustered())
    (rain, variance), read = fields(tiled(gauges), gauges.xy), ~np.isnan(gauges.values)
    assert rain[read] == pytest.approx(gauges.values[read])
    assert variance[read] == pytest.approx(0, abs=1e-8)


def test_the_order_of_the_gauges_does_not_matter_despite_ties():
    xy = np.mgrid[:21, :21].reshape(2, -1).T * 5000.0
    rain, order = rain_at(xy), np.random.default_rng(3).permutation(len(xy))
    shuffled = tiled(network(xy[order], rain[:, order]))
    assert fields(shuffled) == pytest.approx(fields(tiled(network(xy, rain))), abs=1e-8)


def test_a_step_depends_on_neither_other_steps_nor_other_targets(monkeypatch):
    xy = scattered(700)
    rain = rain_at(xy, [0.2, 0.5, 0.7, 0.9, 0.9, 0.97])
    together = fields(tiled(network(xy, rain)))
    for step in range(len(rain)):
        alone = fields(tiled(network(xy, rain[[step]])), POINTS[:40])
        assert alone == pytest.approx(together[:, [step], :40], abs=1e-8)
    monkeypatch.setattr(tiles, "MOST_RUN_GAUGES", 100)
    monkeypatch.setattr(tiles, "MOST_ESTIMATES", 20)
    monkeypatch.setattr(batches, "TILED_STEPS", 4)
    assert fields(tiled(network(xy, rain))) == pytest.approx(together, abs=1e-8)


def test_a_thin_step_takes_the_nearest_readings():
    xy = clustered()
    rain, tiling = rain_at(xy, [0.7, 0.9, 0.98, 1.0]), Tiling(xy)
    for tile in tiling.tiles:
        taken = np.zeros(rain.shape, bool)
        for steps, gauges, values in tiling.systems(tile, rain):
            taken[np.ix_(steps, gauges)] = ~np.isnan(values)
        for read, found in zip(~np.isnan(rain), taken, strict=True):
            nearest = np.flatnonzero(read)[cdist(tile.lattice, xy[read]).argsort()[:, :32]]
            assert set(np.flatnonzero(found)) == {*nearest.ravel(), *tile.gauges[read[tile.gauges]]}


def test_dry_empty_and_nearly_empty_steps():
    xy = scattered()
    rain = rain_at(xy, [0.2, 0.2, 1.0, 1.0, 0.2])
    rain[1] *= 0
    rain[3, 7], rain[4] = 4.0, 0 * rain[4] + 3.0
    kriging = tiled(network(xy, rain))
    means = kriging.areal(BASINS["wide"])["rain"].to_numpy()[:, None]
    for estimates in fields(kriging)[0], means:
        assert (estimates[1] == 0).all() and np.isnan(estimates[2]).all()
        assert estimates[3] == pytest.approx(4) and estimates[4] == pytest.approx(3)


@pytest.mark.parametrize(
    "xy",
    [
        np.column_stack([np.linspace(0, WIDTH, 300), np.full(300, 5e4)]),
        np.vstack([np.full((130, 2), 5e4), scattered(150)]),
    ],
    ids=["on a line", "on one spot"],
)
def test_awkward_layouts(xy):
    gauges, near = network(xy), xy[::7] + 300
    exact, ours, nearest = (fields(kriging, near) for kriging in rivals(gauges))
    assert (rms(ours - exact) <= rms(nearest - exact)).all()


@pytest.mark.parametrize(
    ("variogram", "options"),
    [
        (VARIOGRAM, {"drift": "linear"}),
        (VARIOGRAM, {"drift": "elevation"}),
        (VARIOGRAM, {"mean": 55}),
        (VARIOGRAM, {"measurement_error": 3}),
        (VARIOGRAM, {"nonnegative": True}),
        (VARIOGRAM, {"radius": 30_000}),
        (NO_NUGGET, {}),
        (rw.Variogram("gaussian", psill=PSILL, range=5000, nugget=1), {}),
        ("exponential", {"pooled": False}),
        ("exponential", {"measurement_error": 1}),
    ],
)
def test_every_option_agrees_with_global_kriging(variogram, options):
    xy = scattered(240)
    xy[1] = xy[0]
    gauges = network(xy, rain_at(xy, [0.2, 0.6]))
    methods, points = rivals(gauges, variogram, **options), np.vstack([POINTS[:30], xy[:1]])
    exact, ours, nearest = (fields(kriging, points) for kriging in methods)
    assert (rms(ours - exact) <= rms(nearest - exact) + 1e-6).all()
    if "elevation" not in options.values():
        exact, ours = (kriging.areal(BASINS["small"], spacing=3000) for kriging in methods[:2])
        # Without negative weights, the mean of the tiles' parts is not the best mean of the whole.
        assert ours.to_numpy() == pytest.approx(exact.to_numpy(), rel=0.1, abs=0.05)


def test_a_tile_that_cannot_be_corrected_for_gaps_solves_each_pattern():
    xy = scattered()
    xy[1] = xy[0] + 1e-4
    rain = rain_at(xy, [0.2, 0.2, 0.2])
    rain[:, :2] = 60.0
    together = tiled(network(xy, rain), NO_NUGGET)
    alone = tiled(network(xy, rain[[1]]), NO_NUGGET)
    assert fields(together)[:, [1]] == pytest.approx(fields(alone), abs=1e-5)
    means = [kriging.areal(SQUARE, spacing=1e4).to_numpy() for kriging in (together, alone)]
    assert means[0][[1]] == pytest.approx(means[1], abs=1e-5)
    estimates = [rw.cross_validate(kriging).table["predicted"] for kriging in (together, alone)]
    assert np.isclose(estimates[0].to_numpy()[:, None], estimates[1].dropna()).any(axis=0).all()


@pytest.mark.parametrize("most_weights", [10**9, 10])
def test_catchments_have_the_variance_of_the_blended_weights(monkeypatch, most_weights):
    monkeypatch.setattr(tiled_predictor, "MOST_BLOCK_WEIGHTS", most_weights)
    gauges = network(scattered())
    kriging, xy = tiled(gauges, measurement_error=2), gauges.xy
    table = kriging.areal(BASINS, spacing=4000)
    for name, basin in BASINS.items():
        points, shares = discretise(basin, spacing=4000)
        weights = shares @ kriging.weights(points).to_numpy()
        among = covariance(xy, xy) + (NUGGET + 2) * np.eye(len(xy))
        variance = shares @ covariance(points, points) @ shares + np.vecdot(
            weights, weights @ among - 2 * covariance(xy, points) @ shares
        )
        assert weights.sum(axis=1) == pytest.approx(1)
        assert table.loc[name, "variance"].to_numpy() == pytest.approx(variance)
        assert table.loc[name, "rain"].to_numpy() == pytest.approx(
            fields(kriging, points)[0] @ shares
        )


def test_block_variances_allow_for_each_gauges_noise():
    xy = scattered()
    rain, noise = rain_at(xy, [0.2, 0.8, 1.0]), np.linspace(0, 40, len(xy))
    points, shares = discretise(BASINS["wide"], spacing=4000)
    model = replace(covariance_of(VARIOGRAM, xy, 0.0), noise=noise)
    block = Targets(points, np.empty((len(points), 0))), shares
    found = tiled_block_variances(Tiling(xy), model, rain, [block])[:, 0]
    for read, variance in zip(~np.isnan(rain[:2]), found[:2], strict=True):
        system = np.ones((read.sum() + 1,) * 2)
        system[:-1, :-1] = covariance(xy[read], xy[read]) + np.diag(NUGGET + noise[read])
        system[-1, -1] = 0
        right = np.append(covariance(xy[read], points) @ shares, 1)
        best = shares @ covariance(points, points) @ shares - right @ np.linalg.solve(system, right)
        assert best <= variance < 1.02 * best
    assert np.isnan(found[2])


def test_cross_validation_is_the_estimate_without_the_reading():
    xy = scattered()
    rain = rain_at(xy, [0.2, 0.1])
    table = rw.cross_validate(tiled(network(xy, rain))).table
    assert table["predicted"].notna().sum() == (~np.isnan(rain)).sum()
    for gauge in np.flatnonzero(~np.isnan(rain).any(axis=0))[:8]:
        hidden = np.where(np.arange(len(xy)) == gauge, np.nan, rain)
        own = table.loc[table["observed"].isin(rain[:, gauge]), ["predicted", "variance"]]
        expected = fields(tiled(network(xy, hidden)), xy[[gauge]])[..., 0]
        assert own.to_numpy() == pytest.approx(expected.T)


def test_a_lazy_grid_equals_an_eager_one_on_the_distributed_scheduler():
    distributed = pytest.importorskip("dask.distributed")
    kriging = pickle.loads(pickle.dumps(tiled(network(scattered()))))
    eager, lazy = (kriging.grid(5000, chunks=chunks) for chunks in (None, {"time": 3, "y": 15}))
    with distributed.Client(n_workers=1, host="127.0.0.1", dashboard_address=None):
        lazy = lazy.compute()
    assert lazy.to_array().to_numpy() == pytest.approx(eager.to_array().to_numpy(), abs=1e-8)


def test_the_blend_does_not_depend_on_which_tile_finishes_first():
    xy = scattered()
    rain, tiling = rain_at(xy), Tiling(xy)

    def solve(steps, gauges, values, rows):
        return np.nanmean(values, axis=1, keepdims=True) * rows

    forward, backward = (
        tiling.blend(rain, POINTS, solve, np.empty((len(rain), len(POINTS))), each)
        for each in (map, lambda work, items: map(work, reversed(items)))
    )
    assert np.array_equal(forward, backward)


def test_the_work_can_be_cancelled():
    kriging, stop = tiled(network(scattered())), threading.Event()
    stop.set()
    for work in kriging.grid, lambda: kriging.areal(BASINS), lambda: rw.cross_validate(kriging):
        with stopped_by(stop), pytest.raises(Stopped):
            work()


def test_no_matrix_of_all_the_gauges_is_needed(monkeypatch):
    gauges = network(scattered(1200))
    monkeypatch.setenv("RAINWIDGETS_MAX_GB", "0.02")
    with pytest.raises(ValueError, match='neighbors="tiles"'):
        rw.Kriging(NO_NUGGET).fit(gauges)
    assert np.isfinite(fields(tiled(gauges, NO_NUGGET))).all()


def test_wrong_neighbors_are_refused():
    for wrong in "tile", 0, 2.5:
        with pytest.raises(ValueError, match='"tiles"'):
            rw.Kriging(neighbors=wrong)
    with pytest.raises(ValueError, match="Only Kriging and RainKriging"):
        rw.IDW(neighbors="tiles")


def test_network_design_takes_the_variogram_of_a_tiled_kriging():
    gauges = network(scattered(120))
    designs = [
        rw.design_network(gauges, model, size=119, targets=POINTS)
        for model in (tiled(gauges), VARIOGRAM)
    ]
    assert list(designs[0].ids) == list(designs[1].ids)
