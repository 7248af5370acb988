"""A record's clock: the interval over which each step's rain fell."""

import datetime
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....compute.arrays import Ints
from ...messages import RainError, check_choice, listing
from .calendars import SHORT_CALENDARS, Labels, as_labels, lacking_days
from .infer_steps import LONGEST_SINGLE_STEP, implied_intervals, usual_steps
from .instants import (
    DAY,
    HOUR,
    MONTH,
    commonest,
    from_wall,
    hour_text,
    length_text,
    month_of,
    month_start,
    span_text,
    stamps,
    ticks,
    to_wall,
    wall_labels,
    zone_name,
    zoned,
)

MOST_ABSENT = 100  # absent steps for each row; a sparser record is treated as a list of events
YEARS = range(1000, 10_000)  # whole numbers that stand for a year
MONTH_TOLERANCE = 2.5 * DAY  # February is 2.4 days shorter than the mean month


@dataclass(frozen=True, eq=False)
class Clock:
    """The steps of a record. Instants and lengths are microseconds, and instants are in UTC."""

    times: pd.DatetimeIndex  # the labels, without a zone
    start: Ints
    end: Ints
    step: int  # the nominal length; 0 if it is unknown, as for a single time
    zone: str | None = None
    local: bool = False  # whether the labels are on the zone's wall clock, and not in UTC
    day_start: int = 0  # the offset from midnight at which the record's days start; may be negative
    label: str | None = None  # which end a label names, if that was said
    calendar: str | None = None

    @classmethod
    def of(cls, labels: Labels, label: str | None = None, steps: Ints | None = None) -> "Clock":
        """The clock of ascending labels, from their stated intervals or else from their spacing."""
        times, start, end = labels[:3]
        zone, utc = zone_name(times), ticks(times)
        wall = wall_labels(utc, zone)
        if start is not None and end is not None:
            step = stated_step(start, end)
            label = "start" if (start == utc).all() else "end"
        else:
            if steps is None and len(times) == 1 and times.freq is not None:
                pair = ticks([times[0], times[0] + times.freq])
                steps = usual_steps(pair, to_wall(pair, zone))[:1]
            steps = usual_steps(utc, wall) if steps is None else steps
            dates = steps.min() >= DAY and not (wall % DAY).any()
            start, end = implied_intervals(utc, wall, zone, steps, label, dates)
            step = int(steps.min())
        local = zone is not None and step >= DAY
        if zone is not None:
            times = stamps(wall).as_unit(times.unit) if local else times.tz_convert(None)
        day_start = _day_start(to_wall(start, zone), end - start, step)
        return cls(
            times.rename("time"), start, end, step, zone, local, day_start, label, labels.calendar
        )

    @classmethod
    def carried_by(cls, data: xr.DataArray | xr.Dataset) -> "Clock | None":
        """The clock that ``coords`` stored in an xarray result; None if it has no valid one."""
        if not {"time", "time_start", "time_end"} <= set(data.coords):
            return None
        times, start, end = (
            pd.DatetimeIndex(np.atleast_1d(data[name]))
            for name in ("time", "time_start", "time_end")
        )
        attrs = data["time_start"].attrs
        # If the user has shifted the times, as to correct a radar's clock, the intervals are stale.
        named = {"start": start, "end": end}.get(attrs.get("label", ""))
        if start.hasnans or (named is not None and (times != named).any()):
            return None
        zone, local = attrs.get("zone"), attrs.get("time_zone", "UTC") != "UTC"
        start, end, utc = (
            from_wall(ticks(at), zone if local else None) for at in (start, end, times)
        )
        found = cls.of(Labels(zoned(utc, zone), start, end, calendar=attrs.get("own_calendar")))
        return replace(found, times=times.rename("time"), local=local)

    def __getitem__(self, rows: Any) -> "Clock":
        return replace(self, times=self.times[rows], start=self.start[rows], end=self.end[rows])

    @property
    def lengths(self) -> Ints:
        return self.end - self.start

    @property
    def in_own_calendar(self) -> tuple[Ints, Ints]:
        """``start`` and ``end``, shifted so that days which the calendar lacks take up no time."""
        lacking = lacking_days(self.calendar, self.start.min(), self.end.max()) + DAY // 2
        start, end = (at - DAY * np.searchsorted(lacking, at) for at in (self.start, self.end))
        return start, end

    @property
    def absent_steps(self) -> int:
        """How many steps the record lacks between its first and its last."""
        order = np.argsort(self.start)
        start, end = self.in_own_calendar
        holes = start[order][1:] - end[order][:-1]
        return int(np.maximum(np.rint(holes[holes > 0] / self.step), 1).sum()) if self.step else 0

    @property
    def days(self) -> pd.DatetimeIndex:
        """A time within each step, which gives the date, month and year that it belongs to."""
        return stamps(to_wall((self.start + self.end) // 2, self.zone) - self.day_start)

    @property
    def bare_dates(self) -> bool:
        """Whether the labels are dates, and the user has not said which end they name."""
        return self.label is None and self.step < MONTH and self.starts and self.step >= DAY

    @property
    def starts(self) -> bool:
        """Whether the labels lie nearer to the starts of their steps than to the ends."""
        at = ticks(self.times[:1])
        return bool(2 * from_wall(at, self.label_zone)[0] < self.start[0] + self.end[0])

    @property
    def label_zone(self) -> str | None:
        """The zone in which ``times`` are written; None for UTC or for no zone."""
        return self.zone if self.local else None

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.zone is not None and (self.local or self.zone == "UTC"):
            notes.append(f"Times, days and months are those of {self.zone}.")
        elif self.zone is not None:
            notes.append(
                f"Times were converted from {self.zone} to UTC. Days and months stay that zone's."
            )
        if self.calendar in SHORT_CALENDARS:
            shared = " Days past 28 February share it." if self.calendar == "360_day" else ""
            notes.append(f"Days that the {self.calendar} calendar lacks are no gaps.{shared}")
        return notes

    def __str__(self) -> str:
        if self.day_start and self.step >= DAY:
            return f"{length_text(self.step)} from {hour_text(self.day_start)}"
        return length_text(self.step)

    def intervals(self) -> pd.DataFrame:
        edges = {"start": self.start, "end": self.end}
        table = pd.DataFrame({name: zoned(at, self.zone) for name, at in edges.items()})
        if not self.step:
            unknown = "end" if self.label == "start" else "start"
            table[unknown] = table[unknown].shift()
        return table.set_axis(self.times.copy())

    def coords(self) -> dict[str, Any]:
        """The intervals as coordinates of an xarray result, on the same clock as its times."""
        if not self.step:
            return {}
        edges = {"start": self.start, "end": self.end}
        edges = {name: to_wall(at, self.label_zone) for name, at in edges.items()}
        attrs = {
            "label": next((name for name in edges if (edges[name] == ticks(self.times)).all()), ""),
            "zone": self.zone,
            "time_zone": self.zone and (self.label_zone or "UTC"),
            "own_calendar": self.calendar,
        }
        attrs = {name: text for name, text in attrs.items() if text}
        return {f"time_{name}": ("time", stamps(at), attrs) for name, at in edges.items()}

    def timed(self, purpose: str) -> "Clock":
        """This clock. If the length of its steps is unknown, refuse the ``purpose``."""
        if not self.step:
            raise RainError(
                f"{purpose} needs the length of a step, which the one time {listing(self.times)} "
                "does not show.",
                "Give at least two times, or a Period.",
                widget_remedy="Use a record with at least two times.",
            )
        return self

    def rows(self, when: Any) -> Ints:
        """The steps that a label, a period, a slice of these, or a list of any of them picks."""
        steps = pd.Series(np.arange(len(self.times)), self.times)
        if isinstance(when, slice):
            first, last = self._labels(when.start)[0], self._labels(when.stop)[-1]
            return steps.loc[first : last : when.step].to_numpy()
        if pd.api.types.is_list_like(when):
            items = list(when)
            if pd.api.types.is_bool(items[0]):
                return steps.loc[when].to_numpy()
            if not any(isinstance(item, slice) or _period(item) is not None for item in items):
                return steps.loc[[self._label(time) for time in items]].to_numpy()
            picked = [self.rows(item) for item in items]
            if not all(map(len, picked)):
                raise KeyError(when)
            return np.concatenate(picked)
        first, last = self._labels(when)
        if first is not last:
            return np.flatnonzero((self.times >= first) & (self.times <= last))
        if self.local and first not in self.times:  # released programs name such a step in UTC
            first = self._label(pd.Timestamp(first, tz="UTC"))
        return np.atleast_1d(steps.loc[first])

    def span(self, first: Any, last: Any) -> tuple[int, int]:
        """The instants from the start of ``first`` to the end of ``last``.

        Each is a period, a step's label, or None for that end of the record.
        """
        ends = []
        for when, edges, sign in ((first, self.start, 1), (last, self.end, -1)):
            if when is None:
                ends.append(sign * (sign * edges).min())
            elif (period := _period(when)) is not None:
                ends.append(from_wall(period + self.day_start, self.zone)[int(sign < 0)])
            elif (label := self._label(when)) in self.times:
                ends.append(edges[self.times.get_loc(label)])
            else:
                # Take the nearest step inside the span, and extend it over the absent steps.
                inward = sign * (ticks(self.times) - ticks([label])[0])
                row = np.where(inward >= 0, inward, np.abs(inward) + 2**60).argmin()
                short_month = 0.1 if self.step >= MONTH else 0  # still counts as a whole step
                absent = np.floor(inward[row] / (self.step or 1) + short_month)
                ends.append(edges[row] - sign * int(absent) * self.step)
        return int(ends[0]), int(ends[1])

    def between(self, first: Any, last: Any) -> tuple[int, int]:
        """As ``span``, but a time of day is that instant, and not the step that it labels."""
        ends = list(self.span(first, last))
        for side, when in enumerate((first, last)):
            if when is not None and _period(when) is None:
                wall = ticks([self._label(when)])
                if not (self.step >= DAY and self.starts and wall[0] % DAY == 0):  # not a date
                    ends[side] = int(from_wall(wall, self.label_zone)[0])
        return ends[0], ends[1]

    def is_period(self, when: Any) -> bool:
        """Whether this is a date, a month, a year or a Period that is long enough for a step."""
        period = _period(when)
        return period is not None and bool(2 * (period[1] - period[0]) > self.step)

    def is_between_labels(self, time: Any) -> bool:
        """Whether a time is no label, yet lies too near to one to be that of an absent step."""
        if (label := self._label(time)) in self.times:
            return False
        ahead = ticks(self.times) - ticks([label])[0]
        return bool(ahead.min() < 0 < ahead.max() and 4 * np.abs(ahead).min() < 3 * self.step)

    def no_step_in(self, when: Any) -> RainError:
        """The error for a period that lies outside the record."""
        return RainError(
            f"There is no step in {when!r}. The record runs from "
            f"{span_text(self.start.min(), self.end.max(), self.zone)}.",
            "Choose a period within it.",
        )

    def within(self, span: tuple[int, int]) -> tuple[Ints, Ints]:
        """The rows of the steps in a span, with -1 for each that is absent; and their lengths."""
        inside = np.flatnonzero((self.start >= span[0]) & (self.end <= span[1]))
        if not len(inside):
            return inside, inside
        whole, rows = self[inside].completed(span)
        return np.where(rows < 0, -1, inside[rows]), whole.lengths

    def completed(self, span: tuple[int, int] | None = None) -> tuple["Clock", Ints]:
        """This clock sorted, with its absent steps inserted; and each step's old row, or -1."""
        order = np.argsort(self.start)
        start, end = (to_wall(at[order], self.label_zone) for at in (self.start, self.end))
        low, high = (
            (start[0], end[-1]) if span is None else to_wall(np.array(span), self.label_zone)
        )
        opens, widths = np.r_[low, end], np.r_[start, high] - np.r_[low, end]
        usual = np.r_[end[0] - start[0], end - start]
        usual = np.where(usual > LONGEST_SINGLE_STEP * self.step, usual, self.step or 1)
        counts = np.where(widths > 0, np.maximum(np.rint(widths / usual), 1), 0).astype(int)
        if not counts.any() or (span is None and counts.sum() > MOST_ABSENT * len(order)):
            return self[order], order
        hole = np.repeat(np.arange(len(counts)), counts)
        nth = np.arange(len(hole)) - np.repeat(np.cumsum(counts) - counts, counts)
        new = opens[hole] + np.rint((nth + [[0], [1]]) * (widths[hole] / counts[hole])).astype(int)
        if self.step % MONTH == 0:
            new = month_start(month_of(new + MONTH // 2)) + self.day_start
        labels = ticks(self.times)[order]
        like = new[0] + labels[0] - start[0] if self.starts else new[1] + labels[0] - end[0]
        edges = (
            np.insert(old[order], hole, from_wall(at, self.label_zone))
            for old, at in zip((self.start, self.end), new, strict=True)
        )
        times = stamps(np.insert(labels, hole, like)).as_unit(self.times.unit)
        whole = replace(self, times=times, start=next(edges), end=next(edges))
        return whole, np.insert(order, hole, -1)

    def _label(self, when: Any) -> Any:
        """Convert a time to the zone in which ``times`` are written."""
        time = as_labels(pd.Index([when])).times[0]
        time = pd.Timestamp(time) if isinstance(time, str) else time
        if not isinstance(time, pd.Timestamp):
            raise RainError(f"{when!r} is not a time.", "Give one such as '2024-05-01 09:00'.")
        return time.tz_convert(self.label_zone or "UTC").tz_localize(None) if time.tz else time

    def _labels(self, when: Any) -> tuple[Any, Any]:
        """The first and the last label within a time, or a period of the record's calendar."""
        if when is not None and (period := _period(when)) is not None:
            first, last = stamps(from_wall(period, None if self.local else self.zone) - [0, 1])
            return first, last
        # pandas lets text such as "2021-06-01 10" stand for all the times within it.
        plain = when is None or (isinstance(when, str) and pd.Timestamp(when).tz is None)
        return (when if plain else self._label(when),) * 2


def check_label(label: str | None) -> str | None:
    return None if label is None else check_choice("label", label, ["end", "start"])


def usual_phase(wall: Ints, step: int) -> int:
    """The usual offset of these steps' edges from midnight, within half a step either way."""
    cycle = step if step and DAY % step == 0 else DAY
    return commonest(cycle // 2 - (cycle // 2 - wall) % cycle) if step else 0


def _day_start(starts: Ints, lengths: Ints, step: int) -> int:
    """When the days of these steps start. ``starts`` are on the wall clock."""
    phase = usual_phase(starts, step)
    if step < 3 * HOUR or np.ptp(lengths) <= HOUR:
        return phase
    # Uneven steps, as when read at 09 and 15 h, may have no edge at that hour.
    daily = usual_phase(starts, DAY)
    at_phase, at_daily = (np.count_nonzero((starts - hour) % DAY == 0) for hour in (phase, daily))
    return phase if 2 * at_phase > at_daily else daily


def stated_step(start: Ints, end: Ints) -> int:
    """The nominal length of these intervals, in whole months or days where they are such."""
    length = commonest(end - start)
    months = round(length / MONTH)
    if (
        months
        and abs(length - months * MONTH) <= MONTH_TOLERANCE
        and np.ptp(stamps(start + 3 * DAY).day) <= 3  # all start on about the same day of the month
    ):
        return months * MONTH
    return round(length / DAY) * DAY if length >= DAY - HOUR else length


def _period(when: Any) -> Ints | None:
    """The wall-clock edges of a date, a month, a year or a Period; None for a time of day."""
    if isinstance(when, int | np.integer) and when in YEARS:
        when = str(when)
    if isinstance(when, datetime.date) and not isinstance(when, datetime.datetime):
        when = when.isoformat()
    if isinstance(when, str) and ":" not in when:
        when = pd.Period(str(when))  # pandas refuses numpy's text
        if not re.match(r"[DMQYA]", when.freqstr):
            return None
    if not isinstance(when, pd.Period):
        return None
    return ticks([when.start_time, (when + 1).start_time])
