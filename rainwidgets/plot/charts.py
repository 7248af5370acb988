"""Charts of tables, validations, weights and catchment rain."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from ..analysis.interpolation.validation import CrossValidation
from ..compute.scores import interval_half_width
from .style import BLUE, GREEN, GREY, ORANGE, RED, bar, escape, figure, index_axis, scatter

DASHES = ("solid", "dash", "dot", "dashdot")
MOST_POINTS = 3000  # more would only slow the page and swell the notebook


def lines(
    table: pd.DataFrame | pd.Series, *, x: str, y: str, title: str = "", source: str = ""
) -> go.Figure:
    """A line for each column against the index. ``x`` and ``y`` are the axes' titles."""
    positions, axis = index_axis(table.index, x)
    mode = "lines+markers" if len(table) <= 30 else "lines"
    traces = [
        scatter(positions, column, _name(name, table), mode, line={"dash": DASHES[number % 4]})
        for number, (name, column) in enumerate(pd.DataFrame(table).items())
    ]
    return figure(traces, x=axis, y=y, title=title, source=source or table.attrs.get("source", ""))


def bars(
    table: pd.DataFrame | pd.Series, *, x: str, y: str, title: str = "", source: str = ""
) -> go.Figure:
    """A group of bars for each row. ``x`` and ``y`` are the axes' titles."""
    positions, axis = index_axis(table.index, x)
    traces = [
        bar(positions, column, name=escape(_name(name, table)))
        for name, column in pd.DataFrame(table).items()
    ]
    return figure(traces, x=axis, y=y, title=title, source=source or table.attrs.get("source", ""))


def points(across: Any, up: Any, *, x: str, y: str, title: str = "", source: str = "") -> go.Figure:
    """A scatter of ``up`` against ``across``. ``x`` and ``y`` are the axes' titles."""
    shown = thinned(pd.DataFrame({"x": np.asarray(across), "y": np.asarray(up)}))
    trace = scatter(shown["x"], shown["y"], marker={"color": BLUE, "size": 5, "opacity": 0.6})
    return figure([trace], x=x, y=y, title=title, source=source)


def validation(result: CrossValidation, *, title: str = "Observed against predicted") -> go.Figure:
    """Each held-out reading against its estimate, with the interval where there is one."""
    table = thinned(result.table.dropna(subset="predicted"))
    top = table[["observed", "predicted"]].max(axis=None)
    low = table[["observed", "predicted"]].min(axis=None)
    spread = interval_half_width(table["variance"].to_numpy(), result.level)
    with_bars = len(table) <= 150 and bool(np.isfinite(spread).any())
    traces = [
        scatter(
            [low, top],
            [low, top],
            "perfect",
            "lines",
            line={"color": GREY, "dash": "dash", "width": 1},
        ),
        scatter(
            table["observed"],
            table["predicted"],
            f"gauge, with its {result.level:.0%} interval" if with_bars else "gauge",
            text=[escape(id) for id in table["id"]],
            marker={"color": BLUE, "size": 7 if with_bars else 5},
            error_y={
                "array": spread,
                "arrayminus": np.minimum(spread, table["predicted"].to_numpy()),
                "visible": with_bars,
                "thickness": 0.7,
                "width": 0,
                "color": GREY,
            },
            hovertemplate=(
                "%{text}<br>observed %{x:.3~f} mm<br>predicted %{y:.1f} mm<extra></extra>"
            ),
        ),
    ]
    return figure(traces, x="Observed (mm)", y="Predicted (mm)", title=title, source=result.source)


def weights(
    result: xr.DataArray, *, title: str = "Weights of the gauges", source: str = ""
) -> go.Figure:
    """The twenty largest of an interpolator's ``weights``, at its first step and point."""
    values = result.isel(time=0, point=0).to_series()
    values = values[values.abs().nlargest(20).index].sort_values(ascending=False)
    positions, axis = index_axis(values.index, "Gauge")
    colours = [BLUE if value >= 0 else RED for value in values]
    hover = "%{x}: %{y:.1f} %<extra></extra>"
    trace = bar(positions, 100 * values, marker={"color": colours}, hovertemplate=hover)
    return figure([trace], x=axis, y="Weight (%)", title=title, source=source)


def hyetograph(
    table: pd.DataFrame, *, title: str = "Catchment rainfall", level: float = 0.9
) -> go.Figure:
    """One catchment's ``catchment_rainfall``, with its interval and the traditional means."""
    positions, axis = index_axis(table.index, "Time" if table.index.dtype.kind == "M" else "Event")
    rain = table["rain"].to_numpy()
    spread = interval_half_width(table["standard_error"].to_numpy() ** 2, level)
    below, interval = np.minimum(spread, rain), f"{level:.0%} interval"
    if table.index.dtype.kind == "M" and len(table) > 1:  # each value holds for its interval
        step = {"shape": "hv" if table.attrs.get("label") == "start" else "vh"}
        band = {"line": step | {"width": 0}, "hoverinfo": "skip"}
        shade = band | {"fill": "tonexty", "fillcolor": "rgba(86,180,233,0.45)"}
        traces = [
            scatter(positions, rain - below, "", "lines", **band),
            scatter(positions, rain + spread, interval, "lines", **shade),
        ] * bool(np.isfinite(spread).any())
        traces.append(scatter(positions, rain, "estimate", "lines", line=step | {"color": BLUE}))
        mode = "lines"
    else:
        error = {"array": spread, "arrayminus": below, "color": GREY}
        name = f"estimate, {interval}" if np.isfinite(spread).any() else "estimate"
        traces = [bar(positions, rain, name=name, error_y=error, marker={"color": BLUE})]
        step, mode = {}, "markers"
    for column, name, colour, symbol in [
        ("thiessen", "Thiessen", ORANGE, "diamond"),
        ("arithmetic", "mean of gauges", GREEN, "x"),
    ]:
        line = step | {"color": colour, "width": 1, "dash": "dot"}
        marker = {"color": colour, "symbol": symbol}
        traces.append(scatter(positions, table[column], name, mode, line=line, marker=marker))
    return figure(
        traces, x=axis, y="Mean rain (mm)", title=title, source=table.attrs.get("source", "")
    )


def thinned(table: pd.DataFrame) -> pd.DataFrame:
    """All rows, or a fixed random sample of a long table."""
    return table if len(table) <= MOST_POINTS else table.sample(MOST_POINTS, random_state=0)


def _name(name: Any, table: pd.DataFrame | pd.Series) -> str:
    return "" if isinstance(table, pd.Series) else str(name)
