"""False readings: false zeros, a stuck value, and outliers."""

import numpy as np

from ...arrays import Floats, Ints
from .neighbours import Dates, Neighbours, TypicalValues
from .spans import lagged_by

# A run is a fault if -ln(its probability) reaches this, which is about one in a million. A record
# has many runs, so a milder limit would be passed by accident.
UNLIKELY = 14.0
# A reading's probability is held within these limits. Rain persists, so a repeat is more likely
# than a rare value is alone. At the lower limit, it takes four readings to reach UNLIKELY.
LEAST_PROBABILITY, MOST_PROBABILITY = 0.03, 0.9

# An outlier's square root lies this many robust standard deviations beyond every neighbour's. The
# limit is wide, because the scatter of rain has far heavier tails than a normal distribution.
OUTLIER_SDS = 6
# Heavy rain scatters most, so an outlier must also be over HIGH_FACTOR times the largest neighbour,
# or under the smallest divided by LOW_FACTOR.
HIGH_FACTOR, LOW_FACTOR = 3, 5
# An opposite error at the step before or after excuses this many times its own size. The allowance
# is generous, since rain that arrives a step early or late also differs in depth.
TIMING_ALLOWANCE = 2


def equal_runs(series: Floats) -> tuple[Ints, Ints]:
    """The steps that have a reading, and the positions among them at which the depth changes.

    Run k is ``steps[edges[k] : edges[k + 1]]``, so gaps do not end a run.
    """
    steps = np.flatnonzero(~np.isnan(series))
    return steps, np.flatnonzero(np.diff(series[steps], prepend=-1, append=-1))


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
    weights = [dates.evidence_weights(wet), wet & (around.least > 0)]
    steps, edges = equal_runs(series)
    counts = np.array([np.add.reduceat(each[steps], edges[:-1], dtype=float) for each in weights])
    found = []
    for run in np.flatnonzero((counts.T * surprise).max(axis=1) >= UNLIKELY):
        zeros = steps[edges[run] : edges[run + 1]]
        first, last = np.flatnonzero(median[zeros] > 0)[[0, -1]]
        found.append(zeros[first : last + 1])
    return found


def stuck(series: Floats, median: Floats, typical: TypicalValues) -> list[Ints]:
    """Find the runs of n equal wet readings that are too improbable: -(n - 1) ln(p) >= UNLIKELY.

    p is the depth's share of the network's wet readings. If the neighbours' ``median`` has the same
    depth throughout, the run is real.
    """
    steps, edges = equal_runs(series)
    runs = np.flatnonzero(series[steps[edges[:-1]]] > 0)
    shares = typical.shares[np.searchsorted(typical.depths, series[steps[edges[runs]]])]
    surprise = -np.log(np.clip(shares, LEAST_PROBABILITY, MOST_PROBABILITY))
    found = []
    for run in runs[(np.diff(edges)[runs] - 1) * surprise >= UNLIKELY]:
        equal = steps[edges[run] : edges[run + 1]]
        known = median[equal][~np.isnan(median[equal])]
        if len(known) < 2 or (known != series[equal[0]]).any():
            found.append(equal)
    return found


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
