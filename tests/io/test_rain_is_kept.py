"""The rain that goes into a writer is the rain that its reader uses. The rain is synthetic."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.io import engines

pytestmark = pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
T, MINUTE, DAY = pd.Timestamp, pd.Timedelta("1min"), pd.Timedelta("1D")
SITES = pd.DataFrame({"lon": [7, 7.2, 7.13], "lat": [47, 47.1, 47.3], "elevation": 9}, [*"abc"])
BASINS = {"a": shapely.box(7, 47, 7.1, 47.1)}


def steady(depth, start, steps, freq, zone=None):
    """The same depth at every gauge and step, from ``start`` on."""
    times = pd.date_range(start, periods=steps, freq=freq, tz=zone)
    return rw.Gauges(SITES, pd.DataFrame(depth, times, SITES.index), label="start")


def with_gaps(gauges, rows, column=0):
    rain = gauges.rain
    rain.iloc[rows, column] = np.nan
    return rw.Gauges(SITES, rain, label="start")


def test_swat_refuses_a_gap_in_hours_and_a_dry_one_keeps_its_day(tmp_path):
    gauges = with_gaps(steady(5.0, "2000-06-01 03:00", 60, "h"), [30])
    with pytest.raises(ValueError, match="no code for missing rain in steps under a day"):
        rw.write_series(gauges, tmp_path / "pcp.cli")
    rw.write_series(gauges, tmp_path / "pcp.cli", gaps="dry")
    assert engines.swat_days(tmp_path / "a.pcp").tolist() == [105, 115, 75]
    rw.write_series(rw.fill_gaps(gauges, rw.IDW()), tmp_path / "pcp.cli")
    assert_allclose(engines.swat_days(tmp_path / "a.pcp"), [105, 120, 75])


def test_much_rain_that_swat_would_make_up_is_warned_of(tmp_path):
    days = steady(2.0, "2000-06-01", 50, "D")
    assert "For 1 gap" in rw.write_series(with_gaps(days, [3]), tmp_path / "pcp.cli").notes[0]
    with pytest.warns(rw.RainWarning, match="For 15 gaps.* 30.0 of 300.0 mm") as seen:
        rw.write_series(with_gaps(days, slice(15)), tmp_path / "pcp.cli")
    assert len(seen) == 1


def test_a_new_years_day_that_swat_would_miss_is_told_of(tmp_path):
    with pytest.warns(rw.RainWarning, match="1 January.* 72.0 of 216.0 mm"):
        rw.write_series(steady(1.0, "2000-12-31", 72, "h"), tmp_path / "pcp.cli")
    written = rw.write_series(steady(1.0, "2000-12-01", 1500, "h"), tmp_path / "pcp.cli")
    assert "1 January" in written.notes[-1]
    assert not rw.write_series(steady(1.0, "2001-01-01", 72, "h"), tmp_path / "pcp.cli").notes


def test_raven_runs_a_cloudburst_as_the_note_advises(tmp_path):
    rain = steady(0.0, "2000-06-01", 1440, "min").rain
    rain.iloc[7] = 8
    written = rw.write_series(rw.Gauges(SITES, rain, label="start"), tmp_path / "a.rvt")
    assert "11,520 mm a day" in written.notes[0]
    used = engines.raven(written, T("2000-06-01"), T("2000-06-02"), 5 * MINUTE, 7, 47)
    assert used.sum() == pytest.approx(8)


def test_drizzle_is_not_rounded_away(tmp_path):
    drizzle, due = steady(0.00004, "2000-06-01", 1440, "min"), pytest.approx(0.0576, rel=1e-5)
    written = rw.write_series(drizzle, tmp_path / "a.dat")
    assert engines.swmm(written, T("2000-06-01"), T("2000-06-02"), MINUTE)["a"].sum() == due
    rw.write_series(drizzle, tmp_path / "pcp.cli")
    assert engines.swat_days(tmp_path / "a.pcp").item() == due
    rw.write_series(drizzle, tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv")["a (mm)"].sum() == due
    table = rw.IDW().fit(drizzle).areal(BASINS | {"wet": BASINS["a"]})
    table.loc["wet", "rain"] = 1.23456
    rw.write_table(table, tmp_path / "a.csv")
    back = pd.read_csv(tmp_path / "a.csv", index_col=0)["rain"]
    assert back["a"].sum() == due and set(back["wet"]) == {1.235}


@engines.needs_dss
def test_gaps_that_erase_rain_in_a_dss_file_are_warned_of(tmp_path):
    path, days = tmp_path / "a.dss", steady(2.0, "2000-06-01", 30, "D")
    rw.write_series(days, path)
    with pytest.warns(rw.RainWarning, match="Gaps replace rain.* 20.0 of 20.0 mm"):
        rw.write_series(with_gaps(days.at(days.times[10:20]), slice(None)), path)
    assert [depths.sum() for depths in engines.dss(path).values()] == [40, 60, 60]


def test_the_mean_of_a_member_weighs_cells_by_their_area(tmp_path):
    axes = {"member": [0], "time": pd.date_range("2000", periods=2), "y": [0, 60.0], "x": [7.0]}
    depths = np.broadcast_to([[3.0], [6.0]], (1, 2, 2, 1))
    members = xr.DataArray(depths, axes, attrs={"crs": "EPSG:4326"})
    rw.write_series(members, tmp_path / "a.csv")
    assert pd.read_csv(tmp_path / "a.csv")["catchment (mm)"].tolist() == [4, 4]


# A day on which the clocks change, and its hours.
ODD_DAYS = [
    ("America/Santiago", "2018-08-12", 23), ("America/Santiago", "2018-05-12", 25),
    ("America/Asuncion", "2017-10-01", 23), ("America/Sao_Paulo", "2017-10-15", 23),
    ("America/Havana", "2018-03-11", 23), ("America/Havana", "2018-11-04", 25),
    ("Asia/Beirut", "2018-03-25", 23), ("Australia/Lord_Howe", "2018-10-07", 23.5),
]  # fmt: skip


def around(zone, day, days=3):
    """1 mm an hour, in half hours, from some days before a date to as many after it."""
    return steady(0.5, T(day) - days * DAY, 48 * 2 * days + 50, "30min", zone)


@pytest.mark.parametrize(("zone", "day", "hours"), ODD_DAYS)
@pytest.mark.parametrize("place", [0, 1, 2])
def test_local_days_keep_their_dates_and_totals(zone, day, hours, place, tmp_path):
    dates = pd.date_range(T(day) - place * DAY, periods=3)
    days = around(zone, day).resample("D", coverage=0).at(dates)
    due = np.where(dates == day, hours, 24)
    written = rw.write_series(days, tmp_path / "a.dat")
    assert_allclose(engines.swmm(written, dates[0], dates[-1] + DAY, DAY)["a"], due, rtol=1e-6)
    rw.write_series(days, tmp_path / "pcp.cli")
    rows = np.loadtxt(tmp_path / "a.pcp", skiprows=3)
    assert rows[:, 1:].T.tolist() == [dates.day_of_year.tolist(), due.tolist()]
    rw.write_series(days, tmp_path / "a.rvt")
    assert f"{dates[0]} 1 3\n" in (tmp_path / "a.rvt").read_text()
    rw.write_series(days, tmp_path / "a.csv")
    assert rw.read_gauges(SITES, tmp_path / "a.csv").rain["a"].to_dict() == dict(
        zip(dates, due, strict=True)
    )


@engines.needs_dss
@pytest.mark.parametrize(
    ("rule", "freq", "due"),
    [("6h", "6h", 5), ("2h", "2h", 1), ("W-SAT", "7D", 167), ("MS", "MS", 743)],
)
def test_other_local_steps_that_start_in_a_skipped_hour(rule, freq, due, tmp_path):
    sums = around("America/Asuncion", "2017-10-01", 62).resample(rule, coverage=0)
    rw.write_series(sums, tmp_path / "a.dss")
    depths = next(iter(engines.dss(tmp_path / "a.dss").values()))
    assert depths[pd.date_range("2017-10-01", periods=2, freq=freq)[1]] == due
    assert depths.sum() == (48 * 124 + 50) / 2


@pytest.mark.parametrize(("rule", "absent", "due"), [("D", 2, 23), ("6h", 4, 5)])
def test_absent_rows_before_a_skipped_hour_can_be_dry(rule, absent, due, tmp_path):
    sums = around("America/Santiago", "2018-08-12").resample(rule, coverage=0)
    odd = np.argmax(sums.values[:, 0] == due)
    part = sums.at(sums.times.delete(range(odd - absent, odd)))
    written = rw.write_series(part, tmp_path / "a.dat", gaps="dry")
    assert f"Wrote {3 * absent} gaps as 0 mm." in written.notes
    assert f"a 2018 08 12 00 00 {due}.0\n" in (tmp_path / "a.dat").read_text()


def named(ids, times):
    sites = SITES[: len(ids)].set_axis(ids)
    depths = np.random.default_rng(0).integers(1, 12, (len(times), len(ids)))
    return rw.Gauges(sites, pd.DataFrame(depths.astype(float), times, ids))


def assert_reads_back(gauges, folder, ending):
    rw.write_network(gauges, sites := folder / f"sites.{ending}")
    rw.write_series(gauges, rain := folder / f"rain.{ending}")
    back = rw.read_gauges(sites, rain)
    assert back.ids == gauges.ids and back.times.tolist() == gauges.times.tolist()
    assert_allclose(back.values, gauges.values)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize(
    "ids",
    [
        ["Total", "Mean", "Max"], ["B", "C", "Mean"], ["time", "B", "id"],
        ["start", "end", "about"],
        ["member", "day", "hour"], ["1", "007", "7"], ["-1", "=1+1", "2024"], ["units"], ["name"],
        ["Inch", "Big Inch", "Tenth Street"], ["A (in)", "a", "Counter"], ["year", "month", "day"],
    ],
    ids="-".join,
)  # fmt: skip
def test_series_named_like_something_else_read_back(ids, ending, tmp_path):
    assert_reads_back(named(ids, pd.date_range("2024-05-01", periods=6)), tmp_path, ending)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
@pytest.mark.parametrize("events", [["total"], ["EV1", "Max", "event", "Total"]])
def test_events_named_like_a_summary_read_back(events, ending, tmp_path):
    assert_reads_back(named(["A", "B"], events), tmp_path, ending)


@pytest.mark.parametrize("row", ["Mean,7.11,47.13,2", "Max,7.2,47.3,3", "Total,,,6"])
def test_a_true_summary_below_the_gauges_is_no_gauge(row, tmp_path):
    rows = ["id,lon,lat,EV1", "A,7,47,1", "B,7.2,47.1,2", "C,7.13,47.3,3", row]
    (tmp_path / "a.csv").write_text("\n".join(rows))
    assert rw.read_gauges(tmp_path / "a.csv").ids == ["A", "B", "C"]


@pytest.mark.parametrize("rule", ["D", "6h", "W-SAT", "MS"])
@pytest.mark.parametrize("rows", [slice(-1, 1), slice(0, 1), slice(0, 2), slice(-2, 0)])
def test_catchment_rain_keeps_its_steps_where_midnight_is_skipped(rule, rows, tmp_path):
    sums = around("America/Asuncion", "2017-10-01", 62).resample(rule, coverage=0)
    odd = np.argmax(sums.intervals["start"] == T("2017-10-01 01:00", tz="America/Asuncion"))
    part = sums.at(sums.times[odd + rows.start : odd + rows.stop])
    rw.write_series(part, tmp_path / "gauges.csv")
    rw.write_series(rw.IDW().fit(part).areal(BASINS), tmp_path / "basin.csv")
    gauges, basin = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("gauges", "basin"))
    pd.testing.assert_frame_equal(basin.iloc[:, :3], gauges.iloc[:, :3])
