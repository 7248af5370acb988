"""Networks within a budget, and their stability: python3 run.py bench budgets"""

import numpy as np
import pandas as pd
import shapely
import xarray as xr

import rainwidgets as rw
from rainwidgets.analysis.radar.comparison import virtual_gauges
from tests.benchmarks.timing import VARIOGRAM, WIDTH, best_time, seconds, threads
from tests.shared_data import shared_path

QUIET = {"progress": lambda share: None}
LAST_EARLY_HOUR = "2018-05-15 00:00"  # Three of the five storms come before it.


def made_up_costs(gauges, rng):
    """Log-normal costs, of which a tenth are over six times those of the cheapest tenth."""
    return gauges.assign(cost=(1000 * rng.lognormal(0, 0.7, len(gauges))).round(-1))


def round_catchments(count, low, high, radii, rng):
    centres = shapely.points(rng.uniform(low + radii[1], high - radii[1], (count, 2)))
    circles = shapely.buffer(centres, rng.uniform(*radii, count))
    return {f"catchment {number}": circle for number, circle in enumerate(circles, 1)}


def under_radar(seed):
    """80 virtual gauges and four catchments at random under RADOLAN: the early and later hours."""
    radar = xr.load_dataset(shared_path("open_data", "radolan", "radar.nc"))["rain"]
    rng, corner = np.random.default_rng(seed), np.array([radar.x.min(), radar.y.min()])
    low, high = corner + 20_000, corner + 170_000
    gauges = virtual_gauges(radar, rng.uniform(low, high, (80, 2)))
    gauges = made_up_costs(gauges, rng)
    late = gauges.times > LAST_EARLY_HOUR
    catchments = round_catchments(4, low, high, (10_000, 25_000), rng)
    return gauges.at(gauges.times[~late]), gauges.at(gauges.times[late]), catchments


def largest_affordable(gauges, budget, **options):
    """The best network of the largest size at which the best one fits the budget."""
    curve = rw.network_curve(gauges, **options, **QUIET)
    costs = gauges.sites["cost"]
    networks = (curve[size] for size in curve.table.index[::-1])
    return next(each for each in networks if costs[each.ids].sum() <= budget)


def later_errors(seed, random=41):
    """The catchments' RMSE against the radar in the later hours, with a fifth of the money."""
    early, late, catchments = under_radar(seed)
    budget, model = early.sites["cost"].sum() / 5, rw.Kriging().fit(early)
    options = {"variogram": model, "region": catchments}
    networks = {
        "catchments": rw.design_network(
            early, **options, criterion="catchments", cost="cost", budget=budget, **QUIET
        )
    }
    areal = largest_affordable(early, budget, **options, criterion="areal")
    table = rw.compare_networks(networks, on=late, criteria=[], random=random)
    rival = rw.compare_networks(networks | {"areal": areal}, on=late, criteria=[], random=0)
    errors = pd.concat([table["check_rmse"], rival["check_rmse"][1:]])
    return errors.rename(lambda name: name.split()[-1])


def agency():
    """250 synthetic gauges with ten years of days, 5 % of them missing, and 20 catchments."""
    rng, days = np.random.default_rng(0), pd.date_range("2001", "2010-12-31")
    xy = rng.uniform(0, WIDTH, (250, 2))
    fields = rw.datasets.random_fields.gaussian_fields(xy, VARIOGRAM, len(days), rng)
    rain = pd.DataFrame((fields + rng.normal(0, 10, (len(days), 1))).clip(0), days)
    gauges = rw.Gauges(
        pd.DataFrame(xy, columns=["x", "y"]), rain.mask(rng.random(rain.shape) < 0.05)
    )
    return made_up_costs(gauges, rng), round_catchments(20, 0, WIDTH, (5000, 12_000), rng)


if __name__ == "__main__":
    errors = pd.DataFrame([later_errors(seed) for seed in range(20)])
    ratios = errors[["catchments", "areal"]].div(errors["random"], axis=0)
    ratios["catchments over areal"] = errors["catchments"] / errors["areal"]
    print(ratios.round(3), "\nGeometric means\n", np.exp(np.log(ratios).mean()).round(3))
    gauges, catchments = agency()
    for criterion in ("catchments", "record"):
        for share in (0.2, 0.7):
            request = {"region": catchments, "criterion": criterion, "cost": "cost", **QUIET}
            request["budget"] = share * gauges.sites["cost"].sum()
            for one in (False, True):
                with threads(one):
                    # A copy of the gauges, so that nothing is remembered from the run before.
                    design = best_time(lambda r=request: rw.design_network(gauges.assign(), **r), 3)
                    network = rw.design_network(gauges, **request)
                    stability = seconds(lambda n=network: n.stability(**QUIET))
                print(
                    f"{criterion}, {share:.0%} of the money, "
                    f"{'one thread' if one else 'default threads'}: design {design:.1f} s, "
                    f"stability {stability:.0f} s"
                )
