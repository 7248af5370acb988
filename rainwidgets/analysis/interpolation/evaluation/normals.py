"""Normals: the long-term mean rain of the year, of each month, or of seasons.

Let n be the number of years in which a calendar month has estimates. A step of that month has the
weight w = 1 / n, so a record need not hold whole years. Over the steps of a season,

    normal = sum(w rain)          variance = (1 - p) sum((w s)²) + p (sum(w s))²

where s is a step's standard error. p is the correlation between the leave-one-out errors of any two
of the season's steps, in whichever years. The second term does not shrink as the record grows.
"""

import calendar
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from ....compute.arrays import Bools, Floats, Ints
from ....compute.records.accumulation import persistence
from ...data.gauges import Gauges, clock_of
from ...data.time.clock import Clock
from ...data.time.instants import DAY, MONTH
from ...data.time.periods import Periods
from ...data.time.selection import checked_months
from ...messages import RainError, listing, unusable, warn
from ...resources import check_memory
from .places import Places
from .sums import Errors, add_up_with_errors

ALL_MONTHS = list(range(1, 13))
# A month that has less than this many years of estimates is warned of, as it is mostly scaled up.
LEAST_YEARS = 0.8


@dataclass(frozen=True)
class Seasons:
    """The seasons' labels, the calendar ``months`` in use as periods, and each season's months."""

    times: pd.Index
    months: Periods
    rows: list[Ints]

    @classmethod
    def of(cls, gauges: Gauges, seasons: Any, estimated: Bools) -> "Seasons":
        """Check ``seasons``. ``estimated`` marks the steps that have an estimate."""
        labels, wanted = _labels_and_months(seasons)
        if (clock := clock_of(gauges)) is None:
            raise RainError(
                "The steps are named events, so they have no normals.",
                "Give the rain a DatetimeIndex, or add the events up with step='total'.",
            )
        if clock.timed("A normal").step <= MONTH:
            used = np.unique(np.concatenate(wanted))
            months = _calendar_months(clock, used, estimated)
            return cls(labels, months, [np.searchsorted(used, each) for each in wanted])
        if any(len(each) < len(ALL_MONTHS) for each in wanted):
            raise RainError(
                "The steps are longer than a month, so they have no monthly or seasonal normals.",
                "Leave seasons out, or use a record of months or days.",
            )
        parts = _parts_of_the_year(clock, estimated)
        return cls(labels, parts, [np.arange(len(parts.times))] * len(labels))

    def dataset(self, fields: Floats, places: Places, attrs: dict[str, Any]) -> xr.Dataset:
        """Rain and variance, stacked, as a Dataset. That of the year has only y and x."""
        along = {self.times.name: self.times.to_numpy()} if self.times.name else {}
        maps = fields.reshape(2, *map(len, along.values()), *places.sizes.values())
        dims, attrs = (*along, *places.sizes), attrs | places.attrs
        variables = {
            "rain": (dims, maps[0], {"units": "mm", "long_name": "long-term mean rain", **attrs}),
            "variance": (dims, maps[1], {"units": "mm2", "long_name": "error variance", **attrs}),
        }
        return xr.Dataset(variables, along | places.coords, attrs)


@dataclass
class Normals:
    """Takes the place of ``Sums`` in an evaluation, and has a row for each season."""

    seasons: Seasons
    errors: Errors

    def of(self, estimate: Callable[[Ints], Floats], size: int, rows: Ints | None = None) -> Floats:
        """Rain and variance, stacked, by season and target."""
        (rain, variance, deviation), years = add_up_with_errors(self.seasons.months, estimate, size)
        by_month = np.array([rain / years, variance / years**2, deviation / years])
        fields = np.empty((2, len(self.seasons.rows), size))
        for season, months in enumerate(self.seasons.rows):
            fields[0, season], independent, deviation = by_month[:, months].sum(axis=1)
            share = self._persistences[season] if (deviation > 0).any() else 0.0
            fields[1, season] = (1 - share) * independent + share * deviation**2
        return fields

    def count(self, rows: Ints) -> int:
        """How many steps the seasons hold."""
        return self.seasons.months.members.nnz

    @functools.cached_property  # Every chunk of a grid needs the same ones.
    def _persistences(self) -> list[float]:
        steps = (self.seasons.months.members[months].sum(axis=0) for months in self.seasons.rows)
        return [persistence(sparse.csr_array(each[None]), *self.errors()) for each in steps]


def check_normals_size(seasons: Seasons, columns: float, rows: float) -> None:
    check_memory(
        16.0 * len(seasons.times) * columns * rows,
        f"A grid of {columns:,.0f} by {rows:,.0f} cells",
        "Use a larger spacing (it is in metres).",
    )


def _labels_and_months(seasons: Any) -> tuple[pd.Index, list[list[int]]]:
    if seasons is None:
        return pd.Index(["year"]), [ALL_MONTHS]
    if isinstance(seasons, str) and seasons == "month":
        return pd.Index(ALL_MONTHS, name="month"), [[month] for month in ALL_MONTHS]
    if not (isinstance(seasons, Mapping) and seasons):
        raise unusable(
            "seasons", seasons, "Give 'month', or a dict such as {'autumn': [9, 10, 11]}."
        )
    months = [sorted(set(checked_months("seasons", each))) for each in seasons.values()]
    return pd.Index([str(name) for name in seasons], object, name="season"), months


def _calendar_months(clock: Clock, months: Ints, estimated: Bools) -> Periods:
    """A period for each of these months, which holds its steps of every year.

    Its ``needed`` length is that of one such month, so the share that is covered counts years.
    """
    members = (clock.days.month.to_numpy() == months[:, None]) & estimated
    if len(absent := months[~members.any(axis=1)]):
        raise RainError(
            f"The record has no reading in {_names(absent)}, so that normal is unknown.",
            "Use a longer record, or name the months that it has in seasons=.",
        )
    held = clock.days.to_period("M").unique()
    days = pd.Series(held.days_in_month, held.month).groupby(level=0).mean()[months].to_numpy()
    lengths = clock.lengths.astype(float)
    if len(short := months[members @ lengths < LEAST_YEARS * days * DAY]):
        warn(
            f"The record holds only part of one {_names(short)}, whose rain was scaled up to the "
            "whole month.",
            "Use a record of many years.",
        )
    return Periods(
        pd.Index(months), None, sparse.csr_array(1.0 * members), lengths, days * DAY, 0.0
    )


def _parts_of_the_year(clock: Clock, estimated: Bools) -> Periods:
    """As ``_calendar_months``, for steps such as quarters or years."""
    count, month = 12 * MONTH / clock.step, clock.days.month.to_numpy()
    # A step's middle may fall in either of two months, so each is placed to the nearest step.
    part = np.round((month - month[0]) * count / 12) % max(count, 1)
    members = (part == np.arange(count)[:, None]) & estimated
    if count % 1 or not members.any(axis=1).all():
        raise RainError(
            "The steps with readings do not make up a year, so the normal is unknown.",
            "Use a record of years or of shorter steps, with readings in every part of the year.",
        )
    ones = np.ones(len(month))
    return Periods(
        pd.RangeIndex(len(members)),
        None,
        sparse.csr_array(1.0 * members),
        ones,
        ones[: len(members)],
        0.0,
    )


def _names(months: Ints) -> str:
    return listing([calendar.month_name[month] for month in months])
