"""A released import path, for what an interpolator's hooks are given."""

from .data.targets import Targets

__all__ = ["Targets"]
