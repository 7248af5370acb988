"""A design problem, and a table from which the effect of any change of network can be read.

Start from the kriging matrix of all the candidate gauges, with a further column for each target
that holds its covariances and drift terms. These columns are the border. The tableau T is that
matrix after Gauss-Jordan elimination (a sweep) on the chosen gauges and the drift terms.

To flip gauge p is to add it if it is out, or to remove it if it is in. Either way,

    new variance at target t = variance at t - T[p, t]^2 / T[p, p]

The pivot T[p, p] is positive for a gauge that is out, and negative for one that is in. T itself
changes by a rank-one update, so no system is solved again. A network is given as ``chosen``, a mask
over the candidates.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import blas

from ..arrays import Bools, Floats, Ints

# This is subtracted from the zero diagonal of the drift terms. A network that cannot estimate the
# drift then gets a huge variance instead of a singular matrix.
RIDGE = 1e-11
# The covariance's eigenvalues are raised to this share of its mean diagonal. Gauges that a model
# cannot tell apart would otherwise have pivots that are only rounding error.
LEAST_EIGENVALUE = 1e-7
# Swaps are screened at every fourth of the 24 targets with the largest variance. More targets give
# a tighter bound at a higher cost, and those next in rank often lie side by side.
SCREENED_TARGETS = slice(-24, None, 4)


def with_flips(chosen: Bools, gauges: Ints | Sequence[int]) -> Bools:
    """A copy of the network, in which each of these gauges is added if out, or removed if in."""
    changed = chosen.copy()
    changed[np.asarray(gauges)] ^= True
    return changed


@dataclass
class Problem:
    """Minimise the sum, or with ``worst`` the maximum, of the targets' error variances."""

    matrix: Floats  # (candidates + drift terms) by (candidates + drift terms + targets)
    prior: Floats  # each target's variance with no gauge
    count: int  # the number of candidates
    worst: bool
    unit: float  # all variances here are multiples of this
    # The true criterion of a network, where the kriging variance is only a lower bound on it.
    refine: Callable[[Bools], float] | None = None

    @classmethod
    def of(
        cls,
        covariance: Floats,
        drift: Floats,
        cross: Floats,
        target_drift: Floats,
        prior: Floats,
        shares: Floats | None,
    ) -> "Problem":
        """Build the problem from the arrays of a kriging system. ``cross`` is targets by gauges.

        The criterion is sum(shares * variance) over the targets or, if ``shares`` is None, the
        largest variance.
        """
        count, terms = drift.shape
        unit = float(covariance.diagonal().mean())
        floor = max(LEAST_EIGENVALUE - np.linalg.eigvalsh(covariance / unit)[0], 0) * np.eye(count)
        left = np.block([[covariance / unit + floor, drift], [drift.T, -RIDGE * np.eye(terms)]])
        right, prior = np.vstack([cross.T / unit, target_drift.T]), prior / unit
        if shares is not None:
            # A mean depends on the targets only through right @ right.T. A QR factor has the same
            # product, with no more columns than rows, so it stands in for any number of targets.
            right = np.transpose(np.linalg.qr((right * np.sqrt(shares)).T, mode="r"))
            prior = np.full(right.shape[1], prior @ shares / right.shape[1])
        return cls(np.hstack([left, right]), prior, count, shares is None, unit)

    def total(self, variance: Floats) -> Floats:
        """The criterion, from the targets' variances along the last axis."""
        return variance.max(axis=-1) if self.worst else variance.sum(axis=-1)

    def rows(self, chosen: Bools) -> Ints:
        """The rows of a network's gauges and of the drift terms."""
        return np.append(np.flatnonzero(chosen), np.arange(self.count, len(self.matrix)))

    def variance(self, chosen: Bools) -> Floats:
        """Each target's kriging variance, prior - b' inv(K) b, for the network's kriging matrix K.

        b is the target's column of the border, at the network's rows.
        """
        rows = self.rows(chosen)
        border = self.matrix[rows, len(self.matrix) :]
        weights = np.linalg.inv(self.matrix[rows[:, None], rows]) @ border
        return self.prior - np.einsum("ij,ij->j", border, weights)

    def score(self, chosen: Bools) -> float:
        """The criterion of one network, computed afresh."""
        if not chosen.any():
            return np.inf
        return self.refine(chosen) if self.refine else float(self.total(self.variance(chosen)))

    def flipped(self, chosen: Bools, gauges: Ints) -> Floats:
        """The criterion after flipping each of these gauges alone, in or out of a network."""
        if self.refine or chosen.sum() == 1:
            return np.array([self.score(with_flips(chosen, [gauge])) for gauge in gauges])
        return self.tableau(chosen).after_flips(gauges)

    def tableau(self, chosen: Bools) -> "Tableau":
        return Tableau(self, chosen)


class Tableau:
    """The tableau T of one network, as ``table``, with each target's ``variance``."""

    def __init__(self, problem: Problem, chosen: Bools) -> None:
        self.problem, self.chosen, self.size = problem, chosen.copy(), len(problem.matrix)
        rows = problem.rows(chosen)
        top = problem.matrix[rows]
        inverse = np.linalg.inv(top[:, rows])
        solved = inverse @ top
        self.table = problem.matrix - top[:, : self.size].T @ solved
        self.table[rows], self.table[:, rows] = solved, solved[:, : self.size].T
        self.table[rows[:, None], rows] = -inverse
        self.border = self.table[:, self.size :]
        self.variance = problem.prior - np.einsum(
            "ij,ij->j", top[:, self.size :], self.border[rows]
        )

    @property
    def value(self) -> float:
        """The network's criterion."""
        return float(self.problem.total(self.variance))

    def flip(self, gauge: int) -> None:
        """Add a gauge that is out, or remove one that is in."""
        table, sign = self.table, -1 if self.chosen[gauge] else 1
        row, pivot = table[gauge].copy(), table[gauge, gauge]
        self.variance -= row[self.size :] ** 2 / pivot
        blas.dger(-1 / pivot, row, row[: self.size], a=table.T, overwrite_a=True)
        row *= sign / pivot
        row[gauge] = -1 / pivot
        table[gauge], table[:, gauge] = row, row[: self.size]
        self.chosen[gauge] ^= True

    def after_flips(self, gauges: Ints) -> Floats:
        """The criterion after flipping each of these gauges alone."""
        pivots = self.table[gauges, gauges]
        return self.problem.total(self.variance - self.border[gauges] ** 2 / pivots[:, None])

    def after_swap(self, out: int, new: int) -> float:
        """The criterion after swapping gauge o (``out``) for gauge n (``new``).

        With a = T[o, t] and b = T[n, t], the variance at target t falls by

            (a^2 T[n, n] - 2 a b T[o, n] + b^2 T[o, o]) / (T[o, o] T[n, n] - T[o, n]^2)
        """
        a, b, item = self.border[out], self.border[new], self.table.item
        hoo, hnn, hon = item(out, out), item(new, new), item(out, new)
        change = (a * (a * hnn - b * (2 * hon)) + b * b * hoo) / (hoo * hnn - hon * hon)
        return float(self.problem.total(self.variance - change))

    def after_swaps(self, out: Ints, new: Ints) -> Floats:
        """The criterion after each swap, as ``out`` by ``new``.

        For a maximum, this is only a lower bound. It looks at a few targets of high variance, and
        at the target that is worst once the outgoing gauge is removed.
        """
        a, b, pivots = self.border[out], self.border[new], self.table.diagonal()
        hoo, hnn, hon = pivots[out, None], pivots[new], self.table[out[:, None], new]
        if not self.problem.worst:
            change = np.vecdot(a, a)[:, None] * hnn - 2 * (a @ b.T) * hon + np.vecdot(b, b) * hoo
            return self.variance.sum() - change / (hoo * hnn - hon * hon)
        bound = np.full(hon.shape, -np.inf)
        worst_now = np.argsort(self.variance)[SCREENED_TARGETS]
        worst_without = (self.variance - a * a / np.minimum(hoo, -RIDGE)).argmax(axis=1)
        for target in [*np.tile(worst_now[:, None], len(out)), worst_without]:
            one, other = a[np.arange(len(out)), target, None], b[:, target].T
            change = (one * (one * hnn - 2 * other * hon) + other**2 * hoo) / (hoo * hnn - hon**2)
            bound = np.maximum(bound, self.variance[target, None] - change)
        return bound


@dataclass
class SearchTimer:
    """Tells a search when to stop, and passes its progress on."""

    seconds: float = np.inf
    report: Callable[[float], object] = lambda share: None
    cancelled: Callable[[], bool] = lambda: False
    start: float = field(default_factory=time.monotonic)

    def stops(self, share: float | None = None) -> bool:
        if share is not None:
            self.report(share)
        return self.cancelled() or time.monotonic() - self.start > self.seconds

    def part(self, low: float, high: float) -> "SearchTimer":
        """The timer of a stage that takes the progress from ``low`` to ``high``."""
        return SearchTimer(
            self.seconds, lambda x: self.report(low + x * (high - low)), self.cancelled, self.start
        )
