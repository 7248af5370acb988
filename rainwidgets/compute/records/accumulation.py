"""Depths in time: summed over periods, spread over steps, and taken from running totals."""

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
    """Each piece's share of its ``total``, and which totals had to be spread evenly.

    The shares follow the intensity seen elsewhere. Where that is unknown, the mean of the total's
    other pieces stands in; if those are dry, the rain fell in the unknown pieces.
    """
    known = ~np.isnan(intensity)
    seen = np.bincount(total, np.where(known, intensity * lengths, 0))
    watched, unwatched = np.bincount(total, known * lengths), np.bincount(total, ~known * lengths)
    wet = seen > 0
    mean = np.divide(seen, watched, out=np.ones(len(seen)), where=wet)
    weights = lengths * np.where(known, intensity, mean[total])
    weights = np.where((~wet & (unwatched == 0))[total], lengths, weights)
    return weights / np.bincount(total, weights)[total], ~wet


def resets(totals: Floats) -> Bools:
    """Where a running total starts anew. A slight fall is evaporation or noise."""
    fall = -np.diff(totals)
    return fall > np.minimum(0.1 * totals[:-1], 3.0)


def dropouts(totals: Floats) -> Bools:
    """Spells at one value far below a running total that then goes on where it was."""
    changes = np.diff(totals, prepend=-1) != 0
    levels = totals[changes]
    before, here, after = levels[:-2], levels[1:-1], levels[2:]
    rises = np.diff(levels)[~np.r_[False, resets(levels)][:-1]]
    lone = (before - here > max(2 * rises.max(initial=0), 10.0)) & (after >= before)
    return np.r_[False, lone, False][np.cumsum(changes) - 1]


def increments(totals: Floats) -> Floats:
    """The rain between each running total and the next.

    After a reset it is the new total, unless that is far above any other rise: then the bucket
    was not emptied to zero, and the rain is unknown. A slight fall is no rain, and nor is the
    rise that makes it good.
    """
    anew = resets(totals)
    runs = np.split(totals, np.flatnonzero(anew) + 1)
    rises = np.diff(np.concatenate([np.maximum.accumulate(run) for run in runs]))
    credible = totals[1:] <= max(3 * rises[~anew].max(initial=0), 5.0)
    return np.where(anew, np.where(credible, totals[1:], np.nan), rises).round(10)


def persistence(members: sparse.csr_array, errors: Floats, deviations: Floats) -> float:
    """The correlation between the errors of two steps of a period at one place, from 0 to 1.

    It is the r that makes Var(sum) = (1 - r) sum(s^2) + r (sum(s))^2 true of these errors, whose
    stated standard deviations are s. Errors are steps by gauges.
    """
    errors, deviations = np.where(np.isnan(errors + deviations), 0, [errors, deviations])
    found, most = (
        ((members @ part) ** 2 - members @ part**2).sum() for part in (errors, deviations)
    )
    return float(np.clip(found / most, 0, 1)) if most > 0 else 1.0
