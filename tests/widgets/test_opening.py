"""Files in by mouse, and messages that name controls. All files here are made up."""

import ast
import json
import re

import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.widgets import wording
from tests.browser import daily_files
from tests.shared_data import ROOT
from tests.widgets.driving import RECORD, SHIMEN, find, problems, run

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return daily_files.write(tmp_path / "daily")


def drop(opener, files, within):
    """As the page sends them: here, each in two pieces."""
    names, pieces = [], []
    for file in files:
        name, content = file.relative_to(within).as_posix(), file.read_bytes()
        names += [(name, 0), (name, 9)]
        pieces += [content[:9], content[9:]]
    opener.drop._handle_custom_msg({"names": names, "last": True}, pieces)


def test_a_station_list_asks_for_the_record_and_all_can_be_reached_afterwards(folder, monkeypatch):
    app = rw.explore()
    opener = app.opener
    drop(opener, [folder / "stations.csv"], folder)
    assert "Now drop their rain" in opener._result.value and not opener.errors
    assert "lon → Longitude" in opener._preview.value
    (folder / "readme.txt").write_text("Of the valley.")
    drop(opener, [*folder.glob("G*"), folder / "readme.txt", folder / "basins.geojson"], folder)
    assert not any(toggle.value for toggle in opener.settings.toggles.values())
    opener.open.click()
    monkeypatch.chdir(folder)
    workspace = app.workspace
    assert workspace.method == "rain_kriging" and list(workspace.catchments) == ["Upper", "Lower"]
    xr.testing.assert_allclose(run(app.map.code(), None)["field"], workspace.field)
    app.tabs.value, first = "Files", workspace.gauges
    assert "day first" in app._view("Files")._about.value
    chosen = {"selected": tuple(first.ids[1:]), "sums": "MS", "catchment": "Lower", "probe": (0, 9)}
    workspace.update(**chosen)
    find(opener, "Rain units").value = "cm"
    assert_allclose(workspace.gauges.values, 10 * first.values)
    assert {name: getattr(workspace, name) for name in chosen} == chosen
    app.tabs.value = "Files"
    workspace.undo()
    assert workspace.gauges is first and find(opener, "Rain units").value == ""
    workspace.derive(rw.fill_gaps(first), "gauges = rw.fill_gaps(gauges)")
    find(opener, "Rain units").value = "in"
    assert workspace.gauges.filled.any(axis=None) and app.tabs.value == "Files"  # it waits
    (folder / "other.csv").write_text("id,lon,lat,rain\nG00,11,46,1\nb,11.2,46.3,2\nc,11.4,46,4\n")
    drop(opener, [folder / "other.csv"], folder)
    opener.open.click()
    assert workspace.gauges.values.tolist() == [[1, 2, 4]] and not problems(app)


def test_a_record_alone_asks_for_its_gauges(folder):
    opener = rw.explore().opener
    drop(opener, folder.glob("G*"), folder)
    assert "Now drop the list of its gauges" in opener._result.value and not opener.errors
    drop(opener, [folder / "stations.csv"], folder)
    assert len(opener.found["gauges"]) == 16


def test_a_whole_folder_is_one_name_in_the_code(folder):
    (folder / "basins.geojson").unlink()
    app = rw.explore()
    drop(app.opener, folder.iterdir(), folder.parent)
    app.opener.open.click()
    assert app.workspace.origin == ("gauges = rw.read_gauges('daily')",)


def test_a_refusal_names_and_unfolds_its_control(tmp_path):
    (tmp_path / "mine.csv").write_text(
        "station,x,y,rain\na,121.1,24.1,1\nb,121.3,24.2,2\nc,121.2,24.4,4\n"
    )
    app = rw.explore()
    opener = app.opener
    opener.path.value = str(tmp_path / "mine.csv")
    assert "“CRS: EPSG:4326”" in opener.errors[0] and opener.found is None
    assert opener.settings.toggles["More settings"].value  # for the units of x and y
    find(app, "CRS").value, find(app, "Rain units").value = "EPSG:4326", "in"
    opener.open.click()
    assert_allclose(app.workspace.gauges.values, [[25.4, 50.8, 101.6]])


def test_a_stray_file_gets_a_row_of_its_own_to_be_left_out(folder):
    (folder / "budget.csv").write_text("item,cost\nfunnel,12\nposts,30\n")
    opener = rw.explore().opener
    drop(opener, sorted(folder.glob("*.csv")), folder)
    (row,) = (row for row in opener._listed.children if ">budget.csv<" in row.children[1].value)
    row.children[0].label = "Leave out"
    assert len(opener.found["gauges"]) == 16 and not opener.errors


def test_terrain_a_crs_and_a_workspace_are_added_later(tmp_path):
    app = rw.explore(rw.Gauges(RECORD.sites[["x", "y"]], RECORD.rain))
    app.tabs.value, panel = "Files", app._view("Files")
    basin = shapely.box(121.25, 24.6, 121.35, 24.7).__geo_interface__
    (tmp_path / "basin.geojson").write_text(json.dumps(basin))
    panel.opener.path.value = str(tmp_path / "basin.geojson")
    assert "was not added" in panel.opener.message.value
    find(panel, "CRS").value = "EPSG:3826"
    assert list(app.workspace.catchments) == ["basin"] and not panel.opener.errors
    x, y = np.arange(260e3, 305e3, 1e3), np.arange(2705e3, 2755e3, 1e3)
    dem = xr.DataArray(x / 100 - 2000 + 0 * y[:, None], {"y": y, "x": x}, name="height")
    dem.assign_attrs(crs="EPSG:3826").to_netcdf(tmp_path / "dem.nc")
    panel.opener.path.value = str(tmp_path / "dem.nc")
    gauges = app.workspace.gauges
    assert gauges.crs == RECORD.crs and gauges.dem is not None and not problems(app)
    assert run(app.map.code(), rw.Gauges(RECORD.sites[["x", "y"]], RECORD.rain))[
        "gauges"
    ].sites.equals(gauges.sites)
    rw.Workspace(SHIMEN, step="EV7").save(tmp_path / "w.rainwidgets")
    drop(panel.opener, [tmp_path / "w.rainwidgets"], tmp_path)
    panel.opener.open.click()
    assert (app.workspace.step, app.workspace.method) == ("EV7", "kriging") and not problems(app)


def test_a_dropped_name_cannot_leave_the_scratch_folder():
    receiver = rw.explore().opener.drop
    (file,) = receiver.keep({"names": [("/../../a.csv", 0)], "last": True}, [b"1"])
    assert str(file.path.resolve().parents[1]) == receiver._scratch.name


def messages():
    """The text of every message that the package can give, with X for each value in it."""
    for layer in ("analysis", "io"):
        for path in (ROOT / "rainwidgets" / layer).rglob("*.py"):
            for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                said = isinstance(call, ast.Call) and call.args and ast.unparse(call.func)
                if said and re.search(r"(Error|NoRain|warn|note|doubt)$", said):
                    parts = getattr(call.args[0], "values", call.args[:1])
                    yield "".join(
                        str(x.value) if isinstance(x, ast.Constant) else "X" for x in parts
                    )


def test_no_message_names_a_python_argument():
    python = re.compile(r"[a-z]=|\brw\.|\w\(\)|max_mb|RAINWIDGETS")
    coded = [message for message in messages() if python.search(message)]
    assert len(coded) > 120
    assert [each for each in map(wording.plain, coded) if python.search(each) or not each] == []
