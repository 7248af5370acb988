"""Catchment rainfall by block kriging, beside the traditional means."""

from typing import Any

import numpy as np
import pandas as pd

from ..data.gauges import Gauges
from ..inputs import Region
from ..messages import collect_warnings
from .interpolator import Interpolator, fitted_to
from .methods.arithmetic_mean import ArithmeticMean
from .methods.kriging import Kriging
from .methods.thiessen import Thiessen

# The unit of each column of catchment rain, by a regular expression for the column's name.
UNITS = {
    r"rain|standard_error|thiessen|arithmetic|quantile_.*": "mm",
    r"variance": "mm2",
    r"probability_above_.*": "shares of 1",
}


def catchment_rainfall(
    gauges: Gauges,
    catchment: Region,
    *,
    interpolator: Interpolator | None = None,
    step: Any = None,
    day_start: Any = None,
    coverage: float = 1.0,
) -> pd.DataFrame:
    """Mean rain over a catchment at every step, in mm.

    The columns are ``rain`` and ``standard_error`` by ``interpolator`` (``Kriging()`` by default),
    the ``thiessen`` mean, and the ``arithmetic`` mean of all the gauges. Several catchments give
    rows by catchment and time. ``step``, such as ``"MS"`` or ``"total"``, gives sums over periods,
    as in ``Kriging.grid``. An interpolator that is fitted to these gauges is used as it is.
    """
    fitted = fitted_to(Kriging() if interpolator is None else interpolator, gauges)
    sums = {"step": step, "day_start": day_start, "coverage": coverage}
    table = fitted.areal(catchment, **sums)
    table["standard_error"] = np.sqrt(table.pop("variance"))
    for name, method in {"thiessen": Thiessen(), "arithmetic": ArithmeticMean()}.items():
        with collect_warnings():  # the first method has given them
            table[name] = method.fit(gauges).areal(catchment, **sums)["rain"]
    return table
