import functools

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import rainwidgets as rw
from rainwidgets.plot.svg.figure import figure_svg
from tests.helpers import VARIOGRAM, dated, showers

NAME = "<b>A&B</b>"
SHIMEN = rw.datasets.shimen()
IDS = [NAME, *SHIMEN.ids[1:]]
GAUGES = rw.Gauges(
    SHIMEN.sites.set_axis(IDS).assign(elevation=range(14)),
    SHIMEN.rain.set_axis(IDS, axis=1),
    source=NAME,
)
MAXIMA = rw.Gauges(
    GAUGES.sites,
    pd.DataFrame(np.random.default_rng(0).gumbel(200, 50, (30, 14)), columns=IDS),
    source=NAME,
)


@functools.cache
def design():
    return rw.DesignRain("1D", maxima=True).fit(MAXIMA)


FIGURES = {
    "availability": lambda: rw.plot.availability(GAUGES),
    "bars": lambda: rw.plot.bars(GAUGES.rain.T, x="Gauge", y="Rain (mm)"),
    "clusters": lambda: rw.plot.clusters(GAUGES, rw.cluster_gauges(GAUGES, 3), chosen=[NAME]),
    "depth_area": lambda: rw.plot.depth_area(rw.depth_area(rw.IDW().fit(GAUGES).grid())),
    "growth_curve": lambda: rw.plot.growth_curve(design()),
    "idf": lambda: rw.plot.idf(design().predict(GAUGES, quantiles=[0.05, 0.95])),
    "return_periods": lambda: rw.plot.field(
        design().return_period_map(MAXIMA.at(MAXIMA.times[0])), "return_period"
    ),
    "double_mass": lambda: rw.plot.double_mass(GAUGES, NAME, start="EV3", end="EV5"),
    "finding": lambda: rw.plot.finding(
        GAUGES, {"id": NAME, "check": "outlier", "start": "EV3", "end": "EV3"}
    ),
    "field": lambda: rw.plot.field(rw.IDW().fit(GAUGES).grid(), gauges=GAUGES),
    "hyetograph": lambda: rw.plot.hyetograph(rw.catchment_rainfall(GAUGES, GAUGES.outline())),
    "lines": lambda: rw.plot.lines(GAUGES.rain, x="Storm", y="Rain (mm)", title=NAME),
    "network": lambda: rw.plot.network(rw.design_network(GAUGES, size=5, add=1)),
    "points": lambda: rw.plot.points([1], [2], x=NAME, y=NAME),
    "reliability": lambda: rw.plot.reliability(rw.cross_validate(rw.RainKriging(), GAUGES)),
    "series": lambda: rw.plot.series(GAUGES, NAME),
    "tradeoff": lambda: rw.plot.tradeoff(
        rw.network_curve(GAUGES), marks={NAME: (3, 90)}, recommended=5
    ),
    "validation": lambda: rw.plot.validation(rw.cross_validate(rw.Kriging(), GAUGES)),
    "variogram": lambda: rw.plot.variogram(
        rw.empirical_variogram(GAUGES, directions=[0, 90]), rw.fit_variogram(GAUGES)
    ),
    "weights": lambda: rw.plot.weights(rw.IDW().fit(GAUGES).weights([(280e3, 2740e3)])),
}


def test_idf_curves_draw_intensities_and_the_rarest_ones_interval():
    found = design().predict(GAUGES, return_periods=[100, 10], quantiles=[0.05, 0.95])
    ten, low, high, hundred = rw.plot.idf(found).data
    assert (ten.name, hundred.name, high.name) == ("10 years", "100 years", "90 % interval")
    assert 24 * ten.y[0] == pytest.approx(found["rain"][0, 1, 0])
    assert [24 * low.y[0], 24 * high.y[0]] == pytest.approx(found["quantiles"][:, 0, 0, 0].values)
    assert rw.plot.idf(found.isel(point=3), "depth").data[0].y[0] == found["rain"][0, 1, 3]
    with pytest.raises(ValueError, match="DesignRain.predict"):
        rw.plot.idf(design().grid())


def test_a_design_storm_is_drawn_over_its_steps():
    days = pd.date_range("2001", "2010-12-31")
    storm = rw.DesignRain().fit(dated(days, showers(len(days)))).hyetograph("G0", 10)
    (line,) = rw.plot.hyetograph(storm).data
    assert list(line.y[:5]) == storm["G0"].tolist() and line.x[-1] == np.datetime64("2000-01-06")


def test_return_periods_are_coloured_by_their_logarithm_and_labelled_in_years():
    figure = FIGURES["return_periods"]()
    heatmap = figure.data[0]
    assert 10**heatmap.z == pytest.approx(heatmap.customdata, rel=1e-5)
    assert heatmap.colorbar.ticktext[:4] == ("1", "2", "5", "10")
    assert ">5</text>" in figure_svg(figure, 500, 400)
    with pytest.raises(ValueError, match="return_period_map"):
        rw.plot.field(design().grid(), "return_period")


def test_a_curve_with_costs_is_drawn_against_them():
    curve = rw.network_curve(GAUGES, cost=dict(zip(GAUGES.ids, range(10, 99), strict=False)))
    figure, budget = rw.plot.tradeoff(curve, recommended=100), curve[100].cost
    assert figure.layout.xaxis.title.text == "Cost" and "against cost" in figure.layout.title.text
    assert list(figure.data[1].x) == list(curve.table["cost"]) and list(figure.data[2].x) == [
        budget
    ]


def test_the_stability_map_colours_each_gauge_by_its_kept_share():
    network = rw.design_network(GAUGES, size=5, add=1)
    stability = network.stability(3)
    figure = rw.plot.network(network, stability=stability)
    go.Figure(figure.to_dict())  # plotly checks every property
    assert list(figure.data[1].marker.color) == list(100 * stability.table["kept_share"])
    assert NAME not in figure.data[1].text and "Kept in resampled" in figure_svg(figure, 500, 400)


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_is_valid_labelled_and_keeps_text_as_text(name):
    figure = go.Figure(FIGURES[name]().to_dict())  # plotly checks every property
    assert figure.layout.xaxis.title.text and figure.layout.yaxis.title.text
    assert NAME not in str(figure.to_dict()) and "&lt;b&gt;A&amp;B&lt;/b&gt;" in str(
        figure.to_dict()
    )


@pytest.mark.parametrize(("label", "edges"), [("start", [1, 2, 3]), ("end", [0, 1, 2])])
def test_every_step_of_a_hyetograph_has_its_width(label, edges):
    hours = pd.date_range("2020-01-01 01:00", periods=2, freq="h")
    table = rw.catchment_rainfall(
        dated(hours, [[1], [5]], label=label), (0, 0, 9e3, 9e3), interpolator=rw.IDW()
    )
    assert pd.DatetimeIndex(rw.plot.hyetograph(table).data[0].x).hour.tolist() == edges


@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize("seed", range(3))
def test_a_hyetograph_draws_every_reading_over_its_interval_and_nothing_in_a_gap(label, seed):
    rng, hours = np.random.default_rng(seed), pd.date_range("2020-01-01", periods=40, freq="h")
    rain = np.where(rng.random((40, 1)) < 0.3, np.nan, rng.uniform(1, 9, (40, 4)))
    gauges = dated(hours, rain, label=label).at(hours[rng.random(40) < 0.8])
    table = rw.catchment_rainfall(gauges, (0, 0, 9e3, 9e3), interpolator=rw.Kriging(VARIOGRAM))
    figure = rw.plot.hyetograph(table, period=table.index[[2, 5]])
    low, high, line = (np.asarray(trace.y) for trace in figure.data[:3])
    x, own = pd.DatetimeIndex(figure.data[2].x), slice(-1) if label == "start" else slice(1, None)
    hours_drawn, joined = np.diff(x) / pd.Timedelta("1h"), ~np.isnan(line[:-1] + line[1:])
    assert hours_drawn[joined].sum() == table["rain"].count()
    assert (hours_drawn * line[own])[joined].sum() == pytest.approx(table["rain"].sum())
    assert not ((high - low)[own] * hours_drawn)[~joined].any() and not np.isnan(high + low).any()
    (shade,), intervals = figure.layout.shapes, gauges.intervals
    assert (shade.x0, shade.x1) == (intervals["start"].iloc[2], intervals["end"].iloc[5])
    assert figure.layout.yaxis.rangemode == "tozero"


def test_a_lone_step_is_named_on_its_axis():
    one = dated(pd.date_range("2020-01-01", periods=3)).at("2020-01-02")
    for figure in (rw.plot.series(one, "G0"), rw.plot.availability(one)):
        assert figure.layout.xaxis.type == "category" and list(figure.data[0].x) == ["2020-01-02"]


def test_counts_of_bins_make_room_for_each_other():
    gauges = rw.datasets.synthetic(200)
    shown = {
        bins: rw.plot.variogram(rw.empirical_variogram(gauges, bins=bins)).data[-1].text
        for bins in (5, 40)
    }
    assert all(shown[5]) and 8 < sum(map(bool, shown[40])) <= 20
