"""Repairs, and the table that lists them. The rain is synthetic."""

import io
import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.helpers import VARIOGRAM
from tests.planted_faults import OWN, RAIN, SITES, SOUND, T, sound_rain, spoilt, weekends

pytestmark = pytest.mark.filterwarnings("error")


def row(**cells):
    return {"id": "03", "start": "2002", "end": "2002", "repair": "rescale", "by": 2} | cells


def test_a_repair_of_ones_own_is_scored_and_not_done_twice():
    fixed = rw.repair(SOUND, row())
    assert_allclose(fixed.rain["03"], OWN * np.where(OWN.index.year == 2002, 2, 1))
    assert "'03', 2002-01-01 to 2002-12-31, multiplied by 2: 365 readings" in fixed.notes[-1]
    assert rw.cross_validate(rw.IDW(), fixed).scores["count"] == RAIN.size
    with pytest.warns(rw.RainWarning, match="made before"):
        assert rw.repair(fixed, row()).rain.equals(fixed.rain)
    assert rw.repair(SOUND, row(start=None, end="", repair="missing")).rain["03"].isna().all()


def test_the_repairs_are_listed_oldest_first():
    moved = rw.repair(SOUND, row(id="05", repair="move", by=-1))
    table = rw.repair(moved, row()).repairs
    assert table.drop(columns="mm").values.tolist() == [
        ["05", T("2002-01-01"), T("2002-12-31"), "move", -1, "", 365],
        ["03", T("2002-01-01"), T("2002-12-31"), "rescale", 2, "", 365],
    ]
    assert_allclose(table["mm"], RAIN.loc["2002", ["05", "03"]].sum())
    assert SOUND.repairs.empty and SOUND.repairs.dtypes.equals(table.dtypes)
    assert len(moved.repairs) == 1 and rw.repair(SOUND, table).repairs["id"].tolist() == [
        "03",
        "05",
    ]


def test_the_repairs_follow_their_gauges():
    fixed = rw.repair(SOUND, [row(), row(id="05", repair="missing")])
    for later in (
        fixed.at("2004"),
        fixed.resample("MS"),
        fixed.total("2003"),
        fixed.attach(crs="EPSG:3857"),
        fixed.assign(elevation=100),
        rw.fill_gaps(fixed, "inverse_distance"),
    ):
        assert later.repairs.equals(fixed.repairs)
    assert fixed.total(["2001", "2003"]).repairs["end"].tolist() == [T("2002-12-31")] * 2
    assert fixed.drop(["05"]).repairs["id"].tolist() == ["03"] and fixed.select("01").repairs.empty


def test_a_repeated_repair_is_known_by_the_table_and_not_by_the_notes():
    fixed = rw.repair(SOUND, row(by=1 / 25.4))
    with pytest.warns(rw.RainWarning, match="made before"):
        assert len(rw.repair(fixed.at("2002").select("03"), row(by=0.03937)).repairs) == 1
    noted = rw.Gauges(SITES, RAIN, notes=fixed.notes)
    assert rw.repair(noted, row(by=1 / 25.4)).rain.equals(fixed.rain)


def test_a_month_is_not_taken_for_its_repaired_first_day():
    first = row(start=T("2002-01-01"), end=T("2002-01-01"))
    assert rw.repair(rw.repair(SOUND, first).resample("MS"), first).repairs.shape[0] == 2


def test_a_spread_without_a_total_is_no_repair():
    with pytest.warns(rw.RainWarning, match="ends on no reading"):
        assert rw.repair(spoilt(OWN * np.nan), row(repair="spread")).repairs.empty


@pytest.mark.parametrize(
    ("cells", "steps"),
    [
        ({"start": 2002, "end": 2002.0}, 365),
        ({"start": "1990", "end": "2001-01"}, 31),
        ({"start": "2004-12-30", "end": "2030"}, 2),
    ],
)
def test_years_may_be_numbers_and_reach_beyond_the_record(cells, steps):
    assert rw.repair(SOUND, row(**cells)).filled["03"].sum() == steps


def test_a_finding_at_midnight_stays_one_step_through_a_spreadsheet():
    rain = sound_rain(pd.date_range("2020-01-01 01:00", periods=2000, freq="h"))
    rain.loc["2020-02-02 00:00", "03"] = 300
    found = rw.check_gauges(gauges := rw.Gauges(SITES, rain))
    again = pd.read_csv(io.StringIO(found.to_csv()))
    assert again["end"].tolist() == ["2020-02-02"]
    assert rw.repair(gauges, again).rain.isna().sum().sum() == 1


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_repairs_one_after_another_keep_all_the_rain(order):
    rows = [
        row(),
        row(repair="move", by=-1, start=None, end=None),
        row(repair="spread", unread="Sun"),
    ]
    rain = RAIN.assign(**{"03": OWN.mask((OWN.index.day_of_week > 4) | (OWN.index.month < 2), 0)})
    gauges = rw.Gauges(SITES, rain.assign(**{"03": rain["03"].mask(rain.index.month == 12, 0)}))
    due = gauges.rain["03"].sum() + gauges.rain["03"]["2002"].sum()
    for at in order:
        gauges = rw.repair(gauges, rows[at])
    assert gauges.rain["03"].sum() == pytest.approx(due)


def test_moves_that_meet_lose_nothing_and_moves_that_overlap_are_refused():
    moves = [row(repair="move", by=1), row(repair="move", by=1, start="2003", end="2003")]
    fixed = rw.repair(SOUND, moves).rain["03"]
    assert fixed["2002-01-02":"2003-12-31"].tolist() == OWN["2002-01-01":"2003-12-30"].tolist()
    with pytest.raises(ValueError, match="Two findings move"):
        rw.repair(SOUND, [moves[0], moves[1] | {"start": "2002-12"}])


def test_a_repair_is_told_from_a_fill_after_sums_and_in_a_workspace(tmp_path):
    rain = RAIN.copy()
    rain.loc["2001-03-05", "03"] = np.nan
    fixed = rw.fill_gaps(rw.repair(rw.Gauges(SITES, rain), row()), "inverse_distance")
    rw.Workspace(fixed).save(tmp_path / "fixed.rainwidgets")
    opened = rw.Workspace.open(tmp_path / "fixed.rainwidgets").gauges
    for record, marked in [(opened, 366), (fixed.resample("MS"), 13)]:
        assert record.filled.sum().sum() == marked
        with pytest.warns(rw.RainWarning, match="neither moved nor rescaled"):
            tripled = rw.repair(record, row(start=None, end=None, by=3))
        assert_allclose(tripled.rain["03"]["2002"], 3 * record.rain["03"]["2002"])
        assert (
            tripled.rain["03"][:"2001-03-05"].iloc[-1] == record.rain["03"][:"2001-03-05"].iloc[-1]
        )


def test_a_repaired_gauge_is_judged_by_its_repaired_record():
    fixed = rw.repair(spoilt(OWN * 10, part=slice(None)), row(start=None, end=None, by=0.1))
    worths = [
        rw.evaluate_network(each, VARIOGRAM, criterion="record").worth() for each in (fixed, SOUND)
    ]
    assert_allclose(*worths, rtol=1e-4)
    assert rw.check_gauges(fixed).empty


def test_a_move_loses_no_reading_silently():
    days = pd.date_range("2001-01-01", periods=6).delete(3)
    gauges = rw.Gauges(SITES[:1], pd.DataFrame({"00": [1.0, 2, 3, 5, 6]}, days))
    with pytest.warns(rw.RainWarning, match=r"leaves out 5\.0 of 17\.0 mm"):
        fixed = rw.repair(gauges, row(id="00", start=days[1], end=days[3], repair="move", by=1))
    assert_allclose(fixed.values[:, 0], [1, np.nan, 2, 3, np.nan, 6])
    assert "dropped 1 reading (5.0 mm)" in fixed.notes[-2] and "Added 1 step" in fixed.notes[-1]


def test_fills_stay_marked_and_give_way_to_a_spread_total():
    faulty = spoilt(weekends(OWN, np.nan))
    filled = rw.fill_gaps(faulty, "inverse_distance")
    found = rw.check_gauges(filled)
    assert found.equals(rw.check_gauges(faulty))
    fixed, span = rw.repair(filled, found), slice(found["start"][0], found["end"][0])
    assert fixed.filled[filled.filled].all().all()
    assert fixed.rain["03"][span].sum() == pytest.approx(faulty.rain["03"][span].sum())


@pytest.mark.parametrize(
    ("findings", "message"),
    [
        ("found.csv", "Give rows of"),
        (pd.DataFrame({"id": ["03"], "check": "units"}), "no column 'start', 'end', 'repair'"),
        (row(id=33), "no gauge '33'"),
        (row(repair="rescal"), "Did you mean 'rescale'"),
        (row(by=None), "by=None"),
        (row(by=-1), "above 0"),
        (row(repair="move", by=0.5), "whole number"),
        (row(start="1990", end="1991"), "no step in '1990 to 1991'"),
        (row(start="03/04/2002"), "day or the month first"),
        (row(start="2003"), "before its start"),
        (row(repair="spread", unread="Sat Mon"), "days in a row"),
        (row(repair="spread", unread="weekend"), "unread="),
    ],
)
def test_a_bad_finding_is_refused(findings, message):
    with pytest.raises(ValueError, match=message):
        rw.repair(SOUND, findings)


def test_the_findings_of_days_are_refused_for_months():
    found = rw.check_gauges(spoilt(OWN.shift(1), part=slice("2002-03-15", "2003-02-15")))
    with pytest.raises(ValueError, match="There is no step"):
        rw.repair(SOUND.resample("MS"), found)


FINDINGS = [
    row(id="01", repair="move", by=-1, start=None, end=None),
    row(id="01", repair="missing", start="2002-05-10", end="2002-05-10"),
    row(id="02", by=0.1, start="1990", end=None),
    row(id="02", by=10, start=T("2001-03-04"), end=T("2003-07-08")),
    row(id="04", repair="move", by=2, start="2004-02", end="2004-09"),
    row(id="05", repair="spread", start=T("2001-05-01"), end=T("2001-05-04")),
    row(id="06", repair="spread", unread="Sat Sun"),
]
REPAIRED = rw.repair(spoilt(weekends(RAIN["06"], 0), id="06"), FINDINGS)
PARTS = {
    "whole": lambda gauges: gauges,
    "a year": lambda gauges: gauges.during("2002"),
    "a day": lambda gauges: gauges.during("2003-07-08"),
    "two far days": lambda gauges: gauges.during(["2001-01-05", "2004-12-01"]),
    "autumns": lambda gauges: gauges.during(months=[9, 10, 11]),
    "some gauges": lambda gauges: gauges.select(["04", "01", "07"]),
    "backwards": lambda gauges: gauges.at(gauges.times[900:300:-1]),
    "filled": lambda gauges: rw.fill_gaps(gauges, "inverse_distance"),
}


@pytest.mark.parametrize("part", PARTS)
def test_the_same_findings_change_nothing_on_any_part(part, tmp_path):
    once = PARTS[part](REPAIRED)
    rw.write_table(REPAIRED.repairs, tmp_path / "made.csv")
    for findings in (FINDINGS, FINDINGS[1], REPAIRED.repairs, pd.read_csv(tmp_path / "made.csv")):
        with pytest.warns(rw.RainWarning, match="made before"):
            again = rw.repair(once, findings)
        assert again.rain.equals(once.rain) and again.repairs.equals(once.repairs)
        assert again.notes == once.notes


def test_a_rescale_is_not_made_again_on_sums():
    tenths = row(start=None, end=None, by=0.1)
    months = rw.repair(SOUND.during(slice("2001-01-15", None)), tenths).resample("MS", coverage=0)
    with pytest.warns(rw.RainWarning, match="made before"):
        assert rw.repair(months, tenths).rain.equals(months.rain)


def test_named_events_are_not_repaired_twice():
    storms = rw.datasets.shimen()
    findings = [
        row(id=storms.ids[0], start=None, end=None),
        row(id=storms.ids[1], start="EV2", end="EV6"),
    ]
    part = rw.repair(storms, findings).at(["EV7", "EV3"])
    with pytest.warns(rw.RainWarning, match="Skipped 2"):
        assert rw.repair(part, findings).rain.equals(part.rain)


@pytest.mark.parametrize(
    "factors", [[2, 0.5, 2], [2, 0.5, 2, 0.5, 2], [10, 0.5, 0.2, 10], [25.4, 0.03937, 25.4], [2, 3]]
)
def test_a_rescale_that_was_undone_is_made_again(factors):
    gauges = SOUND
    for by in factors:
        gauges = rw.repair(gauges, row(by=by))
    assert_allclose(gauges.rain["03"]["2002"], np.prod(factors) * OWN["2002"])


def test_a_move_that_was_undone_is_made_again():
    there = row(repair="move", by=1)
    back = row(repair="move", by=-1, start="2002-01-02", end="2003-01-01")
    gauges = rw.repair(rw.repair(rw.repair(SOUND, there), back), there)
    assert gauges.rain["03"]["2002-01-02":"2002-12-31"].tolist() == OWN["2002"][:-1].tolist()


@pytest.mark.parametrize(
    "other",
    [row(id="04"), row(start="2002-03"), row(end="2003"), row(start=None, end=None), row(by=2.1)],
)
def test_a_repair_of_another_gauge_interval_or_factor_is_new(other):
    assert len(rw.repair(rw.repair(SOUND, row()), other).repairs) == 2


@pytest.mark.parametrize("zone", [None, "America/Santiago"])
def test_a_repairs_dates_are_intervals(zone):
    rain = sound_rain(pd.date_range("2018-08-01", "2018-09-01", freq="h", tz=zone))
    gauges = rw.Gauges(SITES, rain)
    fixed = rw.repair(gauges, row(start="2018-08-11", end="2018-08-12"))
    assert fixed.times[fixed.filled["03"]].equals(gauges.during(["2018-08-11", "2018-08-12"]).times)
    assert fixed.resample("D", coverage=0).filled["03"].sum() == 2


def test_a_date_names_the_longer_step_that_it_labels():
    months = SOUND.resample("MS")
    assert rw.repair(months, row(start="2002-03-01", end="2002-05-01")).filled["03"].sum() == 3
    with pytest.raises(ValueError, match="no step '2002-03-15'"):
        rw.repair(months, row(start="2002-03-15"))


@pytest.mark.parametrize("id", ["-5", "=A", "+1", "@home", "1.10", "'x"])
def test_ids_and_events_come_back_from_a_spreadsheet(id, tmp_path):
    rain = pd.DataFrame(1.0, ["-a", "b"], [id, "B"])
    gauges = rw.Gauges(SITES[:2].set_axis(rain.columns), rain)
    rw.write_table(pd.DataFrame([row(id=id, start="-a", end="-a")]), tmp_path / "found.csv")
    assert rw.repair(gauges, pd.read_csv(tmp_path / "found.csv")).rain[id].tolist() == [2, 1]


@pytest.mark.parametrize("method", [rw.Kriging(), rw.RainKriging(), rw.IDW()], ids=repr)
def test_moved_and_rescaled_readings_count_as_any_others(method):
    findings = [row(id=id, start=None, end=None, by=0.1) for id in SOUND.ids]
    fixed = rw.repair(SOUND.during("2002"), [*findings, row(repair="move", by=1)])
    plain = rw.Gauges(fixed.sites, fixed.rain)
    assert fixed.filled.mean().mean() > 0.99
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The gauges show no spatial structure")
        scores = [rw.cross_validate(method, each).table for each in (fixed, plain)]
        estimates = [method.fit(each).predict([(9e3, 9e3)]) for each in (fixed, plain)]
    pd.testing.assert_frame_equal(*scores)
    assert_allclose(estimates[0]["variance"], estimates[1]["variance"])


def test_a_spread_total_is_not_scored():
    fixed = rw.repair(SOUND, row(repair="spread", start="2002-05-01", end="2002-05-04"))
    assert rw.cross_validate(rw.IDW(), fixed).scores["count"] == RAIN.size - 4
