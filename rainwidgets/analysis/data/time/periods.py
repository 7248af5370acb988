"""Periods such as days or months that group a record's steps, and sums over them."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ....compute.arrays import Floats, Ints
from ....compute.records.accumulation import period_sums
from ...messages import RainError, check_number
from ...resources import check_memory
from ..rain_balance import RainBalance
from .clock import Clock
from .instants import (
    DAY,
    HOUR,
    MINUTE,
    MONTH,
    MONTH_NAMES,
    SECOND,
    from_wall,
    hour_text,
    length_text,
    month_of,
    month_start,
    nearest,
    span_text,
    stamps,
    time_of_day,
    to_wall,
)

CHUNK_VALUES = 1_000_000  # summed at once
RULES = {
    "s": SECOND, "min": MINUTE, "T": MINUTE, "h": HOUR, "H": HOUR, "D": DAY, "d": DAY, "W": 7 * DAY,
    **{
        unit + side: months * MONTH
        for unit, months in {"M": 1, "Q": 3, "Y": 12, "A": 12}.items()
        for side in ("S", "E", "")
    },
}  # fmt: skip
DAY_NAMES = "THU FRI SAT SUN MON TUE WED"  # 1970 began on a Thursday
SAME_LENGTH = 0.9  # a period of this share of a step is not shorter: February is 0.92 of a month
# How far a period's edge may move to meet a step's edge. This allows for a late observer and for
# summer time, and still refuses days that start at another hour.
MOST_EDGE_MOVE = 3 * HOUR


class Rule(NamedTuple):
    """Periods of one nominal length, and the month or day since 1970 that starts one of them."""

    step: int
    anchor: int | None = None

    @classmethod
    def of(cls, rule: Any) -> "Rule":
        """From the text that pandas uses, such as ``"3h"`` or ``"YS-OCT"``."""
        if isinstance(rule, datetime.timedelta):
            rule = f"{rule.total_seconds():.0f}s"
        text = getattr(rule, "freqstr", rule)
        if found := re.fullmatch(r"([1-9]\d*)? ?([A-Za-z]+)(?:-([A-Za-z]{3}))?", str(text)):
            unit, name = RULES.get(found[2], 0), (found[3] or "").upper()
            step, names = unit * int(found[1] or 1), []
            if unit > MONTH:
                names = [month.upper() for month in MONTH_NAMES]
            elif unit == 7 * DAY:
                names, name = DAY_NAMES.split(), name or "SUN"
            if name in names:  # a name is the last month or day, unless the rule says "start"
                return cls(step, names.index(name) + (not found[2].endswith("S")))
            if unit and not name:
                return cls(step, 0 if step % MONTH == 0 and 12 % (step // MONTH) == 0 else None)
        raise RainError(
            f"{rule!r} is not a known step.",
            "Give one such as '10min', 'h', 'D', 'W', 'MS' (months), 'QS-DEC' (seasons), 'YS' "
            "(years) or 'YS-OCT' (water years).",
        )

    def __str__(self) -> str:
        names = ("YS", "MS", "D", "h", "min", "s")
        name = next((name for name in names if self.step % RULES[name] == 0), "s")
        count = round(self.step / RULES[name])
        return f"step='{count if count > 1 else ''}{name}'"

    def through(self, wall: int) -> "Rule":
        """A rule of the same length, with a period that starts at about this local time."""
        monthly = self.step % MONTH == 0
        return Rule(self.step, int(month_of(wall + 3 * DAY) if monthly else round(wall / DAY)))

    def edges(self, first: int, last: int, zone: str | None, day_start: int) -> Ints:
        """The edges, in UTC, of the periods that cover ``first`` to ``last``."""
        check_memory(
            64.0 * (last - first) / self.step,
            f"A step every {length_text(self.step)} from {span_text(first, last, zone)}",
            "Use a longer step, or check the first and last times.",
        )
        wall = to_wall(np.array([first, last]), zone) - day_start
        if self.step % MONTH == 0:
            (low, high), size = month_of(wall), self.step // MONTH
            origin = low if self.anchor is None else self.anchor
        else:
            (low, high), size = wall, self.step
            origin = DAY * (low // DAY if self.anchor is None else self.anchor)
        counted = np.arange(low - (low - origin) % size - size, high + 2 * size, size)
        if self.step <= HOUR:  # every hour is one, also when the clocks change
            edges = counted + first - wall[0]
        else:
            counted = month_start(counted) if self.step % MONTH == 0 else counted
            edges = np.unique(from_wall(counted + day_start, zone))
        return edges[np.searchsorted(edges, first, "right") - 1 : np.searchsorted(edges, last) + 1]


def clock_between(edges: Ints, step: int, day_start: int, like: Clock) -> Clock:
    """The clock of the periods between ``edges``, labelled by date or else by their end."""
    local = like.zone is not None and step >= DAY
    wall = to_wall(edges, like.zone if local else None)
    starts = like.label == "start"
    labels = wall[:-1] if starts else wall[1:]
    if step % MONTH == 0 or (step >= DAY and not day_start):
        starts, labels = True, (wall[:-1] - day_start + DAY // 2) // DAY * DAY
    return replace(
        like,
        times=stamps(labels).as_unit(like.times.unit),
        start=edges[:-1],
        end=edges[1:],
        step=step,
        local=local,
        day_start=day_start,
        label="start" if starts else "end",
    )


def needed_lengths(clock: Clock) -> Ints:
    """How long each step is, without the days that the record's calendar lacks."""
    start, end = clock.in_own_calendar
    return np.maximum(end - start, 0)


@dataclass(frozen=True, eq=False)
class Periods:
    """Which steps make up each period, and how much of a period a sum must cover."""

    times: pd.Index
    clock: Clock | None
    members: sparse.csr_array  # periods by steps
    lengths: Floats  # of the steps
    needed: Floats  # of the periods
    coverage: float = 1.0

    @classmethod
    def by_rule(
        cls, clock: Clock | None, rule: Any, day_start: Any = None, coverage: float = 1.0
    ) -> "Periods":
        wanted = Rule.of(rule)
        if clock is None:
            raise RainError(
                f"The steps are named events, so they cannot be summed by {rule!r}.",
                "Give the rain a DatetimeIndex, or add them all up with total().",
                widget_remedy="Use a record with dates.",
            )
        if wanted.step < SAME_LENGTH * clock.timed("A sum by period").step:
            raise RainError(
                f"Steps of {length_text(clock.step)} cannot be summed to "
                f"{length_text(wanted.step)}.",
                f"Choose a longer step, or spread them with rw.read_gauges(..., step={rule!r}).",
                widget_remedy="Choose a longer “Sum by”, or read the files with a shorter “Step”.",
                arguments=["step"],
            )
        own = clock.day_start
        phase = own if day_start is None else time_of_day(day_start)
        phase = own if (phase - own) % DAY == 0 else phase
        # The record's own days may vary a little. An hour that the user gives must be met exactly.
        tolerance = min(wanted.step // 12, MOST_EDGE_MOVE) if phase == own else MINUTE // 4
        tolerance = min(tolerance, clock.step // 3)
        first, last = clock.start.min() + tolerance, clock.end.max() - tolerance
        edges = wanted.edges(first, last, clock.zone, phase)
        return cls.of(
            clock,
            clock_between(_snapped_to_steps(edges, clock, tolerance), wanted.step, phase, clock),
            coverage,
        )

    @classmethod
    def whole(cls, clock: Clock, when: Any, coverage: float) -> "Periods":
        """One period: a step, a date, a month, a slice of these, or by default the whole record."""
        ends = (when.start, when.stop) if isinstance(when, slice) else (when, when)
        try:
            first, last = clock.span(*ends)
        except (TypeError, ValueError):
            first = last = 0
        if not ((clock.end > first) & (clock.start < last)).any():
            raise clock.no_step_in(when)
        edges = _snapped_to_steps(np.array([first, last]), clock, edge_tolerance(clock))
        wall = to_wall(edges, clock.zone)
        step = int(np.diff(wall if np.diff(wall) % DAY == 0 else edges)[0])
        whole_days = step % DAY == 0 and wall[0] % DAY == 0
        phase = 0 if whole_days else int(wall[0] % DAY) or DAY
        summed = replace(clock_between(edges, step, phase, clock), day_start=clock.day_start)
        return cls.of(clock, summed, coverage)

    @classmethod
    def listed(cls, clock: Clock, items: Any, coverage: float) -> "Periods":
        """One event, made of these steps, dates or months."""
        parts = (cls.whole(clock, item, coverage).clock for item in items)
        spans = {(int(part.start[0]), int(part.end[0])) for part in parts if part}
        if not spans:
            raise RainError("The list of steps to sum is empty.", "Name at least one.")
        rows = np.concatenate([clock.within(span)[0] for span in spans])
        rows = np.r_[np.unique(rows[rows >= 0]), rows[rows < 0]]
        return cls.named({"total": rows}, len(clock.times), coverage)

    @classmethod
    def of(cls, clock: Clock, periods: Clock, coverage: float = 1.0) -> "Periods":
        """Each step goes to the period that holds its middle."""
        order, middle = np.argsort(periods.start), (clock.start + clock.end) // 2
        period = order[np.searchsorted(periods.start[order], middle, "right") - 1]
        steps = np.flatnonzero((periods.start[period] <= middle) & (middle < periods.end[period]))
        members = sparse.csr_array(
            (np.ones(len(steps)), (period[steps], steps)), (len(periods.times), len(middle))
        )
        lengths, needed = (needed_lengths(each).astype(float) for each in (clock, periods))
        return cls(periods.times, periods, members, lengths, needed, _checked_coverage(coverage))

    @classmethod
    def named(cls, rows: dict[str, Ints], steps: int, coverage: float = 1.0) -> "Periods":
        """Events made of these rows, in which -1 is a step that the record lacks."""
        members = sparse.lil_array((len(rows), steps))
        for event, own in enumerate(rows.values()):
            members[event, own[own >= 0]] = 1
        needed = np.array([len(own) for own in rows.values()], float)
        times = pd.Index(list(rows), name="time")
        return cls(
            times, None, members.tocsr(), np.ones(steps), needed, _checked_coverage(coverage)
        )

    @classmethod
    def of_all(cls, steps: int, coverage: float) -> "Periods":
        return cls.named({"total": np.arange(steps)}, steps, coverage)

    def __getitem__(self, rows: Ints) -> "Periods":
        parts = self.times[rows], self.clock and self.clock[rows], self.members[rows]
        return Periods(*parts, self.lengths, self.needed[rows], self.coverage)

    @property
    def span(self) -> str:
        clock = self.clock
        return span_text(clock.start[0], clock.end[-1], clock.zone) if clock else ""

    def add_up(
        self, values_at: Callable[[Ints], Floats], shape: tuple[int, int], steps_at_once: int
    ) -> tuple[Floats, Floats]:
        """Each period's sum, missing below the coverage; and the share of it that is covered.

        The arguments and the shapes are those of ``period_sums``.
        """
        sums, covered = period_sums(self.members, self.lengths, values_at, shape, steps_at_once)
        enough = (covered > 0) & (covered >= (self.coverage - 1e-9) * self.needed[:, None])
        np.copyto(sums, np.nan, where=~enough)
        covered /= np.maximum(self.needed, 1)[:, None]
        return sums, covered

    def sums(self, values: Floats) -> tuple[Floats, Floats]:
        """``add_up`` for an array whose rows are the steps."""
        flat = values.reshape(len(values), -1)
        check_memory(
            16.0 * len(self.times) * flat.shape[1],
            f"A table of {len(self.times):,} sums",
            "Use a longer step, or a shorter part of the record.",
        )
        places = flat.shape[1]
        at_once = CHUNK_VALUES // max(places, 1)
        sums, covered = self.add_up(lambda steps: flat[steps][None], (1, places), at_once)
        return sums.reshape(-1, *values.shape[1:]), covered.reshape(-1, *values.shape[1:])

    def balance(self, values: Floats, sums: Floats, names: Sequence[str]) -> RainBalance:
        """The rain within the periods, and the part of it that lies in the missing ``sums``."""
        with_gaps = np.flatnonzero(np.isnan(sums).any(axis=1))
        left_out = np.zeros(len(names))
        if len(with_gaps):
            partial = replace(self[with_gaps], coverage=0.0).sums(values)[0]
            left_out = np.nansum(partial, axis=0, where=np.isnan(sums[with_gaps]))
        has_sums = np.asarray(~np.isnan(sums).all(axis=0))
        return RainBalance(names, np.nansum(sums, axis=0) + left_out, left_out, has_sums)


def edge_tolerance(clock: Clock) -> int:
    """How far the edge of a period may move to meet the edge of one of this clock's steps."""
    return min(clock.step // 3, MOST_EDGE_MOVE)


def cut_steps(edges: Ints, clock: Clock) -> tuple[Ints, Ints]:
    """For each edge: the last step that starts by then, and the shortest move out of that step."""
    order = np.argsort(clock.start)
    rows = order[np.searchsorted(clock.start[order], edges, "right") - 1]
    back, on = clock.start[rows] - edges, clock.end[rows] - edges
    return rows, np.where((back < 0) & (on > 0), np.where(on < -back, on, back), 0)


def _snapped_to_steps(edges: Ints, clock: Clock, tolerance: int) -> Ints:
    """Move each edge to a step's edge within ``tolerance``. Refuse one that still cuts a step."""
    rows, moves = cut_steps(edges, clock)
    if (far := np.abs(moves) > tolerance).any():
        row, hour = rows[far.argmax()], hour_text(clock.day_start)
        raise RainError(
            f"The step from {span_text(clock.start[row], clock.end[row], clock.zone)} would be "
            "cut by the edge of a period.",
            f"Choose periods that hold whole steps (this record's days start at {hour}), or share "
            "its rain out with rw.read_gauges(..., step=, day_start=).",
            widget_remedy=f"Choose another “Sum by” (this record's days start at {hour}), or share "
            "its rain out by reading the files with a “Step” and “Day starts”.",
            arguments=["step", "day_start"],
        )
    known = np.sort(np.r_[clock.start, clock.end], kind="stable")  # a late reading leaves no gap
    near = nearest(known, edges)
    return np.where(np.abs(near - edges) <= tolerance, near, edges)


def _checked_coverage(coverage: float) -> float:
    return check_number("coverage", coverage, high=1)
