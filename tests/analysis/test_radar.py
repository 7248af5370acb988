import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import rainwidgets as rw
from tests.benchmarks.radar import real_radar
from tests.helpers import VARIOGRAM, gauges_at

WU = rw.datasets.wu_river_synthetic(cells=300)
HOURS = pd.date_range("2020-06-01 01:00", periods=3, freq="h")
GAUGES = rw.Gauges(
    pd.DataFrame({"lon": [10.1, 10.3], "lat": [50.1, 50.2]}), pd.DataFrame(1.0, HOURS, [0, 1])
)


def rate_radar():
    """Six frames an hour in mm/h, north at the top: the hour's number times a ramp to the north."""
    times = pd.date_range("2020-06-01 00:10", periods=18, freq="10min")
    lat, lon = np.linspace(50.4, 50, 5), np.linspace(10, 10.5, 6)
    rate = np.repeat([1, 2, 3], 6)[:, None, None] * (10 * (lat - 50))[:, None] * np.ones(6)
    return xr.DataArray(
        rate, {"time": times, "lat": lat, "lon": lon}, name="R", attrs={"units": "mm h-1"}
    )


def at_gauges(radar):
    return rw.virtual_gauges(GAUGES.attach(radar=radar), GAUGES.sites).values


def test_radar_comes_to_the_gauges_place_and_step(tmp_path):
    radar, expected = rate_radar(), np.outer([1, 2, 3], [1, 2])
    radar.to_netcdf(tmp_path / "radar.nc")
    amounts = (radar / 6).assign_attrs(units="kg m-2").sortby("lat").transpose("lon", "time", "lat")
    early = radar.assign_coords(time=radar["time"] - pd.Timedelta("10min"))
    for grid in (
        rw.read_radar(tmp_path / "radar.nc", GAUGES),
        amounts,
        rw.read_radar(early, GAUGES, label="start"),
    ):
        assert_allclose(at_gauges(grid), expected)
    radar[0], radar[6:8] = np.nan, -999
    assert_allclose(at_gauges(radar), expected * [[1], [np.nan], [1]])


def test_radar_is_cut_to_a_catchment():
    cut = rw.read_radar(
        rate_radar(), GAUGES, region=[(10.04, 50.04), (10.38, 50.04), (10.04, 50.38)]
    )
    assert cut.shape == (3, 3, 3) and cut[0].count() == 6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda radar: radar.assign_coords(lon=radar["lon"] + 40), "not in the same place"),
        (
            lambda radar: radar.assign_coords(time=radar["time"] + pd.Timedelta("9D")),
            "share no time",
        ),
        (
            lambda radar: radar.assign_coords(time=radar["time"] + pd.Timedelta("3min")),
            "do not add up",
        ),
        (lambda radar: radar.isel(time=[5, 17]), "do not add up"),
        (lambda radar: radar.assign_attrs(units="dBZ"), "neither an amount nor a rate"),
        (lambda radar: radar.isel(time=0), "It needs time"),
        (lambda radar: xr.Dataset({"a": radar, "b": radar}), "variable="),
    ],
)
def test_a_mismatch_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        GAUGES.attach(radar=change(rate_radar()))


def test_storms_and_their_patterns():
    rain = np.zeros((20, 4))
    rain[1:4], rain[12:14] = [[6, 1, 1, 0], [2, 7, 2, 0], [1, 1, 6, 0]], [3, 3, np.nan, 3]
    sites = pd.DataFrame({"x": [0, 1e3, 2e3, 3e3], "y": 0})
    gauges = rw.Gauges(sites, pd.DataFrame(rain, pd.date_range("2020-01-01", periods=20, freq="h")))
    assert (
        rw.find_storms(gauges)["hours"].tolist() == [3, 2]
        and len(rw.find_storms(gauges, dry_spell="9h")) == 1
    )
    first = rw.storm_characteristics(gauges, parts=3).sel(event="E1")
    assert first["type"].values.tolist() == ["advanced", "central", "delayed", "none"]
    assert_allclose(first["dimensionless_depth"], [4 / 3, 4 / 3, 4 / 3, 0])
    assert_allclose(first["pattern"].T, [*(rain[1:4, :3].T / 9), [np.nan] * 3])
    assert_allclose(rw.storm_totals(gauges).values[1], [6, 6, np.nan, 6])
    with pytest.raises(ValueError, match="not within the record"):
        rw.storm_totals(gauges, pd.DataFrame({"start": ["2021-01-01"], "end": ["2021-01-02"]}))


def test_space_time_bins_equal_brute_force():
    gauges = rw.datasets.synthetic(8, steps=6)
    rain, edges = gauges.rain.mask(np.eye(6, 8) > 0).to_numpy(), [0, 4e4, 2e5]
    readings = [(step, gauge) for step, gauge in np.argwhere(~np.isnan(rain))]
    apart = cdist(gauges.xy, gauges.xy)
    pairs = pd.DataFrame(
        [
            (apart[g, h], abs(s - t), (rain[s, g] - rain[t, h]) ** 2 / 2)
            for (s, g), (t, h) in itertools.combinations(readings, 2)
            if abs(s - t) < 3
        ]
    )
    groups = pairs.groupby([np.searchsorted(edges, pairs[0]), pairs[1].to_numpy()])
    table = rw.space_time_variogram(gauges_at(gauges.xy, rain), bins=edges, lags=2).table
    assert_allclose(table, groups.mean().assign(pairs=groups.size()))


def test_the_product_sum_fit_recovers_a_simulated_field():
    space, time = (
        rw.Variogram("spherical", psill=6, range=30_000),
        rw.Variogram("exponential", psill=8, range=2),
    )
    truth, rng = rw.ProductSum(space, time, sill=10), np.random.default_rng(0)
    xy, steps = rng.uniform(0, 300e3, (500, 2)), np.arange(1500.0)[:, None]
    in_space, in_time = (
        np.linalg.cholesky(model.sill - model(cdist(at, at)))
        for model, at in ((space, xy), (time, steps))
    )
    field = truth.k1**0.5 * in_time @ rng.normal(size=(1500, 500)) @ in_space.T
    field += truth.k2**0.5 * in_space @ rng.normal(size=500) + truth.k3**0.5 * in_time @ rng.normal(
        size=(1500, 1)
    )
    fitted = rw.space_time_variogram(gauges_at(xy, 50 + field), bins=12, cutoff=60e3, lags=10).fit()
    lags = np.meshgrid([0, 10e3, 20e3, 50e3], [0, 2, 9])
    assert_allclose(fitted(*lags), truth(*lags), rtol=0.12)
    assert fitted.k1 > 0 and fitted.k2 > 0 and fitted.k3 > 0


@pytest.mark.parametrize(
    ("space", "sill", "message"),
    [
        ("spherical", 1.5, "invalid"),
        ("spherical", 3, "invalid"),
        ("logarithmic", 2, "need a sill"),
        ("periodic", 2, "not valid in space"),
    ],
)
def test_an_invalid_product_sum_is_refused(space, sill, message):
    with pytest.raises(ValueError, match=message):
        rw.ProductSum(
            rw.Variogram(space, psill=1, range=9), rw.Variogram("spherical", psill=2, range=9), sill
        )


def test_the_eight_steps_with_a_dry_gauge_and_held_back_storms():
    rain, storms = WU.rain, rw.datasets.paper_table("wu_river", "events").iloc[:4]
    rain.loc["2005-07", "RG7"] = 0
    gauges = rw.Gauges(WU.sites, rain, WU.crs).attach(radar=WU.radar)
    design = rw.design_by_radar(
        gauges, storms, clusters=[5, 10], holdout=["EV4"], cluster_rain=True
    )
    for size, table in design.influence.groupby("clusters"):
        assert sorted(table.droplevel(0).groupby("cluster")["aic_weighted"].idxmax()) == sorted(
            design.networks[size].ids
        )
    assert design.best == design.table["aic_weighted"].idxmin() and design.table.notna().all(
        axis=None
    )
    checked = design.verification.loc["network", "EV4"]
    curves = design.variograms()["depth"].xs("EV4", level="event")
    assert checked["rmse_depth"] == pytest.approx(
        ((curves["radar"] - curves["network"]) ** 2).mean() ** 0.5
    )
    without = rw.design_by_radar(gauges, storms.iloc[:3], clusters=[5, 10], cluster_rain=True)
    assert_allclose(without.table, design.table)


def test_a_gauge_in_every_cell_mirrors_the_radar_and_maps_it_exactly():
    totals = rw.storm_totals(WU)
    cells = totals.radar[0].to_dataframe().dropna().reset_index()[["x", "y"]]
    everywhere = rw.virtual_gauges(totals, cells)
    table = rw.compare_with_radar(
        everywhere, {"all": everywhere.ids, "few": everywhere.ids[::40]}, interpolator=rw.IDW()
    )
    assert (
        table.loc["all", "map_rmse"]
        < 1e-9
        < table.loc["few", "total_rmse"]
        < table.loc["few", "map_rmse"]
    )
    grown = rw.design_network(totals.select(WU.ids[:4]), VARIOGRAM, add=12)
    errors = rw.compare_with_radar(totals, {"four": grown.kept, "grown": grown})["map_rmse"]
    assert errors["grown"] < errors["four"]


def test_merging_removes_a_radars_bias_and_falls_back_without_it():
    truth = rw.storm_totals(WU).at(["E1", "E2", "E3"])
    radar = truth.radar
    radar = radar.copy(data=0.5 * radar.values + 7)
    radar[1], radar[2] = np.nan, 3
    merged = rw.RadarKriging().fit(rw.virtual_gauges(truth, WU.sites).attach(radar=radar))
    points = [(240e3, 2660e3), (260e3, 2660e3)]
    rain = merged.predict(points)["rain"]
    assert_allclose(rain[0], rw.virtual_gauges(truth, points).values[0], rtol=1e-5)
    assert_allclose(rain[1:], rw.Kriging().fit(merged.gauges_).predict(points)["rain"][1:])
    assert_allclose((merged.weights(points) * merged.gauges_.values[:, None]).sum("id"), rain)
    assert merged.areal((235e3, 2650e3, 250e3, 2662e3)).notna().all(axis=None)


@pytest.fixture(scope="module")
def wettest():
    return WU.at(list(WU.times[np.sort(np.argsort(-np.nansum(WU.values, axis=1))[:12])]))


@pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
def test_a_partly_covered_catchment_has_a_variance_that_joins_those_of_both_ends(wettest):
    gauges, box = wettest.at(list(wettest.times[:2])), (235e3, 2650e3, 250e3, 2662e3)
    fitted = rw.RadarKriging().fit(gauges)
    whole, plain = (each.areal(box)["variance"] for each in (fitted, rw.Kriging().fit(gauges)))
    radar = gauges.radar
    x, y = (radar[axis].to_numpy() for axis in "xy")
    cells = np.argwhere(((y > 2648e3) & (y < 2664e3))[:, None] & (x > 233e3) & (x < 252e3))

    def variance(missing):
        holed = radar.to_numpy().copy()
        holed[:, *missing.T] = np.nan
        fitted._radar = radar.copy(data=holed)  # the fit stays as it is
        return fitted.areal(box)["variance"]

    middle = np.hypot(x[cells[:, 1]] - 242e3, y[cells[:, 0]] - 2656e3).argmin()
    assert_allclose(variance(cells[[middle]]), whole, rtol=0.3)
    assert_allclose(variance(np.delete(cells, middle, axis=0)), plain, rtol=0.2)
    for half in (cells[::2], cells[: len(cells) // 2]):
        assert (
            variance(half)
            .between(np.minimum(whole, plain) / 2, np.maximum(whole, plain) * 1.5)
            .all()
        )


def test_fills_change_nothing_that_merging_fits(wettest):
    rain = wettest.rain.mask(np.random.default_rng(0).random(wettest.values.shape) < 0.4)
    rain.iloc[0, 2:] = np.nan
    holed = rw.Gauges(wettest.sites, rain, wettest.crs).attach(radar=wettest.radar)
    read, filled = (
        rw.RadarKriging().fit(each) for each in (holed, rw.fill_gaps(holed, "inverse_distance"))
    )
    assert filled.variogram_.sill == pytest.approx(read.variogram_.sill)
    assert filled._scales == pytest.approx(read._scales)


@pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
@pytest.mark.parametrize("reading", [0.0, 2.0])
@pytest.mark.parametrize("drizzle", [0.0, 0.3])
def test_a_shower_that_the_gauges_missed_is_in_the_variance(reading, drizzle, wettest):
    rain, radar = wettest.rain, wettest.radar.fillna(0)
    rain.iloc[0] = reading
    radar[0] = drizzle * (np.arange(radar[0].size).reshape(radar[0].shape) % 3)
    cells = np.stack(np.meshgrid(radar["x"], radar["y"]), axis=-1).reshape(-1, 2)
    x, y = cells[np.abs(cdist(cells, wettest.xy).min(axis=1) - 8000).argmin()]
    radar[0].loc[y, x] = 24
    fitted = rw.RadarKriging().fit(rw.Gauges(wettest.sites, rain, wettest.crs).attach(radar=radar))
    found = fitted.predict([(x, y), wettest.xy[0]]).isel(time=0)
    assert_allclose(found["rain"], reading, atol=1e-9)
    assert_allclose(found["variance"] ** 0.5, [24, 0], atol=2 * drizzle + 1e-6)
    error = fitted.areal((x - 99, y - 99, x + 99, y + 99))["variance"].iloc[0] ** 0.5
    assert error == pytest.approx(24, abs=2 * drizzle + 1e-6)


@pytest.mark.parametrize("depth", [0.0, 5.0])
def test_dry_gauges_are_certain_only_under_a_dry_radar(depth, wettest):
    dry = rw.Gauges(wettest.sites, 0 * wettest.rain, wettest.crs)
    fitted = rw.RadarKriging().fit(dry.attach(radar=xr.full_like(wettest.radar, depth)))
    variance = fitted.predict([(240e3, 2660e3), (260e3, 2660e3)])["variance"]
    assert ((variance > 0) == (depth > 0)).all() and variance.max() <= depth**2


@pytest.mark.parametrize("name", ["openmrg", "radolan"])
def test_the_framework_on_real_radar(name):
    gauges = real_radar(name)
    storms = rw.find_storms(gauges, min_depth=2)
    design = rw.design_by_radar(gauges, storms, holdout=storms.index[-1:])
    assert len(design.network) == design.best and design.verification.notna().all(axis=None)


@pytest.mark.parametrize("name", ["openmrg", "openrainer"])
def test_merging_beats_real_radar_alone(name):
    table = rw.compare_merging(real_radar(name))
    assert table["rmse"]["merged"] < table["rmse"]["radar"] and table["count"].nunique() == 1
