"""Every file of the export panel, against the code that the panel gives for it."""

import io
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.widgets.export.products import DESIGN_RAIN, MAPS, PRODUCTS
from tests.widgets.driving import CATCHMENT, RECORD, SHIMEN, find, run

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")
BASINS = {"upper": CATCHMENT, "a/b: lower": shapely.box(280e3, 2718e3, 290e3, 2724e3)}
STATE = {"catchments": BASINS, "catchment": "upper", "networks": {"two": (("G1", "G2"), ())}}
STATE |= {"period": ("2021-01-11", "2021-01-15"), "sums": "MS", "selected": RECORD.ids[1:]}


def panel_of(gauges=RECORD, **state):
    app, files = rw.explore(rw.Workspace(gauges, **state)), {}
    app.tabs.value = "Export"
    panel = app._view("Export")
    panel.bridge.download = files.__setitem__

    def download(**choices):
        app.workspace.export = app.workspace.export | choices
        find(panel, "Download").click()
        assert not panel.errors
        return files.popitem()

    return panel, download


def values(name, content, folder):
    (path := folder / f"read_{name}").write_bytes(content)
    if name.endswith(".tif"):
        with rasterio.open(path) as raster:
            return raster.read().tolist(), raster.crs, raster.transform
    if name.endswith(".nc"):
        return [
            each.fillna(-1).values.round(8).tolist()
            for each in xr.load_dataset(path).values()
            if each.dtype.kind == "f"
        ]
    return re.sub(rb"(\.\d{6})\d+", rb"\1", content)  # sums in threads differ in their last digits


@pytest.fixture(scope="module")
def panels():
    filled = rw.repair(
        RECORD, {"id": "G3", "start": "2021-03", "end": "", "repair": "rescale", "by": 2}
    )
    return {
        method: panel_of(filled, method=method, **STATE) for method in ("rain_kriging", "kriging")
    }


@pytest.mark.parametrize("what", sorted(set(PRODUCTS) - {"picture", "workspace", *DESIGN_RAIN}))
def test_the_code_writes_what_the_panel_does(panels, what, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = []
    for method, (panel, download) in panels.items():
        if method == "kriging" and what not in ("rain", "catchments", "bins"):
            continue
        panel.workspace.export = {"what": what, "spacing": 4000.0, "crs": "EPSG:32651"}
        formats = [
            each for each in panel.export.formats.values() if each not in ("xlsx", "dss", "swat")
        ]
        scopes = list(panel.export.scopes.values()) or [""]
        choices = [(each, scopes[0]) for each in formats]
        choices += [
            (formats[0], each)
            for each in scopes[1:]
            if what in ("rain", "member") or what not in MAPS
        ]
        for format, steps in choices:
            name, content = download(format=format, steps=steps, dry=True)
            run(panel.code(), panel.workspace.gauges)
            assert values(name, content, tmp_path) == values(
                name, (tmp_path / name).read_bytes(), tmp_path
            )
            names.append((method, name))
    assert len(set(names)) == len(names) > 0


def test_a_storms_geotiff_in_utm_and_its_name():
    panel, download = panel_of(**STATE, method="idw")
    find(panel, "CRS").label, find(panel, "Cell size, m").value = "UTM 51N", "1500"
    name, content = download()
    storm = RECORD.drop("G0").at(slice("2021-01-11", "2021-01-15"))
    days = rw.IDW().fit(storm).grid(1500, RECORD.outline(), crs="EPSG:32651")["rain"]
    with rasterio.open(io.BytesIO(content)) as raster:
        assert raster.crs.to_epsg() == 32651 and raster.res == (1500, 1500)
        found = raster.read(1, masked=True).filled(np.nan)
    assert_allclose(found, days.sum("time", skipna=False)[::-1], rtol=1e-6)
    assert name == "rain_total_2021-01-11_to_2021-01-15_IDW_1500m_EPSG32651.tif"


def test_other_formats_and_one_catchment(tmp_path):
    panel, download = panel_of(**STATE)
    name, content = download(what="catchments", format="swat")
    assert "pcp.cli" in zipfile.ZipFile(io.BytesIO(content)).namelist()
    panel.workspace.catchment = "a/b: lower"
    name, content = download(format="csv", every=False)
    assert name == "catchment_rain_a_b_lower_2021-01-11_to_2021-01-15_Kriging.csv"
    assert b"upper" not in content and len(content.splitlines()) == 6
    assert b">2021-01-11 to 2021-01-15<" in download(what="picture", format="svg")[1]
    (tmp_path / "w.rainwidgets").write_bytes(download(what="workspace")[1])
    assert rw.Workspace.open(tmp_path / "w.rainwidgets").period == panel.workspace.period


def test_bad_choices_name_a_control():
    panel, _ = panel_of(**STATE, export={"what": "readings", "format": "swmm", "steps": "all"})
    find(panel, "Download").click()
    assert "tick “Gaps are dry”" in panel.message.value
    panel.workspace.export = {}
    for label, text, cause in [
        ("Cell size, m", "fine", "not a number"),
        ("Its code", "Mars", "not a known"),
    ]:
        find(panel, label).value = text
        assert cause in panel.message.value and "=" not in panel.errors[0]
    events = panel_of(SHIMEN, export={"what": "readings"})[0]
    assert list(events.export.formats) == ["CSV", "Excel"]


def hours_with_a_gap():
    """Three days of 5 mm an hour, and one hour of the second without any reading."""
    rain = pd.DataFrame(5.0, pd.date_range("2021-06-01 01:00", periods=72, freq="h"), RECORD.ids)
    return rw.Gauges(RECORD.sites, rain.drop(rain.index[35]), RECORD.crs)


@pytest.mark.parametrize("what", ["readings", "catchments"])
@pytest.mark.parametrize("steps", ["all", "sums"])
def test_a_dry_gap_leaves_swat_the_rest_of_its_day(what, steps):
    export = {"what": what, "format": "swat", "steps": "all"}
    panel, download = panel_of(
        hours_with_a_gap(), method="idw", catchments=BASINS, sums="D", export=export
    )
    find(panel, "Download").click()
    assert "tick “Gaps are dry”" in panel.message.value
    assert find(panel, "Gaps are dry").layout.display != "none"
    find(panel, "Gaps are dry").value = True
    files = zipfile.ZipFile(io.BytesIO(download(steps=steps)[1]))
    rows = np.loadtxt(files.open("upper.pcp" if what == "catchments" else "G1.pcp"), skiprows=3)
    assert_allclose(rows[:, -1].reshape(3, -1).sum(axis=1), [120, 115, 120])


def test_dss_is_not_offered_on_a_mac(monkeypatch):
    panel, _ = panel_of(export={"what": "readings", "format": "dss"})
    monkeypatch.setattr(sys, "platform", "darwin")
    assert list(panel.export.formats) == ["CSV", "Excel", "SWMM", "Raven", "SWAT+"]
    assert panel.export.format == "csv"
