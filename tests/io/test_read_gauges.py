"""Every layout, saved in every way, gives the same gauges; what is ambiguous is refused."""

import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import rainwidgets as rw
from tests.shared_data import open_gauges, shared_path

IDS = ["007", "Järn", "NA"]
LONLAT = [(-105.25, 39.5), (-105.125, 39.75), (-104.9, 40.1)]
DAYS = pd.to_datetime(["2020-01-12", "2020-01-13", "2020-01-14"])
RAIN = np.array([[0, 2.54, 12.7], [25.4, np.nan, 0], [5.08, 1270, 38.1]])
SITES = [["id", "lon", "lat", "elevation"]] + [
    [id, *at, 1500.5] for id, at in zip(IDS, LONLAT, strict=True)
]
LONG = [[id, day, RAIN[t, g]] for g, id in enumerate(IDS) for t, day in enumerate(DAYS)]
LAYOUTS = {
    "events": [
        [row + extra for row, extra in zip(SITES, [list(DAYS), *RAIN.T.tolist()], strict=True)]
    ],
    "wide": [SITES, [["time", *IDS]] + [[day, *row] for day, row in zip(DAYS, RAIN, strict=True)]],
    "turned": [SITES, [["id", *DAYS]] + [[id, *row] for id, row in zip(IDS, RAIN.T, strict=True)]],
    "long": [SITES, [["id", "time", "rain"], *LONG]],
    "long with positions": [
        [[*SITES[0], "time", "rain"]] + [SITES[1 + IDS.index(row[0])] + row[1:] for row in LONG]
    ],
}
NAMES = {
    "id": "Station",
    "lon": "Longitude (°)",
    "lat": "LATITUDE",
    "elevation": "Altitude [m]",
    "time": "Date",
    "rain": "Precip",
}


def dms(value):
    minutes, seconds = divmod(round(abs(value) * 3600), 60)
    return f"{minutes // 60}°{minutes % 60}'{seconds}''{'W' if value < 0 else 'N'}"


WAYS = {
    "clean": {},
    **{
        name: {"encoding": name} for name in ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"]
    },
    "tabs": {"sep": "\t"},
    "spaces": {"sep": "  ", "blank": "NaN"},
    "padded": {"sep": " , "},
    "decimal commas": {"sep": ";", "decimal": ","},
    "quoted commas": {"decimal": ",", "quote": '"'},
    "windows": {"end": "\r\n"},
    "old mac": {"end": "\r"},
    "empty rows": {"end": "\n\n,,,\n"},
    "trailing delimiter": {"end": ",\n"},
    "title": {"top": "Rain gauges, county survey\nExported 2020-02-01\n\n"},
    "remarks": {"top": "# made by hand\n", "bottom": "Source: water board\n"},
    "excel marker": {"sep": ";", "top": "sep=;\n"},
    "usual names": {"names": NAMES},
    "angles": {"angle": dms},
    **{
        form: {"date": form}
        for form in [
            "%d/%m/%Y",
            "%m/%d/%y",
            "%d.%m.%Y",
            "%d-%b-%Y",
            "%Y%m%d",
            "%B %d %Y",
            "%Y/%m/%d 00:00",
        ]
    },
    "hour 24": {"date": "%Y-%m-%d 24:00", "shift": -1},
    "inches": {"top": "Rain in inches\n", "scale": 1 / 25.4},
    "tenths": {"top": "Rain (0.1 mm)\n", "scale": 10},
    "trace": {"zero": "T"},
    **{f"missing {code}": {"blank": code} for code in ["-999", "-9999.0", "-99.9", "n/a", "M"]},
}


def saved(rows, way):
    def text(cell):
        if isinstance(cell, pd.Timestamp):
            return (cell + pd.Timedelta(days=way.get("shift", 0))).strftime(
                way.get("date", "%Y-%m-%d")
            )
        if isinstance(cell, str):
            return way.get("names", {}).get(cell, cell)
        if cell in np.ravel(LONLAT) and "angle" in way:
            return way["angle"](cell)
        if np.isnan(cell) or cell == 0:
            return way.get("blank", "") if cell else way.get("zero", "0")
        scaled = cell * way.get("scale", 1) if cell in RAIN else cell
        return f"{scaled:.10g}".replace(".", way.get("decimal", "."))

    quote = way.get("quote", "")
    lines = (
        way.get("sep", ",").join(quote + text(cell) + quote for cell in row) + way.get("end", "\n")
        for row in rows
    )
    return (way.get("top", "") + "".join(lines) + way.get("bottom", "")).encode(
        way.get("encoding", "utf-8")
    )


def assert_is_the_sample(gauges):
    assert gauges.ids == IDS and gauges.times.tolist() == DAYS.tolist()
    assert_allclose(gauges.sites[["lon", "lat"]], LONLAT)
    assert_allclose(gauges.sites["elevation"], 1500.5)
    assert_allclose(gauges.values, RAIN)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_text_files(layout, way):
    assert_is_the_sample(
        rw.read_gauges(*(io.BytesIO(saved(rows, WAYS[way])) for rows in LAYOUTS[layout]))
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_workbooks_and_data_frames(layout, tmp_path):
    frames = [pd.DataFrame(rows[1:], columns=rows[0]) for rows in LAYOUTS[layout]]
    assert_is_the_sample(rw.read_gauges(*frames))
    assert_is_the_sample(rw.read_gauges(*(frame.set_index(frame.columns[0]) for frame in frames)))
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame(["About this file"]).to_excel(
            book, sheet_name="about", index=False, header=False
        )
        for number, frame in reversed(list(enumerate(frames))):
            frame.to_excel(book, sheet_name=f"s{number}", index=False, startrow=2, startcol=1)
    assert_is_the_sample(rw.read_gauges(tmp_path / "book.xlsx"))


def test_netcdf_geodataframe_and_gzip(tmp_path):
    import geopandas

    lon, lat = np.transpose(LONLAT)
    places = {"lon": ("id", lon), "lat": ("id", lat), "alt": ("id", [1500.5] * 3)}
    rate = (("id", "time"), RAIN.T / 24, {"units": "mm/h"})
    xr.Dataset({"precipitation": rate}, {"id": IDS, "time": DAYS, **places}).to_netcdf(
        tmp_path / "s.nc"
    )
    assert_is_the_sample(rw.read_gauges(tmp_path / "s.nc"))
    points = geopandas.GeoDataFrame(
        {"id": IDS, "elevation": 1500.5}, geometry=geopandas.points_from_xy(lon, lat), crs=4326
    )
    (tmp_path / "r.csv.gz").write_bytes(gzip.compress(saved(LAYOUTS["long"][1], {})))
    for frame in (points, points.to_crs(32613)):
        assert_is_the_sample(rw.read_gauges(frame, tmp_path / "r.csv.gz"))


def read(*texts, **settings):
    return rw.read_gauges(*map(io.StringIO, texts), **settings)


PLACED = "id,x,y\na,1000,2000\nb,5000,9000\n"


@pytest.mark.parametrize(
    ("texts", "cause", "settling", "rain"),
    [
        (
            [PLACED, "date,a,b\n01/02/2020,1,2\n01/03/2020,3,4"],
            "day or the month",
            {"dayfirst": True},
            [1, 2],
        ),
        (
            ["id,lon,lat,rain\na,24,121,1"],
            "swapped",
            {"columns": {"lon": "lat", "lat": "lon"}},
            [1],
        ),
        (
            ["id,lon,lat,rain\na,24 30 N,21 15 E,1"],
            "swapped",
            {"columns": {"lon": "lat", "lat": "lon"}},
            [1],
        ),
        (["id,x,y,rain\na,121.2,24.5,1"], "small enough to be degrees", {"crs": "EPSG:4326"}, [1]),
        (["id,x,y,rain\na,12,24,1"], "small enough to be degrees", {"xy_units": "km"}, [1]),
        (
            ["id,lon,lat,rain\na,273000,2745000,1"],
            "not degrees",
            {"columns": {"x": "lon", "y": "lat"}},
            [1],
        ),
        (
            [PLACED, "event,a,b\nE,-1,2"],
            "line 2, column 'a' holds -1",
            {"missing": [-1]},
            [np.nan, 2],
        ),
        ([PLACED, "event,a,b\nE,oops,2"], "not a number", {"missing": ["oops"]}, [np.nan, 2]),
        (
            [PLACED + "a,0,0", "event,a,b\nE,1,2"],
            "id 'a' is repeated",
            {"repeats": "first"},
            [1, 2],
        ),
        ([PLACED, "event,a,b\nE,1,2\nE,3,4"], "time 'E' is repeated", {"repeats": "sum"}, [4, 6]),
        (
            [PLACED, "id,event,rain\na,E,1\na,E,3\nb,E,5"],
            "'a at E' is repeated",
            {"repeats": "mean"},
            [2, 5],
        ),
        ([PLACED, "event,a,b,c\nE,1,2,3"], "no position for 'c'", {"unplaced": "drop"}, [1, 2]),
        (
            [PLACED + "c,,", "event,a,b,c\nE,1,2,3"],
            "no position for 'c'",
            {"unplaced": "drop"},
            [1, 2],
        ),
        ([PLACED, "event;a;b\nE;1.234;2"], "decimals or thousands", {"decimal": ","}, [1234, 2]),
        ([PLACED, "event;a;b\nE;1,234;2"], "decimals or thousands", {"decimal": ","}, [1.234, 2]),
        (
            [PLACED, "id,date,p1,p2\na,2020-01-01,1,2"],
            "is the rain",
            {"columns": {"rain": "p2"}},
            [2, np.nan],
        ),
    ],
)
def test_what_is_ambiguous_is_refused_until_settled(texts, cause, settling, rain):
    with pytest.raises(ValueError, match=f"{re.escape(cause)}.*{next(iter(settling))}="):
        read(*texts)
    assert_allclose(read(*texts, **settling).values[0], rain)


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        ([""], "is empty"),
        (["id,x,y\n"], "no rows"),
        ([PLACED, "date a b\n2020-01-01 1 2\n2020-01-02   2"], "line 3 has fewer cells"),
        ([PLACED, "date,a (in),b\n2020-01-01,1,2"], "units="),
        (["id,x,y,units\na,900,900,in", "date,a\n2020-01-01,1"], "gives each gauge a unit"),
        (
            [PLACED, "id,date,variable,value\na,2020-01-01,X,1\nb,2020-01-01,Y,1"],
            "elements 'X', 'Y'",
        ),
        ([PLACED], "positions but no rain"),
        (["a,b\n1,2"], "no position"),
        ([PLACED, "event,a,b\nE,1,5,2"], "line 2 has more cells"),
        ([PLACED, 'event,a,b\nE,"1,2'], "stray quote"),
        ([PLACED, "date,a,b\n2020-02-30,1,2"], "not a day of the calendar"),
        ([PLACED, "date,a,b\n2020-02-03,1,2\nsoon,1,2"], "line 3.*not a date"),
        ([PLACED, "date,a,b\n13/02/2020,1,2\n02/14/2020,1,2"], "day or the month"),
    ],
)
def test_broken_files_name_the_cause(texts, cause):
    with pytest.raises(ValueError, match=cause):
        read(*texts)


@pytest.mark.parametrize(
    "record",
    [
        "year,month,day,hour,a\n2020,1,31,23,1\n2020,1,31,24,2",
        "date,time,a\n31 Jan 2020,11:00 PM,1\n1 Feb 2020,12:00 AM,2",
        "date,hour,a\n2020-01-31,2300,1\n2020-01-31,2400,2",
        "timestamp,a\n2020-02-01T01:00+02:00,1\n2020-02-01T00:00Z,2",
        "date,A (mm)\n2020013123,1\n2020020100,2",
        "time,a,Remarks\n43861.958333333,１,checked\n43862,2,\n```",
        "date,a\n-,mm\n43861.958333333,1\n43862,2\nTotal,3",
    ],
)
def test_times_of_day(record):
    assert read(PLACED, record).rain["a"].to_dict() == {
        pd.Timestamp("2020-01-31 23:00"): 1,
        pd.Timestamp("2020-02-01"): 2,
    }


@pytest.mark.parametrize(
    ("title", "millimetres"),
    [
        ("# tipping bucket, resolution 0.1 mm", 9),
        ("Rainfall (mm); snow depth (cm)", 9),
        ("Daily rainfall from 8 inch standard gauges", 9),
        ("Daily rain; gauge height 30 cm", 9),
        ("Daily rainfall, inches", 228.6),
        ("Units: 1/10 mm", 0.9),
    ],
)
def test_a_title_gives_the_unit_only_where_it_speaks_of_the_rain(title, millimetres):
    assert (
        read(PLACED, f'"{title}"\ndate,a,b\n2020-01-01,9,9').values[0].tolist() == [millimetres] * 2
    )


@pytest.mark.parametrize(
    ("record", "settings", "expected"),
    [
        (
            "year,month,a\n2023,1,1\n2023,2,1",
            {"units": "mm/day"},
            {"2023-01-01": 31, "2023-02-01": 28},
        ),
        ("month,a\nJan-20,1\nFeb-20,2", {}, {"2020-01-01": 1, "2020-02-01": 2}),
        ("id,Year,Jan,Feb,Annual\na,2020,1,2,3", {}, {"2020-01-01": 1, "2020-02-01": 2}),
        (
            "id,Year,Sty,Feb,Mar,Apr,May,Jun,Jul,Aug,Wrz,Oct,Nov,Dec,Sum\na,2020,1,,,,,,,,9,,,,10",
            {},
            {"2020-01-01": 1, "2020-09-01": 9},
        ),
        ("id,Water Year,Dec,Jan\na,2020,1,2", {}, {"2019-12-01": 1, "2020-01-01": 2}),
        (
            f"id,year,month,{','.join(map(str, range(1, 32)))}\na,2023,2{',' * 28}5,,,",
            {},
            {"2023-02-28": 5},
        ),
        (
            "id,date,element,value\na,2024-01-01,PRCP,25\na,2024-01-01,TMAX,12",
            {},
            {"2024-01-01": 25},
        ),
        ("id,date,PrecipInches\na,2024-01-01,1", {}, {"2024-01-01": 25.4}),
        (
            "Product,Bureau number,Year,Month,Day,Rainfall amount (millimetres)\nP,a,2020,1,2,4",
            {},
            {"2020-01-02": 4},
        ),
    ],
)
def test_agency_records(record, settings, expected):
    rain = read(PLACED, record, **settings).rain["a"].dropna()
    assert rain.to_dict() == {pd.Timestamp(time): value for time, value in expected.items()}


def test_a_formula_without_its_value_is_refused(tmp_path):
    pd.DataFrame({"id": ["a"], "x": [900], "y": [900], "rain": ["=1+1"]}).to_excel(
        tmp_path / "f.xlsx"
    )
    with pytest.raises(ValueError, match="never calculated"):
        rw.read_gauges(tmp_path / "f.xlsx")


def test_every_assumption_is_noted():
    gauges = read(
        "id,x (km),y (km),elev_ft\n012,1,2,1000",
        "date,12 (in)\n13/01/20,T\n14/01/20,-999\n15/01/20,1",
        trace=0.05,
    )
    assert_allclose(gauges.values.ravel(), [0.05, np.nan, 25.4])
    assert gauges.sites.loc["012"].tolist() == [1000, 2000, 304.8]
    for word in ["km", "ft", "from in", "trace", "-999", "day first", "Two-digit", "leading zeros"]:
        assert word in " ".join(gauges.notes)


def test_a_guessed_code_page_is_noted_and_can_be_overruled():
    content = "id,x,y,rain\nJärn,900,900,1".encode("mac_roman")  # in cp850, as good a word: Jèrn
    assert "give encoding=" in rw.read_gauges(io.BytesIO(content)).notes[0]
    assert rw.read_gauges(io.BytesIO(content), encoding="mac_roman").ids == ["Järn"]


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page():
    with pytest.raises(ValueError, match="stray byte on line 3"):
        rw.read_gauges(
            io.BytesIO("id,x,y,rain\nSão Joãozinho é,900,900,1\n".encode() + b"\xe9,5,5,2")
        )


def test_a_large_file_is_refused_unread(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(300_000_000)
    with pytest.raises(ValueError, match="300 MB.*limit is 200 MB.*max_mb"):
        rw.read_gauges(tmp_path / "huge.csv")


def test_ghcn_daily(tmp_path):
    days = ["   25  6", "    0T 6", "  999 X6", "    0P 6"] + ["-9999   "] * 27
    (tmp_path / "a.dly").write_text(
        "".join(f"USC00411885191202{kind}{''.join(days)}\n" for kind in ("TMAX", "PRCP"))
    )
    (tmp_path / "stations.txt").write_text(
        "USC00411885  30.5333  -96.7000  111.9 TX A PLACE\nUSW00003870  34.8842  -82.2208  287.4 "
        "SC ANOTHER\n"
    )
    gauges = rw.read_gauges(tmp_path / "stations.txt", tmp_path / "a.dly", trace=0.01)
    assert gauges.ids == ["USC00411885"] and len(gauges.times) == 29
    assert_allclose(gauges.values[:5, 0], [2.5, 0.01, np.nan, 0, np.nan])
    with pytest.raises(ValueError, match="holds no position"):
        rw.read_gauges(tmp_path / "a.dly")


def test_real_ghcn_files_match_a_fixed_width_reading():
    files = sorted(shared_path("open_data", "upstream").glob("*.dly"))
    sites = pd.DataFrame(
        {"id": [file.stem for file in files], "lon": [-96.7, -82.2], "lat": [30.5, 34.9]}
    )
    gauges = rw.read_gauges(sites, files)
    for file in files:
        table = pd.read_fwf(file, widths=[17, 4] + [5, 1, 1, 1] * 31, header=None)
        table = table[table[1] == "PRCP"]
        values, passed = table.iloc[:, 2::4].to_numpy(), table.iloc[:, 4::4].isna().to_numpy()
        assert gauges.rain[file.stem].sum() == pytest.approx(
            values[passed & (values > 0)].sum() / 10
        )


@pytest.mark.parametrize(
    "name", ["sic97", "colorado_monthly", "boulder_daily", "openmrg", "openrainer"]
)
def test_real_tidy_files(name):
    folder, expected = shared_path("open_data", name), open_gauges(name)
    gauges = rw.read_gauges(folder / "gauges.csv", rain=folder / "rain.csv")
    assert gauges.ids == expected.ids and gauges.times.equals(expected.times)
    assert_allclose(gauges.values, expected.values)
    assert_allclose(gauges.xy, expected.xy)


def test_an_attribute_of_one_gauge_among_many_is_kept(tmp_path):
    rows = [
        f"G{gauge},{10 + gauge / 500},46.{gauge % 7},{day:%F},1.5,{'roof' * (gauge == 3)},"
        for gauge in range(400)
        for day in DAYS
    ]
    (tmp_path / "a.csv").write_text("\n".join(["id,lon,lat,date,rain_mm,mount,unused", *rows]))
    sites = rw.read_gauges(tmp_path / "a.csv").sites
    assert sites.loc["G3", "mount"] == "roof" and "unused" not in sites


@pytest.mark.parametrize(
    ("sites", "costs"),
    [
        ('id,x,y,cost\na,0.5,0,"1,200"\nb,5000,0,950', [1200, 950]),
        ("id;x;y;cost\na;0,5;0;1.200\nb;5000;0;950", [1200, 950]),
        ("id;x;y;cost\na;0,5;0;1,200\nb;5000;0;950", [1.2, 950]),
        ('id,x,y,cost\na,0,0,"1,200"\nb,5000,0,950', ["1,200", "950"]),
    ],
)
def test_a_further_column_of_the_sites_is_never_off_by_a_thousand(sites, costs):
    assert read(sites, "event,a,b\nE,1,2").sites["cost"].tolist() == costs
