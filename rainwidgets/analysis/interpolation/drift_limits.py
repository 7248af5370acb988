"""How far beyond the gauges a drift can be trusted."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.spatial import KDTree

from ...compute.arrays import Floats
from ..data.gauges import Gauges
from ..data.targets import Targets
from ..messages import counted, warn

FAR = 0.5  # spans beyond the gauges, past which a slope that they gave is a guess
MOST_SEARCHED = 64  # of the gauges within a radius, the nearest stand for all

Search = tuple[int | None, float | None]  # neighbors and radius


def drift_limits(known: Floats) -> tuple[Floats, Floats]:
    """The limits of a covariate, from its values at gauges (the last axis; NaN if unused)."""
    low, high = np.fmin.reduce(known, axis=-1), np.fmax.reduce(known, axis=-1)
    return low - FAR * (high - low), high + FAR * (high - low)


def warn_of_extrapolation(
    gauges: Gauges, names: tuple[str, ...], targets: Iterable[Targets], search: Search
) -> None:
    """Warn if a target is out of reach of a wet step's gauges, or of those that it searches."""
    for name, value, which in _beyond(gauges, names, targets, search):
        warn(
            f"A target's {name} of {value:g} lies far outside that of the gauges{which}, so the "
            "drift is extrapolated and the rain there may be far off.",
            "Leave such targets out, or use rw.RainKriging(), which holds heights to the gauges' "
            "span.",
            widget_remedy="Choose no “Trend”, or the “Method” Rain kriging, which holds heights to "
            "the gauges' span.",
        )
        return


def _beyond(
    gauges: Gauges, names: tuple[str, ...], targets: Iterable[Targets], search: Search
) -> Iterator[tuple[str, float, str]]:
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
