"""Synthetic gauges with one variogram, and a clock that allows for a shared machine."""

import hashlib
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import rainwidgets as rw

WIDTH, PSILL, RANGE, NUGGET = 100_000.0, 100.0, 20_000.0, 5.0
VARIOGRAM = rw.Variogram("exponential", psill=PSILL, range=RANGE, nugget=NUGGET)
SQUARE = (0, 0, WIDTH, WIDTH)


def network(count, steps=1, missing=0.0):
    rng = np.random.default_rng(0)
    sites = pd.DataFrame(rng.uniform(0, WIDTH, (count, 2)), columns=["x", "y"])
    wave = 50 + 10 * np.sin(sites["x"] / 9000) * np.cos(sites["y"] / 13_000)
    rain = pd.DataFrame(wave.to_numpy() + rng.normal(0, 3, (steps, count)))
    return rw.Gauges(sites, rain.mask(rng.random(rain.shape) < missing))


def seconds(job):
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def best_time(job, repeats=5, budget=6.0):
    times = []
    while len(times) < repeats and (len(times) < 2 or sum(times) < budget):
        times.append(seconds(job))
    return min(times)


def threads(one):
    """Holds BLAS and OpenMP to one thread, or leaves the defaults."""
    return threadpool_limits(1) if one else nullcontext()


def cores_at_hand():
    """What two threads that never wait gain over one: under 2 while a shared machine is busy."""
    jobs = [bytes(100_000_000)] * 2
    with ThreadPoolExecutor(2) as pool:
        together = seconds(lambda: list(pool.map(hashlib.sha256, jobs * 3)))
    return seconds(lambda: list(map(hashlib.sha256, jobs * 3))) / together
