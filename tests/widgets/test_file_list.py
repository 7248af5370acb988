"""The record, the DEM and the catchments follow from the list of files. All of it is made up."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.browser import daily_files
from tests.io.test_grid_series import chirps, write
from tests.widgets.driving import SHIMEN, drop, find, problems, run, words

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "mine").mkdir()
    return daily_files.write(tmp_path / "mine" / "daily")


def opened(*files, within):
    app = rw.explore()
    drop(app.opener, files, within)
    app.opener.open.click()
    app.workspace.method, app.tabs.value = "idw", "Files"
    return app, app.workspace, app.opener


@pytest.fixture
def session(folder):
    return opened(*folder.iterdir(), within=folder.parent)


def role_of(opener, name):
    (row,) = (row for row in opener._listed.children if name in row.children[1].value)
    return row.children[0]


def test_the_code_reads_the_dropped_files_and_a_changed_one_overwrites_nothing(session, folder):
    app, workspace, opener = session
    assert str(Path.cwd() / "dropped_files") in words(opener._where)
    first, code = workspace.gauges, app.code()
    (folder / "G03.csv").write_text("date,rain (mm)\n13/01/2021,77\n14/01/2021,0\n")
    drop(opener, folder.iterdir(), folder.parent)
    assert workspace.gauges.rain.loc["2021-01-13", "G03"] == 77
    shutil.rmtree(folder)
    assert run(code, None)["gauges"].rain.equals(first.rain)
    assert run(app.code(), None)["gauges"].rain.equals(workspace.gauges.rain)


def test_the_same_folder_again_keeps_the_unit_and_the_dem(session, folder):
    _, workspace, opener = session
    find(opener, "Rain units").value = "cm"
    drop(opener, [daily_files.write_dem(folder.parent / "dem.tif")], folder.parent)
    before, past = vars(workspace.snapshot()), len(workspace.history.past)
    drop(opener, folder.iterdir(), folder.parent)
    assert workspace.gauges.dem is not None and find(opener, "Rain units").value == "cm"
    assert vars(workspace.snapshot()) == before and len(workspace.history.past) == past
    assert [path.name for path in Path().glob("dropped*")] == ["dropped_files"]


def test_a_removed_catchment_stays_removed_and_an_edited_file_replaces_its_own(session, folder):
    app, workspace, opener = session
    drawn = workspace.gauges.outline().centroid.buffer(3000)
    workspace.update(catchments=workspace.catchments | {"drawn": drawn}, catchment="Upper")
    find(app.viewer, "Remove").click()
    find(opener, "Rain units").value = "cm"
    assert set(workspace.catchments) == {"Lower", "drawn"}
    area, basins = workspace.catchments["Lower"].area, folder / "basins.geojson"
    basins.write_text(basins.read_text().replace("11.4", "11.3"))
    drop(opener, [basins], folder)
    assert set(workspace.catchments) == {"Lower", "drawn"}
    assert workspace.catchments["Lower"].area == pytest.approx(area / 2, rel=0.01)
    role_of(opener, "basins").label = "Leave out"
    assert set(workspace.catchments) == {"drawn"} == {workspace.catchment}
    workspace.undo()
    assert "Lower" in workspace.catchments and role_of(opener, "basins").label == "Catchments"


def test_a_dem_that_is_left_out_takes_its_heights_along_and_the_repairs_stay(session, folder):
    app, workspace, opener = session
    drop(opener, [daily_files.write_dem(folder.parent / "dem.tif")], folder.parent)
    app.tabs.value = "Records"
    app.records._findings.table.clicked(0)
    find(app, "Repair").click()
    repaired, app.tabs.value = workspace.gauges, "Files"
    role_of(opener, "dem.tif").label = "Leave out"
    gauges = workspace.gauges
    assert gauges.dem is None and "elevation" not in gauges.sites and len(gauges.repairs) == 1
    assert gauges.rain.equals(repaired.rain) and "dem" not in "".join(workspace.origin)
    assert run(app.code(), None)["gauges"].rain.equals(repaired.rain)
    workspace.undo()
    assert workspace.gauges is repaired and role_of(opener, "dem.tif").label == "Terrain (DEM)"


def test_a_workspace_among_the_files_is_left_out_until_it_is_chosen(folder):
    rw.Workspace(SHIMEN, step="EV7").save(folder / "old.rainwidgets")
    app, workspace, opener = opened(*folder.iterdir(), within=folder.parent)
    assert len(workspace.gauges) == 16 and "Left out 'old.rainwidgets'" in words(opener._result)
    role_of(opener, "old.rain").label = "Workspace"
    assert len(workspace.gauges) == 16 and "another record" in words(opener._result)
    opener.open.click()
    assert workspace.step == "EV7" and role_of(opener, "stations").label == "Leave out"
    assert "basins.geojson was not added" in opener.message.value


@pytest.mark.parametrize("ending", ["tif", "nc"])
def test_tiles_are_joined_and_an_exported_map_is_no_terrain(session, folder, ending):
    app, workspace, opener = session
    rw.write_grid(rw.IDW().fit(workspace.active).grid(2000), folder / f"rain.{ending}")
    for name, west, east in [("west", 10.8, 11.25), ("east", 11.25, 11.7)]:
        daily_files.write_dem(folder / f"{name}.tif", west, east)
    drop(opener, [folder / name for name in ("east.tif", "west.tif", f"rain.{ending}")], folder)
    sites = workspace.gauges.sites
    assert_allclose(sites["elevation"], daily_files.height(sites["lon"], sites["lat"]), atol=15)
    assert "a map that rainwidgets exported" in words(opener._result) and not opener.errors
    assert run(app.code(), None)["gauges"].sites.equals(sites) and workspace.gauges.radar is None
    if ending == "tif":
        role_of(opener, "rain.tif").label = "Terrain (DEM)"
        assert "not tiles of one map" in opener.errors[0] and workspace.gauges.dem is None


@pytest.mark.parametrize("form", ["tif", "tif.gz", "zip", "bands", "series"])
def test_dated_geotiffs_are_radar_and_a_dated_dem_is_not(form, session, folder):
    app, workspace, opener = session
    days, grids = daily_files.DAYS[:3], folder.parent / "grids"
    files = chirps(grids, days, "tif.gz" if form == "tif.gz" else "tif")
    if form == "zip":
        files = [Path(shutil.make_archive(grids, "zip", grids))]
    elif form == "bands":
        files = [write(grids / "a.tif", days.day, descriptions=list(days.strftime("%Y%m%d_p")))]
    elif form == "series":
        files = [write(grids / f"{day:%Y%m%d}.tif", day.day) for day in days]
    dem = daily_files.write_dem(grids / "USGS_13_n47e011_20230602.tif")
    drop(opener, [*files, dem], folder.parent)
    assert workspace.gauges.dem is not None and not opener.errors
    assert_allclose(workspace.gauges.radar[:4, 0, 0], [1, 2, 3, np.nan])
    assert run(app.code(), None)["gauges"].radar.equals(workspace.gauges.radar)


def test_without_its_radar_a_merge_becomes_rain_kriging_until_undo(session, folder):
    app, workspace, opener = session
    radar = write(folder.parent / "a.tif", [1, 2], descriptions=["20210113_p", "20210114_p"])
    drop(opener, [radar], folder.parent)
    workspace.method = "merge"
    role_of(opener, "a.tif").label = "Leave out"
    assert workspace.method == "rain_kriging" and not app.map.errors
    workspace.undo()
    assert workspace.method == "merge" and workspace.gauges.radar is not None


def test_a_zip_gives_its_gauges_its_catchments_and_its_dem(folder):
    daily_files.write_dem(folder / "dem.tif")
    with zipfile.ZipFile(folder.parent / "all.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, file.name)
    app, workspace, opener = opened(folder.parent / "all.zip", within=folder.parent)
    assert list(workspace.catchments) == ["Upper", "Lower"] and workspace.gauges.dem is not None
    assert run(app.code(), None)["gauges"].dem.equals(workspace.gauges.dem)
    assert not opener.errors and not problems(app)


def test_start_over_puts_the_record_away_and_undo_brings_all_back(session, folder):
    app, workspace, opener = session
    find(opener, "Rain units").value = "cm"
    workspace.layer, before = "standard_error", workspace.gauges
    find(opener, "Start over").click()
    assert not app.map.on_show and not opener._listed.children and app.toolbar.copy.disabled
    assert "gauges," not in app._view("Files")._about.value
    workspace.undo()
    app.tabs.value = "Files"
    assert app.map.on_show and find(opener, "Rain units").value == "cm"
    workspace.redo()
    drop(opener, folder.glob("*.csv"), folder)
    opener.open.click()
    assert_allclose(workspace.gauges.values, before.values / 10)
    assert (workspace.layer, workspace.catchments, app.map.on_show) == ("rain", {}, True)


def test_a_setting_that_fails_says_that_the_map_is_of_the_old_reading_and_is_undone(session):
    _, workspace, opener = session
    before = workspace.gauges
    find(opener.settings, "CRS").value = "Mars"
    assert opener.errors and "still show the record that is open" in words(opener._result)
    workspace.undo()
    assert find(opener.settings, "CRS").value == "" and workspace.gauges is before
    assert not opener.errors and not opener._result.value


def test_what_is_set_in_mm_survives_only_while_the_readings_do(session, folder):
    app, workspace, opener = session
    fixed = rw.Variogram("spherical", psill=40, range=2e4)
    workspace.update(method="kriging", variogram=fixed, options={"mean": 5.0, "neighbors": 9})
    find(opener, "Rain units").value = "mm"
    assert workspace.variogram == fixed and workspace.options["mean"] == 5
    find(opener, "Rain units").value = "0.1 mm"
    assert (workspace.variogram, workspace.options) == ("spherical", {"neighbors": 9})
    assert "has been reset" in opener.message.value
    workspace.undo()
    assert workspace.variogram == fixed
    workspace.gauges = SHIMEN
    assert workspace.variogram == "spherical" and not workspace.files.listed


def test_dropped_files_go_elsewhere_if_the_working_folder_is_read_only(folder, monkeypatch):
    real = Path.mkdir

    def mkdir(path, *given, **named):
        if not path.is_absolute():
            raise PermissionError(13, "Permission denied")
        real(path, *given, **named)

    monkeypatch.setattr(Path, "mkdir", mkdir)
    app, workspace, opener = opened(*folder.glob("*.csv"), within=folder)
    assert run(app.code(), None)["gauges"].rain.equals(workspace.gauges.rain)
    assert not Path("dropped_files").exists() and "dropped_files" in words(opener._where)


def test_rivers_are_left_out_with_a_reason(folder):
    river = shapely.LineString([(11, 46), (11.4, 46.3)]).__geo_interface__
    (folder / "rivers.geojson").write_text(json.dumps(river))
    _, workspace, opener = opened(*folder.iterdir(), within=folder.parent)
    assert "only lines" in words(opener._result) and np.isfinite(workspace.gauges.values).any()
