"""Round depths for a file, to as many decimals as the totals need."""

from typing import Any

import numpy as np

from ...compute.arrays import Floats

# Rounding may change a series' total by this share, or by this many mm if that is more. Ordinary
# rain stays far within these. Drizzle in short steps does not, and could round to nothing.
TOTAL_SHARE, TOTAL_MM = 0.001, 0.01
MOST_DECIMALS = 12


def rounded(depths: Floats, decimals: int) -> Any:
    """Round depths by step and series. A series gets more decimals if its total would change."""
    allowed = np.maximum(TOTAL_SHARE * np.abs(np.nansum(depths, axis=0)), TOTAL_MM)
    result = depths.round(decimals)
    for more in range(decimals + 1, MOST_DECIMALS):
        if not (changed := np.abs(np.nansum(result - depths, axis=0)) > allowed).any():
            break
        result = np.where(changed, depths.round(more), result)
    return result + 0.0  # turns -0.0 into 0.0
