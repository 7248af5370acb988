"""The table of everything that can be exported."""

from typing import NamedTuple

from ...io.archive import SUFFIX

# Formats, by their label.
GRIDS = {"GeoTIFF": "tif", "NetCDF": "nc"}
TABLES = {"CSV": "csv", "Excel": "xlsx"}
RUNOFF_MODELS = {"SWMM": "swmm", "HEC-HMS (DSS)": "dss", "Raven": "raven", "SWAT+": "swat"}
SERIES = TABLES | RUNOFF_MODELS
# These cannot mark a value as missing. SWAT+ can mark only a day, whose rain it then makes up.
NO_MISSING_CODE = ("swmm", "raven", "swat")


class Product(NamedTuple):
    """One kind of result. ``stem`` starts the file's name, and is formatted with the state."""

    label: str
    formats: dict[str, str]
    stem: str


PRODUCTS = {
    "rain": Product("Map: rain", GRIDS | {"Isohyets (GeoJSON)": "geojson"}, "rain"),
    "standard_error": Product("Map: standard error", GRIDS, "standard_error"),
    "quantile": Product("Map: quantile", GRIDS, "quantile_{0.quantile:g}"),
    "chance": Product("Map: exceedance probability", GRIDS, "chance_over_{0.depth:g}mm"),
    "member": Product("Map: ensemble member", GRIDS, "possible_field_{0.member}"),
    "climate": Product("Map: climatology", {"NetCDF": "nc"}, "usual_rain"),
    "picture": Product("The map as a picture", {"PNG": "png", "SVG": "svg"}, "map"),
    "catchments": Product(
        "Catchment rain", SERIES | {"CSV with errors": "table"}, "catchment_rain"
    ),
    "readings": Product("Gauge readings", SERIES, "gauge_rain"),
    "marks": Product("Which readings are fills or repairs", TABLES, "fill_marks"),
    "gauges": Product("Gauge positions", {"GeoJSON": "geojson"} | TABLES, "gauges"),
    "findings": Product("Findings", TABLES, "findings"),
    "bins": Product("Variogram bins", TABLES, "variogram_bins"),
    "validation": Product("Each gauge left out", TABLES, "validation"),
    "methods": Product("Methods compared", TABLES, "methods_compared"),
    "network": Product(
        "Proposed network, with its closures", {"GeoJSON": "geojson"} | TABLES, "network"
    ),
    "networks": Product("Networks compared", TABLES, "networks_compared"),
    "design_map": Product("Design rain: map", GRIDS, "design_rain"),
    "idf": Product("Design rain: IDF table, mm/h", TABLES, "idf_mm_per_h"),
    "design_storm": Product("Design rain: hyetograph", SERIES, "design_storm"),
    "workspace": Product("The whole workspace", {"Workspace file": SUFFIX[1:]}, "workspace"),
}
MAPS = ("rain", "standard_error", "quantile", "chance", "member")
GRIDDED = (*MAPS, "design_map")  # these have a cell size and a CRS
DESIGN_RAIN = ("design_map", "idf", "design_storm")
TIME_SERIES = ("catchments", "readings")
