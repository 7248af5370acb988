"""Contour lines of a field."""

import contourpy
import numpy as np
import shapely

from ...compute.arrays import Floats

# A field is flat if it varies by less than this share of its maximum, or of LEAST_SCALE if that is
# larger. Contours would then trace rounding errors.
FLAT_SHARE, LEAST_SCALE = 1e-9, 1e-3


def round_levels(low: float, high: float, count: int = 6) -> Floats:
    """About ``count`` round numbers from ``low`` to ``high``.

    >>> round_levels(3, 118).tolist()
    [20.0, 40.0, 60.0, 80.0, 100.0]
    """
    if not high - low > FLAT_SHARE * max(abs(high), LEAST_SCALE):
        return np.array([])
    rough = (high - low) / count
    steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(rough))
    step = steps[np.abs(np.log(steps / rough)).argmin()]
    levels = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    levels = levels.round(12)
    return np.where(levels == 0, 0.0, levels)  # No label should read -0.


def contours(
    x: Floats, y: Floats, field: Floats, levels: Floats
) -> dict[float, shapely.MultiLineString]:
    """The lines of each level that the field (y by x, NaN outside) crosses."""
    if min(field.shape) < 2:
        return {}
    generator = contourpy.contour_generator(x, y, np.ma.masked_invalid(field), line_type="Separate")
    lines = {float(level): generator.lines(level) for level in levels}
    return {level: shapely.MultiLineString(list(parts)) for level, parts in lines.items() if parts}
