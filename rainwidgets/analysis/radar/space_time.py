"""The space-time variogram of a record, and its product-sum model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...compute.models import MODELS
from ...compute.variogram import space_time
from ...compute.variogram.space_time import SpaceTimeBins
from ..data.comparing import id_order
from ..data.gauges import Gauges, readings_to_fit
from ..messages import RainError, check_choice, check_count, listing
from ..records.series import completed
from ..resources import blas_threads
from ..variograms.empirical import bin_edges
from ..variograms.variogram import Variogram, from_structures

# A fitted joint sill may fall below its lower limit by this share, through rounding.
SILL_ROUNDING = 1e-9
SILLS = ("fitted", "paper")


@dataclass(frozen=True)
class ProductSum:
    """The product-sum space-time variogram. Call it on distances (m) and time lags (steps).

    ``space`` and ``time`` are its marginals, and ``sill`` the joint sill. The model is valid, and
    can be built, only if ``k1 > 0`` and ``k2, k3 >= 0``.

    Examples
    --------
    >>> space = Variogram("spherical", psill=2, range=9000)
    >>> ProductSum(space, Variogram("spherical", psill=3, range=4), sill=4)(20_000, 10)
    4.0
    """

    space: Variogram
    time: Variogram
    sill: float

    def __post_init__(self) -> None:
        sills = self.space.sill, self.time.sill
        if not all(0 < sill < math.inf for sill in sills):
            raise RainError("Both parts need a sill above zero.", "Use models such as 'spherical'.")
        if invalid := [
            part.model for part in self.space.parts if not MODELS[part.model].valid_in_2d
        ]:
            raise RainError(f"{listing(invalid)} is not valid in space.", "Use it for time alone.")
        if not max(sills) * (1 - SILL_ROUNDING) <= self.sill < sum(sills):
            raise RainError(
                f"sill={self.sill:g} makes the product-sum model invalid.",
                f"It must be at least the larger of the parts' sills ({max(sills):g}), and below "
                f"their sum ({sum(sills):g}).",
            )

    @property
    def k1(self) -> float:
        return (self.space.sill + self.time.sill - self.sill) / (self.space.sill * self.time.sill)

    @property
    def k2(self) -> float:
        return max(self.sill - self.time.sill, 0) / self.space.sill

    @property
    def k3(self) -> float:
        return max(self.sill - self.space.sill, 0) / self.time.sill

    def __call__(self, lag: Any, time_lag: Any) -> Any:
        return space_time.product_sum(self.space(lag), self.time(time_lag), self.k1)


@dataclass(frozen=True, eq=False)
class SpaceTimeVariogram:
    """The result of ``space_time_variogram``."""

    _bins: SpaceTimeBins

    @property
    def table(self) -> pd.DataFrame:
        """``lag`` (m), ``time_lag`` (steps), ``gamma`` (mm²) and ``pairs`` of each filled bin."""
        lag, gamma, pairs = self._bins
        used = np.nonzero(pairs > 0)
        return pd.DataFrame(
            {
                "lag": lag[used],
                "time_lag": used[1],
                "gamma": gamma[used],
                "pairs": pairs[used].astype(int),
            }
        )

    def fit(self, *, sill: str = "fitted") -> ProductSum:
        """The product-sum model, whose marginals are weighted blends of the models with a sill.

        The joint sill is fitted within its valid range; ``sill="paper"`` takes the larger marginal.
        """
        fit_sill = check_choice("sill", sill, SILLS) == "fitted"
        found = space_time.fit_product_sum(self._bins, fit_sill)
        if found is None:
            raise RainError(
                "No pair lies apart in space alone, or in time alone.", "Use more data."
            )
        space, time = from_structures(*found[0]), from_structures(*found[1])
        return ProductSum(space, time, space.sill + time.sill - found[2] * space.sill * time.sill)


def space_time_variogram(
    gauges: Gauges, *, bins: int | Sequence[float] = 10, cutoff: float | None = None, lags: int = 6
) -> SpaceTimeVariogram:
    """Half the mean squared difference in rain, by distance and by up to ``lags`` steps."""
    values = completed(readings_to_fit(gauges)).values
    if check_count("lags", lags) >= len(values):
        raise RainError(f"lags={lags} is too many for {len(values)} steps.", "Use fewer.")
    with blas_threads():
        edges = bin_edges(gauges.xy, bins, cutoff)
        order = id_order(gauges)  # The pairs of a large network are sampled.
        binned = space_time.space_time_bins(gauges.xy[order], values.T[order, None], edges, lags)
        return SpaceTimeVariogram(binned.of_field(0))
