"""Warn when a drift is extrapolated far beyond the covariate's values at the gauges."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial import KDTree

from ...compute.arrays import Floats
from ..data.gauges import Gauges
from ..data.targets import Targets
from ..messages import counted, warn

# A covariate may exceed its span at the gauges by this share of the span. Hilltops usually lie
# somewhat above the highest gauge, so a smaller margin would warn on ordinary maps.
MARGIN = 0.5
# With a search radius alone, only this many nearest gauges are examined, to bound the cost.
MOST_SEARCHED = 64

Search = tuple[int | None, float | None]  # neighbors and radius


def drift_limits(known: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest safe value of a covariate.

    ``known`` holds its values at the gauges along the last axis, with NaN for an unused gauge.
    """
    low, high = np.fmin.reduce(known, axis=-1), np.fmax.reduce(known, axis=-1)
    return low - MARGIN * (high - low), high + MARGIN * (high - low)


def warn_of_extrapolation(
    gauges: Gauges, names: tuple[str, ...], targets: Iterable[Targets], search: Search
) -> None:
    """Warn once if a target's covariate is outside the limits of the gauges in use."""
    for name, value, which in _extrapolations(gauges, names, targets, search):
        warn(
            f"A target's {name} of {value:g} lies far outside that of the gauges{which}, so the "
            "drift is extrapolated and the rain there may be far off.",
            "Leave such targets out, or use rw.RainKriging(), which limits elevations to the "
            "gauges' span.",
            widget_remedy="Choose no “Trend”, or the “Method” Rain kriging, which limits "
            "elevations to the gauges' span.",
        )
        return


def _extrapolations(
    gauges: Gauges, names: tuple[str, ...], targets: Iterable[Targets], search: Search
) -> Iterator[tuple[str, float, str]]:
    """Yield the covariate, its value, and words that say which gauges it lies outside."""
    read = ~np.isnan(gauges.values[(gauges.values > 0).any(axis=1)])
    known = np.where(read.any(axis=0), Targets.of_gauges(gauges, names).covariates.T, np.nan)
    by_step = [drift_limits(np.where(read, column, np.nan)) for column in known]
    ranks = 1 + np.arange(min(search[0] or MOST_SEARCHED, len(gauges)))
    for some in filter(len, targets):
        for name, wanted, (low, high) in zip(names, some.covariates.T, by_step, strict=True):
            for value in wanted.max(), wanted.min():
                if (far := (low < high) & ((value < low) | (value > high))).any():
                    when = f" that reported at {counted(far.sum(), 'wet step')}"
                    yield name, value, "" if far.all() else when
        if any(search):
            tree = KDTree(gauges.xy)
            near = tree.query(some.xy, ranks, distance_upper_bound=search[1] or np.inf)[1]
            for name, wanted, column in zip(names, some.covariates.T, known, strict=True):
                low, high = drift_limits(np.append(column, np.nan)[near])
                for value in wanted[(low < high) & ((wanted < low) | (wanted > high))]:
                    yield name, value, " near it"
