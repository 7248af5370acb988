"""Sums in time, spreading, and the variance of sums: python3 run.py bench sums"""

import itertools
import os
import time
import timeit
import tracemalloc
import warnings

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import rainwidgets as rw
from tests.shared_data import open_gauges


def best(work, *arguments):
    return min(timeit.repeat(lambda: work(*arguments), number=1, repeat=3))


def speed(steps, count):
    rng = np.random.default_rng(0)
    times = pd.date_range("2000-01-01 01:00", periods=steps, freq="h", tz="Europe/Berlin")
    rain = pd.DataFrame(rng.gamma(0.1, 2, (steps, count)), times)
    rain = rain.mask(rng.random(rain.shape) < 0.05)
    sites = pd.DataFrame(rng.uniform(0, 1e5, (count, 2)), columns=["x", "y"])
    gauges = rw.Gauges(sites, rain)
    print(f"{steps} hours by {count} gauges: built in {best(rw.Gauges, sites, rain):.2f} s")

    def by_pandas(rule):
        groups = rain.resample(rule, closed="right")
        return groups.sum().where(groups.count().eq(groups.size(), axis=0))

    for threads, rule in itertools.product((1, os.cpu_count()), ("D", "MS")):
        with threadpool_limits(threads):
            ours, peer = best(gauges.resample, rule), best(by_pandas, rule)
        print(f"  {rule}, {threads} threads: {ours:.2f} s; pandas {peer:.2f} s")


def spreading(name):
    """A fifth of the gauges lose their weekends to Monday's total."""
    gauges = open_gauges(name)
    rain, weekday = gauges.rain, gauges.times.day_of_week.to_numpy()[:, None]
    monday = rain.rolling(3).sum().where((weekday == 0) & (np.arange(len(gauges)) % 5 == 0))
    within = monday.bfill(limit=2)
    rows = rain.mask(within.notna(), monday).stack().dropna().to_frame("rain (mm)")
    rows["days"] = np.where(monday.stack().reindex(rows.index).notna(), 3, 1)
    read = rw.read_gauges(gauges.sites, rows.rename_axis(["date", "id"]))
    filled = rw.fill_gaps(rw.Gauges(gauges.sites, rain.mask(within.notna())))
    found = {"spread": read.rain, "evenly": within / 3, "fill_gaps without the total": filled.rain}
    errors = {
        way: round(float(((table - rain).where(within.notna()) ** 2).mean(axis=None) ** 0.5), 2)
        for way, table in found.items()
    }
    kept = (read.rain.sum() - rain.sum()).abs().max()
    print(f"{name}: {within.count().sum()} days, RMSE {errors}; sums differ by {kept:.0e} mm")


def sums(name, years):
    """A fifth of the gauges are held out at a time."""
    gauges = open_gauges(name).at(years)
    for rule in ("MS", "YS"):
        parts = []
        for fold in range(5):
            hidden = gauges.select(gauges.ids[fold::5])
            rest = gauges.drop(hidden.ids)
            fitted, truth = rw.Kriging().fit(rest), hidden.resample(rule)
            ours, daily = fitted.predict(hidden.sites, step=rule), fitted.predict(hidden.sites)
            direct = rw.Kriging().fit(rest.resample(rule)).predict(hidden.sites)["rain"]
            apart = daily["variance"].resample(time=rule).sum()
            parts.append([truth.values, ours["rain"], direct, ours["variance"], apart])
        table = pd.DataFrame(np.concatenate(parts, axis=2).reshape(5, -1).T).dropna()
        truth, ours, direct, variance, apart = table.to_numpy().T
        rmse = [np.sqrt(np.mean((each - truth) ** 2)) for each in (ours, direct)]
        held = [np.mean((ours - truth) ** 2 < 1.645**2 * each) for each in (variance, apart)]
        print(
            f"{name}, {rule}, {len(table)} sums: RMSE {rmse[0]:.1f} mm, by kriging the sums "
            f"{rmse[1]:.1f}; 90 % intervals hold {held[0]:.0%}, with independent days {held[1]:.0%}"
        )


def memory():
    fitted = rw.Kriging().fit(open_gauges("trentino").at("2000"))
    for settings in ({"step": "YS"}, {}):
        tracemalloc.start()
        start = time.perf_counter()
        shape = fitted.grid(400, **settings)["rain"].shape
        took, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"Trentino 2000 to {shape}: {took:.1f} s, {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", rw.RainWarning)
    speed(100_000, 100)
    speed(10_000, 1000)
    for name, years in {
        "trentino": slice("1991", "2000"),
        "boulder_daily": slice("2014", "2016"),
    }.items():
        spreading(name)
        sums(name, years)
    memory()
