"""The Feitsui notebook's figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ... import plot
from ...analysis.data.gauges import Gauges
from ...compute.arrays import Floats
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
    graded.update_yaxes(type="log", exponentformat="e", dtick=1)
    return [graded, plot.bars(100 * shares, y="Weight (%)", title=title, **labels)]


def convergence(histories: Mapping[str, Floats], source: str) -> list[go.Figure]:
    """``histories`` has, by operator, rows of each generation's best error, m and n."""
    errors = pd.DataFrame({name: history[:, 0] for name, history in histories.items()})
    errors.index += 1
    best = errors.min().idxmin()
    exponents = pd.DataFrame(histories[best][:, 1:], errors.index, ["m", "n"])
    labels = {"x": "Generation", "source": source}
    figures = [
        plot.lines(errors, y="RE of the best candidate (–)", title="The search", **labels),
        plot.lines(exponents, y="Exponent (–)", title=f"The best operator: {best}", **labels),
    ]
    return [each.update_xaxes(type="log", tickvals=[1, 3, 10, 30, 100]) for each in figures]


def errors(table: pd.DataFrame, years: tuple[int, int], gauges: Gauges) -> list[go.Figure]:
    """``table`` has the RE by year, gauge and method. The legend gives each method's mean."""
    figures, labels = [], {"x": "Gauge", "y": "RE (–)", "source": computed(gauges)}
    for role, year in zip(("Calibration", "Verification"), years, strict=True):
        found = table.loc[year]
        found.columns = [f"{name}: {mean:.3f}" for name, mean in found.mean().items()]
        figures.append(plot.bars(found, title=f"{role} year, {year}", **labels))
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
    figure, margin = plot.points(across, up[across.index], **labels), np.ptp(across) / 7 or 1
    figure.update_xaxes(range=[across.min() - margin, across.max() + margin])  # room for the ids
    return figure.update_traces(
        mode="markers+text" if len(across) <= MOST_LABELLED else "markers",
        text=[escape(id) for id in across.index],
        textposition="top center",
        cliponaxis=False,
        marker_size=8,
    )
