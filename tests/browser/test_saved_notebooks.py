"""Figures and widgets in a saved notebook, with no kernel and no network."""

import nbformat
import pytest
from nbconvert import HTMLExporter
from playwright.sync_api import expect

from tests.browser.lab import Notebook
from tests.notebooks import execute

pytestmark = pytest.mark.browser
TALL = {"width": 1366, "height": 6000}
CELLS = [
    "import rainwidgets as rw\ngauges = rw.datasets.shimen()\nrw.explore(gauges)",
    "rw.show(rw.plot.network(gauges), rw.plot.field(rw.IDW().fit(gauges).grid()))",
    "rw.interact(lambda id: rw.plot.series(gauges, id), id=('Gauge', ['R1', 'R2']))",
    "rw.GaugeMap(gauges)",
    "rw.VariogramFitter(gauges)",
    "rw.KrigingViewer(gauges)",
    "rw.NetworkComparator(gauges)",
    "rw.GaugeRecords(gauges)",
]
PICTURES = [4, 2, 1, 3, 2, 4, 3, 1]  # a map comes with its colour scale, and most with a time bar


def assert_only_stills(page):
    stills = page.locator(".rw-still:visible")
    expect(stills).to_have_count(len(CELLS))
    page.wait_for_timeout(3000)  # by when JupyterLab has given up on the widgets
    decoded = "images => images.filter(image => image.naturalWidth && image.width > 200).length"
    assert [still.locator("img").evaluate_all(decoded) for still in stills.all()] == PICTURES
    expect(page.locator(".rw:visible")).to_have_count(0)
    text = page.locator("body").inner_text()
    assert not [
        sign for sign in ("model not found", "Loading widget", "object at 0x") if sign in text
    ]


def assert_exports(browser, path):
    page = Notebook(browser).page
    page.set_content(HTMLExporter().from_filename(path)[0])
    assert_only_stills(page)
    page.context.close()


def test_a_notebook_keeps_what_it_last_showed(lab, browser):
    with lab(*CELLS, viewport=TALL) as notebook:
        notebook.run()
        page = notebook.page
        expect(page.locator(".rw-still")).to_have_count(len(CELLS))
        expect(page.locator(".rw-still:visible")).to_have_count(0)
        page.locator(".leaflet-gauges-pane path").first.wait_for()
        page.mouse.click(*notebook.gauge(4))
        expect(page.locator(".rw-still").first).to_contain_text("13 of 14 gauges in")
        expect(page.locator(".rw-still:visible")).to_have_count(0)
        notebook.command("docmanager:save")
    for kernel in (False, True):  # none at all, and a new one that knows no widget
        with lab(name=notebook.path.name, viewport=TALL, kernel=kernel) as again:
            assert_only_stills(again.page)
            assert "13 of 14 gauges in" in again.page.locator(".rw-still").first.inner_text()
            # JupyterLab's own widget manager trips over any notebook that has no kernel.
            again.problems[:] = [
                error for error in again.problems if "null (reading 'kernel')" not in error
            ]
    assert_exports(browser, notebook.path)


def test_one_that_another_program_ran_and_that_is_saved_with_widget_state(lab, browser, tmp_path):
    with lab(*CELLS) as notebook:
        pass
    nbformat.write(execute(notebook.path, tmp_path)[0], notebook.path)
    assert_exports(browser, notebook.path)
    with lab(name=notebook.path.name, viewport=TALL) as again:
        assert_only_stills(again.page)  # not trusted
        again.page.evaluate("() => { jupyterapp.commands.execute('notebook:trust') }")
        again.page.locator(".jp-Dialog-button.jp-mod-accept").click()
        again.page.locator(".rw-dead").first.wait_for(state="attached")
        assert_only_stills(again.page)
