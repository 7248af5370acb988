"""Selecting steps by their intervals, and by lists of periods. The rain is synthetic."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.helpers import dated, showers, uniform_radar

pytestmark = pytest.mark.filterwarnings("error")
T = pd.Timestamp
ZONES = [None, "Europe/Rome", "America/Sao_Paulo", "America/Havana", "Australia/Lord_Howe"]
DAYS = dated(pd.date_range("2000-01-01", "2002-12-31"), showers(1096))


def hourly(zone=None, freq="h"):
    times = pd.date_range("2015-12-20", "2018-01-10", freq=freq, tz=zone)
    return dated(times, showers(len(times)))


@pytest.mark.parametrize("zone", ZONES)
def test_a_year_of_hours_has_twelve_whole_months(zone):
    gauges = hourly(zone, "30min")
    months = gauges.during("2016").resample("MS")
    assert months.times.equals(pd.date_range("2016", periods=12, freq="MS"))
    assert_allclose(months.values, gauges.resample("MS", coverage=0).at("2016").values)


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("months", [[9, 10, 11], [12, 1, 2], 3])
def test_months_are_those_in_which_the_steps_start(zone, months):
    gauges = hourly(zone, "30min")
    starts = gauges.intervals["start"].dt
    wanted = starts.month.isin(np.ravel(months))
    assert gauges.during(months=months).times.equals(gauges.times[wanted])
    both = gauges.during("2017", months=months)
    assert both.times.equals(gauges.times[wanted & (starts.year == 2017)])


@pytest.mark.parametrize(
    ("when", "steps"),
    [
        (2001, 365),
        ([2000, np.int64(2002)], 731),
        (["2001-09", "2000-09"], 60),
        (np.array(["2000-09", "2000-10", "2000-11"]), 91),
        (pd.period_range("2000-09", periods=3, freq="M"), 91),
        (["2001", "2001-03", datetime.date(2001, 3, 4)], 365),
        ([slice("2000-01-30", "2000-02"), "2002Q1"], 31 + 90),
        (slice(T("2000-03-01"), T("2000-03-03")), 3),
        (slice("2002-12-30", None), 2),
        (DAYS.times[[5, 9]], 2),
    ],
)
def test_a_daily_record_gives_the_same_days_by_interval_and_by_label(when, steps):
    assert len(DAYS.during(when).times) == steps
    assert DAYS.at(when).times.sort_values().equals(DAYS.during(when).times)


def test_at_keeps_the_order_and_the_labels():
    gauges = hourly()
    assert DAYS.at(["2001-02", "2000-02"]).times[[0, -1]].tolist() == [
        T("2001-02"),
        T("2000-02-29"),
    ]
    assert gauges.at(["2016-05"]).times.equals(gauges.at("2016-05").times)
    assert gauges.at("2016-05").times[0] == T("2016-05-01 00:00")
    assert gauges.during("2016-05").times[0] == T("2016-05-01 01:00")
    with pytest.raises(ValueError, match="no step"):
        DAYS.at(["2000-09", "1999-09"])


def test_times_of_day_in_a_slice_are_instants():
    part = hourly().during(slice("2016-05-01 06:00", "2016-05-01 18:00"))
    assert part.times[[0, -1]].tolist() == [T("2016-05-01 07:00"), T("2016-05-01 18:00")]


def test_an_observers_day_goes_with_the_date_that_holds_most_of_it():
    mornings = dated(pd.date_range("2000-12-01 09:00", "2002-02-01 09:00"))
    year = mornings.during("2001")
    assert year.times[[0, -1]].tolist() == [T("2001-01-02 09:00"), T("2002-01-01 09:00")]
    assert mornings.during(months=[2]).values.sum() == 28 * 4


def test_a_season_lies_within_its_three_months():
    seasons = DAYS.resample("QS-DEC", coverage=0)
    assert seasons.during(months=[12, 1, 2]).times.month.tolist() == [12] * 4
    with pytest.raises(ValueError, match="No step of 3 months lies wholly"):
        seasons.during(months=[1, 2])


def test_weeks_that_a_month_cuts_are_dropped_with_their_amount():
    weeks = dated(pd.date_range("2001-01-01", periods=156, freq="7D"), 7.0, count=1)
    with pytest.warns(rw.RainWarning, match=r"2 steps .* 10\.0 of 31\.0 mm"):
        assert weeks.during("2001-03").values.sum() == 21
    assert "1.0 of 365.0 mm" in weeks.during("2001").notes[-1]


def test_the_radar_and_the_marks_follow():
    gauges = rw.fill_gaps(
        dated(DAYS.times[:60], np.where(np.eye(60, 4, -40), np.nan, 1.0)), "kriging"
    )
    part = gauges.attach(radar=uniform_radar(gauges.times, np.arange(60))).during(months=2)
    assert part.radar[:, 0, 0].values.tolist() == list(range(31, 60))
    assert part.filled.sum().sum() == 4


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "no period"),
        ({"when": []}, "empty"),
        ({"when": "soon"}, "not a period"),
        ({"when": [9, 10]}, "months="),
        ({"when": [None]}, "not a period"),
        ({"when": slice("2000", "2001", 2)}, "not a period"),
        ({"when": ["2000", "1990"]}, "no step in '1990'"),
        ({"when": slice("2001", "2000")}, "no step in"),
        ({"when": "2000-01", "months": [5]}, "no step in"),
        *[({"months": bad}, "from 1 to 12") for bad in ([], [0], 13, "May", [1.5], [True])],
    ],
)
def test_what_names_no_period_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        DAYS.during(**given)


def test_named_events_have_no_periods():
    with pytest.raises(ValueError, match=r"gauges\.at"):
        rw.datasets.shimen().during("EV1")
