"""Warn of implausible rain, at the end of the assemble stage.

Depths above the world records, or far from any climate's, point to a wrong unit, column or code.
"""

import re
from collections.abc import Mapping

import numpy as np

from ....analysis.data.align.gauge_logs import Log
from ....analysis.data.time.instants import DAY, HOUR, length_text, stamps
from ....analysis.data.units import LONGEST_EVENT, most_rain
from ....analysis.messages import listing, step_label
from ....compute.arrays import Floats
from ..settings import Reading

# These limits are judgements. They only decide whether to warn, and trade missed mistakes against
# false alarms in unusual climates. Fewer wet readings than this, or a shorter record, may be a
# single unusual storm, and say nothing about the unit.
LEAST_WET, LEAST_DAYS, LEAST_DAYS_SUBDAILY = 20, 60, 20
# The largest plausible mean of the wet steps, in mm, for steps of d days is
#     max(WET_DAY_MM * d ** WET_EXPONENT, LONG_MM_PER_DAY * d).
# Few climates exceed it, and few records in tenths of a mm stay below it.
WET_DAY_MM, WET_EXPONENT, LONG_MM_PER_DAY = 28, 0.55, 12
# A mean this many times above that limit suggests mm that were converted as inches; one this many
# times below it suggests inches that were read as mm.
TOO_WET, TOO_DRY = 2.5, 35
# A record of wet days alone has at most this share of zeros, rows for at most this share of its
# days, and at least this share of rows on consecutive days. The last tells it from a list of
# storms.
MOST_DRY, MOST_ROWS, LEAST_CONSECUTIVE = 0.2, 0.8, 0.3


def check_events(rain: Floats, ids: list[str], reading: Reading) -> None:
    """Warn of event totals above the world record for a year."""
    if (beyond := (rain > most_rain(LONGEST_EVENT)).any(axis=0)).any():
        reading.warn(
            f"The rain of {listing(np.array(ids)[beyond])} reaches {np.nanmax(rain):,.0f} mm, more "
            "than ever fell in a year.",
            "Check the column and units=, or give a code in missing=.",
            widget_remedy="Check “Rain” under “Columns” and “Rain units”, or enter a code in "
            "“Missing codes”.",
            arguments=["columns", "units", "missing"],
        )


def check_units_agree(reading: Reading) -> None:
    """Warn if files were read in different units, and some of those units were guessed."""
    tables = {unit: name for (unit, _), name in reading.found_units.items()}
    if len(tables) > 1 and any(guessed for _, guessed in reading.found_units):
        found = ", ".join(f"{name} in {unit!r}" for unit, name in tables.items())
        reading.warn(
            f"Not every file names its unit, and they were read in different ones: {found}.",
            "If they share one, give units=. If not, name each in its header, as in 'rain (mm)'.",
            widget_remedy="If they share one, set “Rain units”. If not, name each in its header, "
            "as in 'rain (mm)'.",
            arguments=["units"],
        )


def check_depths(logs: Mapping[str, Log], reading: Reading) -> None:
    """Warn of depths above the world records, of likely codes, and of a likely wrong unit."""
    beyond: dict[str, str] = {}
    suspect_ids: dict[str, list[str]] = {"0.1 mm": [], "in": [], "mm": []}
    for id, log in logs.items():
        if len(log.times) < 2 or log.kind != "depth" or (log.rate is not None and log.rate.any()):
            continue
        step, known = float(np.median(gaps := np.diff(log.times))), ~np.isnan(log.values)
        lengths = np.fmax(np.r_[gaps[0], gaps], step)
        lengths = lengths if log.covers is None else np.fmax(lengths, np.abs(log.covers))
        if (excess := np.nan_to_num(log.values) / most_rain(lengths / HOUR)).max() > 1:
            at = int(excess.argmax())
            when = step_label(stamps(log.times[at : at + 1])[0])
            beyond[id] = f"{log.values[at]:,.6g} mm in {length_text(int(lengths[at]))}, at {when}"
            continue
        top = np.nanmax(log.values, initial=0)
        if (
            re.fullmatch(r"([6-9])\1{2,}", f"{top:g}".replace(".", ""))
            and (log.values == top).sum() > 2
        ):
            reading.warn(
                f"The largest reading of some gauges, {top:g}, recurs as a code would.",
                f"If it is one, give missing=[{top:g}].",
                widget_remedy=f"If it is one, enter {top:g} in “Missing codes”.",
                arguments=["missing"],
            )
        long = known.sum() * step >= (LEAST_DAYS_SUBDAILY if step < DAY else LEAST_DAYS) * DAY
        if long and (unit := _likelier_unit(log.values[log.values > 0], step, bool(reading.units))):
            suspect_ids[unit].append(id)
    if beyond:
        reading.warn(
            f"{listing(beyond)} had more rain than was ever measured anywhere: "
            f"{next(iter(beyond.values()))}.",
            "Check units= and kind=, or give a code in missing=.",
            widget_remedy="Check “Rain units” and “Readings are”, or enter a code in "
            "“Missing codes”.",
            arguments=["units", "kind", "missing"],
        )
    for unit, ids in suspect_ids.items():
        if ids:
            how = {"0.1 mm": "whole numbers and very wet", "in": "very dry"}
            reading.warn(
                f"The readings of {listing(ids)} are {how.get(unit, 'far too wet')}, as if they "
                f"were in {unit!r}.",
                "Say what they are in with units=.",
                widget_remedy="Say what they are in with “Rain units”.",
                arguments=["units"],
            )


def check_dry_rows(logs: Mapping[str, Log], reading: Reading) -> None:
    """Warn of a daily record that seems to list wet days only, as its maps would be too wet."""
    daily = [log for log in logs.values() if log.kind == "depth" and not log.timed]
    depths = np.concatenate([[], *(log.values for log in daily)])
    depths = depths[~np.isnan(depths)]
    if reading.kind or len(depths) < 5 * LEAST_WET or (depths == 0).mean() > MOST_DRY:
        return
    days = np.unique(np.concatenate([log.times for log in daily]))
    spans = sum(np.ptp(days.searchsorted(log.times[[0, -1]])) + 1 for log in daily)
    gaps = np.concatenate([np.diff(log.times) for log in daily])
    sparse = sum(len(log.times) for log in daily) < MOST_ROWS * spans
    if sparse and (gaps == DAY).mean() > LEAST_CONSECUTIVE:
        reading.warn(
            "Few readings are dry, and many days have no row, so they are missing.",
            "If the record lists only wet days, give kind='tips' and step='D'; if not, "
            "kind='depth'.",
            widget_remedy="If the record lists only wet days, set “Readings are” to Bucket tips "
            "and “Step” to Day; if not, set “Readings are” to Depths.",
            arguments=["kind", "step"],
        )


def _likelier_unit(wet: Floats, step: float, unit_given: bool) -> str | None:
    """Return the unit that both the mean of the wet steps and their decimals suggest, if any."""
    if len(wet) < LEAST_WET or len(np.unique(wet)) < LEAST_WET / 2:
        return None
    limit = max(WET_DAY_MM * (step / DAY) ** WET_EXPONENT, LONG_MM_PER_DAY * step / DAY)

    def has_decimals(decimals: int) -> bool:
        return bool(np.allclose(wet, wet.round(decimals), rtol=0, atol=1e-6))

    if has_decimals(0) and wet.mean() > limit and not unit_given:
        return "0.1 mm"
    if wet.mean() > TOO_WET * limit and not has_decimals(1):
        return "mm"
    # One decimal is normal for mm in dry months and hours, so it suggests inches only for days.
    fine = has_decimals(2) and (not has_decimals(1) or step == DAY)
    return "in" if fine and wet.mean() < limit / TOO_DRY and not unit_given else None
