"""An observed storm's largest depths by duration, at its gauges and between them."""

import numpy as np
import pandas as pd

from ...compute.arrays import Floats
from ...compute.extremes.moving_sums import moving_sums
from ..data.gauges import Gauges, clock_of, network_rain, without_fills
from ..data.targets import Targets
from ..data.time.clock import Clock
from ..data.time.instants import MONTH, length_text
from ..interpolation.interpolator import evaluation_of
from ..interpolation.methods.kriging import Kriging
from ..messages import RainError, combined, counted, listing, warn
from .durations import UNKNOWN_DURATION, UNNAMED, Duration, dated_clock
from .maxima import YearlyRecord

# A gauge must have read this share of a storm's steps, and of the network's largest rain in it.
LEAST_STORM_COVERAGE = 0.9


def storm_depths(storm: Gauges, durations: list[Duration], record: YearlyRecord | None) -> Floats:
    """The largest moving sums of the readings, by duration and gauge.

    ``record`` is the one that the model was fitted to, unless that held annual maxima. The storm
    may then hold such maxima too, or totals, which are taken as they are.
    """
    readings = without_fills(storm)
    clock, values = clock_of(storm), readings.values
    if record is None and (clock is None or not 0 < clock.step <= MONTH):
        depths = np.fmax.reduce(values, keepdims=True)
    elif clock is not None and durations == [UNNAMED]:
        warn(combined(UNKNOWN_DURATION, f"It was taken to be the storm's step of {clock}."))
        return storm_depths(storm, [Duration.lasting(clock.step)], record)
    else:
        clock = dated_clock(clock, "A storm's return period")
        _check_storm(clock, int(np.isnan(values).all(axis=1).sum()), record)
        order = np.argsort(clock.start)
        values, network = values[order], network_rain(readings)[order, None]
        depths = np.array([_largest(values, network, clock[order], each) for each in durations])
        if too_long := [each.label for each in durations if each.steps(clock) > len(order)]:
            warn(
                f"The storm is shorter than {listing(too_long)}, so that return period is missing.",
                "Select some days before and after it too.",
            )
    if np.isnan(depths).all():
        raise RainError(
            "No gauge has readings for the whole storm and for a whole duration.",
            "Select another period.",
        )
    return depths


def kriged_ratios(sites: pd.DataFrame, ratios: Floats, xy: Floats) -> Floats:
    """Krige values by duration and gauge to these points. A duration without any stays NaN."""
    kriged, known = np.full((len(ratios), len(xy)), np.nan), ~np.isnan(ratios).all(axis=1)
    table = pd.DataFrame(ratios[known], columns=sites.index).rename(index="duration {}".format)
    fitted = Kriging().fit(Gauges(sites[["x", "y"]], table, sites.attrs.get("crs")))
    kriged[known] = evaluation_of(fitted).fields(Targets(xy, xy[:, :0]), variance=False)[0][0]
    return kriged


def _largest(values: Floats, network: Floats, clock: Clock, duration: Duration) -> Floats:
    """Each gauge's largest sum. It is NaN if the gauge may have missed the storm's peak."""
    if duration.steps(clock) > len(values):
        return np.full(values.shape[1], np.nan)
    firsts, read = duration.window_starts(clock), ~np.isnan(values)
    own, seen, whole = (
        moving_sums(each, firsts).max(axis=0) for each in (values, network * read, network)
    )
    is_enough = (read.mean(axis=0) >= LEAST_STORM_COVERAGE) & (seen >= LEAST_STORM_COVERAGE * whole)
    return np.where(is_enough, own, np.nan)


def _check_storm(clock: Clock, unread: int, record: YearlyRecord | None) -> None:
    """``unread`` counts the steps at which no gauge read."""
    if record is not None and clock.step != record.clock.step:
        raise RainError(
            f"The storm has steps of {length_text(clock.step)} and the record of "
            f"{length_text(record.clock.step)}, so their largest sums cannot be compared.",
            "Give both the same step with gauges.resample(...).",
            widget_remedy="Choose steps of the record.",
        )
    if record is not None and not np.isin(clock.days.month, record.months).all():
        warn(
            f"The return periods are those of {record.season}, and the storm is not all within it.",
            "Select a storm in that season, or fit the whole year.",
        )
    if absent := clock.absent_steps + unread:
        warn(
            f"The storm lacks {counted(absent, 'step')}, so its depths may be too low.",
            "Select an unbroken period with readings at every step.",
        )
