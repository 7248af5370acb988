"""Files in by mouse, and messages that name controls. All files here are made up."""

import json

import numpy as np
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.browser import daily_files
from tests.widgets.driving import RECORD, SHIMEN, drop, find, problems, run

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")


@pytest.fixture
def folder(tmp_path):
    return daily_files.write(tmp_path / "daily")


def test_a_station_list_asks_for_the_record_and_all_can_be_reached_afterwards(folder):
    app = rw.explore()
    opener = app.opener
    drop(opener, [folder / "stations.csv"], folder)
    assert "Now drop their rain" in opener._result.value and not opener.errors
    assert "lon → Longitude" in opener._preview.value
    (folder / "readme.txt").write_text("Of the valley.")
    drop(opener, [*folder.glob("G*"), folder / "readme.txt", folder / "basins.geojson"], folder)
    assert not any(toggle.value for toggle in opener.settings.toggles.values())
    opener.open.click()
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
    assert len(opener.found.gauges) == 16


def test_a_whole_folder_is_one_name_in_the_code(folder):
    (folder / "basins.geojson").unlink()
    app = rw.explore()
    drop(app.opener, folder.iterdir(), folder.parent)
    app.opener.open.click()
    assert app.workspace.origin == ("gauges = rw.read_gauges('dropped_files/daily')",)


def test_a_refusal_names_and_unfolds_its_control(tmp_path):
    (tmp_path / "mine.csv").write_text(
        "station,x,y,rain\na,121.1,24.1,1\nb,121.3,24.2,2\nc,121.2,24.4,4\n"
    )
    app = rw.explore()
    opener = app.opener
    opener.path.value = str(tmp_path / "mine.csv")
    assert "set “CRS” to EPSG:4326" in opener.errors[0] and opener.found is None
    assert opener.settings.toggles["More settings"].value  # for the units of x and y
    find(app, "CRS").value, find(app, "Rain units").value = "EPSG:4326", "in"
    opener.open.click()
    assert_allclose(app.workspace.gauges.values, [[25.4, 50.8, 101.6]])


def test_a_stray_file_gets_a_row_of_its_own_to_be_left_out(folder):
    (folder / "budget.csv").write_text("item,cost\nfunnel,12\nposts,30\n")
    opener = rw.explore().opener
    drop(opener, sorted(folder.glob("*.csv")), folder)
    assert "choose “Leave out” beside it" in opener.errors[0]
    (row,) = (row for row in opener._listed.children if ">budget.csv<" in row.children[1].value)
    row.children[0].label = "Leave out"
    assert len(opener.found.gauges) == 16 and not opener.errors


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


def test_a_dropped_name_cannot_leave_its_folder(tmp_path):
    receiver = rw.explore().opener.drop
    (path,) = receiver.take({"names": [("/../../a.csv", 0)], "last": True}, [b"1"])
    assert path.resolve() == tmp_path.resolve() / "dropped_files" / "a.csv"


LIST = "id,lon,lat\na,11,46\nb,11.2,46.3\nc,11.4,46\n"
DAYS = "date,a,b,c\n2024-05-01,1,2,3\n2024-05-02,0,4,5\n"
# The files, the controls that their refusal should name, and the values that settle it.
REFUSALS = {
    "a file of no listed gauge": (
        {
            "list": LIST,
            "a": "date,rain\n2024-05-01,1\n2024-05-02,0\n",
            "z": "date,rain\n2024-05-01,3\n2024-05-02,0\n",
        },
        {"No position": "drop"},
    ),
    "positions under other names": (
        {"list": "id,u,v,rain\na,1000,5000,1\nb,9000,2000,2\nc,4000,8000,4\n"},
        {"x": "u", "y": "v"},
    ),
    "a code for a trace": (
        {"list": LIST, "days": DAYS.replace(",4,", ",-2,")},
        {"Trace codes": "-2"},
    ),
    "a word for a gap": (
        {"list": LIST, "days": DAYS.replace(",4,", ",broken,")},
        {"Missing codes": "broken"},
    ),
    "a repeated day": ({"list": LIST, "days": DAYS + "2024-05-02,1,4,5\n"}, {"Repeats": "mean"}),
    "day or month": (
        {"list": LIST, "days": "date,a,b,c\n01/05/2024,1,2,3\n02/05/2024,0,4,5\n"},
        {"Dates": True},
    ),
}


def opener_with(files, folder):
    paths = [folder / f"{name}.csv" for name in files]
    for path, text in zip(paths, files.values(), strict=True):
        path.write_text(text)
    opener = rw.explore().opener
    drop(opener, paths, folder)
    return opener


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_shows_the_controls_that_open_the_files(case, tmp_path):
    files, settings = REFUSALS[case]
    opener = opener_with(files, tmp_path)
    (error,) = opener.errors
    assert "=" not in error
    folded = [box for box in opener.settings.folded.values() if box.layout.display == "none"]
    for label, value in settings.items():
        assert opener.found is None
        control = find(opener.settings, label)
        assert f"“{label}”" in error and not any(control in box.children for box in folded)
        control.value = value
    assert opener.found and not opener.errors


def test_a_log_of_tips_is_told_both_of_its_controls(tmp_path):
    tips = "id,time\na,2024-05-01 10:03:12\na,2024-05-01 11:47:40\n"
    opener = opener_with({"list": LIST, "tips": tips}, tmp_path)
    assert "set “Readings are” to Bucket tips and “Rain units” to" in opener.errors[0]
    for label, choice in {
        "Readings are": "Bucket tips",
        "Rain units": "0.2 mm",
        "Step": "Hour",
    }.items():
        find(opener.settings, label).label = choice
    assert np.nansum(opener.found.gauges.values) == pytest.approx(0.4)


def test_only_the_file_that_an_error_is_about_gets_its_own_row(folder):
    (folder / "G99.csv").write_text("id,date,rain\nG99,2024-05-13,1\nG99,2024-05-14,0\n")
    opener = rw.explore().opener
    drop(opener, sorted(folder.glob("*.csv")), folder)
    assert "“No position”" in opener.errors[0] and "“Leave out”" in opener.errors[0]
    rows = opener._listed.children
    (row,) = (row for row in rows if ">G99.csv<" in row.children[1].value)
    row.children[0].label = "Leave out"
    assert len(rows) == 3 and len(opener.found.gauges) == 16


def test_notes_name_controls_in_the_app_and_are_plain_text_in_code(tmp_path):
    sites = "id,x,y\na,1000,5000\nb,9000,2000\nc,4000,8000\n"
    opener = opener_with({"list": sites, "days": DAYS}, tmp_path)
    assert "Enter their “CRS”" in opener._result.value and "“Rain units”" in opener._result.value
    gauges = opener.found.gauges
    assert {type(note) for note in gauges.notes} == {str}
    (obsolete,) = set(gauges.notes) - set(gauges.attach(crs="EPSG:3826").notes)
    assert obsolete.endswith("Give crs= for a base map.")
