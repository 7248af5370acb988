"""Speed and memory beside the peers, in one run: python3 run.py bench speed [job ...]

Each job runs with default threads and with one. Every program gets the same gauges and the same
exponential variogram. A peer too slow for a whole job runs a part, and its time is scaled up (†).
In brackets are the cores that the machine gave, before and after.
"""

import functools
import sys
import tracemalloc

import gstools
import numpy as np
import shapely

import rainwidgets as rw
from tests.benchmarks import long_jobs, peers
from tests.benchmarks.timing import (
    SQUARE,
    VARIOGRAM,
    WIDTH,
    best_time,
    cores_at_hand,
    network,
    seconds,
    threads,
)
from tests.shared_data import open_gauges

SAMPLED_STEPS, PATIENCE = 12, 15.0  # a peer gets about this many seconds for a timing


def sampled_steps(gauges):
    """A few steps, and how many each stands for. A peer is spared the dry ones."""
    wet = gauges.values[np.nanmax(gauges.values, axis=1) > 0]
    few = wet[np.linspace(0, len(wet) - 1, min(len(wet), SAMPLED_STEPS)).astype(int)]
    return few, len(wet) / len(few)


def readings(xy, steps):
    return [(xy[~np.isnan(rain)], rain[~np.isnan(rain)]) for rain in steps]


def by_rows(timed, rows):
    """The time for all rows of a grid, and whether it is extrapolated."""
    if (first := timed(1)) is None:
        return None
    some, last = 1, first
    while some < rows and last < 2 * first + 0.5:  # until the rows cost more than the set-up
        last = timed(some := min(3 * some, rows))
    estimate = first + (last - first) * (rows - 1) / (some - 1)
    if estimate > PATIENCE and some < rows:
        return estimate, True
    return min(timed(rows) for _ in range(int(np.clip(PATIENCE / 2 / estimate, 1, 5)))), False


def map_race(gauges, cells, variance=True, neighbors=None):
    region = SQUARE
    if gauges.crs is not None:
        region = (*gauges.xy.min(axis=0), *(gauges.xy.min(axis=0) + WIDTH))

    def ours():
        kriging = rw.Kriging(VARIOGRAM, neighbors=neighbors, clip=False).fit(gauges)
        return kriging.grid(WIDTH / cells, region, variance=variance)

    def theirs(one):
        steps, each = sampled_steps(gauges)
        own, times = ours(), {}
        x, y, data = own["x"].values, own["y"].values, readings(gauges.xy, steps)
        first = own.isel(time=(np.nanmax(gauges.values, axis=1) > 0).argmax(), y=[0])
        for name, draw in peers.MAPS.items():
            if name == "GSTools" and neighbors:
                continue
            found = draw(*data[0], x, y[:1], variance, neighbors)
            for layer, field in zip(["rain", "variance"][: 1 + variance], found, strict=False):
                np.testing.assert_allclose(field, first[layer], atol=1e-6, err_msg=name)

            def timed(rows, draw=draw):
                return seconds(lambda: [draw(*d, x, y[:rows], variance, neighbors) for d in data])

            times[name] = by_rows(timed, len(y))
        call = f"krige(v ~ 1, d, g, m, nmax = {neighbors or 'Inf'}, debug.level = 0)"
        times["gstat"] = by_rows(
            lambda rows: peers.gstat(gauges.xy, steps, call, one, x, y[:rows]), len(y)
        )
        times = {name: (t[0] * each, t[1] or each > 1) for name, t in times.items() if t}
        if len(steps) > 1 and not np.isnan(gauges.values).any():  # krige0 solves once for all
            model = "variogramLine(m, dist_vector = spDists(a, b), covariance = TRUE)"
            call = f"krige0(v ~ 1, d, g, function(a, b = a) {model}, y = z, computeVar = TRUE)"
            times["gstat"] = peers.gstat(gauges.xy, gauges.values, call, one, x, y), False
        return times

    return ours, theirs


def leave_one_out_race(gauges):
    def ours():
        return rw.cross_validate(rw.Kriging(VARIOGRAM, clip=False), gauges)

    def theirs(one):
        steps, each = sampled_steps(gauges)
        data = readings(gauges.xy, steps)
        alone = rw.cross_validate(
            rw.Kriging(VARIOGRAM, clip=False),
            gauges.at(gauges.times[(np.nanmax(gauges.values, axis=1) > 0).argmax()]),
        ).table
        errors = alone["predicted"] - alone["observed"]
        np.testing.assert_allclose(peers.gstlearn_errors(*data[0]), errors, atol=1e-6)
        closed = best_time(lambda: [peers.gstlearn_errors(*step) for step in data])
        times = {"gstlearn": (closed * each, each > 1)}
        if len(steps) == 1:
            call = "krige.cv(v ~ 1, d, m, verbose = FALSE)"
            times["gstat"] = peers.gstat(gauges.xy, steps, call, one), False
        return times

    return ours, theirs


def variogram_race(gauges):
    xy, rain, cutoff = gauges.xy, gauges.values[0], WIDTH * 2**0.5 / 3  # gstat's default
    edges = np.linspace(0, cutoff, 16)

    def theirs(one):
        call = f"variogram(v ~ 1, d, cutoff = {cutoff}, width = {cutoff / 15})"
        times = {
            "gstat": peers.gstat(xy, gauges.values, call, one),
            "gstlearn": seconds(lambda: peers.gstlearn_variogram(xy, rain, edges)),
            "PyKrige": best_time(lambda: peers.pykrige(xy, rain)),
            "GSTools": best_time(lambda: gstools.vario_estimate(xy.T, rain, edges)),
        }
        return {name: (time, False) for name, time in times.items()}

    return lambda: rw.empirical_variogram(gauges, bins=edges), theirs


boulder = functools.partial(open_gauges, "boulder_daily")
gappy = functools.partial(network, 200, 365, 0.2)
RACES = {
    "boulder": ("Boulder to 100 x 100", lambda: map_race(boulder(), 100)),
    "boulder_loo": ("Boulder, leave-one-out", lambda: leave_one_out_race(boulder())),
    "gaps": ("200 gauges, 365 steps, 20 % missing, 100 x 100", lambda: map_race(gappy(), 100)),
    "gaps_rain": ("The same with no variance", lambda: map_race(gappy(), 100, variance=False)),
    "grid100": ("100 gauges to 200 x 200", lambda: map_race(network(100), 200)),
    "grid1000": ("1,000 gauges to 200 x 200", lambda: map_race(network(1000), 200)),
    "neighbors": (
        "10,000 gauges, 32 neighbours, 300 x 300",
        lambda: map_race(network(10_000), 300, neighbors=32),
    ),
    "loo": ("Leave-one-out, 467 gauges", lambda: leave_one_out_race(network(467))),
    "variogram": ("Variogram, 10,000 points", lambda: variogram_race(network(10_000))),
    "steps": ("1,000 steps, 100 gauges, 50 x 50", lambda: map_race(network(100, 1000), 50)),
}


def race(title, ours, theirs):
    """Ours is timed before and after the peers, so that one busy spell does not decide."""
    for one in (False, True):
        gstools.config.NUM_THREADS = 1 if one else None
        cores = None if one else cores_at_hand()
        with threads(one):
            own = best_time(ours, 10, 3)
            times = {name: time for name, time in theirs(one).items() if time[0]}
            own = min(own, best_time(ours, 10, 3))
        cells = [
            f"{times[name][0]:.3g} s{'†' * times[name][1]}" if name in times else "-"
            for name in ("gstat", *peers.MAPS)
        ]
        lead = min(times.values())[0] / own
        setting = "one" if one else f"default ({cores:.1f}, {cores_at_hand():.1f})"
        row = ["" if one else title, setting, f"{own:.3g} s", *cells]
        print(f"| {' | '.join(row)} | {lead:.1f} x |", flush=True)


def scaling():
    for count, steps in [(100, 1), (1000, 1), (10_000, 1), (100, 1000)]:
        gauges = network(count, steps)
        time = best_time(lambda gauges=gauges: rw.Kriging(neighbors=32).fit(gauges))
        print(f"Default variogram, {count:,} gauges, {steps:,} steps: {time:.2f} s")
    rng = np.random.default_rng(0)

    def job(steps=365, cells=50, catchments=0, chunks=None):
        kriging = rw.Kriging(VARIOGRAM).fit(network(200, steps, 0.2))

        def run():
            if not catchments:
                return kriging.grid(WIDTH / cells, SQUARE, chunks=chunks).compute()
            # New ones each time, since a catchment's own variance is remembered.
            centres = shapely.points(rng.uniform(0, WIDTH, (catchments, 2)))
            return kriging.areal(list(shapely.buffer(centres, 5000)))

        return run

    def ratio(one, other):  # in turns, so that a busy spell slows both
        return np.median([seconds(one) / seconds(other) for _ in range(9)])

    for name, few, many in [("steps", 365, 3650), ("cells", 60, 190), ("catchments", 20, 200)]:
        times = ratio(job(**{name: many}), job(**{name: few}))
        print(f"Ten times the {name}, with gaps: {times:.1f} times the time")
    times = ratio(job(cells=100, chunks=100), job(cells=100))
    print(f"A lazy grid with gaps, in chunks of 100 steps: {times:.1f} times the time")
    kriging = rw.Kriging(VARIOGRAM).fit(network(100))
    tracemalloc.start()
    result = kriging.grid(WIDTH / 2000, SQUARE)
    beyond = (tracemalloc.get_traced_memory()[1] - result.nbytes) / 1e6
    tracemalloc.stop()
    print(f"Memory beyond the result, 100 gauges to 2,000 x 2,000: {beyond:.0f} MB")


OTHERS = {"scaling": scaling, "catchments": long_jobs.catchments, "netcdf": long_jobs.netcdf}


def main(jobs):
    print(f"| Job | Threads | rainwidgets | gstat | {' | '.join(peers.MAPS)} | Lead |")
    print("|---" * 9 + "|")
    for name in jobs:
        if name in RACES:
            race(RACES[name][0], *RACES[name][1]())
        else:
            OTHERS[name]()


if __name__ == "__main__":
    main(sys.argv[1:] or [*RACES, *OTHERS])
