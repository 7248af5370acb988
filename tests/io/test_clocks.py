"""Records on untidy clocks. All rain is synthetic, and ordinary input must give no warning."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.helpers import dated, loses_rain, showers

pytestmark = pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
T = pd.Timestamp
SITES = dated(["a"], count=6).sites
HOURS = pd.date_range("2021-06-01 10:00", periods=240, freq="h", name="time")
HOURLY = pd.DataFrame(showers(240, 6), HOURS, SITES.index)
DAYS = pd.date_range("2021-01-05", periods=140, name="date")
DAILY = pd.DataFrame(showers(140, 6), DAYS, SITES.index)


def long(table):
    return table.stack().dropna().rename("rain (mm)").reset_index()


def csv(table, **settings):
    return io.StringIO(table.to_csv(index=table.index.name is not None, **settings))


LAYOUTS = {
    "wide": csv,
    "long": lambda table: csv(long(table)),
    "files": lambda table: [csv(table[[id]].dropna()) for id in table],
    "frame": long,
}
layouts = pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)


def read(rain, **settings):
    return rw.read_gauges(SITES, rain, **settings)


def with_longer(table, ids, count):
    """These gauges hold the sum of every `count` rows in the last of them."""
    table = table.copy()
    table[ids] = table[ids].rolling(count).sum().round(6).iloc[count - 1 :: count]
    return table


def said(gauges, *words):
    return any(all(word in note for word in words) for note in gauges.notes)


@layouts
@pytest.mark.parametrize("scatter", [0, 40])
def test_observers_at_different_hours_give_one_step_a_day(layout, scatter):
    rng = np.random.default_rng(0)
    minutes = 60 * np.array([7, 8, 9, 7, 8, 9]) + rng.integers(-scatter, scatter + 1, DAILY.shape)
    truth = DAILY.mask(rng.random(DAILY.shape) < 0.1)
    own = {
        id: truth[id].set_axis(DAYS + pd.to_timedelta(minutes[:, at], "min"))
        for at, id in enumerate(truth)
    }
    table = pd.DataFrame(own).rename_axis(index="time", columns="id")
    for gauges in (read(layout(table)), rw.Gauges(SITES, table)):
        assert_allclose(gauges.values, truth)
        assert gauges.times.normalize().equals(DAYS.as_unit(gauges.times.unit))
        assert said(gauges, "other times") and not gauges.filled.any(axis=None)
    assert set(read(layout(table), step="D", day_start="09:00").intervals["end"].dt.hour) == {9}


def test_one_late_reading_one_extra_reading_and_one_day_alone():
    rows = long(DAILY.set_axis(DAYS + pd.Timedelta("7h")))
    rows.loc[60, "date"] += pd.Timedelta("2h")
    assert_allclose(read(rows).values, DAILY)
    rows.loc[len(rows)] = T("2021-02-01 17:00"), "G1", 3.0
    assert_allclose(read(rows).rain["G1"] - DAILY["G1"].to_numpy(), 3.0 * (DAYS == "2021-02-02"))
    rows.loc[:5, "date"] += pd.to_timedelta([0, 0, 1, 1, 2, 2], "h")
    assert read(rows[:6]).values.shape == (1, 6)


@layouts
@pytest.mark.parametrize(
    ("table", "count", "interval"),
    [(HOURLY, 24, "day"), (HOURLY, 3, "3 hours"), (HOURLY, 2, "2 hours"), (DAILY, 7, "7 days")],
)
def test_other_intervals_are_refused_by_name(layout, table, count, interval):
    mixed = with_longer(table, ["G1", "G4"], count)
    for attempt in (lambda: read(layout(mixed)), lambda: rw.Gauges(SITES, mixed)):
        with pytest.raises(ValueError, match=f"every {interval} for 'G1', 'G4';.*step="):
            attempt()


@pytest.mark.parametrize("seed", range(30))
def test_gaps_are_no_other_interval(seed):
    rng = np.random.default_rng(seed)
    table = [HOURLY, DAILY][seed % 2].iloc[: [6, 20, 140][seed % 3]].copy()
    table.iloc[::2, 0] = np.nan
    table.iloc[:, 2:] = table.iloc[:, 2:].mask(rng.random((len(table), 4)) < [0.2, 0.5, 0.7, 0.9])
    for gauges in (rw.Gauges(SITES, table), read(table, units="mm")):
        assert_allclose(gauges.values, table)


@layouts
def test_a_step_sums_shorter_readings_and_spreads_longer_ones(layout):
    mixed = with_longer(HOURLY, ["G1", "G4"], 24)
    days, hours = read(layout(mixed), step="D"), read(layout(mixed), step="h")
    assert_allclose(days.values, HOURLY.to_numpy().reshape(10, 24, 6).sum(axis=1))
    assert days.intervals["start"].iloc[0] == T("2021-06-01 09:00") and not days.filled.any(
        axis=None
    )
    assert hours.filled.mean().tolist() == [0, 1, 0, 0, 1, 0] and said(
        hours, "Spread", "'G1', 'G4'"
    )
    assert_allclose(hours.resample("D", day_start="09:00").values, days.values)
    assert np.corrcoef(hours.rain["G1"], HOURLY["G1"])[0, 1] > 0.95
    assert_allclose(rw.fill_gaps(hours).values, hours.values)


@pytest.mark.parametrize("seed", range(10))
@loses_rain
def test_spreading_and_summing_again_returns_the_readings(seed):
    rng, count = np.random.default_rng(seed), [6, 12, 24][seed % 3]
    times = pd.date_range("2021-06-01 01:00", periods=480, freq="h", name="time")
    rain = pd.DataFrame(
        (rng.random((480, 6)) < 0.05) * rng.gamma(1, 4, (480, 6)), times, SITES.index
    )
    mixed = with_longer(rain, ["G0", "G1", "G2"], count).mask(rng.random((480, 6)) < 0.03 * seed)
    hours = read(long(mixed), step="h")
    again = hours.resample(f"{count}h").rain.iloc[:, :3].set_axis(times[count - 1 :: count])
    assert_allclose(again, mixed.iloc[count - 1 :: count, :3], atol=1e-9)
    assert_allclose(hours.rain.iloc[:, 3:], mixed.iloc[:, 3:].reindex(hours.times), atol=1e-9)
    turned = rw.read_gauges(SITES[::-1], long(mixed)[::-1], step="h")
    assert_allclose(turned.rain[hours.ids], hours.rain, atol=1e-9)


def test_dates_beside_hours_and_months_beside_days():
    hours = HOURLY.set_axis(HOURS - pd.Timedelta("9h"))
    days = pd.DataFrame(hours.to_numpy().reshape(10, 24, 6).sum(axis=1), columns=SITES.index)
    days.index = pd.date_range("2021-06-01", periods=10, name="date")
    files = [days.iloc[:, :3], hours.iloc[:, 3:]]
    assert_allclose(read(files, step="D").rain, days)
    assert read(days, day_start="09:00", label="end").intervals["end"].iloc[0] == T(
        "2021-06-01 09:00"
    )
    months = DAILY["2021-02":"2021-04"].resample("MS").sum()
    for own in (months, months.to_period(), months.resample("ME").sum()):
        files = [own[["G0"]], DAILY["2021-02":"2021-04"].drop(columns="G0")]
        with pytest.raises(ValueError, match="every month for 'G0'"):
            read(files)
        assert_allclose(read(files, step="MS").rain, months)
        assert_allclose(read(files, step="D").resample("MS").rain, months)


def test_dates_among_times_of_day_are_told_by_their_rain():
    hours = HOURLY.set_axis(HOURS - pd.Timedelta("9h"))
    days = hours.resample("D", closed="right").sum()
    for late in ("0D", "1D"):
        rows = pd.concat([long(days[["G0"]].shift(freq=late)), long(hours.drop(columns="G0"))])
        assert_allclose(read(csv(rows), step="D").rain, days)


def test_sparse_rows_are_one_step_each():
    rows = np.cumsum(np.random.default_rng(0).choice([1, 2, 3, 3, 5, 8], 40))
    gauges = read(HOURLY.iloc[rows])
    assert set(gauges.intervals["end"] - gauges.intervals["start"]) == {pd.Timedelta("1h")}


def test_readings_twice_a_day_and_dekads_leave_no_gaps():
    times = (DAYS[:20] + pd.Timedelta("15h")).union(DAYS[1:21] + pd.Timedelta("9h"))
    twice = read(pd.DataFrame(1.0, times.rename("time"), SITES.index))
    assert twice.resample("D", day_start="09:00").rain["G0"].tolist() == [2] * 20
    dekads = pd.date_range("2021-01-01", "2021-06-30", name="date")
    thirds = read(pd.DataFrame(1.0, dekads[dekads.day.isin([1, 11, 21])], SITES.index))
    assert thirds.resample("MS").rain["G0"].tolist() == [3] * 6


@pytest.mark.parametrize(("late", "early"), [("0s", "1min"), ("0s", "1s"), ("1s", "0s")])
def test_ends_that_are_counted_in_leave_no_gaps(late, early):
    ends = HOURS - pd.Timedelta(early)
    table = pd.DataFrame({"t0": HOURS - pd.Timedelta("1h") + pd.Timedelta(late), "t1": ends})
    table["G0"] = HOURLY["G0"].to_numpy()
    gauges = read(csv(table), columns={"start": "t0", "end": "t1"})
    assert gauges.total().rain["G0"].item() == pytest.approx(HOURLY["G0"].sum())


def test_what_a_step_cannot_hold_is_told():
    with pytest.warns(rw.RainWarning, match=r"leaves out .* \(15 %"):
        gauges = read(HOURLY, step="D")
    assert np.isnan(gauges.values[[0, -1]]).all() and said(gauges, "mm in them was left out")
    with pytest.warns(rw.RainWarning, match="spread evenly"):
        assert_allclose(read(DAILY, step="12h").values[::2], DAILY / 2)


def weekends():
    """G0 is not read on Saturday or Sunday. The rows have a flag for those, and for Mondays."""
    table = DAILY.copy()
    table.loc[DAYS.day_of_week == 0, "G0"] = table["G0"].rolling(3).sum().round(6)
    table.loc[DAYS.day_of_week > 4, "G0"] = np.nan
    rows = table.reset_index().melt("date", var_name="id", value_name="rain (mm)")
    own = rows["id"] == "G0"
    return rows, own & (rows["date"].dt.day_of_week > 4), own & (rows["date"].dt.day_of_week == 0)


def flagged(way):
    rows, unread, total = weekends()
    rain, days = rows["rain (mm)"], np.where(total, 3, 1)

    def column(name, totals, others="", before=""):
        return rows.assign(**{name: np.where(total, totals, np.where(unread, before, others))})

    def cells(mark, suffix=""):
        text = rain.astype(str) + np.where(total, suffix, "")
        return rows.assign(**{"rain (mm)": text.mask(unread, mark)})

    def elements():
        kinds = rows.assign(element=np.where(total, "MDPR", "PRCP"))
        return pd.concat([kinds, kinds[total].assign(element="DAPR", **{"rain (mm)": 3})])

    def wide():
        table = rows.pivot(index="date", columns="id", values="rain (mm)")
        table.insert(1, "G0 flag", np.where(DAYS.day_of_week == 0, "A", ""))
        return table

    first = rows["date"] - pd.to_timedelta(days - 1, "D")
    return {
        "period": lambda: column("Period over which rainfall was measured (days)", "3", "1"),
        "absent rows": lambda: column("ob_day_cnt", "3", "1")[~unread],
        "zeros": lambda: column("Period (days)", "3").fillna(0),
        "hours": lambda: column("Duration (h)", "72", "24"),
        "days": lambda: column("n_days", "3", "1"),
        "no unit": lambda: column("duration", "72", "24"),
        "durations": lambda: column("period", "3 days", "1 day"),
        "letter": lambda: column("Flag", "A"),
        "letters": lambda: column("Total Precip Flag", "A", "", "C").fillna(0),
        "word": lambda: column("Quality", "accumulated", "good"),
        "remark": lambda: column("Remarks", "3-day total"),
        "yes": lambda: column("multiday", "True", "False"),
        "suffix": lambda: cells("", "A"),
        "stars": lambda: cells("*"),
        "arrows": lambda: cells("->"),
        "columns": lambda: column("DAPR", "3").assign(
            MDPR=rain.where(total), **{"rain (mm)": rain.mask(total)}
        ),
        "elements": elements,
        "spans": lambda: rows.assign(start=first).rename(columns={"date": "end"})[~unread],
        "first day": lambda: rows.assign(date=first, days=days)[~unread],
        "wide": wide,
    }[way]()


WAYS = [
    "period",
    "absent rows",
    "zeros",
    "hours",
    "days",
    "no unit",
    "durations",
    "letter",
    "letters",
    "word",
    "remark",
    "yes",
    "suffix",
    "stars",
    "arrows",
    "columns",
    "elements",
    "spans",
    "first day",
    "wide",
]


@pytest.mark.parametrize("way", WAYS)
def test_a_multi_day_total_is_spread_however_it_is_flagged(way):
    gauges = rw.fill_gaps(read(csv(flagged(way)), units="mm"))
    assert gauges.times.tolist() == DAYS.tolist() and said(gauges, "20 multi-day totals", "'G0'")
    assert gauges.filled["G0"].tolist() == DAYS.day_of_week.isin([5, 6, 0]).tolist()
    assert_allclose(gauges.resample("W-MON").rain, DAILY.resample("W-MON").sum())
    assert_allclose(gauges.rain, DAILY, atol=0.25 * DAILY.max(axis=None))
    assert_allclose(gauges.rain.iloc[:, 1:], DAILY.iloc[:, 1:])


def test_a_total_of_unknown_length_is_missing_and_noted():
    rows = long(DAILY).assign(flag="")
    rows.loc[60, ["rain (mm)", "flag"]] = 31.5, "A"
    gauges = read(rows)
    assert np.isnan(gauges.values).sum() == 1 and said(gauges, "1 total", "31.5 mm")


def test_other_flags_counts_and_stars_make_no_totals():
    rows = long(DAILY)
    for more in (
        {"flag": np.where(rows.index < 200, "A", "P")},
        {"days": rows.index // 6 + 1},
        {"Duration (h)": rows.index % 24},
        {"Days of accumulation of maximum temperature": 3},
        {"Remarks": np.where(rows.index % 50, "", "snow accumulated in the funnel")},
    ):
        assert_allclose(read(rows.assign(**more)).values, DAILY)
    starred = DAILY.astype(object)
    starred.loc[DAYS.day_of_week > 4, "G0"] = "*"
    assert not read(starred).filled.any(axis=None)


def ghcn_lines():
    def line(station, element, values):
        cells = (f"{values.get(day, -9999):5}   " for day in range(1, 32))
        return f"USC0000000{station}202101{element}{''.join(cells)}\n"

    text = line(1, "PRCP", {1: 5, 5: 0}) + line(1, "MDPR", {4: 120}) + line(1, "DAPR", {4: 3})
    text += line(2, "PRCP", {1: 7, 2: 10, 3: 0, 4: 30, 5: 0})
    return text


def test_ghcn_totals(tmp_path):
    (tmp_path / "a.dly").write_text(ghcn_lines())
    sites = SITES[:2].set_axis(pd.Index(["USC00000001", "USC00000002"], name="id"))
    assert_allclose(rw.read_gauges(sites, tmp_path / "a.dly").values[:5, 0], [0.5, 3, 0, 9, 0])


@layouts
@pytest.mark.parametrize("reset", [None, 24, 100])
def test_running_totals_become_depths(layout, reset):
    groups = np.arange(240) // (reset or 240)
    running = (HOURLY.groupby(groups).cumsum() + 500 * (groups == 0)[:, None]).round(6)
    running["G5"] = HOURLY["G5"]
    gauges = read(layout(running))
    expected = HOURLY.to_numpy()[1:]
    unseen = (np.diff(groups) > 0)[:, None] & (np.diff(running, axis=0) > -0.5)
    assert not unseen[:, :5].any()
    assert_allclose(gauges.values[1:], expected, atol=1e-6)
    assert np.isnan(gauges.values[0, :5]).all() and said(gauges, "running totals", "'G4'")
    with pytest.warns(rw.RainWarning, match="more rain than was ever measured"):
        assert_allclose(read(layout(running), kind="depth").values, running)


def test_a_running_total_with_a_gap_noise_and_a_dropout():
    running = (HOURLY.cumsum() + 100).round(6)
    running.iloc[50:60, 0], running.iloc[70, 1] = np.nan, 0
    running.iloc[np.flatnonzero(HOURLY["G2"] == 0)[5:50:3], 2] -= 0.1
    gauges = read(running)
    assert_allclose(gauges.rain.sum(), HOURLY[1:].sum())
    assert gauges.filled.sum().tolist() == [11, 2, 0, 0, 0, 0]


def test_a_counter_that_drops_out_for_hours_or_stands_in_a_dry_spell():
    running = (HOURLY.cumsum() + 400).round(6)
    running.iloc[70:75, 1] = 0
    assert_allclose(read(running).rain.sum(), HOURLY[1:].sum())
    dry = (HOURLY * 0).add(812.4 + 0.2 * (np.arange(240) > 99), axis=0)
    assert_allclose(read(dry).rain.sum(), 0.2)


def test_days_shared_among_their_hours_are_no_running_total():
    shared = (DAILY[:30] + 0.1).div(24).resample("h").ffill().shift(freq="h")
    assert_allclose(read(shared).values, shared)


def test_a_header_or_the_user_settles_a_short_or_even_running_total():
    short = pd.DataFrame({"id": "G0", "time": HOURS[:5], "Cumulative rain (mm)": [0, 2, 5, 1, 3]})
    assert read(short).values[:, 0].tolist() == [0, 2, 3, 1, 2]
    even = pd.DataFrame({"G0": np.arange(240.0)}, HOURS)
    with pytest.warns(rw.RainWarning, match="kind='running'"):
        read(even)
    assert read(even, kind="running").rain["G0"].sum() == 239
    months = pd.date_range("2000-01", periods=60, freq="MS", name="date")
    assert read(pd.DataFrame({"G0": 10.0 * months.month}, months)).values[11, 0] == 120


def tips(unit):
    rng = np.random.default_rng(0)
    counts = (HOURLY / 0.5).round().astype(int).stack()
    rows = counts.index.repeat(counts).to_frame(index=False)
    rows["time"] = (rows["time"] - pd.to_timedelta(rng.random(len(rows)), "h")).dt.ceil(unit)
    return rows.sort_values("time"), counts.unstack() * 0.2


@pytest.mark.parametrize("unit", ["s", "min"])
def test_a_log_of_tips_becomes_depths(unit):
    rows, truth = tips(unit)
    counter = rows.assign(count=rows.groupby("id").cumcount() + 1).drop_duplicates(
        ["id", "time"], keep="last"
    )
    for table, settings in [
        (rows.assign(rain=0.2), {}),
        (rows.assign(tips=1), {"units": "0.2 mm"}),
        (rows, {"units": "0.2 mm", "kind": "tips"}),
        (counter, {"units": "0.2 mm"}),
    ]:
        gauges = read(csv(table), step="h", **settings)
        assert_allclose(gauges.rain.sum(), truth.sum())
        assert_allclose(gauges.rain.iloc[10:-10], truth.loc[gauges.times[10:-10]])
        with pytest.raises(ValueError, match="bucket tips.*step='h'"):
            read(csv(table), **settings)
    with pytest.raises(ValueError, match="units='0.2 mm'"):
        read(csv(rows.assign(tips=1)), step="h")


def test_wet_rows_alone_are_no_log_of_tips():
    wet = HOURLY.where(HOURLY > 0)
    with pytest.warns(rw.RainWarning, match="100 %.*kind='tips'"):
        assert np.isnan(read(long(wet.clip(upper=0.2)), step="D").values).all()
    quarters = wet.set_axis(pd.date_range("2021-06-01", periods=240, freq="15min", name="time"))
    quarters["G0"] = quarters["G0"].clip(upper=0.2)
    assert_allclose(read(long(quarters)).rain[wet.columns], quarters.dropna(how="all"))


@layouts
def test_a_rate_uses_its_own_interval(layout):
    extra = HOURS[:24].insert(11, T("2021-06-01 20:01"))
    changing = HOURS[:12].append(pd.date_range("2021-06-01 21:10", periods=72, freq="10min"))
    for times, depth in ((extra, 144), (changing, 144), (HOURS[:24].delete([5, 6]), 132)):
        table = pd.DataFrame(6.0, times.rename("time"), SITES.index)
        assert_allclose(read(layout(table), units="mm/h").rain.sum(), depth)
    mixed = with_longer(HOURLY * 0 + 6, ["G1"], 24).clip(upper=6)
    assert_allclose(read(layout(mixed), units="mm/h", step="D").values, 144)


@layouts
@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Denver", "Asia/Kolkata"])
def test_offsets_keep_the_records_own_days(layout, zone):
    days = read(layout(DAILY.tz_localize(zone)))
    assert days.times.tolist() == DAYS.tolist()
    times = pd.date_range("2021-03-01 01:00", "2021-04-01", freq="h", tz=zone, name="time")
    hours = read(layout(pd.DataFrame(1.0, times, SITES.index)))
    assert hours.times[0] == times[0].tz_convert(None)
    assert hours.resample("MS").rain["G0"].to_dict() == {T("2021-03-01"): len(times)}


@pytest.mark.parametrize(
    ("text", "settings", "start", "end"),
    [
        ("date,G0\n2021-02,5", {}, "2021-02-01", "2021-03-01"),
        ("year,month,G0\n2020,7,5\n2021,7,6", {}, "2020-07-01", "2020-08-01"),
        ("year,G0\n2020,5", {}, "2020-01-01", "2021-01-01"),
        ("date,G0\n2021-02-01 24:00,5\n2021-02-02 24:00,5", {}, "2021-02-01", "2021-02-02"),
        (
            "time,G0\n2021-02-01 09:00,5\n2021-02-01 10:00,5",
            {"label": "start"},
            "2021-02-01 09:00",
            "2021-02-01 10:00",
        ),
        (
            "from,to,G0\n2021-02-01 09:00,2021-02-01 09:15,5",
            {},
            "2021-02-01 09:00",
            "2021-02-01 09:15",
        ),
    ],
)
def test_the_interval_that_a_file_writes(text, settings, start, end):
    assert read(io.StringIO(text), **settings).intervals.iloc[0].tolist() == [T(start), T(end)]


@pytest.mark.parametrize(
    ("calendar", "days"),
    [("noleap", [31, 28, 31]), ("360_day", [30] * 3), ("standard", [31, 29, 31])],
)
@pytest.mark.parametrize("bounded", [False, True])
def test_netcdf_calendars_bounds_and_rates(calendar, days, bounded, tmp_path):
    edges = xr.date_range("2000-01-01", periods=sum(days) + 1, calendar=calendar).to_numpy()
    rain = ("time", "id"), np.full((sum(days), 6), 1 / 86400), {"units": "kg m-2 s-1"}
    data = SITES.to_xarray().assign(pr=rain).assign_coords(time=edges[:-1])
    if bounded:
        data = data.assign_coords(time=edges[:-1] + np.diff(edges) / 2)
        data["time_bnds"], data["time"].attrs["bounds"] = (
            (("time", "nv"), np.c_[edges[:-1], edges[1:]]),
            "time_bnds",
        )
    data.to_netcdf(tmp_path / "a.nc", encoding={"time": {"units": "hours since 2000-01-01"}})
    gauges = rw.read_gauges(tmp_path / "a.nc")
    assert_allclose(gauges.values, 1)
    assert_allclose(gauges.resample("MS").values[:, 0], days)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("event,G0\nE,1", {"step": "D"}, "named events"),
        ("event,G0\nE,1", {"units": "mm/h"}, "not a series of times"),
        ("time,G0\n2021-01-01 09:00,1", {"step": "D"}, "does not show"),
        ("time,G0\n2021-01-01 09:00,1", {"units": "mm/h"}, "does not show"),
        ("date,G0\n2021-01-01,1", {"step": "daily"}, "not a known step"),
        ("date,G0\n2021-01-01,1", {"day_start": "25:00"}, "no time of day"),
        ("date,G0\n2021-01-01,1", {"kind": "rate"}, "kind='rate'"),
        ("date,G0\n2021-01,1", {"label": "end"}, "states its own intervals"),
        ("date,G0\n2021-01-01,NA", {"step": "MS"}, "no reading"),
        ("date,G0\n1701-01-01,1\n2021-01-01,1", {"step": "s"}, "GB of memory"),
        ("from,to,G0\n2021-02-01 09:00,2021-02-01 08:00,5", {}, "not after its row's start"),
    ],
)
def test_a_clock_that_cannot_be_had_says_why(text, settings, message):
    with pytest.raises(ValueError, match=message):
        read(io.StringIO(text), **settings)


def test_a_zero_for_each_month_without_readings_makes_no_monthly_gauge():
    days = pd.date_range("2020-01-01", periods=900)
    rain = pd.DataFrame(showers(900, 6), days, SITES.index)
    rain.iloc[200:700, 0] = np.where(days[200:700].day == 1, 0, np.nan)
    assert_allclose(rw.Gauges(SITES, rain).values, rain)
