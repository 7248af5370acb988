"""Readings that are off by a factor: a wrong unit, or a break in a gauge's relative mean.

The log ratio to the neighbours' median dates the fault. Its size is then measured against each
neighbour separately, because the set of neighbours that report changes through a record. Most of
them must confirm it, at the ``trusted`` steps: snow that a gauge misses each winter is no factor.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from .neighbours import NEIGHBOURS, Dates, Neighbours, neighbour_misfit
from .spans import best_spans, disjoint, lagged_by
from .typical import MAD_TO_SD, TypicalValues, robust_deviation

MONTHS = 13  # the twelve, and month 0 for named events
LEAST_WET = 5  # A ratio of two gauges needs this many wet steps, or one shower could decide it.
# A neighbour also needs this share of the wet steps of the best-covered one, so that all the ratios
# describe much the same period.
LEAST_COVERAGE = 0.25
BLOCK = 6  # Errors are taken to be independent between blocks of this many wet days.
LEAST_DAYS = 2 * BLOCK  # A level is estimated from no fewer wet days than this.
# A change must exceed this many standard deviations of its values against the separate neighbours.
# In the core of a storm, the neighbours differ as much among themselves.
LEAST_CHANGE_SDS = 2
# In the comparison with other times, each month has at least this share of the main month's weight,
# so that a span can be checked even if its season occurs nowhere else.
OTHER_MONTHS = 0.02

# Each test has the log factor that it looks for, the smallest that it reports, and the cost of a
# span's start or end. The nearest other units differ from mm by a factor of ten. Below five, a
# gauge cannot be told from a wet or a dry site, unless its own record shows a change.
UNIT, LEAST_UNIT, UNIT_COST = np.log(10), np.log(5), 4.0
BREAK, LEAST_BREAK, BREAK_COST = np.log(1.5), np.log(1.3), 7.0
# After rescaling, a wrong unit leaves at most this many times the normal misfit. A looser limit
# would rescale the readings of a blocked gauge.
MOST_MISFIT = 2.0
# Far too much rain needs this much less gain than far too little, since showers can miss a gauge
# for weeks, but do not hit it alone for weeks.
EXCESS_DISCOUNT = 6.0

LEAST_RECORD_DAYS = 7 * BLOCK  # With fewer wet days, too few blocks are left to find a variance.
# Ratios of light rain are noisy. Days below the first quantile of the neighbours' rain are left
# out, and only those above the second have full weight.
LIGHT_QUANTILE, FULL_QUANTILE = 0.15, 0.55
MOST_LOG_RATIO = 1  # Log ratios are held this close to their median, so that no storm dominates.
LEAST_VARIANCE = 0.03  # This floor keeps a day from being decisive at a very steady gauge.
LEAST_YEARS = 3  # A record must cross this many new years before a season can be told from a break.
SEASON_PRIOR_DAYS = 3  # A month's departure is shrunk as if this many more days had shown none.
# The baseline is sought among at most this many parts of the record. Two parts have the same level
# if their log ratios are within about LEVEL_WIDTH, which is well below LEAST_BREAK. A level's
# support falls by a factor of e for each LEVEL_PRIOR that it lies from the neighbours' level.
MOST_PARTS, LEVEL_WIDTH, LEVEL_PRIOR = 24, 0.15, 0.6


class Factor(NamedTuple):
    """A span of steps whose readings are off by a factor."""

    span: slice
    ratio: float  # the ratio to the neighbours, divided by that at other times if there are any
    gain: float


def unit_errors(
    series: Floats, around: Neighbours, typical: TypicalValues, dates: Dates, trusted: Bools
) -> list[Factor]:
    """Find the spans with over five times, or under a fifth of, the neighbours' rain.

    At a step where both are wet, let x = ln(reading / neighbours' depth). Its gain is

        w (2 s x - ln(10)), with the bracket held within ln(10) of zero

    where s is 1 for too much rain and -1 for too little. So a step favours a fault if its factor is
    nearer to ten than to one, on a log scale. The weight w is lower for light rain.
    """
    wet = (series > 0) & (around.lower > 0)
    expected = np.where(wet, around.nearest(series), np.nan)
    logs, weights = np.log(series / expected), np.minimum(expected / typical.depth, 1)
    weights *= dates.evidence_weights(wet)
    gains = {sign: weights * np.clip(2 * sign * logs - UNIT, -UNIT, UNIT) for sign in (1, -1)}
    kept, all_wet, series = [], wet.sum(), np.where(trusted, series, np.nan)
    for found in _confirmed(series, around, dates, gains, UNIT_COST, LEAST_UNIT):
        needed = typical.needed - (EXCESS_DISCOUNT if found.ratio > 1 else 0)
        strong = found.gain > needed and dates.wet_days(series, found.span) >= LEAST_WET
        # A wrong unit throughout is more likely than one for a few days, which a storm could mimic.
        if strong or wet[found.span].sum() == all_wet:
            kept.append(found)
    return kept


def breaks(
    series: Floats, around: Neighbours, typical: TypicalValues, dates: Dates, trusted: Bools
) -> list[Factor]:
    """Find the spans in which the gauge's ratio to its neighbours differs from that at other times.

    On a wet day, let x = ln(gauge's rain / neighbours' median), less its seasonal cycle and its
    baseline. Take x to be normal with variance v / w, where the weight w is lower for light rain.
    The day's gain is the log-likelihood ratio of a mean of s B against a mean of zero:

        w B (s x - B / 2) / v

    B is ``BREAK``, and s is 1 or -1.
    """
    both = ~np.isnan(series + around.lower)
    own, expected = (
        np.bincount(dates.days, np.where(both, each, 0)) for each in (series, around.median)
    )
    if (wet := (own > 0) & (expected > 0)).sum() < LEAST_RECORD_DAYS:
        return []
    light, full = np.quantile(expected[wet], [LIGHT_QUANTILE, FULL_QUANTILE])
    days = np.flatnonzero(wet & (expected >= light))
    months = dates.months[np.searchsorted(dates.days, days)] % 12
    logs, weights = np.log(own[days] / expected[days]), np.minimum(expected[days] / full, 1)
    logs = np.clip(logs, np.median(logs) - MOST_LOG_RATIO, np.median(logs) + MOST_LOG_RATIO)
    if (np.diff(months) < 0).sum() >= LEAST_YEARS:
        logs -= _seasons(logs, weights, months)
    logs -= _baseline(logs, weights)
    variance = _variance(logs, weights)
    # A day's gain is shared among its steps in proportion to their rain.
    shares, gains = np.where(both, series, 0.0) / np.where(wet, own, 1)[dates.days], {}
    for sign in (1, -1):
        by_day = weights * BREAK * (sign * logs - BREAK / 2) / variance
        gains[sign] = shares * np.bincount(days, by_day, len(own))[dates.days]
    series = np.where(trusted, series, np.nan)
    return [
        found
        for found in _confirmed(series, around, dates, gains, BREAK_COST, LEAST_BREAK)
        if found.gain > typical.needed
        and LEAST_DAYS <= dates.wet_days(series, found.span) <= wet.sum() - LEAST_DAYS
    ]


def is_unit(
    series: Floats, median: Floats, found: Factor, typical: TypicalValues, dates: Dates
) -> bool:
    """Whether a wrong unit explains the span, rather than a blocked gauge.

    Too much rain, or a factor on all of the gauge's rain, is always taken for a unit. Otherwise the
    rescaled readings must follow the neighbours, at a lag of up to one step, about as well as the
    gauge does at other times. That normal misfit is held to between one and two times the median
    gauge's.
    """
    span, rest = found.span, series.copy()
    rest[span] = np.nan
    if found.ratio > 1 or not (rest > 0).any():
        return True
    own = min(
        neighbour_misfit(series[span] / found.ratio, lagged_by(median, by)[span])
        for by in (0, 1, -1)
    )
    other_times = np.clip(neighbour_misfit(rest, median), typical.misfit, 2 * typical.misfit)
    return bool(own <= MOST_MISFIT * other_times and dates.wet_days(series, span) >= LEAST_DAYS)


def _confirmed(
    series: Floats,
    around: Neighbours,
    dates: Dates,
    gains: Mapping[int, Floats],
    cost: float,
    least: float,
) -> list[Factor]:
    """Find the spans of ``gains``, and keep those in which most neighbours confirm the change.

    ``gains`` has the key 1 for too much rain and -1 for too little. The change in log ratio must
    exceed ``least``.
    """
    outside, found = ~np.isnan(series), []
    spans = [(span, sign) for sign in gains for span in best_spans(gains[sign], cost)]
    if not spans:
        return []
    for span, _ in spans:
        outside[span] = False
    other_times = _MonthlySums.of(series, around.others, dates.months, np.flatnonzero(outside))
    for span, sign in spans:
        inside = _MonthlySums.of(series, around.others, dates.months, span)
        changes = sign * _changes(inside, other_times)
        changes = np.sort(changes[~np.isnan(changes)][:NEIGHBOURS])
        if len(changes) < 2:
            continue
        if changes[(len(changes) - 1) // 2] > max(
            least, LEAST_CHANGE_SDS * robust_deviation(changes)
        ):
            gain = float(np.nansum(gains[sign][span][~np.isnan(series[span])]))
            found.append((gain, Factor(span, float(np.exp(sign * np.median(changes))), gain)))
    return disjoint(found, len(series))


class _MonthlySums(NamedTuple):
    """Sums by calendar month over the steps that a gauge shares with each neighbour."""

    own: Floats  # the gauge's rain, as neighbours by months
    theirs: Floats  # the neighbours' rain, likewise
    both_wet: Floats  # for each neighbour, the steps at which both are wet
    readings: Ints  # the gauge's, by month
    wet: int  # the gauge's wet steps

    @classmethod
    def of(
        cls, series: Floats, others: Sequence[Floats], months: Ints, steps: slice | Ints
    ) -> "_MonthlySums":
        own, months = series[steps], months[steps]
        sums, both_wet = np.empty((2, len(others), MONTHS)), np.empty(len(others))
        for row, other in enumerate(others):
            theirs = other[steps]
            rainy = np.flatnonzero(own + theirs > 0)  # false at a gap in either
            pair = own[rainy], theirs[rainy]
            sums[:, row] = [np.bincount(months[rainy], each, MONTHS) for each in pair]
            both_wet[row] = np.count_nonzero(pair[0] * pair[1])
        readings = np.bincount(months[~np.isnan(own)], minlength=MONTHS)
        return cls(sums[0], sums[1], both_wet, readings, int((own > 0).sum()))

    def log_ratios(self, weights: Floats) -> Floats:
        """ln(gauge's total / each neighbour's), with the months weighted; NaN if few are wet."""
        enough = self.both_wet >= max(LEAST_WET, LEAST_COVERAGE * self.both_wet.max())
        return np.log(self.own @ weights / np.where(enough, self.theirs @ weights, np.nan))


def _changes(inside: _MonthlySums, outside: _MonthlySums) -> Floats:
    """A span's log ratio to each neighbour, less that of the steps ``outside`` all spans.

    Those steps are weighted to have the span's mix of months. If few are wet, they are not used.
    """
    ratios = inside.log_ratios(np.ones(MONTHS))
    if outside.wet < LEAST_DAYS or not inside.wet:
        return ratios
    shares = (inside.readings + OTHER_MONTHS * inside.readings.max()) / (outside.readings + 1)
    return ratios - outside.log_ratios(shares)


def _variance(logs: Floats, weights: Floats) -> float:
    """The variance of a day's log ratio at full weight, from differences, which a break spares.

    Those between successive blocks of days allow for errors that persist. A short record has few
    blocks, which may agree by chance, so the differences between successive days set a floor.
    """
    sums = np.convolve(weights * logs, np.ones(BLOCK), "valid")
    by_block = (MAD_TO_SD * np.median(np.abs(sums[BLOCK:] - sums[:-BLOCK]))) ** 2
    by_day = np.mean(np.diff(logs) ** 2 / (1 / weights[1:] + 1 / weights[:-1]))
    return float(max(by_block / (2 * BLOCK * weights.mean()), by_day, LEAST_VARIANCE))


def _seasons(logs: Floats, weights: Floats, months: Ints) -> Floats:
    """The seasonal cycle at each day: its month's mean departure from the overall mean.

    Each month is pooled with the adjacent months at weight 0.5.
    """
    departures = logs - np.average(logs, weights=weights)
    by_month = np.array([np.bincount(months, each, 12) for each in (weights * departures, weights)])
    sums, counts = by_month + (np.roll(by_month, 1, 1) + np.roll(by_month, -1, 1)) / 2
    return (sums / (counts + SEASON_PRIOR_DAYS))[months]


def _baseline(logs: Floats, weights: Floats) -> float:
    """The log ratio that is taken as correct: the level that lasts longest.

    Of two levels that last about as long, the one nearer to the neighbours' rain is preferred.
    """
    parts = np.linspace(0, len(logs), min(len(logs) // LEAST_DAYS, MOST_PARTS), endpoint=False)
    sums, counts = (np.add.reduceat(each, parts.astype(int)) for each in (weights * logs, weights))
    levels = sums / counts
    alike = counts * np.exp(-(((levels[:, None] - levels) / LEVEL_WIDTH) ** 2) / 2)
    best = alike[(alike.sum(axis=1) * np.exp(-np.abs(levels) / LEVEL_PRIOR)).argmax()]
    return float(np.average(levels, weights=best))
