"""Series for runoff models, tried in the models' own programs. The rain is synthetic."""

import datetime
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.helpers import VARIOGRAM
from tests.io import engines
from tests.shared_data import open_gauges

pytestmark = pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
T, HOUR, DAY = pd.Timestamp, pd.Timedelta("1h"), pd.Timedelta("1D")
SITES = pd.DataFrame(
    {"lon": [7, 7.2, 7.1, 7.3], "lat": [47, 47.1, 47.3, 47.2], "elevation": [400, 500, 900, 600]},
    ["007", "Mill Creek", "Bärau", "d"],
)
BASINS = {"Upper Aare": shapely.box(7.05, 47.2, 7.15, 47.3), "A": shapely.box(7, 47, 7.1, 47.1)}
MODELS = ["a.dat", "a.rvt", "pcp.cli", *["a.dss"] * engines.HAS_DSS]


def record(start="2024-05-13 01:00", freq="h", steps=48, tz=None, sites=SITES, **options):
    rng = np.random.default_rng(0)
    depths = rng.gamma(1, 2, (steps, len(sites))) * (rng.random((steps, 1)) < 0.6)
    times = pd.date_range(start, periods=steps, freq=freq, tz=tz)
    return rw.Gauges(sites, pd.DataFrame(depths.round(1), times, sites.index), **options)


def catchments(gauges, **options):
    return rw.catchment_rainfall(gauges, BASINS, interpolator=rw.Kriging(VARIOGRAM), **options)


def swat(path):
    """The head of a .pcp file and its rows, as cli_pmeas.f90 takes them."""
    lines = path.read_text().splitlines()
    return [float(cell) for cell in lines[2].split()], np.loadtxt(lines[3:], ndmin=2)


HOURLY = record()
# The record, and when its first step starts in the file, worked out by hand.
CLOCKS = {
    "hours that end": (HOURLY, "2024-05-13 00:00", HOUR),
    "hours that start": (record(label="start"), "2024-05-13 01:00", HOUR),
    "five minutes": (record("2024-05-13 00:05", "5min", 288), "2024-05-13", HOUR / 12),
    "days": (record("2023-12-20", "D", 80), "2023-12-20", DAY),
    "days read at 9": (record("2024-05-13 09:00", "D", 20), "2024-05-12 09:00", DAY),
    "days from 9": (
        record("2024-05-13 10:00", steps=120).resample("D", day_start="09:00"),
        "2024-05-13 09:00",
        DAY,
    ),
    "summer time ends": (record("2024-10-26 03:00", tz="Europe/Rome"), "2024-10-26", HOUR),
    "local days": (record("2024-03-25", "D", 12, "Europe/Rome"), "2024-03-25", DAY),
    "before 1900": (record("1895-12-25", "D", 12), "1895-12-25", DAY),
}
KINDS = {
    "gauges": lambda gauges: (gauges, gauges.values),
    "their table": lambda gauges: (gauges.rain, gauges.values),
    "catchments": lambda gauges: (
        table := catchments(gauges),
        table["rain"].to_numpy().reshape(2, -1).T,
    ),
    "points": lambda gauges: (rw.IDW().fit(gauges).predict(gauges.sites), gauges.values),
}
every_clock = pytest.mark.parametrize("clock", CLOCKS)
every_kind = pytest.mark.parametrize("kind", KINDS)


@every_clock
@every_kind
def test_swmm_rains_the_same_depths_at_the_same_times(clock, kind, tmp_path):
    gauges, start, step = CLOCKS[clock]
    series, due = KINDS[kind](gauges)
    written = rw.write_series(series, tmp_path / "rain.dat", format="swmm")
    used = engines.swmm(written, T(start), T(start) + len(due) * step, step)
    assert_allclose(used, due, atol=1e-4)


@every_clock
@pytest.mark.parametrize("kind", ["gauges", "catchments", "points"])
def test_raven_rains_the_same_depths_at_the_same_times(clock, kind, tmp_path):
    gauges, start, step = CLOCKS[clock]
    series, due = KINDS[kind](gauges)
    written = rw.write_series(series, tmp_path / "rain.rvt")
    for column, place in enumerate(
        [(7.1, 47.25), (7.05, 47.05)] if kind == "catchments" else [(7, 47), (7.2, 47.1)]
    ):
        used = engines.raven(written, T(start), T(start) + len(due) * step, step, *place)
        assert_allclose(
            used.reindex(pd.date_range(start, periods=len(due), freq=step)),
            due[:, column],
            atol=2e-4,
        )


@engines.needs_dss
@every_clock
@every_kind
def test_dss_times_end_their_steps(clock, kind, tmp_path):
    gauges, start, step = CLOCKS[clock]
    series, due = KINDS[kind](gauges)
    written = rw.write_series(series, tmp_path / "rain.dss")
    found = engines.dss(tmp_path / "rain.dss")
    for pathname, depths in zip(written.usage.splitlines(), due.T, strict=True):
        assert_allclose(found[pathname], depths, atol=1e-4)
        assert found[pathname].index.equals(
            pd.date_range(T(start) + step, periods=len(due), freq=step)
        )


@engines.needs_dss
def test_dss_holds_months_and_gaps_and_keeps_the_other_records_of_a_file(tmp_path):
    path, rain = tmp_path / "Project.DSS", record("1895-01-01", "MS", 30).rain
    rain.iloc[3, 0], rain["d"] = np.nan, np.nan
    rw.write_series(catchments(HOURLY), path)
    written = rw.write_series(rw.Gauges(SITES, rain.drop(rain.index[9])), path)
    found = engines.dss(path)
    months = found["/RAINWIDGETS/007/PRECIP-INC//1Month/OBSERVED/"]
    assert months.index.equals(pd.date_range("1895-02-01", periods=30, freq="MS"))
    assert_allclose(months, rain["007"].mask(rain.index == rain.index[9]))
    assert len(found) == 5 and "/RAINWIDGETS/Upper Aare/PRECIP-INC//1Hour/KRIGING/" in found
    assert (
        "Left out 'd'" in written.notes[-1]
        and "/d/" not in written.usage
        and list(tmp_path.iterdir()) == [path]
    )


@engines.needs_dss
def test_a_file_that_is_no_dss_is_not_replaced(tmp_path):
    (tmp_path / "a.dss").write_text("precious")
    with pytest.raises(ValueError, match="not a DSS version 7 file"):
        rw.write_series(HOURLY, tmp_path / "a.dss")
    assert (tmp_path / "a.dss").read_text() == "precious"


@pytest.mark.parametrize("path", ["weather", "weather/pcp.cli"])
def test_swat_days_have_a_sorted_list_and_a_code_for_gaps(path, tmp_path):
    (tmp_path / "weather").mkdir()
    (tmp_path / "weather/tmp.cli").write_text("precious")
    rain = record("2023-12-30", "D", 370).rain
    rain.iloc[1, 0] = np.nan
    gauges = rw.Gauges(SITES, rain.drop(rain.index[5]))
    written = rw.write_series(gauges, tmp_path / path, format="swat")
    files = ["007.pcp", "Barau.pcp", "Mill_Creek.pcp", "d.pcp"]
    assert (tmp_path / "weather/pcp.cli").read_text().splitlines()[1:] == ["filename", *files]
    head, rows = swat(tmp_path / "weather/007.pcp")
    assert head == [3, 0, 47, 7, 400] and len(written.files) == 5
    assert rows[[0, 2, -3, -1], :2].tolist() == [[2023, 364], [2024, 1], [2024, 366], [2025, 2]]
    assert_allclose(rows[:, 2], gauges.rain["007"].reindex(rain.index).fillna(-99))
    assert (tmp_path / "weather/tmp.cli").read_text() == "precious"
    back = rw.read_gauges([file for file in written.files if file.suffix == ".pcp"])
    assert_allclose(back.rain["Mill_Creek"].dropna(), gauges.rain["Mill Creek"])


def test_swat_hours_fill_whole_days(tmp_path):
    gauges = record("2024-05-13 06:00", steps=30)
    written = rw.write_series(gauges, tmp_path / "new", format="swat")
    head, rows = swat(tmp_path / "new/d.pcp")
    assert head[:2] == [1, 60] and rows[[5, 47], :5].tolist() == [
        [2024, 134, 5, 13, 6],
        [2024, 135, 5, 14, 24],
    ]
    assert_allclose(rows[:, 5], [*[0] * 5, *gauges.rain["d"], *[0] * 13])
    assert "0 mm for 5 steps before the record, and 13 after" in written.notes[-1]
    assert "step to 24" in written.usage


@pytest.mark.parametrize(("hour", "day"), [("09:00", 133), ("18:00", 134)])
def test_a_swat_day_is_the_one_that_holds_most_of_the_step(hour, day, tmp_path):
    written = rw.write_series(record(f"2024-05-13 {hour}", "D"), tmp_path / "pcp.cli")
    assert swat(tmp_path / "d.pcp")[1][0, 1] == day and f"2024-05-12 {hour}" in written.notes[-1]


def test_a_catchment_has_its_centre_and_its_height(tmp_path):
    days = record("2024-05-13", "D")
    lon = np.linspace(6.9, 7.4, 501)
    dem = xr.DataArray(
        np.tile(400 + 1000 * (lon - 7), (61, 1)), {"lat": np.linspace(46.9, 47.5, 61), "lon": lon}
    )
    on_terrain = rw.Gauges(SITES[["lon", "lat"]], days.rain).attach(dem=dem)
    heights = []
    for gauges in (on_terrain, days, rw.Gauges(SITES[["lon", "lat"]], days.rain)):
        written = rw.write_series(catchments(gauges).loc[["Upper Aare"]], tmp_path / "pcp.cli")
        *_, lat, lon, height = swat(tmp_path / "Upper_Aare.pcp")[0]
        assert (lon, lat) == pytest.approx((7.1, 47.25), abs=1e-3)
        heights.append(height)
    assert heights[0] == pytest.approx(500, abs=1) and 750 < heights[1] < 900 and heights[2] == 0
    assert "height of 'Upper_Aare' is not known" in written.notes[-1]


@pytest.mark.parametrize("name", ["a.dat", "a.rvt", "pcp.cli"])
@pytest.mark.parametrize("gap", ["blank", "absent", "first"])
@pytest.mark.parametrize("kind", ["gauges", "their table", "catchments"])
def test_a_gap_that_a_model_would_take_for_dry_is_refused(name, gap, kind, tmp_path):
    rain = HOURLY.rain
    rain.iloc[0 if gap == "first" else 7] = np.nan
    series = KINDS[kind](rw.Gauges(SITES, rain.dropna() if gap == "absent" else rain))[0]
    with pytest.raises(
        ValueError, match="no code for missing.* from 2024-05-13( 07:00)?\\. .*fill_gaps"
    ):
        rw.write_series(series, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_gaps_are_dry_only_when_asked(tmp_path):
    gauges = HOURLY.at(HOURLY.times.delete([3, 4]))
    written = rw.write_series(gauges, tmp_path / "a.dat", gaps="dry")
    used = engines.swmm(written, T("2024-05-13"), T("2024-05-15"), HOUR)
    assert_allclose(used, gauges.rain.reindex(HOURLY.times).fillna(0), atol=1e-4)
    assert "Wrote 8 gaps as 0 mm." in (tmp_path / "a.dat").read_text()


NAMES = [
    "a b", "a_b", "A_B", "", "石門", "翡翠", "x" * 90, "x" * 91, "con", "../up", 'say "hi";#1',
    "new\nline", "=1+1", "Großer Ölbach", "[TITLE]", "1 2 3 4 5 6",
]  # fmt: skip


@pytest.mark.parametrize("name", MODELS)
def test_names_that_a_format_cannot_hold_are_changed_with_a_note(name, tmp_path):
    ids = [each or "?" for each in NAMES]
    sites = pd.DataFrame({"lon": 7 + np.arange(len(ids)) / 20, "lat": 47.0}, ids)
    gauges = record(
        "2024-05-13", "D", 9, sites=sites, source="Ünï\n:EndGauge\na_b 2024 05 30 00 00 99"
    )
    written = rw.write_series(gauges, tmp_path / name)
    new = written.names
    assert new["a_b"] == "a_b" and len({each.lower() for each in new.values()}) == len(ids)
    assert new["Großer Ölbach"].replace("_", " ") == "Grosser Olbach"
    assert all(any(repr(id) in note for note in written.notes) for id in ids if new[id] != id)
    assert {file.parent for file in written.files} == {tmp_path}
    period = T("2024-05-13"), T("2024-05-22"), DAY
    if name == "a.dat":
        used = engines.swmm(written, *period).T.to_numpy()
    elif name == "a.rvt":
        used = [engines.raven(written, *period, lon, 47)[:9] for lon in sites["lon"]]
    elif name == "a.dss":
        used = list(map(engines.dss(tmp_path / name).get, written.usage.splitlines()))
    else:
        used = [swat(tmp_path / f"{each}.pcp")[1][:, 2] for each in new.values()]
        assert max(len(file.name) for file in written.files) <= 50
    assert_allclose(used, gauges.values.T, atol=1e-4)


@pytest.mark.parametrize(
    ("zone", "start", "said"),
    [
        (None, "00:00", "UTC"),
        ("Europe/Rome", "01:00", "UTC+01:00"),
        ("UTC+05:30", "05:30", "UTC+05:30"),
    ],
)
def test_a_zone_is_written_without_its_summer_time(zone, start, said, tmp_path):
    gauges = CLOCKS["summer time ends"][0]
    written = rw.write_series(catchments(gauges), tmp_path / "a.dat", zone=zone)
    rows = (tmp_path / "a.dat").read_text().splitlines()
    assert rows[1].startswith(f"Upper_Aare 2024 10 26 {start.replace(':', ' ')}")
    assert f"Times are those of {said}." in written.notes


@engines.needs_dss
def test_steps_of_the_wall_clock_stay_on_it(tmp_path):
    gauges = record("2024-10-26 01:00", steps=73, tz="Europe/Rome").resample("6h")
    for series in (gauges, catchments(gauges)):
        rw.write_series(series, path := tmp_path / "a.dss")
    for depths in engines.dss(path).values():
        assert depths.index.equals(pd.date_range("2024-10-26 06:00", periods=12, freq="6h"))


@pytest.fixture(scope="module")
def fitted():
    return rw.RainKriging(VARIOGRAM).fit(record(label="start"))


@pytest.mark.parametrize("name", [*MODELS, "a.csv", "a.xlsx"])
@pytest.mark.parametrize("pick", [{}, {"member": 1}, {"member": 1, "catchment": "A"}], ids=str)
def test_members_of_catchments_are_written_as_those_of_points(name, pick, fitted, tmp_path):
    stored = fitted.areal(BASINS).attrs["places"]
    places = pd.DataFrame(json.loads(stored), ["lon", "lat", "elevation"]).T
    points = fitted.simulate(places, members=2)
    basins = points.drop_vars(["x", "y", "lon", "lat"], errors="ignore").rename(point="catchment")
    points = points.assign_coords({axis: ("point", places[axis]) for axis in places})
    at_points = {key.replace("catchment", "point"): value for key, value in pick.items()}
    written = []
    for rain in (points.sel(at_points), basins.assign_attrs(places=stored).sel(pick)):
        (folder := tmp_path / str(len(written))).mkdir()
        written.append(rw.write_series(rain, folder / name))
    assert written[0].names == written[1].names and "A" in written[1].names
    read = {"a.dss": engines.dss, "a.xlsx": pd.read_excel}.get(name, Path.read_bytes)
    for due, found in zip(written[0].files, written[1].files, strict=True):
        assert str(read(due)) == str(read(found))


@engines.needs_dss
@pytest.mark.parametrize("where", ["points", "catchment"])
def test_each_member_is_a_run_of_its_own(fitted, where, tmp_path):
    if where == "points":
        members = fitted.simulate(
            pd.DataFrame({"lon": [7.05], "lat": 47.05}, ["catchment"]), members=3
        )
        due = members[..., 0]
    else:
        members = fitted.simulate(spacing=2000, region=BASINS["A"], members=3)
        due = members.mean(["y", "x"])
    period = T("2024-05-13 01:00"), T("2024-05-15 01:00"), HOUR
    written = {name: rw.write_series(members, tmp_path / name) for name in [*MODELS, "a.csv"]}
    assert [file.name for file in written["a.dat"].files] == ["a_000.dat", "a_001.dat", "a_002.dat"]
    assert_allclose(engines.swmm(written["a.dat"], *period)["catchment"], due[0], atol=1e-4)
    assert_allclose(engines.raven(written["a.rvt"], *period, 7, 47)[:48], due[0], atol=2e-4)
    last = "/RAINWIDGETS/catchment/PRECIP-INC//1Hour/C:000002|RAINKRIGING/"
    assert_allclose(engines.dss(tmp_path / "a.dss")[last], due[2], atol=1e-4)
    head, rows = swat(tmp_path / "member_001/catchment.pcp")
    assert_allclose(rows[1:49, 5], due[1], atol=1e-4)
    assert head[2:4] == pytest.approx([47.05, 7.05], abs=0.01)
    table = pd.read_csv(tmp_path / "a.csv")
    assert_allclose(table.query("member == 2")["catchment (mm)"], due[2], atol=1e-3)
    one = rw.write_series(members.sel(member=2), tmp_path / "b.dat")
    assert_allclose(engines.swmm(one, *period)["catchment"], due[2], atol=1e-4)


@pytest.mark.parametrize(
    "pick",
    [
        lambda table: table.loc["A"],
        lambda table: table.loc[["A"]],
        lambda table: table.loc["A", "rain"],
        lambda table: table.loc[["A"]].swaplevel(),
        lambda table: table.loc[["A"]].iloc[::-1],
        lambda table: table.loc[["A"]].iloc[:1],
    ],
)
def test_a_part_of_a_table_keeps_its_clock(pick, tmp_path):
    table = catchments(record(label="start"))
    rw.write_series(pick(table), tmp_path / "a.csv")
    first = pd.read_csv(tmp_path / "a.csv").iloc[0]
    assert (first["start"], first["end"]) == ("2024-05-13 01:00:00", "2024-05-13 02:00:00")
    assert first.iloc[2] == pytest.approx(table["rain"]["A"].iloc[0], abs=1e-3)


def test_a_table_of_ones_own_follows_the_conventions_or_its_label(tmp_path):
    plain = pd.Series([1.0, 2], pd.date_range("2024-05-13 01:00", periods=2, freq="h"), name="A")
    for label, hour in {None: "00", "end": "00", "start": "01"}.items():
        rw.write_series(plain, tmp_path / "a.dat", label=label)
        assert f"A 2024 05 13 {hour} 00 1.0\n" in (tmp_path / "a.dat").read_text()
    days = record(label="start", steps=71).rain.resample("D").sum()
    days.attrs = HOURLY.rain.attrs  # as newer versions of pandas leave them
    with pytest.raises(ValueError, match="made with steps of 1 hour"):
        rw.write_series(days, tmp_path / "a.dat")
    assert "24:00" in rw.write_series(days, tmp_path / "a.dat", label="start").usage
    assert "taken for the end" in rw.write_series(plain, tmp_path / "a.dat").notes[0]
    zoned = rw.write_series(record(tz="Europe/Rome").rain, tmp_path / "a.csv", label="start")
    assert zoned.notes == ["Times are those of UTC."]
    rw.write_series(record("2024-05-13", "D").rain.iloc[[3, 10, 14]], tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv")["end"][0] == "2024-05-17"


@pytest.mark.parametrize(
    "summed", [lambda at: at.resample(time="2h"), lambda at: at.coarsen(time=2)]
)
def test_sums_made_with_xarray_do_not_pass_for_the_old_steps(summed, tmp_path):
    points = rw.IDW().fit(record("2024-05-13", label="start")).predict(SITES)
    with pytest.raises(ValueError, match="made with steps of 1 hour"):
        rw.write_series(summed(points).sum(keep_attrs=True), tmp_path / "a.csv")
    sums = points["rain"].resample(time="2h").sum(keep_attrs=True)
    rw.write_series(sums, tmp_path / "a.csv", label="start")
    first = pd.read_csv(tmp_path / "a.csv").iloc[0]
    assert first["end"] == "2024-05-13 02:00:00" and "Method: IDW" in first["about"]


def test_the_same_month_of_each_year_stays_a_month(tmp_path):
    months = record("2020-01-01", "MS")
    rw.write_series(catchments(months.at(months.times[6::12])), tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv")["end"].tolist() == [f"202{n}-08-01" for n in range(4)]


def test_a_catchment_has_the_name_that_it_was_given(tmp_path):
    table = catchments(HOURLY)
    assert "loc[[name]]" in rw.write_series(table.loc["A"], tmp_path / "a.dat").notes[0]
    one = rw.catchment_rainfall(HOURLY, BASINS["A"], interpolator=rw.IDW())
    assert rw.write_series(one["rain"].rename("Up"), tmp_path / "a.rvt").names == {"Up": "Up"}
    with pytest.raises(ValueError, match="could be the rain"):
        rw.write_series(one.rename(columns={"rain": "Up"}), tmp_path / "a.dat")


@engines.needs_dss
def test_a_dss_file_gains_years_and_keeps_a_quantile_apart(tmp_path):
    path, days = tmp_path / "a.dss", record("2022-12-22", "D", 20)
    for year in ("2022", "2023", "2023"):
        table = rw.Kriging(VARIOGRAM).fit(days.at(year)).areal(BASINS, quantiles=0.95)
        written = rw.write_series(table, path)
    rw.write_series(table["quantile_0.95"], path)
    found = engines.dss(path)
    due = catchments(days)["rain"]["A"]
    assert_allclose(found["/RAINWIDGETS/A/PRECIP-INC//1Day/KRIGING/"], due, atol=1e-4)
    assert len(found["/RAINWIDGETS/A/PRECIP-INC//1Day/KRIGING-QUANTILE-0.95/"]) == 10
    assert "Replaced these dates of 2 records" in written.notes[-1]
    with pytest.raises(ValueError, match="end at other times"):
        rw.write_series(catchments(record("2024-05-13 09:00", "D")), path)


@pytest.mark.parametrize("name", MODELS)
def test_members_that_an_earlier_ensemble_left_are_named(name, fitted, tmp_path):
    members = fitted.simulate(SITES[:1], members=3)
    rw.write_series(members, tmp_path / name)
    rw.write_series(members, tmp_path / name)
    with pytest.warns(rw.RainWarning, match="002.* remain from an earlier ensemble"):
        rw.write_series(members[:2], tmp_path / name)


def test_another_column_is_not_passed_off_as_kriging(tmp_path):
    rw.write_series(catchments(HOURLY)["thiessen"], tmp_path / "a.dat")
    text = (tmp_path / "a.dat").read_text()
    assert "Method: Thiessen." in text and "Variogram: none." in text
    for write in (rw.write_series, rw.write_table):
        write(catchments(HOURLY).loc["A"][["thiessen"]], tmp_path / "a.csv")
        assert "Method: Thiessen." in (tmp_path / "a.csv").read_text()


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_table_has_all_catchments_with_names_units_and_intervals(ending, tmp_path):
    series = catchments(record("1895-01-01", "D", 2100), step="YS", coverage=0.5)
    read = pd.read_csv if ending == "csv" else pd.read_excel
    rw.write_series(series, wide := tmp_path / f"wide.{ending}")
    table = read(wide)
    assert table.columns[:4].tolist() == ["start", "end", "Upper Aare (mm)", "A (mm)"]
    assert table["start"].tolist() == [f"{year}-01-01" for year in range(1895, 1901)]
    assert table["A (mm)"].tolist() == series.loc["A", "rain"].round(3).tolist()
    rw.write_table(series, long := tmp_path / f"long.{ending}")
    assert_allclose(read(long)[series.columns], series.round(3))
    about = read(long)["about"][0] if ending == "csv" else str(read(long, sheet_name=1).values)
    assert "rain, standard_error, thiessen, arithmetic in mm" in about and "each starts" in about


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("clock", [*CLOCKS, "events"])
def test_a_written_record_reads_back(ending, clock, tmp_path):
    gauges = rw.datasets.shimen() if clock == "events" else CLOCKS[clock][0]
    rw.write_network(gauges, sites := tmp_path / f"sites.{ending}")
    rw.write_series(gauges, rain := tmp_path / f"rain.{ending}")
    back = rw.read_gauges(sites, rain)
    assert back.ids == gauges.ids and back.sites.columns.difference(gauges.sites.columns).empty
    assert_allclose(back.values, gauges.values)
    if clock not in ("events", "local days"):
        assert (back.intervals.to_numpy() == gauges.intervals.to_numpy()).all()


def test_excel_gets_dates_that_it_can_show(tmp_path):
    table = pd.DataFrame(
        {
            "days": pd.to_datetime(["1900-03-01", None]),
            "early": pd.to_datetime(["1900-02-28", "2024-05-13"]),
            "objects": [datetime.date(1899, 1, 2), None],
            "hours": pd.to_datetime(["2024-05-13 01:00", "2024-05-14 00:00"]),
        }
    )
    rw.write_table(table, tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    due = [T("1900-03-01"), "1900-02-28", "1899-01-02", T("2024-05-13 01:00")]
    assert [cell.value for cell in sheet[2]] == due and not sheet["A3"].value
    assert sheet.column_dimensions["D"].width > 19 and table["early"].dtype.kind == "M"


def test_a_workbook_may_count_its_days_from_1904(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    for row in (
        ["date", *SITES.index],
        [43951, 1, 2, 3, 4],
        [datetime.date(2024, 5, 2), 1, 2, 3, 4],
    ):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert rw.read_gauges(SITES, tmp_path / "a.xlsx").times.tolist() == [
        T("2024-05-01"),
        T("2024-05-02"),
    ]


UNEVEN = rw.Gauges(
    SITES,
    HOURLY.rain[:4].set_axis(
        pd.to_datetime(
            ["2024-05-13 09:00", "2024-05-13 15:00", "2024-05-14 09:00", "2024-05-14 15:00"]
        )
    ),
)


@pytest.mark.parametrize(
    ("series", "name", "options", "message"),
    [
        (HOURLY, "a.txt", {}, "no known ending"),
        (HOURLY, "a.dat", {"format": "swimm"}, "Did you mean 'swmm'"),
        (HOURLY, "a.csv", {"format": "swmm"}, "End it with .dat"),
        (HOURLY, "a.pcp", {"format": "swat"}, "End it with .cli"),
        (HOURLY, "no/a.dat", {}, "no folder"),
        (HOURLY, "a.dat", {"gaps": 0}, "gaps=0"),
        (HOURLY, "a.dat", {"label": "end"}, "Leave it out"),
        (HOURLY, "a.dat", {"zone": "UTC"}, "have no zone"),
        (record(tz="UTC"), "a.dat", {"zone": "Mars"}, "zone='Mars' is not known"),
        (CLOCKS["local days"][0], "a.dat", {"zone": "Europe/Rome"}, "Leave zone= out"),
        (rw.datasets.shimen(), "a.dat", {}, "needs dated steps"),
        (
            HOURLY.at(HOURLY.times[0])
            .rain.set_axis([T("2024-05-13 01:00")])
            .pipe(lambda t: rw.Gauges(SITES, t)),
            "a.dat",
            {},
            "length of a step",
        ),
        (record("2024-01-01", "MS"), "a.dat", {}, "not of 1 month"),
        (record("2024-01-01", "MS"), "a.rvt", {}, "not of 1 month"),
        (record("2024-01-01", "MS"), "pcp.cli", {}, "not of 1 month"),
        (record(freq="5h"), "a.dss", {}, "not of 5 hours"),
        (record(freq="5h"), "a.rvt", {}, "even part of one, not of 5 hours"),
        (record("2024-01-01", "7D"), "a.rvt", {}, "even part of one, not of 7 days"),
        (HOURLY, "a.dat", {"plain": True}, "for tables, not for SWMM"),
        (record(freq="30s"), "a.dat", {}, "not of 30 seconds"),
        (record("2024-05-13 00:30"), "pcp.cli", {}, "start at midnight"),
        (UNEVEN, "a.dat", {}, "steps of one length|no code for missing"),
        (HOURLY.rain, "a.rvt", {}, "needs the longitude and latitude"),
        (HOURLY.rain - 1, "a.dss", {}, "below zero"),
        (HOURLY.rain * np.inf, "a.csv", {}, "infinite"),
        (HOURLY.rain[:0], "a.csv", {}, "no step"),
        (HOURLY.rain.iloc[[0, 0, 1]], "a.dat", {}, "a step twice"),
        (HOURLY.rain.iloc[:, [0, 0]], "a.dat", {}, "Several series are named '007'"),
        (HOURLY.rain.reset_index(), "a.dat", {}, "not a table of rain"),
        (catchments(HOURLY)["standard_error"], "a.dat", {}, "is not rain"),
        (rw.IDW().fit(HOURLY).grid(9000), "a.dat", {}, "catchment_rainfall"),
        (rw.IDW().fit(HOURLY).predict(SITES)["variance"], "a.dat", {}, "not rain in mm"),
        (HOURLY.values, "a.dat", {}, "not ndarray"),
    ],
)
def test_what_a_model_cannot_take_is_refused(series, name, options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        rw.write_series(series, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("label", ["start", "end"])
def test_the_advice_for_a_record_without_a_zone_can_be_followed(label, tmp_path):
    gauges = record(label=label)
    with pytest.raises(ValueError, match="have no zone") as caught:
        rw.write_series(gauges, tmp_path / "a.csv", zone="Europe/Berlin")
    advice = caught.value.remedy.partition("For UTC, use ")[2].removesuffix(".")
    zoned = eval(advice, {"rw": rw, "gauges": gauges})
    written = rw.write_series(zoned, tmp_path / "a.csv", zone="Europe/Berlin")
    first = pd.read_csv(written.files[0])["start"][0]
    assert first == f"{gauges.intervals['start'].iloc[0] + HOUR}+01:00"
    assert {type(note) for note in written.notes} == {str}


def test_a_real_record_reaches_the_models_whole(tmp_path):
    gauges = open_gauges("trentino").at(slice("1990", "1999"))
    series = rw.catchment_rainfall(gauges, {"Adige": gauges.outline()})
    due, period = series["rain"], (T("1990"), T("2000"), DAY)
    used = engines.swmm(rw.write_series(series, tmp_path / "a.dat"), *period)
    assert_allclose(used["Adige"], due, atol=1e-4)
    used = engines.raven(rw.write_series(series, tmp_path / "a.rvt"), *period, 11, 46)
    assert_allclose(used[: len(due)], due, atol=1e-3)
