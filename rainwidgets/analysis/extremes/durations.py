"""The durations of design rain, and their windows on a record's clock."""

import datetime
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...compute.arrays import Ints
from ...compute.extremes.moving_sums import window_starts
from ..data.time.clock import Clock
from ..data.time.instants import DAY, HOUR, MINUTE, MONTH, SECOND, length_text
from ..data.time.periods import RULES, Rule
from ..messages import Message, RainError, listing, unusable

# Without durations, a record gets its own step and those of these that it can sum.
SUB_DAILY_DEFAULTS = (
    "5min",
    "10min",
    "15min",
    "30min",
    "1h",
    "2h",
    "3h",
    "6h",
    "12h",
    "1D",
    "2D",
    "3D",
)
DAILY_DEFAULTS = ("2D", "3D", "5D")


class Duration(NamedTuple):
    """A length in microseconds, with the text that names it in results."""

    length: int
    label: str

    @classmethod
    def of(cls, given: Any) -> "Duration":
        """From text such as ``"6h"`` or ``"1 day"``, or from a timedelta."""
        length = 0
        if isinstance(given, datetime.timedelta | np.timedelta64) or _has_unit(given):
            with suppress(ValueError, OverflowError):
                length = _length(given)
        if length < SECOND:
            raise unusable("duration", given, "Give a length such as '30min', '6h' or '1D'.")
        return cls(length, str(given)) if isinstance(given, str) else cls.lasting(length)

    @classmethod
    def lasting(cls, length: int) -> "Duration":
        units = {"MS": MONTH, "D": DAY, "h": HOUR, "min": MINUTE}
        name = next((name for name, unit in units.items() if length % unit == 0), "s")
        return cls(length, f"{length // RULES[name]}{name}")

    def steps(self, clock: Clock) -> int:
        """How many of the clock's steps it holds. Refuse it unless that is a whole number."""
        step, words = Duration.lasting(clock.step).label, length_text(clock.step)
        if self.length < clock.step:
            raise RainError(
                f"The duration {self.label!r} is shorter than the record's step of {words}, so the "
                "record does not show its rain.",
                f"Use {step!r} or longer, or a record with shorter steps.",
            )
        if self.length % clock.step:
            raise RainError(
                f"The duration {self.label!r} is not a whole number of steps of {words}.",
                f"Use a multiple of {step!r}.",
            )
        return self.length // clock.step

    def window_starts(self, clock: Clock) -> Ints:
        """For each of the clock's ascending steps, the first step of the window that it ends."""
        # The margin allows for a late observer, for summer time and for long months.
        return window_starts(*clock.in_own_calendar, self.length + clock.step // 3)

    def fixed_interval_factor(self, clock: Clock) -> float:
        """The factor of Weiss (1964) for a window of n steps: n / (n - 1/8).

        Readings at fixed hours often cut a storm in two, so their maxima are too low by this much.
        """
        return self.steps(clock) / (self.steps(clock) - 1 / 8)


UNNAMED = Duration(0, "annual maximum")  # of given maxima whose duration the user did not name
UNKNOWN_DURATION = Message(
    "The duration of the annual maxima is not known.",
    "Name it, as in rw.DesignRain('1D', maxima=True).",
    widget_remedy="Open the record that they were taken from.",
)


def checked_durations(given: Any) -> list[Duration]:
    """One duration or several, from the shortest to the longest."""
    durations = sorted(map(Duration.of, given if pd.api.types.is_list_like(given) else [given]))
    if not durations:
        raise RainError("The list of durations is empty.", "Give at least one, such as '1D'.")
    lengths = [each.length for each in durations]
    if same := [each.label for each in durations if lengths.count(each.length) > 1]:
        raise RainError(f"The durations {listing(same)} repeat each other.", "Give each once.")
    return durations


def usual_durations(clock: Clock) -> list[Duration]:
    usual = map(Duration.of, SUB_DAILY_DEFAULTS if clock.step < DAY else DAILY_DEFAULTS)
    longer = [each for each in usual if each.length > clock.step and not each.length % clock.step]
    return [Duration.lasting(clock.step), *longer]


def duration_words(label: str) -> str:
    """Such as "6 hours" for "6h"."""
    return length_text(Duration.of(label).length)


def dated_clock(clock: Clock | None, purpose: str) -> Clock:
    """The clock, if its steps are dated and of a known length. Otherwise refuse the ``purpose``."""
    if clock is None:
        raise RainError(
            f"{purpose} needs dated steps, and these are named events.",
            "Give the rain a DatetimeIndex.",
            widget_remedy="Use a record with dates.",
        )
    return clock.timed(purpose)


def _has_unit(given: Any) -> bool:
    """pandas would read a bare number as nanoseconds."""
    return isinstance(given, str) and bool(re.search("[A-Za-z]", given))


def _length(given: Any) -> int:
    with suppress(RainError):
        return Rule.of(given).step
    return int(pd.Timedelta(given) // pd.Timedelta(microseconds=1))
