"""The checks on clean and on large networks. All the rain is synthetic."""

import numpy as np
import pytest

import rainwidgets as rw
from rainwidgets.compute.records.faults import neighbours
from tests.benchmarks.checks import detection
from tests.clean_networks import CLEAN, HOURS, YEAR, network, rough, smooth

pytestmark = pytest.mark.filterwarnings("error")


def test_few_clean_networks_raise_a_finding():
    """The benchmark finds a false alarm in about 2 % of such networks."""
    kinds = [make for name, make in CLEAN.items() if "large" not in name]
    alarms = [not rw.check_gauges(make(seed)).empty for make in kinds for seed in (500, 501, 502)]
    assert sum(alarms) <= 4


@pytest.mark.parametrize("seed", range(3))
def test_a_remote_gauge_is_allowed_its_own_scatter(seed):
    def far_corner(rng, xy, steps):
        xy[0] = 45_000
        return smooth(rng, xy, steps)

    gauges = network(far_corner, 15, HOURS, "h", width=20_000, seed=seed)
    assert rw.check_gauges(gauges).empty


def test_planted_faults_are_still_found():
    found = detection(network(smooth, 20, 6 * YEAR, width=25_000), seeds=range(6))["found"]
    assert found.min() >= 0.5 and found.mean() >= 0.9


@pytest.mark.parametrize("seed", range(3))
def test_a_short_copy_with_gaps_of_its_own_is_found_far_from_its_source(seed):
    gauges = network(rough, 80, YEAR, width=3e5, seed=seed)
    source, copy = (gauges.ids[end] for end in gauges.xy[:, 0].argsort()[[0, -1]])
    rain = gauges.rain
    rain.loc["1970-03":"1970-10", copy] = rain[source]
    rain = rain.mask(np.random.default_rng(seed).random(rain.shape) < 0.15)
    found = rw.check_gauges(rw.Gauges(gauges.sites, rain)).query("check == 'shared_record'")
    assert dict(found[["id", "repair"]].values) == {copy: "missing", source: "none"}


@pytest.mark.parametrize("seed", range(3))
def test_gauges_side_by_side_that_often_agree_are_no_copies(seed):
    def pair(rng, xy, steps):
        xy[1] = xy[0] + 20
        return smooth(rng, xy, steps)

    gauges = network(pair, 10, 10 * YEAR, width=20_000, seed=seed)
    wet = gauges.rain.query("G0 > 0")
    assert (wet["G0"] == wet["G1"]).mean() > 0.6
    assert "shared_record" not in set(rw.check_gauges(gauges)["check"])


@pytest.mark.parametrize("count", [0, 1, 2, 7, 15])
@pytest.mark.parametrize("gaps", [0, 0.6])
def test_neighbours_are_the_first_seven_that_reported(count, gaps, monkeypatch):
    monkeypatch.setattr(neighbours, "CHUNK", 16)
    rng = np.random.default_rng(count)
    others = np.where(rng.random((count, 50)) < gaps, np.nan, rng.random((count, 50)))
    around = neighbours.Neighbours.of(list(others), 50)
    for step, column in enumerate(others.T):
        near = column[~np.isnan(column)][:7]
        expected = np.quantile(near, [0, 0.5, 1]) if len(near) > 1 else np.full(3, np.nan)
        found = around.least[step], around.median[step], around.most[step]
        np.testing.assert_allclose(found, expected)
