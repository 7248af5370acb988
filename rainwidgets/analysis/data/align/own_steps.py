"""Find the gauges whose own step is longer than that of the times which all gauges share.

A gauge with a reading in every 24th hourly row is either a daily gauge, or an hourly one with gaps.
Two things decide: how regular its readings are, and whether they are as large as the other gauges'
totals.
"""

import functools
from collections.abc import Iterable, Mapping

import numpy as np

from ....compute.arrays import Bools, Floats, Ints
from ..time.clock import Clock
from ..time.infer_steps import LONGEST_SINGLE_STEP, usual_steps
from ..time.instants import DAY, HOUR, MONTH, commonest, wall_labels
from .gauge_logs import Log

# The limits below are judgements. Lower ones would find a gauge's own step in shorter records, but
# would more often take a gauge with gaps for one with a longer step, and so spread its readings.
# An unusual step needs more bits of evidence, and so do readings that are too small to be totals.
BITS_USUAL_STEP = 4.5  # just under log2(24), so that one exact day among hours is enough
BITS_MONTH_NO_TOTALS = 9
BITS_ODD_STEP, BITS_NO_TOTALS = 10, 20
FITTING_SHARE = 0.7  # of the gaps must lie within a twelfth of a step of a multiple of it
SHORT_STEP = 0.75  # of the nominal step; a shorter one was cut by an extra reading
TOTAL_CONTRAST = 1.2  # the rain since the last reading must be this many times that of one step
LEAST_TOTAL = 0.1  # of the others' rain since the last reading; a smaller reading is no total
CLEAR_GAIN = 0.1  # in cosine similarity, for the rain to tell the day after from the day before


class GaugeLogs:
    """The gauges' logs, with the clock of all their ``times`` (in UTC) taken together."""

    def __init__(self, logs: Mapping[str, Log], times: Ints, clock: Clock, steps: Ints) -> None:
        self.logs, self.times, self.clock, self.steps = logs, times, clock, steps
        read = {id: known for id, log in logs.items() if len((known := log.known()).times)}
        self.tips = {id: log for id, log in read.items() if log.kind == "tips"}
        self.read = {id: log for id, log in read.items() if log.kind != "tips"}
        self.rows = {id: np.searchsorted(times, log.times) for id, log in self.read.items()}

    def own_steps(self) -> dict[str, Ints]:
        """For each gauge that does not follow the shared clock, the step of each reading."""
        even = not np.ptp(self.steps)
        implied = {
            id: usual_steps(log.times, wall_labels(log.times, self.clock.zone))
            for id, log in self.read.items()
            if len(log.times) > 1 and not (even and _clearly_follows(log.times, self.clock.step))
        }
        slow = {
            id
            for id, steps in implied.items()
            if steps.min() > LONGEST_SINGLE_STEP * self.clock.step
        }
        single = {id for id, log in self.read.items() if len(log.times) == 1}
        has_followers = bool(set(self.read) - slow - single)
        own = {}
        for id, steps in implied.items():
            shared = self.steps[self.rows[id]]
            shown = [
                step
                for step in np.unique(steps[steps > shared])
                if self._is_own_step(id, steps == step, int(step), has_followers)
            ]
            if shown:
                own[id] = np.where(np.isin(steps, shown), steps, shared)
        if 0 < self.clock.step < DAY:  # a file of dates has steps of at least a day
            dated = [id for id, log in self.read.items() if not (log.timed or log.stated)]
            own |= {id: implied.get(id, np.full(len(self.rows[id]), DAY)) for id in dated}
        one_day = len(single) == len(self.read) > len(self.times) > 1 and np.ptp(self.times) < DAY
        if (own and not has_followers) or one_day:  # gauges with too few readings go with the rest
            step = DAY if one_day else commonest(np.concatenate(list(own.values())))
            own |= {id: np.full(len(self.rows[id]), step) for id in set(self.read) - set(own)}
        return own

    def has_extra_readings(self) -> bool:
        """Whether a step is cut short by a time at which only some of the gauges were read."""
        short = np.flatnonzero(self.clock.lengths < SHORT_STEP * self.steps)
        beside = np.clip(short + (1 if self.clock.starts else -1), 0, len(self.times) - 1)
        return bool(len(short)) and any(
            (np.isin(short, rows) != np.isin(beside, rows)).any() for rows in self.rows.values()
        )

    def are_totals(self, id: str, readings: Ints) -> bool:
        """Whether these readings match the other gauges' rain since the previous reading."""
        return self._likeness_to_totals(id, readings) > 0

    def _likeness_to_totals(self, id: str, readings: Ints) -> float:
        """Whether these readings are totals since the previous reading, or single steps' rain.

        The result is positive for totals and negative for single steps. It is 0 if the other
        gauges' rain is too alike in the two cases to tell.
        """
        rain, count = self._all_sums - self._sums([id])
        rows, values = self.rows[id], self.read[id].values
        mean, readings = rain / np.maximum(count, 1), readings[readings > 0]
        readings = readings[count[rows[readings]] > 0]
        running = np.cumsum(mean)
        one = mean[rows[readings]].sum()
        several = (running[rows[readings]] - running[rows[readings - 1]]).sum()
        midway = max((one * several) ** 0.5, LEAST_TOTAL * several)
        return float(values[readings].sum() - midway) if several > TOTAL_CONTRAST * one else 0.0

    def midnights_as_dates(self, own: Mapping[str, Ints]) -> list[str]:
        """The daily gauges whose midnights are dates, although their file has times of day.

        A date names the day after its midnight, and a time the day before. They are dates if their
        rain is more like the other gauges' in the day after. If that is unclear, they are dates if
        the other gauges' record covers more of the days after.
        """
        ids = [
            id
            for id, steps in own.items()
            if (log := self.read[id]).timed
            and steps.min() >= DAY
            and not (wall_labels(log.times, self.clock.zone) % DAY).any()
        ]
        if not ids:
            return []
        rain, count = self._all_sums - self._sums(ids)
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
        covers_more = seen[1].sum() > 1.01 * seen[0].sum()  # by more than a stray row or two
        return ids if gain > CLEAR_GAIN or (gain > -CLEAR_GAIN and covers_more) else []

    @functools.cached_property
    def _all_sums(self) -> Floats:
        return self._sums(self.read)

    def _sums(self, ids: Iterable[str]) -> Floats:
        """The sum of these gauges' rain at each time, and the number that were read."""
        sums = np.zeros((2, len(self.times)))
        for id in ids:
            sums[0, self.rows[id]] += self.read[id].values
            sums[1, self.rows[id]] += 1
        return sums

    def _is_own_step(self, id: str, chosen: Bools, step: int, has_followers: bool) -> bool:
        """Whether the ``chosen`` readings are regular enough to show that the gauge has this step.

        Each gap that fits the step is log2(step / precision) bits of evidence, where the precision
        is the shared step or four times the gap's error. ``has_followers`` says that some other
        gauge follows the shared clock.
        """
        times, shared = self.read[id].times, self.clock.step
        gaps = np.diff(times)[chosen[1:]]
        miss = np.abs(gaps - np.maximum(np.rint(gaps / step), 1) * step)
        if step % MONTH == 0:  # months differ in length, so their gaps all count as exact
            miss = np.zeros(len(gaps))
        near, bits = miss <= step / 12, 0.0
        if near.mean() >= FITTING_SHARE:
            bits = np.log2(step / np.maximum(shared, 4 * miss[near])).sum()
        if not has_followers:
            return step == DAY or bits >= BITS_USUAL_STEP
        likeness = self._likeness_to_totals(id, np.flatnonzero(chosen))
        totals = likeness > 0
        # A few readings may be regular by chance, so they need more evidence if they are too small.
        by_chance = bits < BITS_NO_TOTALS and likeness < 0
        if step in (HOUR, DAY) and step >= 4 * shared:
            return bits >= BITS_USUAL_STEP and not by_chance
        if not (totals or chosen.all()) and (self.read[id].values[chosen] == 0).mean() > 0.5:
            return False  # zeros that stand in for a spell without readings
        if step == MONTH:
            return not by_chance and bits >= (BITS_USUAL_STEP if totals else BITS_MONTH_NO_TOTALS)
        if totals:
            return bits >= BITS_ODD_STEP
        # A file that lists blank rows between the readings shows gaps, not a longer step.
        listed = np.diff(np.searchsorted(self.logs[id].times, times[chosen][[0, -1]]))[0]
        return bits >= BITS_NO_TOTALS and listed < 1.2 * chosen.sum()


def _clearly_follows(times: Ints, step: int) -> bool:
    """A quick test that clears most gauges: gaps are often one step, and long ones irregular."""
    gaps = (np.diff(times) + step // 2) // step
    long, steady = gaps >= 4, (gaps[1:] == gaps[:-1]) & (gaps[1:] > 1)
    # A tenth of the gaps are one step, no three long gaps follow each other, and at most a quarter
    # of the longer gaps lie in runs of three equal ones.
    return bool(
        10 * (gaps == 1).sum() >= len(gaps)
        and not (long[2:] & long[1:-1] & long[:-2]).any()
        and 4 * (steady[1:] & steady[:-1]).sum() <= (gaps > 1).sum()
    )
