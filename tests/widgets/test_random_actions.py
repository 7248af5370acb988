"""After any actions, doubled clicks and undos, the screen agrees with the workspace.

There are two checks. The controls and the numbers are compared with the workspace itself. Then all
that is on show is compared with an app that has only just been opened on it, and so has no past.
"""

import re

import ipywidgets as ipw
import numpy as np
import pytest

import rainwidgets as rw
from rainwidgets.plot.style import number
from rainwidgets.widgets.ui.panel import Panel
from rainwidgets.widgets.ui.plotly_host import Plot
from rainwidgets.widgets.ui.sortable_table import SortableTable
from tests.browser import daily_files
from tests.widgets.driving import CATCHMENT, descendants, drop, words, years_of_rain

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")
TURNS = 70
# These write files, leave the record, or are too slow to press at random.
SPARED = {"Save as notebook", "Download", "Prove", "Add", "Fill window", "Copy as code", "Play"}
TYPED = {
    "When": ["2021-02", "2021-01-20", "2021-01-05 to 2021-01-09", "never"],
    "Within, km": ["15", "", "far"],
    "Nearest gauges": ["6", ""],
    "Gauge error, mm²": ["0,5", ""],
    "Cell size, m": ["1,000", "2500", "fine"],
    "Missing codes": ["-9", ""],
    "": ["G03", "G09", "11.25, 46.15", "5 -3", "nowhere"],
}


def on_show(widget):
    if widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from on_show(child)


def act(app, rng):
    """Work one of the controls in sight. Returns what was done."""
    workspace, kind = app.workspace, rng.random()
    if kind < 0.15:
        app.toolbar.undo.click() if rng.random() < 0.7 else app.toolbar.redo.click()
        return "undo or redo"
    if kind < 0.27 and app.tabs.layout.display != "none":
        app.tabs.value = str(rng.choice(app.tabs.options))
        return app.tabs.value
    if kind < 0.32 and app.map.on_show:
        bars = sorted(rng.integers(len(app.time_bar._first), size=2).tolist())
        app.time_bar.strip._handle_custom_msg({"kind": "choose", "bars": bars}, [])
        return f"drag {bars}"
    kinds = ipw.Button, ipw.Dropdown, ipw.ToggleButtons, ipw.Checkbox, ipw.Text, SortableTable
    kinds += ipw.FloatSlider, ipw.IntSlider, ipw.BoundedFloatText
    side = app._side if kind < 0.75 else app
    control = rng.choice([each for each in on_show(side) if isinstance(each, kinds)] or [None])
    label = getattr(control, "description", "")
    if control is None or label in SPARED or getattr(control, "disabled", False):
        return "nothing"
    if isinstance(control, ipw.Button):
        past = len(workspace.history.past)
        control.click()
        control.click()  # a double click, of which the browser may send both halves
        if label in ("Ignore", "Restore", "Use fills", "Repair", "Adopt", "Pin", "Open instead"):
            assert len(workspace.history.past) <= past + 1
    elif isinstance(control, SortableTable):
        if len(control.shown):
            control.clicked(int(rng.integers(len(control.shown))))
    elif isinstance(control, ipw.Checkbox):
        control.value = not control.value
    elif isinstance(control, ipw.Text):
        control.value = str(rng.choice(TYPED.get(label, [""])))
    elif hasattr(control, "options"):
        control.index = int(rng.integers(len(control.options)))
    elif isinstance(control, ipw.IntSlider):
        control.value = int(rng.integers(control.min, control.max + 1))
    else:
        control.value = float(rng.uniform(control.min, min(control.max, 60 + control.min)))
    return f"{label} {getattr(control, 'value', '')}"


def assert_agrees_with_the_workspace(app):
    workspace, shown = app.workspace, list(on_show(app))
    when, options = workspace.results.label(), workspace.options
    expected = {
        "When": when,
        "Sum by": workspace.sums or "",
        "Method": workspace.method,
        "Model": workspace.refit,
        "Bins": workspace.bins,
        "Estimator": workspace.estimator,
        "Criterion": workspace.criterion,
        "Gauges": workspace.markers,
        "Over, mm": workspace.depth,
        "Lock colours": bool(workspace.scale),
        "Map only this": workspace.clip,
        "Nearest gauges": str(options.get("neighbors", "")),
        "Within, km": f"{options['radius'] / 1000:g}" if "radius" in options else "",
        "Return period": workspace.return_period,
        "Fixed-interval correction": workspace.fixed_interval_correction,
        "Rain units": workspace.files.settings.get("units", ""),
    }
    for control in shown:
        if (label := getattr(control, "description", "")) in expected:
            assert control.value == expected[label], label
    assert app.toolbar.undo.disabled == (not workspace.history.past)
    assert None not in workspace.ignored and len(set(workspace.ignored)) == len(workspace.ignored)
    text = words(*(each for each in shown if isinstance(each, ipw.HTML)))
    assert "Something went wrong" not in text
    assert not re.findall(
        r"\b[a-z]+_[a-z]+\b(?![\w/.-]*\.\w)(?<!dropped_files)", text.split("Copies of")[0]
    )
    if not app.map.on_show or app.map.errors or app.tabs.value == "Networks":
        return
    counts = f"{len(workspace.selected)} of {len(workspace.gauges)} gauges in"
    assert counts in text or "Click the corners" in text
    if app.time_bar.on_show:
        assert when in words(app.map._legend)
    else:
        assert f"return period {workspace.return_period} years" in words(app.map._legend)
    if app.tabs.value == "Rain map" and not app.viewer.errors:
        caption, page = words(app.viewer._caption), app.viewer._page.value
        if page == "Validation":
            assert when in caption and number(workspace.validation.scores["rmse"]) in caption
        elif page == "Point" and workspace.probe:
            rain = workspace.interpolator.predict([workspace.probe])["rain"].sum(min_count=1)
            assert (
                f"{when}: {number(rain.item())} mm" in caption
                or "too low" in text
                or "– mm" in caption
            )
        elif page == "Catchment" and workspace.catchment:
            rain = workspace.hyetograph["rain"].iloc[workspace.results.rows()].sum(min_count=1)
            assert f"{when}: {number(rain)} mm" in caption


def picture(view):
    """What a view shows, but for the messages that answer the last action."""
    answers = {each.message for each in descendants(view) if isinstance(each, Panel)}
    found = []
    for widget in on_show(view):
        if isinstance(widget, Plot):
            found.append(widget.spec)
        elif isinstance(widget, SortableTable):
            found.append((widget.content, widget.chosen))
        elif isinstance(widget, ipw.Button | ipw.FloatSlider):  # a slider's steps have a past
            found.append((widget.description, widget.disabled))
        elif hasattr(widget, "value") and widget not in answers:
            found.append((widget.description, widget.value))
    return found


def assert_is_as_if_just_opened(app):
    tab, fresh = app.tabs.value, rw.explore(app.workspace)
    fresh.tabs.value = tab
    pairs = [(app._bars, fresh._bars)]
    if tab == "Rain map":
        fresh.viewer._page.value = app.viewer._page.value
        fresh.viewer._whole.value = app.viewer._whole.value
    elif tab == "Variogram":
        fresh.fitter._overlay.value = app.fitter._overlay.value
    if tab in ("Rain map", "Variogram", "Design rain") or (
        tab == "Export" and app._view(tab)._crs.value != "another"
    ):
        pairs.append((app._view(tab), fresh._view(tab)))
    if tab != "Networks" and not app.map._on_sketched:
        pairs.append((app.map, fresh.map))
    for used, new in pairs:
        assert picture(used) == picture(new)
    fresh.close()


@pytest.mark.parametrize("seed", range(4))
def test_the_screen_agrees_with_the_workspace_after_every_action(seed, tmp_path):
    folder = daily_files.write(tmp_path / "daily", days=60)
    app, rng, done = rw.explore(), np.random.default_rng(seed), []
    drop(app.opener, folder.iterdir(), tmp_path)
    app.opener.open.click()
    app.workspace.method = ("kriging", "idw", "rain_kriging")[seed % 3]
    for _ in range(TURNS):
        done.append(act(app, rng))
        print(done[-1])
        assert_agrees_with_the_workspace(app)
        if app.map.on_show:
            assert_is_as_if_just_opened(app)
    assert app.workspace.revision > TURNS / 4
    app.close()


def test_so_does_the_page_of_design_rain():
    workspace = rw.Workspace(years_of_rain(8), method="idw", catchments={"upper": CATCHMENT})
    app, rng = rw.explore(workspace), np.random.default_rng(0)
    for _ in range(TURNS):
        app.tabs.value = "Design rain"
        if rng.random() < 0.2:
            app.map._typed.value = str(rng.choice(["280 2725", "292 2740", "G3"]))
        print(act(app, rng))
        assert_agrees_with_the_workspace(app)
        assert_is_as_if_just_opened(app)
    assert workspace.cache.computed["curves"] > 3
    app.close()
