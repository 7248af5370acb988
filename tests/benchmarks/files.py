"""The time to read a million readings: python3 run.py bench files"""

import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd

import rainwidgets as rw

if __name__ == "__main__":
    rng, ids = np.random.default_rng(0), [f"{number:06}" for number in range(200)]
    sites = pd.DataFrame(rng.uniform(0, 1e5, (200, 2)), pd.Index(ids, name="id"), ["x", "y"])
    times = pd.date_range("2000-01-01", periods=5000, name="time")
    rain = pd.DataFrame(rng.gamma(0.3, 10, (5000, 200)).round(2), times, sites.index)
    long = rain.stack().rename("rain")
    european = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}
    layouts = {
        "wide": (rain, {}),
        "long": (long, {}),
        "long, semicolons and decimal commas": (long, european),
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "sites.csv"), Path(folder, "rain.csv")
        sites.to_csv(paths[0])
        for name, (table, settings) in layouts.items():
            table.to_csv(paths[1], **settings)
            np.testing.assert_allclose(rw.read_gauges(*paths).values, rain)
            print(
                f"{name}: "
                f"{min(timeit.repeat(lambda: rw.read_gauges(*paths), number=1, repeat=3)):.2f} s"
            )
