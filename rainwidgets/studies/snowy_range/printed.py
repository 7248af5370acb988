"""The tables that Choi and Tung (1990) print, alone or beside a notebook's numbers."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ... import datasets, plot
from ...analysis.data.units import INCH
from ..telling import ShownTable, computed
from .figures import MONTHS

WAYS = ["readings", "regressions"]
SEASONS = pd.Series("October to April", MONTHS).mask(
    np.isin(MONTHS, MONTHS[4:9]), "May to September"
)


def read(name: str) -> pd.DataFrame:
    return datasets.paper_table("snowy_range", name)


def late_gauge() -> go.Figure:
    """The printed seasonal cycle of gauge 108-2, beside that of the others."""
    means = datasets.snowy_range()
    rain = means.rain
    cycle = {"the others": rain.drop(columns="108-2").mean(axis=1), "108-2": rain["108-2"]}
    table = pd.DataFrame(cycle | {"108-2, a month earlier": np.roll(rain["108-2"], -1)})
    labels = {"x": "Month", "y": "Mean precipitation (mm)", "source": means.source}
    return plot.lines(table, title="The seasonal cycle", **labels)


def fills() -> ShownTable:
    errors = read("tables_ii1_ii2_errors_in")
    frame = errors.query("score == 'rmse'").set_index(["regression", "years"], append=True)
    frame = INCH * frame.drop(columns="score").rename(dict(enumerate(WAYS)), level="regression")
    frame = frame.rename_axis(["Gauge", "A mean of", "Years to fit"])
    source = f"{errors.attrs['source']} in inches, and converted here"
    return ShownTable(frame, "Tables II.1 and II.2: RMSE of the filled months (mm)", source, 1)


def optim_weights() -> list[go.Figure]:
    """The printed OPTIM weights, beside one over each gauge's printed variance."""
    variance, figures = (read("monthly_sd_in") ** 2).mean(axis=1), []
    variance += read("monthly_mean_in").var(axis=1, ddof=0)  # the seasons add to it
    labels = {"x": "Neighbour", "y": "Weight (–)", "source": computed(datasets.snowy_range())}
    for id, weights in read("tables_ii1_ii2_optim_weights").iterrows():
        inverse = 1 / variance[weights.dropna().index]
        table = pd.DataFrame({"printed": weights.dropna(), "1 / variance": inverse / inverse.sum()})
        figures.append(plot.bars(table, title=f"OPTIM for gauge {id}", **labels))
    return figures


def fourier() -> pd.DataFrame:
    """Tables III.4 and III.5 in mm, by gauge and frequency. June is month 1."""
    return INCH * read("tables_iii4_iii5_fourier_in").set_index("frequency", append=True)


def rises() -> pd.DataFrame:
    """The largest rise in the report's error in %, by season and size of network."""
    return read("text_error_rise").rename(columns=int)


def beside_rises(tables: dict[str, pd.DataFrame]) -> ShownTable:
    """``tables`` are like ``rises``, by the name of their row."""
    rows = {name: table.stack() for name, table in ({"As printed": rises()} | tables).items()}
    frame = pd.DataFrame(rows).T[rises().stack().index].astype(float)
    frame.columns = [f"{season}, {size} gauges" for season, size in frame.columns]
    source = computed(datasets.snowy_range(), printed="The first row")
    return ShownTable(
        frame.rename_axis("Measure"), "The rise when the network is cut (%)", source, 0
    )
