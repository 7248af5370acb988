"""A network is a proposal until it is adopted."""

import itertools

import plotly.graph_objects as go
import pytest
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.widgets.driving import CATCHMENT, SHIMEN, find, problems, run

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")
SITE = 275e3, 2735e3


def designing(gauges=SHIMEN, **state):
    app = rw.explore(rw.Workspace(gauges, **state))
    app.tabs.value = "Networks"
    return app, app.workspace


def test_nothing_but_adopt_changes_the_rain():
    app, workspace = designing(catchments={"a": CATCHMENT}, catchment="a")
    field, rain = workspace.field, workspace.hyetograph
    for label in ("Search", "Prove", "Add", "Pin"):
        find(app, label).click()
        app.map._click(tuple(SHIMEN.xy[0]), 100)
        assert workspace.field is field and workspace.hyetograph is rain
    kept = workspace.proposal
    find(app, "Adopt").click()
    assert workspace.selected == kept and 0 < len(kept) < 14
    assert not workspace.hyetograph.equals(rain)
    workspace.undo()
    find(app, "Discard").click()
    assert len(workspace.network) == 14 and workspace.hyetograph.equals(rain)


def test_add_adds_so_many_and_drops_none():
    app, workspace = designing(new_sites=[SITE])
    find(app, "Add").click()
    network = workspace.network
    assert (len(network.kept), len(network.new), workspace.new_sites[0]) == (14, 4, SITE)
    assert network.objective < 1.01 * rw.design_network(SHIMEN, add=4).objective


def test_a_proof_keeps_a_gauge_placed_by_hand_and_is_true():
    few = SHIMEN.select(SHIMEN.ids[:8])
    app, workspace = designing(few, new_sites=[SITE])
    find(app, "Search").click()
    workspace.proposal = few.ids[:3]
    find(app, "Prove").click()
    judge, facts = workspace.network.setting.model, app.comparator._pages["Design"].facts
    every = itertools.combinations(few.ids, 3)
    best = min(rw.evaluate_network(few, judge, ids, new=[SITE]).objective for ids in every)
    assert workspace.new_sites == (SITE,) and workspace.network.objective == pytest.approx(best)
    assert "Proven: no choice of 3 gauges is better, beside the 1 new" in facts.value
    workspace.new_sites = [(280e3, 2735e3)]
    assert "Proven" not in facts.value


def test_compared_networks_use_the_big_map():
    app, workspace = designing(networks={"west": (("R1", "R8", "R12"), (SITE,))})
    app.comparator._page.value, page = "Compare", app.comparator._pages["Compare"]
    layers, pictures = {}, set()
    for shown in page.shown.options:
        page.shown.value = shown
        layers[shown] = app.map.design().layer()
        pictures.add(app.map._canvas.picture.url)
    first, second, change = (layer.field for layer in layers.values())
    west = rw.evaluate_network(SHIMEN, None, ["R1", "R8", "R12"], new=[SITE])
    assert_allclose(second**2, west.variance(workspace.results.spacing()))
    assert_allclose(change, 100 * (second / first - 1))
    assert layers["A"].limits == layers["B"].limits and len(pictures) == 3
    app.map._canvas.map._interaction_callbacks(type="click", coordinates=app.map._canvas.map.center)
    assert "cannot be edited" in app.map.message.value and not workspace.new_sites
    find(app, "Unpin B").click()
    assert not workspace.networks and not problems(app)


def test_the_comparator_judges_by_the_record_if_there_is_enough():
    record = rw.datasets.synthetic(8, steps=60)
    comparator = rw.NetworkComparator(rw.Workspace(record, criterion="record"))
    assert "mm (+0.0 %)" in comparator._score.value
    find(comparator, "Search").click()
    best = rw.design_network(record, size=len(comparator.workspace.proposal), criterion="record")
    assert run(comparator.code(), record)["network"].ids == best.ids and not comparator.errors
    short = rw.NetworkComparator(rw.Workspace(SHIMEN, criterion="record"))
    assert "too short" in short.message.value + short.map.message.value
    short.workspace.criterion = "mean"
    assert not short.errors and "Standard error" in short._score.value


def test_the_radar_page():
    gauges = rw.datasets.wu_river_synthetic(cells=100).select([f"RG{n}" for n in range(1, 10)])
    app, workspace = designing(gauges, layer="radar")
    app.comparator._page.value, page = "Radar", app.comparator._pages["Radar"]
    find(app, "Run").click()
    for shown in page.VIEWS.values():
        page.shown.value = shown
        assert not app.comparator.errors and go.Figure(page.plot.figure.to_dict()).data
    assert list(workspace.proposal) == page.found.network.ids and len(workspace.selected) == 9
    assert not problems(app)
