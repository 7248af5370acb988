"""What a method of interpolation declares about itself, for the widgets and for network design."""

import math
from dataclasses import dataclass

from ..data.gauges import Gauges, has_radar
from ..messages import check_choice
from .error_model import ErrorModel

NEEDS = {
    "elevation": lambda gauges: (
        "elevation" in gauges.sites and gauges.sites["elevation"].notna().all()
    ),
    "radar": has_radar,
}
LAYERS = ("member", "climate")


@dataclass(frozen=True, kw_only=True)
class Abilities:
    """An interpolator holds one of these as its class attribute ``_abilities``.

    Attributes
    ----------
    variance : bool
        It gives an error variance, and so quantiles, intervals and exceedance probabilities.
    options : tuple of str
        The arguments of its constructor that the app sets. ``"variogram"`` and ``"fitting"`` come
        from the variogram fitter. A name that ``Kriging`` does not have gets a box for a number.
    layers : tuple of str
        Further maps: ``"member"`` if it has ``simulate``, and ``"climate"`` if it has ``climate_``.
    smooth : bool
        Its map is continuous, so that isohyets can be drawn on it.
    needs : tuple of str
        What the gauges must have: ``"elevation"`` or ``"radar"``.
    most_gauges : float
        The app does not offer it for a larger network, on which it would be too slow.
    tiles : bool
        Its ``neighbors`` may be ``"tiles"``.
    learns : bool
        It is fitted to a whole record, and ``using(part)`` then estimates from some of its steps.
    error_model : type, optional
        The ``ErrorModel`` by which it scores a network of gauges. Without one it cannot.
    """

    variance: bool = False
    options: tuple[str, ...] = ()
    layers: tuple[str, ...] = ()
    smooth: bool = True
    needs: tuple[str, ...] = ()
    most_gauges: float = math.inf
    tiles: bool = False
    learns: bool = False
    error_model: type[ErrorModel] | None = None

    def __post_init__(self) -> None:
        for name in self.needs:
            check_choice("needs", name, NEEDS)
        for name in self.layers:
            check_choice("layers", name, LAYERS)

    def suit(self, gauges: Gauges) -> bool:
        """Whether these gauges have what the method needs, and are not too many for it."""
        return len(gauges) <= self.most_gauges and all(NEEDS[name](gauges) for name in self.needs)
