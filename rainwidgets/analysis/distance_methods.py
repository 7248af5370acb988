"""A released import path. The methods are in ``interpolation``."""

from .interpolation.arithmetic_mean import ArithmeticMean
from .interpolation.idw import IDW
from .interpolation.thiessen import Thiessen
from .interpolation.weighted_mean import DistanceInterpolator

__all__ = ["IDW", "ArithmeticMean", "DistanceInterpolator", "Thiessen"]
