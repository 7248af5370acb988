"""Check a user's table of rain, and put its rows on a clock."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...compute.arrays import Floats
from ..messages import RainError, listing
from .align.gauge_logs import Log
from .align.one_clock import Timing, keeps_one_clock, on_one_clock
from .marks import FILL, READ, Marks
from .time.calendars import as_labels
from .time.clock import Clock
from .time.instants import DAY, ticks


class Steps(NamedTuple):
    """A record's rows. ``clock`` is None if they are named events."""

    times: pd.Index
    clock: Clock | None
    values: Floats
    marks: Marks | None
    notes: list[str]


def text_ids(labels: pd.Index, where: str) -> pd.Index:
    """Gauge ids as unique text. ``where`` names the table in errors."""
    if labels.isna().any():
        raise RainError(f"A gauge in the {where} has no id.", "Give every gauge one.")
    ids = pd.Index([str(label) for label in labels], name="id")
    if ids.has_duplicates:
        repeated = listing(ids[ids.duplicated()].unique())
        raise RainError(f"The id {repeated} is repeated in the {where}.", "Give each its own id.")
    return ids


def checked_rain(rain: Any, ids: pd.Index) -> tuple[pd.DataFrame, list[str]]:
    """The rain as a table of mm with a column for each id, and notes on gauges without any."""
    if isinstance(rain, pd.Series):
        rain = rain.to_frame("rain" if rain.name is None else rain.name).T
    if not isinstance(rain, pd.DataFrame) or rain.empty:
        raise RainError(
            "rain must be a DataFrame of steps by gauges, or a Series indexed by id.",
            "Give one with at least one step and one gauge.",
        )
    rain = rain.set_axis(text_ids(rain.columns, "rain"), axis=1)
    if len(unplaced := rain.columns.difference(ids)):
        raise RainError(
            f"There is rain for {listing(unplaced)}, but no position: the sites are "
            f"{listing(ids)}.",
            "Add them to the sites, or check that the rain's columns are ids.",
            widget_remedy="Add them to the list of gauges, or set “No position” to “Leave out”.",
            arguments=["unplaced"],
        )
    if isinstance(rain.index, pd.MultiIndex) or rain.index.hasnans:
        raise RainError(
            "Each row of the rain needs one label: a time or an event's name.",
            "Give it an index of one level, with no blanks.",
        )
    notes = []
    if len(silent := ids.difference(rain.columns)):
        notes.append(no_record(silent))
    return _millimetres(rain).reindex(columns=ids), notes


def no_record(ids: Any) -> str:
    """The note on gauges that have a position and no rain."""
    return f"There is no record for {listing(ids)}: every step is missing."


def as_steps(
    rain: pd.DataFrame, filled: pd.DataFrame | None, xy: Floats, label: str | None
) -> Steps:
    """Convert checked rain to arrays. Dated rows are sorted and put on one clock."""
    labels = as_labels(rain.index, label)
    if (times := labels.times.rename("time")).has_duplicates:
        repeated = listing(times[times.duplicated()].unique())
        raise RainError(f"The step {repeated} is repeated in the rain.", "Keep one row for each.")
    values, marks = rain.to_numpy(dtype=float, copy=True), None
    notes: list[str] = []
    if filled is not None:
        is_fill = filled.rename(columns=str).reindex_like(rain).eq(True).to_numpy(bool)
        marks = np.where(is_fill, FILL, READ)
    if not isinstance(times, pd.DatetimeIndex):
        if label is not None:
            raise RainError(
                f"label={label!r} is for times, but the steps ({listing(times, 3)}) are named "
                "events.",
                "Give the rain a DatetimeIndex, or leave label out.",
                widget_cause=f"The steps ({listing(times, 3)}) are named events, not times.",
                widget_remedy="Set “Times mark” to “Detect”.",
                arguments=["label"],
            )
        return Steps(times, None, values, marks, notes)
    if isinstance(rain.index, pd.PeriodIndex):
        if label == "end":
            raise RainError(
                "A Period states its own interval.",
                "Leave label out.",
                widget_cause="These times state their own intervals.",
                widget_remedy="Set “Times mark” to “Detect”.",
                arguments=["label"],
            )
        notes.append("Each period is labelled by its start.")
    if not times.is_monotonic_increasing:
        order = times.argsort()
        labels = labels.take(order)
        values, marks = values[order], None if marks is None else marks[order]
        notes.append("The steps were sorted by time.")
    clock = Clock.of(labels, label)
    if labels.start is None and len(times) > 1 and np.isnan(values).any():
        utc, timed = ticks(labels.times), clock.step < DAY or clock.day_start != 0
        logs = {
            id: Log(utc, column, timed=timed)
            for id, column in zip(rain, np.asfortranarray(values).T, strict=True)
        }
        timing = Timing(clock.zone, unit=times.unit, label=label)
        if not keeps_one_clock(logs, timing):
            if marks is not None and marks.any():
                raise RainError(
                    "The gauges do not share one clock, so filled= cannot follow them to one.",
                    "Leave the estimates out, and fill the gaps again with rw.fill_gaps.",
                )
            record = on_one_clock(logs, list(rain), xy, timing)
            clock, values, marks = record.clock, record.values, record.marks
            notes += record.notes
    return Steps(clock.times, clock, values, marks, [*clock.notes, *notes])


def _millimetres(rain: pd.DataFrame) -> pd.DataFrame:
    try:
        values = rain.to_numpy(dtype=float, na_value=np.nan)
        bad = (values < 0) | np.isinf(values)
    except (TypeError, ValueError):
        values = rain.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        bad = (values < 0) | np.isinf(values) | (np.isnan(values) & rain.notna().to_numpy())
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise RainError(
            f"Gauge {rain.columns[column]!r} has the rain {rain.iat[row, column]} at "
            f"{rain.index[row]}.",
            "Rain is a finite number of mm and never negative; mark a missing reading as NaN.",
            widget_remedy="If it means a missing reading, add it to “Missing codes”.",
            arguments=["missing"],
        )
    # R stores NA as a signalling NaN, which makes numpy warn in every calculation.
    values = np.where(np.isnan(values), np.nan, values)
    return pd.DataFrame(values, rain.index, rain.columns, copy=False)
