"""Tables whose rows each have a start and an end."""

import functools
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...analysis.data.time.calendars import Labels, closed_up
from ...analysis.data.time.instants import DAY, from_wall, ticks, zone_name
from . import headers
from .settings import Reading
from .sites import has_positions, id_column
from .tables import Table
from .times import parse_steps, step_columns

AROUND = r"(?:(?:date|time|period|interval|valid|obs\w*|of|utc|gmt|local) ?)*"
EDGES = {"start": r"start|from|begin\w*", "end": r"end|to|until|stop"}


def with_spans(table: Table, reading: Reading) -> Table:
    """The table with its ``span``, if its rows have a start and an end and no other time."""
    when = step_columns(table, reading)
    start, end = (_edge(table, role, reading) for role in EDGES)
    told = any(table.named(reading.columns.get(role)) is not None for role in EDGES)
    if told and (start is None or end is None or when):
        raise ValueError(
            f"In {table.name}, start and end go together, in place of any other date or time. Name "
            "both, and set the others aside as in columns={'date': None}."
        )
    if start is None or end is None or when:
        return table
    who = None if (who := id_column(table, reading)) in (start, end) else who
    # A list of stations has the first and last day of each.
    lists = (
        has_positions(table, reading) or start > 0
        if who is None
        else pd.Index(table.text(who)).is_unique
    )
    return table if lists and not told else replace(table, span=(start, end))


def end_column(table: Table) -> int | None:
    return table.span and table.span[1]


def spanned(table: Table, steps: pd.Index, reading: Reading) -> pd.Index | Labels:
    """The rows' times, with their intervals if a column gives the ends."""
    if (column := end_column(table)) is None or not isinstance(steps, pd.DatetimeIndex):
        return steps
    where = functools.partial(table.where, column=column)
    ends = parse_steps(table.text(column), where, reading, table.header[column], True)
    ends = ends.to_timestamp() if isinstance(ends, pd.PeriodIndex) else ends
    start, end = ticks(steps), ticks(ends)
    if not (ticks(ends.tz_localize(None)) % DAY).any() and (
        (start == end).any() or np.isin(end + DAY, start).sum() > np.isin(end, start).sum()
    ):  # the last day is counted in
        end = from_wall(ticks(ends.tz_localize(None)) + DAY, zone_name(ends))
    if (wrong := end <= start).any():
        raise ValueError(f"{where(int(wrong.argmax()))} is not after its row's start. Correct it.")
    return Labels(steps, *closed_up(start, end))


def _edge(table: Table, role: str, reading: Reading) -> int | None:
    if role in reading.columns:
        return table.named(reading.columns[role])
    names = (" ".join(re.findall(r"[a-z]+", headers.words(name))) for name in table.header)
    pattern = f"{AROUND}({EDGES[role]}) ?{AROUND}"
    return next((at for at, name in enumerate(names) if re.fullmatch(pattern, name)), None)
