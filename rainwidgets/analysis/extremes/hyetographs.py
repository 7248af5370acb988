"""A design storm as a table of rain by time, which the writers of series take."""

from typing import Any

import numpy as np
import pandas as pd

from ...compute.extremes.storm_shapes import alternating_blocks, power_law_between
from ..data.time.calendars import Labels
from ..data.time.clock import Clock
from ..data.time.instants import DAY, ticks
from ..data.time.table_clock import clock_attrs
from ..messages import RainError, listing, unusable
from .durations import Duration


def design_storm(
    durations: list[Duration], depths: pd.DataFrame, duration: Any, step: Any, start: Any
) -> pd.DataFrame:
    """Alternating blocks by time and place, from ``depths`` by duration and place."""
    shortest, longest = durations[0], durations[-1]
    step = shortest if step is None else Duration.of(step)
    total = longest if duration is None else Duration.of(duration)
    for each in step, total:
        if not shortest.length <= each.length <= longest.length:
            raise RainError(
                f"The model has the durations {listing(depths.index, 20)}, and {each.label!r} lies "
                "outside them.",
                "Fit it with that duration too.",
            )
    count, rest = divmod(total.length, step.length)
    if rest:
        raise RainError(
            f"A storm of {total.label!r} is not a whole number of steps of {step.label!r}.",
            "Give another duration= or step=.",
            widget_remedy="Choose another “Duration”.",
        )
    lengths = np.array([each.length for each in durations]) / step.length
    knots = np.unique([1, count, *lengths[(lengths % 1 == 0) & (lengths < count)]]).astype(int)
    blocks = {
        name: alternating_blocks(knots, power_law_between(knots, lengths, own.to_numpy()))
        for name, own in depths.items()
    }
    clock = _storm_clock(start, step.length, count)
    table = pd.DataFrame(blocks, clock.times)
    table.attrs = clock_attrs(clock)
    return table


def _storm_clock(start: Any, step: int, count: int) -> Clock:
    """Days are labelled by their date, and shorter steps by their end."""
    try:
        edges = pd.date_range(str(start), periods=count + 1, freq=Duration.lasting(step).label)
    except (TypeError, ValueError):
        raise unusable("start", start, "Give a time such as '2000-01-01 06:00'.") from None
    times = edges[:-1] if step % DAY == 0 and edges.is_normalized else edges[1:]
    return Clock.of(Labels(times, ticks(edges[:-1]), ticks(edges[1:])))
