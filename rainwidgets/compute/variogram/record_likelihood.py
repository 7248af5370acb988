"""The most probable covariance of a long record, by Newton's method on its restricted likelihood.

The likelihood is that of likelihood.py. Take a step with readings z, precision matrix P, dual
coefficients a = P z, sum of squares q = a' z and v degrees of freedom. With D[j] the derivative of
the covariance matrix in parameter j, the step adds

    to gradient[j]        (a' D[j] a v / q - trace(P D[j])) / 2
    to curvature[j, k]    (a' D[j] P D[k] a - (a' D[j] a) (a' D[k] a) / q) v / (2 q)

times the step's weight. This curvature is the average information of Gilmour, Thompson and Cullis
(1995). Each round moves the parameters by inv(curvature) gradient.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from ..arrays import Floats, Ints, Map, even_chunks, evenly, split_evenly
from ..covariance import Covariance
from ..record_kriging import RecordSystem

# These limits bound the cost of a fit. MOST_VALUES counts gaps as well as readings, so the size of
# the sample depends only on the number of gauges, and one more reading cannot change it.
BLOCK_GAUGES, MOST_BLOCKS, MOST_VALUES = 250, 8, 80_000
FIRST_SHARE = 1 / 8  # A first, rough search uses this share of the sample.
# The rough and the final search stop when the next move promises a smaller gain in log posterior.
# A gain of 0.1 is a move of under half a standard error.
ROUGH_GAIN, FINAL_GAIN = 5.0, 0.1
MOST_ROUNDS = 25  # This only guards against a search that does not converge.
# In prior standard deviations. Newton's quadratic approximation is not trusted further than this.
LONGEST_MOVE = 1.5
DIFFERENCE_STEP = 1e-6  # D is found by finite differences with this step.
# A q below this share of the squared readings is rounding error: residuals of 1e-11 of their size.
NEGLIGIBLE_SQUARES = 1e-22


class _Block(NamedTuple):
    xy: Floats
    drift: Floats
    values: Floats
    weights: Floats  # of the steps


class _Expansion(NamedTuple):
    """A log density at one point, with its gradient and its curvature (minus its Hessian)."""

    value: float
    gradient: Floats
    curvature: Floats


def most_probable(
    covariance: Callable[[Floats], Covariance],
    count: int,
    xy: Floats,
    values: Floats,
    drift: Floats,
    each: Map = map,
) -> tuple[Floats, float]:
    """Return the posterior mode of the parameters, and the log Bayes factor against pure noise.

    ``covariance`` builds a model from ``count`` parameters, which have standard normal priors. The
    Bayes factor is Laplace's approximation: the log posterior at the mode, less half of
    ln det(curvature), less the log-likelihood of pure noise.
    """
    blocks = _blocks(xy, values, drift)
    point: Floats = np.zeros(count)
    if not blocks:
        return point, np.inf
    steps = MOST_VALUES // len(blocks[0].xy)
    if len(values) * len(blocks) > steps / 2:  # A rough search first saves costly rounds.
        few = _most_variable(blocks, int(FIRST_SHARE * steps))
        point = _maximise(covariance, few, point, ROUGH_GAIN, each)[0]
    sample = _most_variable(blocks, steps)
    point, peak = _maximise(covariance, sample, point, FINAL_GAIN, each)
    pure_noise = Covariance((), 1.0, 0.0)
    noise = sum(each(lambda block: _log_likelihood(_system(pure_noise, block), block)[0], sample))
    return point, peak.value - np.linalg.slogdet(peak.curvature)[1] / 2 - noise


def sums_of_squares(system: RecordSystem) -> tuple[Floats, Ints]:
    """Each step's q, which is zero if the drift explains it, and its degrees of freedom."""
    squares = np.vecdot(system.dual @ system.matrix, system.dual)
    negligible = NEGLIGIBLE_SQUARES * np.vecdot(system.values, system.values)
    squares[squares * system.matrix[0, 0] <= negligible] = 0
    return squares, (system.present.sum(axis=1) - system.drift.shape[1]) * system.solved


def centred(values: Floats, drift: Floats) -> tuple[Floats, Floats]:
    """Subtract each step's smallest reading, and make the drift terms orthonormal.

    The drift's constant absorbs the shift. Without a drift, nothing is changed.
    """
    if not drift.size:
        return values, drift
    return values - np.fmin.reduce(values, axis=1, keepdims=True), orth(drift, rcond=1e-7)


def _blocks(xy: Floats, values: Floats, drift: Floats) -> list[_Block]:
    """Split the network into blocks. A step's weight is the standard deviation of its readings."""
    blocks = []
    for gauges in split_evenly(xy, BLOCK_GAUGES):
        own, terms = centred(values[:, gauges], drift[gauges])
        present = ~np.isnan(own)
        known, count = np.where(present, own, 0), present.sum(axis=1)
        mean = known.sum(axis=1, keepdims=True) / np.maximum(count, 1)[:, None]
        spread = np.linalg.norm((known - mean) * present, axis=1) / np.maximum(count, 1) ** 0.5
        if (varies := (spread > 0) & (count > terms.shape[1] + 1)).any():
            blocks.append(_Block(xy[gauges], terms, own[varies], spread[varies]))
    return evenly(blocks, MOST_BLOCKS)


def _most_variable(blocks: list[_Block], most: int) -> list[_Block]:
    """Keep the ``most`` steps that vary most, since errors matter most there.

    A step with standard deviation s gets the weight min((s - low) / mean(s - low), 1), where low
    is the largest s that is left out. So a step that enters or leaves the sample changes little.
    """
    spreads = np.sort(np.concatenate([block.weights for block in blocks]))[::-1]
    low = spreads[most] * (1 - 1e-9) if len(spreads) > most else 0.0
    full = np.mean(spreads[:most] - low)
    sample = []
    for xy, drift, values, spread in blocks:
        rows = np.flatnonzero(spread > low)
        # A full sample is cut in two, so that two threads can share it.
        for part in even_chunks(len(rows), MOST_VALUES // 2 // len(xy) + 1):
            weights = np.minimum((spread[rows[part]] - low) / full, 1)
            sample.append(_Block(xy, drift, values[rows[part]], weights))
    return sample


def _maximise(
    covariance: Callable[[Floats], Covariance],
    blocks: list[_Block],
    point: Floats,
    least_gain: float,
    each: Map,
) -> tuple[Floats, _Expansion]:
    """Run Newton's method from ``point``. A move that fails is tried again at half its length."""

    def expand(point: Floats) -> _Expansion:
        prior = -point @ point / 2, -point, np.eye(len(point))
        parts = [prior, *each(lambda block: _expand(covariance, block, point), blocks)]
        return _Expansion(*map(sum, zip(*parts, strict=True)))  # type: ignore[arg-type]

    here, longest = expand(point), LONGEST_MOVE
    for _ in range(MOST_ROUNDS):
        move = np.linalg.solve(here.curvature, here.gradient)
        move *= longest / max(float(np.abs(move).max()), longest)
        if move @ here.gradient / 2 < least_gain:
            return point + move, here
        there = expand(point + move)
        change = here.gradient - there.gradient
        if there.value > here.value:
            point, here = point + move, there
        else:
            longest = float(np.abs(move).max()) / 2
        # The average information can understate the curvature. If the gradient changed more than
        # it predicted, a BFGS update corrects it along this move.
        predicted = here.curvature @ move
        if move @ change > move @ predicted:
            correction = np.outer(change, change) / (move @ change) - np.outer(
                predicted, predicted
            ) / (move @ predicted)
            here = here._replace(curvature=here.curvature + correction)
    return point, here


def _system(covariance: Covariance, block: _Block) -> RecordSystem:
    return RecordSystem(covariance, block.xy, block.drift, block.values, block.weights)


def _log_likelihood(system: RecordSystem, block: _Block) -> tuple[float, Floats, Floats, Floats]:
    """The log-likelihood, the summed precision, and each step's q and weighted v."""
    squares, freedom = sums_of_squares(system)
    weights, squares = (
        np.where(squares > 0, block.weights, 0.0),
        np.where(squares > 0, squares, 1.0),
    )
    density, precision = system.likelihood_terms(weights)
    value = density - float(weights * freedom @ np.log(squares)) / 2
    return value, precision, squares, weights * freedom


def _expand(covariance: Callable[[Floats], Covariance], block: _Block, point: Floats) -> _Expansion:
    """One block's log-likelihood, gradient and curvature, by the equations at the top."""
    system = _system(covariance(point), block)
    value, precision, squares, freedom = _log_likelihood(system, block)
    nearby = point + DIFFERENCE_STEP * np.eye(len(point))
    nudged = [covariance(near).among(block.xy) for near in nearby]
    derivatives = (np.array(nudged) - system.matrix) / DIFFERENCE_STEP
    moved = system.dual @ derivatives  # D a, as parameters by steps by gauges
    along, share = np.vecdot(moved, system.dual), freedom / squares / 2
    gradient = along @ share - np.tensordot(derivatives, precision) / 2
    curvature = np.tensordot(
        moved * share[:, None], system.coefficients(moved)[0], ((1, 2), (1, 2))
    )
    return _Expansion(value, gradient, curvature - along * share / squares @ along.T)
