"""Rain in time: sums over periods, and totals spread over steps.

``members`` is a sparse matrix of periods by steps, with a one where a step belongs to a period.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints, chunks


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


def persistence(members: sparse.csr_array, errors: Floats, deviations: Floats) -> float:
    """The correlation r between the errors of two steps of one period, at one place.

    With errors e and their stated standard deviations s, both steps by gauges,

        r = sum(e[t] e[u]) / sum(s[t] s[u])

    over all gauges and all pairs of different steps t, u in a period. It is held between 0 and 1,
    and is 1 without such pairs. A period's total then has the error variance
    (1 - r) sum(s^2) + r sum(s)^2.
    """
    errors, deviations = np.where(np.isnan(errors + deviations), 0, [errors, deviations])
    found, most = pair_products(members, errors), pair_products(members, deviations)
    return float(np.clip(found / most, 0, 1)) if most > 0 else 1.0


def pair_products(members: sparse.csr_array | Floats, values: Floats) -> float:
    """sum(x[t] x[u]) over all gauges and all pairs of different steps t, u in a period."""
    return float(((members @ values) ** 2 - members @ values**2).sum())
