"""Records on real open data: python3 run.py bench records"""

import time

import numpy as np
import pandas as pd

import rainwidgets as rw
from tests.shared_data import open_gauges

RECORDS = ["boulder_daily", "colorado_monthly"]
FAULTS = ["shifted", "units", "false_zeros", "stuck", "outlier", "break", "shared_record"]


def plant_faults(gauges, seed, each=3):
    """The record with each fault planted in `each` well-covered gauges, and which got which."""
    rng, rain = np.random.default_rng(seed), gauges.rain
    covered = rain.columns[rain.count() >= 300]
    victims = iter(rng.permutation(covered))
    planted = []
    for fault in FAULTS * each:
        id = next(victims)
        steps = rain.index[rain[id].notna()]
        start = rng.integers(len(steps) - 100)
        if fault == "shifted":
            rain[id] = rain[id].shift(rng.choice([-1, 1]))
        elif fault == "units":
            rain[id] *= rng.choice([10, 0.1, 25.4, 1 / 25.4])
        elif fault == "false_zeros":  # a year of months, or two months of days
            rain.loc[steps[start : start + (12 if rain[id].median() > 0 else 60)], id] = 0
        elif fault == "stuck":
            rain.loc[steps[start : start + 8], id] = rain[id][rain[id] > 0].median()
        elif fault == "outlier":  # a slipped decimal point in one of the wetter readings
            wet = rain[id][rain[id] > 0]
            rain.loc[rng.choice(wet.index[wet >= wet.median()]), id] *= 10
        elif fault == "break":
            rain.loc[steps[int(len(steps) * rng.uniform(0.3, 0.7))] :, id] *= rng.choice([0.6, 1.6])
        else:
            rain[id] = rain[next(victims)]
        planted.append((id, fault))
    return rw.Gauges(gauges.sites, rain, gauges.crs), planted


def detection(gauges, seeds):
    """By check: the share of planted faults found, and of untouched gauges flagged."""
    untouched = rw.check_gauges(gauges).drop_duplicates(["id", "check"])
    hits = []
    for seed in seeds:
        faulty, planted = plant_faults(gauges, seed)
        found = set(rw.check_gauges(faulty)[["id", "check"]].itertuples(index=False, name=None))
        hits += [(fault, (id, fault) in found) for id, fault in planted]
    table = pd.DataFrame(hits, columns=["check", "found"]).groupby("check", sort=False).mean()
    alarms = untouched["check"].value_counts().reindex(table.index, fill_value=0)
    return table.assign(flagged_as_published=alarms / len(gauges))


def well_covered(gauges, count, start):
    recent = gauges.at(slice(start, None))
    return recent.select(recent.rain.count().nlargest(count).index)


def feitsui_methods(gauges):
    """The sum of absolute errors in one year, after calibrating gauge by gauge on the next."""
    last = gauges.times[-1].year - 1
    fitting, checking = gauges.at(str(last)), gauges.at(str(last - 1))
    rows = []
    for id in gauges.ids:
        fuzzy = rw.FuzzyIDW(target=id).fit(fitting).calibrated()
        methods = {
            "mean": rw.ArithmeticMean(),
            "Thiessen": rw.Thiessen(),
            "IDW": rw.IDW(),
            "fuzzy": fuzzy,
        }
        results = {
            name: rw.cross_validate(method, checking, holdout=[id])
            for name, method in methods.items()
        }
        rows.append({name: result.scores["sum_abs_error"] for name, result in results.items()})
    return pd.DataFrame(rows).mean()


def snowy_range_methods(gauges):
    methods = {
        "IDW, power 1": rw.IDW(1),
        "Gaussian smoother": rw.GaussianSmoother(),
        "Model I": rw.NonstationaryKriging(),
        "Model II": rw.NonstationaryKriging(model=2),
        "Kriging": rw.Kriging(),
    }
    return pd.Series(
        {name: rw.cross_validate(method, gauges).scores["rmse"] for name, method in methods.items()}
    )


def timed(job):
    start = time.perf_counter()
    job()
    return f"{time.perf_counter() - start:.2f} s"


if __name__ == "__main__":
    for name in RECORDS:
        record = open_gauges(name)
        print(f"\n{record}\nfill_gaps: {timed(lambda record=record: rw.fill_gaps(record))}")
        print(rw.compare_fills(record).round(2).to_string())
        print(detection(record, range(100, 110)).round(2).to_string())
        start = record.times[-1] - pd.DateOffset(years=14)
        print(
            "Six gauges, sum of absolute errors (mm):",
            feitsui_methods(well_covered(record, 6, start)).round().to_dict(),
        )
        print(
            "21 gauges, leave-one-out RMSE (mm):",
            snowy_range_methods(well_covered(record, 21, start)).round(2).to_dict(),
        )
    january = rw.datasets.snowy_range().at("Jan")
    square = (*january.xy.min(axis=0), *(january.xy.min(axis=0) + 10_000))
    for model in (1, 2):
        kriging = rw.datasets.snowy_range_kriging(model=model)
        print(
            f"Model {model}, 50 x 50:",
            timed(lambda kriging=kriging: kriging.fit(january).grid(200, square)),
        )
