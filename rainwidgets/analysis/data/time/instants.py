"""Instants as whole microseconds, in UTC or on the wall clock of a zone."""

import datetime
import re
import zoneinfo
from typing import Any

import numpy as np
import pandas as pd

from ....compute.arrays import Ints
from ...messages import RainError, counted, step_label

SECOND = 1_000_000
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND
MONTH = 2_629_746 * SECOND  # the mean; a step that is a multiple of it means calendar months
MONTH_NAMES = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
UNITS = {
    "year": 12 * MONTH, "month": MONTH, "day": DAY, "hour": HOUR, "minute": MINUTE,
    "second": SECOND,
}  # fmt: skip


MOST_CHANGES = 200  # of the offset are compared with a zone: a century of summer time


def ticks(times: Any) -> Ints:
    """Microseconds since 1970; in UTC, if the times have a zone."""
    return pd.DatetimeIndex(times).as_unit("us").asi8


def stamps(instants: Any) -> pd.DatetimeIndex:
    """Convert microseconds since 1970 to times without a zone."""
    return pd.DatetimeIndex(np.asarray(instants, np.int64).view("M8[us]"), name="time")


def zoned(utc: Any, zone: str | None) -> pd.DatetimeIndex:
    return stamps(utc) if zone is None else stamps(utc).tz_localize("UTC").tz_convert(zone)


def to_wall(utc: Ints, zone: str | None) -> Ints:
    """Convert instants in UTC to the zone's local (wall-clock) time."""
    return utc if zone is None else ticks(zoned(utc, zone).tz_localize(None))


def from_wall(wall: Ints, zone: str | None) -> Ints:
    """Convert local time to UTC. A skipped time moves forward; a repeated one is the first."""
    if zone is None:
        return wall
    return ticks(stamps(wall).tz_localize(zone, np.ones(len(wall), bool), "shift_forward"))


def wall_labels(utc: Ints, zone: str | None) -> Ints:
    """As ``to_wall``, but dates stay dates where summer time skips a midnight."""
    wall = to_wall(utc, zone)
    midnights = wall - wall % DAY
    if zone is None or (wall - midnights).max(initial=0) > HOUR:
        return wall
    return midnights if (from_wall(midnights, zone) == utc).all() else wall


def has_times_of_day(times: pd.DatetimeIndex) -> bool:
    """Whether any of these times is not the start of a day."""
    zone = times.tz and zone_name(times)
    return bool((wall_labels(ticks(times), zone) % DAY).any())


def month_of(wall: Any) -> Ints:
    """Months since 1970."""
    return np.asarray(wall, np.int64).view("M8[us]").astype("M8[M]").astype(np.int64)


def month_start(months: Any) -> Ints:
    return np.asarray(months, np.int64).view("M8[M]").astype("M8[us]").astype(np.int64)


def commonest(values: Ints) -> int:
    """The mode of the values. Of several modes, this is the middle one."""
    found, counts = np.unique(values, return_counts=True)
    tied = found[counts == counts.max()]
    return int(tied[len(tied) // 2])


def nearest(known: Ints, wanted: Ints) -> Ints:
    """The nearest of two or more ascending ``known`` instants to each ``wanted`` one."""
    after = np.clip(np.searchsorted(known, wanted), 1, len(known) - 1)
    return known[after - (wanted - known[after - 1] <= known[after] - wanted)]


def zone_name(times: pd.DatetimeIndex) -> str | None:
    """The zone of these times, as text that a file can hold."""
    if times.tz is None:
        return None
    name = getattr(times.tz, "key", None) or getattr(times.tz, "zone", None)
    return name or zone_of_offsets(ticks(times), ticks(times.tz_localize(None)) - ticks(times))


def zone_of_offsets(utc: Ints, offsets: Ints) -> str:
    """The name of a zone that had these offsets from UTC at these instants, or else UTC."""
    if not np.ptp(offsets):
        return str(datetime.timezone(datetime.timedelta(microseconds=int(offsets[0]))))
    order = np.argsort(utc)
    changes = np.flatnonzero(np.diff(offsets[order]))[:MOST_CHANGES]
    probes = order[np.r_[0, changes, changes + 1, -1]]
    moments = list(zip(zoned(utc[probes], "UTC").to_pydatetime(), offsets[probes], strict=True))
    places = [name for name in zoneinfo.available_timezones() if "/" in name]
    # Zones in Africa, the polar regions and the Atlantic come last. Some share the rules of
    # Europe, and would otherwise be chosen first.
    for name in sorted(places, key=lambda name: (name.startswith(("Af", "An", "Ar", "At")), name)):
        zone = zoneinfo.ZoneInfo(name)
        if all(
            at.astimezone(zone).utcoffset().total_seconds() * SECOND == by for at, by in moments
        ):
            return name
    return "UTC"


def time_of_day(value: Any) -> int:
    """The setting ``day_start``, as the time since midnight."""
    found = re.fullmatch(r"(\d\d?)(?::([0-5]\d)(?::00)?|h)", str(value).strip())
    if not found or int(found[1]) > 23:
        raise RainError(
            f"day_start={value!r} is no time of day.",
            "Write it as '09:00'.",
            widget_cause=f"{value!r} is no time of day.",
            widget_remedy="Write “Day starts” as 09:00.",
            arguments=["day_start"],
        )
    return int(found[1]) * HOUR + int(found[2] or 0) * MINUTE


def hour_text(instant: int) -> str:
    return "{:02}:{:02}".format(*divmod(instant % DAY // MINUTE, 60))


def length_text(length: int) -> str:
    """A step's length in words.

    >>> length_text(10 * MINUTE), length_text(3 * MONTH)
    ('10 minutes', '3 months')
    """
    name = next((name for name, unit in UNITS.items() if length % unit == 0), "second")
    return counted(round(length / UNITS[name]), name)


def span_text(start: int, end: int, zone: str | None) -> str:
    return " to ".join(map(step_label, stamps(to_wall(np.array([start, end]), zone))))
