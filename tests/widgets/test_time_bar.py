import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.widgets.session import period_picker
from tests.helpers import dated
from tests.widgets.driving import RECORD, SHIMEN, find, problems

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")


def bars(app):
    return np.frombuffer(app.time_bar.strip.bars).reshape(3, -1)[2]


def choose(app, first, last):
    app.time_bar._receive({"kind": "choose", "bars": [first, last]})


@pytest.mark.parametrize("method", ["rain_kriging", "idw"])
def test_a_period_is_the_sum_of_its_days_maps_whatever_their_gaps(method):
    app = rw.explore(rw.Workspace(RECORD, method=method))
    assert_allclose(bars(app), RECORD.rain.mean(axis=1))
    days = []
    for day in range(10, 18):
        choose(app, day, day)
        days.append(app.workspace.field["rain"][0].to_numpy())
    choose(app, 10, 17)
    assert_allclose(app.workspace.field["rain"][0], sum(days))
    assert_allclose(app.map._rain, RECORD.rain[10:18].sum(skipna=False))
    assert find(app, "When").value == "2021-01-11 to 2021-01-18" and not problems(app)


def test_a_period_with_a_blind_day_says_so():
    rain = RECORD.rain.drop(pd.Timestamp("2021-01-12"))
    shown = rw.GaugeMap(rw.Workspace(rw.Gauges(RECORD.sites, rain)), estimates=True)
    find(shown, "When").value = "2021-01-11 to 2021-01-14"
    assert "during 25 % of this period" in shown.message.value
    assert shown.workspace.field["rain"].notnull().any()


def test_sums_by_month_and_playing_through_them():
    app = rw.explore(rw.Workspace(RECORD, step="2021-01-20", method="idw"))
    find(app, "Sum by").value = "MS"
    assert_allclose(bars(app), RECORD.rain.mean(axis=1).resample("MS").sum())
    find(app, "Lock colours").value, seen = True, []
    limits = app.map.limits
    find(app, "Play").click()
    while app.time_bar.playing:
        seen.append((find(app, "When").value, app.map.limits))
        app.time_bar._receive({"kind": "next", "frame": app.time_bar.strip.frame})
    assert seen == [("2021-02-01 to 2021-02-28", limits), ("2021-03-01 to 2021-03-31", limits)]
    app.workspace.undo()
    assert find(app, "When").value == "2021-01-01 to 2021-01-31"


def test_the_largest_storm_is_a_run_of_wet_days():
    rain = np.full(60, 0.2)
    rain[[5, 20, 21, 22, 40]] = 30, 20, 25, 10, 40
    app = rw.explore(rw.Workspace(dated(pd.date_range("2021", periods=60), rain[:, None])))
    storms = app.time_bar._storms
    assert [label for label, _ in storms.options[1:3]] == [
        "55.0 mm: 2021-01-21 to 2021-01-23",
        "40.0 mm: 2021-02-10",
    ]
    storms.index = 1
    assert_allclose(app.workspace.active.values, 55)


@pytest.mark.parametrize(
    ("pattern", "meant"), [("%d/%m/%Y", "2021-02-03"), ("%m/%d/%Y", "2021-03-02")]
)
@pytest.mark.parametrize("told", [False, True])
def test_typed_dates_follow_the_files_order(pattern, meant, told, tmp_path):
    RECORD.rain.to_csv(tmp_path / "rain.csv", date_format=pattern)
    given = {"dayfirst": pattern[1] == "d"} if told else {}
    gauges = rw.read_gauges(RECORD.sites, tmp_path / "rain.csv", units="mm", **given)
    rw.Workspace(gauges).save(tmp_path / "w.rainwidgets")
    shown = rw.GaugeMap(rw.Workspace.open(tmp_path / "w.rainwidgets"))
    find(shown, "When").value = "03/02/2021"
    assert shown.workspace.step == pd.Timestamp(meant) == rw.Workspace(gauges, step="3/2/2021").step


HOURS = dated(pd.date_range("2021-03-01 01:00", periods=72, freq="h"))
MONTHS = dated(pd.period_range("2020-01", periods=30, freq="M"))


@pytest.mark.parametrize(
    ("gauges", "text", "rows"),
    [
        (RECORD, "2021-02", (31, 58)),
        (RECORD, " 13/01/2021 - 3 Jan 2021", (2, 12)),
        (RECORD, "2.1.2021", (1, 1)),
        (RECORD, "2021-01-05 14:00", (4, 4)),
        (HOURS, "2021-03-02", (24, 47)),
        (HOURS, "2021-03-01 03:30", (3, 3)),
        (MONTHS, "2021", (12, 23)),
        (MONTHS, "2020-03-15", (2, 2)),
        (SHIMEN, "EV4 to EV2", (1, 3)),
    ],
)
def test_what_can_be_typed(gauges, text, rows):
    assert period_picker.typed_rows(gauges, text) == rows


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("03/02/2021", "day or the month"),
        ("soon", "not a date"),
        ("2021-02-30", "not a date"),
        ("1999", "runs from"),
    ],
)
def test_what_cannot_leaves_the_step_alone(text, cause):
    shown = rw.explore(rw.Workspace(RECORD, step="2021-01-09")).time_bar
    find(shown, "When").value = text
    assert cause in shown.message.value and find(shown, "When").value == "2021-01-09"


@pytest.mark.parametrize(
    "gauges",
    [
        RECORD.at("2021-01-11"),
        RECORD.total(coverage=0),
        RECORD.at(RECORD.times[[9, 2, 30]]),
        dated(pd.DatetimeIndex(["2021-05-01 10:00"]), [1, 2, 4, 8]),
        dated(pd.date_range("2021-10-30", periods=60, freq="h", tz="Europe/Berlin"), 0.0),
        dated(pd.date_range("2021-01-03", periods=40, freq="W"), [1, 2, 4, 8]),
    ],
    ids=range(6),
)
def test_odd_records_open_and_give_a_period(gauges):
    app = rw.explore(gauges)
    choose(app, 0, 99)
    assert "Something went wrong" not in " ".join(problems(app)) and not app.map.errors
