"""One gauge's rows as a file lists them, and the depths over intervals that they stand for."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ....compute.arrays import Bools, Floats, Ints
from ....compute.records import accumulation
from ..time.infer_steps import JOINED
from ..time.instants import DAY, HOUR, MINUTE, commonest

KINDS = ("depth", "running", "tips")
SINCE_LAST, PERHAPS_SINCE_LAST = np.inf, -np.inf  # what a total covers, where no length is given
LONGEST_UNSTATED = 62 * DAY  # a longer gap before a total is an outage, not an unread gauge


@dataclass(frozen=True)
class Log:
    """Arrays with an item for each row, in order of time. Lengths are microseconds."""

    times: Ints
    values: Floats  # mm, or for a rate mm a day
    rate: Bools | None = None
    covers: Floats | None = None  # how long a reading lasts, where the file says so
    ahead: Floats | None = None  # from its time to its end, where the file says so
    kind: str = "depth"
    timed: bool = False  # whether its file has times of day, so that midnight is one

    def __getitem__(self, rows: Any) -> "Log":
        arrays = {key: item for key, item in vars(self).items() if isinstance(item, np.ndarray)}
        return replace(self, **{key: item[rows] for key, item in arrays.items()})

    def known(self) -> "Log":
        return self[~np.isnan(self.values)]

    @property
    def stated(self) -> tuple[Ints, Ints] | None:
        """The start and the end of every row, if the file gives them."""
        if self.ahead is None or self.covers is None or np.isnan(self.ahead).any():
            return None
        end = self.times + self.ahead.astype(np.int64)
        return end - self.covers.astype(np.int64), end


class Depths(NamedTuple):
    """Rain over intervals. ``lost`` is the rain of totals whose interval is unknown."""

    start: Ints
    end: Ints
    depth: Floats
    totals: int = 0  # how many cover several of the gauge's steps
    lost: tuple[float, ...] = ()


def depths(log: Log, start: Ints, end: Ints) -> Depths:
    """The depths of a log without blanks, whose rows' own steps are these."""
    values = log.values
    if log.kind == "tips":
        return Depths(log.times - 1, log.times, values)
    if log.kind == "running":
        return _from_running_total(values, start, end)
    if log.rate is not None:
        said = 0 if log.covers is None else np.nan_to_num(log.covers, posinf=0, neginf=0)
        days = np.maximum(end - start, said) / DAY
        values = np.where(log.rate, (values * days).round(10), values)
    if log.covers is None or log.stated:
        return Depths(start, end, values)
    return _with_totals(values, log.covers, start, end)


def is_tip_log(times: Ints, values: Floats, *, named: bool = False) -> bool:
    """Whether rows come at no fixed interval, and nearly each holds the same small depth.

    Less will do for a column that is ``named`` for tips.
    """
    if 0 < (dry := values == 0).sum() < len(values) / 20:  # a logger marks its start with a zero
        times, values = times[~dry], values[~dry]
    if len(values) < (2 if named else 4) or not 0 < (bucket := values.min()) <= 2.54:
        return False
    gaps = np.diff(np.unique(times)).astype(np.int64)
    if not len(gaps) or (lattice := np.gcd.reduce(gaps)) >= HOUR / 2:
        return False
    exact = named or lattice <= MINUTE  # a logger of fixed steps would not stamp so finely
    common = np.abs(gaps - commonest(gaps)) <= np.minimum(0.05 * gaps, 5e6)
    tips = values / bucket
    return bool(
        common.mean() < (0.8 if lattice < MINUTE else 0.5)
        and np.allclose(tips, tips.round(), atol=0.01)
        and np.mean(tips < 1.5) >= (0.6 * (not named) if exact else 1)
    )


def running_evidence(values: Floats) -> float:
    """1 if only a running total looks so, -1 if only depths do, and 0 if either may.

    A depth falls again about as often as it rises. A running total holds or rises, for long spells.
    0.5 is for values that only climb, but too evenly to be rain.
    """
    change, falls = np.diff(values), accumulation.resets(values)
    rises, held = change[change > 0], int((values[:-1] > 0).sum())
    if falls.sum() > max(1, min(held / 5, len(rises) / 1.5)):
        return -1
    spacing = np.diff(np.flatnonzero(change))
    blocks = len(spacing) > 2 and (spacing.min() >= 12 or np.gcd.reduce(spacing) >= 3)
    if blocks or rises.sum() <= -1.5 * change[(change < 0) & ~falls].sum():
        return 0  # as when each day's rain was shared out among its hours
    if held >= 8 and values.min() >= 50 and (change == 0).any() and (change >= 0).all():
        return 1
    if len(np.unique(rises.round(6))) < 3:
        return 0.5 * (len(rises) >= max(24, 20 * falls.sum()))
    long = held >= max(12, 7 * falls.sum())
    return float(long and len(rises) >= max(5, 2 * falls.sum()))


def _from_running_total(totals: Floats, start: Ints, end: Ints) -> Depths:
    kept = ~accumulation.dropouts(totals)
    totals, start, end = totals[kept], start[kept], end[kept]
    depth, anew = accumulation.increments(totals), accumulation.resets(totals)
    several = start[1:] > end[:-1]
    # Rain is lost with a reset in a gap, and a gap as long as the time between resets may hide one.
    hidden = np.diff(end) >= np.diff(end[1:][anew]).min(initial=2**62)
    depth[several & (anew | hidden)] = np.nan
    depth = np.r_[np.nan if totals[0] else 0, depth]
    known = ~np.isnan(depth)
    return Depths(
        np.r_[start[0], end[:-1]][known], end[known], depth[known], int((several & known[1:]).sum())
    )


def _with_totals(values: Floats, covers: Floats, start: Ints, end: Ints) -> Depths:
    """A total reaches over the gaps and zeros beside it, as far as it says or to the last rain."""
    lengths = end - start
    rows = np.flatnonzero(covers > JOINED * lengths)
    hole = start[1:] > end[:-1]
    before, after = np.r_[False, hole][rows], np.r_[hole, False][rows]
    if (after & ~before).sum() > max((before & ~after).sum(), len(rows) / 2):
        # These totals are dated by their first day: the same, with time running backwards.
        back = _reaching_back(values[::-1], covers[::-1], -end[::-1], -start[::-1])
        return back._replace(start=-back.end[::-1], end=-back.start[::-1], depth=back.depth[::-1])
    return _reaching_back(values, covers, start, end)


def _reaching_back(values: Floats, covers: Floats, start: Ints, end: Ints) -> Depths:
    rows, start = np.flatnonzero(covers > JOINED * (end - start)), start.copy()
    kept, totals = np.ones(len(values), bool), 0
    lost: list[float] = []
    emptied = np.union1d(np.flatnonzero(values > 0), rows)
    for row, place in zip(rows, np.searchsorted(emptied, rows), strict=True):
        if covers[row] == SINCE_LAST:
            reach = end[row - 1] if row else -(2**62)
        else:
            reach = max(end[row] - int(covers[row]), end[emptied[place - 1]] if place else -(2**62))
        if reach >= start[row] or (np.isinf(covers[row]) and end[row] - reach > LONGEST_UNSTATED):
            kept[row] = values[row] == 0  # a dry total is dry on any of its days
            lost += [float(values[row])] * (not kept[row])
        else:
            totals += 1
            start[row] = reach
            kept[np.searchsorted(end, reach + HOUR * (covers[row] > DAY), "right") : row] = False
    return Depths(start[kept], end[kept], values[kept], totals, tuple(lost))
