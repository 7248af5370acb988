"""The kriging system.

Simple, ordinary, universal and external-drift kriging differ only in their drift terms F: none, a
constant, a constant and coordinates, a constant and covariates. Point and block kriging differ
only in the targets' covariances c. With C = L L' among the gauges, and inv(L) F = Q R:

    u = inv(L) c          g = inv(R') f - Q' u
    weights = inv(L') (u + Q g)          variance = c0 - u'u + g'g

Here f holds the drift terms at a target, and c0 is the target's own variance.
"""

import numpy as np
from scipy.linalg import lapack

from .arrays import Bools, Floats, chunks

SINGULAR = 1e-6  # drift terms that are less independent than this cannot be told apart


class KrigingSystem:
    """One factorisation, which serves any number of targets and time steps.

    ``values`` is steps by gauges, ``cross`` gauges by targets, and ``drift`` and ``target_drift``
    have a column for each term. With a stack of covariances, it is a stack of systems.
    """

    def __init__(self, covariance: Floats, drift: Floats) -> None:
        self.whiten = inverse_factor(covariance)
        white = self.whiten @ drift
        if drift.shape[-1] == 1:  # ordinary kriging, where QR is only a scaling
            self.unmix = (white.mT @ white) ** -0.5
            self.basis = white * self.unmix
        else:
            self.basis, triangle = np.linalg.qr(white)
            self.unmix = np.linalg.inv(triangle)

    def coefficients(self, values: Floats) -> tuple[Floats, Floats]:
        """Dual form: estimates are ``first @ cross + second @ target_drift.T``."""
        white = values @ self.whiten.mT
        trend = white @ self.basis
        return (white - trend @ self.basis.mT) @ self.whiten, trend @ self.unmix.mT

    def project(self, cross: Floats, target_drift: Floats) -> tuple[Floats, Floats]:
        """u and g, which ``explained`` and ``weights`` take."""
        white = lower_product(self.whiten, cross)
        return white, (target_drift @ self.unmix).mT - self.basis.mT @ white

    @staticmethod
    def explained(white: Floats, gap: Floats) -> Floats:
        """How much of each target's own variance the gauges take away."""
        return squares(white) - squares(gap)

    def weights(self, white: Floats, gap: Floats) -> Floats:
        """The weight of each gauge (rows) at each target (columns)."""
        return self.whiten.mT @ white + (self.whiten.mT @ self.basis) @ gap

    def precision(self) -> Floats:
        """P, the gauges' block of the system's inverse. Readings z have dual coefficients P z."""
        drift = self.basis.mT @ self.whiten
        return self.whiten.mT @ self.whiten - drift.mT @ drift

    def log_density(self) -> Floats:
        """The part of the restricted log-likelihood that does not depend on the readings."""
        diagonals = (np.einsum("...ii->...i", factor) for factor in (self.whiten, self.unmix))
        return np.sum([np.log(np.abs(each)).sum(axis=-1) for each in diagonals], axis=0)

    def own_precision(self) -> Floats:
        """The diagonal of P; NaN for a gauge without which the drift cannot be estimated."""
        simple = squares(self.whiten)
        precision = simple - squares(self.basis.mT @ self.whiten)
        return np.where(precision > 1e-12 * simple, precision, np.nan)


def inverse_factor(matrices: Floats) -> Floats:
    """inv(L) of a matrix L L', or of each in a stack, which is overwritten.

    Multiplying by it is about twice as fast as solving with L.
    """
    factors = np.ascontiguousarray(matrices).mT  # in Fortran's order, so that LAPACK copies nothing
    for factor in factors if factors.ndim > 2 else [factors]:
        if lapack.dpotrf(factor, lower=True, overwrite_a=True)[1]:
            raise np.linalg.LinAlgError("The covariance matrix is not positive definite.")
        lapack.dtrtri(factor, lower=True, overwrite_c=True)
    return factors


def lower_product(lower: Floats, right: Floats) -> Floats:
    """``lower @ right`` in bands that skip the zeros. scipy's dtrmm would block other threads."""
    size = lower.shape[-1]
    product = np.empty((*lower.shape[:-1], right.shape[-1]))
    for band in chunks(size, max(32, 8 * (size // 80))):
        known = slice(band.stop)
        np.matmul(lower[..., band, known], right[..., known, :], out=product[..., band, :])
    return product


def squares(matrix: Floats) -> Floats:
    """The sum of squares of each column."""
    return np.einsum("...ij,...ij->...j", matrix, matrix)


def independence(drift: Floats, present: Bools) -> Floats:
    """How distinct the drift terms are at the gauges that each row of ``present`` marks.

    This is the drift's smallest singular value over its largest: 0 if the terms are collinear.
    """
    terms = drift.shape[1]
    if terms < 2:
        return np.ones(len(present))
    products = (drift[:, :, None] * drift[:, None]).reshape(len(drift), -1)
    roots = np.linalg.eigvalsh((present @ products).reshape(-1, terms, terms))
    return np.sqrt(np.maximum(roots[:, 0], 0) / np.maximum(roots[:, -1], 1e-300))


def error_variance(
    weights: Floats, covariance: Floats, cross: Floats, prior: float | Floats
) -> Floats:
    """The error variance of any unbiased weights (targets x gauges), optimal or not."""
    spread = np.einsum("...j,...j->...", weights @ covariance - 2 * cross, weights)
    return np.maximum(prior + spread, 0.0)
