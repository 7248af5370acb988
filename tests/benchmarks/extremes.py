"""Design rain's speed, intervals, areal reduction and depth-area: python3 run.py bench extremes"""

import functools
import warnings

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from lmoments3 import distr

import rainwidgets as rw
from tests.benchmarks.timing import best_time, seconds, threads
from tests.extreme_regions import region
from tests.shared_data import open_gauges, shared_path

YEARS, INTERVAL = [2, 10, 100], [0.05, 0.95]
REGIONS = {
    "storms shared by distance": {},
    "storms shared by all gauges": {"storms": "region-wide"},
    "storms with footprints": {"storms": "footprints"},
    "15 years": {"years": 15},
    "10 gauges, a fifth of the years missing": {"count": 10, "gaps": 0.2},
    "a heavy tail, shape -0.2": {"shape": -0.2},
    "a light tail, shape 0": {"shape": 0.0},
    "no shared storms": {"storms": "none"},
}


def customary(known, sites, years):
    """A GEV for each gauge by lmoments3, and inverse distance squared between the gauges."""
    curves = (distr.gev(**distr.gev.lmom_fit(own.dropna())) for _, own in known.rain.items())
    depths = pd.DataFrame([curve.isf(1 / years) for curve in curves], known.ids).T
    return rw.IDW().fit(rw.Gauges(known.sites, depths, known.crs)).predict(sites)["rain"].to_numpy()


def on_other_years(maxima, **settings):
    """The quantile loss over the customary way's, and how often the 50-year depth is exceeded.

    Either a fifth of the gauges and half of the years are held out, or all but ten of the years.
    """
    rain, years = maxima.rain.dropna(axis=1, thresh=15), np.array([10, 25, 50, 100])
    folds, rows = np.random.default_rng(0).permutation(rain.shape[1]) % 5, np.arange(len(rain))
    parts = len(rain) // 10
    tests = {
        "ungauged": [(fold, rows % 2 == half) for fold in range(5) for half in (0, 1)],
        "ten years": [(None, rows % parts == part) for part in range(parts)],
    }
    scores = {}
    for name, splits in tests.items():
        misses = []
        for fold, seen in splits:
            kept = rain.columns[(folds != fold) & (rain[seen].count() >= 5)]
            asked = kept if fold is None else rain.columns[folds == fold]
            known, sites = maxima.select(kept).at(rain.index[seen]), maxima.sites.loc[asked]
            design = rw.DesignRain(maxima=True, **settings).fit(known)
            ours = design.predict(sites, return_periods=years)["rain"].to_numpy()[0]
            depths = np.array([ours, customary(known, sites, years)])[:, :, None]
            later = rain.loc[~seen, asked].to_numpy()
            misses.append((later - depths)[..., ~np.isnan(later)])
        miss, levels = np.concatenate(misses, axis=-1), 1 - 1 / years[:, None]
        loss = np.maximum(levels * miss, (levels - 1) * miss).mean(axis=-1)
        scores[name] = {
            "loss": (loss[0] / loss[1]).mean(),
            "exceeded": 50 * (miss[0, 2] > 0).mean(),
        }
    return pd.DataFrame(scores).T


def held_shares(seeds, **settings):
    """How often the 90 % intervals hold the truth, by return period, and at gauges or not."""
    held = []
    for seed in seeds:
        made = region(seed, **settings)
        design = rw.DesignRain(maxima=True, seed=seed).fit(made.gauges)
        found = design.predict(made.places, return_periods=YEARS, quantiles=INTERVAL)
        low, high = found["quantiles"].to_numpy()[:, 0]
        inside = (low <= made.truth(YEARS)) & (made.truth(YEARS) <= high)
        held.append(inside.reshape(len(YEARS), 2, -1).mean(axis=-1))
    return pd.DataFrame(np.mean(held, axis=0), YEARS, ["gauged", "ungauged"])


def gauge_by_gauge(gauges, hours, resamples=600):
    """The peer: pandas for the maxima, and lmoments3 for a bootstrap of each gauge by itself."""
    rain, rng = gauges.rain, np.random.default_rng(0)
    step = (rain.index[1] - rain.index[0]) / pd.Timedelta("1h")
    for each in hours:
        maxima = rain.rolling(int(each / step)).sum().groupby(rain.index.year).max()
        for own in (column.dropna().to_numpy() for _, column in maxima.items()):
            for drawn in rng.choice(own, (resamples, len(own))):
                if len(set(drawn)) > 3:
                    distr.gev.lmom_fit(drawn)


def speed():
    for name in ("upper_main", "trentino"):
        gauges = open_gauges(name)
        catchments = gauges.outline()
        if name == "upper_main":
            path = shared_path("open_data", name, "catchments.geojson")
            catchments = rw.read_catchments(path, gauges)

        def whole(gauges=gauges, catchments=catchments):
            design = rw.DesignRain().fit(gauges)
            design.grid(quantiles=INTERVAL)
            return design.areal(catchments, quantiles=INTERVAL)

        peer = seconds(functools.partial(gauge_by_gauge, gauges, whole()["hours"].to_numpy()))
        for one in (False, True):
            with threads(one):
                ours = best_time(whole, 3)
            label = "one thread" if one else "default threads"
            print(f"{name}, {label}: {ours:.1f} s, {ours / peer:.2f} of the peer's time")


def reduction_at_groups(gauges, duration, steps, size):
    """The observed and the model's factor, for each gauge's nearest gauges as an area."""
    design, rain = rw.DesignRain(duration).fit(gauges), gauges.rain.rolling(steps).sum()
    apart, found = np.hypot(*(gauges.xy[:, None] - gauges.xy).T), []
    for group in np.argsort(apart)[:, :size]:
        own = rain.iloc[:, group].dropna()
        years = own.assign(area=own.mean(axis=1)).groupby(own.index.year)
        maxima = years.max()[years.size() > 0.8 * len(rain) / rain.index.year.nunique()]
        if len(maxima) >= 10:
            spots = shapely.multipoints(gauges.xy[group]).buffer(1000)
            observed = maxima.pop("area").sum() / maxima.mean(axis=1).sum()
            found.append([observed, design.areal(spots)["reduction"].item()])
    return pd.DataFrame(found, columns=["observed", "model"]).mean().round(2).to_dict()


def depth_area_under_radar(seeds=range(8), count=40):
    """Depth-area tables from virtual gauges in a square of 80 km, over the radar's own."""
    radar = xr.load_dataset(shared_path("open_data", "radolan", "radar.nc"))["rain"]
    events, ratios = pd.read_csv(shared_path("open_data", "radolan", "events.csv")), []
    options = {"durations": ["1h", "6h"], "areas": [10, 100, 1000, 5000]}
    for seed in seeds:
        rng = np.random.default_rng(seed)
        column, row = rng.integers(0, 100, 2)
        square = radar.isel(x=slice(column, column + 80), y=slice(row, row + 80))
        corner = np.array([square.x.min(), square.y.min()])
        gauges = rw.virtual_gauges(square, corner + rng.uniform(0, 79_000, (count, 2)))
        fitted, truth = rw.RainKriging().fit(gauges), square.coarsen(x=2, y=2).mean()
        for start, end in zip(events["first_hour_ending"], events["last_hour_ending"], strict=True):
            storm = fitted.using(gauges.at(slice(start, end)))
            real = rw.depth_area(truth.sel(time=slice(start, end)), **options)
            members = rw.depth_area(storm.simulate(like=truth, members=20), **options)
            inside = members.loc["quantile_0.05"].le(real) & members.loc["quantile_0.95"].ge(real)
            found = {"map": rw.depth_area(storm.grid(like=truth), **options) / real}
            ratios.append(
                pd.concat(found | {"members": members.loc["mean"] / real, "held": inside})
            )
    ratios = pd.concat(ratios).astype(float)
    summary = ratios.groupby(level=[0, 1]).median()
    summary.loc["held"] = ratios.loc["held"].groupby("area").mean().to_numpy()
    return summary.round(2)


if __name__ == "__main__":
    warnings.simplefilter("ignore", rw.RainWarning)
    speed()
    main, trentino = open_gauges("upper_main"), open_gauges("trentino")
    swiss = shared_path("open_data", "swiss_maxima")
    swiss = rw.read_gauges(swiss / "gauges.csv", rain=swiss / "rain.csv", crs=21781)
    for name, maxima in {"Trentino": rw.annual_maxima(trentino), "Swiss": swiss}.items():
        for expected in (True, False):
            scores = on_other_years(maxima, expected_probability=expected)
            print(f"{name}, expected_probability={expected}", scores.round(3), sep="\n")
    for gauges, duration, steps in [(main, "1h", 1), (main, "1D", 24), (trentino, "1D", 1)]:
        print(gauges.source, duration, reduction_at_groups(gauges, duration, steps, 8))
    sliding = rw.annual_maxima(main, "1D").rain
    fixed = rw.annual_maxima(main.resample("D", coverage=0.9)).rain
    both = (sliding + fixed).notna()
    print(f"Sliding over fixed days: {sliding[both].sum().sum() / fixed[both].sum().sum():.3f}")
    print(depth_area_under_radar())
    for name, settings in REGIONS.items():
        print(name, held_shares(range(1000, 1200), **settings).round(2).T.to_numpy().tolist())
