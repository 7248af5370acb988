"""The Snowy Range notebook's figures."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from ... import plot
from ...analysis.data.gauges import Gauges
from ...analysis.network.network import Network
from ...compute.arrays import Floats
from ...plot.style import BLUE, GREY, RED, escape, figure, scatter
from ..telling import computed

MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def overview(gauges: Gauges) -> list[go.Figure]:
    """The gauges, and the mean of each month over the network."""
    means = gauges.rain.groupby(gauges.times.month).mean().set_axis(MONTHS)
    cycle = {"wettest gauge": means.max(axis=1), "mean": means.mean(axis=1)}
    table = pd.DataFrame(cycle | {"driest gauge": means.min(axis=1)})
    labels = {"x": "Month", "y": "Mean precipitation (mm)", "source": gauges.source}
    return [
        plot.network(gauges, title="The gauges"),
        plot.lines(table, title="The seasons", **labels),
    ]


def seasons(means: pd.Series, fitted: Floats, anomalies: pd.Series, source: str) -> list[go.Figure]:
    """One gauge's monthly means with their Fourier series, and its standardised series."""
    table = pd.DataFrame({"monthly means": means.to_numpy(), "Fourier series": fitted}, MONTHS)
    return [
        plot.lines(table, x="Month", y="Precipitation (mm)", title="The seasons", source=source),
        plot.lines(
            anomalies, x="Time", y="Standard deviations (–)", title="Standardised", source=source
        ),
    ]


def correlations(
    pairs: pd.DataFrame, unrelated: Iterable[str], curve: Callable[[Floats], Floats], gauges: Gauges
) -> go.Figure:
    """After Fig. IV.1. ``pairs`` is as ``correlation_by_distance`` gives it."""
    is_odd = pairs[["first", "second"]].isin(list(unrelated)).any(axis=1)
    traces = [
        scatter(
            part["distance"] / 1000,
            part["correlation"],
            name,
            marker={"color": colour, "size": 5, "opacity": 0.7},
            text=[escape(f"{a} and {b}") for a, b in part[["first", "second"]].to_numpy()],
            hoverinfo="text",
        )
        for name, part, colour in (
            ("pairs of gauges", pairs[~is_odd], BLUE),
            (f"pairs with {', '.join(unrelated)}", pairs[is_odd], RED),
        )
        if len(part)
    ]
    lags = np.linspace(0, pairs["distance"].max(), 50)
    traces.append(scatter(lags / 1000, curve(lags), "fitted", "lines", line={"color": GREY}))
    title, source = "After Fig. IV.1: correlation by distance", computed(gauges)
    return figure(traces, x="Distance (km)", y="Correlation (–)", title=title, source=source)


def cut(
    places: pd.DataFrame, rises: Mapping[int, pd.Series], kept: Mapping[int, Gauges], month: str
) -> list[go.Figure]:
    """After Fig. V.2: by size of network, a map of the rise in error in % at a grid of places."""
    reach = max(float(np.nan_to_num(rise.abs().max())) for rise in rises.values()) or 1.0
    return [
        plot.field(
            _as_grid(places, rise, kept[size]),
            "change",
            gauges=kept[size],
            limits=(-reach, reach),
            title=f"{month}: the error with {size} gauges",
        )
        for size, rise in rises.items()
    ]


def fields(places: pd.DataFrame, error: pd.Series, gauges: Gauges, month: str) -> list[go.Figure]:
    """After Figs. IV.4 and IV.6: the mean and the standard error at a grid of places."""
    mean, variance = (_as_grid(places, values, gauges) for values in (places["mean"], error**2))
    return [
        plot.field(mean, gauges=gauges, title=f"{month}: the mean"),
        plot.field(variance, "standard_error", gauges=gauges, title=f"{month}: the kriging error"),
    ]


def by_month(rises: pd.DataFrame, gauges: Gauges) -> list[go.Figure]:
    """``rises`` is in % by month and place, with a column for each size of network."""
    months = rises.rename(columns="{} gauges".format).groupby(level=0)
    labels = {"x": "Month", "y": "Rise in the kriging error (%)", "source": computed(gauges)}
    return [
        plot.bars(table.rename(dict(enumerate(MONTHS, 1))), title=title, **labels)
        for title, table in (("Over the map", months.mean()), ("At the worst spot", months.max()))
    ]


def best(network: Network, targets: pd.DataFrame, title: str) -> go.Figure:
    """A designed network, with the names of its gauges and with its targets."""
    drawn, km = plot.network(network, title=title), targets[["x", "y"]] / 1000
    outline, kept, dropped = drawn.data
    drawn.data = outline, dropped, kept  # a kept gauge may share its spot with dropped ones
    dropped.update(mode="markers")
    kept.update(mode="markers+text", textposition="top center", textfont_size=9, cliponaxis=False)
    marker = {"color": GREY, "size": 5, "symbol": "square-open"}
    name = f"targets ({len(km)})"
    drawn.add_scatter(x=km["x"], y=km["y"], mode="markers", name=name, marker=marker)
    return drawn.update_layout(showlegend=True)


def _as_grid(places: pd.DataFrame, values: pd.Series, gauges: Gauges) -> xr.DataArray:
    grid = values.set_axis(pd.MultiIndex.from_frame(places[["y", "x"]])).to_xarray()
    crs = {"crs": gauges.crs.srs} if gauges.crs else {}
    return grid.assign_attrs(source=computed(gauges), **crs)
