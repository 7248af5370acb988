"""The intervals that a list of times implies.

A gap between two rows is the length of a step, unless rows are absent. Absence is assumed until a
run of equal gaps shows a longer step, since a wrong guess that way loses a sum but invents none.
"""

import numpy as np

from ....compute.arrays import Bools, Ints
from .instants import DAY, HOUR, MINUTE, MONTH, SECOND, commonest, from_wall, month_of, month_start

ROUND_STEPS = MINUTE * np.array([1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720])
JOINED = 1.5  # a gap of up to this many steps is one step, read a little late
SEVERAL_DAYS = 5 * DAY  # from this gap on, dates may label longer periods


def usual_steps(utc: Ints, wall: Ints) -> Ints:
    """The nominal length of the step at each of these ascending times; 0 if nothing shows it."""
    if len(utc) == 1:
        return np.array([DAY * (wall[0] % DAY == 0)])
    gaps = _rounded(np.diff(utc))
    if (gaps == gaps[0]).all() and gaps[0] <= DAY:
        return np.full(len(utc), gaps[0])
    if (uneven := _uneven_steps(np.diff(utc), gaps)) is not None:
        return uneven
    starts = np.flatnonzero(np.diff(gaps, prepend=-1))
    lengths = np.diff(starts, append=len(gaps))
    runs = np.repeat(lengths, lengths)
    if (step := _shortest_step(np.diff(utc), gaps, runs)) >= DAY:
        step = _calendar_step(wall, gaps, step)
    marks = np.where(gaps == step, step, 0)
    longer = gaps >= (SEVERAL_DAYS if step == DAY else 0)
    longer &= (runs >= 3) & (runs * np.log2(gaps / step) >= (30 if step >= DAY else 10))
    for size in np.unique(gaps[longer]):
        if 2 * (longer & (gaps == size)).sum() > (gaps == size).sum():  # chance gives short runs
            marks[longer & (gaps == size)] = size
    if marks.max() <= step:
        return np.full(len(utc), step)
    known, at = np.flatnonzero(marks), np.arange(len(gaps))
    before = known[np.maximum(np.searchsorted(known, at, "right") - 1, 0)]
    after = known[np.minimum(np.searchsorted(known, at), len(known) - 1)]
    # Between two rhythms, a gap that fits the longer one belongs to it.
    shorter, longest = np.sort([marks[before], marks[after]], axis=0)
    steps = np.where(gaps == longest, longest, shorter)
    return np.r_[steps[0], steps]


def bounds(
    utc: Ints, wall: Ints, zone: str | None, steps: Ints, label: str | None, dates: bool
) -> tuple[Ints, Ints]:
    """Where each step starts and ends, in UTC. ``dates`` says that the times have no hour."""
    gaps, sign = np.diff(utc), 1 if label == "start" or (dates and label is None) else -1
    if sign > 0:  # a step that starts at its time is as long as the gap after it
        steps = np.r_[steps[1:], steps[-1]]
    other = utc + sign * steps
    if (steps >= DAY).any():
        other = np.where(steps >= DAY, from_wall(wall + sign * steps, zone), other)
    if dates and sign > 0 and DAY < steps.min() < MONTH:
        month = month_of(wall)
        if np.ptp(month) and not ((wall - month_start(month)) % steps.min()).any():
            rest = month_start(month + 1) - wall  # pentads and dekads end with their month
            other = np.where(rest <= JOINED * steps, from_wall(wall + rest, zone), other)
    own, next_to = (slice(-1), slice(1, None))[::sign]
    other[own] = np.where(gaps <= JOINED * steps[own], utc[next_to], other[own])
    start, end = (utc, other)[::sign]
    if (monthly := is_monthly(steps)).any():
        months = _months(wall, steps // MONTH, sign, dates)
        start, end = np.where(monthly, [from_wall(edge, zone) for edge in months], [start, end])
    return start, end


def is_monthly(steps: Ints) -> Bools:
    return (steps > 0) & (steps % MONTH == 0)


def _rounded(gaps: Ints) -> Ints:
    """Gaps without the scatter of observers, drifting loggers, summer time and months."""
    days = np.rint(gaps / DAY).astype(np.int64)
    near = ROUND_STEPS[np.searchsorted((ROUND_STEPS[1:] + ROUND_STEPS[:-1]) / 2, gaps)]
    rounded = np.maximum((gaps + SECOND // 2) // SECOND, 1) * SECOND
    rounded = np.where(np.abs(gaps - near) <= 0.07 * near, near, rounded)
    rounded = np.where((days > 0) & (np.abs(gaps - days * DAY) <= DAY / 4), days * DAY, rounded)
    return np.where((days >= 28) & (days <= 31), MONTH, rounded)


def _uneven_steps(exact: Ints, gaps: Ints) -> Ints | None:
    """The steps of a gauge that is read at the same few hours each day, or at no fixed step."""
    for count in (2, 3, 4):
        day = exact[:count]
        repeats = len(exact) >= 2 * count and np.mean(exact[count:] == exact[:-count]) >= 0.8
        # Readings at 06, 12 and 18 h may just lack the one at midnight.
        spaced = day.min() >= 3 * HOUR and (count == 2 or (day % day.min()).any())
        if repeats and day.sum() == DAY and spaced and np.ptp(day):
            return np.r_[day[-1], np.where(np.isin(exact, day), exact, day.min())]
    lattice, usual = np.gcd.reduce(exact), int(np.median(gaps))
    rhythm = 2 * (gaps == commonest(gaps)).sum() >= len(gaps)
    if rhythm or len(gaps) < 6 or lattice >= min(5 * MINUTE, exact.min()) or usual >= DAY / 2:
        return None
    return np.r_[usual, np.where(gaps <= 4 * usual, np.maximum(gaps, usual), usual)]


def _shortest_step(exact: Ints, gaps: Ints, runs: Ints) -> int:
    """The shortest gap that is no accident, such as an extra row within a step."""
    common = commonest(gaps)
    if 2 * (gaps == common).sum() < len(gaps):  # sparse rows, on a lattice of the step
        lattice = int(np.gcd.reduce(exact))
        return lattice if 5 * MINUTE <= lattice <= HOUR else int(gaps.min())
    splits = _rounded(exact[1:] + exact[:-1]) == common
    splits &= np.maximum(exact[1:], exact[:-1]) < common
    kept = ~(np.r_[splits, False] | np.r_[False, splits]) | (5 * splits.sum() > len(gaps))
    sizes, counts = np.unique(gaps[kept], return_counts=True)
    frequent = sizes[10 * counts >= kept.sum()].min(initial=common)
    return int(gaps[runs >= 4].min(initial=frequent))


def _calendar_step(wall: Ints, gaps: Ints, shortest: int) -> int:
    """Months, several days or, if the times show neither, one day."""
    months = month_of(wall)
    day, apart = (wall - month_start(months)) // DAY, np.diff(months)
    at_an_end = not day.any() or (month_start(months + 1) - wall <= DAY).all()
    if apart.all() and (at_an_end or (len(wall) > 2 and np.ptp(day) <= 2)):
        count = int(np.gcd.reduce(apart))
        kept_to = len(wall) > 2 and 12 % count == 0 and commonest(apart) == count
        return MONTH * (12 if count % 12 == 0 else count if kept_to else 1)
    usual = int(np.median(gaps) / DAY + 0.5) * DAY
    steady = np.mean(np.abs(gaps - usual) <= usual / 4) >= 0.6 and usual <= JOINED * shortest
    if len(gaps) > 2 and steady and gaps.min() > usual / 2:
        return usual if usual >= SEVERAL_DAYS or ((wall % DAY).any() and not np.ptp(gaps)) else DAY
    return DAY


def _months(wall: Ints, count: Ints, sign: int, dates: bool) -> tuple[Ints, Ints]:
    """A time on a month's first or last day is an edge. Any other lies in the month it names."""
    month = month_of(wall)
    early, late = wall - month_start(month) < DAY, month_start(month + 1) - wall <= DAY
    edge = month + late
    first = np.where((early | late) & (sign < 0) | late & dates, edge - count, edge)
    offset = np.where((early | late) & (not dates), wall - month_start(edge), 0)
    return month_start(first) + offset, month_start(first + count) + offset
