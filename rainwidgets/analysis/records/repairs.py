"""Mending a record as its findings propose."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...compute.arrays import Floats, Ints
from ...compute.distance_weights import from_others
from ...compute.records.accumulation import pattern_shares
from ...compute.records.faults.totals import weekly_totals
from ..data.gauges import (
    Gauges,
    check_gauges_type,
    clock_of,
    marks_of,
    repairs_of,
    subset,
    with_repairs,
    with_values,
)
from ..data.marks import CORRECTED, FILL, SPREAD
from ..data.repair_log import Repair
from ..messages import counted, listing, span_label, warn
from .repair_tasks import RepairTask, jobs_of
from .series import WEEKDAYS, completed, weekdays_of


class _Outcome(NamedTuple):
    """What one repair did."""

    depths: Floats  # the readings that it acted on, as they were before
    account: str  # the end of its note


def repair(gauges: Gauges, findings: pd.DataFrame | pd.Series | Mapping[str, Any]) -> Gauges:
    """New gauges, with the repairs that these rows of ``check_gauges`` propose.

    ``filled`` marks all that was moved, rescaled or spread, and ``repairs`` lists each repair.
    Maps and sums use marked values, but these are not scored and add no certainty. A move, a
    rescale or a spread that ``gauges.repairs`` already lists is skipped, with a warning.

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
    asked = {job: _as_repair(record, job) for job in jobs_of(record, findings)}
    mending = _Mending(record, _not_made_before(asked, repairs_of(gauges)))
    notes, made = [], []
    for job, (depths, account) in mending.run():
        notes.append(f"{_heading(record, job)}: {account}.")
        readings = int((~np.isnan(depths)).sum())
        if readings or job.repair != "spread":  # a spread that found no total was skipped
            made.append(asked[job]._replace(readings=readings, mm=float(np.nansum(depths))))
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
    repaired = with_repairs(with_values(record, values, *notes, marks=marks), made)
    return subset(repaired, rows, slice(None))


def _as_repair(record: Gauges, job: RepairTask) -> Repair:
    """The entry that a job will have in ``Gauges.repairs``, still without its amounts."""
    labels, clock = record.times[job.span], clock_of(record)
    entry = Repair(
        id=record.ids[job.column],
        start=labels[0],
        end=labels[-1],
        repair=job.repair,
        by=job.by if job.repair in ("move", "rescale") else None,
        unread=" ".join(WEEKDAYS[day] for day in job.unread),
        readings=0,
        mm=0.0,
    )
    if clock is None:
        return entry._replace(events=tuple(labels))
    interval = int(clock.start[job.start]), int(clock.end[job.stop - 1])
    return entry._replace(interval=interval, step=clock.step)


def _not_made_before(asked: dict[RepairTask, Repair], earlier: list[Repair]) -> list[RepairTask]:
    """The jobs that are still to do. Making readings missing twice does no harm."""
    steps_by_key = defaultdict(set)
    for entry in earlier:
        steps_by_key[_key(entry)].add(entry.step)
    # The same labels name other rain once the record has been summed to longer steps.
    new = [
        job
        for job, entry in asked.items()
        if job.repair == "missing" or steps_by_key[_key(entry)].isdisjoint({entry.step, None})
    ]
    if skipped := len(asked) - len(new):
        warn(
            f"Skipped {counted(skipped, 'repair')} that had been made before.",
            "To make one anew, start from the record as it was read.",
        )
    return new


def _key(entry: Repair) -> tuple[Any, ...]:
    """What two repairs share if they are the same.

    Factors are compared to four digits: a spreadsheet may round them, and workspace files before
    version 4 kept no more.
    """
    by = f"{entry.by:.4g}" if entry.repair == "rescale" else entry.by
    return entry.id, entry.start, entry.end, entry.repair, by


def _heading(record: Gauges, job: RepairTask) -> str:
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

    def __init__(self, record: Gauges, jobs: list[RepairTask]) -> None:
        self.record, self.jobs, marks = record, jobs, marks_of(record)
        self.values = np.where(marks == FILL, np.nan, record.values)
        self.marks, self.dropped = marks * (marks < FILL), np.zeros(marks.shape, bool)
        self.sound = np.where(marks < SPREAD, record.values, np.nan)  # gives a total its pattern
        for job in jobs:
            self.sound[job.span, job.column] = np.nan

    def run(self) -> Iterator[tuple[RepairTask, _Outcome]]:
        """Do each job, and say to how much."""
        work = {"missing": self._drop, "rescale": self._rescale, "spread": self._spread}
        for job in self.jobs:
            if job.repair in work:
                own, marks = self.values[:, job.column], self.marks[:, job.column]
                yield job, work[job.repair](job, own, marks)
        yield from self._move([job for job in self.jobs if job.repair == "move"])

    def _drop(self, job: RepairTask, own: Floats, marks: Ints) -> _Outcome:
        done = _Outcome(own[job.span].copy(), _amount(own[job.span]))
        own[job.span], marks[job.span], self.dropped[job.span, job.column] = np.nan, 0, True
        return done

    def _rescale(self, job: RepairTask, own: Floats, marks: Ints) -> _Outcome:
        done = _Outcome(own[job.span].copy(), _amount(own[job.span]))
        own[job.span] = (own[job.span] * job.by).round(10)
        marks[job.span] = np.maximum(marks[job.span], CORRECTED)
        return done

    def _move(self, jobs: list[RepairTask]) -> Iterator[tuple[RepairTask, _Outcome]]:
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
            account = _amount(depths[lands])
            if len(lost := depths[~lands & ~np.isnan(depths)]):
                account += f", and dropped {_amount(lost)} that had no free step"
            yield job, _Outcome(depths, account)

    def _spread(self, job: RepairTask, own: Floats, marks: Ints) -> _Outcome:
        groups: Ints = np.arange(job.start, job.stop)[None]
        if job.unread:
            groups = weekly_totals(own, weekdays_of(self.record), job.span, job.unread)
        groups = groups[~np.isnan(own[groups[:, -1]])]
        if not len(groups):
            warn(
                f"A spread of {self.record.ids[job.column]!r} ends on no reading, and was skipped.",
                "Its end must be the step of the total, as that was read.",
            )
            return _Outcome(np.empty(0), "there was no total")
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
        return _Outcome(depths, f"{spread} over {counted(groups.size, 'step')}{blind}")


def _amount(values: Floats) -> str:
    return f"{counted(int((~np.isnan(values)).sum()), 'reading')} ({np.nansum(values):,.1f} mm)"
