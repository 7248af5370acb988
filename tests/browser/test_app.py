"""The linked app in real JupyterLab, with the real mouse and keyboard."""

import contextlib

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.lab import LAPTOP, middle

pytestmark = pytest.mark.browser
SHIMEN = "rw.Workspace(rw.datasets.shimen(), step='EV7')"
UNEXPLAINED = """app => [...app.querySelectorAll("select, input, button, .noUi-handle")]
  .filter(control => control.offsetParent)
  .filter(control => {
    control.dispatchEvent(new MouseEvent("mouseover", {bubbles: true}));
    return !control.closest("[title]:not([title='']), [data-title]");
  })
  .map(control => control.closest(".jupyter-widgets").textContent)"""


@pytest.fixture
def app(lab):
    @contextlib.contextmanager
    def start(data=SHIMEN, setup=""):
        with lab(f"import rainwidgets as rw\n{setup}\napp = rw.explore({data})\napp") as notebook:
            notebook.run()
            notebook.page.locator(
                ".rw .scatterlayer .point" if data else ".rw .rw-drop"
            ).first.wait_for(state="attached")
            notebook.show()
            yield notebook

    return start


@contextlib.contextmanager
def map_and_scores_change(notebook):
    scores = notebook.page.locator(".rw-table:visible").first
    picture, text = notebook.picture.get_attribute("src"), scores.text_content()
    yield
    expect(notebook.picture).not_to_have_attribute("src", picture)
    expect(scores).not_to_have_text(text)


def assert_fits_the_laptop(notebook):
    notebook.page.wait_for_timeout(500)
    sizes = notebook.page.locator(".rw").first.evaluate(
        "app => { const area = app.closest('.jp-OutputArea-output'); return [area.scrollWidth - "
        "area.clientWidth, app.offsetHeight] }"
    )
    assert (
        sizes[0] <= 0 and sizes[1] <= notebook.page.locator(".jp-Notebook").bounding_box()["height"]
    )


def test_a_click_and_a_slider_change_the_map_and_the_scores(app):
    with app() as notebook:
        page = notebook.page
        notebook.see("Fitted to EV7")
        page.mouse.move(*notebook.gauge(4))
        notebook.see("R5 (Gao-yi): 427 mm")
        with map_and_scores_change(notebook):
            page.mouse.click(*notebook.gauge(4))
        notebook.see("13 of 14 gauges in")
        assert notebook.ask("[app.workspace.variogram, app.workspace.cache.computed['field']]") == [
            "auto",
            2,
        ]
        handle = notebook.labelled("Range, km").locator(".noUi-handle")
        with map_and_scores_change(notebook):
            for across in (60, -90, 70, -50):
                notebook.drag(handle, across, steps=12)
        notebook.see("Fixed by hand")
        page.wait_for_timeout(1000)
        shown = float(notebook.labelled("Range, km").locator(".widget-readout").inner_text())
        assert notebook.ask("app.workspace.variogram.practical_range") == pytest.approx(
            1000 * shown, rel=0.01
        )
        notebook.press("Fit")
        page.mouse.click(*notebook.bar(0.5))
        notebook.see("Fitted to EV1")
        page.wait_for_timeout(1000)
        assert notebook.ask("[app.workspace.variogram, app.workspace.step]") == ["auto", "EV1"]
        page.mouse.click(
            *middle(page.locator(".rw .scatterlayer .trace").first.locator(".point").nth(3))
        )
        expect(page.locator(".leaflet-marks-pane path")).to_have_count(3)


def test_new_limits_on_a_slider_are_not_taken_for_a_move(app):
    with app() as notebook:
        for storm in ("EV5", "EV10", "EV6", "EV8", "EV4", "EV2"):  # their sills differ widely
            notebook.page.locator(".rw select:visible").first.select_option(storm)
            notebook.page.wait_for_timeout(500)
            assert notebook.ask("[app.workspace.step, app.workspace.variogram]") == [storm, "auto"]
        notebook.ask("app.workspace.update(gauges=rw.datasets.synthetic(9, steps=90), step='S70')")
        notebook.see("9 of 9")
        notebook.page.wait_for_timeout(1000)
        assert notebook.ask("[app.workspace.step, app.workspace.variogram]") == ["S70", "auto"]


def test_selecting_probing_a_catchment_code_and_a_download(app, tmp_path):
    with app() as notebook:
        page = notebook.page
        notebook.press("None")
        notebook.see("No gauge is selected")
        notebook.press("Select area")
        notebook.see("Click the corners")
        for corner in [(0.12, 0.3), (0.95, 0.3), (0.95, 0.92), (0.12, 0.99), (0.12, 0.3)]:
            notebook.click_map(*corner)
        notebook.see("10 of 14 gauges in")
        with map_and_scores_change(notebook):
            page.get_by_placeholder("Gauge, or a place").fill("R1")
            page.keyboard.press("Enter")
        notebook.click_map(0.35, 0.45)
        notebook.see("90 % interval")
        expect(page.locator(".rw .barlayer .point:visible").first).to_be_visible()
        notebook.press("Catchment")
        notebook.press("Draw")
        notebook.see("Click the corners")
        for corner in [(0.3, 0.4), (0.6, 0.4), (0.5, 0.8)]:
            notebook.click_map(*corner)
        notebook.press("Finish")
        notebook.see("km². EV7:")
        notebook.press("Export")
        notebook.choose("Save", "The map as a picture")
        notebook.see("map_rain_EV7.png")
        picture = Image.open(notebook.download(tmp_path)).convert("RGB")
        assert picture.width > 1200 and len(picture.getcolors(10**7)) > 200
        notebook.press("Copy as code")
        expect(page.locator(".rw textarea:visible")).to_have_value(notebook.ask("app.code()"))


def test_search_cancel_and_add_a_gauge(app):
    with app("rw.datasets.synthetic(16)") as notebook:
        page = notebook.page
        notebook.press("Networks")
        notebook.press("Search")
        notebook.see("recommended")
        notebook.drag(notebook.labelled("Gauges kept").locator(".noUi-handle"), -400)
        notebook.see("1 kept, 15 dropped, 0 new")
        notebook.settle()
        objectives = [notebook.ask("app.workspace.network.objective")]
        notebook.click_map(0.2, 0.12)
        notebook.see("1 new")
        objectives.append(notebook.ask("app.workspace.network.objective"))
        with_drag = notebook.picture.get_attribute("src")
        notebook.drag(page.locator(".rw-new"), 50, 90)
        expect(notebook.picture).not_to_have_attribute("src", with_drag)
        objectives.append(notebook.ask("app.workspace.network.objective"))
        assert (
            objectives[0] > objectives[1] > objectives[2] and page.locator(".rw-new").count() == 1
        )
        notebook.press("Pin")
        notebook.press("Compare")
        notebook.press("B against A")
        notebook.see("Standard error, B against A (%)")
        notebook.ask("app.workspace.update(gauges=rw.datasets.synthetic(250))")
        notebook.press("Design")
        notebook.settle()
        notebook.press("Search")
        notebook.see("Searching every size: ")
        notebook.press("Cancel")
        expect(page.locator(".rw-spinner")).to_have_count(0)
        notebook.settle()
        assert notebook.ask("[len(app.workspace.selected), app.workspace.proposal]") == [250, None]


def test_play_the_keys_and_the_whole_window(app):
    with app() as notebook:
        page = notebook.page
        notebook.press("Fill window")
        expect(page.locator(".rw-full")).to_have_count(1)
        assert page.locator(".rw-full").bounding_box() == {"x": 0, "y": 0, **LAPTOP}
        assert page.locator(".rw-map").bounding_box()["height"] > 450
        notebook.press("Play")
        notebook.see("Fitted to EV10")
        page.mouse.click(*notebook.bar(1.5))
        notebook.see("Fitted to EV2")
        page.keyboard.press("Shift+ArrowRight")
        notebook.see("Fitted to EV2 to EV3")
        page.keyboard.press("Control+z")
        notebook.see("Fitted to EV2:")
        page.keyboard.press("Control+Shift+z")
        notebook.see("Fitted to EV2 to EV3")
        page.keyboard.press("Escape")
        expect(page.locator(".rw-full")).to_have_count(0)
        assert_fits_the_laptop(notebook)


def test_both_themes_fit_a_laptop_and_survive_a_reload_and_a_rerun(app):
    with app() as notebook:
        page = notebook.page
        for theme in ("JupyterLab Dark", "JupyterLab Light"):
            notebook.command("apputils:change-theme", {"theme": theme})
            expect(page.locator("body")).to_have_attribute("data-jp-theme-name", theme)
            notebook.wait_for_kernel()
            for tab in ("Rain map", "Networks", "Records", "Files", "Export", "Variogram"):
                notebook.press(tab)
                assert_fits_the_laptop(notebook)
                assert page.locator(".rw").first.evaluate(UNEXPLAINED) == []
            ink = page.locator(".rw").first.evaluate("app => getComputedStyle(app).color")
            label = page.locator(".rw .xtitle:visible").first.evaluate(
                "label => getComputedStyle(label).fill"
            )
            assert label.strip("rgb()") in ink
        notebook.show()
        page.mouse.click(*notebook.gauge(0))
        notebook.see("13 of 14")
        notebook.command("docmanager:save")
        page.reload()
        notebook.wait_for_kernel()
        notebook.see("13 of 14")
        page.locator(".rw .scatterlayer .point:visible").first.wait_for()
        notebook.show()
        with map_and_scores_change(notebook):
            page.mouse.click(*notebook.gauge(1))
        notebook.run()
        notebook.see("14 of 14")
        page.locator(".rw .scatterlayer .point:visible").first.wait_for()


def test_an_upload_with_markup_in_its_names_and_gauges_on_one_spot(app, tmp_path):
    rows = [
        "id;x;y;rain",
        "<b>A&B</b>;1000;1000;1,5",
        "twin;1000;1000;2",
        "c;9000;2000;4",
        "d;4000;8000;7",
        "e;8000;9000;9",
    ]
    (tmp_path / "mine.csv").write_text("\n".join(rows), encoding="utf-16")
    with app("") as notebook:
        page = notebook.page
        with page.expect_file_chooser() as chooser:
            notebook.press("Choose files")
        chooser.value.set_files(tmp_path / "mine.csv")
        notebook.see("a comma was read as the decimal mark")
        notebook.see("<b>A&B</b>")
        notebook.press("Open")
        expect(page.locator(".rw-name").first).to_have_text("<b>A&B</b> +1")
        notebook.show()
        page.mouse.click(*notebook.gauge(0))
        page.get_by_role("checkbox", name="twin").uncheck()
        notebook.see("4 of 5 gauges in")
        notebook.click_map(0.5, 0.5)
        expect(page.locator(".rw .xtick:visible", has_text="<b>A&B</b>")).to_have_count(1)
        assert page.locator(".rw b", has_text="A&B").count() == 0
