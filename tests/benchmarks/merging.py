"""Gauges merged with radar or satellite rain, beside wradlib: python3 run.py bench merging"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import wradlib
import xarray as xr

import rainwidgets as rw
from rainwidgets.analysis.data.radar_grids import cell_centres
from tests.benchmarks import timing
from tests.shared_data import open_gauges, shared_path

ADJUSTMENTS = {
    "wradlib, mean bias": wradlib.adjust.AdjustMFB,
    "wradlib, additive": wradlib.adjust.AdjustAdd,
    "wradlib, mixed": wradlib.adjust.AdjustMixed,
}
OURS = {
    "gauges alone": rw.RainKriging,
    "RadarKriging": rw.RadarKriging,
    "merge=True": partial(rw.RainKriging, merge=True),
}


def real(name):
    radar = rw.read_radar(shared_path("open_data", name, "radar.nc"))
    return open_gauges(name).attach(radar=radar)


def satellite(noise):
    """Virtual gauges in three-hourly RADOLAN, and a coarse, biased and noisy copy of it."""
    rng = np.random.default_rng(1)
    rain = xr.load_dataset(shared_path("open_data", "radolan", "radar.nc"))["rain"].fillna(0)
    rain = rain.coarsen(time=3, coord_func={"time": "max"}).sum().assign_attrs(units="mm")
    rain = rain.assign_coords(time=pd.date_range("2018-05", periods=len(rain), freq="3h"))
    cells = rain.coarsen(x=12, y=10).mean()
    seen = 0.7 * cells**0.9 * rng.lognormal(-(noise**2) / 2, noise, cells.shape)
    xy = rng.uniform(10_000, [215_000, 180_000], (100, 2))
    return rw.virtual_gauges(rain, xy).attach(radar=seen.assign_attrs(units="mm"))


def adjusted(kind, gauges, cells):
    """The radar adjusted by wradlib at each step, in the ``cells`` with these indices."""
    radar = gauges.radar
    centres, frames = cell_centres(radar, gauges.crs), radar.to_numpy().reshape(len(radar), -1)
    adjust = kind(gauges.xy, centres, nnear_raws=1, mingages=min(5, len(gauges)))
    with np.errstate(all="ignore"):
        maps = [adjust(*pair)[cells] for pair in zip(gauges.values, frames, strict=True)]
    # Where an adjustment fails, a user would keep the radar as it is.
    return np.maximum(np.where(np.isfinite(maps), maps, frames[:, cells]), 0)


def accuracy(gauges, sparse=False):
    """RMSE in mm, holding out a fifth of the gauges at a time, or keeping only a fifth."""
    folds = np.random.default_rng(0).permutation(len(gauges)) % 5
    ids, centres = np.array(gauges.ids), cell_centres(gauges.radar, gauges.crs)
    errors, inside = [], []
    for fold in range(5):
        known = gauges.select(ids[(folds == fold) == sparse])
        hidden = gauges.drop(known.ids)
        cells = [np.hypot(*(centres - xy).T).argmin() for xy in hidden.xy]
        found = {name: adjusted(kind, known, cells) for name, kind in ADJUSTMENTS.items()}
        for name, method in OURS.items():
            result = method().fit(known).predict(hidden.sites, quantiles=[0.05, 0.95])
            found[name] = result["rain"].to_numpy()
        (low, high), truth = result["quantiles"].to_numpy(), hidden.values
        wet = (found["merge=True"] > np.nanmean(gauges.values)) & ~np.isnan(truth)
        inside.extend(((low <= truth) & (truth <= high))[wet])
        errors.append(pd.DataFrame({name: (rain - truth).ravel() for name, rain in found.items()}))
    rmse = (pd.concat(errors).dropna() ** 2).mean() ** 0.5
    return {**rmse, "90 % intervals hold": np.mean(inside)}


def speed(gauges):
    """Seconds to fit, and to map every step on the radar's own cells."""
    like = gauges.radar.isel(time=0, drop=True)
    jobs = {
        name: partial(adjusted, kind, gauges, slice(None)) for name, kind in ADJUSTMENTS.items()
    }
    for name, method in OURS.items():
        jobs[name] = lambda method=method: method().fit(gauges).grid(like=like)
    return {name: timing.best_time(job, repeats=3) for name, job in jobs.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    openmrg, openrainer = real("openmrg"), real("openrainer")
    scores = {
        "OpenMRG": accuracy(openmrg),
        "OpenRainER": accuracy(openrainer),
        "OpenRainER, a fifth": accuracy(openrainer, sparse=True),
        "good satellite": accuracy(satellite(0.3), sparse=True),
        "poor satellite": accuracy(satellite(0.8), sparse=True),
    }
    print(pd.DataFrame(scores).round(3).to_string(), end="\n\n")
    print(pd.DataFrame({"OpenMRG": speed(openmrg), "OpenRainER": speed(openrainer)}).round(2))
    print(f"Two threads gain {timing.cores_at_hand():.1f} times")
