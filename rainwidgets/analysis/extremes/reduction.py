"""Each catchment's areal reduction factors, from the pairs of gauges in a record."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...compute.arrays import Bools, Floats, Ints, span, thinned_indices
from ...compute.covariance import Covariance
from ...compute.extremes.areal_reduction import (
    fit_reduction,
    out_of_step,
    pair_maxima,
    pairs_by_distance,
    reduction_factor,
)
from ..data.time.instants import DAY
from ..messages import Message, RainError, check_number, combined, listing, warn
from ..resources import in_parallel
from .durations import Duration
from .maxima import YearlyRecord
from .regional_model import LEAST_YEARS

Reduction = float | Mapping[str, float]
LEAST_PAIRS = 3  # The model has two parameters.
# A factor below this is doubtful for a catchment that is smaller than the gauges' spacing.
LEAST_EXTRAPOLATED = 0.8
GIVE_A_FACTOR = Message(
    "",
    "Give a factor from a national guideline with reduction=.",
    widget_remedy="Use the depths at a point, with a factor from a national guideline.",
    arguments=["reduction"],
)


@dataclass(frozen=True, eq=False)
class ArealReduction:
    """``columns`` are the gauges of the ``record`` that are in use, and ``xy`` their positions.

    The record is None if only annual maxima were given.
    """

    record: YearlyRecord | None
    columns: Ints
    xy: Floats
    durations: list[Duration]

    def factors(self, catchments: dict[str, tuple[Floats, Floats]]) -> Floats:
        """By duration and catchment. Each catchment is some points, and their shares of it."""
        models, closest = self._fitted
        cells = catchments.values()
        found = np.array([[reduction_factor(model, *each) for each in cells] for model in models])
        widths = [span(xy[thinned_indices(len(xy), 100)]) for xy, _ in cells]
        if (small := (np.less(widths, closest)) & (found.min(axis=0) < LEAST_EXTRAPOLATED)).any():
            cause = (
                f"The closest gauges are {closest / 1000:.1f} km apart, which is more than "
                f"{listing(np.array(list(catchments))[small])} is wide. Its areal reduction factor "
                f"of {found[:, small].min():.2f} is extrapolated, and may be too low."
            )
            warn(combined(cause, GIVE_A_FACTOR))
        return found

    @functools.cached_property
    def _fitted(self) -> tuple[list[Covariance], float]:
        """Each duration's model, and the distance of the closest pair behind them."""
        if (record := self.record) is None:
            cause = "An areal reduction factor needs the whole record, and not its annual maxima."
            raise RainError(combined(cause, GIVE_A_FACTOR))
        first, second, lags = pairs_by_distance(self.xy)
        first, second = self.columns[first], self.columns[second]
        shared = _shared_years(record, first, second)
        if (used := shared.sum(axis=0) >= LEAST_YEARS).sum() < LEAST_PAIRS:
            cause = (
                f"An areal reduction factor needs {LEAST_PAIRS} pairs of gauges that share "
                f"{LEAST_YEARS} years, and this record has {used.sum()}."
            )
            raise RainError(combined(cause, GIVE_A_FACTOR))
        first, second, lags, shared = first[used], second[used], lags[used], shared[:, used]

        def fit(duration: Duration) -> Covariance:
            totals = np.zeros((2, len(lags)))
            years = zip(
                shared, record.readings_by_year(), record.sums_by_year(duration), strict=True
            )
            for pairs, rain, sums in years:
                read = np.where(np.isnan(rain), np.nan, sums)
                totals[:, pairs] += pair_maxima(read, first[pairs], second[pairs])
            return fit_reduction(lags, totals[0] / np.maximum(totals[1], 1e-9), shared.sum(axis=0))

        return in_parallel(fit, self.durations, "Comparing pairs of gauges"), float(lags[0])


def given_factors(reduction: Reduction, durations: list[Duration], catchments: int) -> Floats:
    """The user's factors, by duration and catchment."""
    lengths, given = [each.length for each in durations], [reduction] * len(durations)
    if pd.api.types.is_list_like(reduction):
        named = dict(reduction) if isinstance(reduction, Mapping | pd.Series) else {}
        by_length = {Duration.of(name).length: factor for name, factor in named.items()}
        if not set(lengths) <= set(by_length):
            raise RainError(
                "reduction= does not say which factor belongs to each duration.",
                f"Give a number, or a dict with {listing((each.label for each in durations), 20)}.",
            )
        given = [by_length[length] for length in lengths]
    factors = [check_number("reduction", each, high=1, strict=True) for each in given]
    return np.full((len(durations), catchments), np.c_[factors])


def _shared_years(record: YearlyRecord, first: Ints, second: Ints) -> Bools:
    """By year and pair, whether both gauges have the year.

    A daily gauge whose dates are a day out would make storms seem local. So a pair's year does not
    count if its readings agree better a day apart.
    """
    shared = record.usable[:, first] & record.usable[:, second]
    if record.clock.step == DAY:
        for pairs, rain in zip(shared, record.readings_by_year(), strict=True):
            pairs &= ~out_of_step(rain, first, second)
    return shared
