"""Normal scores for ensemble members, by conditional simulation.

An unconditional Gaussian field Y is drawn at the gauges and the targets. At each target,

    score = (Y - its kriged estimate from Y at the gauges that reported) / kriging deviation

is standard normal, and is correlated in space as kriging errors are. ``Distribution.at_score``
turns it into rain. The rest of the model is the project's own.

Rain that dry gauges missed is a shower, and not a drop here and there. So where the probability of
rain p is low, the score is mixed with a smooth field S, which varies over a few gauge spacings:

    mixed score = sqrt(1 - c) score + sqrt(c) S          c = DRY_SHARE (1 - p)^2

Each of Y and S is linked from step to step by the shares of ``TimeCorrelation``:

    Y[t] = sqrt(permanent) A + sqrt(lasting - permanent) B[year of t] + sqrt(1 - lasting) C[t]
    C[t] = fading C[t - 1] + sqrt(1 - fading^2) E[t]

A, each B and each E are independent fields with the same covariance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints, Map, chunks, golden_sequence
from ..covariance import Covariance
from ..record_kriging import RecordSystem
from ..records.accumulation import pair_products
from ..tiling import Tiling
from .random_fields import RandomField

# With this share, a catchment under real radar gets about as often some rain that no gauge sees as
# its members do.
DRY_SHARE = 0.9
# S is a sum of this many plane waves. Its correlation is exp(-(d / size)^2 / 2) at the distance d,
# where the size is this many times the median distance from a gauge to its nearest.
WAVES, SHOWER_SPACINGS = 16, 4
# ``fading`` is fitted to the errors' sums over this many steps, such as a day of hours, or over a
# quarter of a year if that is shorter.
FADING_STEPS = 24
# The values of ``fading`` that are tried. A higher one could not be told from ``lasting``.
FADINGS = np.linspace(0, 0.9, 181)
CHUNK_TARGETS, CHUNK_VALUES = 500, 100_000  # These bound the size of temporary arrays.


class TimeCorrelation(NamedTuple):
    """How the scores at one place are correlated in time."""

    permanent: float  # the share of a score's variance that is the same in every year
    lasting: float  # the share that is the same throughout a year, which includes that
    fading: float  # the correlation of the rest from one step to the next

    @classmethod
    def of(cls, errors: Floats, slopes: Floats, years: Ints) -> "TimeCorrelation":
        """Fit all three, so that sums of simulated errors vary as those of real ones do.

        ``errors`` holds leave-one-out errors e as steps by gauges, and ``years`` each step's year.
        ``slopes`` holds their covariances a with the normal scores, in a column for each gauge and
        score. Scores with the correlation r give two errors the covariance r a[t] a[u]. Its sum is
        made equal to that of e[t] e[u]: over near steps, within years, and between years.
        """
        both = np.nan_to_num(errors), np.nan_to_num(slopes)
        groups, steps = np.unique(years, return_inverse=True)[1], np.arange(len(errors))
        if groups.max() >= steps[-1]:  # No year has two steps, so the record is one group.
            groups = np.zeros_like(groups)
        by_year = sparse.csr_array((np.ones(len(steps)), (groups, steps)))
        in_year = np.array([pair_products(by_year, each) for each in both])
        in_all = np.array([pair_products(np.ones((1, len(steps))), each) for each in both])
        if not in_year[1] > 0:
            return cls(0.0, 0.0, 0.0)
        lags = np.arange(1, min(FADING_STEPS, len(steps)))
        found, most = ([_lag_products(each, groups, lag) for lag in lags.tolist()] for each in both)
        # For each fading, the lasting share that gives yearly sums their variance.
        faded = FADINGS[:, None] ** lags
        passing = 2 * faded @ most
        lasting = np.clip((in_year[0] - passing) / (in_year[1] - passing), 0, 1)
        correlations = lasting[:, None] + (1 - lasting[:, None]) * faded
        window = np.clip(np.bincount(groups).max() // 4, 2, FADING_STEPS)
        best = np.abs((correlations * most - found) @ np.maximum(window - lags, 0)).argmin()
        permanent, between = lasting[best], in_all - in_year
        if groups.any() and between[1] > 0:
            permanent = np.clip(between[0] / between[1], 0, permanent)
        return cls(float(permanent), float(lasting[best]), float(FADINGS[best]))


class Scores(NamedTuple):
    """The two independent standard normal scores, as members by steps by targets."""

    errors: Floats
    showers: Floats

    def mixed(self, weights: Floats) -> Floats:
        """The mixed score, for the ``mixing_weights``."""
        return weights[0] * self.errors + weights[1] * self.showers


def mixing_weights(wet: Floats | float) -> Floats:
    """sqrt(1 - c) and sqrt(c), stacked, for rain whose probability is ``wet``."""
    share = DRY_SHARE * (1 - wet) ** 2
    return np.sqrt(np.array([1 - share, share]))


class NormalScores:
    """A source of scores. It remembers the last step, so call it on the steps in their order."""

    def __init__(
        self,
        covariance: Covariance,
        gauges: Floats,
        tiling: Tiling | None,
        targets: Floats,
        memory: TimeCorrelation,
        members: int,
        rng: np.random.Generator,
        each: Map,
    ) -> None:
        self.covariance, self.gauges, self.targets = covariance, gauges, targets
        self.tiling = tiling
        self.memory, self.members, self.rng, self.each = memory, members, rng, each
        self.field = RandomField(covariance, gauges, targets, each)
        self.waves = _waves(gauges, targets)
        noise = np.broadcast_to(covariance.noise, len(gauges))
        self.nuggets = np.sqrt(covariance.nugget + np.r_[noise, np.zeros(len(targets))])[:, None]
        self.permanent = self._draw_share(memory.permanent)
        self.year: int | None = None
        self.last: Floats | None = None

    def __call__(self, present: Bools, years: Ints) -> Scores:
        """Draw the next steps' scores. ``present`` is steps by gauges."""
        fields = self._linked(self._draw(len(present)), years).T
        at_gauges, errors, amplitudes = np.split(fields, [len(self.gauges), -2 * WAVES], axis=2)
        values, errors = np.where(present, 1.0, np.nan), np.ascontiguousarray(errors)
        kriged = self._kriged(values, np.ascontiguousarray(at_gauges))
        unread = ~present.any(axis=1)  # Nothing is known of these steps' fields.
        kriged[:-1, unread], kriged[-1, unread] = 0.0, self.covariance.point_variance
        errors -= kriged[:-1]
        errors /= np.sqrt(kriged[-1])
        return Scores(errors, np.tensordot(amplitudes, self.waves, 1))

    def _linked(self, fields: Floats, years: Ints) -> Floats:
        """Give independent fields, as places by steps by members, their correlation in time."""
        permanent, lasting, fading = self.memory
        if fading:
            for field in fields.swapaxes(0, 1):
                if self.last is not None:
                    field[:] = fading * self.last + (1 - fading**2) ** 0.5 * field
                self.last = field
        if not lasting:
            return fields
        fields = (1 - lasting) ** 0.5 * fields
        starts = np.flatnonzero(np.diff(years, prepend=years[0] - 1)).tolist()
        for start, stop in zip(starts, [*starts[1:], None], strict=True):
            if years[start] != self.year:
                self.year = years[start]
                self.lasting = self.permanent + self._draw_share(lasting - permanent)
            fields[:, start:stop] += self.lasting
        return fields

    def _kriged(self, values: Floats, at_gauges: Floats) -> Floats:
        """Each member's field kriged to the targets, and the kriging variance as a last layer."""
        kriged = np.empty((self.members + 1, len(values), len(self.targets)))
        if self.tiling is None:
            solve = self._solver(np.arange(len(self.gauges)), values, at_gauges)

            def fill(part: slice) -> None:
                kriged[..., part] = solve(self.targets[part])

            list(self.each(fill, chunks(len(self.targets), CHUNK_TARGETS)))
            return kriged

        def in_tile(steps: Ints, gauges: Ints, local: Floats, rows: Ints) -> Floats:
            solve = self._solver(gauges, local, at_gauges[:, steps[:, None], gauges])
            return solve(self.targets[rows])

        return self.tiling.blend(values, self.targets, in_tile, kriged, self.each)

    def _solver(self, gauges: Ints, values: Floats, fields: Floats) -> Callable[[Floats], Floats]:
        """A function that gives ``_kriged`` at some points, from the ``fields`` at these gauges."""
        xy, covariance = self.gauges[gauges], self.covariance.of_gauges(gauges)
        system = RecordSystem(covariance, xy, np.ones((len(xy), 1)), values, np.ones(len(values)))
        dual, trend = system.coefficients(fields)

        def solve(targets: Floats) -> Floats:
            cross = covariance.between(xy, targets)
            kriged = np.empty((self.members + 1, len(values), len(targets)))
            np.add(np.tensordot(dual, cross, 1), trend, out=kriged[:-1])
            system.variances(
                cross, np.ones((len(targets), 1)), covariance.point_variance, kriged[-1]
            )
            return kriged

        return solve

    def _draw_share(self, share: float) -> Floats | float:
        return share**0.5 * self._draw(1) if share else 0.0

    def _draw(self, steps: int) -> Floats:
        """Draw independent fields with their nugget, as places by steps by members.

        The last places are the amplitudes of the waves.
        """
        fields = self.field.draw(steps * self.members, self.rng)
        for part in chunks(len(fields), CHUNK_VALUES // fields.shape[1]):
            fields[part] += self.nuggets[part] * self.rng.standard_normal(fields[part].shape)
        amplitudes = self.rng.standard_normal((2 * WAVES, fields.shape[1]))
        return np.vstack([fields, amplitudes]).reshape(-1, steps, self.members)


def _lag_products(values: Floats, groups: Ints, lag: int) -> float:
    """sum(x[t] x[t + lag]) over all columns, for pairs of steps that lie in one group."""
    return float(np.vecdot(values[lag:], values[:-lag]) @ (groups[lag:] == groups[:-lag]))


def _waves(gauges: Floats, targets: Floats) -> Floats:
    """Cosines and sines (rows) at the targets, whose squares sum to one at each."""
    spots = np.unique(gauges, axis=0)
    spacing = np.median(KDTree(spots).query(spots, [2])[0])  # infinite for a single spot
    lengths = np.sqrt(-2 * np.log((np.arange(WAVES) + 0.5) / WAVES)) / (SHOWER_SPACINGS * spacing)
    angles = np.pi * golden_sequence(WAVES)
    phases = np.transpose(lengths * [np.cos(angles), np.sin(angles)]) @ targets.T
    return np.vstack([np.cos(phases), np.sin(phases)]) / WAVES**0.5
