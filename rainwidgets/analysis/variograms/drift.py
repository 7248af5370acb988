"""The drift: the terms of which the mean rain is an unknown linear combination."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...compute.arrays import Floats
from ..data.gauges import Gauges
from ..data.targets import Targets
from ..messages import RainError

DriftSetting = str | Sequence[str] | None


def drift_names(drift: DriftSetting) -> tuple[str, ...]:
    """``"linear"`` and column names, as a tuple."""
    names = (drift,) if not isinstance(drift, list | tuple) else tuple(drift)
    if drift is not None and not all(isinstance(name, str) for name in names):
        raise RainError(
            f"drift={drift!r} cannot be used.",
            "Give 'linear', the name of a sites column, or a list of these.",
        )
    return tuple(dict.fromkeys(name for name in names if isinstance(name, str)))


def drift_columns(drift: DriftSetting) -> tuple[str, ...]:
    """The site columns that a drift uses."""
    return tuple(name for name in drift_names(drift) if name != "linear")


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
        """Build the drift from the ``drift`` argument of ``Kriging``."""
        sites = Targets.of_gauges(gauges, drift_columns(drift))
        return cls.through(sites, constant=constant, linear="linear" in drift_names(drift))

    @classmethod
    def through(cls, sites: Targets, *, constant: bool = True, linear: bool = False) -> "Drift":
        """Build a drift with one term for each covariate of ``sites``."""
        raw = _unscaled_terms(sites, linear)
        scale = np.ptp(raw, axis=0)
        if linear:
            # x and y share a scale. Otherwise gauges on a line would seem spread out by rounding.
            scale[:2] = scale[:2].max()
        scale[scale == 0] = 1.0
        unfilled = cls(constant, linear, raw.mean(axis=0), scale, raw)
        return cls(constant, linear, unfilled.centre, scale, unfilled(sites))

    def __call__(self, targets: Targets) -> Floats:
        ones = np.ones((len(targets), int(self.constant)))
        if not len(self.scale):
            return ones
        raw = _unscaled_terms(targets, self.linear)
        return np.hstack([ones, (raw - self.centre) / self.scale])


def _unscaled_terms(targets: Targets, linear: bool) -> Floats:
    return np.hstack([targets.xy, targets.covariates]) if linear else targets.covariates
