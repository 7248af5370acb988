"""The normal scores of an ensemble's members: errors such as kriging makes, of unit variance.

A random field, less its own kriged estimate from the gauges that reported, is such an error. The
field is the sum of a part that stays, and a part that fades from one step to the next.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Bools, Floats, Ints, Map, chunks
from ..covariance import Covariance
from ..record_kriging import RecordSystem
from ..records.accumulation import persistence
from .random_fields import RandomField


class Memory(NamedTuple):
    lasting: float  # the share of a score's variance that is the same at every step
    fading: float  # the correlation of the rest from one step to the next

    @classmethod
    def of(cls, errors: Floats, slopes: Floats, years: Ints) -> "Memory":
        """From errors and their covariances with their scores, both steps by gauges."""
        steps, groups = np.arange(len(errors)), np.unique(years, return_inverse=True)[1]
        groups = groups if groups.max() < steps[-1] else 0 * groups
        lasting = persistence(
            sparse.csr_array((np.ones(len(steps)), (groups, steps))), errors, slopes
        )
        # A few downpours, whose errors pass quickly, must not decide for all the rain.
        known = slopes[slopes > 0]
        weights = (slopes + 0.1 * (known.mean() if len(known) else 1.0)) ** -0.5
        pairs = sparse.csr_array(sparse.eye_array(len(steps)) + sparse.eye_array(len(steps), k=1))
        next_step = persistence(pairs, weights * errors, weights * slopes)
        fading = (next_step - lasting) / max(1 - lasting, 1e-9)
        return cls(lasting, max(fading, 0.0))


class Scores:
    """Call it on the steps in their order."""

    def __init__(
        self,
        covariance: Covariance,
        gauges: Floats,
        targets: Floats,
        memory: Memory,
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
        """By member, step and target, for steps at which these gauges reported."""
        fields, (lasting, fading) = self._draw(len(present)), self.memory
        for field in fields.swapaxes(0, 1) if fading else ():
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

        list(self.each(subtract, chunks(len(self.targets), 500)))
        return scores

    def _draw(self, steps: int) -> Floats:
        """By place, step and member."""
        fields = self.field.draw(steps * self.members, self.rng)
        for part in chunks(len(fields), 100_000 // fields.shape[1]):
            fields[part] += self.nuggets[part] * self.rng.standard_normal(fields[part].shape)
        return fields.reshape(-1, steps, self.members)
