"""The figure of each kind of finding shows its evidence. The rain is synthetic."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import rainwidgets as rw
from rainwidgets.plot.svg.figure import figure_svg
from tests.planted_faults import OWN, PART, RAIN, SITES, SOUND, spoilt, weekends
from tests.snowy_networks import SOUTHERN_WINTER, mountains

pytestmark = pytest.mark.filterwarnings("error")
FAULTY = {
    "shifted": lambda: spoilt(OWN.shift(1)),
    "units": lambda: spoilt(OWN * 10),
    "break": lambda: spoilt(OWN * 1.6),
    "accumulated": lambda: spoilt(weekends(OWN, 0)),
    "false_zeros": lambda: spoilt(OWN * 0),
    "stuck": lambda: spoilt(OWN * 0 + 2.2),
    "outlier": lambda: spoilt(OWN + 300, part=slice("2002-05-05", "2002-05-05")),
    "shared_record": lambda: spoilt(RAIN["04"]),
    "shared_spot": lambda: rw.Gauges(SITES.drop("04").reindex(SITES.index).ffill(), RAIN),
    "undercatch": mountains,
}


def drawn(check, gauges=None):
    gauges = gauges or FAULTY[check]()
    row = rw.check_gauges(gauges).query("check == @check").sort_values("id").iloc[0]
    return row, rw.plot.finding(gauges, row)


def slope(trace):
    return (trace.y[-1] - trace.y[0]) / (trace.x[-1] - trace.x[0])


@pytest.mark.parametrize("check", FAULTY)
def test_each_kind_has_a_valid_labelled_figure_and_a_still_picture(check):
    row, figure = drawn(check)
    go.Figure(figure.to_dict())  # plotly checks every property
    assert figure.layout.xaxis.title.text and figure.layout.yaxis.title.text
    assert row["id"] in figure.layout.title.text
    assert figure.layout.yaxis.title.text in figure_svg(figure, 440, 300)


@pytest.mark.parametrize(("check", "factor"), [("break", 1.6), ("units", 10)])
def test_the_double_mass_curve_bends_by_the_factor_at_its_dates(check, factor):
    row, figure = drawn(check)
    inside, before, after, _ = figure.data
    assert slope(inside) / slope(before) == pytest.approx(factor, rel=0.08)
    assert slope(after) == pytest.approx(slope(before), rel=0.08)
    assert inside.name.startswith(f"{row['start']:%Y-%m-%d} to {row['end']:%Y-%m-%d}: slope")
    assert float(inside.name.split()[-1]) == pytest.approx(slope(inside), rel=0.01)


def test_a_double_mass_curve_sums_the_steps_that_both_sides_have():
    rain = RAIN.iloc[:, :4].mask(np.random.default_rng(0).random((len(RAIN), 4)) < 0.3)
    gauges, others = rw.Gauges(SITES[:4], rain), rain.drop(columns="03")
    both = pd.DataFrame({"x": others.median(axis=1), "y": rain["03"]})
    both = both[others.count(axis=1) >= 2].dropna()
    (whole,) = rw.plot.double_mass(gauges.at(list(gauges.times[::-1])), "03").data
    assert [whole.x[-1], whole.y[-1]] == pytest.approx(both.sum().tolist())
    year = rw.plot.double_mass(gauges, "03", start="2002", end="2002").data[0]
    assert [np.ptp(year.x), np.ptp(year.y)] == pytest.approx(both.loc["2002"].sum().tolist())


def test_undercatch_is_drawn_by_month_with_the_winter_shaded():
    _, figure = drawn("undercatch", mountains(lat=-43.0, months=SOUTHERN_WINTER, years=12))
    ratios, (shade,) = pd.Series(figure.data[-1].y, figure.data[-1].x), figure.layout.shapes
    winter = ratios.index[(shade.x0 < np.arange(12)) & (np.arange(12) < shade.x1)]
    assert winter.tolist() == ["Jun", "Jul", "Aug"]
    snowy = ratios.index.isin(["Jun", "Jul", "Aug", "Sep"])  # as the record was made
    np.testing.assert_allclose(ratios, np.where(snowy, 0.605, 1.1), rtol=0.2)


def test_a_weekly_total_is_drawn_by_day_of_the_week():
    own, near = (pd.Series(trace.y, trace.x) for trace in drawn("accumulated")[1].data)
    assert own["Sat"] == own["Sun"] == 0 < near.min() and own["Mon"] > 2 * near["Mon"]


def test_a_copy_is_drawn_over_its_source_however_far_away():
    far = SITES.assign(x=SITES["x"] + 1e6 * (SITES.index == "04"))
    source, *_, own = drawn("shared_record", rw.Gauges(far, spoilt(RAIN["04"]).rain))[1].data
    same = pd.Series(source.y == own.y, own.x)
    assert source.name.startswith("04, ") and same[PART].all()


def test_a_row_may_come_in_any_form_and_other_input_is_refused():
    found = rw.check_gauges(gauges := FAULTY["break"]())
    forms = [found[:1], found.iloc[0], next(found.itertuples()), found.to_dict("records")[0]]
    assert len({rw.plot.finding(gauges, row).to_json() for row in forms}) == 1
    with pytest.raises(ValueError, match="one row"):
        rw.plot.finding(gauges, pd.concat([found, found]))
    with pytest.raises(ValueError, match="no gauge"):
        rw.plot.double_mass(gauges, "99")
    with pytest.raises(ValueError, match="no step"):
        rw.plot.double_mass(gauges, "03", start="2030")
    with pytest.raises(ValueError, match="three gauges"):
        rw.plot.double_mass(SOUND.select(["03", "04"]), "03")
