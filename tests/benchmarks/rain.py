"""RainKriging's accuracy, chances, members and speed: python3 run.py bench rain"""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import rainwidgets as rw
from tests.benchmarks import accuracy, peers, timing
from tests.shared_data import open_gauges, shared_path

RECORDS = [
    ("boulder_daily", slice("2015", "2016")),
    ("colorado_monthly", slice("1971", "1990")),
    ("openrainer", slice(None)),
    ("trentino", slice("1985", "1987")),
    ("boulder_daily", slice("2013", "2014")),
    ("colorado_monthly", slice("1931", "1950")),
    ("trentino", slice("2001", "2005")),
    ("openmrg", slice(None)),
    # It was developed on those above. Its mean and distribution were fixed before it met these.
    ("boulder_daily", slice("2017", "2017")),
    ("colorado_monthly", slice("1951", "1970")),
    ("trentino", slice("1975", "1979")),
]
DECADES = [
    ("trentino", slice("1962", "1971")),
    ("trentino", slice("1981", "1990")),
    ("boulder_daily", slice("2013", "2016")),
    ("upper_main", slice("2006", "2012")),
    ("upper_main", slice("2013", "2020")),
    ("trentino", slice("1972", "1980")),  # The tail was developed on the others.
]
NORMALS = [("colorado_monthly", slice("1961", "1990")), ("trentino", slice("1981", "1990"))]


def record(name, period):
    gauges = open_gauges(name).at(period)
    return gauges.select(gauges.rain.columns[gauges.rain.notna().mean() > 0.1])


def folds(gauges):
    return np.array_split(np.random.default_rng(0).permutation(gauges.ids), 5)


def held_out(method, gauges):
    """Scores with a fifth of the gauges held out at a time: of all, and the largest estimates."""
    parts = [rw.cross_validate(method, gauges, holdout=hidden) for hidden in folds(gauges)]
    large = [
        replace(part, table=part.table.nlargest(len(part.table) // 20 + 1, "predicted"))
        for part in parts
    ]
    found = []
    for results in parts, large:
        table = pd.DataFrame([result.scores for result in results]).assign(mse=lambda t: t.rmse**2)
        found.append(table.mul(table["count"], axis=0).sum() / table["count"].sum())
    return found


def whole_record(gauges):
    idw, (plain, plain_large), (ours, large) = (
        held_out(method, gauges) for method in (rw.IDW(), rw.Kriging(), rw.RainKriging())
    )
    return {
        "Kriging / IDW": (plain.mse / idw[0].mse) ** 0.5,
        "RainKriging / IDW": (ours.mse / idw[0].mse) ** 0.5,
        "CRPS ratio": ours.crps / plain.crps,
        "Brier ratio": ours.brier / plain.brier,
        "Kriging holds": plain_large.coverage,
        "RainKriging holds": large.coverage,
        "bias": ours.me / np.nanmean(gauges.values),
    }


def holds(members, truth):
    """The share of the known truths inside the members' central 90 %."""
    low, high = np.quantile(members, [0.05, 0.95], axis=0)
    return ((low <= truth) & (truth <= high))[~np.isnan(truth)]


def totals(gauges):
    """Whether members hold the held-out gauges' totals, over periods that are nine tenths read."""
    inside = {"MS": [], "YS": []}
    for hidden in map(gauges.select, folds(gauges)):
        members = rw.RainKriging().fit(gauges.drop(hidden.ids)).simulate(hidden.sites)
        members = members.where(~np.isnan(hidden.values))
        for rule, found in inside.items():
            truth = hidden.resample(rule, coverage=0.9).values
            found.extend(holds(members.resample(time=rule).sum().to_numpy(), truth))
    return {rule: np.mean(found) for rule, found in inside.items()}


def annual_maxima(gauges):
    """The members' mean annual maximum at held-out gauges, over the readings'."""
    found = np.zeros(2)
    for seed, hidden in enumerate(map(gauges.select, folds(gauges))):
        fitted = rw.RainKriging().fit(gauges.drop(hidden.ids))
        members = fitted.simulate(hidden.sites, members=40, seed=seed)
        maxima = (members + 0 * hidden.values).groupby("time.year").max().mean("member")
        found += maxima.sum().item(), hidden.rain.resample("YS").max().sum().sum()
    return {"members over readings": found[0] / found[1]}


def normals(gauges):
    """Whether the normals' 90 % intervals hold those of held-out gauges that are 95 % complete."""
    scores = {"Kriging": [], "RainKriging": []}
    for hidden in map(gauges.select, folds(gauges)):
        known = gauges.drop(hidden.ids)
        rain = hidden.rain.loc[:, hidden.rain.notna().mean() > 0.95]
        steps_a_year = len(rain) / rain.index.year.nunique()
        for name, found in scores.items():
            fitted = getattr(rw, name)().fit(known)
            for id, site in hidden.sites.loc[rain.columns].iterrows():
                axes = {axis: site[axis] + np.array([0, 2e6]) for axis in "yx"}  # over all gauges
                cell = xr.DataArray(np.full((2, 2), site["elevation"]), axes)
                heights = {"covariates": cell} if name == "RainKriging" else {}
                normal = fitted.normals(like=cell, **heights).isel(y=0, x=0)
                error = normal["rain"].item() - steps_a_year * rain[id].mean()
                found.append((error, error / normal["variance"].item() ** 0.5))
    row = {}
    for name, found in scores.items():
        errors, standardised = np.transpose(found)
        row |= {"gauges": len(found), f"{name} RMSE": np.mean(errors**2) ** 0.5}
        row[f"{name} holds"] = np.mean(np.abs(standardised) < 1.645)
    return row


def radar_catchments(count, seed):
    """Virtual gauges in real radar, and the mean rain of twelve squares of 30 km."""
    radar = xr.load_dataset(shared_path("open_data", "radolan", "radar.nc"))
    radar = next(field for field in radar.values() if field.ndim == 3).sortby(["y", "x"])
    rng = np.random.default_rng(seed)
    x, y = (xr.DataArray(rng.choice(radar[axis], count) + 1.0) for axis in "xy")
    rain = pd.DataFrame(radar.sel(x=x, y=y, method="nearest").to_numpy(), radar.indexes["time"])
    fitted = rw.RainKriging().fit(rw.Gauges(pd.DataFrame({"x": x, "y": y}), rain.astype(float)))
    boxes, truth = {}, []
    for row, column in np.ndindex(3, 4):
        square = radar[:, 20 + 60 * row : 50 + 60 * row, 20 + 50 * column : 50 + 50 * column]
        boxes[f"{row} {column}"] = (
            *(square[axis].min().item() - 500 for axis in "xy"),
            *(square[axis].max().item() + 500 for axis in "xy"),
        )
        truth.append(square.mean(["y", "x"]))
    truth = xr.concat(truth, "catchment").T
    members = fitted.simulate(catchments=boxes, seed=seed)
    areal = fitted.areal(boxes, quantiles=[0.05, 0.95], above=0).unstack("catchment")
    areal = {name: areal[name][list(boxes)].to_numpy() for name in areal.columns.levels[0]}
    days, true_days = (each.groupby("time.date").sum() for each in (members, truth))
    days, truth = days.transpose("member", "date", ...).to_numpy(), truth.to_numpy()
    wet, wet_days = areal["rain"] > 0.1, days.mean(axis=0) > 1
    within = (areal["quantile_0.05"] <= truth) & (truth <= areal["quantile_0.95"])
    by_day = fitted.areal(boxes, step="D", coverage=0)["variance"]
    return {
        "areal holds": within[wet].mean(),
        "members hold": holds(members.to_numpy()[:, wet], truth[wet]).mean(),
        "members hold days": holds(days[:, wet_days], true_days.to_numpy()[wet_days]).mean(),
        "any rain: true": (truth > 0).mean(),
        "areal": areal["probability_above_0"].mean(),
        "members": (members > 0).mean().item(),
        "days' spread, members over areal": (days.var(axis=0, ddof=1).sum() / by_day.sum()) ** 0.5,
    }


def speed(one):
    boulder, storm = open_gauges("boulder_daily"), timing.network(200)
    box = (*boulder.xy.min(axis=0), *boulder.xy.max(axis=0))
    spacing, axis = np.ptp(boulder.xy, axis=0).prod() ** 0.5 / 100, np.arange(250, 100_000, 500)
    times = {}
    with timing.threads(one):
        for method in rw.Kriging(), rw.RainKriging():
            jobs = {
                "fit": partial(method.fit, boulder),
                "map": partial(method.grid, spacing, box),
                "no variance": partial(method.grid, spacing, box, variance=False),
            }
            times[repr(method)] = {name: timing.best_time(job) for name, job in jobs.items()}
        ours = timing.best_time(
            lambda: (
                rw.RainKriging(timing.VARIOGRAM)
                .fit(storm)
                .simulate(spacing=500, region=timing.SQUARE)
            )
        )
    call = "krige(v ~ 1, d, g, m, nmax = 16, nsim = 100, debug.level = 0)"
    gstat = peers.gstat(storm.xy, storm.values, call, one, axis, axis) or np.nan
    print(f"{'One thread' if one else 'Default threads'}, all of Boulder, in seconds")
    print(pd.DataFrame(times).round(2).to_string())
    print(f"100 members: {ours:.2f} s; gstat {gstat:.1f} s, {gstat / ours:.1f} times as long\n")


def show(title, rows):
    print(f"{title}\n{pd.DataFrame(rows).T.round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rw.RainWarning)
    named = {f"{name} {period.start or ''}": record(name, period) for name, period in RECORDS}
    show("Whole records", {name: whole_record(gauges) for name, gauges in named.items()})
    years = {name: gauges for name, gauges in named.items() if name[-1].isdigit()}
    del years["boulder_daily 2017"]  # which is not a whole year
    show("Members hold the totals", {name: totals(gauges) for name, gauges in years.items()})
    decades = {f"{name} {period.start}": record(name, period) for name, period in DECADES}
    show("Annual maxima", {name: annual_maxima(gauges) for name, gauges in decades.items()})
    long = {f"{name} {period.start}": record(name, period) for name, period in NORMALS}
    show("Annual normals", {name: normals(gauges) for name, gauges in long.items()})
    layouts = (20, 0), (60, 0), (60, 1), (100, 2), (200, 0)
    show("Catchment means", {str(layout): radar_catchments(*layout) for layout in layouts})
    fields = accuracy.reference_fields(rw.RainKriging())
    print(f"Single fields: 90 % intervals hold {fields['coverage'].mean():.1%}")
    print(accuracy.score(fields).loc[["rainwidgets"]].round(4).to_string(), end="\n\n")
    for one in False, True:
        speed(one)
    print(f"Two threads gain {timing.cores_at_hand():.1f} times")
