"""The drift: the terms of which the mean rain is an unknown linear combination."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...compute.arrays import Floats
from ..data.gauges import Gauges
from ..data.targets import Targets
from ..messages import counted, warn

DriftSetting = str | Sequence[str] | None
FAR = 0.5  # spans beyond the gauges, past which a slope that they gave is a guess
MOST_SEARCHED = 64  # of the gauges within a radius, the nearest stand for all


def drift_names(drift: DriftSetting) -> tuple[str, ...]:
    """``"linear"`` and column names, as a tuple."""
    names = (drift,) if not isinstance(drift, list | tuple) else tuple(drift)
    if drift is not None and not all(isinstance(name, str) for name in names):
        raise ValueError("drift must be 'linear', the name of a sites column, or a list of these.")
    return tuple(dict.fromkeys(name for name in names if isinstance(name, str)))


def drift_columns(drift: DriftSetting) -> tuple[str, ...]:
    """The site columns that a drift uses."""
    return tuple(name for name in drift_names(drift) if name != "linear")


def reach_of(known: Floats) -> tuple[Floats, Floats]:
    """How far a drift can be trusted, from its values at gauges (the last axis; NaN if unused)."""
    low, high = np.fmin.reduce(known, axis=-1), np.fmax.reduce(known, axis=-1)
    return low - FAR * (high - low), high + FAR * (high - low)


def warn_of_extrapolation(
    gauges: Gauges,
    names: tuple[str, ...],
    targets: Iterable[Targets],
    neighbors: int | None,
    radius: float | None,
) -> None:
    """Warn if a target is out of reach of a wet step's gauges, or of those that it searches."""
    sites, read = Targets.of_gauges(gauges, names), ~np.isnan(gauges.values)
    read = read[(gauges.values > 0).any(axis=1)]
    sites, read = sites[np.flatnonzero(read.any(axis=0))], read[:, read.any(axis=0)]
    if not len(sites):
        return
    tree, count = KDTree(sites.xy), min(neighbors or MOST_SEARCHED, len(sites))
    by_step = [reach_of(np.where(read, known, np.nan)) for known in sites.covariates.T]
    for some in filter(len, targets):
        for name, known, wanted, (low, high) in zip(
            names, sites.covariates.T, some.covariates.T, by_step, strict=True
        ):
            steps = (high > low) & ((wanted.min() < low) | (wanted.max() > high))
            whose = f"that reported at {counted(steps.sum(), 'wet step')}"
            far = (wanted < low[steps].max(initial=-np.inf)) | (
                wanted > high[steps].min(initial=np.inf)
            )
            if not far.any() and (neighbors or radius):
                near = tree.query(
                    some.xy, np.arange(count) + 1, distance_upper_bound=radius or np.inf
                )[1]
                low, high = reach_of(np.r_[known, np.nan][near])
                far, whose = (high > low) & ((wanted < low) | (wanted > high)), "near it"
            if far.any():
                worst = wanted[far][np.abs(wanted[far] - np.median(known)).argmax()]
                warn(
                    f"A target's {name} of {worst:g} lies far outside that of the gauges {whose}, "
                    "so the drift is extrapolated and the rain there may be far off. Leave such "
                    "targets out, or use rw.RainKriging(), which holds heights to the gauges' span."
                )
                return


@dataclass(frozen=True)
class Drift:
    """Turns targets into drift terms, scaled so that large coordinates lose no precision."""

    constant: bool
    linear: bool
    centre: Floats
    scale: Floats
    at_gauges: Floats

    @classmethod
    def of(cls, gauges: Gauges, drift: DriftSetting, *, constant: bool = True) -> "Drift":
        """The drift that a setting of ``Kriging`` stands for."""
        sites = Targets.of_gauges(gauges, drift_columns(drift))
        return cls.through(sites, constant=constant, linear="linear" in drift_names(drift))

    @classmethod
    def through(cls, sites: Targets, *, constant: bool = True, linear: bool = False) -> "Drift":
        """The drift in all the covariates of ``sites``."""
        raw = np.hstack([sites.xy[:, : 2 * linear], sites.covariates])
        scale = np.ptp(raw, axis=0)
        if linear:
            scale[:2] = scale[:2].max()  # one scale, or rounding off a line would pass for spread
        scale[scale == 0] = 1.0
        unfilled = cls(constant, linear, raw.mean(axis=0), scale, raw)
        return cls(constant, linear, unfilled.centre, scale, unfilled(sites))

    def __call__(self, targets: Targets) -> Floats:
        ones = np.ones((len(targets), int(self.constant)))
        if not len(self.scale):
            return ones
        raw = np.hstack([targets.xy[:, : 2 * self.linear], targets.covariates])
        return np.hstack([ones, (raw - self.centre) / self.scale])
