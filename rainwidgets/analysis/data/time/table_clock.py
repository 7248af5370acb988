"""Store a clock in a pandas table's ``attrs``, in a form that survives a selection of rows."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....compute.arrays import Ints
from ...messages import RainError
from .calendars import as_labels
from .clock import Clock
from .instants import (
    DAY,
    HOUR,
    MONTH,
    from_wall,
    hour_text,
    length_text,
    month_of,
    month_start,
    ticks,
    to_wall,
    zoned,
)

# Months differ in length by a tenth, so gaps must differ by more than that to show another step.
EVEN_GAPS = 0.15  # the most that even gaps vary, as a share of the shortest
SHORTER, LONGER = 0.8, 1.2  # times the stored step


def clock_attrs(clock: Clock | None) -> dict[str, str]:
    """``label``, and the rule that gives a step's interval from its time, if steps are even."""
    if clock is None:
        return {}
    start, end = (to_wall(at, clock.label_zone) for at in (clock.start, clock.end))
    labels, monthly = ticks(clock.times), clock.step and clock.step % MONTH == 0
    step = clock.step if monthly or not clock.step else int(end[0] - start[0])
    rule: dict[str, Any] = {"step": step, "lead": int(labels[0] - start[0])}
    rule |= {name: getattr(clock, name) for name in ("zone", "local", "day_start", "calendar")}
    rule["apart"] = int(np.diff(np.sort(labels)).min()) if len(labels) > 1 else step
    rules = [rule]
    if clock.zone and clock.step and not monthly:  # they may be even only on the wall clock
        on_wall = rule | {"step": clock.step, "on_wall": True}
        named = _on_usual_edges(labels[:1], on_wall)
        first = _on_usual_edges(start[:1], on_wall)
        rules.append(
            on_wall | {"lead": int(named[0] - first[0]), "apart": max(rule["apart"], clock.step)}
        )
        if (clock.lengths != clock.step).any():  # the first step may be the odd one
            rules.reverse()
    fitting = (
        each for each in rules if np.array_equal(_edges(labels, each), [clock.start, clock.end])
    )
    rule = next(fitting, rule | {"step": 0})
    return {"label": "start" if clock.starts else "end", "clock": json.dumps(rule)}


def times_in_words(times: pd.Index, attrs: Mapping[Any, Any]) -> dict[str, str]:
    """A description of what a table's times mean, if its attributes still say so."""
    if "clock" not in attrs or not isinstance(times, pd.DatetimeIndex) or times.tz:
        return {}
    if _resampled(times, rule := json.loads(attrs["clock"])):
        return {}
    zone = rule["zone"] and f", in {rule['zone'] if rule['local'] else 'UTC'}"
    late = (
        f" at {hour_text(rule['day_start'])}" if rule["day_start"] and rule["step"] >= DAY else ""
    )
    return {"times": f"each {attrs['label']}s its step{late}{zone or ''}"}


def step_edges(
    times: pd.DatetimeIndex, attrs: Mapping[Any, Any]
) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """Where a table's ascending steps start and end, on the axis of its own labels.

    Without a known length of step, each reaches to its neighbour. The table needs two rows.
    """
    times = times.tz_localize(None)
    rule = json.loads(attrs["clock"]) if "clock" in attrs else {}
    by_start, apart = attrs.get("label") == "start", times[1:] - times[:-1]
    lengths = apart.append(apart[-1:]) if by_start else apart[:1].append(apart)
    if rule.get("step") and not _resampled(times, rule):
        # Months and days of summer time vary in length, but a longer jump is an absent row.
        step = pd.Timedelta(microseconds=rule["step"])
        lengths = lengths.where(lengths < 1.5 * step, step)
    return (times, times + lengths) if by_start else (times - lengths, times)


def clock_of_table(index: pd.Index, attrs: Mapping[Any, Any], label: str | None) -> Clock | None:
    """The clock of a table's ascending steps, from ``label``, its attributes or its times."""
    labels = as_labels(index, label)
    if not isinstance(times := labels.times, pd.DatetimeIndex):
        return None
    if "clock" not in attrs or labels.start is not None:
        return Clock.of(labels, label)
    rule, at = json.loads(attrs["clock"]), ticks(times)
    step, zone = rule["step"], rule["zone"] if rule["local"] else None
    if label is None and _resampled(times, rule):
        raise RainError(
            f"This rain was made with steps of {length_text(step)}, and its times now say "
            "otherwise.",
            "Make sums with step= or gauges.resample, which know the intervals; or say which end "
            "of its step each time names, with label='start' or 'end'. For every so many rows, "
            "use rw.write_table.",
            widget_remedy="Choose the sums with “Sum by”.",
        )
    if label is not None or times.tz is not None or not step:
        times = times if times.tz else zoned(from_wall(at, zone), rule["zone"])
        return Clock.of(as_labels(times), label or attrs.get("label"))
    fields = {name: rule[name] for name in ("step", "zone", "local", "day_start", "calendar")}
    return Clock(times, *_edges(at, rule), **fields)


def _resampled(times: pd.DatetimeIndex, rule: Mapping[str, Any]) -> bool:
    """Whether the times have another step than the rule, and are not just a subset of rows."""
    if not rule["step"] or not len(apart := np.diff(np.unique(ticks(times)))):
        return False
    least = apart.min()
    even = times.freq is not None or (len(apart) > 1 and np.ptp(apart) < EVEN_GAPS * least)
    shortest = rule["step"] - (HOUR if rule.get("on_wall") else 0)
    return bool(least < SHORTER * shortest or (even and least > LONGER * rule["apart"]))


def _edges(labels: Ints, rule: Mapping[str, Any]) -> tuple[Ints, Ints]:
    """The start and end, in UTC, of the steps with these labels."""
    zone = rule["zone"] if rule["local"] or rule.get("on_wall") else None
    start = (_on_usual_edges(labels, rule) if rule.get("on_wall") else labels) - rule["lead"]
    end = start + (step := rule["step"])
    if step and step % MONTH == 0:
        months, late = month_of(start + MONTH // 2), rule["day_start"]
        start, end = month_start(months) + late, month_start(months + step // MONTH) + late
    return from_wall(start, zone), from_wall(end, zone)


def _on_usual_edges(labels: Ints, rule: Mapping[str, Any]) -> Ints:
    """Local times, each moved back to the edge that a skipped hour may have pushed it from."""
    wall = labels if rule["local"] else to_wall(labels, rule["zone"])
    return wall - (wall - rule["day_start"]) % min(rule["step"], DAY)
