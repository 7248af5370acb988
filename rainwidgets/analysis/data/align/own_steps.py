"""Which gauges keep a longer step than the times that all of them share.

A gauge with a reading in every 24th hourly row is a daily gauge, or else an hourly one with gaps.
The regularity of its readings, in bits, and their size beside the others' tell which.
"""

import functools
from collections.abc import Iterable, Mapping

import numpy as np

from ....compute.arrays import Bools, Floats, Ints
from ..time.clock import Clock
from ..time.infer_steps import JOINED, usual_steps
from ..time.instants import DAY, HOUR, MONTH, commonest, to_wall
from .gauge_logs import Log


class GaugeLogs:
    """The gauges' logs on the clock of all their times, which in UTC are ``times``."""

    def __init__(self, logs: Mapping[str, Log], times: Ints, clock: Clock, steps: Ints) -> None:
        self.logs, self.times, self.clock, self.steps = logs, times, clock, steps
        read = {id: known for id, log in logs.items() if len((known := log.known()).times)}
        self.tips = {id: log for id, log in read.items() if log.kind == "tips"}
        self.read = {id: log for id, log in read.items() if log.kind != "tips"}
        self.rows = {id: np.searchsorted(times, log.times) for id, log in self.read.items()}

    def own_steps(self) -> dict[str, Ints]:
        """For each gauge that does not follow the shared clock, the step of each reading."""
        even = not np.ptp(self.steps)
        rhythms = {
            id: usual_steps(log.times, to_wall(log.times, self.clock.zone))
            for id, log in self.read.items()
            if len(log.times) > 1 and not (even and _follows(log.times, self.clock.step))
        }
        slow = {id for id, steps in rhythms.items() if steps.min() > JOINED * self.clock.step}
        single = {id for id, log in self.read.items() if len(log.times) == 1}
        kept_to = bool(set(self.read) - slow - single)
        own = {}
        for id, steps in rhythms.items():
            shared = self.steps[self.rows[id]]
            shown = [
                step
                for step in np.unique(steps[steps > shared])
                if self._shows(id, steps == step, int(step), kept_to)
            ]
            if shown:
                own[id] = np.where(np.isin(steps, shown), steps, shared)
        if 0 < self.clock.step < DAY:  # a file of dates is daily at the least
            dated = [id for id, log in self.read.items() if not (log.timed or log.stated)]
            own |= {id: rhythms.get(id, np.full(len(self.rows[id]), DAY)) for id in dated}
        one_day = len(single) == len(self.read) > len(self.times) > 1 and np.ptp(self.times) < DAY
        if (own and not kept_to) or one_day:  # gauges with too few readings go with the rest
            step = DAY if one_day else commonest(np.concatenate(list(own.values())))
            own |= {id: np.full(len(self.rows[id]), step) for id in set(self.read) - set(own)}
        return own

    def skips_rows(self) -> bool:
        """Whether a time that cuts a step short is one that not every gauge was read at."""
        short = np.flatnonzero(self.clock.lengths < 0.75 * self.steps)
        beside = np.clip(short + (1 if self.clock.starts else -1), 0, len(self.times) - 1)
        return bool(len(short)) and any(
            (np.isin(short, rows) != np.isin(beside, rows)).any() for rows in self.rows.values()
        )

    def hold_totals(self, id: str, readings: Ints) -> bool:
        """Whether these readings are more like the others' rain since the last than in one step."""
        rain, count = self._everyone - self._sums([id])
        rows, values = self.rows[id], self.read[id].values
        mean, readings = rain / np.maximum(count, 1), readings[readings > 0]
        readings = readings[count[rows[readings]] > 0]
        running = np.cumsum(mean)
        one = mean[rows[readings]].sum()
        several = (running[rows[readings]] - running[rows[readings - 1]]).sum()
        return bool(several > 1.2 * one and values[readings].sum() > (one * several) ** 0.5)

    def dated_by_day(self, own: Mapping[str, Ints]) -> list[str]:
        """The daily gauges whose midnights are dates, though their file has times of day too.

        They are if their rain is more like the others' in the day after than in the day before;
        failing that, if the others' record covers more of the days after.
        """
        ids = [
            id
            for id, steps in own.items()
            if (log := self.read[id]).timed
            and steps.min() >= DAY
            and not (to_wall(log.times, self.clock.zone) % DAY).any()
        ]
        if not ids:
            return []
        rain, count = self._everyone - self._sums(ids)
        times = np.concatenate([self.read[id].times for id in ids])
        values = np.concatenate([self.read[id].values for id in ids])
        ends = np.searchsorted(self.times, times + [[-DAY], [0], [DAY]], "right")
        others, seen = (
            np.diff(np.r_[0, np.cumsum(part)][ends], axis=0)
            for part in (rain / np.maximum(count, 1), count > 0)
        )
        both = (seen > 0).all(axis=0)
        scaled = [part[both] / (np.linalg.norm(part[both]) or 1) for part in (values, *others)]
        gain = scaled[0] @ (scaled[2] - scaled[1])
        return ids if gain > 0.1 or (gain > -0.1 and seen[1].sum() > 1.01 * seen[0].sum()) else []

    @functools.cached_property
    def _everyone(self) -> Floats:
        return self._sums(self.read)

    def _sums(self, ids: Iterable[str]) -> Floats:
        """These gauges' rain at each time, and how many were read."""
        sums = np.zeros((2, len(self.times)))
        for id in ids:
            sums[0, self.rows[id]] += self.read[id].values
            sums[1, self.rows[id]] += 1
        return sums

    def _shows(self, id: str, chosen: Bools, step: int, kept_to: bool) -> bool:
        times, shared = self.read[id].times, self.clock.step
        gaps = np.diff(times)[chosen[1:]]
        miss = np.abs(gaps - np.maximum(np.rint(gaps / step), 1) * step) * (step % MONTH > 0)
        near = miss <= step / 12
        bits = np.log2(step / np.maximum(shared, 4 * miss[near])).sum() * (near.mean() >= 0.7)
        if not kept_to:
            return step == DAY or bits >= 4.5
        if step in (HOUR, DAY) and step >= 4 * shared:
            return bits >= 4.5
        totals = self.hold_totals(id, np.flatnonzero(chosen))
        if not (totals or chosen.all()) and (self.read[id].values[chosen] == 0).mean() > 0.5:
            return False  # zeros that stand in for a spell without readings
        if step == MONTH:
            return bits >= (4.5 if totals else 9)
        listed = np.diff(np.searchsorted(self.logs[id].times, times[chosen][[0, -1]]))[0]
        return bits >= 10 if totals else bits >= 20 and listed < 1.2 * chosen.sum()


def _follows(times: Ints, step: int) -> bool:
    """A quick way to clear most gauges: their gaps are often one step, and never in a rhythm."""
    gaps = (np.diff(times) + step // 2) // step
    long, steady = gaps >= 4, (gaps[1:] == gaps[:-1]) & (gaps[1:] > 1)
    return bool(
        10 * (gaps == 1).sum() >= len(gaps)
        and not (long[2:] & long[1:-1] & long[:-2]).any()
        and 4 * (steady[1:] & steady[:-1]).sum() <= (gaps > 1).sum()
    )
