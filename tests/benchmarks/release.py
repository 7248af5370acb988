"""Today's speed beside a release's, in one run: python3 run.py bench release [job ...]

The jobs are those of the other benchmarks, without their peers. Each version runs in a process of
its own, with default threads. The two take turns, so that a busy spell slows both, and each job's
time is the best of several.
"""

import compileall
import functools
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import rainwidgets as rw
from tests.benchmarks import files
from tests.benchmarks.timing import SQUARE, VARIOGRAM, WIDTH, network, seconds
from tests.shared_data import ROOT, open_gauges

RELEASE = "78ef186"
FEWEST_TURNS, MOST_TURNS, BUDGET = 3, 40, 8.0  # seconds for both versions of one job
boulder = functools.cache(partial(open_gauges, "boulder_daily"))
trentino = functools.cache(partial(open_gauges, "trentino"))
learnt = functools.cache(lambda: rw.RainKriging().fit(boulder()))


def square(gauges):
    return (*gauges.xy.min(axis=0), *(gauges.xy.min(axis=0) + WIDTH))


def kriged(gauges, cells, neighbors=None, **options):
    method = rw.Kriging(VARIOGRAM, neighbors=neighbors, clip=False)
    return lambda: method.fit(gauges).grid(WIDTH / cells, square(gauges), **options).compute()


def catchments():
    limits = np.quantile(boulder().xy, [0.1, 0.9], axis=0)
    centres = shapely.points(np.random.default_rng(0).uniform(*limits, (20, 2)))
    return partial(rw.catchment_rainfall, boulder(), list(shapely.buffer(centres, 6000)))


def netcdf():
    fitted = rw.Kriging().fit(trentino().at(slice("2000", "2004")))
    return lambda: rw.write_grid(fitted.grid(1000, chunks=100), "rain.nc")


def compared_fills():
    """In the order of the ids, both versions hide the same readings, and so do the same work."""
    gauges = trentino().at(slice("2000", "2004"))
    return partial(rw.compare_fills, gauges.select(sorted(gauges.ids)))


def hourly_sums():
    gauges = network(100, 100_000, 0.05)
    hours = pd.date_range("2000-01-01 01:00", periods=100_000, freq="h", tz="Europe/Berlin")
    return partial(rw.Gauges(gauges.sites, gauges.rain.set_axis(hours)).resample, "D")


def reading(layout):
    sites, rain = files.network(200, pd.date_range("2000-01-01", periods=5000))
    if layout == "folder":
        Path("folder").mkdir(exist_ok=True)
        for id in sites.index[:50]:
            rain[id].rename("rain (mm)").to_csv(f"folder/gauge_{id}.csv")
        return partial(rw.read_gauges, sites[:50], "folder")
    (rain if layout == "wide" else rain.stack().rename("rain")).to_csv("rain.csv")
    return partial(rw.read_gauges, sites, "rain.csv")


def in_the_app(data, tab, change):
    """One action with no page: all the computing and drawing, but not the browser's part."""
    app, turns = rw.explore(data), iter(range(10**6))
    app.tabs.value = tab
    return lambda: app.workspace.update(**change(app.workspace.gauges, next(turns)))


def next_step(gauges, turn):
    return {"step": gauges.times[np.argsort(np.nansum(gauges.values, axis=1))[-2 - turn]]}


def switch_out(name):
    return lambda gauges, turn: {name: gauges.ids[:turn] + gauges.ids[turn + 1 :]}


def by_record():
    return rw.Workspace(trentino(), criterion="record")


# Each prepares its data, and gives the function to time.
JOBS = {
    "Boulder to 100 x 100": lambda: kriged(boulder(), 100),
    "Boulder, leave-one-out": lambda: partial(rw.cross_validate, rw.Kriging(VARIOGRAM), boulder()),
    "gaps": lambda: kriged(network(200, 365, 0.2), 100),
    "gaps, no variance": lambda: kriged(network(200, 365, 0.2), 100, variance=False),
    "gaps, lazy": lambda: kriged(network(200, 365, 0.2), 100, chunks=100),
    "100 gauges": lambda: kriged(network(100), 200),
    "1,000 gauges": lambda: kriged(network(1000), 200),
    "10,000 gauges": lambda: kriged(network(10_000), 300, 32),
    "1,000 steps": lambda: kriged(network(100, 1000), 50),
    "leave-one-out": lambda: partial(rw.cross_validate, rw.Kriging(VARIOGRAM), network(467)),
    "hold-out": lambda: partial(rw.cross_validate, rw.IDW(), boulder(), holdout=boulder().ids[::5]),
    "variogram": lambda: partial(rw.empirical_variogram, network(10_000)),
    "default variogram": lambda: partial(rw.Kriging().fit, network(100, 1000)),
    "random splits": lambda: partial(
        rw.compare_variograms, rw.datasets.shimen(), sizes=[9], repeats=10
    ),
    "catchments": catchments,
    "NetCDF": netcdf,
    "RainKriging, fit": lambda: partial(rw.RainKriging().fit, boulder()),
    "RainKriging, map": lambda: partial(learnt().grid, WIDTH / 50, square(boulder())),
    "members": lambda: partial(
        rw.RainKriging(VARIOGRAM).fit(network(200)).simulate, spacing=500, region=SQUARE
    ),
    "members' sums": lambda: partial(learnt().simulate, boulder().xy[:40] + 500, step="MS"),
    "sums of readings": hourly_sums,
    "sums of maps": lambda: kriged(boulder().at("2014"), 100, step="MS"),
    "fills": lambda: partial(rw.fill_gaps, boulder()),
    "fills compared": compared_fills,
    "checks": lambda: partial(rw.check_gauges, trentino()),
    "curve": lambda: partial(rw.network_curve, network(84), VARIOGRAM),
    "exact design": lambda: partial(
        rw.design_network, network(26), VARIOGRAM, size=10, method="exact"
    ),
    "design by the record": lambda: partial(
        rw.design_network, boulder(), size=60, criterion="record"
    ),
    "design by radar": lambda: partial(rw.design_by_radar, rw.datasets.wu_river_synthetic()),
    "wide file": lambda: reading("wide"),
    "long file": lambda: reading("long"),
    "folder of files": lambda: reading("folder"),
    "app, a step": lambda: in_the_app(boulder(), "Rain map", next_step),
    "app, a click": lambda: in_the_app(network(100), "Variogram", switch_out("selected")),
    "app, a click among 5,000": lambda: in_the_app(
        network(5000), "Variogram", switch_out("selected")
    ),
    "app, a proposal": lambda: in_the_app(by_record(), "Networks", switch_out("proposal")),
}


def serve():
    """Time the job that each line of the input names."""
    warnings.simplefilter("ignore")
    prepared = functools.lru_cache(1)(lambda name: JOBS[name]())
    for line in sys.stdin:
        print(seconds(prepared(line.strip())), flush=True)


def start(folder):
    """A package in `folder` comes before the checkout's."""
    command = [sys.executable, "-c", "from tests.benchmarks.release import serve; serve()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    variables = os.environ | {"PYTHONPATH": str(ROOT), "RAINWIDGETS_OFFLINE": "1"}
    arguments = [*command, "tests.benchmarks.release"]  # which keeps the default threads
    return subprocess.Popen(arguments, cwd=folder, env=variables, text=True, **pipes)


def timed(process, name):
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def unpack_release(folder):
    """Compiled, as an installed package is, so that its first import is not slower for that."""
    source = subprocess.check_output(["git", "archive", RELEASE, "rainwidgets"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=source, cwd=folder, check=True)
    compileall.compile_dir(folder, quiet=1)


def main(names):
    print(f"| Job | {RELEASE} | Now | Ratio |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as then, tempfile.TemporaryDirectory() as now:
        unpack_release(then)
        with start(then) as old, start(now) as new:
            for name in names:
                times = []
                while len(times) < FEWEST_TURNS or (
                    len(times) < MOST_TURNS and np.sum(times) < BUDGET
                ):
                    times.append([timed(old, name), timed(new, name)])
                before, after = np.min(times, axis=0)
                print(
                    f"| {name} | {before:.3g} s | {after:.3g} s | {after / before:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main(sys.argv[1:] or JOBS)
