"""Networks judged by the record: kriging gives the weights, and the readings say how they do.

Errors whose weights sum to one depend on the record only through each pair's mean squared
difference. So it can be stood in for by as many made-up steps as there are gauges, which border the
tableau beside the targets. Flipping gauge p then changes the errors, targets by steps, by

    -outer(p's border to the targets, p's border to the steps) / pivot
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from ..arrays import Bools, Floats, Ints
from ..kriging import KrigingSystem
from .problem import Problem, Tableau

SHRINK = 0.1  # the variogram's least share in each pair's mean squared difference
FEW_STORMS = 10  # shared steps of equal size, at which a pair's own figure has half its weight
LEAST_PRESENCE = 0.01


class Record(NamedTuple):
    """What a design needs of the readings. ``covariance`` is the variogram's, among the gauges."""

    covariance: Floats
    steps: Floats  # gauges by made-up steps, whose summed squared differences are the mean ones
    presence: Floats  # the share of steps that each gauge has read since it began

    @classmethod
    def of(cls, values: Floats, weights: Floats, covariance: Floats) -> "Record":
        """From steps by gauges with NaN gaps, in order of time, and each step's weight."""
        used = (~np.isnan(values)).sum(axis=1) > 1
        values, weights = values[used], weights[used, None]
        has = ~np.isnan(values)
        begun = np.maximum.accumulate(has) * weights
        presence = (has * weights).sum(axis=0) / np.maximum(begun.sum(axis=0), 1e-300)
        differences = _squared_differences(values, weights, covariance)
        # Classical scaling. Pairs with unlike gaps need not agree, so some roots are negative.
        centred = differences - differences.mean(axis=0)
        roots, vectors = np.linalg.eigh((centred.mean(axis=1, keepdims=True) - centred) / 2)
        steps = vectors[:, roots > 0] * np.sqrt(roots[roots > 0])
        return cls(covariance, steps, np.maximum(presence, LEAST_PRESENCE))

    def left_out(self) -> tuple[Floats, Floats]:
        """Each gauge's squared error from all the others: by the variogram, and by the record."""
        count = len(self.steps)
        raised = self.covariance + 1e-7 * self.covariance.max() * np.eye(count)
        precision = KrigingSystem(raised, np.ones((count, 1))).precision()
        variance = 1 / precision.diagonal()
        return variance, ((precision @ self.steps) ** 2).sum(axis=1) * variance**2

    def problem(self, candidates: Ints, shares: Floats) -> "RecordProblem":
        """The mean squared error at the gauges' sites, each with its share.

        A gauge that reads with a chance p tells p times as much as one that always does. So does
        one with a noise of (1 - p) / p times the error that it would remove.
        """
        noise, true_noise = ((1 / self.presence - 1) * self.left_out())[:, candidates]
        among, sizes = self.covariance[np.ix_(candidates, candidates)], np.sqrt(shares)[:, None]
        ones, cross = np.ones((len(candidates), 1)), sizes * self.covariance[:, candidates]
        kriging = Problem.of(among + np.diag(noise), ones, cross, sizes, shares, None)
        gaps = np.diag(np.sqrt(true_noise))[:, true_noise > 0]
        size = np.sqrt((self.steps**2).sum(axis=1).mean())
        readings = np.pad(np.hstack([self.steps[candidates], gaps]), ((0, 1), (0, 0))) / size
        truth = np.pad(sizes * self.steps, ((0, 0), (0, gaps.shape[1]))) / size
        matrix, prior = np.hstack([kriging.matrix, readings]), np.zeros(sum(truth.shape))
        return RecordProblem(matrix, prior, len(candidates), False, size**2, truth=truth)


def _squared_differences(values: Floats, weights: Floats, covariance: Floats) -> Floats:
    """Each pair's mean, as if the steps that it shares had the whole record's size of storms."""
    known, has = np.nan_to_num(values), ~np.isnan(values) * 1.0
    sizes = np.nanvar(values, axis=1, ddof=1, keepdims=True)
    mean = np.average(sizes, weights=weights)
    weights = weights / (sizes + mean)  # or a few storms would decide
    half, sizes = (weights * known**2).T @ has - (weights * known).T @ known, weights * sizes
    shared = (sizes * has).T @ has
    own = mean * (half + half.T) / np.where(shared > 0, shared, np.inf)
    storms = shared**2 / np.maximum((sizes**2 * has).T @ has, 1e-300)
    trust = (1 - SHRINK) * storms / (storms + FEW_STORMS) * (1 - np.eye(len(own)))
    model = covariance.diagonal() + covariance.diagonal()[:, None] - 2 * covariance
    return trust * own + (1 - trust) * model * (trust * own).sum() / (trust * model).sum()


@dataclass
class RecordProblem(Problem):
    """Minimise the targets' summed squared error over the steps. A gauge more may raise it."""

    truth: Floats = field(kw_only=True)  # targets by steps

    def errors(self, chosen: Bools) -> Floats:
        rows = self.rows(chosen)
        left, cross, steps = np.split(self.matrix[rows], self.edges, axis=1)
        return self.truth - np.linalg.solve(left[:, rows], cross).T @ steps

    def variance(self, chosen: Bools) -> Floats:
        return (self.errors(chosen) ** 2).sum(axis=1)

    def tableau(self, chosen: Bools) -> Tableau:
        return RecordTableau(self, chosen)

    @property
    def edges(self) -> list[int]:
        return [len(self.matrix), len(self.matrix) + len(self.truth)]


class RecordTableau(Tableau):
    """The sum of the squared errors after a flip or a swap, from products of the borders."""

    def __init__(self, problem: RecordProblem, chosen: Bools) -> None:
        super().__init__(problem, chosen)
        _, self.reach, self.steps = np.split(self.table, problem.edges, axis=1)
        self.errors = problem.errors(chosen)

    @property
    def value(self) -> float:
        return float(np.vdot(self.errors, self.errors))

    def flip(self, gauge: int) -> None:
        pivot, errors = self.table[gauge, gauge], self.errors.T
        blas.dger(-1 / pivot, self.steps[gauge], self.reach[gauge], a=errors, overwrite_a=True)
        super().flip(gauge)

    def after_flips(self, gauges: Ints) -> Floats:
        reach, steps, pivots = self.reach[gauges], self.steps[gauges], self.table[gauges, gauges]
        change = np.vecdot(reach, reach) * np.vecdot(steps, steps) / pivots
        return self.value + (change - 2 * np.vecdot(reach @ self.errors, steps)) / pivots

    def after_swap(self, out: int, new: int) -> float:
        return self.after_swaps(np.array([out]), np.array([new])).item()

    def after_swaps(self, out: Ints, new: Ints) -> Floats:
        """With H the pair's block of the tableau, errors change by ``-reach' inv(H) steps``."""

        def blocks(a: Floats, b: Floats) -> tuple[Floats, Floats, Floats]:
            """Each pair's 2 x 2 block of ``a @ b.T``, made symmetric."""
            across = a[out] @ b[new].T if a is b else (a[out] @ b[new].T + b[out] @ a[new].T) / 2
            return np.vecdot(a[out], b[out])[:, None], across, np.vecdot(a[new], b[new])

        r0, r1, r2 = blocks(self.reach, self.reach)
        s0, s1, s2 = blocks(self.steps, self.steps)
        pulls, both = np.empty(self.steps.shape), np.concatenate([out, new])
        pulls[both] = self.reach[both] @ self.errors
        p0, p1, p2 = blocks(pulls, self.steps)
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
