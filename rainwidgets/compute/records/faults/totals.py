"""Totals over several steps that stand as one step's reading, after zeros or gaps.

The evidence is a log-likelihood ratio, under Student's t for the roots. Either the reading is its
own step's and the zeros were dry, or the gauge went unread and the reading holds all their rain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from .neighbours import Around, Usual
from .spans import best_spans, disjoint

LONGEST = 31  # unread steps
AGREEMENT = 2.0  # the factor within which a total must match the neighbours'
AFTER_ZERO, AFTER_GAP = 7.0, 4.0  # the evidence that one total needs; a gap is itself a sign
HABIT_COST, MOST_A_WEEK, READ_AFTER_ALL = 7.0, 4.0, -3.0


class Habit(NamedTuple):
    span: slice
    unread: list[int]  # days of the week


def evidence(series: Floats, around: Around, usual: Usual, skipped: Bools) -> Floats:
    """In row k, the evidence that each step holds the rain of the k + 1 steps before it too."""
    median, width = np.where(skipped, np.nan, around.median), around.width
    gains = np.full((LONGEST, len(series)), np.nan, "float32")

    def misfit(depth: Floats, expected: Floats, width: Floats) -> Floats:
        variance = usual.spread**2 / 2 + width**2 / 6
        return 3 * np.log1p((np.sqrt(depth) - np.sqrt(expected)) ** 2 / variance / 5)

    own = misfit(series, around.nearest(series), width)
    at = np.flatnonzero((series > 0) & ~np.isnan(median))
    apart, expected, widest = own[at], median[at], width[at]
    for back, row in enumerate(gains, 1):
        before = np.maximum(at - back, 0)
        go = (at >= back) & ~(series[before] > 0) & ~np.isnan(median[before])
        if not go.any():
            break
        at, before = at[go], before[go]
        apart, expected = apart[go] + np.nan_to_num(own[before]), expected[go] + median[before]
        widest = np.maximum(widest[go], width[before])
        together = misfit(series[at], expected, widest)
        # False zeros before a sound reading must not pass for a total.
        gain = np.minimum(apart - together, 2 * (own[at] - together))
        agrees = (series[at] < AGREEMENT * expected) & (expected < AGREEMENT * series[at])
        row[at] = np.where(agrees, gain, np.minimum(gain, 1))
    return gains


def lone_totals(series: Floats, gains: Floats) -> list[slice]:
    """The totals that speak for themselves, each with the unread steps before it."""
    needed = np.where(np.isnan(np.roll(series, 1)), AFTER_GAP, AFTER_ZERO)
    ends = np.flatnonzero((gains > needed).any(axis=0))
    rows = np.nanargmax(gains[:, ends].T - 0.05 * np.arange(LONGEST), axis=1)  # none too long
    return [slice(end - row - 1, end + 1) for end, row in zip(ends, rows, strict=True)]


def habits(series: Floats, gains: Floats, weekdays: Ints) -> list[Habit]:
    """The spans of a daily record in which the same days of each week went unread."""
    rivals, wet = [], np.r_[0, np.cumsum(series > 0)]
    for day in range(7):
        at = np.flatnonzero(weekdays == day)
        for back in range(1, 7):
            at = at[at >= back]
            gain = np.clip(gains[back - 1, at], READ_AFTER_ALL, MOST_A_WEEK)
            gain[wet[at] > wet[at - back]] = READ_AFTER_ALL
            for weeks in best_spans(gain, HABIT_COST, least=2 * HABIT_COST):
                span = slice(at[weeks][0] - back, at[weeks][-1] + 1)
                unread = [(day - before) % 7 for before in range(back, 0, -1)]
                rivals.append((np.nansum(gain[weeks]), Habit(span, unread)))
    return disjoint(rivals, len(series))


def weekly_totals(series: Floats, weekdays: Ints, span: slice, unread: Sequence[int]) -> Ints:
    """A row for each week that kept the habit: the unread steps, and last that of their total."""
    ends = np.arange(len(series))[span][len(unread) :]
    weeks = ends[weekdays[ends] == (unread[-1] + 1) % 7, None] + np.arange(-len(unread), 1)
    return weeks[(series[weeks[:, -1]] >= 0) & ~(series[weeks[:, :-1]] > 0).any(axis=1)]
