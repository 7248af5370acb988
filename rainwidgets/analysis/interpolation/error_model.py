"""How a method's error depends on which sites have a gauge. Network design minimises that error."""

from typing import Any

import numpy as np
import pandas as pd

from ...compute.arrays import Floats
from ...compute.design.problem import Problem
from ..data.gauges import Gauges
from ..messages import RainError
from ..provenance import of_method
from ..variograms.variogram import Variogram

CRITERIA = {
    "mean": "mean kriging variance",
    "max": "largest kriging variance",
    "areal": "variance of the catchment mean",
    "record": "mean squared error at the gauges",
    "catchments": "weighted sum of the catchments' variances",
}


class ErrorModel:
    """The error variance of ordinary kriging under a fitted method's ``variogram_``.

    A subclass overrides whatever its method does differently.
    """

    criteria: tuple[str, ...] = tuple(CRITERIA)

    def __init__(self, fitted: Any) -> None:
        self.fitted = fitted

    @property
    def variogram(self) -> Variogram:
        return self.fitted.variogram_

    @property
    def learns(self) -> bool:
        """Whether other readings of the same gauges would give another model."""
        return not isinstance(getattr(self.fitted, "variogram", None), Variogram)

    def check(self, gauges: Gauges, criterion: str) -> None:
        """Refuse to score networks of these gauges by this criterion, if that cannot be done."""
        if self.variogram.sill == 0:
            raise RainError(
                "The variogram is zero, so every network is as good as any other.",
                "Give a variogram, or use a step at which the rain varies.",
            )

    def check_new_sites(self) -> None:
        """Refuse to score a site that has no gauge yet, if that cannot be done."""

    def interpolator(self) -> Any:
        """An unfitted method that has this error model, whichever gauges it is then fitted to."""
        return type(self.fitted)(self.variogram)

    def scales(self, places: pd.DataFrame, gauges: Gauges) -> Floats:
        """The factor on the standard error at each place."""
        return np.ones(len(places))

    def noise(self, ids: pd.Index) -> Floats:
        """The variance of each gauge's own error, as a share of the sill."""
        return np.zeros(len(ids))

    def own_problem(
        self, gauges: Gauges, ids: pd.Index, targets: Floats, shares: Floats | None
    ) -> Problem | None:
        """Build the problem of choosing among ``ids``, or return None to use ordinary kriging."""
        return None

    def provenance(self, gauges: Gauges) -> dict[str, str]:
        return of_method(self.fitted, gauges)
