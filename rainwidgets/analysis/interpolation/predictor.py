"""The predictor: the part of an interpolator that computes, without labels or clipping."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...compute.arrays import Floats, Ints
from ..data.gauges import Gauges
from ..data.targets import Targets
from ..inputs import Covariates

Block = tuple[Targets, Floats]  # a catchment's points, and their shares of its area


def blocks_of(
    cells: dict[str, tuple[Floats, Floats]],
    names: tuple[str, ...],
    rasters: Covariates | None,
    gauges: Gauges,
) -> list[Block]:
    """Each catchment's points and shares, with the covariates ``names`` at the points."""
    counts = [len(shares) for _, shares in cells.values()]
    owners = np.repeat(np.array(list(cells), dtype=object), counts)
    points = pd.DataFrame(np.vstack([xy for xy, _ in cells.values()]), owners, ["x", "y"])
    targets = Targets.of_table(points, names, rasters, gauges)
    return [
        (targets[end - len(shares) : end], shares)
        for (_, shares), end in zip(cells.values(), np.cumsum(counts), strict=True)
    ]


def joined(blocks: list[Block]) -> tuple[Targets, sparse.csr_array]:
    """All the catchments' points, and the matrix of their shares by point and catchment."""
    targets, shares = zip(*blocks, strict=True)
    xy, covariates = np.vstack([at.xy for at in targets]), [at.covariates for at in targets]
    columns = np.repeat(np.arange(len(blocks)), [len(at) for at in targets])
    matrix = sparse.csr_array((np.concatenate(shares), (np.arange(len(xy)), columns)))
    return Targets(xy, np.vstack(covariates)), matrix


class Predictor(ABC):
    """Estimates for a group of steps, by default those at which the same gauges reported.

    Estimates are arrays of steps by targets. A variance is anything that broadcasts to that shape,
    and is NaN if the method has none.
    """

    @abstractmethod
    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        """Rain and, if it is asked for, its error variance."""

    @abstractmethod
    def weights(self, targets: Targets) -> Floats:
        """The weight of each reporting gauge (columns) at each target (rows)."""

    @abstractmethod
    def leave_one_out(self) -> tuple[Floats, Any]:
        """Each reporting gauge's estimate from the others, and its error variance."""

    @property
    def has_average_variance(self) -> bool:
        """Whether catchment means have a variance. That takes an override of their methods."""
        kind = type(self)
        return (kind.average, kind.fill_averages) != (Predictor.average, Predictor.fill_averages)

    def fill(self, rain: Floats, targets: Targets, variance: bool) -> Any:
        """Write the estimates into ``rain``, and return their variance."""
        rain[:], spread = self.estimate(targets, variance)
        return spread

    def fill_both(self, fields: Floats, targets: Targets, variance: bool) -> None:
        """Write rain and variance into ``fields``. A subclass may override this to avoid a copy."""
        spread = self.fill(fields[0], targets, variance)
        fields[1] = spread if variance else np.nan

    def average(self, targets: Targets, shares: Floats) -> tuple[Floats, Any]:
        """The mean over a catchment's points at each step, and its error variance."""
        return self.estimate(targets, False)[0] @ shares, np.nan

    def fill_averages(self, fields: Floats, blocks: list[Block]) -> None:
        """Write each catchment's ``average`` into its column of ``fields``."""
        for column, block in enumerate(blocks):
            fields[0, :, column], fields[1, :, column] = self.average(*block)

    def block_weights(self, blocks: list[Block]) -> Floats:
        """The weights of the catchments' means, which broadcast to steps by gauges by blocks."""
        return np.stack([shares @ self.weights(targets) for targets, shares in blocks], axis=-1)


class InPlacePredictor(Predictor):
    """A predictor that writes its results into given arrays. ``values`` has a row for each step."""

    values: Floats

    @abstractmethod
    def fill_both(self, fields: Floats, targets: Targets, variance: bool) -> None: ...

    @abstractmethod
    def fill_averages(self, fields: Floats, blocks: list[Block]) -> None: ...

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        fields = np.empty((2, len(self.values), len(targets)))
        self.fill_both(fields, targets, variance)
        return fields[0], fields[1]

    def average(self, targets: Targets, shares: Floats) -> tuple[Floats, Any]:
        fields = np.empty((2, len(self.values), 1))
        self.fill_averages(fields, [(targets, shares)])
        return fields[0, :, 0], fields[1, :, 0]


class Reordered(Predictor):
    """Wraps a predictor that holds the gauges in ``order``, and restores their original order."""

    def __init__(self, inner: Predictor, order: Ints) -> None:
        self.inner, self.columns = inner, np.argsort(order)

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        return self.inner.estimate(targets, variance)

    def average(self, targets: Targets, shares: Floats) -> tuple[Floats, Any]:
        return self.inner.average(targets, shares)

    def weights(self, targets: Targets) -> Floats:
        return self.inner.weights(targets)[:, self.columns]

    def leave_one_out(self) -> tuple[Floats, Any]:
        rain, variance = np.broadcast_arrays(*self.inner.leave_one_out())
        return rain[:, self.columns], variance[:, self.columns]


class Unsolved(Predictor):
    """A predictor that returns NaN, for steps whose gauges give no solution."""

    def __init__(self, steps: int, gauges: int) -> None:
        self.steps, self.gauges = steps, gauges

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        return np.full((self.steps, len(targets)), np.nan), np.nan

    def weights(self, targets: Targets) -> Floats:
        return np.full((len(targets), self.gauges), np.nan)

    def leave_one_out(self) -> tuple[Floats, Any]:
        return np.full((self.steps, self.gauges), np.nan), np.nan
