"""What can be saved: each file's name, the code that writes it, and the writing."""

import functools
import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..analysis.data.gauges import Gauges, has_fills
from ..analysis.data.projection import parse_crs
from ..analysis.interpolation.catchment import beside_traditional_means
from ..analysis.interpolation.cells import MOST_DEGREES
from ..analysis.interpolation.isohyets import round_levels
from ..analysis.messages import collect_warnings
from ..io.archive import SUFFIX
from ..io.writing.geojson import write_isohyets, write_network
from ..io.writing.grids import write_grid
from ..io.writing.series import write_series
from ..io.writing.tables import write_table
from . import layers, methods, recipes, when
from .results import total_of
from .state import METHODS
from .workspace import Workspace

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


class Plan(NamedTuple):
    lines: list[str]
    write: Callable[[Path], Any]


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
        state, shown = self.state, layers.offered(self.state)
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
            scopes |= {f"Every {when.SUMS[state.sums][0]}'s total": "sums"} if state.sums else {}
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
        whole = when.label(state.gauges, *state.gauges.times[[0, -1]])
        shown = "total " * bool(state.period) + self.results.label()
        spans = {"shown": shown, "period": self.results.label(), "total": f"total {whole}"}
        spans["sums"] = f"by {when.SUMS[state.sums or 'D'][0]} {whole}"
        at_step = what in ("picture", "validation") or (what == "bins" and not self.results.learns)
        if what not in ("gauges", "network", "networks"):
            parts.append(shown if at_step else spans.get(self.steps, whole))
        if what in (*MAPS, "catchments", "validation"):
            parts.append(METHODS[state.method][1].__name__)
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

    def plan(self) -> Plan:
        if self.what in MAPS:
            return self._map()
        if self.what in ("catchments", "readings"):
            return self._series()
        if self.what == "workspace":
            return Plan([], self.workspace.save)
        if self.what == "picture" and self.picture:
            svg = self.picture()
            return Plan([], lambda path: path.write_text(svg, encoding="utf-8"))
        return self._table()

    def content(self, plan: Plan, folder: Path) -> tuple[bytes, Any]:
        """The file, and what its writer had to say. Several files come as a zip."""
        path = folder / self.name
        said = plan.write(path.with_suffix("") if self.format == "swat" else path)
        if self.format == "swat":
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                for file in said.files:
                    archive.write(file, file.name)
        return path.read_bytes(), said

    @property
    def _catchments(self) -> dict[str, Any]:
        every, one = self.state.catchments, self.state.catchment
        return {one: every[one]} if one in every and not self.asked["every"] else every

    def _map(self) -> Plan:
        workspace, results, whole = (
            self.workspace,
            self.results,
            self.steps not in ("shown", "period"),
        )
        call, options = layers.request(self.state, self.what)
        sums: dict[str, Callable[[], dict[str, Any]]] = {
            "shown": results.summing,
            "sums": lambda: {"step": self.state.sums},
            "total": lambda: total_of(results.record()),
        }
        summing = sums.get(self.steps, dict)
        options |= {"spacing": self.spacing, "crs": self.crs}
        writer: Any = write_isohyets if self.format == "geojson" else write_grid
        picks = self.format == "tif" and self.what in VARIABLES
        settings, member = (
            {"variable": VARIABLES[self.what]} if picks else {},
            self.what == "member",
        )
        with collect_warnings():
            made = recipes.call(
                f"{'whole' if whole else 'method'}.{call}", "region=region", **options, **summing()
            )
        lines = (
            [recipes.whole(workspace)] if whole else recipes.fitted(workspace, self.state.method)
        )
        lines += [recipes.region(workspace), f"grid = {made}{'[0]' * member}"]
        lines.append(recipes.call(f"rw.{writer.__name__}", "grid", repr(self.name), **settings))

        def write(path: Path) -> None:
            fitted = results.whole() if whole else results.interpolator()
            grid = getattr(fitted, call)(region=results.region(), **options, **summing())
            writer(grid[0] if member else grid, path, **settings)

        return Plan([*recipes.selection(workspace), *lines], write)

    def _series(self) -> Plan:
        workspace, results, some = self.workspace, self.results, self.steps in ("shown", "period")
        step, part = self.state.sums if self.steps == "sums" else None, recipes.part(workspace)
        lines, catchments, table = (
            recipes.selection(workspace),
            self._catchments,
            self.format == "table",
        )
        make: Callable[[], Any]
        if self.what == "readings":
            summed = f"selected.resample({step!r})" if step else "selected"
            lines.append(f"series = {part if some else summed}")

            def make() -> Any:
                record = results.part() if some else results.record()
                return record.resample(step) if step else record
        else:
            # Other methods pool the whole record, as the hyetograph does.
            quick = some and results.learns and not table
            lines += [f"catchments = {recipes.literal(catchments)}"]
            lines += (
                recipes.fitted(workspace, "rain_kriging") if quick else [recipes.whole(workspace)]
            )
            start = "rw.catchment_rainfall" if table else f"{'method' if quick else 'whole'}.areal"
            given = ["selected", "catchments", "interpolator=whole"] if table else ["catchments"]
            lines.append(f"series = {recipes.call(start, *given, step=step)}")
            rows = f"series = series[series.index.isin({part}.times, level='time')]"
            lines += [rows] * (some and not quick)

            def make() -> Any:
                fitted = results.interpolator() if quick else results.whole()
                areal: Any = beside_traditional_means if table else type(fitted).areal
                found = areal(fitted, catchments, step=step)
                return (
                    found[found.index.isin(results.part().times, level="time")] if some else found
                )

        writer: Any = write_table if table else write_series
        settings = {"gaps": "dry"} if self.asked["dry"] and self.format in ("swmm", "raven") else {}
        settings |= {"format": "swat"} if self.format == "swat" else {}
        name = repr(self.name.removesuffix(".zip"))
        lines.append(recipes.call(f"rw.{writer.__name__}", "series", name, **settings))
        return Plan(lines, lambda path: writer(make(), path, **settings))

    def _table(self) -> Plan:
        workspace, results = self.workspace, self.results
        chosen, names = recipes.selection(workspace), methods.offered(self.state.gauges, "")
        method = [*chosen, *recipes.fitted(workspace, self.state.method)]
        # The writer; the code, whose last line is what is written; and the same as a function.
        tables: dict[str, tuple[Any, list[str], Callable[[], Any]]] = {
            "climate": (
                write_grid,
                [*chosen, recipes.whole(workspace), "whole.climate_"],
                lambda: results.learnt().climate_,
            ),
            "marks": (write_table, [*chosen, "selected.filled"], lambda: results.record().filled),
            "gauges": (write_network, [*chosen, "selected"], results.record),
            "findings": (write_table, ["rw.check_gauges(gauges)"], results.findings),
            "bins": (
                write_table,
                [*chosen, recipes.empirical(workspace), "empirical.table"],
                lambda: results.empirical().table,
            ),
            "validation": (
                write_table,
                [*method, "rw.cross_validate(method).table"],
                lambda: results.validation().table,
            ),
            "methods": (
                write_table,
                [*methods.lines(workspace, True, names), "scores.rename_axis('method')"],
                lambda: methods.compared(results, True),
            ),
            "network": (write_network, [*recipes.networks(workspace), "network"], results.network),
            "networks": (
                write_table,
                [*recipes.networks(workspace), "comparison"],
                results.comparison,
            ),
        }
        writer, (*lines, last), make = tables[self.what]
        lines.append(f"rw.{writer.__name__}({last}, {self.name!r})")
        return Plan(lines, lambda path: writer(make(), path))


def utm_of(gauges: Gauges) -> tuple[str, str]:
    """The name and the code of the zone of the middle gauge."""
    lon, lat = (gauges.sites[axis].quantile(0.5, "nearest") for axis in ("lon", "lat"))
    zone, south = int((lon + 180) // 6) % 60 + 1, int(lat < 0)
    return f"UTM {zone}{'NS'[south]}", f"EPSG:{32600 + 100 * south + zone}"


def _one_of(options: dict[str, str], wanted: str) -> str:
    return wanted if wanted in options.values() else next(iter(options.values()), "")
