"""Speed and memory beside the peers, in one run: python3 run.py bench speed [job ...]

Every program gets one thread, the same synthetic gauges and the same exponential variogram.
A peer too slow for a whole job runs a stated share of it, and its time is scaled up.
"""

import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc

import gstools
import numpy as np
import pandas as pd
from pykrige import OrdinaryKriging

import rainwidgets as rw

WIDTH, PSILL, RANGE, NUGGET = 100_000.0, 100.0, 20_000.0, 5.0
VARIOGRAM = rw.Variogram("exponential", psill=PSILL, range=RANGE, nugget=NUGGET)
SQUARE = (0, 0, WIDTH, WIDTH)


def best_time(job, repeats=5, budget=6.0):
    times = []
    while len(times) < repeats and (len(times) < 2 or sum(times) < budget):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def network(count, steps=1):
    rng = np.random.default_rng(0)
    sites = pd.DataFrame(rng.uniform(0, WIDTH, (count, 2)), columns=["x", "y"])
    wave = 50 + 10 * np.sin(sites["x"] / 9000) * np.cos(sites["y"] / 13_000)
    return rw.Gauges(sites, pd.DataFrame(wave.to_numpy() + rng.normal(0, 3, (steps, count))))


def axis(cells):
    return (np.arange(cells) + 0.5) * WIDTH / cells


def pykrige(xy, rain):
    parameters = {"psill": PSILL, "range": 3 * RANGE, "nugget": NUGGET}
    return OrdinaryKriging(*xy.T, rain, "exponential", parameters)


def gs_krige(xy, rain):
    model = gstools.Exponential(dim=2, var=PSILL, len_scale=RANGE, nugget=NUGGET)
    return gstools.krige.Ordinary(model, xy.T, rain, pseudo_inv=False)


def gstat(gauges, call, cells=1, rows=None):
    """The time of an R call on the gauges `d`, their steps `z`, the grid `g` and the model `m`."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/d.txt", np.column_stack([gauges.xy, gauges.values.T]))
        script = f"""
            suppressMessages({{library(sp); library(gstat)}})
            t <- read.table("{folder}/d.txt"); z <- as.matrix(t[, -(1:2), drop = FALSE])
            d <- data.frame(x = t[, 1], y = t[, 2], v = z[, 1]); coordinates(d) <- ~ x + y
            a <- (1:{cells} - 0.5) * {WIDTH / cells}
            g <- SpatialPoints(expand.grid(x = a, y = a[1:{rows or cells}]))
            m <- vgm({PSILL}, "Exp", {RANGE}, {NUGGET})
            cat(min(replicate(2, system.time({call})[["elapsed"]])))"""
        done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if done.returncode:
        print(f"gstat did not run: {done.stderr.strip()}", file=sys.stderr)
        return None
    return float(done.stdout.split()[-1]) * cells / (rows or cells)


def grid_job(count):
    gauges, a = network(count), axis(200)
    xy, rain, rows = gauges.xy, gauges.values[0], 200 if count <= 100 else 20

    def ours():
        return rw.Kriging(VARIOGRAM).fit(gauges).grid(WIDTH / 200, SQUARE)

    def theirs():
        return pykrige(xy, rain).execute("grid", a, a)

    np.testing.assert_allclose(ours()["variance"][0], theirs()[1], rtol=1e-6)
    # In turns, so that a busy spell of the machine falls on both.
    turns = [(best_time(ours, 2), best_time(theirs, 2)) for _ in range(10 if count <= 100 else 1)]
    own, peer = np.min(turns, axis=0)
    return own, {
        "PyKrige": peer,
        "GSTools": best_time(lambda: gs_krige(xy, rain).structured([a, a[:rows]])) * 200 / rows,
        "gstat": gstat(gauges, "krige(v ~ 1, d, g, m, debug.level = 0)", 200, rows),
    }


def neighbors_job():
    gauges, a = network(10_000), axis(300)
    ours = best_time(
        lambda: rw.Kriging(VARIOGRAM, neighbors=32).fit(gauges).grid(WIDTH / 300, SQUARE)
    )
    peer = best_time(
        lambda: pykrige(gauges.xy, gauges.values[0]).execute(
            "grid", a, a, backend="C", n_closest_points=32
        )
    )
    call = "krige(v ~ 1, d, g, m, nmax = 32, debug.level = 0)"
    return ours, {"PyKrige": peer, "gstat": gstat(gauges, call, 300)}


def leave_one_out_job():
    gauges, share = network(467), 40

    def loop(predict):
        for index in range(share):
            xy, rain = np.delete(gauges.xy, index, axis=0), np.delete(gauges.values[0], index)
            predict(xy, rain, gauges.xy[index, :, None])

    def scaled(predict):
        return best_time(lambda: loop(predict)) * 467 / share

    return best_time(lambda: rw.cross_validate(rw.Kriging(VARIOGRAM), gauges), 15), {
        "PyKrige": scaled(lambda xy, rain, at: pykrige(xy, rain).execute("points", *at)),
        "GSTools": scaled(lambda xy, rain, at: gs_krige(xy, rain)(at)),
        "gstat": gstat(gauges, "krige.cv(v ~ 1, d, m, verbose = FALSE)"),
    }


def variogram_job():
    gauges, cutoff = network(10_000), WIDTH * 2**0.5 / 3  # gstat's default
    edges = np.linspace(0, cutoff, 16)
    return best_time(lambda: rw.empirical_variogram(gauges, bins=edges)), {
        "PyKrige": best_time(lambda: pykrige(gauges.xy, gauges.values[0])),
        "GSTools": best_time(lambda: gstools.vario_estimate(gauges.xy.T, gauges.values[0], edges)),
        "gstat": gstat(gauges, f"variogram(v ~ 1, d, cutoff = {cutoff}, width = {cutoff / 15})"),
    }


def steps_job():
    gauges, a, share = network(100, 1000), axis(50), 50

    def scaled(predict):
        return best_time(lambda: [predict(rain) for rain in gauges.values[:share]]) * 1000 / share

    # krige0 is gstat's fastest way: it solves once for all steps.
    covariance = (
        "function(a, b = a) variogramLine(m, dist_vector = spDists(a, b), covariance = TRUE)"
    )
    call = f"krige0(v ~ 1, d, g, {covariance}, y = z, computeVar = TRUE)"
    ours = best_time(lambda: rw.Kriging(VARIOGRAM).fit(gauges).grid(WIDTH / 50, SQUARE), 15)
    return ours, {
        "PyKrige": scaled(lambda rain: pykrige(gauges.xy, rain).execute("grid", a, a)),
        "GSTools": scaled(lambda rain: gs_krige(gauges.xy, rain).structured([a, a])),
        "gstat": gstat(gauges, call, 50),
    }


RACES = {
    "grid100": ("100 gauges to 200 x 200", 2.5, lambda: grid_job(100)),
    "grid1000": ("1,000 gauges to 200 x 200", 2.5, lambda: grid_job(1000)),
    "neighbors": ("10,000 gauges, 32 neighbours, 300 x 300", 3, neighbors_job),
    "loo": ("Leave-one-out, 467 gauges", 300, leave_one_out_job),
    "variogram": ("Variogram, 10,000 points", 2.5, variogram_job),
    "steps": ("1,000 steps, 100 gauges, 50 x 50", 10, steps_job),
}


def scaling():
    for count, steps in [(100, 1), (1000, 1), (10_000, 1), (100, 1000)]:
        gauges = network(count, steps)
        seconds = best_time(lambda gauges=gauges: rw.Kriging(neighbors=32).fit(gauges))
        print(f"Default variogram, {count:,} gauges, {steps:,} steps: {seconds:.2f} s")

    def cost(cells, steps):
        kriging = rw.Kriging(VARIOGRAM).fit(network(100, steps))
        return best_time(lambda: kriging.grid(WIDTH / cells, SQUARE))

    print(f"Ten times the targets: {cost(632, 1) / cost(200, 1):.1f} times the time")
    print(f"Ten times the steps: {cost(50, 10_000) / cost(50, 1000):.1f} times the time")
    kriging = rw.Kriging(VARIOGRAM).fit(network(100))
    tracemalloc.start()
    result = kriging.grid(WIDTH / 2000, SQUARE)
    beyond = (tracemalloc.get_traced_memory()[1] - result.nbytes) / 1e6
    print(f"Memory beyond the result, 100 gauges to 2,000 x 2,000: {beyond:.0f} MB")


def main(jobs):
    peers = ["gstat", "PyKrige", "GSTools"]
    print(f"| Job | rainwidgets | {' | '.join(peers)} | Lead | Aim |\n{'|---' * 7}|")
    for name, (title, aim, job) in RACES.items():
        if name in jobs:
            ours, theirs = job()
            shown = [f"{theirs[peer]:.3g} s" if theirs.get(peer) else "-" for peer in peers]
            lead = min(filter(None, theirs.values())) / ours
            row = f"| {title} | {ours:.3g} s | {' | '.join(shown)} | {lead:.1f} x | {aim} x |"
            print(row, flush=True)
    if "scaling" in jobs:
        scaling()


if __name__ == "__main__":
    main(sys.argv[1:] or [*RACES, "scaling"])
