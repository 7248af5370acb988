"""Readings as rows by gauge and time, whatever layout they came in."""

from typing import Any

import numpy as np
import pandas as pd

from ...analysis.data.time.calendars import Labels, as_labels
from ...analysis.data.time.instants import DAY, ticks
from ...analysis.data.time.logs import is_tip_log
from ...analysis.data.units import untimed_rate
from ...analysis.messages import listing, step_label
from .settings import Reading


def as_rows(
    ids: Any,
    steps: pd.Index | Labels,
    cells: dict[str, Any],
    name: str,
    reading: Reading,
    axes: tuple[str, str] | None = None,
) -> pd.DataFrame:
    """A row for each cell. Its columns are ``rain`` and those of a ``Log`` that the file gives.

    The cells are a table of steps by ids, whose ``axes`` say what to call each; or else there is an
    id, a step and a cell for each row.
    """
    labels = steps if isinstance(steps, Labels) else as_labels(steps)
    times, ids, by_step = labels.times, pd.Index(ids, dtype=object), (-1, 1) if axes else (-1,)
    if not isinstance(times, pd.DatetimeIndex):
        if np.any(cells.get("rate", False)):
            raise untimed_rate(times.unique(), "gauge")
        cells = {"rain": cells["rain"]}
    elif labels.start is not None and labels.end is not None:
        stated = {"ahead": labels.end - ticks(times), "covers": labels.end - labels.start}
        cells = cells | {key: (lengths * 1.0).reshape(by_step) for key, lengths in stated.items()}
    elif reading.midnights_end or (ticks(times.tz_localize(None)) % DAY).any():
        cells = cells | {"timed": True}
    reading.midnights_end, reading.calendar = False, labels.calendar or reading.calendar
    (who, gauges), (when, moments) = ids.factorize(), times.factorize()
    if (when < 0).any():
        raise ValueError(f"In {name}, a reading has no time. Give each its time, or remove it.")
    who, when = (codes.T.ravel() for codes in np.broadcast_arrays(who, when.reshape(by_step)))
    shape = np.shape(cells["rain"])
    rows = pd.DataFrame(
        {key: np.broadcast_to(cell, shape).T.ravel() for key, cell in cells.items()},
        pd.MultiIndex([gauges, moments], [who, when], verify_integrity=False),
    )
    if not (axes is None or ids.has_duplicates or times.has_duplicates):
        return rows
    if "timed" in rows and rows.index.has_duplicates and _are_tips(rows, reading):
        return _combined(rows, "sum").assign(tips=True)  # two tips may share a minute
    for what, axis in zip(axes or (), (ids, times), strict=False):
        rows = settle_repeats(rows, what, name, reading, axis)
    return settle_repeats(rows, "reading", name, reading)


def settle_repeats(
    table: pd.DataFrame, what: str, name: str, reading: Reading, axis: pd.Index | None = None
) -> pd.DataFrame:
    """One row for each label of the index, as ``repeats`` says, if ``axis`` repeats one."""
    axis = table.index if axis is None else axis
    if not axis.has_duplicates:
        return table
    labels = (
        " at ".join(map(step_label, label)) if isinstance(label, tuple) else step_label(label)
        for label in axis[axis.duplicated()].unique()[:4]
    )
    shown = listing(labels, 3).replace(" and 1 more", " and more")
    if reading.repeats == "refuse":
        raise ValueError(
            f"In {name}, the {what} {shown} is repeated. Correct it, or say what to keep with "
            "repeats='first', 'last', 'mean' or 'sum'. If a column tells the rows apart, name it "
            f"with columns={{'id': ...}} or columns={{'time': ...}}."
        )
    if reading.repeats in ("first", "last") or what == "id":
        rule = "last" if reading.repeats == "last" else "first"
        reading.note(f"Kept the {rule} row of each repeated {what} in {name}: {shown}.")
        return table[~table.index.duplicated(rule)]
    reading.note(f"Took the {reading.repeats} of each repeated {what} in {name}: {shown}.")
    return _combined(table, reading.repeats)


def _combined(rows: pd.DataFrame, how: str) -> pd.DataFrame:
    groups = rows.groupby(level=[0, 1], sort=False)
    rain = groups["rain"].mean() if how == "mean" else groups["rain"].sum(min_count=1)
    return groups.max().assign(rain=rain)


def _are_tips(rows: pd.DataFrame, reading: Reading) -> bool:
    if reading.kind is not None or reading.repeats != "refuse":
        return reading.kind == "tips" and reading.repeats == "refuse"
    rain = rows["rain"].dropna()
    repeating = rain.index[rain.index.duplicated()].unique(0)
    return len(repeating) > 0 and all(
        is_tip_log(ticks(rain[id].index), rain[id].to_numpy()) for id in repeating
    )
