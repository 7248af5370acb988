"""Methods of the app that are a public class with some of its settings fixed."""

from dataclasses import replace
from typing import Any, ClassVar

from ...analysis.interpolation.interpolator import Interpolator, abilities_of
from ...analysis.interpolation.methods.rain_kriging import RainKriging
from ...analysis.variograms.variogram import Variogram


class RainKrigingWithRadar(RainKriging):
    """``RainKriging(merge=True)`` as a class, which is what ``METHODS`` holds."""

    fixed_settings: ClassVar[dict[str, Any]] = {"merge": True}
    _abilities = replace(abilities_of(RainKriging), needs=("radar",))

    def __init__(self, variogram: Variogram | str | None = None) -> None:
        super().__init__(variogram, **self.fixed_settings)


def public_form(kind: type[Interpolator]) -> tuple[type[Interpolator], dict[str, Any]]:
    """The class that the app runs and writes in code for a method, and its fixed settings.

    A class that declares ``fixed_settings`` stands for its base class with those settings.
    """
    fixed = vars(kind).get("fixed_settings", {})
    return (kind.__bases__[0] if fixed else kind), fixed
