"""Satellite rain as GeoTIFFs. The files are made-up look-alikes of the products."""

import gzip
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw

pytestmark = pytest.mark.filterwarnings("error::rainwidgets.RainWarning")
T = pd.Timestamp
DAYS = pd.date_range("2020-01-30", periods=4)
SITES = pd.DataFrame({"lon": [38.2, 38.7, 39.1], "lat": [8.6, 9.3, 8.9]})


def write(path, depths=1.0, *, west=-180, shape=(200, 720), profile=(), tags=(), **bands):
    """A band of even rain for each depth, in cells of 0.5°, with -9999 around 37.75° E, 8.25° N."""
    values = np.reshape(depths, (-1, 1, 1)) * np.ones(shape)
    values[:, 83:84, 435:436] = -9999
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.5, 0, west, 0, -0.5, 50)}
    size = {"count": len(values), "height": shape[0], "width": shape[1], "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", **place | size | dict(profile)) as file:
        file.write(values.astype(file.dtypes[0]))
        for name, value in bands.items():
            setattr(file, name, value)
        for band, each in enumerate(tags):
            file.update_tags(band, **each)
    if path.suffix == ".gz":
        path.write_bytes(gzip.compress(path.read_bytes()))
    return path


def chirps(folder, days=DAYS, ending="tif", **options):
    """Each day's rain is its day of the month."""
    folder.mkdir(exist_ok=True)
    return [write(folder / f"chirps-v2.0.{at:%Y.%m.%d}.{ending}", at.day, **options) for at in days]


def gauges(times=DAYS, sites=SITES, **options):
    return rw.Gauges(sites, pd.DataFrame(1.0, times, sites.index), **options)


def depths(radar):
    return radar.max(["y", "x"]).to_numpy()


def spans(radar):
    return [tuple(map(T, pair)) for pair in np.c_[radar["time_start"], radar["time_end"]]]


@pytest.mark.parametrize("ending", ["tif", "tif.gz"])
@pytest.mark.parametrize("form", ["list", "pattern", "folder", "zip"])
def test_chirps_is_read_around_the_gauges(form, ending, tmp_path):
    files = chirps(folder := tmp_path / "daily", ending=ending)
    (folder / "README.txt").write_text("About these files")
    zipped = shutil.make_archive(tmp_path / "all", "zip", folder)
    source = {"list": files[::-1], "pattern": f"{folder}/chirps*", "folder": folder, "zip": zipped}
    radar = rw.read_radar(source[form], gauges())
    assert_allclose(rw.virtual_gauges(gauges().attach(radar=radar), SITES).values.T[0], DAYS.day)
    assert radar["x"].min() < 37.3 < 40 < radar["x"].max() and radar[0].size < 150
    assert radar.isnull().sum() == 4 and radar.sel(x=37.75, y=8.25).isnull().all()


def test_a_missing_day_stays_missing_and_other_years_are_left_out(tmp_path):
    chirps(tmp_path, [DAYS[0], DAYS[2], T("2019-01-07")])
    assert_allclose(depths(rw.read_radar(tmp_path, gauges())), [30, np.nan, 1, np.nan])
    assert_allclose(depths(gauges().attach(radar=rw.read_radar(tmp_path)).radar)[:2], [30, np.nan])
    with pytest.raises(ValueError, match="share no time"):
        rw.read_radar(tmp_path, gauges(DAYS + pd.Timedelta(days=99)))


@pytest.mark.parametrize(
    ("times", "label", "due"),
    [
        (DAYS[1:], None, [31, 1, 2]),
        (DAYS[1:], "end", [30, 31, 1]),
        (DAYS[1:] + pd.Timedelta("9h"), None, [30, 31, 1]),
        (DAYS[1:] + pd.Timedelta("9h"), "start", [31, 1, 2]),
        (DAYS[1:] + pd.Timedelta("18h"), None, [31, 1, 2]),
        (DAYS[1:].tz_localize("Africa/Nairobi"), None, [31, 1, 2]),
        ((DAYS[1:] + pd.Timedelta("8h")).tz_localize("Pacific/Honolulu"), None, [31, 1, 2]),
    ],
)
def test_a_gauges_day_takes_the_day_that_holds_most_of_it(times, label, due, tmp_path):
    assert_allclose(depths(rw.read_radar(chirps(tmp_path), gauges(times, label=label))), due)


def test_summer_time_neither_skips_nor_repeats_a_day(tmp_path):
    days = pd.date_range("2020-03-05", periods=8)
    record = gauges((days[2:-1] + pd.Timedelta("7h30min")).tz_localize("America/New_York"))
    assert (np.diff(depths(rw.read_radar(chirps(tmp_path, days), record))) == 1).all()


def test_months_are_read_and_days_are_summed_to_them(tmp_path):
    months = gauges(pd.period_range("2020-01", periods=3, freq="M"))
    files = [write(tmp_path / f"chirps-v3.0.2020.0{at}.tif", 100 * at) for at in (1, 3)]
    assert_allclose(depths(rw.read_radar(files, months)), [100, np.nan, 300])
    assert_allclose(depths(rw.read_radar(files, months, units="mm/month"))[0], 100)
    with pytest.raises(ValueError, match="do not add up"):
        rw.read_radar(files, gauges())
    days = chirps(tmp_path / "daily", pd.date_range("2020-01-31", "2020-02-29"))
    assert_allclose(depths(rw.read_radar(days, months)), [np.nan, 435, np.nan])


IMERG = "3B-HHR-L.MS.MRG.3IMERG.20200131-S233000-E235959.1410.V07B"


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("chirps-v3.0.rnl.2020.01.31", "2020-01-31", "2020-02-01"),
        ("chirps-v2.0.2020.02", "2020-02-01", "2020-03-01"),
        ("rain_v20190501_20200131_4km", "2020-01-31", "2020-02-01"),
        ("rfe2020_01_31.v3.1", "2020-01-31", "2020-02-01"),
        ("rain_20200131_1000m", "2020-01-31", "2020-02-01"),
        (f"{IMERG}.30min", "2020-01-31 23:30", "2020-02-01"),
        (f"{IMERG}.1day", "2020-01-31", "2020-02-01"),
        ("3B-MO-GIS.MS.MRG.3IMERG.20200201-S000000-E235959.02.V07B", "2020-02-01", "2020-03-01"),
    ],
)
def test_a_name_gives_its_interval(name, start, end, tmp_path):
    assert spans(rw.read_radar(write(tmp_path / f"{name}.tif"), units="mm")) == [(T(start), T(end))]


@pytest.mark.parametrize("form", ["%Y%m%d%H%M", "%Y-%m-%d_%H-%M", "%Y%m%dT%H%M%SZ", "%Y%m%dT%H"])
def test_a_time_of_day_ends_its_frame(form, tmp_path):
    hours = pd.date_range("2020-01-31 22:00", periods=5, freq="h")
    files = [write(tmp_path / f"r_{at:{form}}.tif", at.hour + 1) for at in hours.delete(3)]
    radar = rw.read_radar(files, gauges(hours), units="mm/h")
    assert_allclose(depths(radar), [23, 24, 1, np.nan, 3])


@pytest.mark.parametrize(
    "name",
    [
        "chirps-v2.0.2020.01.1", "chirps-v2.0.2020.0102", "chirps-v2.0.2020", "rain_2020.02.30",
        "rain_20200101_20200105", "rain_1991-2020.01", "rain_31.01.2020.12", "rain_202001",
        "rain_2001011200", "rain_20200131_06", "pentad_2020.01.01", "rain_20200131_2900", "rain",
    ],
)  # fmt: skip
def test_a_name_that_could_be_misread_is_refused_until_times_are_given(name, tmp_path):
    file = write(tmp_path / f"{name}.tif", units=["mm"])
    with pytest.raises(ValueError, match="times="):
        rw.read_radar(file)
    edges = pd.to_datetime(["2020-01-01", "2020-01-06"])
    assert spans(rw.read_radar(file, times=pd.IntervalIndex.from_breaks(edges))) == [tuple(edges)]


def test_given_times_follow_the_numbers_in_the_names(tmp_path):
    for day in range(1, 12):
        write(tmp_path / f"rain_{day}.tif", day, units=["mm"])
    days = pd.date_range("2020-01-01", periods=11)
    for times in (days, days.to_period(), days.strftime("%Y-%m-%d"), days.date, days.to_numpy()):
        assert_allclose(depths(rw.read_radar(tmp_path, gauges(days), times=times)), days.day)
    with pytest.raises(ValueError, match="10 times, and the files have 11 bands"):
        rw.read_radar(tmp_path, times=days[1:])


def test_bands_give_their_times(tmp_path):
    names = [f"{day:%Y%m%d}_{what}" for day in DAYS for what in ("precipitation", "error")]
    file = write(tmp_path / "export.tif", range(8), descriptions=names)
    with pytest.raises(ValueError, match=r"Two bands or copies of export\.tif.*variable="):
        rw.read_radar(file)
    with pytest.warns(rw.RainWarning, match="states no unit"):
        radar = rw.read_radar(file, gauges(), variable="precipitation")
    assert_allclose(depths(radar), [0, 2, 4, 6])
    tags = [{"time#units": "days since 2020-1-1 0:0:0", "time#calendar": "gregorian"}]
    tags += [{"NETCDF_DIM_time": day, "units": "mm/day"} for day in range(29, 33)]
    file = write(tmp_path / "converted.tif", range(4), tags=tags)
    assert_allclose(depths(rw.read_radar(file, gauges())), range(4))


@pytest.mark.parametrize("days", [("0101", "0201"), ("0121", "0126", "0201")])
def test_the_first_days_of_months_and_pentads_do_not_pass_for_days(days, tmp_path):
    names = [f"2020{day}_precipitation" for day in days]
    with pytest.raises(ValueError, match=r"longer periods.*times="):
        rw.read_radar(write(tmp_path / "a.tif", [1] * len(days), descriptions=names))


@pytest.mark.parametrize(
    "times",
    [
        DAYS,
        DAYS[:1],
        DAYS + pd.Timedelta("9h"),
        pd.date_range("2020-03-27", periods=5, tz="Europe/Rome"),
        pd.date_range("2020-10-25", periods=5, freq="h", tz="Europe/Rome"),
        pd.period_range("2020-01", periods=3, freq="M"),
        pd.Index(["Storm 2", "Flood"]),
    ],
)
@pytest.mark.parametrize("label", [None, "start"])
def test_a_written_grid_is_read_again(times, label, tmp_path):
    rain = pd.DataFrame(np.arange(3.0 * len(times)).reshape(-1, 3), times)
    record = rw.Gauges(SITES, rain, label=label if isinstance(times, pd.DatetimeIndex) else None)
    rw.write_grid(grid := rw.IDW().fit(record).grid(20_000), file := tmp_path / "a.tif")
    for radar in (rw.read_radar(file), rw.read_radar(file, record)):
        assert_allclose(radar, grid["rain"].sortby("y"), rtol=1e-6)
        for name in {"x", "time", "time_start", "time_end"} & set(grid.coords):
            assert (
                radar[name].to_numpy().tolist()
                == grid[name].astype(radar[name].dtype).values.tolist()
            )


def test_scale_nodata_units_and_crs_are_honoured(tmp_path):
    profile = {"dtype": "int16", "nodata": 7, "crs": None}
    packing = {"scales": [0.5, 0.5], "offsets": [1, 1], "descriptions": ["20200130", "20200131"]}
    file = write(tmp_path / "a.tif", [4, 7], profile=profile, **packing)
    radar = rw.read_radar(file, gauges(DAYS[:2]), units="cm", crs="EPSG:4326")
    assert_allclose(depths(radar), [30, np.nan])
    with pytest.raises(ValueError, match="often in tenths"):
        rw.read_radar(write(tmp_path / f"{IMERG}.30min.tif"))


@pytest.mark.parametrize(("west", "lon"), [(-180, [179.6, -179.7, 179.9]), (0, [-0.4, 0.3, 0.1])])
def test_the_window_wraps_around_the_grids_edge(west, lon, tmp_path):
    record = gauges(sites=SITES.assign(lon=lon))
    radar = rw.read_radar(chirps(tmp_path, west=west), record)
    assert radar[0].size < 150 and (np.diff(radar["x"]) == 0.5).all()
    assert_allclose(rw.virtual_gauges(record.attach(radar=radar), record.sites).values[0], 30)


def test_the_window_holds_the_region(tmp_path):
    region = [(38, 8), (43, 8), (43, 10), (38, 10)]
    with pytest.warns(rw.RainWarning, match="far from every gauge"):
        assert rw.read_radar(chirps(tmp_path), gauges(), region=region)["x"].max() == 42.75
        assert rw.read_radar(tmp_path, gauges().attach(region=region))["x"].max() > 43
    with pytest.raises(ValueError, match="not in the same place"):
        rw.read_radar(tmp_path, gauges(sites=SITES.assign(lat=SITES["lat"] + 55)))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("chirps-v2.0.2020.02.03.tif", {"west": -179.75}, "different grids"),
        ("chirps-v3.0.2020.02.03.tif", {"shape": (240, 720)}, "different grids"),
        ("chirps-v2.0.2020.02.03.tif", {"units": ["in"]}, "differ in their units"),
        ("chirps-v2.0.2020.01.31.tif.gz", {}, "both hold rain of 2020-01-31"),
        ("chirps-v2.0.2020.01.tif", {}, "both hold rain"),
        ("dem.tif", {}, r"dem\.tif has no date"),
    ],
)
def test_a_file_that_does_not_belong_is_named(name, options, message, tmp_path):
    chirps(tmp_path)
    write(tmp_path / name, **options)
    with pytest.raises(ValueError, match=message):
        rw.read_radar(tmp_path, gauges())


@pytest.mark.parametrize("ending", ["tif", "tif.gz"])
def test_a_file_that_is_cut_off_is_refused(ending, tmp_path):
    file = chirps(tmp_path, ending=ending)[1]
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 4])
    with pytest.raises(ValueError, match=r"2020\.01\.31.*cut off"):
        rw.read_radar(tmp_path, gauges())


def test_several_netcdf_files_are_joined(tmp_path):
    axes = {"time": DAYS, "lat": np.arange(-20.0, 20), "lon": np.arange(0.0, 60)}
    rain = xr.DataArray(np.arange(4.0)[:, None, None] * np.ones((40, 60)), axes, name="precip")
    files = [tmp_path / "a.nc", tmp_path / "b.nc"]
    for file, part in zip(files, (rain[2:], rain[:2]), strict=True):
        part.assign_attrs(units="mm/day").to_netcdf(file)
    assert_allclose(depths(rw.read_radar(files, gauges())), range(4))
    with pytest.raises(ValueError, match="times= is for GeoTIFFs"):
        rw.read_radar(files, times=DAYS)
    rain[:2].assign_attrs(units="m").to_netcdf(files[1])
    with pytest.raises(ValueError, match="differ in their units"):
        rw.read_radar(files, gauges())
