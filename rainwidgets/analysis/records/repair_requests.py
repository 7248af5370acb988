"""Read the repairs that findings ask for. The findings may have been through a spreadsheet."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import pandas as pd

from ..data.gauges import Gauges, clock_of, known_repairs
from ..data.time.clock import Clock
from ..data.time.instants import DAY
from ..messages import RainError, check_choice, check_number, combined, listing
from .series import WEEKDAYS

# In the order in which they are done. Moves come last, as findings give the dates before any move.
REPAIRS = ("none", "missing", "rescale", "spread", "move")
OPEN_END = 2**62  # stands for a blank start or end; later than any instant


class RepairRequest(NamedTuple):
    """One finding, in the terms of ``Gauges.repairs``. It may lie outside the record."""

    id: str
    repair: str
    by: float | None
    unread: str
    start: Any  # None if blank
    end: Any
    interval: tuple[int, int] | None  # from start to end, as in ``Repair``; None for named events


def repair_requests(record: Gauges, findings: Any) -> list[RepairRequest]:
    """The repairs that the findings ask for, each once."""
    ids = {*record.ids, *(entry.id for entry in known_repairs(record))}
    rows = [row for row in _rows(findings) if row and row.get("repair") != "none"]
    return list(dict.fromkeys(_request(record, row, _name(row.get("id"), ids)) for row in rows))


@contextmanager
def finding_for(id: str) -> Iterator[None]:
    """Say in any error which gauge's finding it is about."""
    try:
        yield
    except ValueError as error:
        raise RainError(combined(f"A finding for {id!r} cannot be repaired.", error)) from None


def _rows(findings: Any) -> list[dict[Any, Any]]:
    """The findings' rows, without their blank cells."""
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


def _request(record: Gauges, row: dict[Any, Any], id: str) -> RepairRequest:
    with finding_for(id):
        kind, by, unread = check_choice("repair", row.get("repair"), REPAIRS), None, ""
        if kind == "rescale":
            by = check_number("by", row.get("by"), strict=True)
        elif kind == "move":
            if not (by := check_number("by", row.get("by"), low=float("-inf"))).is_integer():
                raise RainError(f"Its column 'by' holds {by}.", "Give a whole number of steps.")
        elif kind == "spread" and "unread" in row:
            unread = _unread_days(row["unread"])
        start, end, interval = row.get("start"), row.get("end"), None
        if (clock := clock_of(record)) is None:
            events = {str(event) for event in record.times}
            start, end = (None if at is None else _name(at, events) for at in (start, end))
        else:
            start, end = _time(clock, row, "start"), _time(clock, row, "end")
            first, last = clock.span(start, end)
            interval = -OPEN_END if start is None else first, OPEN_END if end is None else last
    return RepairRequest(id, kind, by, unread, start, end, interval)


def _name(cell: Any, names: set[str]) -> str:
    """The name in a cell, which may have been guarded by an apostrophe or read as a number."""
    if (text := str(cell)) in names:
        return text
    if isinstance(cell, int | float):
        alike = [name for name in names if pd.to_numeric(name, errors="coerce") == cell]
        return alike[0] if len(alike) == 1 else text
    return text[1:] if text.startswith("'") and text[1:] in names else text


def _time(clock: Clock, row: dict[Any, Any], edge: str) -> Any:
    """A finding's start or end: None, a period that holds steps, or else a step's label."""
    when = row.get(edge)
    if isinstance(when, float) and when.is_integer():  # a year, in a column with blanks
        when = int(when)
    if isinstance(when, str) and re.match(r"\s*\d\d?[-/.]\d\d?[-/.]", when):
        raise RainError(f"{when!r} may have the day or the month first.", "Write it as 1994-03-28.")
    # The tables of findings and of repairs hold labels, which a CSV file may write as bare dates.
    is_date = re.fullmatch(r"\d{4}-\d\d-\d\d", str(when))
    at_midnight = clock.step < DAY or not clock.day_start
    try:
        if is_date and at_midnight and {"check", "readings"} & set(row):
            return pd.Timestamp(when)
        return when if when is None or clock.is_period(when) else _label(clock, when, edge)
    except (TypeError, ValueError):
        raise RainError(
            f"Its {edge}, {when!r}, is no time.",
            "Write it as 1994, 1994-03-28 or 1994-03-28 09:00, or leave it blank.",
        ) from None


def _label(clock: Clock, when: Any, edge: str) -> pd.Timestamp:
    """The first or the last label that ``Gauges.at`` picks; or the time itself if there is none."""
    with suppress(LookupError):
        return clock.times[clock.rows(when)][0 if edge == "start" else -1]
    return when.start_time if isinstance(when, pd.Period) else pd.Timestamp(str(when))


def _unread_days(text: Any) -> str:
    names = [name[:3].title() for name in str(text).replace(",", " ").split()]
    days = [WEEKDAYS.index(check_choice("unread", name, WEEKDAYS)) for name in names]
    if not 0 < len(days) < 7 or days != [(days[0] + later) % 7 for later in range(len(days))]:
        raise RainError(f"Its column 'unread' holds {text!r}.", "Give one to six days in a row.")
    return " ".join(names)
