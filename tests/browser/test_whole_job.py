"""From a folder of daily files to a model's input, by mouse alone."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from numpy.testing import assert_allclose
from playwright.sync_api import expect

import rainwidgets as rw
from tests.browser import daily_files

pytestmark = pytest.mark.browser


def test_files_a_repair_and_a_dragged_storm_become_a_geotiff_and_a_swmm_file(lab, tmp_path):
    folder = daily_files.write(tmp_path / "daily")
    with lab("import rainwidgets as rw\napp = rw.explore()\napp") as notebook:
        page = notebook.page
        notebook.run()
        notebook.drop(folder)
        notebook.see("16 gauges, 240 steps of 1 day")
        expect(notebook.labelled("Encoding")).to_have_count(0)
        notebook.press("Open")
        notebook.press("Records")
        page.locator(".rw-list th", has_text="Gauge").click()
        page.locator(".rw-list tr", has_text=daily_files.LATE).click()
        notebook.see("1 step late")
        notebook.press("Repair")
        notebook.see("1 filled or repaired")
        page.keyboard.press("Control+z")
        notebook.see("1 suspected fault")
        notebook.press("Redo")
        notebook.see("0 suspected faults")
        notebook.settle()
        notebook.show()
        noons = pd.to_datetime([daily_files.STORM.start, daily_files.STORM.stop]) + pd.Timedelta(
            "12h"
        )
        first, last = (notebook.bar(1000 * noon.timestamp()) for noon in noons)
        page.mouse.move(*first)
        page.mouse.down()
        page.mouse.move(*last, steps=4)
        page.mouse.up()
        notebook.see("Total rain (mm)")
        notebook.press("Export")
        notebook.choose("CRS", "UTM 32N")
        notebook.type("Cell size, m", "1000")
        notebook.see("1000m_EPSG32632.tif")
        grid_file = notebook.download(tmp_path)
        notebook.choose("Save", "Catchment rain")
        notebook.choose("As", "SWMM")
        notebook.see("swmm.dat")
        series_file = notebook.download(tmp_path)
        notebook.see("[RAINGAGES]")
        assert not page.locator(".rw-error").all_inner_texts()

    gauges = rw.read_gauges(folder / "stations.csv", folder / "G*.csv")
    found = rw.check_gauges(gauges)
    fixed = rw.repair(gauges, found[found["id"] == daily_files.LATE])
    fitted = rw.RainKriging().fit(fixed)
    days = fitted.grid(1000, fixed.outline(), crs="EPSG:32632")["rain"].sel(time=daily_files.STORM)
    assert grid_file.name == "rain_total_2021-05-03_to_2021-05-06_RainKriging_1000m_EPSG32632.tif"
    with rasterio.open(grid_file) as raster:
        assert raster.crs.to_epsg() == 32632 and raster.xy(0, 0) == (days.x[0], days.y[-1])
        total = raster.read(1, masked=True).filled(np.nan)
    assert_allclose(total, days.sum("time", skipna=False)[::-1], rtol=1e-5)
    basins = rw.read_catchments(folder / "basins.geojson", fixed)
    series = rw.catchment_rainfall(fixed, basins, interpolator=rw.RainKriging())["rain"]
    rows = pd.read_csv(series_file, sep=" ", comment=";", header=None)
    assert len(rows) == 8 and set(rows[0]) == {"Upper", "Lower"}
    for name, year, month, day, _, _, depth in rows.itertuples(index=False):
        assert depth == pytest.approx(series[name, pd.Timestamp(year, month, day)], abs=1e-3)
