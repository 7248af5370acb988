"""Decide whether each gauge reports depths, running totals or bucket tips.

This is part of the assemble stage, since it needs a gauge's readings from all files.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ....analysis.data.align.gauge_logs import Log, is_tip_log, running_evidence
from ....analysis.messages import RainError, counted, listing, warn
from ....compute.records.accumulation import increments, resets
from ..settings import Reading

# Two of the values of ``running_evidence``. Below zero, the readings cannot be a running total.
ONLY_CLIMBS, RUNNING = 0.5, 1
# A counter that writes a row for each tip rises in nearly every row. The rest may be resets or
# status rows.
LEAST_RISING = 0.8
# A bucket's size may be rounded differently from row to row, by up to this factor.
BUCKET_TOLERANCE = 1.01
# With fewer rows than this, a gauge whose values are the other gauges' bucket size is taken to log
# tips as they do. A longer record has to show that by its own times.
FEW_TIPS = 50


def with_kinds(logs: dict[str, Log], hints: dict[str, str], reading: Reading) -> dict[str, Log]:
    """Set each log's kind: the user's, or else the one that its values and header show."""
    read = {id: log.known() for id, log in logs.items()}
    blanks = {id for id, log in read.items() if len(log.times) < len(logs[id].times)}
    read = {id: log for id, log in read.items() if len(log.times)}
    rates = [id for id, log in read.items() if log.rate is not None and log.rate.any()]
    if rates and reading.kind not in (None, "depth"):
        raise RainError(
            f"kind={reading.kind!r} cannot be a rate, as {listing(rates)} are.",
            "Check units.",
            widget_cause=f"The readings of {listing(rates)} are rates, so they cannot be running "
            "totals or tips.",
            widget_remedy="Check “Rain units”, or set “Readings are” to Detect.",
            arguments=["kind", "units"],
        )
    if reading.kind is None:
        kinds = _detect_kinds(
            {id: log for id, log in read.items() if id not in rates}, hints, blanks
        )
    else:
        kinds = dict.fromkeys(read, reading.kind)
    running = [id for id, kind in kinds.items() if kind == "running"]
    if running:
        count = sum(int(resets(read[id].values).sum()) for id in running)
        reading.note(
            f"The running totals of {listing(running)} became depths, across "
            f"{counted(count, 'reset')}. The first only sets the level.",
            "If they are depths already, give kind='depth'.",
            widget_remedy="If they are depths already, set “Readings are” to Depths.",
            arguments=["kind"],
        )
    logs = logs | {id: replace(logs[id], kind=kind) for id, kind in kinds.items()}
    logs |= {id: tips for id in running if (tips := _counted_tips(read[id]))}
    return logs


def _counted_tips(log: Log) -> Log | None:
    """If a running total has a row for each tip, return it as a log of tips."""
    rises = increments(log.values)
    wet = rises > 0
    if not (
        log.timed
        and wet.sum() > LEAST_RISING * len(wet)
        and is_tip_log(log.times[1:][wet], rises[wet])
    ):
        return None
    # The first value is a tip if it is as small as one, and otherwise a count from earlier.
    first = log.values[0] if log.values[0] <= BUCKET_TOLERANCE * rises[wet].max() else 0.0
    return replace(log, values=np.r_[first, np.nan_to_num(rises)], kind="tips")


def _detect_kinds(logs: dict[str, Log], hints: dict[str, str], blanks: set[str]) -> dict[str, str]:
    """Return the kind of each gauge that does not report plain depths.

    A gauge whose values are inconclusive counts as a running total if its header says so, or if
    another gauge clearly is one and none clearly is not.
    """
    evidence = {id: running_evidence(log.values) for id, log in logs.items()}
    evidence |= {
        id: RUNNING
        for id, vote in evidence.items()
        if vote == ONLY_CLIMBS and _counted_tips(logs[id])
    }
    tips = _tip_logs({id: log for id, log in logs.items() if log.timed}, hints, blanks)
    votes = np.array(list(evidence.values()))
    most = (votes == RUNNING).any() and not (votes < 0).any()
    running = [
        id
        for id, vote in evidence.items()
        if (vote == RUNNING or (vote >= 0 and (most or hints[id] == "running"))) and id not in tips
    ]
    if unclear := [
        id for id, vote in evidence.items() if vote == ONLY_CLIMBS and id not in running
    ]:
        warn(
            f"The readings of {listing(unclear)} only climb, as a running total does, but were "
            "read as depths.",
            "Say which they are with kind='running' or kind='depth'.",
            widget_remedy="Set “Readings are” to Running totals or to Depths.",
            arguments=["kind"],
        )
    return dict.fromkeys(sorted(tips), "tips") | dict.fromkeys(running, "running")


def _tip_logs(logs: dict[str, Log], hints: dict[str, str], blanks: set[str]) -> set[str]:
    """Return the ids of the gauges that log one row for each bucket tip."""
    tips = {
        id
        for id, log in logs.items()
        if is_tip_log(log.times, log.values, named=hints[id] == "tips")
    }
    # A gauge with too few tips to show its kind is taken to be like the others.
    buckets = {logs[id].values.min() for id in tips}
    tips |= {
        id for id, log in logs.items() if len(log.values) < FEW_TIPS and {*log.values} <= buckets
    }
    # But rows that fall on the other gauges' regular steps are depths, with the dry rows left out.
    stepping = [log for id, log in logs.items() if id not in tips and len(log.times) > 1]
    step = min((np.diff(log.times).min() for log in stepping), default=0)
    lattice: Any = np.unique(np.concatenate([log.times % step for log in stepping])) if step else []
    return {
        id
        for id in tips
        if hints[id] == "tips"
        or not (
            (step and np.isin(logs[id].times % step, lattice).all()) or (id in blanks and stepping)
        )
    }
