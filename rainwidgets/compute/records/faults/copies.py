"""Readings that were copied from another gauge, however far away.

To compare every pair of gauges would take a time that grows with the square of their number. So
each run of a few wet readings is reduced to a fingerprint of its steps and depths, and only gauges
that share a fingerprint are compared.
"""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.special import rel_entr

from ...arrays import Floats, Ints
from .spans import best_spans

# A copy needs this many equal wet readings, with this many distinct depths among them. A few small
# depths could agree by accident.
LEAST_COPIED, LEAST_DISTINCT = 20, 8
MISMATCH_COST = 9.0  # One mismatch cancels nine matches, so nine tenths of a copy must agree.
PRIOR_MATCHES = (0.1, 2.0)  # matches and readings; without other times, one in 20 agrees by chance
# The readings in a fingerprint. Fewer would often agree by accident, and more would seldom be
# complete in a copy that has gaps of its own.
RUN = 4
MOST_COMPARED = 40  # gauges; those that share the most fingerprints with the one that is checked
MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, as in Fibonacci hashing


def possible_copies(record: Floats) -> list[Ints]:
    """For each gauge, the others that share a fingerprint. ``record`` is gauges by steps."""
    prints = [_fingerprints(series) for series in record]
    owners = np.repeat(np.arange(len(record)), [len(each) for each in prints])
    every = np.concatenate(prints)
    order = every.argsort()
    again = every[order[1:]] == every[order[:-1]]
    kept = order[np.flatnonzero(np.r_[again, False] | np.r_[False, again])]  # nearly all are unique
    distinct, columns = np.unique(every[kept], return_inverse=True)
    has = sparse.csr_array(
        (np.ones(len(kept)), (owners[kept], columns)), (len(record), len(distinct))
    )
    shared, found = has @ has.T, []
    for gauge in range(len(record)):
        row = slice(shared.indptr[gauge], shared.indptr[gauge + 1])
        others = shared.indices[row][np.lexsort((shared.indices[row], -shared.data[row]))]
        found.append(np.sort(others[others != gauge][:MOST_COMPARED]))
    return found


def copies(
    record: Floats, gauge: int, others: Iterable[int], needed: float
) -> list[tuple[slice, int]]:
    """Find the spans in which a gauge's wet readings equal another's, each with that other.

    Gauges that stand side by side often agree. So the log-likelihood ratio of the span's share of
    matches, against their share at other times, must reach ``needed``.
    """
    wet = np.flatnonzero(record[gauge] > 0)
    own, least, found = record[gauge, wet], max(min(LEAST_COPIED, len(wet)), LEAST_DISTINCT), []
    for other in others:
        theirs = record[other, wet]
        same, shared = theirs == own, ~np.isnan(theirs)
        totals = np.array([same.sum(), shared.sum()])
        # With this cost for each end, ``least`` matches in a row are just enough for a span.
        for part in best_spans(np.where(same, 1.0, -MISMATCH_COST) * shared, least / 2 - 0.5):
            steps, count = wet[part][same[part]], shared[part].sum()
            matches, readings = totals - [len(steps), count] + PRIOR_MATCHES
            share, usual = len(steps) / count, matches / readings
            evidence = count * (rel_entr(share, usual) + rel_entr(1 - share, 1 - usual))
            distinct = len(np.unique(record[gauge, steps]))
            if len(steps) >= least and distinct >= LEAST_DISTINCT and evidence >= needed:
                found.append((slice(steps[0], steps[-1] + 1), other))
    return found


def _fingerprints(series: Floats) -> Ints:
    """A hash of each ``RUN`` successive wet readings, with their steps.

    Repeats of a depth are left out, since many gauges share a drizzle of one tip in each step.
    """
    wet = np.flatnonzero(series > 0)
    wet = wet[np.diff(series[wet], prepend=0) != 0]
    prints = np.zeros(max(len(wet) - RUN + 1, 0), np.uint64)
    for part in (wet.astype(np.uint64), series[wet].view(np.uint64)):
        for offset in range(RUN):
            prints = (prints ^ part[offset : offset + len(prints)]) * MIXER
            prints ^= prints >> np.uint64(32)
    return prints
