"""Figures and controls on a page that is too busy to start its scripts in time."""

import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser
TALL = {"width": 1366, "height": 3000}
# Every script that anywidget loads takes three seconds longer, and it allows two.
LATE_SCRIPTS = """() => {
  const real = URL.createObjectURL;
  URL.createObjectURL = (blob) => {
    const isWidget = blob.type.includes("javascript") && blob.size < 1e6;
    const wait = "await new Promise((done) => setTimeout(done, 3000));";
    return real(isWidget ? new Blob([wait, blob], { type: blob.type }) : blob);
  };
}"""


def test_a_late_and_throttled_page_draws_every_figure_and_follows_the_kernel(lab):
    cells = (
        "import rainwidgets as rw\ngauges = rw.datasets.shimen()\napp = rw.explore(gauges)\napp",
        "import plotly.graph_objects as go\n"
        "rw.show(rw.plot.network(gauges), go.Figure(go.Pie(values=[1, 2])))",
    )
    with lab(*cells, viewport=TALL) as notebook:
        page = notebook.page
        page.evaluate(LATE_SCRIPTS)
        page.context.new_cdp_session(page).send("Emulation.setCPUThrottlingRate", {"rate": 4})
        notebook.run()
        expect(page.locator(".rw-plot:visible .main-svg:has(.scatterlayer .point)")).to_have_count(
            2
        )
        expect(page.locator(".rw-plot .pielayer .slice")).to_have_count(2)
        notebook.ask("app.workspace.update(step='EV7')")
        chosen = f"EV7: {notebook.ask('gauges.rain.loc[gauges.times[6]].mean()'):.0f} mm"
        expect(page.locator(".rw-strip canvas")).to_have_attribute("aria-valuetext", chosen)
        notebook.press("Rain map")
        expect(page.locator(".rw .xtitle", has_text="Observed (mm)")).to_be_visible()
        notebook.press("Methods")
        expect(page.locator(".rw-list tr", has_text="Thiessen")).to_be_visible()
        timeouts = [each for each in notebook.problems if "Failed to initialize model" in each]
        assert timeouts or notebook.ask("__import__('anywidget').__version__") < "0.11"
        notebook.problems[:] = [each for each in notebook.problems if each not in timeouts]
