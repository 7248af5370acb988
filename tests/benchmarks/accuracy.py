"""The accuracy of the default kriging on real rain: python3 run.py bench accuracy

The score is RMSE over IDW's, as a geometric mean within each data set and then across them.
"""

import warnings

import numpy as np
import pandas as pd

import rainwidgets as rw
from tests.shared_data import open_gauges, shared_path


def held_out(gauges, hidden, method=None):
    """Our RMSE and 90 % coverage, and IDW's RMSE."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rw.RainWarning)
        ours = rw.cross_validate(method or rw.Kriging(), gauges, holdout=hidden)
    assert ours.table["predicted"].notna().all()
    return {
        "rainwidgets": ours.scores["rmse"],
        "coverage": ours.scores["coverage"],
        "idw": rw.cross_validate(rw.IDW(), gauges, holdout=hidden).scores["rmse"],
    }


def reference_fields(method=None):
    """Our result on each reference field, beside the peers' stored RMSE."""
    fields = pd.read_csv(shared_path("reference", "accuracy", "fields.csv.gz"))
    peers = pd.read_csv(shared_path("reference", "accuracy", "peer_rmse.csv"), index_col="field")
    rows = {}
    for (dataset, field), table in fields.groupby(["dataset", "field"]):
        gauges = rw.Gauges(table[["x", "y"]], table["rain"])
        rows[field] = {"dataset": dataset} | held_out(
            gauges, table.index[table["train"] == 0], method
        )
    return pd.DataFrame.from_dict(rows, orient="index").join(peers.drop(columns="idw"))


def fresh_fields(count=30, seed=2024):
    """New random wet steps and splits, with PyKrige's exponential fit run beside ours."""
    from pykrige import OrdinaryKriging

    rng, rows = np.random.default_rng(seed), []
    for name in ["boulder_daily", "colorado_monthly", "openrainer", "sic97"]:
        record = open_gauges(name)
        rain = record.rain
        wet = rain.index[(rain.count(axis=1) > 80) & ((rain > 0).sum(axis=1) > 40)]
        for step in rng.choice(wet, count):
            ids = rng.permutation(rain.loc[step].dropna().index)
            gauges, size = record.at(step).select(ids), rng.choice([15, 30, 60])
            xy, values = gauges.xy, gauges.values[0]
            peer = OrdinaryKriging(*xy[:size].T, values[:size], "exponential", pseudo_inv=True)
            error = np.maximum(peer.execute("points", *xy[size:].T)[0], 0) - values[size:]
            row = {"dataset": name, "pykrige_exp": np.sqrt(np.mean(error**2))}
            rows.append(row | held_out(gauges, ids[size:]))
    return pd.DataFrame(rows)


def whole_records():
    """One fit to a whole record with its gaps, with a fifth of the gauges held out at a time."""
    rows = {}
    for name in ["boulder_daily", "colorado_monthly", "trentino"]:
        record = open_gauges(name)
        ids = np.random.default_rng(0).permutation(record.ids)
        folds = pd.DataFrame([held_out(record, hidden) for hidden in np.array_split(ids, 5)])
        whole, shorter = (
            rw.Kriging().fit(part).variogram_.practical_range
            for part in (record, record.at(record.times[:-1]))
        )
        rows[name] = {
            "missing": np.isnan(record.values).mean(),
            "rmse over idw's": np.exp(np.log(folds["rainwidgets"] / folds["idw"]).mean()),
            "coverage": folds["coverage"].mean(),
            "practical range, km": whole / 1000,
            "without the last step": shorter / 1000,
        }
    return pd.DataFrame(rows).T


def score(table):
    """Each workflow's score by data set and over all."""
    rmse = table.drop(columns=["dataset", "coverage", "idw"])
    logs = np.log(rmse.div(table["idw"], axis=0)).groupby(table["dataset"]).mean()
    logs.loc["all"] = logs.mean()
    return np.exp(logs).T


if __name__ == "__main__":
    for title, results in [("Reference fields", reference_fields()), ("Fresh", fresh_fields())]:
        print(f"{title}: {len(results)}; 90 % intervals hold {results['coverage'].mean():.1%}")
        print(score(results).round(3).to_string(), end="\n\n")
    print(whole_records().round(3).to_string())
