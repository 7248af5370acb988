"""Intervals and sums, on synthetic rain. Ordinary input must give no warning."""

import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import rainwidgets as rw
from tests.helpers import dated, loses_rain, showers, uniform_radar
from tests.shared_data import open_gauges

pytestmark = pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
T = pd.Timestamp


def every(freq, start, periods, **settings):
    return pd.DatetimeIndex(pd.date_range(start, periods=periods, freq=freq, **settings), freq=None)


def first_interval(gauges):
    return [time.tz_localize(None) for time in gauges.intervals.iloc[0]]


def hours(gauges):
    return ((gauges.intervals["end"] - gauges.intervals["start"]) / pd.Timedelta("1h")).tolist()


@pytest.mark.parametrize(
    ("times", "label", "start", "end"),
    [
        (every("h", "2021-06-01", 5), None, "2021-05-31 23:00", "2021-06-01"),
        (every("h", "2021-06-01", 5), "start", "2021-06-01", "2021-06-01 01:00"),
        (every("D", "2021-06-01", 5), None, "2021-06-01", "2021-06-02"),
        (every("D", "2021-06-01", 5), "end", "2021-05-31", "2021-06-01"),
        (every("D", "2021-06-01", 1), None, "2021-06-01", "2021-06-02"),
        (every("D", "2021-06-01 09:00", 5), None, "2021-05-31 09:00", "2021-06-01 09:00"),
        (every("7D", "2021-06-01", 5), None, "2021-06-01", "2021-06-08"),
        (every("MS", "2021-02-01", 5), None, "2021-02-01", "2021-03-01"),
        (every("MS", "2021-02-01", 5), "end", "2021-01-01", "2021-02-01"),
        (every("ME", "2021-02-28", 5), None, "2021-02-01", "2021-03-01"),
        (every("ME", "2021-02-28", 5), "end", "2021-02-01", "2021-03-01"),
        (every("MS", "2021-02-01 09:00", 5), None, "2021-01-01 09:00", "2021-02-01 09:00"),
        (every("MS", "2021-02", 5) + pd.Timedelta("14.5D"), None, "2021-02-01", "2021-03-01"),
        (every("QS-DEC", "2020-12-01", 5), None, "2020-12-01", "2021-03-01"),
        (every("YS-OCT", "2020-10-01", 3), None, "2020-10-01", "2021-10-01"),
        (every("YE", "2020-12-31", 3), None, "2020-01-01", "2021-01-01"),
        (pd.to_datetime(["2021-05-08", "2021-06-08"]), None, "2021-05-08", "2021-05-09"),
        (every("D", "2021-06-01", 3).date, None, "2021-06-01", "2021-06-02"),
        (pd.period_range("2021-02", periods=1, freq="M"), None, "2021-02-01", "2021-03-01"),
        (pd.period_range("2021-02-01", periods=3, freq="h"), None, "2021-02", "2021-02-01 01:00"),
        (pd.period_range("2021", periods=2, freq="Y-SEP"), None, "2020-10-01", "2021-10-01"),
        (every("MS", "2021-01-01", 5, tz="Asia/Tokyo"), None, "2021-01-01", "2021-02-01"),
        (every("D", "1600-01-01", 3, unit="s"), None, "1600-01-01", "1600-01-02"),
    ],
)
def test_what_a_label_names(times, label, start, end):
    gauges = dated(times, label=label)
    assert isinstance(gauges.times, pd.DatetimeIndex)
    assert gauges.intervals.index.equals(gauges.times)
    assert first_interval(gauges) == [T(start), T(end)]


def test_events_have_no_intervals_but_a_total():
    storms = rw.datasets.shimen()
    assert storms.intervals is None
    assert_allclose(storms.total().values[0], storms.values.sum(axis=0))
    assert_allclose(storms.total(["EV1", "EV3"]).values[0], storms.values[[0, 2]].sum(axis=0))


@loses_rain
def test_a_step_keeps_its_length_beside_absent_rows_and_after_at():
    gauges = dated(every("h", "2021-06-01", 200).delete([3, 4, 10, 12, 14, 16, 18, 50]))
    assert set(hours(gauges)) == set(hours(gauges.at(gauges.times[::24]))) == {1}
    assert hours(dated(every("MS", "2021-01", 12)).at("2021-02")) == [28 * 24]
    assert np.isnan(gauges.at(gauges.times[::24]).resample("D").values).all()


def test_a_logger_that_changes_its_step_or_writes_an_extra_row():
    times = every("h", "2021-06-01 01:00", 12).append(every("10min", "2021-06-01 12:10", 72))
    assert_allclose(hours(dated(times)), [1] * 12 + [1 / 6] * 72)
    assert_allclose(dated(times).resample("D").values, 84)
    extra = dated(every("h", "2021-06-01 01:00", 24).insert(10, T("2021-06-01 10:01")))
    assert sum(hours(extra)) == pytest.approx(24) and extra.resample("h").values[10, 0] == 2


@pytest.mark.parametrize("seed", range(12))
@loses_rain
def test_sums_equal_brute_force_and_conserve_rain(seed):
    rng = np.random.default_rng(seed)
    zone = [None, "Europe/London", "Australia/Adelaide", "America/Sao_Paulo"][seed % 4]
    times = every("h", f"2017-01-{seed + 1} {seed}:00", 11_000, tz=zone)
    rain = np.where(rng.random((len(times), 4)) < [0, 1e-4, 0.01, 0.6], np.nan, showers(11_000))
    kept = rng.random(len(times)) > 3e-4 * (seed % 3)
    gauges, hour = dated(times[kept], rain[kept]), int(rng.integers(4, 23))
    days = (times - pd.Timedelta("30min")).tz_localize(None) - pd.Timedelta(hours=hour)
    table = pd.DataFrame(np.where(kept[:, None], rain, np.nan))
    for rule, period in {
        "D": "D",
        "W": "W",
        "MS": "M",
        "QS-DEC": "Q-NOV",
        "YS-OCT": "Y-SEP",
    }.items():
        groups = table.groupby(days.to_period(period))
        loose = gauges.resample(rule, day_start=f"{hour}:00", coverage=0)
        assert_allclose(loose.values, groups.sum(min_count=1))
        assert_allclose(np.nansum(loose.values, axis=0), np.nansum(gauges.values, axis=0))
        for coverage in (1, 0.9):
            enough = groups.count().to_numpy() >= coverage * np.c_[hours(loose)]
            found = gauges.resample(rule, day_start=f"{hour}:00", coverage=coverage)
            assert_allclose(found.values, groups.sum().where(enough))
    for coverage in (0, 1):
        direct = gauges.resample("MS", day_start=f"{hour}:00", coverage=coverage)
        daily = gauges.resample("D", day_start=f"{hour}:00", coverage=coverage)
        assert_allclose(daily.resample("MS", coverage=coverage).values, direct.values)
        assert daily.resample("MS").intervals.equals(direct.intervals)


@loses_rain
def test_sums_are_labelled_so_that_they_read_back_the_same():
    gauges = dated(every("h", "2021-01-01 10:00", 24 * 100))
    for rule, settings in [("3h", {}), ("D", {}), ("D", {"day_start": "09:00"}), ("MS", {})]:
        sums = gauges.resample(rule, **settings)
        assert rw.Gauges(sums.sites, sums.rain).intervals.equals(sums.intervals)


def test_days_follow_daylight_saving():
    gauges = dated(every("h", "2021-01-01 01:00", 8760, tz="Europe/Berlin"))
    days = gauges.resample("D").rain["G0"]
    assert days[days != 24].to_dict() == {T("2021-03-28"): 23, T("2021-10-31"): 25}
    assert gauges.resample("6h").resample("D").rain["G0"].equals(days)
    assert gauges.times[0] == T("2021-01-01 00:00") and len(gauges.at("2021-10-31").times) == 25
    assert gauges.total("2021-03").values[0, 0] == 31 * 24 - 1
    assert gauges.at(T("2021-07-01 12:00", tz="Europe/Berlin")).times[0] == T("2021-07-01 10:00")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Pacific/Auckland", "America/Denver"])
def test_days_and_months_stay_in_their_zone(zone):
    months = every("MS", "2000-01-01", 60, tz=zone)
    gauges = dated(months, 10.0 * np.c_[months.month])
    assert rw.monthly_statistics(gauges)["mean"]["G0"].tolist() == list(range(10, 130, 10))
    for july in ("2001-07", pd.Period("2001-07"), months[18]):
        assert gauges.at(july).values[0, 0] == gauges.total(july).values[0, 0] == 70
    assert gauges.at(datetime.date(2001, 7, 1)).values[0, 0] == 70
    mornings = dated(every("D", "2021-03-01 09:00", 60, tz=zone), np.c_[1:61])
    assert mornings.at("2021-04-10").values[0, 0] == 41
    assert (
        mornings.at(every("D", "2021-04-10 09:00", 1, tz=zone)[0].tz_convert(None)).values[0, 0]
        == 41
    )


def test_a_day_counts_in_the_month_that_holds_most_of_it():
    for hour, first in (("09:00", "2021-01-02"), ("18:00", "2021-01-01"), ("23:59", "2021-01-01")):
        gauges = dated(every("D", f"{first} {hour}", 59))
        assert gauges.resample("MS").values[:, 0].tolist() == [31, 28]
        assert rw.monthly_statistics(gauges)["count"]["G0"].dropna().tolist() == [31, 28]


@loses_rain
def test_total():
    days = dated(every("D", "2013-09-01", 30).delete(20), np.c_[1:30])
    storm = days.total(slice("2013-09-09", "2013-09-16"))
    assert storm.values[0, 0] == 100 and first_interval(storm) == [T("2013-09-09"), T("2013-09-17")]
    for gappy in (None, "2013-09", slice("2013-08-31", "2013-09-02"), slice(T("2013-09-21"), None)):
        assert np.isnan(days.total(gappy).values).all()
    assert (
        days.total(coverage=0.9).values[0, 0] == 435
        and "too low" in days.total(coverage=0).notes[-1]
    )
    hourly = dated(every("h", "2021-06-01", 72), np.c_[0:72])
    assert days.total(["2013-09-02", "2013-09-04", "2013-09-02"]).values[0, 0] == 6
    assert np.isnan(hourly.total(["2021-06-02", "2021-06-03"]).values).all()
    assert hourly.total("2021-06-02").values[0, 0] == sum(range(25, 49))
    assert hourly.total(slice("2021-06-01 10:00", "2021-06-01 12:00")).values[0, 0] == 33
    assert hours(hourly.total()) == [72]


def test_fill_marks_and_radar_follow_the_sum():
    times = every("h", "2021-06-01 01:00", 72)
    rain = np.where(np.eye(72, 4, -23), np.nan, showers(72))
    depths = np.where(np.arange(72) == 60, np.nan, 2)
    gauges = rw.fill_gaps(dated(times, rain).attach(radar=uniform_radar(times, depths)))
    days = gauges.resample("D")
    assert_array_equal(days.filled, [[1, 0, 0, 0], [0, 1, 1, 1], [0, 0, 0, 0]])
    assert_allclose(days.radar[:, 0, 0], [48, 48, np.nan])
    assert gauges.total(coverage=0.9).radar[0, 0, 0] == 142


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda days: days.resample("h"), "cannot be summed to 1 hour"),
        (lambda days: days.resample("fortnight"), "not a known step"),
        (lambda days: days.resample("0D"), "not a known step"),
        (lambda days: days.resample("D", day_start="09:00"), "would be cut"),
        (lambda days: days.resample("W").resample("MS"), "would be cut"),
        (lambda days: days.resample("MS").total(slice("2021-01-03", "2021-01-09")), "would be cut"),
        (lambda days: days.resample("MS", day_start=9), "no time of day"),
        (lambda days: days.resample("MS", coverage=80), "coverage=80"),
        (lambda days: days.total("1999"), "no step in"),
        (lambda days: days.total("soon"), "no step in"),
        (lambda days: days.total(slice("2021-02-01", "2021-01-01")), "no step in"),
        (lambda days: dated(days.times, label="middle"), "label='middle'"),
        (lambda days: dated(["a", "b"], label="end"), "named events"),
        (lambda days: dated(["a", "b"]).resample("D"), "named events"),
        (lambda days: dated([T("2021-06-01 09:00")]).resample("D"), "does not show"),
        (lambda days: rw.IDW().fit(days).grid(coverage=0.5), "go with a step"),
    ],
)
@loses_rain
def test_a_sum_that_cannot_be_made_says_why(call, message):
    with pytest.raises(ValueError, match=message):
        call(dated(every("D", "2021-01-01", 90)))


@pytest.mark.parametrize(
    ("calendar", "days"),
    [("noleap", [31, 28, 31]), ("360_day", [30] * 3), ("all_leap", [31, 29, 31])],
)
@pytest.mark.parametrize("year", [2000, 2001])
def test_model_calendars_keep_their_months(calendar, days, year):
    times = xr.date_range(f"{year}-01-01", periods=sum(days), calendar=calendar)
    assert dated(times).resample("MS").values[:, 0].tolist() == days
    hourly = xr.date_range(
        f"{year}-01-01 01:00", periods=24 * sum(days), freq="h", calendar=calendar
    )
    assert_allclose(dated(hourly).resample("D").resample("MS").values[:, 0] / 24, days)


@loses_rain
def test_storms_across_a_clock_change_and_an_absent_row():
    times = every("D", "2021-03-20 09:00", 20, tz="Europe/London")
    rain = np.zeros((20, 1))
    rain[1:4], rain[7:10], rain[14:17] = 10, 2, 5
    gauges = dated(times, rain)
    storms = rw.find_storms(gauges)
    assert storms["hours"].tolist() == [72, 71, 72]
    assert rw.storm_totals(gauges).values[:, 0].tolist() == [30, 6, 15]
    assert gauges.total(slice(*storms.loc["E2", ["start", "end"]])).values[0, 0] == 6
    for absent in (1, 2, 3):
        thinned = dated(times.delete(absent), np.delete(rain, absent, 0))
        assert_allclose(rw.storm_totals(thinned, storms).values[:, 0], [np.nan, 6, 15])


def test_a_storm_pattern_follows_time_and_not_rows():
    times = every("h", "2021-06-01 01:00", 6).append(every("10min", "2021-06-01 06:10", 36))
    steady = dated(times, np.c_[[6.0] * 6 + [1.0] * 36])
    assert_allclose(rw.storm_characteristics(steady)["pattern"], 1 / 12)


HOURS = every("h", "2021-03-18", 900)


def attached(gauges, radar):
    return gauges.attach(radar=radar).radar[:, 0, 0].to_numpy().tolist()


def test_radar_is_summed_over_each_step_of_the_clock():
    radar, days = uniform_radar(HOURS), every("D", "2021-03-27 09:00", 3, tz="Europe/London")
    assert attached(dated(days), radar) == [24, 23, 24]
    assert attached(dated(days).at("2021-03-28"), radar) == [23]
    year = uniform_radar(every("D", "2020-01-01", 366), 1 / 24, "mm/h")
    assert_allclose(attached(dated(every("MS", "2020-01", 3)), year), [31, 29, 31])
    counting = uniform_radar(HOURS, np.arange(900))
    starts = dated(HOURS[:3], label="start")
    assert (
        attached(starts, counting) == attached(starts, rw.read_radar(counting, starts)) == [1, 2, 3]
    )


def test_radar_scans_at_their_own_pace_are_summed():
    gaps = pd.to_timedelta(np.random.default_rng(0).integers(250, 330, 200).cumsum(), "s")
    radar = uniform_radar(HOURS[0] + gaps, 6.0, "mm/h")
    assert_allclose(attached(dated(HOURS[2:12]), radar), 6)


def test_radar_on_bare_dates_ends_at_midnight_and_warns():
    radar, days = (
        uniform_radar(HOURS, (HOURS - pd.Timedelta("1min")).day),
        every("D", "2021-03-20", 2),
    )
    with pytest.warns(rw.RainWarning, match="label='start'"):
        assert attached(dated(days), radar) == [19 * 24, 20 * 24]
    assert attached(dated(days, label="end"), radar) == [19 * 24, 20 * 24]
    for gauges in (dated(days, label="start"), dated(days.to_period("D"))):
        assert attached(gauges, radar) == [20 * 24, 21 * 24]
    assert attached(dated(days), uniform_radar(days, [5, 6])) == [5, 6]


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Berlin", "Asia/Tokyo"])
def test_radar_may_carry_a_zone(zone):
    times = every("h", "2021-10-30 22:00", 8, tz="Europe/Berlin")
    assert attached(dated(times), uniform_radar(times.tz_convert(zone), range(8))) == [*range(8)]


@pytest.mark.parametrize("place", [0, 0.5, 1])
def test_radar_uses_its_time_bounds(place, tmp_path):
    starts, hour = HOURS[:5], pd.Timedelta("1h")
    data = uniform_radar(starts + place * hour, range(5), "mm/h").to_dataset(name="rain")
    data["edges"] = ("time", "nv"), np.c_[starts, starts + hour]
    data["time"].attrs["bounds"], data["time"].encoding["units"] = "edges", "minutes since 2021"
    data.to_netcdf(tmp_path / "radar.nc")
    gauges = dated(starts[1:])
    for radar in (data, rw.read_radar(tmp_path / "radar.nc"), rw.read_radar(data, gauges)):
        assert attached(gauges, radar) == [0, 1, 2, 3]


def test_radar_whose_times_were_moved_loses_its_old_intervals():
    gauges = dated(HOURS[:6]).attach(radar=uniform_radar(HOURS, np.arange(900)))
    later = gauges.radar.assign_coords(time=gauges.times + pd.Timedelta("1h"))
    assert_allclose(attached(gauges, later), [np.nan, 0, 1, 2, 3, 4])


@pytest.mark.parametrize("method", [rw.Kriging, rw.IDW])
@loses_rain
def test_sums_of_maps_equal_the_summed_maps(method, monkeypatch):
    monkeypatch.setattr("rainwidgets.analysis.interpolation.evaluation.sums.CHUNK_VALUES", 500)
    rain = showers(90, 12) * np.linspace(0.5, 2, 12) + 0.1
    rain[np.random.default_rng(1).random(rain.shape) < 0.1] = rain[70] = np.nan
    gauges = dated(every("D", "2021-01-01", 90), rain, 12)
    fitted = method(*[rw.Variogram("exponential", psill=9, range=2e4)] * (method is rw.Kriging))
    daily, months = fitted.fit(gauges).grid(8000), fitted.grid(8000, step="MS")
    groups = daily.resample(time="MS")
    assert_allclose(months["rain"], groups.sum(skipna=False)["rain"])
    assert_allclose(fitted.grid(8000, step="MS", coverage=0.9)["rain"], groups.sum()["rain"])
    xr.testing.assert_allclose(fitted.grid(8000, step="MS", chunks={"time": 2, "x": 3}), months)
    assert np.isnan(months["variance"][:2]).all() == (method is rw.IDW)
    assert not (months["variance"] < groups.sum()["variance"]).any()
    box = (0, 0, 3e4, 3e4)
    series = rw.catchment_rainfall(gauges, box, interpolator=fitted)
    total = rw.catchment_rainfall(gauges, box, interpolator=fitted, step="total", coverage=0.9)
    assert_allclose(
        total.drop(columns="standard_error").iloc[0], series.sum().drop("standard_error")
    )


@pytest.mark.parametrize("persistent", [0, 0.5])
def test_the_variance_of_a_sum_matches_a_known_truth(persistent):
    rng, count = np.random.default_rng(0), 240
    gauges, model = dated(["a"], count=count), rw.Variogram("exponential", psill=9, range=3000)
    root = np.linalg.cholesky(9 - model(np.hypot(*(gauges.xy[:, None] - gauges.xy).T)))
    noise = persistent**0.5 * rng.normal(size=count) + (1 - persistent) ** 0.5 * rng.normal(
        size=(365, count)
    )
    truth = dated(every("D", "2021-01-01", 365), 50 + noise @ root.T, count)
    hidden = truth.select(truth.ids[::2])
    found = rw.Kriging(model).fit(truth.drop(hidden.ids)).predict(hidden.sites, step="MS")
    errors = (found["rain"] - hidden.resample("MS").values) ** 2 / found["variance"]
    assert errors.mean() == pytest.approx(1, abs=0.3)


def test_written_grids_hold_their_intervals(tmp_path):
    import rasterio

    gauges = dated(every("h", "2021-03-01 10:00", 1500, tz="Europe/Berlin"))
    grid = rw.IDW().fit(gauges).grid(8000, step="MS", day_start="09:00", coverage=0)
    for part in (grid, grid.isel(time=0)):
        rw.write_grid(part, tmp_path / "a.nc")
        with xr.open_dataset(tmp_path / "a.nc") as written:
            edges = pd.DatetimeIndex(written[written["time"].attrs["bounds"]][0])
            assert edges.tolist() == [T("2021-03-01 08:00"), T("2021-04-01 07:00")]
            assert written["time"].attrs["record_zone"] == "Europe/Berlin"
        rw.write_grid(part, tmp_path / "a.tif")
        with rasterio.open(tmp_path / "a.tif") as written:
            assert written.tags(1)["end"] == "2021-04-01T09:00:00+02:00"


@loses_rain
def test_real_years_equal_pandas():
    gauges = open_gauges("trentino")
    groups = gauges.rain.resample("YS-OCT")
    whole = groups.count().eq(groups.size(), axis=0).iloc[1:-1]
    assert_allclose(gauges.resample("YS-OCT").rain.iloc[1:-1], groups.sum().iloc[1:-1].where(whole))
