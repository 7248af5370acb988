"""What becomes of the user's choices when the files are read again."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.data.gauges import Gauges, has_radar, marks_of
from ...analysis.data.geo.regions import outline_in
from ...analysis.data.marks import FILL
from ...analysis.messages import numbered, warn
from ...analysis.variograms.variogram import Variogram
from ..session.file_list import TABLES
from ..state import IN_MM
from ..workspace import Workspace, first_method, lineage_of
from .loading import Loaded

# The choices that a record keeps when it is read again, as far as they are still valid.
OF_THE_GAUGES = (
    "step", "period", "sums", "selected", "options", "method", "bins", "proposal", "ignored",
    "export", "cost", "new_cost", "budget", "weights", "season", "check_from", "keep", "closed",
    "duration",
)  # fmt: skip
OF_THE_PLACES = ("probe", "new_sites", "networks")  # only if the gauges have not moved
OF_THE_DEPTHS = ("variogram", "refit", "scale")  # only if their readings are the same too


def what_is_lost(state: Any, loaded: Loaded) -> str:
    """Why the user must agree before this replaces the open record; "" if it can be done now."""
    before, gauges = lineage_of(state), state.gauges
    if loaded.lineage.record is before.record:
        return ""
    old, new = (
        {file.path.name for file in each.files.of(*TABLES)} for each in (before, loaded.lineage)
    )
    if before.closed or old.isdisjoint(new) or set(gauges.ids).isdisjoint(loaded.gauges.ids):
        return "These files hold another record than the open one."
    if len(gauges.repairs) or (marks_of(gauges) == FILL).any():
        return "Reading the record again would drop its repairs and fills."
    return ""


def attributes_after(state: Any, loaded: Loaded) -> dict[str, Any]:
    """The attributes of a workspace that follows ``loaded``. ``state`` is None for a new one."""
    before, gauges = state and lineage_of(state), loaded.gauges
    if loaded.saved:
        kept, from_files = loaded.saved, tuple[str, ...]()
    elif before is None or before.closed:
        kept, from_files = vars(Workspace(gauges, method=first_method(gauges)).snapshot()), ()
    elif loaded.lineage.record is before.record:
        kept, from_files = vars(state), before.catchments
    else:
        kept, from_files = _still_valid(state, loaded), before.catchments
    shown = state.catchments if from_files else kept["catchments"]
    drawn = {name: shape for name, shape in kept["catchments"].items() if name not in from_files}
    every = _joined(drawn, loaded.catchments)
    catchments = {name: every[name] for name in every if name in shown or name not in from_files}
    arrived = [name for name in catchments if name not in shown]
    current = [name for name in [kept["catchment"]] if name in catchments]
    return kept | {
        "gauges": gauges,
        "method": _method_for(gauges, kept["method"]),
        "origin": loaded.origin,
        "files": loaded.lineage.files,
        "lineage": replace(loaded.lineage, catchments=tuple(n for n in every if n not in drawn)),
        "catchments": catchments,
        "catchment": next(iter([*arrived, *current, *catchments]), None),
    }


def _method_for(gauges: Gauges, chosen: str) -> str:
    """The chosen method, unless it merges a radar that the gauges no longer have."""
    return "rain_kriging" if chosen == "merge" and not has_radar(gauges) else chosen


def _still_valid(state: Any, loaded: Loaded) -> dict[str, Any]:
    """The state for a record that was read again, or for another one."""
    old, new = state.gauges, loaded.gauges
    shared = sorted(set(old.ids) & set(new.ids))
    unmoved = shared and np.array_equal(
        old.xy[old.positions(shared)], new.xy[new.positions(shared)]
    )
    same_rain = unmoved and _same_depths(lineage_of(state).record, loaded.lineage.record)
    choices = vars(state) | {"selected": set(new.ids) - (set(old.ids) - set(state.selected))}
    if not same_rain:
        choices["options"] = {key: each for key, each in state.options.items() if key not in IN_MM}
        if isinstance(state.variogram, Variogram) or choices["options"] != state.options:
            warn(
                "A variogram, a mean or a gauge error that is set by hand suits only the readings "
                "that it was set for, so it has been reset."
            )
    trial = Workspace(**vars(state) | {"catchments": {}, "catchment": None})
    trial.update(gauges=new, method=first_method(new))
    for applies, names in [
        (shared, OF_THE_GAUGES),
        (unmoved, OF_THE_PLACES),
        (same_rain, OF_THE_DEPTHS),
    ]:
        for name in names if applies else ():
            with suppress(ValueError):
                trial.update(**{name: choices[name]})
    moved = {name: outline_in(shape, old.crs, new.crs) for name, shape in state.catchments.items()}
    outline = new.outline()
    near = {name: shape for name, shape in moved.items() if unmoved or shape.intersects(outline)}
    return vars(trial.snapshot()) | {"catchments": near, "catchment": state.catchment}


def _same_depths(old: Gauges, new: Gauges) -> bool:
    """Whether two records agree wherever both have a reading, and share some."""
    if old.times.dtype.kind != new.times.dtype.kind:
        return False
    one, other = (each.to_numpy() for each in old.rain.align(new.rain, join="inner"))
    both = ~np.isnan(one + other)
    return bool(both.any()) and np.allclose(one[both], other[both])


def _joined(drawn: dict[str, Any], of_files: list[dict[str, Any]]) -> dict[str, Any]:
    """Merge catchments by name. A different shape under a known name gets a number."""
    every = dict(drawn)
    for name, shape in (item for own in of_files for item in own.items()):
        every[next(free for free in numbered(name) if every.get(free, shape) == shape)] = shape
    return every
