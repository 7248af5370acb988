"""Readings that are dated too late or too early."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .neighbours import Around, Dates, Usual
from .spans import best_spans, disjoint, later

WORTH_MOVING = 0.85  # the share of the misfit that a move may leave
COST, LEAST_GAIN, LEAST_WET = 7.0, 0.1, 10


class Shift(NamedTuple):
    span: slice
    lag: int  # how many steps late
    dated: float  # the correlation with the neighbours
    moved: float


def shifts(
    series: Floats, around: Around, usual: Usual, dates: Dates, lags: Iterable[int]
) -> list[Shift]:
    """The spans in which the series follows its neighbours better at a lag."""
    own, lower, upper = np.sqrt([series, around.lower, around.upper])
    middle, rivals = (lower + upper) / 2, []

    def misfit(lag: int) -> Floats:
        miss = own - np.clip(own, later(lower, lag), later(upper, lag))
        return np.log1p((miss / usual.spread) ** 2 / 2)  # so that no storm decides alone

    dated = misfit(0)
    for lag in lags:
        gain = WORTH_MOVING * dated - misfit(lag)
        for span in best_spans(gain, COST):
            before, after = (_correlation(own[span], later(middle, by)[span]) for by in (0, lag))
            # A few storms can match by chance, or by the way that they travelled.
            wet = own * later(middle, lag) > 0
            whole = wet[span].sum() == wet.sum()  # then no dates were picked to suit the move
            error = max((wet.sum() if whole else dates.worth(wet)[span].sum()) - 3, 1) ** -0.5
            rise = np.arctanh(np.clip(before, 0, 0.999)) + (1.5 if whole else 3.5) * error
            chance = np.tanh(max(rise, 3.5 * error))
            if after > max(before + LEAST_GAIN, 0.5, chance):
                rivals.append((np.nansum(gain[span]), Shift(span, lag, before, after)))
    return disjoint(rivals, len(series))


def _correlation(own: Floats, others: Floats) -> float:
    both = ~np.isnan(own + others)
    own, others = own[both], others[both]
    if np.count_nonzero(others) < LEAST_WET or not (own.std() and others.std()):
        return np.nan
    return float(np.corrcoef(own, others)[0, 1])
