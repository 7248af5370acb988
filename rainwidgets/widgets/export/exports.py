"""What can be saved: each file's name, the code that writes it, and the writing."""

import functools
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...analysis.data.gauges import Gauges, has_fills
from ...analysis.data.geo.projection import parse_crs
from ...analysis.interpolation.catchment import catchment_rainfall
from ...analysis.interpolation.evaluation.grid_cells import MOST_DEGREES
from ...analysis.interpolation.isohyets import round_levels
from ...io.archive import SUFFIX
from ...io.writing.geojson import write_isohyets, write_network
from ...io.writing.grids import write_grid
from ...io.writing.series import write_series
from ...io.writing.tables import write_table
from ..map import layers
from ..session import methods, period_picker
from ..session.calls import Call, call, given, literal
from ..session.results import total_of
from ..workspace import Workspace

OWN = "own"
GRIDS = {"GeoTIFF": "tif", "NetCDF": "nc"}
TABLES = {"CSV": "csv", "Excel": "xlsx"}
SERIES = TABLES | {"SWMM": "swmm", "HEC-HMS (DSS)": "dss", "Raven": "raven", "SWAT+": "swat"}
ENDINGS = {"swmm": "dat", "raven": "rvt", "swat": "zip", "table": "csv"}
# By name: the label, the formats, and what the file's name starts with.
PRODUCTS: dict[str, tuple[str, dict[str, str], str]] = {
    "rain": ("Map: rain", GRIDS | {"Isohyets (GeoJSON)": "geojson"}, "rain"),
    "standard_error": ("Map: standard error", GRIDS, "standard_error"),
    "quantile": ("Map: quantile", GRIDS, "quantile_{0.quantile:g}"),
    "chance": ("Map: chance of a depth", GRIDS, "chance_over_{0.depth:g}mm"),
    "member": ("Map: a possible field", GRIDS, "possible_field_{0.member}"),
    "climate": ("Map: usual rain by month", {"NetCDF": "nc"}, "usual_rain"),
    "picture": ("The map as a picture", {"PNG": "png", "SVG": "svg"}, "map"),
    "catchments": ("Catchment rain", SERIES | {"CSV with errors": "table"}, "catchment_rain"),
    "readings": ("Gauge readings", SERIES, "gauge_rain"),
    "marks": ("Which readings are fills or repairs", TABLES, "fill_marks"),
    "gauges": ("Gauge positions", {"GeoJSON": "geojson"} | TABLES, "gauges"),
    "findings": ("Findings", TABLES, "findings"),
    "bins": ("Variogram bins", TABLES, "variogram_bins"),
    "validation": ("Each gauge left out", TABLES, "validation"),
    "methods": ("Methods compared", TABLES, "methods_compared"),
    "network": ("Proposed network", {"GeoJSON": "geojson"} | TABLES, "network"),
    "networks": ("Networks compared", TABLES, "networks_compared"),
    "workspace": ("The whole workspace", {"Workspace file": SUFFIX[1:]}, "workspace"),
}
MAPS = ("rain", "standard_error", "quantile", "chance", "member")
VARIABLES = {"standard_error": "standard_error", "quantile": "quantiles", "chance": "probability"}


@dataclass
class Export:
    """The file that a workspace's ``export`` asks for. Choices that do not apply give way."""

    workspace: Workspace
    picture: Callable[[], str] | None = None

    def __post_init__(self) -> None:
        self.results = self.workspace.results
        self.state, self.asked = self.results.state, self.workspace.export
        self.what = _one_of(self.products, self.asked["what"])
        self.format = _one_of(self.formats, self.asked["format"])
        self.steps = _one_of(self.scopes, self.asked["steps"])

    @property
    def products(self) -> dict[str, str]:
        state, shown = self.state, layers.offered(self.results)
        needs = {name: name in shown for name in (*MAPS, "climate")}
        needs |= {"standard_error": needs["quantile"], "picture": bool(self.picture)}
        needs |= {"catchments": state.catchments, "networks": state.networks}
        needs |= {"marks": has_fills(state.gauges)}
        return {PRODUCTS[name][0]: name for name in PRODUCTS if needs.get(name, True)}

    @property
    def formats(self) -> dict[str, str]:
        formats = PRODUCTS[self.what][1]
        dated = self.state.gauges.times.dtype.kind == "M"
        models = set() if dated else set(SERIES.values()) - set(TABLES.values())
        return {label: name for label, name in formats.items() if name not in models}

    @property
    def scopes(self) -> dict[str, str]:
        state, is_map = self.state, self.what in MAPS
        if not is_map and self.what not in ("catchments", "readings"):
            return {}
        # The first is the default: for a map what is on show, and for a series more than a step.
        scopes = {"The period's total" if state.period else "This step": "shown"} if is_map else {}
        scopes |= {"Each step of the period": "period"} if state.period else {}
        if len(state.gauges.times) > 1:
            scopes["Every step of the record"] = "all"
            scopes |= (
                {f"Every {period_picker.SUMS[state.sums][0]}'s total": "sums"} if state.sums else {}
            )
            scopes |= {"The record's total": "total"} if is_map else {}
        return scopes | ({} if is_map or state.period else {"This step": "shown"})

    @property
    def spacing(self) -> float:
        usual = self.results.spacing()
        return self.asked["spacing"] or float(round_levels(0, usual, 2)[1])

    @functools.cached_property
    def crs(self) -> str | None:
        """By default the gauges' own, unless that is a plane that no GIS has a name for."""
        gauges = self.state.gauges
        if gauges.crs is None or self.asked["crs"] == OWN:
            return None
        return self.asked["crs"] or (utm_of(gauges)[1] if gauges.crs.name == "unknown" else None)

    @functools.cached_property
    def name(self) -> str:
        """What it holds, of when, by which method, and on which cells."""
        state, what = self.state, self.what
        parts = ["isohyets" if what == "rain" and self.format == "geojson" else PRODUCTS[what][2]]
        parts[0] = parts[0].format(state)
        parts += [state.catchment] if what == "catchments" and len(self._catchments) == 1 else []
        parts += [state.layer] * (what == "picture")
        whole = period_picker.label(state.gauges, *state.gauges.times[[0, -1]])
        shown = "total " * bool(state.period) + self.results.label()
        spans = {"shown": shown, "period": self.results.label(), "total": f"total {whole}"}
        spans["sums"] = f"by {period_picker.SUMS[state.sums or 'D'][0]} {whole}"
        at_step = what in ("picture", "validation") or (
            what == "bins" and not self.results.abilities.learns
        )
        if what not in ("gauges", "network", "networks"):
            parts.append(shown if at_step else spans.get(self.steps, whole))
        if what in (*MAPS, "catchments", "validation"):
            parts.append(self.results.kind.__name__)
        if what in MAPS:
            code = (crs := parse_crs(self.crs) or state.gauges.crs) and crs.to_authority()
            unit = "deg" if crs and crs.is_geographic and self.spacing <= MOST_DEGREES else "m"
            parts += [f"{self.spacing:g}{unit}", *(["".join(code)] if code else [])]
        parts += [self.format] * (self.format in ("swmm", "raven", "swat"))
        parts += ["with errors"] * (self.format == "table")
        stem = "_".join(
            re.sub(r"[^\w.-]+", "_", part.replace(":", ""))[:50] for part in dict.fromkeys(parts)
        )
        return f"{stem}.{ENDINGS.get(self.format, self.format)}"

    def writing(self, folder: Path) -> Call | None:
        """The call that writes the file in a folder. A picture and a workspace have none."""
        if self.what in ("picture", "workspace"):
            return None
        name = self.name.removesuffix(".zip")  # for SWAT+, a folder
        path = given(folder / name, repr(name))
        if self.what in MAPS:
            return self._map(path)
        return self._series(path) if self.what in ("catchments", "readings") else self._table(path)

    def content(self, folder: Path) -> tuple[bytes, Any]:
        """The file, and what its writer had to say. Several files come as a zip."""
        path, said = folder / self.name, None
        if writing := self.writing(folder):
            said = writing.run()
        elif self.what == "workspace":
            self.workspace.save(path)
        elif self.picture:
            path.write_text(self.picture(), encoding="utf-8")
        if said and self.format == "swat":
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for file in said.files:
                    archive.write(file, file.name)
        return path.read_bytes(), said

    @property
    def _catchments(self) -> dict[str, Any]:
        every, one = self.state.catchments, self.state.catchment
        return {one: every[one]} if one in every and not self.asked["every"] else every

    def _map(self, path: Call) -> Call:
        results = self.results
        method, options = layers.request(self.state, self.what)
        options |= {"spacing": self.spacing, "region": results.region, "crs": self.crs}
        if self.steps == "shown":
            options |= results.summing()
        elif self.steps == "sums":
            options["step"] = self.state.sums
        elif self.steps == "total":
            options |= total_of(results.record.run())
        fitted = results.fitted if self.steps in ("shown", "period") else results.whole
        grid = fitted.method(method, **options)
        grid = (grid.item(0) if self.what == "member" else grid).named("grid")
        if self.format == "geojson":
            return call(write_isohyets, grid, path)
        variable = VARIABLES.get(self.what) if self.format == "tif" else None
        return call(write_grid, grid, path, variable=variable)

    def _series(self, path: Call) -> Call:
        series = (self._readings() if self.what == "readings" else self._catchment_rain()).named(
            "series"
        )
        if self.format == "table":
            return call(write_table, series, path)
        gaps = "dry" if self.asked["dry"] and self.format in ("swmm", "raven") else None
        format = "swat" if self.format == "swat" else None  # a folder has no ending to tell by
        return call(write_series, series, path, gaps=gaps, format=format)

    def _readings(self) -> Call:
        if self.steps in ("shown", "period"):
            return self.results.part
        record = self.results.record
        return record.method("resample", self.state.sums) if self.steps == "sums" else record

    def _catchment_rain(self) -> Call:
        """As the hyetograph has it, by the method that is fitted to the whole record."""
        results, catchments = self.results, literal(self._catchments).named("catchments")
        step = self.state.sums if self.steps == "sums" else None
        some_steps, learns = self.steps in ("shown", "period"), results.abilities.learns
        gauges, fitted = results.record, results.whole
        if some_steps and learns:  # it gives some steps the same rain, without computing the rest
            gauges, fitted = results.part, results.fitted
        if self.format == "table":
            rain = call(catchment_rainfall, gauges, catchments, interpolator=fitted, step=step)
        else:
            rain = fitted.method("areal", catchments, step=step)
        if learns or not some_steps:
            return rain
        rain, times = rain.named("every_step"), results.part.attribute("times")
        return rain.item(rain.attribute("index").method("isin", times, level="time"))

    def _table(self, path: Call) -> Call:
        results = self.results
        if self.what == "methods":
            # The viewer's table may be of other steps, so this one has its own variables.
            scores = methods.compared(results, methods.scorable(results, True), True, "record_")
            return call(write_table, scores, path)
        tables: dict[str, tuple[Callable[..., Any], Call]] = {
            "climate": (write_grid, layers.call_of(results, "climate")),
            "marks": (write_table, results.record.attribute("filled")),
            "gauges": (write_network, results.record),
            "findings": (write_table, results.findings),
            "bins": (write_table, results.empirical.attribute("table")),
            "validation": (write_table, results.validation.attribute("table")),
            "network": (write_network, results.network),
            "networks": (write_table, results.comparison),
        }
        writer, written = tables[self.what]
        return call(writer, written, path)


def utm_of(gauges: Gauges) -> tuple[str, str]:
    """The name and the code of the zone of the middle gauge."""
    lon, lat = (gauges.sites[axis].quantile(0.5, "nearest") for axis in ("lon", "lat"))
    zone, south = int((lon + 180) // 6) % 60 + 1, int(lat < 0)
    return f"UTM {zone}{'NS'[south]}", f"EPSG:{32600 + 100 * south + zone}"


def _one_of(options: dict[str, str], wanted: str) -> str:
    return wanted if wanted in options.values() else next(iter(options.values()), "")
