"""A released import path. The interface is in ``interpolation``."""

from .interpolation.interpolator import Interpolator, Predictor

__all__ = ["Interpolator", "Predictor"]
