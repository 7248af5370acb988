"""Whole real records with the default variogram, fit included, each in a new process."""

import os
import subprocess
import sys
import tempfile

from tests.benchmarks import ONE_THREAD
from tests.shared_data import ROOT

RELEASE = "b0c5787"
CATCHMENTS = """
gauges = open_gauges("boulder_daily")
centres = np.random.default_rng(0).uniform(*np.quantile(gauges.xy, [0.1, 0.9], axis=0), (20, 2))
basins = list(shapely.buffer(shapely.points(centres), 6000))
start = time.perf_counter()
rw.catchment_rainfall(gauges, basins)
"""
NETCDF = """
gauges = open_gauges("trentino")
start = time.perf_counter()
rw.write_grid(rw.Kriging().fit(gauges).grid(1000, chunks=100), "rain.nc")
"""


def run(job, one, folder):
    """Seconds and peak megabytes (on Linux). A package in `folder` comes before the checkout's."""
    script = f"""
import re, time, numpy as np, shapely, rainwidgets as rw
from tests.shared_data import open_gauges
{job}
print(time.perf_counter() - start, re.search(r"VmHWM:(.*)kB", open("/proc/self/status").read())[1])
"""
    variables = os.environ | (ONE_THREAD if one else {}) | {"PYTHONPATH": str(ROOT)}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=variables)
    seconds, kilobytes = map(float, printed.split())
    return seconds, kilobytes / 1000


def catchments():
    with tempfile.TemporaryDirectory() as folder:
        source = subprocess.check_output(["git", "archive", RELEASE, "rainwidgets"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=source, cwd=folder, check=True)
        for one in (False, True):
            now = min(run(CATCHMENTS, one, ROOT)[0] for _ in range(3))
            then = run(CATCHMENTS, one, folder)[0]
            print(
                f"Boulder, 20 catchments, {'one thread' if one else 'default threads'}: "
                f"{now:.1f} s; {RELEASE} {then:.0f} s; {then / now:.0f} x",
                flush=True,
            )


def netcdf():
    for one in (False, True):
        with tempfile.TemporaryDirectory() as folder:
            seconds, peak = run(NETCDF, one, folder)
            print(
                f"Trentino to 1 km NetCDF, {'one thread' if one else 'default threads'}: "
                f"{seconds:.0f} s, {peak:.0f} MB of memory, "
                f"a file of {os.path.getsize(f'{folder}/rain.nc') / 1e9:.1f} GB",
                flush=True,
            )
