"""Recognise the repairs that ``Gauges.repairs`` shows to have been made already."""

import math
from collections import defaultdict

from ..data.gauges import Gauges, clock_of, known_repairs
from ..data.repair_log import UNKNOWN_DAYS, Repair
from ..messages import counted, warn
from .repair_requests import RepairRequest

# Factors this near to each other are the same: a spreadsheet may round them, and workspace files
# before version 4 kept only four digits.
SAME_FACTOR = 1e-3


def not_made_before(record: Gauges, requests: list[RepairRequest]) -> list[RepairRequest]:
    """The requests that are still to do. ``record`` must be in order of time."""
    history: dict[tuple[str, str], list[Repair]] = defaultdict(list)
    for entry in known_repairs(record):
        history[entry.id, entry.repair].append(entry)
    matches = {
        request: [
            at
            for at, entry in enumerate(history[request.id, request.repair])
            if _same_action(record, request, entry) and _same_steps(record, request, entry)
        ]
        for request in requests
    }
    asked_again = {(each.id, each.repair, at) for each, found in matches.items() for at in found}

    def stands(request: RepairRequest, at: int) -> bool:
        """Whether an entry is in force. Findings that come together do not undo each other."""
        key = request.id, request.repair
        entries = list(enumerate(history[key]))[at + 1 :]
        later = [entry for place, entry in entries if (*key, place) not in asked_again]
        return not _is_undone(history[key][at], later)

    new = [each for each, found in matches.items() if not any(stands(each, at) for at in found)]
    if skipped := len(requests) - len(new):
        warn(
            f"Skipped {counted(skipped, 'repair')} that had been made before.",
            "To make one anew, start from the record as it was read.",
        )
    return new


def _same_action(record: Gauges, request: RepairRequest, entry: Repair) -> bool:
    if request.repair == "rescale":
        return math.isclose(request.by or 0, entry.by or 0, rel_tol=SAME_FACTOR)
    if request.repair == "move":  # a step is another length once the record has been summed
        clock = clock_of(record)
        return request.by == entry.by and entry.step in (None, clock and clock.step)
    return entry.unread in (request.unread, UNKNOWN_DAYS)


def _same_steps(record: Gauges, request: RepairRequest, entry: Repair) -> bool:
    """Whether an earlier repair covers the steps that this request asks for, and no others.

    The two must start together and end together. A request may also reach beyond the record, or
    have a blank end. At such an end, the earlier repair must reach the record's first or last step.
    """
    clock = clock_of(record)
    if clock is None or request.interval is None:
        events = set(map(str, entry.events))
        ends = (request.start, entry.start, 0), (request.end, entry.end, -1)
        return all(
            str(record.times[row]) in events if asked is None else asked == str(made)
            for asked, made, row in ends
        )
    if entry.events:
        return False
    # An old workspace file may have kept only the labels.
    start, end = entry.interval or clock.span(entry.start, entry.end)
    first, last = request.interval
    slack = min(clock.step, entry.step or clock.step) // 2
    return (abs(start - first) <= slack or first < start < clock.end[0]) and (
        abs(end - last) <= slack or clock.start[-1] < end < last
    )


def _is_undone(entry: Repair, later: list[Repair]) -> bool:
    """Whether later moves, or later rescales, of all the entry's steps have cancelled it."""
    if entry.by is None:
        return False
    net = _size(entry)
    for other in later:
        if _covers(other, entry):
            net += _size(other)
            if abs(net) <= SAME_FACTOR:
                return True
    return False


def _size(entry: Repair) -> float:
    """The steps of a move, or the logarithm of a factor, so that successive repairs add up."""
    return math.log(entry.by or 1) if entry.repair == "rescale" else entry.by or 0


def _covers(other: Repair, entry: Repair) -> bool:
    """Whether ``other`` acted on all the readings of ``entry``, wherever a move has put them."""
    if other.interval is None or entry.interval is None:
        same_labels = (other.start, other.end) == (entry.start, entry.end)
        return same_labels or (bool(entry.events) and set(entry.events) <= set(other.events))
    slack = 0
    if entry.repair == "move":
        if other.step != entry.step:
            return False
        slack = abs(int(entry.by or 0)) * (entry.step or 0)
    return (
        other.interval[0] <= entry.interval[0] + slack
        and other.interval[1] >= entry.interval[1] - slack
    )
