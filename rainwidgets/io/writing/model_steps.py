"""Put a series on the steps that a runoff model needs: even, continuous and in standard time."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...analysis.data.time.clock import Clock
from ...analysis.data.time.instants import (
    DAY,
    HOUR,
    MONTH,
    commonest,
    length_text,
    stamps,
    to_wall,
    zone_of_offsets,
)
from ...analysis.messages import RainError, counted, listing, step_label
from ...compute.arrays import Ints
from .rain_series import RainSeries

# Depths down to this many mm below zero are rounding errors, and are written as zero.
ROUNDING = 1e-6


class ModelFormat(NamedTuple):
    """What a runoff model's file format can hold, and the function that writes it.

    ``write`` takes the series, the scratch path and the final path. It returns the series with any
    new notes, and the lines that the model needs in order to find the file.
    """

    name: str
    write: Callable[[RainSeries, Path, Path], tuple[RainSeries, str]]
    takes_step: Callable[[int], bool]
    steps: str  # the steps that it accepts, in words
    takes_gaps: Callable[[int], bool]  # whether it has a missing code at a step of this length
    needs_places: bool
    letters: str  # the characters allowed in a name, besides ASCII letters and digits
    longest: int
    files: bool = False  # whether each series' name becomes a file's name
    member_files: Callable[[Path], Iterable[Path]] = lambda target: ()  # finds existing members


def on_model_steps(
    rain: RainSeries, model: ModelFormat | None, zone: str | None, dry: bool
) -> RainSeries:
    """Return the series on steps that ``model`` accepts, or refuse it.

    Without a model the series is for a table, which accepts any steps.
    """
    clock, depths = rain.clock, rain.depths
    if zone is not None and (clock is None or clock.zone is None):
        raise _no_zone(clock, zone)
    if model is not None and clock is None:
        raise RainError(
            f"{model.name} needs dated steps, and these are {listing(rain.steps['event'], 3)}.",
            "Give the rain times as its index, or write it as .csv.",
            widget_remedy="Set “As” to CSV or to Excel.",
        )
    if clock is not None and (model or clock.step):
        own_zone = clock.zone and "UTC"
        if zone is None and (wall := _on_wall_clock(clock)):
            clock, own_zone = wall, clock.zone
        if model or dry:
            clock, rows = clock.timed(model.name if model else "gaps='dry'").completed()
            depths = np.where(rows[:, None] < 0, np.nan, depths[:, rows])
        offset, zone = (0, own_zone) if zone is None else _standard_time(clock, zone)
        steps = pd.DataFrame(
            {"start": stamps(clock.start + offset), "end": stamps(clock.end + offset)}
        )
        rain = rain._replace(depths=depths, steps=steps, clock=clock, zone=zone)
        rain = rain.noting(f"Times are those of {zone}.") if zone else rain
    if dry and (gaps := rain.gaps.sum()):
        rain = rain._replace(depths=np.nan_to_num(depths))
        rain = rain.noting(f"Wrote {counted(gaps, 'gap')} as 0 mm.")
    if model is not None:
        _check_steps(rain, model)
        _check_depths(rain, model)
    return rain


def _no_zone(clock: Clock | None, zone: str) -> RainError:
    remedy = "Leave zone= out."
    if clock is not None:
        label = "start" if clock.starts else "end"
        remedy = (
            "Leave zone= out, or first say which zone the times are in. For UTC, use "
            f"rw.Gauges(gauges.sites, gauges.rain.tz_localize('UTC'), gauges.crs, label={label!r})."
        )
    return RainError(
        f"These times have no zone, so they cannot be brought to {zone!r}.",
        remedy,
        arguments=["zone"],
    )


def step_of(rain: RainSeries) -> int:
    """Return the length of the steps, in the units of ``Clock.step``."""
    step = rain.clock.step if rain.clock else 0
    length = (rain.steps["end"] - rain.steps["start"]).iloc[0] // pd.Timedelta(microseconds=1)
    return step if step % MONTH == 0 else length


def _on_wall_clock(clock: Clock) -> Clock | None:
    """Return the steps in local time, with no zone; or None if they are to be written in UTC.

    Days are local, and so are steps such as six hours if they are even only in local time.
    """
    if clock.zone is None:
        return None
    start, end = _wall_edges(clock)

    def are_even(start: Ints, end: Ints) -> bool:
        return not (np.ptp(np.r_[start, end] % (clock.step or 1)) or np.ptp(end - start))

    if not clock.local and (are_even(clock.start, clock.end) or not are_even(start, end)):
        return None
    return replace(clock, times=stamps(start), start=start, end=end, zone=None, local=False)


def _wall_edges(clock: Clock) -> tuple[Ints, Ints]:
    """Return the steps' starts and ends in local time, also where the clocks skip that time.

    Where summer time starts at midnight, that day begins at 01:00. It is still the day of its date,
    so such an edge goes back to the time that the other edges keep.
    """
    edges = np.r_[clock.start, clock.end]
    wall = to_wall(edges, clock.zone)
    skipped = wall - HOUR - to_wall(edges - HOUR, clock.zone)  # in the hour before each edge
    if (skipped > 0).any() and (skipped <= 0).any():
        cycle = min(clock.step or DAY, DAY)
        late = (wall - commonest(wall[skipped <= 0] % cycle)) % cycle
        wall = wall - np.where((skipped > 0) & (late <= np.maximum(skipped, HOUR)), late, 0)
    return wall[: len(clock.start)], wall[len(clock.start) :]


def _standard_time(clock: Clock, zone: str) -> tuple[int, str]:
    """Return a zone's standard offset from UTC, which is its least in a year, and a name for it."""
    at = int(clock.start[0])
    year = at + DAY * np.arange(0, 365, 30)
    try:
        offset = int((to_wall(year, zone) - year).min())
    except (LookupError, TypeError, ValueError):
        raise RainError(
            f"zone={zone!r} is not known.", "Give one such as 'Europe/Berlin' or 'UTC+01:00'."
        ) from None
    if clock.local and clock.step % MONTH and np.ptp(clock.lengths):
        raise RainError(
            f"These days follow the summer time of {clock.zone}, so on the standard time of "
            f"{zone!r} they differ in length.",
            "Leave zone= out, to keep their own dates.",
            widget_remedy="Keep their own dates.",
            arguments=["zone"],
        )
    return offset, zone_of_offsets(np.array([at]), np.array([offset]))


def _check_steps(rain: RainSeries, model: ModelFormat) -> None:
    start, end = (rain.steps[edge].to_numpy() for edge in ("start", "end"))
    step = step_of(rain)
    uneven = np.r_[start[1:] != end[:-1], False]
    if step % MONTH:  # months and years may differ in length
        uneven |= end - start != (end - start)[0]
    if uneven.any():
        raise RainError(
            f"{model.name} needs steps of one length, each after the last, and these change at "
            f"{step_label(rain.steps['start'][uneven.argmax()])}.",
            "Pick a period with gauges.during(...), or make even steps with gauges.resample(...).",
            widget_remedy="On the time bar, choose a period of even steps, or a “Sum by”. Then "
            "choose that period or those totals under “For”.",
        )
    if not model.takes_step(step):
        raise RainError(
            f"{model.name} takes steps of {model.steps}, not of {length_text(step)}.",
            "Write the record that these steps were summed from, sum to such steps with "
            "gauges.resample(...), or share the rain out with rw.read_gauges(..., step='D').",
            widget_remedy="Choose other steps with “Sum by” on the time bar and under “For”, read "
            "the files with another “Step”, or choose another format under “As”.",
        )


def _check_depths(rain: RainSeries, model: ModelFormat) -> None:
    names, gaps = np.array(rain.names), rain.gaps
    if gaps.any() and not model.takes_gaps(step_of(rain)):
        first = step_label(rain.steps["start"][gaps.any(axis=1).argmax()])
        short = " in steps under a day" if model.takes_gaps(DAY) else ""
        raise RainError(
            f"{model.name} has no code for missing rain{short}, and "
            f"{listing(names[gaps.any(axis=0)])} would have {counted(gaps.sum(), 'gap')}, the "
            f"first from {first}.",
            "Fill them with rw.fill_gaps(gauges) if other gauges read then, pick a period without "
            "them with gauges.during(...), or if no rain fell then, give gaps='dry'.",
            widget_remedy="Fill them under “Records”, choose a period without them, or if no rain "
            "fell then, tick “Gaps are dry”.",
            arguments=["gaps"],
        )
    if (negative := (rain.depths < -ROUNDING).any(axis=(0, 1))).any():
        raise RainError(
            f"The rain of {listing(names[negative])} is below zero at times.",
            "Make codes missing, and leave an interpolator's clip=True.",
            widget_remedy="Enter the record's codes in “Missing codes” under “Files”.",
        )
    if model.needs_places and (unplaced := np.isnan(rain.places[:, :2]).any(axis=1)).any():
        raise RainError(
            f"{model.name} needs the longitude and latitude of {listing(names[unplaced])}.",
            "Give the gauges a crs, and write them or a result with its own names. To pick a "
            "catchment, use series.loc[[name]].",
            widget_remedy="Enter the gauges' “CRS” under “Files”.",
        )
