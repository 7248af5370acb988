"""Networks judged on later years, on real open data: python3 run.py bench networks"""

import numpy as np
import pandas as pd

import rainwidgets as rw
from tests.benchmarks.timing import best_time, threads
from tests.shared_data import open_gauges

# The whole of each record first, then other periods, since the figure depends on the period.
PERIODS = {
    "boulder_daily": [(None, None), ("2014-11", None), ("2015", "2016")],
    "colorado_monthly": [(None, None), ("1951", None), ("1961", "1990")],
    "trentino": [(None, None), ("1978", None), ("1961", "1990")],
}


def halves(gauges, complete=0.9):
    """The first and the second half of the record, for its nearly complete gauges."""
    gauges = gauges.select(gauges.rain.columns[gauges.rain.notna().mean() > complete])
    times = gauges.times
    return gauges.at(times[: len(times) // 2]), gauges.at(times[len(times) // 2 :])


def judged(gauges, **options):
    """Keep a quarter by each criterion: the later RMSE at the rest, over random networks'."""
    early, late = halves(gauges)
    ours = rw.design_network(early, size=len(early) // 4, criterion="record")
    table = rw.compare_networks({"by record": ours}, on=late, **options)
    return table["over_random"].rename(lambda name: name.split()[-1]).drop("random")


def agreement(gauges, criterion, close=0.3):
    """Count the closures, those that both halves choose, and those that chance would share."""
    early, late = halves(gauges)
    closed = round(close * len(early))
    first, second = (
        set(rw.design_network(half, size=len(half) - closed, criterion=criterion).dropped)
        for half in (early, late)
    )
    return {"closed": closed, "shared": len(first & second), "chance": closed**2 / len(early)}


def ungauged_error(gauges, criterion, close=0.3):
    """The later RMSE at gauges that the design never saw: each quarter of them in turn."""
    (early, late), errors = halves(gauges), []
    for hidden in (early.ids[start::4] for start in range(4)):
        seen = early.drop(hidden)
        method, size = rw.Kriging(rw.Kriging().fit(seen).variogram_), round((1 - close) * len(seen))
        kept = rw.design_network(seen, method, size=size, criterion=criterion).ids
        check = rw.cross_validate(method, late.select([*kept, *hidden]), holdout=hidden)
        errors.append(check.scores["rmse"])
    return np.sqrt(np.mean(np.square(errors)))


def closures(gauges):
    """Close 30 % by the empirical error and by the mean variance, and compare the two."""
    record, mean = (agreement(gauges, criterion) for criterion in ("record", "mean"))
    ratio = ungauged_error(gauges, "record") / ungauged_error(gauges, "mean")
    return record | {"shared by mean": mean["shared"], "ungauged RMSE over mean's": ratio}


if __name__ == "__main__":
    records = {
        (number, name, *map(str, period)): open_gauges(name).at(slice(*period))
        for name, periods in PERIODS.items()
        for number, period in enumerate(periods)
    }
    table = pd.DataFrame({key: judged(each) for key, each in records.items()}).T.sort_index()
    print(
        table.round(3),
        "\nGeometric means\n",
        np.exp(np.log(table).groupby(level=0).mean()).round(3),
    )
    table = pd.DataFrame({key: closures(each) for key, each in records.items()}).T.sort_index()
    print("Closing 30 %", table.round(3).to_string(), sep="\n")
    boulder, quiet = open_gauges("boulder_daily"), {"progress": lambda share: None}
    for one in (False, True):
        with threads(one):
            seconds = best_time(
                lambda: rw.design_network(boulder, size=60, criterion="record", **quiet)
            )
        print(f"60 of Boulder's 239, {'one thread' if one else 'default threads'}: {seconds:.1f} s")
    seconds = best_time(lambda: rw.network_curve(boulder, criterion="record", **quiet))
    print(f"The whole curve: {seconds:.0f} s")
