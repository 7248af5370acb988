"""The Feitsui notebook's figures."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from ... import plot
from ...analysis.data.gauges import Gauges
from ...plot.style import GREY, RED, escape
from ..telling import computed

MOST_LABELLED = 15


def overview(gauges: Gauges, year: int) -> list[go.Figure]:
    """The layout, and each gauge's mean rain against its height."""
    labels = {"x": "Height (m)", "y": f"Mean daily rain in {year} (mm)", "source": gauges.source}
    heights, means = gauges.sites["elevation"], gauges.at(str(year)).rain.mean()
    layout = plot.network(gauges, title="The gauges")
    layout.update_traces(textposition="top center", cliponaxis=False, selector=1)
    return [layout, _labelled(heights, means, title="Rain and height", **labels)]


def memberships(
    grades: pd.DataFrame, shares: pd.Series, title: str, source: str
) -> list[go.Figure]:
    """The neighbours' two memberships, and their weights."""
    labels = {"x": "Neighbour, nearest first", "source": source}
    graded = plot.lines(grades, y="Membership (0 to 1)", title="The two memberships", **labels)
    graded.update_yaxes(type="log", exponentformat="e")
    return [graded, plot.bars(100 * shares, y="Weight (%)", title=title, **labels)]


def convergence(histories: Mapping[str, pd.DataFrame], best: str, source: str) -> list[go.Figure]:
    """``histories`` has, by operator, each generation's best ``error``, ``m`` and ``n``."""
    errors = pd.DataFrame({name: history["error"] for name, history in histories.items()})
    labels = {"x": "Generation", "source": source}
    return [
        plot.lines(
            errors, y="RE of the best candidate (–)", title="The search converges", **labels
        ),
        plot.lines(
            histories[best][["m", "n"]],
            y="Exponent (–)",
            title=f"The best operator: {best}",
            **labels,
        ),
    ]


def errors(tables: Mapping[str, pd.DataFrame], gauges: Gauges) -> list[go.Figure]:
    """By title, tables of RE by gauge and method. The legend gives each method's mean."""
    figures = []
    for title, table in tables.items():
        named = table.set_axis([f"{name}: {re:.3f}" for name, re in table.mean().items()], axis=1)
        figures.append(
            plot.bars(named, x="Gauge", y="RE (–)", title=title, source=computed(gauges))
        )
    return figures


def placebo(true: float, shuffled: pd.Series, gauges: Gauges) -> go.Figure:
    """The gain with the true heights, among the gains with shuffled ones, in %."""
    gains = pd.concat([pd.Series([true], ["true"]), shuffled]).sort_values(ascending=False)
    is_true, ranks = gains.index == "true", range(1, len(gains) + 1)
    both = {"shuffled heights": gains.mask(is_true), "true heights": gains.where(is_true)}
    figure = plot.bars(
        pd.DataFrame(both).set_axis(ranks),
        x="Rank",
        y="Gain over distance alone (%)",
        title="True heights among shuffled ones",
        source=computed(gauges),
    )
    for bars, colour in zip(figure.data, (GREY, RED), strict=True):
        bars.update(marker_color=colour)
    return figure.update_layout(barmode="overlay")


def gain_by_spread(spread: pd.Series, gain: pd.Series, y: str, source: str) -> go.Figure:
    x = "Standard deviation of the height differences (m)"
    return _labelled(spread, gain, x=x, y=y, title="Gain and the spread of heights", source=source)


def _labelled(across: pd.Series, up: pd.Series, **labels: str) -> go.Figure:
    """A scatter of gauges, with their ids where these are few."""
    figure = plot.points(across, up[across.index], **labels)
    return figure.update_traces(
        mode="markers+text" if len(across) <= MOST_LABELLED else "markers",
        text=[escape(id) for id in across.index],
        textposition="top center",
        cliponaxis=False,
        marker_size=8,
    )
