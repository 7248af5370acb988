"""Storms: finding them in a record, and their depth and pattern at each gauge."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...compute.arrays import Floats, Ints
from ...compute.storms import PATTERN_PARTS, dimensionless_depths, storm_depths, storm_patterns
from ..data.gauges import Gauges, with_attachments, with_values
from ..data.units import time_step
from ..messages import check_count, check_number, listing
from ..records.series import dated_rain

TYPES = np.array(["advanced", "central", "delayed", "none"], dtype=object)


def find_storms(
    gauges: Gauges, *, dry_spell: Any = "6h", threshold: float = 0.1, min_depth: float = 1.0
) -> pd.DataFrame:
    """Split a record into storms.

    A step is wet if the gauges' mean is at least ``threshold`` mm. A storm ends at a ``dry_spell``,
    and counts if its mean depth reaches ``min_depth`` mm.

    Returns
    -------
    DataFrame
        By event: ``start`` and ``end`` (its first and last step), ``hours`` and ``depth`` (mm).
    """
    mean = dated_rain(gauges, "Finding storms").mean(axis=1)
    step = time_step(gauges.times, "gauge")
    if isinstance(dry_spell, int | float):
        raise ValueError(f"dry_spell={dry_spell!r} has no unit. Give a duration such as '6h'.")
    wet = mean.index[(mean >= check_number("threshold", threshold)) & (mean > 0)].to_series()
    spells = wet.groupby((wet.diff() - step >= max(pd.Timedelta(dry_spell), step)).cumsum())
    table = pd.DataFrame({"start": spells.min(), "end": spells.max()})
    table["hours"] = (table["end"] - table["start"] + step) / pd.Timedelta(hours=1)
    table["depth"] = [mean[start:end].sum() for start, end in table[["start", "end"]].to_numpy()]
    table = table[table["depth"] >= check_number("min_depth", min_depth)]
    return table.set_axis(
        pd.Index([f"E{number + 1}" for number in range(len(table))], name="event")
    )


def storm_steps(gauges: Gauges, storms: pd.DataFrame | None) -> dict[str, Ints]:
    """The rows of each storm in the record, by name; -1 for a step that the record lacks."""
    times = dated_rain(gauges, "Working by storm").index
    storms = find_storms(gauges) if storms is None else storms
    if not isinstance(storms, pd.DataFrame) or not {"start", "end"} <= set(storms):
        raise ValueError("storms must be a table with the columns start and end, indexed by name.")
    if storms.empty or storms.index.has_duplicates:
        raise ValueError("Give at least one storm, each with its own name. See rw.find_storms.")
    step, steps = time_step(times, "gauge"), {}
    for name, start, end in storms[["start", "end"]].itertuples():
        start, end = pd.Timestamp(start), pd.Timestamp(end)
        inside = times[(times >= start) & (times <= end)]
        if not len(inside) or start <= times[0] - step or end >= times[-1] + step:
            raise ValueError(
                f"The storm {listing([name])} ({start} to {end}) is not within the record "
                f"({times[0]} to {times[-1]}). Check its dates and their time zone."
            )
        steps[str(name)] = times.get_indexer(pd.date_range(inside[0], inside[-1], freq=step))
    return steps


def storm_rain(values: Floats, rows: Ints) -> Floats:
    """A storm's rows of a record, with NaN for the steps that the record lacks."""
    rain = values[rows]
    rain[rows < 0] = np.nan
    return rain


def storm_characteristics(
    gauges: Gauges, storms: pd.DataFrame | None = None, *, parts: int = PATTERN_PARTS
) -> xr.Dataset:
    """The duration, depth and pattern of each storm at each gauge.

    ``storms`` has ``start`` and ``end`` by name; by default ``find_storms(gauges)``.

    Returns
    -------
    Dataset
        ``duration`` (hours), ``depth`` (mm), ``dimensionless_depth`` (over the gauges' mean),
        ``pattern`` (the share of the depth in each of ``parts`` equal parts of the duration) and
        ``type``: advanced, central or delayed, by the third that holds the peak. A gauge that
        stayed dry has a NaN pattern and the type "none"; one with a gap has a NaN depth too.
    """
    steps, parts = storm_steps(gauges, storms), check_count("parts", parts, low=3)
    rains = [storm_rain(gauges.values, rows) for rows in steps.values()]
    depth = np.array([storm_depths(rain) for rain in rains])
    pattern = np.array([storm_patterns(rain, parts) for rain in rains])
    fraction = (np.arange(parts) + 0.5) / parts
    # A peak that spans several parts counts at its middle.
    peak = pattern >= pattern.max(axis=1, keepdims=True) - 1e-12
    when = fraction @ peak / np.maximum(peak.sum(axis=1), 1)
    hours = time_step(gauges.times, "gauge") / pd.Timedelta(hours=1)
    variables = {
        "duration": ("event", [len(rain) * hours for rain in rains], {"units": "h"}),
        "depth": (("event", "id"), depth, {"units": "mm"}),
        "dimensionless_depth": (("event", "id"), dimensionless_depths(depth)),
        "pattern": (("event", "fraction", "id"), pattern),
        "type": (("event", "id"), TYPES[np.where(depth > 0, (3 * when).astype(int), 3)]),
    }
    coords = {"event": list(steps), "id": gauges.ids, "fraction": fraction}
    return xr.Dataset(variables, coords, {"source": gauges.source})


def storm_totals(gauges: Gauges, storms: pd.DataFrame | None = None) -> Gauges:
    """The same gauges with one step for each storm, and their radar summed likewise."""
    steps = storm_steps(gauges, storms)

    def totals(values: Floats) -> Floats:
        return np.array([storm_depths(storm_rain(values, rows)) for rows in steps.values()])

    filled = totals(gauges.filled.to_numpy() * 1.0) > 0
    events, note = pd.Index(list(steps), name="time"), "Summed over each storm."
    summed = with_values(gauges, totals(gauges.values), note, filled=filled, times=events)
    if (radar := gauges.radar) is not None:
        coords = {"time": events, "y": radar["y"], "x": radar["x"]}
        radar = xr.DataArray(totals(radar.to_numpy()), coords, name="rain", attrs=radar.attrs)
    return with_attachments(summed, gauges.region, gauges.dem, radar)
