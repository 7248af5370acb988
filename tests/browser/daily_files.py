"""A folder as an office would keep it. All of it is made up."""

import json

import numpy as np
import pandas as pd
import shapely

DAYS = pd.date_range("2021-01-01", periods=240)
STORM = slice("2021-05-03", "2021-05-06")
LATE = "G07"  # its observer writes each reading a day late


def write(folder):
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
        own = rain[id][rng.random(len(DAYS)) > 0.06].dropna().rename("rain (mm)")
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
