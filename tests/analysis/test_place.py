"""Points, outlines and rasters in other coordinates come to the right place. All is synthetic."""

import json

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose
from pyproj import Geod, Transformer

import rainwidgets as rw

pytestmark = pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
UNIT = np.random.default_rng(0).random((30, 2))
IDS = [f"g{number}" for number in range(30)]
RAIN = pd.Series(5 + 40 * UNIT[:, 0], IDS)
PART = np.array([[0.7, 0.3], [0.9, 0.6]])  # of the network's square


def network(corner, size=1.0, axes=("lon", "lat"), crs=None, **more):
    return rw.Gauges(pd.DataFrame(corner + UNIT * size, IDS, axes).assign(**more), RAIN, crs)


def mean(gauges, region):
    return rw.IDW().fit(gauges).areal(region)["rain"].item()


def height(x, y):
    return 500 + 1500 * np.exp(-((x - 5.2e5) ** 2 + (y - 5.22e6) ** 2) / 2e8)


CORNER = np.array([5e5, 5.2e6])
UTM = network(CORNER, 4e4, ("x", "y"), 32632, elevation=height(*(CORNER + UNIT * 4e4).T))
BOX = (CORNER + PART * 4e4).ravel()
X, Y = (start + np.arange(-4900.0, 45_000, 200) for start in CORNER)
DEM = xr.DataArray(height(*np.meshgrid(X, Y)), {"y": Y, "x": X})
ALPS = network([7, 46.5])


@pytest.mark.parametrize("west", [-106, 179.5, -0.5])
@pytest.mark.parametrize("turns", [(0, 1), (1, 0), (1, 1)])
def test_either_longitude_convention(west, turns):
    box = ([west, 39.5] + PART).ravel()
    right = mean(network([west, 39.5]), box)
    moved = box + (360 if west < 0 else -360) * turns[1] * np.array([1, 0, 1, 0]) * (west != -0.5)
    gauges = network([west + 360 * turns[0] * (west < -1), 39.5])
    assert 30 < right < 40 and mean(gauges, moved) == pytest.approx(right)


@pytest.mark.parametrize(
    ("gauges", "right", "given", "said"),
    [
        (UTM, BOX, BOX / 1000, "in km"),
        (UTM, BOX, BOX / 0.3048, "in ft"),
        (UTM, BOX, BOX[[1, 0, 3, 2]], "north first"),
        (ALPS, [7.7, 46.8, 7.9, 47.1], [46.8, 7.7, 47.1, 7.9], "latitude and longitude"),
    ],
)
def test_another_unit_or_order_is_converted_and_told(gauges, right, given, said):
    with pytest.warns(rw.RainWarning, match=said):
        assert mean(gauges, given) == pytest.approx(mean(gauges, right))
    with pytest.warns(rw.RainWarning, match=said):
        found = gauges.locate(np.reshape(given, (2, 2)))
    assert gauges.outline(right).boundary.distance(shapely.Point(found.iloc[0])) < 1


def test_a_crs_in_feet_keeps_its_datum_and_its_catchments():
    corner = np.array([3.0e6, 1.2e6])
    gauges, box = network(corner, 1.3e5, ("x", "y"), 2231), (corner + PART * 1.3e5).ravel()
    assert mean(gauges, box) == pytest.approx(mean(gauges, box * 1200 / 3937))
    corner = Transformer.from_crs(4326, 29872, always_xy=True).transform(114, 4)
    gauges = network(corner, 1e4, ("x", "y"), 29872)
    true = Transformer.from_crs(29872, 4326, always_xy=True).transform(*(corner + UNIT[0] * 1e4))
    assert Geod(ellps="WGS84").inv(*true, *gauges.sites[["lon", "lat"]].iloc[0])[2] < 0.01


def test_what_other_gauges_placed_comes_to_this_plane():
    box, other = (7.7, 46.8, 7.9, 47.1), network([7.3, 46.7])
    for region in (other.outline(box), other.attach(region=box).region.buffer(0)):
        assert mean(ALPS, region) == pytest.approx(mean(ALPS, box), rel=1e-4)
    right = ALPS.locate(other.sites[["lon", "lat"]])[["x", "y"]]
    for points in (other, other.sites, other.sites[["x", "y"]]):
        assert_allclose(ALPS.locate(points)[["x", "y"]], right, atol=0.01)
    with pytest.warns(rw.RainWarning, match="km from their lon and lat"):
        found = ALPS.locate(other.sites.to_dict("list"))
    assert_allclose(found[["x", "y"]], right, atol=0.01)
    shifted = ALPS.sites.assign(x=ALPS.xy[:, 0] + 5000)
    assert_allclose(ALPS.locate(shifted)["x"], shifted["x"])


@pytest.mark.parametrize(
    ("attempt", "said"),
    [
        (lambda: mean(ALPS, BOX), "Most of 'catchment' lies far"),
        (lambda: mean(ALPS, (10, 46.8, 10.2, 47)), "far from every gauge"),
        (lambda: ALPS.locate({"lon": 46.8, "lat": 7.5}), "far from every gauge"),
        (lambda: mean(network([0, 0], 4e4, ("x", "y")), (7.1, 46.8, 7.3, 47)), "m across"),
        (lambda: mean(network([0, 0], 4e4, ("x", "y")), (10, 10, 30, 30)), "m across"),
        (lambda: network([-3, 4.7], 5, ("x", "y")), "look like degrees"),
        (lambda: rw.Gauges(UTM.sites.assign(x=UTM.xy[::-1, 0]), RAIN), "disagree"),
        (lambda: rw.Gauges(UTM.sites, RAIN, 32633), "disagree"),
        (lambda: UTM.attach(dem=DEM[:, :90]), "covers only"),
        (lambda: UTM.attach(dem=DEM.copy(data=DEM.roll(x=110))), "differ by"),
        (lambda: UTM.assign(elevation=UTM.sites["elevation"].mask(RAIN.max() == RAIN, 4000))
         .attach(dem=DEM), "is up to .* from the DEM's"),
        (lambda: rw.Kriging(drift="elevation").fit(UTM).grid(1000, covariates=DEM[:, :170]),
         r"Left \d+ % of the region missing"),
    ],
)  # fmt: skip
def test_what_cannot_be_settled_is_warned_of(attempt, said):
    with pytest.warns(rw.RainWarning, match=said):
        attempt()


def in_degrees(**names):
    lon, lat = np.arange(8.9, 9.6, 0.002), np.arange(46.9, 47.4, 0.002)
    x, y = Transformer.from_crs(4326, 32632, always_xy=True).transform(*np.meshgrid(lon, lat))
    return xr.DataArray(height(x, y), {"y": lat, "x": lon}).rename(names)


def with_void(code):
    dem = DEM.copy()
    dem[90:92, 170:172] = code
    return dem


KM = {"x": ("x", X / 1000, {"units": "km"}), "y": ("y", Y / 1000, {"units": "km"})}
DEMS = {
    "feet": (DEM / 0.3048).assign_attrs(units="US survey foot"),
    "km": DEM.assign_coords(KM),
    "km crs": DEM.assign_coords(KM).assign_attrs(crs="+proj=utm +zone=32 +datum=WGS84 +units=km"),
    "degrees with no crs": in_degrees(),
    "capitals": in_degrees(x="Longitude", y="Latitude").T,
    "void": with_void(np.nan),
    "coded void": with_void(-32768).astype("int16"),
    "declared void": with_void(0).assign_attrs(nodata=0),
}


def drifted(gauges, **options):
    variogram = rw.Variogram("exponential", psill=1, range=9000)
    wet = rw.Gauges(gauges.sites, UTM.sites["elevation"] / 50, gauges.crs)
    return rw.Kriging(variogram, drift="elevation").fit(wet).areal(BOX, **options)["rain"].item()


@pytest.mark.parametrize("name", DEMS)
def test_a_dem_in_any_form_gives_the_same_rain(name):
    right = height(*np.meshgrid(*(np.linspace(*BOX[at::2], 200) for at in (0, 1)))).mean() / 50
    assert drifted(UTM, covariates=DEMS[name]) == pytest.approx(right, rel=0.01)
    bare = rw.Gauges(UTM.sites.drop(columns="elevation"), RAIN, UTM.crs).attach(dem=DEMS[name])
    assert_allclose(bare.sites["elevation"], UTM.sites["elevation"], rtol=0.02)


@pytest.mark.parametrize(("dem", "own", "said"), [(3.2808, 1, "DEM's"), (1, 3.2808, "gauges'")])
def test_heights_in_unstated_feet(dem, own, said):
    with pytest.warns(rw.RainWarning, match=f"The {said} heights look like feet"):
        found = drifted(UTM.assign(elevation=own * UTM.sites["elevation"]), covariates=dem * DEM)
    assert found == pytest.approx(drifted(UTM, covariates=DEM), rel=1e-4)


def test_a_catchment_smaller_than_a_cell_gets_the_cell():
    basins = {"a": shapely.Point(CORNER + 3e3).buffer(900), "b": shapely.box(*BOX)}
    with pytest.warns(rw.RainWarning, match="No cell .* in 'a', so"):
        rain = rw.IDW().fit(UTM).grid(5000, basins)["rain"][0]
    assert rain.sel(x=CORNER[0] + 3e3, y=CORNER[1] + 3e3, method="nearest") > 0


@pytest.mark.parametrize("wrap", [0, 180])
def test_a_radar_across_the_date_line(wrap):
    gauges = network([179.8, -17], 0.4)
    lon, lat = np.arange(17950, 18060, 2) / 100, np.arange(-1750, -1600, 2) / 100
    coords = {"time": ["rain"], "lat": lat, "lon": (lon + wrap) % 360 - wrap}
    radar = xr.DataArray(np.tile(lon, (1, 75, 1)), coords, attrs={"units": "mm"})
    points = pd.DataFrame({"lon": [179.995, -179.995, -179.9], "lat": -16.8})
    found = rw.virtual_gauges(gauges.attach(radar=radar), points)
    assert_allclose(found.values[0], [180, 180, 180.1])


def test_only_the_frames_of_the_gauges_period_are_read(monkeypatch):
    times = pd.date_range("2024-01-01 01:00", periods=8760, freq="h")
    frames = np.broadcast_to(np.arange(8760.0)[:, None, None] / 64, (8760, 25, 25))
    radar = xr.DataArray(frames, {"time": times, "y": Y[::10], "x": X[::10]}, attrs={"units": "mm"})
    gauges = rw.Gauges(UTM.sites, pd.DataFrame(1.0, times[4000:4024], IDS), UTM.crs)
    monkeypatch.setenv("RAINWIDGETS_MAX_GB", "0.01")
    assert (64 * rw.read_radar(radar, gauges)[:, 0, 0]).values.tolist() == list(range(4000, 4024))


CREEKS = [shapely.box(7.05, 46.8, 7.2, 47), shapely.box(7.8, 46.8, 7.95, 47)]


@pytest.mark.parametrize(
    ("other", "names"),
    [
        ({"id": ["1019", "1020"]}, ["Mill (1019)", "Mill (1020)"]),
        ({"HYBAS_ID": [7, 9]}, ["Mill (7)", "Mill (9)"]),
        ({"county": ["Ash", "Elm"]}, ["Mill (1)", "Mill (2)"]),
    ],
)
def test_catchments_that_share_a_name_stay_apart(other, names, tmp_path):
    frame = geopandas.GeoDataFrame({"name": "Mill"} | other, geometry=CREEKS, crs=4326)
    frame.to_file(tmp_path / "a.gpkg")
    basins = rw.read_catchments(tmp_path / "a.gpkg", ALPS)
    assert list(basins) == names
    found = (rw.IDW().fit(ALPS).areal(each)["rain"] for each in (basins, frame))
    assert_allclose(list(found), [[mean(ALPS, creek) for creek in CREEKS]] * 2)
    with pytest.warns(rw.RainWarning, match="became one catchment"):
        assert list(rw.read_catchments(tmp_path / "a.gpkg", ALPS, name="name")) == ["Mill"]


def test_gauges_display_as_a_summary_in_which_text_stays_text():
    sites = UTM.sites.rename({"g0": "<b>"})
    page = rw.Gauges(sites, RAIN.rename({"g0": "<b>"}), UTM.crs, notes=["a < b"])._repr_html_()
    assert "<b>" not in page and "&lt;b&gt;" in page and "a &lt; b" in page
    assert "30 readings, 0.0 % missing" in page and f"largest {RAIN.max():.1f} mm" in page


@pytest.mark.parametrize(
    ("other", "count"),
    [
        ((7.3, 46.8, 7.5, 47), 2),  # a neighbour
        ((7.8, 46.8, 7.81, 46.81), 2),  # a small one far away
        ((7.22, 46.8, 7.23, 46.81), 1),  # an islet
        ((7.201, 46.8, 7.4, 47), 1),  # the other bank
    ],
)
def test_namesakes_or_parts(other, count, tmp_path):
    shapes = [shapely.box(7, 46.8, 7.2, 47), shapely.box(*other)]
    frame = geopandas.GeoDataFrame({"name": "Mill", "area": [1, 2]}, geometry=shapes, crs=4326)
    frame.to_file(tmp_path / "a.gpkg")
    assert len(rw.read_catchments(tmp_path / "a.gpkg", ALPS)) == count


def test_a_crs_is_kept_wherever_a_shape_stands():
    frame = geopandas.GeoDataFrame({"name": ["a"]}, geometry=[shapely.box(*BOX)], crs=32632)
    moved = frame.to_crs("+proj=utm +zone=32 +datum=WGS84 +axis=enu +to_meter=1.001")
    for region in ({"a": moved}, [moved], {"a": moved.geometry}, frame.iloc[0]):
        assert mean(UTM, region) == pytest.approx(mean(UTM, BOX))
    assert mean(UTM, json.loads(frame.to_crs(32633).to_json())) == pytest.approx(
        mean(UTM, BOX), rel=1e-3
    )


def test_a_large_network_in_feet():
    feet = pd.DataFrame([1.9e6, 0.8e6] + UNIT * [2e6, 1.4e6], IDS, ["x", "y"])
    gauges = rw.Gauges(feet, RAIN, 2232)
    for row in range(30):
        for given in feet.iloc[[row]], gauges.xy[[row]]:
            assert_allclose(gauges.locate(given)[["x", "y"]], gauges.xy[[row]])
    points = geopandas.GeoSeries.from_xy(feet["x"], feet["y"], crs=2232)
    for columns in feet, None:
        sites = geopandas.GeoDataFrame(columns, geometry=points)
        assert_allclose(rw.Gauges(sites, RAIN).xy, gauges.xy)
    assert_allclose(rw.Gauges(sites.to_crs(4269), RAIN, 2232).xy, gauges.xy)


def test_the_sites_of_gauges_that_share_stations():
    part = rw.Gauges(ALPS.sites[["lon", "lat"]][:9], RAIN[:9])
    rough = rw.Kriging(rw.Variogram("exponential", psill=50, range=3e4, nugget=50)).fit(ALPS)
    assert_allclose(rough.predict(part.sites)["rain"][0], RAIN[:9])
    new = rw.design_network(part, rough.variogram_, add=1).new
    assert_allclose(*(ALPS.locate(x)[["x", "y"]] for x in (new, new[["lon", "lat"]])), atol=0.01)
    edited = ALPS.sites[:2].assign(lon=[7.5, 7.6])
    assert_allclose(*(ALPS.locate(x)[["x", "y"]] for x in (edited, edited[["lon", "lat"]])))
    assert_allclose(ALPS.locate(ALPS.sites.round({"lon": 1, "lat": 1}))[["x", "y"]], ALPS.xy)


def one_hour(depths):
    times = pd.date_range("2024-01-01 01:00", periods=2, freq="h")
    frames = np.broadcast_to(depths, (2, *DEM.shape))
    return xr.DataArray(frames, {"time": times, "y": Y, "x": X}, attrs={"units": "mm"})


def test_virtual_gauges_at_the_sites_of_another_plane():
    radar = one_hour(DEM / 100).assign_attrs(crs="EPSG:32632")
    local = rw.Gauges(UTM.sites[["lon", "lat"]], RAIN)
    found = rw.virtual_gauges(radar, local.sites).values[0]
    assert_allclose(found, UTM.sites["elevation"] / 100, rtol=0.02)


@pytest.mark.parametrize("code", [255, 9999, 65535])
def test_an_undeclared_code_in_a_radar(code):
    with pytest.warns(rw.RainWarning, match=f"{code} is far above"):
        radar = rw.read_radar(one_hour(with_void(100 * code) / 100))
    assert radar.isnull().sum() == 8 and radar.max() < 21


def test_a_radar_beyond_any_record():
    with pytest.warns(rw.RainWarning, match="2,000 mm in a frame"):
        rw.read_radar(one_hour(DEM))


def test_zeros_are_voids_only_where_no_shore_leads_to_them():
    with pytest.warns(rw.RainWarning, match="cells of 0"):
        assert UTM.attach(dem=with_void(0)).dem.min() > 500
    coast = (DEM - 520).clip(0)
    assert UTM.assign(elevation=coast).attach(dem=coast).dem.equals(coast)


def test_a_mountain_in_the_wrong_place():
    with pytest.warns(rw.RainWarning, match="if they are many, the DEM's place"):
        UTM.attach(dem=DEM.copy(data=DEM.roll(x=52)))


def test_heights_that_are_codes_or_feet():
    heights = UTM.sites["elevation"]
    coded = UTM.assign(elevation=heights.mask(heights == heights.max(), -9999))
    with pytest.raises(ValueError, match="elevation of .* is missing"):
        drifted(coded, covariates=DEM)
    assert_allclose(coded.attach(dem=DEM).sites["elevation"], heights, rtol=0.02)
    model = rw.RainKriging().fit(UTM.attach(dem=DEM))
    with pytest.warns(rw.RainWarning, match="points' heights .* look like feet"):
        model.predict(UTM.sites.assign(elevation=heights / 0.3048))
    with pytest.warns(rw.RainWarning, match="gauges' heights .* look like feet"):
        network([7, 46.5], elevation=9500)
    with pytest.warns(rw.RainWarning, match="taken as feet"):
        bare = network(CORNER, 4e4, ("x", "y")).attach(dem=(DEM + 1000) / 0.3048)
    assert_allclose(bare.sites["elevation"], heights + 1000, rtol=0.02)
    spiked = network(CORNER, 4e4, ("x", "y")).attach(dem=with_void(20_000))
    assert_allclose(spiked.sites["elevation"], heights, rtol=0.02)


def test_a_dem_may_be_cut_to_the_attached_region():
    cut = DEM.sel(x=slice(*BOX[::2]), y=slice(*BOX[1::2]))
    assert drifted(UTM, covariates=cut) > 0 and UTM.attach(region=BOX, dem=cut).dem.equals(cut)
