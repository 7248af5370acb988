"""RainKriging with a radar, against synthetic rain that is known in every cell."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import ndimage

import rainwidgets as rw
from rainwidgets.analysis.messages import collect_warnings
from rainwidgets.compute.rain.smoothed_radar import HALF_WIDTHS, smoothed_radar

pytestmark = pytest.mark.filterwarnings("error")

AXIS, TIMES = np.arange(500.0, 40_000, 1000), pd.date_range("2021-06-01", periods=200)
BOX = (10_000, 10_000, 25_000, 25_000)


def smooth(rng, cells):
    field = ndimage.gaussian_filter(
        rng.normal(size=(len(TIMES), 40, 40)), (0, cells, cells), mode="wrap"
    )
    return field / field.std()


def showers(seed=0):
    rng = np.random.default_rng(seed)
    roots = 0.8 * smooth(rng, 3) + rng.normal(-0.3, 1, (len(TIMES), 1, 1))
    coords = {"time": TIMES, "y": AXIS, "x": AXIS}
    return xr.DataArray(3 * np.maximum(roots, 0) ** 2, coords, attrs={"units": "mm"})


def seen(noise=0.3, bias=1.5, by_step=0.0, seed=1):
    """The truth as a radar sees it."""
    rng = np.random.default_rng(seed)
    logs = noise * smooth(rng, 1.5) + by_step * rng.normal(size=(len(TIMES), 1, 1))
    return TRUTH.copy(data=bias * TRUTH.values * np.exp(logs - (noise**2 + by_step**2) / 2))


def network(count, seed, width=40_000):
    xy = np.random.default_rng(seed).uniform(0, width, (count, 2))
    return rw.virtual_gauges(TRUTH, xy)


TRUTH = showers()
GAUGES, HIDDEN = network(15, 0), network(60, 1)
RADAR = seen()


def merged(radar=RADAR, gauges=GAUGES, **options):
    return rw.RainKriging(merge=True, **options).fit(gauges.attach(radar=radar))


def rmse(fitted):
    return float(((fitted.predict(HIDDEN.sites)["rain"] - HIDDEN.values) ** 2).mean() ** 0.5)


def holds(fitted, steps=slice(None)):
    found = fitted.predict(HIDDEN.sites, quantiles=[0.05, 0.95]).isel(time=steps)
    (low, high), truth = found["quantiles"].values, HIDDEN.values[steps]
    return ((low <= truth) & (truth <= high))[found["rain"].values > 1].mean()


def without_readings(steps):
    rain = GAUGES.rain
    rain.iloc[steps] = np.nan
    return rw.Gauges(GAUGES.sites, rain)


@pytest.fixture(scope="module")
def fitted():
    return merged()


@pytest.fixture(scope="module")
def alone():
    return rw.RainKriging().fit(GAUGES)


def test_the_smoothing_is_a_weighted_mean_of_the_cells_that_have_a_value():
    rng = np.random.default_rng(0)
    frames = np.where(rng.random((4, 9, 14)) < 0.2, np.nan, rng.random((4, 9, 14)))
    positions = np.vstack([rng.uniform(-0.5, [8.5, 13.5], (30, 2)), [3, 4], [np.nan, 2]])
    found = smoothed_radar(frames, np.array([3, 1]), positions)
    assert np.isnan(found[..., -1]).all()
    for point, (row, column) in enumerate(positions[:-1]):
        assert_allclose(found[0, :, point], frames[[3, 1], round(row), round(column)])
        for layer, width in enumerate(HALF_WIDTHS, 1):
            rows, columns = (
                1 - abs(np.arange(n) - at) / width for n, at in [(9, row), (14, column)]
            )
            weights = np.outer(rows.clip(0), columns.clip(0)) * ~np.isnan(frames[[3, 1]])
            mean = np.nansum(weights * frames[[3, 1]], (1, 2)) / weights.sum((1, 2))
            assert_allclose(found[layer, :, point], mean)


def test_it_beats_the_gauges_and_the_radar_and_says_by_how_much(fitted, alone):
    radar = rw.virtual_gauges(RADAR, HIDDEN.sites).values / 1.5
    assert rmse(fitted) < 0.9 * min(rmse(alone), np.sqrt(np.mean((radar - HIDDEN.values) ** 2)))
    assert fitted.radar_gain_ == pytest.approx(1 - rmse(fitted) / rmse(alone), abs=0.1)
    assert fitted.radar_bias_ == pytest.approx(1.5, rel=0.05)
    assert 0.85 < holds(fitted) < 0.95
    assert np.isnan([alone.radar_gain_, alone.radar_bias_]).all()
    assert repr(fitted) == "RainKriging(merge=True)"


def test_a_perfect_radar_is_trusted_in_any_unit():
    found = merged(seen(noise=0, bias=0.1)).predict(HIDDEN.sites)
    assert_allclose(found["rain"], HIDDEN.values, atol=0.01)


def test_a_bias_that_changes_from_step_to_step_is_removed():
    radar = seen(noise=0.1, by_step=0.5)
    assert rmse(merged(radar)) < rmse(rw.RadarKriging().fit(GAUGES.attach(radar=radar)))


def test_a_noisy_grid_is_smoothed():
    speckle = np.random.default_rng(0).lognormal(-0.32, 0.8, TRUTH.shape)
    assert rmse(merged(TRUTH.copy(data=TRUTH.values * speckle))) < 0.4 * np.sqrt(
        np.mean((TRUTH.values * (speckle - 1)) ** 2)
    )


@pytest.mark.parametrize("grid", [showers(5), showers(6), 0 * TRUTH, 0 * TRUTH + 2])
def test_a_grid_that_does_not_help_gets_no_weight(grid, alone):
    with pytest.warns(rw.RainWarning, match="gets no weight"):
        useless = merged(grid.assign_attrs(units="mm"))
    assert useless.radar_gain_ == 0
    xr.testing.assert_allclose(useless.predict(HIDDEN.sites), alone.predict(HIDDEN.sites))


def test_a_shower_between_dry_gauges_is_kept_and_is_uncertain(fitted):
    missed = TRUTH[(GAUGES.values == 0).all(axis=1)]
    peak = missed[missed.argmax(...)]
    step = fitted.using(GAUGES.at(peak["time"].values))
    found = step.predict([(peak["x"].item(), peak["y"].item())], above=0).squeeze()
    assert found["rain"] > 0.3 * peak > 0.3 and found["probability"] > 0.8
    assert found["variance"] ** 0.5 > 0.1 * found["rain"]


def test_where_the_radar_is_missing_the_gauges_are_used(alone):
    known = (RADAR["x"] < 28_000) & (RADAR["time"] > TIMES[30])
    partly = merged(RADAR.where(known))
    found, plain = (k.grid(like=TRUTH[0]) for k in (partly, alone))
    assert_allclose(found["rain"].where(~known), plain["rain"].where(~known), atol=1e-9)
    errors = [((each["rain"] - TRUTH).where(known) ** 2).mean() for each in (found, plain)]
    assert errors[0] < 0.5 * errors[1] and found["variance"].notnull().all()
    assert partly.areal((20_000, 0, 35_000, 15_000))["variance"].notna().all()


def test_where_no_gauge_read_the_corrected_radar_is_used_with_a_wider_variance():
    radar, steps = seen(noise=0.2, by_step=0.3), slice(120, None)
    radar[150:, 15, 15] = np.nan
    gappy = merged(radar, without_readings(steps))
    found, full = (k.predict(HIDDEN.sites).isel(time=steps) for k in (gappy, merged(radar)))
    assert found["rain"].sum() == pytest.approx(HIDDEN.values[steps].sum(), rel=0.15)
    assert found["variance"].mean() > 1.3 * full["variance"].mean()
    assert 0.82 < holds(gappy, steps) < 0.97
    total = gappy.areal(BOX, step="total").iloc[0]
    members = gappy.simulate(catchments=BOX, step="total", members=30)
    assert members.mean() == pytest.approx(total["rain"], rel=0.03)
    assert 0.6 < members.std() / total["variance"] ** 0.5 < 1.4


def test_a_step_with_neither_stays_missing():
    radar = RADAR.where(RADAR["time"] != TIMES[7])
    found = merged(radar, without_readings([7, 8])).predict(HIDDEN.sites)["rain"]
    assert found.isnull().any("point").values.nonzero()[0].tolist() == [7]


def test_far_from_the_gauges_the_estimate_moves_to_the_radar():
    corner = merged(gauges=network(15, 2, width=8000))
    radar = rw.virtual_gauges(RADAR, HIDDEN.sites).values / 1.5
    with pytest.warns(rw.RainWarning, match="far from every gauge"):
        assert rmse(corner) < 1.25 * np.sqrt(np.mean((radar - HIDDEN.values) ** 2))
        assert holds(corner) > 0.82


def test_a_record_too_dry_to_test_the_radar_is_uncertain_under_its_showers():
    step = TRUTH[(GAUGES.values == 0).all(axis=1)].max(["y", "x"]).idxmax().values
    with pytest.warns(rw.RainWarning, match="weight is assumed"):
        found = merged(TRUTH, GAUGES.at(step)).grid(like=TRUTH[0]).squeeze()
    peak = TRUTH.sel(time=step).max()
    assert found["rain"].max() > 0.3 * peak and found["variance"].max() ** 0.5 > 0.3 * peak


def test_one_gauge_corrects_the_radar():
    with pytest.warns(rw.RainWarning):
        single = merged(gauges=GAUGES.select(GAUGES.ids[:1]))
        assert rmse(single) < 0.6 * np.sqrt(np.mean((GAUGES.values[:, :1] - HIDDEN.values) ** 2))
        assert holds(single) > 0.8


@pytest.mark.parametrize("steps", [10, slice(None)])
def test_clutter_over_one_gauge_does_not_switch_the_radar_off(steps, alone):
    radar, (column, row) = RADAR.copy(), (GAUGES.xy[0] // 1000).astype(int)
    radar[steps, row, column] += 150 if steps == 10 else 10
    assert rmse(merged(radar)) < 0.7 * rmse(alone)


def test_a_bias_found_in_drizzle_does_not_multiply_a_storm():
    step = GAUGES.rain.min(axis=1).idxmax()
    drizzle = TRUTH.sel(time=[step]) / TRUTH.sel(time=step).max()
    gauges, radar = rw.virtual_gauges(drizzle.assign_attrs(units="mm"), GAUGES.sites), drizzle / 4
    radar[0, 20, 20] = 30
    with collect_warnings():  # One step of 15 gauges may show no spatial structure.
        found = merged(radar.assign_attrs(units="mm"), gauges).grid(like=TRUTH[0])
    assert 10 < found["rain"].max() < 45


def test_a_seasonal_bias_is_removed_where_no_gauge_read():
    radar = RADAR.where(RADAR["time.month"] < 9, RADAR / 2.5)
    found = merged(radar, without_readings(slice(None, None, 4))).predict(HIDDEN.sites)["rain"]
    for season in slice(0, 92, 4), slice(92, None, 4):
        assert found[season].sum() == pytest.approx(HIDDEN.values[season].sum(), rel=0.2)


def test_the_weights_say_that_they_leave_the_radar_out(fitted, alone):
    with pytest.warns(rw.RainWarning, match="gauges alone"):
        assert_allclose(fitted.weights(HIDDEN.sites[:2]), alone.weights(HIDDEN.sites[:2]))


def test_catchments_and_members_follow_the_radar(fitted, alone):
    truth = TRUTH.sel(x=slice(*BOX[::2]), y=slice(*BOX[1::2])).mean(["y", "x"]).values
    table = fitted.areal(BOX, quantiles=[0.05, 0.95])
    assert ((table["rain"] - truth) ** 2).mean() < 0.3 * (
        (alone.areal(BOX)["rain"] - truth) ** 2
    ).mean()
    wet = table["rain"] > 1
    assert ((table["quantile_0.05"] <= truth) & (truth <= table["quantile_0.95"]))[
        wet
    ].mean() > 0.85
    members = fitted.simulate(catchments=BOX, members=100)[..., 0]
    assert_allclose(members.mean("member")[wet.values], table["rain"][wet], 0.1, 0.2)
    at_gauges = fitted.simulate(GAUGES.sites, members=2)
    assert_allclose(at_gauges[1], GAUGES.values)


def test_it_merges_with_elevations_a_climatology_and_tiles(fitted):
    dem = xr.DataArray(900 + 500 * np.sin(AXIS / 4000) + 0 * AXIS[:, None], {"y": AXIS, "x": AXIS})
    assert rmse(merged(gauges=GAUGES.attach(dem=dem))) < 1.05 * rmse(fitted)
    assert rmse(merged(climatology=TRUTH.mean("time"))) < 1.05 * rmse(fitted)
    dense = network(260, 3).at(slice(None, TIMES[39]))
    whole, tiled = (
        merged(gauges=dense, neighbors=n).predict(HIDDEN.sites) for n in (None, "tiles")
    )
    errors = [((each["rain"] - HIDDEN.values[:40]) ** 2).mean() for each in (whole, tiled)]
    assert 0 < abs(errors[1] / errors[0] - 1) < 0.05


def test_the_way_of_asking_changes_nothing(fitted):
    eager = fitted.grid(3000, BOX)
    lazy = pickle.loads(pickle.dumps(fitted)).grid(3000, BOX, chunks={"time": 70, "x": 2})
    xr.testing.assert_allclose(lazy.compute(), eager, atol=1e-9)
    assert_allclose(fitted.grid(3000, BOX, variance=False)["rain"], eager["rain"])
    july = fitted.using(GAUGES.at("2021-07")).grid(3000, BOX)
    xr.testing.assert_allclose(july, eager.sel(time="2021-07"), atol=1e-9)
    other = merged(RADAR[:, ::-1], GAUGES.select(GAUGES.ids[::-1])).grid(3000, BOX)
    xr.testing.assert_allclose(other, eager, atol=1e-8)


def test_compare_merging_ranks_it_first():
    table = rw.compare_merging(GAUGES.select(GAUGES.ids[:8]).attach(radar=RADAR))
    assert table["rmse"].idxmin() == "rain kriging, merged"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rw.RainKriging(merge=True).fit(without_readings([])), "no radar.*attach"),
        (lambda: rw.RainKriging(merge=RADAR), "attach the grid"),
        (lambda: rw.RainKriging(neighbors=32), "tiles"),
        (lambda: merged(RADAR[:50], without_readings(slice(50))), "same dates"),
    ],
)
def test_bad_input_names_its_remedy(call, message):
    with pytest.raises(ValueError, match=message):
        call()
