"""Faults found, dated and repaired. The rain is synthetic unless it is open data or a paper's."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import rainwidgets as rw
from rainwidgets.compute.records.faults import spans
from tests.benchmarks.checks import RECORDS, detection, flagged, leave_one_out
from tests.planted_faults import IDS, OWN, PART, RAIN, SITES, T, sound_rain, spoilt, weekends
from tests.shared_data import open_gauges

pytestmark = pytest.mark.filterwarnings("error")
FAULTS = {
    "late": (OWN.shift(1), "shifted", "move", -1),
    "early": (OWN.shift(-2), "shifted", "move", 2),
    "tenths": (OWN * 10, "units", "rescale", 0.1),
    "inches": ((OWN / 25.4).round(3), "units", "rescale", 25.4),
    "moved site": (OWN * 1.6, "break", "rescale", 1 / 1.6),
    "sheltered": (OWN * 0.6, "break", "rescale", 1 / 0.6),
    "weekend zeros": (weekends(OWN, 0), "accumulated", "spread", np.nan),
    "weekend gaps": (weekends(OWN, np.nan), "accumulated", "spread", np.nan),
    "Fridays": (weekends(OWN, 0, 5, 1), "accumulated", "spread", np.nan),
    "weekly": (weekends(OWN, 0, 4, 6), "accumulated", "spread", np.nan),
    "dead": (OWN * 0, "false_zeros", "missing", np.nan),
    "stuck": (OWN * 0 + 2.2, "stuck", "missing", np.nan),
    "blocked": (OWN.rolling(9).mean().round() / 10, "break", "missing", np.nan),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_part_of_a_record_is_dated_and_repaired(fault):
    own, check, repair, by = FAULTS[fault]
    faulty = spoilt(own)
    before, found = faulty.values.copy(), rw.check_gauges(faulty)
    first = found[found["check"] == check].iloc[0]
    assert set(found["id"]) == {"03"} and first["repair"] == repair
    assert first["by"] == pytest.approx(by, rel=0.05, nan_ok=True)
    assert abs(first["start"] - T(PART.start)).days < 30 > abs(first["end"] - T(PART.stop)).days
    assert fault == "blocked" or first.name == 0
    fixed = rw.repair(faulty, found)
    errors = [(each.rain - RAIN).abs().sum().sum() for each in (faulty, fixed)]
    assert errors[1] < 0.15 * errors[0]
    changed = fixed.rain.notna() & (fixed.rain != faulty.rain)
    assert fixed.filled[changed].all().all() and not fixed.filled.drop(columns="03").any().any()
    assert len(fixed.notes) == len(found) and np.array_equal(faulty.values, before, equal_nan=True)
    assert not faulty.notes and not faulty.filled.any().any()
    if repair == "spread":
        assert np.nansum(rw.repair(faulty, first).values) == pytest.approx(np.nansum(before))


@pytest.mark.parametrize("fault", ["late", "tenths", "inches", "weekend zeros"])
def test_a_fault_throughout_spans_the_gauges_own_record(fault):
    gauges = spoilt(FAULTS[fault][0].loc["2002":].reindex(RAIN.index), part=slice(None))
    (found,) = rw.check_gauges(gauges).itertuples()
    assert found.check == FAULTS[fault][1]
    assert 0 <= (found.start - T("2002-01-01")).days < 7 > (RAIN.index[-1] - found.end).days


@pytest.mark.parametrize("seed", range(5))
def test_a_sound_record_raises_no_alarm(seed):
    rain = sound_rain(RAIN.index, seed) * np.linspace(0.7, 1.4, 12)
    rain = rain.mask(np.random.default_rng(seed).random(rain.shape) < 0.1 * seed)
    found = rw.check_gauges(gauges := rw.Gauges(SITES, rain))
    assert found.empty and found["start"].dtype == gauges.times.dtype
    assert rw.repair(gauges, found).rain.equals(gauges.rain)
    assert rw.check_gauges(rw.datasets.synthetic(40, steps=300, seed=seed)).empty


@pytest.mark.parametrize("blank", [0, np.nan])
def test_one_total_is_spread_as_the_neighbours_rain_fell(blank):
    rain = RAIN.copy()
    days = slice("2001-05-01", "2001-05-04")
    rain.loc[days] = np.outer([12, 0, 24, 4], np.ones(12))
    rain.loc["2001-04-30"] = 5.0
    rain.loc[days, "03"] = blank, blank, blank, 50
    (found,) = rw.check_gauges(gauges := rw.Gauges(SITES, rain)).to_dict("records")
    assert (found["check"], found["start"], found["end"]) == (
        "accumulated",
        T(days.start),
        T(days.stop),
    )
    assert_allclose(rw.repair(gauges, found).rain.loc[days, "03"], [15, 0, 30, 5])


def test_a_dry_reading_after_a_gap_or_a_sound_one_after_zeros_is_no_total():
    rain = RAIN.copy()
    rain.loc[rain.index.day_of_week > 4, "03"] = np.nan
    rain.loc["2002-04":"2002-06", "05"] = 0
    assert rw.check_gauges(rw.Gauges(SITES, rain))["check"].tolist() == ["false_zeros"]


def test_a_total_between_false_zeros_keeps_its_rain():
    rain = RAIN.copy()
    rain.loc["2002-04":"2002-08", "03"] = 0
    rain.loc["2002-06-01":"2002-06-05"] = np.outer([9, 12, 0, 24, 0], np.ones(12))
    rain.loc["2002-06-01":"2002-06-05", "03"] = 0, 0, 0, 0, 36
    found = rw.check_gauges(gauges := rw.Gauges(SITES, rain))
    assert sorted(found["check"]) == ["accumulated", "false_zeros", "false_zeros"]
    assert rw.repair(gauges, found).rain["03"].sum() == pytest.approx(rain["03"].sum())


def test_rain_that_came_a_day_apart_is_no_outlier():
    rain = RAIN.copy()
    rain.loc["2001-05-01":"2001-05-03"] = np.outer([0, 60, 0], np.ones(12))
    rain.loc["2001-05-01":"2001-05-02", "03"] = 60, 0
    rain.loc["2001-05-03", "07"] = 90
    found = rw.check_gauges(rw.Gauges(SITES, rain))
    assert found[["id", "check", "start", "mm"]].values.tolist() == [
        ["07", "outlier", T("2001-05-03"), 90]
    ]


def test_of_two_copies_the_one_that_does_not_fit_is_dropped():
    sites = SITES.assign(x=SITES["x"] + 1e6 * (np.arange(12) > 5))
    rain = pd.concat([RAIN.iloc[:, :6], sound_rain(RAIN.index, 2).iloc[:, 6:]], axis=1)
    rain.loc[PART, "03"] = rain.loc[PART, "09"]
    found = rw.check_gauges(rw.Gauges(sites, rain)).query("check == 'shared_record'")
    assert found[["id", "repair"]].values.tolist() == [["03", "missing"], ["09", "none"]]
    assert ((found["start"] - T(PART.start)).dt.days.abs() < 14).all()


def test_several_faults_in_one_gauge_keep_the_dates_of_the_record_as_given():
    own = OWN.copy()
    own.loc["2001-06":"2001-12"] *= 10
    own.loc["2002-06":"2003-06"] = OWN.shift(1).loc["2002-06":"2003-06"]
    own.loc["2003-01-15"] = 400
    found = rw.check_gauges(faulty := spoilt(own, part=slice(None)))
    assert found["check"].tolist() == ["units", "shifted", "outlier"]
    assert found["start"][2] == T("2003-01-15") and found["mm"].is_monotonic_decreasing
    for rows in (found, found[::-1], pd.concat([found, found])):
        assert (rw.repair(faulty, rows).rain - RAIN).abs().sum().sum() < 10
    assert rw.repair(faulty, found.iloc[2]).rain["03"].isna().tolist() == (own == 400).tolist()


@pytest.mark.parametrize("count", [3, 4, 12])
def test_a_faulty_gauge_does_not_accuse_its_neighbours(count):
    for fault in ("late", "tenths", "moved site"):
        gauges = spoilt(FAULTS[fault][0]).select(["03", *IDS[4:], *IDS[:3]][:count])
        assert set(rw.check_gauges(gauges)["id"]) == {"03"}


def test_of_two_camps_a_day_apart_only_one_is_moved():
    rain = RAIN.copy()
    rain.iloc[:, :5] = rain.iloc[:, :5].shift(1)
    gauges = rw.Gauges(SITES, rain)
    fixed = rw.repair(gauges, rw.check_gauges(gauges).query("check == 'shifted'"))
    assert fixed.rain.corr().min().min() > 0.85 > 0.2 > rain.corr().min().min()


def test_a_logger_on_local_time_for_a_summer():
    rain = sound_rain(pd.date_range("2020-01-01 01:00", periods=8000, freq="h", tz="Europe/Rome"))
    faulty = spoilt(rain["03"].shift(7), rain, slice("2020-04", "2020-09"))
    (found,) = (table := rw.check_gauges(faulty)).itertuples()
    assert found.by == -7 and abs(found.start - T("2020-04-01")).days < 2
    fixed = rw.repair(faulty, table)
    assert fixed.intervals.equals(faulty.intervals)
    assert np.nansum(np.abs(fixed.values - rain.to_numpy())) < 0.002 * rain["03"].sum()


def test_findings_do_not_depend_on_the_order_of_gauges_or_steps():
    faulty = spoilt(OWN.shift(1) * 10, part=slice(None))
    mixed = faulty.select(IDS[::-1]).at(list(faulty.times[::-1]))
    found = rw.check_gauges(faulty)
    assert set(found["check"]) == {"shifted", "units"} and rw.check_gauges(mixed).equals(found)
    assert rw.repair(mixed, found).rain.iloc[::-1, ::-1].equals(rw.repair(faulty, found).rain)


@pytest.mark.parametrize("fault", ["late", "tenths", "weekend zeros"])
def test_findings_survive_a_spreadsheet(fault):
    found = rw.check_gauges(faulty := spoilt(FAULTS[fault][0]))
    again = pd.read_csv(io.StringIO(found.to_csv() + ",,,\n"))  # the id is now a number
    assert_allclose(rw.repair(faulty, again).values, rw.repair(faulty, found).values)


@pytest.mark.parametrize("gauges", [1, 2, 3, 12])
@pytest.mark.parametrize("steps", [1, 2, 5, 60])
@pytest.mark.parametrize("depth", [None, 0.0, 3.0, np.nan])
def test_small_and_empty_records_can_be_checked_and_repaired(gauges, steps, depth):
    rain = RAIN.iloc[:steps, :gauges] * 1.0
    rain.iloc[1:] = rain.iloc[1:] if depth is None else depth
    record = rw.Gauges(SITES[:gauges], rain)
    assert rw.repair(record, rw.check_gauges(record)).times.equals(record.times)


@pytest.mark.parametrize("seed", range(20))
def test_spans_are_the_best_of_all_labellings(seed, monkeypatch):
    monkeypatch.setattr(spans, "HOLES", 1)
    gain = np.random.default_rng(seed).normal(0, 2, 11)
    labels = np.array(list(itertools.product([0, 1], repeat=11)))
    scores = labels @ gain - np.abs(np.diff(labels)).sum(axis=1)
    found = np.zeros(11)
    for span in spans.best_spans(gain, 1.0):
        found[span] = 1
    assert found.tolist() == labels[scores.argmax()].tolist()


def test_gauge_108_2_is_found_in_the_printed_means():
    findings = rw.check_gauges(rw.datasets.snowy_range())
    shifted = findings[findings["check"] != "shared_spot"]
    assert shifted["id"].tolist() == ["108-2"] and "1 step late" in shifted["detail"].item()
    assert {"108-2", "108-A"} <= set(findings.loc[findings["check"] == "shared_spot", "id"])


@pytest.mark.parametrize("name", RECORDS)
def test_real_records_show_planted_faults_and_few_others(name):
    gauges = open_gauges(name).at(slice("1988" if name == "trentino" else None, None))
    table = detection(gauges, seeds=[0, 1])
    assert table["found"].mean() >= 0.75 and table["overlap"].median() > 0.9
    assert table["error_left"].max() < 0.5
    found = rw.check_gauges(gauges)
    assert flagged(gauges, found).drop("shifted", errors="ignore").sum() < 0.02
    assert np.nansum(rw.repair(gauges, found).values) == pytest.approx(
        np.nansum(gauges.values), 0.01
    )


def test_trentinos_shifted_years_are_found_and_their_repair_lowers_the_error():
    gauges = open_gauges("trentino")
    found, roots = rw.check_gauges(gauges).query("check == 'shifted'"), np.sqrt(gauges.rain)
    nearest = cdist(gauges.xy, gauges.xy).argsort()[:, 1:9]
    for id in ["T0099", "T0103", "T0150", "T0169", "T0211", "T0373", "B6130", "SMICH", "POLSA"]:
        # The years in which a rule of another kind sees a day's shift.
        median = roots.iloc[:, nearest[gauges.ids.index(id)]].median(axis=1)
        table = pd.DataFrame(
            {"own": roots[id], "dated": median, "moved": median.shift(-1)}
        ).dropna()
        by_year = table.groupby(table.index.year).corr()["own"].unstack()
        years = by_year.index[by_year["moved"] - by_year["dated"] > 0.15]
        own = found[found["id"] == id]
        told = [
            own["start"].dt.year.le(year).mul(own["end"].dt.year >= year).any() for year in years
        ]
        assert len(years) >= 3 and np.mean(told) > 0.75 and (own["by"] == 1).all()
    errors = leave_one_out(gauges, found)
    assert errors["repaired", "all"] < 4.27 < errors["published", "all"]  # the yearly rule's
    assert errors["repaired", "untouched"] < errors["published", "untouched"]


def test_a_week_of_hourly_rain_shows_a_shift_and_a_dead_gauge():
    gauges = open_gauges("openmrg")
    for id in gauges.ids:
        late = rw.Gauges(
            gauges.sites, gauges.rain.assign(**{id: gauges.rain[id].shift(1)}), gauges.crs
        )
        assert rw.check_gauges(late).query("check == 'shifted'")["id"].tolist() == [id]
    dead = rw.check_gauges(gauges).query("check == 'false_zeros'")
    assert dead["id"].str.startswith("Drakeg").tolist() == [True]
