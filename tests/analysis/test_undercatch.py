"""Snow undercatch. The rain is synthetic, except for Trentino's open data."""

import numpy as np
import pytest

import rainwidgets as rw
from tests.shared_data import open_gauges
from tests.snowy_networks import HIGH, SOUTHERN_WINTER, mountains

pytestmark = pytest.mark.filterwarnings("error")


def flagged(gauges):
    return sorted(rw.check_gauges(gauges).query("check == 'undercatch'")["id"])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "place",
    [{}, {"lat": -43.0, "months": SOUTHERN_WINTER}, {"lat": None, "months": SOUTHERN_WINTER}],
)
def test_high_gauges_that_miss_snow_are_flagged_and_left_alone(place, seed):
    gauges = mountains(**place, seed=seed)
    found = rw.check_gauges(gauges).set_index("id", drop=False).sort_index()
    assert found.index.tolist() == HIGH and set(found["check"]) == {"undercatch"}
    assert set(found["repair"]) == {"none"} and rw.repair(gauges, found).rain.equals(gauges.rain)
    missed = (mountains(**place, caught=1, seed=seed).rain - gauges.rain).sum()[HIGH]
    assert found["mm"].sum() == pytest.approx(missed.sum(), rel=0.3)  # each scatters by 15 %
    assert found["detail"].str.contains("Jun to Aug" if place else "Dec to Feb").all()


@pytest.mark.parametrize("seed", range(3))
def test_a_winter_of_three_months_is_enough(seed):
    assert len(flagged(mountains(months=(12, 1, 2), caught=0.65, years=10, seed=seed))) >= 3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "case",
    [
        {"caught": 1},
        {"months": range(1, 13)},  # dry all year
        {"months": SOUTHERN_WINTER},  # behind in summer
        {"lat": -43.0},  # likewise
        {"lat": 8.0, "top": 4000},
        {"top": 750},
        {"top": np.nan},
        {"lat": 30.0, "top": 1500},  # too warm for snow
        {"years": 1.9},
    ],
    ids=str,
)
def test_other_networks_have_no_undercatch(case, seed):
    assert not flagged(mountains(**case, seed=seed))


def test_a_high_plateau_has_no_lower_gauges_to_compare_with():
    gauges = mountains()
    assert not flagged(gauges.assign(elevation=2400))
    assert not flagged(rw.Gauges(gauges.sites.drop(columns="elevation"), gauges.rain, gauges.crs))


def test_monthly_sums_show_it_too_in_any_order_of_the_gauges():
    months = mountains(years=12).resample("MS", coverage=0.5)
    found = rw.check_gauges(months)
    assert flagged(months) == HIGH and rw.check_gauges(months.select(months.ids[::-1])).equals(
        found
    )


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("years", "caught"), [(1.5, 0.4), (2.5, 0.4), (6, 0.1)])
def test_winters_are_not_breaks_or_wrong_units(years, caught, seed):
    found = rw.check_gauges(mountains(years=years, caught=caught, seed=seed))
    assert not {"break", "units"} & set(found["check"])


@pytest.mark.parametrize("seed", range(3))
def test_one_bad_winter_is_no_undercatch_and_a_break_shows_through_it(seed):
    gauges = mountains(years=8, seed=seed)
    rain = gauges.rain
    rain.loc["1975-06":, "G0"] *= 1.7
    rain["G1"] = mountains(years=8, caught=1, seed=seed).rain["G1"]
    rain.loc["1972-12":"1973-03", "G1"] *= 0.3
    found = rw.check_gauges(changed := rw.Gauges(gauges.sites, rain, gauges.crs))
    (moved,) = found.query("check == 'break' and id == 'G0'").itertuples()
    assert moved.start.year == 1975 and moved.by == pytest.approx(1 / 1.7, rel=0.1)
    assert "G1" not in flagged(changed)


def test_most_of_trentinos_gauges_above_2000_m_are_flagged():
    gauges = open_gauges("trentino")
    heights = gauges.sites["elevation"]
    found = heights[flagged(gauges)]
    assert (found > 2000).sum() >= 0.75 * (heights > 2000).sum() and len(found) < len(gauges) / 6
