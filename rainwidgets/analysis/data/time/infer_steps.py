"""Infer the steps of a record from the spacing of its times.

A long gap between two rows is either a longer step, or absent rows. Absent rows are assumed until a
run of equal gaps shows a longer step, because that mistake loses a sum but invents no rain.
"""

import numpy as np

from ....compute.arrays import Bools, Ints
from .instants import DAY, HOUR, MINUTE, MONTH, SECOND, commonest, from_wall, month_of, month_start

ROUND_STEPS = MINUTE * np.array([1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720])
LONGEST_SINGLE_STEP = 1.5  # steps; a gap up to this is nearer to one step than to two
SEVERAL_DAYS = 5 * DAY  # from a pentad on, dates may label longer periods

# The limits below are judgements. Looser ones would recognise more odd steps, but would also take
# more records with absent rows for records with a longer step.
# A run of n gaps of k steps each is n log2(k) bits of evidence for a longer step.
LEAST_RUN, LEAST_BITS, LEAST_BITS_DAILY = 3, 10, 30
CLOCK_DRIFT = 0.07  # of a round step; a gap this near to one is taken for it
OBSERVER_DELAY = DAY / 4  # a gap this near to whole days is taken for them
REPEATING_SHARE = 0.8  # of the gaps must equal those of the day before, to show fixed hours
STEADY_SHARE = 0.6  # of the gaps must lie within a quarter of a step of several days
LEAST_IRREGULAR = 6  # gaps, to show that a logger has no fixed step
LONGEST_IRREGULAR = 4  # times such a logger's median gap; a longer gap is an outage
LEAST_ROUTINE = 10  # gaps of one length, to show a routine step among shorter ones
LONGEST_FAST_SPELL = 7 * DAY  # a logger that is fast for longer has changed its step


def usual_steps(utc: Ints, wall: Ints) -> Ints:
    """The nominal length of the step at each of these ascending times; 0 if it is unknown."""
    if len(utc) == 1:
        return np.array([DAY if wall[0] % DAY == 0 else 0])
    exact = np.diff(utc)
    gaps = _rounded(exact)
    if (gaps == gaps[0]).all() and gaps[0] <= DAY:
        return np.full(len(utc), gaps[0])
    runs = _run_lengths(gaps)
    if routine := _routine_step(exact, gaps, runs):
        return np.full(len(utc), routine)
    if (uneven := _uneven_steps(exact, gaps)) is not None:
        return uneven
    if (step := _shortest_step(exact, gaps, runs)) >= DAY:
        step = _calendar_step(wall, gaps, step)
    marks = np.where(gaps == step, step, 0)
    longer = gaps >= (SEVERAL_DAYS if step == DAY else 0)
    least_bits = LEAST_BITS_DAILY if step >= DAY else LEAST_BITS
    longer &= (runs >= LEAST_RUN) & (runs * np.log2(gaps / step) >= least_bits)
    for size in np.unique(gaps[longer]):
        # Most gaps of this size must lie in long runs, since absent rows give short runs.
        if 2 * (longer & (gaps == size)).sum() > (gaps == size).sum():
            marks[longer & (gaps == size)] = size
    if marks.max() <= step:
        return np.full(len(utc), step)
    known, at = np.flatnonzero(marks), np.arange(len(gaps))
    before = known[np.maximum(np.searchsorted(known, at, "right") - 1, 0)]
    after = known[np.minimum(np.searchsorted(known, at), len(known) - 1)]
    # Where the step changes, a gap that equals the longer step belongs to that step.
    shorter, longest = np.sort([marks[before], marks[after]], axis=0)
    steps = np.where(gaps == longest, longest, shorter)
    return np.r_[steps[0], steps]


def implied_intervals(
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
            other = np.where(
                rest <= LONGEST_SINGLE_STEP * steps, from_wall(wall + rest, zone), other
            )
    own, next_to = (slice(-1), slice(1, None))[::sign]
    other[own] = np.where(gaps <= LONGEST_SINGLE_STEP * steps[own], utc[next_to], other[own])
    start, end = (utc, other)[::sign]
    if (monthly := is_monthly(steps)).any():
        months = _months(wall, steps // MONTH, sign, dates)
        start, end = np.where(monthly, [from_wall(edge, zone) for edge in months], [start, end])
    return start, end


def is_monthly(steps: Ints) -> Bools:
    return (steps > 0) & (steps % MONTH == 0)


def _rounded(gaps: Ints) -> Ints:
    """Round gaps to nominal steps, despite late observers, clock drift and unequal months."""
    days = np.rint(gaps / DAY).astype(np.int64)
    near = ROUND_STEPS[np.searchsorted((ROUND_STEPS[1:] + ROUND_STEPS[:-1]) / 2, gaps)]
    rounded = np.maximum((gaps + SECOND // 2) // SECOND, 1) * SECOND
    rounded = np.where(np.abs(gaps - near) <= CLOCK_DRIFT * near, near, rounded)
    rounded = np.where(
        (days > 0) & (np.abs(gaps - days * DAY) <= OBSERVER_DELAY), days * DAY, rounded
    )
    return np.where((days >= 28) & (days <= 31), MONTH, rounded)


def _routine_step(exact: Ints, gaps: Ints, runs: Ints) -> int:
    """The step of a logger that adds rows between its routine ones while it rains; or else 0.

    The routine step takes up most of the time, and the logger returns to it after each spell of
    shorter gaps. Every row then holds the rain since the row before, so a spell has no absent row.
    """
    working = np.where(gaps < DAY, exact, 0)  # a longer gap is an outage
    sizes, size = np.unique(gaps, return_inverse=True)
    step = int(sizes[np.bincount(size, working).argmax()])
    # A lone long gap is no routine step: it may be the night of a gauge that is read only by day.
    routine = (gaps == step) & (runs > 1)
    if routine.sum() < LEAST_ROUTINE or 2 * working[routine].sum() <= working.sum():
        return 0
    if (runs[gaps > step] >= LEAST_ROUTINE).any():  # it has had a still longer step
        return 0
    changes = np.flatnonzero(np.diff(gaps < step, prepend=False, append=False))
    first, stop = changes[::2], changes[1::2]
    elapsed = np.r_[0, np.cumsum(exact)]
    returns = ((first > 0) & (stop < len(gaps))).any()
    return step if returns and (elapsed[stop] - elapsed[first]).max() <= LONGEST_FAST_SPELL else 0


def _run_lengths(gaps: Ints) -> Ints:
    """For each gap, how many equal ones follow each other there."""
    lengths = np.diff(np.flatnonzero(np.diff(gaps, prepend=-1)), append=len(gaps))
    return np.repeat(lengths, lengths)


def _uneven_steps(exact: Ints, gaps: Ints) -> Ints | None:
    """The steps of a gauge that is read at a few fixed hours each day, or irregularly; or None."""
    for count in (2, 3, 4):
        day = exact[:count]
        repeats = (
            len(exact) >= 2 * count and np.mean(exact[count:] == exact[:-count]) >= REPEATING_SHARE
        )
        # Readings at 06, 12 and 18 h may just lack the one at midnight.
        spaced = day.min() >= 3 * HOUR and (count == 2 or (day % day.min()).any())
        if repeats and day.sum() == DAY and spaced and np.ptp(day):
            return np.r_[day[-1], np.where(np.isin(exact, day), exact, day.min())]
    lattice, usual = np.gcd.reduce(exact), int(np.median(gaps))
    mostly_equal = 2 * (gaps == commonest(gaps)).sum() >= len(gaps)
    if (
        mostly_equal
        or len(gaps) < LEAST_IRREGULAR
        or lattice >= min(5 * MINUTE, exact.min())
        or usual >= DAY / 2
    ):
        return None
    return np.r_[usual, np.where(gaps <= LONGEST_IRREGULAR * usual, np.maximum(gaps, usual), usual)]


def _shortest_step(exact: Ints, gaps: Ints, runs: Ints) -> int:
    """The shortest gap that is a real step, and not due to an extra row within a step."""
    common = commonest(gaps)
    if 2 * (gaps == common).sum() < len(gaps):  # sparse rows, on a lattice of the step
        lattice = int(np.gcd.reduce(exact))
        return lattice if 5 * MINUTE <= lattice <= HOUR else int(gaps.min())
    # Ignore pairs of gaps that add up to the usual one, unless over a fifth of the gaps are such.
    splits = _rounded(exact[1:] + exact[:-1]) == common
    splits &= np.maximum(exact[1:], exact[:-1]) < common
    kept = ~(np.r_[splits, False] | np.r_[False, splits]) | (5 * splits.sum() > len(gaps))
    sizes, counts = np.unique(gaps[kept], return_counts=True)
    # A real step makes up a tenth of the gaps, or occurs four times in a row.
    frequent = sizes[10 * counts >= kept.sum()].min(initial=common)
    return int(gaps[runs >= 4].min(initial=frequent))


def _calendar_step(wall: Ints, gaps: Ints, shortest: int) -> int:
    """The step of a record of dates: whole months, several days, or by default one day."""
    months = month_of(wall)
    day, apart = (wall - month_start(months)) // DAY, np.diff(months)
    at_an_end = not day.any() or (month_start(months + 1) - wall <= DAY).all()
    if apart.all() and (at_an_end or (len(wall) > 2 and np.ptp(day) <= 2)):
        count = int(np.gcd.reduce(apart))
        regular = len(wall) > 2 and 12 % count == 0 and commonest(apart) == count
        return MONTH * (12 if count % 12 == 0 else count if regular else 1)
    usual = int(np.median(gaps) / DAY + 0.5) * DAY
    steady = (
        np.mean(np.abs(gaps - usual) <= usual / 4) >= STEADY_SHARE
        and usual <= LONGEST_SINGLE_STEP * shortest
    )
    if len(gaps) > 2 and steady and gaps.min() > usual / 2:
        return usual if usual >= SEVERAL_DAYS or ((wall % DAY).any() and not np.ptp(gaps)) else DAY
    return DAY


def _months(wall: Ints, count: Ints, sign: int, dates: bool) -> tuple[Ints, Ints]:
    """The start and the end of steps of ``count`` months.

    A time on a month's first or last day is an edge of its step. Any other lies within its month.
    """
    month = month_of(wall)
    early, late = wall - month_start(month) < DAY, month_start(month + 1) - wall <= DAY
    edge = month + late
    first = np.where((early | late) & (sign < 0) | late & dates, edge - count, edge)
    offset = np.where((early | late) & (not dates), wall - month_start(edge), 0)
    return month_start(first) + offset, month_start(first + count) + offset
