"""Bring the gauges of an older workspace file up to the present version.

Older versions kept some facts only in their notes. This is the one module that reads notes, and
the wording here is that of the code which wrote those files, so it must never change.

Version 2 added the clock. Version 3 added more of the app's state, which needs no migration.
Version 4 added the repairs, the order of day and month, and the parts of each note. Versions 5 to
7 added only state, which takes its defaults.
"""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.data.marks import FILL, SPREAD, Marks
from ..analysis.data.radar_grids import CLIPPED
from ..analysis.data.repair_log import UNKNOWN_DAYS, Repair
from ..analysis.data.time.calendars import Labels
from ..analysis.data.time.clock import Clock
from ..analysis.data.time.instants import DAY
from ..analysis.data.time.table_clock import clock_attrs, clock_of_table
from ..analysis.messages import Message
from ..analysis.records.series import WEEKDAYS
from ..compute.arrays import Ints

Parts = dict[str, Any]  # the decoded fields of one ``Gauges``

DAY_ORDERS = {
    "Dates were read with the day first.": True,
    "Dates were read with the month first.": False,
}
CRS_REMEDIES = ("Give their crs= for a base map.", "Give crs= for a base map.")
SUMMED = ("Summed to steps of ", "Summed from ", "Summed over ")  # by resample and total

COUNT = r"\d{1,3}(?:,\d{3}){0,4}"
DEPTH = rf"{COUNT}\.\d"
AMOUNT = rf"(?P<readings>{COUNT}) (?:reading|total)s? \((?P<mm>{DEPTH}) mm\)"
FACTOR = r"by (?P<factor>\d+(?:\.\d+)?(?:e[+-]\d+)?)"
SHIFT = rf"(?P<shift>{COUNT}) steps? (?P<way>later|earlier)"
DROPPED = (
    rf"(?:, and dropped (?P<dropped>{COUNT}) readings? \((?P<dropped_mm>{DEPTH}) mm\) "
    "that had no free step)?"
)
OVER = rf"over (?P<spread_steps>{COUNT}) steps?"
EVENLY = r"(?:; \d+ had no pattern to follow)?"
HEADING = r"""Repaired (?P<id>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"), (?P<steps>.+)"""
# How each kind of repair ended its note: first as from commit 5a0b9fc, then as before it.
ENDINGS = {
    "missing": (f", made missing: {AMOUNT}", f": made {AMOUNT} missing"),
    "rescale": (f", multiplied {FACTOR}: {AMOUNT}", f": multiplied {AMOUNT} {FACTOR}"),
    "move": (f", moved {SHIFT}: {AMOUNT}{DROPPED}", f": moved {AMOUNT} {SHIFT}{DROPPED}"),
    "spread": (
        f", spread by the neighbours: {AMOUNT} {OVER}{EVENLY}",
        f": spread {AMOUNT} {OVER} by the neighbours{EVENLY}",
    ),
}
TIME = r"\d{4}-\d\d-\d\d(?: \d\d:\d\d(?::\d\d)?)?"
TIMES = f"({TIME})(?: to ({TIME}))?"


def upgraded_gauges(parts: Parts, version: int) -> Parts:
    """The fields of gauges from a file of this version, as the present version has them."""
    if version < 2:
        parts = _with_clock(parts)
    if version < 4:
        if parts["filled"].dtype == bool:  # from before repairs were told apart from fills
            parts = parts | {"filled": parts["filled"] * FILL}
        parts = parts | {
            "repairs": _repairs(parts),
            "day_first": _day_first(parts["notes"]),
            "notes": [_note_with_parts(note) for note in parts["notes"]],
            "radar": _radar_with_clipping(parts["radar"]),
        }
    return parts


def _with_clock(parts: Parts) -> Parts:
    """Version 1 kept the labels in UTC, and their zone and meaning only in a note."""
    times = pd.Index(parts["times"], name="time")
    if not isinstance(times, pd.DatetimeIndex):
        return parts | {"clock": None}
    order = times.argsort()
    times = dated = times[order]
    text = " ".join(map(str, parts["notes"]))
    if zone := re.search(r"Times were converted from (\S+) to UTC", text):
        with suppress(LookupError, ValueError):  # not every zone's name can be looked up
            dated = times.tz_localize("UTC").tz_convert(zone[1])
    label = "start" if "Each period is labelled by its start" in text else None
    clock = replace(Clock.of(Labels(dated), label), times=times, local=False)
    if not len(parts["rain"]) == len(parts["filled"]) == len(times):
        return parts | {"clock": clock}  # damaged, which the caller reports
    return parts | {name: parts[name][order] for name in ("rain", "filled")} | {"clock": clock}


def _day_first(notes: list[Any]) -> bool | None:
    """The order of day and month, unless no note gives it or the files differed."""
    orders = [day_first for note, day_first in DAY_ORDERS.items() if note in notes]
    return orders[0] if len(orders) == 1 else None


def _note_with_parts(note: Any) -> Message:
    """The notes that ask for a CRS name that argument, so that ``attach(crs=)`` drops them."""
    for remedy in CRS_REMEDIES:
        if str(note).endswith(f" {remedy}"):
            return Message(
                note.removesuffix(f" {remedy}"),
                remedy,
                widget_remedy="Type their coordinate system under “CRS” for a base map.",
                arguments=["crs"],
            )
    return Message(str(note))


def _radar_with_clipping(radar: Any) -> Any:
    if radar is not None and "The radar was cut to a region." in radar.attrs.get("notes", ""):
        return radar.assign_attrs({CLIPPED: "region"})
    return radar


def _repairs(parts: Parts) -> list[Repair]:
    """The repairs that the notes report. A note that does not fit in every part is passed over."""
    notes, repairs = [str(note) for note in parts["notes"]], []
    sums = [place for place, note in enumerate(notes) if note.startswith(SUMMED)]
    for place, note in enumerate(notes):
        if note.startswith("Repaired "):
            with suppress(LookupError, ValueError, OverflowError):
                repairs.append(_repair(note, parts, resampled=place < max(sums, default=0)))
    return repairs


def _repair(note: str, parts: Parts, *, resampled: bool) -> Repair:
    """The repair that a note reports. ``resampled`` says that the steps have changed since."""
    kind, fields = _parse_repair(note)
    column = [repr(id) for id in parts["sites"].index].index(fields["id"])
    by = None
    if kind == "rescale":
        by = float(fields["factor"])
    elif kind == "move":
        by = _number(fields["shift"]) * (1 if fields["way"] == "later" else -1)
    repair = Repair(
        id=parts["sites"].index[column],
        start=None,
        end=None,
        repair=kind,
        by=by,
        unread="",
        readings=int(_number(fields["readings"]) + _number(fields.get("dropped"))),
        mm=round(_number(fields["mm"]) + _number(fields.get("dropped_mm")), 1),
    )
    clock = parts["clock"]
    if clock is None and not (resampled and re.fullmatch(TIMES, fields["steps"])):
        repair = _with_events(repair, fields["steps"], [] if resampled else list(parts["times"]))
    else:
        repair = _with_times(repair, fields["steps"], None if resampled else clock)
    if kind == "spread":
        marks, steps = parts["filled"][:, column], int(_number(fields["spread_steps"]))
        repair = repair._replace(unread=_unread_days(repair, steps, clock, marks))
    return repair


def _parse_repair(note: str) -> tuple[str, dict[str, Any]]:
    for kind, endings in ENDINGS.items():
        for ending in endings:
            if found := re.fullmatch(rf"{HEADING}{ending}\.", note, re.DOTALL):
                return kind, found.groupdict()
    raise LookupError(note)


def _number(text: str | None) -> float:
    return float(text.replace(",", "")) if text else 0.0


def _with_events(repair: Repair, text: str, events: list[Any]) -> Repair:
    """Read "this to that" or one name. A name may itself contain " to ", so known names decide."""
    rows = {str(event): row for row, event in enumerate(events)}
    splits = [(text[: at.start()], text[at.start() + 4 :]) for at in re.finditer("(?= to )", text)]
    if text in rows or not splits:
        splits = [(text, text)]
    names = max(splits, key=lambda ends: sum(end in rows for end in ends))
    start, end = (events[rows[name]] if name in rows else name for name in names)
    between = events[rows[names[0]] : rows[names[1]] + 1] if rows.keys() >= set(names) else []
    return repair._replace(start=start, end=end, events=tuple(between))


def _with_times(repair: Repair, text: str, clock: Clock | None) -> Repair:
    """Read "this to that" or one time. ``clock`` is that of the repair, if the record has it."""
    if not (found := re.fullmatch(TIMES, text)):
        raise LookupError(text)
    start, end = pd.Timestamp(found[1]), pd.Timestamp(found[2] or found[1])
    if clock is None:
        return repair._replace(start=start, end=end)
    first, last = _step_labelled(start, clock), _step_labelled(end, clock)
    if first is None or last is None:
        return repair._replace(start=start, end=end, step=clock.step)
    interval = int(first.start[0]), int(last.end[0])
    return repair._replace(
        start=first.times[0], end=last.times[0], interval=interval, step=clock.step
    )


def _step_labelled(time: pd.Timestamp, clock: Clock) -> Clock | None:
    """The step with this label. If it was cut from the record, even steps still imply it."""
    if len(rows := np.flatnonzero(clock.times.floor("s") == time)):  # notes gave whole seconds
        return clock[rows[:1]]
    implied = clock_of_table(pd.DatetimeIndex([time]), clock_attrs(clock), None)
    return implied if implied is not None and implied.step == clock.step else None


def _unread_days(repair: Repair, steps: int, clock: Clock | None, marks: Marks) -> str:
    """The unread days of a spread over so many ``steps``, which its note did not name."""
    if repair.readings == 1 and not _is_longer_than(repair, steps):
        return ""
    if clock is None or repair.step != DAY:
        return UNKNOWN_DAYS
    inside = (clock.times >= repair.start) & (clock.times <= repair.end)
    marked: Ints = np.unique(clock.days.day_of_week[inside & (marks == SPREAD)])
    width = steps // max(repair.readings, 1)  # the unread days, and the day of their total
    weeks = [(first + np.arange(min(width, 7))) % 7 for first in range(7)]
    fitting = [week for week in weeks if set(week) == set(marked)]
    if len(fitting) != 1:
        return UNKNOWN_DAYS
    return " ".join(WEEKDAYS[day] for day in fitting[0][:-1])


def _is_longer_than(repair: Repair, steps: int) -> bool:
    """Whether a repair of a daily record covers more than so many steps."""
    return repair.step == DAY and (repair.end - repair.start).round("D").days + 1 > steps
