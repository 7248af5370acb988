"""Sum estimates over periods, a few steps at a time so that a long record fits in memory."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....compute.arrays import Bools, Floats, Ints
from ....compute.records.accumulation import persistence
from ...data.gauges import Gauges, clock_of, network_rain
from ...data.time.periods import Periods
from ...messages import RainError

# This many estimates are held at once. More would cost memory, and fewer would cost time.
CHUNK_VALUES = 2_000_000

Errors = Callable[[], tuple[Floats, Floats]]  # leave-one-out errors and their standard errors


@dataclass
class Sums:
    """Sums over ``periods``, with their error variance.

    With s the standard error at each step and p the ``persistence``, the variance of a sum is

        (1 - p) sum(s²) + p (sum(s))².
    """

    periods: Periods
    errors: Errors

    def of(self, estimate: Callable[[Ints], Floats], size: int, rows: Ints | None = None) -> Floats:
        """Rain and variance, stacked, by period and target; ``rows`` picks periods.

        ``estimate`` gives the same by step, for ``size`` targets.
        """
        periods = self.periods if rows is None else self.periods[rows]
        sums = add_up_with_errors(periods, estimate, size)[0]
        fields, deviations = sums[:2], sums[2]
        if (deviations > 0).any():
            fields[1] += self.persistence * (deviations**2 - fields[1])
        return fields

    def count(self, rows: Ints) -> int:
        """How many steps these periods hold."""
        return len(np.unique(self.periods[rows].members.indices))

    @functools.cached_property
    def persistence(self) -> float:
        """The correlation between the errors of different steps at one place."""
        return persistence(self.periods.members, *self.errors())


def add_up_with_errors(
    periods: Periods, estimate: Callable[[Ints], Floats], size: int
) -> tuple[Floats, Floats]:
    """``Periods.add_up`` for three layers: rain, its variance and its standard error."""

    def with_deviations(steps: Ints) -> Floats:
        fields = estimate(steps)
        return np.concatenate([fields, np.sqrt(np.maximum(fields[1:], 0))])

    return periods.add_up(with_deviations, (3, size), CHUNK_VALUES // max(size, 1))


def warn_of_missing_sums(gauges: Gauges, periods: Periods, estimated: Bools) -> None:
    """Warn if much rain lies in periods that get no sum, because some step is not ``estimated``.

    The rain is measured by the gauges' mean, so the warning is the same for any map or catchment.
    """
    mean = np.where(estimated, np.nan_to_num(network_rain(gauges)), np.nan)[:, None]
    periods.balance(mean, periods.sums(mean)[0], ["mean"]).warn_if_material(
        "Sums are missing where no gauge read during part of the period. By the gauges' mean, "
        "this leaves out",
        "Select whole periods with gauges.during(...), or accept sums that may be too low with a "
        "smaller coverage=.",
        widget_remedy="Choose shorter periods with “Sum by” to see that rain.",
        arguments=["coverage"],
    )


def periods_for(gauges: Gauges, step: Any, day_start: Any, coverage: float) -> Periods | None:
    """The periods that the options of a map or a series ask for, if any."""
    clock = clock_of(gauges)
    if isinstance(step, str) and step == "total" and day_start is None:
        whole = Periods.of_all(len(gauges.times), coverage)
        return whole if clock is None else Periods.whole(clock, None, coverage)
    if step is None and day_start is None and coverage == 1:
        return None
    if step is None or (isinstance(step, str) and step == "total"):
        raise RainError(
            "day_start= and coverage= go with a step to sum to.", "Give one, such as step='D'."
        )
    return Periods.by_rule(clock, step, day_start, coverage)
