"""Find the column and the rows on which each requested repair acts."""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

from ..data.gauges import Gauges, clock_of
from ..data.time.clock import Clock
from ..data.time.instants import DAY
from ..messages import RainError, check_number, listing, span_label, step_label
from .repair_requests import REPAIRS, RepairRequest, finding_for
from .series import WEEKDAYS


class RepairTask(NamedTuple):
    """One repair to make, by position: a gauge's column, rows, and indices into ``WEEKDAYS``."""

    repair: str
    column: int
    start: int
    stop: int
    by: float
    unread: tuple[int, ...]

    @property
    def span(self) -> slice:
        return slice(self.start, self.stop)


def repair_tasks(record: Gauges, requests: list[RepairRequest]) -> list[RepairTask]:
    """The tasks of these requests, in the order in which they must be done.

    ``record`` must have a row for every step of its clock.
    """
    asked = {_task(record, request) for request in requests}
    tasks = sorted(asked, key=lambda task: (REPAIRS.index(task.repair), not task.unread, task))
    for one, other in pairwise(task for task in tasks if task.repair == "move"):
        if one.column == other.column and other.start < one.stop:
            both = span_label(*record.times[[other.start, min(one.stop, other.stop) - 1]])
            raise RainError(
                f"Two findings move the readings of {record.ids[one.column]!r} of {both}.",
                "Keep one, or change their start and end.",
                widget_remedy="Choose one of them, and click “Repair”.",
            )
    return tasks


def _task(record: Gauges, request: RepairRequest) -> RepairTask:
    column, clock = int(record.positions([request.id])[0]), clock_of(record)
    with finding_for(request.id):
        start, stop = _event_rows(record, request) if clock is None else _rows(clock, request)
        if start >= stop:
            raise RainError(f"It ends at {request.end}, before its start.", "Swap the two.")
        if request.repair == "move":
            most = len(record.values) - 1
            check_number("by", request.by, low=-most, high=most)
        if request.unread and (clock is None or clock.step != DAY):
            raise RainError("Unread days of the week need a daily record.", "Leave unread blank.")
    unread = tuple(map(WEEKDAYS.index, request.unread.split()))
    return RepairTask(request.repair, column, start, stop, request.by or 0.0, unread)


def _event_rows(record: Gauges, request: RepairRequest) -> tuple[int, int]:
    events = list(map(str, record.times))
    for name in (request.start, request.end):
        if name is not None and name not in events:
            raise RainError(
                f"There is no step {name!r}. The steps are {listing(events)}.", "Use one of them."
            )
    start = 0 if request.start is None else events.index(request.start)
    return start, len(events) if request.end is None else events.index(request.end) + 1


def _rows(clock: Clock, request: RepairRequest) -> tuple[int, int]:
    """The steps whose middles lie in the request's interval."""
    for when in (request.start, request.end):
        if not (when is None or clock.is_period(when)) and clock.is_between_labels(when):
            raise RainError(
                f"There is no step {step_label(when)!r}: the record has steps of {clock}.",
                "Repair the record before it is summed, or name whole steps.",
            )
    first, last = request.interval or (0, 0)

    def middle(row: int) -> int:
        return (clock.start[row] + clock.end[row]) // 2

    rows = range(len(clock.times))
    start, stop = bisect_left(rows, first, key=middle), bisect_right(rows, last, key=middle)
    if first < last and start == stop:
        ends = [when for when in (request.start, request.end) if when is not None]
        raise clock.no_step_in(span_label(ends[0], ends[-1]))
    return start, stop
