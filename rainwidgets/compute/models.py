"""The table of variogram models.

Each shape is the semivariance of a model with unit partial sill, as a function of the lag ``h``
and the ``a`` of its formula.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special
from scipy.spatial.distance import cdist

from .arrays import Floats


def spherical(h: Floats, a: Any) -> Floats:
    r = np.minimum(h / a, 1.0)
    return r * (1.5 - 0.5 * r * r)


def exponential(h: Floats, a: Any) -> Floats:
    decay = h * (-1.0 / a)  # the most used shape works in place
    return np.subtract(1.0, np.exp(decay, out=decay), out=decay)


def gaussian(h: Floats, a: Any) -> Floats:
    return -np.expm1(-np.square(h / a))


def power(h: Floats, a: Any) -> Floats:
    return h**a


def linear(h: Floats, a: Any) -> Floats:
    return h * np.ones_like(a)


def cubic(h: Floats, a: Any) -> Floats:
    r = np.minimum(h / a, 1.0)
    r2 = r * r
    return r2 * (7.0 - r * (35 / 4 - r2 * (7 / 2 - 3 / 4 * r2)))


def pentaspherical(h: Floats, a: Any) -> Floats:
    r = np.minimum(h / a, 1.0)
    r2 = r * r
    return r * (15 / 8 - r2 * (5 / 4 - 3 / 8 * r2))


def circular(h: Floats, a: Any) -> Floats:
    r = np.minimum(h / a, 1.0)
    return 2 / np.pi * (r * np.sqrt(1.0 - r * r) + np.arcsin(r))


def matern(h: Floats, a: Any, kappa: float = 1.5) -> Floats:
    r = h / a
    if kappa == 1.5:  # the usual choice has a closed form, far quicker than the Bessel function
        return 1.0 - (1.0 + r) * np.exp(-r)
    safe = np.maximum(r, 1e-12)
    correlation = 2 ** (1 - kappa) / special.gamma(kappa) * safe**kappa * special.kv(kappa, safe)
    return np.where(r > 0, np.maximum(1.0 - correlation, 0.0), 0.0)


def stable(h: Floats, a: Any, kappa: float = 1.5) -> Floats:
    return 1.0 - np.exp(-((h / a) ** kappa))


def nugget(h: Floats, a: Any) -> Floats:
    return (h > 0) * np.ones_like(a, dtype=float)


def linear_with_sill(h: Floats, a: Any) -> Floats:
    return np.minimum(h / a, 1.0)


def logarithmic(h: Floats, a: Any) -> Floats:
    return np.log1p(h / a)


def periodic(h: Floats, a: Any) -> Floats:
    return 1.0 - np.cos(2 * np.pi * h / a)


@dataclass(frozen=True)
class Model:
    """A shape, and what fitting and kriging must know about it."""

    shape: Callable[..., Floats]
    reach: float | None  # practical range over a; None where the curve has no sill
    parameter: str | None = "length"  # what a is: a length, an "exponent", or unused
    valid_in_2d: bool = True
    most_kappa: float | None = None  # for the models that have a smoothness


MODELS = {
    "spherical": Model(spherical, reach=1.0),
    "exponential": Model(exponential, reach=3.0),
    "gaussian": Model(gaussian, reach=3**0.5),
    "power": Model(power, reach=None, parameter="exponent"),
    "linear": Model(linear, reach=None, parameter=None),
    "cubic": Model(cubic, reach=1.0),
    "pentaspherical": Model(pentaspherical, reach=1.0),
    "circular": Model(circular, reach=1.0),
    "matern": Model(matern, reach=4.749, most_kappa=20),
    "stable": Model(stable, reach=2.08, most_kappa=2),
    "nugget": Model(nugget, reach=0.0, parameter=None),
    "linear_with_sill": Model(linear_with_sill, reach=1.0, valid_in_2d=False),
    "logarithmic": Model(logarithmic, reach=None),
    "periodic": Model(periodic, reach=0.5, valid_in_2d=False),
}


@dataclass(frozen=True)
class Structure:
    """One term of a variogram: a model with its parameters and its geometric anisotropy."""

    model: str
    psill: float
    range: float
    azimuth: float = 0.0
    ratio: float = 1.0
    kappa: float = 1.5

    def __call__(self, h: Floats) -> Floats:
        """Semivariance at lags measured along the major axis."""
        extra = (self.kappa,) if MODELS[self.model].most_kappa else ()
        gamma = MODELS[self.model].shape(h, self.range, *extra)
        gamma *= self.psill
        return gamma

    def stretch(self, xy: Floats) -> Floats:
        """Map coordinates to a plane in which this structure is isotropic."""
        if self.ratio == 1:
            return xy
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        # Not as a matrix product, whose rounding can part a target from the gauge that it is on.
        x, y = xy[..., 0], xy[..., 1]
        return np.stack([x * sin + y * cos, (x * cos - y * sin) / self.ratio], axis=-1)

    @property
    def reach(self) -> float | None:
        """Practical range over ``range``: where the sill, or 95 % of it, is reached."""
        if self.model == "matern":
            level = 1 - np.exp(-3)
            return optimize.brentq(lambda r: matern(np.array(r), 1.0, self.kappa) - level, 0, 99)
        return 3 ** (1 / self.kappa) if self.model == "stable" else MODELS[self.model].reach


def distances(a: Floats, b: Floats) -> Floats:
    """Distances between two sets of points, or between two equal stacks of sets."""
    if a.ndim == 2:
        many = len(a) * len(b) > 20_000 and a is not b
        return _distances_by_product(a, b) if many else cdist(a, b)
    dx = a[..., :, None, 0] - b[..., None, :, 0]
    dy = a[..., :, None, 1] - b[..., None, :, 1]
    dx *= dx
    dy *= dy
    dx += dy
    return np.sqrt(dx, out=dx)


def _distances_by_product(a: Floats, b: Floats) -> Floats:
    """From |a|² + |b|² - 2ab, which is faster, unless a close pair would lose digits."""
    p, q = (a - b[0]).T, (b - b[0]).T
    pp, qq = p[0] ** 2 + p[1] ** 2, q[0] ** 2 + q[1] ** 2
    squared = np.array([*p, pp, np.ones(len(a))]).T @ np.array([*(-2 * q), np.ones(len(b)), qq])
    if squared.min() <= 1e-8 * max(pp.max(), qq.max()):
        return cdist(a, b)
    return np.sqrt(squared, out=squared)


def semivariance(structures: Sequence[Structure], a: Floats, b: Floats) -> Floats:
    """The structures' summed semivariance between points ``a`` (rows) and ``b`` (columns)."""
    total, geometry = None, None
    for part in structures:
        if geometry != (part.azimuth, part.ratio):
            geometry, lags = (part.azimuth, part.ratio), distances(part.stretch(a), part.stretch(b))
        total = part(lags) if total is None else np.add(total, part(lags), out=total)
    return np.zeros((*a.shape[:-1], b.shape[-2])) if total is None else total
