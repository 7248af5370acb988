"""National networks, with default threads: python3 run.py bench national [part ...]

The parts are "speed", "distance" and "scaling". The record has 365 steps and 20 % gaps. Each timing
runs in a process of its own, so that the peak memory is that job's, with Python and the record.
"""

import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

import rainwidgets as rw
from tests.benchmarks.timing import (
    NUGGET,
    PSILL,
    RANGE,
    SQUARE,
    VARIOGRAM,
    WIDTH,
    cores_at_hand,
    network,
)

GAUGES, STEPS, GAPS, CELLS = 5000, 365, 0.2, 200
SPACING = WIDTH / CELLS
SAMPLED_STEPS = 2  # gstat and global kriging are too slow for the whole record
ROUGH_GAUGES = 2000  # simulating correlated rain needs a matrix of all the gauges


def kriging(gauges, neighbors="tiles"):
    return rw.Kriging(VARIOGRAM, neighbors=neighbors).fit(gauges)


def kriging_map(gauges):
    return lambda: kriging(gauges).grid(SPACING, SQUARE)


def kriging_catchments(gauges):
    side = WIDTH / 10
    basins = [
        shapely.box(x, y, x + side, y + side) for x, y in side * np.array([*np.ndindex(10, 10)])
    ]
    return lambda: kriging(gauges).areal(basins)


def kriging_validation(gauges):
    return lambda: rw.cross_validate(kriging(gauges))


def dated(gauges):
    """The same rain on the days of a year, so that there is a climatology for each month."""
    return rw.Gauges(gauges.sites, gauges.rain.set_axis(pd.date_range("2021", periods=STEPS)))


def rain_kriging_map(gauges):
    return partial(rw.RainKriging().fit(dated(gauges)).grid, SPACING, SQUARE)


# A row of the tables. Its function prepares what is not to be timed, and returns the work.
JOBS = {
    "Kriging, map": kriging_map,
    "Kriging, 100 catchments": kriging_catchments,
    "Kriging, cross-validation": kriging_validation,
    "RainKriging, fit": lambda gauges: partial(rw.RainKriging().fit, dated(gauges)),
    "RainKriging, map": rain_kriging_map,
    "fill_gaps": lambda gauges: partial(rw.fill_gaps, dated(gauges)),
    "IDW(neighbors=32), map": lambda gauges: partial(
        rw.IDW(neighbors=32).fit(gauges).grid, SPACING, SQUARE
    ),
}


def measure_here(name, count):
    work = JOBS[name](network(count, STEPS, GAPS))
    with threadpool_limits(os.cpu_count()):  # This process was not started as the benchmark.
        start, cpu = time.perf_counter(), time.process_time()
        work()
        times = {"seconds": time.perf_counter() - start, "CPU seconds": time.process_time() - cpu}
    unit = 1 if sys.platform == "darwin" else 1024
    return times | {"peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9}


def measure(name, count=GAUGES):
    # A process that was spawned from this one would inherit its peak memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(measure_here, name, count).result()


def speed():
    table = pd.DataFrame({name: measure(name) for name in JOBS}).T
    print(f"{GAUGES:,} gauges, {CELLS} x {CELLS} cells with variance\n{table.round(2)}")
    from tests.benchmarks import peers  # imported late, to keep it out of the jobs' memory

    few, axis = network(GAUGES, SAMPLED_STEPS, GAPS), SPACING * (np.arange(CELLS) + 0.5)
    call = "krige(v ~ 1, d, g, m, nmax = 32, debug.level = 0)"
    if seconds := peers.gstat(few.xy, few.values, call, False, axis, axis):
        step = seconds / SAMPLED_STEPS
        ratio = step * STEPS / table.loc["Kriging, map", "seconds"]
        print(f"gstat with 32 neighbours: {step:.2f} s a step, {ratio:.0f} times as long")


def rough(gaps, clustered=False, outage=0.0):
    """Rain that follows the variogram. No gauge reads within ``outage`` metres of the centre."""
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, WIDTH, (ROUGH_GAUGES, 2))
    if clustered:
        towns = xy[ROUGH_GAUGES // 10 :]
        towns[:] = xy[rng.integers(8, size=len(towns))] + rng.normal(0, 2000, towns.shape)
    root = np.linalg.cholesky(PSILL * np.exp(-cdist(xy, xy) / RANGE) + NUGGET * np.eye(len(xy)))
    rain = 60 + rng.normal(size=(SAMPLED_STEPS, len(xy))) @ root.T
    rain[(rng.random(rain.shape) < gaps) | (np.hypot(*(xy - WIDTH / 2).T) < outage)] = np.nan
    return rw.Gauges(pd.DataFrame(xy, columns=["x", "y"]), pd.DataFrame(rain))


def distance():
    cases = {
        "the timed record": network(GAUGES, SAMPLED_STEPS, GAPS),
        "rough rain": rough(GAPS),
        "clusters": rough(GAPS, clustered=True),
        "60 % gaps": rough(0.6),
        "95 % gaps": rough(0.95),
        "regional outage": rough(GAPS, outage=WIDTH / 4),
    }
    rows = {}
    for name, gauges in cases.items():
        maps = {n: kriging(gauges, n).grid(4 * SPACING, SQUARE) for n in (None, "tiles", 32)}
        rows[name] = {
            (field, n): float(np.sqrt(((maps[n][field] - maps[None][field]) ** 2).mean()))
            for field in ("rain", "variance")
            for n in ("tiles", 32)
        }
    print(f"RMS distance from global kriging, in mm and mm²\n{pd.DataFrame(rows).T.round(3)}")


def scaling():
    counts = GAUGES // 10, GAUGES, GAUGES * 10
    rows = {(name, count): measure(name, count) for name in JOBS for count in counts}
    table = pd.DataFrame(rows).T
    table["times the row above"] = table["seconds"] / table["seconds"].groupby(level=0).shift()
    print(f"By the number of gauges\n{table.round(2).to_string()}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, distance, scaling)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print(f"({cores_at_hand():.1f} cores at hand)\n", flush=True)
