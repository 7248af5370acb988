"""Adding the smallest nugget that keeps a kriging system solvable and its map plausible.

Without a nugget, two close gauges have nearly equal rows in the covariance matrix, which is then
nearly singular. A nugget adds to the diagonal and separates them. These rules are the project's
own.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from .arrays import Floats, gap_patterns
from .covariance import Covariance
from .kriging import KrigingSystem, inverse_factor, squares
from .models import Structure, semivariance

# A nugget of this share of the sill is far above rounding error, and too small to show on a map.
ROUNDING = 1e-8
# The smallest leave-one-out variance, as a share of a reading's variance, at which the inverse of
# the covariance matrix keeps enough digits for record_kriging.py to correct it for gaps.
LEAST_VARIANCE_SHARE = 1e-5
# A nugget that is too small is multiplied by this. Smaller steps would need more factorisations.
NUGGET_GROWTH = 4

# How far a map may go beyond its readings, as a share of their range. The first limit is loose, so
# that most variograms are left as given. Once a nugget must be added, the second limit applies.
OVERSHOOT_TOLERATED, OVERSHOOT_AIM = 0.5, 0.15
# Nuggets, as shares of the semivariance across the network. With the safe one, a model is not
# tested. Otherwise its nugget grows from the first, and stops once it passes the last, since more
# would smooth real detail away.
SAFE_NUGGET, FIRST_NUGGET, LAST_NUGGET = 0.02, 1e-4, 0.1
TEST_GAUGES = 200  # The test uses this many gauges around the closest pair, to bound its cost.
TREE_POINTS = 50  # Up to this many points, a search tree costs more time than it saves.


def separate(covariance: Covariance, xy: Floats) -> Covariance:
    """Add a tiny nugget if the semivariance of the two closest gauges is nearly zero."""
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
    """Return the kriging system and its covariance, whose nugget is raised until it factorises."""
    while True:
        try:
            return KrigingSystem(covariance.among(xy), drift), covariance
        except np.linalg.LinAlgError:
            raised = max(NUGGET_GROWTH * covariance.nugget, ROUNDING * covariance.level)
            covariance = replace(covariance, nugget=raised)


def is_well_conditioned(covariance: Covariance, xy: Floats) -> bool:
    """Whether the covariance matrix C of these gauges can be corrected for gaps accurately.

    1 / inv(C)[i, i] is the variance of gauge i given all the others. For every gauge, it must be
    at least ``LEAST_VARIANCE_SHARE`` times C[i, i].
    """
    least = LEAST_VARIANCE_SHARE * (covariance.point_variance + covariance.noise)
    if covariance.nugget + covariance.noise >= least:
        return True
    try:
        return bool(least * squares(inverse_factor(covariance.among(xy))).max() <= 1)
    except np.linalg.LinAlgError:
        return False


def limit_overshoot(covariance: Covariance, xy: Floats, values: Floats) -> Covariance:
    """Raise the nugget if the map of any step would go far beyond that step's readings.

    A model that is smooth at the origin reads a difference between two close gauges as a steep
    slope, and extrapolates it. Other models are returned unchanged.
    """
    if any(map(_is_smooth, covariance.structures)):
        values = values[np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)]
        for steps, present in gap_patterns(values):
            covariance = _raise_nugget(covariance, xy[present], values[np.ix_(steps, present)])
    return covariance


def _raise_nugget(covariance: Covariance, xy: Floats, values: Floats) -> Covariance:
    """Limit the overshoot of steps without gaps, by ordinary kriging at test points."""
    scale = semivariance(covariance.structures, xy.min(axis=0)[None], xy.max(axis=0)[None]).item()
    if covariance.nugget + covariance.noise >= SAFE_NUGGET * scale:
        return covariance
    centre = xy[_closest_pair(xy)[0]]
    near = np.argsort(np.hypot(*(xy - centre).T))[:TEST_GAUGES]
    probes = _probes(xy[near], centre)
    middle, spread = (values.max(axis=1) + values.min(axis=1)) / 2, np.ptp(values, axis=1)
    limit = OVERSHOOT_TOLERATED
    while covariance.nugget < LAST_NUGGET * scale:
        system, covariance = factorise(covariance, xy[near], np.ones((len(near), 1)))
        dual, trend = system.coefficients(values[:, near] - middle[:, None])
        from_middle = np.abs(dual @ covariance.between(xy[near], probes) + trend).max(axis=1)
        # The readings themselves lie within half their range of the middle.
        if (from_middle <= (0.5 + limit) * spread).all():
            break
        raised = max(NUGGET_GROWTH * covariance.nugget, FIRST_NUGGET * scale)
        covariance, limit = replace(covariance, nugget=raised), OVERSHOOT_AIM
    return covariance


def _is_smooth(structure: Structure) -> bool:
    """Whether the semivariance starts from the origin with zero slope, or can do so."""
    if structure.model == "power":
        return structure.range > 1
    if structure.model == "stable":
        return structure.kappa > 1
    return structure.model in ("gaussian", "cubic", "matern", "periodic")


def _closest_pair(xy: Floats) -> tuple[int, float]:
    """The index of one of the two closest points, and the distance between them."""
    few = len(xy) <= TREE_POINTS
    gaps = (np.sort(cdist(xy, xy), axis=1) if few else KDTree(xy).query(xy, k=2)[0])[:, 1]
    return int(gaps.argmin()), float(gaps.min())


_LATTICE = np.stack(np.meshgrid(*[np.linspace(0, 1, 8)] * 2), axis=-1).reshape(-1, 2)
_RINGS = (np.geomspace(0.003, 0.3, 7)[:, None] * np.exp(0.25j * np.pi * np.arange(8))).ravel()


def _probes(xy: Floats, centre: Floats) -> Floats:
    """The test points: a lattice over the gauges, and rings around ``centre``."""
    size = np.ptp(xy, axis=0)
    rings = centre + size.max() * np.column_stack([_RINGS.real, _RINGS.imag])
    return np.vstack([xy.min(axis=0) + size * _LATTICE, rings])
