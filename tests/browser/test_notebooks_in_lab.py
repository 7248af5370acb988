import sys

import pytest
from playwright.sync_api import expect

from tests.browser.lab import Notebook, free_port, serving
from tests.notebooks import NOTEBOOKS

pytestmark = pytest.mark.browser
TALL = {"width": 1366, "height": 12_000}  # JupyterLab draws only the cells in view
# test_notebooks.py runs every notebook without a page. These two have every kind of output.
ALWAYS = ("06_workshop", "07_everyday")


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=() if path.stem in ALWAYS else pytest.mark.thorough)
        for path in NOTEBOOKS
    ],
)
def test_a_notebook_opens_runs_and_draws_every_figure(lab, path):
    with lab(name=path.name, viewport=TALL) as notebook:
        notebook.run()
        page = notebook.page
        page.locator(".rw-plot .main-svg").first.wait_for()
        expect(page.locator(".rw-plot:visible:not(:has(.main-svg))")).to_have_count(0)
        expect(page.locator(".rw-still:visible")).to_have_count(0)
        assert not page.locator(".rw-error").all_inner_texts()
        assert not page.get_by_text("Error displaying widget").count()


@pytest.mark.parametrize("alone", [pytest.param(True, marks=pytest.mark.thorough), False])
def test_the_start_notebook_is_an_app_under_voila(browser, tmp_path, alone):
    port = free_port()
    command = [
        sys.executable,
        "-m",
        "voila",
        str(NOTEBOOKS[0] if alone else NOTEBOOKS[0].parent),
        "--no-browser",
        f"--port={port}",
        "--Voila.ip=127.0.0.1",
    ]
    with serving(command, tmp_path, port) as address:
        app = Notebook(browser)
        app.page.goto(address if alone else f"{address}/voila/render/{NOTEBOOKS[0].name}")
        app.page.locator(".rw .scatterlayer .point").first.wait_for(state="attached")
        app.show()
        app.page.mouse.click(*app.gauge(4))
        app.see("13 of 14 gauges in")
        expect(app.page.locator(".rw-still:visible")).to_have_count(0)
        text, links = app.page.locator("body"), app.page.locator("table a")
        expect(text).to_contain_text("Snowy Range")
        assert "Run All Cells" not in text.inner_text() and not app.problems
        assert links.count() == (0 if alone else len(NOTEBOOKS) - 1)
        if not alone:
            app.page.goto(links.first.evaluate("link => link.href"), wait_until="commit")
            expect(text).to_contain_text("from an average to a network")
