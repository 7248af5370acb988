"""Units of rain, and the length of a record's step."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...compute.arrays import Floats
from ..messages import listing

INCH = 25.4
AMOUNTS = {
    **dict.fromkeys(["mm", "millimetres", "millimeters", "kgm-2", "kg/m2", "l/m2"], 1.0),
    **dict.fromkeys(["0.1mm", "1/10mm", "tenths", "tenthsmm", "tenthsofmm", "tenthsofamm"], 0.1),
    **dict.fromkeys(["in", "inch", "inches"], INCH),
    **dict.fromkeys(["0.01in", "hundredthsofaninch"], INCH / 100),
    "cm": 10.0,
    "m": 1000.0,
}
SECONDS = {"s": 1, "min": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}


def millimetres_per_unit(units: Any, times: pd.Index, what: str) -> Floats:
    """For each of ``times``, the factor to mm from an amount, or from a rate held for that step."""
    text = re.sub(r"[\s^*_]", "", str(units).lower()).replace(",", ".")
    if text in AMOUNTS:
        return np.full(len(times), AMOUNTS[text])
    for period, seconds in SECONDS.items():
        for suffix in (f"/{period}", f"{period}-1"):
            if text.endswith(suffix) and text.removesuffix(suffix) in AMOUNTS:
                share = _step_seconds(times, what) / seconds
                return AMOUNTS[text.removesuffix(suffix)] * share
    raise ValueError(
        f"The {what} units are {units!r}, which is neither an amount nor a rate of rain. Say which "
        "when reading it, with units='mm', 'in', 'cm', '0.1 mm' or 'mm/h'."
    )


def calendar_unit(times: pd.Index, what: str) -> str | None:
    """``"M"`` or ``"Y"`` if the steps are calendar months or years, which differ in length."""
    days = time_step(times.unique(), what).days
    return "M" if 28 <= days <= 31 else "Y" if days in (365, 366) else None


def _step_seconds(times: pd.Index, what: str) -> Floats:
    if unit := calendar_unit(times, what):
        periods = times.to_period(unit)
        return ((periods + 1).start_time - periods.start_time).total_seconds().to_numpy()
    return np.full(len(times), time_step(times.unique(), what).total_seconds())


def time_step(times: pd.Index, what: str) -> pd.Timedelta:
    """The shortest interval of a record."""
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 2:
        raise ValueError(
            f"The {what} steps ({listing(times, 3)}) are not a series of times, so their length is "
            "unknown. Give at least two times, or totals in mm under matching labels."
        )
    ordered = times.sort_values()
    return (ordered[1:] - ordered[:-1]).min()
