"""Design by empirical error: kriging gives the weights, and the readings give their errors.

Let D[i, j] be the mean squared difference between the readings of gauges i and j. For weights w
that sum to one, the mean squared error at the site of gauge t is

    sum(w[i] D[i, t]) - sum(w[i] w[j] D[i, j]) / 2

So the readings matter only through D, and can be replaced by a few synthetic steps that have the
same D: at most one for each gauge. These steps are further columns of the tableau T of problem.py.
Flipping gauge p then changes the error at target t and synthetic step s by

    -T[p, t] T[p, s] / T[p, p]

The method is the project's own.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from ..arrays import Bools, Floats, Ints
from ..kriging import KrigingSystem
from .problem import LEAST_EIGENVALUE, Problem, Tableau

# A pair's own D is noisy, and a search would exploit that noise. So D is blended with the
# variogram's value, which always has at least this share.
SHRINK = 0.1
FEW_STORMS = 10  # With this many shared storms, a pair's own D has half of its greatest weight.
LEAST_PRESENCE = 0.01  # This floor keeps the noise of a gauge that hardly reports finite.


class RecordSummary(NamedTuple):
    """A summary of the readings for design. ``covariance`` is the variogram's, gauges by gauges."""

    covariance: Floats
    steps: Floats  # gauges by synthetic steps; the squared distance between two rows is D
    presence: Floats  # the share of steps that each gauge has read since it began

    @classmethod
    def of(cls, values: Floats, weights: Floats, covariance: Floats) -> "RecordSummary":
        """Summarise readings (steps by gauges, in order of time), given each step's weight."""
        used = (~np.isnan(values)).sum(axis=1) > 1
        values, weights = values[used], weights[used, None]
        has = ~np.isnan(values)
        begun = np.maximum.accumulate(has) * weights
        presence = (has * weights).sum(axis=0) / np.maximum(begun.sum(axis=0), 1e-300)
        differences = _squared_differences(values, weights, covariance)
        # Classical multidimensional scaling finds the rows. Pairs with different gaps need not be
        # consistent, which gives negative eigenvalues, and those are dropped.
        centred = differences - differences.mean(axis=0)
        eigenvalues, vectors = np.linalg.eigh((centred.mean(axis=1, keepdims=True) - centred) / 2)
        steps = vectors[:, eigenvalues > 0] * np.sqrt(eigenvalues[eigenvalues > 0])
        return cls(covariance, steps, np.maximum(presence, LEAST_PRESENCE))

    def left_out(self) -> tuple[Floats, Floats]:
        """Each gauge's leave-one-out mean squared error: by the variogram, and empirically."""
        count = len(self.steps)
        raised = self.covariance + LEAST_EIGENVALUE * self.covariance.max() * np.eye(count)
        precision = KrigingSystem(raised, np.ones((count, 1))).precision()
        variance = 1 / precision.diagonal()
        return variance, ((precision @ self.steps) ** 2).sum(axis=1) * variance**2

    def problem(self, candidates: Ints, shares: Floats) -> "RecordProblem":
        """The problem of minimising sum(shares * mean squared error) over the gauges' sites.

        A gauge that reports with probability p removes, on average, p times as much error variance
        as one that always reports. So does a gauge with a measurement noise of (1 - p) / p times
        its leave-one-out variance. Its gaps are therefore modelled as that noise.
        """
        noise, empirical_noise = ((1 / self.presence - 1) * self.left_out())[:, candidates]
        targets = np.flatnonzero(shares)
        among, shares = self.covariance[np.ix_(candidates, candidates)], shares[targets]
        ones, sizes = np.ones((len(candidates), 1)), np.sqrt(shares)[:, None]
        cross = sizes * self.covariance[np.ix_(targets, candidates)]
        kriging = Problem.of(among + np.diag(noise), ones, cross, sizes, shares, None)
        gaps = np.diag(np.sqrt(empirical_noise))[:, empirical_noise > 0]
        size = np.sqrt((self.steps**2).sum(axis=1).mean())
        readings = np.pad(np.hstack([self.steps[candidates], gaps]), ((0, 1), (0, 0))) / size
        truth = np.pad(sizes * self.steps[targets], ((0, 0), (0, gaps.shape[1]))) / size
        matrix, prior = np.hstack([kriging.matrix, readings]), np.zeros(sum(truth.shape))
        return RecordProblem(matrix, prior, len(candidates), False, size**2, truth=truth)


def _squared_differences(values: Floats, weights: Floats, covariance: Floats) -> Floats:
    """Estimate D, as gauges by gauges.

    Let v be the variance of the readings z at a step, and V the weighted mean of v. A step has the
    weight u = weights / (v + V), so that a few large storms do not decide. Over a pair's shared
    steps,

        own D = V sum(u (z[i] - z[j])^2) / sum(u v)          n = sum(u v)^2 / sum((u v)^2)

    Dividing by sum(u v) corrects for shared steps that were calmer or stormier than the whole
    record, and n is their effective number of storms. The own D has the weight
    (1 - SHRINK) n / (n + FEW_STORMS). The rest goes to the variogram's D, scaled to the same level.
    """
    known, has = np.nan_to_num(values), (~np.isnan(values)).astype(float)
    variances = np.nanvar(values, axis=1, ddof=1, keepdims=True)
    mean = np.average(variances, weights=weights)
    weights = weights / (variances + mean)
    half, variances = (
        (weights * known**2).T @ has - (weights * known).T @ known,
        weights * variances,
    )
    shared = (variances * has).T @ has
    own = mean * (half + half.T) / np.where(shared > 0, shared, np.inf)
    storms = shared**2 / np.maximum((variances**2 * has).T @ has, 1e-300)
    trust = (1 - SHRINK) * storms / (storms + FEW_STORMS)
    np.fill_diagonal(trust, 0.0)
    model = covariance.diagonal() + covariance.diagonal()[:, None] - 2 * covariance
    return trust * own + (1 - trust) * model * (trust * own).sum() / (trust * model).sum()


@dataclass
class RecordProblem(Problem):
    """Minimise the squared error, summed over the targets and the synthetic steps.

    Unlike the kriging variance, this can increase when a gauge is added.
    """

    truth: Floats = field(kw_only=True)  # the rain to estimate, as targets by synthetic steps

    def errors(self, chosen: Bools) -> Floats:
        """The truth less its kriged estimate, as targets by synthetic steps."""
        rows = self.rows(chosen)
        left, cross, steps = np.split(self.matrix[rows], self.edges, axis=1)
        return self.truth - np.linalg.solve(left[:, rows], cross).T @ steps

    def variance(self, chosen: Bools) -> Floats:
        return (self.errors(chosen) ** 2).sum(axis=1)

    def tableau(self, chosen: Bools) -> Tableau:
        return RecordTableau(self, chosen)

    @property
    def edges(self) -> list[int]:
        """The columns of the matrix at which the targets and the synthetic steps begin."""
        return [len(self.matrix), len(self.matrix) + len(self.truth)]


class RecordTableau(Tableau):
    """A tableau that also tracks the errors E, as targets by synthetic steps."""

    def __init__(self, problem: RecordProblem, chosen: Bools) -> None:
        super().__init__(problem, chosen)
        _, self.to_targets, self.steps = np.split(self.table, problem.edges, axis=1)
        self.errors = problem.errors(chosen)

    @property
    def value(self) -> float:
        return float(np.vdot(self.errors, self.errors))

    def flip(self, gauge: int) -> None:
        pivot, errors = self.table[gauge, gauge], self.errors.T
        blas.dger(-1 / pivot, self.steps[gauge], self.to_targets[gauge], a=errors, overwrite_a=True)
        super().flip(gauge)

    def after_flips(self, gauges: Ints) -> Floats:
        to_targets, steps, pivots = (
            self.to_targets[gauges],
            self.steps[gauges],
            self.table[gauges, gauges],
        )
        change = np.vecdot(to_targets, to_targets) * np.vecdot(steps, steps) / pivots
        return self.value + (change - 2 * np.vecdot(to_targets @ self.errors, steps)) / pivots

    def after_swap(self, out: int, new: int) -> float:
        return self.after_swaps(np.array([out]), np.array([new])).item()

    def after_swaps(self, out: Ints, new: Ints) -> Floats:
        """The summed squared error after each swap, as ``out`` by ``new``.

        Take the two gauges' rows of the tableau. H is their 2 by 2 block, R their columns for the
        targets, and S those for the steps. The swap turns E into E - R' inv(H) S, whose sum of
        squares is

            |E|^2 - 2 trace(inv(H) R E S') + trace(inv(H) R R' inv(H) S S')
        """

        def blocks(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
            """Each pair's 2 x 2 block of ``a @ b.T``, made symmetric."""
            across = a[out] @ b[new].T if a is b else (a[out] @ b[new].T + b[out] @ a[new].T) / 2
            return np.vecdot(a[out], b[out])[:, None], across, np.vecdot(a[new], b[new])

        # Each triple holds the entries [out, out], [out, new] and [new, new] of a 2 by 2 matrix:
        # r of R R', s of S S', p of R E S', and (a, b, c) of inv(H).
        r0, r1, r2 = blocks(self.to_targets, self.to_targets)
        s0, s1, s2 = blocks(self.steps, self.steps)
        weighted_errors, both = np.empty(self.steps.shape), np.concatenate([out, new])
        weighted_errors[both] = self.to_targets[both] @ self.errors
        p0, p1, p2 = blocks(weighted_errors, self.steps)
        pivots, across = self.table.diagonal(), self.table[out[:, None], new]
        determinant = pivots[out, None] * pivots[new] - across**2
        a, b, c = pivots[new] / determinant, -across / determinant, pivots[out, None] / determinant
        square = (
            (a * r0 + b * r1) * (a * s0 + b * s1)
            + (a * r1 + b * r2) * (b * s0 + c * s1)
            + (b * r0 + c * r1) * (a * s1 + b * s2)
            + (b * r1 + c * r2) * (b * s1 + c * s2)
        )
        return self.value - 2 * (a * p0 + 2 * b * p1 + c * p2) + square
