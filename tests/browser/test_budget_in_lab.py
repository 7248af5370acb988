"""A budget cut in real JupyterLab, from the cost column to the file of closures."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.browser.test_app import UNEXPLAINED, assert_fits_the_laptop

pytestmark = pytest.mark.browser
SETUP = """import pandas as pd, shapely, rainwidgets as rw
made_up = rw.datasets.synthetic(12, steps=60)
rain = made_up.rain.set_axis(pd.date_range("2001-01-01", periods=60, freq="MS"))
rain.loc["2003":, "G12"] = None
gauges = rw.Gauges(made_up.sites.assign(upkeep=[1000, 2500, 4000] * 4), rain)
basins = {"<b>Upper</b>": shapely.box(1e4, 5e4, 6e4, 9e4), "Lower": shapely.box(4e4, 1e4, 9e4, 5e4)}
app = rw.explore(rw.Workspace(gauges, catchments=basins))
app"""


def test_a_budget_cut_gives_closures_with_their_evidence(lab, tmp_path):
    with lab(SETUP) as notebook:
        notebook.run()
        notebook.press("Networks")
        notebook.press("Leave out closed")
        notebook.see("1 closed")
        notebook.press("Goal")
        notebook.choose("Cost", "upkeep")
        notebook.choose("Criterion", "Each catchment")
        notebook.see("<b>Upper</b>")
        notebook.press("Design")
        notebook.drag(notebook.labelled("Budget").locator(".noUi-handle"), -30)
        notebook.see("Proposal: ")
        notebook.press("Search")
        expect(notebook.page.locator(".rw .xtitle:visible")).to_have_text("Cost")
        notebook.settle()
        for page in ("Goal", "Design", "Evidence"):
            notebook.press(page)
            assert_fits_the_laptop(notebook)
            assert notebook.page.locator(".rw").first.evaluate(UNEXPLAINED) == []
        notebook.press("Stability")
        notebook.see("In 30 resamples of the years")
        notebook.see("Kept in resampled designs (%)")
        notebook.press("Export")
        notebook.choose("Save", "Proposed network, with its closures")
        notebook.choose("As", "CSV")
        notebook.see("network.csv")
        table = pd.read_csv(notebook.download(tmp_path))
        spent = table.query("status == 'kept'")["cost"].sum()
        assert (
            spent == 26_000 - table["saves"].sum() <= notebook.ask("app.workspace.budget") < 26_000
        )
        assert table["kept_share"].notna().all()
