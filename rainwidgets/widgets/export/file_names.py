"""The name of an exported file, which says what the file holds."""

import re

from ...analysis.data.geo.projection import parse_crs
from ...analysis.interpolation.evaluation.grid_cells import MOST_DEGREES
from ..session import period_picker
from .exports import Export
from .products import DESIGN_RAIN, GRIDDED, MAPS, PRODUCTS

# The extensions of the formats whose name is not their extension.
EXTENSIONS = {"swmm": "dat", "raven": "rvt", "swat": "zip", "table": "csv"}
LONGEST_PART = 50  # characters, so that a catchment's or an event's name cannot swamp the rest


def file_name(export: Export) -> str:
    """Join the product, the period, the method, the grid and the format, where each applies."""
    state, what, format = export.state, export.what, export.format
    if what == "rain" and format == "geojson":
        parts = ["isohyets"]
    else:
        parts = [PRODUCTS[what].stem.format(state)]
    if what == "catchments" and len(export.catchments) == 1:
        parts.append(state.catchment)
    if what == "picture":
        parts.append(state.layer)
    if what in DESIGN_RAIN:
        parts += _design_rain(export)
    elif what not in ("gauges", "network", "networks"):
        parts.append(_period(export))
    if what in (*MAPS, "catchments", "validation"):
        parts.append(export.results.kind.__name__)
    if what in GRIDDED:
        parts += _grid(export)
    if format in ("swmm", "raven", "swat"):
        parts.append(format)
    if format == "table":
        parts.append("with errors")
    safe = (re.sub(r"[^\w.-]+", "_", part.replace(":", "")) for part in dict.fromkeys(parts))
    return "_".join(part[:LONGEST_PART] for part in safe) + f".{EXTENSIONS.get(format, format)}"


def _period(export: Export) -> str:
    """The steps that the file covers, and how they are summed."""
    state, results, what = export.state, export.results, export.what
    bins_of_step = what == "bins" and not results.abilities.learns
    if export.steps == "shown" or what in ("picture", "validation") or bins_of_step:
        return f"total {results.label()}" if state.period else results.label()
    if export.steps == "period":
        return results.label()
    record = period_picker.label(state.gauges, *state.gauges.times[[0, -1]])
    if export.steps == "sums":
        return f"by {period_picker.SUMS[state.sums][0]} {record}"
    return f"total {record}" if export.steps == "total" else record


def _design_rain(export: Export) -> list[str]:
    """The place, the duration, the return period and the correction, where each applies."""
    state, design, parts = export.state, export.design_rain, []
    if export.what != "design_map":
        parts.append(state.catchment if design.is_areal else "x{:.0f} y{:.0f}".format(*state.probe))
    if export.what != "idf":
        parts.append(f"{design.duration} {state.return_period:g} years")
    if state.fixed_interval_correction and not design.is_yearly:
        parts.append("corrected")
    return parts


def _grid(export: Export) -> list[str]:
    """The cell size and, if it has one, the code of the coordinate system."""
    crs, spacing = parse_crs(export.crs) or export.state.gauges.crs, export.spacing
    unit = "deg" if crs and crs.is_geographic and spacing <= MOST_DEGREES else "m"
    parts = [f"{spacing:g}{unit}"]
    if code := crs and crs.to_authority():
        parts.append("".join(code))
    return parts
