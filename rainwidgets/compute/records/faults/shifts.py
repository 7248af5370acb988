"""Readings that are dated too late or too early.

Let d be the distance of a reading's square root from the middle two neighbours' square roots, after
these are delayed by a lag. With s the network's typical scatter, a step has

    misfit(lag) = ln(1 + (d / s)^2 / 2)          gain = MISFIT_SHARE * misfit(0) - misfit(lag)

The logarithm keeps one storm from deciding alone. A span of high gain is reported if the lag also
raises its correlation r with the neighbours significantly. That test uses Fisher's atanh(r), whose
standard error for n wet steps is 1 / sqrt(n - 3).
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from .neighbours import Dates, Neighbours
from .spans import best_spans, disjoint, lagged_by
from .typical import TypicalValues

# A lag gains only where it leaves less than this share of the misfit, so a tie keeps the dates.
MISFIT_SHARE = 0.85
COST = 7.0  # The cost of a span's start or end. A lower one finds shorter shifts, and false ones.
# The lag must raise the correlation by the first, and to above the second. In a long record, even a
# change too small to matter would be significant.
LEAST_GAIN, LEAST_CORRELATION = 0.1, 0.5
LEAST_WET = 10  # A correlation needs this many wet steps at the neighbours.
# The standard errors by which the correlation must rise. A span whose dates were chosen to suit the
# lag needs more than the whole record does. Either must also lie SPAN_ERRORS above zero.
SPAN_ERRORS, WHOLE_RECORD_ERRORS = 3.5, 1.5


class Shift(NamedTuple):
    """A span of steps whose readings have the wrong dates."""

    span: slice
    lag: int  # how many steps late
    before: float  # the correlation with the neighbours, as the readings are dated
    after: float  # the same once the lag is undone


def shifts(
    series: Floats, around: Neighbours, typical: TypicalValues, dates: Dates, lags: Iterable[int]
) -> list[Shift]:
    """Find the spans in which the series follows its neighbours better at one of the ``lags``."""
    # Single precision is ample, and halves the time of the many lags of an hourly record.
    own, lower, upper = (
        (np.sqrt(each / 2) / typical.spread).astype("float32")
        for each in (series, around.lower, around.upper)
    )
    middle, candidates = (lower + upper) / 2, []

    def misfit(lag: int) -> Floats:
        nearest = np.minimum(np.maximum(own, lagged_by(lower, lag)), lagged_by(upper, lag))
        return np.log(1 + (own - nearest) ** 2)

    allowed = MISFIT_SHARE * misfit(0)
    for lag in lags:
        gain = allowed - misfit(lag)
        if not (spans := best_spans(gain, COST)):
            continue
        delayed = lagged_by(middle, lag)
        wet = own * delayed > 0
        weights, all_wet = dates.evidence_weights(wet), wet.sum()
        for span in spans:
            before, after = (_correlation(own[span], each[span]) for each in (middle, delayed))
            if wet[span].sum() == all_wet:
                count, errors = all_wet, WHOLE_RECORD_ERRORS
            else:
                count, errors = weights[span].sum(), SPAN_ERRORS
            error = max(count - 3, 1) ** -0.5
            improved = np.arctanh(np.clip(before, 0, 0.999)) + errors * error
            significant = np.tanh(max(improved, SPAN_ERRORS * error))
            if after > max(before + LEAST_GAIN, LEAST_CORRELATION, significant):
                candidates.append((np.nansum(gain[span]), Shift(span, lag, before, after)))
    return disjoint(candidates, len(series))


def _correlation(own: Floats, others: Floats) -> float:
    """Pearson's correlation over the shared steps; NaN if few are wet or either is constant."""
    both = ~np.isnan(own + others)
    own, others = own[both], others[both]
    if np.count_nonzero(others) < LEAST_WET or not (own.std() and others.std()):
        return np.nan
    return float(np.corrcoef(own, others)[0, 1])
