"""Results that a release is held to. They are computed here, on the printed Shimen and Snowy
Range tables and on synthetic rain. Only released calls may be used."""

import numpy as np
import pandas as pd
import shapely
import xarray as xr

import rainwidgets as rw

SHIMEN = rw.datasets.shimen()
STORMS = SHIMEN.at(["EV2", "EV7"])
GIVEN = rw.Variogram("spherical", psill=30_000, range=18_000, nugget=2000)
TURNED = rw.Variogram("matern", psill=2e4, range=5000, kappa=0.8, azimuth=30, ratio=0.5)
POINTS = [(276e3, 2722e3), (283e3, 2731e3), (290e3, 2741e3), tuple(SHIMEN.xy[4])]
CATCHMENT = shapely.box(276e3, 2720e3, 288e3, 2735e3)
LAGS = [0, 500, 4000, 15_000, 60_000]
RANGES = {"power": 1.3, "linear": None, "nugget": None}
MODELS = """spherical exponential gaussian power linear cubic pentaspherical circular matern stable
nugget linear_with_sill logarithmic periodic"""


def plain(value):
    """Lists, numbers and text, as JSON holds them. Missing is None."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, pd.DataFrame):
        return {"index": plain(value.index), **plain(dict(value.items()))}
    if isinstance(value, pd.Series | pd.Index):
        return plain(value.tolist())
    if isinstance(value, xr.DataArray | np.ndarray | np.generic):
        return plain(np.asarray(value).tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, shapely.Geometry):
        return plain(shapely.geometry.mapping(value))
    if isinstance(value, pd.Timestamp):
        return value.isoformat()
    if isinstance(value, float) and not np.isnan(value):
        return float(f"{value:.12g}")
    return None if pd.isna(value) else value


def estimates(method, gauges=STORMS):
    fitted = method.fit(gauges)
    points, cells = fitted.predict(POINTS), fitted.grid(15_000, CATCHMENT.buffer(9000).envelope)
    scores = rw.cross_validate(method, gauges).scores
    return {
        "points": [points["rain"], points["variance"]],
        "grid": [cells["x"], cells["y"], cells["rain"][-1], cells["variance"][-1]],
        "catchment": fitted.areal(CATCHMENT)[["rain", "variance"]].to_numpy(),
        "scores": scores[["count", "me", "mae", "rmse", "kg", "skv", "coverage"]].to_dict(),
    }


def network(found):
    return {
        "kept": found.kept,
        "new": found.new[["x", "y"]].to_numpy(),
        "objective": found.objective,
        "optimal": found.optimal,
    }


def given_variograms():
    found = {}
    for model in MODELS.split():
        shape = rw.Variogram(model, psill=3, range=RANGES.get(model, 9000), nugget=0.5)
        found[model] = shape(LAGS)
    found["nested, across its axis"] = (TURNED + 0.5 * GIVEN)(LAGS, azimuth=120)
    kinds = {
        "ordinary": {},
        "simple": {"mean": 500},
        "universal": {"drift": "linear"},
        "nearest": {"neighbors": 6},
        "noisy": {"measurement_error": 900},
        "non-negative": {"nonnegative": True},
    }
    for kind, settings in kinds.items():
        found[f"{kind} kriging"] = estimates(rw.Kriging(GIVEN, **settings))
    found["anisotropic kriging"] = estimates(rw.Kriging(TURNED + 0.5 * GIVEN))
    return found


def distance_methods():
    methods = rw.IDW(), rw.Thiessen(), rw.ArithmeticMean(), rw.GaussianSmoother(6000)
    return {type(method).__name__: estimates(method) for method in methods}


def default_kriging():
    found = {}
    for name, gauges in {"all storms": SHIMEN, "EV7 alone": SHIMEN.at("EV7")}.items():
        variogram = rw.Kriging().fit(gauges).variogram_
        found[name] = estimates(rw.Kriging(), gauges) | {"variogram": variogram(LAGS)}
    return found


def designs():
    requests = {
        "exact": {"size": 7, "method": "exact"},
        "exchange": {"size": 5, "method": "exchange", "keep": ["R1"], "exclude": ["R8"]},
        "annealed": {"size": 6, "method": "anneal"},
        "largest error": {"size": 6, "criterion": "max"},
        "catchment mean": {"size": 4, "criterion": "areal", "region": CATCHMENT},
        "from candidates": {"size": 10, "add": 1, "candidates": POINTS[:3]},
        "anywhere": {"add": 2},
    }
    found = {
        name: network(rw.design_network(SHIMEN, GIVEN, **request))
        for name, request in requests.items()
    }
    found["default variogram"] = network(rw.design_network(SHIMEN, size=7))
    curve = rw.network_curve(SHIMEN, GIVEN)
    found["curve"] = [curve.table["objective"], curve.recommend(), curve.recommend("knee")]
    found["worth"] = rw.evaluate_network(SHIMEN, GIVEN, SHIMEN.ids[::2]).worth()
    data = rw.datasets
    found["nonstationary"] = network(
        rw.design_network(
            data.snowy_range().at("Jul"),
            data.snowy_range_kriging(),
            size=6,
            targets=data.snowy_range_targets(),
            exclude=["121-A"],
            method="exact",
        )
    )
    return found


# With the relative tolerance of each. The default variogram is sought in single precision,
# so it differs by about 1e-6 between processors.
SAMPLES = {given_variograms: 1e-8, distance_methods: 1e-8, default_kriging: 1e-4, designs: 1e-5}


def full_workspace():
    """A day of synthetic hourly rain, with everything that a workspace can hold."""
    rng, ids = np.random.default_rng(0), ["007", "Järn", "=1+1", *(f"G{n}" for n in range(7))]
    lon, lat = np.linspace(7.0, 7.6, 7), np.linspace(46.6, 47.0, 6)
    frames = pd.date_range("2021-07-12 12:30", periods=48, freq="30min")
    core = np.hypot(lon - np.linspace(6.9, 7.7, 48)[:, None, None], lat[:, None] - 46.8)
    rate = np.maximum(12 - 40 * core, 0).round(1)
    rate[30, 0, 0] = np.nan
    radar = xr.DataArray(rate, {"time": frames, "lat": lat, "lon": lon}, attrs={"units": "mm/h"})
    dem = xr.DataArray(rng.integers(400, 2400, (6, 7)) * 1.0, {"lat": lat[::-1], "lon": lon})
    sites = pd.DataFrame(rng.uniform((7.02, 46.62), (7.58, 46.98), (10, 2)), ids, ["lon", "lat"])
    sites["name"] = ["Säntis <b>", None, *"ABCDEFGH"]
    places = {axis: xr.DataArray(sites[axis].to_numpy()) for axis in ("lon", "lat")}
    rain = (radar.sel(places, method="nearest")[1::2] * rng.gamma(8, 1 / 7, (24, 10))).to_numpy()
    rain = np.where(rng.random(rain.shape) < 0.1, np.nan, rain.round(1))
    rain[2] = np.nan  # no neighbour can fill this hour
    gauges = rw.Gauges(sites, pd.DataFrame(rain, frames[1::2], ids), source="Synthetic rain")
    region = shapely.box(7.01, 46.61, 7.59, 46.99)
    gauges = rw.fill_gaps(gauges.attach(region=region, dem=dem, radar=radar))
    return rw.Workspace(
        gauges,
        step=gauges.times[12],
        selected=ids[:-2],
        variogram=rw.Variogram("exponential", psill=9, range=12_000, nugget=0.5, ratio=0.7)
        + rw.Variogram("linear", psill=1e-5),
        bins=6,
        estimator="cressie",
        fit_nugget=False,
        options={"drift": "elevation", "measurement_error": 0.2},
        layer="standard_error",
        catchments={
            "lake's rim": shapely.box(7.1, 46.7, 7.5, 46.9) - shapely.box(7.2, 46.75, 7.3, 46.85),
            "two parts": shapely.box(7.05, 46.65, 7.1, 46.7) | shapely.box(7.5, 46.9, 7.55, 46.95),
        },
        catchment="lake's rim",
        clip=True,
        probe=(1500.0, -2500.0),
        criterion="areal",
        new_sites=[(-8000.0, 4000.0)],
        networks={"west": (tuple(ids[:4]), ()), "moved": (tuple(ids[3:8]), ((3000.0, 6000.0),))},
    )


def contents(workspace):
    """All that a workspace holds, and some of what follows from it."""
    gauges, variogram = workspace.gauges, workspace.variogram
    settings = """step selected bins estimator fit_nugget method options layer catchments catchment
    clip probe criterion new_sites networks"""
    found = {name: getattr(workspace, name) for name in settings.split()}
    for name in ("sites", "rain", "filled", "source", "notes", "region"):
        found[name] = getattr(gauges, name)
    for name in ("dem", "radar"):
        raster = getattr(gauges, name)
        found[name] = {"values": raster, **{axis: raster.indexes[axis] for axis in raster.dims}}
    return found | {
        "origin of the plane": gauges.locate({"lon": 7.3, "lat": 46.8})[["x", "y"]].to_numpy(),
        "variogram": [variogram(LAGS, azimuth=azimuth) for azimuth in (0, 90)],
        "rain at the probe": workspace.interpolator.predict([workspace.probe])["rain"],
        "catchment rain": workspace.hyetograph["rain"],
        "network": workspace.network.objective,
    }
