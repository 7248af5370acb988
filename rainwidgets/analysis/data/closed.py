"""Finding the gauges that have stopped reading."""

import numpy as np

from ...compute.arrays import Bools, Ints
from .time.clock import Clock
from .time.instants import DAY

# No gauge counts as closed for missing fewer steps than this, however long they are.
LEAST_STEPS = 3
# A gauge that reads only in summer is silent for less than a year.
LONGEST_PAUSE = 366 * DAY
# A short record cannot show a year's silence. There, a gauge is closed if it has missed this many
# days and this share of all the days, and has never been silent for as long before.
LEAST_DAYS, LEAST_SHARE = 30, 0.1


def have_closed(read: Bools, clock: Clock | None, days: Ints) -> Bools:
    """Which gauges have stopped reading, or never began, while others went on.

    ``read`` marks the readings by step and gauge, and ``days`` numbers each step's day.
    """
    steps = np.flatnonzero(read.any(axis=1))
    if clock is not None:
        steps = steps[np.argsort(clock.end[steps], kind="stable")]
    closed = np.zeros(read.shape[1], bool)
    if len(steps) < LEAST_STEPS:
        return closed
    elapsed = np.append(0, np.diff(days[steps]) != 0).cumsum()  # days on which some gauge read
    for gauge in np.flatnonzero(~read[steps[-LEAST_STEPS:]].any(axis=0)):
        if not len(own := np.flatnonzero(read[steps, gauge])):
            closed[gauge] = True
            continue
        pause = 0 if clock is None else clock.end[steps[-1]] - clock.end[steps[own[-1]]]
        missed, longest_gap = elapsed[-1] - elapsed[own[-1]], np.diff(elapsed[own]).max(initial=0)
        is_unusual = missed > max(LEAST_DAYS, LEAST_SHARE * elapsed[-1], longest_gap)
        closed[gauge] = pause > LONGEST_PAUSE or is_unusual
    return closed
