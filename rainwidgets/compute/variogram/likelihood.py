"""The default variogram: a posterior mean under the restricted likelihood.

A few dozen gauges say little about a variogram, and the best fit mostly follows noise. So range,
nugget and anisotropy get broad priors and are averaged, by likelihood, together with three shapes.
The sill is profiled out for each step, which pools steps of any size. The average is taken by
adaptive importance sampling on a fixed quasi-random sequence, so it needs no seed.

A long record leaves little to average over, and a sample of its steps would be noisy. There the
most probable variogram is found. It has the stable shape, with the exponent as a fifth parameter,
since a blend of shapes has several peaks, between which one more step could jump.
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

# Each with a practical range of one. Rain is rough: the stable shape rises faster than any line.
SHAPES = (
    Structure("exponential", 1.0, 1 / 3),
    Structure("spherical", 1.0, 1.0),
    Structure("stable", 1.0, 1 / 9, kappa=0.5),
)
# Normal priors on log(practical range / span), log(nugget / partial sill), and the two components
# of log-anisotropy.
PRIOR_MEAN = np.array([np.log(0.6), np.log(0.12), 0.0, 0.0])
PRIOR_SD = np.array([1.0, 1.0, 0.5, 0.5])
ROUNDS, DRAWS = 4, 60
MOST_KAPPA, KAPPA_SD = 1.5, 0.7  # a normal prior on the logit of the exponent's share of its most
SHORT_STEPS, SHORT_READINGS = 30, 1000  # a record beyond either is long
BLOCK_GAUGES, BLOCKS_PER_STEP = 150, 4  # a large network is seen as separate blocks


class Posterior(NamedTuple):
    """A variogram with unit partial sill, and the log odds that there is structure at all."""

    structures: tuple[Structure, ...]
    nugget: float
    evidence: float


class _Block(NamedTuple):
    xy: Floats
    columns: Floats  # an orthonormal basis of the drift, then each step's residuals from it
    terms: int


def posterior_variogram(xy: Floats, values: Floats, drift: Floats, each: Map = map) -> Posterior:
    """The shape shared by all steps (rows of ``values``, with NaN gaps)."""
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
    draws, fit = np.empty((0, 4)), np.empty(0)  # draws are in units of the prior
    proposals: list[tuple[Floats, Floats]] = [(np.zeros(4), 1.2 * np.eye(4))]
    for normal in _quasi_normal(ROUNDS * DRAWS).reshape(ROUNDS, DRAWS, 4):
        centre, factor = proposals[-1]
        new = centre + normal @ factor.T
        draws = np.vstack([draws, new])
        fit = np.append(fit, np.sum([_try_draws(new, block) for block in blocks], axis=0))
        proposed = logsumexp([_log_density(draws, *proposal) for proposal in proposals], axis=0)
        log_weight = fit - 0.5 * (draws**2).sum(axis=1) - proposed + np.log(len(proposals))
        proposals.append(_next_proposal(draws, log_weight))
    weight = softmax(log_weight)
    no_structure = sum(_log_likelihood(np.eye(len(block.xy)), block) for block in blocks)
    evidence = logsumexp(log_weight) - np.log(len(draws)) - no_structure
    shares = weight.reshape(-1, len(SHAPES)).sum(axis=0)
    return Posterior(*_variogram(weight @ draws, shares, width), evidence)


def step_sills(
    covariance: Covariance, xy: Floats, values: Floats, drift: Floats, each: Map = map
) -> Floats:
    """The factor that scales ``covariance`` to each step; NaN where too few gauges reported."""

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
    # The posterior mean, which allows for the sill itself being uncertain.
    return np.where(freedom > 0, squares / np.maximum(freedom - 2, 1), np.nan)


def _parameters(draws: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Practical range along the major axis (over the span), nugget, azimuth (radians) and ratio."""
    log_range, log_nugget, east, north = (PRIOR_MEAN + PRIOR_SD * np.clip(draws, -7, 7)).T
    stretch = np.hypot(east, north)
    reach, ratio = np.exp(log_range + stretch / 2), np.exp(-stretch)
    return reach, np.exp(log_nugget), np.arctan2(north, east) / 2, ratio


def _stable(point: Floats, width: float) -> Covariance:
    kappa = MOST_KAPPA * float(expit(KAPPA_SD * max(point[4], -3)))
    shape = Structure("stable", 1.0, 3 ** (-1 / kappa), kappa=kappa)
    return Covariance(*_variogram(point[:4], np.ones(1), width, (shape,)), level=1.0)


def _variogram(
    draw: Floats, shares: Floats, width: float, shapes: tuple[Structure, ...] = SHAPES
) -> tuple[tuple[Structure, ...], float]:
    reach, nugget, angle, ratio = map(float, _parameters(draw))
    azimuth = float(np.degrees(angle) % 180)
    shares = np.where(shares > 0.01, shares, 0)  # a trace of a shape only costs time
    structures = tuple(
        Structure(shape.model, share, width * reach * shape.range, azimuth, ratio, shape.kappa)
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
    reach, nuggets, angle, ratio = _parameters(draws)
    sin, cos = np.sin(angle), np.cos(angle)
    stretches = np.moveaxis([[sin, cos], [cos / ratio, -sin / ratio]] / reach, -1, 0)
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
    """Reads the upper triangle of the covariance ``matrix``, and overwrites it."""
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
    basis = orth(drift, rcond=1e-7) if drift.size else drift
    residuals = values.T - basis @ (basis.T @ values.T)
    residuals[:, np.abs(residuals).max(axis=0) <= 1e-12 * np.abs(values).max(axis=1)] = 0
    return _Block(xy - xy.mean(axis=0), np.hstack([basis, residuals]), basis.shape[1])


def _varying_blocks(xy: Floats, values: Floats, drift: Floats) -> Iterator[_Block]:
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
    root = 1.1673039782614187  # of x**5 = x + 1
    return ndtri((0.5 + np.arange(1, count + 1)[:, None] / root ** np.arange(1, 5)) % 1)


def _log_density(draws: Floats, centre: Floats, factor: Floats) -> Floats:
    white = np.linalg.solve(factor, (draws - centre).T)
    return -0.5 * (white**2).sum(axis=0) - np.log(factor.diagonal()).sum()


def _next_proposal(draws: Floats, log_weight: Floats) -> tuple[Floats, Floats]:
    """A normal around the weighted draws, flattened until a dozen of them count."""
    while 1 / np.square(weight := softmax(log_weight)).sum() < 12:
        log_weight = 0.8 * log_weight
    centre = weight @ draws
    spread = (draws - centre).T * weight @ (draws - centre)
    return centre, 1.2 * np.linalg.cholesky(spread + 1e-6 * np.eye(4))
