"""The criterion "record": the empirical error with which a network predicts the readings."""

from weakref import WeakKeyDictionary

import numpy as np
import shapely

from ...compute.arrays import Floats
from ...compute.design.empirical_error import RecordSummary
from ..data.gauges import Gauges, clock_of, days_of, without_fills
from ..data.geo.regions import Polygon
from ..data.time.instants import DAY
from ..messages import RainError, counted, warn
from ..resources import blas_threads, check_memory
from ..variograms.empirical import step_variances
from ..variograms.variogram import Variogram, covariance_of

# The median gauge needs LEAST_STEPS days on which rain differed between gauges, and fewer than
# FEW_STEPS give a warning. With few such days, a design would fit a handful of storms.
LEAST_STEPS, FEW_STEPS = 20, 50
# A step's weight halves every ten years, because sites and observers change.
HALF_LIFE = 3652 * DAY
# Summarising a record needs about twenty matrices of gauges by gauges.
BYTES_PER_PAIR = 160.0

# Summaries are cached, so that scoring many networks reads the record only once.
_summarised = WeakKeyDictionary[Gauges, tuple[Variogram, int, RecordSummary]]()


def varying_steps(gauges: Gauges) -> int:
    """Count the median gauge's days, or longer steps, on which rain differed between gauges."""
    values, days = without_fills(gauges).values, days_of(gauges)
    read = ~np.isnan(values) & (step_variances(values) > 0)[:, None]
    counts = [len(np.unique(days[steps])) for steps in read.T if steps.any()]
    return int(np.median(counts or [0]))


def record_of(gauges: Gauges, variogram: Variogram) -> RecordSummary:
    """Summarise the readings for a design. Refuse a record that is too short."""
    if (known := _summarised.get(gauges)) and known[0] == variogram:
        _check_length(known[1])
        return known[2]
    _check_length(steps := varying_steps(gauges))
    record = summarise(gauges, variogram)
    _summarised[gauges] = variogram, steps, record
    return record


def summarise(gauges: Gauges, variogram: Variogram) -> RecordSummary:
    """Summarise the readings, however few they are."""
    check_memory(
        BYTES_PER_PAIR * len(gauges) ** 2, f"Scoring {len(gauges):,} gauges", "Select fewer."
    )
    values, clock = without_fills(gauges).values, clock_of(gauges)
    ages = np.zeros(len(values)) if clock is None else (clock.end.max() - clock.end) / HALF_LIFE
    order = np.argsort(-ages, kind="stable")
    with blas_threads(len(gauges)):
        covariance = covariance_of(variogram, gauges.xy).among(gauges.xy)
        return RecordSummary.of(values[order], 0.5 ** ages[order], covariance)


def _check_length(steps: int) -> None:
    had = f"The median gauge has {counted(steps, 'step')} on which rain differed between gauges"
    had += " (those of one day count as one)"
    if steps < LEAST_STEPS:
        raise RainError(
            f"The record is too short to score networks by. {had}; at least {LEAST_STEPS} are "
            "needed.",
            "Use a longer record, or the mean kriging variance (criterion='mean').",
            widget_remedy="Use a longer record, or set “Criterion” to Mean error.",
        )
    if steps < FEW_STEPS:
        warn(f"The record is short for scoring networks. {had}, so a few storms may decide.")


def site_shares(gauges: Gauges, record: RecordSummary, region: Polygon | None) -> Floats:
    """The weight of each gauge's error: in proportion to its readings, and 0 outside the region."""
    inside = shapely.intersects_xy(region, gauges.xy) if region else np.ones(len(gauges), bool)
    if not inside.any():
        raise RainError(
            "The empirical error is scored at the gauges in the region, and there is none.",
            "Give a larger region, or use the mean kriging variance (criterion='mean').",
            widget_remedy="Untick “Map only this”, or set “Criterion” to Mean error.",
        )
    return inside * record.presence / (inside * record.presence).sum()
