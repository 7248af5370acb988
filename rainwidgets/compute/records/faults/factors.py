"""Readings that are off by a factor: a wrong unit, or a break in what the gauge catches.

The neighbours' median dates the fault. Its size is then found against each neighbour alone, since
the nearest that report change through a record, and most of them must agree.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from .neighbours import NEIGHBOURS, Around, Dates, Usual, doubt, spread_of
from .spans import best_spans, disjoint, later

LEAST_WET = 5  # steps, from which two gauges are compared
BLOCK = 6  # wet days, beyond which a gauge's errors are taken to be independent
FOLLOWING = 2.0  # times the usual misfit
# The logarithm of the factor that is looked for, of the least that is reported, and a span's cost.
UNIT, LEAST_UNIT, UNIT_COST = np.log(10), np.log(5), 4.0
BREAK, LEAST_BREAK, BREAK_COST = np.log(1.5), np.log(1.3), 7.0


class Factor(NamedTuple):
    span: slice
    ratio: float  # to the neighbours, over the same in the rest of the record if there is any


def gross_factors(series: Floats, around: Around, usual: Usual, dates: Dates) -> list[Factor]:
    """The spans with over five times, or under a fifth of, the rain that is due."""
    wet = (series > 0) & (around.lower > 0)
    expected = np.where(wet, around.nearest(series), np.nan)
    logs, weights = np.log(series / expected), np.minimum(expected / usual.depth, 1)
    weights *= dates.worth(wet)
    gains = {sign: weights * np.clip(2 * sign * logs - UNIT, -UNIT, UNIT) for sign in (1, -1)}
    return [
        found
        for found in _confirmed(series, around, dates, gains, UNIT_COST, LEAST_UNIT)
        # A gauge is in one unit throughout more often than a storm misses it.
        if dates.wet_days(series, found.span) >= LEAST_WET or wet[found.span].sum() == wet.sum()
    ]


def breaks(series: Floats, around: Around, dates: Dates) -> list[Factor]:
    """The spans in which the gauge catches more or less than it does otherwise."""
    both = ~np.isnan(series + around.lower)
    own, due = (
        np.bincount(dates.days, np.where(both, each, 0)) for each in (series, around.median)
    )
    if (wet := (own > 0) & (due > 0)).sum() < 7 * BLOCK:
        return []
    light, usual = np.quantile(due[wet], [0.15, 0.55])
    days = np.flatnonzero(wet & (due >= light))
    months = dates.months[np.searchsorted(dates.days, days)] % 12
    logs, weights = np.log(own[days] / due[days]), np.minimum(due[days] / usual, 1)
    logs = np.clip(logs, np.median(logs) - 1, np.median(logs) + 1)
    if (np.diff(months) < 0).sum() >= 3:  # enough years to tell a season from a break
        logs -= _seasons(logs, weights, months)
    logs -= _sound_level(logs, weights)
    sums = (weights * logs)[: len(days) // BLOCK * BLOCK].reshape(-1, BLOCK).sum(axis=1)
    variance = max(spread_of(np.diff(sums)) ** 2 / (2 * BLOCK * weights.mean()), 0.03)
    shares, gains = np.nan_to_num(series * both) / np.where(wet, own, 1)[dates.days], {}
    for sign in (1, -1):
        by_day = weights * BREAK * (sign * logs - BREAK / 2) / variance
        gains[sign] = shares * np.bincount(days, by_day, len(own))[dates.days]
    return [
        found
        for found in _confirmed(series, around, dates, gains, BREAK_COST, LEAST_BREAK)
        if gains[1 if found.ratio > 1 else -1][found.span].sum() > 1.5 * BREAK_COST
        and 2 * BLOCK <= dates.wet_days(series, found.span) <= wet.sum() - 2 * BLOCK
    ]


def is_unit(series: Floats, median: Floats, found: Factor, usual: Usual, dates: Dates) -> bool:
    """Whether, rescaled, the span follows the neighbours as gauges do. A blocked gauge does not."""
    span, rest = found.span, series.copy()
    rest[span] = np.nan
    if found.ratio > 1 or not (rest > 0).any():
        return True
    own = min(doubt(series[span] / found.ratio, later(median, by)[span]) for by in (0, 1, -1))
    other_times = np.clip(doubt(rest, median), usual.doubt, 2 * usual.doubt)
    return bool(own <= FOLLOWING * other_times and dates.wet_days(series, span) >= 2 * BLOCK)


def _confirmed(
    series: Floats,
    around: Around,
    dates: Dates,
    gains: Mapping[int, Floats],
    cost: float,
    least: float,
) -> list[Factor]:
    """Of the spans of more rain and of less, those that most neighbours bear out."""
    sound, found = ~np.isnan(series), []
    spans = [(span, sign) for sign in gains for span in best_spans(gains[sign], cost)]
    for span, _ in spans:
        sound[span] = False
    for span, sign in spans:
        changes = sign * _changes(series, around.others, dates.months, span, sound)
        changes = np.sort(changes[~np.isnan(changes)][:NEIGHBOURS])
        if len(changes) < 2:
            continue
        # In a storm's core the neighbours differ as much among themselves.
        if changes[(len(changes) - 1) // 2] > max(least, 2 * spread_of(changes)):
            factor = Factor(span, float(np.exp(sign * np.median(changes))))
            found.append((float(np.nansum(gains[sign][span])), factor))
    return disjoint(found, len(series))


def _changes(series: Floats, others: Floats, months: Ints, span: slice, sound: Bools) -> Floats:
    """The span's log ratio to each neighbour, less that of the sound steps in the same seasons."""
    ratios = _log_ratios(series[span], others[:, span], 1.0)
    if (series[sound] > 0).sum() < 2 * BLOCK:
        return ratios
    inside = np.bincount(months[span], ~np.isnan(series[span]), 13)
    shares = (inside + 0.02 * inside.max()) / (np.bincount(months, sound, 13) + 1)
    return ratios - _log_ratios(series, others, sound * shares[months])


def _log_ratios(series: Floats, others: Floats, weights: Floats | float) -> Floats:
    """The gauge's total over each other's, on the steps that they share; NaN if few are wet."""
    own = np.nan_to_num(series) * weights
    sums = ~np.isnan(others) @ own, np.nan_to_num(others) @ (weights * ~np.isnan(series))
    wet = (others > 0) @ ((own > 0) * 1.0)
    return np.log(sums[0] / np.where(wet >= max(LEAST_WET, wet.max() / 4), sums[1], np.nan))


def _seasons(logs: Floats, weights: Floats, months: Ints) -> Floats:
    """The departure from the mean in each step's month, in which the next months count half."""
    departures = logs - np.average(logs, weights=weights)
    by_month = np.array([np.bincount(months, each, 12) for each in (weights * departures, weights)])
    sums, counts = by_month + (np.roll(by_month, 1, 1) + np.roll(by_month, -1, 1)) / 2
    return (sums / (counts + 3))[months]


def _sound_level(logs: Floats, weights: Floats) -> float:
    """The level that lasts longest, with a leaning to that of the neighbours."""
    parts = np.linspace(0, len(logs), min(len(logs) // (2 * BLOCK), 24), endpoint=False)
    sums, counts = (np.add.reduceat(each, parts.astype(int)) for each in (weights * logs, weights))
    levels = sums / counts
    alike = counts * np.exp(-(((levels[:, None] - levels) / 0.15) ** 2) / 2)
    best = alike[(alike.sum(axis=1) * np.exp(-np.abs(levels) / 0.6)).argmax()]
    return float(np.average(levels, weights=best))
