"""Variogram models, and the semivariance that they give between points.

A variogram is a nugget plus a sum of structures. At a lag (a distance) h > 0,

    gamma(h) = nugget + sum over the structures of psill * shape(h, a)

where psill is a structure's partial sill and a is its range parameter, as in gstat. The functions
below are the shapes. Their formulas use r = h / a, and the arrays h and a broadcast together.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special
from scipy.spatial.distance import cdist

from .arrays import Floats

# Distances come from a matrix product above this many pairs, where its set-up cost is repaid.
PRODUCT_PAIRS = 20_000
# That product subtracts large squares. A squared distance below this share of them would lose half
# of its 16 digits, so the distances are then computed directly.
LEAST_SQUARE_SHARE = 1e-8


def spherical(h: Floats, a: Any) -> Floats:
    """3/2 r - 1/2 r^3 up to r = 1, and 1 beyond."""
    r = np.minimum(h / a, 1.0)
    return r * (1.5 - 0.5 * r * r)


def exponential(h: Floats, a: Any) -> Floats:
    """1 - exp(-r)."""
    decay = h * (-1.0 / a)  # This shape is the most used, so it works in place.
    return np.subtract(1.0, np.exp(decay, out=decay), out=decay)


def gaussian(h: Floats, a: Any) -> Floats:
    """1 - exp(-r^2)."""
    return -np.expm1(-np.square(h / a))


def power(h: Floats, a: Any) -> Floats:
    """h^a, where a is an exponent between 0 and 2."""
    return h**a


def linear(h: Floats, a: Any) -> Floats:
    """h. The value of a is not used, but the result broadcasts with it."""
    return h * np.ones_like(a)


def cubic(h: Floats, a: Any) -> Floats:
    """7 r^2 - 35/4 r^3 + 7/2 r^5 - 3/4 r^7 up to r = 1, and 1 beyond."""
    r = np.minimum(h / a, 1.0)
    r2 = r * r
    return r2 * (7.0 - r * (35 / 4 - r2 * (7 / 2 - 3 / 4 * r2)))


def pentaspherical(h: Floats, a: Any) -> Floats:
    """15/8 r - 5/4 r^3 + 3/8 r^5 up to r = 1, and 1 beyond."""
    r = np.minimum(h / a, 1.0)
    r2 = r * r
    return r * (15 / 8 - r2 * (5 / 4 - 3 / 8 * r2))


def circular(h: Floats, a: Any) -> Floats:
    """2/pi (r sqrt(1 - r^2) + asin(r)) up to r = 1, and 1 beyond."""
    r = np.minimum(h / a, 1.0)
    return 2 / np.pi * (r * np.sqrt(1.0 - r * r) + np.arcsin(r))


def matern(h: Floats, a: Any, kappa: float = 1.5) -> Floats:
    """1 - 2^(1 - kappa) r^kappa K(r) / Gamma(kappa).

    K is the modified Bessel function of the second kind and of order kappa, the smoothness.
    """
    r = h / a
    if kappa == 1.5:  # The default has a closed form, far quicker than the Bessel function.
        return 1.0 - (1.0 + r) * np.exp(-r)
    safe = np.maximum(r, 1e-12)
    correlation = 2 ** (1 - kappa) / special.gamma(kappa) * safe**kappa * special.kv(kappa, safe)
    return np.where(r > 0, np.maximum(1.0 - correlation, 0.0), 0.0)


def stable(h: Floats, a: Any, kappa: float = 1.5) -> Floats:
    """1 - exp(-r^kappa), for an exponent kappa up to 2."""
    return 1.0 - np.exp(-((h / a) ** kappa))


def nugget(h: Floats, a: Any) -> Floats:
    """0 at h = 0, and 1 beyond."""
    return np.where(h > 0, np.ones_like(a, dtype=float), 0.0)


def linear_with_sill(h: Floats, a: Any) -> Floats:
    """r up to r = 1, and 1 beyond."""
    return np.minimum(h / a, 1.0)


def logarithmic(h: Floats, a: Any) -> Floats:
    """ln(1 + r)."""
    return np.log1p(h / a)


def periodic(h: Floats, a: Any) -> Floats:
    """1 - cos(2 pi r)."""
    return 1.0 - np.cos(2 * np.pi * h / a)


@dataclass(frozen=True)
class Model:
    """A shape, and what fitting and kriging must know about it."""

    shape: Callable[..., Floats]
    reach: float | None  # the practical range divided by a; None if there is no sill
    parameter: str | None = "length"  # what a is: a length, an "exponent", or unused
    valid_in_2d: bool = True
    most_kappa: float | None = None  # the upper limit of kappa, for the models that have one


# The practical range is the lag at which a shape reaches its sill or, if it only approaches the
# sill, 1 - exp(-3) = 95 % of it. The figures for "matern" and "stable" are for kappa = 1.5.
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
    """One term of a variogram: a model with its parameters and its geometric anisotropy.

    ``psill`` is the partial sill and ``range`` is a. ``azimuth`` is the direction of the major
    axis in degrees clockwise from north, and ``ratio`` is the minor range over the major range.
    """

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
        """Map coordinates to a plane in which this structure is isotropic.

        With t the azimuth, (x, y) becomes (x sin t + y cos t, (x cos t - y sin t) / ratio).
        """
        if self.ratio == 1:
            return xy
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        # A matrix product could round a gauge and a target on the same spot to different places.
        x, y = xy[..., 0], xy[..., 1]
        return np.stack([x * sin + y * cos, (x * cos - y * sin) / self.ratio], axis=-1)

    @property
    def reach(self) -> float | None:
        """The practical range divided by ``range``, or None for a model without a sill."""
        if self.model == "matern":
            level = 1 - np.exp(-3)
            return optimize.brentq(lambda r: matern(np.array(r), 1.0, self.kappa) - level, 0, 99)
        return 3 ** (1 / self.kappa) if self.model == "stable" else MODELS[self.model].reach


def distances(a: Floats, b: Floats) -> Floats:
    """Distances from points ``a`` (rows) to points ``b`` (columns), or for stacks of such sets."""
    if a.ndim == 2:
        many = len(a) * len(b) > PRODUCT_PAIRS and a is not b
        return _distances_by_product(a, b) if many else cdist(a, b)
    dx = a[..., :, None, 0] - b[..., None, :, 0]
    dy = a[..., :, None, 1] - b[..., None, :, 1]
    dx *= dx
    dy *= dy
    dx += dy
    return np.sqrt(dx, out=dx)


def _distances_by_product(a: Floats, b: Floats) -> Floats:
    """Distances from |a - b|^2 = |a|^2 + |b|^2 - 2 a'b, which is one fast matrix product."""
    p, q = (a - b[0]).T, (b - b[0]).T
    pp, qq = p[0] ** 2 + p[1] ** 2, q[0] ** 2 + q[1] ** 2
    squared = np.array([*p, pp, np.ones(len(a))]).T @ np.array([*(-2 * q), np.ones(len(b)), qq])
    if squared.min() <= LEAST_SQUARE_SHARE * max(pp.max(), qq.max()):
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
