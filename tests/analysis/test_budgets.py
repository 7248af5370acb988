"""Networks within a budget and for catchments. The rain is synthetic, but for the last test's."""

import itertools
import threading

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import rainwidgets as rw
from rainwidgets.compute.design.choice import Choice
from tests.benchmarks.budgets import later_errors
from tests.helpers import VARIOGRAM

pytestmark = pytest.mark.filterwarnings("error")
PLAIN = rw.datasets.synthetic(10, steps=120, width=40_000)
COSTS = pd.Series([5, 1, 8, 3, 0, 2.5, 13, 4, 2, 6], PLAIN.ids)
GAUGES = PLAIN.assign(upkeep=COSTS)
BASINS = {
    "West": shapely.box(2000, 5000, 14_000, 30_000),
    "East": shapely.box(24_000, 20_000, 38_000, 36_000),
    "Small": shapely.box(10_000, 3000, 22_000, 9000),  # It overlaps the first.
}
WEIGHTS = {"West": 1, "East": 3, "Small": 0.5}
CANDIDATES = pd.DataFrame(
    {"x": [8000, 30_000, 16_000], "y": [18_000, 28_000, 6000], "upkeep": [4, 9, 1.5]}, list("ABC")
)
ALL_COSTS = pd.concat([COSTS, CANDIDATES["upkeep"]])
BY_CATCHMENTS = {"criterion": "catchments", "region": BASINS, "weights": WEIGHTS}


def variances(gauges, ids, variogram=VARIOGRAM):
    """Each catchment's error variance, by block kriging from these gauges."""
    fitted = rw.Kriging(variogram).fit(gauges.select(ids).at(gauges.times[0]))
    return fitted.areal(BASINS)["variance"].droplevel("time")


def every_score(criterion, candidates=None):
    """Every network's objective, by a solve of its own."""
    options = BY_CATCHMENTS if criterion == "catchments" else {"criterion": criterion}
    setting = rw.evaluate_network(GAUGES, VARIOGRAM, **options).setting
    sites = setting.sites(candidates)
    problem = setting.problem(sites)
    masks = np.array(list(itertools.product([False, True], repeat=len(sites))))[1:]
    table = pd.DataFrame(masks, columns=sites.index)
    scores = [problem.unit * problem.score(mask) for mask in masks]
    return options, table.assign(cost=masks @ ALL_COSTS[sites.index], score=scores)


def test_the_objective_is_the_weighted_sum_of_each_catchments_own_variance():
    ids = GAUGES.ids[2:7]
    network = rw.evaluate_network(GAUGES, VARIOGRAM, ids, **BY_CATCHMENTS)
    before, after = variances(GAUGES, GAUGES.ids), variances(GAUGES, ids)
    assert network.objective == pytest.approx(after @ pd.Series(WEIGHTS), rel=1e-6)
    assert network.standard_error == pytest.approx((network.objective / 4.5) ** 0.5)
    for each in network, rw.evaluate_network(GAUGES, VARIOGRAM, ids, region=BASINS):
        assert_allclose(each.by_catchment["standard_error_before"], before**0.5, rtol=1e-6)
        assert_allclose(each.by_catchment["standard_error_after"], after**0.5, rtol=1e-6)
        assert_allclose(each.by_catchment["change"], (after / before) ** 0.5 - 1, atol=1e-6)
    assert network.by_catchment["weight"].to_dict() == WEIGHTS and np.isnan(network.cost)


def test_areal_still_scores_the_union_and_geojson_keeps_its_catchments_apart():
    union = shapely.union_all(list(BASINS.values()))
    areal = rw.evaluate_network(GAUGES, VARIOGRAM, criterion="areal", region=BASINS)
    one = rw.evaluate_network(GAUGES, VARIOGRAM, criterion="catchments", region=union)
    assert areal.objective == pytest.approx(one.objective)
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": polygon.__geo_interface__}
        for name, polygon in BASINS.items()
    ]
    options = BY_CATCHMENTS | {"region": {"type": "FeatureCollection", "features": features}}
    assert rw.evaluate_network(GAUGES, VARIOGRAM, **options).objective == pytest.approx(
        rw.evaluate_network(GAUGES, VARIOGRAM, **BY_CATCHMENTS).objective
    )


@pytest.mark.parametrize("criterion", ["mean", "max", "areal", "catchments", "record"])
def test_every_search_against_brute_force_for_every_budget(criterion):
    options, table = every_score(criterion)
    curve = rw.network_curve(GAUGES, VARIOGRAM, cost="upkeep", **options)
    for budget in (0, 3, 7.5, 16, 31, 100):
        best = table["score"][table["cost"] <= budget].min()
        for method, slack in {"exact": 1e-7, "exchange": 1e-3, "anneal": 0.05}.items():
            network = rw.design_network(
                GAUGES, VARIOGRAM, cost="upkeep", budget=budget, method=method, **options
            )
            assert network.cost == COSTS[network.ids].sum() <= budget
            assert best - 1e-7 <= network.objective <= best * (1 + slack) + 1e-7
            assert network.optimal or method != "exact"
        assert curve[budget].cost <= budget
        assert best - 1e-7 <= curve[budget].objective <= best * 1.05 + 1e-7


@pytest.mark.parametrize("criterion", ["max", "catchments"])
def test_the_exact_search_under_random_conditions_from_a_poor_start(criterion, monkeypatch):
    options, table = every_score(criterion, CANDIDATES)
    old, new = table[GAUGES.ids].sum(axis=1), table[CANDIDATES.index].sum(axis=1)
    options = options | {"cost": "upkeep", "candidates": CANDIDATES}
    rng, solved = np.random.default_rng(0), 0
    for _ in range(25):
        keep, exclude = np.split(rng.permutation(GAUGES.ids)[: rng.integers(4)], [rng.integers(3)])
        size, add, budget = rng.choice([None, 3, 5]), int(rng.integers(3)), rng.uniform(3, 45)
        allowed = table[keep].all(axis=1) & ~table[exclude].any(axis=1) & (table["cost"] <= budget)
        allowed &= ((old == size) | (size is None)) & ((new == add) | (add == 0))
        asked = {"keep": keep, "exclude": exclude, "size": size, "add": add, "budget": budget}
        if not allowed.any():
            with pytest.raises(ValueError, match="cannot pay for"):
                rw.design_network(GAUGES, VARIOGRAM, **asked, **options)
            continue
        found = [rw.design_network(GAUGES, VARIOGRAM, method="exchange", **asked, **options)]
        with monkeypatch.context() as patch:
            patch.setattr(
                "rainwidgets.compute.design.exchange.search",
                lambda problem, choice, rng, timer: choice.cheapest(),
            )
            found.append(rw.design_network(GAUGES, VARIOGRAM, method="exact", **asked, **options))
        for network in found:
            row = (table[ALL_COSTS.index] == ALL_COSTS.index.isin(network.ids)).all(axis=1)
            assert allowed[row].item()
            assert network.objective == pytest.approx(table["score"][allowed].min(), rel=1e-7)
        solved += found[1].optimal
    assert 15 < solved < 25


@pytest.mark.parametrize("seed", range(20))
def test_a_choice_lists_and_draws_only_the_allowed_networks(seed):
    rng = np.random.default_rng(seed)
    fixed, pools = np.arange(8) < seed % 2, (np.arange(seed % 2, 5), np.arange(5, 8))
    least, most = np.sort(rng.integers(4, size=(2, 2)), axis=0).tolist()
    costs = rng.integers(5, size=8).astype(float)
    choice = Choice(fixed, pools, least, (most[0] + 1, most[1]), costs, 9.0)
    allowed = {
        mask
        for mask in itertools.product([False, True], repeat=8)
        if any(mask) and mask[0] >= fixed[0] and costs @ mask <= 9
        if least[0] <= sum(mask[seed % 2 : 5]) <= most[0] + 1
        and least[1] <= sum(mask[5:]) <= most[1]
    }
    assert sorted(tuple(mask) for mask in choice.every()) == sorted(allowed)
    assert (choice.spare(choice.cheapest()) >= 0) == bool(allowed) and choice.count >= len(allowed)
    assert not allowed or {tuple(choice.random(rng)) for _ in range(30)} <= allowed


def test_a_search_that_is_cut_short_keeps_to_the_budget_and_gives_a_true_bound():
    gauges = rw.datasets.synthetic(40)
    options = {"cost": dict(zip(gauges.ids, itertools.cycle([1, 2, 7]))), "budget": 50}
    best = rw.design_network(gauges, VARIOGRAM, method="exchange", **options)
    cut = rw.design_network(gauges, VARIOGRAM, method="exact", time_limit=0, **options)
    assert not cut.optimal and cut.cost <= 50 and 0 < cut.bound < best.objective <= cut.objective
    cancel = threading.Event()
    cancel.set()
    curve = rw.network_curve(gauges, VARIOGRAM, cancel=cancel, **options)
    assert not curve.complete and (curve.table["cost"] <= curve.table.index).all()


def test_costs_come_as_a_column_a_series_or_a_dict_in_any_order():
    options = {"budget": 20, "add": 1, **BY_CATCHMENTS}
    bare = CANDIDATES[["x", "y"]]
    forms = [
        (GAUGES, "upkeep", CANDIDATES),
        (PLAIN, ALL_COSTS[::-1], bare),
        (PLAIN.select(PLAIN.ids[::-1]), {**ALL_COSTS, "elsewhere": "unknown"}, bare),
        (PLAIN, {**COSTS, "A": 4, "C": 1.5, "new": 9}, bare),
        (PLAIN, COSTS, CANDIDATES.rename(columns={"upkeep": "cost"})),
    ]
    found = [
        rw.design_network(gauges, VARIOGRAM, cost=cost, candidates=candidates, **options)
        for gauges, cost, candidates in forms
    ]
    assert len({(frozenset(network.ids), network.cost) for network in found}) == 1
    assert_allclose(found[0].table["cost"], ALL_COSTS[found[0].table.index])


@pytest.mark.parametrize("labels", [[101, 102, 103], ["G1", "p", "q"]])
def test_a_candidates_own_cost_is_never_replaced_by_that_of_any_new_site(labels):
    sites, costs = CANDIDATES.set_axis(labels), {**COSTS, "new": 1}
    network = rw.evaluate_network(PLAIN, VARIOGRAM, new=sites, cost=costs | {labels[1]: 900})
    assert network.new["cost"].tolist() == [1, 900, 1]
    with pytest.raises(ValueError, match="the new 'new 1', 'new 3' is missing, negative"):
        rw.evaluate_network(PLAIN, VARIOGRAM, new=sites.assign(cost=[-5, None, "9,0"]), cost=costs)


def test_one_dear_gauge_leaves_the_curve_fine_among_the_cheap_ones():
    curve = rw.network_curve(PLAIN, VARIOGRAM, cost={**COSTS, "G7": 1e6})
    assert (curve.table["cost"] < 32).sum() > 10


def test_a_budget_on_the_boundary_pays():
    costs = dict.fromkeys(PLAIN.ids, 5.0) | {"G1": 0.1, "G2": 0.2}
    network = rw.design_network(PLAIN, VARIOGRAM, cost=costs, budget=0.3, keep=["G1", "G2"])
    assert network.ids == ["G1", "G2"] and network.optimal


@pytest.mark.parametrize("criterion", ["catchments", "record"])
def test_new_sites_anywhere_are_paid_for_and_get_their_height(criterion):
    axis = np.arange(-5000, 50_000, 100.0)
    dem = xr.DataArray(np.tile(200 + axis / 50, (len(axis), 1)), {"y": axis, "x": axis})
    options = {"criterion": criterion, "region": BASINS, "cost": {**COSTS, "new": 7}, "budget": 25}
    network = rw.design_network(GAUGES.attach(dem=dem), VARIOGRAM, add=2, keep=["G1"], **options)
    assert network.new.index.tolist() == ["new 1", "new 2"] and "G1" in network.kept
    assert 20 < network.cost == COSTS[network.kept].sum() + 14 <= 25
    assert_allclose(network.new["elevation"], 200 + network.new["x"] / 50, atol=1.01)
    assert network.table["elevation"].notna().all()


def test_the_curve_gives_error_against_cost():
    options = {"cost": "upkeep", "keep": ["G1"], "exclude": ["G7"], **BY_CATCHMENTS}
    curve = rw.network_curve(GAUGES, VARIOGRAM, add=2, candidates=CANDIDATES, **options)
    table = curve.table
    assert (np.diff(table["cost"]) > 0).all() and (np.diff(table["standard_error"]) < 0).all()
    assert table["cost"].iloc[0] == 5 and len(curve[1000].new) == 2 and "G7" in curve[1000].dropped
    for budget, row in table.iterrows():
        network = curve[budget]
        assert (network.cost, len(network)) == (row["cost"], row["gauges"]) and "G1" in network.ids
        assert network.standard_error == pytest.approx(row["standard_error"])
    today = rw.evaluate_network(GAUGES.drop("G7"), VARIOGRAM, **BY_CATCHMENTS).standard_error
    assert_allclose(table["loss"], table["standard_error"] / today - 1, atol=1e-6)
    assert curve.recommend() == table.index[table["loss"] <= 0.05][0]
    assert table.index[0] < curve.recommend("knee") < table.index[-1]
    with pytest.raises(ValueError, match="no network within a budget of 4"):
        curve[4]
    poor = rw.network_curve(GAUGES, VARIOGRAM, budget=7, **options)
    with pytest.warns(rw.RainWarning, match="its best is recommended"):
        assert poor[poor.recommend()].cost <= 7


def test_what_each_closure_saves_and_loses(tmp_path):
    network = rw.design_network(GAUGES, VARIOGRAM, cost="upkeep", budget=15, **BY_CATCHMENTS)
    closures = network.closures

    def error(ids):
        return (variances(GAUGES, ids) @ pd.Series(WEIGHTS)) ** 0.5

    assert closures.index.tolist() == network.dropped
    assert closures["saves"].sum() == COSTS.sum() - network.cost
    for id, row in closures.iterrows():
        spared, alone = error([*network.ids, id]), error(GAUGES.drop(id).ids)
        assert row["loss"] == pytest.approx(error(network.ids) / spared - 1, abs=1e-6)
        assert row["loss_alone"] == pytest.approx(alone / error(GAUGES.ids) - 1, abs=1e-6)
        distances = cdist(GAUGES.select(id).xy, GAUGES.select(network.ids).xy)[0]
        assert row["nearest"] == network.ids[distances.argmin()]
        assert row["distance_km"] == pytest.approx(distances.min() / 1000)
    rw.write_network(network, tmp_path / "network.csv")
    written = pd.read_csv(tmp_path / "network.csv", index_col="id")
    assert_allclose(written["loss"].dropna(), closures["loss"])
    assert "budget of 15" in written["about"].iloc[0] and "East 3" in written["about"].iloc[0]
    assert network.random(50).min() >= network.objective * (1 - 1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"budget": 17, "keep": ["G1", "G7"]},
            r"17 cannot pay for what must stay \('G1', 'G7'.*18",
        ),
        ({"budget": 2, "size": 3}, "the cheapest 3 gauges for size=3, at a cost of 3"),
        ({"budget": 0.5, "exclude": ["G5"]}, "the cheapest gauge, at a cost of 1"),
        ({"budget": 5, "add": 2, "candidates": CANDIDATES}, "2 new gauges, at a cost of 5.5"),
        ({"budget": -1}, "budget=-1"),
        ({"budget": 9, "cost": None}, "no costs"),
        ({"budget": 9, "cost": "price"}, "no column 'price'"),
        ({"budget": 9, "cost": COSTS.tolist()}, "a dict or a Series by id"),
        ({"budget": 9, "cost": COSTS[1:]}, "cost of 'G1' is missing"),
        ({"budget": 9, "cost": {**COSTS, "G2": -1, "G3": "1,200"}}, "cost of 'G2', 'G3' is"),
        ({"budget": 9, "cost": pd.concat([COSTS, COSTS[:1]])}, "'G1' more than once"),
        ({"budget": 9, "add": 1}, r"a new gauge.*\*\*gauges.sites\['upkeep'\], 'new'"),
        ({"budget": 9, "candidates": CANDIDATES[["x", "y"]]}, "the new 'A', 'B', 'C'"),
        ({"size": 3, "weights": WEIGHTS, "region": BASINS}, "criterion='mean' cannot use"),
        ({"size": 3, "criterion": "catchments"}, "none is given"),
        ({"size": 3, **BY_CATCHMENTS, "weights": {"Est": 2}}, "weight for 'Est'"),
        ({"size": 3, **BY_CATCHMENTS, "weights": {"East": -2}}, "weights=-2"),
        ({"size": 3, **BY_CATCHMENTS, "weights": dict.fromkeys(BASINS, 0)}, "weight is zero"),
    ],
)
def test_an_impossible_request_says_why(options, message):
    with pytest.raises(ValueError, match=message):
        rw.design_network(GAUGES, VARIOGRAM, **{"cost": "upkeep"} | options)


def under_a_known_field():
    """Early and late gauges, whose radar is the true rain on cells that the catchments follow."""
    axis, rng = np.arange(500, 40_000, 1000.0), np.random.default_rng(0)
    cells = np.stack(np.meshgrid(axis, axis), -1).reshape(-1, 2)
    rain = (50 + rw.datasets.random_fields.gaussian_fields(cells, VARIOGRAM, 40, rng)).clip(0)
    times = pd.date_range("2020", periods=40)
    radar = xr.DataArray(rain.reshape(40, 40, 40), {"time": times, "y": axis, "x": axis})
    gauges = rw.virtual_gauges(radar.assign_attrs(units="mm"), PLAIN.sites)
    means = {
        name: rain[20:, shapely.contains_xy(each, cells)].mean(1) for name, each in BASINS.items()
    }
    return gauges.at(times[:20]), gauges.at(times[20:]), pd.DataFrame(means, times[20:])


@pytest.mark.parametrize("against", ["radar", "all gauges"])
def test_the_check_on_other_years_scores_the_catchments_and_says_against_what(against):
    early, late, truth = under_a_known_field()

    def estimates(ids):
        return rw.Kriging(VARIOGRAM).fit(late.select(ids)).areal(BASINS)["rain"].unstack(0)

    if against == "all gauges":
        late, truth = rw.Gauges(late.sites, late.rain), estimates(late.ids)
    options = {"cost": COSTS, "budget": 15, "keep": ["G2"], **BY_CATCHMENTS}
    networks = {
        "by hand": rw.evaluate_network(early, VARIOGRAM, ["G3", "G7"]),
        "ours": rw.design_network(early, VARIOGRAM, **options),
    }
    table = rw.compare_networks(networks, on=late, criteria=["areal"], random=9)
    for name, network in networks.items():
        squares = ((estimates(network.ids) - truth) ** 2).mean()
        due = (squares @ pd.Series(WEIGHTS) / 4.5) ** 0.5
        assert table["check_rmse"][name] == pytest.approx(due, rel=0.02)
    assert set(table["against"]) == {against}
    assert ("flatters" in table.attrs["check"]) == (against == "all gauges")
    assert (table["cost"][["ours", "budget 15 by areal", "budget 15 at random"]] <= 15).all()
    ratio = table["check_rmse"]["ours"] / table["check_rmse"]["budget 15 at random"]
    assert table["over_random"]["ours"] == pytest.approx(ratio) and ratio < 1


def test_a_radar_that_misses_a_catchment_is_not_the_reference():
    early, late, _ = under_a_known_field()
    late = late.attach(radar=late.radar.where(late.radar["x"] < 30_000))
    network = rw.design_network(early, VARIOGRAM, size=4, **BY_CATCHMENTS)
    with pytest.warns(rw.RainWarning, match="does not cover 'East'"):
        table = rw.compare_networks({"ours": network}, on=late, criteria=[], random=0)
    assert table["against"].item() == "all gauges"


def test_a_network_that_misses_steps_gains_nothing_by_it():
    early, late, truth = under_a_known_field()
    rain = late.rain
    rain.loc[late.times[2:], ["G1", "G2"]] = np.nan
    late = rw.Gauges(late.sites, rain).attach(radar=late.radar)
    networks = {"silent": rw.evaluate_network(early, VARIOGRAM, ["G1", "G2"], **BY_CATCHMENTS)}
    with pytest.warns(rw.RainWarning, match="No gauge of 'silent' reads at 90 %"):
        table = rw.compare_networks(networks, on=late, criteria=[], random=0)
    estimates = rw.Kriging(VARIOGRAM).fit(late.select(["G1", "G2"]).at(late.times[:2]))
    estimates = estimates.areal(BASINS)["rain"].unstack(0).reindex(truth.index).fillna(truth.mean())
    due = (((estimates - truth) ** 2).mean() @ pd.Series(WEIGHTS) / 4.5) ** 0.5
    assert table["check_rmse"].item() == pytest.approx(due, rel=0.02)


def test_networks_with_one_budget_and_other_conditions_have_their_own_rivals():
    options = {"variogram": VARIOGRAM, "cost": "upkeep", "budget": 15}
    free, held = (rw.design_network(GAUGES, keep=keep, **options) for keep in ([], ["G7"]))
    for networks in {"free": free, "held": held}, {"held": held, "free": free}:
        table = rw.compare_networks(networks, criteria="mean")["objective"]
        rivals = table[["budget 15 by mean", "budget 15 (2) by mean"]]
        assert_allclose(rivals, table[["free", "held"]])


def test_under_real_radar_it_beats_the_largest_affordable_areal_design():
    errors = pd.concat([later_errors(seed, [0.7], criteria=[], random=0) for seed in range(5)])
    assert np.log(errors["catchments"] / errors["areal"]).mean() < 0
