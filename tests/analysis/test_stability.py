"""Designs on resampled years, and gauges that have stopped reading. The rain is synthetic."""

import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.analysis.network import stability as resampling
from tests.helpers import VARIOGRAM

pytestmark = pytest.mark.filterwarnings("error")
PLAIN = rw.datasets.synthetic(10, steps=600, width=40_000)
DAYS = pd.date_range("2001", "2006-12-31")
DAYS = DAYS[DAYS.day_of_year <= 100]
RAIN = PLAIN.rain.set_axis(DAYS)
MONTHS = pd.date_range("2001-01", "2003-12", freq="MS")
COSTS = pd.Series(np.arange(10) % 4 + 1.0, PLAIN.ids)


def with_showers(years_by_id):
    """A record in which some gauges have showers of their own, in some years."""
    rain, rng = RAIN.copy(), np.random.default_rng(0)
    for id, years in years_by_id.items():
        rain[id] += rng.exponential(60, len(rain)) * DAYS.year.isin(years)
    return rw.Gauges(PLAIN.sites, rain)


def test_a_gauge_that_matters_in_one_year_is_kept_when_that_year_is_drawn():
    twin = PLAIN.sites.loc[["G1"]].set_axis(["twin"]) + 300
    rain = RAIN.assign(twin=RAIN["G1"] + 100 * (np.arange(600) % 2) * (DAYS.year == 2004))
    gauges = rw.Gauges(pd.concat([PLAIN.sites, twin]), rain)
    network = rw.design_network(gauges, VARIOGRAM, size=10, keep=["G1"], criterion="record")
    found = network.stability(60)
    shares = found.table["kept_share"]
    assert found.unit == "years" and found.complete and shares.sum() == pytest.approx(10)
    assert shares["twin"] == pytest.approx(1 - (5 / 6) ** 5, abs=0.15)
    assert "twin" in network.ids and found.regret.min() == 0 and found.regret.max() > 0.5
    assert found.table.index[found.table["status"] == "kept"].tolist() == network.ids


def test_a_record_that_is_just_long_enough_can_be_resampled():
    gauges = rw.Gauges(
        PLAIN.sites, RAIN[:22].set_axis(pd.date_range("1980", periods=22, freq="YS"))
    )
    with pytest.warns(rw.RainWarning, match="record is short"):
        network = rw.design_network(gauges, size=4, criterion="record")
    assert network.stability(3).complete


def test_the_shares_and_regrets_are_those_of_exact_designs_on_the_same_resamples(monkeypatch):
    gauges, drawn, draws = with_showers({"G8": [2004], "G2": [2001]}), [], resampling._draws
    monkeypatch.setattr(resampling, "_draws", lambda *given: drawn.extend(draws(*given)) or drawn)
    options = {"criterion": "record", "cost": COSTS}
    conditions = {"budget": 9, "keep": ["G1"], "exclude": ["G5"]}
    network = rw.design_network(gauges, **options, **conditions)
    found, kept, regrets = network.stability(6, seed=1), [], []
    for rows in drawn:
        assert len(rows) == 500 and set(DAYS.year[rows].value_counts() % 100) == {0}
        resample = rw.analysis.data.gauges.subset(gauges, rows, slice(None))
        best = rw.design_network(resample, method="exact", **options, **conditions)
        own = rw.evaluate_network(resample, ids=network.ids, **options)
        kept.append(np.isin(gauges.ids, best.ids))
        regrets.append(own.standard_error / best.standard_error - 1)
    assert_allclose(found.table["kept_share"], np.mean(kept, axis=0))
    assert_allclose(found.regret, regrets, atol=1e-6)
    assert max(regrets) > 1e-3 and found.table["status"]["G5"] == "excluded"
    assert f"its {len(network.dropped) - 1} closures by choice" in str(found)


def test_the_same_seed_gives_the_same_answer_in_any_order_of_the_gauges():
    gauges = with_showers({"G8": [2004]})
    found = [
        rw.design_network(each, size=4, criterion="record").stability(5, seed=seed)
        for each, seed in [(gauges, 3), (gauges.select(gauges.ids[::-1]), 3), (gauges, 4)]
    ]
    pd.testing.assert_frame_equal(found[0].table, found[1].table[::-1])
    assert not np.allclose(found[0].regret, found[2].regret)


def test_a_poor_network_by_hand_has_a_regret_and_candidates_have_shares():
    gauges = rw.Gauges(PLAIN.sites, RAIN)
    crowded = PLAIN.sites["x"].nsmallest(3).index
    assert rw.evaluate_network(gauges, ids=crowded).stability(3).regret.min() > 0.03
    assert rw.evaluate_network(gauges, ids=crowded, cost=COSTS).stability(3).regret.min() > 0.03
    candidates = pd.DataFrame({"x": [5000, 20_000], "y": [5000, 20_000]}, ["A", "B"])
    table = rw.design_network(gauges, size=3, add=1, candidates=candidates).stability(3).table
    assert set(table["status"][["A", "B"]]) == {"new", "unused"}
    assert table["kept_share"][["A", "B"]].sum() == pytest.approx(1)
    anywhere = rw.design_network(gauges, size=3, add=1).stability(2)
    assert anywhere.table.index.tolist() == gauges.ids and anywhere.regret.max() < 0.01


@pytest.mark.parametrize(
    ("times", "unit", "sizes"),
    [
        (pd.date_range("2001-07", "2004-06", freq="MS"), "years", [12, 12, 12]),
        (MONTHS[MONTHS.month.isin([12, 1, 2])], "years", [2, 3, 3, 1]),
        (pd.date_range("2001-01", "2001-03-31"), "months", [31, 28, 31]),
        (pd.date_range("2001-01-01 01:00", periods=72, freq="h"), "days", [24, 24, 24]),
        (pd.Index(list("abcd")), "events", [1, 1, 1, 1]),
    ],
)
def test_what_is_resampled_and_that_a_winter_stays_whole(times, unit, sizes):
    gauges = rw.Gauges(PLAIN.sites, RAIN[: len(times)].set_axis(times))
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        found, blocks = resampling._blocks(gauges)
    assert (found, list(map(len, blocks))) == (unit, sizes)
    assert len(seen) == (unit in ("months", "days"))


def test_resampling_that_can_show_nothing_says_so():
    gauges = rw.Gauges(PLAIN.sites, RAIN)
    with pytest.warns(rw.RainWarning, match="says nothing about its stability"):
        rw.design_network(gauges, VARIOGRAM, size=4).stability(2)
    with pytest.raises(ValueError, match="too short to resample"):
        rw.design_network(gauges.at(DAYS[:2]), size=4).stability()


def test_it_reports_progress_and_returns_what_it_has_when_cancelled(tmp_path):
    network = rw.design_network(rw.Gauges(PLAIN.sites, RAIN), size=4)
    cancel, shares = threading.Event(), []

    def progress(share):
        shares.append(share)
        if share >= 0.3:
            cancel.set()

    cut = network.stability(10, progress=progress, cancel=cancel)
    assert not cut.complete and len(cut.regret) == 3 and shares == sorted(shares)
    assert "3 resamples" in str(cut) and "cancelled" in str(network.stability(cancel=cancel))
    rw.write_network(network, tmp_path / "network.csv", stability=cut)
    assert_allclose(pd.read_csv(tmp_path / "network.csv")["kept_share"], cut.table["kept_share"])
    other = rw.evaluate_network(network.gauges, ids=network.dropped)
    with pytest.raises(ValueError, match="not that of this network"):
        rw.write_network(other, tmp_path / "network.csv", stability=cut)


def silent(first, last, *spells):
    """A daily record in which G1 has no readings in these spells."""
    days = pd.date_range(first, last)
    rain = pd.DataFrame(np.resize(RAIN.to_numpy(), (len(days), 10)), days, PLAIN.ids)
    for spell in spells:
        rain.loc[spell, "G1"] = np.nan
    return rw.Gauges(PLAIN.sites, rain)


@pytest.mark.parametrize(
    ("gauges", "is_closed"),
    [
        (silent("1980", "2010-12-31", slice("2009-06", None)), True),
        (silent("1980", "2010-12-31", slice("2010-06", None)), False),
        (silent("1980", "2010-12-31", slice(None, "2009")), False),
        (silent("1980", "2010-12-31", slice("1990", "2009")), False),
        (silent("2010", "2010-12-31", slice("2010-09", None)), True),
        (silent("2010", "2010-12-31", slice("2010-12-20", None)), False),
        (silent("2009", "2010-12-31", slice("2009-10", "2010-04"), slice("2010-10", None)), False),
        (silent("2010", "2010-01-05", slice(None)), True),
        (silent("2010", "2010-01-02", slice(None)), False),
    ],
)
def test_which_gauges_have_closed(gauges, is_closed):
    assert gauges.closed == (["G1"] if is_closed else [])
    assert gauges.at(gauges.times[::-1]).closed == gauges.closed


def test_a_closed_gauge_is_named_and_easily_left_out():
    gauges = silent("2001", "2004-12-31", slice("2002-03", None))
    for record in gauges, rw.fill_gaps(gauges), gauges.during(months=[1, 2]), gauges.resample("MS"):
        with pytest.warns(rw.RainWarning, match="'G1'.*exclude=gauges.closed"):
            rw.design_network(record, VARIOGRAM, size=5)
    with pytest.warns(rw.RainWarning, match="'G1'"):
        rw.network_curve(gauges, VARIOGRAM)
    with pytest.warns(rw.RainWarning, match=r"'G1'.*drop\(gauges.closed\)"):
        rw.evaluate_network(gauges, VARIOGRAM)
    options = {"cost": COSTS.drop("G1"), "budget": 12}
    network = rw.design_network(gauges, VARIOGRAM, exclude=gauges.closed, **options)
    row = network.closures.loc["G1"]
    assert row["loss"] == 0 and row["last_reading"] == pd.Timestamp("2002-02-28")
    sized = rw.design_network(gauges, VARIOGRAM, exclude=gauges.closed, size=8)
    rival = rw.compare_networks({"ours": sized}, criteria="mean")["objective"]
    assert rival["8 by mean"] == pytest.approx(rival["ours"])
    today = rw.evaluate_network(gauges.drop("G1"), VARIOGRAM, region=gauges.outline())
    assert_allclose(*(each.by_catchment["standard_error_before"] for each in (network, today)))
