"""What a caption claims is true, and no action has a hidden second effect."""

import itertools
import json
import re
import zipfile

import numpy as np
import pytest

import rainwidgets as rw
from rainwidgets.widgets.map.places import typed_place
from tests.widgets.driving import RECORD, SHIMEN, find, words
from tests.widgets.test_findings import FAULTY, chosen
from tests.widgets.test_networks import designing

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")


def test_a_proof_states_its_condition_and_follows_the_box():
    few = SHIMEN.select(SHIMEN.ids[:9])
    app, workspace = designing(few, proposal=["R1", "R2"])
    page, model = app.comparator._pages["Design"], workspace.network.setting.model
    every = {
        ids: rw.evaluate_network(few, model, ids).objective
        for ids in itertools.combinations(few.ids, 3)
    }
    page.keep.value = True
    find(app, "Search").click()
    page.size.value = 3
    find(app, "Prove").click()
    held = min(value for ids, value in every.items() if {"R1", "R2"} <= set(ids))
    assert workspace.network.objective == pytest.approx(held) and held > min(every.values())
    assert "no choice of 3 gauges that keeps 'R1', 'R2' is better" in words(page.facts)
    page.keep.value = False
    assert "Proven" not in words(page.facts)
    find(app, "Prove").click()
    assert workspace.network.objective == pytest.approx(min(every.values()))
    assert "no choice of 3 gauges is better" in words(page.facts)


def test_a_gauge_that_is_switched_out_stays_out():
    app, workspace = designing()
    find(app, "Search").click()
    first, second, *_ = workspace.proposal
    workspace.selected = set(SHIMEN.ids) - {first}
    assert first not in workspace.proposal and second in workspace.proposal
    for label in ("Search", "Prove", "Adopt"):
        find(app, label).click()
        assert first not in workspace.results.proposed()
    app.map._switch(first)
    assert f"would switch '{first}' back in" in words(app.comparator._score)
    workspace.selected = []
    find(app, "Search").click()
    assert "Every gauge is switched out" in app.comparator.message.value


def test_a_change_in_the_empirical_error_follows_from_the_numbers_beside_it():
    state = {"criterion": "record", "proposal": RECORD.ids[:4]}
    app, _ = designing(RECORD, networks={"four": (RECORD.ids[:4], ())}, **state)
    found = re.search(r"from (\S+) to (\S+) mm \((\S+) %", words(app.comparator._score))
    before, after, change = map(float, found.groups())
    assert change == pytest.approx(100 * (after / before - 1), abs=0.2)
    app.comparator._page.value = "Compare"
    row = re.search(r"four 4 \S+ (\S+) (\S+) %", words(app.comparator._pages["Compare"].table))
    assert [float(each) for each in row.groups()] == pytest.approx([after, change], abs=0.01)


def test_the_table_of_methods_shows_a_radius_that_applies_and_counts_its_readings():
    viewer = rw.KrigingViewer(rw.Workspace(SHIMEN, method="thiessen", options={"radius": 5e3}))
    assert find(viewer, "Within, km").layout.display == "none"
    viewer._page.value = "Methods"
    near = rw.cross_validate(rw.IDW(radius=5e3), SHIMEN).table["predicted"].notna()
    errors = rw.cross_validate(rw.Thiessen(), SHIMEN).table.eval("predicted - observed")[near]
    shown = viewer._table.shown.set_index("Method")["RMSE (mm)"]
    assert shown["Thiessen"] == pytest.approx(np.sqrt((errors**2).mean()))
    assert f"the same {near.sum()} readings of EV1 to EV10. Another" in words(viewer._caption)
    assert find(viewer, "Within, km").layout.display is None and near.sum() < 140


def test_after_undo_the_model_is_the_one_that_was_fixed_and_fit_fits_it():
    fitter = rw.VariogramFitter(rw.Workspace(SHIMEN, step="EV7", variogram="spherical"))
    find(fitter, "Range, km").value = 12
    find(fitter, "Model").label = "Gaussian"
    fitter.workspace.undo()
    assert find(fitter, "Model").label == "Spherical"
    find(fitter, "Fit").click()
    assert fitter.workspace.variogram == "spherical"


def test_a_typed_depth_outlasts_other_layers_and_a_suggested_one_does_not():
    shown = rw.GaugeMap(rw.Workspace(SHIMEN, step="EV7"), estimates=True)
    layer, workspace, depths = find(shown, "Show"), shown.workspace, []
    for step, typed in [("EV7", None), ("EV2", 10), ("EV7", None)]:
        layer.value, workspace.step = "rain", step
        layer.value = "chance"
        depths.append(workspace.depth)
        if typed:
            find(shown, "Over, mm").value = typed
    medians = SHIMEN.rain.median(axis=1)
    assert depths == pytest.approx([medians["EV7"], medians["EV2"], 10], rel=0.05)


def test_an_emptied_list_of_findings_stays_empty():
    app, page = chosen("G7")
    page.kind.value = page._chosen()["check"].item()
    while len(page.listed):
        page.table.clicked(0)
        find(app, "Ignore").click()
    assert page.kind.label.endswith("(0)")
    page.every.click()
    assert app.workspace.gauges is FAULTY


def test_a_workspace_opens_although_a_double_click_left_an_empty_finding_in_it(tmp_path):
    app, page = chosen("G7")
    for _ in range(2):
        page._ignore()
    app.workspace.save(tmp_path / "w.rainwidgets")
    with zipfile.ZipFile(tmp_path / "w.rainwidgets") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(members["workspace.json"])
    document["state"]["dict"]["ignored"]["tuple"].append(None)
    with zipfile.ZipFile(tmp_path / "broken.rainwidgets", "w") as archive:
        for name, content in (members | {"workspace.json": json.dumps(document)}).items():
            archive.writestr(name, content)
    records = rw.GaugeRecords(rw.Workspace.open(tmp_path / "broken.rainwidgets"))
    assert len(records.workspace.ignored) == 1 and not records.errors


PLACE = SHIMEN.locate({"lon": 121.3, "lat": 24.65})[["x", "y"]].iloc[0]
KM = PLACE / 1000


@pytest.mark.parametrize(
    "text",
    [
        "121.3, 24.65",
        "24.65 121.3",
        "121,3; 24,65",
        "121,3 24,65",
        "24.65° N, 121.3° E",
        "121.3E 24.65N",
        f"{KM.x:.4f},{KM.y:.4f}",
        f"x {KM.x:.4f}, y {KM.y:.4f} km",
        f"{PLACE.x:.0f} {PLACE.y:.0f}",
    ],
)
def test_a_place_is_typed_in_degrees_km_or_metres(text):
    assert typed_place(SHIMEN, text) == pytest.approx(PLACE.tolist(), abs=1)


@pytest.mark.parametrize(
    "text", ["121.3, 24.65 km", "24.65° S, 121.3° E", "5, 5", "1 2 3", "nan, 1"]
)
def test_a_place_that_is_far_or_is_none_is_refused_without_blaming_the_crs(text):
    shown = rw.GaugeMap(SHIMEN, estimates=True)
    shown._typed.value = text
    assert shown.workspace.probe is None and shown.errors and "CRS" not in shown.errors[0]


@pytest.mark.parametrize(("text", "metres"), [("1,000", 1000), ("2 500", 2500), ("750,5", 750.5)])
def test_a_cell_size_may_have_its_thousands_grouped(text, metres):
    app = rw.explore(SHIMEN)
    app.tabs.value = "Export"
    find(app, "Cell size, m").value = text
    assert app.workspace.export["spacing"] == metres
