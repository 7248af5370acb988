"""The record of the repairs that were made to a set of gauges."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

UNKNOWN_DAYS = "unknown"  # ``unread`` of a weekly spread whose days an old file does not show


class Repair(NamedTuple):
    """One repair that was made. The fields up to ``mm`` are the columns of ``Gauges.repairs``.

    ``start`` and ``end`` are labels of the steps as they were at the time of the repair. The last
    three fields identify the same rain after the record has been cut or resampled.
    """

    id: str
    start: Any
    end: Any
    repair: str
    by: float | None  # the factor of a rescale, or the number of steps of a move
    unread: str
    readings: int
    mm: float
    # These two are None for named events, and where an old workspace file does not show them.
    interval: tuple[int, int] | None = None  # microseconds since 1970, in UTC
    step: int | None = None  # the nominal length of a step in microseconds, as in ``Clock``
    events: tuple[Any, ...] = ()  # all the named events from ``start`` to ``end``


def repairs_table(repairs: Sequence[Repair], times: pd.Index) -> pd.DataFrame:
    """The table of ``Gauges.repairs``, for a record whose steps are now ``times``."""
    types = {"id": str, "repair": str, "by": float, "unread": str, "readings": int, "mm": float}
    table = pd.DataFrame(list(repairs), columns=Repair._fields).loc[:, "id":"mm"].astype(types)
    for edge in ("start", "end"):
        labels = pd.Index(table[edge]) if repairs else times[:0]
        if isinstance(labels, pd.DatetimeIndex):
            labels = labels.as_unit(times.unit if isinstance(times, pd.DatetimeIndex) else "us")
        table[edge] = labels
    return table
