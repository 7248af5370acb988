"""The tables that Mohd Aziz and others (2019) print, alone or beside a notebook's numbers."""

import pandas as pd

from ... import datasets
from ...analysis.data.gauges import Gauges
from ..telling import ShownTable, computed


def table_1() -> ShownTable:
    models = datasets.paper_table("johor", "table1_models")
    frame = models.set_axis(["Nugget (mm²)", "Sill (mm²)", "Range (degrees)"], axis=1)
    caption = "Table 1: the variograms, in the units that we take them to have"
    return ShownTable(frame.rename_axis("Model"), caption, models.attrs["source"], 3)


def table_2() -> pd.DataFrame:
    """The five scores by model."""
    return datasets.paper_table("johor", "table2_errors")


def kept() -> pd.Series:
    """Table 3: the number of gauges that each model keeps."""
    return datasets.paper_table("johor", "table3_networks")["kept"]


def beside_table_3(losses: pd.DataFrame, needed: pd.Series, gauges: Gauges) -> ShownTable:
    """``losses`` is in % by number of gauges and model, and ``needed`` is for a loss of 1 %."""
    frame = pd.DataFrame(
        {
            "Gauges kept": kept(),
            "Their loss on our layout (%)": {name: losses[name][n] for name, n in kept().items()},
            "Gauges for a loss of 1 %": needed,
        }
    )
    source = computed(gauges, printed="The first column")
    return ShownTable(
        frame.rename_axis("Model"), "Table 3, under the printed variograms", source, 1
    )
