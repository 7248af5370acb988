"""Readings that are no rain at all: runs of one value, outliers, and copies of another gauge."""

import numpy as np

from ...arrays import Floats, Ints
from .neighbours import Around, Dates, Usual
from .spans import best_spans, later

UNLIKELY = 14.0  # minus the log of one in a million
LEAST_COPIED, LEAST_DISTINCT = 20, 8  # wet readings; a few values could agree by chance


def equal_runs(series: Floats) -> list[Ints]:
    """The steps of each run of four or more equal readings; gaps do not end a run."""
    steps = np.flatnonzero(~np.isnan(series))
    ends = np.concatenate([[0], np.flatnonzero(np.diff(series[steps])) + 1, [len(steps)]])
    return [steps[ends[run] : ends[run + 1]] for run in np.flatnonzero(np.diff(ends) >= 4)]


def false_zeros(series: Floats, around: Around, usual: Usual, dates: Dates) -> list[Ints]:
    """The runs of zeros that span more clearly wet steps than chance allows, cut to those."""
    median, surprise = around.median, -np.log(np.clip(usual.dry_chances, 0.03, 0.9))  # so 4 or more
    wet = (median >= usual.wet) & (series == 0)
    # Rain can pass a gauge by for hours, but hardly while it falls on all sides.
    evidence = np.array([dates.worth(wet), wet & (around.least > 0)]).T * surprise
    runs = [steps for steps in equal_runs(series) if evidence[steps].sum(axis=0).max() >= UNLIKELY]
    edges = [np.flatnonzero(median[steps] > 0)[[0, -1]] for steps in runs]
    return [steps[first : last + 1] for steps, (first, last) in zip(runs, edges, strict=True)]


def is_stuck(value: float, median: Floats, value_chance: float) -> bool:
    """Whether a run of one value is too long for chance, unless the neighbours had it too."""
    known = median[~np.isnan(median)]
    changed = len(known) < 2 or (known != value).any()
    # Rain persists, so a repeat is likelier than the value is on its own.
    return bool(
        changed and (len(median) - 1) * -np.log(max(min(value_chance, 0.9), 0.03)) >= UNLIKELY
    )


def outliers(series: Floats, around: Around, usual: Usual) -> Ints:
    """The steps far outside all the neighbours, unless the rain only came a step apart."""
    excess = series - around.median
    beside = np.nan_to_num([later(excess, 1), later(excess, -1)])
    low = series + 2 * np.maximum(beside, 0).sum(axis=0)
    high = np.maximum(series + 2 * np.minimum(beside, 0).sum(axis=0), 0)
    far = 6 * usual.spread
    high = (np.sqrt(high) - np.sqrt(around.most) > far) & (high > 3 * around.most)
    low = (np.sqrt(around.least) - np.sqrt(low) > far) & (low < around.least / 5)
    return np.flatnonzero(high | low)


def copies(record: Floats, gauge: int) -> list[tuple[slice, int]]:
    """The spans in which nine tenths of a gauge's wet readings equal another row's, and which."""
    series = record[gauge]
    wet = np.flatnonzero(series > 0)
    block, least, found = record[:, wet], max(min(LEAST_COPIED, len(wet)), LEAST_DISTINCT), []
    same = block == series[wet]
    same[gauge] = False
    for other in np.flatnonzero(same.sum(axis=1) >= least).tolist():
        gain = np.where(same[other], 1.0, -9.0 * ~np.isnan(block[other]))
        for part in best_spans(gain, least / 2 - 0.5):
            steps = wet[part][same[other, part]]
            if len(steps) >= least and len(np.unique(series[steps])) >= LEAST_DISTINCT:
                found.append((slice(steps[0], steps[-1] + 1), other))
    return found
