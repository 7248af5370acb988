"""Transfer depths from their own intervals to the steps of one clock."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....compute.arrays import Bools, Floats, Ints
from ....compute.distance_weights import leave_one_out_idw
from ....compute.records.accumulation import pattern_shares
from ..time.clock import Clock
from ..time.instants import DAY, HOUR, nearest
from ..time.periods import needed_lengths
from .gauge_logs import Depths


class Pieces(NamedTuple):
    """The parts into which a clock's steps cut a gauge's depths."""

    reading: Ints
    row: Ints
    length: Ints
    whole: Bools  # by reading: whether it lies within one step
    moved: int  # the farthest that an edge was moved to meet the clock


@dataclass
class Transfer:
    """Rain by step and gauge, with what was moved, spread or lost for each gauge."""

    values: Floats
    filled: Bools
    reached: Bools  # by step: whether any reading falls in it
    moved: Ints
    even: Ints  # the number of wet totals that were spread evenly, for lack of a pattern
    lost: Floats  # mm in steps that the readings do not cover


def transfer(depths: Mapping[int, tuple[Depths, int]], xy: Floats, clock: Clock) -> Transfer:
    """Sum the readings that lie within a step, and spread the others by the neighbours' pattern.

    ``depths`` maps a gauge's column to its depths and its nominal step, which is 0 for bucket tips.
    """
    shape, needed = (len(clock.times), len(xy)), needed_lengths(clock)
    values, covered = np.zeros(shape), np.zeros(shape)
    filled, reached = np.zeros(shape, bool), np.zeros(shape[0], bool)
    moved, even = np.zeros((2, len(xy)), int)
    cut = {}
    for column, (own, step) in depths.items():
        pieces = _pieces(own, step, clock)
        whole, moved[column] = pieces.whole[pieces.reading], pieces.moved
        rows = pieces.row[whole]
        values[:, column] = np.bincount(rows, own.depth[pieces.reading[whole]], shape[0])
        covered[:, column] = np.bincount(rows, pieces.length[whole], shape[0])
        if not step and len(rows):
            # A step without a tip is dry while the logger runs. The logger is assumed to have run
            # before its first tip, and after its last, for its longest silence between tips.
            silence = np.diff(own.end).max(initial=DAY + HOUR)
            ran = (clock.start >= own.end[0] - silence) & (clock.end <= own.end[-1] + silence)
            logged = slice(rows[0], rows[-1] + 1)
            covered[logged, column] = np.where(ran, needed, 0)[logged]
        if not whole.all():
            cut[column] = [part[~whole] for part in pieces[:3]]
        reached[pieces.row] = True
    complete = np.maximum(needed, 1)[:, None] * (1 - 1e-9)
    if cut:
        readings = np.where(covered >= complete, values / complete, np.nan)
        for (column, (reading, row, length)), intensity in zip(
            cut.items(), leave_one_out_idw(readings, xy, np.array(list(cut))).T, strict=True
        ):
            totals, total = np.unique(reading, return_inverse=True)
            shares, evenly = pattern_shares(total, length.astype(float), intensity[row])
            depth = depths[column][0].depth[totals]
            values[:, column] += np.bincount(row, depth[total] * shares, shape[0])
            covered[:, column] += np.bincount(row, length, shape[0])
            filled[row, column], even[column] = True, (evenly & (depth > 0)).sum()
    values = np.where(covered >= complete, values.round(12), np.nan)
    given = [depths[column][0].depth.sum() if column in depths else 0 for column in range(len(xy))]
    lost = (given - np.nansum(values, axis=0)).round(3)
    return Transfer(values, filled & ~np.isnan(values), reached, moved, even, lost)


def _pieces(depths: Depths, step: int, clock: Clock) -> Pieces:
    # A reading that nearly fits a step goes to it whole, as an observer's day does. A shorter
    # reading moves by at most a twelfth of a step, which is two hours of a day.
    tolerance = clock.step // 2 if step >= clock.step else min(step // 2, clock.step // 12)
    own = np.array([depths.start, depths.end])
    near = nearest(np.column_stack([clock.start, clock.end]).ravel(), own)
    near = np.where(np.abs(near - own) <= tolerance, near, own)
    start, end = np.where(near[0] < near[1], near, own)
    first = np.searchsorted(clock.end, start, "right")
    counts = np.maximum(np.searchsorted(clock.start, end) - first, 0)
    # An extra reading within a step counts for the step that the next one was moved to start.
    extra = (near[0] == near[1]) & (counts > 1)
    first, counts = (
        first + (extra & (near[0] - own[0] < own[1] - near[1])),
        np.where(extra, 1, counts),
    )
    reading = np.repeat(np.arange(len(first)), counts)
    row = first[reading] + np.arange(len(reading)) - (np.cumsum(counts) - counts)[reading]
    length = np.minimum(end[reading], clock.end[row]) - np.maximum(start[reading], clock.start[row])
    # A reading that lay within one step anyway, such as a logger's extra row, was not moved.
    crossed = (
        np.searchsorted(clock.start, own[1]) - np.searchsorted(clock.end, own[0], "right") != 1
    )
    moves = np.abs([start, end] - own)[:, crossed]
    return Pieces(reading, row, length, counts == 1, int(moves.max(initial=0)))
