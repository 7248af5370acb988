"""False readings: false zeros, a stuck value, and outliers."""

import numpy as np
from scipy.special import ndtri_exp

from ...arrays import Floats, Ints
from .neighbours import Dates, Neighbours
from .spans import lagged_by
from .typical import WETNESS_CLASSES, TypicalValues

# A reading's probability is held within these limits. Rain persists, so a repeat is more likely
# than a rare value is alone.
LEAST_PROBABILITY, MOST_PROBABILITY = 0.01, 0.9
# A stuck run also needs -ln(probability) of at least this, which takes five readings. A total that
# an observer shared evenly among fewer steps is common, and does little harm.
LEAST_STUCK = 14.0
PRIOR_STEPS = 20  # A gauge's share of zeros is pooled with the network's, as if of this many steps.

# An outlier's square root lies at least this many robust standard deviations beyond every
# neighbour's. The limit is wide, because rain scatters with heavier tails than a normal variable.
OUTLIER_SDS = 5.5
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

    A run's evidence is the sum of -w ln(p) over its clearly wet steps, with the weights w of
    ``Dates.evidence_weights``. p is the probability of a zero in the step's class of wetness, at
    this gauge outside the run. The run is trimmed to the neighbours' first and last rain.
    """
    median, (steps, edges) = around.median, equal_runs(series)
    missed = (median >= typical.wet) & (series == 0)
    at = np.flatnonzero(missed)
    runs, run = np.unique(np.searchsorted(steps[edges[:-1]], at, "right") - 1, return_inverse=True)
    classes = typical.wetness(median[at], around.least[at])
    inside = np.zeros((len(runs), WETNESS_CLASSES))
    np.add.at(inside, (run, classes), 1)
    zeros, readings = typical.zero_counts(series, median, around.least)[:, None] - inside
    dry = (zeros + PRIOR_STEPS * typical.dry_probabilities) / (readings + PRIOR_STEPS)
    evidence = np.bincount(run, dates.evidence_weights(missed)[at] * _surprise(dry[run, classes]))
    found = []
    for number in runs[evidence >= typical.needed]:
        equal = steps[edges[number] : edges[number + 1]]
        first, last = np.flatnonzero(median[equal] > 0)[[0, -1]]
        found.append(equal[first : last + 1])
    return found


def stuck(series: Floats, median: Floats, typical: TypicalValues) -> list[Ints]:
    """Find the runs of n equal wet readings that are too improbable.

    A run's evidence is -(n - 1) ln(p), where p is the depth's share of the network's wet readings.
    If the neighbours' ``median`` has the same depth throughout, the run is real.
    """
    steps, edges = equal_runs(series)
    runs = np.flatnonzero(series[steps[edges[:-1]]] > 0)
    shares = typical.shares[np.searchsorted(typical.depths, series[steps[edges[runs]]])]
    evidence, found = (np.diff(edges)[runs] - 1) * _surprise(shares), []
    for run in runs[evidence >= max(typical.needed, LEAST_STUCK)]:
        equal = steps[edges[run] : edges[run + 1]]
        known = median[equal][~np.isnan(median[equal])]
        if len(known) < 2 or (known != series[equal[0]]).any():
            found.append(equal)
    return found


def outliers(series: Floats, around: Neighbours, typical: TypicalValues) -> Ints:
    """Find the steps whose reading z is far outside all the neighbours' readings.

    With the gauge's own spread s, a high outlier has

        sqrt(z) - sqrt(largest neighbour) > k s       ln(z / neighbours' median) > k log_spread

    and a low one is as far below the smallest in its square root. A standard normal variable
    exceeds k with the probability exp(-needed). z is first corrected for rain that only came a step
    early or late.
    """
    excess = series - around.median
    beside = np.nan_to_num([lagged_by(excess, 1), lagged_by(excess, -1)])
    raised = series + TIMING_ALLOWANCE * np.maximum(beside, 0).sum(axis=0)
    lowered = np.maximum(series + TIMING_ALLOWANCE * np.minimum(beside, 0).sum(axis=0), 0)
    deviations = -ndtri_exp(-typical.needed)
    far = max(deviations, OUTLIER_SDS) * typical.own_spread(series, around.median)
    high = (np.sqrt(lowered) - np.sqrt(around.most) > far) & (lowered > HIGH_FACTOR * around.most)
    high &= lowered > np.exp(deviations * typical.log_spread) * around.median
    low = (np.sqrt(around.least) - np.sqrt(raised) > far) & (raised < around.least / LOW_FACTOR)
    return np.flatnonzero(high | low)


def _surprise(probability: Floats) -> Floats:
    return -np.log(np.clip(probability, LEAST_PROBABILITY, MOST_PROBABILITY))
