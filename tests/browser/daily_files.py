"""A folder as an office would keep it. All of it is made up."""

import json

import numpy as np
import pandas as pd
import rasterio
import shapely

DAYS = pd.date_range("2021-01-01", periods=240)
STORM = slice("2021-05-03", "2021-05-06")
LATE = "G07"  # its observer writes each reading a day late


def write(folder, days=None):
    """A list of gauges, a day-first file for each with gaps of its own, and two catchments."""
    rng, count = np.random.default_rng(3), 16
    lonlat = rng.uniform((11.0, 46.0), (11.5, 46.35), (count, 2))
    near = np.exp(-np.hypot(*(lonlat[:, None] - lonlat).T) / 0.4)
    fields = rng.standard_normal((len(DAYS), count)) @ np.linalg.cholesky(near).T
    size = pd.Series((rng.random(len(DAYS)) < 0.4) * rng.gamma(1.2, 6, len(DAYS)), DAYS)
    size[STORM] = [35, 60, 48, 20]
    ids = [f"G{number:02}" for number in range(count)]
    rain = pd.DataFrame(size.to_numpy()[:, None] * np.exp(0.35 * fields), DAYS, ids).round(1)
    rain[LATE] = rain[LATE].shift()
    folder.mkdir()
    pd.DataFrame(lonlat, pd.Index(ids, name="station"), ["lon", "lat"]).to_csv(
        folder / "stations.csv"
    )
    for id in ids:
        own = rain[id][rng.random(len(DAYS)) > 0.06][:days].dropna().rename("rain (mm)")
        own.to_csv(folder / f"{id}.csv", index_label="date", date_format="%d/%m/%Y")
    basins = {"Upper": (11.1, 46.2, 11.25, 46.3), "Lower": (11.2, 46.05, 11.4, 46.18)}
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": shapely.box(*box).__geo_interface__,
        }
        for name, box in basins.items()
    ]
    (folder / "basins.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    return folder


def height(lon, lat):
    """The made-up terrain, in metres."""
    return 500 + 1000 * (lon - 11) + 800 * (lat - 46)


def write_dem(path, west=10.8, east=11.7):
    """That terrain as a GeoTIFF, in cells of 0.01°."""
    lon, lat = np.arange(west + 0.005, east, 0.01), np.arange(46.595, 45.8, -0.01)
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.01, 0, west, 0, -0.01, 46.6)}
    size = {"width": len(lon), "height": len(lat), "count": 1, "dtype": "float64"}
    with rasterio.open(path, "w", "GTiff", **place, **size) as file:
        file.write(height(lon, lat[:, None]), 1)
    return path
