"""Chang, Wu, Hsu, Shen and Lien (2016), equation by equation."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.cluster.vq import kmeans
from scipy.spatial.distance import cdist

import rainwidgets as rw
from tests.benchmarks.radar import real_radar
from tests.papers.textbook import SHAPES, scanned_fit

WU = rw.datasets.wu_river_synthetic(cells=60)
STORMS = rw.datasets.paper_table("wu_river", "events").iloc[[1, 4, 6]]
IN_SPACE = ["spherical", "exponential", "gaussian", "nugget", "circular", "pentaspherical"]
IN_TIME = [*IN_SPACE, "linear_with_sill", "periodic"]
ELEVEN = [*IN_TIME, "power", "linear", "logarithmic"]


@pytest.fixture(scope="module")
def design():
    return rw.design_by_radar(WU, STORMS, clusters=[5, 10, 20])


def binned(xy, values, edges):
    """Eq. 1 over every pair of (point, part of the storm), by distance bin and time lag."""
    readings = list(itertools.product(*map(range, values.shape)))
    (p, s), (q, t) = np.transpose(list(itertools.combinations(readings, 2)), (1, 2, 0))
    pairs = pd.DataFrame({"lag": cdist(xy, xy)[p, q], "time": abs(s - t)})
    pairs["gamma"], pairs["bin"] = (
        (values[p, s] - values[q, t]) ** 2 / 2,
        edges.searchsorted(pairs["lag"]),
    )
    groups = pairs[(pairs["bin"] < len(edges)) & (pairs["time"] <= 6)].groupby(["bin", "time"])
    return groups.mean().assign(pairs=groups.size()).reset_index()


def blended(models, lag, bins, longest):
    """Eqs. 4 and 5: the curve, and its sill."""
    columns = bins[[lag, "gamma", "pairs"]].to_numpy(float).T
    fits = {model: scanned_fit(model, *columns, longest) for model in models}
    inverse = {model: 1 / np.sqrt(fit[2] / len(bins)) for model, fit in fits.items()}
    sills = {model: inverse[model] / sum(inverse.values()) * fits[model][0] for model in fits}

    def curve(h):
        return sum(sill * SHAPES[model](h, fits[model][1]) for model, sill in sills.items())

    return curve, sum(sills.values())


@pytest.mark.parametrize("who", ["all gauges", "radar"])
def test_eqs_1_to_5_and_11_give_the_variograms(design, who):
    hours = WU.at(slice(*STORMS.loc["EV5", ["start", "end"]]))
    hours = hours.select(hours.rain.dropna(axis=1).columns)
    xy, rain = hours.xy, hours.values
    if who == "radar":
        cells = hours.radar.stack(cell=["y", "x"]).dropna("cell")
        xy, rain = np.column_stack([cells["x"], cells["y"]]), cells.to_numpy().astype(float)
        inside = shapely.intersects_xy(WU.region, xy)
        xy, rain = xy[inside], rain[:, inside]
    ours = design.space_time().loc[who].loc["EV5"]
    lags = ours.index.unique("lag").to_numpy()
    edges, depth = np.arange(9) * 2 * lags[0], rain.sum(axis=0)

    bins = binned(xy, (depth / depth.mean())[:, None], edges)
    assert_allclose(ours["depth"].dropna(), blended(ELEVEN, "lag", bins, 10)[0](lags), rtol=2e-3)

    twelfths = np.repeat(rain, 12, axis=0).reshape(12, len(rain), -1).sum(axis=1) / 12 / depth
    bins = binned(xy, twelfths.T, edges)
    space, space_sill = blended(IN_SPACE, "lag", bins[bins["time"] == 0], 2)
    time, time_sill = blended(IN_TIME, "time", bins[bins["bin"] == 0], 2)
    a, b = space(bins["lag"].to_numpy()), time(bins["time"].to_numpy(float))
    k1 = np.average(
        (a + b - bins["gamma"]) / np.maximum(a * b, 1e-30), None, bins["pairs"] * (a * b) ** 2
    )
    most = 1 / max(space_sill, time_sill)
    a, b, k1 = space(lags)[:, None], time(np.arange(7.0)), np.clip(k1, most / 1000, most)
    surface = ours["pattern"].unstack("time_lag")
    assert_allclose(surface, a + b - k1 * a * b, rtol=5e-3)
    assert (surface[3] > 1.5 * surface[0]).iloc[0]  # so that time does matter in this storm


def test_eqs_6_and_8_to_10_give_the_scores(design):
    for size, row in design.table.iterrows():
        curves = design.space_time(size)
        squares = ((curves.loc["network"] - curves.loc["radar"]) ** 2).groupby("event")
        rss, points = squares.sum(), squares.count()
        assert points.iloc[0].tolist() == [8, 56]
        rmse = (rss / points) ** 0.5
        assert_allclose(row[["rmse_depth", "rmse_pattern"]], rmse.mean())
        eq8 = (points * np.log(rss / points) + 2 * size).mean()
        eq9 = (size * np.log(rmse) + 2 * size).mean()
        assert_allclose(row[["aic_depth", "aic_pattern"]], eq8)
        assert_allclose(row[["aic_eq8", "aic_eq9"]], [(a.sum() + a.max()) / 2 for a in (eq8, eq9)])
        assert_allclose(design.score(design.networks[size].ids[::-1]), row)
    assert design.best == design.table["aic_eq8"].idxmin()


def test_eq_9_as_printed_takes_the_largest_network():
    printed, released = (
        rw.design_by_radar(WU, STORMS, clusters=[5, 10, 20], rule=rule) for rule in ("eq9", "aic")
    )
    table = printed.table
    assert printed.best == released.best == 20 and table.equals(released.table)
    assert table["aic_weighted"].equals(table["aic_eq9"])


def test_tables_4_and_5():
    shuffled = WU.select(WU.sites.sample(frac=1, random_state=0).index)
    for name, labels in rw.datasets.paper_table("wu_river", "table4_clusters").items():
        found = rw.cluster_gauges(shuffled, int(name[1:]))[labels.index]
        assert (found == labels).sum() == (25 if name == "k5" else 26)
    printed = rw.datasets.paper_table("wu_river", "table5_aic").reset_index()
    ours = rw.influential_gauges(printed[["cluster", "aic_depth", "aic_pattern"]])
    assert_allclose(ours["aic_weighted"], printed["aic_weighted"], atol=0.0101)
    assert ours["influential"].tolist() == printed["influential"].astype(bool).tolist()


@pytest.mark.parametrize("settings", [{}, {"start": "paper"}, {"cluster_rain": True}])
def test_a_design_does_not_depend_on_the_order_of_rows(settings):
    rain = WU.rain.assign(RG5=0.0, RG22=0.0, RG25=np.nan)  # ties, if anything makes them
    gauges = rw.Gauges(WU.sites, rain, WU.crs).attach(radar=WU.radar)
    first, second = (
        rw.design_by_radar(gauges.select(ids), STORMS[:1], clusters=[6, 15], **settings)
        for ids in (WU.ids, WU.sites.sample(frac=1, random_state=1).index)
    )
    assert first.table.equals(second.table)
    assert first.influence.sort_index().equals(second.influence.sort_index())
    assert "RG25" not in first.networks[6].ids  # it never read


def test_clusters_are_as_tight_as_the_best_of_many_starts():
    gauges = rw.datasets.synthetic(120)
    gauges = gauges.select(gauges.sites.sort_values("x").index)
    for count in (6, 25):
        labels = rw.cluster_gauges(gauges, count, start="spread")
        spokes = gauges.sites - gauges.sites.groupby(labels).transform("mean")
        assert np.hypot(*spokes.to_numpy().T).mean() < 1.05 * kmeans(gauges.xy, count, 50, rng=0)[1]


def test_on_openrainer_east_and_west_lose_gauges_alike():
    gauges = real_radar("openrainer")
    dropped = rw.design_by_radar(gauges, clusters=[215]).network.dropped
    assert 0.35 < (gauges.sites["x"] > gauges.sites["x"].median())[dropped].mean() < 0.65


def test_too_few_gauges_cannot_be_scored(design):
    with pytest.raises(ValueError, match="three or more"):
        design.score(["RG1", "RG2"])


def test_one_network_is_scored_as_the_design_scores_it(design):
    reference, ids = rw.RadarReference(WU, STORMS), design.network.ids
    assert_allclose(reference.score(ids).mean(), design.table.loc[design.best][:2])
    for storm, (depth, space, time, sill) in enumerate(reference.models(ids).to_numpy()):
        model = rw.ProductSum(space, time, sill)
        depths, patterns = reference.curves(ids)
        assert_allclose(depths[storm], depth(reference.lags))
        assert_allclose(patterns[storm], model(reference.lags[:, None], reference.time_lags))


def test_a_design_can_be_pickled_and_still_scores_networks(design):
    restored = pickle.loads(pickle.dumps(design))
    pd.testing.assert_frame_equal(restored.table, design.table)
    pd.testing.assert_series_equal(restored.score(WU.ids[:7]), design.score(WU.ids[:7]))


def test_the_sill_of_eq_3_reaches_the_design():
    city = real_radar("openmrg")
    storm = rw.find_storms(city).loc[["E2"]]  # in which the fitted sill is not the paper's
    tables = {}
    for sill in ("paper", "fitted"):
        reference = rw.RadarReference(city, storm, sill=sill)
        _, space, time, joint = reference.models(city.ids).iloc[0]
        assert (joint == pytest.approx(max(space.sill, time.sill))) == (sill == "paper")
        tables[sill] = rw.design_by_radar(city, storm, clusters=[11], sill=sill).table.iloc[0]
        assert_allclose(tables[sill][:2], reference.score(city.ids).iloc[0])
    assert tables["paper"]["rmse_pattern"] != pytest.approx(tables["fitted"]["rmse_pattern"], 0.01)


@pytest.mark.parametrize("kind", ["one step", "one wet step of many", "the same everywhere"])
def test_a_storm_with_no_pattern_is_left_out(kind):
    small = rw.datasets.wu_river_synthetic(cells=150)
    storms = rw.datasets.paper_table("wu_river", "events")[:3]
    rain, radar = small.rain, small.radar.copy(deep=True)
    hours = small.at(slice(*storms.iloc[2][["start", "end"]])).times
    if kind == "one step":
        storms.loc["EV3", "end"] = storms.loc["EV3", "start"]
    elif kind == "one wet step of many":
        rain.loc[hours[1:]], radar.loc[hours[1:]] = 0, 0 * radar.loc[hours[1:]]
    else:
        even = np.linspace(1, 3, len(hours))
        rain.loc[hours] = np.outer(even, rain.loc[hours[0]])
        radar.loc[hours] = even[:, None, None] * radar.loc[hours[0]].to_numpy()
    gauges = rw.Gauges(small.sites, rain, small.crs).attach(region=small.region, radar=radar)
    with pytest.warns(rw.RainWarning, match="Left out 'EV3': there is no pattern"):
        every = rw.design_by_radar(gauges, storms, clusters=[5, 10])
    assert_allclose(every.table, rw.design_by_radar(gauges, storms[:2], clusters=[5, 10]).table)
    with pytest.raises(ValueError, match="No storm has a pattern"):
        rw.RadarReference(gauges, storms[2:])


def test_a_network_that_misses_a_storm_is_still_scored_on_it():
    blind = ["RG1", "RG2", "RG3"]
    rain = WU.rain
    rain.loc[slice(*STORMS.iloc[0][["start", "end"]]), blind] = np.nan
    gauges = rw.Gauges(WU.sites, rain, WU.crs).attach(region=WU.region, radar=WU.radar)
    reference = rw.RadarReference(gauges, STORMS)
    expected = [np.sqrt(np.mean(curve[0] ** 2)) for curve in reference.curves()]
    assert_allclose(reference.score(blind).iloc[0], expected)


def test_a_design_says_when_its_size_is_at_an_end_of_those_tried():
    assert "20 clusters, the largest tried>" in repr(
        rw.design_by_radar(WU, STORMS[:1], clusters=[5, 20], rule="eq9")
    )
    assert "tried" not in repr(rw.design_by_radar(WU, STORMS[:1], clusters=[5]))
