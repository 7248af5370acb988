"""Design rain against lmoments3, synthetic truths and real records."""

import functools
import warnings

import lmoments3
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from lmoments3 import distr

import rainwidgets as rw
from rainwidgets.analysis.messages import collect_warnings
from tests.benchmarks.extremes import held_shares, on_other_years
from tests.extreme_regions import WIDTH, region, showers
from tests.shared_data import open_gauges, shared_path

pytestmark = pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
YEARS, INTERVAL = [2, 10, 100], [0.05, 0.95]
CENTRE = (WIDTH / 2, WIDTH / 2)
XY = np.random.default_rng(0).uniform(0, WIDTH, (25, 2))


@pytest.fixture
def quiet():
    """For tests whose input rightly draws warnings that other tests check."""
    with collect_warnings():
        yield


def square(side):
    return shapely.box(*np.subtract(CENTRE, side / 2), *np.add(CENTRE, side / 2))


def with_rain(rain, xy=XY):
    sites = pd.DataFrame(xy, rain.columns, ["x", "y"])
    return rw.Gauges(sites, rain, source="Synthetic showers")


@functools.cache
def daily():
    gauges = with_rain(showers(0, XY))
    return gauges, rw.DesignRain().fit(gauges)


def changed(gauges, rain):
    return rw.Gauges(gauges.sites, rain)


def test_the_plain_estimate_is_the_index_flood_method_of_lmoments3():
    gauges = region(0, gaps=0.15).gauges
    design = rw.DesignRain(maxima=True, expected_probability=False).fit(gauges)
    own = np.array([lmoments3.lmom_ratios(each.dropna(), 4) for _, each in gauges.rain.items()])
    own[:, 1] /= own[:, 0]
    assert design.sites_.iloc[:, 1:5].to_numpy() == pytest.approx(own)
    regional = np.average(own[:, 1:3], axis=0, weights=gauges.rain.count())
    curve = distr.gev(**distr.gev.lmom_fit(lmom_ratios=[1, *regional]))
    found = design.predict(gauges, return_periods=YEARS)["rain"].to_numpy()[0]
    index = found / curve.isf(1 / np.c_[YEARS])
    assert index == pytest.approx(np.tile(index[0], (3, 1)), rel=1e-6)
    assert index[0] == pytest.approx(own[:, 0], rel=0.1)


def test_one_gauge_gets_its_own_gev():
    gauge = region(0).gauges.select(["P0"])
    design = rw.DesignRain(maxima=True, expected_probability=False).fit(gauge)
    expected = distr.gev(**distr.gev.lmom_fit(gauge.values[:, 0])).isf(1 / np.array([2, 50]))
    found = design.predict(gauge, return_periods=[2, 50])["rain"]
    assert found.to_numpy().ravel() == pytest.approx(expected, rel=1e-6)
    with pytest.warns(rw.RainWarning, match="mostly assumed"):
        design.predict(gauge.xy + 5000, return_periods=2)


@pytest.mark.parametrize("shape", [-0.25, 0.1])
def test_a_long_record_gives_the_truth_also_where_there_is_no_gauge(shape):
    made = region(1, count=30, years=300, storms="none", shape=shape, rough=0)
    design = rw.DesignRain(maxima=True).fit(made.gauges)
    assert design.region_["shape"].item() == pytest.approx(shape, abs=0.025)
    found = design.predict(made.places, return_periods=YEARS)["rain"].to_numpy()[0]
    assert found == pytest.approx(made.truth(YEARS), rel=0.06)


@pytest.mark.usefixtures("quiet")
def test_intervals_hold_the_truth_where_storms_are_shared():
    shares = [
        held_shares(range(40), storms=each, count=15) for each in ("by distance", "footprints")
    ]
    assert 0.85 < np.mean(shares) < 0.95


@pytest.mark.usefixtures("quiet")
def test_copies_of_a_gauge_add_no_certainty():
    made = region(0, count=20, storms="none")
    copies = made.gauges.rain.apply(lambda _: made.gauges.rain["P0"])
    widths = []
    for gauges in made.gauges.select(["P0"]), changed(made.gauges, copies), made.gauges:
        design = rw.DesignRain(maxima=True).fit(gauges)
        found = design.predict(made.places[:1], return_periods=50, quantiles=INTERVAL)
        widths.append(np.ptp(np.log(found["quantiles"].to_numpy())))
    assert widths[1] == pytest.approx(widths[0], rel=0.05) and widths[2] < 0.6 * widths[0]


def test_a_gauge_that_read_only_in_wet_years_does_not_seem_wet():
    made = region(2, storms="region-wide", rough=0)
    rain, wet = made.gauges.rain, made.gauges.rain.mean(axis=1).rank(ascending=False) <= 6
    rain["P0"] = rain["P0"].where(wet)
    found = [
        rw.DesignRain(maxima=True).fit(each).predict(made.places[:1], return_periods=10)["rain"]
        for each in (made.gauges, changed(made.gauges, rain))
    ]
    assert rain["P0"].mean() > 1.25 * made.gauges.rain["P0"].mean()
    assert found[1].item() == pytest.approx(found[0].item(), rel=0.04)


def test_the_order_of_the_gauges_plays_no_part_and_the_seed_a_small_one():
    gauges, design = daily()
    ask = {"points": [CENTRE], "quantiles": INTERVAL}
    found = design.predict(**ask)
    again = rw.DesignRain().fit(gauges.select(gauges.ids[::-1]))
    xr.testing.assert_allclose(again.predict(**ask), found)
    xr.testing.assert_allclose(again.areal(square(2e4)), design.areal(square(2e4)))
    other = rw.DesignRain(seed=1).fit(gauges).predict(**ask)
    assert not other.equals(found)
    xr.testing.assert_allclose(other, found, rtol=0.04)


@pytest.mark.usefixtures("quiet")
@pytest.mark.parametrize("seed", range(4))
def test_depth_never_falls_with_duration_or_return_period(seed):
    design = rw.DesignRain(["3D", "1D", "2D"]).fit(with_rain(showers(seed, XY[:6], 6), XY[:6]))
    ask = {"return_periods": [1.01, 1.5, 2, 10, 100, 1e3, 1e5], "quantiles": [0.01, 0.5, 0.99]}
    for found in (
        design.predict(XY, **ask),
        design.grid(1e4, **ask),
        design.areal(square(4e4), **ask),
    ):
        assert found["duration"].values.tolist() == ["1D", "2D", "3D"] and found["rain"].min() > 0
        for name in ("rain", "quantiles"):
            assert found[name].diff("duration").min() >= 0
            assert found[name].diff("return_period").min() >= 0


def test_a_grid_equals_its_points_and_follows_the_dem():
    made, axis = region(0, rough=0), np.arange(-10_000, WIDTH + 20_000, 5000.0)
    dem = xr.DataArray(
        np.tile(np.linspace(200, 1600, len(axis)), (len(axis), 1)).T, {"y": axis, "x": axis}
    )
    design = rw.DesignRain(maxima=True).fit(made.gauges)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The DEM and the gauges")
        grid = design.grid(
            8000, shapely.Point(CENTRE).buffer(3e4), covariates=dem, return_periods=10
        )
        cells = grid["rain"].squeeze(drop=True).to_series().dropna().reset_index()
        points = design.predict(cells[["x", "y"]], covariates=dem, return_periods=10)
    assert points["rain"].to_numpy().ravel() == pytest.approx(cells["rain"])
    assert grid["rain"].isnull().any()
    assert np.polyfit(cells["y"], np.log(cells["rain"]), 1)[0] == pytest.approx(
        1400 / 105e3 / 5000, 0.3
    )
    with pytest.warns(rw.RainWarning, match="elevation is unknown"):
        design.grid(8000)


def test_two_populations_are_warned_of():
    gauges = region(0).gauges
    rain, steep = gauges.rain, np.where(gauges.xy[:, 0] > WIDTH / 2, 1.3, 0.6)
    with pytest.warns(rw.RainWarning, match="not one population"):
        design = rw.DesignRain(maxima=True).fit(
            changed(gauges, rain.mean() + steep * (rain - rain.mean()))
        )
    assert design.region_["heterogeneity"].item() > 4


def test_faulty_gauges_are_named():
    gauges = region(0, count=12).gauges
    spiked, tenths, stuck = gauges.rain, gauges.rain, gauges.rain
    spiked.iloc[3, 4], tenths["P7"], stuck["P2"] = 999.9, 10 * tenths["P7"], 0.0
    with pytest.warns(rw.RainWarning, match="Check the discordant 'P4'"):
        assert rw.DesignRain(maxima=True).fit(changed(gauges, spiked)).discordant_ == ["P4"]
    with pytest.warns(rw.RainWarning, match="of 'P7' differs from its neighbours"):
        rw.DesignRain(maxima=True).fit(changed(gauges, tenths))
    with pytest.warns(rw.RainWarning, match="'P2' is the same in every year"):
        assert len(rw.DesignRain(maxima=True).fit(changed(gauges, stuck)).sites_) == 11


def test_a_return_period_far_beyond_the_record_is_warned_of():
    daily()[1].predict([CENTRE], return_periods=200)
    with pytest.warns(rw.RainWarning, match="1,000 years is far beyond .* 20 years at 25 gauges"):
        daily()[1].predict([CENTRE], return_periods=1000)


def test_maxima_give_what_their_record_gives_and_the_correction_is_stated():
    gauges, ask = daily()[0], {"points": [CENTRE], "quantiles": INTERVAL}
    options = {"months": range(4, 10), "fixed_interval_correction": True}
    whole = rw.DesignRain("2D", **options).fit(gauges).predict(**ask)
    maxima = rw.annual_maxima(gauges, "2D", **options)
    xr.testing.assert_allclose(rw.DesignRain("2D", maxima=True).fit(maxima).predict(**ask), whole)
    plain = rw.DesignRain("2D", months=range(4, 10)).fit(gauges).predict(**ask)
    assert whole["rain"].to_numpy() == pytest.approx(16 / 15 * plain["rain"].to_numpy())
    assert whole.attrs["fixed_interval_correction"].startswith("applied")
    assert plain.attrs["fixed_interval_correction"] == "not applied"


@pytest.mark.parametrize("side", [10_000, 30_000, 50_000])
def test_areal_reduction_is_that_of_the_true_field(side):
    axis = WIDTH / 2 + side * (np.arange(8) - 3.5) / 8
    rain = showers(0, np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2))
    by_year = rain.assign(area=rain.mean(axis=1)).groupby(rain.index.year).max()
    truth = by_year.pop("area").mean() / by_year.mean(axis=None)
    assert daily()[1].areal(square(side))["reduction"][0].item() == pytest.approx(truth, abs=0.06)


def test_catchment_depths_are_the_reduced_mean_of_the_points():
    design = rw.DesignRain("1D", expected_probability=False).fit(daily()[0])
    found = design.areal({"small": square(100), "large": square(30_000)})
    assert found["area"].to_numpy() == pytest.approx([0.01, 900])
    small, large = found["reduction"].to_numpy()[0]
    assert large < 0.9 and 0.99 < small <= 1
    points = design.grid(1000, square(30_000))["rain"].mean(["y", "x"]).to_numpy()
    assert found["rain"][..., 1].to_numpy() == pytest.approx(large * points, rel=1e-3)
    given = design.areal(square(30_000), reduction=0.5)["rain"][..., 0]
    assert given.to_numpy() == pytest.approx(0.5 * points, rel=1e-3)


def test_uniform_rain_is_not_reduced_even_if_some_gauges_are_a_day_out():
    rain = daily()[0].rain.apply(lambda _: daily()[0].rain["P0"])
    rain.iloc[:, :5] = rain.iloc[:, :5].shift().to_numpy()
    found = rw.DesignRain("1D").fit(with_rain(rain)).areal(square(50_000))
    assert found["reduction"].item() == pytest.approx(1)


def test_areal_reduction_needs_a_record_and_pairs():
    gauges = daily()[0]
    designs = (
        rw.DesignRain("1D", maxima=True).fit(rw.annual_maxima(gauges)),
        rw.DesignRain("1D").fit(gauges.select(["P0", "P1"])),
    )
    for design in designs:
        with pytest.raises(ValueError, match="reduction="):
            design.areal(square(1e4))
    assert designs[0].areal(square(1e4), reduction=0.9)["reduction"].item() == 0.9
    whole, half = (designs[0].hyetograph(square(1e4), reduction=each) for each in (1, 0.5))
    assert half.to_numpy() == pytest.approx(whole.to_numpy() / 2)


def test_given_factors_go_to_their_own_durations():
    factors = pd.Series({"5D": 0.95, "24h": 0.7, "3D": 0.9, "2D": 0.8})
    found = daily()[1].areal(square(1e4), reduction=factors)
    assert found["reduction"].to_numpy().ravel().tolist() == [0.7, 0.8, 0.9, 0.95]


def test_many_years_without_rain_are_warned_of():
    gauges, rng = region(0).gauges, np.random.default_rng(0)
    with pytest.warns(rw.RainWarning, match="are zero"):
        rw.DesignRain(maxima=True).fit(changed(gauges, gauges.rain * (rng.random((40, 25)) > 0.3)))


@pytest.mark.usefixtures("quiet")
def test_a_gauge_that_missed_only_the_peak_gets_no_return_period():
    gauges, design = daily()
    rain = gauges.during("1995").rain
    rain.loc[rain.mean(axis=1).idxmax()] = 80.0
    rain.loc[rain.mean(axis=1).idxmax(), "P0"] = rain.loc[rain.mean(axis=1).idxmin(), "P1"] = np.nan
    years = design.return_period(with_rain(rain))
    assert years.loc["P0"].isna().all() and years.drop("P0").notna().all(axis=None)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_design_storm_has_its_own_return_period(corrected):
    gauges = daily()[0]
    design = rw.DesignRain(["1D", "3D"], fixed_interval_correction=corrected).fit(gauges)
    storm = with_rain(design.hyetograph(gauges.ids, 25))
    if corrected:  # The readings of such a storm would be lower.
        storm = with_rain(storm.rain * 7 / 8)
    years = design.return_period(storm)
    assert years.shape == (25, 2) and years["1D"].to_numpy() == pytest.approx(25, rel=0.005)
    assert corrected or years["3D"].to_numpy() == pytest.approx(25, rel=0.005)


def test_a_storms_map_passes_through_its_gauges():
    gauges, design = daily()
    day = gauges.rain.max(axis=1).idxmax()
    storm = gauges.during(slice(day - pd.Timedelta("3D"), day + pd.Timedelta("3D")))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* far beyond the record")
        years = design.return_period(storm)
        x, y = gauges.sites.loc[wettest := years["1D"].idxmax()]
        cells = xr.DataArray(np.zeros((2, 2)), {"y": [y, y + 2e4], "x": [x, x + 2e4]})
        mapped = design.return_period_map(storm, like=cells).isel(x=0, y=0)
    assert mapped["return_period"].to_numpy() == pytest.approx(years.loc[wettest])
    assert mapped["rain"][0].item() == pytest.approx(storm.values.max())


def test_a_storm_with_gaps_or_of_another_kind():
    gauges, design = daily()
    week = gauges.during(slice("2001-06-01", "2001-06-07"))
    gappy = week.rain
    gappy.iloc[2, 0] = np.nan
    assert design.return_period(with_rain(gappy)).isna().sum(axis=1).tolist() == [4] + [0] * 24
    with pytest.warns(rw.RainWarning, match="shorter than '3D', '5D'"):
        assert design.return_period(week.at(week.times[:2]))["3D"].isna().all()
    with pytest.warns(rw.RainWarning, match="lacks 1 step"):
        design.return_period(week.at(week.times.delete(3)))
    month = gauges.during("2001-06").rain
    month.iloc[3] = np.nan
    with pytest.warns(rw.RainWarning, match="lacks 1 step"):
        design.return_period(with_rain(month))
    with pytest.raises(ValueError, match="steps of 7 days and the record of 1 day"):
        design.return_period(week.total())
    with pytest.warns(rw.RainWarning, match="not all within it"):
        rw.DesignRain("1D", months=[1, 2, 3, 4]).fit(gauges).return_period(week)


@pytest.mark.usefixtures("quiet")
def test_one_year_of_given_maxima_has_its_return_periods():
    gauges = region(0).gauges
    design = rw.DesignRain(maxima=True).fit(gauges)
    years = np.array([design.return_period(gauges.at(time)) for time in gauges.times[:20]])
    assert 0.4 < (years > 2).mean() < 0.6


def test_idf_tables_and_hyetographs_take_any_kind_of_place():
    gauges, design = daily()
    depths = design.predict(gauges.select(["P3"]))["rain"][..., 0]
    for place in (
        "P3",
        shapely.Point(XY[3]),
        tuple(XY[3]),
        gauges.sites.loc[["P3"]],
        {"x": XY[3, 0], "y": XY[3, 1]},
    ):
        assert design.idf(place).to_numpy() == pytest.approx(depths / np.c_[[24, 48, 72, 120]])
    total = design.areal(box := square(2e4), return_periods=50)["rain"][-1].item()
    for place in box, box.bounds, [box], {"Mill": box}, box.__geo_interface__:
        assert design.hyetograph(place, return_period=50).sum().item() == pytest.approx(total)
    assert design.hyetograph({"x": [*XY[:4, 0]], "y": [*XY[:4, 1]]}).shape == (5, 4)
    storm = design.hyetograph([CENTRE, XY[3]], 10, duration="4D", step="2D", start="2030-05-01")
    assert storm.columns.tolist() == ["point 0", "point 1"]
    assert storm.index.equals(pd.to_datetime(["2030-05-01", "2030-05-03"]))
    assert storm["point 1"].max() == pytest.approx(depths.sel(duration="2D", return_period=10))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda g, d: rw.DesignRain("1h").fit(g), "shorter than the record's step"),
        (lambda g, d: rw.DesignRain(["1D", "24h"]), "repeat each other"),
        (lambda g, d: rw.DesignRain([]), "empty"),
        (lambda g, d: rw.DesignRain(maxima=True).fit(g), "Leave maxima=True out"),
        (lambda g, d: rw.DesignRain().fit(rw.annual_maxima(g)), "maxima=True"),
        (lambda g, d: rw.DesignRain(maxima=True, months=[6]), "to rw.annual_maxima"),
        (lambda g, d: rw.DesignRain(["1D", "2D"], maxima=True), "one duration"),
        (lambda g, d: rw.DesignRain().fit(g.during(slice("1991", "1994"))), "at least 5"),
        (lambda g, d: rw.DesignRain().fit(g.rain), "Expected Gauges"),
        (lambda g, d: rw.DesignRain().predict([CENTRE]), "fit"),
        (lambda g, d: d.predict([CENTRE], return_periods=[0.01]), "above 1"),
        (lambda g, d: d.predict([CENTRE], quantiles=[5, 95]), "between 0 and 1"),
        (lambda g, d: d.grid(1), "memory"),
        (lambda g, d: d.areal(square(1e4), reduction=1.1), "at most 1"),
        (lambda g, d: d.areal(square(1e4), reduction=[0.9] * 4), "a dict with '1D'"),
        (lambda g, d: d.idf(CENTRE, reduction=0.9), "for catchments"),
        (lambda g, d: rw.write_series(d.idf(CENTRE), "idf.csv"), "rw.write_table"),
        (lambda g, d: rw.write_series(d.predict(g), "rain.csv"), "hyetograph"),
        (lambda g, d: rw.plot.field(d.grid(9000), "standard_error"), "no variance"),
        (lambda g, d: d.idf(XY), "for one place"),
        (lambda g, d: d.idf("nowhere"), "no gauge 'nowhere'"),
        (lambda g, d: d.hyetograph(CENTRE, step="1h"), "lies outside"),
        (lambda g, d: d.hyetograph(CENTRE, step="2D"), "not a whole number"),
        (lambda g, d: d.hyetograph(CENTRE, start="soon"), "Give a time"),
        (lambda g, d: rw.DesignRain(maxima=True).fit(region(0).gauges).idf("P0"), "Name it"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call(*daily())


@functools.cache
def upper_main():
    gauges = open_gauges("upper_main")
    path = shared_path("open_data", "upper_main", "catchments.geojson")
    return gauges, rw.DesignRain().fit(gauges), rw.read_catchments(path, gauges)


@pytest.mark.usefixtures("quiet")
def test_it_beats_a_gev_for_each_gauge_on_other_years():
    scores = on_other_years(rw.annual_maxima(open_gauges("trentino")))
    assert scores["loss"]["ungauged"] < 0.98 and scores["loss"]["ten years"] < 0.85
    assert scores["exceeded"].between(0.7, 1.4).all()


def test_the_hourly_upper_main_and_its_catchments():
    gauges, design, catchments = upper_main()
    found = design.areal(catchments, quantiles=INTERVAL)
    assert found["hours"].to_numpy().tolist() == [1, 2, 3, 6, 12, 24, 48, 72]
    assert (found["quantiles"][0] < found["rain"]).all() and (
        found["rain"] < found["quantiles"][1]
    ).all()
    factors = found["reduction"].sortby(found["area"])
    assert (factors.diff("duration") > 0).all() and (factors.diff("catchment") < 0).all()
    exceeded = design.annual_maxima_ > design.predict(gauges, return_periods=10)["rain"].to_numpy()
    assert 0.07 < exceeded.sum() / design.annual_maxima_.count() < 0.13


@pytest.mark.parametrize("name", ["storm.dat", "storm.rvt", "pcp.cli", "storm.csv"])
def test_a_hyetograph_goes_to_the_models(name, tmp_path):
    _, design, catchments = upper_main()
    storm = design.hyetograph(catchments, 50, duration="1D", start="2020-06-01")
    assert not rw.write_series(storm, tmp_path / name).notes
    if name == "storm.dat":
        rows = pd.read_csv(tmp_path / name, sep=r"\s+", comment=";", header=None)
        assert rows.iloc[0, 1:6].tolist() == [2020, 6, 1, 0, 0]
        assert rows.groupby(0)[6].sum().to_numpy() == pytest.approx(storm.sum(), abs=0.01)


def test_a_written_idf_table_has_its_units_and_its_basis(tmp_path):
    rw.write_table(daily()[1].idf("P0", return_periods=[2.33, 100]), tmp_path / "idf.csv")
    table = pd.read_csv(tmp_path / "idf.csv")
    assert table.columns.tolist() == ["duration", "2.33 years", "100 years", "about"]
    assert "mm/h" in table["about"][0] and "correction not applied" in table["about"][0]


def test_maps_go_to_geotiff_and_netcdf(tmp_path):
    import rasterio

    gauges, design = daily()
    grid = design.grid(10_000, return_periods=[10, 100], quantiles=INTERVAL)
    rw.write_grid(grid, tmp_path / "design.nc")
    rw.write_grid(grid, tmp_path / "design.tif")
    expected = grid.sel(duration="2D", return_period=100).sortby("y", ascending=False)
    with xr.open_dataset(tmp_path / "design.nc") as file:
        stored = file["quantiles"].sel(duration="2D", return_period=100).squeeze()
        assert stored.to_numpy() == pytest.approx(expected["quantiles"].to_numpy())
    with rasterio.open(tmp_path / "design.tif") as file:
        assert file.descriptions[3] == "duration 2D, return_period 100"
        assert file.read(4) == pytest.approx(expected["rain"].to_numpy())
        assert "fixed_interval_correction=False" in file.tags()["settings"]
    rw.write_grid(expected, tmp_path / "one.tif")
    with rasterio.open(tmp_path / "one.tif") as file:
        assert file.descriptions == ("duration 2D, return_period 100",)
    mapped = design.return_period_map(gauges.during("1995"), 10_000)
    rw.write_grid(mapped, tmp_path / "storm.tif", variable="return_period")
    with rasterio.open(tmp_path / "storm.tif") as file:
        assert file.units[0] == "years"
        assert file.read()[:, ::-1] == pytest.approx(mapped["return_period"].to_numpy())
