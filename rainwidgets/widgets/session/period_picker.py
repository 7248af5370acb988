"""Find the steps that a user means: typed dates, sums over periods, and the largest storms."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.data.gauges import Gauges, clock_of, day_first_of, network_rain, rows_at
from ...analysis.data.time.clock import Clock
from ...analysis.data.time.instants import DAY, HOUR, MONTH, from_wall, stamps, ticks
from ...analysis.data.time.periods import Periods
from ...analysis.messages import RainError, step_label
from ...analysis.radar.storms import find_storms
from ...compute.arrays import Ints
from ...io.reading.tables.date_text import split_date

SUMS = {"h": ("hour", HOUR), "D": ("day", DAY), "MS": ("month", MONTH), "YS": ("year", 12 * MONTH)}
STORMS = 20  # in the list of the largest; more would need scrolling
STORM_LENGTH = 5 * DAY  # a step this long holds whole storms, so each step is listed by itself
WET_STEP = 0.1  # mm; in sub-daily steps, a lower mean over the gauges counts as dry
# A sum is offered only if it is this many steps long, which rules out monthly sums of months.
FEWEST_STEPS = 1.5


def label(gauges: Gauges, *steps: Any) -> str:
    """The label of a step, or of a range of steps. In a sub-daily record, midnight is 00:00."""
    clock = clock_of(gauges)
    timed = clock is not None and 0 < clock.step < DAY
    names = (step_label(step) for step in steps)
    if timed:
        names = (name if ":" in name else f"{name} 00:00" for name in names)
    return " to ".join(dict.fromkeys(names))


def period_of(gauges: Gauges, first: int, last: int) -> tuple[Any, Any] | None:
    """A workspace's ``period`` for a range of rows, or None for a single row."""
    times = gauges.times
    return (times[first], times[last]) if last > first else None


def timeline(gauges: Gauges) -> Clock | None:
    """The record's clock, if its steps have a length and are in order of time."""
    clock = clock_of(gauges)
    return clock if clock and clock.step and gauges.times.is_monotonic_increasing else None


def typed_rows(gauges: Gauges, text: str) -> tuple[int, int]:
    """The first and the last row of a step, a date, a month, a year, or "this to that"."""
    names = [str(time) for time in gauges.times] if clock_of(gauges) is None else []
    text = text.strip()
    ends = [text] if text in names else re.split(r"\s+(?:to|-|–)\s+", text, maxsplit=1)
    if names and (unknown := [end for end in ends if end not in names]):
        raise RainError(f"There is no step {unknown[0]!r}.", "Choose one on the time bar.")
    rows = np.concatenate(
        [[names.index(end)] if names else _rows_of_date(gauges, end) for end in ends]
    )
    return int(rows.min()), int(rows.max())


def in_files_order(gauges: Gauges, when: Any) -> Any:
    """Rewrite a date such as 03/04/2020 year first, by the files' order of day and month.

    Any other value is returned as it is.
    """
    parts = split_date(when, False) if isinstance(when, str) and clock_of(gauges) else None
    known = parts and parts.either and day_first_of(gauges) is not None
    return _year_first(gauges, when) if known else when


def rules_for(gauges: Gauges) -> list[str]:
    """The keys of the ``SUMS`` that are longer than a step and shorter than the record."""
    if (clock := timeline(gauges)) is None:
        return []
    whole = clock.end.max() - clock.start.min()
    return [
        rule for rule, (_, length) in SUMS.items() if FEWEST_STEPS * clock.step < length < whole
    ]


def bars_of(gauges: Gauges, rule: str | None) -> tuple[Ints, Ints]:
    """The first and the last row of each bar of the time bar. Empty periods have no bar."""
    if rule is None:
        return (np.arange(len(gauges.times)),) * 2
    members = Periods.by_rule(clock_of(gauges), rule).members
    starts = members.indptr[:-1][np.diff(members.indptr) > 0]
    rows = members.indices
    return np.minimum.reduceat(rows, starts), np.maximum.reduceat(rows, starts)


def largest_storms(gauges: Gauges) -> list[tuple[int, int, float]]:
    """The first row, the last row and the mean depth in mm of the largest storms."""
    clock, rain = timeline(gauges), np.nan_to_num(network_rain(gauges))
    if not rain.any():
        return []
    if clock is None or clock.step >= STORM_LENGTH:
        rows = np.argsort(-rain, kind="stable")[: min(STORMS, np.count_nonzero(rain))]
        return [(row, row, rain[row]) for row in rows.tolist()]
    # In daily rain some gauge is wet for weeks on end, so a day with under half the rain of the
    # mean wet day ends a storm. The small factor lets a step that equals the mean pass rounding.
    wet_mean = float(rain[rain > 0].mean()) * (1 - 1e-9)
    least = wet_mean / 2 if clock.step >= DAY else min(wet_mean, WET_STEP)
    found = find_storms(gauges, threshold=least, min_depth=0).nlargest(STORMS, "depth")
    first, last = (gauges.times.get_indexer(found[edge]).tolist() for edge in ("start", "end"))
    return list(zip(first, last, found["depth"].tolist(), strict=True))


def _rows_of_date(gauges: Gauges, text: str) -> Ints:
    """The rows of a typed date or time, or the row of the step that contains it."""
    clock, date = clock_of(gauges), _year_first(gauges, text)
    assert clock is not None
    if ":" not in date and 0 < clock.step < DAY:  # a day's hours end on the next one's midnight
        rows = (found := clock.within(clock.span(date, date))[0])[found >= 0]
    else:
        try:
            rows = rows_at(gauges, date)
        except ValueError:
            at = from_wall(ticks([pd.Timestamp(date)]), clock.label_zone)[0]
            rows = np.flatnonzero((clock.start <= at) & (at < clock.end))
    if not len(rows):
        record = label(gauges, gauges.times.min(), gauges.times.max())
        raise RainError(
            f"The record has no step at {date}. It runs from {record}.", "Type a date within it."
        )
    return rows


def _year_first(gauges: Gauges, text: str) -> str:
    """Rewrite a typed date in ISO order, in the record's time zone."""
    example = f"{gauges.times[0]:%Y-%m-%d}"
    problem = RainError(
        f"{text!r} is not a date.", f"Type one such as {example}, or two with 'to'."
    )
    if (parts := split_date(text, True)) is None:
        raise problem
    month, day = parts.month, parts.day
    if parts.either and month != day:
        order = month > 12 if max(month, day) > 12 else day_first_of(gauges)
        if order is None and not re.match(r"\d+\.\d+\.", text):
            raise RainError(
                f"{text!r} may have the day or the month first, and the record does not say which.",
                f"Type the year first, as in {example}.",
            )
        month, day = (month, day) if order is False else (day, month)
    date = "-".join(f"{part:02.0f}" for part in (parts.year, month, day) if not np.isnan(part))
    try:
        time = pd.Timestamp(date) + pd.Timedelta(seconds=parts.seconds)
    except ValueError:
        raise problem from None
    if not np.isnan(parts.offset):
        clock = clock_of(gauges)
        utc = stamps(ticks([time - pd.Timedelta(seconds=parts.offset)])).tz_localize("UTC")
        time = utc.tz_convert((clock and clock.label_zone) or "UTC").tz_localize(None)[0]
    return time.isoformat(" ") if parts.seconds or ":" in text else date
