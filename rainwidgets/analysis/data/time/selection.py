"""Select the steps whose intervals lie within given periods or calendar months."""

import numbers
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ....compute.arrays import Floats, Ints
from ...messages import RainError, counted, unusable
from ..rain_balance import RainBalance
from .clock import Clock
from .instants import MONTH, month_of, to_wall
from .periods import Rule, edge_tolerance

Spans = Ints  # a row for each period: its start and its end, as instants


def steps_during(
    clock: Clock | None, values: Floats, ids: list[str], when: Any, months: Any
) -> tuple[Ints, list[str]]:
    """The rows that ``Gauges.during`` keeps, and a note on the rain in steps that an edge cuts."""
    if clock is None:
        raise RainError(
            "The steps are named events, which have no dates.",
            "Pick them with gauges.at(...).",
            widget_remedy="Use a record with dates.",
        )
    shares = _shares_within(clock.timed("Selecting a period"), when, months)
    inside, cut = np.flatnonzero(shares == 1), np.flatnonzero((shares > 0) & (shares < 1))
    remedy = "Choose periods that hold whole steps."
    if not len(inside):
        if len(cut):
            raise RainError(f"No step of {clock} lies wholly within the period.", remedy)
        raise clock.no_step_in(f"months {months}" if when is None else f"months {months} of {when}")
    left_out = shares[cut] @ np.nan_to_num(values[cut])
    balance = RainBalance(ids, np.nansum(values[inside], axis=0) + left_out, left_out)
    if not balance.any_loss:
        return inside, []
    cause = f"Dropped {counted(len(cut), 'step')} only partly in the period, which leaves out about"
    balance.warn_if_material(cause, remedy)
    return inside, [f"{cause} {balance}."]


def _shares_within(clock: Clock, when: Any, months: Any) -> Floats:
    """The share of each step that lies in the periods ``when``, and in these calendar ``months``.

    A step that overlaps an edge only as far as a late observer would is wholly on one side.
    """
    if when is None and months is None:
        raise RainError("during() was given no period.", "Give one such as '2020', or months=.")
    shares: Floats = np.ones(len(clock.times))
    if when is not None:
        shares = _shares(clock, _spans_of_periods(clock, when))
    if months is not None:
        shares = np.minimum(shares, _shares(clock, _spans_of_months(clock, months)))
    return shares


def _spans_of_periods(clock: Clock, when: Any) -> Spans:
    periods = list(when) if pd.api.types.is_list_like(when) else [when]
    if not periods:
        raise RainError("The list of periods is empty.", "Name at least one.")
    return np.array([_span(clock, period) for period in periods])


def _span(clock: Clock, period: Any) -> tuple[int, int]:
    span = None
    with suppress(TypeError, ValueError):
        if isinstance(period, slice):
            span = clock.between(period.start, period.stop) if period.step is None else None
        elif not pd.isna(period):
            span = clock.span(period, period)
    if span is None:
        raise RainError(
            f"during() was given {period!r}, which is not a period.",
            "Give one such as '2020', '2020-09' or slice('2020-09-01', '2020-11-15'); or for the "
            "same months of every year, months=[9, 10, 11].",
        )
    first, last = span
    if not ((clock.end > first) & (clock.start < last)).any() or first >= last:
        raise clock.no_step_in(period)
    return first, last


def checked_months(name: str, months: Any) -> list[int]:
    """The calendar months that the argument ``name`` gives."""
    wanted = list(months) if pd.api.types.is_list_like(months) else [months]
    if not wanted or not all(map(_is_month, wanted)):
        raise unusable(name, months, "Give numbers from 1 to 12, such as [12, 1, 2].")
    return [int(month) for month in wanted]


def _spans_of_months(clock: Clock, months: Any) -> Spans:
    wanted = checked_months("months", months)
    edges = Rule(MONTH, 0).edges(clock.start.min(), clock.end.max(), clock.zone, clock.day_start)
    spans = np.column_stack([edges[:-1], edges[1:]])
    middles = to_wall(spans.sum(axis=1) // 2, clock.zone)
    return spans[np.isin(month_of(middles) % 12 + 1, wanted)]


def _is_month(value: Any) -> bool:
    return isinstance(value, numbers.Real) and value is not True and value in range(1, 13)


def _shares(clock: Clock, spans: Spans) -> Floats:
    inside = _time_covered(spans, clock.end) - _time_covered(spans, clock.start)
    tolerance = edge_tolerance(clock)
    whole = (clock.lengths - inside <= tolerance) & (2 * inside > clock.lengths)
    return np.select([whole, inside > tolerance], [1.0, inside / clock.lengths], 0.0)


def _time_covered(spans: Spans, instants: Ints) -> Ints:
    """How much time the spans, which may overlap, have covered up to each instant."""
    if not len(spans):
        return np.zeros_like(instants)
    start, end = spans[np.argsort(spans[:, 0])].T
    end = np.maximum.accumulate(end)
    start = np.maximum(start, np.r_[start[0], end[:-1]])
    last = np.maximum(np.searchsorted(start, instants, "right") - 1, 0)
    return np.cumsum(end - start)[last] - (end[last] - instants.clip(start[last], end[last]))
