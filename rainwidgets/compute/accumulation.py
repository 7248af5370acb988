"""Depths in time: summed over periods, spread over steps, and taken from running totals."""

import numpy as np
from scipy import sparse

from .arrays import Bools, Floats, Ints, chunks

CHUNK_VALUES = 1_000_000


def covered_sums(
    members: sparse.csr_array, lengths: Floats, values: Floats
) -> tuple[Floats, Floats]:
    """The sum of each period's known steps (rows), and how long those steps last."""
    sums, covered = (np.zeros((members.shape[0], values.shape[1])) for _ in range(2))
    by_step = members.tocsc()
    for part in chunks(len(values), CHUNK_VALUES // max(values.shape[1], 1)):
        block = by_step[:, part].tocsr()
        periods = np.flatnonzero(np.diff(block.indptr))
        block, known = block[periods], ~np.isnan(values[part])
        sums[periods] += block @ np.where(known, values[part], 0.0)
        covered[periods] += block @ (known * lengths[part, None])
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
