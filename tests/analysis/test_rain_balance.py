"""No step loses or invents rain in silence. The rain is synthetic."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.helpers import dated, showers

pytestmark = pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
BOX = (0, 0, 3e4, 3e4)
# Summer time starts at midnight in the last five, and is half an hour on Lord Howe Island.
ZONES = [
    None, "Europe/London", "America/Los_Angeles", "Asia/Kolkata", "Australia/Lord_Howe",
    "America/Santiago", "America/Sao_Paulo", "America/Asuncion", "America/Havana", "Asia/Beirut",
]  # fmt: skip


def told(work):
    """The result, and the text of each warning."""
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        return work(), [str(each.message) for each in seen if each.category is rw.RainWarning]


def lost_in(text):
    found = re.search(r"leaves out ([\d,.]+) of", text)
    return float(found[1].replace(",", "")) if found else 0.0


def hours_with_a_gap(depth, count=4, gauges=slice(None)):
    """100 days of 2.4 mm. One has a storm of this depth on top, and lacks a dry hour."""
    rain = np.full((2400, count), 0.1)
    rain[1000, gauges], rain[1001, gauges] = depth + 0.2, np.nan
    return dated(pd.date_range("2021-01-01 01:00", periods=2400, freq="h"), rain, count)


def test_a_material_loss_warns_once_and_a_small_one_is_noted():
    days, (text,) = told(lambda: hours_with_a_gap(60).resample("D"))
    assert "249.6 of 1,200.0 mm (21 %" in text and "fill_gaps" in text and "coverage=" in text
    assert lost_in(days.notes[-1]) == 249.6
    assert lost_in(hours_with_a_gap(5).resample("D").notes[-1]) == 29.6
    assert hours_with_a_gap(60).resample("D", coverage=0.9).values.sum() == pytest.approx(1200)


def test_one_gauges_loss_is_not_hidden_by_a_large_network():
    _, (text,) = told(lambda: hours_with_a_gap(300, 60, [7]).resample("D"))
    assert "half or more of the rain of 'G7'" in text
    assert np.isnan(hours_with_a_gap(300, 60, [7]).total().values).sum() == 1  # which is plain


def test_a_total_accounts_only_for_its_own_period():
    gauges = hours_with_a_gap(60)
    assert gauges.total("2021-01").values.sum() == pytest.approx(4 * 31 * 2.4)
    _, (text,) = told(lambda: gauges.total("2021-02"))
    assert lost_in(text) == pytest.approx(4 * (28 * 2.4 + 60))


@pytest.mark.parametrize(
    "work",
    [
        lambda gauges: rw.IDW().fit(gauges).grid(10_000, step="D"),
        lambda gauges: rw.IDW().fit(gauges).grid(10_000, step="D", chunks=20).compute(),
        lambda gauges: rw.IDW().fit(gauges).predict([(0, 0)], step="D"),
        lambda gauges: rw.catchment_rainfall(gauges, BOX, interpolator=rw.IDW(), step="D"),
    ],
)
def test_sums_of_estimates_warn_once_of_steps_that_no_gauge_read(work):
    _, (text,) = told(lambda: work(hours_with_a_gap(60)))
    assert "62.4 of 300.0 mm" in text
    assert not np.isnan(work(hours_with_a_gap(60, gauges=[0]))["rain"]).all()


@pytest.mark.parametrize("seed", range(18))
def test_a_logger_that_reports_faster_in_rain_keeps_its_wet_days(seed):
    rng = np.random.default_rng(seed)
    fast, routine = [(5, 15), (1, 15), (5, 60), (15, 60), (2, 10), (60, 360)][seed % 6]
    times = pd.date_range("2021-03-01", "2021-03-21", freq=f"{fast}min")[1:]
    sites = pd.DataFrame({"lon": [-90, -90.1, -90.2], "lat": 43.0}, ["A", "B", "C"])[
        : 1 + seed // 6
    ]
    stormy = np.isin(times.day, [3, 8, 9, 15]) & (times.hour > 8) & (times.hour < 20)
    rain = pd.DataFrame(rng.poisson(1, (len(times), len(sites))) * 0.2, times, sites.index)
    rain[~stormy] = 0
    is_routine = (60 * times.hour + times.minute) % routine == 0
    logs = {
        id: own[is_routine | (own > 0)].rename_axis("time").reset_index(name="rain (mm)")
        for id, own in rain.items()
    }
    gauges = rw.read_gauges(sites, logs)
    assert not any("other times" in note for note in gauges.notes)
    for step in (f"{routine}min", "D"):
        assert_allclose(gauges.resample(step).values, rain.resample(step, closed="right").sum())
    assert_allclose(rw.read_gauges(sites, logs, step=f"{fast}min").values.sum(axis=0), rain.sum())


@pytest.mark.parametrize("kept", ["daytime", "half", "a third"])
def test_absent_rows_are_not_taken_for_a_loggers_routine_step(kept):
    times = pd.date_range("2021-03-01", periods=2400, freq="h")
    draws = np.random.default_rng(0).random(len(times))
    rows = {"daytime": abs(times.hour - 12) <= 5, "half": draws < 0.5, "a third": draws < 0.33}
    intervals = dated(times[rows[kept]]).intervals
    assert (intervals["end"] - intervals["start"] == pd.Timedelta("1h")).all()


@pytest.mark.parametrize(("freq", "apart"), [("D", 30), ("D", 31), ("D", 7), ("h", 24)])
@pytest.mark.parametrize("readings", [2, 3, 4, 5])
def test_a_few_evenly_spaced_readings_are_no_other_clock(freq, apart, readings):
    for seed in range(5):
        rain = showers(400, 6, seed)
        rain[np.setdiff1d(np.arange(400), 10 + apart * np.arange(readings)), 0] = np.nan
        assert_allclose(dated(pd.date_range("2001", periods=400, freq=freq), rain, 6).values, rain)


def test_three_monthly_totals_in_a_daily_table_are_still_refused():
    rain = pd.DataFrame(showers(400, 6))
    rain[0] = rain[0].rolling(30).sum()[[40, 70, 100]]
    with pytest.raises(ValueError, match="different intervals"):
        dated(pd.date_range("2001", periods=400), rain.to_numpy(), 6)


@pytest.mark.parametrize("zone", ZONES[5:])
@pytest.mark.parametrize("gaps", [False, True])
def test_dates_name_their_own_days_where_a_midnight_is_skipped(zone, gaps):
    dates = pd.date_range("2017", "2017-12-31")
    rain = showers(365)
    rain[::9, 0] = np.nan if gaps else 0
    gauges = dated(dates.tz_localize(zone, np.ones(365, bool), "shift_forward"), rain)
    table = gauges.rain.set_axis(gauges.intervals["start"]).rename_axis("date")
    for record in (gauges, rw.read_gauges(gauges.sites, table, units="mm")):
        assert record.times.equals(dates)
        assert record.intervals["start"].dt.date.tolist() == dates.date.tolist()
        assert_allclose(record.during("2017-10").values, rain[dates.month == 10])


# Each link of a chain returns the new record and, by gauge, the total that it should hold.


def totals(gauges):
    return np.nansum(gauges.values, axis=0)


def select(gauges, rng):
    start, end = (gauges.intervals[edge] for edge in ("start", "end"))
    months = (start + 0.49 * (end - start)).dt.tz_localize(None).dt.to_period("M")
    first, last = np.sort(rng.choice(months.unique(), 2))
    ids = list(rng.permutation(gauges.ids))
    due = gauges.rain[ids][months.between(first, last)].sum().to_numpy()
    return gauges.select(ids).during(slice(first, last)), due


def resample(gauges, rng):
    hours = (gauges.intervals["end"] - gauges.intervals["start"]).min() / pd.Timedelta("1h")
    rules = [rule for rule, length in {"6h": 3, "D": 25, "MS": 750}.items() if hours <= length]
    rule = rules[0] if rng.random() < 0.6 else rng.choice(rules)
    sums, said = told(lambda: gauges.resample(rule, coverage=rng.choice([0, 0.9, 1])))
    lost = totals(gauges) - totals(sums)
    assert lost.min() > -1e-6 and lost_in(sums.notes[-1]) == pytest.approx(lost.sum(), abs=0.06)
    of_one = (lost >= totals(gauges) / 2) & (sums.rain.count() > 0)
    is_material = lost.sum() >= 0.05 * totals(gauges).sum() or of_one.any()
    assert len(said) == (is_material and lost.sum() > 0.05)
    return sums, totals(gauges) - lost


def repair(gauges, rng):
    column, kind = rng.integers(len(gauges)), rng.choice(["missing", "rescale", "move", "spread"])
    first, last = np.sort(rng.integers(len(gauges.times), size=2))
    own, due = np.where(gauges.filled, np.nan, gauges.values)[:, column], totals(gauges)
    last = min(last, first + 5)
    if np.isnan(own[max(first - 1, 0) : last + 1]).any() or not first:
        return gauges, due
    finding = {"id": gauges.ids[column], "start": gauges.times[first], "end": gauges.times[last]}
    finding |= {"repair": kind, "by": {"rescale": 3, "move": -1}.get(kind)}
    inside = own[first : last + 1].sum()
    due[column] += {"missing": -inside, "rescale": 2 * inside, "move": -own[first]}.get(kind, 0)
    fixed = told(lambda: rw.repair(gauges, finding))[0]
    with pytest.warns(rw.RainWarning, match="made before"):
        assert rw.repair(fixed, finding).rain.equals(fixed.rain)
    return fixed, due


def fill(gauges, rng):
    filled = told(lambda: rw.fill_gaps(gauges, rng.choice(["auto", "inverse_distance"])))[0]
    gaps = np.isnan(gauges.values)
    assert (filled.values[~gaps] == gauges.values[~gaps]).all()
    assert (filled.filled.to_numpy()[gaps] == ~np.isnan(filled.values[gaps])).all()
    return filled, totals(gauges) + np.nansum(filled.values, axis=0, where=gaps)


def write_and_read(gauges, rng, folder):
    rw.write_series(gauges, folder / "rain.csv")
    back = told(lambda: rw.read_gauges(gauges.sites[["lon", "lat"]], folder / "rain.csv"))[0]
    assert_allclose(back.values, gauges.values, atol=1e-3)
    assert_allclose(totals(back), totals(gauges), atol=0.05)
    for edge in ("start", "end"):
        found, given = back.intervals[edge], gauges.intervals[edge]
        if given.dt.tz and not found.dt.tz:  # days are written as local dates
            skipped = (given - pd.Timedelta("1s")).dt.day != given.dt.day
            given = given.dt.tz_localize(None)
            given = given.mask(skipped, given.dt.normalize())
        assert found.tolist() == given.tolist()
    return back, totals(back)


@pytest.mark.parametrize("seed", range(40))
def test_totals_are_conserved_through_any_chain(seed, tmp_path):
    rng, zone = np.random.default_rng(seed), ZONES[seed % len(ZONES)]
    first = pd.Timestamp(2017, rng.choice([2, 3, 8, 9]), 1)
    times = pd.date_range(first, first + pd.DateOffset(months=3), freq="30min", tz=zone)[1:]
    rain = showers(len(times), 5, seed) / 10
    rain[rng.random(rain.shape) < rng.choice([0, 2e-4, 3e-3])] = np.nan
    kept = np.r_[True, rng.random(len(times) - 2) >= rng.choice([0, 5e-4]), True]
    sites = pd.DataFrame({"lon": 7 + rng.random(5) / 3, "lat": 46 + rng.random(5) / 3}, [*"ABCDE"])
    gauges = rw.Gauges(sites, pd.DataFrame(rain, times, sites.index)[kept])
    links = [
        select,
        resample,
        repair,
        repair,
        fill,
        lambda *given: write_and_read(*given, tmp_path),
    ]
    for link in rng.integers(len(links), size=7):
        gauges, due = links[link](gauges, rng)
        assert_allclose(totals(gauges), due, atol=1e-6)
        if np.isnan(gauges.values).all():
            return
    if (gauges.intervals["end"] - gauges.intervals["start"]).max().days < 2:  # SWMM takes no months
        told(lambda: rw.write_series(gauges, tmp_path / "rain.dat", gaps="dry"))
        lines = pd.read_csv(tmp_path / "rain.dat", sep=" ", header=None, comment=";")
        written = lines.groupby(0)[6].sum().reindex(gauges.ids, fill_value=0)
        assert_allclose(written, totals(gauges), atol=0.05)
