"""The variogram model: how the difference in rain between two places grows with distance."""

import copy
import math
import numbers
from collections.abc import Iterable
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from ...compute.arrays import Floats
from ...compute.covariance import Covariance
from ...compute.models import MODELS, Structure
from ..messages import RainError, check_choice, check_number, warn

# The default smoothness. The Matern model has a quick closed form at this value.
KAPPA = 1.5
# By convention, the practical range is the lag at which this share of the sill is reached.
PRACTICAL_SHARE = 0.95
HAVE_KAPPA = [name for name, model in MODELS.items() if model.most_kappa]


def model_name(model: Any, *others: str) -> str:
    """A model's name as the table spells it."""
    spelt = str(model).lower().replace("-", "_").replace(" ", "_").replace("é", "e")
    return check_choice("model", spelt, [*others, *MODELS])


class Variogram:
    """An immutable variogram. Call it on lags; ``a + b`` nests two and ``0.3 * a`` scales one.

    Parameters
    ----------
    model : str
        spherical, exponential, gaussian, power, linear, cubic, pentaspherical, circular, matern,
        stable, nugget, linear_with_sill, logarithmic or periodic.
    psill : float
        The partial sill in mm². For a model with no sill, the factor before its shape.
    range : float
        The ``a`` of the formula in metres, as in gstat. For the power model, the exponent.
    practical_range : float
        Instead of ``range``: the lag at which the sill, or 95 % of it, is reached.
    nugget : float
        The jump just after lag zero, in mm².
    azimuth, ratio : float
        The direction of the longest range in degrees clockwise from north, and the shortest range
        over the longest.
    kappa : float
        The smoothness of the Matern model, and the exponent of the stable one.

    Examples
    --------
    >>> v = Variogram("spherical", psill=100, range=20_000, nugget=10)
    >>> v([0, 10_000, 50_000]).tolist()
    [0.0, 78.75, 110.0]
    >>> (0.5 * v).sill
    55.0
    """

    __slots__ = ("_fits", "_nugget", "_structures")
    __array_ufunc__ = None  # so that a numpy number times a variogram is a variogram
    _structures: tuple[Structure, ...]
    _nugget: float
    _fits: pd.DataFrame | None

    def __init__(
        self,
        model: str,
        *,
        psill: float | None = None,
        range: float | None = None,
        nugget: float = 0.0,
        azimuth: float = 0.0,
        ratio: float = 1.0,
        kappa: float = KAPPA,
        practical_range: float | None = None,
    ) -> None:
        model = model_name(model)
        self._nugget, self._structures, self._fits = check_number("nugget", nugget), (), None
        if kappa != KAPPA and model not in HAVE_KAPPA:
            warn(f"The {model} model has no smoothness, so kappa= was not used.", "Leave it out.")
        if model == "nugget":
            if range or practical_range or azimuth or ratio != 1:
                warn("The nugget model has no range and no direction.", "Give its psill alone.")
            self._nugget += check_number("psill", psill or 0.0)
            return
        structure = Structure(
            model,
            psill=check_number("psill", psill),
            range=0.0,
            azimuth=check_number("azimuth", azimuth, low=-math.inf) % 180,
            ratio=check_number("ratio", ratio, high=1, strict=True),
            kappa=check_number(
                "kappa", kappa, high=MODELS[model].most_kappa or math.inf, strict=True
            ),
        )
        self._structures = (replace(structure, range=_range(structure, range, practical_range)),)

    @classmethod
    def _of(
        cls, structures: Iterable[Structure], nugget: float, fits: pd.DataFrame | None = None
    ) -> "Variogram":
        new = cls("nugget", nugget=nugget)
        new._structures, new._fits = tuple(structures), fits
        return new

    @property
    def model(self) -> str:
        """The model's name, or ``"nested"`` for a sum."""
        names = [part.model for part in self._structures] or ["nugget"]
        return names[0] if len(names) == 1 else "nested"

    @property
    def nugget(self) -> float:
        return self._nugget

    @property
    def psill(self) -> float:
        """The partial sill; for a sum, the total, which is NaN if a part has no sill."""
        if self.model == "nested" and math.isinf(self.sill):
            return math.nan
        return float(sum(part.psill for part in self._structures))

    @property
    def sill(self) -> float:
        """Nugget plus partial sill; infinite for a model that keeps rising."""
        if any(MODELS[part.model].reach is None for part in self._structures):
            return math.inf
        return self._nugget + sum(part.psill for part in self._structures)

    @property
    def range(self) -> float:
        """The ``a`` of the formula. For a sum, this and the next three are its largest part's."""
        return self._largest.range

    @property
    def azimuth(self) -> float:
        return self._largest.azimuth

    @property
    def ratio(self) -> float:
        return self._largest.ratio

    @property
    def kappa(self) -> float:
        return self._largest.kappa

    @property
    def practical_range(self) -> float:
        """The lag along the major axis at which the sill, or 95 % of it, is reached."""
        if math.isinf(self.sill):
            return math.inf
        longest = max(((part.reach or 0) * part.range for part in self._structures), default=0.0)
        if self.model != "nested":
            return longest
        lags = np.linspace(0, longest, 1001)[1:]
        return float(lags[np.argmax(self(lags) >= self._nugget + PRACTICAL_SHARE * self.psill)])

    @property
    def parts(self) -> tuple["Variogram", ...]:
        """The terms of a sum, without the nugget."""
        return tuple(self._of([part], 0.0) for part in self._structures)

    @property
    def fits(self) -> pd.DataFrame | None:
        """For a fitted variogram: each model tried, with its parameters, objective and weight."""
        return copy.copy(self._fits)

    def __call__(self, lag: Any, *, azimuth: float | None = None) -> Any:
        """Semivariance at lags in metres, in a direction; by default along the major axis."""
        h = np.abs(np.atleast_1d(np.asarray(lag, dtype=float)))
        gamma = np.where(h > 0, self._nugget, 0.0)
        for part in self._structures:
            turn = 0.0 if azimuth is None else math.radians(azimuth - part.azimuth)
            gamma = gamma + part(h * math.hypot(math.cos(turn), math.sin(turn) / part.ratio))
        return gamma if np.ndim(lag) else float(gamma[0])

    def __add__(self, other: "Variogram") -> "Variogram":
        if not isinstance(other, Variogram):
            return NotImplemented
        return self._of(self._structures + other._structures, self._nugget + other._nugget)

    def __radd__(self, other: int) -> "Variogram":
        return self if other == 0 else NotImplemented  # lets sum() start

    def __mul__(self, factor: float) -> "Variogram":
        if not isinstance(factor, numbers.Real):
            return NotImplemented
        factor = check_number("factor", factor)
        parts = (replace(part, psill=part.psill * factor) for part in self._structures)
        return self._of(parts, self._nugget * factor)

    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Variogram):
            return NotImplemented
        return (self._structures, self._nugget) == (other._structures, other._nugget)

    def __hash__(self) -> int:
        return hash((self._structures, self._nugget))

    def __repr__(self) -> str:
        return " + ".join(
            f"Variogram({term.pop('model')!r}, "
            + ", ".join(f"{name}={value:.6g}" for name, value in term.items())
            + ")"
            for term in self.terms()
        )

    def terms(self) -> list[dict[str, Any]]:
        """The keyword arguments of the variograms whose sum is this one."""
        defaults = {"azimuth": 0.0, "ratio": 1.0, "kappa": KAPPA, "range": 0.0}
        terms = [
            {name: value for name, value in asdict(part).items() if defaults.get(name) != value}
            for part in self._structures
        ] or [{"model": "nugget"}]
        if self._nugget or not self._structures:
            terms[0]["nugget"] = self._nugget
        return terms

    @property
    def _largest(self) -> Structure:
        return max(self._structures, key=lambda part: part.psill, default=Structure("nugget", 0, 0))


# These convert to and from the structures that ``compute`` uses, which are not public.
from_structures = Variogram._of


def structures_of(variogram: Variogram) -> tuple[Structure, ...]:
    return variogram._structures


def over_all_directions(variogram: Variogram, lags: Floats) -> Floats:
    """The semivariance averaged over directions, to compare with omnidirectional bins."""
    return np.mean([variogram(lags, azimuth=azimuth) for azimuth in range(0, 180, 15)], axis=0)


def covariance_of(variogram: Variogram, xy: Floats, noise: float = 0.0) -> Covariance:
    return Covariance.over(xy, variogram._structures, variogram.nugget, noise)


def _range(structure: Structure, range: float | None, practical_range: float | None) -> float:
    parameter = MODELS[structure.model].parameter
    if practical_range is not None:
        if range is not None:
            raise RainError("Both range and practical_range are given.", "Give one of them.")
        if structure.reach is None:
            raise RainError(f"The {structure.model} model has no practical range.", "Give range.")
        return check_number("practical_range", practical_range, strict=True) / structure.reach
    if parameter is None:
        if range:
            raise RainError(
                f"The linear model has no range, but range={range!r} is given.",
                "Leave it out, or use the model 'linear_with_sill'.",
            )
        return 0.0
    value = check_number("range", range, strict=True)
    if parameter == "exponent" and value >= 2:
        raise RainError(
            f"The power model's range is its exponent, which cannot be {value}.",
            "Give one below 2.",
        )
    return value
