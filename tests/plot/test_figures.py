import plotly.graph_objects as go
import pytest

import rainwidgets as rw

NAME = "<b>A&B</b>"
SHIMEN = rw.datasets.shimen()
IDS = [NAME, *SHIMEN.ids[1:]]
GAUGES = rw.Gauges(
    SHIMEN.sites.set_axis(IDS).assign(elevation=range(14)),
    SHIMEN.rain.set_axis(IDS, axis=1),
    source=NAME,
)
FIGURES = {
    "availability": lambda: rw.plot.availability(GAUGES),
    "bars": lambda: rw.plot.bars(GAUGES.rain.T, x="Gauge", y="Rain (mm)"),
    "clusters": lambda: rw.plot.clusters(GAUGES, rw.cluster_gauges(GAUGES, 3), chosen=[NAME]),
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


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_is_valid_labelled_and_keeps_text_as_text(name):
    figure = go.Figure(FIGURES[name]().to_dict())  # plotly checks every property
    assert figure.layout.xaxis.title.text and figure.layout.yaxis.title.text
    assert NAME not in str(figure.to_dict()) and "&lt;b&gt;A&amp;B&lt;/b&gt;" in str(
        figure.to_dict()
    )
