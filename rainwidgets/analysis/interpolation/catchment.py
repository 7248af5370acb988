"""Catchment rainfall by block kriging, beside the traditional means."""

import numpy as np
import pandas as pd

from ..data.gauges import Gauges
from ..inputs import Region
from .arithmetic_mean import ArithmeticMean
from .interpolator import Interpolator, fitted_copy
from .kriging import Kriging
from .thiessen import Thiessen


def catchment_rainfall(
    gauges: Gauges, catchment: Region, *, interpolator: Interpolator | None = None
) -> pd.DataFrame:
    """Mean rain over a catchment at every step, in mm.

    The columns are ``rain`` and ``standard_error`` by ``interpolator`` (``Kriging()`` by default),
    the ``thiessen`` mean, and the ``arithmetic`` mean of all the gauges. Several catchments give
    rows by catchment and time.
    """
    return beside_traditional_means(fitted_copy(interpolator or Kriging(), gauges), catchment)


def beside_traditional_means(fitted: Interpolator, catchment: Region) -> pd.DataFrame:
    """``catchment_rainfall`` for an interpolator that is fitted already."""
    table = fitted.areal(catchment)
    table["standard_error"] = np.sqrt(table.pop("variance"))
    for name, method in {"thiessen": Thiessen(), "arithmetic": ArithmeticMean()}.items():
        table[name] = method.fit(fitted.gauges_).areal(catchment)["rain"]
    return table
