"""The widgets in a kernel without a page. The browser tests use the real mouse."""

import gc

import ipywidgets as ipw
import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from rainwidgets.compute.models import MODELS
from rainwidgets.plot.style import number
from rainwidgets.widgets.map.layers import layer_of
from rainwidgets.widgets.ui.panel import Panel
from rainwidgets.widgets.ui.plotly_host import Plot
from rainwidgets.widgets.workspace import METHODS
from tests.helpers import VARIOGRAM
from tests.widgets.driving import (
    CATCHMENT,
    RECORD,
    SHIMEN,
    descendants,
    every_tab,
    find,
    problems,
    run,
)

pytestmark = pytest.mark.filterwarnings("ignore::rainwidgets.RainWarning")


def test_one_action_is_one_computation_and_hidden_tabs_do_none():
    app = rw.explore(SHIMEN)
    list(every_tab(app))
    app.tabs.value = "Variogram"
    for action in (
        lambda: app.map._click(tuple(SHIMEN.xy[4]), 100),
        lambda: setattr(find(app, "Range, km"), "value", 5),
    ):
        before, revision = app.workspace.cache.computed.copy(), app.workspace.revision
        action()
        done = app.workspace.cache.computed - before
        assert (
            set(done.values()) == {1}
            and {"kriging", "field"} <= set(done)
            and "network" not in done
        )
        assert app.workspace.revision == revision + 1
    assert (
        "R5" not in app.workspace.selected
        and app.workspace.variogram.practical_range == pytest.approx(5000)
    )


def test_trouble_is_shown_and_the_app_recovers():
    rain = SHIMEN.rain
    rain.loc["EV2"], rain.loc["EV3"] = 0, np.nan
    app = rw.explore(rw.Gauges(SHIMEN.sites, rain, SHIMEN.crs))
    for state, message in [
        ({"selected": []}, "No gauge is selected"),
        ({"selected": ["R1"]}, "at least two"),
        ({"selected": SHIMEN.ids, "step": "EV3"}, "has a reading at EV3"),
        ({"step": "EV2", "method": "idw", "layer": "standard_error"}, "gives no standard error"),
    ]:
        app.workspace.update(**state)
        found = " ".join(problems(app))
        assert message in found and "Something went wrong" not in found
    for variogram in ("auto", "weighted", VARIOGRAM):
        app.workspace.update(method="kriging", layer="rain", variogram=variogram)
        assert not problems(app) and app.workspace.field["rain"].max() == 0
    with pytest.raises(ValueError, match="no step 'EV99'"):
        app.workspace.update(selected=["R1"], step="EV99")
    assert len(app.workspace.selected) == 14


@pytest.mark.parametrize("method", METHODS)
def test_every_method_reaches_the_map_the_point_and_the_catchment(method):
    totals = rw.storm_totals(rw.datasets.wu_river_synthetic(cells=200)).at(["E1", "E2"])
    gauges = totals.attach(dem=totals.radar[0].fillna(0))
    viewer = rw.KrigingViewer(rw.Workspace(gauges, method=method))
    for state in (
        {"probe": (245e3, 2658e3)},
        {"catchments": {"a": (235e3, 2650e3, 250e3, 2662e3)}, "catchment": "a"},
    ):
        viewer.workspace.update(**state)
        assert not viewer.errors + viewer.map.errors and "mm" in viewer._caption.value
    names = run(viewer.code(), gauges)
    xr.testing.assert_allclose(names["field"], viewer.workspace.field)
    assert_allclose(names["hyetograph"], viewer.workspace.hyetograph)


@pytest.mark.parametrize(
    "state",
    [
        {},
        {"method": "rain_kriging", "variogram": "spherical", "period": ("EV3", "EV5")},
        {"period": ("EV3", "EV5"), "layer": "chance", "depth": 900},
        {
            "variogram": "weighted",
            "fit_nugget": False,
            "bins": 6,
            "estimator": "cressie",
            "selected": SHIMEN.ids[2:],
        },
        {
            "variogram": VARIOGRAM + 0.1234567 * VARIOGRAM,
            "options": {"drift": "linear", "neighbors": 9},
            "step": "EV7",
        },
        {
            "options": {"mean": 300.0, "measurement_error": 50.0, "nonnegative": True},
            "selected": SHIMEN.ids[:6],
        },
        {
            "catchments": {"it's": CATCHMENT},
            "catchment": "it's",
            "clip": True,
            "criterion": "areal",
            "new_sites": [(280e3, 2730e3)],
        },
    ],
    ids=range(7),
)
def test_the_code_of_every_widget_reproduces_it(state, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = rw.explore(rw.Workspace(SHIMEN, probe=np.array([283e3, 2731e3]), **state))
    workspace = app.workspace
    for view in (app.map, app.viewer):
        xr.testing.assert_allclose(run(view.code(), SHIMEN)["field"], workspace.field)
    app.tabs.value, point = "Rain map", run(app.viewer.code(), SHIMEN)["point"]["rain"].item()
    app.viewer._page.value = "Point"
    assert f"{number(point)} mm at" in app.viewer._caption.value
    names = run(app.fitter.code(), SHIMEN)
    assert names["method"].variogram_ == workspace.interpolator.variogram_
    assert_allclose(names["empirical"].table, workspace.empirical.table)
    assert_allclose(names["validation"].scores, workspace.validation.scores)
    app.tabs.value = "Networks"
    app.comparator.pin("a'b")
    find(app, "Search").click()
    names = run(app.code(), SHIMEN)
    assert names["network"].objective == workspace.network.objective
    assert names["recommended"] == len(workspace.proposal)
    assert_allclose(names["comparison"], workspace.results.comparison.run())
    assert_allclose(names["curve"].table, app.comparator._pages["Design"].curve.table)
    xr.testing.assert_allclose(names["field"], workspace.field)


@pytest.mark.parametrize("model", ["auto", "weighted", *MODELS])
def test_each_slider_changes_its_own_trait_of_the_curve_that_is_drawn(model):
    fitter = rw.VariogramFitter(rw.Workspace(SHIMEN, step="EV7", variogram=model))
    lags, before = np.array([3e3, 9e3, 27e3]), fitter.workspace.kriging.variogram_
    nugget = find(fitter, "Nugget, mm²")
    assert nugget.value == pytest.approx(before.nugget, abs=nugget.step)
    nugget.value += 1000
    nudged = fitter.workspace.variogram
    assert_allclose(nudged(lags) - nugget.value, before(lags) - before.nugget, atol=1e-6)
    if 0 < before.practical_range < np.inf:
        span, rise = find(fitter, "Range, km"), find(fitter, "Partial sill, mm²")
        assert span.value == pytest.approx(before.practical_range / 1000, abs=span.step)
        span.value, rise.value = 20, 9000
        shaped = fitter.workspace.variogram
        assert (shaped.practical_range, shaped.psill) == pytest.approx((20_000, 9000))
        assert (shaped.azimuth, shaped.ratio) == (before.azimuth, before.ratio)
    drawn, fixed = fitter._plot.figure.data[1], fitter.workspace.kriging.variogram_
    if fixed.ratio == 1 or fixed.ratio < 0.9:  # in between, the mean of all directions is drawn
        assert_allclose(drawn.y, fixed(1000 * drawn.x))
    find(fitter, "Fit").click()
    assert fitter.workspace.kriging.variogram_ == before and not fitter.errors


def test_the_hyetograph_follows_the_fits_settings():
    state = {"catchments": {"a": CATCHMENT}, "catchment": "a", "variogram": "spherical"}
    workspace = rw.Workspace(SHIMEN, **state)
    before = workspace.hyetograph["rain"]
    workspace.update(bins=4, estimator="cressie", fit_nugget=False)
    bins = rw.empirical_variogram(SHIMEN, bins=4, estimator="cressie")
    by_hand = rw.Kriging(rw.fit_variogram(bins, "spherical", nugget=False)).fit(SHIMEN)
    assert_allclose(workspace.hyetograph["rain"], by_hand.areal(CATCHMENT)["rain"])
    assert not np.allclose(workspace.hyetograph["rain"], before, rtol=1e-3)


def test_a_long_dated_record_starts_with_rain_kriging_and_has_its_layers():
    assert rw.explore(SHIMEN).workspace.method == rw.Workspace(RECORD).method == "kriging"
    app = rw.explore(RECORD)
    workspace, learnt = app.workspace, rw.RainKriging().fit(RECORD.drop("G2"))
    workspace.update(selected=set(RECORD.ids) - {"G2"}, quantile=0.8, depth=3, member=4)
    grid = workspace.results.spacing(), RECORD.outline()
    whole = learnt.grid(*grid, quantiles=[0.8], above=[3]).sel(time=workspace.step)
    expected = {"quantile": whole["quantiles"][0], "chance": 100 * whole["probability"][0]}
    for layer, values in (expected | {"rain": whole["rain"]}).items():
        assert_allclose(layer_of(workspace.results, layer).field, values, atol=1e-8)
    for layer in ("member", "climate"):
        workspace.layer = layer
        made = run(app.map.code(), RECORD)[layer]
        made = made[0, 0] if layer == "member" else made.sel(month=workspace.step.month)
        shown = layer_of(workspace.results, layer).field
        assert shown.notnull().any() and not problems(app)
        assert_allclose(made.where(shown.notnull()), shown)
    workspace.options = {"neighbors": 5}
    assert workspace.method == "kriging" and not problems(app)


@pytest.mark.parametrize("whole", [True, False])
def test_one_table_compares_the_methods(whole):
    viewer = rw.KrigingViewer(rw.Workspace(RECORD))
    viewer._page.value, find(viewer, "Score over").value = "Methods", whole
    table = viewer._table.shown.set_index("Method")
    scored = RECORD if whole else RECORD.at([viewer.workspace.step])
    assert (
        table.loc["Thiessen", "RMSE (mm)"]
        == rw.cross_validate(rw.Thiessen(), scored).scores["rmse"]
    )
    assert table["RMSE (mm)"].is_monotonic_increasing and len(table) == 6
    assert_allclose(run(viewer.code(), RECORD)["scores"]["rmse"].sort_values(), table["RMSE (mm)"])
    viewer._table.clicked(table.index.get_loc("Inverse distance"))
    assert viewer.workspace.method == "idw"


def test_the_table_of_methods_does_not_repeat_the_warnings_of_their_fits():
    viewer = rw.KrigingViewer(rw.Workspace(SHIMEN, method="idw", selected=SHIMEN.ids[:4]))
    viewer._page.value = "Methods"
    assert "kriging" in viewer._compared and not viewer.warnings
    viewer.workspace.method = "kriging"
    assert "With 4 gauges" in viewer.map.message.value


@pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
def test_writing_the_code_fits_nothing_and_gives_no_warning():
    rain = SHIMEN.rain
    rain.loc["EV3"] = np.nan
    workspace = rw.Workspace(rw.Gauges(SHIMEN.sites, rain, SHIMEN.crs), period=("EV2", "EV5"))
    viewer = rw.KrigingViewer(workspace)
    viewer._page.value = "Methods"
    assert "25 % of this period" in viewer.map.message.value and "coverage=0.0" in viewer.code()
    workspace.update(period=None, selected=[])
    assert "rw.compare_methods" in viewer.code()


def test_the_exported_scores_leave_those_on_screen_alone_in_the_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    app = rw.explore(rw.Workspace(SHIMEN, method="idw", export={"what": "methods"}))
    app.viewer._page.value, find(app.viewer, "Score over").value = "Methods", False
    app.tabs.value = "Export"
    names = run(app.code(), SHIMEN)
    assert_allclose(names["scores"]["rmse"].sort_values(), app.viewer._table.shown["RMSE (mm)"])
    assert set(names["record_scores"]["count"]) == {140}


def test_code_for_large_networks_and_odd_ids():
    many = rw.datasets.synthetic(320)
    ids = ["')\nraise SystemExit #", *many.ids[1:]]
    many = rw.Gauges(many.sites.set_axis(ids), many.rain.set_axis(ids, axis=1))
    viewer = rw.KrigingViewer(rw.Workspace(many, selected=ids[1:]))
    xr.testing.assert_allclose(run(viewer.code(), many)["field"], viewer.workspace.field)


def test_markers_shrink_and_an_extreme_gauge_leaves_the_colours_alone():
    radii = [rw.GaugeMap(rw.datasets.synthetic(count))._canvas.radius for count in (20, 400, 4000)]
    assert radii[0] > radii[1] > radii[2] > 0
    rain = SHIMEN.rain.assign(R3=9000.0)
    shown = rw.GaugeMap(rw.Workspace(rw.Gauges(SHIMEN.sites, rain), step="EV7"))
    assert 529 <= shown.limits[1] < 700 and "up to 9,000" in shown._legend.value


def test_isohyets_are_labelled_where_the_map_has_that_depth():
    shown = rw.GaugeMap(rw.Workspace(SHIMEN, step="EV7"), estimates=True)
    canvas = shown._canvas
    levels = [label for label in canvas.map.labels if label.is_level]
    metres = canvas.geography.metres_per_pixel(canvas.map.center, canvas.map.zoom)
    places = np.array([(each.x, -each.y) for each in levels]) * metres
    rain = shown.workspace.interpolator.predict(places + canvas.geography.xy(canvas.map.center))
    assert len(levels) >= 4
    assert_allclose(rain["rain"][0], [float(label.text) for label in levels], atol=8)


def test_a_new_catchment_comes_into_view():
    shown, small = rw.GaugeMap(SHIMEN), shapely.box(280e3, 2720e3, 281e3, 2721e3)
    canvas, zoom = shown._canvas, shown._canvas.map.zoom
    shown.workspace.update(catchments={"a": small}, catchment="a")
    assert canvas.geography.xy(canvas.map.center) == pytest.approx((280.5e3, 2720.5e3), abs=1)
    assert canvas.map.zoom > zoom + 3


def test_every_control_is_explained():
    state = {"catchments": {"a": CATCHMENT}, "catchment": "a", "networks": {"b": (("R1",), ())}}
    app = rw.explore(rw.Workspace(SHIMEN, **state))
    assert not problems(app)
    for widget in [*descendants(app), *descendants(rw.explore())]:
        if isinstance(widget, ipw.ValueWidget | ipw.Button) and not isinstance(widget, ipw.HTML):
            assert widget.tooltip or widget.tooltips, widget
        if isinstance(widget, Plot) and widget.figure is not None:
            go.Figure(widget.figure.to_dict())  # plotly checks every property


def test_closing_frees_observers_threads_and_widgets(monkeypatch):
    gc.collect()
    workspace, before = rw.Workspace(rw.datasets.synthetic(90)), set(ipw.widgets.widget._instances)
    app = rw.explore(workspace)
    list(every_tab(app))
    app.tabs.value = "Networks"
    monkeypatch.setattr("rainwidgets.widgets.session.jobs.has_page", lambda: True)
    monkeypatch.setattr("rainwidgets.widgets.session.jobs.PATIENCE", 5)
    app.map._click((5e4, 5e4), 0)
    find(app, "Search").click()
    app.close()
    assert not workspace._trait_notifiers["revision"]["change"]
    assert not workspace.jobs.overdue
    assert all(listener.__self__ is workspace for listener in workspace.jobs.listeners)
    workspace.jobs.wait()
    assert [
        type(widget).__name__
        for key, widget in ipw.widgets.widget._instances.items()
        if key not in before
    ] == []


def test_the_picture_lies_where_the_field_does():
    import base64
    import io

    from PIL import Image

    from rainwidgets.widgets.map.geography import Geography

    gauges = rw.Gauges(
        pd.DataFrame({"lon": [5, 25, 15], "lat": [50, 50, 70]}), pd.Series([1, 1, 1])
    )
    geography, region = Geography(gauges.xy, gauges.crs), gauges.outline()
    grid = rw.IDW().fit(gauges).grid(20_000, region)["rain"][0]
    url, ((south, west), (north, east)) = geography.picture(
        grid * grid["y"], region, ("#000", "#fff"), (-1e6, 1e6), smooth=True
    )
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))))
    top, here, bottom = np.arcsinh(np.tan(np.radians([north, 60, south])))
    pixel = pixels[
        int(len(pixels) * (top - here) / (top - bottom)),
        int(pixels.shape[1] * (15 - west) / (east - west)),
    ]
    assert pixel / 127 * 1e6 - 1e6 == pytest.approx(
        gauges.locate({"lon": 15, "lat": 60})["y"].item(), abs=10_000
    )


def test_the_browsers_late_answer_to_a_sliders_value_is_not_a_move():
    fitter = rw.VariogramFitter(rw.datasets.shimen())
    slider, answers = fitter._sliders["range"], []
    for step in ("EV7", "EV5", "EV2"):
        fitter.workspace.update(step=step)
        answers.append(slider.value * (1 + 1e-15))
    assert len(set(answers)) == 3
    for answer in answers:
        slider.set_state({"value": answer})
    assert fitter.workspace.variogram == "auto"
    slider.set_state({"value": answers[1]})  # now the user goes there
    assert fitter.workspace.variogram.practical_range == pytest.approx(
        1000 * min(answers[1], slider.max)
    )


@pytest.mark.parametrize(
    "make",
    [
        *(rw.GaugeMap, rw.VariogramFitter, rw.KrigingViewer, rw.NetworkComparator, rw.GaugeRecords),
        lambda _: rw.explore(),
        lambda _: rw.interact(lambda n: [go.Figure()] * 2, n=("n", (0.5, 2.0, 0.5, 1.0))),
    ],
    ids=range(7),
)
@pytest.mark.parametrize("nested", [False, True])
def test_a_panel_closes_whole_alone_or_inside_another(make, nested):
    workspace, before = rw.Workspace(SHIMEN), set(ipw.widgets.widget._instances)
    panel = make(workspace)
    if nested:
        inner, panel = panel, Panel()
        panel.children = [panel.bridge, panel.message, ipw.VBox([inner])]
    for _ in range(2):
        panel.close()
    assert set(ipw.widgets.widget._instances) <= before
    assert not workspace._trait_notifiers.get("revision", {}).get("change")


def test_any_watched_slider_tells_the_browsers_rounding_from_a_move():
    panel, moves = Panel(), []
    slider = panel.watch(ipw.FloatSlider(), moves.append)
    with panel.syncing():
        slider.value = 0.3
        slider.value = 0.7
    for answer in (3 * 0.1, 7 * 0.1):
        slider.set_state({"value": answer})
    assert (slider.value, moves) == (0.7, [])
    slider.set_state({"value": 3 * 0.1})  # every value has had its answer, so this is the user
    assert moves == [3 * 0.1]
