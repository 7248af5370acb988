"""Accumulated readings: the rain of several steps, entered at the last after zeros or gaps.

Two explanations are compared. Either each reading belongs to its own step, or the gauge went unread
and the last reading holds all the rain. A depth z where the neighbours suggest m has

    misfit = (f + 1) / 2 * ln(1 + (sqrt(z) - sqrt(m))^2 / (f v))       v = s^2 / 2 + width^2 / 6

s is the network's typical scatter, and width is the range of the neighbours' square-root rain. This
is minus the log density of Student's t with f degrees of freedom, without its term in ln(v). The
evidence for a total is the summed misfit of the separate steps, less the misfit of the last reading
to the neighbours' sum.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from .neighbours import Neighbours, TypicalValues
from .spans import best_spans, disjoint

LONGEST = 31  # The most unread steps before a total: a month of daily readings.
FREEDOM = 5  # f. Few degrees of freedom give heavy tails, so that one odd step proves little.
# A total that is not within this factor of the neighbours' sum gets no more than WEAK_EVIDENCE,
# which is too little to report it alone.
AGREEMENT, WEAK_EVIDENCE = 2.0, 1
# The evidence is at most this many times the last reading's own gain in fit. Otherwise false zeros
# before a correct reading would pass for a total.
OWN_GAIN_FACTOR = 2
# The evidence that a single total needs. It is less after a gap, which itself suggests that the
# gauge went unread.
AFTER_ZERO, AFTER_GAP = 7.0, 4.0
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


def evidence(series: Floats, around: Neighbours, typical: TypicalValues, skipped: Bools) -> Floats:
    """The evidence for totals, as ``LONGEST`` by steps; NaN where a total is not possible.

    Row k is the evidence that a step also holds the rain of the k + 1 steps before it. No total
    includes a ``skipped`` step.
    """
    median, width = np.where(skipped, np.nan, around.median), around.width
    gains = np.full((LONGEST, len(series)), np.nan, "float32")

    def misfit(depth: Floats, expected: Floats, width: Floats) -> Floats:
        variance = typical.spread**2 / 2 + width**2 / 6
        squared = (np.sqrt(depth) - np.sqrt(expected)) ** 2
        return (FREEDOM + 1) / 2 * np.log1p(squared / variance / FREEDOM)

    own = misfit(series, around.nearest(series), width)
    at = np.flatnonzero((series > 0) & ~np.isnan(median))
    apart, expected, widest = own[at], median[at], width[at]
    for back, row in enumerate(gains, 1):
        before = np.maximum(at - back, 0)
        possible = (at >= back) & ~(series[before] > 0) & ~np.isnan(median[before])
        if not possible.any():
            break
        at, before = at[possible], before[possible]
        apart, expected = (
            apart[possible] + np.nan_to_num(own[before]),
            expected[possible] + median[before],
        )
        widest = np.maximum(widest[possible], width[before])
        together = misfit(series[at], expected, widest)
        gain = np.minimum(apart - together, OWN_GAIN_FACTOR * (own[at] - together))
        agrees = (series[at] < AGREEMENT * expected) & (expected < AGREEMENT * series[at])
        row[at] = np.where(agrees, gain, np.minimum(gain, WEAK_EVIDENCE))
    return gains


def single_totals(series: Floats, gains: Floats) -> list[slice]:
    """Find the totals with enough evidence of their own, each with the unread steps before it."""
    needed = np.where(np.isnan(np.roll(series, 1)), AFTER_GAP, AFTER_ZERO)
    ends = np.flatnonzero((gains > needed).any(axis=0))
    rows = np.nanargmax(gains[:, ends].T - LENGTH_COST * np.arange(LONGEST), axis=1)
    return [slice(end - row - 1, end + 1) for end, row in zip(ends, rows, strict=True)]


def habits(series: Floats, gains: Floats, weekdays: Ints) -> list[Habit]:
    """Find the spans of a daily record in which the same days of each week went unread."""
    candidates, wet = [], np.r_[0, np.cumsum(series > 0)]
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
