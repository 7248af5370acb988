"""Units of rain, and the largest depths that are physically plausible."""

import re
from typing import Any

import numpy as np

from ...compute.arrays import Floats
from ..messages import RainError, listing

INCH = 25.4
LONGEST_EVENT = 365 * 24  # hours; assumed for a named event, whose length is unknown
AMOUNTS = {
    **dict.fromkeys(["mm", "millimetres", "millimeters", "kgm-2", "kg/m2", "l/m2"], 1.0),
    **dict.fromkeys(["1/10mm", "tenths", "tenthsmm", "tenthsofmm", "tenthsofamm"], 0.1),
    **dict.fromkeys(["in", "inch", "inches"], INCH),
    "hundredthsofaninch": INCH / 100,
    "cm": 10.0,
    "m": 1000.0,
}
SECONDS = {"s": 1, "min": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}


def rain_unit(units: Any, what: str) -> tuple[float, bool]:
    """The factor that converts a depth to mm, or a rate to mm a day; and whether it is a rate.

    >>> rain_unit("0.2 mm", "gauge"), rain_unit("kg m-2 s-1", "radar")
    ((0.2, False), (86400.0, True))
    """
    text = re.sub(r"[\s^*_]", "", str(units).lower()).replace(",", ".")
    periods = {f"/{name}": time for name, time in SECONDS.items()}
    periods |= {f"{name}-1": time for name, time in SECONDS.items()} | {"": 86400}
    for suffix, seconds in periods.items():
        amount = text.removesuffix(suffix)
        bucket = re.fullmatch(r"(\d*\.\d+|[1-9]\d*)(mm|in|inch)", amount)
        factor = float(bucket[1]) * AMOUNTS[bucket[2]] if bucket else AMOUNTS.get(amount)
        if text.endswith(suffix) and factor:
            return factor * (86400 / seconds), bool(suffix)
    is_radar = what == "radar"  # the app has no control for a radar's unit
    raise RainError(
        f"The {what} units are {units!r}, which is neither an amount nor a rate of rain.",
        "Say which when reading it, with units='mm', 'in', 'cm', '0.1 mm' or 'mm/h'.",
        widget_remedy="Save the file with a unit such as mm or mm/h."
        if is_radar
        else "Choose the unit under “Rain units”.",
        arguments=[] if is_radar else ["units"],
    )


def untimed_rate(labels: Any, what: str) -> RainError:
    """The error for steps whose length is needed and unknown."""
    return RainError(
        f"The {what} steps ({listing(labels, 3)}) are not a series of times, so their length is "
        "unknown.",
        "Give at least two times, or totals in mm under matching labels.",
    )


def most_rain(hours: Floats | float) -> Floats:
    """The envelope of the world's record depths: 422 D^0.475 mm for a duration of D hours.

    >>> most_rain(np.array([1, 24])).round().tolist()
    [422.0, 1909.0]
    """
    return 422 * np.power(hours, 0.475)
