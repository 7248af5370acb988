"""What the app says while it plays, waits or is hurried, and how it fits a laptop."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser import daily_files

pytestmark = pytest.mark.browser
# Three years of made-up rain. Each map takes as many seconds more as `delay` says.
SLOW_RECORD = """import time, numpy as np, pandas as pd, rainwidgets as rw
gauges = rw.datasets.synthetic(60, steps=1100)
rain = gauges.rain.set_axis(pd.date_range("2013-11-01", periods=1100))
gauges = rw.Gauges(gauges.sites, rain.mask(np.random.default_rng(0).random(rain.shape) < 0.3))
delay, grid = {"s": 0}, rw.IDW.grid
rw.IDW.grid = lambda *given, **named: time.sleep(delay["s"]) or grid(*given, **named)
centre = gauges.xy.mean(axis=0)
app = rw.explore(rw.Workspace(gauges, method="idw", step="2014-03-01", probe=centre))
app"""
CLIPPED = """app => [...app.querySelectorAll("select")].filter(list => list.offsetParent)
  .filter(list => {
    const pen = document.createElement("canvas").getContext("2d");
    pen.font = getComputedStyle(list).font;
    return [...list.options].some(({text}) => pen.measureText(text).width > list.clientWidth - 24);
  }).map(list => list.value)"""


def opacity(element):
    return float(element.evaluate("element => getComputedStyle(element).opacity"))


def test_play_dims_what_waits_is_one_undo_and_yields_to_the_user(lab):
    with lab(SLOW_RECORD) as notebook:
        page, when = notebook.page, notebook.labelled("When").locator("input")
        notebook.run()
        estimate = page.locator(".rw-result:visible", has_text="mm at x")
        expect(estimate).to_contain_text("2014-03-01:")
        notebook.ask("delay.update(s=1.7)")  # slower than the pause that ends a drag
        notebook.press("Play")
        expect(when).to_have_value("2014-03-04")
        expect(estimate).to_contain_text("2014-03-01:")
        assert opacity(estimate) < 0.5
        notebook.press("Undo")
        expect(notebook.button("Play")).to_be_visible()
        notebook.settle()
        expect(when).to_have_value("2014-03-01")
        assert notebook.button("Undo").is_disabled() and opacity(estimate) == 1
        notebook.ask("delay.update(s=0)")
        notebook.press("Play")
        expect(when).not_to_have_value("2014-03-01")
        when.select_text()
        when.fill("2015-")
        when.press_sequentially("06-07", delay=120)
        when.press("Enter")
        expect(estimate).to_contain_text("2015-06-07:")
        notebook.settle()
        assert when.input_value() == "2015-06-07" and notebook.button("Play").is_visible()
        notebook.ask("delay.update(s=3)")
        notebook.press("▸")
        notebook.press("Cancel")
        notebook.see("Cancelled")
        legend = page.locator(".rw-legend")
        expect(legend).to_have_css("opacity", "0.35")
        expect(legend).to_contain_text("2015-06-07")


def test_nothing_is_clipped_on_a_laptop_and_a_period_shows_its_total(lab):
    with lab(SLOW_RECORD) as notebook:
        page, app = notebook.page, notebook.page.locator(".rw").first
        notebook.run()
        notebook.choose("Method", "Kriging")
        notebook.choose("Show", "Probability")
        page.get_by_role("checkbox", name="Lock colours").check()
        notebook.choose("Sum by", "Year")
        strip = page.locator(".rw-strip canvas")
        expect(strip).to_have_attribute("data-labels", re.compile(r"^(2013,)?2014,2015,2016$"))
        total = notebook.ask("float(gauges.rain.loc['2014'].mean(axis=1).sum())")
        notebook.see(f"Total {total:,.0f} mm")
        notebook.see("60 with gaps")
        expect(page.locator(".leaflet-gauges-pane path")).to_have_count(60)
        notebook.choose("Trend", "Known mean")  # which makes the tab as tall as it gets
        notebook.settle()
        page.get_by_placeholder("Gauge, or a place").fill("9000, 9000 km")
        page.keyboard.press("Enter")
        notebook.see("is far from every gauge")
        notebook.show()
        assert app.evaluate(CLIPPED) == []
        message, window = page.locator(".rw-error:visible").last, page.locator(".jp-Notebook")
        box, frame = message.bounding_box(), window.bounding_box()
        assert box["y"] + box["height"] <= frame["y"] + frame["height"]


def test_files_double_clicks_and_the_report(lab, tmp_path):
    folder = daily_files.write(tmp_path / "daily")
    with lab("import rainwidgets as rw\napp = rw.explore()\napp") as notebook:
        page, past = notebook.page, "len(app.workspace.history.past)"
        notebook.run()
        notebook.drop(folder)
        notebook.see("kept in " + str(notebook.path.parent / "dropped_files"))
        notebook.see("16 gauges, 240 steps")
        notebook.choose("Rain units", "cm")
        notebook.ask("app.opener.jobs.wait()")  # the first reading's text is still on show
        notebook.see("16 gauges, 240 steps")
        notebook.press("Open")
        notebook.press("Files")
        notebook.drop(daily_files.write_dem(tmp_path / "dem.tif"))
        notebook.see("2 catchments, a DEM")
        notebook.drop(folder)
        notebook.ask("app.opener.jobs.wait()")
        notebook.settle()
        notebook.see("2 catchments, a DEM")
        expect(notebook.labelled("Rain units").locator("select")).to_have_value("cm")
        notebook.press("Undo")
        notebook.see("With 2 catchments.")
        notebook.press("Records")
        page.locator(".rw-list tr", has_text=daily_files.LATE).click()
        notebook.see("1 step late")
        before = notebook.ask(past)
        notebook.button("Ignore").dblclick()
        notebook.see("0 suspected faults")
        notebook.press("Gaps")
        expect(notebook.button("Use fills")).to_be_enabled()
        notebook.button("Use fills").dblclick()
        notebook.see("The record has 0 gaps")
        notebook.press("Rain map")
        notebook.press("Catchment")
        notebook.button("Remove").dblclick()
        notebook.settle()
        assert notebook.ask(f"[{past}, len(app.workspace.catchments)]") == [before + 3, 1]
        page.get_by_placeholder("Gauge, or a place").fill("11.25, 46.15")
        page.keyboard.press("Enter")
        notebook.see("11.250° E, 46.150° N")
        notebook.settle()
        rain = notebook.ask(
            "app.workspace.interpolator.predict([app.workspace.probe])['rain'].item()"
        )
        notebook.press("Save as notebook")
        notebook.see("Saved rain_report.ipynb in")
        report = notebook.download(tmp_path, "Download HTML").read_text(encoding="utf-8")
        assert f"<td>{rain:#.4g}</td>" in report and "Rain units: cm" in report
        notebook.press("Files")
        notebook.press("Start over")
        expect(page.locator(".rw-map:visible")).to_have_count(0)
        notebook.press("Undo")
        notebook.see("16 of 16 gauges in")
        expect(notebook.picture).to_be_visible()
    with lab(name="rain_report.ipynb", viewport={"width": 1366, "height": 9000}) as saved:
        expect(saved.page.locator(".rw-still img").first).to_be_visible()
        expect(saved.page.get_by_role("heading", name="Validation")).to_be_visible()
