"""A released import path. The interface is in ``interpolation``."""

from .interpolation.interpolator import Interpolator
from .interpolation.predictor import Predictor

__all__ = ["Interpolator", "Predictor"]
