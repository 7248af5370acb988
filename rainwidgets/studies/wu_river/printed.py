"""The tables that Chang, Wu, Hsu, Shen and Lien (2016) print."""

import pandas as pd
import plotly.graph_objects as go

from ... import datasets, plot
from ...analysis.data.gauges import Gauges
from ..telling import ShownTable


def table_4() -> pd.DataFrame:
    """Each gauge's cluster, by number of clusters."""
    table = datasets.paper_table("wu_river", "table4_clusters")
    return table.rename(columns=lambda name: int(name.removeprefix("k")))


def table_5() -> pd.DataFrame:
    """By gauge: its ``cluster`` of ten, the AICs without it, and whether it is ``influential``."""
    table = datasets.paper_table("wu_river", "table5_aic").reset_index().set_index("id")
    return table.astype({"influential": bool})


def shown_table_5() -> ShownTable:
    table = table_5()
    frame = table.assign(influential=table["influential"].map({True: "*", False: ""}))
    frame = frame.set_index("cluster", append=True).swaplevel()
    frame = frame.rename_axis(["Cluster", "Without gauge"])
    frame.columns = ["AIC of depth", "AIC of pattern", "Weighted AIC", "Starred"]
    return ShownTable(frame, "Table 5: leaving each gauge out", table.attrs["source"])


def figure_11(gauges: Gauges) -> go.Figure:
    """The paper's clusters and its ten gauges."""
    table = table_5()
    real = Gauges(gauges.sites, gauges.rain, gauges.crs, source=table.attrs["source"])
    starred = table.index[table["influential"]]
    return plot.clusters(real, table["cluster"], chosen=starred, title="After Fig. 11: its ten")
