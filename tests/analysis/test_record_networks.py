"""Networks by the record, with RainKriging, and on other years. Only the last rain is real."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.compute.design import empirical_error
from tests.benchmarks.networks import PERIODS, judged
from tests.helpers import VARIOGRAM, textbook_kriging
from tests.shared_data import open_gauges

pytestmark = pytest.mark.filterwarnings("error")
PLAIN = rw.datasets.synthetic(12, steps=400, width=40_000)
DAYS = pd.date_range("2001-01-01", periods=400)
RAIN = PLAIN.rain.set_axis(DAYS)
RAIN["G5"] *= 1.5  # a wet site, and one with showers of its own
RAIN["G9"] += np.random.default_rng(0).exponential(15, 400)
WHOLE = rw.Gauges(PLAIN.sites, RAIN)
EARLY, LATE = WHOLE.at(DAYS[:200]), WHOLE.at(DAYS[200:])
GAPPY = rw.Gauges(PLAIN.sites, RAIN.mask(np.random.default_rng(1).random(RAIN.shape) < 0.3))
BY_RECORD = {"criterion": "record"}


def kriging_error(gauges, ids):
    """The mean squared error over all sites, from one textbook system for each."""
    kept = gauges.select(ids)
    weights = np.array([textbook_kriging(VARIOGRAM, kept.xy, xy)[0] for xy in gauges.xy])
    errors = pd.DataFrame(kept.values @ weights.T - gauges.values, columns=gauges.ids)
    return (errors.drop(columns=list(ids)) ** 2).sum().sum() / errors.size


def test_the_objective_is_the_error_of_kriging_the_readings(monkeypatch):
    monkeypatch.setattr(empirical_error, "SHRINK", 0)
    monkeypatch.setattr(empirical_error, "FEW_STORMS", 0)
    values = RAIN.to_numpy()  # steps of one size and without dates all weigh the same
    values = 50 + 8 * (values - 50) / values.std(axis=1, keepdims=True)
    gauges = rw.Gauges(PLAIN.sites, pd.DataFrame(values, PLAIN.times, PLAIN.ids))
    errors = {ids: kriging_error(gauges, ids) for ids in itertools.combinations(gauges.ids, 2)}
    for method in ("exact", "exchange", "anneal"):
        best = rw.design_network(gauges, VARIOGRAM, size=2, method=method, **BY_RECORD)
        assert tuple(best.ids) == min(errors, key=errors.get) and best.optimal == (
            method == "exact"
        )
        assert best.objective == pytest.approx(min(errors.values()), rel=1e-5)
    four = gauges.ids[3:7]
    rises = [kriging_error(gauges, [id for id in four if id != gone]) for gone in four]
    worth = rw.evaluate_network(gauges, VARIOGRAM, four, **BY_RECORD).worth()
    assert_allclose(worth, np.array(rises) / kriging_error(gauges, four) - 1, rtol=1e-4)
    # With every gauge, the worths add up to the leave-one-out error that they are shares of.
    assert rw.evaluate_network(gauges, VARIOGRAM, **BY_RECORD).worth().sum() == pytest.approx(
        1, 1e-4
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_tableau_tells_what_flips_and_swaps_do(seed):
    network = rw.evaluate_network(GAPPY, **BY_RECORD)
    problem = network.setting.problem(GAPPY.sites[1:])
    tableau = problem.tableau(np.random.default_rng(seed).permutation(11) < 4)
    for gauge in (2, 7):
        tableau.flip(gauge)
    chosen, flips = tableau.chosen, np.eye(11, dtype=bool)
    out, new = np.flatnonzero(chosen), np.flatnonzero(~chosen)
    assert_allclose(tableau.after_flips(np.arange(11)), [problem.score(chosen ^ f) for f in flips])
    swapped = [[problem.score(chosen ^ flips[a] ^ flips[b]) for b in new] for a in out]
    assert_allclose(tableau.after_swaps(out, new), swapped)


@pytest.mark.parametrize("gauges", [WHOLE, GAPPY], ids=["complete", "gaps"])
def test_gauges_that_nothing_stands_in_for_are_kept(gauges):
    best = rw.design_network(gauges, size=5, **BY_RECORD)
    assert "G5" in best.ids and best.optimal
    assert set(rw.evaluate_network(gauges, **BY_RECORD).worth().nlargest(2).index) == {"G5", "G9"}
    turned = rw.design_network(gauges.select(gauges.ids[::-1]), size=5, **BY_RECORD)
    assert turned.ids == best.ids[::-1] and turned.objective == pytest.approx(best.objective, 1e-3)
    held = rw.design_network(gauges, size=5, keep=["G1"], exclude=["G9"], **BY_RECORD)
    assert "G1" in held.ids and "G9" not in held.ids and held.objective > best.objective
    curve = rw.network_curve(gauges, keep=["G1"], **BY_RECORD)
    assert np.isfinite(curve.table).all().all() and curve.table["loss"].iloc[-1] == 0
    assert curve.table["loss"].is_monotonic_decreasing and 1 < curve.recommend() < 12
    assert curve[5].ids == rw.design_network(gauges, size=5, keep=["G1"], **BY_RECORD).ids


def test_with_gaps_the_objective_is_the_error_against_the_rain_that_fell():
    rng, found = np.random.default_rng(0), []
    for size in (5, 6, 7, 8, 10, 12) * 2:
        ids = rng.choice(GAPPY.ids, size, replace=False)
        estimates = rw.Kriging(VARIOGRAM).fit(
            GAPPY.select(ids).at(GAPPY.rain[ids].dropna(how="all").index)
        )
        errors = estimates.predict(GAPPY.sites)["rain"].to_pandas() - RAIN
        network = rw.evaluate_network(GAPPY, VARIOGRAM, ids, **BY_RECORD)
        found.append(network.objective / (errors**2).mean().mean())
    assert_allclose(found, 1, atol=0.2)  # gaps are stood in for by noise, which flatters


def test_fills_and_gauges_that_do_not_read_are_worth_nothing():
    best = rw.design_network(GAPPY, size=5, **BY_RECORD)
    assert rw.design_network(rw.fill_gaps(GAPPY), size=5, **BY_RECORD).objective == best.objective
    rain, central = RAIN.copy(), [id for id in best.ids if id not in ("G5", "G9")]
    rain[central[0]] = np.nan
    rain.loc[DAYS[20:], central[1]] = np.nan
    with pytest.warns(rw.RainWarning, match="2 gauges stopped reading"):
        again = rw.design_network(rw.Gauges(PLAIN.sites, rain), size=5, **BY_RECORD)
    assert not set(central[:2]) & set(again.ids)


def test_only_the_gauges_in_a_region_count():
    around = WHOLE.sites.loc["G2", ["x", "y"]].to_numpy(float)
    best = rw.design_network(WHOLE, size=1, region=(*(around - 300), *(around + 300)), **BY_RECORD)
    assert best.ids == ["G2"]
    pair = rw.evaluate_network(WHOLE, None, ["G2", "G3"], region=best.setting.region, **BY_RECORD)
    assert pair.worth()["G2"] > 0.9 and pair.worth()["G3"] == pytest.approx(0, abs=1e-4)


def test_a_short_record_says_so():
    with pytest.raises(ValueError, match="too short.* 10 steps"):
        rw.design_network(rw.datasets.shimen(), size=7, **BY_RECORD)
    hours = rw.Gauges(PLAIN.sites, RAIN.set_axis(pd.date_range("2001", periods=400, freq="15min")))
    with pytest.raises(ValueError, match="too short"):
        rw.network_curve(hours, **BY_RECORD)
    with pytest.warns(rw.RainWarning, match="record is short"):
        rw.design_network(WHOLE.at(DAYS[:30]), size=3, **BY_RECORD)


def mountain_record():
    """Rain that trebles from a plain in the west to a ridge in the east, on a mirrored network."""
    axis = np.linspace(0, 100_000, 21)
    dem = xr.DataArray(np.tile(axis / 50, (21, 1)), {"y": axis, "x": axis})
    xy = np.array(list(itertools.product([2e3, 35e3, 45e3, 55e3, 65e3, 98e3], [1e4, 5e4, 9e4])))
    sites = pd.DataFrame(xy, [f"G{at}" for at in range(18)], ["x", "y"])
    fields = rw.datasets.random_fields.gaussian_fields(xy, VARIOGRAM, 150, np.random.default_rng(0))
    rain = pd.DataFrame((50 + fields) * 3 ** (xy[:, 0] / 1e5), DAYS[:150], sites.index)
    return rw.Gauges(sites, rain).attach(dem=dem, region=(0, 0, 1e5, 1e5))


@pytest.mark.parametrize("criterion", ["mean", "max", "areal", "record"])
def test_a_wet_ridge_counts_for_more_than_a_dry_plain(criterion):
    gauges, model = mountain_record(), rw.RainKriging(VARIOGRAM)
    assert (rw.design_network(gauges, VARIOGRAM, add=2).new["x"] > 5e4).sum() == 1
    best = rw.design_network(gauges, model, add=2, criterion=criterion)
    assert (best.new["x"] > 65e3).all() and not hasattr(model, "gauges_")


def test_rain_krigings_variance_is_krigings_times_the_climate_squared():
    gauges = mountain_record()
    fitted = rw.RainKriging(VARIOGRAM).fit(gauges)
    network = rw.evaluate_network(gauges, fitted)
    ratio = network.variance(5000) / rw.evaluate_network(gauges, VARIOGRAM).variance(5000)
    west, east = (ratio.sel(x=x, method="nearest").mean() for x in (17_500, 82_500))
    assert east / west == pytest.approx(3 ** (2 * 0.65), rel=0.15)
    assert network.variance(2000).mean() == pytest.approx(network.objective, rel=0.03)


def test_the_record_chooses_what_stays_and_the_climate_what_is_added():
    kept = rw.design_network(WHOLE, size=4, keep=["G1"], exclude=["G2"], **BY_RECORD)
    moved = rw.design_network(WHOLE, size=4, add=2, keep=["G1"], exclude=["G2"], **BY_RECORD)
    assert moved.kept == kept.ids and len(moved.new) == 2 and not moved.optimal


def test_networks_are_judged_on_other_years_beside_the_rest():
    ours = rw.design_network(EARLY, VARIOGRAM, size=4, **BY_RECORD)
    by_hand = rw.evaluate_network(EARLY, ids=["G1", "G2", "G3", "G4"])
    table = rw.compare_networks({"ours": ours, "by hand": by_hand}, on=LATE, random=101)
    others = ["4 by mean", "4 by max", "4 by areal", "4 at random"]
    assert table.index.tolist() == ["ours", "by hand", *others] and (table["gauges"] == 4).all()
    by_mean = rw.design_network(EARLY, VARIOGRAM, size=4)
    for name, network in {"ours": ours, "by hand": by_hand, "4 by mean": by_mean}.items():
        rmse = (kriging_error(LATE, network.ids) * 12 / 8) ** 0.5
        assert table.loc[name, "check_rmse"] == pytest.approx(rmse, rel=1e-6)
    every = [kriging_error(LATE, ids) for ids in itertools.combinations(LATE.ids, 4)]
    assert table["check_rmse"].iloc[-1] == pytest.approx((1.5 * np.median(every)) ** 0.5, 0.1)
    assert table["over_random"].idxmin() == "ours" and table["beats_random"]["ours"] > 0.95
    assert ours.check(on=LATE).scores["rmse"] == pytest.approx(table["check_rmse"]["ours"])


def test_the_added_rows_are_chosen_and_gauges_may_have_closed():
    networks = {
        "all": rw.evaluate_network(EARLY, **BY_RECORD),
        "3 at random": rw.design_network(EARLY, size=3),
    }
    assert rw.compare_networks(networks).index.tolist() == list(networks)
    closed = LATE.drop(networks["3 at random"].ids[:1])
    with pytest.warns(rw.RainWarning, match="no reading in the period"):
        table = rw.compare_networks(networks, on=closed, criteria="record", random=5)
    assert table.index.tolist() == [*networks, "3 by record", "3 at random*"]
    assert table[1:].notna().all().all() and table["change"].between(0, 2).all()
    short = {"few": rw.design_network(EARLY.at(DAYS[:10]), size=3)}
    assert len(rw.compare_networks(short, on=LATE, random=0)) == 3


def test_beside_new_sites_a_network_by_the_record_is_judged_as_they_are():
    ours = rw.design_network(EARLY, size=4, **BY_RECORD)
    more = rw.design_network(EARLY, VARIOGRAM, size=4, add=1)
    table = rw.compare_networks({"ours": ours, "more": more})
    due = [rw.evaluate_network(EARLY, VARIOGRAM, ours.ids).objective, more.objective]
    assert_allclose(table["objective"], due)


def test_years_that_were_designed_on_are_no_test():
    networks = {"ours": rw.design_network(EARLY, size=4)}
    with pytest.warns(rw.RainWarning, match="designed on 7 steps of the 14"):
        rw.compare_networks(networks, on=WHOLE.resample("MS", coverage=0.1), criteria=[], random=0)


FOUR = {"four": rw.design_network(EARLY, size=4)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rw.compare_networks(FOUR, on="2002"), "no record"),
        (lambda: rw.compare_networks(FOUR, on=rw.datasets.shimen()), "the same gauges"),
        (lambda: rw.compare_networks(FOUR, criteria=["records"]), "Did you mean 'record'"),
        (lambda: rw.compare_networks(FOUR, random=-1), "random=-1"),
        (lambda: rw.design_network(WHOLE, size=3, targets=[(0, 0)], **BY_RECORD), "no targets"),
        (lambda: rw.design_network(WHOLE, size=3, region=(0, 0, 500, 500), **BY_RECORD), "is none"),
        (lambda: rw.network_curve(WHOLE, add=2, **BY_RECORD), "no record, so it has no empirical"),
        (lambda: rw.evaluate_network(WHOLE, new=[(0, 0)], **BY_RECORD), "no record, so"),
        (lambda: rw.network_curve(WHOLE, rw.NonstationaryKriging(), **BY_RECORD), "'mean' or"),
        (lambda: rw.network_curve(WHOLE, rw.RainKriging().fit(rw.datasets.shimen())), "another"),
    ],
)
def test_what_cannot_be_judged_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_real_networks_by_the_record_hold_up_in_later_years():
    scores = [
        judged(open_gauges(name).at(slice(*period)), criteria=[], random=21)["record"]
        for name, periods in PERIODS.items()
        for period in periods
    ]
    assert max(scores) < 0.97 and np.exp(np.log(scores).mean()) < 0.89
