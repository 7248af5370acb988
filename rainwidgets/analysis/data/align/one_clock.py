"""Align the gauges' logs on one clock, with notes on what was changed."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ....compute.arrays import Floats, Ints
from ...messages import RainError, listing, warn
from ...resources import check_memory
from ..marks import READ, SPREAD, Marks
from ..time.calendars import Labels
from ..time.clock import Clock, stated_step, usual_phase
from ..time.infer_steps import LONGEST_SINGLE_STEP, implied_intervals, usual_steps
from ..time.instants import (
    DAY,
    MINUTE,
    commonest,
    from_wall,
    length_text,
    time_of_day,
    to_wall,
    wall_labels,
    zoned,
)
from ..time.periods import Rule, clock_between
from .gauge_logs import PERHAPS_SINCE_LAST, SINCE_LAST, Depths, Log, depths
from .notes import lost_total_notes, transfer_notes
from .own_steps import GaugeLogs
from .sum_and_spread import transfer

WHOLE_STEP = 0.9  # a total that covers this share of a step fills it; February is 0.92 of a month


@dataclass(frozen=True)
class Timing:
    """What is known about the logs' times, and the step and day start that are asked for."""

    zone: str | None = None
    calendar: str | None = None
    unit: str = "us"  # of the labels
    label: str | None = None
    step: Any = None
    day_start: Any = None


@dataclass
class AlignedRain:
    """Rain by step and gauge, on one clock."""

    clock: Clock
    values: Floats
    marks: Marks | None
    notes: list[str]


def on_one_clock(
    logs: Mapping[str, Log], ids: list[str], xy: Floats, timing: Timing
) -> AlignedRain:
    """Align the logs of the gauges ``ids``, whose positions are ``xy``, on one clock."""
    columns = {id: column for column, id in enumerate(ids)}
    gauges, stated = _on_shared_times(logs, timing)
    own = {} if stated else gauges.own_steps()
    asked = timing.step is not None or timing.day_start is not None
    if gauges.tips and not asked:
        raise RainError(
            f"{listing(gauges.tips)} log bucket tips, which come at no fixed interval.",
            "Say what to sum them to, as in step='h'; or give kind='depth' if each row is one "
            "step's rain.",
            widget_remedy="Choose a “Step” to sum them to; or set “Readings are” to “Depths” if "
            "each row is one step's rain.",
            arguments=["step", "kind"],
        )
    # Gauges need intervals of their own if their steps, or the forms of their times, differ.
    forms = {(log.stated is None, log.timed) for log in gauges.read.values()}
    own_intervals = not stated and bool(
        own or len(forms) > 1 or (False, False) in forms or gauges.has_extra_readings()
    )
    dates = gauges.midnights_as_dates(own) if timing.label is None else []
    gauges.read |= {id: replace(gauges.read[id], timed=False) for id in dates}
    found, steps = _depths_by_gauge(gauges, own, own_intervals, timing)
    shared = not (asked or own_intervals)
    totals = {id: each.totals for id, each in found.items() if each.totals}
    notes = lost_total_notes(found)
    if dates:
        notes.append(
            f"The dates of {listing(dates)} name their own days, as the others' rain shows."
        )
    if shared and not totals:
        _check_size(gauges.clock, ids)
        values = np.full((len(gauges.times), len(ids)), np.nan)
        for id, each in found.items():
            values[np.searchsorted(gauges.clock.end, each.end), columns[id]] = each.depth
        return AlignedRain(gauges.clock, values, None, notes)
    if not any(len(each.depth) for each in found.values()):
        raise RainError("There is no reading to bring to a step.", "Check the record's values.")
    span = (
        int(min(each.start.min() for each in found.values() if len(each.depth))),
        int(max(each.end.max() for each in found.values() if len(each.depth))),
    )
    if shared:
        clock, rows = gauges.clock.completed(span)
    else:
        clock = _target_clock(found, steps, span, gauges.clock, timing)
    _check_size(clock, ids)
    finest = {id: int(each.min()) for id, each in steps.items()}
    moved = transfer({columns[id]: (each, finest[id]) for id, each in found.items()}, xy, clock)
    kept = np.flatnonzero(moved.reached | (shared and rows >= 0))
    if asked:
        kept = np.arange(kept[0], kept[-1] + 1)
    notes += transfer_notes(moved, np.array(ids), finest, totals, clock)
    marks = np.where(moved.filled[kept], SPREAD, READ)
    return AlignedRain(clock[kept], moved.values[kept], marks, notes)


def keeps_one_clock(logs: Mapping[str, Log], timing: Timing) -> bool:
    """Whether every gauge follows the clock of the shared times, so that none needs aligning."""
    gauges = _on_shared_times(logs, timing)[0]
    return not (gauges.own_steps() or gauges.has_extra_readings())


def _on_shared_times(logs: Mapping[str, Log], timing: Timing) -> tuple[GaugeLogs, bool]:
    """The logs with the clock of all their times, and whether they all state the same intervals."""
    regular = [log for log in logs.values() if log.kind != "tips"] or list(logs.values())
    distinct = {id(log.times): log.times for log in regular}
    times = np.sort(pd.unique(np.concatenate(list(distinct.values()))))  # quicker than numpy's
    edges: Any = np.zeros((2, len(times)), np.int64)
    if stated := all(log.stated for log in regular):
        placed = [(np.searchsorted(times, log.times), log.stated) for log in regular]
        for rows, own in placed:
            edges[:, rows] = own
        stated = all((edges[:, rows] == own).all() for rows, own in placed)
        stated = stated and bool((edges[0, 1:] >= edges[1, :-1]).all())
    index = zoned(times, timing.zone)
    index = index.as_unit(timing.unit) if timing.unit != "s" or not (times % 10**6).any() else index
    labels = (Labels(index, *edges) if stated else Labels(index))._replace(calendar=timing.calendar)
    steps = usual_steps(times, wall_labels(times, timing.zone))
    timed = any(log.timed for log in regular)
    clock = Clock.of(labels, timing.label or ("end" if timed else None), steps)
    return GaugeLogs(
        logs, times, clock, np.full(len(times), clock.step) if stated else steps
    ), stated


def _depths_by_gauge(
    gauges: GaugeLogs, own: dict[str, Ints], own_intervals: bool, timing: Timing
) -> tuple[dict[str, Depths], dict[str, Ints]]:
    """Each gauge's depths, and the nominal step of each of its readings."""
    found, steps, zone, clock = {}, {}, timing.zone, gauges.clock
    for id, log in gauges.tips.items():
        found[id], steps[id] = depths(log, log.times, log.times), np.zeros(1, int)
        if not (log.timed or ((wall := wall_labels(log.times, zone)) % DAY).any()):  # the wet days
            daily = np.full(len(wall), DAY)
            days = log.stated or implied_intervals(log.times, wall, zone, daily, timing.label, True)
            found[id] = Depths(*_from_day_start(*days, timing), log.values)
    uncertain = []
    for id, log in gauges.read.items():
        rows = gauges.rows[id]
        steps[id], start, end = own.get(id, gauges.steps[rows]), clock.start[rows], clock.end[rows]
        if (edges := log.stated) is not None:
            start, end = edges
            steps[id] = np.array([stated_step(start, end)])
        else:
            if log.covers is not None:
                log = replace(log, covers=(covers := _resolved_covers(gauges, id, log.covers)))
                if (covers >= WHOLE_STEP * steps[id]).all() and steps[id].min() > DAY >= clock.step:
                    steps[id] = np.full(len(rows), DAY)  # each of its readings is a flagged total
            wall = wall_labels(log.times, zone)
            dates = not log.timed and steps[id].min() >= DAY and not (wall % DAY).any()
            if own_intervals:
                start, end = implied_intervals(
                    log.times, wall, zone, steps[id], timing.label, dates
                )
            if dates:
                start, end = _from_day_start(start, end, timing)
        if log.rate is not None and log.rate.any():
            clock.timed("A rate of rain")
            absent = len(rows) == len(gauges.logs[id].times)
            if absent and 2 * (start[1:] > end[:-1]).sum() > len(rows):
                uncertain.append(id)
        if timing.step is not None or timing.day_start is not None:
            clock.timed("Bringing readings to a step")
        found[id] = depths(log, start, end)
        if edges is not None and own_intervals:
            several = int((end - start > LONGEST_SINGLE_STEP * steps[id][0]).sum())
            found[id] = found[id]._replace(totals=several)
    if uncertain:
        warn(
            f"Most rows of {listing(uncertain)} are more than a step of {length_text(clock.step)} "
            "apart, and each rate was held for one step.",
            "If a rate lasts until the next row, give each row a start and an end column.",
        )
    return found, steps


def _from_day_start(start: Ints, end: Ints, timing: Timing) -> tuple[Ints, Ints]:
    """Move the edges of dated readings from midnight to the hour at which a day starts."""
    if timing.day_start is not None:
        late, zone = time_of_day(timing.day_start), timing.zone
        start, end = (from_wall(to_wall(at, zone) + late, zone) for at in (start, end))
    return start, end


def _resolved_covers(gauges: GaugeLogs, id: str, covers: Floats) -> Floats:
    """Decide from the next readings whether an ambiguous flag means "not read" or "missing"."""
    uncertain = covers == PERHAPS_SINCE_LAST
    if not uncertain.any():
        return covers
    totals = gauges.are_totals(id, np.flatnonzero(uncertain))
    return np.where(uncertain, SINCE_LAST if totals else np.nan, covers)


def _target_clock(
    found: dict[str, Depths],
    steps: dict[str, Ints],
    span: tuple[int, int],
    like: Clock,
    timing: Timing,
) -> Clock:
    """The clock that was asked for, or else the one that the gauges nearly share."""
    by_step: dict[int, list[str]] = {}
    for id, each in steps.items():
        for step in np.unique(each).tolist():
            by_step.setdefault(step, []).append(id)
    if timing.step is not None:
        rule = Rule.of(timing.step)
    elif timing.day_start is not None:
        rule = Rule(max(DAY, min(by_step)))
    elif len(by_step) == 1:
        rule = Rule(min(by_step))
    else:
        groups = "; ".join(
            f"every {length_text(step).removeprefix('1 ')} for {listing(sorted(by_step[step]))}"
            for step in sorted(by_step, reverse=True)
        )
        raise RainError(
            f"The gauges report at different intervals: {groups}.",
            f"Choose one step to read them with: read_gauges(..., {Rule(max(by_step))}) sums the "
            f"shorter readings, and {Rule(min(by_step))} spreads the longer ones by their "
            "neighbours' pattern.",
            widget_remedy="Choose one “Step” for them all: shorter readings are then summed, and "
            "longer ones spread by their neighbours' pattern.",
            arguments=["step"],
        )
    # The gauges whose readings would be cut by other edges decide when a day starts.
    leading = max((step for step in by_step if min(DAY, rule.step) <= step <= rule.step), default=0)
    if timing.day_start is not None:
        phase = time_of_day(timing.day_start)
    elif leading:
        wall = to_wall(np.concatenate([found[id].end for id in by_step[leading]]), like.zone)
        # Round the times first, so that readings a few minutes apart agree on one hour.
        grain = 30 * MINUTE if leading >= DAY else MINUTE if leading >= 5 * MINUTE else 1
        phase = usual_phase((wall + grain // 2) // grain * grain, leading)
    else:
        phase = 0
    if rule.anchor is None and timing.step is None and rule.step > DAY:
        starts = [each.start[0] for each in found.values() if len(each.start)]
        rule = rule.through(commonest(to_wall(np.array(starts), like.zone)) - phase)
    return clock_between(rule.edges(*span, like.zone, phase), rule.step, phase, like)


def _check_size(clock: Clock, ids: list[str]) -> None:
    check_memory(
        32.0 * len(clock.times) * len(ids),
        f"A table of {len(clock.times):,} steps by {len(ids):,} gauges",
        "Bring the readings to a longer step, as with step='D', or read fewer gauges.",
        widget_remedy="Choose a longer “Step”, or read fewer gauges.",
    )
