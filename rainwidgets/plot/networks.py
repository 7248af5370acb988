"""Figures of network design."""

import functools
from collections.abc import Mapping

import plotly.graph_objects as go

from ..analysis.messages import check_choice
from ..analysis.network.curve import NetworkCurve
from ..analysis.radar.framework import RadarDesign
from .charts import DASHES, lines
from .style import BLUE, GREY, ORANGE, RED, figure, scatter


def tradeoff(
    curve: NetworkCurve,
    *,
    marks: Mapping[str, tuple[int, float]] | None = None,
    recommended: int | None = None,
    title: str = "Error against the number of gauges",
) -> go.Figure:
    """The best and the random networks' standard error. ``marks`` adds (gauges, mm) by name."""
    table = curve.table
    trace = functools.partial(scatter, hovertemplate="%{x} gauges: %{y:.3~r} mm<extra></extra>")
    sizes, errors, random = table.index, table["standard_error"], table["random"] ** 0.5
    traces = [
        trace(sizes, random, "random", "lines", line={"color": GREY, "dash": "dot"}),
        trace(sizes, errors, "best", "lines", line={"color": BLUE}, customdata=sizes.tolist()),
    ]
    if recommended is not None:
        marker = {"color": ORANGE, "size": 14, "symbol": "star"}
        traces.append(trace([recommended], [errors[recommended]], "recommended", marker=marker))
    for number, (name, (size, error)) in enumerate((marks or {}).items()):
        marker = {"color": RED, "size": 9, "symbol": number}
        traces.append(trace([size], [error], name, marker=marker))
    return figure(
        traces, x="Gauges", y="Standard error (mm)", title=title, source=curve.gauges.source
    )


def radar_variograms(
    design: RadarDesign,
    quantity: str = "depth",
    *,
    size: int | None = None,
    title: str = "Gauges against radar",
) -> go.Figure:
    """The fitted variograms of ``"depth"`` or ``"pattern"``, as means over the storms."""
    curves = design.variograms(size)[check_choice("quantity", quantity, ["depth", "pattern"])]
    table = curves.groupby(["lag", "curve"], sort=False).mean().unstack("curve", sort=False)
    label = f"Semivariance of {quantity} (–)"
    return lines(
        table.set_axis(table.index / 1000),
        x="Distance (km)",
        y=label,
        title=title,
        source=design.network.gauges.source,
    )


def radar_scores(
    design: RadarDesign, *, title: str = "AIC and RMSE against the number of gauges"
) -> go.Figure:
    """The weighted AIC, and on a second axis each RMSE as a share of its largest."""
    table = design.table
    traces = [
        scatter(table.index, table["aic_weighted"], "AIC", "lines+markers", line={"color": BLUE})
    ]
    for name, colour, dash in zip(("depth", "pattern"), (ORANGE, RED), DASHES[1:], strict=False):
        rmse = table[f"rmse_{name}"]
        style = {
            "line": {"color": colour, "dash": dash},
            "yaxis": "y2",
            "text": [f"{value:.3g}" for value in rmse],
        }
        traces.append(
            scatter(
                table.index,
                100 * rmse / rmse.max(),
                f"RMSE, {name}",
                "lines+markers",
                hoverinfo="x+text",
                **style,
            )
        )
    second = {
        "title": {"text": "RMSE (% of largest)"},
        "overlaying": "y",
        "side": "right",
        "showgrid": False,
        "rangemode": "tozero",
        "tickmode": "auto",
    }
    return figure(
        traces,
        x="Gauges",
        y="Weighted AIC (–)",
        title=title,
        source=design.network.gauges.source,
        yaxis2=second,
    )
