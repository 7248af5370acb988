"""Kriging a whole record, whose gaps differ from step to step, from one matrix inverse.

Take the system of all gauges, with its precision P and its weights w. At a step that lacks the
gauges m, kriging these from the rest gives the fills below, with the error covariance inv(P[m, m]).
Kriging from the rest is then the same as kriging from all, with the fills for readings:

    fills = -inv(P[m, m]) P[m, :] z          where z is zero at m
    variance = that from all gauges + w[m]' inv(P[m, m]) w[m]
    weights = w - P[:, m] inv(P[m, m]) w[m]

Where most gauges are missing, the system of those present is smaller, and is solved instead.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints, chunks, presence_patterns
from .conditioning import factorise
from .covariance import Covariance
from .kriging import SINGULAR, KrigingSystem, independence, inverse_factor, lower_product, squares

FRAIL = 1e-2  # with a drift that is less independent than this, a correction would lose digits
STACK_ROWS = 600  # gauges in all the systems of one stack, which then stays in the cache
BATCH_STEPS, BATCH_VALUES = 2000, 8_000_000


class Stack(NamedTuple):
    """Patterns of gaps that are alike in size, and are solved together."""

    steps: Ints  # patterns x steps of each
    gauges: Ints  # patterns x gauges: those present if ``direct``, or else those missing
    direct: bool
    varies: bool  # whether a step has a value other than zero


class RecordSystem:
    """Kriging for ``values``, steps by gauges with NaN gaps; other shapes as in ``KrigingSystem``.

    Each step's variance is multiplied by its ``scales``. A step of zeros whose scale is zero costs
    nothing. One without readings, or whose gauges cannot give the drift, is NaN.
    """

    def __init__(
        self, covariance: Covariance, xy: Floats, drift: Floats, values: Floats, scales: Floats
    ) -> None:
        self.covariance, self.drift, self.scales = covariance, drift, scales
        self.present = ~np.isnan(values)
        self.values = np.where(self.present, values, 0.0)
        self.varies = np.asarray(self.values.any(axis=1))
        sound = independence(drift, self.present) * self.present.any(axis=1)
        self.solved = sound > SINGULAR
        wanted = np.flatnonzero(self.solved & (self.varies | (scales != 0)))
        self.stacks = list(_stacks(self.present, wanted, sound < FRAIL, self.varies))
        self._systems: dict[int, KrigingSystem] = {}
        self._roots: dict[int, Floats] = {}
        if not all(stack.direct for stack in self.stacks):
            self.whole, self.covariance = factorise(covariance, xy, drift)
        self.xy = xy
        self.dual, self.trend = self.coefficients(self.values)

    def estimates(
        self, cross: Floats, target_drift: Floats, offsets: Floats, out: Floats
    ) -> Floats:
        """The estimates by step and target, plus a column of ``offsets``."""
        offsets, wet = np.where(self.solved[:, None], offsets, np.nan), self.varies
        rain = np.matmul(self.dual[wet], cross, out=out if wet.all() else None)
        # With a constant drift or none, one target's trend is every target's.
        terms = target_drift[: 1 if self.drift.shape[1] < 2 else None]
        rain += self.trend[wet] @ terms.T + offsets[wet]
        if not wet.all():
            out[wet], out[~wet] = rain, offsets[~wet]
        return out

    def variances(
        self, cross: Floats, target_drift: Floats, prior: float | Floats, out: Floats
    ) -> Floats:
        """The error variance by step and target, at targets whose own variance is ``prior``."""
        out[self.scales == 0], out[~self.solved] = 0.0, np.nan
        weights = None
        if not all(stack.direct for stack in self.stacks):
            projected = self.whole.project(cross, target_drift)
            from_all = prior - self.whole.explained(*projected)
        for index, stack in enumerate(self.stacks):
            if stack.direct:
                system = self._system(index)
                left = prior - system.explained(*system.project(cross[stack.gauges], target_drift))
            elif stack.gauges.size:
                weights = self.whole.weights(*projected) if weights is None else weights
                left = from_all + squares(lower_product(self._root(index), weights[stack.gauges]))
            else:
                left = from_all[None]
            out[stack.steps] = np.maximum(left, 0.0)[:, None] * self.scales[stack.steps, None]
        return out

    def weights(self, cross: Floats, target_drift: Floats) -> Floats:
        """The weights by step, gauge and target. They are zero at a step that costs nothing."""
        out = np.zeros((*self.present.shape, cross.shape[1]))
        if not all(stack.direct for stack in self.stacks):
            from_all = self.whole.weights(*self.whole.project(cross, target_drift))
        for index, stack in enumerate(self.stacks):
            if stack.direct:
                system = self._system(index)
                weights = system.weights(*system.project(cross[stack.gauges], target_drift))
                out[stack.steps[..., None], stack.gauges[:, None]] = weights[:, None]
            elif stack.gauges.size:
                lost = self._root(index).mT @ (self._root(index) @ from_all[stack.gauges])
                out[stack.steps] = (from_all - self._precision[stack.gauges].mT @ lost)[:, None]
            else:
                out[stack.steps] = from_all
        out[~self.present], out[~self.solved] = 0.0, np.nan
        return out

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Each reading's estimate from the others, and its error variance (Dubrule 1983).

        Both are NaN for a gauge without which the drift cannot be estimated.
        """
        precision = np.where(self.present & self.solved[:, None], np.inf, np.nan)
        for index, stack in enumerate(self.stacks):
            if stack.direct:
                cells = stack.steps[..., None], stack.gauges[:, None]
                precision[cells] = self._system(index).own_precision()[:, None]
            else:
                own = self._own_precision[None]
                if stack.gauges.size:
                    left = own - squares(self._root(index) @ self._precision[stack.gauges])
                    own = np.where(left > 1e-10 * own, left, np.nan)
                precision[stack.steps] = own[:, None]
        precision[~self.present] = np.nan
        return self.values - self.dual / precision, self.scales[:, None] / precision

    def coefficients(self, values: Floats) -> tuple[Floats, Floats]:
        """The dual form of the record's values, or of a stack of others at its varying steps."""
        filled, completed = values * self.present, np.zeros(len(self.values), bool)
        dual, trend = np.zeros(values.shape), np.zeros((*values.shape[:-1], self.drift.shape[1]))
        pull = None
        for index, stack in enumerate(self.stacks):
            cells = ..., stack.steps[..., None], stack.gauges[:, None]
            if stack.varies and stack.direct:
                found = self._system(index).coefficients(filled[cells])
                dual[cells], trend[..., stack.steps, :] = found
            elif stack.varies:
                completed[stack.steps] = True
                if stack.gauges.size:
                    pull = filled @ self._precision if pull is None else pull
                    filled[cells] = -pull[cells] @ self._root(index).mT @ self._root(index)
        if completed.any():
            rows = ..., completed, slice(None)
            dual[rows], trend[rows] = self.whole.coefficients(filled[rows])
        return dual * self.present, trend

    def likelihood_terms(self, weights: Floats) -> tuple[float, Floats]:
        """The steps' ``log_density`` and their precisions, each as a weighted sum."""
        size = len(self.xy)
        density, direct, errors, corrected = 0.0, np.zeros(size**2), np.zeros(size**2), 0.0
        for index, stack in enumerate(self.stacks):
            weight = weights[stack.steps].sum(axis=1)
            if stack.direct:
                density += weight @ self._system(index).log_density()
                total, each = direct, self._system(index).precision()
            else:
                corrected += weight.sum()
                if not stack.gauges.size:
                    continue
                root = self._root(index)
                density += weight @ np.log(np.einsum("...ii->...i", root)).sum(axis=1)
                total, each = errors, root.mT @ root
            each *= weight[:, None, None]
            np.add.at(total, _cells(stack.gauges, size).ravel(), each.ravel())
        precision = direct.reshape(size, size)
        if corrected:
            density += corrected * float(self.whole.log_density())
            lost = self._precision @ errors.reshape(size, size) @ self._precision
            precision += corrected * self._precision - lost
        return float(density), precision

    @functools.cached_property
    def matrix(self) -> Floats:
        """The covariances among all the gauges."""
        return self.covariance.among(self.xy)

    @functools.cached_property
    def _precision(self) -> Floats:
        return self.whole.precision()

    @functools.cached_property
    def _own_precision(self) -> Floats:
        return self.whole.own_precision()

    def _system(self, index: int) -> KrigingSystem:
        """The systems of the gauges that are present."""
        if index not in self._systems:
            gauges = self.stacks[index].gauges
            blocks = self.matrix.take(_cells(gauges, len(self.xy)))
            self._systems[index] = KrigingSystem(blocks, self.drift[gauges])
        return self._systems[index]

    def _root(self, index: int) -> Floats:
        """R, for which R'R = inv(P[m, m])."""
        if index not in self._roots:
            cells = _cells(self.stacks[index].gauges, len(self.xy))
            self._roots[index] = inverse_factor(self._precision.take(cells))
        return self._roots[index]


def _cells(gauges: Ints, size: int) -> Ints:
    """For each row of ``gauges``, where their block lies in a flat matrix of all gauges."""
    return gauges[:, :, None] * size + gauges[:, None]


def step_batches(present: Bools) -> list[slice]:
    """Cut the steps into runs whose matrix factors fit in memory together."""
    count, size = present.sum(axis=1), present.shape[1]
    if (count == size).all():
        return [slice(0, len(present))]
    other = np.r_[True, (present[1:] != present[:-1]).any(axis=1)]
    cost = np.minimum(count, size - count) ** 2 * other / max(BATCH_VALUES, size**2)
    batch = np.cumsum(np.maximum(cost, 1 / BATCH_STEPS)).astype(int)
    edges = [0, *(np.flatnonzero(np.diff(batch)) + 1).tolist(), len(present)]
    return list(map(slice, edges, edges[1:]))


def _stacks(present: Bools, steps: Ints, frail: Bools, varies: Bools) -> Iterator[Stack]:
    kinds: dict[tuple[int, int, bool, bool], list[Ints]] = {}
    size = present.shape[1]
    for rows, gauges in presence_patterns(present[steps]):
        own = steps[rows]
        direct = len(gauges) < size and (2 * len(gauges) <= size or bool(frail[own[0]]))
        kinds.setdefault((len(gauges), len(own), direct, bool(varies[own].any())), []).append(own)
    for (count, _, direct, wet), patterns in kinds.items():
        for part in chunks(len(patterns), STACK_ROWS // (count if direct else size - count or 1)):
            own = np.array(patterns[part])
            gauges = np.nonzero(present[own[:, 0]] == direct)[1].reshape(len(own), -1)
            yield Stack(own, gauges, direct, wet)
