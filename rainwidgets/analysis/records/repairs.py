"""Mending a record as its findings propose."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...compute.accumulation import pattern_shares
from ...compute.arrays import Floats, Ints
from ...compute.distance_weights import from_others
from ...compute.faults.totals import weekly_totals
from ..data.gauges import Gauges, check_gauges_type, clock_of, marks_of, subset, with_values
from ..data.marks import CORRECTED, FILL, SPREAD
from ..messages import counted, listing, span_label, warn
from .repair_jobs import Job, jobs_of
from .series import completed, weekdays_of


def repair(gauges: Gauges, findings: pd.DataFrame | pd.Series | Mapping[str, Any]) -> Gauges:
    """New gauges, with the repairs that these rows of ``check_gauges`` propose.

    ``filled`` marks all that was moved, rescaled or spread, and ``notes`` tells of each repair.
    Maps and sums use marked values, but these are not scored and add no certainty.

    Parameters
    ----------
    findings : DataFrame, or one row
        Any of the rows, edited or your own. Each has an ``id``, a ``start`` and an ``end`` (a step
        or a period; blank for the record's own), and one ``repair``:

        - ``"move"`` the readings ``by`` so many steps: later, or if negative earlier;
        - ``"rescale"``: multiply them ``by`` a factor;
        - ``"spread"`` their sum over the steps, as the neighbours' rain fell. With ``unread``
          days such as ``"Sat Sun"``, spread each week's next reading over those days and its own;
        - make them ``"missing"``;
        - ``"none"``.

    Examples
    --------
    >>> import rainwidgets as rw
    >>> means = rw.datasets.snowy_range()
    >>> fixed = repair(means, rw.check_gauges(means))
    >>> bool(fixed.rain.loc["Mar", "108-2"] == means.rain.loc["Apr", "108-2"])
    True
    """
    record = completed(check_gauges_type(gauges))
    jobs = {job: _heading(record, job) for job in jobs_of(record, findings)}
    before = {note.rpartition(": ")[0] for note in gauges.notes}
    if again := [job for job in jobs if jobs[job] in before and job.repair != "missing"]:
        warn(
            f"Skipped {counted(len(again), 'repair')} that the notes show as made before.",
            "To make one anew, start from the record as it was read.",
        )
    mending = _Mending(record, [job for job in jobs if job not in again])
    notes = [f"{jobs[job]}: {done}." for job, done in mending.run()]
    values, rows = mending.values, record.times.get_indexer(gauges.times)
    if len(added := np.setdiff1d(np.flatnonzero(~np.isnan(values).all(axis=1)), rows)):
        rows = np.union1d(rows, added)
        notes.append(f"Added {counted(len(added), 'step')} that the record lacked, for this rain.")
    fills = (marks_of(record) == FILL) & np.isnan(values) & ~mending.dropped
    values = np.where(fills, record.values, values)
    marks = np.where(fills, FILL, mending.marks * ~np.isnan(values))
    if stale := {
        record.ids[job.column]
        for job in mending.jobs
        if job.repair in ("move", "rescale") and fills[job.span, job.column].any()
    }:
        warn(
            f"The fills of {listing(sorted(stale))} were neither moved nor rescaled.",
            "Repair the record first, and then fill its gaps.",
            widget_remedy="“Undo” back to before the fills, repair the record, and then fill it.",
        )
    return subset(with_values(record, values, *notes, marks=marks), rows, slice(None))


def _heading(record: Gauges, job: Job) -> str:
    what = {
        "missing": "made missing",
        "rescale": f"multiplied by {job.by:.4g}",
        "spread": "spread by the neighbours",
        "move": f"moved {counted(abs(int(job.by)), 'step')} {'later' if job.by > 0 else 'earlier'}",
    }[job.repair]
    span = span_label(*record.times[[job.start, job.stop - 1]])
    return f"Repaired {record.ids[job.column]!r}, {span}, {what}"


class _Mending:
    """The gauges' own rain under repair. Fills are no part of it, and so give way."""

    def __init__(self, record: Gauges, jobs: list[Job]) -> None:
        self.record, self.jobs, marks = record, jobs, marks_of(record)
        self.values = np.where(marks == FILL, np.nan, record.values)
        self.marks, self.dropped = marks * (marks < FILL), np.zeros(marks.shape, bool)
        self.sound = np.where(marks < SPREAD, record.values, np.nan)  # gives a total its pattern
        for job in jobs:
            self.sound[job.span, job.column] = np.nan

    def run(self) -> Iterator[tuple[Job, str]]:
        """Do each job, and say to how much."""
        work = {"missing": self._drop, "rescale": self._rescale, "spread": self._spread}
        for job in self.jobs:
            if job.repair in work:
                own, marks = self.values[:, job.column], self.marks[:, job.column]
                yield job, work[job.repair](job, own, marks)
        yield from self._move([job for job in self.jobs if job.repair == "move"])

    def _drop(self, job: Job, own: Floats, marks: Ints) -> str:
        done = _amount(own[job.span])
        own[job.span], marks[job.span], self.dropped[job.span, job.column] = np.nan, 0, True
        return done

    def _rescale(self, job: Job, own: Floats, marks: Ints) -> str:
        done = _amount(own[job.span])
        own[job.span] = (own[job.span] * job.by).round(10)
        marks[job.span] = np.maximum(marks[job.span], CORRECTED)
        return done

    def _move(self, jobs: list[Job]) -> Iterator[tuple[Job, str]]:
        lifted = []
        for job in jobs:  # all leave before any lands, so that none is in another's way
            cells = job.span, job.column
            lifted.append((self.values[cells].copy(), self.marks[cells].copy()))
            self.values[cells] = np.nan
        for job, (depths, marks) in zip(jobs, lifted, strict=True):
            own, steps = self.values[:, job.column], np.arange(job.start, job.stop) + int(job.by)
            lands = (steps >= 0) & (steps < len(own)) & ~np.isnan(depths)
            lands[lands] = np.isnan(own[steps[lands]])  # no sound reading makes way
            own[steps[lands]] = depths[lands]
            self.marks[steps[lands], job.column] = np.maximum(marks[lands], CORRECTED)
            lost = depths[~lands & ~np.isnan(depths)]
            dropped = f", and dropped {_amount(lost)} that had no free step"
            yield job, _amount(depths[lands]) + dropped * bool(len(lost))

    def _spread(self, job: Job, own: Floats, marks: Ints) -> str:
        groups: Ints = np.arange(job.start, job.stop)[None]
        if job.unread:
            groups = weekly_totals(own, weekdays_of(self.record), job.span, job.unread)
        groups = groups[~np.isnan(own[groups[:, -1]])]
        if not len(groups):
            warn(
                f"A spread of {self.record.ids[job.column]!r} ends on no reading, and was skipped.",
                "Its end must be the step of the total, as that was read.",
            )
            return "there was no total"
        steps, depths = groups.ravel(), np.nansum(own[groups], axis=1)
        pattern = from_others(self.sound[steps], self.record.xy, np.array([job.column]))[:, 0]
        total, clock = np.arange(groups.size) // groups.shape[1], clock_of(self.record)
        lengths = clock.lengths[steps] * 1.0 if clock and clock.step else np.ones(len(steps))
        shares, even = pattern_shares(total, lengths, pattern / lengths)
        own[steps], marks[steps] = depths[total] * shares, SPREAD
        blind = (
            f"; {count} had no pattern to follow" if (count := (even & (depths > 0)).sum()) else ""
        )
        spread = f"{counted(len(groups), 'total')} ({depths.sum():,.1f} mm)"
        return f"{spread} over {counted(groups.size, 'step')}{blind}"


def _amount(values: Floats) -> str:
    return f"{counted(int((~np.isnan(values)).sum()), 'reading')} ({np.nansum(values):,.1f} mm)"
