"""The tables that Chang, Lo and Yu (2005) print, alone or beside a notebook's numbers."""

import numpy as np
import pandas as pd

from ... import datasets
from ...analysis.data.gauges import Gauges
from ..telling import ShownTable, computed

METHODS = {"mean_re": "mean", "thiessen_re": "Thiessen", "fuzzy_re": "fuzzy"}


def distances() -> pd.DataFrame:
    """Table 1's distances in metres."""
    return datasets.paper_table("feitsui", "table1_distances_m")


def height_differences() -> pd.DataFrame:
    """Table 1's height differences in metres, with NaN between a gauge and itself."""
    table = datasets.paper_table("feitsui", "table1_elevation_differences_m")
    return table.mask(np.eye(len(table), dtype=bool))


def table_2() -> pd.DataFrame:
    """By gauge: each method's RE in 2002, and the fuzzy method's ``m``, ``n`` and ``operator``."""
    table = datasets.paper_table("feitsui", "table2_errors").rename(columns=METHODS)
    return table[[*METHODS.values(), "m", "n", "operator"]].astype({"m": float, "n": float})


def beside_table_2(ours: pd.DataFrame, gauges: Gauges) -> ShownTable:
    theirs = table_2()
    both = {"real, printed": theirs, "synthetic, ours": ours[theirs.columns]}
    source = computed(gauges, printed="The first half")
    frame = pd.concat(both, names=["Rain", "Gauge"])
    return ShownTable(frame, "Table 2: RE in the calibration year", source, [2, 2, 2, 1, 1, 0])
