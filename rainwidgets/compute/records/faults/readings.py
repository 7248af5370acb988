"""False readings: false zeros, a stuck value, outliers, and copies of another gauge."""

import numpy as np

from ...arrays import Floats, Ints
from .neighbours import Dates, Neighbours, TypicalValues
from .spans import best_spans, lagged_by

# A run is a fault if -ln(its probability) reaches this, which is about one in a million. A record
# has many runs, so a milder limit would be passed by accident.
UNLIKELY = 14.0
# A reading's probability is held within these limits. Rain persists, so a repeat is more likely
# than a rare value is alone. At the lower limit, it takes LEAST_RUN readings to reach UNLIKELY.
LEAST_PROBABILITY, MOST_PROBABILITY = 0.03, 0.9
LEAST_RUN = 4

# An outlier's square root lies this many robust standard deviations beyond every neighbour's. The
# limit is wide, because the scatter of rain has far heavier tails than a normal distribution.
OUTLIER_SDS = 6
# Heavy rain scatters most, so an outlier must also be over HIGH_FACTOR times the largest neighbour,
# or under the smallest divided by LOW_FACTOR.
HIGH_FACTOR, LOW_FACTOR = 3, 5
# An opposite error at the step before or after excuses this many times its own size. The allowance
# is generous, since rain that arrives a step early or late also differs in depth.
TIMING_ALLOWANCE = 2

# A copy needs this many equal wet readings, with this many distinct depths among them. A few small
# depths could agree by accident.
LEAST_COPIED, LEAST_DISTINCT = 20, 8
MISMATCH_COST = 9.0  # One mismatch cancels nine matches, so nine tenths of a copy must agree.


def equal_runs(series: Floats) -> list[Ints]:
    """The steps of each run of at least ``LEAST_RUN`` equal readings. Gaps do not end a run."""
    steps = np.flatnonzero(~np.isnan(series))
    ends = np.concatenate([[0], np.flatnonzero(np.diff(series[steps])) + 1, [len(steps)]])
    return [steps[ends[run] : ends[run + 1]] for run in np.flatnonzero(np.diff(ends) >= LEAST_RUN)]


def false_zeros(
    series: Floats, around: Neighbours, typical: TypicalValues, dates: Dates
) -> list[Ints]:
    """Find the runs of zeros that are too improbable, given the neighbours' rain.

    A run is false if -n ln(p) >= UNLIKELY, where n counts its clearly wet steps and p is the
    network's probability of a zero at such a step. This is tried for all clearly wet steps, with
    ``Dates.evidence_weights``, and for those at which every neighbour is wet. The run is then
    trimmed to the neighbours' first and last rain.
    """
    median = around.median
    surprise = -np.log(np.clip(typical.dry_probabilities, LEAST_PROBABILITY, MOST_PROBABILITY))
    wet = (median >= typical.wet) & (series == 0)
    # Showers can miss a gauge for hours, but hardly while it rains at every neighbour.
    evidence = np.array([dates.evidence_weights(wet), wet & (around.least > 0)]).T * surprise
    runs = [steps for steps in equal_runs(series) if evidence[steps].sum(axis=0).max() >= UNLIKELY]
    edges = [np.flatnonzero(median[steps] > 0)[[0, -1]] for steps in runs]
    return [steps[first : last + 1] for steps, (first, last) in zip(runs, edges, strict=True)]


def is_stuck(value: float, median: Floats, value_probability: float) -> bool:
    """Whether a run of n equal readings is too improbable: -(n - 1) ln(p) >= UNLIKELY.

    p is the value's share of the network's wet readings. ``median`` is the neighbours' median at
    the run's steps. If it has the same value throughout, the run is real.
    """
    known = median[~np.isnan(median)]
    changed = len(known) < 2 or (known != value).any()
    probability = max(min(value_probability, MOST_PROBABILITY), LEAST_PROBABILITY)
    return bool(changed and (len(median) - 1) * -np.log(probability) >= UNLIKELY)


def outliers(series: Floats, around: Neighbours, typical: TypicalValues) -> Ints:
    """Find the steps whose reading z is far outside all the neighbours' readings.

    A high outlier has sqrt(z) - sqrt(largest neighbour) > OUTLIER_SDS * spread, and a low one is as
    far below the smallest. z is first corrected for rain that only came a step early or late.
    """
    excess = series - around.median
    beside = np.nan_to_num([lagged_by(excess, 1), lagged_by(excess, -1)])
    raised = series + TIMING_ALLOWANCE * np.maximum(beside, 0).sum(axis=0)
    lowered = np.maximum(series + TIMING_ALLOWANCE * np.minimum(beside, 0).sum(axis=0), 0)
    far = OUTLIER_SDS * typical.spread
    high = (np.sqrt(lowered) - np.sqrt(around.most) > far) & (lowered > HIGH_FACTOR * around.most)
    low = (np.sqrt(around.least) - np.sqrt(raised) > far) & (raised < around.least / LOW_FACTOR)
    return np.flatnonzero(high | low)


def copies(record: Floats, gauge: int) -> list[tuple[slice, int]]:
    """Find the spans in which a gauge's wet readings equal another's, each with that other gauge.

    ``record`` is gauges by steps.
    """
    series = record[gauge]
    wet = np.flatnonzero(series > 0)
    block, least, found = record[:, wet], max(min(LEAST_COPIED, len(wet)), LEAST_DISTINCT), []
    same = block == series[wet]
    same[gauge] = False
    for other in np.flatnonzero(same.sum(axis=1) >= least).tolist():
        gain = np.where(same[other], 1.0, -MISMATCH_COST)
        gain[np.isnan(block[other])] = 0.0
        # With this cost for each end, ``least`` matches in a row are just enough for a span.
        for part in best_spans(gain, least / 2 - 0.5):
            steps = wet[part][same[other, part]]
            if len(steps) >= least and len(np.unique(series[steps])) >= LEAST_DISTINCT:
                found.append((slice(steps[0], steps[-1] + 1), other))
    return found
