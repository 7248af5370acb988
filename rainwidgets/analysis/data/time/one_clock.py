"""From each gauge's own log to one table on one clock, with notes on what that took."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....compute.arrays import Bools, Floats, Ints
from ...messages import counted, listing, warn
from ...resources import check_memory
from . import rhythm
from .calendars import Labels
from .clock import Clock, stated_step, usual_phase
from .instants import (
    DAY,
    HOUR,
    MINUTE,
    MONTH,
    commonest,
    from_wall,
    length_text,
    time_of_day,
    to_wall,
    zoned,
)
from .logs import PERHAPS_SINCE_LAST, SINCE_LAST, Depths, Log, depths
from .own_steps import Network
from .periods import Rule, clock_between
from .transfer import Transfer, transfer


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
class Record:
    clock: Clock
    values: Floats
    filled: Bools | None
    notes: list[str]


def on_one_clock(logs: Mapping[str, Log], ids: list[str], xy: Floats, timing: Timing) -> Record:
    """The rain of the gauges ``ids``, which stand at ``xy``, by step and gauge."""
    columns = {id: column for column, id in enumerate(ids)}
    network, stated = _shared(logs, timing)
    own = {} if stated else network.own_steps()
    tips = [id for id, log in network.read.items() if log.kind == "tips"]
    asked = timing.step is not None or timing.day_start is not None
    if tips and not asked:
        raise ValueError(
            f"{listing(tips)} log bucket tips, which come at no fixed interval. Say what to sum "
            "them to, as in step='h'; or give kind='depth' if each row is one step's rain."
        )
    forms = {(log.stated is None, log.timed) for log in network.read.values()}
    alone = not stated and bool(
        own or len(forms) > 1 or (False, False) in forms or network.skips_rows()
    )
    found, steps = _each_gauge(network, own, alone, timing)
    shared = not (asked or alone)
    totals = {id: each.totals for id, each in found.items() if each.totals}
    notes = _lost_totals(found)
    if shared and not totals:
        _check_size(network.clock, ids)
        values = np.full((len(network.times), len(ids)), np.nan)
        for id, each in found.items():
            values[np.searchsorted(network.clock.end, each.end), columns[id]] = each.depth
        return Record(network.clock, values, None, notes)
    if not any(len(each.depth) for each in found.values()):
        raise ValueError("There is no reading to bring to a step. Check the record's values.")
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
    notes += _notes(moved, np.array(ids), finest, totals, clock)
    return Record(clock[kept], moved.values[kept], moved.filled[kept], notes)


def keeps_one_clock(logs: Mapping[str, Log], timing: Timing) -> bool:
    """Whether the times that the logs share are every gauge's own."""
    network = _shared(logs, timing)[0]
    return not (network.own_steps() or network.skips_rows())


def _shared(logs: Mapping[str, Log], timing: Timing) -> tuple[Network, bool]:
    """The logs on the clock of all their times, and whether they state its intervals alike."""
    regular = [log for log in logs.values() if log.kind != "tips"] or list(logs.values())
    distinct = {id(log.times): log.times for log in regular}
    times = np.unique(np.concatenate(list(distinct.values())))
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
    steps = rhythm.usual_steps(times, to_wall(times, timing.zone))
    timed = any(log.timed for log in regular)
    clock = Clock.of(labels, timing.label or ("end" if timed else None), steps)
    return Network(logs, times, clock, np.full(len(times), clock.step) if stated else steps), stated


def _each_gauge(
    network: Network, own: dict[str, Ints], alone: bool, timing: Timing
) -> tuple[dict[str, Depths], dict[str, Ints]]:
    """Each gauge's depths, and the nominal step of each of its readings."""
    found, steps, zone, clock = {}, {}, timing.zone, network.clock
    for id, log in network.read.items():
        if log.kind == "tips":
            found[id], steps[id] = depths(log, log.times, log.times), np.zeros(1, int)
            continue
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
                start, end = rhythm.bounds(log.times, wall, zone, steps[id], timing.label, dates)
            if dates and timing.day_start is not None:
                late = time_of_day(timing.day_start)
                start, end = (from_wall(to_wall(at, zone) + late, zone) for at in (start, end))
        if log.rate is not None and log.rate.any():
            clock.timed("A rate of rain")
        if timing.step is not None or timing.day_start is not None:
            clock.timed("Bringing readings to a step")
        found[id] = depths(log, start, end)
        if edges is not None and alone:
            several = int((end - start > rhythm.JOINED * steps[id][0]).sum())
            found[id] = found[id]._replace(totals=several)
    return found, steps


def _settled(network: Network, id: str, covers: Floats) -> Floats:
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
        raise ValueError(
            f"The gauges report at different intervals: {groups}. Bring them to one with "
            f"read_gauges: {Rule(max(by_step))} sums the shorter readings, and "
            f"{Rule(min(by_step))} spreads the longer ones by their neighbours' pattern."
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
    )


def _lost_totals(found: dict[str, Depths]) -> list[str]:
    lost = {id: each.lost for id, each in found.items() if each.lost}
    if not lost:
        return []
    count, depth = sum(map(len, lost.values())), sum(map(sum, lost.values()))
    return [
        f"Made {counted(count, 'total')} of {listing(lost)} missing ({depth:,.1f} mm in all): the "
        "file flags each as the rain of several steps, but not which steps."
    ]


def _notes(
    done: Transfer, ids: Any, steps: dict[str, int], totals: dict[str, int], clock: Clock
) -> list[str]:
    length, notes = str(clock), []
    if tips := [id for id, step in steps.items() if not step]:
        notes.append(
            f"Summed the bucket tips of {listing(tips)} to steps of {length}. A step without a tip "
            "is dry between a gauge's first and last tip, and missing outside them."
        )
    if finer := [id for id, step in steps.items() if 0 < step < clock.step]:
        notes.append(f"Summed the readings of {listing(finer)} to steps of {length}.")
    if (moved := done.moved >= MINUTE).any():
        farthest = done.moved.max()
        grain = HOUR if farthest >= 2 * HOUR else MINUTE
        notes.append(
            f"{listing(ids[moved])} were read at other times, up to "
            f"{length_text(round(farthest / grain) * grain)} away, and were taken to share one "
            f"step of {length}."
        )
    if done.filled.any():
        several = f", among them {counted(sum(totals.values()), 'multi-step total')}" * bool(totals)
        several = several.replace("-step", "-day") if DAY <= clock.step < MONTH else several
        notes.append(
            f"Spread readings of {listing(ids[done.filled.any(axis=0)])} over steps of {length} by "
            f"their neighbours' pattern{several}. Each keeps its sum, and is marked as filled."
        )
    if done.even.any():
        notes.append(
            f"Spread {counted(done.even.sum(), 'total')} of {listing(ids[done.even > 0])} evenly, "
            "since no neighbour shows when that rain fell."
        )
    if (lost := done.lost > 0).any():
        notes.append(
            f"Steps that the readings of {listing(ids[lost])} do not wholly cover are missing, and "
            f"{done.lost.sum():,.1f} mm in them was left out."
        )
    if done.lost.sum() > np.nansum(done.values):
        warn(
            f"Most of the rain lies in steps of {length} that the readings do not wholly cover, "
            "and is missing. If an absent row is dry, give kind='tips'; or else read without "
            "step=, and use resample with a lower coverage."
        )
    elif min(steps.values()) > clock.step:
        warn(
            f"No gauge reports as often as every {length_text(clock.step)}, so nothing shows when "
            "the rain fell, and all readings were spread evenly. Use a longer step."
        )
    return notes
