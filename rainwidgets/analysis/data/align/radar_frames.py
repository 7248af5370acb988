"""The intervals of a radar's frames, and their sums over the gauges' steps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....compute.arrays import Floats
from ...messages import RainError, warn
from ..time.calendars import Labels, cf_labels
from ..time.clock import Clock
from ..time.instants import DAY, from_wall, length_text, span_text, stamps, to_wall
from ..time.periods import Periods, cut_steps
from ..units import untimed_rate

# The share of a step that a cell's frames must cover. Radars often miss a scan, so a sum is scaled
# up for the rest. A lower share would give fewer gaps, but would extrapolate more.
LEAST_COVERAGE = 0.8
# A frame may overlap a step's edge by one part in so many of its own length. It may also overlap
# by half if so many frames make up a step of a day or more. Either misplaces little rain.
OVERLAP_PARTS = 20


@dataclass(frozen=True)
class Frames:
    """The times of a radar's frames. ``label`` says which end of a frame they name, if known."""

    labels: Labels
    clock: Clock | None  # None if the frames are named events
    stated: bool  # whether the radar itself gives their intervals
    label: str | None

    @classmethod
    def of(cls, time: xr.DataArray, source: Any, label: str | None) -> tuple["Frames", Any]:
        """The frames sorted by time, and the indices that sort them."""
        carried = Clock.carried_by(time)
        labels = Labels(carried.times) if carried else cf_labels(time, source, label)
        if labels.times.has_duplicates:
            raise RainError("A time is repeated in the radar.", "Keep one frame for each time.")
        if not isinstance(labels.times, pd.DatetimeIndex):
            return cls(labels, None, False, label), slice(None)
        order = slice(None) if labels.times.is_monotonic_increasing else labels.times.argsort()
        labels = labels.take(order)
        stated = carried is not None or labels.start is not None
        clock = carried[order] if carried else Clock.of(labels, label)
        if stated and label not in (None, "start" if clock.starts else "end"):
            clock, stated = Clock.of(Labels(labels.times), label), False
            warn(
                f"The radar's time bounds contradict label={label!r}, which was used.",
                "Leave label out to use the bounds.",
            )
        return cls(labels, clock, stated, label), order

    def around(self, steps: Clock) -> tuple["Frames", slice]:
        """The frames near these steps, and their slice, so that no others need to be loaded."""
        if self.clock is None:
            return self, slice(None)
        margin = 2 * max(steps.step, self.clock.step, DAY)  # dates and zones may shift a step
        first = int(np.searchsorted(self.clock.end, steps.start.min() - margin))
        last = int(np.searchsorted(self.clock.start, steps.end.max() + margin, "right"))
        rows = slice(first, last) if last - first > 1 else slice(None)
        return replace(self, labels=self.labels.take(rows), clock=self.clock[rows]), rows

    def days(self) -> Floats:
        """The length of each frame in days."""
        if (
            self.clock is None
            or not self.clock.step
            or not (self.stated or len(self.clock.end) > 1)
        ):
            raise untimed_rate(self.labels.times, "radar")
        return (self.clock.lengths if self.labels.lengths is None else self.labels.lengths) / DAY


def on_steps(
    values: Floats, frames: Frames, steps: Clock | pd.Index | None
) -> tuple[Floats, Clock | pd.Index, list[str]]:
    """Bring the frames' rain to the gauges' ``steps``, or keep the radar's own if that is None.

    Returns the rain, its steps and notes.
    """
    own, times = frames.clock, frames.labels.times
    if steps is None:
        if own is not None and frames.label == "start":  # relabel the frames by their ends
            ends = stamps(to_wall(own.timed("label='start'").end, own.label_zone))
            own = replace(own, times=ends.as_unit(own.times.unit), label="end")
        return values, own if own and (frames.stated or frames.label or own.zone) else times, []
    if not isinstance(steps, Clock):
        return _by_label(values, times, steps), steps, []
    if own is None:
        raise untimed_rate(times, "radar")
    if own.zone not in (None, "UTC") and steps.zone is None and not frames.stated:
        warn(
            f"The radar's times are in {own.zone}, but the gauges' have no zone and were taken as "
            "UTC.",
            "If they are local, give them their zone, as with rain.tz_localize().",
            widget_remedy="If they are local, write their offset from UTC in the gauges' file, as "
            "in 2024-05-01 09:00+02:00.",
        )
    if not (own.step and steps.step):
        ends = own.times if frames.label is None and not frames.stated else stamps(own.end)
        return _by_label(values, ends, steps.times), steps, []
    finer = own.step < steps.step
    unspecified = not (frames.stated or frames.label or own.zone) and own.starts >= steps.starts
    if (
        unspecified
        and steps.times.isin(times).all()
        and (not finer or len(times) == len(steps.times))
    ):
        return _by_label(values, times, steps.times), steps, []
    wanted = steps
    if steps.bare_dates and (finer or (frames.label and not frames.stated)):
        wall = to_wall(np.array([steps.start, steps.end]).ravel(), steps.zone)
        start, end = from_wall(wall - steps.step, steps.zone).reshape(2, -1)
        wanted = replace(steps, start=start, end=end)
        warn(
            "The gauges have dates but no label, so the radar was summed up to the midnight that "
            "starts each date.",
            "If a date names its own day, give the gauges label='start'; to keep this, give "
            "label='end'.",
            widget_cause="The gauges have dates without times, so the radar was summed up to the "
            "midnight that starts each date.",
            widget_remedy="If a date names its own day, set “Times mark” to “The start”; to keep "
            "this, set it to “The end”.",
            arguments=["label"],
        )
    notes = ["Radar frames were summed over each of the gauges' steps."] if finer else []
    if own.step == DAY <= steps.step and not own.day_start:
        own, matching = _on_gauge_days(own, wanted)
        notes += matching
    return _summed(values, own, wanted), steps, notes


def _on_gauge_days(own: Clock, steps: Clock) -> tuple[Clock, list[str]]:
    """Move a daily product's calendar days to the gauges' days that they overlap most.

    One shift serves the whole record, so that summer time neither skips nor repeats a day.
    """
    wall = to_wall(np.r_[own.start, own.end], own.zone) + steps.day_start
    late = np.median(from_wall(wall, steps.zone) - np.r_[own.start, own.end])
    start, end = from_wall(wall - round(late / DAY) * DAY, steps.zone).reshape(2, -1)
    if not (apart := int(np.abs(start - own.start).max())):
        return own, []
    note = (
        "Each of the gauges' days was matched with the radar's day that holds most of it. They "
        f"start up to {length_text(apart)} apart."
    )
    return replace(own, start=start, end=end, zone=steps.zone, day_start=steps.day_start), [note]


def _by_label(values: Floats, own: pd.Index, wanted: pd.Index) -> Floats:
    if (rows := own.get_indexer(wanted)).min() < 0:
        raise untimed_rate(wanted, "gauge")
    return values if own.equals(wanted) else values[rows]


def _summed(values: Floats, own: Clock, steps: Clock) -> Floats:
    """Sum the frames over each step, and scale up the sums that lack a few frames."""
    spans = [(clock.start.min(), clock.end.max()) for clock in (own, steps)]
    if spans[0][1] <= spans[1][0] or spans[0][0] >= spans[1][1]:
        radar, gauges = (span_text(*span, None) for span in spans)
        raise RainError(
            f"The radar ({radar}) and the gauges ({gauges}) share no time.",
            "Check the period and the time zone of each.",
        )
    # Irregular scans may overlap a step's edge, and so may any frame at the edge of an observer's
    # day. Regular frames that are out of phase with short steps more likely have a wrong clock.
    uneven = np.ptp(own.lengths) > 0 or steps.step % own.step > 0
    loose = steps.step >= (2 if uneven else OVERLAP_PARTS) * own.step and (
        uneven or steps.step >= DAY
    )
    tolerance = min(own.lengths.max(), steps.step) // 2 if loose else own.step // OVERLAP_PARTS
    rows, moves = cut_steps(np.r_[steps.start, steps.end], own)
    if (far := np.abs(moves) > tolerance).any():
        row = rows[far.argmax()]
        raise RainError(
            f"Radar frames of {length_text(own.step)}, such as that from "
            f"{span_text(own.start[row], own.end[row], None)}, do not add up to the gauges' steps "
            f"of {steps}.",
            "Sum the gauges to steps that hold whole frames, with resample.",
            widget_remedy="Read the gauges with a “Step” that holds whole frames.",
            arguments=["step"],
        )
    sums, covered = Periods.of(own, steps, LEAST_COVERAGE).sums(values)
    return np.divide(sums, covered, out=sums, where=covered > 0).astype(values.dtype)
