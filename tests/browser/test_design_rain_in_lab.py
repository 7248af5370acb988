"""Design rain in real JupyterLab, from the map to a catchment's design storm."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.test_app import UNEXPLAINED, assert_fits_the_laptop

pytestmark = pytest.mark.browser
SETUP = """import numpy as np, pandas as pd, shapely, rainwidgets as rw
rng, days = np.random.default_rng(0), pd.date_range("2001-01-01", "2015-12-31")
sites = pd.DataFrame({"x": [0, 2e4, 4e4] * 2, "y": [0] * 3 + [3e4] * 3}, list("ABCDEF"))
synthetic = rng.gamma(0.4, 9, (len(days), 1)) * rng.lognormal(0, 0.2, (len(days), 6))
gauges = rw.Gauges(sites, pd.DataFrame(synthetic, days, sites.index))
basins = {"Upper": shapely.box(5e3, 5e3, 35e3, 25e3)}
app = rw.explore(rw.Workspace(gauges, method="idw", catchments=basins))
app"""


def test_a_click_gives_curves_and_a_catchment_its_design_storm(lab, tmp_path):
    with lab(SETUP) as notebook:
        notebook.run()
        notebook.show()
        tabs, strip = (notebook.page.locator(name) for name in (".rw-tabs", ".rw-strip"))
        before = tabs.bounding_box()
        notebook.press("Design rain")
        notebook.choose("Duration", "3 days")
        notebook.choose("Return period", "50 years")
        notebook.see("Design rain (mm), 3 days, return period 50 years")
        expect(strip).to_be_hidden()
        assert tabs.bounding_box() == pytest.approx(before, abs=1) and before["height"] < 30
        notebook.click_map(0.5, 0.5)
        expect(notebook.page.locator(".rw .ytitle:visible")).to_have_text("Mean intensity (mm/h)")
        notebook.press("Catchment")
        notebook.see("over Upper (600 km²), after an areal reduction factor of")
        assert_fits_the_laptop(notebook)
        assert notebook.page.locator(".rw").first.evaluate(UNEXPLAINED) == []
        notebook.press("Export")
        expect(strip).to_be_visible()
        notebook.choose("Save", "Design rain: hyetograph")
        notebook.see("design_storm_Upper_3D_50_years.csv")
        assert len(pd.read_csv(notebook.download(tmp_path))["Upper (mm)"]) == 3
