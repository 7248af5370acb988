"""The Johor notebook's figures."""

from collections.abc import Iterable

import pandas as pd
import plotly.graph_objects as go

from ... import plot
from ...analysis.data.gauges import Gauges
from ...analysis.network.network import evaluate_network
from ...analysis.variograms.variogram import Variogram
from ..telling import ShownTable, computed, joined

SCORES = {
    "me": "ME (mm)",
    "rmse": "RMSE (mm)",
    "ase": "ASE (mm)",
    "mse": "MSE",
    "rmsse": "RMSSE",
}
MOST_WEIGHTS = 12  # the rest are too small to see


def kept(gauges: Gauges, ids: Iterable[str], title: str) -> go.Figure:
    """A map of the kept and the dropped gauges."""
    any_model = Variogram("linear", psill=1)  # the map does not show the network's score
    figure = plot.network(evaluate_network(gauges, any_model, list(ids)), title=title)
    return figure.update_traces(mode="markers", selector={"mode": "markers+text"})  # ids on hover


def weights(gauges: Gauges, gauge: str, shares: pd.Series, title: str) -> list[go.Figure]:
    """The largest kriging weights for one gauge, and where those gauges stand."""
    largest = shares[shares.abs().nlargest(MOST_WEIGHTS).index].sort_values(ascending=False)
    layout, km = plot.network(gauges, title="The weighted gauges"), gauges.sites[["x", "y"]] / 1000
    layout.update_traces(marker={"color": "#888", "size": 4, "line": {"width": 0}}, selector=1)
    sizes = (6 + 30 * largest.abs() ** 0.5).tolist()
    for name, ids, marker in (
        ("a ring's size shows the weight", largest.index, {"symbol": "circle-open", "size": sizes}),
        ("estimated", [gauge], {"symbol": "star", "size": 12}),
    ):
        x, y = km.loc[ids].to_numpy().T
        layout.add_scatter(x=x, y=y, mode="markers", name=name, marker=marker, hoverinfo="skip")
    labels = {"x": "Gauge", "y": "Weight (%)", "source": computed(gauges)}
    return [plot.bars(100 * largest, title=title, **labels), layout]


def five_scores(scores: pd.DataFrame, votes: pd.Series, source: str, caption: str) -> ShownTable:
    """``scores`` is by model, and ``votes`` names the best model by each score."""
    frame = scores.rename(columns=SCORES).astype(object)
    frame.loc["Best by this score"] = votes.rename(SCORES)
    return ShownTable(frame.rename_axis("Model"), caption, source, 4)


def annealing(history: pd.DataFrame, best: float, source: str) -> list[go.Figure]:
    """``history`` has, by temperature, the mean ``variance`` and the share ``accepted``."""
    course = pd.DataFrame({"mean of the trials": history["variance"], "the best network": best})
    labels = {"x": "Temperature (mm²), falling", "source": source}
    figures = [
        plot.lines(course, y="Mean kriging variance (mm²)", title="The search", **labels),
        plot.lines(100 * history["accepted"], y="Swaps accepted (%)", title="Freezing", **labels),
    ]
    for figure in figures:
        figure.update_xaxes(type="log", autorange="reversed", dtick=2, tickformat=",~g")
    return figures


def losses(table: pd.DataFrame, tolerated: float, needed: pd.Series, source: str) -> go.Figure:
    """After Fig. 4. ``table`` has the loss in % by number of gauges and model."""
    return plot.lines(
        table.loc[min(len(table) // 5, needed.min()) :].assign(tolerated=tolerated),
        x="Gauges",
        y="Rise in standard error (%)",
        title=f"After Fig. 4: the models need {joined(needed)} gauges",
        source=source,
    )
