"""A rain grid's values at points: in each point's own cell, and smoothed over the cells around it.

Smoothing with the half-width h gives a cell i rows and j columns from the point the weight

    max(1 - |i| / h, 0) max(1 - |j| / h, 0)

and takes the weighted mean of the cells that have a value. It is continuous from cell to cell.
"""

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, chunks

# In cells. The first suits radar whose rain drifts a cell or so as it falls, and the second a noisy
# satellite product. Wider smoothing gained nothing on real radar.
HALF_WIDTHS = 2, 5
LAYERS = 1 + len(HALF_WIDTHS)
CHUNK_VALUES = 2_000_000  # This many values of the grid are copied at once.


def smoothed_radar(frames: Floats, steps: Ints, positions: Floats) -> Floats:
    """The point's own cell and each smoothing, as layers by ``steps`` by points.

    ``frames`` is all steps by rows by columns. ``positions`` holds each point's fractional row and
    column, or NaN outside the grid. A layer is NaN where none of its cells has a value.
    """
    found = np.full((LAYERS, len(steps), len(positions)), np.nan)
    inside = np.flatnonzero(~np.isnan(positions).any(axis=1))
    if not len(inside):
        return found
    (rows, columns), weights = _weights(positions[inside], frames.shape[1:])
    total = weights.sum(axis=1)[:, None]
    for part in chunks(len(steps), CHUNK_VALUES // max(weights.shape)):
        values = frames[steps[part], rows[:, None], columns[:, None]].astype(float)
        missing = np.isnan(values)
        known = weights @ ~missing if missing.any() else total
        means = weights @ np.where(missing, 0.0, values) / np.where(known > 0, known, np.nan)
        found[:, part, inside] = means.reshape(LAYERS, len(inside), -1).mT
    return found


def _weights(
    positions: Floats, shape: tuple[int, ...]
) -> tuple[tuple[Ints, ...], sparse.csr_array]:
    """The cells in use, and their weights (columns) for each layer's points (rows)."""
    own = np.clip(np.floor(positions + 0.5), 0, np.subtract(shape, 1))
    cells, weights, counts = [], [], []
    for centres, width in [(own, 1), *((positions, width) for width in HALF_WIDTHS)]:
        near = np.floor(centres).astype(int)[..., None] + np.arange(1 - width, 1 + width)
        tents = 1 - np.abs(near - centres[..., None]) / width
        tents *= (near >= 0) & (near < np.array(shape)[:, None])
        product = tents[:, 0, :, None] * tents[:, 1, None]
        cells.append((near[:, 0, :, None] * shape[1] + near[:, 1, None])[product > 0])
        weights.append(product[product > 0])
        counts.append((product > 0).sum(axis=(1, 2)))
    used, columns = np.unique(np.concatenate(cells), return_inverse=True)
    starts = np.concatenate([[0], *counts]).cumsum()
    matrix = sparse.csr_array((np.concatenate(weights), columns, starts))
    return np.unravel_index(used, shape), matrix
