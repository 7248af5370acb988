"""Normal scores for ensemble members, by conditional simulation.

An unconditional Gaussian field Y is drawn at the gauges and the targets. At each target,

    score = (Y - its kriged estimate from Y at the gauges that reported) / kriging deviation

is standard normal, and is correlated in space as kriging errors are. ``Distribution.at_score``
turns it into rain. The project's own model links the fields of successive steps t:

    Y[t] = sqrt(lasting) A + sqrt(1 - lasting) B[t]
    B[t] = fading B[t - 1] + sqrt(1 - fading^2) E[t]

A and each E[t] are independent fields with the same covariance.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints, Map, chunks
from ..covariance import Covariance
from ..record_kriging import RecordSystem
from ..records.accumulation import persistence
from .random_fields import RandomField

# Errors are weighted by 1 / sqrt(slope), so that a few downpours, whose errors pass quickly, do not
# decide ``fading``. This share of the mean slope is added, so that dry steps do not decide it.
SLOPE_FLOOR = 0.1
CHUNK_TARGETS, CHUNK_VALUES = 500, 100_000  # These bound the size of temporary arrays.


class TimeCorrelation(NamedTuple):
    """How the scores at one place are correlated in time."""

    lasting: float  # the share of a score's variance that is the same at every step
    fading: float  # the correlation of the rest from one step to the next

    @classmethod
    def of(cls, errors: Floats, slopes: Floats, years: Ints) -> "TimeCorrelation":
        """Estimate both from leave-one-out errors, which are steps by gauges.

        ``slopes`` holds each error's covariance with its normal score, and ``years`` each step's
        year. ``lasting`` is the correlation of any two steps in a year. ``fading`` then follows
        from the correlation of successive steps, which is lasting + (1 - lasting) fading.
        """
        steps, groups = np.arange(len(errors)), np.unique(years, return_inverse=True)[1]
        if groups.max() >= steps[-1]:  # No year has two steps, so the record is one group.
            groups = np.zeros_like(groups)
        lasting = persistence(
            sparse.csr_array((np.ones(len(steps)), (groups, steps))), errors, slopes
        )
        known = slopes[slopes > 0]
        weights = (slopes + SLOPE_FLOOR * (known.mean() if len(known) else 1.0)) ** -0.5
        pairs = sparse.csr_array(sparse.eye_array(len(steps)) + sparse.eye_array(len(steps), k=1))
        next_step = persistence(pairs, weights * errors, weights * slopes)
        fading = (next_step - lasting) / max(1 - lasting, 1e-9)
        return cls(lasting, max(fading, 0.0))


class NormalScores:
    """A source of scores. It remembers the last step, so call it on the steps in their order."""

    def __init__(
        self,
        covariance: Covariance,
        gauges: Floats,
        targets: Floats,
        memory: TimeCorrelation,
        members: int,
        rng: np.random.Generator,
        each: Map,
    ) -> None:
        self.covariance, self.gauges, self.targets = covariance, gauges, targets
        self.memory, self.members, self.rng, self.each = memory, members, rng, each
        self.field = RandomField(covariance, gauges, targets, each)
        noise = np.broadcast_to(covariance.noise, len(gauges))
        self.nuggets = np.sqrt(covariance.nugget + np.r_[noise, np.zeros(len(targets))])[:, None]
        self.lasting = memory.lasting**0.5 * self._draw(1) if memory.lasting else None
        self.last: Floats | None = None

    def __call__(self, present: Bools) -> Floats:
        """Draw scores as members by steps by targets. ``present`` is steps by gauges."""
        fields, (lasting, fading) = self._draw(len(present)), self.memory
        if fading:
            for field in fields.swapaxes(0, 1):
                if self.last is not None:
                    field[:] = fading * self.last + (1 - fading**2) ** 0.5 * field
                self.last = field
        if self.lasting is not None:
            fields = (1 - lasting) ** 0.5 * fields + self.lasting
        at_gauges, at_targets = np.split(fields.T, [len(self.gauges)], axis=2)
        ones, values = np.ones((len(self.gauges), 1)), np.where(present, 1.0, np.nan)
        system = RecordSystem(self.covariance, self.gauges, ones, values, np.ones(len(present)))
        dual, trend = system.coefficients(np.ascontiguousarray(at_gauges))
        scores, prior = np.empty(at_targets.shape), self.covariance.point_variance

        def subtract(part: slice) -> None:
            cross = self.covariance.between(self.gauges, self.targets[part])
            variance = np.empty((len(present), cross.shape[1]))
            system.variances(cross, np.ones((cross.shape[1], 1)), prior, variance)
            errors = at_targets[..., part] - np.tensordot(dual, cross, 1) - trend
            scores[..., part] = errors / np.sqrt(variance)

        list(self.each(subtract, chunks(len(self.targets), CHUNK_TARGETS)))
        return scores

    def _draw(self, steps: int) -> Floats:
        """Draw independent fields with their nugget, as places by steps by members."""
        fields = self.field.draw(steps * self.members, self.rng)
        for part in chunks(len(fields), CHUNK_VALUES // fields.shape[1]):
            fields[part] += self.nuggets[part] * self.rng.standard_normal(fields[part].shape)
        return fields.reshape(-1, steps, self.members)
