"""Still figures: where things are drawn, and that any figure gives a sound picture."""

import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from PIL import Image

import rainwidgets as rw
from rainwidgets.plot.style import BLUE, ORANGE
from rainwidgets.plot.svg.figure import figure_svg
from rainwidgets.widgets.ui import stills
from tests.plot.test_figures import FIGURES, NAME

LABELS = {"x": "across", "y": "up"}


def drawn(figure, width=500):
    svg = figure_svg(figure, width, 360)
    assert not re.search(r"\b(nan|inf)\b", re.sub('href="[^"]*"', "", svg))
    return ElementTree.fromstring(svg)


def words(svg):
    return [element.text for element in svg.iterfind(".//{*}text")]


def png_of(svg):
    content = base64.b64decode(svg.find("{*}svg/{*}image").get("href").split(",")[1])
    return Image.open(io.BytesIO(content)).convert("RGBA")


def reader(svg, anchor, attribute, shift=0):
    """From a pixel to a value, by the labels on an axis, as a person would read it."""
    labels = [
        (float(text.get(attribute)) - shift, float(text.text.replace(",", "")))
        for text in svg.iterfind("{*}text")
        if text.get("text-anchor") == anchor and re.fullmatch(r"-?[\d.,]+", text.text or "")
    ]
    return np.poly1d(np.polyfit(*np.transpose(labels), 1))


def values(svg, colour):
    """The corners of the first path of a colour, in the axes' units."""
    path = svg.find(f"{{*}}svg//{{*}}path[@stroke='{colour}']").get("d")
    x, y = np.array(re.findall(r"[ML](\S+) ([-\d.]+)", path), float).T
    return reader(svg, "middle", "x")(x), reader(svg, "end", "y", 4)(y)


@pytest.mark.parametrize("name", FIGURES)
def test_every_figure_has_a_still_with_its_labels_and_text_stays_text(name):
    figure = FIGURES[name]()
    found = words(drawn(figure))
    assert any(NAME in (text or "") for text in found)
    assert name == "points" or figure.layout.yaxis.title.text in found


@pytest.mark.parametrize("seed", range(5))
def test_lines_and_bars_can_be_read_off_the_axes(seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(6, 2)) * 10.0 ** rng.integers(-3, 6), np.arange(6) * 10)
    close = {"atol": 0.005 * np.ptp(table.to_numpy())}
    x, y = values(drawn(rw.plot.lines(table, **LABELS)), ORANGE)
    assert_allclose(x, table.index, atol=0.1), assert_allclose(y, table[1], **close)
    x, y = values(drawn(rw.plot.bars(table, **LABELS)), BLUE)
    assert_allclose(x[::2], table.index - 2, atol=0.1), assert_allclose(y[::2], 0, **close)
    assert_allclose(y[1::2], table[0], **close)


@pytest.mark.parametrize("kind", [rw.plot.lines, rw.plot.bars])
def test_a_long_record_stays_small_and_keeps_its_peak(kind):
    rain = pd.Series(np.random.default_rng(0).uniform(1, 10, 200_000))
    rain[123_456] = 90
    x, y = values(drawn(kind(rain, **LABELS)), BLUE)
    assert len(x) < 1000 and (x[y.argmax()], y.max()) == pytest.approx((123_456, 90), rel=0.005)


def test_uneven_cells_lie_where_they_belong():
    figure = go.Figure(go.Heatmap(x=[0, 1, 9], y=[0], z=[[0, 0, np.nan]]))
    clear = np.array(png_of(drawn(figure)))[0, :, 3] == 0
    assert clear.mean() == pytest.approx(0.45, abs=0.01) and clear[-1]  # from 5 to 9.5


@pytest.mark.parametrize("order", [1, -1])
def test_a_map_has_north_on_top_and_one_scale(order):
    rain = xr.DataArray([[0, 0, np.nan], [0, 9, 0.0]], {"y": [0, 1e3], "x": [0, 1e3, 2e3]})
    svg = drawn(rw.plot.field(rain[::order]))
    cells = svg.find("{*}svg/{*}image")
    assert float(cells.get("width")) / float(cells.get("height")) == pytest.approx(1.5, rel=1e-3)
    png = png_of(svg)
    assert png.getpixel((1, 0)) == (0x0C, 0x2C, 0x84, 255) and png.getpixel((2, 1))[3] == 0


@pytest.mark.parametrize(
    ("index", "label"),
    [
        (pd.date_range("1961", "2007", freq="D"), "1980"),
        (pd.date_range("2020-01-20", periods=200, freq="D"), "2020-04"),
        (
            pd.date_range("2020-06-01 09:00", periods=30, freq="h", tz="Asia/Tokyo"),
            "2020-06-02 00:00",
        ),
        (pd.Index(["a\x00b", "雨", 3]), "雨"),
    ],
)
def test_times_and_names_are_labelled(index, label):
    assert label in words(drawn(rw.plot.lines(pd.Series(1.0, index), **LABELS), 800))


@pytest.mark.parametrize("data", [[], [np.nan], [5.0], [0.0, 0.0], [1.0, np.inf], [1e-12, 2e-12]])
@pytest.mark.parametrize("kind", [rw.plot.lines, rw.plot.bars])
def test_awkward_values_still_give_a_picture(kind, data):
    assert "up" in words(drawn(kind(pd.Series(data, dtype=float), **LABELS)))


def test_a_figure_of_the_users_own():
    assert "own" in words(drawn(go.Figure(go.Scatter(y=[1, 3]), {"title": "<b>own</b>"})))
    assert "this kind of chart" in stills.still(rw.show(go.Figure(go.Pie(values=[1, 2]))))


def test_stacked_bars_and_areas_reach_their_sums():
    bars = go.Bar(x=[1, 1, 2, 2], y=[6, 9, 3, -2]), go.Bar(x=[2, 1], y=[4, 1])
    svg = drawn(go.Figure(bars, {"barmode": "relative"}))
    assert_allclose(values(svg, BLUE)[1], [0, 6, 6, 15, 0, 3, 0, -2], atol=0.05)
    assert_allclose(values(svg, ORANGE)[1], [3, 7, 15, 16], atol=0.05)
    areas = [go.Scatter(x=[0, 1], y=y, stackgroup="a", mode="lines") for y in ([1, 80], [2, 9])]
    assert_allclose(values(drawn(go.Figure(areas)), ORANGE)[1], [3, 89], atol=0.2)
    with pytest.raises(ValueError, match="no still"):
        drawn(go.Figure(bars, {"barmode": "stack", "barnorm": "percent"}))


@pytest.mark.parametrize("labels", [None, ["low", "high"]])
def test_ticks_may_be_placed_with_or_without_their_labels(labels):
    ticks = {"tickvals": [1, 2], "ticktext": labels}
    figure = go.Figure(go.Heatmap(x=[1, 2], y=[1, 2], z=[[1, 2], [1, 2]], colorbar=ticks))
    picture = figure_svg(figure.update_xaxes(ticks), 400, 300)
    assert picture.count(">high</text>") == (2 if labels else 0)
