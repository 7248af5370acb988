"""The most probable covariance of a long record, by Newton's method on its restricted likelihood.

A step with v degrees of freedom, dual coefficients a = P z and sum of squares q = a'z has its sill
profiled out. With D the covariance's derivative in each parameter, it adds

    to the gradient       (a' D a v / q - trace(P D)) / 2
    to the curvature      (a' D P D a - (a' D a)^2 / q) v / (2 q)

The latter is the average information of Gilmour, Thompson and Cullis (1995).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import orth

from ..arrays import Floats, Ints, Map, even_chunks, evenly, split_evenly
from ..covariance import Covariance
from ..record_kriging import RecordSystem

# These bound the cost, from the number of gauges alone, so that no reading can tip them.
BLOCK_GAUGES, MOST_BLOCKS, MOST_VALUES, FIRST_SHARE = 250, 8, 80_000, 1 / 8
ROUGH, ENOUGH = 5.0, 0.1  # the gain in log-likelihood that is not worth another round
MOST_ROUNDS, LONGEST_STRIDE = 25, 1.5


class _Block(NamedTuple):
    xy: Floats
    drift: Floats
    values: Floats
    weights: Floats  # of the steps


class _Slope(NamedTuple):
    height: float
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
    """The ``count`` parameters of ``covariance``, and the log odds that there is structure at all.

    The parameters have standard normal priors.
    """
    blocks = _blocks(xy, values, drift)
    point: Floats = np.zeros(count)
    if not blocks:
        return point, np.inf
    steps = MOST_VALUES // len(blocks[0].xy)
    if len(values) * len(blocks) > steps / 2:  # a rough climb on few steps spares costly rounds
        few = _strongest(blocks, int(FIRST_SHARE * steps))
        point = _climb(covariance, few, point, ROUGH, each)[0]
    sample = _strongest(blocks, steps)
    point, top = _climb(covariance, sample, point, ENOUGH, each)
    white = Covariance((), 1.0, 0.0)
    noise = sum(each(lambda block: _height(_system(white, block), block)[0], sample))
    return point, top.height - np.linalg.slogdet(top.curvature)[1] / 2 - noise


def sums_of_squares(system: RecordSystem) -> tuple[Floats, Ints]:
    """Each step's q, which is zero if the drift explains it, and its degrees of freedom."""
    squares = np.vecdot(system.dual @ system.matrix, system.dual)
    squares[squares * system.matrix[0, 0] <= 1e-22 * np.vecdot(system.values, system.values)] = 0
    return squares, (system.present.sum(axis=1) - system.drift.shape[1]) * system.solved


def centred(values: Floats, drift: Floats) -> tuple[Floats, Floats]:
    """The values less a constant, if the drift has one, and the drift in independent terms."""
    if not drift.size:
        return values, drift
    return values - np.fmin.reduce(values, axis=1, keepdims=True), orth(drift, rcond=1e-7)


def _blocks(xy: Floats, values: Floats, drift: Floats) -> list[_Block]:
    """Parts of the network with their varying steps, weighted by their spread."""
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


def _strongest(blocks: list[_Block], most: int) -> list[_Block]:
    """The steps that vary most, where errors matter most.

    The weights fall to zero at the last of them, so that one step more or less changes little.
    """
    spreads = np.sort(np.concatenate([block.weights for block in blocks]))[::-1]
    low = spreads[most] * (1 - 1e-9) if len(spreads) > most else 0.0
    full = np.mean(spreads[:most] - low)
    sample = []
    for xy, drift, values, spread in blocks:
        rows = np.flatnonzero(spread > low)
        for part in even_chunks(len(rows), MOST_VALUES // 2 // len(xy) + 1):  # one for each thread
            weights = np.minimum((spread[rows[part]] - low) / full, 1)
            sample.append(_Block(xy, drift, values[rows[part]], weights))
    return sample


def _climb(
    covariance: Callable[[Floats], Covariance],
    blocks: list[_Block],
    point: Floats,
    enough: float,
    each: Map,
) -> tuple[Floats, _Slope]:
    def slope(point: Floats) -> _Slope:
        prior = -point @ point / 2, -point, np.eye(len(point))
        parts = [prior, *each(lambda block: _slope(covariance, block, point), blocks)]
        return _Slope(*map(sum, zip(*parts, strict=True)))  # type: ignore[arg-type]

    here, stride = slope(point), LONGEST_STRIDE
    for _ in range(MOST_ROUNDS):
        move = np.linalg.solve(here.curvature, here.gradient)
        move *= stride / max(float(np.abs(move).max()), stride)
        if move @ here.gradient / 2 < enough:
            return point + move, here
        there = slope(point + move)
        change = here.gradient - there.gradient
        if there.height > here.height:
            point, here = point + move, there
        else:
            stride = float(np.abs(move).max()) / 2
        # The average information misses the bend of a ridge, which this move has just measured.
        pull = here.curvature @ move
        if move @ change > move @ pull:
            bend = np.outer(change, change) / (move @ change) - np.outer(pull, pull) / (move @ pull)
            here = here._replace(curvature=here.curvature + bend)
    return point, here


def _system(covariance: Covariance, block: _Block) -> RecordSystem:
    return RecordSystem(covariance, block.xy, block.drift, block.values, block.weights)


def _height(system: RecordSystem, block: _Block) -> tuple[float, Floats, Floats, Floats]:
    """The log-likelihood, the summed precision, and each step's q and weighted v."""
    squares, freedom = sums_of_squares(system)
    weights, squares = block.weights * (squares > 0), np.where(squares > 0, squares, 1.0)
    density, precision = system.likelihood_terms(weights)
    return density - weights * freedom @ np.log(squares) / 2, precision, squares, weights * freedom


def _slope(covariance: Callable[[Floats], Covariance], block: _Block, point: Floats) -> _Slope:
    system = _system(covariance(point), block)
    height, precision, squares, freedom = _height(system, block)
    nudged = [covariance(near).among(block.xy) for near in point + 1e-6 * np.eye(len(point))]
    derivatives = (np.array(nudged) - system.matrix) / 1e-6
    moved = system.dual @ derivatives
    along, share = np.vecdot(moved, system.dual), freedom / squares / 2
    gradient = along @ share - np.tensordot(derivatives, precision) / 2
    curvature = np.tensordot(
        moved * share[:, None], system.coefficients(moved)[0], ((1, 2), (1, 2))
    )
    return _Slope(height, gradient, curvature - along * share / squares @ along.T)
