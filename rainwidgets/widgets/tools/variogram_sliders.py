"""Convert between a variogram and the values of its sliders, each of which changes one thing."""

import math
from dataclasses import replace

import pandas as pd

from ...analysis.variograms.variogram import (
    Variogram,
    from_structures,
    over_all_directions,
    structures_of,
)
from ...compute.models import MODELS, Structure


def slider_values(variogram: Variogram, last_lag: float) -> dict[str, float]:
    """The values of the sliders that apply to a variogram, with the range in km.

    For a model without a sill, ``psill`` is the semivariance above the nugget at ``last_lag``.
    """
    parts, values = structures_of(variogram), {"nugget": variogram.nugget}
    if not parts:
        return values
    bounded = [part for part in parts if part.reach is not None]
    whole = len(bounded) == len(parts)
    values["psill"] = variogram.psill if whole else variogram(last_lag) - variogram.nugget
    if bounded:
        values["range"] = from_structures(bounded, 0.0).practical_range / 1000
    elif (parameter := MODELS[parts[0].model].parameter) == "exponent":
        values["exponent"] = parts[0].range
    elif parameter:
        values["range"] = parts[0].range / 1000
    return values | {"ratio": variogram.ratio, "azimuth": variogram.azimuth}


def scaled_to_bins(variogram: Variogram, bins: pd.DataFrame) -> Variogram:
    """Scale a variogram to the height of the bins, for a method that uses only its shape."""
    lag, gamma, pairs = bins[["lag", "gamma", "pairs"]].to_numpy().T
    curve = over_all_directions(variogram, lag)
    scaled = float(pairs @ gamma / (pairs @ curve)) * variogram if curve.any() else variogram
    return from_structures(structures_of(scaled), scaled.nugget, variogram.fits)


def with_slider_value(variogram: Variogram, name: str, value: float, last_lag: float) -> Variogram:
    """The variogram after one slider has moved. The other sliders keep their values."""
    if name == "nugget":
        return from_structures(structures_of(variogram), value)
    before = slider_values(variogram, last_lag)

    def changed(part: Structure) -> Structure:
        if name == "range" and MODELS[part.model].parameter == "length":
            return replace(part, range=part.range * value / before["range"])
        if name == "exponent" and MODELS[part.model].parameter == "exponent":
            return replace(part, range=value)
        if name == "ratio":
            return replace(part, ratio=min(part.ratio * value / before["ratio"], 1.0))
        if name == "azimuth":
            return replace(part, azimuth=(part.azimuth + value - before["azimuth"]) % 180)
        return replace(part, psill=1.0) if name == "psill" and not before["psill"] else part

    shaped = from_structures(map(changed, structures_of(variogram)), 0.0)
    psill = value if name == "psill" else before["psill"]
    now = slider_values(shaped, last_lag)["psill"]
    factor = 1.0 if math.isclose(psill, now) or not now else psill / now
    return from_structures(structures_of(factor * shaped), variogram.nugget)
