"""Rain kriging with radar, and tiles on a large network. All the rain is made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.widgets.map import layers
from rainwidgets.widgets.report import notebook as notebooks
from rainwidgets.widgets.report import outline
from rainwidgets.widgets.report.method_words import method_paragraph
from rainwidgets.widgets.session.methods import RADAR_ALONE, radar_sentence
from rainwidgets.widgets.workspace import first_method
from tests.widgets.driving import RADAR_RECORD, RECORD, find, problems, run, words

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")
UNREAD, UNSEEN = RADAR_RECORD.times[[10, 20]]
LARGE = rw.datasets.synthetic(400)


def merging(**state):
    centre = RADAR_RECORD.outline().centroid
    state |= {"probe": (centre.x, centre.y), "catchments": {"a": centre.buffer(4000)}}
    return rw.explore(rw.Workspace(RADAR_RECORD, method="merge", catchment="a", **state))


def test_a_record_with_radar_starts_merged_and_says_what_the_radar_gained():
    app, fitted = rw.explore(RADAR_RECORD), rw.RainKriging(merge=True).fit(RADAR_RECORD)
    assert find(app.viewer, "Method").label == "Rain kriging with radar"
    said = words(app.viewer._radar)
    assert f"by {100 * fitted.radar_gain_:.0f} %, and reads 1.3 times" in said
    assert said in method_paragraph(app.workspace.results)
    assert "Rain kriging with radar" in words(app.viewer._caption)
    assert "rw.RainKriging(merge=True).fit(" in app.code()
    xr.testing.assert_allclose(run(app.code(), RADAR_RECORD)["field"], app.workspace.field)
    app.workspace.probe = tuple(RADAR_RECORD.xy.mean(axis=0))
    assert "weights leave the radar out" in words(app.viewer._caption)
    app.workspace.update(method="rain_kriging")
    app.viewer._page.value = "Validation"
    assert "radar" not in words(app.viewer._radar, app.viewer._caption)
    app.workspace.undo()
    assert words(app.viewer._radar) == said


def test_it_is_offered_only_with_radar():
    assert "merge" not in dict(find(rw.KrigingViewer(RECORD), "Method").options).values()


def test_a_radar_that_does_not_help_is_said_to_gain_nothing():
    radar = RADAR_RECORD.radar
    noise = radar.copy(data=np.random.default_rng(0).gamma(1, 3, radar.shape))
    fitted = rw.RainKriging(merge=True).fit(RADAR_RECORD.attach(radar=noise))
    assert "does not lower the error" in radar_sentence(fitted)
    fitted.radar_bias_ = np.nan
    assert radar_sentence(fitted) == "The radar does not lower the error at left-out gauges."


def test_it_is_compared_exported_and_saved():
    app = merging(export={"what": "catchments", "format": "csv"})
    app.viewer._page.value = "Methods"
    assert app.viewer._compared.index("merge") < app.viewer._compared.index("rain_kriging")
    assert not problems(app)
    run(app.code(), RADAR_RECORD)
    assert "merge=True" in next(Path().glob("*RainKrigingWithRadar.csv")).read_text()
    app.workspace.save("w.rainwidgets")
    assert_allclose(rw.Workspace.open("w.rainwidgets").field["rain"], app.workspace.field["rain"])


def test_a_step_without_readings_is_mapped_from_the_radar_and_reported():
    app = merging(step=UNREAD)
    workspace = app.workspace
    assert workspace.field["rain"].max() > 0 and not problems(app)
    app.tabs.value = "Rain map"
    for page in ("Validation", "Point", "Catchment"):
        app.viewer._page.value = page
        assert not app.viewer.errors
    for layer in layers.offered(workspace.results):
        workspace.layer = layer
        assert not app.map.errors
    sections, names = [*outline.results_of(workspace.results), *app.sections()], {}
    names["gauges"] = RADAR_RECORD
    for cell in notebooks._notebook("", sections).cells:
        exec(cell.source if cell.cell_type == "code" else "", names)
    assert RADAR_ALONE in sections[3].parts[0] and "field" in run(app.code(), RADAR_RECORD)
    workspace.layer = "rain"
    for change in ({"step": UNSEEN}, {"step": UNREAD, "method": "rain_kriging"}):
        workspace.update(**change)
        assert "No selected gauge has a reading" in app.map.errors[0]


def test_a_total_counts_the_steps_that_only_the_radar_saw():
    app = merging(period=tuple(RADAR_RECORD.times[[8, 12]]))
    assert app.workspace.field["rain"].max() > 0 and "too low" not in str(app.map.warnings)
    app.workspace.period = tuple(RADAR_RECORD.times[[8, 27]])
    assert "during 5 % of this period" in app.map.warnings[0]


def test_a_large_network_starts_with_tiles_and_inverse_distance_takes_the_nearest():
    viewer = rw.KrigingViewer(LARGE)
    workspace, box = viewer.workspace, find(viewer, "Nearest gauges")
    assert box.value == "tiles" and "neighbors='tiles'" in viewer.code()
    assert "overlapping tiles" in method_paragraph(workspace.results)
    workspace.method = "idw"
    assert box.value == "32" and "rw.IDW(neighbors=32)" in viewer.code() and not viewer.errors
    assert "nearest 32 gauges" in method_paragraph(workspace.results)
    box.value = "tiles"
    assert "only for kriging" in viewer.errors[0] and box.value == "32"
    workspace.method = "kriging"
    for typed, meant in [("12", 12), (" Tiles", "tiles")]:
        box.value = typed
        assert workspace.interpolator.neighbors == meant
    find(viewer, "Within, km").value = "20"
    assert box.value == "32" and workspace.interpolator.neighbors == 32
    box.value = "many"
    assert "tiles" in viewer.errors[0]


@pytest.mark.parametrize("neighbors", [32, "tiles"])
def test_a_saved_workspace_keeps_its_neighbours(neighbors):
    rw.Workspace(LARGE, options={"neighbors": neighbors}).save("w.rainwidgets")
    assert rw.Workspace.open("w.rainwidgets").interpolator.neighbors == neighbors


def test_a_long_record_starts_with_rain_kriging_however_many_gauges_it_has():
    sites = pd.DataFrame(np.random.default_rng(0).uniform(0, 1e5, (1200, 2)), columns=["x", "y"])
    rain = pd.DataFrame(1.0, pd.date_range("2021-01-01", periods=30), sites.index)
    assert first_method(rw.Gauges(sites, rain)) == "rain_kriging"
