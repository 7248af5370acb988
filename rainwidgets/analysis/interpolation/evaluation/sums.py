"""Sum estimates over periods, a few steps at a time so that a long record fits in memory."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....compute.arrays import Floats, Ints
from ....compute.records.accumulation import persistence
from ...data.gauges import Gauges, clock_of, network_rain
from ...data.time.periods import Periods
from ...messages import RainError, collect_warnings

# This many estimates are held at once. More would cost memory, and fewer would cost time.
CHUNK_VALUES = 2_000_000


@dataclass
class Sums:
    """Sums over ``periods``, with their error variance.

    With s the standard error at each step and p the ``persistence``, the variance of a sum is

        (1 - p) sum(s²) + p (sum(s))².

    ``validate`` returns leave-one-out errors and their variances, by step and gauge.
    """

    periods: Periods
    validate: Callable[[], tuple[Floats, Floats]]
    _persistence: float | None = None

    def of(self, estimate: Callable[[Ints], Floats], size: int, rows: Ints | None = None) -> Floats:
        """Rain and variance, stacked, by period and target; ``rows`` picks periods.

        ``estimate`` gives the same by step, for ``size`` targets.
        """
        periods = self.periods if rows is None else self.periods[rows]

        def with_deviations(steps: Ints) -> Floats:
            fields = estimate(steps)
            return np.concatenate([fields, np.sqrt(np.maximum(fields[1:], 0))])

        sums = periods.add_up(with_deviations, (3, size), CHUNK_VALUES // max(size, 1))[0]
        fields, deviations = sums[:2], sums[2]
        if (deviations > 0).any():
            fields[1] += self.persistence * (deviations**2 - fields[1])
        return fields

    def count(self, rows: Ints) -> int:
        """How many steps these periods hold."""
        return len(np.unique(self.periods[rows].members.indices))

    @property
    def persistence(self) -> float:
        """The correlation between the errors of different steps at one place."""
        if self._persistence is None:
            with collect_warnings():
                errors, variances = self.validate()
            deviations = np.sqrt(np.maximum(variances, 0))
            self._persistence = persistence(self.periods.members, errors, deviations)
        return self._persistence


def warn_of_missing_sums(gauges: Gauges, periods: Periods) -> None:
    """Warn if much rain lies in periods that get no sum, because no gauge read at some step.

    The rain is measured by the gauges' mean, so the warning is the same for any map or catchment.
    """
    mean = network_rain(gauges)[:, None]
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
