"""A storm's shape in time, as alternating blocks, and in space, as depth against area."""

import numpy as np

from ..arrays import Floats, Ints


def alternating_blocks(steps: Ints, depths: Floats) -> Floats:
    """The design storm whose wettest ``steps[k]`` steps hold ``depths[k]``. ``steps[0]`` is one.

    The wettest block is in the middle, and the others follow alternately after and before it.
    """
    blocks = np.sort(_increments(steps, depths))[::-1]
    rank = np.arange(len(blocks))
    storm = np.empty(len(blocks))
    storm[(len(blocks) - 1) // 2 + np.where(rank % 2, (rank + 1) // 2, -(rank // 2))] = blocks
    return storm


def power_law_between(wanted: Ints, durations: Floats | Ints, depths: Floats) -> Floats:
    """Interpolate depths between durations, along straight lines on logarithmic axes."""
    return np.exp(np.interp(np.log(wanted), np.log(durations), np.log(depths)))


def _increments(steps: Ints, depths: Floats) -> Floats:
    """The rain that each further step adds. Between two durations, depth follows a power law.

    The increments between two durations are evened out, as far as needed to stay below those before
    and above those after. Sorting them then changes the depth of no duration.
    """
    curve = power_law_between(np.arange(steps[-1]) + 1, steps, depths)
    parts = np.split(np.diff(curve, prepend=0), steps[:-1])
    means = [part.mean() for part in parts]
    borders = np.array([np.inf, *np.sqrt(np.multiply(means[1:], means[:-1])), 0])
    for number, (part, mean) in enumerate(zip(parts, means, strict=True)):
        if part[0] > mean > part[-1]:
            room = (borders[number : number + 2] - mean) / (part[[0, -1]] - mean)
            parts[number] = mean + np.clip(room.min(), 0, 1) * (part - mean)
    return np.concatenate(parts)


def wettest_means(totals: Floats, cell_areas: Floats, areas: Floats) -> Floats:
    """The mean depth over the wettest cells that make up each area, wherever these cells lie.

    ``totals`` is windows by cells. The result is the largest over the windows.
    """
    best = np.zeros(len(areas))
    for depths in totals[totals.max(axis=1) > 0]:
        order = np.argsort(depths)[::-1]
        covered, volume = np.cumsum([cell_areas[order], (cell_areas * depths)[order]], axis=1)
        best = np.maximum(best, np.interp(areas, np.r_[0, covered], np.r_[0, volume]) / areas)
    return best
