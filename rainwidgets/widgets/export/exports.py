"""The choices that define one exported file."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...analysis.data.gauges import Gauges, marked_count
from ...analysis.interpolation.isohyets import round_levels
from ...io.writing.dss import dss_can_load
from ..map import layers
from ..session import period_picker
from ..session.design_rain_results import DesignRainResults
from ..workspace import Workspace
from .products import MAPS, NO_MISSING_CODE, PRODUCTS, RUNOFF_MODELS, TIME_SERIES

OWN = "own"  # as a choice of CRS: that of the gauges


@dataclass
class Export:
    """A workspace's ``export`` settings, resolved against what can be exported now.

    ``what``, ``format`` and ``steps`` each fall back to their first option if the one asked for
    does not apply. The options are dicts from a label to a name.
    """

    workspace: Workspace
    picture: Callable[[], str] | None = None

    def __post_init__(self) -> None:
        self.results = self.workspace.results
        self.state, self.asked = self.results.state, self.workspace.export
        self.design_rain = DesignRainResults(self.results)
        self.what = _one_of(self.products, self.asked["what"])
        self.format = _one_of(self.formats, self.asked["format"])
        self.steps = _one_of(self.scopes, self.asked["steps"])

    @property
    def products(self) -> dict[str, str]:
        """The products that the current method and data can give."""
        state, shown = self.state, layers.offered(self.results)
        needs = {name: name in shown for name in (*MAPS, "climate")}
        needs |= {"standard_error": needs["quantile"], "picture": bool(self.picture)}
        needs |= {"catchments": state.catchments, "networks": state.networks}
        needs |= {"marks": marked_count(state.gauges) > 0}
        needs["design_map"] = not self.design_rain.obstacle()
        needs["idf"] = needs["design_storm"] = needs["design_map"] and bool(self.design_rain.place)
        return {PRODUCTS[name].label: name for name in PRODUCTS if needs.get(name, True)}

    @property
    def formats(self) -> dict[str, str]:
        """The formats of the product. Runoff models need a dated record, and DSS its library."""
        formats = PRODUCTS[self.what].formats
        dated = self.state.gauges.times.dtype.kind == "M"
        return {
            label: name
            for label, name in formats.items()
            if (dated or label not in RUNOFF_MODELS) and (name != "dss" or dss_can_load())
        }

    @property
    def scopes(self) -> dict[str, str]:
        """The choices of which steps to export."""
        state, is_map = self.state, self.what in MAPS
        if not is_map and self.what not in TIME_SERIES:
            return {}
        # The first is the default: what is shown for a map, and more than one step for a series.
        scopes = {}
        if is_map:
            scopes["The period's total" if state.period else "This step"] = "shown"
        if state.period:
            scopes["Each step of the period"] = "period"
        if len(state.gauges.times) > 1:
            scopes["Every step of the record"] = "all"
            if state.sums:
                scopes[f"Every {period_picker.SUMS[state.sums][0]}'s total"] = "sums"
            if is_map:
                scopes["The record's total"] = "total"
        if not is_map and not state.period:
            scopes["This step"] = "shown"
        return scopes

    @property
    def dry(self) -> bool:
        """Whether gaps count as 0 mm."""
        return bool(self.asked["dry"]) and self.format in NO_MISSING_CODE

    @property
    def spacing(self) -> float:
        """The cell size: the one asked for, or else a round size near that of the map."""
        on_screen = self.results.spacing()
        return self.asked["spacing"] or float(round_levels(0, on_screen, 2)[1])

    @functools.cached_property
    def crs(self) -> str | None:
        """The map's CRS, or None for the gauges' own. UTM replaces a local plane by default."""
        gauges = self.state.gauges
        if gauges.crs is None or self.asked["crs"] == OWN:
            return None
        return self.asked["crs"] or (utm_of(gauges)[1] if gauges.crs.name == "unknown" else None)

    @property
    def catchments(self) -> dict[str, Any]:
        """The catchments to export: all of them, or the current one."""
        every, one = self.state.catchments, self.state.catchment
        return {one: every[one]} if one in every and not self.asked["every"] else every


def utm_of(gauges: Gauges) -> tuple[str, str]:
    """The name and the EPSG code of the UTM zone at the gauges' median position."""
    lon, lat = (gauges.sites[axis].quantile(0.5, "nearest") for axis in ("lon", "lat"))
    zone = int((lon + 180) // 6) % 60 + 1
    if lat < 0:
        return f"UTM {zone}S", f"EPSG:{32700 + zone}"
    return f"UTM {zone}N", f"EPSG:{32600 + zone}"


def _one_of(options: dict[str, str], wanted: str) -> str:
    return wanted if wanted in options.values() else next(iter(options.values()), "")
