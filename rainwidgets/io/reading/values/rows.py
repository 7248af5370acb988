"""Build the common form of all layouts: a row for each gauge and time.

This is the result of the values stage.
"""

from typing import Any

import numpy as np
import pandas as pd

from ....analysis.data.align.gauge_logs import is_tip_log
from ....analysis.data.time.calendars import Labels, as_labels
from ....analysis.data.time.instants import HOUR, has_times_of_day, ticks, zone_name, zoned
from ....analysis.data.units import untimed_rate
from ....analysis.messages import RainError
from ....analysis.resources import check_memory
from ..settings import Reading
from .repeats import merge_repeats, settle_repeats


def as_rows(
    ids: Any,
    steps: pd.Index | Labels,
    cells: dict[str, Any],
    name: str,
    reading: Reading,
    axes: tuple[str, str] | None = None,
) -> pd.DataFrame:
    """Return a table indexed by gauge and time, with ``rain`` and any other fields of a ``Log``.

    With ``axes``, each array in ``cells`` is steps by ids, and ``axes`` names those two in
    messages. Without it, ``ids``, ``steps`` and each array have one item for each row.
    """
    labels = steps if isinstance(steps, Labels) else as_labels(steps)
    times, ids, by_step = labels.times, pd.Index(ids, dtype=object), (-1, 1) if axes else (-1,)
    if not isinstance(times, pd.DatetimeIndex):
        if np.any(cells.get("rate", False)):
            raise untimed_rate(times.unique(), "gauge")
        cells = {"rain": cells["rain"]}
    elif labels.start is not None and labels.end is not None:
        stated = {"ahead": labels.end - ticks(times), "covers": labels.end - labels.start}
        cells = cells | {
            key: lengths.astype(float).reshape(by_step) for key, lengths in stated.items()
        }
    elif reading.midnights_end or has_times_of_day(times):
        cells = cells | {"timed": True}
    reading.midnights_end, reading.calendar = False, labels.calendar or reading.calendar
    (who, gauges), (when, moments) = ids.factorize(), times.factorize()
    if (when < 0).any():
        raise RainError(f"In {name}, a reading has no time.", "Give each its time, or remove it.")
    who, when = (codes.T.ravel() for codes in np.broadcast_arrays(who, when.reshape(by_step)))
    shape = np.shape(cells["rain"])
    rows = pd.DataFrame(
        {key: np.broadcast_to(cell, shape).T.ravel() for key, cell in cells.items()},
        pd.MultiIndex([gauges, moments], [who, when], verify_integrity=False),
    )
    if not (axes is None or ids.has_duplicates or times.has_duplicates):
        return rows
    if "timed" in rows and rows.index.has_duplicates and _are_tips(rows, reading):
        return merge_repeats(rows, "sum").assign(tips=True)  # two tips may share a minute
    for what, axis in zip(axes or (), (ids, times), strict=False):
        rows = settle_repeats(rows, what, name, reading, axis)
    return settle_repeats(rows, "reading", name, reading)


def _are_tips(rows: pd.DataFrame, reading: Reading) -> bool:
    if reading.kind is not None or reading.repeats != "refuse":
        return reading.kind == "tips" and reading.repeats == "refuse"
    rain = rows["rain"].dropna()
    repeating = rain.index[rain.index.duplicated()].unique(0)
    return len(repeating) > 0 and all(
        is_tip_log(ticks(rain[id].index), rain[id].to_numpy()) for id in repeating
    )


def with_dry_steps(rows: pd.DataFrame, quiet: tuple[str, ...], reading: Reading) -> pd.DataFrame:
    """Insert the zeros that a logger omits while it is dry, as ``Format.quiet`` describes."""
    if "timed" not in rows:
        return rows
    levels, (tick, most) = (
        rows.index.levels,
        (pd.Timedelta(x).value // 1000 for x in quiet),
    )
    who, when = rows.index.codes[0], ticks(levels[1])[rows.index.codes[1]]
    order = np.lexsort((when, who))
    who, when = who[order], when[order]
    rain, covers = rows[["rain", "covers"]].to_numpy()[order].T
    gaps, same = np.diff(when), np.diff(who) == 0
    if most <= HOUR and not (gaps[same] == tick).any():  # then it is a record of whole hours
        return rows
    outage = np.isnan(rain[:-1]) & (np.isnan(rain[1:]) | np.isinf(covers[1:]))
    counts = np.where(same & ~outage & (gaps <= most) & (gaps % tick == 0), gaps // tick - 1, 0)
    check_memory(100.0 * counts.sum(), "The dry steps of this record", "Read fewer gauges at once.")
    after = np.repeat(np.arange(len(counts)), counts)
    later = np.arange(len(after)) - np.repeat(np.cumsum(counts) - counts, counts) + 1
    times = zoned(when[after] + tick * later, zone_name(levels[1])).as_unit(levels[1].unit)
    zeros = pd.DataFrame(
        {"rain": 0.0, "timed": True}, pd.MultiIndex.from_arrays([levels[0][who[after]], times])
    )
    reading.note(
        "This format leaves dry steps out, so {} became zero.", count=len(zeros), noun="absent row"
    )
    return pd.concat([rows, zeros]) if len(zeros) else rows
