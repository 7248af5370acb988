"""The kriging system.

Simple, ordinary, universal and external-drift kriging differ only in their drift terms F: none, a
constant, a constant and coordinates, a constant and covariates. Point and block kriging differ
only in the targets' covariances c. With C = L L' among the gauges, and inv(L) F = Q R:

    u = inv(L) c          g = inv(R') f - Q' u
    weights = inv(L') (u + Q g)          variance = c0 - u'u + g'g
"""

import numpy as np
from scipy.linalg import blas, lapack

from .arrays import Floats


class SingularDriftError(ValueError):
    """The gauges cannot tell the drift terms apart."""


def check_drift(drift: Floats) -> None:
    """Raise unless the terms (columns, of like size) are independent over the gauges (rows)."""
    if drift.shape[1] > 1 and np.linalg.matrix_rank(drift, rtol=1e-6) < drift.shape[1]:
        raise SingularDriftError


class KrigingSystem:
    """One factorisation, which serves any number of targets and time steps.

    Gauges run along the columns of ``cross`` (targets x gauges) and ``values`` (steps x gauges);
    drift terms run along the columns of ``drift`` and ``target_drift``.
    """

    def __init__(self, covariance: Floats, drift: Floats) -> None:
        factor, failed = lapack.dpotrf(covariance.T, lower=True)
        if failed:
            raise np.linalg.LinAlgError("The covariance matrix is not positive definite.")
        # Multiplying by the inverse factor is about twice as fast as solving with the factor.
        self.whiten: Floats = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        check_drift(drift)
        white = self.whiten @ drift
        if drift.shape[1] == 1:  # ordinary kriging, where QR is only a scaling
            self.unmix = (white.T @ white) ** -0.5
            self.basis = white * self.unmix
        else:
            self.basis, triangle = np.linalg.qr(white)
            self.unmix = np.linalg.inv(triangle)

    def coefficients(self, values: Floats) -> tuple[Floats, Floats]:
        """Dual form: estimates are ``first @ cross.T + second @ target_drift.T``."""
        white = values @ self.whiten.T
        trend = white @ self.basis
        return (white - trend @ self.basis.T) @ self.whiten, trend @ self.unmix.T

    def variance(self, cross: Floats, target_drift: Floats, prior: float | Floats) -> Floats:
        """The error variance at targets whose own variance is ``prior``. Overwrites ``cross``."""
        white, gap = self._project(cross, target_drift)
        explained = np.vecdot(white, white) - np.einsum("ij,ij->i", gap, gap)
        return np.maximum(prior - explained, 0.0)

    def weights(self, cross: Floats, target_drift: Floats) -> Floats:
        """The weight of each gauge (columns) at each target (rows)."""
        white, gap = self._project(cross.copy(), target_drift)
        return (white + gap @ self.basis.T) @ self.whiten

    def leave_one_out(self, values: Floats) -> tuple[Floats, Floats]:
        """Each reading's estimate from the others, and its error variance (Dubrule 1983).

        Both are NaN for a gauge without which the drift cannot be estimated.
        """
        simple = np.einsum("ij,ij->j", self.whiten, self.whiten)
        precision = simple - np.square(self.basis.T @ self.whiten).sum(axis=0)
        precision[precision <= 1e-12 * simple] = np.nan
        return values - self.coefficients(values)[0] / precision, 1 / precision

    def _project(self, cross: Floats, target_drift: Floats) -> tuple[Floats, Floats]:
        white = blas.dtrmm(1.0, self.whiten, cross.T, lower=True, overwrite_b=True).T
        return white, target_drift @ self.unmix - white @ self.basis


def error_variance(
    weights: Floats, covariance: Floats, cross: Floats, prior: float | Floats
) -> Floats:
    """The error variance of any unbiased weights (targets x gauges), optimal or not."""
    spread = np.einsum("...j,...j->...", weights @ covariance - 2 * cross, weights)
    return np.maximum(prior + spread, 0.0)
