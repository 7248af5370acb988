"""Annual maxima against pandas, with gaps, fills, seasons and zones."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import rainwidgets as rw
from tests.helpers import dated, showers, uniform_radar

pytestmark = pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
DAYS = pd.date_range("2001", "2006-12-31")
WATER_YEAR = [10, 11, 12, *range(1, 10)]


def planted(storms, times=DAYS, **settings):
    """One gauge that is dry, but for these depths by time."""
    rain = pd.Series(0.0, times)
    for time, depth in storms.items():
        rain[time] = depth
    return dated(times, rain.to_numpy()[:, None], count=1, **settings)


@pytest.mark.parametrize("days", [1, 2, 5, 30])
def test_days_agree_with_pandas(days):
    gauges = dated(DAYS, showers(len(DAYS)))
    found = rw.annual_maxima(gauges, f"{days}D")
    expected = gauges.rain.rolling(days, min_periods=1).sum().groupby(DAYS.year).max()
    assert found.values == pytest.approx(expected.to_numpy())
    assert found.times.equals(pd.date_range("2001", periods=6, freq="YS"))
    assert found.during("2003").values == pytest.approx(expected.loc[[2003]].to_numpy())


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "Australia/Sydney"])
def test_hours_belong_to_the_local_year_in_which_they_fall(zone):
    hours = pd.date_range("2001-01-01 01:00", "2003-01-01", freq="h", tz=zone)
    gauges = planted({"2002-01-01 00:00": 9, "2002-01-01 01:00": 4}, hours)
    assert rw.annual_maxima(gauges, "1h").values.ravel().tolist() == [9, 4]
    for duration in ("1D", "24h", "1 day", pd.Timedelta(days=1), np.timedelta64(24, "h")):
        assert rw.annual_maxima(gauges, duration).values.ravel().tolist() == [9, 13]


def test_days_of_23_and_25_hours_count_as_days():
    gauges = planted({"2001-10-28": 7, "2002-03-31": 5}, DAYS.tz_localize("Europe/Berlin"))
    assert rw.annual_maxima(gauges).values.ravel().tolist() == [7, 5, 0, 0, 0, 0]


def test_water_years_and_seasons():
    gauges = planted({"2001-11-30": 50, "2001-12-01": 10, "2002-02-28": 20, "2002-09-30": 30})
    water = rw.annual_maxima(gauges, "2D", months=WATER_YEAR).rain["G0"]
    assert water["2001-10-01"] == 60 and water["2002-10-01"] == 30 and water.count() == 5
    for months in ([12, 1, 2], [1, 2, 12]):
        winter = rw.annual_maxima(gauges, "2D", months=months).rain["G0"]
        assert winter["2001-12-01"] == 20 and winter.count() == 5
    autumn = rw.annual_maxima(gauges, "2D", months=[9, 10, 11])
    assert autumn.rain["G0"][:2].tolist() == [50, 30] and "Sep, Oct, Nov" in autumn.notes[-1]
    chosen = rw.annual_maxima(gauges.during(months=[9, 10, 11]), "2D", months=[9, 10, 11])
    assert chosen.rain.equals(autumn.rain)


def test_absent_rows_are_gaps_that_no_window_jumps():
    gauges = planted({"2002-05-01": 40, "2002-05-05": 30, "2003-01-05": 25})
    keep = DAYS[~DAYS.isin(pd.date_range("2002-05-02", "2002-05-04"))]
    keep = keep[(keep < "2003-06-01") | (keep > "2003-08-01")]
    short = gauges.at(keep[::-1])
    found = rw.annual_maxima(short, "2D")
    assert found.values[1].item() == 40 and np.isnan(found.values[2].item())
    assert "Left out 1 gauge-year of 6" in found.notes[-1]
    assert rw.annual_maxima(short, "5D").values[1].item() == 70
    assert rw.annual_maxima(short, coverage=0.8).values[2].item() == 25


def test_fills_are_neither_maxima_nor_coverage():
    filled = pd.DataFrame({"G0": (DAYS == "2002-05-01") | (DAYS.year == 2004)}, DAYS)
    found = rw.annual_maxima(planted({"2002-05-01": 99, "2002-06-01": 12}, filled=filled))
    assert found.values[1].item() == 12 and np.isnan(found.values[3].item())
    assert not found.filled.any(axis=None) and "Filled and spread" in found.notes[-1]


def test_the_correction_is_weisss_and_is_stated():
    gauges = dated(DAYS, showers(len(DAYS)))
    for duration, factor in {"1D": 8 / 7, "2D": 16 / 15}.items():
        plain = rw.annual_maxima(gauges, duration)
        corrected = rw.annual_maxima(gauges, duration, fixed_interval_correction=True)
        assert corrected.values == pytest.approx(factor * plain.values)
        assert "not corrected" in plain.notes[-1] and f"{factor:.3f}" in corrected.notes[-1]


def test_a_window_passes_over_a_day_that_the_calendar_lacks():
    days = xr.date_range("2003", "2005-12-31", calendar="noleap", use_cftime=True)
    rain = np.isin(days.strftime("%Y%m%d"), ["20040228", "20040301"])[:, None] * 50.0
    assert rw.annual_maxima(dated(days, rain, count=1), "2D").values.ravel().tolist() == [0, 100, 0]


def test_years_of_longer_steps_are_not_lost_in_silence():
    hours = pd.date_range("2007-01-01 01:00", "2009-01-01", freq="h")
    gauges = dated((DAYS + pd.Timedelta("1D")).append(hours), count=1)
    with pytest.warns(rw.RainWarning, match="Left out 75% of the record.*resample"):
        assert len(rw.annual_maxima(gauges).times) == 2
    assert len(rw.annual_maxima(gauges.resample("D")).rain.dropna()) == 8


def test_the_radar_does_not_follow():
    gauges = dated(DAYS, showers(len(DAYS))).attach(radar=uniform_radar(DAYS))
    assert rw.annual_maxima(gauges.attach(region=(0, 0, 4e4, 4e4))).radar is None


@pytest.mark.parametrize(
    ("duration", "options", "words"),
    [
        ("6h", {}, "shorter than the record's step of 1 day"),
        ("36h", {}, "not a whole number"),
        ("400D", {}, "longer than a calendar year"),
        ("40D", {"months": 7}, "longer than a season"),
        *[(bad, {}, "such as '30min'") for bad in (24, "24", "-1D", "0h", "soon", None, ["1D"])],
        ("1D", {"months": [13]}, "from 1 to 12"),
        ("1D", {"coverage": 90}, "at most 1"),
    ],
)
def test_refusals(duration, options, words):
    with pytest.raises(ValueError, match=words):
        rw.annual_maxima(dated(DAYS), duration, **options)


def test_records_without_whole_years():
    summers = dated(DAYS).during(months=[6, 7, 8])
    with pytest.raises(ValueError, match="the most is 25%.*months="):
        rw.annual_maxima(summers)
    with pytest.raises(ValueError, match="named events"):
        rw.annual_maxima(rw.datasets.shimen())
    with pytest.raises(ValueError, match="maxima=True"):
        rw.annual_maxima(rw.annual_maxima(dated(DAYS)))
    rain = np.where((DAYS.month == 1)[:, None] | (DAYS.month == 2)[:, None], [1, np.nan, np.nan], 1)
    with pytest.warns(rw.RainWarning, match="Left out 12 gauge-years of 18"):
        rw.annual_maxima(dated(DAYS, rain, count=3))
