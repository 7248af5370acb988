"""Charts of tables, validations, weights and catchment rain."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from ..analysis.inputs import Numbers
from ..analysis.interpolation.validation import CrossValidation, forecasts
from ..analysis.messages import RainError, check_numbers
from .style import BLUE, GREY, PALETTE, RED, bar, escape, figure, index_axis, scatter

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
    below, above = np.subtract(
        forecasts(result, table).interval(result.level), table["predicted"].to_numpy()
    )
    with_bars = len(table) <= 150 and bool(np.isfinite(above).any())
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
                "array": np.maximum(above, 0),
                "arrayminus": np.maximum(-below, 0),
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


def reliability(
    result: CrossValidation,
    *,
    above: Numbers | None = None,
    title: str = "Reliability of the probabilities",
) -> go.Figure:
    """How often the held-out readings passed each depth ``above``, by the stated probability.

    Reliable probabilities lie on the diagonal. By default the depths are that of the Brier score,
    and those that a half and a tenth of the wet readings pass. A larger marker holds more readings.
    """
    table = result.table.dropna(subset=["predicted", "variance"])
    if table.empty:
        raise RainError(
            "This validation has no error variance, and so no probabilities.",
            "Validate rw.RainKriging() or rw.Kriging().",
        )
    observed, forecast = table["observed"].to_numpy(), forecasts(result, table)
    if above is None:
        wet = np.quantile(observed[observed > 0], [0.5, 0.9]).tolist() if observed.any() else []
        above = [result.above, *(float(f"{depth:.2g}") for depth in wet)]
    bins = int(np.clip(len(table) ** 0.25, 3, 10))
    dashed = {"color": GREY, "dash": "dash", "width": 1}
    traces = [scatter([0, 100], [0, 100], "reliable", "lines", line=dashed)]
    for depth, colour in zip(check_numbers("above", above), itertools.cycle(PALETTE)):
        chance = forecast.above(depth)
        cases = pd.DataFrame({"stated": chance, "found": observed > depth})
        groups = cases.groupby(np.minimum(np.floor(chance * bins), bins - 1))
        shares, counts = 100 * groups.mean(), groups.size().to_numpy()
        traces.append(
            scatter(
                shares["stated"],
                shares["found"],
                f"over {depth:g} mm" if depth else "any rain",
                "lines+markers",
                line={"color": colour},
                marker={"color": colour, "size": 4 + 2 * np.log10(counts)},
                customdata=counts,
                hovertemplate="stated %{x:.0f} %, found %{y:.0f} % of %{customdata:,} readings",
            )
        )
    x, y = "Stated probability (%)", "Share of readings that passed (%)"
    return figure(traces, x=x, y=y, title=title, source=result.source)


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


def thinned(table: pd.DataFrame) -> pd.DataFrame:
    """All rows, or a fixed random sample of a long table."""
    return table if len(table) <= MOST_POINTS else table.sample(MOST_POINTS, random_state=0)


def _name(name: Any, table: pd.DataFrame | pd.Series) -> str:
    return "" if isinstance(table, pd.Series) else str(name)
