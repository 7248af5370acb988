"""RainKriging against a known synthetic truth, and on real records."""

import calendar
import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.distance import cdist

import rainwidgets as rw
from tests.helpers import VARIOGRAM, gauges_at, loses_rain
from tests.shared_data import open_gauges

pytestmark = pytest.mark.filterwarnings("error")

AXIS = np.arange(-10e3, 70e3, 1000)
BOX = (10_000, 10_000, 40_000, 35_000)


def height(x, y):
    return 1200 + 800 * np.sin(x / 2500) * np.cos(y / 3100)


def usual(heights, months):
    """Rain rises with height in winter, and falls with it in summer."""
    return np.exp((heights - 1200) / 1000 * (0.3 + 0.6 * np.cos((months - 1) * np.pi / 6)))


DEM = xr.DataArray(height(AXIS, AXIS[:, None]), {"y": AXIS, "x": AXIS})


def mountain(count=100, days=730, seed=0):
    """Synthetic showers over ridges, with a lasting bias at each gauge and a fifth missing."""
    rng = np.random.default_rng(seed)
    xy, times = rng.uniform(0, 60_000, (count, 2)), pd.date_range("2020-01-01", periods=days)
    factor = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 60_000))
    roots = rng.normal(-0.2, 1.2, (days, 1)) + rng.standard_normal((days, count)) @ factor.T
    sites = pd.DataFrame(xy, [f"G{at}" for at in range(count)], ["x", "y"])
    sites["elevation"] = height(*xy.T)
    catch = usual(sites["elevation"].to_numpy(), times.month.to_numpy()[:, None])
    rain = 3 * np.maximum(roots, 0) ** 2 * catch * rng.lognormal(0, 0.08, count)
    rain[rng.random(rain.shape) < 0.2] = np.nan
    return rw.Gauges(sites, pd.DataFrame(rain, times, sites.index))


def altered(gauges, rain=None, sites=None):
    return rw.Gauges(
        gauges.sites if sites is None else sites, gauges.rain if rain is None else rain
    )


ALL = mountain()
HIDDEN, KNOWN = ALL.select(ALL.ids[50:]), ALL.select(ALL.ids[:50]).attach(dem=DEM)
POINTS = HIDDEN.sites


@pytest.fixture(scope="module")
def fitted():
    return rw.RainKriging().fit(KNOWN)


def rmse(method, gauges=KNOWN, points=POINTS):
    error = (
        method.fit(gauges).predict(points, variance=False)["rain"]
        - HIDDEN.rain.loc[gauges.times].values
    )
    return float((error**2).mean() ** 0.5)


def test_it_finds_the_seasonal_climate(fitted):
    climate = fitted.climate_
    assert climate.dims == ("month", "y", "x")
    for month, (low, high) in {1: (0.6, 1.0), 7: (-0.4, -0.05)}.items():  # truly 0.9 and -0.3
        found = climate.sel(month=month)
        km = height(found["x"], found["y"]) / 1000
        assert low < xr.cov(np.log(found), km) / km.var() < high
        assert found.mean() == pytest.approx(
            KNOWN.rain[KNOWN.times.month == month].mean(axis=None), rel=0.1
        )
    assert rmse(rw.RainKriging()) < 0.8 * rmse(rw.Kriging())
    assert "month 7" in rw.plot.field(climate.sel(month=7)).layout.title.text


def test_a_dozen_gauges_with_a_long_record_learn_the_slope():
    few = KNOWN.select(KNOWN.ids[:12])
    assert rmse(rw.RainKriging(), few) < 0.92 * rmse(rw.Kriging(), few)


def test_heights_that_mean_nothing_do_no_harm():
    rng = np.random.default_rng(1)
    sites, points = (t.assign(elevation=rng.uniform(0, 2000, 50)) for t in (KNOWN.sites, POINTS))
    shuffled = altered(KNOWN, sites=sites)
    assert rmse(rw.RainKriging(), shuffled, points) < 1.02 * rmse(rw.Kriging())


def test_without_a_dem_it_works_and_says_what_one_would_add():
    fitted, flat = rw.RainKriging().fit(altered(KNOWN)), POINTS[["x", "y"]]
    assert fitted.elevation_gain_ > 0.15
    with pytest.warns(rw.RainWarning, match=f"DEM .* {100 * fitted.elevation_gain_:.0f} %") as said:
        without = fitted.predict(flat)
    given = fitted.predict(POINTS)
    assert len(said) == 1 and without["variance"].mean() > 1.3 * given["variance"].mean()
    with pytest.warns(rw.RainWarning, match="at 10 targets"):
        some = fitted.predict(POINTS.assign(elevation=POINTS["elevation"][10:]))
    assert_allclose(some.to_dataarray()[..., :10], without.to_dataarray()[..., :10])
    assert_allclose(some.to_dataarray()[..., 10:], given.to_dataarray()[..., 10:])
    part = fitted.grid(5000, BOX, covariates=DEM.where(DEM["x"] < 35_000))
    assert part["rain"].notnull().all()


def test_heights_are_held_to_the_gauges_span(fitted):
    top = KNOWN.sites["elevation"].max()
    points = pd.DataFrame({"x": 30_000, "y": 30_000, "elevation": [top - 300, top, top + 3000]})
    lower, at_top, beyond = fitted.predict(points)["rain"].sum("time").values
    assert lower < at_top == pytest.approx(beyond)


def test_odd_and_missing_heights_spoil_little():
    sites, clean = KNOWN.sites, rmse(rw.RainKriging())
    sites.loc[["G0", "G1", "G2"], "elevation"] = [-9999, np.nan, 6000]
    with pytest.warns(rw.RainWarning, match="'G0' is outside the range of land"):
        assert rmse(rw.RainKriging(), altered(KNOWN, sites=sites)) < 1.12 * clean


def test_gauges_that_run_a_day_late_lose_weight():
    rain, ids = KNOWN.rain, KNOWN.ids[:3]
    rain[ids] = rain[ids].shift(1)
    ours, plain = (
        rmse(method, altered(KNOWN, rain)) ** 2 - rmse(method, KNOWN.drop(ids)) ** 2
        for method in (rw.RainKriging(), rw.Kriging())
    )
    assert ours < 0.5 * plain


@pytest.mark.parametrize("factor", [0, 1 / 25.4, 10])
def test_dead_gauges_and_those_in_other_units_are_named_and_do_no_harm(factor):
    rain, ids = KNOWN.rain, KNOWN.ids[:2]
    rain[ids] *= factor
    with pytest.warns(rw.RainWarning, match="'G[01]', 'G[01]' is under a sixth or over six"):
        spoilt = rmse(rw.RainKriging(VARIOGRAM), altered(KNOWN, rain))
    assert spoilt < 1.02 * rmse(rw.RainKriging(VARIOGRAM), KNOWN.drop(ids))


def test_the_chances_are_honest(fitted):
    found = fitted.predict(POINTS, quantiles=[0.05, 0.95], above=[0, 5, 20])
    truth = HIDDEN.values
    known, (low, high) = ~np.isnan(truth), found["quantiles"].values
    assert found["quantiles"].dims == ("quantile", "time", "point") and low.min() == 0
    assert (
        0.86 < ((low <= truth) & (truth <= high))[known & (found["rain"].values > 5)].mean() < 0.96
    )
    for depth, chance in zip(found["above"].values, found["probability"].values, strict=True):
        for start in 0, 0.25, 0.5, 0.75:
            cases = known & (start <= chance) & (chance <= start + 0.25)
            assert (truth[cases] > depth).mean() == pytest.approx(chance[cases].mean(), abs=0.12)


CALM = KNOWN.times[KNOWN.rain.max(axis=1) == 0]


@pytest.mark.parametrize("steps", [slice(None), CALM[0]])
def test_dry_gauges_do_not_mean_certainty(steps):
    points = pd.DataFrame({"x": 30_000, "y": [30_000, 200_000], "elevation": 1200})
    with pytest.warns(rw.RainWarning, match="far from every gauge"):
        found = rw.RainKriging().fit(KNOWN.at(steps)).predict(points, above=0.1).sel(time=CALM[0])
    near, far = found["probability"].values[0]
    assert (found["rain"] == 0).all() and 0 < near < far < 0.05


def test_members_of_dry_steps_hold_about_the_rain_that_the_gauges_miss():
    fitted = rw.RainKriging().fit(KNOWN.select(KNOWN.ids[:10]))
    calm = (fitted.gauges_.rain.max(axis=1) == 0).to_numpy()
    ratio = fitted.simulate(POINTS)[:, calm].mean().item() / np.nanmean(HIDDEN.values[calm])
    assert 0.4 < ratio < 2.5


def test_a_short_record_is_plain_kriging_and_a_longer_one_moves_away_gradually():
    wet = KNOWN.select(KNOWN.ids[:10]).at(KNOWN.times[KNOWN.rain.min(axis=1) > 0])
    gaps = []
    for count in 1, 3, 5, 40:
        some = wet.at(wet.times[:count])
        ours, plain = (
            kind(VARIOGRAM).fit(some).predict(POINTS)["rain"]
            for kind in (rw.RainKriging, rw.Kriging)
        )
        gaps.append(float(abs(ours - plain).mean() / plain.mean()))
    assert max(gaps[:2]) < 1e-6 < gaps[2] < gaps[3] / 2
    assert np.ptp(rw.RainKriging(VARIOGRAM).fit(wet.at(wet.times[0])).climate_.values) < 1e-9


def test_a_left_out_gauge_says_nothing_of_itself():
    rain, id = KNOWN.rain, "G7"
    rain[id] *= 3
    before, after, unseen = (
        rw.cross_validate(rw.RainKriging(), gauges, holdout=holdout)
        .table.query("id == @id", local_dict={"id": "G7"})["predicted"]
        .sum()
        for gauges, holdout in [(KNOWN, None), (altered(KNOWN, rain), None), (KNOWN, [id])]
    )
    assert after == pytest.approx(before, rel=0.04) and unseen == pytest.approx(before, rel=0.02)


@pytest.mark.parametrize("count", [5, 9])
def test_in_a_small_network_a_left_out_gauge_has_no_say_at_all(count):
    few = KNOWN.select(KNOWN.ids[:count]).at("2020")
    before, after = (
        rw.cross_validate(rw.RainKriging(), gauges).table
        for gauges in (few, altered(few, few.rain.assign(G1=2 * few.rain["G1"])))
    )
    own = before["id"] == "G1"
    assert_allclose(after["predicted"][own], before["predicted"][own], atol=1e-9)
    assert before["variance"].notna().all()
    april = rw.cross_validate(rw.RainKriging().fit(few).using(few.at("2020-04"))).table
    assert_allclose(
        april["predicted"], before["predicted"][before["time"].dt.month == 4], atol=1e-9
    )


def test_a_gauge_that_is_missing_keeps_its_own_catch():
    rain = KNOWN.rain
    rain["G7"] *= 2
    truth, rain.loc["2021", "G7"] = rain.loc["2021", "G7"].dropna(), np.nan
    filled = rw.fill_gaps(altered(KNOWN, rain), rw.RainKriging()).rain["G7"]
    assert filled[truth.index].sum() == pytest.approx(truth.sum(), rel=0.15)


def test_the_order_of_the_gauges_changes_nothing(fitted):
    other = rw.RainKriging().fit(KNOWN.select(KNOWN.ids[::-1]))
    xr.testing.assert_allclose(other.predict(POINTS), fitted.predict(POINTS), atol=1e-9)
    xr.testing.assert_allclose(*(k.simulate(POINTS, members=2) for k in (other, fitted)), atol=1e-9)


def test_the_unit_of_rain_changes_nothing(fitted):
    tenfold = rw.RainKriging().fit(altered(KNOWN, 10 * KNOWN.rain)).predict(POINTS, quantiles=0.9)
    expected = 10 * fitted.predict(POINTS, quantiles=0.9)["quantiles"]
    assert_allclose(tenfold["quantiles"], expected, rtol=0.01, atol=0.05)


def test_the_weights_give_the_estimate(fitted):
    points = pd.concat([POINTS[:3], KNOWN.sites[:1]])
    weighted = (fitted.weights(points) * np.nan_to_num(KNOWN.values)[:, None]).sum("id")
    assert_allclose(weighted.clip(min=0), fitted.predict(points, variance=False)["rain"], atol=1e-8)


def test_a_given_variogram_is_used_and_shown(fitted):
    given = rw.RainKriging(VARIOGRAM).fit(KNOWN)
    assert given.variogram_ == VARIOGRAM and "exponential" in repr(given)
    assert abs(given.predict(POINTS)["rain"] - fitted.predict(POINTS)["rain"]).max() > 0.1
    assert fitted.variogram_.range == pytest.approx(rw.Kriging().fit(KNOWN).variogram_.range, 1e-3)


def test_it_survives_pickling(fitted):
    xr.testing.assert_allclose(
        pickle.loads(pickle.dumps(fitted)).predict(POINTS), fitted.predict(POINTS)
    )


# A climatology of the user's own


def test_rain_that_follows_a_given_climatology_is_recovered():
    at = xr.DataArray(KNOWN.xy[:8].round(-3), dims=("gauge", "axis"))
    storm = gauges_at(at, DEM.sel(x=at[:, 0], y=at[:, 1]).values / 100)
    found = rw.RainKriging(VARIOGRAM, climatology=DEM).fit(storm).grid(1000, (500, 500, 9500, 9500))
    assert_allclose(found["rain"][0], DEM.sel(x=found["x"], y=found["y"]) / 100)


def test_a_gauge_on_a_dry_cell_of_the_climatology():
    storm, flat = gauges_at([(0, 0), (9000, 0), (0, 9000)], [10, 11, 12]), xr.ones_like(DEM)
    flat.loc[0, 0] = 0
    with pytest.warns(rw.RainWarning, match="no value at 'G0'"):
        assert rw.RainKriging(VARIOGRAM, climatology=flat).fit(storm).grid()["rain"].max() < 12
    flat.loc[0, 0] = 0.001
    assert rw.RainKriging(VARIOGRAM, climatology=flat).fit(storm).grid()["rain"].max() < 100


def test_a_monthly_climatology_is_used_by_month():
    truth = usual(DEM, xr.DataArray(np.arange(1, 13), {"month": np.arange(1, 13)}))
    by_month = rmse(rw.RainKriging(climatology=truth))
    assert by_month < 0.9 * rmse(rw.RainKriging(climatology=truth.mean("month")))
    dated = truth.rename(month="time").assign_coords(
        time=pd.date_range("1991", periods=12, freq="MS")
    )
    named = truth.assign_coords(month=list(calendar.month_name)[1:]).sortby("month")
    for same in (
        named,
        truth.drop_vars("month"),
        truth[..., ::-1],
        dated.roll(time=3, roll_coords=True),
    ):
        assert rmse(rw.RainKriging(climatology=same)) == pytest.approx(by_month)


def test_a_learnt_climate_serves_another_storm(fitted):
    winter = KNOWN.at(slice("2021-01-01", "2021-01-10"))
    points = POINTS[["x", "y"]]
    assert rmse(rw.RainKriging(climatology=fitted.climate_), winter, points) < 0.8 * rmse(
        rw.Kriging(), winter
    )


def test_a_wrong_or_partial_climatology_is_reported():
    with pytest.warns(rw.RainWarning, match="hardly follow the climatology"):
        assert rmse(rw.RainKriging(climatology=2400 - DEM)) < 1.03 * rmse(rw.Kriging())
    with pytest.warns(rw.RainWarning, match="has no value at"):
        partial = rw.RainKriging(climatology=DEM.where(DEM["x"] < 50_000)).fit(KNOWN)
    assert partial.grid(5000)["rain"].notnull().all()
    coded = rw.RainKriging(climatology=DEM.where(DEM["x"] < 61_000, 65535)).fit(KNOWN)
    with pytest.warns(rw.RainWarning, match="reaches 65535"):
        assert coded.predict([(65_000, 0)])["rain"].mean() < 10 * np.nanmean(KNOWN.values)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda k: rw.RainKriging(KNOWN), "Gauges go to fit"),
        (lambda k: rw.RainKriging(climatology="map.tif"), "read_raster"),
        (lambda k: rw.RainKriging(climatology=DEM - 1000), "goes down to"),
        (lambda k: rw.RainKriging(climatology=DEM.expand_dims(band=3)), "'band'"),
        (
            lambda k: rw.RainKriging(climatology=DEM.expand_dims(month=[1, 2])).fit(KNOWN),
            "lacks '3'",
        ),
        (
            lambda k: rw.RainKriging(climatology=DEM.expand_dims(month=[1, 2])).fit(
                rw.datasets.shimen()
            ),
            "no dates",
        ),
        (lambda k: rw.RainKriging(climatology=DEM[:3, :3]).fit(KNOWN), "Check its CRS"),
        (
            lambda k: rw.RainKriging(climatology=DEM).fit(KNOWN).grid(covariates=DEM),
            "Leave covariates out",
        ),
        (lambda k: k.grid(covariates={"dem": DEM}), "one covariate"),
        (
            lambda k: (
                rw.RainKriging()
                .fit(altered(KNOWN, sites=KNOWN.sites[["x", "y"]]))
                .grid(covariates=DEM)
            ),
            "Attach the DEM",
        ),
        (lambda k: k.predict(POINTS, quantiles=[5, 95]), "between 0 and 1"),
        (lambda k: k.areal(BOX, above=["wet"]), "above='wet'"),
        (lambda k: rw.IDW().fit(KNOWN).grid(above=1), "no error variance"),
        (lambda k: k.simulate(POINTS, spacing=1000), "Give one"),
        (lambda k: k.simulate(POINTS, members=0), "members=0"),
        (lambda k: k.simulate(POINTS, members=10**6), "GB.*fewer members"),
        (lambda k: rw.RainKriging().simulate(POINTS), "no gauges yet"),
    ],
)
def test_bad_input_names_its_remedy(fitted, call, message):
    with pytest.raises(ValueError, match=message):
        call(fitted)


# Quantiles and chances, for every way of asking


def test_kriging_gives_a_clipped_normal():
    found = (
        rw.Kriging(VARIOGRAM)
        .fit(KNOWN.at("2020-01"))
        .predict(POINTS, quantiles=[0.1, 0.9], above=[3])
    )
    normal = stats.norm(found["rain"], found["variance"] ** 0.5)
    assert_allclose(found["quantiles"], np.maximum([normal.ppf(0.1), normal.ppf(0.9)], 0))
    assert_allclose(found["probability"][0], normal.sf(3))


@pytest.mark.parametrize("sums", [{}, {"step": "MS"}])
def test_lazy_and_eager_grids_agree_with_points(fitted, sums, tmp_path):
    options = {"quantiles": [0.1, 0.9], "above": 10} | sums
    eager = fitted.grid(5000, BOX, **options)
    lazy = fitted.grid(5000, BOX, chunks={"time": 300, "x": 4}, **options)
    assert lazy["quantiles"].chunks and eager["probability"].dims == ("above", "time", "y", "x")
    xr.testing.assert_allclose(lazy.compute(), eager, atol=1e-8)
    point = fitted.predict([(eager["x"][2].item(), eager["y"][1].item())], **options)
    assert_allclose(point["quantiles"][..., 0], eager["quantiles"][..., 1, 2], atol=1e-8)
    rw.write_grid(lazy, tmp_path / "a.nc")
    assert_allclose(
        xr.load_dataset(tmp_path / "a.nc")["quantiles"][:, :, ::-1], eager["quantiles"], atol=1e-8
    )


@loses_rain
def test_a_chance_is_mapped_and_written(fitted, tmp_path):
    import rasterio

    grid = fitted.grid(5000, BOX, above=400, step="YS")
    figure = rw.plot.field(grid, "probability")
    assert rw.plot.field(grid["probability"]).layout.title == figure.layout.title
    assert "more than 400 mm" in figure.layout.title.text
    assert_allclose(figure.data[0].z, 100 * grid["probability"][0, 0], rtol=1e-6)
    rw.write_grid(grid, tmp_path / "a.tif", variable="probability")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert_allclose(
            file.read(masked=True).filled(np.nan)[:, ::-1], grid["probability"][0], rtol=1e-6
        )


def test_a_catchment_agrees_with_its_cells_and_its_members():
    fitted = rw.RainKriging().fit(KNOWN.at(slice("2020-01", "2020-03")))
    table = fitted.areal({"a": BOX}, spacing=2500, quantiles=[0.05, 0.95], above=5).loc["a"]
    assert_allclose(table["rain"], fitted.grid(2500, BOX)["rain"].mean(["y", "x"]), atol=1e-9)
    members = fitted.simulate(spacing=2500, region=BOX, members=200).mean(["y", "x"])
    wet = table["rain"].to_numpy() > 2
    assert_allclose(members.mean("member")[wet], table["rain"][wet], rtol=0.08)
    assert 0.6 < members.var("member")[wet].mean() / table["variance"][wet].mean() < 1.4
    assert_allclose((members > 5).mean("member"), table["probability_above_5"], atol=0.15)
    assert table["quantile_0.05"].le(table["rain"]).all()


def test_a_long_record_without_gaps_is_cut_into_batches_unseen():
    rain = np.tile(KNOWN.rain.fillna(0).to_numpy()[:700, :8], (3, 1))
    fitted = rw.RainKriging(VARIOGRAM).fit(gauges_at(KNOWN.xy[:8], rain))
    for found in fitted.areal(BOX, spacing=550), fitted.predict(HIDDEN.xy[:1]).to_dataframe():
        first, _, last = np.split(found[["rain", "variance"]].to_numpy(), 3)
        assert_allclose(last, first, atol=1e-9)


# Members


def test_members_honour_the_readings_and_the_seed(fitted):
    members = fitted.simulate(KNOWN.sites[:5], members=3, seed=1)
    assert members.dims == ("member", "time", "point") and members.notnull().all()
    read = ~np.isnan(KNOWN.values[:, :5])
    assert (members.values[:, read] == KNOWN.values[:, :5][read]).all()
    xr.testing.assert_identical(members, fitted.simulate(KNOWN.sites[:5], members=3, seed=1))
    assert (members != fitted.simulate(KNOWN.sites[:5], members=3, seed=2)).any()


def test_members_follow_each_points_distribution(fitted):
    found = fitted.predict(POINTS, quantiles=0.9, above=0)
    members = fitted.simulate(POINTS)
    assert members.min() == 0 and members.mean() == pytest.approx(
        found["rain"].mean().item(), rel=0.01
    )
    assert (members > 0).mean() == pytest.approx(found["probability"].mean().item(), abs=0.005)
    high = found["quantiles"][0]
    assert (members > high).where(high > 0).mean() == pytest.approx(0.1, abs=0.01)


def test_members_are_as_rough_as_the_rain_and_the_mean_is_smoother(fitted):
    near = np.nonzero(np.triu(cdist(HIDDEN.xy, HIDDEN.xy) < 6000, 1))

    def roughness(rain):
        roots = np.where(np.isnan(HIDDEN.values), np.nan, np.sqrt(rain))
        return np.nanmean((roots[..., near[0]] - roots[..., near[1]]) ** 2)

    truth = roughness(HIDDEN.values)
    assert 0.75 < roughness(fitted.simulate(POINTS, members=5).values) / truth < 1.33
    assert roughness(fitted.predict(POINTS)["rain"].values) < 0.7 * truth


def test_members_hold_the_yearly_totals_since_errors_persist(fitted):
    members = fitted.simulate(POINTS).where(~np.isnan(HIDDEN.values))
    truth = HIDDEN.rain.resample("YS").sum().to_numpy()

    def held(members):
        low, high = members.resample(time="YS").sum().quantile([0.05, 0.95], "member").values
        return ((low <= truth) & (truth <= high)).mean()

    apart = members.copy(data=np.random.default_rng(0).permuted(members.values, axis=0))
    assert held(apart) < 0.75 and 0.8 <= held(members) <= 0.98


@loses_rain
def test_members_on_a_grid_and_their_sums():
    rain = KNOWN.rain.loc["2020-01":"2020-03"]
    rain.iloc[40] = np.nan
    fitted = rw.RainKriging().fit(altered(KNOWN, rain).attach(dem=DEM))
    options = {"spacing": 4000, "region": [(0, 0), (40_000, 0), (0, 40_000)], "members": 4}
    members, sums = fitted.simulate(**options), fitted.simulate(**options, step="MS")
    assert members.dims == ("member", "time", "y", "x") and members.attrs["units"] == "mm"
    assert (members.isnull() == fitted.grid(4000, options["region"])["rain"].isnull()).all()
    assert_allclose(sums, members.resample(time="MS").sum(skipna=False))
    assert fitted.simulate(**options, step="MS", coverage=0.9)[:, :, 0, 0].notnull().all()


@loses_rain
def test_members_and_the_climate_are_written(fitted, tmp_path):
    members = fitted.simulate(spacing=10_000, members=2, step="YS")
    for array in members, fitted.climate_:
        rw.write_grid(array, tmp_path / "a.nc")
        rw.write_grid(array[1], tmp_path / "a.tif")
        assert_allclose(xr.load_dataset(tmp_path / "a.nc")["rain"].squeeze()[..., ::-1, :], array)
        with pytest.raises(ValueError, match="Select one"):
            rw.write_isohyets(array, tmp_path / "a.geojson")


def test_one_spot_has_one_rain(fitted):
    members = fitted.simulate(POINTS.iloc[[0, 1, 0]], members=2).values
    assert_allclose(members[..., 0], members[..., 2], atol=1e-9)


def test_fills_add_no_certainty_to_members():
    gappy = KNOWN.at("2020-01")
    filled = rw.fill_gaps(gappy)
    spread = rw.RainKriging().fit(filled).simulate(gappy.sites, members=20).std("member").values
    assert (spread[filled.filled.to_numpy() & (filled.values > 1)] > 0.05).all()
    assert (spread[~np.isnan(gappy.values)] < 1e-12).all()


def test_a_model_that_no_field_has_cannot_be_simulated():
    with pytest.warns(rw.RainWarning, match="not valid in two dimensions"):
        fitted = rw.RainKriging(rw.Variogram("periodic", psill=9, range=3e4)).fit(
            KNOWN.at("2020-01")
        )
    with pytest.raises(ValueError, match="No field in two dimensions"):
        fitted.simulate(POINTS)


# Validation


@pytest.mark.parametrize("method", [rw.Kriging(), rw.RainKriging()], ids=repr)
def test_the_scores_are_those_of_the_methods_own_quantiles(method):
    gauges, levels = ALL.at("2020-01"), (np.arange(1000) + 0.5) / 1000
    result = rw.cross_validate(method, gauges, holdout=HIDDEN.ids, above=2, level=0.8)
    found = method.fit(gauges.drop(HIDDEN.ids)).predict(
        POINTS, quantiles=[0.1, 0.9, *levels], above=2
    )
    truth = gauges.select(HIDDEN.ids).values
    known, miss = ~np.isnan(truth), truth - found["quantiles"].values
    crps = 2 * ((levels[:, None] - (miss[2:, known] < 0)) * miss[2:, known]).mean()
    inside = ((miss[0] >= 0) & (miss[1] <= 0))[known & (found["variance"].values > 0)]
    brier = ((found["probability"].values[0] - (truth > 2))[known] ** 2).mean()
    assert_allclose(
        result.scores[["crps", "coverage", "brier"]], [crps, inside.mean(), brier], 2e-3
    )
    by_size = result.scores_by("size")
    assert by_size.index[:3].tolist() == ["below 0.1", "0.1 to 1", "1 to 5"]
    assert by_size.loc["1 to 5", "count"] == result.table["predicted"].between(1, 5).sum()
    curve = rw.plot.reliability(result, above=2).data[1]
    assert np.average(curve.y, weights=curve.customdata) == pytest.approx(
        100 * (truth[known] > 2).mean()
    )


def test_a_method_without_variance_has_no_chances_to_score():
    result = rw.cross_validate(rw.IDW(), KNOWN.at("2020-01"))
    assert result.scores[["coverage", "crps", "brier"]].isna().all()
    with pytest.raises(ValueError, match="no error variance"):
        rw.plot.reliability(result)


@pytest.mark.parametrize(
    ("name", "years", "most"),
    [("colorado_monthly", slice("1981", "1990"), 0.87), ("boulder_daily", "2014", 0.99)],
)
def test_real_records(name, years, most):
    gauges = open_gauges(name).at(years)
    plain, ours = (
        rw.cross_validate(m, gauges, holdout=gauges.ids[::4])
        for m in (rw.Kriging(), rw.RainKriging())
    )
    assert ours.scores["rmse"] < most * plain.scores["rmse"]
    assert ours.scores["crps"] < 0.9 * plain.scores["crps"]
    assert ours.scores_by("size").query("count > 300")["coverage"].min() > 0.85
