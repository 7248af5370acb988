"""Signs of a faulty gauge, from its series and from those of its nearest neighbours."""

from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints

NEIGHBOURS = 7
UNLIKELY = 14.0  # minus the log of one in a million


class Around(NamedTuple):
    """The nearest gauges that reported, at each step. The median resists a faulty neighbour."""

    least: Floats
    median: Floats
    most: Floats

    @classmethod
    def of(cls, others: Floats) -> "Around":
        """From steps by gauges, nearest first; NaN where fewer than two reported."""
        has = ~np.isnan(others)
        near = np.sort(np.where(has.cumsum(axis=1) <= NEIGHBOURS, others, np.nan), axis=1)
        count, rows = np.minimum(has.sum(axis=1), NEIGHBOURS), np.arange(len(others))
        near[count < 2] = np.nan
        median = (near[rows, (count - 1) // 2] + near[rows, count // 2]) / 2
        return cls(near[:, 0], median, near[rows, count - 1])


def best_shift(series: Floats, median: Floats, lags: list[int]) -> tuple[int, float, float] | None:
    """How many steps late the series runs, with its correlation as dated and as shifted back."""
    own, others = np.sqrt(series), np.sqrt(median)

    def correlation(lag: int) -> float:
        a, b = (own[lag:], others[: len(own) - lag]) if lag >= 0 else (own[:lag], others[-lag:])
        both = ~np.isnan(a + b)
        if np.count_nonzero(b[both]) < 10 or not (a[both].std() and b[both].std()):
            return -1.0
        return float(np.corrcoef(a[both], b[both])[0, 1])

    dated = correlation(0)
    shifted, lag = max(
        ((correlation(lag), lag) for lag in lags if abs(lag) < len(own)), default=(0, 0)
    )
    # A short record can match by chance, so it must match better.
    needed = max(0.5, np.tanh(3.5 / np.sqrt(max(int(np.isfinite(own + others).sum()) - 3, 1))))
    return (lag, dated, shifted) if shifted > max(dated + 0.15, needed) else None


def catch_ratio(series: Floats, median: Floats) -> float:
    """The gauge's total over its neighbours'; NaN without five wet steps on both."""
    both = ~np.isnan(series + median)
    if np.count_nonzero((series > 0) & (median > 0)) < 5:
        return np.nan
    return float(series[both].sum() / median[both].sum())


def equal_runs(series: Floats) -> list[Ints]:
    """The steps of each run of four or more equal readings; gaps do not end a run."""
    steps = np.flatnonzero(~np.isnan(series))
    ends = np.concatenate([[0], np.flatnonzero(np.diff(series[steps])) + 1, [len(steps)]])
    return [steps[ends[run] : ends[run + 1]] for run in np.flatnonzero(np.diff(ends) >= 4)]


def is_false_dry(wet_around: Bools, dry_chance: float) -> bool:
    """Whether a run of zeros spans more clearly wet steps than chance allows."""
    return bool(wet_around.sum() >= max(4, UNLIKELY / -np.log(np.clip(dry_chance, 1e-3, 0.9))))


def is_stuck(median: Floats, value_chance: float) -> bool:
    """Whether a run of one value is too long for chance, while the neighbours changed."""
    known = median[~np.isnan(median)]
    changed = len(known) < 2 or np.ptp(known) > 0
    # Rain persists, so a repeat is likelier than the value is on its own.
    return bool(
        changed and (len(median) - 1) * -np.log(max(min(value_chance, 0.9), 0.03)) >= UNLIKELY
    )


def outliers(series: Floats, around: Around, spread: float) -> Ints:
    """The steps far outside all the neighbours, on a square-root scale with this ``spread``."""
    root = np.sqrt(series)
    high = (root - np.sqrt(around.most) > 6 * spread) & (series > 3 * around.most)
    low = (np.sqrt(around.least) - root > 6 * spread) & (series < around.least / 5)
    return np.flatnonzero(high | low)


def root_spread(values: Floats, median: Floats) -> float:
    """A robust standard deviation of root rain about the neighbours', over the wetter steps."""
    wet = (median > 0) & ~np.isnan(values)
    if not wet.any():
        return np.inf
    wet &= median >= np.median(median[wet])
    return float(1.4826 * np.median(np.abs(np.sqrt(values[wet]) - np.sqrt(median[wet])))) or np.inf


def double_mass_break(series: Floats, median: Floats) -> tuple[int, float] | None:
    """The step at which the double-mass curve bends, and the factor by which its slope changes."""
    steps = np.flatnonzero(~np.isnan(series) & (median > 0))
    count = min(len(steps) // 5, 30)
    if count < 8:
        return None
    # Blocks average out storms and seasons, so that their slopes are nearly independent.
    starts = np.linspace(0, len(steps), count, endpoint=False).astype(int)
    own, others = (np.add.reduceat(values[steps], starts) for values in (series, median))
    slopes = np.log(np.maximum(own / others, 0.05))
    cuts = np.arange(3, count - 2)
    changes = np.array([slopes[cut:].mean() - slopes[:cut].mean() for cut in cuts])
    explained = changes**2 * cuts * (count - cuts) / count
    best = int(explained.argmax())
    scatter = (count * slopes.var() - explained[best]) / (count - 2)
    if explained[best] > 30 * scatter and abs(changes[best]) > np.log(1.25):
        return int(steps[starts[cuts[best]]]), float(np.exp(changes[best]))
    return None
