"""The numbers by which sliders hold a variogram. Each changes its own trait, and no other."""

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


def traits_of(variogram: Variogram, last: float) -> dict[str, float]:
    """Those that it has. Without a sill, ``rise`` is that by the lag ``last``. Ranges are km."""
    parts, traits = structures_of(variogram), {"nugget": variogram.nugget}
    if not parts:
        return traits
    bounded = [part for part in parts if part.reach is not None]
    whole = len(bounded) == len(parts)
    traits["rise"] = variogram.psill if whole else variogram(last) - variogram.nugget
    if bounded:
        traits["range"] = from_structures(bounded, 0.0).practical_range / 1000
    elif parameter := MODELS[parts[0].model].parameter:
        traits["exponent" if parameter == "exponent" else "range"] = parts[0].range / (
            1 if parameter == "exponent" else 1000
        )
    return traits | {"ratio": variogram.ratio, "azimuth": variogram.azimuth}


def as_high_as(variogram: Variogram, bins: pd.DataFrame) -> Variogram:
    """The same shape, scaled to the bins. It is for a method to which the height is nothing."""
    lag, gamma, pairs = bins[["lag", "gamma", "pairs"]].to_numpy().T
    curve = over_all_directions(variogram, lag)
    scaled = float(pairs @ gamma / (pairs @ curve)) * variogram if curve.any() else variogram
    return from_structures(structures_of(scaled), scaled.nugget, variogram.fits)


def with_trait(variogram: Variogram, name: str, value: float, last: float) -> Variogram:
    if name == "nugget":
        return from_structures(structures_of(variogram), value)
    before = traits_of(variogram, last)

    def changed(part: Structure) -> Structure:
        if name == "range" and MODELS[part.model].parameter == "length":
            return replace(part, range=part.range * value / before["range"])
        if name == "exponent" and MODELS[part.model].parameter == "exponent":
            return replace(part, range=value)
        if name == "ratio":
            return replace(part, ratio=min(part.ratio * value / before["ratio"], 1.0))
        if name == "azimuth":
            return replace(part, azimuth=(part.azimuth + value - before["azimuth"]) % 180)
        return replace(part, psill=1.0) if name == "rise" and not before["rise"] else part

    shaped = from_structures(map(changed, structures_of(variogram)), 0.0)
    rise, now = value if name == "rise" else before["rise"], traits_of(shaped, last)["rise"]
    factor = 1.0 if math.isclose(rise, now) or not now else rise / now
    return from_structures(structures_of(factor * shaped), variogram.nugget)
