"""Tell a row of totals or means from a gauge or an event of that name, in the tables stage."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ....compute.arrays import Bools, Floats
from . import headers
from .cells import parse
from .table import PLACE_ROLES

STATISTICS = {
    "(grand )?tot(als?)?|sum(me)?": "sum",
    "mean|average": "mean",
    "max": "max",
    "min": "min",
}
SUMMARY = re.compile(rf"({'|'.join(STATISTICS)})[:.]*", re.I)
ROUNDING = 0.05  # how far a written statistic may be off, as a share of the range of its column


def namesakes(header: list[str], body: Any, labels: Any, named: Bools) -> Bools:
    """Mark those of the rows ``named`` like a summary, or like the header, that hold data.

    Such a row has a position, or rain in a table of events. It is a summary all the same if it
    stands below the other rows and holds their statistic.
    """
    found = np.zeros(len(body), bool)
    if not (named.any() and (columns := _telling_columns(header))):
        return found
    numbers = np.array([[parse(cell)[0] for cell in row] for row in body[:, columns]], float)
    filled = ~np.isnan(numbers).all(axis=1)
    others = np.flatnonzero(filled & ~named)
    for row in np.flatnonzero(filled & named):
        below = len(others) and row > others[-1]
        found[row] = not (below and _is_statistic(labels[row], numbers[row], numbers[others]))
    return found


def _is_statistic(label: str, own: Floats, others: Floats) -> bool:
    table = pd.DataFrame(others)  # pandas skips the blanks
    allowed = ROUNDING * (table.max() - table.min()) + 1e-9
    return any(
        re.fullmatch(f"({name})[:.]*", label, re.I)
        and not ((table.agg(statistic) - own).abs() > allowed).any()
        for name, statistic in STATISTICS.items()
    )


def _telling_columns(header: list[str]) -> list[int]:
    """Return the columns of positions, or of rain in events as ``write_series`` lays them out."""
    if header[0] == "event":
        rain = [at for at, name in enumerate(header) if name.endswith(" (mm)")]
        if set(header[len(rain) + 1 :]) <= {"about"}:
            return rain
    places = [at for at, name in enumerate(header) if at and _role(name) in PLACE_ROLES]
    return places if len(places) > 1 else []


def _role(name: str) -> str | None:
    return headers.role(name) or headers.hinted(name)
