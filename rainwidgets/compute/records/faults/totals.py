"""Accumulated readings: the rain of several steps, entered at the last after zeros or gaps.

Two explanations are compared. Either each reading belongs to its own step, or the gauge went unread
and the last reading holds all the rain. A depth z where the neighbours suggest m has

    misfit = (f + 1) / 2 * ln(1 + (sqrt(z) - sqrt(m))^2 / (f v))       v = s^2 / 2 + width^2 / 6

s is the typical scatter, and width is the range of the neighbours' square-root rain. This
is minus the log density of Student's t with f degrees of freedom, without its term in ln(v). The
evidence for a total is the summed misfit of the separate steps, less the misfit of the last reading
to the neighbours' sum.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from .neighbours import Neighbours
from .spans import best_spans, disjoint
from .typical import TypicalValues

LONGEST = 31  # The most unread steps before a total: a month of daily readings.
FREEDOM = 5  # f. Few degrees of freedom give heavy tails, so that one odd step proves little.
# A total that is not within this factor of the neighbours' sum gets no more than WEAK_EVIDENCE,
# which is too little to report it alone.
AGREEMENT, WEAK_EVIDENCE = 2.0, 1
# The evidence is at most this many times the last reading's own gain in fit. Otherwise false zeros
# before a correct reading would pass for a total.
OWN_GAIN_FACTOR = 3
# The evidence that a single total needs. It is less after a gap, which itself suggests that the
# gauge went unread. It rises by GROWTH for each factor of e in the number of readings that could
# be totals: slowly, because the misfit is itself a logarithm.
AFTER_ZERO, AFTER_GAP, GROWTH = 2.7, 1.4, 0.4
LENGTH_COST = 0.05  # Each unread step costs this, so that dry steps do not lengthen a total.
# A weekly habit has this cost for its start or end, and needs twice as much evidence in all. One
# week's evidence is held within the limits below, so a habit takes at least four weeks, and one
# week in which the gauge was read after all does not end it.
HABIT_COST = 7.0
MOST_A_WEEK, READ_AFTER_ALL = 4.0, -3.0


class Habit(NamedTuple):
    """A span in which a gauge went unread on the same days of each week."""

    span: slice
    unread: list[int]  # days of the week


def single_totals(
    series: Floats, around: Neighbours, typical: TypicalValues, skipped: Bools
) -> list[slice]:
    """Find the totals with enough evidence of their own, each with the unread steps before it."""
    after_zero, after_gap = np.add([AFTER_ZERO, AFTER_GAP], GROWTH * np.array(typical.log_onsets))
    needed = np.where(np.isnan(np.roll(series, 1)), after_gap, after_zero)
    spread = typical.own_spread(series, around.median)
    best: dict[int, tuple[float, int]] = {}
    for back, ends, gains in _evidence(series, around, spread, skipped, LONGEST):
        gains -= LENGTH_COST * back
        enough = gains > needed[ends]
        for end, gain in zip(ends[enough], gains[enough], strict=True):
            best[end] = max(best.get(end, (gain, back)), (gain, back))
    return [slice(end - back, end + 1) for end, (_, back) in sorted(best.items())]


def habits(
    series: Floats, around: Neighbours, typical: TypicalValues, skipped: Bools, weekdays: Ints
) -> list[Habit]:
    """Find the spans of a daily record in which the same days of each week went unread."""
    candidates, wet = [], np.r_[0, np.cumsum(series > 0)]
    gains = np.full((6, len(series)), np.nan)
    # The habit itself would widen the gauge's own spread, so the network's is used.
    for back, ends, gain in _evidence(series, around, typical.spread, skipped, len(gains)):
        gains[back - 1, ends] = gain
    for day in range(7):
        at = np.flatnonzero(weekdays == day)
        for back in range(1, 7):
            at = at[at >= back]
            gain = np.clip(gains[back - 1, at], READ_AFTER_ALL, MOST_A_WEEK)
            gain[wet[at] > wet[at - back]] = READ_AFTER_ALL
            for weeks in best_spans(gain, HABIT_COST, least=2 * HABIT_COST):
                span = slice(at[weeks][0] - back, at[weeks][-1] + 1)
                unread = [(day - before) % 7 for before in range(back, 0, -1)]
                candidates.append((np.nansum(gain[weeks]), Habit(span, unread)))
    return disjoint(candidates, len(series))


def weekly_totals(series: Floats, weekdays: Ints, span: slice, unread: Sequence[int]) -> Ints:
    """The steps of each week that follows the habit, as weeks by (unread days + 1).

    The last column is the step that holds the total.
    """
    ends = np.arange(len(series))[span][len(unread) :]
    weeks = ends[weekdays[ends] == (unread[-1] + 1) % 7, None] + np.arange(-len(unread), 1)
    return weeks[(series[weeks[:, -1]] >= 0) & ~(series[weeks[:, :-1]] > 0).any(axis=1)]


def _evidence(
    series: Floats, around: Neighbours, spread: float, skipped: Bools, longest: int
) -> Iterator[tuple[int, Ints, Floats]]:
    """For each number of unread steps: the steps that could hold such a total, and the evidence.

    No total includes a ``skipped`` step.
    """
    median, width = np.where(skipped, np.nan, around.median), around.width

    def misfit(depth: Floats, expected: Floats, width: Floats) -> Floats:
        variance = spread**2 / 2 + width**2 / 6
        squared = (np.sqrt(depth) - np.sqrt(expected)) ** 2
        return (FREEDOM + 1) / 2 * np.log1p(squared / variance / FREEDOM)

    own = misfit(series, around.nearest(series), width)
    at = np.flatnonzero((series > 0) & ~np.isnan(median))
    apart, expected, widest = own[at], median[at], width[at]
    for back in range(1, longest + 1):
        before = np.maximum(at - back, 0)
        possible = (at >= back) & ~(series[before] > 0) & ~np.isnan(median[before])
        if not possible.any():
            break
        at, before = at[possible], before[possible]
        apart = apart[possible] + np.nan_to_num(own[before])
        expected = expected[possible] + median[before]
        widest = np.maximum(widest[possible], width[before])
        together = misfit(series[at], expected, widest)
        gain = np.minimum(apart - together, OWN_GAIN_FACTOR * (own[at] - together))
        agrees = (series[at] < AGREEMENT * expected) & (expected < AGREEMENT * series[at])
        yield back, at, np.where(agrees, gain, np.minimum(gain, WEAK_EVIDENCE))
