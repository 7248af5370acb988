"""The layout of every file that a release writes: what a program that reads one relies on.

The rain is Shimen's printed storms, put on made-up days. Only released calls may be used.
"""

import json
import re

import netCDF4
import openpyxl
import pandas as pd
import rasterio

import rainwidgets as rw

STORMS = rw.datasets.shimen()
DAYS = rw.Gauges(
    STORMS.sites, STORMS.rain.set_axis(pd.date_range("2024", periods=10)), STORMS.crs, source="Made"
)
CATCHMENTS = {"Upper": (275e3, 2720e3, 290e3, 2735e3), "Lower": (276e3, 2735e3, 286e3, 2742e3)}
COMMENT = {".dat": ";", ".rvt": "#"}


def write_all(folder):
    """One file of each kind, from each kind of result."""
    learnt, network = rw.RainKriging().fit(DAYS), rw.design_network(DAYS, size=12, add=1)
    series = rw.catchment_rainfall(DAYS, CATCHMENTS)
    field = learnt.grid(5000, quantiles=[0.1, 0.9], above=[100])
    members = learnt.simulate(spacing=8000, members=2)
    grids = {
        "days.nc": field,
        "events.nc": rw.Kriging().fit(STORMS).grid(5000),
        "degrees.nc": learnt.grid(0.1, crs="EPSG:4326"),
        "members.nc": members,
        "climate.nc": learnt.climate_,
        "days.tif": field,
        "events.tif": rw.IDW().fit(STORMS).grid(5000),
    }
    for name, grid in grids.items():
        rw.write_grid(grid, folder / name)
    for name in ("series.csv", "series.xlsx", "series.dat", "series.rvt", "pcp.cli"):
        rw.write_series(series, folder / name)
    rw.write_series(STORMS, folder / "events.csv")
    rw.write_series(members, folder / "members.csv")
    rw.write_isohyets(field, folder / "isohyets.geojson")
    rw.write_network(DAYS, folder / "gauges.geojson")
    for name in ("network.geojson", "network.csv", "network.xlsx"):
        rw.write_network(network, folder / name)
    tables = {
        "catchments.csv": series,
        "catchments.xlsx": series,
        "areal.csv": learnt.areal(CATCHMENTS, quantiles=[0.9], above=[100]),
        "validation.csv": rw.cross_validate(rw.Kriging(), DAYS).table,
        "bins.csv": rw.empirical_variogram(DAYS).table,
        "findings.csv": rw.check_gauges(rw.datasets.snowy_range()),
        "networks.csv": rw.compare_networks({"mine": network}),
        "marks.csv": DAYS.filled,
    }
    for name, table in tables.items():
        rw.write_table(table, folder / name)


def of_csv(path):
    return {"columns": pd.read_csv(path, nrows=0).columns.tolist()}


def of_workbook(path):
    sheets = openpyxl.load_workbook(path).worksheets
    return {
        sheet.title: [cell.value for cell in sheet["A" if sheet.title == "about" else 1]]
        for sheet in sheets
    }


def of_netcdf(path):
    with netCDF4.Dataset(path) as file:
        variables = {
            name: {
                "dimensions": list(variable.dimensions),
                "type": str(variable.dtype),
                "units": getattr(variable, "units", None),
                "attributes": dict.fromkeys(variable.ncattrs()),
            }
            for name, variable in file.variables.items()
        }
        return {"variables": variables, "attributes": dict.fromkeys(file.ncattrs())}


def of_geotiff(path):
    with rasterio.open(path) as file:
        return {
            "bands": list(file.descriptions),
            "type": file.dtypes[0],
            "nodata": file.nodata,
            "tags": dict.fromkeys(file.tags()),
            "band tags": dict.fromkeys(file.tags(1)),
        }


def of_geojson(path):
    document = json.loads(path.read_text(encoding="utf-8"))
    first = document["features"][0]
    return {
        "members": dict.fromkeys(document),
        "about": dict.fromkeys(document["about"]),
        "geometry": first["geometry"]["type"],
        "properties": dict.fromkeys(first["properties"]),
    }


def of_model_text(path):
    """Each different line without its numbers. Comments, and SWAT+'s title line, are prose."""
    lines, comment = path.read_text(encoding="utf-8").splitlines(), COMMENT.get(path.suffix)
    lines = [line for line in lines if not line.startswith(comment)] if comment else lines[1:]
    shapes = (" ".join(re.sub(r"\d+(\.\d+)?", "0", line).split()) for line in lines)
    return {"lines": list(dict.fromkeys(filter(None, shapes)))}


READERS = {
    ".csv": of_csv,
    ".xlsx": of_workbook,
    ".nc": of_netcdf,
    ".tif": of_geotiff,
    ".geojson": of_geojson,
}


def layouts(folder):
    """By file name. What is a dict may gain keys later; what is a list must stay as it is."""
    write_all(folder)
    paths = sorted(folder.iterdir())
    return {path.name: READERS.get(path.suffix, of_model_text)(path) for path in paths}
