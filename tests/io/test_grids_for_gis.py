"""Grids in other CRSs, judged by pyproj, the system's GDAL and a CF checker. Rain is synthetic."""

import json
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from numpy.testing import assert_allclose
from pyproj import CRS, Transformer

import rainwidgets as rw
from rainwidgets.analysis.interpolation.evaluation.estimates import Evaluation
from tests.helpers import VARIOGRAM

pytestmark = pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
FEET = "+proj=utm +zone=32 +datum=WGS84 +units=us-ft"
ROTATED = "+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=40 +lon_0=10 +datum=WGS84"


def gauges_at(lon=7.5, lat=47.0, steps=3):
    rng = np.random.default_rng(0)
    east, north = rng.uniform(-0.3, 0.3, (2, 12))
    sites = pd.DataFrame({"lon": (lon + east + 180) % 360 - 180, "lat": lat + north})
    rain = np.outer(rng.uniform(1, 2, steps), 30 + 20 * east + 50 * north + rng.random(12))
    days = pd.date_range("2024-05-01", periods=steps)
    return rw.Gauges(sites, pd.DataFrame(rain, days), source="Synthetic slope")


GAUGES = gauges_at()
KRIGING = rw.Kriging(VARIOGRAM).fit(GAUGES)


def lonlat(x, y, crs):
    return Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(x, y))


def at_cells(method, x, y, crs):
    lon, lat = lonlat(x, y, crs)
    found = method.predict(pd.DataFrame({"lon": lon.ravel(), "lat": lat.ravel()}))
    return found["rain"].to_numpy().reshape(-1, *lon.shape)


def gdal(program, *arguments):
    if shutil.which(program) is None:
        pytest.skip("needs GDAL's programs, as in Debian's gdal-bin")
    run = subprocess.run(
        [program, *map(str, arguments)], capture_output=True, text=True, check=True
    )
    return run.stdout


def gdal_rain(path, lon, lat):
    name = f"NETCDF:{path}:rain" if path.suffix == ".nc" else path
    return float(gdal("gdallocationinfo", "-valonly", "-b", 1, "-wgs84", name, lon, lat))


@pytest.mark.parametrize(
    "crs",
    [None, 32632, 2056, 3035, 3857, 5513, 3413, 4326, 27572, FEET, ROTATED, "EPSG:25832+7837"],
)
def test_rain_is_estimated_at_the_cells_and_gdal_finds_it_there(crs, tmp_path):
    grid = KRIGING.grid(4000, crs=crs)
    own = CRS(grid.attrs["crs"])
    assert own == CRS({None: GAUGES.crs, "EPSG:25832+7837": 25832}.get(crs, crs))
    assert_allclose(grid["rain"], at_cells(KRIGING, grid["x"], grid["y"], own), rtol=1e-6)
    xr.testing.assert_allclose(KRIGING.grid(4000, crs=crs, chunks={"x": 4}).compute(), grid)
    lon, lat = lonlat(grid["x"], grid["y"], own)
    assert (
        lon.min() < GAUGES.sites["lon"].min() + 0.03
        and lat.max() > GAUGES.sites["lat"].max() - 0.03
    )
    for name in ("a.nc", "a.tif"):
        rw.write_grid(grid, path := tmp_path / name)
        for cell in [(0, 0), (-1, 2), (3, -1)]:
            assert gdal_rain(path, lon[cell], lat[cell]) == pytest.approx(
                grid["rain"].values[0][cell], 1e-6
            )


@pytest.mark.parametrize(
    ("crs", "spacing", "sides"),
    [
        (32632, 500, [500, 500]),
        (FEET, 1200, [3937, 3937]),
        (4326, 0.05, [0.05] * 2),
        (4326, 2000, [0.026, 0.018]),
    ],
)
def test_cell_edges_are_multiples_of_their_side(crs, spacing, sides):
    grid = KRIGING.grid(spacing, crs=crs)
    for axis, side in zip("xy", sides, strict=True):
        assert_allclose(np.diff(grid[axis]), side)
        assert_allclose(grid[axis] / side % 1, 0.5, atol=1e-6)


@pytest.mark.parametrize(
    ("crs", "spacing", "box"),
    [(32632, 1000, (380e3, 5200e3, 390e3, 5208e3)), (4326, 0.01, (7.4, 47, 7.5, 47.08))],
)
def test_a_region_may_be_in_the_grids_crs_or_in_the_gauges_metres(crs, spacing, box):
    grid = KRIGING.grid(spacing, box, crs=crs)
    assert grid["rain"].shape == (3, 8, 10) and grid["rain"].notnull().all()
    assert (grid["x"][0], grid["y"][0]) == pytest.approx(np.add(box[:2], spacing / 2))
    triangle = shapely.Polygon([(0, 0), (12e3, 0), (0, 12e3)])
    grid = KRIGING.grid(spacing, triangle, crs=crs)
    x, y = Transformer.from_crs(crs, GAUGES.crs, always_xy=True).transform(
        *np.meshgrid(grid["x"], grid["y"])
    )
    assert (grid["rain"][0].notnull() == shapely.intersects_xy(triangle, x, y)).all()


def raster(x, y, names="xy", units=None, **attrs):
    axes = {names[1]: y, names[0]: (names[0], x, {"units": units} if units else {})}
    return xr.DataArray(np.ones((len(y), len(x))), axes, [names[1], names[0]], attrs=attrs)


EAST, NORTH = np.arange(370e3, 400e3, 3000), np.arange(5220e3, 5190e3, -2500)
LON, LAT = np.linspace(7.3, 7.7, 9), np.linspace(46.8, 47.2, 6)
UTM = raster(EAST, NORTH, crs="EPSG:32632")


@pytest.mark.parametrize(
    ("like", "options", "cells"),
    [
        (UTM, {}, (EAST, NORTH, 32632)),
        (UTM.T.where(False), {"crs": 32632}, (EAST, NORTH, 32632)),
        (UTM.expand_dims(time=2).to_dataset(name="radar"), {}, (EAST, NORTH, 32632)),
        (raster(EAST, NORTH), {"crs": 32632}, (EAST, NORTH, 32632)),
        (raster(EAST / 1e3, NORTH / 1e3, units="km", crs="EPSG:32632"), {}, (EAST, NORTH, 32632)),
        (raster(EAST * 3.28, NORTH * 3.28, crs=FEET), {}, (EAST * 3.28, NORTH * 3.28, FEET)),
        (raster(LON, LAT, ["lon", "lat"]), {}, (LON, LAT, 4326)),
        (raster(LON, LAT), {}, (LON, LAT, 4326)),
        (raster(EAST - 385e3, NORTH - 5205e3), {}, (EAST - 385e3, NORTH - 5205e3, GAUGES.crs)),
    ],
)
def test_a_grid_takes_a_rasters_cells(like, options, cells):
    grid = KRIGING.grid(like=like, **options)
    assert grid["x"].values.tolist() == cells[0].tolist() and CRS(grid.attrs["crs"]) == CRS(
        cells[2]
    )
    assert_allclose(grid["rain"], at_cells(KRIGING, *cells), rtol=1e-6)


def test_a_geotiff_lies_on_the_cells_of_the_users_own(tmp_path):
    corner = rasterio.Affine(927.3, 0, 371_234.5, 0, -811.1, 5_219_876.5)
    profile = {"width": 31, "height": 27, "count": 1, "dtype": "int16", "crs": "EPSG:32632"}
    with rasterio.open(tmp_path / "dem.tif", "w", transform=corner, **profile) as file:
        file.write(np.ones((1, 27, 31), "int16"))
    rw.write_grid(KRIGING.grid(like=rw.read_raster(tmp_path / "dem.tif")), tmp_path / "rain.tif")
    with rasterio.open(tmp_path / "rain.tif") as file:
        assert file.transform.almost_equals(corner, 1e-7) and file.shape == (27, 31)
        assert file.crs.to_epsg() == 32632


def test_members_and_figures_follow_the_crs():
    fitted = rw.RainKriging(VARIOGRAM).fit(GAUGES)
    members = fitted.simulate(like=raster(LON, LAT, ["lon", "lat"]), members=2)
    lon, lat = np.meshgrid(LON, LAT)
    points = fitted.simulate(pd.DataFrame({"lon": lon.ravel(), "lat": lat.ravel()}), members=2)
    assert_allclose(members.values.ravel(), points.values.ravel(), rtol=1e-6)
    figure = rw.plot.field(members, gauges=GAUGES)
    assert figure.layout.xaxis.title.text == "Longitude (°)"
    assert_allclose(figure.data[1].x, GAUGES.sites["lon"])
    feet, metres = (
        rw.plot.field(KRIGING.grid(4000, crs=crs), gauges=GAUGES) for crs in (FEET, 32632)
    )
    for trace in (0, 1):
        assert_allclose(feet.data[trace].x, metres.data[trace].x)


def test_a_catchment_between_the_cells_gets_the_nearest():
    with pytest.warns(rw.RainWarning, match="No cell of 0.05 degrees"):
        grid = KRIGING.grid(
            like=raster(LON, LON + 39.5, ["lon", "lat"]), region=(7.51, 47.01, 7.52, 47.02)
        )
    assert grid["rain"][0].count() == 1 and grid["rain"][0, 4, 4].notnull()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crs": "UTM"}, "not a known coordinate system"),
        ({"crs": 4978}, "No map can be made"),
        ({"crs": "+proj=ortho +lon_0=-170 +lat_0=-40"}, "outside the area"),
        ({"crs": 32632, "spacing": -1}, "spacing=-1"),
        ({"like": "dem.tif"}, "rw.read_raster"),
        ({"like": UTM, "spacing": 100}, "Give one of them"),
        ({"like": UTM, "crs": 2056}, "Give one of them"),
        ({"like": UTM[0]}, "coordinates x and y"),
        ({"like": UTM[:1, :1]}, "two cells or more"),
        ({"like": UTM, "region": (7.75, 47.2, 7.8, 47.3)}, "No cell of like="),
    ],
)
def test_cells_that_cannot_be_made_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        KRIGING.grid(**options)


def test_a_crs_needs_gauges_that_have_one_and_a_far_raster_is_doubted():
    with pytest.raises(ValueError, match="gauges have no CRS"):
        rw.IDW().fit(rw.datasets.synthetic(5)).grid(crs=32632)
    with pytest.warns(rw.RainWarning, match="far from every gauge"):
        KRIGING.grid(like=UTM.assign_attrs(crs="EPSG:32634"))


GRID = KRIGING.grid(4000, crs=32632)


def test_one_variable_of_a_grid_keeps_its_crs_and_its_method(tmp_path):
    total = GRID["rain"].sum("time", keep_attrs=True)
    assert KRIGING.grid(like=GRID["rain"] * 2).attrs["crs"] == "EPSG:32632"
    rw.write_isohyets(total, tmp_path / "a.geojson")
    rw.write_grid(total, tmp_path / "a.tif")
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.crs.to_epsg() == 32632 and file.tags()["method"] == "Kriging"


@pytest.mark.parametrize("name", ["a.nc", "a.tif", "a.geojson"])
@pytest.mark.parametrize(
    "turn",
    [
        lambda grid: grid.transpose("x", "time", "y"),
        lambda grid: grid.isel(x=slice(None, None, -1), y=slice(None, None, -1)),
        lambda grid: grid.isel(
            {axis: np.random.default_rng(0).permutation(grid.sizes[axis]) for axis in "xy"}
        ),
        lambda grid: grid.rename(x="easting", y="northing"),
        lambda grid: grid.chunk({"x": 5, "time": 2}),
    ],
)
def test_the_order_of_axes_changes_no_file(name, turn, tmp_path):
    write = rw.write_isohyets if "json" in name else rw.write_grid
    read = {"a.nc": xr.load_dataset, "a.tif": rw.read_raster}.get(name)
    found = []
    for grid in (GRID, turn(GRID)):
        write(grid, tmp_path / name)
        found.append(read(tmp_path / name) if read else (tmp_path / name).read_text())
    assert found[0].identical(found[1]) if read else found[0] == found[1]


@pytest.mark.parametrize("cut", [{"x": slice(1, None, 3)}, {"y": [4]}, {"x": [3], "y": [2]}])
def test_a_cut_grid_keeps_its_place(cut, tmp_path):
    part = KRIGING.grid(like=UTM).isel(cut)
    rw.write_grid(part, tmp_path / "a.tif")
    back = rw.read_raster(tmp_path / "a.tif")
    assert_allclose(np.r_[back["x"], back["y"]], np.r_[part["x"], part["y"]])
    with rasterio.open(tmp_path / "a.tif") as file:
        assert file.res[1] == 2500


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        (GRID.isel(x=[0, 1, 5]), "not all of one known size"),
        (GRID.isel(x=[0, 0, 1]), "a value twice"),
        (GRID.isel(x=0), "not a grid"),
        (GRID.isel(time=np.zeros(65_536, int), x=[0], y=[0]), "65,535 steps at most"),
    ],
)
def test_what_a_geotiff_cannot_hold_is_refused(grid, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        rw.write_grid(grid, tmp_path / "a.tif")


@pytest.mark.parametrize("cells", [{}, {"crs": 4326}, {"crs": 3460}, "seam"])
def test_maps_and_lines_across_180_degrees(cells, tmp_path):
    fitted = rw.Kriging(VARIOGRAM).fit(gauges_at(179.95, -16.8, steps=1))
    lon = (np.arange(179.61, 180.3, 0.02) + 180) % 360 - 180
    seam = {"like": raster(lon, np.arange(-17.1, -16.5, 0.02), ["lon", "lat"])}
    grid = fitted.grid(**seam) if cells == "seam" else fitted.grid(2000, **cells)
    assert grid.sizes["x"] < 50
    rw.write_isohyets(grid, tmp_path / "a.geojson", levels=[50])
    (line,) = json.loads((tmp_path / "a.geojson").read_text())["features"]
    parts = list(map(np.array, line["geometry"]["coordinates"]))
    points = np.vstack(parts)
    assert max(np.abs(np.diff(part[:, 0])).max() for part in parts) < 0.1
    ends = [points[points[:, 0] == side, 1] for side in (-180, 180)]
    assert np.abs(points[:, 0]).max() == 180 and sorted(ends[0]) == pytest.approx(sorted(ends[1]))
    assert_allclose(fitted.predict(pd.DataFrame(points, columns=["lon", "lat"]))["rain"], 50, 0.02)
    due = fitted.predict(pd.DataFrame({"lon": [-179.9], "lat": -16.8}))["rain"].item()
    for name in ("a.nc", "a.tif"):
        rw.write_grid(grid, tmp_path / name)
        assert gdal_rain(tmp_path / name, 180.1, -16.8) == pytest.approx(due, 0.03)


def cf_faults(path):
    with warnings.catch_warnings(action="ignore"):
        (
            suite := pytest.importorskip("compliance_checker.suite").CheckSuite()
        ).load_all_available_checkers()
        with suite.load_dataset(str(path)) as file:
            results, errors = suite.run_all(file, ["cf:1.8"])["cf:1.8"]
    failed = [each for each in results if each.value[0] < each.value[1]]
    return [*errors, *((each.name, each.msgs) for each in failed)]


RAIN, STORMS = (rw.RainKriging(VARIOGRAM).fit(each) for each in (GAUGES, rw.datasets.shimen()))
CHANCES = {"quantiles": [0.9, 0.1, 0.5], "above": [20, 1]}
CF_SYSTEMS = (4326, 2056, 3413, FEET, 2154, 27572, 4807)
KINDS = {
    "dated": lambda: KRIGING.grid(9000),
    "unsorted": lambda: KRIGING.grid(9000).isel(time=[1, 0, 2]),
    "one step": lambda: GRID.isel(time=0),
    "no steps": lambda: GRID.max("time", keep_attrs=True),
    "events": lambda: STORMS.grid(9000, **CHANCES),
    "quantiles": lambda: RAIN.grid(9000, chunks=2, **CHANCES),
    "members": lambda: RAIN.simulate(spacing=9000, members=2, seed=2**40),
    "one member": lambda: STORMS.simulate(spacing=9000, members=2)[1],
    "climate": lambda: RAIN.climate_,
    "no CRS": lambda: rw.IDW().fit(rw.datasets.synthetic(5)).grid(9000),
    **{str(crs): lambda crs=crs: KRIGING.grid(9000, crs=crs) for crs in CF_SYSTEMS},
}


@pytest.mark.parametrize("kind", KINDS)
def test_netcdf_passes_the_cf_checker_and_can_be_written_again(kind, tmp_path):
    rw.write_grid(KINDS[kind](), first := tmp_path / "first.nc")
    assert cf_faults(first) == []
    opened = xr.load_dataset(first)
    assert "sum" in opened["rain"].attrs.get(
        "cell_methods", "sum" * (kind in ("no steps", "climate"))
    )
    assert ("time_bnds" in opened) == ("time" in opened.dims)
    rw.write_grid(opened, tmp_path / "second.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "second.nc"), opened)


def grid_mapping(path, crs, lon, lat):
    rw.write_grid(rw.IDW().fit(gauges_at(lon, lat, steps=1)).grid(20_000, crs=crs), path)
    file = xr.load_dataset(path)
    return file, file["crs"].attrs


@pytest.mark.parametrize(
    ("crs", "place", "due"),
    [
        (2154, (3, 46), {"standard_parallel": [49, 44]}),
        (5070, (-97, 38), {"standard_parallel": [29.5, 45.5]}),
        (2263, (-73, 41), {"standard_parallel": [41.033333, 40.666667], "false_easting": 984250}),
        # Lambert II counts in grads from Paris. Its secant form is 45°53'56.108" and 47°41'45.652".
        (
            27572,
            (2, 47),
            {
                "standard_parallel": [45.898919, 47.696014],
                "latitude_of_projection_origin": 46.8,
                "longitude_of_central_meridian": 0,
                "longitude_of_prime_meridian": 2.337229,
            },
        ),
        (
            22391,
            (10, 36),
            {"latitude_of_projection_origin": 36, "longitude_of_central_meridian": 9.9},
        ),
        (31281, (10, 47), {"longitude_of_prime_meridian": -17.666667}),
    ],
)
def test_a_grid_mapping_has_numbers_in_degrees(crs, place, due, tmp_path):
    mapping = grid_mapping(tmp_path / "a.nc", crs, *place)[1]
    for name, value in due.items():
        assert_allclose(mapping[name], value, rtol=1e-8, atol=1e-6)
    assert CRS(mapping["crs_wkt"]).name == CRS(crs).name


def test_longitude_and_latitude_in_grads_are_written_in_degrees(tmp_path):
    file, mapping = grid_mapping(tmp_path / "a.nc", 4807, 5, 45)
    assert file["y"].mean() == pytest.approx(45, abs=0.2)
    assert file["x"].mean() + mapping["longitude_of_prime_meridian"] == pytest.approx(5, abs=0.2)
    lon, lat = lonlat(file["x"], file["y"], mapping["crs_wkt"])
    assert (lon.mean(), lat.mean()) == pytest.approx((5, 45), abs=0.2)


@pytest.mark.parametrize(("crs", "place"), [(29873, (116, 5)), (7057, (-95, 43))])
def test_a_projection_that_cf_would_misplace_has_only_its_wkt(crs, place, tmp_path):
    mapping = grid_mapping(tmp_path / "a.nc", crs, *place)[1]
    assert "grid_mapping_name" not in mapping and CRS(mapping["crs_wkt"]).to_epsg() == crs


def test_the_cf_checker_sees_a_fault(tmp_path):
    GRID.to_netcdf(tmp_path / "plain.nc")
    assert cf_faults(tmp_path / "plain.nc")


def test_lazy_quantiles_are_computed_once_with_their_rain(tmp_path, monkeypatch):
    steps, fields = [], Evaluation.fields

    def counting(*arguments, **options):
        steps.append(len(options["steps"]))
        return fields(*arguments, **options)

    monkeypatch.setattr(Evaluation, "fields", counting)
    rw.write_grid(RAIN.grid(9000, chunks=1, **CHANCES), tmp_path / "a.nc")
    assert steps == [1, 1, 1]
