"""Check findings, which may have been edited in a spreadsheet, and turn them into repair tasks."""

import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...compute.arrays import Ints
from ..data.gauges import Gauges, clock_of, rows_at
from ..data.time.instants import DAY
from ..messages import RainError, check_choice, check_number, combined, listing, span_label
from .series import WEEKDAYS

# In the order in which they are done. Moves come last, as findings give the dates before any move.
REPAIRS = ("none", "missing", "rescale", "spread", "move")


class RepairTask(NamedTuple):
    """One repair to make, by position: a gauge's column, rows, and indices into ``WEEKDAYS``."""

    repair: str
    column: int
    start: int
    stop: int
    by: float
    unread: tuple[int, ...]

    @property
    def span(self) -> slice:
        return slice(self.start, self.stop)


def repair_tasks(record: Gauges, findings: Any) -> list[RepairTask]:
    """The tasks that the findings ask for, in the order in which they must be done.

    ``record`` must have a row for every step of its clock.
    """
    asked = {_task(record, row) for row in _rows(findings) if row}
    tasks = sorted(asked, key=lambda task: (REPAIRS.index(task.repair), not task.unread, task))
    for one, other in pairwise(task for task in tasks if task.repair == "move"):
        if one.column == other.column and other.start < one.stop:
            both = span_label(*record.times[[other.start, min(one.stop, other.stop) - 1]])
            raise RainError(
                f"Two findings move the readings of {record.ids[one.column]!r} of {both}.",
                "Keep one, or change their start and end.",
                widget_remedy="Choose one of them, and click “Repair”.",
            )
    return [task for task in tasks if task.repair != "none"]


def _rows(findings: Any) -> list[dict[Any, Any]]:
    if isinstance(findings, Mapping | pd.Series):
        findings = [findings]
    if isinstance(findings, list | tuple) and all(
        isinstance(row, Mapping | pd.Series) for row in findings
    ):
        findings = pd.DataFrame([dict(row) for row in findings])
    if not isinstance(findings, pd.DataFrame):
        raise RainError(
            f"findings is a {type(findings).__name__}, not a DataFrame.",
            "Give rows of rw.check_gauges(gauges).",
        )
    lacking = [name for name in ("id", "start", "end", "repair") if name not in findings]
    if lacking and len(findings):
        raise RainError(
            f"The findings have no column {listing(lacking)}.",
            "Give whole rows of rw.check_gauges(gauges).",
            widget_remedy="Choose a finding under “Records”.",
        )
    return [
        {name: cell for name, cell in row.items() if not (pd.isna(cell) or cell == "")}
        for row in findings.to_dict("records")
    ]


def _task(record: Gauges, row: dict[Any, Any]) -> RepairTask:
    """Check one finding, from which the blank cells have been removed."""
    column = _column(record, row.get("id"))
    try:
        kind = check_choice("repair", row.get("repair"), REPAIRS)
        start, stop = _steps(record, row, "start").min(), _steps(record, row, "end").max() + 1
        if start >= stop:
            raise RainError(f"It ends at {row['end']}, before its start.", "Swap the two.")
        by, unread = 0.0, tuple[int, ...]()
        if kind == "rescale":
            by = check_number("by", row.get("by"), strict=True)
        elif kind == "move":
            most = len(record.times) - 1
            if not (by := check_number("by", row.get("by"), low=-most, high=most)).is_integer():
                raise RainError(f"Its column 'by' holds {by}.", "Give a whole number of steps.")
        elif kind == "spread" and "unread" in row:
            unread = _unread_days(record, row["unread"])
    except ValueError as error:
        raise RainError(
            combined(f"A finding for {row['id']!r} cannot be repaired.", error)
        ) from None
    return RepairTask(kind, column, int(start), int(stop), by, unread)


def _column(record: Gauges, id: Any) -> int:
    if isinstance(id, int | float) and str(id) not in record.ids:  # it lost its leading zeros
        alike = [each for each in record.ids if each.isdecimal() and int(each) == id]
        id = alike[0] if len(alike) == 1 else id
    return int(record.positions([id])[0])


def _steps(record: Gauges, row: dict[Any, Any], edge: str) -> Ints:
    """The rows that a start or an end names; all rows if it is blank or beyond the record."""
    when, clock, every = row.get(edge), clock_of(record), np.arange(len(record.times))
    if when is None or clock is None:
        return every if when is None else rows_at(record, when)
    if isinstance(when, int | float) and when in range(1000, 10_000):  # a year
        when = str(int(when))
    if isinstance(when, str) and re.match(r"\s*\d\d?[-/.]\d\d?[-/.]", when):
        raise RainError(f"{when!r} may have the day or the month first.", "Write it as 1994-03-28.")
    # A CSV file writes a column of midnights as dates. In a finding, each still means one step.
    dated = "check" in row and re.fullmatch(r"\d{4}-\d\d-\d\d", str(when))
    if dated and pd.Timestamp(when) in record.times:
        when = pd.Timestamp(when)
    try:
        return rows_at(record, when)
    except ValueError:
        with suppress(LookupError, TypeError, ValueError):
            if not len(clock.rows(slice(None, when) if edge == "start" else slice(when, None))):
                return every
        raise


def _unread_days(record: Gauges, text: Any) -> tuple[int, ...]:
    names = [name[:3].title() for name in str(text).replace(",", " ").split()]
    days = tuple(WEEKDAYS.index(check_choice("unread", name, WEEKDAYS)) for name in names)
    if not 0 < len(days) < 7 or (np.diff(days) % 7 != 1).any():
        raise RainError(f"Its column 'unread' holds {text!r}.", "Give one to six days in a row.")
    if (clock := clock_of(record)) is None or clock.step != DAY:
        raise RainError("Unread days of the week need a daily record.", "Leave unread blank.")
    return days
