"""The notes and warnings about aligning gauges on one clock."""

from typing import Any

import numpy as np

from ...messages import counted, listing, warn
from ..rain_balance import RainBalance
from ..time.clock import Clock
from ..time.instants import DAY, HOUR, MINUTE, MONTH, length_text
from .gauge_logs import Depths
from .sum_and_spread import Transfer


def lost_total_notes(found: dict[str, Depths]) -> list[str]:
    lost = {id: each.lost for id, each in found.items() if each.lost}
    if not lost:
        return []
    count, depth = sum(map(len, lost.values())), sum(map(sum, lost.values()))
    return [
        f"Made {counted(count, 'total')} of {listing(lost)} missing ({depth:,.1f} mm in all): the "
        "file flags each as the rain of several steps, but not which steps."
    ]


def transfer_notes(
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
        several = ""
        if totals:
            noun = "multi-day total" if DAY <= clock.step < MONTH else "multi-step total"
            several = f", among them {counted(sum(totals.values()), noun)}"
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
    lost_mm = done.lost.clip(0)
    balance = RainBalance(ids, np.nansum(done.values, axis=0) + lost_mm, lost_mm)
    if balance.material:
        warn(
            f"Steps of {length} that the readings do not wholly cover are missing, which leaves "
            f"out {balance}.",
            "If an absent row is dry, give kind='tips'; or else read without step=, and use "
            "resample with a lower coverage.",
            widget_remedy="If an absent row is dry, set “Readings are” to “Bucket tips”; or else "
            "choose a shorter “Step”.",
            arguments=["kind", "step"],
        )
    elif min(steps.values()) > clock.step and (done.filled | np.isnan(done.values)).all():
        warn(
            f"No gauge reports as often as every {length_text(clock.step)}, so nothing shows when "
            "the rain fell, and all readings were spread evenly.",
            "Use a longer step.",
            widget_remedy="Choose a longer “Step”.",
            arguments=["step"],
        )
    return notes
