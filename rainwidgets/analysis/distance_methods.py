"""A released import path. The methods are in ``interpolation``."""

from .interpolation.methods.arithmetic_mean import ArithmeticMean
from .interpolation.methods.idw import IDW
from .interpolation.methods.thiessen import Thiessen
from .interpolation.weighted_mean import DistanceInterpolator

__all__ = ["IDW", "ArithmeticMean", "DistanceInterpolator", "Thiessen"]
