"""Doubts about what was read: depths beyond any record, and units that the values belie."""

import re
from collections.abc import Mapping

import numpy as np

from ....analysis.data.align.gauge_logs import Log
from ....analysis.data.time.instants import DAY, HOUR, length_text, stamps
from ....analysis.data.units import LONGEST_EVENT, most_rain
from ....analysis.messages import listing, step_label
from ....compute.arrays import Floats
from ..settings import Reading

LEAST_WET, LEAST_DAYS = 20, 60  # fewer readings, or a shorter record, may be one odd storm


def check_events(rain: Floats, ids: list[str], reading: Reading) -> None:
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
    """A unit that was guessed is doubtful beside files in another."""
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
    """Warn of the gauges whose readings cannot be what they were taken for."""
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
        long = known.sum() * step >= LEAST_DAYS * DAY / (3 if step < DAY else 1)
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
    """Warn of a daily record that has rows for its wet days only, so that its maps are too wet."""
    daily = [log for log in logs.values() if log.kind == "depth" and not log.timed]
    depths = np.concatenate([[], *(log.values for log in daily)])
    depths = depths[~np.isnan(depths)]
    if reading.kind or len(depths) < 5 * LEAST_WET or (depths == 0).mean() > 0.2:
        return
    days = np.unique(np.concatenate([log.times for log in daily]))
    spans = sum(np.ptp(days.searchsorted(log.times[[0, -1]])) + 1 for log in daily)
    gaps = np.concatenate([np.diff(log.times) for log in daily])
    # A list of storms has the same days for every gauge, and few of them follow each other.
    if sum(len(log.times) for log in daily) < 0.8 * spans and (gaps == DAY).mean() > 0.3:
        reading.warn(
            "Few readings are dry, and many days have no row, so they are missing.",
            "If the record lists only wet days, give kind='tips' and step='D'; if not, "
            "kind='depth'.",
            widget_remedy="If the record lists only wet days, set “Readings are” to Bucket tips "
            "and “Step” to Day; if not, set “Readings are” to Depths.",
            arguments=["kind", "step"],
        )


def _likelier_unit(wet: Floats, step: float, told: bool) -> str | None:
    """Another unit, if the mean of the wet steps and their decimals both point to it."""
    if len(wet) < LEAST_WET or len(np.unique(wet)) < LEAST_WET / 2:
        return None
    # Few climates pass this mean of the wet steps in mm, and few fall below it in tenths.
    limit = max(28 * (step / DAY) ** 0.55, 12 * step / DAY)

    def has(decimals: int) -> bool:
        return bool(np.allclose(wet, wet.round(decimals), rtol=0, atol=1e-6))

    if has(0) and wet.mean() > limit and not told:
        return "0.1 mm"
    if wet.mean() > 2.5 * limit and not has(1):  # after a conversion from inches
        return "mm"
    fine = has(2) and (not has(1) or step == DAY)  # tenths of a mm suit dry months and hours
    return "in" if fine and wet.mean() < limit / 35 and not told else None
