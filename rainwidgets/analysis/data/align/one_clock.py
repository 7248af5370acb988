"""From each gauge's own log to one table on one clock, with notes on what that took."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ....compute.arrays import Floats, Ints
from ...messages import RainError, listing, warn
from ...resources import check_memory
from ..marks import SPREAD, Marks
from ..time import infer_steps
from ..time.calendars import Labels
from ..time.clock import Clock, stated_step, usual_phase
from ..time.instants import (
    DAY,
    MINUTE,
    commonest,
    from_wall,
    length_text,
    time_of_day,
    to_wall,
    zoned,
)
from ..time.periods import Rule, clock_between
from .gauge_logs import PERHAPS_SINCE_LAST, SINCE_LAST, Depths, Log, depths
from .notes import lost_totals, transfer_notes
from .own_steps import GaugeLogs
from .sum_and_spread import transfer


@dataclass(frozen=True)
class Timing:
    """What is known of all the logs' times, and the clock that is asked for."""

    zone: str | None = None
    calendar: str | None = None
    unit: str = "us"  # of the labels
    label: str | None = None
    step: Any = None
    day_start: Any = None


@dataclass
class AlignedRain:
    clock: Clock
    values: Floats
    marks: Marks | None
    notes: list[str]


def on_one_clock(
    logs: Mapping[str, Log], ids: list[str], xy: Floats, timing: Timing
) -> AlignedRain:
    """The rain of the gauges ``ids``, which stand at ``xy``, by step and gauge."""
    columns = {id: column for column, id in enumerate(ids)}
    network, stated = _shared(logs, timing)
    own = {} if stated else network.own_steps()
    asked = timing.step is not None or timing.day_start is not None
    if network.tips and not asked:
        raise RainError(
            f"{listing(network.tips)} log bucket tips, which come at no fixed interval.",
            "Say what to sum them to, as in step='h'; or give kind='depth' if each row is one "
            "step's rain.",
            widget_remedy="Choose a “Step” to sum them to; or set “Readings are” to “Depths” if "
            "each row is one step's rain.",
            arguments=["step", "kind"],
        )
    forms = {(log.stated is None, log.timed) for log in network.read.values()}
    alone = not stated and bool(
        own or len(forms) > 1 or (False, False) in forms or network.skips_rows()
    )
    dates = network.dated_by_day(own) if timing.label is None else []
    network.read |= {id: replace(network.read[id], timed=False) for id in dates}
    found, steps = _each_gauge(network, own, alone, timing)
    shared = not (asked or alone)
    totals = {id: each.totals for id, each in found.items() if each.totals}
    notes = lost_totals(found)
    if dates:
        notes.append(
            f"The dates of {listing(dates)} name their own days, as the others' rain shows."
        )
    if shared and not totals:
        _check_size(network.clock, ids)
        values = np.full((len(network.times), len(ids)), np.nan)
        for id, each in found.items():
            values[np.searchsorted(network.clock.end, each.end), columns[id]] = each.depth
        return AlignedRain(network.clock, values, None, notes)
    if not any(len(each.depth) for each in found.values()):
        raise RainError("There is no reading to bring to a step.", "Check the record's values.")
    span = (
        int(min(each.start.min() for each in found.values() if len(each.depth))),
        int(max(each.end.max() for each in found.values() if len(each.depth))),
    )
    if shared:
        clock, rows = network.clock.completed(span)
    else:
        clock = _wanted(found, steps, span, network.clock, timing)
    _check_size(clock, ids)
    finest = {id: int(each.min()) for id, each in steps.items()}
    moved = transfer({columns[id]: (each, finest[id]) for id, each in found.items()}, xy, clock)
    kept = np.flatnonzero(moved.reached | (shared and rows >= 0))
    if asked:
        kept = np.arange(kept[0], kept[-1] + 1)
    notes += transfer_notes(moved, np.array(ids), finest, totals, clock)
    return AlignedRain(clock[kept], moved.values[kept], moved.filled[kept] * SPREAD, notes)


def keeps_one_clock(logs: Mapping[str, Log], timing: Timing) -> bool:
    """Whether the times that the logs share are every gauge's own."""
    network = _shared(logs, timing)[0]
    return not (network.own_steps() or network.skips_rows())


def _shared(logs: Mapping[str, Log], timing: Timing) -> tuple[GaugeLogs, bool]:
    """The logs on the clock of all their times, and whether they state its intervals alike."""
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
    steps = infer_steps.usual_steps(times, to_wall(times, timing.zone))
    timed = any(log.timed for log in regular)
    clock = Clock.of(labels, timing.label or ("end" if timed else None), steps)
    return GaugeLogs(
        logs, times, clock, np.full(len(times), clock.step) if stated else steps
    ), stated


def _each_gauge(
    network: GaugeLogs, own: dict[str, Ints], alone: bool, timing: Timing
) -> tuple[dict[str, Depths], dict[str, Ints]]:
    """Each gauge's depths, and the nominal step of each of its readings."""
    found, steps, zone, clock = {}, {}, timing.zone, network.clock
    for id, log in network.tips.items():
        found[id], steps[id] = depths(log, log.times, log.times), np.zeros(1, int)
        if not (log.timed or ((wall := to_wall(log.times, zone)) % DAY).any()):  # the wet days
            daily = np.full(len(wall), DAY)
            days = log.stated or infer_steps.bounds(
                log.times, wall, zone, daily, timing.label, True
            )
            found[id] = Depths(*_from_day_start(*days, timing), log.values)
    doubtful = []
    for id, log in network.read.items():
        rows = network.rows[id]
        steps[id], start, end = own.get(id, network.steps[rows]), clock.start[rows], clock.end[rows]
        if (edges := log.stated) is not None:
            start, end = edges
            steps[id] = np.array([stated_step(start, end)])
        else:
            if log.covers is not None:
                log = replace(log, covers=(covers := _settled(network, id, log.covers)))
                if (covers >= 0.9 * steps[id]).all() and steps[id].min() > DAY >= clock.step:
                    steps[id] = np.full(len(rows), DAY)  # each of its readings is a flagged total
            wall = to_wall(log.times, zone)
            dates = not log.timed and steps[id].min() >= DAY and not (wall % DAY).any()
            if alone:
                start, end = infer_steps.bounds(
                    log.times, wall, zone, steps[id], timing.label, dates
                )
            if dates:
                start, end = _from_day_start(start, end, timing)
        if log.rate is not None and log.rate.any():
            clock.timed("A rate of rain")
            absent = len(rows) == len(network.logs[id].times)
            if absent and 2 * (start[1:] > end[:-1]).sum() > len(rows):
                doubtful.append(id)
        if timing.step is not None or timing.day_start is not None:
            clock.timed("Bringing readings to a step")
        found[id] = depths(log, start, end)
        if edges is not None and alone:
            several = int((end - start > infer_steps.JOINED * steps[id][0]).sum())
            found[id] = found[id]._replace(totals=several)
    if doubtful:
        warn(
            f"Most rows of {listing(doubtful)} are more than a step of {length_text(clock.step)} "
            "apart, and each rate was held for one step.",
            "If a rate lasts until the next row, give each row a start and an end column.",
        )
    return found, steps


def _from_day_start(start: Ints, end: Ints, timing: Timing) -> tuple[Ints, Ints]:
    """The edges of dated readings, at the hour when a day starts."""
    if timing.day_start is not None:
        late, zone = time_of_day(timing.day_start), timing.zone
        start, end = (from_wall(to_wall(at, zone) + late, zone) for at in (start, end))
    return start, end


def _settled(network: GaugeLogs, id: str, covers: Floats) -> Floats:
    """A mark that may mean an unread gauge, or just a gap, means what the next readings show."""
    doubtful = covers == PERHAPS_SINCE_LAST
    if not doubtful.any():
        return covers
    totals = network.hold_totals(id, np.flatnonzero(doubtful))
    return np.where(doubtful, SINCE_LAST if totals else np.nan, covers)


def _wanted(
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
