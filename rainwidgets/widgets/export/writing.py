"""The call that writes each exported file."""

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...analysis.interpolation.catchment import catchment_rainfall
from ...io.writing.geojson import write_isohyets, write_network
from ...io.writing.grids import write_grid
from ...io.writing.series import write_series
from ...io.writing.tables import write_table
from ..map import layers
from ..session import methods
from ..session.calls import Call, call, given, literal
from .exports import Export
from .file_names import file_name
from .products import DESIGN_RAIN, MAPS, TIME_SERIES

# The variable of a grid that a map's GeoTIFF holds, where that is not the rain.
VARIABLES = {"standard_error": "standard_error", "quantile": "quantiles", "chance": "probability"}


def writing_call(export: Export, folder: Path) -> Call | None:
    """The call that writes the file in a folder. A picture and a workspace have no such call."""
    if export.what in ("picture", "workspace"):
        return None
    name = file_name(export).removesuffix(".zip")  # SWAT+ is written as a folder
    path = given(folder / name, repr(name))
    if export.what in MAPS:
        return _map(export, path)
    if export.what in DESIGN_RAIN:
        return _design_rain(export, path)
    return _series(export, path) if export.what in TIME_SERIES else _table(export, path)


def file_content(export: Export, folder: Path) -> tuple[bytes, Any]:
    """Write the file, and return its bytes and the writer's report. Several files are zipped."""
    path, report = folder / file_name(export), None
    if writing := writing_call(export, folder):
        report = writing.run()
    elif export.what == "workspace":
        export.workspace.save(path)
    elif export.picture:
        path.write_text(export.picture(), encoding="utf-8")
    if report and export.format == "swat":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for file in report.files:
                archive.write(file, file.name)
    return path.read_bytes(), report


def _map(export: Export, path: Call) -> Call:
    results = export.results
    method, options = layers.request(export.state, export.what)
    options |= {"spacing": export.spacing, "region": results.region, "crs": export.crs}
    if export.steps == "shown":
        options |= results.summing()
    elif export.steps == "sums":
        options["step"] = export.state.sums
    elif export.steps == "total":
        options |= results.total_of(results.record.run())
    fitted = results.fitted if export.steps in ("shown", "period") else results.whole
    grid = fitted.method(method, **options)
    grid = (grid.item(0) if export.what == "member" else grid).named("grid")
    if export.format == "geojson":
        return call(write_isohyets, grid, path)
    variable = VARIABLES.get(export.what) if export.format == "tif" else None
    return call(write_grid, grid, path, variable=variable)


def _design_rain(export: Export, path: Call) -> Call:
    design = export.design_rain
    if export.what == "design_map":
        return call(write_grid, design.grid(export.spacing, export.crs).named("grid"), path)
    if export.what == "idf":
        return call(write_table, design.intensities, path)
    format = "swat" if export.format == "swat" else None
    return call(write_series, design.storm.named("design_storm"), path, format=format)


def _series(export: Export, path: Call) -> Call:
    series = (_readings(export) if export.what == "readings" else _catchment_rain(export)).named(
        "series"
    )
    if export.format == "table":
        return call(write_table, series, path)
    gaps = "dry" if export.dry else None
    format = "swat" if export.format == "swat" else None  # a folder has no extension
    return call(write_series, series, path, gaps=gaps, format=format)


def _readings(export: Export) -> Call:
    if export.steps in ("shown", "period"):
        return export.results.part
    record = export.results.record
    if export.steps == "sums":
        return record.method("resample", export.state.sums, coverage=_coverage(export))
    return record


def _coverage(export: Export) -> float | None:
    """If gaps are dry, a sum with one keeps its other steps. It would otherwise be 0 mm whole."""
    return 0.0 if export.dry and export.steps == "sums" else None


def _catchment_rain(export: Export) -> Call:
    """Catchment rain from the method fitted to the whole record, as in the hyetograph."""
    results, catchments = export.results, literal(export.catchments).named("catchments")
    step = export.state.sums if export.steps == "sums" else None
    some_steps, learns = export.steps in ("shown", "period"), results.abilities.learns
    gauges, fitted = results.record, results.whole
    if some_steps and learns:  # the same rain as from the whole record, but sooner
        gauges, fitted = results.part, results.fitted
    if export.format == "table":
        rain = call(catchment_rainfall, gauges, catchments, interpolator=fitted, step=step)
    else:
        rain = fitted.method("areal", catchments, step=step, coverage=_coverage(export))
    if learns or not some_steps:
        return rain
    rain, times = rain.named("every_step"), results.part.attribute("times")
    return rain.item(rain.attribute("index").method("isin", times, level="time"))


def _table(export: Export, path: Call) -> Call:
    results = export.results
    if export.what == "methods":
        # The viewer's table may be of other steps, so this one has its own variables.
        scores = methods.compared(results, methods.scorable(results, True), True, "record_")
        return call(write_table, scores, path)
    if export.what == "network":
        stability = results.stability if results.stability.stored() else None
        network = results.found_by or results.network
        return call(write_network, network, path, closures=True, stability=stability)
    tables: dict[str, tuple[Callable[..., Any], Call]] = {
        "climate": (write_grid, layers.call_of(results, "climate")),
        "marks": (write_table, results.record.attribute("filled")),
        "gauges": (write_network, results.record),
        "findings": (write_table, results.findings),
        "bins": (write_table, results.empirical.attribute("table")),
        "validation": (write_table, results.validation.attribute("table")),
        "networks": (write_table, results.comparison),
    }
    writer, written = tables[export.what]
    return call(writer, written, path)
