"""Rain in time: sums over periods, totals spread over steps, and depths from running totals.

``members`` is a sparse matrix of periods by steps, with a one where a step belongs to a period. A
running total is the series of a gauge that reports all the rain since it was emptied. The rules for
running totals are the project's own.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints, chunks

# A running total that falls by more than this share of itself, or by more than this many mm, was
# reset. Lower limits would take evaporation and sensor noise for resets.
RESET_SHARE, RESET_MM = 0.1, 3.0
# A dropout must be deeper than this many times the largest increment, and than this many mm. A
# shallower one could be a true reset that real rain has made up.
DROPOUT_FACTOR, DROPOUT_MM = 2, 10.0
# The total after a reset is believed up to this many times the largest increment, or up to this
# many mm. Higher limits would count water that was left in the gauge as rain.
CREDIBLE_FACTOR, CREDIBLE_MM = 3, 5.0


def period_sums(
    members: sparse.csr_array,
    lengths: Floats,
    values_at: Callable[[Ints], Floats],
    shape: tuple[int, int],
    steps_at_once: int,
) -> tuple[Floats, Floats]:
    """Sum values over the steps of each period, a few steps at a time.

    With M the matrix ``members`` of periods p by steps s, which is 1 where s lies in p,

        sums[layer, p, place] = sum over known s of M[p, s] values[layer, s, place],
        covered[p, place]     = sum over known s of M[p, s] lengths[s].

    ``shape`` is (layers, places). ``values_at`` is asked for the steps in order, and gives a new
    array by layer, step and place. A step is known at a place if its first layer is not NaN there.
    """
    by_step, (layers, places) = members.tocsc(), shape
    steps = np.flatnonzero(np.diff(by_step.indptr))
    sums = np.zeros((layers, members.shape[0], places))
    covered = np.zeros((members.shape[0], places))
    for part in chunks(len(steps), steps_at_once):
        block = by_step[:, steps[part]].tocsr()
        periods = np.flatnonzero(np.diff(block.indptr))
        block, values = block[periods], values_at(steps[part])
        unknown = np.isnan(values[0])
        np.copyto(values, 0.0, where=unknown)
        for total, layer in zip(sums, values, strict=True):
            total[periods] += block @ layer
        covered[periods] += block @ (~unknown * lengths[steps[part], None])
    return sums, covered


def pattern_shares(total: Ints, lengths: Floats, intensity: Floats) -> tuple[Floats, Bools]:
    """Share totals among their pieces of time, in proportion to length * intensity.

    The arguments have an entry for each piece: the index of its ``total``, its length, and the
    intensity seen at other gauges. An unknown intensity (NaN) is replaced by the mean over the
    total's other pieces. If those are all dry, the rain goes to the unknown pieces or, without any,
    to all pieces by length. Return each piece's share, and which totals had no pattern to follow.
    """
    known = ~np.isnan(intensity)
    seen = np.bincount(total, np.where(known, intensity * lengths, 0))
    known_time = np.bincount(total, np.where(known, lengths, 0))
    unknown_time = np.bincount(total, np.where(known, 0, lengths))
    wet = seen > 0
    mean = np.divide(seen, known_time, out=np.ones(len(seen)), where=wet)
    weights = lengths * np.where(known, intensity, mean[total])
    weights = np.where((~wet & (unknown_time == 0))[total], lengths, weights)
    return weights / np.bincount(total, weights)[total], ~wet


def resets(totals: Floats) -> Bools:
    """Whether a running total was reset between each reading and the next."""
    fall = -np.diff(totals)
    return fall > np.minimum(RESET_SHARE * totals[:-1], RESET_MM)


def dropouts(totals: Floats) -> Bools:
    """Mark the spells in which a running total drops to one value, then resumes where it was."""
    changes = np.diff(totals, prepend=-1) != 0
    levels = totals[changes]
    before, here, after = levels[:-2], levels[1:-1], levels[2:]
    increases = np.diff(levels)[~np.r_[False, resets(levels)][:-1]]
    least_drop = max(DROPOUT_FACTOR * increases.max(initial=0), DROPOUT_MM)
    dropped = (before - here > least_drop) & (after >= before)
    return np.r_[False, dropped, False][np.cumsum(changes) - 1]


def increments(totals: Floats) -> Floats:
    """The rain between each running total and the next.

    After a reset, the rain is the new total. If that is far above any other increment, the gauge
    was not emptied to zero, and the rain is unknown (NaN). A slight fall counts as no rain, and so
    does the increase that brings the total back to its earlier level.
    """
    reset = resets(totals)
    runs = np.split(totals, np.flatnonzero(reset) + 1)
    increases = np.diff(np.concatenate([np.maximum.accumulate(run) for run in runs]))
    credible = totals[1:] <= max(CREDIBLE_FACTOR * increases[~reset].max(initial=0), CREDIBLE_MM)
    return np.where(reset, np.where(credible, totals[1:], np.nan), increases).round(10)


def persistence(members: sparse.csr_array, errors: Floats, deviations: Floats) -> float:
    """The correlation r between the errors of two steps of one period, at one place.

    With errors e and their stated standard deviations s, both steps by gauges,

        r = sum(e[t] e[u]) / sum(s[t] s[u])

    over all gauges and all pairs of different steps t, u in a period. It is held between 0 and 1,
    and is 1 without such pairs. A period's total then has the error variance
    (1 - r) sum(s^2) + r sum(s)^2.
    """
    errors, deviations = np.where(np.isnan(errors + deviations), 0, [errors, deviations])
    # The sum over pairs of different steps is the squared sum less the sum of squares.
    found, most = (
        ((members @ part) ** 2 - members @ part**2).sum() for part in (errors, deviations)
    )
    return float(np.clip(found / most, 0, 1)) if most > 0 else 1.0
