"""Checks and repairs: python3 run.py bench checks [real] [clean] [speed]

``real`` plants faults in real open data. ``clean`` and ``speed`` use synthetic networks.
"""

import sys
import time

import numpy as np
import pandas as pd

import rainwidgets as rw
from tests.benchmarks.timing import best_time
from tests.clean_networks import CLEAN, HOURS, YEAR, network, rough, smooth
from tests.shared_data import open_gauges

RECORDS = ["boulder_daily", "colorado_monthly", "trentino"]
# What is planted, and the check that should find it.
FAULTS = {
    "shifted": "shifted",
    "units": "units",
    "break": "break",
    "weekends": "accumulated",
    "one total": "accumulated",
    "false zeros": "false_zeros",
    "stuck": "stuck",
    "outlier": "outlier",
    "copy": "shared_record",
}


def plant(own, fault, rng, donor):
    """A series with a synthetic fault in part of it, and the first and the last faulty step."""
    values, known = own.to_numpy().copy(), np.flatnonzero(own.notna())
    monthly, wet = own.index.day.max() == 1, np.flatnonzero(own > 0)
    # From half a year of days, or three years of months, to a third of the record.
    length = int(np.exp(rng.uniform(np.log(36 if monthly else 180), np.log(len(known) / 3))))
    length = {
        "break": int(len(known) * rng.uniform(0.15, 0.4)),
        "false zeros": 12 if monthly else 60,
        "stuck": 8,
    }.get(fault, length)
    first = rng.choice([rng.integers(len(known) - length), len(known) - length], p=[0.75, 0.25])
    span = slice(known[first], known[first + length - 1] + 1)
    if fault == "shifted":
        values[span] = own.shift(rng.choice([-1, 1])).iloc[span]
    elif fault == "units":
        values[span] *= rng.choice([10, 0.1, 25.4, 1 / 25.4])
    elif fault == "break":
        values[span] *= rng.choice([0.6, 1.6])
    elif fault == "weekends":
        blank = rng.choice([0, np.nan])
        for monday in np.flatnonzero(own.index.day_of_week == 0):
            if span.start + 2 <= monday < span.stop:
                values[monday - 2 : monday + 1] = (
                    blank,
                    blank,
                    values[monday - 2 : monday + 1].sum(),
                )
    elif fault == "one total":  # of four to ten steps, most of whose rain came before the last
        count = rng.integers(4, 11)
        sums = own.rolling(count).sum()
        end = rng.choice(np.flatnonzero((sums > sums[sums > 0].median()) & (sums > 2 * own)))
        span = slice(end - count + 1, end + 1)
        values[span], values[end] = rng.choice([0, np.nan]), sums.iloc[end]
    elif fault == "false zeros":
        values[span] *= 0
    elif fault == "stuck":
        values[span] = 0 * values[span] + np.median(values[wet])
    elif fault == "outlier":  # a slipped decimal point in one of the wetter readings
        at = rng.choice(wet[values[wet] >= np.median(values[wet])])
        span = slice(at, at + 1)
        values[span] *= 10
    else:
        values[span] = donor.iloc[span]
    return values, own.index[span][[0, -1]]


def planted(gauges, seed):
    """The record with each fault in a few well-covered gauges, and the truth about them."""
    rng, rain = np.random.default_rng(seed), gauges.rain
    daily = rain.index[1] - rain.index[0] == pd.Timedelta(days=1)
    covered = rng.permutation(rain.columns[rain.count() >= min(600, 0.8 * len(rain))])
    faults = list(FAULTS) * max(len(gauges) // 75, 1)
    donors, truth = rain.count().drop(covered[: len(faults)]).nlargest(10).index, []
    for id, fault in zip(covered, faults, strict=False):
        if daily or fault != "weekends":
            rain[id], (start, end) = plant(rain[id], fault, rng, rain[rng.choice(donors)])
            truth.append((id, fault, start, end))
    return rw.Gauges(gauges.sites, rain, gauges.crs), truth


def detection(gauges, seeds):
    """By fault: the share found, and of those how well they were dated and repaired."""
    rows, sound = [], gauges.rain
    for seed in seeds:
        faulty, truth = planted(gauges, seed)
        found = rw.check_gauges(faulty)
        for id, fault, start, end in truth:
            own = found[(found["id"] == id) & (found["check"] == FAULTS[fault])]
            own = own[(own["start"] <= end) & (own["end"] >= start)]
            rows.append({"fault": fault, "found": len(own) > 0})
            if len(own):
                times = sound.index[sound[id] > 0]
                said = np.any(
                    [(a <= times) & (times <= b) for a, b in own[["start", "end"]].values], 0
                )
                true = (start <= times) & (times <= end)
                before, after = (
                    (record.rain[id] - sound[id]).abs().sum()
                    for record in (faulty, rw.repair(faulty, own))
                )
                rows[-1]["overlap"] = (said & true).sum() / max((said | true).sum(), 1)
                rows[-1]["error_left"] = after / before if before else np.nan
    groups = pd.DataFrame(rows).groupby("fault", sort=False)
    return groups.agg({"found": "mean", "overlap": "median", "error_left": "median"})


def flagged(gauges, found):
    """By check, the share of the readings that are in doubt."""
    return found.groupby("check")["readings"].sum() / gauges.rain.count().sum()


def leave_one_out(gauges, found):
    """The RMSE as published and as repaired, over all readings and over those left untouched."""
    fixed = rw.repair(gauges, found)
    untouched = (fixed.rain.notna() & ~fixed.filled).stack()
    rows = {}
    # Spread values are not scored, so here they are passed off as readings.
    for name, rain in {"published": gauges.rain, "repaired": fixed.rain}.items():
        table = rw.cross_validate(rw.Kriging(), rw.Gauges(gauges.sites, rain, gauges.crs)).table
        squares = (table["predicted"] - table["observed"]) ** 2
        same = untouched.loc[pd.MultiIndex.from_frame(table[["time", "id"]])].to_numpy()
        rows[name] = {"all": squares.mean() ** 0.5, "untouched": squares[same].mean() ** 0.5}
    return pd.DataFrame(rows).unstack()


def real():
    for name in RECORDS:
        record = open_gauges(name)
        found = rw.check_gauges(record)
        print(f"\n{record}\n{best_time(lambda record=record: rw.check_gauges(record)):.1f} s")
        print("Per cent of readings flagged:", (100 * flagged(record, found)).round(3).to_dict())
        shifted = found[found["check"] == "shifted"]
        errors = {"all repairs": found, "shifts alone": shifted}
        print(pd.DataFrame({k: leave_one_out(record, v) for k, v in errors.items()}).round(3))
        print("Findings:", found["check"].value_counts().to_dict())
        snowy = found.loc[found["check"] == "undercatch", "id"]
        print("Undercatch, with elevations:", record.sites["elevation"][snowy].round().to_dict())
        years = shifted["start"].dt.strftime("%Y") + shifted["end"].dt.strftime("-%Y")
        print(years.groupby(shifted["id"]).agg(lambda spans: ", ".join(sorted(spans))).to_string())
        print(detection(record, range(100, 130 if len(record) < 150 else 110)).round(2))


def clean():
    """How many networks without a fault raise a finding. These seeds were not used to tune."""
    seeds = range(1000, 1020)
    for name, make in CLEAN.items():
        tables = [rw.check_gauges(make(seed)) for seed in seeds]
        checks = pd.concat(tables)["check"].value_counts().to_dict()
        print(f"{name:25}{sum(not table.empty for table in tables):3} of {len(seeds)}", checks)


def cpu_seconds(gauges):
    """The least of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        rw.check_gauges(gauges)
        times.append(time.process_time() - start)
    return min(times)


def speed():
    """CPU time for a record, and for one with ten times the gauges or the steps."""
    pairs = [
        (rough, "D", (30, 10 * YEAR), (300, 10 * YEAR)),
        (smooth, "D", (100, 10 * YEAR), (1000, 10 * YEAR)),
        (rough, "D", (30, 5 * YEAR), (30, 50 * YEAR)),
        (smooth, "h", (30, 5 * HOURS), (30, 50 * HOURS)),
    ]
    for rain, freq, *sizes in pairs:
        for gaps in (0.0, 0.2):
            small, large = (cpu_seconds(network(rain, *size, freq, gaps=gaps)) for size in sizes)
            times = f"{small:.2f} s, {large:.2f} s, ratio {large / small:.1f}"
            print(f"{rain.__name__}, {freq}, gauges and steps {sizes}, gaps {gaps:.0%}: {times}")


if __name__ == "__main__":
    for part in (real, clean, speed):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
