"""Keeping a kriging system solvable, and its map sane, with the least nugget that will do."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .arrays import Floats, gap_patterns
from .covariance import Covariance
from .kriging import KrigingSystem, inverse_factor, squares
from .models import Structure, semivariance

ROUNDING = 1e-8  # a nugget of this share of the sill changes nothing that can be seen
WILD, TAME = 0.5, 0.15  # overshoot beyond the readings, as a share of their range
SOUND = 1e-5  # the least share of its variance that the other gauges must leave to each
NEARBY = 200  # gauges around the closest pair on which a model is tried


def separate(covariance: Covariance, xy: Floats) -> Covariance:
    """Give gauges that the model cannot tell apart a nugget at the level of rounding."""
    floor = ROUNDING * covariance.level
    if len(xy) < 2 or covariance.nugget + covariance.noise >= floor:
        return covariance
    gap = np.array([[_closest_pair(xy)[1], 0.0]])
    if semivariance(covariance.structures, gap, np.zeros((1, 2))).item() > floor:
        return covariance
    return replace(covariance, nugget=floor)


def factorise(
    covariance: Covariance, xy: Floats, drift: Floats
) -> tuple[KrigingSystem, Covariance]:
    """The kriging system, and the covariance, with more nugget if it was not positive definite."""
    while True:
        try:
            return KrigingSystem(covariance.among(xy), drift), covariance
        except np.linalg.LinAlgError:
            raised = max(4 * covariance.nugget, ROUNDING * covariance.level)
            covariance = replace(covariance, nugget=raised)


def is_sound(covariance: Covariance, xy: Floats) -> bool:
    """Whether the system of these gauges can be corrected for gaps without losing digits."""
    least = SOUND * (covariance.point_variance + covariance.noise)
    if covariance.nugget + covariance.noise >= least:
        return True
    try:
        return bool(least * squares(inverse_factor(covariance.among(xy))).max() <= 1)
    except np.linalg.LinAlgError:
        return False


def tame(covariance: Covariance, xy: Floats, values: Floats) -> Covariance:
    """Raise the nugget if the map of any step (row) would swing far beyond its readings.

    A smooth model takes a difference between close gauges for a steep slope, and extends it.
    """
    if any(map(_is_smooth, covariance.structures)):
        values = values[np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)]
        for steps, present in gap_patterns(values):
            covariance = _tamed(covariance, xy[present], values[np.ix_(steps, present)])
    return covariance


def _tamed(covariance: Covariance, xy: Floats, values: Floats) -> Covariance:
    scale = semivariance(covariance.structures, xy.min(axis=0)[None], xy.max(axis=0)[None]).item()
    if covariance.nugget + covariance.noise >= 0.02 * scale:
        return covariance
    centre = xy[_closest_pair(xy)[0]]
    near = np.argsort(np.hypot(*(xy - centre).T))[:NEARBY]
    probes = _probes(xy[near], centre)
    middle, spread = (values.max(axis=1) + values.min(axis=1)) / 2, np.ptp(values, axis=1)
    limit = WILD
    while covariance.nugget < 0.1 * scale:
        system, covariance = factorise(covariance, xy[near], np.ones((len(near), 1)))
        dual, trend = system.coefficients(values[:, near] - middle[:, None])
        swing = np.abs(dual @ covariance.between(xy[near], probes) + trend).max(axis=1)
        if (swing <= (0.5 + limit) * spread).all():
            break
        raised = max(4 * covariance.nugget, 1e-4 * scale)
        covariance, limit = replace(covariance, nugget=raised), TAME
    return covariance


def _is_smooth(structure: Structure) -> bool:
    if structure.model == "power":
        return structure.range > 1
    if structure.model == "stable":
        return structure.kappa > 1
    return structure.model in ("gaussian", "cubic", "matern", "periodic")


def _closest_pair(xy: Floats) -> tuple[int, float]:
    few = len(xy) <= 50  # for which building a tree costs more than it saves
    gaps = (np.sort(cdist(xy, xy), axis=1) if few else KDTree(xy).query(xy, k=2)[0])[:, 1]
    return int(gaps.argmin()), float(gaps.min())


_LATTICE = np.stack(np.meshgrid(*[np.linspace(0, 1, 8)] * 2), axis=-1).reshape(-1, 2)
_RINGS = (np.geomspace(0.003, 0.3, 7)[:, None] * np.exp(0.25j * np.pi * np.arange(8))).ravel()


def _probes(xy: Floats, centre: Floats) -> Floats:
    """A lattice over the gauges, and rings around one point."""
    size = np.ptp(xy, axis=0)
    rings = centre + size.max() * np.column_stack([_RINGS.real, _RINGS.imag])
    return np.vstack([xy.min(axis=0) + size * _LATTICE, rings])
