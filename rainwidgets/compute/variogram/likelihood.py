"""The default variogram: a posterior mean under the restricted likelihood.

All steps share one correlation model, and each step has its own sill. Let C be the covariances of a
step's n gauges for a partial sill of one, F their p drift terms, z their readings, and P the
precision matrix of kriging.py. With the sill at its best value, the step's restricted
log-likelihood is, up to a constant,

    -(ln det(C) + ln det(F' inv(C) F) + (n - p) ln(q)) / 2          where q = z' P z

A few dozen gauges say little about a variogram, and the best fit mostly follows noise. So the
range, nugget and anisotropy get broad priors, and are averaged over their posterior together with
three shapes. The average is found by adaptive importance sampling: a draw has the weight

    likelihood * prior density / mean density of the proposals so far

and each round's proposal is a normal distribution fitted to the weighted draws. The draws come from
a fixed quasi-random sequence, so no seed is needed. The priors and shapes are the project's own.

A long record has a sharp likelihood, so record_likelihood.py finds its posterior mode instead. That
uses the stable shape alone, with its exponent as a fifth parameter, because a blend of shapes has
several peaks, and one more step could move the fit from one to another.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, orth
from scipy.special import expit, logsumexp, ndtri, softmax

from ..arrays import Floats, Ints, Map, evenly, gap_patterns, span, split_evenly
from ..covariance import Covariance
from ..models import Structure
from ..record_kriging import RecordSystem, step_batches
from .record_likelihood import centred, most_probable, sums_of_squares

# Each shape has a practical range of one. The stable shape is the steepest at the origin, and is
# there for rain that varies strongly over short distances.
SHAPES = (
    Structure("exponential", 1.0, 1 / 3),
    Structure("spherical", 1.0, 1.0),
    Structure("stable", 1.0, 1 / 9, kappa=0.5),
)
# Normal priors on ln(practical range / span of the network), ln(nugget / partial sill), and the two
# components of anisotropy (see ``_parameters``). In trials on real rain fields, these broad priors
# predicted held-out gauges better than the likelihood alone did.
PRIOR_MEAN = np.array([np.log(0.6), np.log(0.12), 0.0, 0.0])
PRIOR_SD = np.array([1.0, 1.0, 0.5, 0.5])
MOST_PRIOR_SDS = 7  # Parameters are held within this many standard deviations, to stay finite.
# The stable exponent is MOST_KAPPA * expit(KAPPA_SD * x) for a standard normal x. It stays well
# below 2, where maps overshoot. x is held above LEAST_KAPPA_SCORE, an exponent of 0.16, since the
# range parameter 3^(-1 / exponent) vanishes as the exponent nears zero.
MOST_KAPPA, KAPPA_SD, LEAST_KAPPA_SCORE = 1.5, 0.7, -3

# Each draw costs a factorisation. DRAWS must be a multiple of the number of shapes.
ROUNDS, DRAWS = 4, 60
# A proposal is made this much wider than the posterior seems to be, so that it covers the tails.
WIDENING = 1.2
# A proposal has a 4 by 4 covariance, which a few draws cannot estimate. So the log weights are
# multiplied by TEMPERING until they are worth this many equal draws.
LEAST_EFFECTIVE_DRAWS, TEMPERING = 12, 0.8
LEAST_SHAPE_SHARE = 0.01  # A shape with less weight is dropped, since it would only slow kriging.

# A record is long if it has more steps than the first, or several steps and more readings than the
# second. Sampling then costs more, and there is little uncertainty left to average over.
SHORT_STEPS, SHORT_READINGS = 30, 1000
# The cost grows as the cube of the gauges, so a large network is treated as independent blocks.
BLOCK_GAUGES, BLOCKS_PER_STEP = 150, 4


class Posterior(NamedTuple):
    """A variogram with a partial sill of one.

    ``evidence`` is the log Bayes factor of spatial structure against pure noise, so a negative
    value means that noise explains the readings better.
    """

    structures: tuple[Structure, ...]
    nugget: float
    evidence: float


class _Block(NamedTuple):
    """Some gauges, with the steps at which they all reported. ``terms`` counts the drift terms."""

    xy: Floats
    columns: Floats  # an orthonormal basis of the drift, then each step's residuals from it
    terms: int


def posterior_variogram(xy: Floats, values: Floats, drift: Floats, each: Map = map) -> Posterior:
    """Fit the variogram that all the steps share. ``drift`` is gauges by terms."""
    width = span(xy)
    if width == 0:
        return Posterior((), 1.0, np.inf)
    values = values[np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)]
    if len(values) > (SHORT_STEPS if (~np.isnan(values)).sum() <= SHORT_READINGS else 1):
        covariance = functools.partial(_stable, width=width)
        point, evidence = most_probable(covariance, 5, xy, values, drift, each)
        return Posterior(covariance(point).structures, covariance(point).nugget, evidence)
    blocks = list(_varying_blocks(xy / width, values, drift))
    if not blocks:
        return Posterior(*_variogram(np.zeros(4), np.full(3, 1 / 3), width), np.inf)
    # Draws are in standard deviations from the prior mean, so their prior is standard normal.
    draws, log_likelihood = np.empty((0, 4)), np.empty(0)
    proposals: list[tuple[Floats, Floats]] = [(np.zeros(4), WIDENING * np.eye(4))]
    for normal in _quasi_normal(ROUNDS * DRAWS).reshape(ROUNDS, DRAWS, 4):
        centre, factor = proposals[-1]
        new = centre + normal @ factor.T
        draws = np.vstack([draws, new])
        log_likelihood = np.append(
            log_likelihood, np.sum([_try_draws(new, block) for block in blocks], axis=0)
        )
        proposed = logsumexp([_log_density(draws, *proposal) for proposal in proposals], axis=0)
        log_weight = (
            log_likelihood - 0.5 * (draws**2).sum(axis=1) - proposed + np.log(len(proposals))
        )
        proposals.append(_next_proposal(draws, log_weight))
    weight = softmax(log_weight)
    no_structure = sum(_log_likelihood(np.eye(len(block.xy)), block) for block in blocks)
    evidence = logsumexp(log_weight) - np.log(len(draws)) - no_structure
    shares = weight.reshape(-1, len(SHAPES)).sum(axis=0)
    return Posterior(*_variogram(weight @ draws, shares, width), evidence)


def step_sills(
    covariance: Covariance, xy: Floats, values: Floats, drift: Floats, each: Map = map
) -> Floats:
    """The factor that scales ``covariance`` to each step; NaN where too few gauges reported.

    It is q / max(n - p - 2, 1). That is the factor's posterior mean under a flat prior on its
    logarithm, and is larger than q / (n - p) because it allows for the factor's uncertainty.
    """

    def solve(part: tuple[Ints, slice]) -> tuple[Floats, Ints]:
        gauges, steps = part
        own, terms = centred(values[steps, gauges], drift[gauges])
        return sums_of_squares(RecordSystem(covariance, xy[gauges], terms, own, np.zeros(len(own))))

    parts = [
        (gauges, steps)
        for gauges in split_evenly(xy, 3 * BLOCK_GAUGES)
        for steps in step_batches(~np.isnan(values[:, gauges]))
    ]
    squares, freedom = totals = np.zeros((2, len(values)))
    for (_, steps), found in zip(parts, each(solve, parts), strict=True):
        totals[:, steps] += found
    return np.where(freedom > 0, squares / np.maximum(freedom - 2, 1), np.nan)


def _parameters(draws: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Turn draws into the major practical range (over the span), nugget, azimuth and ratio.

    The two components of anisotropy are s cos(2 t) and s sin(2 t), where t is the azimuth in
    radians and s = -ln(ratio). The prior's range is the geometric mean of the major and the minor.
    """
    log_range, log_nugget, cosine_part, sine_part = (
        PRIOR_MEAN + PRIOR_SD * np.clip(draws, -MOST_PRIOR_SDS, MOST_PRIOR_SDS)
    ).T
    stretch = np.hypot(cosine_part, sine_part)
    major_range, ratio = np.exp(log_range + stretch / 2), np.exp(-stretch)
    return major_range, np.exp(log_nugget), np.arctan2(sine_part, cosine_part) / 2, ratio


def _stable(point: Floats, width: float) -> Covariance:
    """The stable model with the five standardised parameters ``point``, for a span of ``width``."""
    kappa = MOST_KAPPA * float(expit(KAPPA_SD * max(point[4], LEAST_KAPPA_SCORE)))
    shape = Structure("stable", 1.0, 3 ** (-1 / kappa), kappa=kappa)
    return Covariance(*_variogram(point[:4], np.ones(1), width, (shape,)), level=1.0)


def _variogram(
    draw: Floats, shares: Floats, width: float, shapes: tuple[Structure, ...] = SHAPES
) -> tuple[tuple[Structure, ...], float]:
    """The structures and the nugget of one draw, with ``shares`` as the shapes' partial sills."""
    major_range, nugget, angle, ratio = map(float, _parameters(draw))
    azimuth = float(np.degrees(angle) % 180)
    shares = np.where(shares > LEAST_SHAPE_SHARE, shares, 0)
    structures = tuple(
        Structure(
            shape.model, share, width * major_range * shape.range, azimuth, ratio, shape.kappa
        )
        for shape, share in zip(shapes, (shares / shares.sum()).tolist(), strict=True)
        if share
    )
    return structures, nugget


def _try_draws(draws: Floats, block: _Block) -> list[float]:
    """The log-likelihood of each draw; the draws take the shapes in turn.

    This is the inner loop, so it fills one triangle only, and in single precision.
    """
    count = len(block.xy)
    first, second = np.triu_indices(count, 1)
    offsets = (block.xy[first] - block.xy[second]).T.astype("float32")
    cells = first * count + second
    major_range, nuggets, angle, ratio = _parameters(draws)
    sin, cos = np.sin(angle), np.cos(angle)
    stretches = np.moveaxis([[sin, cos], [cos / ratio, -sin / ratio]] / major_range, -1, 0)
    matrix, fits = np.zeros(count * count), []
    for index, (stretch, nugget) in enumerate(
        zip(stretches.astype("float32"), nuggets, strict=True)
    ):
        along, across = np.square(stretch @ offsets)
        matrix[cells] = (1 - SHAPES[index % len(SHAPES)](np.sqrt(along + across))).astype(float)
        matrix[:: count + 1] = 1 + nugget
        fits.append(_log_likelihood(matrix.reshape(count, count), block))
    return fits


def _log_likelihood(matrix: Floats, block: _Block) -> float:
    """The restricted log-likelihood, summed over the block's steps.

    Only the upper triangle of the covariance ``matrix`` is read, and it is overwritten.
    """
    factor = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)[0]
    white = lapack.dtrtrs(factor, block.columns, lower=True)[0]
    drift, residuals = white[:, : block.terms], white[:, block.terms :]
    half_log_det = np.log(factor.diagonal()).sum()
    if block.terms:
        gram, trend, _ = lapack.dposv(drift.T @ drift, drift.T @ residuals)
        residuals = residuals - drift @ trend
        half_log_det += np.log(gram.diagonal()).sum()
    squares = np.vecdot(residuals.T, residuals.T)
    return -len(squares) * half_log_det - (len(matrix) - block.terms) / 2 * np.log(squares).sum()


def _block(xy: Floats, values: Floats, drift: Floats) -> _Block:
    """Remove the drift from each step. Residuals that are only rounding error become zero."""
    basis = orth(drift, rcond=1e-7) if drift.size else drift
    residuals = values.T - basis @ (basis.T @ values.T)
    residuals[:, np.abs(residuals).max(axis=0) <= 1e-12 * np.abs(values).max(axis=1)] = 0
    return _Block(xy - xy.mean(axis=0), np.hstack([basis, residuals]), basis.shape[1])


def _varying_blocks(xy: Floats, values: Floats, drift: Floats) -> Iterator[_Block]:
    """For each pattern of gaps, yield blocks with the steps that the drift does not explain."""
    for steps, present in gap_patterns(values):
        found = []
        for part in split_evenly(xy[present], BLOCK_GAUGES):
            gauges = present[part]
            block = _block(xy[gauges], values[np.ix_(steps, gauges)], drift[gauges])
            varies = block.columns.any(axis=0)
            if varies.sum() > block.terms and len(gauges) > block.terms + 1:
                found.append(block._replace(columns=np.asfortranarray(block.columns[:, varies])))
        yield from evenly(found, BLOCKS_PER_STEP)


def _quasi_normal(count: int) -> Floats:
    """Evenly spread standard normal points in four dimensions (an additive recurrence)."""
    root = 1.1673039782614187  # the real root of x^5 = x + 1
    return ndtri((0.5 + np.arange(1, count + 1)[:, None] / root ** np.arange(1, 5)) % 1)


def _log_density(draws: Floats, centre: Floats, factor: Floats) -> Floats:
    """The log density, up to a constant, of a normal with covariance ``factor @ factor.T``."""
    white = np.linalg.solve(factor, (draws - centre).T)
    return -0.5 * (white**2).sum(axis=0) - np.log(factor.diagonal()).sum()


def _next_proposal(draws: Floats, log_weight: Floats) -> tuple[Floats, Floats]:
    """The mean and the Cholesky factor of a normal distribution fitted to the weighted draws.

    Weights w that sum to one are worth 1 / sum(w^2) equal draws.
    """
    while 1 / np.square(weight := softmax(log_weight)).sum() < LEAST_EFFECTIVE_DRAWS:
        log_weight = TEMPERING * log_weight
    centre = weight @ draws
    spread = (draws - centre).T * weight @ (draws - centre)
    return centre, WIDENING * np.linalg.cholesky(spread + 1e-6 * np.eye(4))
