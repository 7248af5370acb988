import json

import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr
from numpy.testing import assert_allclose
from pyproj import CRS, Transformer

import rainwidgets as rw
from rainwidgets.analysis.interpolation.evaluation.estimates import Evaluation
from rainwidgets.io.writing import blocks, netcdf

SHIMEN = rw.datasets.shimen()


@pytest.fixture(scope="module")
def slope():
    """Rain that rises to the east, and three times as fast to the north, over a triangle."""
    sites = SHIMEN.sites
    rain = (sites["x"] - 270e3 + 3 * (sites["y"] - 2710e3)) / 1000
    gauges = rw.Gauges(sites, pd.DataFrame([rain, 2 * rain], ["one", "two"]), SHIMEN.crs)
    triangle = [(272e3, 2716e3), (296e3, 2716e3), (272e3, 2746e3)]
    variogram = rw.Variogram("spherical", psill=1, range=9000)
    return rw.Kriging(variogram, drift="linear").fit(gauges).grid(1000, triangle)


@pytest.mark.parametrize("name", ["map.tif", "map.nc"])
def test_a_gis_reads_a_grid_the_right_way_up(slope, name, tmp_path):
    rw.write_grid(slope, tmp_path / name)
    with rasterio.open(
        tmp_path / name if "tif" in name else f"netcdf:{tmp_path / name}:rain"
    ) as raster:
        assert CRS(raster.crs).to_epsg() == 3826 and raster.transform.e == -1000
        assert raster.units == ("mm", "mm")
        inside, outside = raster.sample([(275_500, 2_730_500), (295_500, 2_745_500)])
    assert_allclose(inside, [67, 134], rtol=1e-6)
    assert (outside == raster.nodata).all()


def test_grids_read_back(slope, tmp_path):
    rw.write_grid(slope, tmp_path / "map.nc")
    with xr.open_dataset(tmp_path / "map.nc") as back:
        back = back.swap_dims(event="time").drop_vars("event_name")
        xr.testing.assert_allclose(back.drop_vars("crs").sortby("y"), slope)
    rw.write_grid(slope.isel(time=0), tmp_path / "error.tif", variable="standard_error")
    assert_allclose(
        rw.read_raster(tmp_path / "error.tif").sortby("y") ** 2, slope["variance"][0], rtol=1e-6
    )


def test_programs_for_both_releases_find_an_event(slope, tmp_path):
    rw.write_grid(slope.assign_coords(time=["Bärau", "two"]), tmp_path / "map.nc")
    back, due = xr.load_dataset(tmp_path / "map.nc").sortby("y"), slope["rain"][0]
    assert_allclose(back["rain"].set_xindex("time").sel(time="Bärau"), due)
    assert_allclose(back["rain"].swap_dims(event="event_name").sel(event_name="Bärau"), due)
    with netCDF4.Dataset(tmp_path / "map.nc") as file:
        assert file["time"][1] == file["event_name"][1] == "two" and file["time"].dtype == "S1"
    rw.write_grid(back.isel(event=0), tmp_path / "one.nc")
    assert xr.load_dataset(tmp_path / "one.nc")["time"].values.tolist() == ["Bärau"]


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_plain_table_has_its_own_columns_and_all_their_digits(ending, tmp_path):
    path, read = tmp_path / f"a.{ending}", pd.read_csv if ending == "csv" else pd.read_excel
    series = rw.catchment_rainfall(SHIMEN, {"all": SHIMEN.outline()})
    rw.write_table(series, path, plain=True)
    pd.testing.assert_frame_equal(read(path), series.reset_index(), rtol=1e-14, check_dtype=False)
    rw.write_series(series, path, plain=True)
    assert list(read(path)) == ["event", "all (mm)"]
    assert_allclose(read(path)["all (mm)"], series["rain"], rtol=1e-14)
    rw.write_network(SHIMEN, path, plain=True)
    assert list(read(path)) == ["id", *SHIMEN.sites]
    assert ending == "csv" or openpyxl.load_workbook(path).sheetnames == ["Sheet1"]
    with pytest.raises(ValueError, match="for tables, not for GeoJSON"):
        rw.write_network(SHIMEN, tmp_path / "a.geojson", plain=True)


def test_a_sum_over_time_is_a_grid_too(slope, tmp_path):
    total = slope.sum("time", keep_attrs=True, min_count=1)
    rw.write_grid(total, tmp_path / "total.tif")
    rw.write_isohyets(total, tmp_path / "total.geojson", levels=150)
    assert_allclose(
        rw.read_raster(tmp_path / "total.tif").sortby("y"), 3 * slope["rain"][0], rtol=1e-6
    )
    assert len(json.loads((tmp_path / "total.geojson").read_text())["features"]) == 1


def test_isohyets_lie_where_the_rain_has_their_level(slope, tmp_path):
    rw.write_isohyets(slope.sel(time=["one"]), tmp_path / "lines.geojson", levels=[50, 5000])
    (line,) = json.loads((tmp_path / "lines.geojson").read_text())["features"]
    x, y = Transformer.from_crs(4326, 3826, always_xy=True).transform(
        *np.vstack(line["geometry"]["coordinates"]).T
    )
    assert line["properties"] == {"time": "one", "rain_mm": 50}
    assert_allclose((x - 270e3 + 3 * (y - 2710e3)) / 1000, 50)


def test_a_network_as_geojson(tmp_path):
    network = rw.evaluate_network(SHIMEN, None, ["R1"], new=[(280e3, 2735e3)])
    rw.write_network(network, tmp_path / "net.geojson")
    features = json.loads((tmp_path / "net.geojson").read_text())["features"]
    assert [feature["properties"]["status"] for feature in features] == ["kept"] + [
        "dropped"
    ] * 13 + ["new"]
    assert_allclose(
        [feature["geometry"]["coordinates"] for feature in features], network.table[["lon", "lat"]]
    )


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_text_stays_text_and_reads_back(ending, tmp_path):
    ids = ["=1+1", "@SUM(A1)", "-x", "007", "Järn"]
    gauges = rw.Gauges(
        SHIMEN.sites[["x", "y"]].head().set_axis(ids), SHIMEN.rain.iloc[:, :5].set_axis(ids, axis=1)
    )
    paths = tmp_path / f"sites.{ending}", tmp_path / f"rain.{ending}"
    rw.write_network(gauges, paths[0])
    rw.write_table(gauges.rain, paths[1])
    pd.testing.assert_frame_equal(rw.read_gauges(*paths).rain, gauges.rain)
    for path in paths:
        if ending == "csv":
            assert "'=1+1" in path.read_text() and "'@SUM" in path.read_text()
        else:
            cells = [cell for row in openpyxl.load_workbook(path).active for cell in row]
            assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "table.xlsx"
    path.write_text("precious")
    with pytest.raises(ValueError, match="control character"):
        rw.write_table(pd.DataFrame({"a": ["bell\x07"]}), path)
    assert path.read_text() == "precious" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "crs"), [("c.geojson", 4326), ("c.geojson", 3826), ("c.shp", 32651), ("c.gpkg", 4326)]
)
def test_catchments_with_holes_and_parts(name, crs, tmp_path):
    import geopandas

    ring = shapely.box(275e3, 2720e3, 285e3, 2730e3) - shapely.box(278e3, 2722e3, 280e3, 2725e3)
    pair = shapely.box(286e3, 2720e3, 288e3, 2722e3) | shapely.box(290e3, 2720e3, 291e3, 2721e3)
    geopandas.GeoDataFrame({"NAME": ["ring", "pair"]}, geometry=[ring, pair], crs=3826).to_crs(
        crs
    ).to_file(tmp_path / name)
    found = rw.read_catchments(tmp_path / name, SHIMEN)
    assert list(found) == ["ring", "pair"]
    assert (
        found["ring"].symmetric_difference(ring).area
        + found["pair"].symmetric_difference(pair).area
        < 100
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not valid GeoJSON"),
        (shapely.to_geojson(shapely.Point(121, 24)), "no polygon"),
        (shapely.to_geojson(shapely.box(110, 40, 111, 41)), "far from every gauge"),
    ],
)
def test_bad_catchment_files(content, message, tmp_path):
    (tmp_path / "c.geojson").write_text(content)
    with pytest.raises(ValueError, match=message):
        rw.read_catchments(tmp_path / "c.geojson", SHIMEN)


@pytest.fixture(scope="module")
def record():
    rng = np.random.default_rng(0)
    rain = pd.DataFrame(rng.gamma(1, 5, (23, len(SHIMEN))), columns=SHIMEN.ids)
    rain = rain.mask(rng.random(rain.shape) < 0.2).set_axis(pd.date_range("2020", periods=23))
    rain.iloc[7] = np.nan
    variogram = rw.Variogram("exponential", psill=20, range=9000, nugget=1)
    return rw.Kriging(variogram).fit(rw.Gauges(SHIMEN.sites, rain, SHIMEN.crs))


@pytest.mark.parametrize("name", ["map.nc", "map.tif"])
@pytest.mark.parametrize("chunks", [None, 1, 5, {"y": 7}, {"time": 9, "y": 11, "x": 6}])
def test_a_grid_is_written_in_blocks_and_each_is_computed_once(
    record, name, chunks, tmp_path, monkeypatch
):
    whole = record.grid(2000).isel(y=slice(None, None, -1))
    cells, fields = [], Evaluation.fields

    def counting(*arguments, **options):
        found = fields(*arguments, **options)
        cells.append(found[0][0].size)
        return found

    monkeypatch.setattr(Evaluation, "fields", counting)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 1000)
    rw.write_grid(record.grid(2000, chunks=chunks), tmp_path / name)
    assert sum(cells) == whole["rain"].size
    if name == "map.nc":
        back = xr.load_dataset(tmp_path / name)
        for layer in ("rain", "variance"):
            assert_allclose(back[layer], whole[layer], atol=1e-10)
    else:
        with rasterio.open(tmp_path / name) as raster:
            assert_allclose(raster.read(masked=True).filled(np.nan), whole["rain"], atol=1e-5)


@pytest.mark.parametrize(
    ("large", "compress", "stored"),
    [
        (False, None, ("float64", True)),
        (False, False, ("float64", False)),
        (True, None, ("float32", False)),
        (True, True, ("float32", True)),
    ],
)
def test_how_netcdf_is_stored(slope, large, compress, stored, tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "LARGE_CELLS", slope["rain"].size + (not large))
    rw.write_grid(slope, tmp_path / "map.nc", compress=compress)
    rain = xr.load_dataset(tmp_path / "map.nc")["rain"]
    assert (rain.encoding["dtype"], rain.encoding["zlib"]) == stored
    assert_allclose(rain.sortby("y"), slope["rain"], rtol=1e-7)


def test_a_grid_with_shuffled_rows_and_layers_of_the_users_own(slope, tmp_path):
    own = slope.assign(wet=slope["rain"] > 60, peak=slope["rain"].max("time"))
    rows = np.random.default_rng(0).permutation(slope.sizes["y"])
    rw.write_grid(own.isel(y=rows), tmp_path / "map.nc")
    back = xr.load_dataset(tmp_path / "map.nc").isel(y=slice(None, None, -1))
    for layer in own:
        assert_allclose(back[layer], own[layer])
        assert back[layer].encoding["_FillValue"] == -9999 and back[layer].encoding["zlib"]


@pytest.mark.parametrize("options", [{}, {"chunks": {}}, {"mask_and_scale": False}])
def test_a_file_that_is_opened_again_can_be_written_again(record, options, tmp_path):
    rw.write_grid(record.grid(2000), tmp_path / "first.nc")
    with xr.open_dataset(tmp_path / "first.nc", **options) as opened:
        rw.write_grid(opened, tmp_path / "second.nc")
        rw.write_grid(opened.isel(time=3), tmp_path / "day.tif")
    first, second = (xr.load_dataset(tmp_path / name) for name in ("first.nc", "second.nc"))
    xr.testing.assert_equal(first, second)
    with rasterio.open(tmp_path / "day.tif") as raster:
        assert CRS(raster.crs).to_epsg() == 3826
        assert_allclose(raster.read(1, masked=True).filled(np.nan), first["rain"][3], atol=1e-5)


def test_grids_whose_steps_are_gone(slope, tmp_path):
    with pytest.raises(ValueError, match="no steps or no cells"):
        rw.write_grid(slope.isel(time=[]), tmp_path / "map.nc")
    mixed = slope.assign(rain=slope["rain"].max("time"))
    with pytest.raises(ValueError, match="'rain' has the dimensions"):
        rw.write_grid(mixed, tmp_path / "map.tif")
    rw.write_grid(mixed.drop_vars("variance"), tmp_path / "map.nc")
    assert_allclose(xr.load_dataset(tmp_path / "map.nc")["rain"][0, ::-1], mixed["rain"])
